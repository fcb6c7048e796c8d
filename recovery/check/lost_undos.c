#include "recovery/check/lost_undos.h"

#include "catalog/packed/chain.h"
#include "catalog/packed/search.h"
#include "recovery/check/packed_row.h"
#include "recovery/check/undo_target.h"

/* Second numbers of one chain's rows, from `first` to `last`; none if first > last. */
struct lost_rows {
    uint64_t first;
    uint64_t last;
};

struct loss {
    struct check *check;
    uint64_t page;
    struct packed_row from;
    struct packed_row to;
    bool to_is_lost; /* rows that begin with its pair may be on the page */
    uint64_t chain;
    struct list_reader reader;
    int stopped; /* a failure to report, which ends the whole check */

    /* The keys of one bucket that were found so far, if `commits.last` is not 0. */
    struct lost_rows commits;
    struct split_key least;
    struct split_key greatest;
    struct split_key next;
};

static int compare_pair(const struct packed_row *bound, enum table table, uint64_t chain)
{
    if (bound->table != table)
        return bound->table < table ? -1 : 1;
    return bound->first < chain ? -1 : bound->first > chain;
}

static struct lost_rows find_lost_rows(const struct loss *loss, enum table table)
{
    const int from = compare_pair(&loss->from, table, loss->chain);
    const int to = compare_pair(&loss->to, table, loss->chain);
    if (from > 0 || to < 0 || (to == 0 && loss->to.second == 0))
        return (struct lost_rows){1, 0};
    return (struct lost_rows){from == 0 ? max64(loss->from.second, 1) : 1,
                              to == 0 ? min64(loss->to.second - !loss->to_is_lost, EPOCH_LIMIT)
                                      : EPOCH_LIMIT};
}

/* The caller may have set the target's bucket and keys. */
static void report(struct loss *loss, const char *what, struct lost_rows commits)
{
    struct check *check = loss->check;
    int rc = loss->stopped;
    check->target.commit = commits.first;
    if (rc == BOUGH_OK)
        rc = undo_find_oldest_reader(&check->catalog, (struct undo_id){loss->chain, commits.first},
                                     &check->target.commit);
    check->target.commit = min64(check->target.commit, commits.last);
    if (rc == BOUGH_OK)
        rc = check_fault(check, AT_PAGE(loss->page), REMEDY_SALVAGE,
                         "it has %s what commits %" PRIu64 " to %" PRIu64
                         " changed, which older commits are read through",
                         what, commits.first, commits.last);
    check->target = (struct check_target){0};
    loss->stopped = rc;
}

/* ---- Keys ------------------------------------------------------------------------------------ */

static void report_keys(struct loss *loss)
{
    struct check *check = loss->check;
    if (loss->commits.last == 0)
        return;
    const bough_slice from = split_key_slice(&loss->least);
    const bough_slice to = {check->keys[1], loss->greatest.size + 1};
    memcpy(check->keys[1], loss->greatest.bytes, loss->greatest.size);
    check->keys[1][loss->greatest.size] = 0;
    check->target.bucket = &loss->least.bucket;
    /* Without the bucket's own image, none of its keys can be read. */
    check->target.from = loss->least.is_bucket ? NULL : &from;
    check->target.to = loss->least.is_bucket ? NULL : &to;
    report(loss, "some of", loss->commits);
    loss->commits.last = 0;
}

/* Keys must come in order, with a call of report_keys wherever they start again. */
static int note_key(struct loss *loss, bough_slice key, uint64_t commit)
{
    const int rc = full_key_split(key, &loss->next);
    if (rc)
        return rc;
    if (!slice_equal(name_slice(&loss->next.bucket), name_slice(&loss->least.bucket)))
        report_keys(loss);
    if (loss->commits.last == 0) {
        loss->least = loss->next;
        loss->commits.first = commit;
    }
    loss->greatest = loss->next;
    loss->commits =
        (struct lost_rows){min64(loss->commits.first, commit), max64(loss->commits.last, commit)};
    return loss->stopped;
}

/* Many damaged pages could each cost a scan, so all share the budget of attribution. */
static int next_entry(struct loss *loss)
{
    uint64_t *rows_left = &loss->check->attribution.rows_left;
    if (*rows_left == 0)
        return BOUGH_TOO_BIG;
    --*rows_left;
    return list_next(&loss->reader);
}

/* Whether the run could be read to its end. */
static bool report_keys_in_run(struct loss *loss, struct undo_range range)
{
    int rc = list_seek(&loss->reader, run_row(range.chain, range.run), (bough_slice){0}, FORWARD);
    while (rc == BOUGH_OK) {
        bough_slice key;
        uint64_t commit;
        rc = run_key_split(list_key(&loss->reader), &key, &commit);
        if (rc == BOUGH_OK && commit > range.after && commit <= range.last)
            rc = note_key(loss, key, commit);
        if (rc == BOUGH_OK)
            rc = next_entry(loss);
    }
    report_keys(loss);
    return rc == BOUGH_NOT_FOUND;
}

/* ---- Tables ---------------------------------------------------------------------------------- */

/* Where no run covers the undos, any read may need them. */
static void report_undos(struct loss *loss, struct lost_rows lost)
{
    struct catalog *catalog = &loss->check->catalog;
    struct undo_ranges ranges = {.allocator = catalog_allocator(catalog)};
    if (ranges_add(&ranges, catalog, loss->chain, lost.first - 1, lost.last) != BOUGH_OK) {
        ranges.count = 0;
        report(loss, "some of", lost);
    }
    for (size_t i = 0; i < ranges.count && loss->stopped == BOUGH_OK; i++) {
        const struct undo_range range = ranges.items[i];
        if (range.run == 0 || !report_keys_in_run(loss, range))
            report(loss, "some of", (struct lost_rows){range.after + 1, range.last});
    }
    ranges_free(&ranges);
}

static void report_payloads(struct loss *loss, struct lost_rows lost)
{
    struct list_reader *reader = &loss->reader;
    struct undo_id undo = {loss->chain, lost.first - 1};
    int rc = BOUGH_NOT_FOUND;
    while (rc == BOUGH_NOT_FOUND && undo_next(reader->catalog, &undo) == BOUGH_OK &&
           undo.commit <= lost.last) {
        rc = list_seek(reader, undo_row(undo), (bough_slice){0}, FORWARD);
        while (rc == BOUGH_OK) {
            struct image image;
            rc = full_key_split(list_key(reader), &loss->next);
            if (rc == BOUGH_OK && !loss->next.is_bucket && reader->data.size > 0 &&
                image_decode(undo, reader->data, &image) == BOUGH_OK && image.apart)
                rc = note_key(loss, list_key(reader), undo.commit);
            if (rc == BOUGH_OK)
                rc = next_entry(loss);
        }
        report_keys(loss);
    }
}

static void report_runs(struct loss *loss, struct lost_rows lost)
{
    struct runs runs;
    const bool known = runs_load(&loss->check->catalog, loss->chain, &runs) == BOUGH_OK;
    for (size_t i = 0; known && i < runs.count; i++)
        if (runs.items[i].number >= lost.first && runs.items[i].number <= lost.last)
            report(loss, "some of the index of",
                   (struct lost_rows){max64(runs_start(&runs, i), loss->chain) + 1,
                                      runs.items[i].last});
    runs_free(&runs);
}

static void report_chain(struct loss *loss, const struct chain_info *chain)
{
    loss->chain = chain->id;
    struct lost_rows lost = find_lost_rows(loss, TABLE_UNDO);
    lost = (struct lost_rows){max64(lost.first, chain->id + 1),
                              min64(lost.last, max64(chain->last, chain->carrier))};
    if (lost.first <= lost.last)
        report_undos(loss, lost);
    lost = find_lost_rows(loss, TABLE_PAYLOADS);
    if (lost.first <= lost.last)
        report_payloads(loss, lost);
    lost = find_lost_rows(loss, TABLE_RUNS);
    if (lost.first <= lost.last)
        report_runs(loss, lost);
}

static int report_chains(struct loss *loss)
{
    struct catalog *catalog = &loss->check->catalog;
    const bool one_table = loss->from.table == loss->to.table;
    const struct row first = row_of(TABLE_CHAINS, one_table ? loss->from.first : 0);
    struct cursor cursor;
    int rc = cursor_open(&cursor, &catalog->pager->cache);
    if (rc == BOUGH_OK)
        rc = cursor_seek(&cursor, catalog->roots.history, row_key(&first), FORWARD, true);
    for (; rc == BOUGH_OK && loss->stopped == BOUGH_OK; rc = cursor_step(&cursor, FORWARD)) {
        const struct packed_row row = packed_row_of(cursor_key(&cursor), cursor.cell);
        struct chain_info chain;
        if (row.table != TABLE_CHAINS || (one_table && row.first > loss->to.first))
            break;
        if (chain_decode(row.first, row.cell, &chain))
            report_chain(loss, &chain);
    }
    cursor_close(&cursor);
    return rc == BOUGH_NO_MEMORY ? rc : loss->stopped;
}

static struct packed_row row_of_bound(struct check *check, struct bound bound, enum table otherwise)
{
    return bound.node ? packed_row_of(bound_key(bound, check->keys[0]), (struct cell){0})
                      : (struct packed_row){.table = otherwise};
}

int check_lost_undos(struct check *check, const struct location *location)
{
    const struct range *range = &location->range;
    const struct packed_row from = row_of_bound(check, range->from, TABLE_BRANCHES);
    const struct packed_row to = row_of_bound(check, range->to, TABLE_MARKS);
    if (!catalog_packs(&check->catalog) || from.table > TABLE_RUNS || to.table < TABLE_UNDO)
        return BOUGH_OK;
    struct loss *loss = memory_zeroed(&check->pager->allocator, sizeof *loss);
    if (!loss)
        return error_no_memory();
    loss->check = check;
    loss->page = location->page;
    loss->from = from;
    loss->to = to;
    loss->to_is_lost = to.key.size > PAIR_ROW_BYTES || range_is_entry(range);
    int rc = list_reader_open(&loss->reader, &check->catalog);
    if (rc == BOUGH_OK)
        rc = report_chains(loss);
    list_reader_close(&loss->reader);
    memory_release(&check->pager->allocator, loss);
    return rc;
}
