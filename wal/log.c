#include "wal/log.h"

#include "pager/base/assert.h"
#include "pager/base/crc32c.h"
#include "pager/base/error.h"

enum {
    BLOCK_PAYLOAD = PAGE_BYTES - BLOCK_HEADER - FRAGMENT_HEADER,
    FIRST_WINDOW_BLOCKS = 2,
    MAX_WINDOW_BLOCKS = 32
};

static const uint8_t MAGIC[] = {0x89, 'L', 'o', 'g'};

void log_reset(struct log *log, struct device *device, const struct superblock *superblock)
{
    log->device = device;
    log->region = superblock->log;
    log->salt = superblock->salt;
    log->epoch = superblock->epoch;
    log->end = (struct log_position){0};
    log->synced = 0;
    log->sealed = log->unwritten = false;
}

uint64_t log_blocks_used(const struct log *log)
{
    return log->end.block + (log->end.offset > 0);
}

uint64_t log_blocks_for(size_t record_size)
{
    return (record_size + BLOCK_PAYLOAD - 1) / BLOCK_PAYLOAD;
}

/* It ignores the room in the last block, which a sync may seal at any time. */
bool log_has_room(const struct log *log, size_t record_size)
{
    const uint64_t blocks = log_blocks_for(record_size);
    return log_blocks_used(log) + blocks <= log->region.count &&
           log->end.fragments + blocks < UINT32_MAX;
}

static void store_header(const struct log *log, uint64_t index, uint8_t *header)
{
    memcpy(header + BLOCK_MAGIC, MAGIC, sizeof MAGIC);
    store32(header + BLOCK_INDEX, (uint32_t)index);
    store64(header + BLOCK_SALT, log->salt);
    store64(header + BLOCK_EPOCH, log->epoch);
}

static uint32_t fragment_checksum(const uint8_t *block, size_t offset, size_t size)
{
    return crc32c(crc32c(0, block, BLOCK_HEADER), block + offset + FRAGMENT_LINK,
                  size - FRAGMENT_LINK);
}

static void start_block(struct log *log)
{
    ASSERT(!log->unwritten);
    log->end.block = log_blocks_used(log);
    log->end.offset = BLOCK_HEADER;
    log->sealed = false;
    memset(log->tail, 0, PAGE_BYTES);
    store_header(log, log->end.block, log->tail);
}

static void add_fragment(struct log *log, const uint8_t *data, size_t size, unsigned flags)
{
    ASSERT(!log->sealed && log->end.block < log->region.count);
    ASSERT(size > 0 && log->end.offset + FRAGMENT_HEADER + size <= PAGE_BYTES);
    uint8_t *fragment = log->tail + log->end.offset;
    store32(fragment + FRAGMENT_LINK, log->end.link);
    store32(fragment + FRAGMENT_SYNCED, log->synced);
    store16(fragment + FRAGMENT_SIZE, size);
    store16(fragment + FRAGMENT_FLAGS, flags);
    memcpy(fragment + FRAGMENT_HEADER, data, size);
    log->end.link = fragment_checksum(log->tail, log->end.offset, FRAGMENT_HEADER + size);
    store32(fragment + FRAGMENT_CHECKSUM, log->end.link);
    ASSERT(log_fragment_size(log->tail, log->end.offset) == FRAGMENT_HEADER + size);
    log->end.offset += FRAGMENT_HEADER + size;
    log->end.fragments++;
    log->unwritten = true;
}

int log_write(struct log *log)
{
    if (!log->unwritten)
        return BOUGH_OK;
    /* Only a write that failed leaves a sealed block unwritten. */
    ASSERT(!log->sealed || atomic_load(&log->device->failed));
    const int rc =
        device_write_vital(log->device, log->region.first + log->end.block, 1, log->tail);
    log->unwritten = rc != BOUGH_OK;
    return rc;
}

int log_append(struct log *log, bough_slice record)
{
    ASSERT(record.size <= MAX_RECORD && log_has_room(log, record.size));
    for (size_t done = 0; done < record.size;) {
        const size_t left = record.size - done;
        /* A record that does not fit the rest of the block starts a new one, so that a small record
         * takes one write. */
        if (log->sealed || log->end.offset == 0 ||
            log->end.offset + FRAGMENT_HEADER + left > PAGE_BYTES) {
            const int rc = log_write(log);
            if (rc)
                return rc;
            start_block(log);
        }
        const size_t size = min_size(left, BLOCK_PAYLOAD);
        add_fragment(log, (const uint8_t *)record.data + done, size,
                     (done == 0 ? FRAGMENT_FIRST : 0u) | (size == left ? FRAGMENT_LAST : 0u));
        done += size;
    }
    return BOUGH_OK;
}

bool log_is_block(const uint8_t *page)
{
    return memcmp(page + BLOCK_MAGIC, MAGIC, sizeof MAGIC) == 0;
}

size_t log_fragment_size(const uint8_t *block, size_t offset)
{
    if (offset + FRAGMENT_HEADER > PAGE_BYTES)
        return 0;
    const size_t size = FRAGMENT_HEADER + (size_t)load16(block + offset + FRAGMENT_SIZE);
    const bool valid = size > FRAGMENT_HEADER && offset + size <= PAGE_BYTES &&
                       load32(block + offset) == fragment_checksum(block, offset, size);
    return valid ? size : 0;
}

void log_reader_init(struct log_reader *reader, const struct log *log,
                     const bough_allocator *allocator)
{
    *reader = (struct log_reader){.log = log,
                                  .end = log->end,
                                  .record = {.allocator = allocator},
                                  .window = {.allocator = allocator}};
}

void log_reader_free(struct log_reader *reader)
{
    buffer_free(&reader->record);
    buffer_free(&reader->window);
}

/* BOUGH_NOT_FOUND if there is no such block of this log. */
static int load_block(struct log_reader *reader, uint64_t index, const uint8_t **block)
{
    const struct log *log = reader->log;
    if (index >= log->region.count)
        return BOUGH_NOT_FOUND;
    if (index - reader->loaded.first >= reader->loaded.count) {
        const size_t wanted =
            min_size(MAX_WINDOW_BLOCKS, max64(2 * reader->loaded.count, FIRST_WINDOW_BLOCKS));
        size_t count = min_size(wanted, log->region.count - index);
        reader->loaded = (struct extent){index, 0};
        int rc = buffer_renew(&reader->window, count * PAGE_BYTES);
        if (rc)
            return rc;
        const uint64_t page = log->region.first + index;
        rc = device_read_ahead(log->device, page, &count, reader->window.data);
        if (rc)
            return rc;
        reader->loaded.count = count;
    }
    uint8_t header[BLOCK_HEADER];
    store_header(log, index, header);
    *block = reader->window.data + (size_t)(index - reader->loaded.first) * PAGE_BYTES;
    return memcmp(*block, header, BLOCK_HEADER) == 0 ? BOUGH_OK : BOUGH_NOT_FOUND;
}

static void note_synced_count(struct log_reader *reader, const uint8_t *fragment)
{
    reader->synced = (uint32_t)max64(reader->synced, load32(fragment + FRAGMENT_SYNCED));
}

/* Takes the fragment at a place, if it is the one that follows `*at`. */
static int take_at(struct log_reader *reader, struct log_position *at, uint64_t index,
                   size_t offset, const uint8_t **fragment)
{
    const uint8_t *block;
    const int rc = load_block(reader, index, &block);
    if (rc)
        return rc;
    const size_t size = log_fragment_size(block, offset);
    if (size == 0 || load32(block + offset + FRAGMENT_LINK) != at->link)
        return BOUGH_NOT_FOUND;
    *fragment = block + offset;
    *at = (struct log_position){index, offset + size, load32(*fragment), at->fragments + 1};
    note_synced_count(reader, *fragment);
    return BOUGH_OK;
}

static int take_fragment(struct log_reader *reader, struct log_position *at,
                         const uint8_t **fragment)
{
    if (at->offset == 0)
        return take_at(reader, at, at->block, BLOCK_HEADER, fragment);
    const int rc = take_at(reader, at, at->block, at->offset, fragment);
    return rc == BOUGH_NOT_FOUND ? take_at(reader, at, at->block + 1, BLOCK_HEADER, fragment) : rc;
}

int log_find_end(struct log_reader *reader)
{
    const struct log_position end = reader->end;
    const uint8_t *block;
    if (end.offset == 0)
        return BOUGH_OK;
    const int rc = load_block(reader, end.block, &block);
    if (rc)
        return rc;
    for (size_t offset = BLOCK_HEADER; offset + FRAGMENT_HEADER < end.offset;) {
        const uint8_t *fragment = block + offset;
        offset += FRAGMENT_HEADER + (size_t)load16(fragment + FRAGMENT_SIZE);
        if (offset == end.offset && load32(fragment + FRAGMENT_CHECKSUM) == end.link)
            return BOUGH_OK;
    }
    return BOUGH_NOT_FOUND;
}

/* BOUGH_NOT_FOUND, undescribed, where the chain ends; a later call reads the file afresh. */
static int read_record(struct log_reader *reader, bough_slice *record)
{
    struct log_position at = reader->end;
    reader->record.size = 0;
    for (unsigned flags = 0; !(flags & FRAGMENT_LAST);) {
        const uint8_t *fragment;
        reader->partial_record = reader->record.size > 0;
        int rc = take_fragment(reader, &at, &fragment);
        if (rc) {
            reader->loaded.count = 0;
            return rc;
        }
        const size_t size = load16(fragment + FRAGMENT_SIZE);
        flags = load16(fragment + FRAGMENT_FLAGS);
        if (reader->partial_record == ((flags & FRAGMENT_FIRST) != 0) ||
            reader->record.size + size > MAX_RECORD)
            return error_set(BOUGH_CORRUPT, "page %" PRIu64 ", in the log, makes no sense",
                             reader->log->region.first + at.block);
        rc = buffer_append(&reader->record, fragment + FRAGMENT_HEADER, size);
        if (rc)
            return rc;
    }
    reader->end = at;
    *record = (bough_slice){reader->record.data, reader->record.size};
    return BOUGH_OK;
}

int log_read_chain(struct log_reader *reader, log_record_fn take, void *context)
{
    for (;;) {
        bough_slice record;
        int rc = read_record(reader, &record);
        if (rc)
            return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
        rc = take ? take(context, record) : BOUGH_OK;
        if (rc)
            return rc;
    }
}

/* Looks past the end of the chain for fragments that say how far the log had been synced. */
static int read_synced_counts(struct log_reader *reader, bool thoroughly)
{
    const uint64_t next = reader->end.block + (reader->end.offset > 0);
    uint64_t reach = next + LOG_REACH_BLOCKS;
    int rc = BOUGH_OK;
    for (uint64_t index = thoroughly ? reader->end.block : next + 1;
         index < reader->log->region.count; index++) {
        const uint8_t *block;
        rc = load_block(reader, index, &block);
        if (rc == BOUGH_IO && index >= reach)
            rc = BOUGH_NOT_FOUND;
        if (rc == BOUGH_NOT_FOUND && thoroughly)
            continue;
        if (rc)
            break;
        reach = index + 1 + LOG_REACH_BLOCKS;
        for (size_t offset = BLOCK_HEADER, size; (size = log_fragment_size(block, offset)) != 0;
             offset += size)
            note_synced_count(reader, block + offset);
    }
    reader->loaded.count = 0;
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

int log_read_all(struct log_reader *reader, bool thoroughly, log_record_fn take, void *context)
{
    int rc = log_read_chain(reader, take, context);
    if (rc == BOUGH_OK)
        rc = read_synced_counts(reader, thoroughly);
    /* A live writer may have filled the gap since. */
    if (rc == BOUGH_OK && reader->end.fragments < reader->synced)
        rc = log_read_chain(reader, take, context);
    if (rc || reader->end.fragments >= reader->synced)
        return rc;
    const uint64_t page = reader->log->region.first + reader->end.block;
    return error_set(BOUGH_CORRUPT,
                     "the log is damaged in page %" PRIu64 " or page %" PRIu64
                     ": a record that was synced is unreadable",
                     page, page + 1);
}

void log_reader_rewind(struct log_reader *reader)
{
    reader->synced = reader->end.fragments;
    reader->end = reader->log->end;
}
