#include "recovery/store/access.h"

#include "pager/base/assert.h"
#include "pager/base/error.h"
#include "recovery/store/replay.h"

static int create_if_unfinished(struct store *store, const char *path)
{
    struct pager *pager = &store->pager;
    struct superblock superblock;
    int rc = superblock_read(&pager->device, pager->scratch, &superblock, &pager->doubt);
    if (rc != BOUGH_NOT_FOUND)
        return rc;
    store->began_creation = true;
    rc = superblock_init(&superblock, &pager->clock, pager->seed, store->new_format);
    /* The name is synced first, so that a finished creation always has a durable one. */
    if (rc == BOUGH_OK && pager->device.file.is_open)
        rc = file_sync_parent(path, &pager->allocator);
    return rc ? rc : superblock_create(&pager->device, pager->scratch, &superblock);
}

static int create(struct store *store, const char *path)
{
    struct device *device = &store->pager.device;
    if (store->pager.role == PAGER_FOLLOWER)
        return BOUGH_NOT_A_STORE;
    if (store->pager.role == PAGER_OWNER)
        return create_if_unfinished(store, path);
    int rc = lock_turn(device, clock_steady_us() + store->busy_timeout_us);
    if (rc)
        return rc;
    rc = create_if_unfinished(store, path);
    unlock_turn(device);
    return rc;
}

/* Copies the figures for store_stat. Needs `following`, and the turn if any thread has it. */
static void note_space(struct store *store)
{
    struct pager *pager = &store->pager;
    bough_stats *stats = &store->space_stats;
    const struct numbers *readers;
    stats->file_pages = pager->space.file_pages;
    stats->free_pages = pager->space_known
                            ? space_available(&pager->space)
                            : pager->durable.free_count + stats->file_pages -
                                  min64(stats->file_pages, pager->durable.page_count);
    stats->log_pages = pager->durable.log.count;
    stats->log_pages_used = log_blocks_used(&store->log_writer.log);
    stats->memory_pages = pager->unwritten.count;
    stats->oldest_pin = pager->foreign_pins.count > 0 ? pager->foreign_pins.items[0] : 0;
    if (pager_reader_pins(pager, &readers) == BOUGH_OK) {
        const struct retired_count pinned = retired_count(&pager->retired, readers);
        stats->pinned_pages = pinned.pages + pinned.frames;
    }
}

static bool may_be_unsynced(const struct store *store)
{
    return !store->route.trusted &&
           (store_is_ahead(store) || store->pager.doubt != SUPERBLOCKS_AGREE);
}

int store_recover(struct store *store, const char *path)
{
    /* The replay may write, which needs the turn. No other thread has the handle yet. */
    int rc = turn_take(&store->turn, &(uint64_t){0});
    if (rc)
        return rc;
    rc = replay_catch_up(store, true);
    if (rc == BOUGH_NOT_FOUND) {
        rc = create(store, path);
        if (rc == BOUGH_OK)
            rc = replay_catch_up(store, true);
    }
    turn_give(&store->turn);
    if (rc)
        return rc == BOUGH_NOT_FOUND ? BOUGH_NOT_A_STORE : rc;
    atomic_store(&store->secured, store->pager.role == PAGER_FOLLOWER || !may_be_unsynced(store));
    pager_unlock_idle_pins(&store->pager);
    note_space(store);
    return BOUGH_OK;
}

static int catch_up(struct store *store, bool thoroughly)
{
    const int rc = replay_catch_up(store, thoroughly);
    return rc == BOUGH_NOT_FOUND ? error_static(BOUGH_CORRUPT, "the file has been emptied") : rc;
}

int store_begin_read(struct store *store, struct state **state)
{
    if (store->pager.role == PAGER_OWNER) {
        *state = states_begin_read(&store->pager.states);
        return BOUGH_OK;
    }
    pthread_mutex_lock(&store->following.mutex);
    const int rc = store->has_turn ? BOUGH_OK : catch_up(store, false);
    if (rc == BOUGH_OK)
        *state = states_begin_read(&store->pager.states);
    if (!store->has_turn) {
        pager_unlock_idle_pins(&store->pager);
        note_space(store);
    }
    pthread_mutex_unlock(&store->following.mutex);
    return rc;
}

void store_end_read(struct store *store, struct state *state)
{
    state_end_read(state);
    if (store->pager.role == PAGER_OWNER)
        return;
    pthread_mutex_lock(&store->following.mutex);
    if (!store->has_turn)
        pager_unlock_idle_pins(&store->pager);
    pthread_mutex_unlock(&store->following.mutex);
}

/* Catches up, and finds out whether the last writer left things in order. */
static int take_over(struct store *store)
{
    struct pager *pager = &store->pager;
    enum vouch vouch = VOUCH_NONE;
    int rc = catch_up(store, false);
    if (rc == BOUGH_OK)
        rc = log_writer_begin_turn(&store->log_writer, &vouch);
    /* Records that were unsynced when this handle was opened may have been lost already, and its
     * own syncs would not report that. */
    if (vouch == VOUCH_WRITTEN && !atomic_load(&store->secured))
        vouch = VOUCH_NONE;
    store->route.trusted = rc == BOUGH_OK && vouch != VOUCH_NONE &&
                           !store->log_has_partial_record && pager->doubt == SUPERBLOCKS_AGREE;
    pager->settled = store->route.trusted;
    if (rc == BOUGH_OK && !store->route.trusted)
        rc = catch_up(store, true);
    return rc ? rc : space_measure(&pager->space);
}

static int take_shared_turn(struct store *store, uint64_t timeout_us)
{
    struct device *device = &store->pager.device;
    int rc = lock_turn(device, clock_steady_us() + timeout_us);
    if (rc)
        return rc;
    pthread_mutex_lock(&store->following.mutex);
    rc = take_over(store);
    store->has_turn = rc == BOUGH_OK;
    if (rc) {
        pager_unlock_idle_pins(&store->pager);
        unlock_turn(device);
    }
    pthread_mutex_unlock(&store->following.mutex);
    return rc;
}

/* `cp` writes another store into the same file, which no check of the name can see, and writing on
 * would destroy both. Reading the superblock at every commit would dirty the inode with an access
 * time, so while there is a log it is read only if the file's length has changed. */
static int check_not_overwritten(struct pager *pager)
{
    uint64_t bytes;
    int rc = device_size(&pager->device, &bytes);
    if (rc || (pager->durable.log.count > 0 && bytes / PAGE_BYTES == pager->space.file_pages))
        return rc;
    struct superblock found;
    enum superblock_doubt doubt;
    rc = superblock_read(&pager->device, pager->scratch, &found, &doubt);
    /* Superblocks that are merely damaged are mended by the next checkpoint. */
    if (rc == BOUGH_CORRUPT || rc == BOUGH_IO ||
        (rc == BOUGH_OK && superblock_equal(&found, &pager->durable)))
        return BOUGH_OK;
    return device_fail(&pager->device,
                       "the store's file was overwritten while it was open: reopen the store");
}

int store_take_turn(struct store *store)
{
    struct pager *pager = &store->pager;
    uint64_t timeout_us = store->busy_timeout_us;
    if (pager->role == PAGER_FOLLOWER)
        return error_static(BOUGH_MISUSE, "the store is open read-only");
    int rc = turn_take(&store->turn, &timeout_us);
    if (rc)
        return rc;
    rc = device_check(&pager->device);
    if (rc == BOUGH_OK && pager->role == PAGER_SHARER)
        rc = take_shared_turn(store, timeout_us);
    else if (rc == BOUGH_OK && pager->device.file.has_name)
        rc = check_not_overwritten(pager);
    if (rc) {
        turn_give(&store->turn);
        return rc;
    }
    /* Readers of older checkpoints may have finished. If the search fails, their pins stay. */
    if (pager->foreign_pins.count > 0 && pager->foreign_pins.items[0] < pager->durable.epoch)
        (void)pager_find_foreign_pins(pager);
    return BOUGH_OK;
}

void store_give_turn(struct store *store)
{
    ASSERT(store->turn.taken && !store->editor.edit.scope);
    pthread_mutex_lock(&store->following.mutex);
    note_space(store);
    if (store->pager.role == PAGER_SHARER) {
        if (store->route.trusted)
            atomic_store(&store->secured, true);
        log_writer_end_turn(&store->log_writer, store->route.trusted);
        pager_unlock_idle_pins(&store->pager);
        store->has_turn = false;
        unlock_turn(&store->pager.device);
    }
    pthread_mutex_unlock(&store->following.mutex);
    turn_give(&store->turn);
}

int store_acknowledge(struct store *store)
{
    struct device *device = &store->pager.device;
    return store->pager.role == PAGER_FOLLOWER ? device_check_name(device)
                                               : device_confirm_name(device);
}

int store_give_turn_durably(struct store *store)
{
    struct log_writer *log_writer = &store->log_writer;
    const uint64_t ticket = log_writer->durability == BOUGH_EVENTUAL ? 0 : log_writer->written;
    /* A shared writer keeps the turn until its sync is done, since a writer in another process
     * would build on the commit and has no way to wait for that sync. */
    if (store->pager.role == PAGER_SHARER) {
        const int rc = log_writer_await(log_writer, ticket);
        store_give_turn(store);
        return rc ? rc : store_acknowledge(store);
    }
    store_give_turn(store);
    const int rc = ticket > 0 ? log_writer_await(log_writer, ticket) : BOUGH_OK;
    return rc ? rc : store_acknowledge(store);
}

int store_secure(struct store *store)
{
    ASSERT(store->turn.taken);
    const int rc = may_be_unsynced(store)
                       ? store_checkpoint(store, route_log_pages(&store->route), false)
                       : BOUGH_OK;
    if (rc == BOUGH_OK)
        atomic_store_explicit(&store->secured, true, memory_order_release);
    return rc;
}

int store_sync(struct store *store)
{
    int rc = BOUGH_OK;
    if (!atomic_load(&store->secured)) {
        rc = store_take_turn(store);
        if (rc)
            return rc;
        rc = store_secure(store);
        store_give_turn(store);
    }
    if (rc == BOUGH_OK)
        rc = log_writer_sync(&store->log_writer);
    if (rc == BOUGH_OK)
        rc = device_check(&store->pager.device);
    return rc ? rc : store_acknowledge(store);
}

/* In the other modes each commit was acknowledged as durable already, and a program may remove a
 * store that it has finished with before closing it. */
int store_acknowledge_close(struct store *store)
{
    return store->log_writer.durability == BOUGH_EVENTUAL && store->route.has_committed
               ? store_acknowledge(store)
               : BOUGH_OK;
}
