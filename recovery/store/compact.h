/* Compaction: moves the highest pages in use into the lowest free ones, so that the file can
 * shrink. Each batch is one checkpoint. A moved page and its rewritten ancestors keep their births,
 * so versions share the same pages as before. */
#ifndef RECOVERY_STORE_COMPACT_H
#define RECOVERY_STORE_COMPACT_H

#include "recovery/store/store.h"

/* Frees the log's pages, and moves one batch of at most `most` pages. `*moved` is 0 if none can
 * move. The caller has the writer's turn. */
int compact_batch(struct store *store, uint64_t most, uint64_t *moved);

/* A change to the bytes of pages. `apply` says whether `page` needs it, and if so makes it in
 * `copy`, unless that is NULL. */
struct page_patch {
    bool (*apply)(const void *context, const uint8_t *page, uint8_t *copy);
    const void *context;
};

/* Rewrites the pages that need the patch, for all the versions that share them, as if compaction
 * moved them. Childless pages are not offered to it. The edit must have no memory pages. */
int compact_patch_pages(struct catalog *catalog, const struct page_patch *patch);

#endif
