/* Pruning one commit. A stub whose only child is a stub can be no merge base, and is folded into
 * that child, so that pruned history shrinks to almost nothing and survivors keep their ancestry.
 * A root stays, and so does a stub whose first parent is whole: forgotten.h relies on that. */
#ifndef CATALOG_HISTORY_STUB_H
#define CATALOG_HISTORY_STUB_H

#include "catalog/history/commit.h"

/* Makes it a stub, unless it is one, and folds in what it can of its parents. May flush. */
int stub_prune(struct catalog *catalog, struct commit *commit);

#endif
