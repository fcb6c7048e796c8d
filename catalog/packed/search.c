#include "catalog/packed/search.h"

static int add(struct undo_ranges *ranges, struct undo_range range)
{
    if (range.after >= range.last)
        return BOUGH_OK;
    if (ranges->count == ranges->capacity) {
        struct undo_range *grown = memory_grow(ranges->allocator, ranges->items, &ranges->capacity,
                                               ranges->count + 16, sizeof *grown);
        if (!grown)
            return error_no_memory();
        ranges->items = grown;
    }
    ranges->items[ranges->count++] = range;
    return BOUGH_OK;
}

int ranges_add(struct undo_ranges *ranges, struct catalog *catalog, uint64_t chain, uint64_t after,
               uint64_t last)
{
    struct runs runs;
    int rc = runs_load(catalog, chain, &runs);
    for (size_t i = 0; i <= runs.count && rc == BOUGH_OK; i++) {
        const struct index_run run =
            i < runs.count ? runs.items[i] : (struct index_run){.last = last};
        const uint64_t start = runs_start(&runs, i);
        rc = add(ranges, (struct undo_range){chain, max64(after, start), min64(last, run.last),
                                             run.number, after > start || last < run.last});
    }
    runs_free(&runs);
    return rc;
}

void ranges_free(struct undo_ranges *ranges)
{
    memory_release(ranges->allocator, ranges->items);
    *ranges = (struct undo_ranges){.allocator = ranges->allocator};
}

static struct row first_undo(struct undo_range range)
{
    return undo_row((struct undo_id){range.chain, range.after + 1});
}

static bool has_prefix(bough_slice key, bough_slice prefix)
{
    return key.size >= prefix.size && slice_equal((bough_slice){key.data, prefix.size}, prefix);
}

/* ---- One key --------------------------------------------------------------------------------- */

struct finding {
    bough_slice key;
    enum direction direction;
    uint64_t commit;
};

static int note_if_equal(void *context, const struct list_reader *reader)
{
    struct finding *finding = context;
    if (!slice_equal(list_key(reader), finding->key))
        return BOUGH_OK;
    finding->commit = row_second(&reader->list);
    return finding->direction == FORWARD ? BOUGH_CANCELLED : BOUGH_OK;
}

static int find_in_run(struct list_reader *reader, struct undo_range range, struct finding *finding)
{
    uint8_t storage[MAX_LIST_KEY];
    bough_slice key;
    uint64_t commit;
    memcpy(storage, finding->key.data, finding->key.size);
    const bough_slice bound = run_key_make(
        storage, finding->key.size, (finding->direction == FORWARD ? range.after : range.last) + 1);
    int rc = list_seek(reader, run_row(range.chain, range.run), bound, finding->direction);
    if (rc == BOUGH_OK)
        rc = run_key_split(list_key(reader), &key, &commit);
    if (rc == BOUGH_OK && slice_equal(key, finding->key) && commit > range.after &&
        commit <= range.last)
        finding->commit = commit;
    return rc;
}

static int find(struct list_reader *reader, struct undo_range range, bough_slice key,
                enum direction direction, struct undo_id *undo)
{
    struct finding finding = {key, direction, 0};
    const int rc = range.run > 0 ? find_in_run(reader, range, &finding)
                                 : list_seek_each(reader, first_undo(range), range.last, key,
                                                  FORWARD, note_if_equal, &finding);
    *undo = (struct undo_id){range.chain, finding.commit};
    return rc || finding.commit > 0 ? rc : BOUGH_NOT_FOUND;
}

int range_find(struct list_reader *reader, struct undo_range range, const struct full_key *key,
               enum direction direction, struct undo_id *undo)
{
    return range.after < range.last ? find(reader, range, full_key_slice(key), direction, undo)
                                    : BOUGH_NOT_FOUND;
}

int undo_find_entry(struct list_reader *reader, struct undo_id undo, const struct full_key *key)
{
    const int rc = list_seek(reader, undo_row(undo), full_key_slice(key), FORWARD);
    if (rc == BOUGH_NOT_FOUND ||
        (rc == BOUGH_OK && !slice_equal(list_key(reader), full_key_slice(key))))
        return undo_damaged(undo);
    return rc;
}

/* ---- Keys in order --------------------------------------------------------------------------- */

static bough_slice key_of(const struct changed_key *found)
{
    return (bough_slice){found->key.data, found->key.size};
}

static int keep(struct changed_key *found, bough_slice key, uint64_t commit)
{
    found->undo.commit = commit;
    found->key.size = 0;
    return buffer_append(&found->key, key.data, key.size);
}

struct seeking {
    enum direction direction;
    struct changed_key *found;
};

static int keep_if_nearer(void *context, const struct list_reader *reader)
{
    const struct seeking *seeking = context;
    struct changed_key *found = seeking->found;
    const int order = slice_compare(list_key(reader), key_of(found));
    if (found->undo.commit > 0 && (seeking->direction == FORWARD ? order >= 0 : order <= 0))
        return BOUGH_OK;
    return keep(found, list_key(reader), row_second(&reader->list));
}

static int seek_run_forward(struct list_reader *reader, struct undo_range range, bough_slice prefix,
                            bough_slice bound, struct changed_key *found)
{
    int rc = list_seek(reader, run_row(range.chain, range.run), bound, FORWARD);
    for (; rc == BOUGH_OK && has_prefix(list_key(reader), prefix); rc = list_next(reader)) {
        bough_slice key;
        uint64_t commit;
        rc = run_key_split(list_key(reader), &key, &commit);
        if (rc || (commit > range.after && commit <= range.last))
            return rc ? rc : keep(found, key, commit);
    }
    return rc ? rc : BOUGH_NOT_FOUND;
}

/* Chunks can only be decoded forward, so each key on the way takes two seeks. */
static int seek_run_backward(struct list_reader *reader, struct undo_range range,
                             bough_slice prefix, bough_slice bound, struct changed_key *found)
{
    for (;; bound = key_of(found)) {
        bough_slice key;
        uint64_t commit;
        int rc = list_seek(reader, run_row(range.chain, range.run), bound, BACKWARD);
        if (rc == BOUGH_OK)
            rc = run_key_split(list_key(reader), &key, &commit);
        if (rc || !has_prefix(key, prefix))
            return rc ? rc : BOUGH_NOT_FOUND;
        rc = keep(found, key, commit);
        if (rc == BOUGH_OK)
            rc = find(reader, range, key_of(found), FORWARD, &found->undo);
        if (rc != BOUGH_NOT_FOUND)
            return rc;
    }
}

int range_seek(struct list_reader *reader, struct undo_range range, bough_slice prefix,
               const struct full_key *bound, enum direction direction, struct changed_key *found)
{
    struct seeking seeking = {direction, found};
    int rc;
    found->undo = (struct undo_id){range.chain, 0};
    if (range.run == 0)
        rc = list_seek_each(reader, first_undo(range), range.last, full_key_slice(bound), direction,
                            keep_if_nearer, &seeking);
    else
        rc = (direction == FORWARD ? seek_run_forward : seek_run_backward)(
            reader, range, prefix, full_key_slice(bound), found);
    if (rc || found->undo.commit == 0 || !has_prefix(key_of(found), prefix))
        return rc ? rc : BOUGH_NOT_FOUND;
    /* A key on the wrong side of the bound would keep a scan from ending. */
    const bool before = slice_compare(key_of(found), full_key_slice(bound)) < 0;
    return before == (direction == BACKWARD) ? BOUGH_OK : undo_damaged(found->undo);
}

int range_prepare_to_seek(struct catalog *catalog, struct undo_range *range)
{
    enum { FEW_UNDOS = 16 };
    struct undo_id undo = {range->chain, range->after};
    for (unsigned count = 0; count < FEW_UNDOS && range->partial && range->run > 0; count++) {
        const int rc = undo_next(catalog, &undo);
        if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
            return rc;
        if (rc || undo.commit >= range->last)
            range->run = 0;
    }
    return BOUGH_OK;
}
