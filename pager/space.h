/* Which pages of the file can be written, and how long the file is.
 *
 *   superblocks | pages in use, retired, or in `free` | room set aside |
 *   0           2                                     end              file_pages
 *
 * Every page below file_pages is really allocated. Where a file system cannot promise that, the
 * file grows only while the disk has room for all of its pages that hold no data yet. Low pages are
 * taken first, which keeps the end of the file clear. */
#ifndef PAGER_SPACE_H
#define PAGER_SPACE_H

#include "pager/base/bitset.h"
#include "pager/system/device.h"

struct space {
    struct device *device;
    const struct extent *log; /* that of the durable checkpoint */
    struct bitset free;
    uint64_t lowest; /* no free page lies below */
    uint64_t end;
    uint64_t file_pages;
    uint64_t quota_pages;
};

/* The reserve is room that ordinary writes must leave available, so that a full store can still be
 * emptied. A transaction's tier says how much of it the transaction may use: all of it for the
 * first of these, and none for the last. docs/space.md has a picture. */
enum reserve_tier {
    TIER_RECLAIM, /* frees pages on balance */
    TIER_COMMIT,  /* adds a commit of changes already made, so that a prune can follow */
    TIER_DELETE,  /* deletes, which frees nothing if history shares the pages */
    TIER_GROW     /* anything else */
};

/* The pages that must stay available, in a store that uses this many. */
uint64_t space_reserve(uint64_t used_pages, enum reserve_tier tier);

/* Reads the length of the file. */
int space_measure(struct space *space);

uint64_t space_available(const struct space *space);

/* Grows the file until this many pages are available. BOUGH_FULL if it cannot. */
int space_ensure(struct space *space, uint64_t pages);

/* A device writes a run of pages in little more time than a single one. A finder hands out runs of
 * at least `least` pages, lowest first, and then shorter ones; it never grows the file for one.
 * Nothing else may take pages while it lasts. */
struct run_finder {
    uint64_t least;
    uint64_t bound;    /* no run reaches past it */
    struct extent run; /* the pages of the present run that have not been handed out */
};

/* A finder for a flush of this many pages, for which room has been set aside. */
struct run_finder space_run_finder(const struct space *space, uint64_t pages);

/* Takes the finder's next page. With a finder of zeros, takes the lowest free page. */
int space_take(struct space *space, struct run_finder *finder, uint64_t *page);

/* The lowest run of `count` free pages. It may reach past the end of the file. */
struct extent space_find_run(const struct space *space, uint64_t count);
int space_take_run(struct space *space, struct extent run);

/* Make pages free that were taken before. That allocates nothing, and so cannot fail. */
void space_return(struct space *space, uint64_t page);
void space_return_all(struct space *space, const struct bitset *pages);

/* Moves `end` down over free pages. */
void space_lower_end(struct space *space);

/* The length of file, in pages, that keeps this many available. */
uint64_t space_needed_length(const struct space *space, uint64_t available);

/* By how much a file of this length grows at a time. */
uint64_t space_step(uint64_t file_pages);

/* Cuts the file to this length, if it is longer. */
int space_truncate(struct space *space, uint64_t file_pages);

#endif
