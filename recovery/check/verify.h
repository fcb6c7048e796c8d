/* Checking a whole store: the superblocks, the log, the catalog with all its states, and the free
 * list, in that order. */
#ifndef RECOVERY_CHECK_VERIFY_H
#define RECOVERY_CHECK_VERIFY_H

#include "recovery/check/check.h"
#include "recovery/store/store.h"

/* Both set `*check`, to be closed whatever they return, and end as check_verdict does. `options`
 * may be NULL. */

/* For a read-only store that has read nothing yet. It works beside a writer. */
int verify_file(struct store *store, const bough_check_options *options, enum remedy allowed,
                struct check **check);

/* For an open store, with the turn: its last checkpoint. */
int verify_checkpoint(struct store *store, const bough_check_options *options, enum remedy allowed,
                      struct check **check);

#endif
