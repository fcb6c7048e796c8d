#include "catalog/merge/threeway.h"

#include "btree/value.h"
#include "catalog/bucket.h"
#include "catalog/history/changes.h"
#include "pager/base/error.h"

enum side { SIDE_BASE, SIDE_SOURCE, SIDE_TARGET, SIDES };

struct run {
    struct threeway *threeway;
    struct cache *cache;
    struct changes *changes;
    struct view view;
    struct name name;
    struct bucket bucket;
    bool dropped; /* by them */
    struct buffer values[SIDES];
};

static const uint8_t NO_TREE[REF_BYTES];
static const struct cell CONFLICT_MARK = {CELL_NESTED, REF_BYTES, NO_TREE};

/* The callback may read the worktree, through buckets of its own. */
static int let_others_read(struct run *run)
{
    const int rc = worktree_store(run->threeway->ours);
    worktree_forget(run->threeway->ours);
    return rc;
}

static int put_own_value(struct run *run, bough_slice value)
{
    if (!value.data && value.size > 0)
        return error_static(BOUGH_INVALID, "the conflict callback's result has no data");
    /* The value may lie in a page, which creating the bucket could flush away. */
    struct buffer copy = {.allocator = run->values[0].allocator};
    int rc = value.size <= PAGE_BYTES ? buffer_append(&copy, value.data, value.size) : BOUGH_OK;
    if (rc == BOUGH_OK)
        rc = bucket_create(&run->bucket);
    if (rc == BOUGH_OK)
        rc = bucket_put(&run->bucket, run->changes->key,
                        copy.data ? (bough_slice){copy.data, copy.size} : value);
    buffer_free(&copy);
    return rc;
}

/* Sets `*chosen` to one of the sides' cells, to NULL, or to `ours` once it has put another value.
 */
static int ask(struct run *run, const struct cell *const cells[SIDES], const struct cell *ours,
               enum side side, const struct cell **chosen)
{
    const bough_merge_options *options = run->threeway->options;
    bough_slice values[SIDES] = {{0}};
    const bough_slice *shown[SIDES];
    int rc = let_others_read(run);
    for (enum side i = SIDE_BASE; i < SIDES; i++) {
        shown[i] = cells[i] ? &values[i] : NULL;
        if (rc == BOUGH_OK && cells[i] && !(options->flags & BOUGH_NO_VALUES))
            rc = value_get(run->cache, *cells[i], &run->values[i], &values[i]);
    }
    if (rc)
        return rc;
    const bough_conflict conflict = {run->name.text, run->changes->key, shown[SIDE_BASE],
                                     shown[SIDE_SOURCE], shown[SIDE_TARGET]};
    const bough_slice *result = shown[side];
    rc = options->on_conflict(options->context, &conflict, &result);
    if (rc)
        return error_static(rc, "the conflict callback stopped the merge");
    for (enum side i = SIDE_BASE; i < SIDES; i++) {
        if (!result || result == shown[i]) {
            *chosen = result ? cells[i] : NULL;
            return BOUGH_OK;
        }
    }
    *chosen = ours;
    return options->policy == BOUGH_FAIL_ON_CONFLICT ? BOUGH_OK : put_own_value(run, *result);
}

static int settle_conflict(struct run *run, const struct cell *ours)
{
    struct threeway *threeway = run->threeway;
    const struct changes *change = run->changes;
    threeway->conflicts++;
    if (!threeway->options)
        return bucket_copy(&run->bucket, change->key, &CONFLICT_MARK);
    const bool marked = change->old_cell && change->old_cell->kind == CELL_NESTED;
    const struct cell *const cells[SIDES] = {marked ? NULL : change->old_cell,
                                             threeway->swapped ? ours : change->new_cell,
                                             threeway->swapped ? change->new_cell : ours};
    const bough_merge_policy policy = threeway->options->policy;
    const enum side side = policy == BOUGH_SOURCE_WINS ? SIDE_SOURCE : SIDE_TARGET;
    const struct cell *chosen = cells[side];
    const int rc = threeway->options->on_conflict ? ask(run, cells, ours, side, &chosen) : BOUGH_OK;
    if (rc || chosen == ours || policy == BOUGH_FAIL_ON_CONFLICT)
        return rc;
    return bucket_copy(&run->bucket, change->key, chosen);
}

static int merge_key(struct run *run)
{
    const struct changes *change = run->changes;
    struct cell cell;
    bool equal;
    int rc = bucket_get(&run->bucket, &run->view, change->key, &cell);
    if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
        return rc;
    const struct cell *ours = rc == BOUGH_OK ? &cell : NULL;
    rc = value_equal(run->cache, ours, change->old_cell, &equal);
    if (rc == BOUGH_OK && equal) {
        run->threeway->taken++;
        return bucket_copy(&run->bucket, change->key, change->new_cell);
    }
    if (rc == BOUGH_OK)
        rc = value_equal(run->cache, ours, change->new_cell, &equal);
    if (rc)
        return rc;
    run->threeway->agreed += equal;
    return equal ? BOUGH_OK : settle_conflict(run, ours);
}

static int leave_bucket(struct run *run)
{
    int rc = let_others_read(run);
    if (rc || !run->dropped)
        return rc;
    run->dropped = false;
    rc = bucket_load(&run->bucket);
    if (rc || run->bucket.info.tree.count > 0)
        return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
    rc = bucket_drop(run->threeway->ours, run->bucket.name);
    return rc ? rc : worktree_store(run->threeway->ours);
}

static int enter_bucket(struct run *run)
{
    struct changes *changes = run->changes;
    int rc = leave_bucket(run);
    if (rc)
        return rc;
    run->name = changes->bucket;
    bucket_init(&run->bucket, run->threeway->ours, name_slice(&run->name));
    if (changes->kind != BOUGH_BUCKET_REMOVED)
        return changes->kind == BOUGH_BUCKET_ADDED ? bucket_create(&run->bucket) : BOUGH_OK;
    rc = bucket_load(&run->bucket);
    const struct ref old_root = changes_old_root(changes);
    if (rc || ref_is_null(old_root) || !ref_equal(run->bucket.info.tree.root, old_root)) {
        run->dropped = true;
        return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
    }
    run->threeway->taken += run->bucket.info.tree.count;
    changes_skip_bucket(changes);
    return bucket_drop(run->threeway->ours, run->bucket.name);
}

static int apply_changes(struct run *run)
{
    for (;;) {
        int rc = changes_next(run->changes);
        if (rc)
            return rc == BOUGH_NOT_FOUND ? leave_bucket(run) : rc;
        rc = changes_on_key(run->changes) ? merge_key(run) : enter_bucket(run);
        if (rc)
            return rc;
    }
}

int threeway_run(struct threeway *threeway)
{
    struct catalog *catalog = threeway->ours->catalog;
    const struct buffer empty = {.allocator = catalog_allocator(catalog)};
    const bough_diff_options filter = {.bucket = threeway->bucket};
    struct run run = {threeway, &catalog->pager->cache, .values = {empty, empty, empty}};
    /* The savepoint keeps the pages of the base and of theirs as they are, through any flush. */
    struct savepoint savepoint;
    int rc = savepoint_set(&savepoint, threeway->ours);
    if (rc)
        return rc;
    rc = view_open(&run.view, run.cache);
    if (rc == BOUGH_OK)
        rc = changes_open(catalog, &filter, &run.changes);
    if (rc == BOUGH_OK)
        rc = changes_start(run.changes, threeway->base, threeway->theirs);
    if (rc == BOUGH_OK)
        rc = apply_changes(&run);
    worktree_forget(threeway->ours);
    changes_close(run.changes);
    view_close(&run.view);
    for (enum side side = SIDE_BASE; side < SIDES; side++)
        buffer_free(&run.values[side]);
    return rc ? rc : savepoint_keep(&savepoint);
}
