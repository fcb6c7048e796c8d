/* The two superblocks: choosing between them, creating them, and replacing them.
 *
 * 1. The two copies are never both unsynced.
 * 2. A copy is overwritten only while the other is known to be on the disk.
 * 3. Nothing is written to a file that is not recognisably ours. */
#ifndef PAGER_SUPERBLOCK_H
#define PAGER_SUPERBLOCK_H

#include "pager/base/bitset.h"
#include "pager/base/page.h"
#include "pager/system/device.h"

enum { FIRST_EPOCH = 1, STORE_ID_BYTES = 16 };

/* Format 2 is format 1 with packed history. */
enum { FORMAT_WHOLE = 1, FORMAT_PACKED = 2, NEWEST_FORMAT = FORMAT_PACKED };

/* The catalog's roots and counters. The pager stores them and does not interpret them. */
struct roots {
    struct ref names;
    struct ref history;
    uint64_t last_commit; /* the last ids that were given out */
    uint64_t last_branch;
    uint64_t last_bucket;
    uint64_t last_pruned; /* the highest id that was ever pruned */
    int64_t created;
    uint32_t format;
};

struct superblock {
    uint32_t compatible_features;
    uint8_t store_id[STORE_ID_BYTES];
    uint64_t epoch;
    uint64_t page_count;
    struct ref free_list;
    uint64_t free_count; /* pinned pages included */
    struct extent log;
    uint64_t salt;
    struct roots roots;
};

/* How the two copies differ, when at least one is usable. */
enum superblock_doubt {
    SUPERBLOCKS_AGREE,
    PRIMARY_BAD, /* or older */
    BACKUP_BAD,
    BACKUP_OLDER
};

/* Scratch memory: a page for each copy, and one more. */
struct superblock_pages {
    uint8_t bytes[3 * PAGE_BYTES];
};

void superblock_encode(const struct superblock *superblock, uint8_t *page);

/* BOUGH_NOT_A_STORE, BOUGH_CORRUPT or BOUGH_INCOMPATIBLE. */
int superblock_decode(const uint8_t *page, struct superblock *superblock);

bool superblock_equal(const struct superblock *a, const struct superblock *b);

/* The newer valid copy. BOUGH_NOT_FOUND for an unfinished creation. */
int superblock_read(struct device *device, struct superblock_pages *pages,
                    struct superblock *superblock, enum superblock_doubt *doubt);

/* Mixes a state of the store into a seed. */
uint64_t superblock_mix_seed(uint64_t seed, uint64_t epoch, const struct roots *roots);

/* An empty store with a new id. */
int superblock_init(struct superblock *superblock, const bough_clock *clock, uint64_t seed,
                    uint32_t format);

/* Finishes an unfinished creation. */
int superblock_create(struct device *device, struct superblock_pages *pages,
                      const struct superblock *superblock);

/* Writes the backup copy without syncing it. The primary must be on the disk. */
int superblock_write_backup(struct device *device, struct superblock_pages *pages,
                            const struct superblock *superblock);

/* Makes sure that what superblock_read found is on the disk, and not only in the kernel's cache. */
int superblock_settle(struct device *device, struct superblock_pages *pages,
                      const struct superblock *superblock, enum superblock_doubt doubt);

/* Syncs all that was written, then commits `superblock`. The backup is left to the next sync. */
int superblock_commit(struct device *device, struct superblock_pages *pages,
                      const struct superblock *superblock);

#endif
