/* The calls that write a new store. */
#include "api/db.h"
#include "recovery/backup.h"
#include "recovery/options.h"
#include "recovery/salvage/salvage.h"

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
    int rc = options_complete(options, &complete);
    if (rc == BOUGH_OK)
        rc = options_copy(&callbacks, sizeof callbacks, check);
    if (rc == BOUGH_OK)
        rc = options_check_flags(callbacks.flags, 0);
    if (rc)
        return rc;
    if (!new_path || (!path && !complete.io))
        return missing_argument();
    return salvage_store(path, new_path, &complete, &callbacks);
}
