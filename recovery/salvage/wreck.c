#include "recovery/salvage/wreck.h"

#include "btree/check.h"
#include "btree/walk.h"
#include "pager/base/error.h"
#include "recovery/store/replay.h"

enum { SCAN_PAGES = 32 };

static int read_forgivingly(void *context, void *buffer, size_t size, uint64_t offset, size_t *done)
{
    struct wreck *wreck = context;
    const uint64_t page = offset / PAGE_BYTES;
    *done = 0;
    /* Only the end of the file makes a read short. */
    if (offset % PAGE_BYTES != 0 ||
        device_read_some(&wreck->raw, page, size / PAGE_BYTES, buffer, done) == BOUGH_OK)
        return 0;
    if (device_read_some(&wreck->raw, page, 1, buffer, done) == BOUGH_OK)
        return 0;
    memset(buffer, 0, PAGE_BYTES);
    *done = PAGE_BYTES;
    return bitset_add(&wreck->unreadable, page) ? ENOMEM : 0;
}

static int measure(void *context, uint64_t *bytes)
{
    const struct wreck *wreck = context;
    *bytes = wreck->file_pages * PAGE_BYTES;
    return 0;
}

int wreck_open(struct wreck *wreck, const char *path, bough_options options, struct meter *meter)
{
    const bough_io forgiving = {.context = wreck, .read = read_forgivingly, .size = measure};
    wreck->meter = meter;
    wreck->unreadable = wreck->free = wreck->reached =
        (struct bitset){.allocator = &wreck->pager.allocator};
    const bough_io *io = options.io;
    options.io = &forgiving;
    options.flags = BOUGH_READ_ONLY;
    int rc = pager_open(&wreck->pager, path, &options, tree_check_page);
    if (rc == BOUGH_OK)
        rc = device_open(&wreck->raw, path, io, FILE_READ);
    return rc ? rc : view_open(&wreck->view, &wreck->pager.cache);
}

static void unpin(struct wreck *wreck)
{
    if (wreck->pinned)
        unlock_pin(&wreck->raw, wreck->pinned);
    wreck->pinned = 0;
}

void wreck_close(struct wreck *wreck)
{
    unpin(wreck);
    view_close(&wreck->view);
    bitset_free(&wreck->unreadable);
    bitset_free(&wreck->free);
    bitset_free(&wreck->reached);
    device_close(&wreck->raw);
    pager_close(&wreck->pager);
}

typedef int (*page_fn)(void *context, uint64_t number, const uint8_t *page);

static int scan(struct wreck *wreck, uint64_t end, page_fn callback, void *context)
{
    uint8_t *run = memory_allocate(&wreck->pager.allocator, (size_t)SCAN_PAGES * PAGE_BYTES);
    int rc = run ? BOUGH_OK : error_no_memory();
    wreck->meter->total += end;
    for (uint64_t page = FIRST_PAGE; page < end && rc == BOUGH_OK; page++) {
        const size_t index = (size_t)((page - FIRST_PAGE) % SCAN_PAGES);
        size_t bytes;
        if (index == 0)
            rc = device_read_some(&wreck->pager.device, page, min_size(SCAN_PAGES, end - page), run,
                                  &bytes);
        if (rc == BOUGH_OK)
            rc = callback(context, page, run + index * PAGE_BYTES);
        if (rc == BOUGH_OK)
            rc = meter_tick(wreck->meter);
    }
    memory_release(&wreck->pager.allocator, run);
    return rc;
}

static bool is_sealed(const uint8_t *page)
{
    return page_birth(page) > 0 && page_birth(page) <= LAST_EPOCH &&
           load32(page + PAGE_CHECKSUM) == page_checksum(page);
}

/* What the pages of a file say of its last checkpoint. */
struct traces {
    uint64_t newest_birth; /* in any tree */
    struct ref free_list;
    struct extent log;
    uint64_t log_epoch;
    uint64_t salt;
};

static void trace_block(struct traces *traces, uint64_t number, const uint8_t *block)
{
    const uint64_t epoch = load64(block + BLOCK_EPOCH);
    const uint64_t index = load32(block + BLOCK_INDEX);
    if (epoch < traces->log_epoch || epoch > LAST_EPOCH || index > number - FIRST_PAGE)
        return;
    traces->log = (struct extent){number - index, index + 1};
    traces->log_epoch = epoch;
    traces->salt = load64(block + BLOCK_SALT);
}

static int trace_page(void *context, uint64_t number, const uint8_t *page)
{
    struct traces *traces = context;
    if (log_is_block(page) && log_fragment_size(page, BLOCK_HEADER) > 0)
        trace_block(traces, number, page);
    else if (is_sealed(page) && page_kind(page) != PAGE_FREE_LIST)
        traces->newest_birth = max64(traces->newest_birth, page_birth(page));
    /* Of the pages that one checkpoint adds to the list, the highest is the first link. */
    else if (is_sealed(page) && page_birth(page) >= ref_birth(traces->free_list))
        traces->free_list = page_ref(page, number, false);
    return BOUGH_OK;
}

/* A checkpoint's epoch is in its log's blocks and is the birth of its free list. Only a store's
 * first checkpoint has no list, and then all that is in the file is its own. */
static int infer(struct wreck *wreck, int refusal)
{
    const struct saved_error refused = error_save(refusal);
    struct traces traces = {0};
    const int rc = scan(wreck, wreck->file_pages, trace_page, &traces);
    if (rc)
        return rc;
    if (traces.newest_birth == 0 && wreck->unreadable.count > 0)
        return error_static(BOUGH_IO, "the superblocks cannot be read, nor any page of a tree");
    if (traces.newest_birth == 0)
        return error_restore(&refused);
    uint64_t epoch = max64(ref_birth(traces.free_list), traces.log_epoch);
    if (epoch == 0)
        epoch = traces.newest_birth;
    wreck->inferred = true;
    wreck->doubtful = traces.newest_birth > epoch;
    wreck->superblock =
        (struct superblock){.epoch = epoch,
                            .page_count = wreck->file_pages,
                            .free_list = traces.free_list,
                            .log = traces.log_epoch == epoch ? traces.log : (struct extent){0},
                            .salt = traces.salt};
    return BOUGH_OK;
}

static int read_superblock(struct wreck *wreck, struct superblock *superblock)
{
    const int rc = replay_read_superblock(&wreck->pager, superblock);
    return rc == BOUGH_NOT_FOUND ? BOUGH_NOT_A_STORE : rc;
}

int wreck_pin(struct wreck *wreck)
{
    uint64_t bytes;
    unpin(wreck);
    const struct saved_error found = error_save(read_superblock(wreck, &wreck->superblock));
    int rc = device_size(&wreck->raw, &bytes);
    if (rc)
        return rc;
    wreck->file_pages = min64(bytes / PAGE_BYTES, PAGE_LIMIT);
    rc = error_restore(&found);
    if (rc == BOUGH_CORRUPT || rc == BOUGH_NOT_A_STORE)
        return infer(wreck, rc);
    if (rc == BOUGH_OK)
        rc = lock_pin(&wreck->raw, wreck->superblock.epoch);
    if (rc == BOUGH_OK)
        wreck->pinned = wreck->superblock.epoch;
    return rc;
}

int wreck_has_moved(struct wreck *wreck, bool *moved)
{
    struct superblock now;
    const int rc = wreck->inferred ? BOUGH_CORRUPT : read_superblock(wreck, &now);
    *moved = rc == BOUGH_OK && !superblock_equal(&now, &wreck->superblock);
    return rc == BOUGH_CORRUPT || rc == BOUGH_NOT_A_STORE ? BOUGH_OK : rc;
}

static int note_free(void *context, const struct freelist_entry *entry)
{
    return bitset_add_extent(context, entry->extent);
}

int wreck_read_free_list(struct wreck *wreck)
{
    struct freelist_chain chain = {.pages = {.allocator = &wreck->pager.allocator}};
    struct superblock superblock = wreck->superblock;
    superblock.page_count = min64(superblock.page_count, wreck->file_pages);
    const int rc =
        freelist_read(&wreck->pager.device, &superblock, &chain, note_free, &wreck->free);
    bitset_free(&chain.pages);
    wreck->free_known = rc == BOUGH_OK;
    wreck->doubtful |= wreck->inferred && !wreck->free_known;
    return rc == BOUGH_CORRUPT ? BOUGH_OK : rc;
}

struct leaf_scan {
    wreck_leaf_fn callback;
    void *context;
};

static int offer_leaf(void *context, uint64_t number, const uint8_t *page)
{
    const struct leaf_scan *leaves = context;
    if (page_kind(page) != PAGE_NODE || !node_is_leaf(page) || !is_sealed(page) ||
        tree_check_page(page))
        return BOUGH_OK;
    return leaves->callback(leaves->context, page_ref(page, number, page_is_childless(page)), page);
}

int wreck_scan_leaves(struct wreck *wreck, wreck_leaf_fn callback, void *context)
{
    return scan(wreck, min64(wreck->file_pages, wreck->superblock.page_count), offer_leaf,
                &(struct leaf_scan){callback, context});
}

bool wreck_is_orphan(const struct wreck *wreck, struct ref ref)
{
    /* It is of a transaction that never committed, unless the checkpoint was not the last. */
    if (ref_birth(ref) > wreck->superblock.epoch)
        return wreck->inferred;
    return !bitset_has(&wreck->free, ref_page(ref)) && !bitset_has(&wreck->reached, ref_page(ref));
}

const char *wreck_ailment(const struct wreck *wreck, uint64_t page)
{
    if (page >= wreck->file_pages)
        return "it lies past the end of the file";
    return bitset_has(&wreck->unreadable, page) ? "it cannot be read" : "it is damaged";
}
