#include "recovery/store/upgrade.h"

#include "catalog/history/convert.h"
#include "catalog/worktree.h"
#include "recovery/store/access.h"
#include "recovery/store/maintenance.h"

enum {
    /* A step takes room before it frees any, so the first is small. */
    FIRST_STEP_COMMITS = 2,
    /* These two bound the time for which other writers wait. */
    MAX_STEP_COMMITS = 2048,
    MAX_STEP_READS = 8192
};

enum phase { PHASE_FORMAT, PHASE_COMMITS, PHASE_SNAPSHOTS, PHASE_DONE };

/* How far the upgrade has come. A step works on a copy, which counts once it is committed. */
struct position {
    enum phase phase;
    uint64_t commit; /* the last that was converted */
    uint64_t epoch;  /* of the last snapshot that was looked at */
    uint64_t converted;
    uint64_t first_in_step;
};

struct upgrade {
    struct store *store;
    struct position position;
    uint64_t step_commits; /* 0 after even one found no room: it is then left whole */
    uint64_t last_commit;
    uint64_t pages; /* in use at the start */
};

static int convert_commit(struct catalog *catalog, struct position *position, bool packs)
{
    uint64_t id = position->commit;
    int rc = convert_find_next(catalog, &id);
    if (rc)
        return rc;
    if (position->first_in_step == 0)
        position->first_in_step = id;
    position->commit = id;
    position->converted++;
    rc = convert_row(catalog, id);
    return rc || !packs ? rc : convert_parents(catalog, id);
}

/* BOUGH_NOT_FOUND, undescribed, at the end of the phase. */
static int advance(struct catalog *catalog, struct position *position, bool packs)
{
    if (position->phase == PHASE_COMMITS)
        return convert_commit(catalog, position, packs);
    if (position->phase == PHASE_SNAPSHOTS)
        return packs ? convert_next_snapshot(catalog, &position->epoch)
                     : history_next(catalog, TABLE_SNAPSHOTS, &position->epoch);
    catalog->roots.format = FORMAT_PACKED;
    return BOUGH_NOT_FOUND;
}

static int fill_step(struct catalog *catalog, struct position *position, uint64_t commits)
{
    const atomic_size_t *reads = &catalog->pager->device.pages_read;
    const size_t reads_before = atomic_load(reads);
    uint64_t done = 0;
    int rc;
    position->first_in_step = 0;
    do {
        rc = advance(catalog, position, commits > 0);
        if (rc == BOUGH_OK)
            rc = catalog_flush_if_needed(catalog);
    } while (rc == BOUGH_OK && ++done < commits &&
             atomic_load(reads) - reads_before < MAX_STEP_READS);
    if (rc == BOUGH_NOT_FOUND)
        position->phase++;
    else if (rc)
        return rc;
    return position->first_in_step > 0
               ? convert_refill(catalog, position->first_in_step - 1, position->commit)
               : BOUGH_OK;
}

/* A step that changes nothing writes nothing. One that does may not take the last of the reserve,
 * since it may free no page, and a full store must still be able to prune. */
static int edit_step(struct upgrade *upgrade)
{
    struct store *store = upgrade->store;
    struct position position = upgrade->position;
    struct catalog catalog;
    int rc = store_begin_edit(store, EDIT_WRITER, &catalog);
    if (rc)
        return rc;
    const uint64_t changes = catalog_changes(&catalog);
    const bool had_format = catalog_packs(&catalog);
    const struct checkpoint_plan plan = {
        .tier = TIER_COMMIT, .log_pages = had_format ? route_log_pages(&store->route) : 0};
    catalog.undos_may_fill = true;
    upgrade->last_commit = catalog.roots.last_commit;
    rc = fill_step(&catalog, &position, upgrade->step_commits);
    const bool changed = !had_format || catalog_changes(&catalog) != changes;
    if (rc == BOUGH_OK && changed)
        rc = route_checkpoint(&store->route, &catalog, plan);
    store_end_edit(store, &catalog);
    if (rc)
        return rc;
    upgrade->position = position;
    /* Release 1.0 must find the new format in whichever superblock survives. */
    return had_format ? BOUGH_OK : device_sync(&store->pager.device);
}

/* A step that fits is followed by one twice as large, and one that does not by a smaller one. */
static int take_step(struct upgrade *upgrade)
{
    struct store *store = upgrade->store;
    int rc = store_take_turn(store);
    if (rc)
        return rc;
    if (upgrade->pages == 0)
        upgrade->pages = store->pager.durable.page_count - store->pager.durable.free_count;
    rc = store_secure(store);
    if (rc == BOUGH_OK)
        rc = edit_step(upgrade);
    if (rc == BOUGH_OK) {
        upgrade->step_commits = min64(max64(2 * upgrade->step_commits, 1), MAX_STEP_COMMITS);
    } else if (rc == BOUGH_FULL && upgrade->step_commits > 0) {
        maintenance_release_log(store);
        upgrade->step_commits /= 2;
        rc = BOUGH_OK;
    }
    store_give_turn(store);
    return rc;
}

/* The ids stand in for the pages, which are not known until they are read. */
static uint64_t pages_done(const struct upgrade *upgrade)
{
    if (upgrade->position.phase > PHASE_COMMITS)
        return upgrade->pages;
    const double share = (double)upgrade->position.commit / (double)(upgrade->last_commit + 1);
    return (uint64_t)(share * (double)upgrade->pages);
}

int upgrade_store(struct store *store, bough_progress_fn progress, void *context,
                  uint64_t *converted)
{
    struct upgrade upgrade = {.store = store, .step_commits = FIRST_STEP_COMMITS};
    uint64_t reported = 0;
    int rc = BOUGH_OK;
    while (rc == BOUGH_OK && upgrade.position.phase != PHASE_DONE) {
        rc = take_step(&upgrade);
        reported = max64(reported, pages_done(&upgrade));
        const int answer = rc || !progress ? BOUGH_OK : progress(context, reported, upgrade.pages);
        if (answer)
            rc = error_static(answer, "the progress callback stopped the upgrade");
    }
    *converted = upgrade.position.converted;
    return rc;
}
