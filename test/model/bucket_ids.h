/* The library's names clash with the model's, so this one look inside it has a file of its own. */
#ifndef TEST_BUCKET_IDS_H
#define TEST_BUCKET_IDS_H

#include "bough.h"

/* The id is 0 if the commit has no such bucket. */
int bucket_id_in(bough_txn *txn, uint64_t commit_id, const char *name, uint32_t *id);

#endif
