/* The handle of an open store. */
#ifndef API_DB_H
#define API_DB_H

#include "pager/base/error.h"
#include "recovery/store/store.h"

struct bough_db {
    unsigned fork_count; /* when it was opened */
    struct store store;
    struct record record; /* of the transaction that has the turn */
    /* That are open. A transaction lowers it last of all, since the store may then be closed. */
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
