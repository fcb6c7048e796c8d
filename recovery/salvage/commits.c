#include "recovery/salvage/commits.h"

#include "catalog/history/lifetime.h"
#include "recovery/salvage/chains.h"
#include "recovery/salvage/new_catalog.h"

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

/* Gives a commit that stands in for a lost one a uid, and the time and branch of `like`. */
static int fill_placeholder(struct catalog *catalog, const struct commit *like,
                            struct commit *commit)
{
    commit->time = like->time;
    commit->clock = like->clock;
    commit->owner = like->owner;
    return new_catalog_generate_uid(catalog, commit->id, commit->uid);
}

/* Adds a stub for a parent that is lost. */
static int provide_parent(struct salvage *salvage, const struct noted_commit *child, size_t index)
{
    const uint64_t id = child->commit.parents[index];
    struct commit stub = {.id = id};
    bool has;
    int rc = new_catalog_has(&salvage->catalog, TABLE_COMMITS, id, &has);
    if (rc || has)
        return rc;
    rc = fill_placeholder(&salvage->catalog, &child->commit, &stub);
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

/* The commit that a snapshot of the new store grew from; 0 if there is none. */
static int find_grown_from(struct catalog *catalog, uint64_t epoch, uint64_t *base, uint64_t *id)
{
    struct snapshot snapshot;
    const int rc = snapshot_load(catalog, epoch, &snapshot);
    *base = snapshot.base;
    return rc ? rc : new_catalog_commit_under(catalog, snapshot.base, id);
}

/* Gives a whole commit that has lost its row the one that its snapshot grew from as a parent, which
 * is most often the true one. */
static int guess_parent(struct salvage *salvage, struct noted_commit *noted)
{
    struct commit *commit = &noted->commit;
    struct noted_snapshot old;
    uint64_t base;
    int rc = notes_get(&salvage->notes, note_of(NOTE_SNAPSHOT, commit->snapshot), &old, sizeof old);
    if (rc == BOUGH_OK)
        rc = find_grown_from(&salvage->catalog, commit->snapshot, &base, commit->parents);
    if (rc)
        return rc;
    noted->branches |= old.branches;
    commit->parent_count =
        base == old.snapshot.base && commit->parents[0] > 0 && commit->parents[0] < commit->id;
    return BOUGH_OK;
}

static int replace_row(struct salvage *salvage, struct noted_commit *noted)
{
    struct catalog *catalog = &salvage->catalog;
    struct commit *commit = &noted->commit;
    const int64_t created = catalog->roots.created;
    struct commit parent = {.time = created, .clock = created, .owner = FIRST_BRANCH};
    int rc = noted->whole && commit->parent_count == 0 ? guess_parent(salvage, noted) : BOUGH_OK;
    if (rc == BOUGH_OK && commit->parent_count > 0)
        rc = commit_get(catalog, commit->parents[0], &parent);
    return rc != BOUGH_OK && rc != BOUGH_NOT_FOUND ? rc
                                                   : fill_placeholder(catalog, &parent, commit);
}

static int add_stub(struct salvage *salvage, struct noted_commit *noted, struct affected affected)
{
    int rc =
        noted->commit.kind == COMMIT_STUB
            ? BOUGH_OK
            : report_loss(salvage, affected, "a commit's data is lost: it now reads as pruned");
    if (rc == BOUGH_OK)
        rc = provide_parents(salvage, noted, MAX_PARENTS);
    return rc ? rc : save_stub(&salvage->catalog, &noted->commit);
}

static int add_with_data(struct salvage *salvage, struct noted_commit *noted)
{
    struct catalog *catalog = &salvage->catalog;
    struct commit *commit = &noted->commit;
    const uint64_t last_commit = catalog->roots.last_commit;
    bough_slice message = {0};
    uint64_t base;
    uint64_t grown_from = 0;
    commit->kind = noted->whole ? COMMIT_WHOLE : COMMIT_PACKED;
    commit->holds = 0;
    commit->too_different &= noted->whole && !noted->linked;
    int rc = provide_parents(salvage, noted, 2);
    if (rc == BOUGH_OK && !catalog_packs(catalog))
        rc = find_grown_from(catalog, commit->snapshot, &base, &grown_from);
    if (rc == BOUGH_OK)
        rc = new_catalog_make_uid_unique(catalog, commit->uid);
    if (rc == BOUGH_OK)
        rc = chains_add_commit(salvage, noted);
    if (rc == BOUGH_OK)
        rc = notes_get_bytes(&salvage->notes, note_of(NOTE_MESSAGE, commit->id), &message);
    if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
        return rc;
    /* Only the last commit's row is appended, which is what fills the leaves. */
    catalog->roots.last_commit = commit->id;
    rc = commit_add_rows(catalog, commit, message,
                         commit->parent_count > 0 && commit->parents[0] == grown_from);
    catalog->roots.last_commit = last_commit;
    return rc;
}

static int add_commit(void *context, struct note_key key, void *value)
{
    struct salvage *salvage = context;
    struct noted_commit *noted = value;
    const bool has_data = noted->whole || noted->reached;
    int rc = noted->made_up ? replace_row(salvage, noted) : BOUGH_OK;
    const struct affected affected = {.branches = noted->branches, .commit = key.first};
    if (rc == BOUGH_OK && noted->made_up && has_data)
        rc = report_loss(salvage, affected,
                         "a commit keeps its data, but its uid, time and parents are lost");
    if (rc == BOUGH_OK)
        rc = has_data ? add_with_data(salvage, noted) : add_stub(salvage, noted, affected);
    return rc ? rc : catalog_flush_if_needed(&salvage->catalog);
}

/* In format 2 a stub cannot share its uid with a later commit, since the uids of its neighbours may
 * be found through it. So it gets another before any row is written. */
static int take_uid_from_stub(void *context, struct note_key key, void *value)
{
    struct salvage *salvage = context;
    const struct noted_commit *noted = value;
    const uint8_t *uid = noted->commit.uid;
    const struct note_key uid_key = {NOTE_STUB_UID, load64(uid), load64(uid + 8)};
    struct noted_commit stub;
    uint64_t id;
    int rc = notes_get(&salvage->notes, uid_key, &id, sizeof id);
    if (rc == BOUGH_OK)
        rc = noted_commit_get(salvage, id, &stub);
    if (rc == BOUGH_OK)
        rc = new_catalog_generate_uid(&salvage->catalog, id, stub.commit.uid);
    if (rc == BOUGH_OK)
        rc = noted_commit_save(salvage, &stub);
    if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
        return rc;
    return noted->commit.kind == COMMIT_STUB
               ? notes_put(&salvage->notes, uid_key, &key.first, sizeof key.first)
               : BOUGH_OK;
}

int commits_rebuild(struct salvage *salvage)
{
    struct notes *notes = &salvage->notes;
    struct noted_commit noted;
    const int rc = catalog_packs(&salvage->catalog)
                       ? notes_visit(notes, NOTE_COMMIT, FORWARD, &noted, sizeof noted,
                                     take_uid_from_stub, salvage)
                       : BOUGH_OK;
    return rc ? rc
              : notes_visit(notes, NOTE_COMMIT, FORWARD, &noted, sizeof noted, add_commit, salvage);
}
