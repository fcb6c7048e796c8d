#include "catalog/packed/index.h"

#include "catalog/packed/run_merge.h"

enum {
    MAX_UNINDEXED = 2 * RUN_WEIGHT, /* entries: one more undo may follow, of less than RUN_WEIGHT */
    MERGE_PACE = 16                 /* entries merged for each new one, which is ample to keep up */
};

/* The entries of a new run, as they are gathered from the undos that it covers. */
struct new_run {
    struct list_reader reader;
    struct list_writer writer;
    struct buffer keys;
    size_t count;
    struct gathered {
        size_t offset;
        size_t size;
    } sorted[MAX_UNINDEXED];
};

static bough_slice gathered_key(const struct new_run *run, size_t index)
{
    return (bough_slice){run->keys.data + run->sorted[index].offset, run->sorted[index].size};
}

static int insert_entry(struct new_run *run, struct undo_id undo)
{
    const bough_slice key = run_key_make(run->reader.key, run->reader.key_size, undo.commit);
    if (run->count == MAX_UNINDEXED || key.size > MAX_LIST_KEY)
        return undo_damaged(undo);
    size_t low = 0;
    for (size_t high = run->count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (slice_compare(gathered_key(run, middle), key) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    memmove(run->sorted + low + 1, run->sorted + low, (run->count++ - low) * sizeof *run->sorted);
    run->sorted[low] = (struct gathered){run->keys.size, key.size};
    return buffer_append(&run->keys, key.data, key.size);
}

static int gather_undo(struct new_run *run, struct undo_id undo)
{
    int rc = list_seek(&run->reader, undo_row(undo), (bough_slice){0}, FORWARD);
    while (rc == BOUGH_OK) {
        rc = insert_entry(run, undo);
        if (rc == BOUGH_OK)
            rc = list_next(&run->reader);
    }
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

static int write_run(struct new_run *run, struct runs *runs, uint64_t end)
{
    struct undo_id undo = {runs->chain, runs_start(runs, runs->count)};
    uint64_t last = 0;
    int rc;
    while ((rc = undo_next(run->reader.catalog, &undo)) == BOUGH_OK && undo.commit < end) {
        last = undo.commit;
        rc = gather_undo(run, undo);
        if (rc)
            return rc;
    }
    if (rc == BOUGH_NOT_FOUND)
        rc = BOUGH_OK;
    if (rc || last == 0)
        return rc;
    for (size_t i = 0; i < run->count && rc == BOUGH_OK; i++)
        rc = list_writer_add(&run->writer, gathered_key(run, i), (bough_slice){0});
    if (rc == BOUGH_OK)
        rc = list_writer_end(&run->writer);
    return rc ? rc
              : runs_append(runs, (struct index_run){.number = ++runs->last_number,
                                                     .last = last,
                                                     .count = run->count});
}

/* For the undos that are in none, up to but without that of commit `end`. */
static int add_run(struct catalog *catalog, struct runs *runs, uint64_t end)
{
    struct new_run *run = memory_allocate(runs->allocator, sizeof *run);
    if (!run)
        return error_no_memory();
    run->keys = (struct buffer){.allocator = runs->allocator};
    run->count = 0;
    list_writer_open(&run->writer, catalog, run_row(runs->chain, runs->last_number + 1));
    int rc = list_reader_open(&run->reader, catalog);
    if (rc == BOUGH_OK)
        rc = write_run(run, runs, end);
    list_reader_close(&run->reader);
    list_writer_close(&run->writer);
    buffer_free(&run->keys);
    memory_release(runs->allocator, run);
    return rc;
}

/* Saves the runs unless `rc` is a failure, and frees them. */
static int end_change(struct catalog *catalog, struct runs *runs, int rc)
{
    if (rc == BOUGH_OK)
        rc = runs_save(catalog, runs);
    runs_free(runs);
    return rc;
}

int index_add(struct catalog *catalog, struct undo_id undo, uint64_t count, uint64_t weight,
              uint64_t *unindexed)
{
    const bool is_long = weight >= RUN_WEIGHT;
    *unindexed += max64(weight, 1);
    if (*unindexed < RUN_WEIGHT)
        return BOUGH_OK;
    const uint64_t budget = MERGE_PACE * *unindexed;
    struct runs runs;
    *unindexed = 0;
    int rc = runs_load(catalog, undo.chain, &runs);
    if (rc == BOUGH_OK)
        rc = add_run(catalog, &runs, is_long ? undo.commit : undo.commit + 1);
    if (rc == BOUGH_OK && is_long)
        rc = runs_append(&runs, (struct index_run){.last = undo.commit, .count = count});
    return end_change(catalog, &runs, rc ? rc : runs_merge_some(catalog, &runs, budget));
}

static int drop_if_unused(struct catalog *catalog, struct runs *runs, size_t index)
{
    struct undo_id first = {runs->chain, runs_start(runs, index)};
    const int rc = undo_next(catalog, &first);
    if (rc == BOUGH_NOT_FOUND || (rc == BOUGH_OK && first.commit > runs->items[index].last))
        return runs_drop(catalog, runs, index);
    return rc;
}

int index_remove(struct catalog *catalog, struct undo_id undo)
{
    struct runs runs;
    size_t index = 0;
    int rc = runs_load(catalog, undo.chain, &runs);
    while (index < runs.count && runs.items[index].last < undo.commit)
        index++;
    if (rc == BOUGH_OK && index < runs.count)
        rc = drop_if_unused(catalog, &runs, index);
    return end_change(catalog, &runs, rc);
}

int index_truncate(struct catalog *catalog, uint64_t chain, uint64_t last)
{
    struct runs runs;
    int rc = runs_load(catalog, chain, &runs);
    while (rc == BOUGH_OK && runs.count > 0 && runs_start(&runs, runs.count - 1) >= last)
        rc = runs_drop(catalog, &runs, runs.count - 1);
    if (rc == BOUGH_OK && runs_start(&runs, runs.count) > last) {
        runs.items[runs.count - 1].last = last;
        rc = runs_stop_merge(catalog, &runs, runs.count - 1);
        if (rc == BOUGH_OK)
            rc = drop_if_unused(catalog, &runs, runs.count - 1);
    }
    return end_change(catalog, &runs, rc);
}
