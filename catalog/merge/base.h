/* The base of a merge: the best common ancestor of the two sides.
 *
 * Two branches that have merged each other crosswise have several, and taking just one would lose
 * edits. They are merged into a virtual base, oldest first. Each of those merges needs a base of
 * its own, which is found in the same way. */
#ifndef CATALOG_MERGE_BASE_H
#define CATALOG_MERGE_BASE_H

#include "catalog/history/revision.h"

/* The bases of bases can be thousands deep, so they form a stack on the heap instead of recursion.
 */
struct merge_base {
    struct worktree worktree; /* a scratch tree, used only if there are several commits */
    struct numbers commits;   /* the best common ancestors */
    size_t merged;            /* how many of them are in the worktree so far */
    struct merge_base *next;  /* in the stack, the base that is waiting for this one */
};

/* BOUGH_PRUNED. After any failure, a savepoint from before must be undone. */
int merge_base_make(struct catalog *catalog, uint64_t ours, uint64_t theirs, bool by_lines,
                    struct merge_base **base);

/* The empty state if the two sides have no common ancestor. */
int merge_base_revision(const struct merge_base *base, struct revision *revision);

/* Retires its pages if `rc` is BOUGH_OK, and frees it. Returns `rc` or its own failure. */
int merge_base_drop(struct merge_base *base, int rc);

#endif
