/* The damaged store that a salvage reads, and never writes.
 *
 * A page that the device cannot read shows as zeros. So damage of every kind is BOUGH_CORRUPT, and
 * any other failure ends the salvage. */
#ifndef RECOVERY_SALVAGE_WRECK_H
#define RECOVERY_SALVAGE_WRECK_H

#include "recovery/backup/copy.h"

struct wreck {
    struct device raw;
    struct pager pager; /* reads through `raw` */
    struct view view;
    struct meter *meter;
    uint64_t file_pages;
    struct bitset unreadable;

    struct superblock superblock;
    uint64_t pinned; /* the epoch that a live writer is asked to leave alone, or 0 */
    bool inferred;   /* both superblocks are lost, so there are no roots */
    bool doubtful;   /* and there are signs that a later checkpoint was made */

    struct bitset free;
    bool free_known;       /* the whole free list was read */
    struct bitset reached; /* the nodes that a descent has come to */
};

/* `wreck` starts as zeros, must not move, and must be closed whatever this returns. */
int wreck_open(struct wreck *wreck, const char *path, bough_options options, struct meter *meter);
void wreck_close(struct wreck *wreck);

/* Pins the newest checkpoint, or infers one. Nothing that is read afterwards counts until
 * wreck_has_moved has said no. */
int wreck_pin(struct wreck *wreck);
int wreck_has_moved(struct wreck *wreck, bool *moved);

int wreck_read_free_list(struct wreck *wreck);

/* Calls back for each leaf in the file that is sound in itself, whether or not it is in use. */
typedef int (*wreck_leaf_fn)(void *context, struct ref ref, const uint8_t *leaf);
int wreck_scan_leaves(struct wreck *wreck, wreck_leaf_fn callback, void *context);

/* Whether a page is neither reached nor free, as are those below a damaged one. */
bool wreck_is_orphan(const struct wreck *wreck, struct ref ref);

/* A few words on why a page is of no use. */
const char *wreck_ailment(const struct wreck *wreck, uint64_t page);

#endif
