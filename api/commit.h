/* Making a commit in a transaction, on request or because its branch commits by itself. */
#ifndef API_COMMIT_H
#define API_COMMIT_H

#include "api/txn.h"

/* Commits the branch's working state, after txn_write_catalog. Makes no commit if nothing has
 * changed, unless `even_if_empty`. */
int commit_changes(bough_txn *txn, bough_slice message, bool even_if_empty);

/* BOUGH_INVALID if the message is too long. NULL is allowed. */
int message_check(const char *message);

#endif
