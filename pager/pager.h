/* One open file: its last checkpoint, its states, and the books on every page.
 *
 * Each page below `space.end` is in exactly one place: a superblock, the newest state's trees, the
 * log, the free list's chain, the ledger, `space.free`, or the running edit.
 *
 * Readers use only `cache` and `states`. The rest belongs to whoever has the writer's turn. */
#ifndef PAGER_PAGER_H
#define PAGER_PAGER_H

#include "pager/cache.h"
#include "pager/freelist.h"
#include "pager/space.h"
#include "pager/state.h"

enum pager_role {
    PAGER_OWNER,   /* the only writer */
    PAGER_SHARER,  /* writes in turns with other handles */
    PAGER_FOLLOWER /* only reads */
};

struct pager {
    bough_allocator allocator;
    bough_clock clock;
    enum pager_role role;
    struct device device;
    struct cache cache;
    struct states states;

    struct superblock durable;
    enum superblock_doubt doubt;
    bool settled; /* `durable` is known to be on the disk */
    struct superblock_pages *scratch;

    struct numbers pins;         /* all of them, as last seen */
    struct numbers foreign_pins; /* of other handles */
    struct numbers locked_pins;  /* that this handle shows to others */
    struct numbers spare_pins;
    bool sweep_all;
    bool has_readers; /* as last seen */
    struct retired_list retired;
    struct frame_list unwritten; /* the memory pages of the newest state */

    /* The free list is read when a writer first needs it. */
    bool space_known;
    struct space space;
    struct bitset listed; /* what the durable list calls free or pinned */
    struct freelist_chain chain;
    uint64_t demand; /* about how many pages a checkpoint takes */

    uint8_t *run; /* pages on their way to the file */
    size_t run_capacity;
};

/* Opens the device and no more. `options` has its defaults filled in. `pager` starts as zeros, and
 * must be closed whatever this returns. */
int pager_open(struct pager *pager, const char *path, const bough_options *options,
               page_check_fn check);
void pager_close(struct pager *pager);

/* Takes a checkpoint that this handle did not write as the durable one. `newest_epoch` is that of
 * the state that it supersedes, or 0. */
int pager_adopt(struct pager *pager, const struct superblock *superblock, uint64_t newest_epoch);

/* Frees what the pins that have gone were holding. */
int pager_sweep(struct pager *pager);

/* Asks which checkpoints other handles are reading. On failure the last answer stands. */
int pager_find_foreign_pins(struct pager *pager);

/* Shows other handles that this one needs a checkpoint. */
int pager_lock_pin(struct pager *pager, uint64_t epoch);

/* Withdraws all but those that readers on this handle need. */
void pager_unlock_idle_pins(struct pager *pager);

/* The pins of readers, here and elsewhere. Valid until the next sweep. */
int pager_reader_pins(struct pager *pager, const struct numbers **pins);

/* Must precede any change to the file: settles the superblocks and reads the free list. */
int pager_prepare(struct pager *pager);

/* Instead of ever reading a free list that is wrong: all but the `used` pages are free, once no
 * reader of an older checkpoint is left. `chain` is among the used. The next checkpoint must
 * condense. */
int pager_rebuild_space(struct pager *pager, const struct bitset *used, const struct bitset *chain);

/* The pages that the newest state needs in the file, the log aside. */
uint64_t pager_used_pages(const struct pager *pager);

#endif
