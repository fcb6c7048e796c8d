/* Writing a branch's commits as a bundle. Each whole commit goes as its changes from a basis: a
 * commit that the receiver will have by then, or the empty state. A stub goes as a stub. */
#ifndef CATALOG_BUNDLE_SEND_H
#define CATALOG_BUNDLE_SEND_H

#include "catalog/names.h"

/* As bough_send. `since` is a whole commit, or 0. Every worktree must have been stored. */
int send_branch(struct catalog *catalog, const struct branch *branch, uint64_t since,
                bough_write_fn sink, void *context);

#endif
