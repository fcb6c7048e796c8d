#include "catalog/history/revision.h"

#include "btree/cursor.h"
#include "catalog/history/commit.h"
#include "catalog/history/snapshot.h"

int revision_of_commit(struct catalog *catalog, uint64_t id, struct revision *revision)
{
    struct snapshot snapshot;
    uint64_t epoch;
    int rc = commit_snapshot(catalog, id, &epoch);
    if (rc == BOUGH_OK)
        rc = snapshot_load(catalog, epoch, &snapshot);
    if (rc == BOUGH_OK)
        *revision = (struct revision){id, snapshot.directory};
    return rc;
}

int revision_of(struct catalog *catalog, const struct branch *resolved, struct revision *revision)
{
    *revision = revision_of_directory(resolved->directory);
    return resolved->id > 0 ? BOUGH_OK : revision_of_commit(catalog, resolved->head, revision);
}

int revision_open(struct revision_reader *reader, struct catalog *catalog, struct revision revision)
{
    reader->directory = revision.directory;
    return view_open(&reader->view, &catalog->pager->cache);
}

void revision_close(struct revision_reader *reader)
{
    view_close(&reader->view);
}

int revision_get_bucket(struct revision_reader *reader, bough_slice name, struct bucket_info *info)
{
    return directory_get(&reader->view, reader->directory, name, info);
}

int revision_get(struct revision_reader *reader, bough_slice bucket, bough_slice key,
                 const struct cell **cell)
{
    struct bucket_info info;
    int rc = revision_get_bucket(reader, bucket, &info);
    if (rc == BOUGH_OK)
        rc = tree_get(&reader->view, info.tree.root, key, &reader->cell);
    *cell = rc == BOUGH_OK ? &reader->cell : NULL;
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

static int visit_bucket(const struct cursor *cursor, revision_bucket_fn callback, void *context)
{
    struct name name;
    struct bucket_info info;
    if (!name_set(&name, cursor_key(cursor)) || !bucket_info_decode(cursor->cell, &info))
        return page_damaged(cursor_leaf_ref(cursor), "a bucket's record makes no sense");
    return callback(context, &name, &info);
}

int revision_visit_buckets(struct revision_reader *reader, revision_bucket_fn callback,
                           void *context)
{
    struct cursor cursor;
    int visited = BOUGH_OK;
    int rc = cursor_open(&cursor, reader->view.cache);
    if (rc == BOUGH_OK)
        rc = cursor_start(&cursor, reader->directory, FORWARD);
    while (rc == BOUGH_OK && (visited = visit_bucket(&cursor, callback, context)) == BOUGH_OK)
        rc = cursor_step(&cursor, FORWARD);
    cursor_close(&cursor);
    return rc == BOUGH_OK || rc == BOUGH_NOT_FOUND ? visited : rc;
}

int revision_check_out(struct worktree *worktree, uint64_t commit)
{
    uint64_t epoch;
    const int rc = commit_snapshot(worktree->catalog, commit, &epoch);
    return rc ? rc : snapshot_check_out(worktree, epoch);
}
