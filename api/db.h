/* The handle of an open store. */
#ifndef API_DB_H
#define API_DB_H

#include "pager/base/error.h"
#include "recovery/store/store.h"

struct bough_db {
    unsigned fork_count; /* when it was opened */
    struct store store;
    struct record record;       /* of whoever has the turn */
    atomic_size_t transactions; /* that are open; the last thing that one touches */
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
