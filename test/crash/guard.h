/* Knows which pages the durable state needs, by running bough_check on what is durable, and
 * refuses any call that would harm one: a tree or free-list page, or a synced block of the log. */
#ifndef TEST_GUARD_H
#define TEST_GUARD_H

#include "disk.h"

/* Starts as all zeros. */
typedef struct {
    uint8_t superblocks[2 * BOUGH_PAGE_SIZE]; /* the durable ones that `roles` is about */
    uint8_t *roles;
    uint64_t page_count;
    bool stale;
} guard;

/* Sees each call before the disk does. Returns a complaint, or NULL. */
const char *guard_see(guard *g, disk *d, disk_call call, uint64_t offset, size_t size);

/* After a power cut or a failed sync, when the log's unsynced blocks may or may not be there. */
void guard_forget(guard *g);

bool guard_in_log(const guard *g, uint64_t offset);
void guard_destroy(guard *g);

#endif
