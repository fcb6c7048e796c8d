/* A page of a tree that was born no later than a snapshot that the tree grew from is that
 * snapshot's too. So where a snapshot has a hole, a descendant without it is a witness to much of
 * what lay below. */
#ifndef RECOVERY_SALVAGE_DESCENDANT_H
#define RECOVERY_SALVAGE_DESCENDANT_H

#include "recovery/salvage/context.h"

struct descendant_query {
    uint64_t snapshot;
    const struct name *bucket; /* NULL for the directory */
    uint32_t id;               /* of the bucket */
    bough_slice key;           /* where the hole begins */
};

/* The root of the oldest such descendant's tree, or null. */
int descendant_find_tree(struct salvage *salvage, const struct descendant_query *query,
                         struct ref *root);

#endif
