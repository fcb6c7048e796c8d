/* One open file: its last checkpoint, its states, and an account of what each page is used for.
 *
 * Each page below `space.end` is in exactly one place: a superblock, the newest state's trees, the
 * log, the free list's chain, the retired list, `space.free`, or the running edit.
 *
 * A pin is an epoch whose pages someone still needs. Readers use only `cache` and `states`. The
 * rest belongs to whoever has the writer's turn. */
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

/* The uid that the handle drew last, and the id of the commit that it was for. The pager only keeps
 * it for the catalog. */
struct last_drawn {
    uint64_t commit;
    uint8_t uid[BOUGH_UID_SIZE];
};

struct pager {
    bough_allocator allocator;
    bough_clock clock;
    uint64_t seed; /* 0 for none */
    enum pager_role role;
    struct device device;
    struct cache cache;
    struct states states;

    struct superblock durable;
    enum superblock_doubt doubt;
    bool settled; /* `durable` is known to be on the disk */
    struct superblock_pages *scratch;
    struct last_drawn last_drawn;

    struct numbers pins;         /* all of them, as of the last sweep */
    struct numbers foreign_pins; /* the checkpoints that other handles read */
    struct numbers locked_pins;  /* those that this handle has locked in the file */
    struct numbers spare_pins;   /* scratch, kept to save allocations */
    bool sweep_all;              /* the next sweep may skip no batch */
    bool has_readers;            /* as of the last pager_reader_pins */
    struct retired_list retired;
    struct frame_list unwritten; /* the memory pages of the newest state */

    /* The free list is read when a writer first needs it. */
    bool space_known;
    struct space space;
    struct bitset listed; /* what the durable list calls free or pinned */
    struct freelist_chain chain;
    uint64_t demand; /* about how many pages a checkpoint takes */

    uint8_t *run; /* buffers adjacent pages for one write */
    size_t run_capacity;
};

/* Opens the device and no more. `options` has its defaults filled in. `pager` starts as zeros, and
 * must be closed whatever this returns. */
int pager_open(struct pager *pager, const char *path, const bough_options *options,
               page_check_fn check);
void pager_close(struct pager *pager);

/* Makes a checkpoint that was read from the file the durable one. `newest_epoch` is that of the
 * handle's newest state so far, or 0 if it has none. */
int pager_adopt(struct pager *pager, const struct superblock *superblock, uint64_t newest_epoch);

/* Collects the present pins, and frees the retired pages that none of them needs any more. */
int pager_sweep(struct pager *pager);

/* Asks which checkpoints other handles are reading. On failure the last answer stands. */
int pager_find_foreign_pins(struct pager *pager);

/* Takes the file lock that tells writers elsewhere not to reuse this checkpoint's pages. */
int pager_lock_pin(struct pager *pager, uint64_t epoch);

/* Releases those locks, except the ones that readers on this handle need. */
void pager_unlock_idle_pins(struct pager *pager);

/* The pins of readers, here and elsewhere. Valid until the next sweep. */
int pager_reader_pins(struct pager *pager, const struct numbers **pins);

/* Must precede any change to the file: settles the superblocks and reads the free list. */
int pager_prepare(struct pager *pager);

/* For a repair, in place of reading a free list that is wrong: treats all but the `used` pages as
 * free, once no reader of an older checkpoint is left. `chain`, the old list's own pages, is among
 * the used. The next checkpoint must condense the list. */
int pager_rebuild_space(struct pager *pager, const struct bitset *used, const struct bitset *chain);

/* The pages that the newest state needs in the file, the log aside. */
uint64_t pager_used_pages(const struct pager *pager);

#endif
