/* Questions about ancestry. Each walks down from the newest commit only as far as its answer. */
#ifndef CATALOG_HISTORY_GRAPH_H
#define CATALOG_HISTORY_GRAPH_H

#include "catalog/history/commit.h"

/* Some commits and their ancestors, stubs included, found as they are asked for. */
struct ancestry {
    struct catalog *catalog;
    struct numbers frontier;
    struct bitset found;
    bool first_parents; /* follow only those */
};

void ancestry_init(struct ancestry *ancestry, struct catalog *catalog);
void ancestry_free(struct ancestry *ancestry);

/* Id 0 adds nothing. */
int ancestry_add(struct ancestry *ancestry, uint64_t id);

/* The next, highest id first. BOUGH_NOT_FOUND, undescribed, after the last. */
int ancestry_next(struct ancestry *ancestry, struct commit *commit);

/* Id 0 is in every ancestry. */
int ancestry_has(struct ancestry *ancestry, uint64_t id, bool *has);

int graph_is_ancestor(struct catalog *catalog, uint64_t ancestor, uint64_t id, bool *result);

struct tips {
    const uint64_t *ids; /* 0 stands for no commit */
    size_t count;
};

/* Adds the ancestors of `wanted` that are none of `known`. */
int graph_difference(struct catalog *catalog, struct tips wanted, struct tips known,
                     struct bitset *difference);

/* The common ancestors of `other` and any of `ids` that are no ancestors of another such one. They
 * may be stubs. `bases` starts empty. */
int graph_merge_bases(struct catalog *catalog, const uint64_t *ids, size_t count, uint64_t other,
                      struct numbers *bases);

#endif
