#include "recovery/salvage/rewind.h"

#include "catalog/history/changes.h"
#include "catalog/packed/chain.h"
#include "recovery/salvage/undo_apply.h"

struct rewinder {
    struct salvage *salvage;
    struct undo_applier *applier;
};

/* A walk back along one chain. */
struct chain_walk {
    struct worktree worktree;
    struct noted_commit at; /* the commit whose data that has */
    uint64_t anchor;
    bool anchor_damaged;
    uint64_t newest; /* of the packed commits since the anchor, in this chain; or 0 */
    unsigned depth;  /* how many carriers lie above */
};

static int start_from_snapshot(struct salvage *salvage, struct chain_walk *walk)
{
    const uint64_t epoch = walk->at.commit.snapshot;
    struct noted_snapshot noted = {0};
    const int rc = notes_get(&salvage->notes, note_of(NOTE_SNAPSHOT, epoch), &noted, sizeof noted);
    walk->anchor = walk->at.commit.id;
    walk->anchor_damaged = noted.lacks_keys;
    return rc ? rc : snapshot_check_out(&walk->worktree, epoch);
}

/* Ends a stretch of packed commits. */
static int report_stretch(struct salvage *salvage, struct chain_walk *walk)
{
    const uint64_t newest = walk->newest;
    const struct affected affected = {.branches = walk->at.branches, .commit = walk->at.commit.id};
    walk->newest = 0;
    if (newest == 0 || !walk->anchor_damaged)
        return BOUGH_OK;
    return report_loss(salvage, affected,
                       "the packed commits from this one to %" PRIu64
                       " are read through commit %" PRIu64
                       ": where they had the same values, they lack what it lacks",
                       newest, walk->anchor);
}

/* Whether the worktree has just the buckets and keys of a snapshot. */
static int matches_snapshot(struct worktree *worktree, uint64_t epoch, bool *matches)
{
    struct changes *changes = NULL;
    struct snapshot snapshot;
    int rc = snapshot_load(worktree->catalog, epoch, &snapshot);
    if (rc == BOUGH_OK)
        rc = changes_open(worktree->catalog, NULL, &changes);
    if (rc == BOUGH_OK)
        rc = changes_start(changes, revision_of_directory(worktree->branch.directory),
                           revision_of_directory(snapshot.directory));
    *matches = true;
    while (rc == BOUGH_OK && *matches && (rc = changes_next(changes)) == BOUGH_OK)
        *matches =
            !changes_on_key(changes) && changes->old_bucket.tree.id == changes->new_bucket.tree.id;
    changes_close(changes);
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* An undo to a whole commit is kept only if it leads to just what that commit has saved. */
static int step_back(struct rewinder *rewinder, struct chain_walk *walk, struct link *link)
{
    struct salvage *salvage = rewinder->salvage;
    struct noted_commit parent;
    int rc = noted_commit_get(salvage, link->parent, &parent);
    if (rc == BOUGH_OK && parent.whole)
        rc = report_stretch(salvage, walk);
    if (rc == BOUGH_OK)
        rc = undo_apply(rewinder->applier, &walk->worktree, link, &parent);
    if (rc)
        return rc;
    link->kept = !parent.whole;
    if (parent.whole && link->extends)
        rc = matches_snapshot(&walk->worktree, parent.commit.snapshot, &link->kept);
    parent.reached = true;
    parent.linked = link->kept;
    walk->at = parent;
    if (rc == BOUGH_OK && parent.whole)
        rc = start_from_snapshot(salvage, walk);
    else if (walk->newest == 0)
        walk->newest = link->parent;
    if (rc == BOUGH_OK)
        rc = noted_commit_save(salvage, &parent);
    if (rc == BOUGH_OK)
        rc = link_save(salvage, link);
    return rc ? rc : copy_count_page(&salvage->progress);
}

static int walk_chain(struct rewinder *rewinder, struct chain_walk *walk);

/* Frees the worktree's own pages. */
static int end_walk(struct chain_walk *walk, int rc)
{
    if (rc == BOUGH_OK)
        rc = snapshot_check_out(&walk->worktree, 0);
    worktree_close(&walk->worktree);
    return rc;
}

/* Walks a chain that the commit carries, in a second worktree. With the epoch closed, that one can
 * share the first's pages as if they were a snapshot's. */
static int walk_carried(struct rewinder *rewinder, const struct chain_walk *from, struct link *link)
{
    struct catalog *catalog = &rewinder->salvage->catalog;
    struct edit *edit = &catalog->editor->edit;
    if (from->depth == MAX_CHAIN_HEIGHT)
        return BOUGH_OK;
    struct chain_walk *walk = memory_allocate(catalog_allocator(catalog), sizeof *walk);
    if (!walk)
        return error_no_memory();
    *walk = *from;
    walk->worktree.branch.base = edit->epoch;
    walk->newest = 0;
    walk->depth++;
    worktree_open(&walk->worktree, catalog);
    int rc = edit_advance(edit);
    if (rc == BOUGH_OK)
        rc = step_back(rewinder, walk, link);
    rc = end_walk(walk, rc ? rc : walk_chain(rewinder, walk));
    memory_release(catalog_allocator(catalog), walk);
    return rc;
}

static int walk_chain(struct rewinder *rewinder, struct chain_walk *walk)
{
    for (;;) {
        struct link link = {.undo = {.commit = walk->at.commit.id}};
        struct link extension = {0};
        int rc = BOUGH_OK;
        while (rc == BOUGH_OK && (rc = link_next(rewinder->salvage, &link)) == BOUGH_OK) {
            if (link.extends)
                extension = link;
            else
                rc = walk_carried(rewinder, walk, &link);
        }
        if (rc != BOUGH_NOT_FOUND)
            return rc;
        if (!extension.extends)
            return report_stretch(rewinder->salvage, walk);
        rc = step_back(rewinder, walk, &extension);
        if (rc)
            return rc;
    }
}

static int walk_from_anchor(void *context, struct note_key key, void *value)
{
    struct rewinder *rewinder = context;
    struct salvage *salvage = rewinder->salvage;
    const struct noted_commit *noted = value;
    struct link link = {.undo = {.commit = key.first}};
    int rc = noted->whole && !noted->reached ? link_next(salvage, &link) : BOUGH_NOT_FOUND;
    if (rc)
        return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
    struct chain_walk walk = {.at = *noted};
    worktree_open(&walk.worktree, &salvage->catalog);
    rc = start_from_snapshot(salvage, &walk);
    return end_walk(&walk, rc ? rc : walk_chain(rewinder, &walk));
}

/* Newest first, so that a walk goes on through the whole commits that it meets. */
int rewind_history(struct salvage *salvage)
{
    struct rewinder rewinder = {.salvage = salvage};
    struct noted_commit noted;
    if (!catalog_packs(&salvage->catalog))
        return BOUGH_OK;
    int rc = undo_applier_open(salvage, &rewinder.applier);
    if (rc == BOUGH_OK)
        rc = notes_visit(&salvage->notes, NOTE_COMMIT, BACKWARD, &noted, sizeof noted,
                         walk_from_anchor, &rewinder);
    undo_applier_close(rewinder.applier);
    return rc;
}
