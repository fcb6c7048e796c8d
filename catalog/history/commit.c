#include "catalog/history/commit.h"

#include "btree/value.h"
#include "catalog/history/snapshot.h"
#include "pager/base/error.h"

enum { COMMIT_NUMBERS = 10 }; /* before the parents */

/* The last of those. */
enum { MARK_PRUNED = 1, MARK_FOREIGN = 2, MARK_DOUBLED = 4, SIDE_DEPTH_SHIFT = 8 };

bool commit_decode(uint64_t id, struct cell cell, struct commit *commit)
{
    uint64_t numbers[COMMIT_NUMBERS + MAX_PARENTS];
    const size_t count = cell.size / 8;
    if (count < COMMIT_NUMBERS || count > COMMIT_NUMBERS + MAX_PARENTS ||
        !fields_decode(cell, NULL, numbers, count))
        return false;
    *commit = (struct commit){.id = id,
                              .time = (int64_t)numbers[2],
                              .clock = (int64_t)numbers[3],
                              .snapshot = numbers[4],
                              .holds = numbers[5],
                              .depth = numbers[6],
                              .line = numbers[7],
                              .owner = numbers[8],
                              .side_depth = numbers[9] >> SIDE_DEPTH_SHIFT,
                              .pruned = (numbers[9] & MARK_PRUNED) != 0,
                              .foreign = (numbers[9] & MARK_FOREIGN) != 0,
                              .doubled = (numbers[9] & MARK_DOUBLED) != 0,
                              .parent_count = count - COMMIT_NUMBERS};
    memcpy(commit->uid, cell.data, BOUGH_UID_SIZE);
    for (size_t i = 0; i < commit->parent_count; i++) {
        commit->parents[i] = numbers[COMMIT_NUMBERS + i];
        if (commit->parents[i] == 0 || commit->parents[i] >= id)
            return false;
    }
    return commit->snapshot > 0 && commit->depth > 0 && commit->depth <= id && id < EPOCH_LIMIT;
}

int commit_save(struct catalog *catalog, const struct commit *commit)
{
    const uint64_t marks =
        commit->side_depth << SIDE_DEPTH_SHIFT | (commit->pruned ? MARK_PRUNED : 0u) |
        (commit->foreign ? MARK_FOREIGN : 0u) | (commit->doubled ? MARK_DOUBLED : 0u);
    uint64_t numbers[COMMIT_NUMBERS + MAX_PARENTS] = {
        load64(commit->uid),    load64(commit->uid + 8),
        (uint64_t)commit->time, (uint64_t)commit->clock,
        commit->snapshot,       commit->holds,
        commit->depth,          commit->line,
        commit->owner,          marks};
    memcpy(numbers + COMMIT_NUMBERS, commit->parents, commit->parent_count * sizeof *numbers);
    struct fields_buffer storage;
    return history_put(
        catalog, row_of(TABLE_COMMITS, commit->id),
        fields_encode(&storage, NULL, numbers, COMMIT_NUMBERS + commit->parent_count));
}

struct row commit_uid_row(const uint8_t uid[BOUGH_UID_SIZE])
{
    return row_of_pair(TABLE_UIDS, load64_big(uid), load64_big(uid + 8));
}

int commit_make_uid_unique(struct catalog *catalog, uint8_t uid[BOUGH_UID_SIZE])
{
    struct cell cell;
    int rc;
    while ((rc = history_get(catalog, commit_uid_row(uid), &cell)) == BOUGH_OK)
        store64(uid, load64(uid) + 1);
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

static int get(struct catalog *catalog, uint64_t id, struct commit *commit)
{
    struct cell cell;
    const int rc = history_get(catalog, row_of(TABLE_COMMITS, id), &cell);
    if (rc == BOUGH_OK && !commit_decode(id, cell, commit))
        return catalog_damaged("commit %" PRIu64 " makes no sense", id);
    return rc;
}

int commit_load(struct catalog *catalog, uint64_t id, struct commit *commit)
{
    const int rc = get(catalog, id, commit);
    return rc == BOUGH_NOT_FOUND ? catalog_damaged("commit %" PRIu64 " is missing", id) : rc;
}

int commit_check_whole(const struct commit *commit)
{
    return commit->pruned ? error_set(BOUGH_PRUNED, "commit %" PRIu64 " was pruned", commit->id)
                          : BOUGH_OK;
}

int commit_find(struct catalog *catalog, uint64_t id, struct commit *commit)
{
    const int rc = get(catalog, id, commit);
    if (rc == BOUGH_NOT_FOUND && id <= catalog->roots.last_pruned)
        return error_set(BOUGH_PRUNED, "commit %" PRIu64 " was pruned or deleted", id);
    if (rc == BOUGH_NOT_FOUND)
        return error_set(rc, "there is no commit %" PRIu64, id);
    return rc ? rc : commit_check_whole(commit);
}

int commit_snapshot(struct catalog *catalog, uint64_t id, uint64_t *epoch)
{
    struct commit commit = {0};
    const int rc = id > 0 ? commit_load(catalog, id, &commit) : BOUGH_OK;
    *epoch = commit.snapshot;
    return rc ? rc : commit_check_whole(&commit);
}

int commit_check_kept(struct catalog *catalog, uint64_t id)
{
    uint64_t epoch;
    return commit_snapshot(catalog, id, &epoch);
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
                                .pruned = commit->pruned};
    memcpy(described->uid, commit->uid, BOUGH_UID_SIZE);
    return rc;
}

static struct row child_row(const struct commit *commit, size_t parent_index)
{
    return row_of_pair(TABLE_CHILDREN, commit->parents[parent_index], commit->id);
}

int commit_link(struct catalog *catalog, const struct commit *commit)
{
    int rc = BOUGH_OK;
    for (size_t i = 0; i < commit->parent_count && rc == BOUGH_OK; i++)
        rc = history_put(catalog, child_row(commit, i), (struct cell){0});
    return rc;
}

int commit_unlink(struct catalog *catalog, const struct commit *commit)
{
    int rc = BOUGH_OK;
    for (size_t i = 0; i < commit->parent_count && rc == BOUGH_OK; i++)
        rc = history_delete(catalog, child_row(commit, i));
    return rc;
}

static int choose_line(struct catalog *catalog, struct commit *commit, bool grew)
{
    struct commit parent;
    commit->depth = 1;
    commit->line = commit->id;
    if (commit->parent_count == 0)
        return BOUGH_OK;
    int rc = commit_load(catalog, commit->parents[0], &parent);
    if (rc)
        return rc;
    uint64_t later = commit->depth = parent.depth + 1;
    if (!grew || parent.owner != commit->owner || parent.time > commit->time)
        return BOUGH_OK;
    rc = history_seek(catalog, TABLE_LINES, parent.line, &later);
    if (rc == BOUGH_NOT_FOUND)
        commit->line = parent.line;
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

static struct row line_row(const struct commit *commit)
{
    return row_of_pair(TABLE_LINES, commit->line, commit->depth);
}

static int add_rows(struct catalog *catalog, const struct commit *commit)
{
    int rc = commit_save(catalog, commit);
    if (rc == BOUGH_OK)
        rc = commit_link(catalog, commit);
    if (rc == BOUGH_OK)
        rc = history_put_number(catalog, line_row(commit), commit->id);
    return rc ? rc : history_put_number(catalog, commit_uid_row(commit->uid), commit->id);
}

int commit_add(struct worktree *worktree, struct commit *commit, bough_slice message, bool grew)
{
    struct catalog *catalog = worktree->catalog;
    commit->id = ++catalog->roots.last_commit;
    commit->pruned = false;
    int rc = snapshot_take(worktree, commit->id);
    commit->snapshot = worktree->branch.base;
    if (rc == BOUGH_OK)
        rc = choose_line(catalog, commit, grew);
    if (rc == BOUGH_OK)
        rc = add_rows(catalog, commit);
    if (rc || message.size == 0)
        return rc;
    return history_put_value(catalog, row_of(TABLE_MESSAGES, commit->id), message);
}

int commit_add_stub(struct catalog *catalog, struct commit *stub)
{
    struct roots *roots = &catalog->roots;
    const uint64_t depth = stub->depth;
    /* The commits that were folded into it take their ids with them: no depth exceeds its id. */
    stub->id = roots->last_commit = roots->last_pruned = max64(roots->last_commit + 1, depth);
    stub->snapshot = catalog->editor->edit.epoch;
    stub->pruned = true;
    const int rc = choose_line(catalog, stub, false);
    stub->depth = max64(stub->depth, depth);
    return rc ? rc : add_rows(catalog, stub);
}

static int drop_contents(struct catalog *catalog, struct commit *commit)
{
    if (commit->pruned)
        return BOUGH_OK;
    commit->pruned = true;
    const int rc = history_delete(catalog, row_of(TABLE_MESSAGES, commit->id));
    return rc ? rc : snapshot_unname(catalog, commit->snapshot);
}

int commit_strip(struct catalog *catalog, struct commit *commit)
{
    catalog->roots.last_pruned = max64(catalog->roots.last_pruned, commit->id);
    const int rc = drop_contents(catalog, commit);
    return rc ? rc : commit_save(catalog, commit);
}

int commit_erase(struct catalog *catalog, struct commit *commit)
{
    const struct row rows[] = {row_of(TABLE_COMMITS, commit->id), line_row(commit)};
    uint64_t named = 0;
    int rc = drop_contents(catalog, commit);
    for (size_t i = 0; i < sizeof rows / sizeof *rows && rc == BOUGH_OK; i++)
        rc = history_delete(catalog, rows[i]);
    /* In salvage, a stub may have given up its uid to a later commit. */
    if (rc == BOUGH_OK)
        rc = history_get_number(catalog, commit_uid_row(commit->uid), &named);
    if (rc == BOUGH_OK && named == commit->id)
        rc = history_delete(catalog, commit_uid_row(commit->uid));
    return rc == BOUGH_OK || rc == BOUGH_NOT_FOUND ? commit_unlink(catalog, commit) : rc;
}

int commit_hold(struct catalog *catalog, uint64_t id)
{
    struct commit commit;
    if (id == 0)
        return BOUGH_OK;
    const int rc = commit_load(catalog, id, &commit);
    if (rc)
        return rc;
    commit.holds++;
    return commit_save(catalog, &commit);
}

/* Adds its parents to the suspects if it goes. */
static int erase_if_unneeded(struct catalog *catalog, uint64_t id, struct numbers *suspects)
{
    struct commit commit;
    uint64_t child = 0;
    int rc = commit_load(catalog, id, &commit);
    if (rc || commit.holds > 0)
        return rc;
    rc = history_seek(catalog, TABLE_CHILDREN, id, &child);
    if (rc != BOUGH_NOT_FOUND)
        return rc;
    rc = commit_erase(catalog, &commit);
    for (size_t i = 0; i < commit.parent_count && rc == BOUGH_OK; i++)
        rc = numbers_add(suspects, commit.parents[i]);
    return rc ? rc : catalog_flush_if_needed(catalog);
}

int commit_release(struct catalog *catalog, uint64_t id)
{
    struct commit commit;
    if (id == 0)
        return BOUGH_OK;
    int rc = commit_load(catalog, id, &commit);
    if (rc)
        return rc;
    if (commit.holds-- == 0)
        return catalog_damaged("commit %" PRIu64 " has too few holds", id);
    struct numbers suspects = {.allocator = catalog_allocator(catalog)};
    rc = commit_save(catalog, &commit);
    if (rc == BOUGH_OK)
        rc = erase_if_unneeded(catalog, id, &suspects);
    while (rc == BOUGH_OK && suspects.count > 0)
        rc = erase_if_unneeded(catalog, suspects.items[--suspects.count], &suspects);
    numbers_free(&suspects);
    return rc;
}
