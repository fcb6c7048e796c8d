/* Making a commit in a transaction, on request or because its branch commits by itself. */
#ifndef API_COMMIT_H
#define API_COMMIT_H

#include "api/txn.h"

/* The catalog must be ready. Makes none if nothing has changed, unless `even_if_empty`. */
int commit_changes(bough_txn *txn, bough_slice message, bool even_if_empty);

/* NULL is allowed. */
int message_check(const char *message);

#endif
