/* Taking a bundle's commits into the graph, one by one as they are read.
 *
 * 1. A uid names one commit of a store. One that is here stays as it is, even as a stub.
 * 2. A bundle may repeat commits whose uids were forgotten here, and those look new. So a commit
 *    that cannot be built is skipped, which is an error only if the head turns out to need it. One
 *    that was built is deleted at the end, unless the head, a tag or a child needs it.
 * 3. A new commit may come as changes from one that is a stub here. If the bundle has that stub's
 *    data, it is therefore rebuilt, as a snapshot that lasts until the end. */
#ifndef CATALOG_BUNDLE_IMPORTER_H
#define CATALOG_BUNDLE_IMPORTER_H

#include "catalog/bundle/packer.h"
#include "catalog/bundle/stream.h"

struct uid {
    uint8_t bytes[BOUGH_UID_SIZE];
};

struct importer {
    struct catalog *catalog;
    struct bundle_reader *reader;
    uint64_t owner; /* the branch that new commits count as made on */
    struct worktree scratch;
    struct packer packer;
    struct buffer message;
    struct bitset added;
    struct bitset childless; /* of those, stubs included */
    struct rebuilt_stub *rebuilt;
    size_t rebuilt_count;
    size_t rebuilt_capacity;
    uint64_t commit_count; /* in the bundle so far */

    /* The first commit that was needed and could not be had: BOUGH_NOT_FOUND or BOUGH_PRUNED. */
    int lack;
    struct uid lacked;
};

/* Behind a savepoint, which must be undone after any failure. The importer must not move. */
void importer_open(struct importer *importer, struct catalog *catalog, struct bundle_reader *reader,
                   uint64_t owner);
void importer_close(struct importer *importer);

/* Reads the rest of a BUNDLE_COMMIT or BUNDLE_STUB. May flush. */
int importer_read(struct importer *importer, enum bundle_item kind);

/* The commit that has a uid, which may be a stub; else one with an id of 0. */
int importer_find(struct importer *importer, const struct uid *uid, struct commit *commit);

/* The failure for a head that is not here, or only as a stub. */
int importer_explain(const struct importer *importer, const struct uid *head, bool is_stub);

/* Once the head and the tags hold their commits: drops the rebuilt snapshots and the commits that
 * nothing needs, and counts the whole commits that stay. May flush. */
int importer_finish(struct importer *importer, uint64_t *added);

#endif
