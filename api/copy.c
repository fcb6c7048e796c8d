/* The calls that write a new store. */
#include "api/db.h"
#include "recovery/backup.h"
#include "recovery/options.h"

int bough_backup(bough_db *db, const char *path, bough_progress_fn progress, void *context)
{
    int rc = path ? db_check(db) : missing_argument();
    if (rc)
        return rc;
    atomic_fetch_add(&db->transactions, 1);
    rc = backup_store(&db->store, path, &(struct meter){.progress = progress, .context = context});
    atomic_fetch_sub(&db->transactions, 1);
    return rc;
}

int bough_salvage(const char *path, const char *new_path, const bough_options *options,
                  const bough_check_options *check)
{
    bough_options complete;
    bough_check_options callbacks;
    bough_db *db;
    int rc = options_complete(options, &complete);
    if (rc == BOUGH_OK)
        rc = options_copy(&callbacks, sizeof callbacks, check);
    complete.flags = BOUGH_READ_ONLY;
    if (rc == BOUGH_OK)
        rc = bough_open(path, &complete, &db);
    if (rc)
        return rc;
    rc = bough_backup(db, new_path, callbacks.progress, callbacks.context);
    (void)bough_close(db);
    return rc;
}
