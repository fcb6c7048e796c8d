/* What a merge does about renamed buckets.
 *
 * A bucket gets the name that a side gave it. If the two gave it different names, that is a
 * conflict, which the policy or the callback settles. Renames depend on each other where one frees
 * a name that another takes, so they are followed or not in groups. A group in which two buckets
 * want one name is blocked: each of its renames is a conflict, and its buckets are matched by name,
 * so that no key is lost. */
#ifndef CATALOG_MERGE_RENAMES_H
#define CATALOG_MERGE_RENAMES_H

#include "catalog/merge/matching.h"

struct rename_counts {
    uint64_t conflicts;
    uint64_t dropped_keys; /* of the target, in buckets that vanish */
};

/* Decides, and reports conflicts in order of the base's names. Changes no data. With no `options`
 * the target's names win. */
int renames_plan(struct matching *matching, const bough_merge_options *options,
                 struct rename_counts *counts);

/* Gives the buckets of a stored worktree, which holds `side`, their planned names, and drops those
 * that vanish. It copies no keys. May flush. */
int renames_apply(const struct matching *matching, enum side side, struct worktree *worktree);

/* Reports a conflict about a bucket, with its name in each revision, or an empty one. Sets
 * `*winner` to the side whose name was chosen. */
int renames_report(const bough_merge_options *options, bough_conflict_kind kind,
                   const bough_slice names[SIDES], enum side *winner);

#endif
