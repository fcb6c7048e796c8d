#include "catalog/history/convert.h"

#include "catalog/history/commit_index.h"
#include "catalog/history/pack.h"
#include "catalog/history/snapshot.h"
#include "pager/base/assert.h"

enum { REFILL_COMMITS = 512 }; /* at a time; the last leaf of each such stretch stays part empty */

int convert_find_next(struct catalog *catalog, uint64_t *id)
{
    struct commit commit = {.compact = true};
    bool any; /* only the commits of format 1 are in the table of uids */
    int rc = history_has_table(catalog, TABLE_UIDS, &any);
    if (rc == BOUGH_OK && !any)
        return BOUGH_NOT_FOUND;
    while (rc == BOUGH_OK && commit.compact &&
           (rc = history_next(catalog, TABLE_COMMITS, id)) == BOUGH_OK)
        rc = commit_load(catalog, *id, &commit);
    return rc;
}

int convert_row(struct catalog *catalog, uint64_t id)
{
    struct commit commit;
    ASSERT(catalog_packs(catalog));
    int rc = commit_load(catalog, id, &commit);
    if (rc == BOUGH_OK)
        rc = commit_unindex(catalog, &commit);
    commit.compact = true;
    if (rc == BOUGH_OK)
        rc = commit_save(catalog, &commit);
    return rc ? rc : commit_index(catalog, &commit);
}

int convert_parents(struct catalog *catalog, uint64_t id)
{
    struct commit commit;
    int rc = commit_load(catalog, id, &commit);
    if (rc || commit.kind == COMMIT_STUB)
        return rc;
    rc = pack_follow(catalog, &commit);
    for (size_t i = 0; i < commit.parent_count && rc == BOUGH_OK; i++)
        rc = pack_consider(catalog, commit.parents[i]);
    return rc ? rc : pack_loose(catalog);
}

static int take_out(struct catalog *catalog, uint64_t *id, uint64_t last, struct commit *commits,
                    size_t *count)
{
    int rc = BOUGH_OK;
    for (*count = 0; rc == BOUGH_OK && *count < REFILL_COMMITS && *id < last;) {
        rc = history_next(catalog, TABLE_COMMITS, id);
        if (rc == BOUGH_OK)
            rc = commit_load(catalog, *id, &commits[(*count)++]);
        if (rc == BOUGH_OK)
            rc = history_delete(catalog, row_of(TABLE_COMMITS, *id));
    }
    return rc;
}

static int put_back(struct catalog *catalog, const struct commit *commit)
{
    const struct row row = row_of(TABLE_COMMITS, commit->id);
    struct commit_bytes bytes;
    const struct cell cell = commit_encode(commit, &bytes);
    return history_append(catalog, row_key(&row), (bough_slice){cell.data, cell.size});
}

int convert_refill(struct catalog *catalog, uint64_t after, uint64_t last)
{
    const bough_allocator *allocator = catalog_allocator(catalog);
    struct commit *commits = memory_allocate(allocator, REFILL_COMMITS * sizeof *commits);
    int rc = commits ? BOUGH_OK : error_no_memory();
    while (rc == BOUGH_OK && after < last) {
        size_t count;
        rc = take_out(catalog, &after, last, commits, &count);
        for (size_t i = 0; i < count && rc == BOUGH_OK; i++)
            rc = put_back(catalog, &commits[i]);
        if (rc == BOUGH_OK)
            rc = catalog_flush_if_needed(catalog);
    }
    memory_release(allocator, commits);
    return rc;
}

int convert_next_snapshot(struct catalog *catalog, uint64_t *epoch)
{
    struct snapshot snapshot;
    int rc = history_next(catalog, TABLE_SNAPSHOTS, epoch);
    if (rc == BOUGH_OK)
        rc = snapshot_load(catalog, *epoch, &snapshot);
    if (rc == BOUGH_OK)
        rc = pack_consider(catalog, snapshot.commit);
    return rc ? rc : pack_loose(catalog);
}
