#include "recovery/store/maintenance.h"

#include "pager/base/error.h"
#include "recovery/store/access.h"
#include "recovery/store/compact.h"
#include "recovery/store/reclaim.h"

enum {
    TRIM_CHECKPOINTS = 2,
    MIN_GAIN_PAGES = 64,     /* the fewest newly free pages that are worth compacting unasked */
    SMALL_STORE_PAGES = 256, /* closing compacts a store of up to this many used pages fully */
    SMALL_FILE_PAGES = 16
};

/* Shortens the file. The last checkpoint's free list, or pages that it retired, may lie at the end.
 * Another checkpoint frees those, so this makes up to TRIM_CHECKPOINTS. */
static int trim(struct store *store, enum trim how)
{
    for (unsigned round = 0;; round++) {
        bool again;
        int rc = checkpoint_trim(&store->pager, how, &again);
        if (rc || !again || round == TRIM_CHECKPOINTS)
            return rc;
        rc = store_checkpoint(store, route_log_pages(&store->route), false);
        if (rc)
            return rc;
    }
}

static int finish_compaction(struct store *store)
{
    struct pager *pager = &store->pager;
    uint64_t hole;
    uint64_t link;
    int rc = pager_sweep(pager);
    if (rc == BOUGH_OK)
        rc = pager_prepare(pager);
    /* Pages of the free list itself may still lie near the end of the file. If there is a hole
     * below them, condensing the list moves them down. */
    if (rc == BOUGH_OK && bitset_next(&pager->space.free, 0, &hole) &&
        bitset_next(&pager->chain.pages,
                    max64(hole, pager_used_pages(pager) + SMALL_FILE_PAGES / 4), &link))
        rc = store_checkpoint(store, 0, true);
    if (rc == BOUGH_OK)
        rc = trim(store, TRIM_FULLY);
    store->free_after_compaction = pager->space.free.count;
    return rc;
}

static int compact_in_turn(struct store *store, uint64_t max_pages)
{
    uint64_t moved;
    int rc;
    do {
        rc = compact_batch(store, max_pages, &moved);
        max_pages -= moved;
    } while (rc == BOUGH_OK && moved > 0 && max_pages > 0);
    return rc ? rc : finish_compaction(store);
}

static bool wants_compaction(struct store *store)
{
    const struct space *space = &store->pager.space;
    store->free_after_compaction = min64(store->free_after_compaction, space->free.count);
    return store->compact_percent > 0 &&
           space->free.count >= store->free_after_compaction + MIN_GAIN_PAGES &&
           space_available(space) * 100 >= space->file_pages * store->compact_percent;
}

void maintenance_after_checkpoint(struct store *store)
{
    if (trim(store, TRIM_LAZILY) == BOUGH_OK && wants_compaction(store))
        (void)compact_in_turn(store, UINT64_MAX);
}

void maintenance_release_log(struct store *store)
{
    const struct saved_error saved = error_save(BOUGH_FULL);
    if (store_is_ahead(store) || store->pager.durable.log.count > 0)
        (void)store_checkpoint(store, 0, false);
    (void)error_restore(&saved);
}

bool maintenance_after_full(struct store *store)
{
    maintenance_release_log(store);
    const struct saved_error saved = error_save(BOUGH_FULL);
    const bool pruned = reclaim_expired(store) == BOUGH_OK;
    (void)error_restore(&saved);
    return pruned;
}

int maintenance_checkpoint(struct store *store)
{
    int rc = store_take_turn(store);
    if (rc)
        return rc;
    if (store_is_ahead(store) || store->pager.doubt != SUPERBLOCKS_AGREE)
        rc = store_checkpoint(store, route_log_pages(&store->route), false);
    if (rc == BOUGH_OK && store->route.trusted && store->pager.space_known)
        maintenance_after_checkpoint(store);
    store_give_turn(store);
    return rc;
}

static uint64_t count_below(const struct bitset *pages, uint64_t end)
{
    uint64_t count = 0;
    for (struct extent run = {0}; bitset_next_extent(pages, &run) && run.first < end;)
        count += min64(run.count, end - run.first);
    return count;
}

/* Other writers get their turns between steps. `*left` is about how many pages could still move. */
static int compact_step(struct store *store, uint64_t max_pages, uint64_t *moved, uint64_t *left)
{
    const struct pager *pager = &store->pager;
    int rc = store_take_turn(store);
    *moved = 0;
    if (rc)
        return rc;
    rc = compact_batch(store, max_pages, moved);
    if (rc == BOUGH_OK)
        rc = *moved == 0 || *moved == max_pages ? finish_compaction(store)
                                                : pager_sweep(&store->pager);
    *left = count_below(&pager->space.free, pager_used_pages(pager));
    store_give_turn(store);
    return rc;
}

int maintenance_compact(struct store *store, uint64_t max_pages, bough_progress_fn progress,
                        void *context, uint64_t *moved)
{
    for (*moved = 0; *moved < max_pages;) {
        uint64_t step;
        uint64_t left = 0;
        int rc = compact_step(store, max_pages - *moved, &step, &left);
        *moved += step;
        if (rc || step == 0)
            return rc;
        rc = progress ? progress(context, *moved, min64(max_pages, *moved + left)) : BOUGH_OK;
        if (rc)
            return error_static(rc, "the progress callback stopped the compaction");
    }
    return BOUGH_OK;
}

/* A small store should close as a small file, even if its pages were placed beyond a log that is
 * now released. In a larger one, a checkpoint of N logged pages needs places for the old and the
 * new copies, and so leaves up to 2N holes. Closing fills them if they are more than an eighth
 * of the pages in use. */
static uint64_t pages_to_move_at_close(const struct store *store)
{
    const struct space *space = &store->pager.space;
    const uint64_t used = pager_used_pages(&store->pager);
    if (used <= SMALL_STORE_PAGES)
        return space->end > (used < SMALL_FILE_PAGES ? SMALL_FILE_PAGES : 2 * used) ? UINT64_MAX
                                                                                    : 0;
    const uint64_t working_room = 2 * store->route.max_logged_pages;
    return min64(working_room, space->free.count) > used / 8 ? working_room : 0;
}

static int leave_tidy(struct store *store)
{
    struct pager *pager = &store->pager;
    int rc = store_is_ahead(store) || pager->durable.log.count > 0
                 ? store_checkpoint(store, 0, false)
                 : pager_sweep(pager);
    if (rc == BOUGH_OK)
        rc = pager_prepare(pager);
    if (rc == BOUGH_OK)
        rc = trim(store, TRIM_FULLY);
    const uint64_t max_pages = rc ? 0 : pages_to_move_at_close(store);
    return max_pages > 0 ? compact_in_turn(store, max_pages) : rc;
}

int maintenance_before_close(struct store *store)
{
    struct device *device = &store->pager.device;
    if (!store->route.has_committed && !store->pager.space_known)
        return device_check(device);
    int rc = store_take_turn(store);
    if (rc == BOUGH_OK) {
        rc = leave_tidy(store);
        store_give_turn(store);
    }
    /* It is no failure if a full disk or another writer prevented the tidying. But the log and the
     * backup superblock must be synced in any case. */
    const struct saved_error saved =
        error_save(rc == BOUGH_BUSY || rc == BOUGH_FULL ? BOUGH_OK : rc);
    rc = log_writer_await(&store->log_writer, log_writer_ticket(&store->log_writer));
    if (rc == BOUGH_OK)
        rc = device_sync(device);
    return saved.code ? error_restore(&saved) : rc;
}
