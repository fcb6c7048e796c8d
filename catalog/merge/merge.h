/* Merge, pick and revert, as bough.h describes them. Every worktree must have been stored. A
 * failure changes nothing. */
#ifndef CATALOG_MERGE_MERGE_H
#define CATALOG_MERGE_MERGE_H

#include "catalog/worktree.h"

/* `source` is what resolve_revision gave, and `label` what the default message calls it. */
int merge_revision(struct worktree *target, const struct branch *source, const char *label,
                   const bough_merge_options *options, bough_merge_result *result);

/* Picks the commit `id`, or reverts it. */
int merge_one_commit(struct worktree *target, uint64_t id, bool revert,
                     const bough_merge_options *options, bough_merge_result *result);

#endif
