/* Writing a branch's commits as a bundle. A commit goes as its changes from a basis, which is a
 * commit that the receiver will have by then, or the empty state. A stub goes without data. */
#ifndef CATALOG_BUNDLE_SEND_H
#define CATALOG_BUNDLE_SEND_H

#include "catalog/bundle/stream.h"
#include "catalog/names.h"

/* As bough_send. `since` is a commit that has data, or 0. Every worktree must have been stored. */
int send_branch(struct catalog *catalog, const struct branch *branch, uint64_t since,
                enum bundle_version version, bough_write_fn sink, void *context);

#endif
