/* Which pages of the file can be written, and how long the file is.
 *
 *   superblocks | pages in use, retired, or in `free` | room set aside |
 *   0           2                                     end              file_pages
 *
 * Every page below file_pages is really allocated. Low pages are taken first, which keeps the end
 * of the file clear. */
#ifndef PAGER_SPACE_H
#define PAGER_SPACE_H

#include "pager/base/bitset.h"
#include "pager/system/device.h"

struct space {
    struct device *device;
    struct bitset free;
    uint64_t lowest; /* no free page lies below */
    uint64_t end;
    uint64_t file_pages;
    uint64_t quota_pages;
};

/* How far into the reserve a transaction may leave the store; each may go further than the next. */
enum reserve_tier {
    TIER_RECLAIM, /* frees pages on balance */
    TIER_COMMIT,  /* names changes that were already allowed, so that a prune can follow */
    TIER_DELETE,
    TIER_GROW
};

/* The pages that must stay available, in a store that uses this many. */
uint64_t space_reserve(uint64_t used_pages, enum reserve_tier tier);

/* Reads the length of the file. */
int space_measure(struct space *space);

uint64_t space_available(const struct space *space);

/* Grows the file until this many pages are available. BOUGH_FULL. */
int space_ensure(struct space *space, uint64_t pages);

/* A device takes a run of pages in little more time than a single one. A finder hands out runs of
 * at least `least` pages, lowest first, and then shorter ones; it never grows the file for one.
 * Nothing else may take pages while it lasts. */
struct run_finder {
    uint64_t least;
    uint64_t bound;    /* no run reaches past it */
    struct extent run; /* what is left of the one it has come to */
};

/* For this many pages, for which room has been set aside. */
struct run_finder space_run_finder(const struct space *space, uint64_t pages);

/* With a finder of zeros, takes the lowest free page. */
int space_take(struct space *space, struct run_finder *finder, uint64_t *page);

/* The lowest run of `count` free pages. It may reach past the end of the file. */
struct extent space_find_run(const struct space *space, uint64_t count);
int space_take_run(struct space *space, struct extent run);

/* Both are for pages that were taken before, and cannot fail. */
void space_return(struct space *space, uint64_t page);
void space_return_all(struct space *space, const struct bitset *pages);

/* Moves `end` down over free pages. */
void space_lower_end(struct space *space);

/* The length that keeps this many pages available. */
uint64_t space_needed_length(const struct space *space, uint64_t available);

/* By how much a file of this length grows at a time. */
uint64_t space_step(uint64_t file_pages);

/* Cuts the file to this length, if it is longer. */
int space_truncate(struct space *space, uint64_t file_pages);

#endif
