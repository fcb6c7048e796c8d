#include "pager/checkpoint.h"

#include "pager/base/assert.h"
#include "pager/base/error.h"
#include "pager/freelist.h"
#include "pager/seed.h"

enum {
    SMALL_FILE_PAGES = 16,
    MIN_TRIM_PAGES = 64 /* less would only shrink and regrow the file in turns */
};

struct checkpoint {
    struct edit *edit;
    struct pager *pager;
    struct checkpoint_plan plan;
    struct superblock superblock;
    struct bitset listed; /* the pages that the new list calls free or pinned */
    struct bitset chain;
    struct bitset new_pages; /* that this checkpoint adds to the chain */
};

/* The space as it will be after the checkpoint, when only readers still pin pages. */
struct space_estimate {
    uint64_t available;
    uint64_t released; /* of that, by this edit */
    uint64_t used;
};

static int estimate_space(const struct checkpoint *checkpoint, struct space_estimate *estimate)
{
    struct pager *pager = checkpoint->pager;
    const struct retired_list *ours = &checkpoint->edit->top.retired_pages;
    const struct numbers *readers;
    const int rc = pager_reader_pins(pager, &readers);
    if (rc)
        return rc;
    const uint64_t retired_before = retired_count(&pager->retired, NULL).pages;
    const uint64_t retired_now = retired_count(ours, NULL).pages;
    const uint64_t idle =
        pager->space.free.count + retired_before + retired_now + checkpoint->superblock.log.count;
    estimate->released = retired_now - retired_count(ours, readers).pages;
    estimate->available = space_available(&pager->space) + estimate->released + retired_before -
                          retired_count(&pager->retired, readers).pages;
    estimate->used = pager->space.end - min64(pager->space.end, idle);
    return BOUGH_OK;
}

/* Grows the file until `wanted` pages will be available. */
static int grow_file(struct space *space, const struct space_estimate *estimate, uint64_t wanted)
{
    if (estimate->available >= wanted)
        return BOUGH_OK;
    return space_ensure(space, space_available(space) + wanted - estimate->available);
}

/* The region is retired rather than freed: a reader in another process may still be replaying it,
 * under the durable checkpoint's pin. */
static int release_log(struct checkpoint *checkpoint)
{
    const struct extent log = checkpoint->superblock.log;
    checkpoint->superblock.log = (struct extent){0};
    return log.count ? edit_retire_pages(checkpoint->edit, log, checkpoint->pager->durable.epoch)
                     : BOUGH_OK;
}

/* Writing the region once spares later syncs any file system metadata. It goes a page at a time,
 * because the kernel caches a file in units as large as the writes that filled them, and each
 * one-page write of the log would then dirty a whole unit. */
static int write_zeros(struct pager *pager, struct extent extent)
{
    memset(pager->scratch->bytes, 0, PAGE_BYTES);
    int rc = BOUGH_OK;
    for (uint64_t page = extent.first; page < extent_end(extent) && rc == BOUGH_OK; page++)
        rc = device_write(&pager->device, page, 1, pager->scratch->bytes);
    return rc;
}

static int move_log(struct checkpoint *checkpoint, struct extent run, uint64_t reserve)
{
    struct space *space = &checkpoint->pager->space;
    /* Twice its size, so that a store near its limit does not make and release it in turns. */
    int rc = space_ensure(space, 2 * run.count + reserve);
    if (rc == BOUGH_OK)
        rc = edit_take_run(checkpoint->edit, run);
    if (rc)
        return rc == BOUGH_FULL ? BOUGH_OK : rc;
    rc = release_log(checkpoint);
    checkpoint->superblock.log = run;
    return rc ? rc : write_zeros(checkpoint->pager, run);
}

static int place_log(struct checkpoint *checkpoint)
{
    struct space *space = &checkpoint->pager->space;
    const struct extent log = checkpoint->superblock.log;
    const uint64_t wanted = checkpoint->plan.log_pages;
    struct space_estimate estimate = {0};
    int rc = estimate_space(checkpoint, &estimate);
    if (rc)
        return rc;
    const uint64_t reserve = space_reserve(estimate.used, TIER_GROW) + 1;
    rc = wanted > 0 ? grow_file(space, &estimate, reserve) : BOUGH_FULL;
    if (rc)
        return rc == BOUGH_FULL ? release_log(checkpoint) : rc;
    /* A log that lies far beyond the data would keep the file from shrinking. */
    const bool far_out = log.first > 2 * (estimate.used + log.count) + MIN_TRIM_PAGES;
    if (log.count == wanted && !far_out)
        return BOUGH_OK;
    const struct extent run = space_find_run(space, wanted);
    return log.count != wanted || run.first < log.first ? move_log(checkpoint, run, reserve)
                                                        : BOUGH_OK;
}

static int collect_listed(struct checkpoint *checkpoint)
{
    struct pager *pager = checkpoint->pager;
    space_lower_end(&pager->space);
    bitset_free(&checkpoint->listed);
    int rc = bitset_add_all(&checkpoint->listed, &pager->space.free);
    if (rc == BOUGH_OK)
        rc = retired_collect_pages(&pager->retired, &checkpoint->listed);
    return rc ? rc
              : retired_collect_pages(&checkpoint->edit->top.retired_pages, &checkpoint->listed);
}

static int write_pinned(struct freelist_writer *writer, const struct retired_list *retired,
                        const struct bitset *except)
{
    int rc = BOUGH_OK;
    for (size_t i = 0; i < retired->count && rc == BOUGH_OK; i++)
        rc = freelist_write_set(writer, FREELIST_PINNED, retired->batches[i].span,
                                &retired->batches[i].pages, except);
    return rc;
}

/* What the old list has already is left out. A page that it calls free and that is pinned now was
 * never in a checkpoint, so no other process can be reading it. */
static int write_changes(const struct checkpoint *checkpoint, struct freelist_writer *writer)
{
    const struct pager *pager = checkpoint->pager;
    const struct bitset *known = checkpoint->plan.condense ? NULL : &pager->listed;
    const struct span none = {0};
    int rc = known ? freelist_write_set(writer, FREELIST_TAKEN, none, known, &checkpoint->listed)
                   : BOUGH_OK;
    if (rc == BOUGH_OK)
        rc = freelist_write_set(writer, FREELIST_FREED, none, &pager->space.free, known);
    if (rc == BOUGH_OK)
        rc = write_pinned(writer, &pager->retired, known);
    if (rc == BOUGH_OK)
        rc = write_pinned(writer, &checkpoint->edit->top.retired_pages, known);
    return rc ? rc : freelist_write_end(writer);
}

static int drop_old_chain(struct checkpoint *checkpoint)
{
    const struct pager *pager = checkpoint->pager;
    int rc = BOUGH_OK;
    checkpoint->superblock.free_list = (struct ref){0};
    for (struct extent run = {0}; rc == BOUGH_OK && bitset_next_extent(&pager->chain.pages, &run);)
        rc = edit_retire_pages(checkpoint->edit, run, pager->chain.birth);
    return rc;
}

/* Rewrites the whole list if it fits one page, or if the chain is twice the size that it needs. */
static int choose_chain(struct checkpoint *checkpoint)
{
    const struct pager *pager = checkpoint->pager;
    const int rc = collect_listed(checkpoint);
    if (rc)
        return rc;
    const uint64_t condensed = freelist_estimate(bitset_count_extents(&checkpoint->listed));
    if (condensed == 1 || (pager->chain.pages.count >= 2 * condensed &&
                           space_available(&pager->space) >= 2 * condensed))
        checkpoint->plan.condense = true;
    return checkpoint->plan.condense ? drop_old_chain(checkpoint)
                                     : bitset_add_all(&checkpoint->chain, &pager->chain.pages);
}

/* Taking pages for the list changes the list, so count again until they suffice. */
static int take_list_pages(struct checkpoint *checkpoint)
{
    for (;;) {
        struct freelist_writer counter = {.page = checkpoint->pager->scratch->bytes};
        int rc = collect_listed(checkpoint);
        if (rc == BOUGH_OK)
            rc = write_changes(checkpoint, &counter);
        if (rc || counter.page_count <= checkpoint->new_pages.count)
            return rc;
        while (rc == BOUGH_OK && checkpoint->new_pages.count < counter.page_count) {
            uint64_t page;
            rc = edit_take_page(checkpoint->edit, &page);
            if (rc == BOUGH_OK)
                rc = bitset_add(&checkpoint->new_pages, page);
        }
        if (rc)
            return rc;
    }
}

static int write_free_list(struct checkpoint *checkpoint)
{
    struct pager *pager = checkpoint->pager;
    struct superblock *superblock = &checkpoint->superblock;
    int rc = choose_chain(checkpoint);
    if (rc == BOUGH_OK)
        rc = take_list_pages(checkpoint);
    if (rc)
        return rc;
    struct freelist_writer writer = {.device = &pager->device,
                                     .new_pages = &checkpoint->new_pages,
                                     .birth = superblock->epoch,
                                     .next = superblock->free_list,
                                     .page = pager->scratch->bytes};
    rc = write_changes(checkpoint, &writer);
    superblock->free_list = writer.next;
    superblock->free_count = checkpoint->listed.count;
    superblock->page_count = pager->space.end;
    return rc ? rc : bitset_add_all(&checkpoint->chain, &checkpoint->new_pages);
}

/* Restores the whole reserve if the file can grow, and else requires what the plan's tier must
 * leave. */
static int check_room(struct checkpoint *checkpoint)
{
    struct pager *pager = checkpoint->pager;
    struct space_estimate estimate = {0};
    int rc = estimate_space(checkpoint, &estimate);
    if (rc == BOUGH_OK)
        rc = grow_file(&pager->space, &estimate, space_reserve(estimate.used, TIER_GROW));
    if (rc != BOUGH_FULL)
        return rc;
    /* An edit that takes no more than it frees may always commit. The pages of logged transactions
     * do not count against it, since they were set aside when those were acknowledged. */
    if (estimate.released + pager->unwritten.count >= checkpoint->edit->top.taken.count)
        return BOUGH_OK;
    return grow_file(&pager->space, &estimate, space_reserve(estimate.used, checkpoint->plan.tier));
}

static int prepare(struct checkpoint *checkpoint)
{
    struct pager *pager = checkpoint->pager;
    struct superblock *superblock = &checkpoint->superblock;
    uint8_t salt[sizeof superblock->salt];
    /* Through the last salt, a seeded one depends on every checkpoint that came before. */
    const uint64_t seed = superblock_mix_seed(seed_mix(pager->seed, pager->durable.salt),
                                              superblock->epoch, &superblock->roots);
    int rc = pager_prepare(pager);
    if (rc == BOUGH_OK)
        rc = seed_draw(seed, &pager->clock, salt, sizeof salt);
    if (rc)
        return rc;
    superblock->salt = load64(salt);
    rc = place_log(checkpoint);
    if (rc == BOUGH_OK)
        rc = write_free_list(checkpoint);
    if (rc == BOUGH_OK)
        rc = check_room(checkpoint);
    if (rc == BOUGH_OK)
        rc = pager_lock_pin(pager, superblock->epoch);
    if (rc == BOUGH_OK)
        rc = numbers_reserve(&pager->foreign_pins, pager->foreign_pins.count + 1);
    return rc ? rc : edit_prepare_commit(checkpoint->edit);
}

static void swap_sets(struct bitset *a, struct bitset *b)
{
    const struct bitset kept = *a;
    *a = *b;
    *b = kept;
}

static void take_effect(struct checkpoint *checkpoint)
{
    struct pager *pager = checkpoint->pager;
    /* A reader that pins the old checkpoint after this search rereads the superblock, and so moves
     * to the new one. If the search fails, the old checkpoint is taken to be pinned. */
    if (pager_find_foreign_pins(pager))
        (void)numbers_add(&pager->foreign_pins, pager->durable.epoch);
    pager->durable = checkpoint->superblock;
    pager->demand = max64(checkpoint->edit->top.taken.count, pager->demand - pager->demand / 4);
    if (checkpoint->plan.condense || pager->chain.pages.count == 0)
        pager->chain.birth = pager->durable.epoch;
    swap_sets(&pager->listed, &checkpoint->listed);
    swap_sets(&pager->chain.pages, &checkpoint->chain);
}

int checkpoint_commit(struct edit *edit, const struct roots *roots, struct checkpoint_plan plan,
                      struct state **state)
{
    ASSERT(edit->kind == EDIT_WRITER && edit->epoch > edit->pager->durable.epoch);
    ASSERT(!ref_in_memory(roots->names) && !ref_in_memory(roots->history));
    struct pager *pager = edit->pager;
    const struct bitset empty = {.allocator = &pager->allocator};
    struct checkpoint checkpoint = {edit, pager, plan, pager->durable, empty, empty, empty};
    checkpoint.superblock.epoch = edit->epoch;
    checkpoint.superblock.roots = *roots;
    int rc = prepare(&checkpoint);
    ASSERT(rc || (pager->settled && pager->space_known && edit->staged.count == 0));
    /* While the primary superblock is overwritten, the backup is the only copy. Another handle's
     * failed sync may have lost it, so it is written again. */
    if (rc == BOUGH_OK && pager->role == PAGER_SHARER)
        rc = superblock_write_backup(&pager->device, pager->scratch, &pager->durable);
    if (rc == BOUGH_OK)
        rc = superblock_commit(&pager->device, pager->scratch, &checkpoint.superblock);
    if (rc == BOUGH_OK) {
        take_effect(&checkpoint);
        *state = edit_commit(edit, roots);
    }
    bitset_free(&checkpoint.listed);
    bitset_free(&checkpoint.chain);
    bitset_free(&checkpoint.new_pages);
    return rc;
}

int checkpoint_set_aside(struct edit *edit)
{
    struct pager *pager = edit->pager;
    const int rc = pager_prepare(pager);
    if (rc)
        return rc;
    const uint64_t unwritten = edit_unwritten(edit);
    const uint64_t reserve = space_reserve(pager_used_pages(pager) + unwritten, TIER_GROW);
    /* Twice the pages, because those that they replace are not free until the checkpoint is done.
     * That leaves a large transaction at least half of the room that there really is. */
    return space_ensure(&pager->space, 2 * unwritten + freelist_estimate(4 * unwritten) + reserve);
}

static uint64_t wanted_length(const struct pager *pager, enum trim trim)
{
    const uint64_t used = pager_used_pages(pager);
    const uint64_t spare = trim == TRIM_LAZILY ? 2 * min64(pager->demand, used) : 0;
    const uint64_t length =
        space_needed_length(&pager->space, space_reserve(used, TIER_GROW) + spare);
    const bool tiny = pager->space.end <= SMALL_FILE_PAGES && used + 2 <= SMALL_FILE_PAGES;
    return trim == TRIM_FULLY && tiny ? min64(length, SMALL_FILE_PAGES) : length;
}

int checkpoint_trim(struct pager *pager, enum trim trim, bool *again)
{
    *again = false;
    const int rc = pager_sweep(pager);
    if (rc || device_is_fixed(&pager->device))
        return rc;
    space_lower_end(&pager->space);
    const uint64_t wanted = wanted_length(pager, trim);
    const uint64_t slack = trim == TRIM_LAZILY ? MIN_TRIM_PAGES + 2 * space_step(wanted) : 0;
    const uint64_t length = max64(wanted, pager->durable.page_count);
    *again = length > wanted + slack + wanted / 64;
    return pager->space.file_pages > length + slack ? space_truncate(&pager->space, length)
                                                    : BOUGH_OK;
}
