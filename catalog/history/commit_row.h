/* A commit, and its row in the history tree. The row has two forms: the fixed one of format 1, and
 * a compact one that a store of format 2 uses for all but the commits that an upgrade has yet to
 * reach. */
#ifndef CATALOG_HISTORY_COMMIT_ROW_H
#define CATALOG_HISTORY_COMMIT_ROW_H

#include "catalog/catalog.h"

enum { MAX_PARENTS = 8 }; /* only a stub has more than two */

enum commit_kind {
    COMMIT_WHOLE,  /* it has a snapshot */
    COMMIT_PACKED, /* it is read through undos */
    COMMIT_STUB    /* it was pruned, and has neither data nor message */
};

struct commit {
    uint64_t id;
    uint8_t uid[BOUGH_UID_SIZE];
    int64_t time;
    int64_t clock; /* as it read, believed or not */
    uint64_t snapshot;
    uint64_t holds;
    uint64_t depth;      /* along first parents; 1 for a root */
    uint64_t line;       /* the id of the line's first commit */
    uint64_t owner;      /* the id of the branch that it was made on */
    uint64_t side_depth; /* see folded.h: the least depth of a stub's folded side commits, or 0 */
    uint64_t chain;      /* see packed/chain.h; 0 if it is in none */
    enum commit_kind kind;
    bool too_different; /* from its child for an undo to be worth writing, so it stays whole */
    bool compact;       /* its row has the form of format 2 */
    /* It, or a commit folded into it, came in a bundle as a stub, a merge or the child of a stub:
     * only so can a commit that some store has folded away be in the graph twice. */
    bool foreign;
    bool doubled; /* by a merge's named base, a stub here stands for it too */
    size_t parent_count;
    uint64_t parents[MAX_PARENTS];
};

/* The cell points into `bytes`. */
struct commit_bytes {
    struct fields_buffer fields;
    uint8_t compact[BOUGH_UID_SIZE + (10 + MAX_PARENTS) * VARINT_MAX];
};

struct cell commit_encode(const struct commit *commit, struct commit_bytes *bytes);
bool commit_decode(uint64_t id, struct cell cell, struct commit *commit);

#endif
