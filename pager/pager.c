#include "pager/pager.h"

#include "pager/base/assert.h"
#include "pager/base/error.h"
#include "pager/system/lock.h"

static enum file_mode file_mode_of(unsigned flags)
{
    if (flags & BOUGH_READ_ONLY)
        return FILE_READ;
    return flags & BOUGH_MUST_EXIST ? FILE_WRITE : FILE_CREATE;
}

static enum pager_role role_of(unsigned flags)
{
    if (flags & BOUGH_READ_ONLY)
        return PAGER_FOLLOWER;
    return flags & BOUGH_SHARED ? PAGER_SHARER : PAGER_OWNER;
}

/* The last owner may have removed the file between this handle's open and its lock. */
static int become_writer(struct pager *pager)
{
    bool in_place;
    int rc = lock_ownership(&pager->device, pager->role == PAGER_SHARER);
    if (rc == BOUGH_OK)
        rc = device_is_at_path(&pager->device, &in_place);
    if (rc == BOUGH_OK && !in_place)
        return error_static(BOUGH_BUSY, "the file was removed or replaced while it was opened");
    return rc;
}

int pager_open(struct pager *pager, const char *path, const bough_options *options,
               page_check_fn check)
{
    const bough_allocator *allocator = &pager->allocator;
    pager->allocator = *options->allocator;
    pager->clock = *options->clock;
    pager->seed = options->seed;
    pager->role = role_of(options->flags);
    pager->pins = pager->foreign_pins = pager->locked_pins = pager->spare_pins =
        (struct numbers){.allocator = allocator};
    pager->space.free = pager->listed = pager->chain.pages =
        (struct bitset){.allocator = allocator};
    pager->retired.allocator = allocator;
    pager->space.device = &pager->device;
    pager->space.log = &pager->durable.log;
    pager->space.quota_pages = min64(options->max_file_bytes / PAGE_BYTES, PAGE_LIMIT);
    pager->run_capacity = min_size(64, options->cache_bytes / PAGE_BYTES / 8);

    pager->scratch = memory_allocate(allocator, sizeof *pager->scratch);
    int rc = pager->scratch ? states_init(&pager->states, allocator) : error_no_memory();
    if (rc == BOUGH_OK)
        rc = cache_init(&pager->cache, allocator, &pager->device, check, options->cache_bytes);
    if (rc == BOUGH_OK && !options->io)
        rc = device_keep_name(&pager->device, path, allocator);
    if (rc == BOUGH_OK)
        rc = device_open(&pager->device, path, options->io, file_mode_of(options->flags));
    return rc || pager->role == PAGER_FOLLOWER ? rc : become_writer(pager);
}

static void forget_space(struct pager *pager)
{
    bitset_free(&pager->space.free);
    bitset_free(&pager->listed);
    bitset_free(&pager->chain.pages);
    pager->space.lowest = 0;
    pager->space_known = false;
}

void pager_close(struct pager *pager)
{
    for (size_t i = 0; i < pager->locked_pins.count; i++)
        unlock_pin(&pager->device, pager->locked_pins.items[i]);
    if (pager->role != PAGER_FOLLOWER)
        unlock_ownership(&pager->device);
    device_close(&pager->device);
    forget_space(pager);
    retired_free(&pager->retired);
    numbers_free(&pager->pins);
    numbers_free(&pager->foreign_pins);
    numbers_free(&pager->locked_pins);
    numbers_free(&pager->spare_pins);
    states_free(&pager->states);
    cache_free(&pager->cache);
    memory_release(&pager->allocator, pager->run);
    memory_release(&pager->allocator, pager->scratch);
}

static int check_length(struct pager *pager, const struct superblock *superblock)
{
    const int rc = space_measure(&pager->space);
    /* A read-only handle may still read the part that is left. */
    if (rc || pager->role == PAGER_FOLLOWER || pager->space.file_pages >= superblock->page_count)
        return rc;
    return error_set(BOUGH_CORRUPT,
                     "page %" PRIu64 " is missing: the file is truncated from %" PRIu64 " pages",
                     pager->space.file_pages, superblock->page_count);
}

int pager_adopt(struct pager *pager, const struct superblock *superblock, uint64_t newest_epoch)
{
    int rc = check_length(pager, superblock);
    if (rc == BOUGH_OK)
        rc = pager_find_foreign_pins(pager);
    if (rc)
        return rc;
    /* The new checkpoint replaces the memory pages, but open readers may still be using them. */
    if (pager->unwritten.first) {
        struct batch *batch = retired_batch(
            &pager->retired, (struct span){pager->durable.epoch + 1, newest_epoch + 1});
        if (!batch)
            return BOUGH_NO_MEMORY;
        for (struct frame *frame = pager->unwritten.first; frame; frame = frame->next)
            frame_stack_push(&batch->frames, frame);
        pager->unwritten = (struct frame_list){0};
    }
    /* The new checkpoint's free list accounts for every disk page, whoever retired it. */
    retired_forget_pages(&pager->retired);
    forget_space(pager);
    pager->durable = *superblock;
    pager->space.end = superblock->page_count;
    pager->settled = false;
    pager->sweep_all = true;
    return BOUGH_OK;
}

static int collect_pins(struct pager *pager, unsigned kinds)
{
    struct numbers *pins = &pager->spare_pins;
    /* Another handle can pin only the checkpoint that a state grew from. Counting that as a pin
     * keeps it inside the spans of retired pages when they are narrowed. */
    kinds |= pager->role == PAGER_OWNER ? PIN_EPOCHS : PIN_EPOCHS | PIN_CHECKPOINTS;
    pins->count = 0;
    int rc = states_collect_pins(&pager->states, kinds, pins);
    for (size_t i = 0; i < pager->foreign_pins.count && rc == BOUGH_OK; i++)
        rc = numbers_add(pins, pager->foreign_pins.items[i]);
    return rc;
}

int pager_reader_pins(struct pager *pager, const struct numbers **pins)
{
    *pins = &pager->spare_pins;
    const int rc = collect_pins(pager, PIN_READERS_ONLY);
    pager->has_readers = (*pins)->count > pager->foreign_pins.count;
    return rc;
}

/* The oldest pin that has gone, or EPOCH_LIMIT. Pages retired up to it cannot have come free. */
static uint64_t lowest_missing(const struct numbers *before, const struct numbers *after)
{
    size_t kept = 0;
    for (size_t i = 0; i < before->count; i++) {
        while (kept < after->count && after->items[kept] < before->items[i])
            kept++;
        if (kept == after->count || after->items[kept] != before->items[i])
            return before->items[i];
    }
    return EPOCH_LIMIT;
}

int pager_sweep(struct pager *pager)
{
    int rc = collect_pins(pager, 0);
    if (rc == BOUGH_OK)
        rc = numbers_add(&pager->spare_pins, pager->durable.epoch);
    if (rc)
        return rc;
    const uint64_t since = pager->sweep_all ? 0 : lowest_missing(&pager->pins, &pager->spare_pins);
    numbers_swap(&pager->pins, &pager->spare_pins);

    const uint64_t free_before = pager->space.free.count;
    struct frame_stack frames = {0};
    rc = retired_sweep(&pager->retired, &pager->pins, since, &pager->space.free, &frames);
    cache_give_frames(&pager->cache, &frames);
    if (pager->space.free.count != free_before)
        pager->space.lowest = 0;
    pager->sweep_all = rc != BOUGH_OK;
    return rc;
}

int pager_find_foreign_pins(struct pager *pager)
{
    if (pager->role == PAGER_FOLLOWER)
        return BOUGH_OK;
    pager->spare_pins.count = 0;
    const int rc = lock_find_pins(&pager->device, &pager->spare_pins);
    if (rc == BOUGH_OK)
        numbers_swap(&pager->foreign_pins, &pager->spare_pins);
    return rc;
}

int pager_lock_pin(struct pager *pager, uint64_t epoch)
{
    if (pager->role == PAGER_OWNER || numbers_has(&pager->locked_pins, epoch))
        return BOUGH_OK;
    int rc = numbers_reserve(&pager->locked_pins, pager->locked_pins.count + 1);
    if (rc == BOUGH_OK)
        rc = lock_pin(&pager->device, epoch);
    return rc ? rc : numbers_add(&pager->locked_pins, epoch);
}

void pager_unlock_idle_pins(struct pager *pager)
{
    struct numbers *needed = &pager->spare_pins;
    struct numbers *locked = &pager->locked_pins;
    needed->count = 0;
    if (states_collect_pins(&pager->states, PIN_CHECKPOINTS | PIN_READERS_ONLY, needed))
        return;
    for (size_t i = locked->count; i-- > 0;) {
        if (!numbers_has(needed, locked->items[i])) {
            unlock_pin(&pager->device, locked->items[i]);
            numbers_remove_at(locked, i);
        }
    }
}

struct loading {
    struct pager *pager;
    struct retired_list pinned;
};

static int load_entry(void *context, const struct freelist_entry *entry)
{
    struct loading *loading = context;
    struct pager *pager = loading->pager;
    const int rc = bitset_add_extent(&pager->listed, entry->extent);
    if (rc)
        return rc;
    struct span span = {entry->span.birth, min64(entry->span.retire, pager->durable.epoch)};
    if (!span_narrow(&span, &pager->pins))
        return bitset_add_extent(&pager->space.free, entry->extent);
    struct batch *batch = retired_batch(&loading->pinned, span);
    return batch ? bitset_add_extent(&batch->pages, entry->extent) : BOUGH_NO_MEMORY;
}

static int end_loading(struct loading *loading, int rc)
{
    struct pager *pager = loading->pager;
    if (rc == BOUGH_OK)
        rc = retired_reserve(&pager->retired, loading->pinned.count);
    if (rc == BOUGH_OK)
        retired_join(&pager->retired, &loading->pinned);
    else
        forget_space(pager);
    retired_free(&loading->pinned);
    pager->space_known = rc == BOUGH_OK;
    return rc;
}

static int load_space(struct pager *pager)
{
    struct loading loading = {pager, {.allocator = &pager->allocator}};
    return end_loading(&loading, freelist_read(&pager->device, &pager->durable, &pager->chain,
                                               load_entry, &loading));
}

int pager_rebuild_space(struct pager *pager, const struct bitset *used, const struct bitset *chain)
{
    const uint64_t end = pager->durable.page_count;
    struct loading loading = {pager, {.allocator = &pager->allocator}};
    struct freelist_entry entry = {FREELIST_PINNED, {FIRST_EPOCH, pager->durable.epoch}, {0, 0}};
    pager->chain.birth = FIRST_EPOCH;
    int rc = pager_sweep(pager);
    if (rc == BOUGH_OK)
        rc = bitset_add_all(&pager->chain.pages, chain);
    while (rc == BOUGH_OK &&
           (entry.extent = bitset_next_gap(used, extent_end(entry.extent), end)).count > 0)
        rc = load_entry(&loading, &entry);
    return end_loading(&loading, rc);
}

int pager_prepare(struct pager *pager)
{
    ASSERT(pager->role != PAGER_FOLLOWER);
    int rc = pager->space_known ? BOUGH_OK : load_space(pager);
    if (rc || pager->settled)
        return rc;
    rc = superblock_settle(&pager->device, pager->scratch, &pager->durable, pager->doubt);
    if (rc == BOUGH_OK) {
        pager->settled = true;
        pager->doubt = SUPERBLOCKS_AGREE;
    }
    return rc;
}

uint64_t pager_used_pages(const struct pager *pager)
{
    const struct superblock *durable = &pager->durable;
    return durable->page_count -
           min64(durable->page_count, durable->free_count + durable->log.count);
}
