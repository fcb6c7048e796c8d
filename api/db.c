#include "api/db.h"

#include "recovery/backup/backup.h"
#include "recovery/repair/repair.h"
#include "recovery/store/access.h"
#include "recovery/store/maintenance.h"
#include "recovery/store/options.h"
#include "recovery/store/upgrade.h"

static void db_free(bough_db *db, const bough_allocator *allocator)
{
    const bough_allocator kept = *allocator; /* it may lie in `db` */
    buffer_free(&db->record.buffer);
    store_free(&db->store);
    memory_release(&kept, db);
}

/* Puts the path in front of the error message, unless it is in there already. */
static int name_store(const char *path, int rc)
{
    if (!path || rc == BOUGH_NO_MEMORY)
        return rc;
    const struct quoted name = error_quote(slice_of(path));
    return strstr(error_message(), name.text) ? rc
                                              : error_set(rc, "%s: %s", name.text, error_message());
}

int bough_open(const char *path, const bough_options *options, bough_db **db)
{
    bough_options complete;
    if (db)
        *db = NULL;
    int rc = options_complete(options, &complete);
    if (rc)
        return rc;
    if (!db || (!path && !complete.io))
        return missing_argument();
    bough_db *opened = memory_zeroed(complete.allocator, sizeof *opened);
    if (!opened)
        return error_no_memory();
    rc = store_init(&opened->store, path, &complete);
    if (rc == BOUGH_OK)
        rc = store_recover(&opened->store, path);
    if (rc) {
        store_undo_creation(&opened->store);
        db_free(opened, complete.allocator);
        return name_store(path, rc);
    }
    opened->fork_count = file_fork_count;
    opened->record.buffer.allocator = &opened->store.pager.allocator;
    opened->record.limit = opened->store.route.max_recorded;
    *db = opened;
    return BOUGH_OK;
}

int bough_close(bough_db *db)
{
    if (!db)
        return BOUGH_OK;
    int rc = db_check(db);
    if (rc)
        return rc;
    const size_t open = atomic_load(&db->transactions);
    if (open > 0)
        return error_set(BOUGH_BUSY, "%zu %s still open", open,
                         open == 1 ? "transaction is" : "transactions are");
    rc = maintenance_before_close(&db->store);
    if (rc == BOUGH_OK)
        rc = store_acknowledge_close(&db->store);
    db_free(db, &db->store.pager.allocator);
    return rc;
}

int bough_sync(bough_db *db)
{
    const int rc = db_check(db);
    return rc ? rc : store_sync(&db->store);
}

int bough_checkpoint(bough_db *db)
{
    int rc = db_check(db);
    if (rc == BOUGH_OK)
        rc = maintenance_checkpoint(&db->store);
    return rc ? rc : store_acknowledge(&db->store);
}

int bough_is_at_path(bough_db *db, bool *result)
{
    const int rc = result ? db_check(db) : missing_argument();
    return rc ? rc : device_is_at_path(&db->store.pager.device, result);
}

int bough_compact(bough_db *db, uint64_t max_pages, bough_progress_fn progress, void *context,
                  uint64_t *moved)
{
    uint64_t count = 0;
    int rc = db_check(db);
    if (rc == BOUGH_OK)
        rc = maintenance_compact(&db->store, max_pages ? max_pages : UINT64_MAX, progress, context,
                                 &count);
    if (moved)
        *moved = count;
    return rc ? rc : store_acknowledge(&db->store);
}

int bough_backup(bough_db *db, const char *path, bough_progress_fn progress, void *context)
{
    return bough_backup_as(db, path, 0, progress, context);
}

int bough_backup_as(bough_db *db, const char *path, uint64_t format, bough_progress_fn progress,
                    void *context)
{
    int rc = path ? db_check(db) : missing_argument();
    if (rc == BOUGH_OK)
        rc = options_check_format(format);
    if (rc)
        return rc;
    /* It counts as a transaction, so that the store cannot be closed under it. */
    atomic_fetch_add(&db->transactions, 1);
    rc = backup_store(&db->store, path, (uint32_t)format,
                      &(struct copy_progress){.callback = progress, .context = context});
    atomic_fetch_sub(&db->transactions, 1);
    return rc;
}

int bough_upgrade(bough_db *db, bough_progress_fn progress, void *context, uint64_t *commits)
{
    uint64_t count = 0;
    int rc = db_check(db);
    if (rc == BOUGH_OK)
        rc = upgrade_store(&db->store, progress, context, &count);
    if (commits)
        *commits = count;
    return rc ? rc : store_acknowledge(&db->store);
}

int bough_gc(bough_db *db, bough_progress_fn progress, void *context, uint64_t *pages,
             uint64_t *commits)
{
    const bough_check_options callbacks = {.progress = progress, .context = context};
    struct freed freed = {0};
    int rc = db_check(db);
    if (rc == BOUGH_OK)
        rc = repair_collect(&db->store, &callbacks, &freed);
    if (pages)
        *pages = freed.pages;
    if (commits)
        *commits = freed.commits;
    return rc ? rc : store_acknowledge(&db->store);
}

int bough_stat(bough_db *db, bough_stats *stats)
{
    int rc = stats ? db_check(db) : missing_argument();
    if (rc == BOUGH_OK)
        rc = options_check_size(stats->size, offsetof(bough_stats, format));
    if (rc)
        return rc;
    bough_stats all;
    store_stat(&db->store, &all);
    all.size = stats->size;
    memcpy(stats, &all, min_size(all.size, sizeof all));
    return BOUGH_OK;
}
