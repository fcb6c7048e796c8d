#include "catalog/history/snapshot.h"

#include "pager/base/error.h"

enum { SNAPSHOT_NUMBERS = 2 };

bool snapshot_decode(uint64_t epoch, struct cell cell, struct snapshot *snapshot)
{
    uint64_t numbers[SNAPSHOT_NUMBERS];
    struct ref directory;
    if (!fields_decode(cell, &directory, numbers, SNAPSHOT_NUMBERS))
        return false;
    *snapshot = (struct snapshot){epoch, directory, numbers[0], numbers[1]};
    return snapshot->base < epoch && epoch < EPOCH_LIMIT && ref_birth(directory) <= epoch;
}

int snapshot_load(struct catalog *catalog, uint64_t epoch, struct snapshot *snapshot)
{
    struct cell cell;
    *snapshot = (struct snapshot){0};
    if (epoch == 0)
        return BOUGH_OK;
    const int rc = history_get(catalog, row_of(TABLE_SNAPSHOTS, epoch), &cell);
    if (rc == BOUGH_NOT_FOUND || (rc == BOUGH_OK && !snapshot_decode(epoch, cell, snapshot)))
        return catalog_damaged("snapshot %" PRIu64 " is missing or makes no sense", epoch);
    return rc;
}

static int save(struct catalog *catalog, const struct snapshot *snapshot)
{
    const uint64_t numbers[SNAPSHOT_NUMBERS] = {snapshot->base, snapshot->commit};
    struct fields_buffer storage;
    return history_put(catalog, row_of(TABLE_SNAPSHOTS, snapshot->epoch),
                       fields_encode(&storage, &snapshot->directory, numbers, SNAPSHOT_NUMBERS));
}

static int move_heir(struct catalog *catalog, uint64_t heir, uint64_t from, uint64_t to)
{
    const int rc = from ? history_delete(catalog, row_of_pair(TABLE_HEIRS, from, heir)) : BOUGH_OK;
    if (rc || to == 0)
        return rc;
    return history_put(catalog, row_of_pair(TABLE_HEIRS, to, heir), (struct cell){0});
}

static int rebase_worktree(struct worktree *worktree, uint64_t base)
{
    struct branch *branch = &worktree->branch;
    const uint64_t old_base = branch->base;
    branch->base = base;
    worktree->unsaved = true;
    worktree_forget(worktree);
    if (branch->id == 0)
        return BOUGH_OK;
    const int rc = move_heir(worktree->catalog, HEIR_BRANCH + branch->id, old_base, base);
    return rc ? rc : worktree_store(worktree);
}

int snapshot_take(struct worktree *worktree, uint64_t commit)
{
    struct catalog *catalog = worktree->catalog;
    struct edit *edit = &catalog->editor->edit;
    const struct snapshot snapshot = {edit->epoch, worktree->branch.directory,
                                      worktree->branch.base, commit};
    int rc = edit_advance(edit);
    if (rc == BOUGH_OK)
        rc = save(catalog, &snapshot);
    if (rc == BOUGH_OK)
        rc = move_heir(catalog, snapshot.epoch, 0, snapshot.base);
    return rc ? rc : rebase_worktree(worktree, snapshot.epoch);
}

static int hand_over_to_snapshot(struct catalog *catalog, const struct snapshot *dropped,
                                 uint64_t epoch)
{
    struct snapshot heir;
    int rc = snapshot_load(catalog, epoch, &heir);
    if (rc == BOUGH_OK && heir.base != dropped->epoch)
        rc = catalog_damaged("snapshot %" PRIu64 " has the wrong base", epoch);
    if (rc == BOUGH_OK)
        rc = editor_release_unshared(catalog->editor, dropped->directory, dropped->base,
                                     heir.directory, dropped->epoch);
    heir.base = dropped->base;
    if (rc == BOUGH_OK)
        rc = save(catalog, &heir);
    return rc ? rc : move_heir(catalog, epoch, dropped->epoch, dropped->base);
}

static int hand_over_to_worktree(const struct snapshot *dropped, struct worktree *heir)
{
    if (heir->branch.base != dropped->epoch)
        return catalog_damaged("a branch has the wrong base");
    const int rc = editor_release_unshared(heir->catalog->editor, dropped->directory, dropped->base,
                                           heir->branch.directory, dropped->epoch);
    return rc ? rc : rebase_worktree(heir, dropped->base);
}

static int hand_over_to_branch(struct catalog *catalog, const struct snapshot *dropped, uint64_t id)
{
    struct worktree *open = id > 0 ? catalog_worktree(catalog, id) : NULL;
    if (open)
        return hand_over_to_worktree(dropped, open);
    struct worktree heir;
    int rc = branch_load_by_id(catalog, id, &heir.branch);
    if (rc)
        return rc == BOUGH_NOT_FOUND ? catalog_damaged("a snapshot's heir is missing") : rc;
    worktree_open(&heir, catalog);
    rc = hand_over_to_worktree(dropped, &heir);
    worktree_close(&heir);
    return rc;
}

static int drop(struct catalog *catalog, const struct snapshot *snapshot, uint64_t heir)
{
    int rc = history_delete(catalog, row_of(TABLE_SNAPSHOTS, snapshot->epoch));
    if (rc == BOUGH_OK)
        rc = move_heir(catalog, snapshot->epoch, snapshot->base, 0);
    if (rc)
        return rc;
    if (heir == 0)
        return editor_release(catalog->editor, snapshot->directory, snapshot->base);
    return heir >= HEIR_BRANCH ? hand_over_to_branch(catalog, snapshot, heir - HEIR_BRANCH)
                               : hand_over_to_snapshot(catalog, snapshot, heir);
}

/* Drops the snapshot if it has no reason to stay, and its bases as they lose theirs. */
static int tidy(struct catalog *catalog, uint64_t epoch)
{
    while (epoch != 0) {
        struct snapshot snapshot;
        unsigned heirs;
        uint64_t heir;
        int rc = snapshot_load(catalog, epoch, &snapshot);
        if (rc || snapshot.commit != 0)
            return rc || !catalog_packs(catalog) ? rc
                                                 : numbers_add(&catalog->loose, snapshot.commit);
        rc = history_count_pairs(catalog, TABLE_HEIRS, epoch, &heirs, &heir);
        if (rc == BOUGH_OK && heirs < 2)
            rc = drop(catalog, &snapshot, heir);
        if (rc || heirs > 0)
            return rc;
        epoch = snapshot.base;
    }
    return BOUGH_OK;
}

int snapshot_unname(struct catalog *catalog, uint64_t epoch)
{
    struct snapshot snapshot;
    unsigned heirs;
    uint64_t heir;
    int rc = snapshot_load(catalog, epoch, &snapshot);
    if (rc == BOUGH_OK)
        rc = history_count_pairs(catalog, TABLE_HEIRS, epoch, &heirs, &heir);
    if (rc)
        return rc;
    snapshot.commit = 0;
    if (heirs > 1)
        return save(catalog, &snapshot);
    rc = drop(catalog, &snapshot, heir);
    return rc || heirs > 0 ? rc : tidy(catalog, snapshot.base);
}

int snapshot_check_out(struct worktree *worktree, uint64_t epoch)
{
    struct catalog *catalog = worktree->catalog;
    struct branch *branch = &worktree->branch;
    const uint64_t old_base = branch->base;
    struct snapshot snapshot;
    int rc = snapshot_load(catalog, epoch, &snapshot);
    if (rc == BOUGH_OK)
        rc = editor_release(catalog->editor, branch->directory, old_base);
    if (rc)
        return rc;
    branch->directory = snapshot.directory;
    rc = rebase_worktree(worktree, epoch);
    return rc || branch->id == 0 ? rc : tidy(catalog, old_base);
}
