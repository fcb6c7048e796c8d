/* One bucket can have different ids on different branches: each branch created it, or a merge
 * created it anew. The merge commit that joined the two shows this, since it has one id under the
 * name where a parent has the other. Such a pair of ids is an alias. */
#ifndef CATALOG_MERGE_ALIAS_H
#define CATALOG_MERGE_ALIAS_H

#include "catalog/history/changes.h"

/* How far back the search goes, so that its cost does not grow with history. */
enum { MAX_ALIAS_COMMITS = 4096, MAX_ALIAS_MERGES = 64 };

/* Returns whether to go on. */
typedef bool (*alias_fn)(void *context, uint32_t id, uint32_t other_id);

/* Calls back for the aliases among the ancestors of two commits, either of which may be 0, newest
 * first. Pruned commits show none. */
int aliases_visit(struct changes *changes, uint64_t commit, uint64_t other_commit,
                  alias_fn callback, void *context);

/* The ids of the buckets that left a name between two revisions, and of those that took one. A
 * renamed bucket is in both sets. */
struct id_changes {
    struct bitset left;
    struct bitset arrived;
};

/* They must be freed whatever this returns. */
int id_changes_find(struct id_changes *ids, struct changes *changes, struct revision before,
                    struct revision after);
void id_changes_free(struct id_changes *ids);

/* Moves on to the next name whose bucket was added, removed or replaced by another.
 * BOUGH_NOT_FOUND, undescribed, after the last. */
int next_id_change(struct changes *changes);

#endif
