/* The three-way step under merge, pick, revert and restore: what "theirs" changed from a base is
 * copied into a worktree, as ordinary writes. It costs what they changed.
 *
 * A bucket that they added is created. One that they dropped goes if no keys remain in it. */
#ifndef CATALOG_MERGE_THREEWAY_H
#define CATALOG_MERGE_THREEWAY_H

#include "catalog/history/revision.h"

struct threeway {
    struct worktree *ours;
    struct revision base;
    struct revision theirs;
    const char *bucket; /* only this one, unless NULL */

    /* With no options, a conflict leaves a mark that equals no value: for a virtual base. */
    const bough_merge_options *options;
    bool swapped; /* the worktree is the source, and theirs the target */

    uint64_t taken; /* keys that only they had changed */
    uint64_t agreed;
    uint64_t conflicts;
};

/* Every worktree must have been stored, and `base` may be the worktree's own directory. After a
 * failure, a savepoint from before must be undone. */
int threeway_run(struct threeway *threeway);

#endif
