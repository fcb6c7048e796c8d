#include "recovery/store/store.h"

#include "btree/check.h"
#include "pager/base/assert.h"
#include "pager/base/error.h"
#include "pager/system/creation_note.h"

int store_init(struct store *store, const char *path, const bough_options *options)
{
    store->busy_timeout_us = (uint64_t)options->busy_timeout_ms * 1000;
    store->new_format = (uint32_t)options->format;
    store->compact_percent = options->compact_percent;
    route_init(&store->route, &store->log_writer, options);
    int rc = pager_open(&store->pager, path, options, tree_check_page);
    if (rc == BOUGH_OK)
        rc = log_writer_init(&store->log_writer, &store->pager, options);
    if (rc == BOUGH_OK)
        rc = monitor_init(&store->turn.lock);
    return rc ? rc : monitor_init(&store->following);
}

void store_free(struct store *store)
{
    ASSERT(!store->turn.taken && !store->editor.edit.scope);
    log_writer_free(&store->log_writer);
    editor_close(&store->editor, &store->pager);
    monitor_free(&store->turn.lock);
    monitor_free(&store->following);
    pager_close(&store->pager);
}

/* Every handle's first commit goes by checkpoint, so a store at its first epoch holds none. */
static bool is_unused(struct store *store)
{
    struct pager *pager = &store->pager;
    struct superblock superblock;
    const int rc = superblock_read(&pager->device, pager->scratch, &superblock, &pager->doubt);
    return rc == BOUGH_NOT_FOUND ||
           (rc == BOUGH_OK && store->began_creation && superblock.epoch == FIRST_EPOCH);
}

void store_undo_creation(struct store *store)
{
    struct device *device = &store->pager.device;
    if (!device->file.is_open || !device->file.created)
        return;
    const struct saved_error saved = error_save(BOUGH_IO);
    /* A writer that has opened the file but not yet locked it will find that it was removed. */
    if (lock_ownership(device, false) != BOUGH_BUSY && is_unused(store)) {
        (void)creation_note_remove(device);
        file_name_remove(&device->name, &device->file);
    }
    (void)error_restore(&saved);
}

int store_new(const char *path, const bough_options *options, struct store **store)
{
    *store = memory_zeroed(options->allocator, sizeof **store);
    return *store ? store_init(*store, path, options) : error_no_memory();
}

void store_delete(struct store *store)
{
    if (!store)
        return;
    const bough_allocator allocator = store->pager.allocator;
    store_free(store);
    memory_release(&allocator, store);
}

int store_begin_edit(struct store *store, enum edit_kind kind, struct catalog *catalog)
{
    ASSERT(kind != EDIT_WRITER || store->turn.taken);
    struct pager *pager = &store->pager;
    const struct state *head = store->log_writer.head;
    int rc = pager_sweep(pager);
    if (rc == BOUGH_OK && !store->editor.view.hazard) {
        editor_close(&store->editor, pager);
        rc = editor_open(&store->editor, pager);
    }
    if (rc == BOUGH_OK)
        rc = catalog_open(catalog, pager, &head->roots, &store->editor);
    if (rc == BOUGH_OK)
        editor_begin(&store->editor, pager, kind, head->epoch);
    return rc;
}

void store_end_edit(struct store *store, struct catalog *catalog)
{
    editor_end(&store->editor);
    catalog_close(catalog);
}

int store_checkpoint(struct store *store, uint64_t log_pages, bool condense)
{
    struct catalog catalog;
    int rc = store_begin_edit(store, EDIT_WRITER, &catalog);
    if (rc)
        return rc;
    rc = route_checkpoint(&store->route, &catalog,
                          (struct checkpoint_plan){TIER_RECLAIM, log_pages, condense});
    store_end_edit(store, &catalog);
    return rc;
}

bool store_is_ahead(const struct store *store)
{
    return store->log_writer.head->epoch != store->pager.durable.epoch;
}

void store_stat(struct store *store, bough_stats *stats)
{
    struct pager *pager = &store->pager;
    pthread_mutex_lock(&store->following.mutex);
    *stats = store->space_stats;
    pthread_mutex_unlock(&store->following.mutex);
    uint64_t oldest_here;
    states_count_readers(&pager->states, &stats->readers, &oldest_here);
    if (stats->readers > 0 && (stats->oldest_pin == 0 || oldest_here < stats->oldest_pin))
        stats->oldest_pin = oldest_here;
    struct state *state = states_begin_read(&pager->states);
    stats->epoch = state->epoch;
    stats->format = state->roots.format;
    state_end_read(state);
    stats->cache_bytes = cache_bytes_taken(&pager->cache);
    stats->pages_read = atomic_load(&pager->device.pages_read);
    stats->pages_written = atomic_load(&pager->device.pages_written);
    stats->syncs = atomic_load(&pager->device.syncs);
    stats->checkpoints = atomic_load(&store->route.checkpoints);
}
