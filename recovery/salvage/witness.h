/* A page of a tree that was born no later than a snapshot that the tree grew from is that
 * snapshot's too. So where a snapshot has a hole, a descendant without it is a witness to much of
 * what lay below. */
#ifndef RECOVERY_SALVAGE_WITNESS_H
#define RECOVERY_SALVAGE_WITNESS_H

#include "recovery/salvage/scene.h"

struct witness_query {
    uint64_t snapshot;
    const struct name *bucket; /* NULL for the directory */
    uint32_t id;               /* of the bucket */
    bough_slice key;           /* where the hole begins */
};

/* The root of the oldest such descendant's tree, or null. */
int witness_find(struct scene *scene, const struct witness_query *query, struct ref *root);

#endif
