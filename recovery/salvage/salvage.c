#include "recovery/salvage/salvage.h"

#include "pager/base/error.h"
#include "recovery/salvage/inventory.h"
#include "recovery/salvage/lineage.h"
#include "recovery/salvage/links.h"
#include "recovery/salvage/logbook.h"
#include "recovery/salvage/roster.h"
#include "recovery/salvage/strays.h"
#include "recovery/store/maintenance.h"
#include "recovery/store/replay.h"

enum { MIN_CACHE_BYTES = 256 << 10 };

static int choose_checkpoint(struct scene *scene, struct logbook *logbook)
{
    for (unsigned attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
        bool moved = false;
        *logbook = (struct logbook){0};
        int rc = wreck_pin(&scene->wreck);
        if (rc == BOUGH_OK && attempt < ATTEMPTS_WITH_LOG)
            rc = logbook_read(scene, logbook);
        if (rc == BOUGH_OK)
            rc = wreck_has_moved(&scene->wreck, &moved);
        if (rc || !moved)
            return rc;
    }
    return error_static(BOUGH_BUSY, "the store changes faster than it can be read");
}

static int report_inference(struct scene *scene, const struct logbook *logbook)
{
    if (!scene->wreck.inferred)
        return BOUGH_OK;
    return scene_report(
        scene, 0, (struct victims){0}, (struct key_range){0}, "both superblocks are lost: %s%s",
        scene->wreck.doubtful ? "the checkpoint that was found may not be the last, so its working "
                                "states are under " LOST_AND_FOUND
                              : "the last checkpoint was found from the pages themselves",
        logbook->count > 0 ? "; commits in its log may now have lower ids" : "");
}

static int rebuild(struct scene *scene)
{
    struct logbook logbook;
    int rc = choose_checkpoint(scene, &logbook);
    if (rc == BOUGH_OK)
        rc = wreck_read_free_list(&scene->wreck);
    /* Read, and read back. */
    scene->meter.total += 2 * (scene->wreck.superblock.page_count - scene->wreck.free.count);
    if (rc == BOUGH_OK)
        rc = inventory_take(scene);
    if (rc == BOUGH_OK)
        rc = links_trace(scene);
    if (rc == BOUGH_OK)
        rc = report_inference(scene, &logbook);
    if (rc == BOUGH_OK)
        rc = lineage_build(scene);
    if (rc == BOUGH_OK)
        rc = roster_build(scene);
    if (rc == BOUGH_OK)
        rc = lineage_settle(scene);
    if (rc == BOUGH_OK)
        rc = logbook_redo(scene, &logbook);
    if (rc == BOUGH_OK && scene->wreck.doubtful)
        rc = lineage_visit(scene, TABLE_BRANCHES, strays_demote);
    if (rc == BOUGH_OK)
        rc = strays_gather(scene);
    return rc ? rc : notes_release(&scene->notes);
}

static int fill(struct scene *scene, struct store *store)
{
    int rc = store_begin_edit(store, EDIT_WRITER, &scene->catalog);
    if (rc)
        return rc;
    rc = notes_open(&scene->notes, &scene->catalog);
    if (rc == BOUGH_OK)
        rc = rebuild(scene);
    notes_close(&scene->notes);
    if (rc == BOUGH_OK)
        rc = route_checkpoint(&store->route, &scene->catalog,
                              (struct checkpoint_plan){.tier = TIER_RECLAIM});
    store_end_edit(store, &scene->catalog);
    return rc;
}

static int write_store(struct scene *scene, const struct new_file *file,
                       const bough_options *options)
{
    const bough_options plain = {.cache_bytes = options->cache_bytes, .clock = options->clock};
    struct store *store;
    uint64_t moved;
    int rc = copy_open(file, plain, &store);
    if (rc == BOUGH_OK)
        rc = fill(scene, store);
    /* The notes have left holes. */
    if (rc == BOUGH_OK)
        rc = maintenance_compact(store, UINT64_MAX, NULL, NULL, &moved);
    if (rc == BOUGH_OK)
        rc = maintenance_before_close(store);
    if (rc == BOUGH_OK)
        rc = device_sync(&store->pager.device);
    store_delete(store);
    return rc;
}

static int salvage(struct scene *scene, const char *path, const char *new_path,
                   bough_options options)
{
    struct new_file file;
    options.cache_bytes = max64(options.cache_bytes / 2, MIN_CACHE_BYTES);
    int rc = new_file_begin(&file, new_path, options.allocator);
    if (rc == BOUGH_OK) {
        rc = wreck_open(&scene->wreck, path, options, &scene->meter);
        if (rc == BOUGH_OK)
            rc = new_file_restrict(&file, &scene->wreck.raw.file);
        if (rc == BOUGH_OK)
            rc = write_store(scene, &file, &options);
        wreck_close(&scene->wreck);
    }
    return copy_end(&file, &scene->meter, rc);
}

int salvage_store(const char *path, const char *new_path, const bough_options *options,
                  const bough_check_options *check)
{
    struct scene *scene = memory_zeroed(options->allocator, sizeof *scene);
    if (!scene)
        return error_no_memory();
    scene->check = *check;
    scene->meter = (struct meter){.progress = check->progress, .context = check->context};
    scene->strays = scene->torn = scene->wounded = (struct bitset){.allocator = options->allocator};
    const int rc = salvage(scene, path, new_path, *options);
    bitset_free(&scene->strays);
    bitset_free(&scene->torn);
    bitset_free(&scene->wounded);
    memory_release(options->allocator, scene);
    return rc;
}
