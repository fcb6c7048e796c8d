#include "recovery/salvage/salvage.h"

#include "pager/base/error.h"
#include "recovery/backup/copy.h"
#include "recovery/salvage/ancestry.h"
#include "recovery/salvage/branches.h"
#include "recovery/salvage/catalog_scan.h"
#include "recovery/salvage/commits.h"
#include "recovery/salvage/links.h"
#include "recovery/salvage/log_redo.h"
#include "recovery/salvage/lost_found.h"
#include "recovery/salvage/lost_keys.h"
#include "recovery/salvage/new_catalog.h"
#include "recovery/salvage/rewind.h"
#include "recovery/salvage/snapshots.h"
#include "recovery/salvage/unreachable.h"
#include "recovery/store/access.h"
#include "recovery/store/replay.h"

enum { MIN_CACHE_BYTES = 256 << 10 };

/* Pins a checkpoint and saves its log. If a live writer makes a checkpoint meanwhile, it starts
 * again. After ATTEMPTS_WITH_LOG of those, the checkpoint has all that was acknowledged before the
 * salvage began, so its log is not needed. */
static int choose_checkpoint(struct salvage *salvage, struct scanned_log *scanned)
{
    for (unsigned attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
        bool moved = false;
        *scanned = (struct scanned_log){0};
        int rc = damaged_store_pin(&salvage->damaged);
        if (rc == BOUGH_OK && attempt < ATTEMPTS_WITH_LOG)
            rc = log_scan(salvage, scanned);
        if (rc == BOUGH_OK)
            rc = damaged_store_has_moved(&salvage->damaged, &moved);
        if (rc || !moved)
            return rc;
    }
    return error_static(BOUGH_BUSY, "the store changes faster than it can be read");
}

static int report_inference(struct salvage *salvage, const struct scanned_log *scanned)
{
    if (!salvage->damaged.inferred)
        return BOUGH_OK;
    return report_loss_at(salvage, 0, (struct affected){0}, (struct key_range){0},
                          "both superblocks are lost: %s%s",
                          salvage->damaged.maybe_stale
                              ? "the checkpoint that was found may not be the last, so its working "
                                "states are under " LOST_AND_FOUND
                              : "the last checkpoint was found from the pages themselves",
                          scanned->count > 0 ? "; commits in its log may now have lower ids" : "");
}

static int rebuild_history(struct salvage *salvage)
{
    int rc = snapshots_rebuild(salvage);
    if (rc == BOUGH_OK)
        rc = lost_keys_find(salvage);
    if (rc == BOUGH_OK)
        rc = rewind_history(salvage);
    return rc ? rc : commits_rebuild(salvage);
}

static int rebuild(struct salvage *salvage)
{
    struct scanned_log scanned;
    int rc = choose_checkpoint(salvage, &scanned);
    if (rc == BOUGH_OK)
        rc = damaged_store_read_free_list(&salvage->damaged);
    /* Each page in use is read once from the old store, and once to verify the new one. */
    salvage->progress.total +=
        2 * (salvage->damaged.superblock.page_count - salvage->damaged.free.count);
    if (rc == BOUGH_OK)
        rc = catalog_scan(salvage);
    if (rc == BOUGH_OK)
        rc = links_find(salvage);
    if (rc == BOUGH_OK)
        rc = ancestry_mark(salvage);
    if (rc == BOUGH_OK)
        rc = report_inference(salvage, &scanned);
    if (rc == BOUGH_OK)
        rc = rebuild_history(salvage);
    if (rc == BOUGH_OK)
        rc = branches_rebuild(salvage);
    if (rc == BOUGH_OK)
        rc = unreachable_resolve(salvage);
    if (rc == BOUGH_OK)
        rc = log_redo(salvage, &scanned);
    if (rc == BOUGH_OK && salvage->damaged.maybe_stale)
        rc = new_catalog_visit(salvage, TABLE_BRANCHES, lost_found_move_buckets);
    if (rc == BOUGH_OK)
        rc = lost_found_collect(salvage);
    return rc ? rc : notes_release(&salvage->notes);
}

static int rebuild_and_commit(struct salvage *salvage, struct store *store)
{
    int rc = store_begin_edit(store, EDIT_WRITER, &salvage->catalog);
    if (rc)
        return rc;
    rc = notes_open(&salvage->notes, &salvage->catalog);
    if (rc == BOUGH_OK)
        rc = rebuild(salvage);
    notes_close(&salvage->notes);
    if (rc == BOUGH_OK)
        rc = route_checkpoint(&store->route, &salvage->catalog,
                              (struct checkpoint_plan){.tier = TIER_RECLAIM});
    store_end_edit(store, &salvage->catalog);
    return rc;
}

static int write_store(struct salvage *salvage, const struct new_file *file,
                       const bough_options *options)
{
    /* catalog_scan raises the format if the old store's is higher. */
    const bough_options plain = {
        .format = FORMAT_WHOLE, .cache_bytes = options->cache_bytes, .clock = options->clock};
    struct store *store;
    int rc = copy_open(file, plain, &store);
    if (rc == BOUGH_OK)
        rc = store_take_turn(store);
    if (rc == BOUGH_OK) {
        rc = rebuild_and_commit(salvage, store);
        store_give_turn(store);
    }
    return copy_close(store, rc); /* which takes back the pages that the notes used */
}

static int copy_to_new_file(struct salvage *salvage, const char *path, const char *new_path,
                            bough_options options)
{
    struct new_file file;
    /* The two stores share the caller's budget. */
    options.cache_bytes = max64(options.cache_bytes / 2, MIN_CACHE_BYTES);
    int rc = new_file_begin(&file, new_path, options.allocator);
    if (rc == BOUGH_OK) {
        rc = damaged_store_open(&salvage->damaged, path, options, &salvage->progress);
        if (rc == BOUGH_OK)
            rc = new_file_create(&file, &salvage->damaged.raw.file);
        if (rc == BOUGH_OK)
            rc = write_store(salvage, &file, &options);
        damaged_store_close(&salvage->damaged);
    }
    return copy_end(&file, &salvage->progress, rc);
}

int salvage_store(const char *path, const char *new_path, const bough_options *options,
                  const bough_check_options *check)
{
    struct salvage *salvage = memory_zeroed(options->allocator, sizeof *salvage);
    if (!salvage)
        return error_no_memory();
    salvage->check = *check;
    salvage->progress =
        (struct copy_progress){.callback = check->progress, .context = check->context};
    salvage->unconfirmed_leaves = salvage->partial_leaves = salvage->damaged_buckets =
        (struct bitset){.allocator = options->allocator};
    const int rc = copy_to_new_file(salvage, path, new_path, *options);
    bitset_free(&salvage->unconfirmed_leaves);
    bitset_free(&salvage->partial_leaves);
    bitset_free(&salvage->damaged_buckets);
    memory_release(options->allocator, salvage);
    return rc;
}
