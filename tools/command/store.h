/* The store that a command works on. Readers open it read-only and writers shared, so the command
 * can run beside the programs that use the file. In a batch, every line gets the batch's
 * transaction, and only the batch commits it. */
#ifndef COMMAND_STORE_H
#define COMMAND_STORE_H

#include "call.h"

/* With the cache and limits that were asked for. */
bough_options store_options(const struct call *call, unsigned flags);

/* Opens call->store.db. `flags` is BOUGH_READ_ONLY, BOUGH_MUST_EXIST or BOUGH_CREATE. Only the
 * last makes a store of a missing or empty file, and that is undone unless a transaction commits.
 */
int store_open(struct call *call, unsigned flags);

/* Each begins call->store.txn on the revision or branch that was asked for, opening the store if
 * need be. */
int store_read(struct call *call);
int store_write(struct call *call);
int store_create(struct call *call);

/* Commits and closes if `code` is BOUGH_OK, else passes it on. Print a result only after this
 * has succeeded, since until then the change may still fail. */
int store_commit(struct call *call, int code);

/* Aborts what was not committed. */
int store_close(struct call *call);

/* Opens a bucket. If there is none, the exit status is 1. */
int store_bucket(struct call *call, const char *name, bough_bucket **bucket);

/* Whether `rev`, or if that is NULL the transaction's revision, is a branch with uncommitted
 * changes. */
int store_has_uncommitted(struct call *call, const char *rev, bool *uncommitted);

/* Warns if it is. `consequence` ends the sentence "... has uncommitted changes, which". */
void store_warn_of_uncommitted(struct call *call, const char *rev, const char *consequence);

struct branch_info {
    char name[BOUGH_MAX_NAME + 1];
    uint64_t head;
    bough_branch_settings settings;
};

/* Describes the branch of -b, or the main one. */
int store_branch(struct call *call, struct branch_info *info);

#endif
