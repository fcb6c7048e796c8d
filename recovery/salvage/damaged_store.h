/* The damaged store that a salvage reads. It is never written, and may have a live writer.
 *
 * A page that the device cannot read shows as zeros. So damage of every kind is BOUGH_CORRUPT, and
 * any other failure ends the salvage. */
#ifndef RECOVERY_SALVAGE_DAMAGED_STORE_H
#define RECOVERY_SALVAGE_DAMAGED_STORE_H

#include "pager/pager.h"
#include "recovery/backup/progress.h"

struct damaged_store {
    struct device raw;
    struct pager pager; /* reads `raw`, with zeros for unreadable pages */
    struct view view;
    struct copy_progress *progress;
    uint64_t file_pages;
    struct bitset unreadable;

    struct superblock superblock;
    uint64_t pinned;  /* the epoch that a live writer is asked to leave alone, or 0 */
    bool inferred;    /* both superblocks are lost, so there are no roots */
    bool maybe_stale; /* inferred, and a later checkpoint may have been made */

    struct bitset free;
    bool free_known;       /* the whole free list was read */
    struct bitset reached; /* the nodes that a tolerant_walk has come to */
};

/* `store` starts as zeros, must not move, and must be closed whatever this returns. */
int damaged_store_open(struct damaged_store *store, const char *path, bough_options options,
                       struct copy_progress *progress);
void damaged_store_close(struct damaged_store *store);

/* Pins the newest checkpoint, or infers it from the other pages if both superblocks are lost. A
 * writer may have replaced it before the pin took effect, so trust nothing that is read until
 * damaged_store_has_moved has said no. */
int damaged_store_pin(struct damaged_store *store);
int damaged_store_has_moved(struct damaged_store *store, bool *moved);

/* Fills `free` as far as the list can be read. Damage to the list is no failure. */
int damaged_store_read_free_list(struct damaged_store *store);

/* Calls back for each node in the file that is sound in itself, whether or not it is in use. */
typedef int (*node_scan_fn)(void *context, struct ref ref, const uint8_t *node);
int damaged_store_scan_nodes(struct damaged_store *store, node_scan_fn callback, void *context);

/* An orphan is a page that no walk has reached and that is not free. The pages below a damaged node
 * are orphans. */
bool damaged_store_is_orphan(const struct damaged_store *store, struct ref ref);

/* Why a page could not be used, as a phrase for a report. */
const char *damaged_store_page_fault(const struct damaged_store *store, uint64_t page);

#endif
