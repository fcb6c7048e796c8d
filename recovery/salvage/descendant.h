/* Finds a later version from which to restore a damaged part of a snapshot.
 *
 * If a tree grew from a snapshot, each of its pages that is no newer than the snapshot belongs to
 * the snapshot too. So when an interior node is damaged, a descendant that has replaced that node
 * still leads to many of the leaves below it. */
#ifndef RECOVERY_SALVAGE_DESCENDANT_H
#define RECOVERY_SALVAGE_DESCENDANT_H

#include "recovery/salvage/context.h"

struct descendant_query {
    uint64_t snapshot;
    const struct name *bucket; /* NULL for the directory */
    uint32_t id;               /* of the bucket */
    bough_slice key;           /* the first key of the damaged range */
};

/* The root of that tree in the nearest descendant in which `key` can be looked up, or null. */
int descendant_find_tree(struct salvage *salvage, const struct descendant_query *query,
                         struct ref *root);

#endif
