/* What is done to branches and tags. Every worktree must have been stored. Each call refuses before
 * it changes anything, and may flush. */
#ifndef CATALOG_HISTORY_BRANCH_H
#define CATALOG_HISTORY_BRANCH_H

#include "catalog/history/replay_rules.h"

/* What a new commit takes from outside. The log records it, so that replay makes the same. */
struct stamp {
    uint8_t uid[BOUGH_UID_SIZE];
    int64_t clock;
    bool seeded; /* the uid is left to branch_commit. A handle with a seed writes no log */
};

/* For the worktree's next commit. */
int stamp_draw(struct worktree *worktree, struct stamp *stamp);

struct commit_request {
    struct stamp stamp;
    bough_slice message;
    uint64_t merged; /* a second parent, or 0 */
    bool swapped;    /* the worktree grew from that one's snapshot */
    enum rules rules;
};

/* Commits the worktree to its branch, changed or not, and applies retention. */
int branch_commit(struct worktree *worktree, const struct commit_request *request);

int branch_has_changes(struct catalog *catalog, const struct branch *branch, bool *has_changes);

/* BOUGH_UNCOMMITTED if it has. */
int branch_check_committed(struct catalog *catalog, const struct branch *branch);

/* `source` is a revision. */
int branch_create(struct catalog *catalog, bough_slice name, const struct branch *source,
                  int64_t created);

/* BOUGH_INVALID for the main branch and one that is open. */
int branch_check_deletable(struct catalog *catalog, const struct branch *branch);
int branch_delete(struct catalog *catalog, bough_slice name);

int branch_rename(struct catalog *catalog, bough_slice name, bough_slice new_name);

/* Drops uncommitted work, and moves the head to a commit or to 0. */
int branch_reset(struct worktree *worktree, uint64_t commit);

int tag_create(struct catalog *catalog, bough_slice name, uint64_t commit);
int tag_delete(struct catalog *catalog, bough_slice name);

#endif
