/* Reading a patch: the changes of one commit in a bundle, which turn its basis's data into its own.
 */
#ifndef CATALOG_BUNDLE_PATCH_READER_H
#define CATALOG_BUNDLE_PATCH_READER_H

#include "catalog/bundle/stream.h"
#include "catalog/worktree.h"

/* Data that a patch builds on. At most one of the two is set, and neither for the empty state. */
struct patch_source {
    uint64_t commit;
    uint64_t snapshot; /* the epoch of one that was rebuilt for a stub */
};

/* The worktree holds the basis, and deltas may also copy from `second`. Leaves the worktree stored,
 * and may flush. After a failure, a savepoint from before must be undone. */
int patch_apply(struct bundle_reader *reader, struct worktree *worktree,
                const struct patch_source *second);

int patch_skip(struct bundle_reader *reader);

#endif
