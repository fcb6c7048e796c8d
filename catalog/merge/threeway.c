#include "catalog/merge/threeway.h"

#include "btree/value.h"
#include "catalog/bucket.h"
#include "catalog/merge/renames.h"
#include "catalog/merge/side_changes.h"
#include "catalog/text/line_merge.h"
#include "pager/base/assert.h"

struct run {
    struct threeway *threeway;
    struct cache *cache;
    struct side_changes theirs;
    struct view view;
    struct name name; /* of `bucket`, which is stored only after `theirs` has moved on */
    struct bucket bucket;
    bool dropped_by_them;
    struct buffer values[SIDES];
    struct buffer merged_lines;
};

/* A nested cell is no value, so value_equal finds it equal to nothing. */
static const uint8_t NO_TREE[REF_BYTES];
static const struct cell CONFLICT_MARK = {CELL_NESTED, REF_BYTES, NO_TREE};

static bool is_value(const struct cell *cell)
{
    return cell && cell->kind != CELL_NESTED;
}

/* Stores the open bucket, so that the directory is right for whoever uses the worktree next. */
static int store_bucket(struct run *run)
{
    const int rc = worktree_store(run->threeway->worktree);
    worktree_forget(run->threeway->worktree);
    return rc;
}

/* ---- Keys ------------------------------------------------------------------------------------ */

/* Puts a value that none of the three revisions has. */
static int put_new_value(struct run *run, bough_slice value)
{
    if (!value.data && value.size > 0)
        return error_static(BOUGH_INVALID, "the conflict callback's result has no data");
    /* The value may lie in a page, which creating the bucket could flush away. */
    struct buffer copy = {.allocator = run->values[0].allocator};
    int rc = value.size <= PAGE_BYTES ? buffer_append(&copy, value.data, value.size) : BOUGH_OK;
    if (rc == BOUGH_OK)
        rc = bucket_create(&run->bucket);
    if (rc == BOUGH_OK)
        rc = bucket_put(&run->bucket, run->theirs.current->key,
                        copy.data ? (bough_slice){copy.data, copy.size} : value);
    buffer_free(&copy);
    return rc;
}

static int read_values(struct run *run, const struct cell *const cells[SIDES],
                       bough_slice values[SIDES])
{
    int rc = BOUGH_OK;
    for (enum side side = SIDE_SOURCE; side < SIDES && rc == BOUGH_OK; side++)
        if (cells[side])
            rc = value_get(run->cache, *cells[side], &run->values[side], &values[side]);
    return rc;
}

/* If `*clean`, the result is in `run->merged_lines`. */
static int try_lines(struct run *run, const struct cell *const cells[SIDES], bool *clean)
{
    bough_slice values[SIDES] = {{0}};
    for (enum side side = SIDE_SOURCE; side < SIDES; side++)
        if (!is_value(cells[side]) || value_size(*cells[side]) > BOUGH_MAX_TEXT)
            return BOUGH_OK;
    const int rc = read_values(run, cells, values);
    return rc ? rc
              : line_merge(values[SIDE_BASE], values[SIDE_SOURCE], values[SIDE_TARGET],
                           &run->merged_lines, clean);
}

/* Gives the key the value of one side, which for ours it has already. */
static int take_side(struct run *run, const struct cell *const cells[SIDES], enum side side)
{
    if (side == run->threeway->ours)
        return BOUGH_OK;
    return bucket_copy(&run->bucket, run->theirs.current->key, cells[side]);
}

static int ask_callback(struct run *run, const struct cell *const cells[SIDES], bool lines_merge)
{
    const bough_merge_options *options = run->threeway->options;
    const bough_slice key = run->theirs.current->key;
    bough_slice values[SIDES] = {{0}};
    const bough_conflict conflict = {run->name.text,
                                     key,
                                     cells[SIDE_BASE] ? &values[SIDE_BASE] : NULL,
                                     cells[SIDE_SOURCE] ? &values[SIDE_SOURCE] : NULL,
                                     cells[SIDE_TARGET] ? &values[SIDE_TARGET] : NULL,
                                     BOUGH_VALUES_DIFFER,
                                     lines_merge};
    const bough_slice *result = NULL;
    int rc = store_bucket(run); /* the callback may read through the transaction */
    if (rc == BOUGH_OK && !(options->flags & BOUGH_NO_VALUES))
        rc = read_values(run, cells, values);
    if (rc == BOUGH_OK)
        rc = conflict_ask(options, &conflict, &result);
    if (rc || options->policy == BOUGH_FAIL_ON_CONFLICT)
        return rc;
    for (enum side side = SIDE_SOURCE; side < SIDES; side++)
        if (result == (cells[side] ? &values[side] : NULL))
            return take_side(run, cells, side);
    return result ? put_new_value(run, *result) : bucket_copy(&run->bucket, key, NULL);
}

/* For a key that the two sides changed differently. */
static int merge_values(struct run *run, const struct cell *ours)
{
    struct threeway *threeway = run->threeway;
    const bough_merge_options *options = threeway->options;
    const struct changes *change = run->theirs.current;
    const struct cell *cells[SIDES] = {[SIDE_BASE] =
                                           is_value(change->old_cell) ? change->old_cell : NULL};
    cells[threeway->ours] = ours;
    cells[other_side(threeway->ours)] = change->new_cell;
    bool lines_merge = false;
    if (threeway->by_lines || (options && options->flags & BOUGH_CHECK_LINES)) {
        const int rc = try_lines(run, cells, &lines_merge);
        if (rc)
            return rc;
    }
    if (lines_merge && threeway->by_lines) {
        threeway->taken++;
        return put_new_value(run, (bough_slice){run->merged_lines.data, run->merged_lines.size});
    }
    threeway->conflicts++;
    if (!options)
        return bucket_copy(&run->bucket, change->key, &CONFLICT_MARK);
    if (options->on_conflict)
        return ask_callback(run, cells, lines_merge);
    return options->policy == BOUGH_FAIL_ON_CONFLICT ? BOUGH_OK
                                                     : take_side(run, cells, winning_side(options));
}

static int merge_key(struct run *run)
{
    const struct changes *change = run->theirs.current;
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
    return equal ? BOUGH_OK : merge_values(run, ours);
}

/* ---- Buckets --------------------------------------------------------------------------------- */

static int leave_bucket(struct run *run)
{
    int rc = store_bucket(run);
    if (rc || !run->dropped_by_them)
        return rc;
    run->dropped_by_them = false;
    rc = bucket_load(&run->bucket);
    if (rc || run->bucket.info.tree.count > 0)
        return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
    return bucket_drop(run->threeway->worktree, run->bucket.name);
}

/* The copy gets the id of their bucket, so that later merges can follow its renames. It gets a new
 * one if the worktree may have that id already. */
static int add_bucket(struct run *run, uint32_t id)
{
    const struct threeway *threeway = run->threeway;
    const struct matching *matching = threeway->matching;
    if (!matching_id_is_free(matching, threeway->ours, id))
        return bucket_create(&run->bucket);
    int rc = bucket_load(&run->bucket);
    if (rc != BOUGH_NOT_FOUND)
        return rc;
    const struct bucket_info info = {{.id = id}, matching->catalog->editor->edit.epoch};
    rc = worktree_set_bucket(threeway->worktree, run->bucket.name, &info);
    worktree_forget(threeway->worktree);
    return rc ? rc : catalog_flush_if_needed(matching->catalog);
}

/* A bucket that we left alone goes whole. Any other is merged key by key first. */
static int remove_bucket(struct run *run)
{
    const int rc = bucket_load(&run->bucket);
    const struct ref old_root = changes_old_root(run->theirs.current);
    if (rc || ref_is_null(old_root) || !ref_equal(run->bucket.info.tree.root, old_root)) {
        run->dropped_by_them = true;
        return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
    }
    run->threeway->taken += run->bucket.info.tree.count;
    changes_skip_bucket(run->theirs.current);
    return bucket_drop(run->threeway->worktree, run->bucket.name);
}

static int enter_bucket(struct run *run)
{
    const struct changes *change = run->theirs.current;
    const int rc = leave_bucket(run);
    if (rc)
        return rc;
    run->name = run->theirs.name;
    bucket_init(&run->bucket, run->threeway->worktree, name_slice(&run->name));
    if (change->kind == BOUGH_BUCKET_ADDED)
        return add_bucket(run, change->new_bucket.tree.id);
    return change->kind == BOUGH_BUCKET_REMOVED ? remove_bucket(run) : BOUGH_OK;
}

static int apply_changes(struct run *run)
{
    for (;;) {
        int rc = side_changes_next(&run->theirs);
        if (rc)
            return rc == BOUGH_NOT_FOUND ? leave_bucket(run) : rc;
        rc = changes_on_key(run->theirs.current) ? merge_key(run) : enter_bucket(run);
        if (rc)
            return rc;
    }
}

int threeway_run(struct threeway *threeway)
{
    ASSERT(threeway->ours == SIDE_SOURCE || threeway->ours == SIDE_TARGET);
    struct catalog *catalog = threeway->worktree->catalog;
    const struct buffer empty = {.allocator = catalog_allocator(catalog)};
    struct run run = {threeway, &catalog->pager->cache, .values = {empty, empty, empty},
                      .merged_lines = empty};
    /* The savepoint keeps the pages of the base and of theirs as they are, through any flush. */
    struct savepoint savepoint;
    int rc = savepoint_set(&savepoint, threeway->worktree);
    if (rc)
        return rc;
    rc = view_open(&run.view, run.cache);
    if (rc == BOUGH_OK)
        rc = renames_apply(threeway->matching, threeway->ours, threeway->worktree);
    if (rc == BOUGH_OK)
        rc = side_changes_open(&run.theirs, threeway->matching, other_side(threeway->ours),
                               threeway->bucket);
    if (rc == BOUGH_OK)
        rc = apply_changes(&run);
    if (rc == BOUGH_OK)
        rc = worktree_store(threeway->worktree); /* the last step may have dropped a bucket */
    worktree_forget(threeway->worktree);
    side_changes_close(&run.theirs);
    view_close(&run.view);
    for (enum side side = SIDE_SOURCE; side < SIDES; side++)
        buffer_free(&run.values[side]);
    buffer_free(&run.merged_lines);
    return rc ? rc : savepoint_keep(&savepoint);
}
