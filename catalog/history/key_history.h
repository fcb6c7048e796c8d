/* The versions of one key along a commit's first parents.
 *
 * In format 2 the index of a chain names the commits that changed the key. Format 1 has only
 * births: if the leaf that would hold a key was born at some epoch, no later commit of the line has
 * changed the key. So the walk jumps from leaf to leaf, rather than from commit to commit. */
#ifndef CATALOG_HISTORY_KEY_HISTORY_H
#define CATALOG_HISTORY_KEY_HISTORY_H

#include "catalog/history/commit.h"

struct version_query {
    bough_slice bucket;
    bough_slice key;
    bool values;
    bough_version_fn callback;
    void *context;
};

/* As bough_history, from a commit on, which may be a stub or 0. */
int key_history_visit(struct catalog *catalog, uint64_t newest, const struct version_query *query);

#endif
