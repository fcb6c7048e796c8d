/* A chain is a row of commits, each an ancestor of the next, and the undos that lead back through
 * them. A packed commit is read from the nearest later one that is whole, its anchor.
 *
 *   chain 1    1 <- 2 <- 3 <- [4] <- 7 <- [8]      [ ] whole; <- an undo
 *   chain 5                5 <- 6 <--'
 *
 * Here 4 has a tag and 8 is a head. Chain 5 was a branch, which commit 7 merged. Its last commit is
 * packed too, with an undo from 7, which is the chain's carrier.
 *
 * 1. A chain has a carrier if and only if its last commit is packed.
 * 2. Each other whole commit has a mark, which says whether an undo leads to it. Where none does,
 *    commits were pruned from the chain. */
#ifndef CATALOG_PACKED_CHAIN_H
#define CATALOG_PACKED_CHAIN_H

#include "btree/cursor.h"
#include "catalog/catalog.h"

/* The most carriers that lie between a packed commit and a whole one. */
enum { MAX_CHAIN_HEIGHT = 32 };

struct chain_info {
    uint64_t id;   /* that of the commit that it began with */
    uint64_t last; /* its newest commit */
    uint64_t carrier;
    uint64_t height;    /* at least the most carriers by which another chain leads into it */
    uint64_t unindexed; /* see index_add */
};

bool chain_decode(uint64_t id, struct cell cell, struct chain_info *chain);

/* BOUGH_NOT_FOUND, undescribed. */
int chain_get(struct catalog *catalog, uint64_t id, struct chain_info *chain);

/* For a chain that must be there. */
int chain_load(struct catalog *catalog, uint64_t id, struct chain_info *chain);
int chain_save(struct catalog *catalog, const struct chain_info *chain);

struct chain_mark {
    uint64_t commit;
    bool linked; /* an undo leads to it */
};

int chain_put_mark(struct catalog *catalog, uint64_t chain, struct chain_mark mark);
int chain_delete_mark(struct catalog *catalog, uint64_t chain, uint64_t commit);

/* The nearest mark in a direction, from this commit on; a commit of 0 if there is none. */
int chain_find_mark(struct catalog *catalog, uint64_t chain, uint64_t commit,
                    enum direction direction, struct chain_mark *mark);

/* The next whole commit of the chain, which is a packed one's anchor, or else the chain's carrier.
 * A carrier may itself be packed: call this again for it. */
int chain_find_anchor(struct catalog *catalog, uint64_t chain, uint64_t commit, uint64_t *anchor);

/* Whether undos lead all the way from one of its commits back to an older one. */
int chain_is_linked(struct catalog *catalog, uint64_t chain, uint64_t older, uint64_t newer,
                    bool *linked);

/* Deletes one undo, if it is there. */
int chain_delete_undo(struct catalog *catalog, uint64_t chain, uint64_t commit);

/* Makes a whole commit its last, or with 0 deletes it. The undos after that one go. */
int chain_truncate(struct catalog *catalog, struct chain_info *chain, uint64_t last);

#endif
