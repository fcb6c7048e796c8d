/* Packing the commits of a bundle as they arrive. In a store of format 1 it does nothing.
 *
 * A commit is packed best once its last child has come, and through the child whose descendants go
 * on longest. A bundle of version 2 says which those are (hints.h). For version 1 the packer lets
 * some more commits arrive first, and works the hints out from them.
 *
 * All calls may flush. A scratch worktree may be based on no commit but the last that was added. */
#ifndef CATALOG_BUNDLE_PACKER_H
#define CATALOG_BUNDLE_PACKER_H

#include "catalog/bundle/hints.h"

enum { MAX_WAITING_COMMITS = 64 };

struct waiting_commit {
    uint64_t id;
    uint64_t first_parent;
};

struct packer {
    struct catalog *catalog;
    const struct bitset *added;

    /* The packer holds these, which keeps them whole. */
    struct bitset forks;
    struct bitset tagged;

    struct waiting_commit waiting[MAX_WAITING_COMMITS]; /* oldest first */
    size_t waiting_count;
};

/* The caller keeps `added` up to date: it has the commits that the bundle has added. */
void packer_open(struct packer *packer, struct catalog *catalog, const struct bitset *added);
void packer_close(struct packer *packer);

/* For each new commit that is no stub, one of these two. */
int packer_add(struct packer *packer, struct commit *commit, uint8_t hints);
int packer_add_without_hints(struct packer *packer, const struct commit *commit);

/* Stops waiting for more commits. */
int packer_catch_up(struct packer *packer);

/* Releases what it still holds, which deletes the commits that nothing else needs. */
int packer_finish(struct packer *packer);

#endif
