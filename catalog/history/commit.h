/* The records of commits.
 *
 * 1. A commit's id is greater than its parents', so descending ids are a topological order.
 * 2. It stays while a branch's head or a tag holds it, or it has a child.
 * 3. A pruned commit is a stub: it keeps its place in the graph, and has no snapshot or message.
 * 4. A line is a run of commits, each the first parent of the next, made on one branch, whose
 *    snapshots grew from one another and whose times do not go back. */
#ifndef CATALOG_HISTORY_COMMIT_H
#define CATALOG_HISTORY_COMMIT_H

#include "catalog/worktree.h"

enum { MAX_PARENTS = 8 }; /* only a stub has more than two */

struct commit {
    uint64_t id;
    uint8_t uid[BOUGH_UID_SIZE];
    int64_t time;
    int64_t clock; /* as it read, believed or not */
    uint64_t snapshot;
    uint64_t holds;
    uint64_t depth;      /* along first parents; 1 for a root */
    uint64_t line;       /* the id of the line's first commit */
    uint64_t owner;      /* the id of the branch that it was made on */
    uint64_t side_depth; /* a stub's forgotten commits off its first parents lie no lower; or 0 */
    bool pruned;
    /* It, or a commit folded into it, came in a bundle as a stub, a merge or the child of a stub:
     * only so can a commit that some store has forgotten be in the graph twice. */
    bool foreign;
    bool doubled; /* by a merge's named base, a stub here stands for it too */
    size_t parent_count;
    uint64_t parents[MAX_PARENTS];
};

bool commit_decode(uint64_t id, struct cell cell, struct commit *commit);
struct row commit_uid_row(const uint8_t uid[BOUGH_UID_SIZE]);

/* Leaves a uid that no commit has as it is, and else changes it to such a one. */
int commit_make_uid_unique(struct catalog *catalog, uint8_t uid[BOUGH_UID_SIZE]);

/* For an id that the catalog itself gave: it may be a stub, and must be there. */
int commit_load(struct catalog *catalog, uint64_t id, struct commit *commit);

/* For an id from outside. BOUGH_NOT_FOUND, or BOUGH_PRUNED. */
int commit_find(struct catalog *catalog, uint64_t id, struct commit *commit);

/* BOUGH_PRUNED for a stub. */
int commit_check_whole(const struct commit *commit);

/* The same for an id, which may be 0. */
int commit_check_kept(struct catalog *catalog, uint64_t id);

/* The epoch of its snapshot; 0 for id 0. BOUGH_PRUNED. */
int commit_snapshot(struct catalog *catalog, uint64_t id, uint64_t *epoch);

/* The result points into `commit` and `message`. */
int commit_describe(struct catalog *catalog, const struct commit *commit, struct buffer *message,
                    bough_commit *described);

int commit_save(struct catalog *catalog, const struct commit *commit);

/* Makes a commit of a stored worktree. The caller sets the uid, the two times, the holds, the owner
 * and the parents; `grew` says that the worktree grew from the first parent's snapshot. */
int commit_add(struct worktree *worktree, struct commit *commit, bough_slice message, bool grew);

/* Adds a stub from another store, as a line of its own. The caller also sets its depth. */
int commit_add_stub(struct catalog *catalog, struct commit *stub);

/* Enters or removes the commit as its parents' child. */
int commit_link(struct catalog *catalog, const struct commit *commit);
int commit_unlink(struct catalog *catalog, const struct commit *commit);

/* Makes it a stub. */
int commit_strip(struct catalog *catalog, struct commit *commit);

/* Removes its rows, whatever refers to it. */
int commit_erase(struct catalog *catalog, struct commit *commit);

/* Both allow id 0. Releasing deletes what nothing needs any more, and may flush. */
int commit_hold(struct catalog *catalog, uint64_t id);
int commit_release(struct catalog *catalog, uint64_t id);

#endif
