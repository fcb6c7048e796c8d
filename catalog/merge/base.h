/* The base of a merge. Where two commits have several best common ancestors, those are merged into
 * one, over a base of their own that is found in the same way. */
#ifndef CATALOG_MERGE_BASE_H
#define CATALOG_MERGE_BASE_H

#include "catalog/history/revision.h"

/* A scratch worktree. Bases of bases are a stack of these, since there may be thousands. */
struct merge_base {
    struct worktree worktree;
    struct numbers commits;
    size_t merged;           /* how many of them */
    struct merge_base *next; /* in the stack, the one that this is made for */
};

/* BOUGH_PRUNED. After any failure, a savepoint from before must be undone. */
int merge_base_make(struct catalog *catalog, uint64_t ours, uint64_t theirs,
                    struct merge_base **base);

int merge_base_revision(const struct merge_base *base, struct revision *revision);

/* Retires its pages if `rc` is BOUGH_OK, and frees it. Returns `rc` or its own failure. */
int merge_base_drop(struct merge_base *base, int rc);

#endif
