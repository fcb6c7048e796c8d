/* The log as the file holds it: blocks of one page, in which each record is one or more fragments.
 *
 * 1. A block is valid only under its checkpoint's salt and epoch and at its own index, so stale
 *    bytes and stored values never pass as records.
 * 2. A fragment names the checksum of the one before, so the log is one unbroken chain.
 * 3. A block is sealed when a sync of it begins, and is not written again before the next
 *    checkpoint. A torn write therefore cannot harm a record that was acknowledged.
 * 4. A fragment says how many had been synced when it was written. A chain that ends short of that
 *    count was damaged later; any other end is a write that a power cut tore. */
#ifndef WAL_LOG_H
#define WAL_LOG_H

#include "pager/base/memory.h"
#include "pager/superblock.h"

enum block_field {
    BLOCK_MAGIC = 0, /* 4 bytes */
    BLOCK_INDEX = 4, /* u32 */
    BLOCK_SALT = 8,  /* u64 */
    BLOCK_EPOCH = 16,
    BLOCK_HEADER = 24
};

enum fragment_field {
    FRAGMENT_CHECKSUM = 0, /* u32, of the block's header and the rest of the fragment */
    FRAGMENT_LINK = 4,     /* u32 */
    FRAGMENT_SYNCED = 8,   /* u32 */
    FRAGMENT_SIZE = 12,    /* u16, of what follows the header */
    FRAGMENT_FLAGS = 14,   /* u16 */
    FRAGMENT_HEADER = 16
};

enum { FRAGMENT_FIRST = 1, FRAGMENT_LAST = 2 };

enum { MAX_RECORD = 1 << 20 };

/* A block that the device cannot read may hide records if it is one of this many that follow a
 * block of the log. Further off, it is taken for unused. */
enum { LOG_REACH_BLOCKS = 2 };

/* The place after a fragment. All zeros is the start of the log. */
struct log_position {
    uint64_t block;
    size_t offset; /* 0 if nothing is in the block */
    uint32_t link;
    uint32_t fragments;
};

struct log {
    struct device *device;
    struct extent region;
    uint64_t salt;
    uint64_t epoch;
    struct log_position end;
    uint32_t synced; /* fragments */
    bool sealed;     /* the block that `end` is in */
    bool unwritten;  /* `tail` has fragments that the file lacks */
    uint8_t tail[PAGE_BYTES];
};

/* The empty log of a checkpoint. */
void log_reset(struct log *log, struct device *device, const struct superblock *superblock);

uint64_t log_blocks_used(const struct log *log);
uint64_t log_blocks_for(size_t record_size);
bool log_has_room(const struct log *log, size_t record_size);

/* Appending writes only the blocks that it leaves behind, and log_write the last one. Neither
 * syncs. A failure fails the device. */
int log_append(struct log *log, bough_slice record);
int log_write(struct log *log);

/* Whether a page looks like a block of some log. */
bool log_is_block(const uint8_t *page);

/* The size, header included, of the fragment at `offset` in a block; 0 if there is no valid one. */
size_t log_fragment_size(const uint8_t *block, size_t offset);

struct log_reader {
    const struct log *log;
    struct log_position end; /* of the last whole record */
    uint32_t synced;         /* the highest synced count that any fragment gives */
    bool partial_record;     /* part of a record follows */
    struct buffer record;
    struct buffer window; /* blocks, as last read */
    struct extent loaded; /* after BOUGH_IO, it begins at the block that failed */
};

/* Starts at the log's end. */
void log_reader_init(struct log_reader *reader, const struct log *log,
                     const bough_allocator *allocator);
void log_reader_free(struct log_reader *reader);

/* BOUGH_NOT_FOUND, undescribed, if the fragment that it starts after is no longer in the file. */
int log_find_end(struct log_reader *reader);

/* Calls back, unless that is NULL, for each record up to the chain's end. */
typedef int (*log_record_fn)(void *context, bough_slice record);
int log_read_chain(struct log_reader *reader, log_record_fn take, void *context);

/* The same, and BOUGH_CORRUPT if a later block says that more was synced than the chain holds. It
 * looks for such blocks in the whole region if `thoroughly`. Otherwise it skips one block after the
 * chain's end, and stops at the next that is not the log's. */
int log_read_all(struct log_reader *reader, bool thoroughly, log_record_fn take, void *context);

/* Starts again from the beginning. If the chain now ends sooner, that counts as damage. */
void log_reader_rewind(struct log_reader *reader);

#endif
