#include "recovery/backup/reformat.h"

#include "pager/seed.h"
#include "recovery/backup/unpack.h"
#include "recovery/store/access.h"
#include "recovery/store/upgrade.h"

enum { MIN_CACHE_BYTES = 256 << 10 };

static int open_draft(struct pager *original, const struct new_file *file, struct store **store)
{
    const uint64_t cache_bytes = (uint64_t)original->cache.budget_frames * PAGE_BYTES / 4;
    const uint64_t seed = scramble(original->seed); /* or the copy would get the original's id */
    const bough_options options = {.cache_bytes = max64(cache_bytes, MIN_CACHE_BYTES),
                                   .clock = &original->clock,
                                   .format = FORMAT_WHOLE,
                                   .seed = seed};
    return copy_open(file, options, store);
}

static int unpack_and_commit(struct catalog *source, struct store *store,
                             struct copy_progress *progress)
{
    struct catalog target;
    int rc = store_begin_edit(store, EDIT_WRITER, &target);
    if (rc)
        return rc;
    rc = unpack_catalog(source, &target, progress);
    if (rc == BOUGH_OK)
        rc = route_checkpoint(&store->route, &target,
                              (struct checkpoint_plan){.tier = TIER_RECLAIM});
    store_end_edit(store, &target);
    return rc;
}

int reformat_down(struct pager *original, const struct roots *roots, const struct new_file *file,
                  struct copy_progress *progress)
{
    struct catalog source;
    struct store *store = NULL;
    uint64_t bytes = 0;
    int rc = catalog_open(&source, original, roots, NULL);
    if (rc == BOUGH_OK)
        rc = device_size(&original->device, &bytes);
    /* The data is written and read back, and each commit counts as a page. */
    progress->total = 2 * (bytes / PAGE_BYTES + roots->last_commit);
    if (rc == BOUGH_OK)
        rc = open_draft(original, file, &store);
    if (rc == BOUGH_OK)
        rc = store_take_turn(store);
    if (rc == BOUGH_OK) {
        rc = unpack_and_commit(&source, store, progress);
        store_give_turn(store);
    }
    catalog_close(&source);
    return copy_close(store, rc);
}

/* The upgrade is one more pass, after the pages that the copy has counted. */
struct upgrade_pass {
    struct copy_progress *progress;
    uint64_t done_before;
};

static int report_upgrade(void *context, uint64_t done, uint64_t total)
{
    const struct upgrade_pass *pass = context;
    pass->progress->done = pass->done_before + done;
    pass->progress->total = pass->done_before + total;
    return copy_report_progress(pass->progress);
}

int reformat_up(struct pager *original, const struct new_file *file, struct copy_progress *progress)
{
    struct upgrade_pass pass = {progress, progress->done};
    struct store *store;
    uint64_t converted;
    int rc = open_draft(original, file, &store);
    if (rc == BOUGH_OK)
        rc = upgrade_store(store, report_upgrade, &pass, &converted);
    return copy_close(store, rc);
}
