/* The entry point of the check, which verifies a whole store and changes nothing.
 *
 * The stages, in order:
 *
 *    verify.c   the two superblocks, and the log
 *    catalog.c  each row of the history tree, and then of the names tree
 *    state.c    for each snapshot and branch among those rows: its directory and buckets
 *    space.c    the free list, against the pages that the earlier stages found in use
 *
 * tree.c checks the pages of each tree, and inheritance.c what the tree shares with its base. The
 * stages share a `struct check` (check.h), through which they report. attribution.c finds the
 * branches and bucket that a report names. */
#ifndef RECOVERY_CHECK_VERIFY_H
#define RECOVERY_CHECK_VERIFY_H

#include "recovery/check/check.h"
#include "recovery/store/store.h"

/* Both set `*check`, which must be closed whatever they return, and give the result of
 * check_finish. `options` may be NULL. */

/* For a read-only store that has read nothing yet. It works beside a writer. */
int verify_file(struct store *store, const bough_check_options *options, enum remedy allowed,
                struct check **check);

/* For the last checkpoint of an open store. The caller has the writer's turn. */
int verify_checkpoint(struct store *store, const bough_check_options *options, enum remedy allowed,
                      struct check **check);

#endif
