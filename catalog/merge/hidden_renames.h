/* Renames that ids do not show. A bundle of version 1 carries a rename as a drop and a creation,
 * and any bundle carries a swap as changes to the keys of two buckets. A program that copies a
 * bucket and drops it does the same.
 *
 * Such a rename can only be guessed from the contents, so it is never followed. Where one side
 * seems to have moved a bucket's keys to another name, and the other side's edits would stay behind
 * unnoticed, the merge gets a conflict. The data is merged by name all the same. */
#ifndef CATALOG_MERGE_HIDDEN_RENAMES_H
#define CATALOG_MERGE_HIDDEN_RENAMES_H

#include "catalog/merge/renames.h"

/* Reports them in order of the base's names, and adds them to `*conflicts`. The renames must have
 * been planned. Only a bucket that both sides changed costs anything, and that a fixed amount. */
int hidden_renames_report(struct matching *matching, const bough_merge_options *options,
                          uint64_t *conflicts);

#endif
