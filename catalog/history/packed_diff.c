#include "catalog/history/packed_diff.h"

#include "catalog/packed/chain.h"

enum { BEFORE, AFTER, SIDES };

int packed_diff_open(struct catalog *catalog, struct directory_diff *trees,
                     struct packed_diff **diff)
{
    struct packed_diff *made = *diff = memory_allocate(catalog_allocator(catalog), sizeof *made);
    if (!made)
        return error_no_memory();
    made->sides[BEFORE] = made->sides[AFTER] = (struct revision_reader){.packed = NULL};
    made->undos = made->other_undos = (struct undo_scan){0};
    made->trees = trees;
    made->pair = PAIR_NONE;
    const int rc = list_reader_open(&made->reader, catalog);
    if (rc) {
        packed_diff_close(made);
        *diff = NULL;
    }
    return rc;
}

static void forget_revisions(struct packed_diff *diff)
{
    revision_close(&diff->sides[BEFORE]);
    revision_close(&diff->sides[AFTER]);
    undo_scan_close(&diff->undos);
    undo_scan_close(&diff->other_undos);
}

void packed_diff_close(struct packed_diff *diff)
{
    if (!diff)
        return;
    forget_revisions(diff);
    list_reader_close(&diff->reader);
    memory_release(catalog_allocator(diff->reader.catalog), diff);
}

/* ---- Where the candidates are ---------------------------------------------------------------- */

static int join_in_chain(struct catalog *catalog, struct revision ends[SIDES],
                         struct undo_ranges *ranges, bool *joined)
{
    const uint64_t chain = ends[BEFORE].chain;
    const uint64_t older = min64(ends[BEFORE].commit, ends[AFTER].commit);
    const uint64_t newer = max64(ends[BEFORE].commit, ends[AFTER].commit);
    *joined = false;
    const int rc = chain > 0 && chain == ends[AFTER].chain
                       ? chain_is_linked(catalog, chain, older, newer, joined)
                       : BOUGH_OK;
    return rc || !*joined ? rc : ranges_add(ranges, catalog, chain, older, newer);
}

/* The one whose anchor is older moves, so that it cannot pass the place where the two would meet.
 */
static int choose_end(struct catalog *catalog, const struct revision ends[SIDES], size_t *side)
{
    uint64_t anchors[SIDES] = {UINT64_MAX, UINT64_MAX};
    int rc = BOUGH_OK;
    for (size_t i = 0; i < SIDES && rc == BOUGH_OK; i++)
        if (ends[i].packed)
            rc = chain_find_anchor(catalog, ends[i].chain, ends[i].commit, &anchors[i]);
    *side = anchors[BEFORE] <= anchors[AFTER] ? BEFORE : AFTER;
    return rc;
}

static int find_ranges(struct packed_diff *diff, struct revision ends[SIDES],
                       struct undo_ranges *ranges)
{
    struct catalog *catalog = diff->reader.catalog;
    bool joined = false;
    int rc = BOUGH_OK;
    while (rc == BOUGH_OK && (ends[BEFORE].packed || ends[AFTER].packed)) {
        size_t side;
        rc = join_in_chain(catalog, ends, ranges, &joined);
        if (rc || joined)
            break;
        rc = choose_end(catalog, ends, &side);
        if (rc == BOUGH_OK)
            rc = revision_to_anchor(catalog, &ends[side], ranges);
    }
    for (size_t side = 0; side < SIDES; side++)
        diff->directories[side] = joined ? (struct ref){0} : ends[side].directory;
    return rc;
}

static int open_sides(struct packed_diff *diff, struct revision before, struct revision after)
{
    forget_revisions(diff);
    const int rc = revision_open(&diff->sides[BEFORE], diff->reader.catalog, before);
    return rc ? rc : revision_open(&diff->sides[AFTER], diff->reader.catalog, after);
}

static int scan_between(struct packed_diff *diff, struct revision before, struct revision after,
                        bough_slice prefix)
{
    struct revision ends[SIDES] = {before, after};
    struct undo_ranges ranges = {.allocator = catalog_allocator(diff->reader.catalog)};
    int rc = find_ranges(diff, ends, &ranges);
    if (rc == BOUGH_OK)
        rc = undo_scan_open(&diff->undos, &diff->reader, &ranges, prefix);
    ranges_free(&ranges);
    return rc;
}

int packed_diff_set(struct packed_diff *diff, struct revision before, struct revision after)
{
    diff->pair = PAIR_NONE;
    diff->trees_lost = true;
    const int rc = open_sides(diff, before, after);
    return rc ? rc : scan_between(diff, before, after, (bough_slice){0});
}

/* Undos go by name, so between two names they say nothing. Every key of each side's overlay is then
 * a candidate. */
static int scan_overlays(struct packed_diff *diff)
{
    int rc = BOUGH_OK;
    for (size_t side = 0; side < SIDES && rc == BOUGH_OK; side++) {
        const struct packed_reader *packed = diff->sides[side].packed;
        diff->directories[side] = diff->sides[side].directory;
        if (packed)
            rc = undo_scan_open(side == BEFORE ? &diff->undos : &diff->other_undos, &diff->reader,
                                &packed->overlay.ranges, full_key_prefix(&diff->names[side]));
    }
    return rc;
}

int packed_diff_set_pair(struct packed_diff *diff, struct revision before, bough_slice old_name,
                         struct revision after, bough_slice new_name)
{
    struct bucket_info trees[SIDES] = {{.named = 0}, {.named = 0}};
    diff->pair = PAIR_AT_START;
    diff->names[BEFORE] = diff->names[AFTER] = diff->bucket = (struct name){0};
    name_set(&diff->names[BEFORE], old_name);
    name_set(&diff->names[AFTER], new_name);
    int rc = open_sides(diff, before, after);
    if (rc == BOUGH_OK)
        rc = slice_equal(old_name, new_name)
                 ? scan_between(diff, before, after, full_key_prefix(&diff->names[BEFORE]))
                 : scan_overlays(diff);
    for (size_t side = 0; side < SIDES && rc == BOUGH_OK; side++) {
        rc = directory_get(&diff->sides[side].view, diff->directories[side],
                           name_slice(&diff->names[side]), &trees[side]);
        rc = rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
    }
    directory_diff_start_buckets(diff->trees, &trees[BEFORE], &trees[AFTER]);
    return rc;
}

/* ---- Going through them ---------------------------------------------------------------------- */

void packed_diff_rewind(struct packed_diff *diff)
{
    diff->bucket.size = 0;
    diff->skipping = false;
    diff->bound.size = 0;
    if (diff->trees->only_bucket.size > 0)
        full_key_set(&diff->bound, name_slice(&diff->trees->only_bucket), NULL);
}

void packed_diff_move(struct packed_diff *diff, const struct name *bucket, const bough_slice *key,
                      bool inclusive)
{
    diff->names[BEFORE] = diff->names[AFTER] = diff->bucket = *bucket;
    diff->skipping = false;
    const bough_slice start = key ? *key : diff->trees->from;
    bytes_copy(diff->start, start.data, start.size);
    diff->start_size = start.size;
    full_key_set(&diff->bound, name_slice(bucket), &start);
    if (key && !inclusive)
        full_key_pass(&diff->bound);
}

void packed_diff_skip_bucket(struct packed_diff *diff)
{
    full_key_pass_bucket(&diff->bound, name_slice(&diff->bucket));
    diff->skipping = true;
    if (diff->pair != PAIR_NONE)
        diff->pair = PAIR_AT_END;
}

static int step_trees(struct packed_diff *diff)
{
    struct directory_diff *trees = diff->trees;
    const int rc = directory_diff_next(trees);
    diff->tree_key.size = 0;
    if (rc == BOUGH_OK)
        full_key_set(&diff->tree_key, name_slice(&trees->bucket),
                     trees->place == DIFF_AT_KEY ? &trees->keys.key : NULL);
    diff->trees_lost = rc != BOUGH_OK && rc != BOUGH_NOT_FOUND;
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* At or before the bound. */
static int restart_trees(struct packed_diff *diff)
{
    const struct ref before = diff->directories[BEFORE];
    const struct ref after = diff->directories[AFTER];
    if (diff->bucket.size == 0)
        directory_diff_start(diff->trees, before, after);
    else
        directory_diff_start_at(diff->trees, before, after, &diff->bucket,
                                (bough_slice){diff->start, diff->start_size}, true);
    return step_trees(diff);
}

static int seek_trees(struct packed_diff *diff)
{
    int rc = diff->trees_lost ? restart_trees(diff) : BOUGH_OK;
    while (rc == BOUGH_OK && diff->tree_key.size > 0 &&
           slice_compare(full_key_slice(&diff->tree_key), full_key_slice(&diff->bound)) < 0) {
        if (diff->skipping)
            directory_diff_skip_bucket(diff->trees);
        rc = step_trees(diff);
    }
    return rc;
}

static int next_candidate(struct packed_diff *diff)
{
    struct undo_id undo;
    bough_slice key;
    int rc = seek_trees(diff);
    if (rc == BOUGH_OK)
        rc = undo_scan_seek(&diff->undos, &diff->bound, FORWARD, &key, &undo);
    if (rc)
        return rc;
    const bough_slice tree_key = full_key_slice(&diff->tree_key);
    if (key.size == 0 || (tree_key.size > 0 && slice_compare(tree_key, key) < 0))
        key = tree_key;
    rc = key.size > 0 ? full_key_split(key, &diff->key) : BOUGH_NOT_FOUND;
    const bough_slice only = name_slice(&diff->trees->only_bucket);
    if (rc == BOUGH_OK && only.size > 0 && !slice_equal(only, name_slice(&diff->key.bucket)))
        return BOUGH_NOT_FOUND;
    return rc;
}

/* `*found` says that either side has its bucket. */
static int compare_buckets(struct packed_diff *diff, bool *found)
{
    bool present[SIDES];
    for (size_t side = 0; side < SIDES; side++) {
        const int rc = revision_get_bucket(&diff->sides[side], name_slice(&diff->names[side]),
                                           &diff->buckets[side]);
        if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
            return rc;
        present[side] = rc == BOUGH_OK;
        if (!present[side])
            diff->buckets[side] = (struct bucket_info){0};
    }
    *found = present[BEFORE] || present[AFTER];
    diff->kind = present[BEFORE] ? BOUGH_BUCKET_REMOVED : BOUGH_BUCKET_ADDED;
    if (present[BEFORE] == present[AFTER])
        diff->kind = BUCKET_ENTERED;
    return BOUGH_OK;
}

static int compare_values(struct packed_diff *diff, bool *found)
{
    bool equal = true;
    int rc = BOUGH_OK;
    for (size_t side = 0; side < SIDES && rc == BOUGH_OK; side++)
        rc = revision_get(&diff->sides[side], name_slice(&diff->names[side]),
                          split_key_slice(&diff->key), &diff->cells[side]);
    if (rc == BOUGH_OK)
        rc = value_equal(diff->sides[BEFORE].view.cache, diff->cells[BEFORE], diff->cells[AFTER],
                         &equal);
    *found = !equal;
    if (rc || equal)
        return rc;
    diff->kind = diff->cells[BEFORE] ? BOUGH_KEY_REMOVED : BOUGH_KEY_ADDED;
    if (diff->cells[BEFORE] && diff->cells[AFTER])
        diff->kind = BOUGH_KEY_CHANGED;
    return BOUGH_OK;
}

static int enter_bucket(struct packed_diff *diff, bool *found)
{
    diff->names[BEFORE] = diff->names[AFTER] = diff->key.bucket;
    const int rc = compare_buckets(diff, found);
    if (rc == BOUGH_OK)
        packed_diff_move(diff, &diff->key.bucket, NULL, true);
    if (rc == BOUGH_OK && !*found)
        packed_diff_skip_bucket(diff);
    return rc;
}

static int take_key(struct packed_diff *diff, bool *found)
{
    const bough_slice key = split_key_slice(&diff->key);
    const bough_slice *end = diff->trees->keys.end;
    if (end && slice_compare(key, *end) >= 0) {
        packed_diff_skip_bucket(diff);
        return BOUGH_OK;
    }
    const int rc = compare_values(diff, found);
    if (rc == BOUGH_OK) {
        full_key_set(&diff->bound, name_slice(&diff->bucket), &key);
        full_key_pass(&diff->bound);
    }
    return rc;
}

/* ---- Two buckets ----------------------------------------------------------------------------- */

/* Here full keys are compared by what follows their names, and the trees give them no name. */
static int offer_key(struct packed_diff *diff, struct undo_scan *scan, const struct name *name,
                     bough_slice *least)
{
    const bough_slice last =
        diff->pair == PAIR_AT_KEY ? split_key_slice(&diff->key) : (bough_slice){0};
    struct undo_id undo;
    bough_slice key;
    full_key_set(&diff->bound, name_slice(name), &last);
    if (diff->pair == PAIR_AT_KEY)
        full_key_pass(&diff->bound);
    int rc = BOUGH_OK;
    if (scan) {
        rc = undo_scan_seek(scan, &diff->bound, FORWARD, &key, &undo);
    } else {
        rc = seek_trees(diff);
        key = full_key_slice(&diff->tree_key);
    }
    if (rc || key.size == 0)
        return rc;
    key = (bough_slice){(const uint8_t *)key.data + name->size + 1, key.size - name->size - 1};
    if (least->size == 0 || slice_compare(key, *least) < 0)
        *least = key;
    return BOUGH_OK;
}

static int next_in_pair(struct packed_diff *diff, bool *found)
{
    bough_slice least = {0};
    if (diff->pair == PAIR_AT_END)
        return BOUGH_NOT_FOUND;
    if (diff->pair == PAIR_AT_START) {
        diff->pair = PAIR_AT_BUCKET;
        diff->skipping = false;
        const int rc = step_trees(diff);
        *found = true;
        return rc ? rc : compare_buckets(diff, &(bool){false});
    }
    int rc = offer_key(diff, NULL, &diff->bucket, &least);
    if (rc == BOUGH_OK)
        rc = offer_key(diff, &diff->undos, &diff->names[BEFORE], &least);
    if (rc == BOUGH_OK)
        rc = offer_key(diff, &diff->other_undos, &diff->names[AFTER], &least);
    if (rc == BOUGH_OK)
        rc = least.size > 0 ? full_key_split_key(least, &diff->key) : BOUGH_NOT_FOUND;
    diff->pair = rc ? PAIR_AT_END : PAIR_AT_KEY;
    return rc ? rc : compare_values(diff, found);
}

int packed_diff_next(struct packed_diff *diff)
{
    int rc = BOUGH_OK;
    for (bool found = false; !found && rc == BOUGH_OK;) {
        if (diff->pair != PAIR_NONE)
            rc = next_in_pair(diff, &found);
        else if ((rc = next_candidate(diff)) != BOUGH_OK)
            break;
        else if (slice_equal(name_slice(&diff->key.bucket), name_slice(&diff->bucket)))
            rc = take_key(diff, &found);
        else
            rc = enter_bucket(diff, &found);
    }
    return rc;
}
