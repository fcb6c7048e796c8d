/* The free list as the file holds it: a chain of pages, newest first, each with changes to the set
 * of free pages. Where several changes name one page, the newest counts. */
#ifndef PAGER_FREELIST_H
#define PAGER_FREELIST_H

#include "pager/retired.h"
#include "pager/superblock.h"
#include "pager/system/device.h"

enum freelist_change {
    FREELIST_TAKEN = 1,
    FREELIST_FREED = 2,
    FREELIST_PINNED = 3 /* free once no pin lies in its span */
};

struct freelist_entry {
    enum freelist_change change;
    struct span span; /* zeros unless pinned */
    struct extent extent;
};

typedef int (*freelist_entry_fn)(void *context, const struct freelist_entry *entry);

/* The entries of one page, and the reference to the next. `ref` is for messages. */
int freelist_decode(const uint8_t *page, struct ref ref, freelist_entry_fn callback, void *context);
struct ref freelist_next(const uint8_t *page);
size_t freelist_bytes_used(const uint8_t *page);

struct freelist_chain {
    struct bitset pages;
    uint64_t birth; /* of the oldest */
};

/* Calls back once for each extent that is free or pinned in a checkpoint, and adds the list's own
 * pages to `chain`, which starts empty. A damaged page is the last that it adds. */
int freelist_read(struct device *device, const struct superblock *superblock,
                  struct freelist_chain *chain, freelist_entry_fn callback, void *context);

/* Lays entries out in pages and writes them. Without a device it only counts the pages. */
struct freelist_writer {
    struct device *device;
    const struct bitset *new_pages; /* where the pages go, in order */
    uint64_t birth;
    struct ref next; /* the chain so far */
    uint8_t *page;
    uint64_t page_count;

    uint64_t last_page;
    size_t size;
    struct freelist_entry last;
};

/* Writes the members of `pages` that are not in `except`, which may be NULL. */
int freelist_write_set(struct freelist_writer *writer, enum freelist_change change,
                       struct span span, const struct bitset *pages, const struct bitset *except);

/* Ends the last page, and writes an empty one to each of `new_pages` that is left over. */
int freelist_write_end(struct freelist_writer *writer);

/* About how many pages a list of this many extents takes. */
uint64_t freelist_estimate(uint64_t extents);

#endif
