/* The three-way step under merge, pick, revert and restore. A worktree holds one side, called ours.
 * What the other side, theirs, changed from the base is copied into it as ordinary writes, so the
 * cost is that of their changes.
 *
 * A key that only they changed gets their value. A key that both changed differently is merged by
 * lines if that is asked for and possible, and is a conflict otherwise. A bucket that they added is
 * created. One that they dropped goes if no keys remain in it. */
#ifndef CATALOG_MERGE_THREEWAY_H
#define CATALOG_MERGE_THREEWAY_H

#include "catalog/merge/matching.h"

struct threeway {
    const struct matching *matching; /* with its renames planned */
    struct worktree *worktree;
    enum side ours;     /* the side that the worktree holds */
    const char *bucket; /* only this one, unless NULL */
    bool by_lines;

    /* NULL while several merge bases are merged into one. A conflict then leaves a mark that equals
     * no value. */
    const bough_merge_options *options;

    /* Results, in keys. */
    uint64_t taken;  /* only they had changed it, or its lines merged */
    uint64_t agreed; /* both had changed it alike */
    uint64_t conflicts;
};

/* Every worktree must have been stored, and the base may be the worktree's own directory. After a
 * failure, a savepoint from before must be undone. */
int threeway_run(struct threeway *threeway);

#endif
