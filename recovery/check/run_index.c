#include "recovery/check/run_index.h"

#include "catalog/packed/chain.h"
#include "catalog/packed/index.h"
#include "catalog/packed/run_merge.h"
#include "pager/base/bitset.h"
#include "recovery/check/undo_target.h"

struct index_check {
    struct catalog *catalog;
    struct list_reader reader;
    struct runs runs;
    struct bitset numbers; /* of the chain's lists so far */
    struct bitset undos;   /* of the stretch at hand */
    struct buffer bound;   /* the last key of an unfinished merge */
};

/* The undos of the commits in (after, last]. */
struct stretch {
    uint64_t after;
    uint64_t last;
};

struct digest {
    uint64_t count;
    uint64_t sum;
};

int index_check_open(struct catalog *catalog, struct index_check **index)
{
    const bough_allocator *allocator = catalog_allocator(catalog);
    struct index_check *opened = *index = memory_zeroed(allocator, sizeof *opened);
    if (!opened)
        return error_no_memory();
    opened->catalog = catalog;
    opened->numbers.allocator = opened->undos.allocator = opened->bound.allocator = allocator;
    return list_reader_open(&opened->reader, catalog);
}

void index_check_close(struct index_check *index)
{
    if (!index)
        return;
    list_reader_close(&index->reader);
    bitset_free(&index->numbers);
    bitset_free(&index->undos);
    buffer_free(&index->bound);
    memory_release(catalog_allocator(index->catalog), index);
}

static uint64_t hash_key(bough_slice key)
{
    static const uint64_t GOLDEN_RATIO = 0x9e3779b97f4a7c15;
    const uint8_t *bytes = key.data;
    uint64_t hash = key.size;
    for (size_t i = 0; i < key.size; i++) {
        hash = (hash + bytes[i] + 1) * GOLDEN_RATIO;
        hash ^= hash >> 29;
    }
    return hash * GOLDEN_RATIO ^ hash >> 32;
}

static int index_fault(const struct index_check *index, const char *what)
{
    return packed_fault("the index of chain %" PRIu64 " %s", index->runs.chain, what);
}

static int digest_undo(struct list_reader *reader, struct undo_id undo, const bough_slice *bound,
                       struct digest *digest)
{
    int rc = list_seek(reader, undo_row(undo), (bough_slice){0}, FORWARD);
    for (; rc == BOUGH_OK; rc = list_next(reader)) {
        const bough_slice key = run_key_make(reader->key, reader->key_size, undo.commit);
        if (bound && slice_compare(key, *bound) > 0)
            break;
        digest->count++;
        digest->sum += hash_key(key);
    }
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* Of the entries that a run should have, up to `bound` unless that is NULL. Sets `index->undos`. */
static int digest_undos(struct index_check *index, struct stretch stretch, const bough_slice *bound,
                        struct digest *digest)
{
    struct undo_id undo = {index->runs.chain, stretch.after};
    int rc;
    *digest = (struct digest){0};
    bitset_free(&index->undos);
    while ((rc = undo_next(index->catalog, &undo)) == BOUGH_OK && undo.commit <= stretch.last) {
        rc = bitset_add(&index->undos, undo.commit);
        if (rc == BOUGH_OK)
            rc = digest_undo(&index->reader, undo, bound, digest);
        if (rc)
            return rc;
    }
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* An entry for an undo that is gone must lie where no read searches: not between the two commits of
 * another undo. */
static int check_stale_entry(struct index_check *index, uint64_t commit)
{
    struct undo_id next = {index->runs.chain, commit};
    uint64_t target;
    int rc = undo_next(index->catalog, &next);
    if (rc == BOUGH_OK)
        rc = undo_find_target(index->catalog, next, &target);
    if (rc == BOUGH_OK && target < commit)
        return index_fault(index, "names an undo that is not there");
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* Holds a list against the digest of the undos. It must have `count` entries, stale ones too. */
static int check_list(struct index_check *index, uint64_t number, uint64_t count,
                      struct stretch stretch, struct digest wanted)
{
    struct list_reader *reader = &index->reader;
    struct digest found = {0};
    uint64_t entries = 0;
    int rc = list_seek(reader, run_row(index->runs.chain, number), (bough_slice){0}, FORWARD);
    for (; rc == BOUGH_OK; rc = list_next(reader), entries++) {
        bough_slice key;
        uint64_t commit;
        rc = run_key_split(list_key(reader), &key, &commit);
        if (rc == BOUGH_OK && bitset_has(&index->undos, commit))
            found = (struct digest){found.count + 1, found.sum + hash_key(list_key(reader))};
        else if (rc == BOUGH_OK && commit > stretch.after && commit <= stretch.last)
            rc = check_stale_entry(index, commit);
        if (rc)
            return rc;
    }
    if (rc != BOUGH_NOT_FOUND)
        return rc;
    if (found.count != wanted.count || found.sum != wanted.sum)
        return packed_fault("run %" PRIu64 " in chain %" PRIu64
                            " does not have the keys of the undos of commits %" PRIu64
                            " to %" PRIu64,
                            number, index->runs.chain, stretch.after + 1, stretch.last);
    return entries == count ? BOUGH_OK : index_fault(index, "miscounts a run");
}

static int claim_number(struct index_check *index, uint64_t number)
{
    return bitset_has(&index->numbers, number) ? index_fault(index, "uses a list twice")
                                               : bitset_add(&index->numbers, number);
}

static int check_run(struct index_check *index, size_t at)
{
    const struct index_run *run = &index->runs.items[at];
    const struct stretch stretch = {runs_start(&index->runs, at), run->last};
    struct digest wanted;
    int rc = digest_undos(index, stretch, NULL, &wanted);
    if (rc)
        return rc;
    if (index->undos.count == 0)
        return index_fault(index, "has a run that covers no undo");
    if (run->number == 0)
        return index->undos.count == 1 && bitset_has(&index->undos, run->last) &&
                       run->count == wanted.count
                   ? BOUGH_OK
                   : index_fault(index, "is wrong about an undo that is its own run");
    rc = claim_number(index, run->number);
    return rc ? rc : check_list(index, run->number, run->count, stretch, wanted);
}

/* What a merge has written must be all that its inputs have, up to its last key. */
static int check_merged(struct index_check *index, const struct index_run *run,
                        struct stretch stretch)
{
    struct list_reader *reader = &index->reader;
    struct digest wanted;
    int rc = list_seek_last(reader, run_row(index->runs.chain, run->successor));
    index->bound.size = 0;
    if (rc == BOUGH_OK)
        rc = buffer_append(&index->bound, reader->key, reader->key_size);
    if (rc == BOUGH_OK)
        rc = digest_undos(index, stretch, &(bough_slice){index->bound.data, index->bound.size},
                          &wanted);
    if (rc == BOUGH_NOT_FOUND)
        return index_fault(index, "miscounts a run");
    return rc ? rc : check_list(index, run->successor, run->merged, stretch, wanted);
}

/* Checks the merge that begins at a run, if there is one, and moves `*at` past its inputs. */
static int check_merge(struct index_check *index, size_t *at)
{
    const struct runs *runs = &index->runs;
    const size_t first = (*at)++;
    const struct index_run *run = &runs->items[first];
    bool agree = run->successor > 0 || run->merged == 0;
    for (; run->successor > 0 && *at < runs->count && runs->items[*at].successor == run->successor;
         ++*at)
        agree &= runs->items[*at].merged == run->merged;
    if (!agree || *at - first > MAX_MERGED_RUNS)
        return index_fault(index, "has a merge that makes no sense");
    const int rc = run->successor > 0 ? claim_number(index, run->successor) : BOUGH_OK;
    if (rc || run->merged == 0)
        return rc;
    return check_merged(index, run,
                        (struct stretch){runs_start(runs, first), runs_start(runs, *at)});
}

static int check_runs(struct index_check *index, const struct chain_info *chain)
{
    const struct runs *runs = &index->runs;
    const uint64_t covered = runs_start(runs, runs->count);
    struct digest unindexed;
    if (covered > max64(chain->last, chain->carrier))
        return index_fault(index, "reaches past the chain's end");
    int rc = BOUGH_OK;
    for (size_t at = 0; at < runs->count && rc == BOUGH_OK; at++)
        rc = check_run(index, at);
    for (size_t at = 0; at < runs->count && rc == BOUGH_OK;)
        rc = check_merge(index, &at);
    if (rc == BOUGH_OK)
        rc = digest_undos(index, (struct stretch){covered, EPOCH_LIMIT}, NULL, &unindexed);
    if (rc || unindexed.count <= min64(chain->unindexed, RUN_WEIGHT - 1))
        return rc;
    return index_fault(index, "leaves out more entries than it may");
}

int check_chain_index(void *context, const struct packed_row *row)
{
    struct index_check *index = context;
    struct chain_info chain;
    if (!chain_decode(row->first, row->cell, &chain))
        return packed_row_fault(row);
    bitset_free(&index->numbers);
    int rc = runs_load(index->catalog, chain.id, &index->runs);
    if (rc == BOUGH_OK)
        rc = check_runs(index, &chain);
    runs_free(&index->runs);
    return rc;
}

/* ---- Stray rows ------------------------------------------------------------------------------ */

int check_index_is_used(void *context, const struct packed_row *row)
{
    struct chain_info chain;
    if (row->key.size != SINGLE_ROW_BYTES || row->cell.kind == CELL_NESTED)
        return packed_row_fault(row);
    return chain_load(context, row->first, &chain);
}

int check_run_is_used(void *context, const struct packed_row *row)
{
    struct runs runs;
    bool used = false;
    if (row->key.size > PAIR_ROW_BYTES)
        return BOUGH_OK;
    const int rc = runs_load(context, row->first, &runs);
    for (size_t i = 0; i < runs.count && row->second > 0; i++)
        used |= runs.items[i].number == row->second ||
                (runs.items[i].successor == row->second && runs.items[i].merged > 0);
    runs_free(&runs);
    return rc || used ? rc
                      : packed_fault("run %" PRIu64 " in chain %" PRIu64 " is in no index",
                                     row->second, row->first);
}
