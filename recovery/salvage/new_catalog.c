#include "recovery/salvage/new_catalog.h"

#include "catalog/history/lifetime.h"

int new_catalog_has(struct catalog *catalog, enum table table, uint64_t number, bool *has)
{
    struct cell cell;
    const int rc = history_get(catalog, row_of(table, number), &cell);
    *has = rc == BOUGH_OK;
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

int new_catalog_commit_under(struct catalog *catalog, uint64_t epoch, uint64_t *id)
{
    struct snapshot snapshot = {.base = epoch};
    int rc = BOUGH_OK;
    while (rc == BOUGH_OK && snapshot.commit == 0 && snapshot.base != 0)
        rc = snapshot_load(catalog, snapshot.base, &snapshot);
    *id = snapshot.commit;
    return rc;
}

/* The id is mixed in, or a random source that is stuck would give a commit the uid of its own
 * stub. */
int new_catalog_generate_uid(struct catalog *catalog, uint64_t id, uint8_t uid[BOUGH_UID_SIZE])
{
    const int rc = clock_random(&catalog->pager->clock, uid, BOUGH_UID_SIZE);
    if (rc)
        return rc;
    store64(uid + 8, load64(uid + 8) ^ id);
    return commit_make_uid_unique(catalog, uid);
}

/* In format 1 a stub's uid does not count as taken: a later commit may have the same one. */
int new_catalog_make_uid_unique(struct catalog *catalog, uint8_t uid[BOUGH_UID_SIZE])
{
    struct commit existing;
    const int rc = commit_find_uid(catalog, uid, &existing);
    if (rc || (existing.kind == COMMIT_STUB && !catalog_packs(catalog)))
        return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
    return new_catalog_generate_uid(catalog, existing.id, uid);
}

int new_catalog_visit(struct salvage *salvage, enum table table,
                      int (*callback)(struct salvage *salvage, uint64_t number))
{
    struct catalog *catalog = &salvage->catalog;
    struct cursor cursor;
    int rc = cursor_open(&cursor, &catalog->pager->cache);
    for (uint64_t number = UINT64_MAX; rc == BOUGH_OK;) {
        const struct row row = row_of(table, number);
        rc = cursor_seek(&cursor, catalog->roots.history, row_key(&row), BACKWARD, false);
        if (rc || cursor.key[0] != table)
            break;
        number = load64_big(cursor.key + 1);
        rc = callback(salvage, number);
        if (rc == BOUGH_OK)
            rc = catalog_flush_if_needed(catalog);
    }
    cursor_close(&cursor);
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}
