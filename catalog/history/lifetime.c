#include "catalog/history/lifetime.h"

#include "catalog/history/pack.h"
#include "catalog/history/snapshot.h"

static int choose_line(struct catalog *catalog, struct commit *commit, bool grew)
{
    struct commit parent;
    struct commit later;
    commit->depth = 1;
    commit->line = commit->id;
    if (commit->parent_count == 0)
        return BOUGH_OK;
    int rc = commit_load(catalog, commit->parents[0], &parent);
    if (rc)
        return rc;
    commit->depth = parent.depth + 1;
    /* Only key history in format 1 needs the snapshots of a line to grow from one another. */
    if ((!grew && !catalog_packs(catalog)) || parent.owner != commit->owner ||
        parent.time > commit->time)
        return BOUGH_OK;
    rc = commit_seek_in_line(catalog, parent.line, commit->depth, &later);
    if (rc == BOUGH_NOT_FOUND)
        commit->line = parent.line;
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

static void start_row(const struct catalog *catalog, struct commit *commit, enum commit_kind kind)
{
    commit->kind = kind;
    commit->chain = 0;
    commit->too_different = false;
    commit->compact = catalog_packs(catalog);
}

static int save_and_index(struct catalog *catalog, const struct commit *commit)
{
    const int rc = commit_save(catalog, commit);
    return rc ? rc : commit_index(catalog, commit);
}

int commit_add_rows(struct catalog *catalog, struct commit *commit, bough_slice message, bool grew)
{
    int rc = choose_line(catalog, commit, grew);
    if (rc == BOUGH_OK)
        rc = save_and_index(catalog, commit);
    if (rc || message.size == 0)
        return rc;
    const struct row row = row_of(TABLE_MESSAGES, commit->id);
    return history_append(catalog, row_key(&row), message);
}

int commit_add(struct worktree *worktree, struct commit *commit, bough_slice message, bool grew)
{
    struct catalog *catalog = worktree->catalog;
    commit->id = ++catalog->roots.last_commit;
    start_row(catalog, commit, COMMIT_WHOLE);
    const int rc = snapshot_take(worktree, commit->id);
    commit->snapshot = worktree->branch.base;
    return rc ? rc : commit_add_rows(catalog, commit, message, grew);
}

int commit_add_stub(struct catalog *catalog, struct commit *stub)
{
    struct roots *roots = &catalog->roots;
    const uint64_t depth = stub->depth;
    /* The commits that were folded into it take their ids with them: no depth exceeds its id. */
    stub->id = roots->last_commit = roots->last_pruned = max64(roots->last_commit + 1, depth);
    stub->snapshot = catalog->editor->edit.epoch;
    start_row(catalog, stub, COMMIT_STUB);
    const int rc = choose_line(catalog, stub, false);
    stub->line = stub->id;
    stub->depth = max64(stub->depth, depth);
    return rc ? rc : save_and_index(catalog, stub);
}

static int drop_contents(struct catalog *catalog, struct commit *commit)
{
    if (commit->kind == COMMIT_STUB)
        return BOUGH_OK;
    int rc = pack_leave_chain(catalog, commit);
    if (rc == BOUGH_OK)
        rc = history_delete(catalog, row_of(TABLE_MESSAGES, commit->id));
    if (rc == BOUGH_OK && commit->kind != COMMIT_PACKED)
        rc = snapshot_unname(catalog, commit->snapshot);
    commit->kind = COMMIT_STUB;
    commit->too_different = false;
    commit->chain = 0;
    return rc;
}

int commit_strip(struct catalog *catalog, struct commit *commit)
{
    catalog->roots.last_pruned = max64(catalog->roots.last_pruned, commit->id);
    int rc = BOUGH_OK;
    for (size_t i = 0; i < commit->parent_count && rc == BOUGH_OK; i++)
        rc = pack_lose_carrier(catalog, commit->parents[i], commit->id);
    if (rc == BOUGH_OK)
        rc = drop_contents(catalog, commit);
    return rc ? rc : commit_save(catalog, commit);
}

int commit_erase(struct catalog *catalog, struct commit *commit)
{
    int rc = drop_contents(catalog, commit);
    if (rc == BOUGH_OK)
        rc = history_delete(catalog, row_of(TABLE_COMMITS, commit->id));
    return rc ? rc : commit_unindex(catalog, commit);
}

int commit_hold(struct catalog *catalog, uint64_t id)
{
    struct commit commit;
    if (id == 0)
        return BOUGH_OK;
    int rc = commit_load(catalog, id, &commit);
    if (rc == BOUGH_OK && commit.kind == COMMIT_PACKED)
        rc = pack_make_whole(catalog, &commit);
    if (rc)
        return rc;
    commit.holds++;
    return commit_save(catalog, &commit);
}

/* ---- Deleting -------------------------------------------------------------------------------- */

/* A walk down from a commit that has lost a hold, through those that nothing else needs. */
struct sweep {
    struct catalog *catalog;
    struct numbers suspects;
    struct bitset unneeded;
    struct bitset survivors; /* the suspects that stay */
};

static int is_needed(const struct sweep *sweep, const struct commit *commit, bool *needed)
{
    uint64_t child = 0;
    int rc = BOUGH_OK;
    *needed = commit->holds > 0;
    while (!*needed && (rc = commit_next_child(sweep->catalog, commit->id, &child)) == BOUGH_OK)
        *needed = !bitset_has(&sweep->unneeded, child);
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* Highest id first, so that each commit comes after all its children. */
static int walk_unneeded(struct sweep *sweep, uint64_t id, bool erase)
{
    int rc = numbers_add(&sweep->suspects, id);
    while (rc == BOUGH_OK && sweep->suspects.count > 0) {
        struct commit commit;
        bool needed;
        rc = commit_load(sweep->catalog, sweep->suspects.items[--sweep->suspects.count], &commit);
        if (rc == BOUGH_OK)
            rc = is_needed(sweep, &commit, &needed);
        if (rc == BOUGH_OK)
            rc = bitset_add(needed ? &sweep->survivors : &sweep->unneeded, commit.id);
        if (rc || needed)
            continue;
        rc = erase ? commit_erase(sweep->catalog, &commit) : BOUGH_OK;
        for (size_t i = 0; i < commit.parent_count && rc == BOUGH_OK; i++)
            rc = numbers_add(&sweep->suspects, commit.parents[i]);
        if (rc == BOUGH_OK && erase)
            rc = catalog_flush_if_needed(sweep->catalog);
    }
    return rc;
}

/* It goes through them twice. Of the commits that are read through those that go, only the
 * survivors are then made whole, and before anything is deleted. */
static int delete_unneeded(struct catalog *catalog, uint64_t id)
{
    const struct bitset empty = {.allocator = catalog_allocator(catalog)};
    struct sweep sweep = {catalog, {.allocator = empty.allocator}, empty, empty};
    int rc = walk_unneeded(&sweep, id, false);
    for (uint64_t survivor = 0;
         rc == BOUGH_OK && bitset_next(&sweep.survivors, survivor + 1, &survivor);) {
        uint64_t carrier;
        rc = pack_find_carrier(catalog, survivor, &carrier);
        if (rc == BOUGH_OK && bitset_has(&sweep.unneeded, carrier))
            rc = pack_lose_carrier(catalog, survivor, carrier);
        if (rc == BOUGH_OK)
            rc = pack_consider(catalog, survivor);
    }
    if (rc == BOUGH_OK)
        rc = walk_unneeded(&sweep, id, true);
    numbers_free(&sweep.suspects);
    bitset_free(&sweep.unneeded);
    bitset_free(&sweep.survivors);
    return rc;
}

int commit_delete_if_unneeded(struct catalog *catalog, uint64_t id)
{
    uint64_t child = 0;
    const int rc = commit_next_child(catalog, id, &child);
    if (rc == BOUGH_NOT_FOUND)
        return delete_unneeded(catalog, id);
    return rc ? rc : pack_consider(catalog, id);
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
    rc = commit_save(catalog, &commit);
    if (rc == BOUGH_OK && commit.holds == 0)
        rc = commit_delete_if_unneeded(catalog, id);
    return rc ? rc : pack_loose(catalog);
}
