#include "recovery/salvage/unreachable.h"

#include <stdio.h>

#include "catalog/history/branch.h"
#include "catalog/history/lifetime.h"
#include "pager/base/error.h"
#include "recovery/salvage/new_catalog.h"

static int tag_tip(struct salvage *salvage, uint64_t id)
{
    char name[BOUGH_MAX_NAME + 1];
    int rc = BOUGH_EXISTS;
    for (uint64_t attempt = 0; rc == BOUGH_EXISTS; attempt++) {
        if (attempt == 0)
            (void)snprintf(name, sizeof name, LOST_AND_FOUND "%" PRIu64, id);
        else
            (void)snprintf(name, sizeof name, LOST_AND_FOUND "%" PRIu64 "-%" PRIu64, id, attempt);
        rc = tag_create(&salvage->catalog, slice_of(name), id);
    }
    return rc ? rc
              : report_loss(salvage, (struct affected){.commit = id},
                            "what led to a commit is lost: it now has the tag %s", name);
}

static int tag_or_drop_commit(struct salvage *salvage, uint64_t id)
{
    struct catalog *catalog = &salvage->catalog;
    struct commit commit;
    unsigned children = 0;
    int rc = commit_load(catalog, id, &commit);
    if (rc == BOUGH_OK)
        rc = commit_count_children(catalog, id, &children);
    if (rc || commit.holds > 0 || children > 0)
        return rc;
    return commit.kind == COMMIT_STUB ? commit_erase(catalog, &commit) : tag_tip(salvage, id);
}

/* For a snapshot without a commit, snapshot_unname drops it unless it has two heirs. */
static int drop_snapshot_if_unneeded(struct salvage *salvage, uint64_t epoch)
{
    struct snapshot snapshot;
    const int rc = snapshot_load(&salvage->catalog, epoch, &snapshot);
    return rc || snapshot.commit > 0 ? rc : snapshot_unname(&salvage->catalog, epoch);
}

/* Newest first, since dropping one may leave an older one unneeded. */
int unreachable_resolve(struct salvage *salvage)
{
    const int rc = new_catalog_visit(salvage, TABLE_COMMITS, tag_or_drop_commit);
    return rc ? rc : new_catalog_visit(salvage, TABLE_SNAPSHOTS, drop_snapshot_if_unneeded);
}
