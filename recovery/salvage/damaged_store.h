/* The damaged store that a salvage reads, and never writes.
 *
 * A page that the device cannot read shows as zeros. So damage of every kind is BOUGH_CORRUPT, and
 * any other failure ends the salvage. */
#ifndef RECOVERY_SALVAGE_DAMAGED_STORE_H
#define RECOVERY_SALVAGE_DAMAGED_STORE_H

#include "pager/pager.h"
#include "recovery/backup/progress.h"

struct damaged_store {
    struct device raw;
    struct pager pager; /* reads through `raw` */
    struct view view;
    struct copy_progress *progress;
    uint64_t file_pages;
    struct bitset unreadable;

    struct superblock superblock;
    uint64_t pinned;  /* the epoch that a live writer is asked to leave alone, or 0 */
    bool inferred;    /* both superblocks are lost, so there are no roots */
    bool maybe_stale; /* and there are signs that a later checkpoint was made */

    struct bitset free;
    bool free_known;       /* the whole free list was read */
    struct bitset reached; /* the nodes that a descent has come to */
};

/* `wreck` starts as zeros, must not move, and must be closed whatever this returns. */
int damaged_store_open(struct damaged_store *store, const char *path, bough_options options,
                       struct copy_progress *progress);
void damaged_store_close(struct damaged_store *store);

/* Pins the newest checkpoint, or infers one. Nothing that is read afterwards counts until
 * wreck_has_moved has said no. */
int damaged_store_pin(struct damaged_store *store);
int damaged_store_has_moved(struct damaged_store *store, bool *moved);

int damaged_store_read_free_list(struct damaged_store *store);

/* Calls back for each leaf in the file that is sound in itself, whether or not it is in use. */
typedef int (*leaf_scan_fn)(void *context, struct ref ref, const uint8_t *leaf);
int damaged_store_scan_leaves(struct damaged_store *store, leaf_scan_fn callback, void *context);

/* Whether a page is neither reached nor free, as are those below a damaged one. */
bool damaged_store_is_orphan(const struct damaged_store *store, struct ref ref);

/* A few words on why a page is of no use. */
const char *damaged_store_page_fault(const struct damaged_store *store, uint64_t page);

#endif
