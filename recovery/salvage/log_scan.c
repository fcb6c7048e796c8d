#include "recovery/salvage/log_scan.h"

#include "pager/base/error.h"
#include "wal/log.h"

struct log_scanner {
    struct salvage *salvage;
    struct scanned_log *scanned;
    struct log log;
    struct log_reader reader;
    uint8_t block[PAGE_BYTES];
};

static int note_record(void *context, bough_slice record)
{
    const struct log_scanner *scanner = context;
    return notes_put(&scanner->salvage->notes, note_of(NOTE_RECORD, ++scanner->scanned->count),
                     record.data, record.size);
}

/* Reads the chains of records that begin in this block, after the point that the reader has come
 * to. Damage may have hidden where the fragments start, so every offset is tried. */
static int read_chains_in(struct log_scanner *scanner, uint64_t index)
{
    struct log_position *end = &scanner->reader.end;
    const uint8_t *block = scanner->block;
    int rc = device_read(scanner->log.device, scanner->log.region.first + index, 1, scanner->block);
    if (rc || !log_is_block(block) || load64(block + BLOCK_SALT) != scanner->log.salt)
        return rc;
    for (size_t offset = BLOCK_HEADER; offset < PAGE_BYTES && rc == BOUGH_OK; offset++) {
        if (end->block > index || (end->block == index && offset < end->offset) ||
            log_fragment_size(block, offset) == 0 ||
            !(load16(block + offset + FRAGMENT_FLAGS) & FRAGMENT_FIRST))
            continue;
        *end = (struct log_position){index, offset, load32(block + offset + FRAGMENT_LINK), 0};
        rc = log_read_chain(&scanner->reader, note_record, scanner);
        rc = rc == BOUGH_CORRUPT ? BOUGH_OK : rc;
    }
    return rc;
}

/* The page of the first block after the last whole record. */
static uint64_t next_page(const struct log_scanner *scanner)
{
    const struct log_position *end = &scanner->reader.end;
    return scanner->log.region.first + end->block + (end->offset > 0);
}

/* Whether records may follow in pages that are unreadable or cut off the file. Those read as zeros,
 * and so look like the ordinary end of the log. */
static bool is_cut_off(const struct log_scanner *scanner)
{
    const struct damaged_store *damaged = &scanner->salvage->damaged;
    const uint64_t end = extent_end(damaged->superblock.log);
    const uint64_t next = next_page(scanner);
    const uint64_t unfinished = scanner->reader.partial_record ? log_blocks_for(MAX_RECORD) : 0;
    const uint64_t reach = min64(end, next + unfinished + LOG_REACH_BLOCKS);
    uint64_t unreadable;
    return next < end &&
           (reach > damaged->file_pages ||
            (bitset_next(&damaged->unreadable, next, &unreadable) && unreadable < reach));
}

static int read_all(struct log_scanner *scanner)
{
    struct scanned_log *scanned = scanner->scanned;
    struct log_reader *reader = &scanner->reader;
    int rc = log_read_all(reader, true, note_record, scanner);
    if (rc != BOUGH_OK && rc != BOUGH_CORRUPT)
        return rc;
    scanned->unbroken = scanned->count;
    scanned->has_gap = rc == BOUGH_CORRUPT || is_cut_off(scanner);
    scanned->gap_page = next_page(scanner);
    rc = BOUGH_OK;
    for (uint64_t index = reader->end.block;
         scanned->has_gap && index < scanner->log.region.count && rc == BOUGH_OK; index++)
        rc = read_chains_in(scanner, index);
    return rc;
}

int log_scan(struct salvage *salvage, struct scanned_log *scanned)
{
    struct damaged_store *damaged = &salvage->damaged;
    const bough_allocator *allocator = &damaged->pager.allocator;
    struct log_scanner *scanner = memory_allocate(allocator, sizeof *scanner);
    if (!scanner)
        return error_no_memory();
    scanner->salvage = salvage;
    scanner->scanned = scanned;
    log_reset(&scanner->log, &damaged->pager.device, &damaged->superblock);
    struct extent *region = &scanner->log.region;
    region->count =
        min64(extent_end(*region), max64(damaged->file_pages, region->first)) - region->first;
    log_reader_init(&scanner->reader, &scanner->log, allocator);
    const int rc = read_all(scanner);
    log_reader_free(&scanner->reader);
    memory_release(allocator, scanner);
    return rc;
}
