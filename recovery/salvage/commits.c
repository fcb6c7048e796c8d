#include "recovery/salvage/commits.h"

#include "catalog/history/lifetime.h"
#include "recovery/salvage/new_catalog.h"
#include "recovery/salvage/state_copy.h"

struct commit_builder {
    struct salvage *salvage;
    struct worktree worktree;
    uint64_t last_commit; /* the highest id rebuilt so far */
};

/* Adds a stub, whose parents must be in the new store. The catalog gives out the id after its last,
 * so the counter is set back for a moment to get the old id. */
static int save_stub(struct catalog *catalog, struct commit *stub)
{
    struct roots *roots = &catalog->roots;
    const struct roots before = *roots;
    int rc = new_catalog_make_uid_unique(catalog, stub->uid);
    stub->holds = 0;
    stub->depth = min64(stub->depth, stub->id);
    roots->last_commit = stub->id - 1;
    if (rc == BOUGH_OK)
        rc = commit_add_stub(catalog, stub);
    roots->last_commit = before.last_commit;
    roots->last_pruned = max64(roots->last_pruned, before.last_pruned);
    return rc;
}

/* A commit to stand in for a lost one, with the time and branch of `like`. */
static int make_placeholder(struct catalog *catalog, uint64_t id, const struct commit *like,
                            struct commit *commit)
{
    *commit =
        (struct commit){.id = id, .time = like->time, .clock = like->clock, .owner = like->owner};
    return new_catalog_generate_uid(catalog, id, commit->uid);
}

/* Adds a stub for a parent that is lost. */
static int provide_parent(struct salvage *salvage, const struct noted_commit *child, size_t index)
{
    const uint64_t id = child->commit.parents[index];
    struct commit stub;
    bool has;
    int rc = new_catalog_has(&salvage->catalog, TABLE_COMMITS, id, &has);
    if (rc || has)
        return rc;
    rc = make_placeholder(&salvage->catalog, id, &child->commit, &stub);
    stub.depth = index == 0 ? child->commit.depth - 1 : 1;
    if (rc == BOUGH_OK)
        rc = save_stub(&salvage->catalog, &stub);
    return rc ? rc
              : report_loss(salvage, ((struct affected){.branches = child->branches, .commit = id}),
                            "a commit is lost, and with it the way to its parents");
}

/* Cuts the commit's parents down to at most `most` different ones, and sees that the new store has
 * each. */
static int provide_parents(struct salvage *salvage, struct noted_commit *noted, size_t most)
{
    struct commit *commit = &noted->commit;
    const size_t count = commit->parent_count;
    int rc = BOUGH_OK;
    commit->parent_count = 0;
    for (size_t i = 0; i < count && commit->parent_count < most && rc == BOUGH_OK; i++) {
        size_t known = 0;
        while (commit->parents[known] != commit->parents[i])
            known++;
        if (known < commit->parent_count)
            continue;
        commit->parents[commit->parent_count] = commit->parents[i];
        rc = provide_parent(salvage, noted, commit->parent_count++);
    }
    return rc;
}

static int add_stub(struct salvage *salvage, struct noted_commit *noted)
{
    const struct affected affected = {.branches = noted->branches, .commit = noted->commit.id};
    int rc =
        noted->commit.kind == COMMIT_STUB
            ? BOUGH_OK
            : report_loss(salvage, affected, "a commit's data is lost: it now reads as pruned");
    if (rc == BOUGH_OK)
        rc = provide_parents(salvage, noted, MAX_PARENTS);
    if (rc == BOUGH_OK)
        rc = save_stub(&salvage->catalog, &noted->commit);
    return rc ? rc : catalog_flush_if_needed(&salvage->catalog);
}

/* Adds a stub for each noted commit below `id` that has not been rebuilt. Ids and epochs rise
 * together, so no later snapshot can be theirs. */
static int add_stubs_before(struct commit_builder *builder, uint64_t id)
{
    struct note_key key = note_of(NOTE_COMMIT, builder->last_commit);
    for (;;) {
        struct noted_commit noted;
        int rc = notes_step(&builder->salvage->notes, &key, FORWARD, &noted, sizeof noted);
        if (rc || key.first >= id)
            return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
        builder->last_commit = key.first;
        rc = add_stub(builder->salvage, &noted);
        if (rc)
            return rc;
    }
}

/* Makes up the commit of a snapshot that has lost it. Its parent is `ancestor`, the commit that the
 * snapshot grew from, which is most often the true parent. */
static int replace_commit(struct salvage *salvage, const struct noted_snapshot *named,
                          uint64_t ancestor, struct noted_commit *noted)
{
    struct catalog *catalog = &salvage->catalog;
    const uint64_t id = named->snapshot.commit;
    const int64_t created = catalog->roots.created;
    struct commit parent = {.time = created, .clock = created, .owner = FIRST_BRANCH};
    int rc = ancestor > 0 ? commit_load(catalog, ancestor, &parent) : BOUGH_OK;
    if (rc == BOUGH_OK)
        rc = make_placeholder(catalog, id, &parent, &noted->commit);
    noted->commit.parents[0] = ancestor;
    noted->commit.parent_count = ancestor > 0;
    noted->branches = named->branches;
    return rc ? rc
              : report_loss(salvage, ((struct affected){.branches = named->branches, .commit = id}),
                            "a commit keeps its data, but its uid, time and parents are lost");
}

static int add_commit(struct commit_builder *builder, const struct noted_snapshot *named)
{
    struct salvage *salvage = builder->salvage;
    struct catalog *catalog = &salvage->catalog;
    const uint64_t id = named->snapshot.commit;
    struct noted_commit noted;
    bough_slice message = {0};
    uint64_t grown_from;
    int rc = new_catalog_commit_under(catalog, builder->worktree.branch.base, &grown_from);
    if (rc == BOUGH_OK)
        rc = notes_get(&salvage->notes, note_of(NOTE_COMMIT, id), &noted, sizeof noted);
    if (rc == BOUGH_NOT_FOUND) {
        const bool on_own_base = builder->worktree.branch.base == named->snapshot.base;
        rc = replace_commit(salvage, named, on_own_base ? grown_from : 0, &noted);
    }
    if (rc == BOUGH_OK)
        rc = provide_parents(salvage, &noted, 2);
    if (rc == BOUGH_OK)
        rc = new_catalog_make_uid_unique(catalog, noted.commit.uid);
    if (rc == BOUGH_OK)
        rc = notes_get_bytes(&salvage->notes, note_of(NOTE_MESSAGE, id), &message);
    if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
        return rc;
    const uint64_t last_commit = catalog->roots.last_commit;
    const bool grew = noted.commit.parent_count > 0 && noted.commit.parents[0] == grown_from;
    catalog->roots.last_commit = id - 1;
    noted.commit.holds = 0;
    rc = commit_add(&builder->worktree, &noted.commit, message, grew);
    catalog->roots.last_commit = last_commit;
    builder->last_commit = id;
    return rc;
}

static int add_snapshot(void *context, struct note_key key, void *value)
{
    struct commit_builder *builder = context;
    struct salvage *salvage = builder->salvage;
    const struct noted_snapshot *noted = value;
    const struct snapshot *snapshot = &noted->snapshot;
    const struct original_state original = {
        .directory = snapshot->directory,
        .snapshot = key.first,
        .affected = {.branches = noted->branches, .commit = snapshot->commit}};
    const bool named = snapshot->commit > builder->last_commit;
    bool has_base = true;
    salvage->catalog.editor->edit.epoch = key.first;
    int rc = named ? add_stubs_before(builder, snapshot->commit) : BOUGH_OK;
    if (rc == BOUGH_OK && snapshot->base > 0)
        rc = new_catalog_has(&salvage->catalog, TABLE_SNAPSHOTS, snapshot->base, &has_base);
    /* If the base is lost, the worktree stays on the previous snapshot, which probably shares much
     * with this one. */
    if (rc == BOUGH_OK && has_base)
        rc = snapshot_check_out(&builder->worktree, snapshot->base);
    if (rc == BOUGH_OK)
        rc = state_copy(salvage, &builder->worktree, &original);
    if (rc == BOUGH_OK)
        rc = named ? add_commit(builder, noted) : snapshot_take(&builder->worktree, 0);
    return rc ? rc : catalog_flush_if_needed(&salvage->catalog);
}

int commits_rebuild(struct salvage *salvage)
{
    struct commit_builder builder = {.salvage = salvage};
    struct noted_snapshot noted;
    worktree_open(&builder.worktree, &salvage->catalog);
    const int rc = notes_visit(&salvage->notes, NOTE_SNAPSHOT, FORWARD, &noted, sizeof noted,
                               add_snapshot, &builder);
    worktree_close(&builder.worktree);
    return rc ? rc : add_stubs_before(&builder, UINT64_MAX);
}
