#include "pager/space.h"

#include "pager/base/error.h"
#include "pager/base/page.h"

uint64_t space_reserve(uint64_t used_pages, enum reserve_tier tier)
{
    /* Enough to copy a few paths through the trees, and to write the largest free list, in which
     * pages are alternately free and in use. */
    const uint64_t second_tier =
        min64(used_pages, 12) + min64(used_pages / 64, 52) + used_pages / 1024;
    const uint64_t first_tier = min64(used_pages / 32, 64);
    switch (tier) {
    case TIER_RECLAIM:
        return 0;
    case TIER_COMMIT:
        return second_tier / 2;
    case TIER_DELETE:
        return second_tier;
    default:
        return second_tier + first_tier;
    }
}

int space_measure(struct space *space)
{
    uint64_t bytes;
    const int rc = device_size(space->device, &bytes);
    if (rc == BOUGH_OK)
        space->file_pages = min64(bytes / PAGE_BYTES, PAGE_LIMIT);
    return rc;
}

/* A device of fixed size may be larger than the quota. */
static uint64_t usable_pages(const struct space *space)
{
    const bool limited = device_is_fixed(space->device);
    return max64(space->end,
                 limited ? min64(space->file_pages, space->quota_pages) : space->file_pages);
}

uint64_t space_available(const struct space *space)
{
    return space->free.count + usable_pages(space) - space->end;
}

uint64_t space_step(uint64_t file_pages)
{
    return min64(file_pages / 8, 8192);
}

static int resize(struct space *space, uint64_t file_pages)
{
    const int rc = device_resize(space->device, file_pages * PAGE_BYTES);
    if (rc == BOUGH_OK)
        space->file_pages = file_pages;
    return rc;
}

/* Unused pages and the log may be mostly zeros, which take no room where they are compressed. */
static int grow_if_backed(struct space *space, uint64_t file_pages)
{
    const uint64_t unused = space->free.count + space->log->count + file_pages - space->end;
    if (unused > file_spare_bytes(&space->device->file) / PAGE_BYTES)
        return error_static(BOUGH_FULL, "the store is full: its file system has too little room");
    return resize(space, file_pages);
}

static int grow_to(struct space *space, uint64_t needed)
{
    if (needed <= usable_pages(space))
        return BOUGH_OK;
    if (needed > space->quota_pages)
        return error_set(BOUGH_FULL, "the store is full: its quota is %" PRIu64 " bytes",
                         space->quota_pages * PAGE_BYTES);
    if (device_is_fixed(space->device))
        return error_static(BOUGH_FULL, "the store is full: it fills its device");
    for (uint64_t step = space_step(needed); true; step /= 8) {
        const int rc = grow_if_backed(space, min64(needed + step, space->quota_pages));
        if (rc != BOUGH_FULL || step == 0)
            return rc;
    }
}

uint64_t space_needed_length(const struct space *space, uint64_t available)
{
    return space->end + available - min64(available, space->free.count);
}

int space_ensure(struct space *space, uint64_t pages)
{
    return grow_to(space, space_needed_length(space, pages));
}

struct extent space_find_run(const struct space *space, uint64_t count)
{
    for (struct extent run = {0}; bitset_next_extent(&space->free, &run);)
        if (run.count >= count || extent_end(run) == space->end)
            return (struct extent){run.first, count};
    return (struct extent){space->end, count};
}

int space_take_run(struct space *space, struct extent run)
{
    int rc = grow_to(space, extent_end(run));
    /* Adding the pages to the set and removing them again allocates their bits now, so that
     * space_return cannot fail later. */
    if (rc == BOUGH_OK)
        rc = bitset_add_extent(&space->free, run);
    if (rc)
        return rc;
    bitset_remove_extent(&space->free, run);
    space->end = max64(space->end, extent_end(run));
    return BOUGH_OK;
}

/* The bound is as far as setting room aside for these pages could have grown the file. Room beyond
 * it, such as a released log's or the rest of a fixed device, is left alone: with the data spread
 * over that, the file could not shrink, nor the next log find a place. */
struct run_finder space_run_finder(const struct space *space, uint64_t pages)
{
    enum { GOOD_RUN_PAGES = 8 };
    const uint64_t needed = space->end - space->free.count + 2 * pages;
    return (struct run_finder){.least = GOOD_RUN_PAGES,
                               .bound = min64(needed + space_step(needed), usable_pages(space))};
}

/* Moves on to the next run that is long enough: a hole, or else the room set aside. */
static void find_next_run(const struct space *space, struct run_finder *finder)
{
    struct extent *run = &finder->run;
    for (; finder->least > 1; finder->least /= 2, *run = (struct extent){0}) {
        while (bitset_next_extent(&space->free, run) && run->first < finder->bound) {
            run->count = min64(run->count, finder->bound - run->first);
            if (run->count >= finder->least)
                return;
        }
        if (space->end < finder->bound) {
            *run = (struct extent){space->end, finder->bound - space->end};
            return;
        }
    }
}

int space_take(struct space *space, struct run_finder *finder, uint64_t *page)
{
    if (finder->run.count == 0)
        find_next_run(space, finder);
    if (finder->run.count > 0) {
        finder->run.count--;
        *page = finder->run.first++;
        return space_take_run(space, (struct extent){*page, 1});
    }
    if (bitset_next(&space->free, space->lowest, page)) {
        bitset_remove(&space->free, *page);
        space->lowest = *page;
        return BOUGH_OK;
    }
    *page = space->end;
    return space_take_run(space, (struct extent){*page, 1});
}

void space_return(struct space *space, uint64_t page)
{
    (void)bitset_add(&space->free, page);
    space->lowest = min64(space->lowest, page);
}

void space_return_all(struct space *space, const struct bitset *pages)
{
    (void)bitset_add_all(&space->free, pages);
    space->lowest = 0;
}

void space_lower_end(struct space *space)
{
    const uint64_t end = bitset_run_start(&space->free, space->end);
    bitset_remove_extent(&space->free, (struct extent){end, space->end - end});
    space->end = end;
}

int space_truncate(struct space *space, uint64_t file_pages)
{
    if (device_is_fixed(space->device) || file_pages >= space->file_pages)
        return BOUGH_OK;
    return resize(space, file_pages);
}
