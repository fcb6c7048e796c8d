#include "recovery/salvage/snapshots.h"

#include "recovery/salvage/state_copy.h"

struct snapshot_builder {
    struct salvage *salvage;
    struct worktree worktree;
};

/* The commit that links_find has given this snapshot, or 0. */
static int find_commit(struct salvage *salvage, const struct snapshot *snapshot, uint64_t *id)
{
    struct noted_commit noted;
    const int rc = noted_commit_get(salvage, snapshot->commit, &noted);
    *id = rc == BOUGH_OK && noted.whole && noted.commit.snapshot == snapshot->epoch
              ? snapshot->commit
              : 0;
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* If the base is lost, the worktree stays on the previous snapshot, which probably shares much with
 * this one. */
static int copy_data(struct snapshot_builder *builder, struct noted_snapshot *noted)
{
    struct salvage *salvage = builder->salvage;
    const struct snapshot *snapshot = &noted->snapshot;
    const struct original_state original = {
        .directory = snapshot->directory,
        .unknown = noted->made_up,
        .snapshot = snapshot->epoch,
        .affected = {.branches = noted->branches, .commit = snapshot->commit}};
    const uint64_t losses = salvage->losses;
    struct noted_snapshot base = {0};
    int rc = notes_get(&salvage->notes, note_of(NOTE_SNAPSHOT, snapshot->base), &base, sizeof base);
    if (rc == BOUGH_OK || (rc == BOUGH_NOT_FOUND && snapshot->base == 0 && !noted->made_up))
        rc = snapshot_check_out(&builder->worktree, snapshot->base);
    if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
        return rc;
    rc = noted->made_up
             ? report_loss(salvage, original.affected,
                           "a commit's buckets are lost, but for what later versions share")
             : BOUGH_OK;
    if (rc == BOUGH_OK)
        rc = state_copy(salvage, &builder->worktree, &original);
    noted->lacks_keys = base.lacks_keys || salvage->losses > losses;
    return rc;
}

static int add_snapshot(void *context, struct note_key key, void *value)
{
    struct snapshot_builder *builder = context;
    struct salvage *salvage = builder->salvage;
    struct noted_snapshot *noted = value;
    uint64_t commit = 0;
    salvage->catalog.editor->edit.epoch = key.first;
    int rc = copy_data(builder, noted);
    if (rc == BOUGH_OK)
        rc = find_commit(salvage, &noted->snapshot, &commit);
    if (rc == BOUGH_OK)
        rc = snapshot_take(&builder->worktree, commit);
    return rc ? rc : notes_put(&salvage->notes, key, noted, sizeof *noted);
}

int snapshots_rebuild(struct salvage *salvage)
{
    struct snapshot_builder builder = {.salvage = salvage};
    struct noted_snapshot noted;
    worktree_open(&builder.worktree, &salvage->catalog);
    const int rc = notes_visit(&salvage->notes, NOTE_SNAPSHOT, FORWARD, &noted, sizeof noted,
                               add_snapshot, &builder);
    worktree_close(&builder.worktree);
    return rc;
}
