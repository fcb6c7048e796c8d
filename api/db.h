/* The handle of an open store. */
#ifndef API_DB_H
#define API_DB_H

#include "pager/base/error.h"
#include "recovery/store/store.h"

struct bough_db {
    unsigned fork_count; /* file_fork_count when it was opened; a forked child has another */
    struct store store;
    struct record record; /* of the transaction that has the turn */
    /* How many are open. Lowering this is the last thing that a transaction does, since another
     * thread may then close the store. */
    atomic_size_t transactions;
};

#define missing_argument() error_static(BOUGH_INVALID, "an argument is NULL that may not be")

static inline int db_check(const bough_db *db)
{
    if (!db)
        return missing_argument();
    if (db->fork_count != file_fork_count)
        return error_static(BOUGH_MISUSE, "the handle was opened before a fork, by the parent");
    return BOUGH_OK;
}

#endif
