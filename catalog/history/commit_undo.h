/* Writing what a child changed as the undo to its parent, if that costs less than keeping the
 * parent whole. */
#ifndef CATALOG_HISTORY_COMMIT_UNDO_H
#define CATALOG_HISTORY_COMMIT_UNDO_H

#include "catalog/history/commit.h"
#include "catalog/packed/chain.h"

/* The undo goes in the parent's chain, which the caller then saves. `extends` says that the child
 * will join that chain. BOUGH_TOO_BIG, undescribed, leaves nothing written. It may flush. */
int commit_write_undo(struct catalog *catalog, const struct commit *parent,
                      const struct commit *child, bool extends, struct chain_info *chain);

#endif
