/* The calls that tell what has changed: diff, the change feed, and a key's history. */
#include "api/bucket.h"
#include "btree/value.h"
#include "catalog/history/changes.h"
#include "catalog/history/graph.h"
#include "catalog/history/key_history.h"
#include "recovery/store/options.h"

/* Turns the differences that history finds into bough_change structs, with their values. */
struct presenter {
    struct changes *changes;
    bool values;
    bool unread; /* a failure kept the change that it is on from being returned */
    struct buffer buffers[2];
    bough_change change;
};

static int check_filter(const bough_diff_options *given, bough_diff_options *filter)
{
    int rc = options_copy(filter, sizeof *filter, given);
    if (rc == BOUGH_OK)
        rc = options_check_flags(filter->flags, BOUGH_NO_VALUES);
    if (rc == BOUGH_OK && filter->bucket)
        rc = bucket_name_check(filter->bucket);
    if (rc == BOUGH_OK && filter->from)
        rc = key_check(*filter->from);
    return rc == BOUGH_OK && filter->to ? key_check(*filter->to) : rc;
}

/* It must be closed whatever this returns. */
static int presenter_open(struct presenter *presenter, struct catalog *catalog,
                          const bough_diff_options *filter)
{
    const struct buffer empty = {.allocator = catalog_allocator(catalog)};
    *presenter =
        (struct presenter){.values = !(filter->flags & BOUGH_NO_VALUES), .buffers = {empty, empty}};
    return changes_open(catalog, filter, &presenter->changes);
}

static void presenter_close(struct presenter *presenter)
{
    changes_close(presenter->changes);
    buffer_free(&presenter->buffers[0]);
    buffer_free(&presenter->buffers[1]);
}

static int present_next(struct presenter *presenter)
{
    struct changes *changes = presenter->changes;
    struct cache *cache = &changes->catalog->pager->cache;
    bough_change *change = &presenter->change;
    int rc = presenter->unread ? BOUGH_OK : changes_next(changes);
    while (rc == BOUGH_OK && changes->kind == BUCKET_ENTERED)
        rc = changes_next(changes);
    if (rc)
        return rc;
    *change = (bough_change){changes->kind, changes->bucket.text, {"", 0}, {"", 0}, {"", 0}};
    if (!changes_on_key(changes))
        return BOUGH_OK;
    change->key = changes->key;
    if (presenter->values && changes->old_cell)
        rc = value_get(cache, *changes->old_cell, &presenter->buffers[0], &change->old_value);
    if (rc == BOUGH_OK && presenter->values && changes->new_cell)
        rc = value_get(cache, *changes->new_cell, &presenter->buffers[1], &change->new_value);
    presenter->unread = rc != BOUGH_OK;
    return rc;
}

/* One side of a diff. It is kept by id, since a write in the transaction moves its pages. */
struct side {
    uint64_t branch; /* the side is this branch's working state, or if this is 0, `commit` */
    uint64_t commit;
};

struct bough_diff {
    struct iterator iterator;
    bough_txn *txn;
    struct side sides[2];
    uint64_t changes_seen;
    struct presenter presenter;
};

static void destroy(struct iterator *iterator)
{
    bough_diff *diff = (bough_diff *)iterator;
    presenter_close(&diff->presenter);
    memory_release(diff->txn->handles.allocator, diff);
}

static uint64_t changes_so_far(const bough_txn *txn)
{
    return txn->catalog.editor ? txn->catalog.editor->changes : 0;
}

static int find_side(struct catalog *catalog, struct side side, struct revision *revision)
{
    if (side.branch == 0) {
        struct commit commit;
        const int rc = side.commit > 0 ? commit_find(catalog, side.commit, &commit) : BOUGH_OK;
        return rc ? rc : revision_of_commit(catalog, side.commit, revision);
    }
    struct branch branch;
    const int rc = branch_load_by_id(catalog, side.branch, &branch);
    if (rc == BOUGH_OK)
        *revision = revision_of_directory(branch.directory);
    return rc;
}

static int find_sides(bough_diff *diff, struct revision revisions[2])
{
    int rc = txn_read_catalog(diff->txn);
    for (size_t i = 0; i < 2 && rc == BOUGH_OK; i++)
        rc = find_side(&diff->txn->catalog, diff->sides[i], &revisions[i]);
    if (rc == BOUGH_OK)
        diff->changes_seen = changes_so_far(diff->txn);
    return rc;
}

static int start_diff(bough_diff *diff, const char *old_rev, const char *new_rev)
{
    struct revision revisions[2];
    for (size_t i = 0; i < 2; i++) {
        struct branch revision;
        const int rc = txn_resolve(diff->txn, i == 0 ? old_rev : new_rev, &revision);
        if (rc)
            return rc;
        diff->sides[i] = (struct side){i == 0 && !old_rev ? 0 : revision.id, revision.head};
    }
    const int rc = find_sides(diff, revisions);
    return rc ? rc : changes_start(diff->presenter.changes, revisions[0], revisions[1]);
}

int bough_diff_open(bough_txn *txn, const char *old_rev, const char *new_rev,
                    const bough_diff_options *options, bough_diff **diff)
{
    bough_diff_options filter;
    if (diff)
        *diff = NULL;
    int rc = diff ? check_filter(options, &filter) : missing_argument();
    if (rc == BOUGH_OK)
        rc = txn_read_catalog(txn);
    if (rc)
        return rc;
    bough_diff *opened = memory_allocate(txn->handles.allocator, sizeof *opened);
    if (!opened)
        return error_no_memory();
    opened->txn = txn;
    handles_add_iterator(&txn->handles, &opened->iterator, destroy);
    rc = presenter_open(&opened->presenter, &txn->catalog, &filter);
    if (rc == BOUGH_OK)
        rc = start_diff(opened, old_rev, new_rev);
    if (rc)
        iterator_close(&opened->iterator);
    else
        *diff = opened;
    return rc;
}

int bough_diff_next(bough_diff *diff, const bough_change **change)
{
    int rc = diff && change ? txn_check(diff->txn) : missing_argument();
    if (rc == BOUGH_OK && diff->changes_seen != changes_so_far(diff->txn)) {
        struct revision revisions[2];
        rc = find_sides(diff, revisions);
        if (rc == BOUGH_OK)
            rc = changes_resume(diff->presenter.changes, revisions[0], revisions[1],
                                diff->presenter.unread);
        diff->presenter.unread &= rc != BOUGH_OK;
    }
    if (rc)
        return rc;
    rc = present_next(&diff->presenter);
    if (rc == BOUGH_OK)
        *change = &diff->presenter.change;
    return rc == BOUGH_NOT_FOUND ? error_static(rc, "there are no more changes") : rc;
}

void bough_diff_close(bough_diff *diff)
{
    if (diff && diff->txn->db->fork_count == file_fork_count)
        iterator_close(&diff->iterator);
}

/* The first parents of `head` that come after `since`. */
static int collect_feed(struct catalog *catalog, uint64_t head, uint64_t since, struct bitset *ids)
{
    uint64_t id = head;
    while (id > since) {
        struct commit commit;
        int rc = commit_load(catalog, id, &commit);
        if (rc == BOUGH_OK)
            rc = commit_check_not_stub(&commit);
        if (rc == BOUGH_OK)
            rc = bitset_add(ids, id);
        if (rc)
            return rc;
        id = commit.parent_count > 0 ? commit.parents[0] : 0;
    }
    if (id != since)
        return error_set(BOUGH_NOT_FOUND, "commit %" PRIu64 " is not among the first parents",
                         since);
    return BOUGH_OK;
}

struct feed {
    struct catalog *catalog;
    struct presenter presenter;
    struct buffer message;
    uint64_t last; /* the commit before */
    bough_feed_fn callback;
    void *context;
};

static int feed_commit(struct feed *feed, uint64_t id)
{
    struct commit commit;
    bough_commit described;
    int rc = commit_load(feed->catalog, id, &commit);
    if (rc == BOUGH_OK)
        rc = changes_between(feed->presenter.changes, feed->last, id);
    if (rc == BOUGH_OK)
        rc = commit_describe(feed->catalog, &commit, &feed->message, &described);
    feed->last = id;
    while (rc == BOUGH_OK) {
        rc = present_next(&feed->presenter);
        if (rc == BOUGH_NOT_FOUND)
            return feed->callback(feed->context, &described, NULL);
        if (rc == BOUGH_OK)
            rc = feed->callback(feed->context, &described, &feed->presenter.change);
    }
    return rc;
}

int bough_feed(bough_txn *txn, uint64_t since, const bough_diff_options *options,
               bough_feed_fn callback, void *context)
{
    bough_diff_options filter;
    int rc = callback ? check_filter(options, &filter) : missing_argument();
    if (rc == BOUGH_OK)
        rc = txn_read_catalog(txn);
    if (rc)
        return rc;
    struct catalog *catalog = &txn->catalog;
    struct bitset ids = {.allocator = catalog_allocator(catalog)};
    struct feed feed = {catalog, .message = {.allocator = ids.allocator}, .last = since,
                        .callback = callback, .context = context};
    txn_enter_callbacks(txn);
    rc = presenter_open(&feed.presenter, catalog, &filter);
    if (rc == BOUGH_OK)
        rc = collect_feed(catalog, txn->worktree.branch.head, since, &ids);
    if (rc == BOUGH_OK)
        rc = commit_check_kept(catalog, since);
    for (uint64_t id = 0; rc == BOUGH_OK && bitset_next(&ids, id + 1, &id);)
        rc = feed_commit(&feed, id);
    presenter_close(&feed.presenter);
    buffer_free(&feed.message);
    bitset_free(&ids);
    return txn_leave_callbacks(txn, rc);
}

static int find_history_start(bough_txn *txn, uint64_t before, uint64_t *newest)
{
    struct commit commit;
    *newest = txn->worktree.branch.head;
    if (before == 0)
        return BOUGH_OK;
    const int rc = commit_find(&txn->catalog, before, &commit);
    if (rc == BOUGH_OK)
        *newest = commit.parent_count > 0 ? commit.parents[0] : 0;
    return rc;
}

int bough_history(bough_txn *txn, const char *bucket, bough_slice key, uint64_t before,
                  unsigned flags, bough_version_fn callback, void *context)
{
    uint64_t newest = 0;
    int rc = callback ? options_check_flags(flags, BOUGH_NO_VALUES) : missing_argument();
    if (rc == BOUGH_OK)
        rc = bucket_name_check(bucket);
    if (rc == BOUGH_OK)
        rc = key_check(key);
    if (rc == BOUGH_OK)
        rc = txn_read_catalog(txn);
    if (rc == BOUGH_OK)
        rc = find_history_start(txn, before, &newest);
    if (rc)
        return rc;
    uint8_t copy[BOUGH_MAX_KEY]; /* the callback may read the bucket that the key came from */
    bytes_copy(copy, key.data, key.size);
    const struct version_query query = {
        slice_of(bucket), {copy, key.size}, !(flags & BOUGH_NO_VALUES), callback, context};
    txn_enter_callbacks(txn);
    return txn_leave_callbacks(txn, key_history_visit(&txn->catalog, newest, &query));
}
