#include "catalog/packed/scan.h"

struct scan_source {
    struct undo_range range;
    enum { SOURCE_UNSOUGHT, SOURCE_ON_KEY, SOURCE_ENDED } place;
    struct changed_key next;
};

int undo_scan_open(struct undo_scan *scan, struct list_reader *reader,
                   const struct undo_ranges *ranges, bough_slice prefix)
{
    *scan = (struct undo_scan){reader, ranges->allocator, prefix, NULL, 0};
    if (ranges->count == 0)
        return BOUGH_OK;
    scan->sources = memory_allocate(scan->allocator, ranges->count * sizeof *scan->sources);
    int rc = scan->sources ? BOUGH_OK : error_no_memory();
    for (; scan->count < ranges->count && rc == BOUGH_OK; scan->count++) {
        struct scan_source *source = &scan->sources[scan->count];
        *source = (struct scan_source){
            ranges->items[scan->count], SOURCE_UNSOUGHT, {.key = {.allocator = scan->allocator}}};
        rc = range_prepare_to_seek(reader->catalog, &source->range);
    }
    return rc;
}

void undo_scan_close(struct undo_scan *scan)
{
    for (size_t i = 0; i < scan->count; i++)
        buffer_free(&scan->sources[i].next.key);
    memory_release(scan->allocator, scan->sources);
    *scan = (struct undo_scan){0};
}

void undo_scan_restart(struct undo_scan *scan)
{
    for (size_t i = 0; i < scan->count; i++)
        scan->sources[i].place = SOURCE_UNSOUGHT;
}

static bough_slice next_key(const struct scan_source *source)
{
    return (bough_slice){source->next.key.data, source->next.key.size};
}

static int catch_up(const struct undo_scan *scan, struct scan_source *source,
                    const struct full_key *bound, enum direction direction)
{
    if (source->place == SOURCE_ENDED ||
        (source->place == SOURCE_ON_KEY &&
         (slice_compare(next_key(source), full_key_slice(bound)) < 0) == (direction == BACKWARD)))
        return BOUGH_OK;
    const int rc =
        range_seek(scan->reader, source->range, scan->prefix, bound, direction, &source->next);
    source->place = rc == BOUGH_OK          ? SOURCE_ON_KEY
                    : rc == BOUGH_NOT_FOUND ? SOURCE_ENDED
                                            : SOURCE_UNSOUGHT;
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

int undo_scan_seek(struct undo_scan *scan, const struct full_key *bound, enum direction direction,
                   bough_slice *key, struct undo_id *undo)
{
    *key = (bough_slice){0};
    for (size_t i = 0; i < scan->count; i++) {
        struct scan_source *source = &scan->sources[i];
        const int rc = catch_up(scan, source, bound, direction);
        if (rc)
            return rc;
        if (source->place != SOURCE_ON_KEY)
            continue;
        const int order = slice_compare(next_key(source), *key);
        if (key->size == 0 || (direction == FORWARD ? order < 0 : order > 0)) {
            *key = next_key(source);
            *undo = source->next.undo;
        }
    }
    return BOUGH_OK;
}
