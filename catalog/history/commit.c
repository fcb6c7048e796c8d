#include "catalog/history/commit.h"

#include "btree/value.h"
#include "pager/base/error.h"

int commit_get(struct catalog *catalog, uint64_t id, struct commit *commit)
{
    struct cell cell;
    const int rc = history_get(catalog, row_of(TABLE_COMMITS, id), &cell);
    if (rc == BOUGH_OK && !commit_decode(id, cell, commit))
        return catalog_damaged("commit %" PRIu64 " makes no sense", id);
    return rc;
}

int commit_load(struct catalog *catalog, uint64_t id, struct commit *commit)
{
    const int rc = commit_get(catalog, id, commit);
    return rc == BOUGH_NOT_FOUND ? catalog_damaged("commit %" PRIu64 " is missing", id) : rc;
}

int commit_check_not_stub(const struct commit *commit)
{
    return commit->kind == COMMIT_STUB
               ? error_set(BOUGH_PRUNED, "commit %" PRIu64 " was pruned", commit->id)
               : BOUGH_OK;
}

int commit_find(struct catalog *catalog, uint64_t id, struct commit *commit)
{
    const int rc = commit_get(catalog, id, commit);
    if (rc == BOUGH_NOT_FOUND && id <= catalog->roots.last_pruned)
        return error_set(BOUGH_PRUNED, "commit %" PRIu64 " was pruned or deleted", id);
    if (rc == BOUGH_NOT_FOUND)
        return error_set(rc, "there is no commit %" PRIu64, id);
    return rc ? rc : commit_check_not_stub(commit);
}

int commit_snapshot(struct catalog *catalog, uint64_t id, uint64_t *epoch)
{
    struct commit commit = {0};
    const int rc = id > 0 ? commit_load(catalog, id, &commit) : BOUGH_OK;
    *epoch = commit.snapshot;
    if (rc == BOUGH_OK && commit.kind == COMMIT_PACKED)
        return catalog_damaged("commit %" PRIu64 " is held, and has no snapshot", id);
    return rc ? rc : commit_check_not_stub(&commit);
}

int commit_check_kept(struct catalog *catalog, uint64_t id)
{
    struct commit commit = {0};
    const int rc = id > 0 ? commit_load(catalog, id, &commit) : BOUGH_OK;
    return rc ? rc : commit_check_not_stub(&commit);
}

static int append_piece(void *context, const void *data, size_t size)
{
    return buffer_append(context, data, size);
}

int commit_describe(struct catalog *catalog, const struct commit *commit, struct buffer *message,
                    bough_commit *described)
{
    struct cell cell;
    message->size = 0;
    int rc = history_get(catalog, row_of(TABLE_MESSAGES, commit->id), &cell);
    if (rc == BOUGH_OK && value_size(cell) > BOUGH_MAX_MESSAGE)
        rc = catalog_damaged("the message of commit %" PRIu64 " is too long", commit->id);
    if (rc == BOUGH_OK)
        rc = value_stream(&catalog->pager->cache, cell, append_piece, message);
    if (rc == BOUGH_OK || rc == BOUGH_NOT_FOUND)
        rc = buffer_append(message, "", 1);
    *described = (bough_commit){.id = commit->id,
                                .time = commit->time,
                                .message = (const char *)message->data,
                                .parents = commit->parents,
                                .parent_count = commit->parent_count,
                                .pruned = commit->kind == COMMIT_STUB};
    memcpy(described->uid, commit->uid, BOUGH_UID_SIZE);
    return rc;
}

int commit_save(struct catalog *catalog, const struct commit *commit)
{
    const struct row row = row_of(TABLE_COMMITS, commit->id);
    struct commit_bytes bytes;
    const struct cell cell = commit_encode(commit, &bytes);
    if (commit->id != catalog->roots.last_commit)
        return history_put(catalog, row, cell);
    return history_append(catalog, row_key(&row), (bough_slice){cell.data, cell.size});
}
