/* Reads a store and holds it against the model. Each function returns a complaint, or NULL. */
#ifndef TEST_COMPARE_H
#define TEST_COMPARE_H

#include "model.h"

/* A branch of this name is none of the model's business. */
#define PROBE_BRANCH "probe"

/* Every bucket, key and value that the transaction reads. */
const char *compare_state(bough_txn *txn, const state *s);

const char *compare_commit(const bough_commit *found, const commit *c);

/* Branches, tags and the commit graph; `own` is the head of the transaction's revision. The model
 * learns what the store was free to choose: new ids, and which of m->prunable went. */
const char *compare_history(bough_txn *txn, model *m, const commit *own);

typedef enum { DEPTH_HISTORY, DEPTH_BRANCHES, DEPTH_COMMITS } compare_depth;

/* The history, then the contents of every branch, then those of every commit. */
const char *compare_store(bough_db *db, model *m, compare_depth depth);

/* Finds the newest of models[first..last] that the store equals, and sets `*found` to it. */
const char *compare_any(bough_db *db, const model *models, size_t first, size_t last, model *found);

/* Runs bough_check. A power cut may leave one superblock torn, until the next write. */
const char *compare_sound(const char *path, const bough_options *options, bool torn_allowed,
                          bough_page_fn on_page, void *context);

#endif
