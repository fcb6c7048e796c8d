#include "recovery/salvage/damaged_store.h"

#include "btree/check.h"
#include "btree/walk.h"
#include "pager/base/error.h"
#include "recovery/store/replay.h"

enum { SCAN_PAGES = 32 };

/* The `read` of the pager's device. If a run of pages fails, it gives just the first, or zeros for
 * it, and the pager asks again for the rest. Unlike device_read_ahead, it never fails for a
 * page. */
static int read_or_zero(void *context, void *buffer, size_t size, uint64_t offset, size_t *done)
{
    struct damaged_store *store = context;
    const uint64_t page = offset / PAGE_BYTES;
    *done = 0;
    /* A read resumes inside a page only after the file has ended there. */
    if (offset % PAGE_BYTES != 0 ||
        device_read_some(&store->raw, page, size / PAGE_BYTES, buffer, done) == BOUGH_OK)
        return 0;
    if (device_read_some(&store->raw, page, 1, buffer, done) == BOUGH_OK)
        return 0;
    memset(buffer, 0, PAGE_BYTES);
    *done = PAGE_BYTES;
    return bitset_add(&store->unreadable, page) ? ENOMEM : 0;
}

static int measure(void *context, uint64_t *bytes)
{
    const struct damaged_store *store = context;
    *bytes = store->file_pages * PAGE_BYTES;
    return 0;
}

int damaged_store_open(struct damaged_store *store, const char *path, bough_options options,
                       struct copy_progress *progress)
{
    const bough_io tolerant = {.context = store, .read = read_or_zero, .size = measure};
    store->progress = progress;
    store->unreadable = store->free = store->reached =
        (struct bitset){.allocator = &store->pager.allocator};
    const bough_io *io = options.io;
    options.io = &tolerant;
    options.flags = BOUGH_READ_ONLY;
    int rc = pager_open(&store->pager, path, &options, tree_check_page);
    if (rc == BOUGH_OK)
        rc = device_open(&store->raw, path, io, FILE_READ);
    return rc ? rc : view_open(&store->view, &store->pager.cache);
}

static void unpin(struct damaged_store *store)
{
    if (store->pinned)
        unlock_pin(&store->raw, store->pinned);
    store->pinned = 0;
}

void damaged_store_close(struct damaged_store *store)
{
    unpin(store);
    view_close(&store->view);
    bitset_free(&store->unreadable);
    bitset_free(&store->free);
    bitset_free(&store->reached);
    device_close(&store->raw);
    pager_close(&store->pager);
}

typedef int (*page_fn)(void *context, uint64_t number, const uint8_t *page);

/* Calls back for every page before `end`, but for the superblocks. */
static int scan(struct damaged_store *store, uint64_t end, page_fn callback, void *context)
{
    uint8_t *run = memory_allocate(&store->pager.allocator, (size_t)SCAN_PAGES * PAGE_BYTES);
    int rc = run ? BOUGH_OK : error_no_memory();
    store->progress->total += end;
    for (uint64_t page = FIRST_PAGE; page < end && rc == BOUGH_OK; page++) {
        const size_t index = (size_t)((page - FIRST_PAGE) % SCAN_PAGES);
        size_t bytes;
        if (index == 0)
            rc = device_read_some(&store->pager.device, page, min_size(SCAN_PAGES, end - page), run,
                                  &bytes);
        if (rc == BOUGH_OK)
            rc = callback(context, page, run + index * PAGE_BYTES);
        if (rc == BOUGH_OK)
            rc = copy_count_page(store->progress);
    }
    memory_release(&store->pager.allocator, run);
    return rc;
}

/* Whether a page agrees with its own checksum. There is no parent to compare it with. */
static bool is_sealed(const uint8_t *page)
{
    return page_birth(page) > 0 && page_birth(page) <= LAST_EPOCH &&
           load32(page + PAGE_CHECKSUM) == page_checksum(page);
}

/* What the pages of a file show of its last checkpoint. */
struct checkpoint_evidence {
    uint64_t newest_birth; /* in any tree */
    struct ref free_list;
    struct extent log;
    uint64_t log_epoch;
    uint64_t salt;
};

static void examine_log_block(struct checkpoint_evidence *evidence, uint64_t number,
                              const uint8_t *block)
{
    const uint64_t epoch = load64(block + BLOCK_EPOCH);
    const uint64_t index = load32(block + BLOCK_INDEX);
    if (epoch < evidence->log_epoch || epoch > LAST_EPOCH || index > number - FIRST_PAGE)
        return;
    evidence->log = (struct extent){number - index, index + 1};
    evidence->log_epoch = epoch;
    evidence->salt = load64(block + BLOCK_SALT);
}

static int examine_page(void *context, uint64_t number, const uint8_t *page)
{
    struct checkpoint_evidence *evidence = context;
    if (log_is_block(page) && log_fragment_size(page, BLOCK_HEADER) > 0)
        examine_log_block(evidence, number, page);
    else if (is_sealed(page) && page_kind(page) != PAGE_FREE_LIST)
        evidence->newest_birth = max64(evidence->newest_birth, page_birth(page));
    /* Of the pages that one checkpoint adds to the list, the highest is the first link. */
    else if (is_sealed(page) && page_birth(page) >= ref_birth(evidence->free_list))
        evidence->free_list = page_ref(page, number, false);
    return BOUGH_OK;
}

/* Makes up a superblock, without roots, from a scan of the file. A checkpoint's epoch is in the
 * blocks of its log, and is the birth of its free list. Only a store's first checkpoint has no
 * list, and then every page belongs to it. `refusal` is returned if the file has no page of a
 * tree. */
static int infer_checkpoint(struct damaged_store *store, int refusal)
{
    const struct saved_error refused = error_save(refusal);
    struct checkpoint_evidence evidence = {0};
    const int rc = scan(store, store->file_pages, examine_page, &evidence);
    if (rc)
        return rc;
    if (evidence.newest_birth == 0 && store->unreadable.count > 0)
        return error_static(BOUGH_IO, "the superblocks cannot be read, nor any page of a tree");
    if (evidence.newest_birth == 0)
        return error_restore(&refused);
    uint64_t epoch = max64(ref_birth(evidence.free_list), evidence.log_epoch);
    if (epoch == 0)
        epoch = evidence.newest_birth;
    store->inferred = true;
    store->maybe_stale = evidence.newest_birth > epoch;
    store->superblock =
        (struct superblock){.epoch = epoch,
                            .page_count = store->file_pages,
                            .free_list = evidence.free_list,
                            .log = evidence.log_epoch == epoch ? evidence.log : (struct extent){0},
                            .salt = evidence.salt};
    return BOUGH_OK;
}

static int read_superblock(struct damaged_store *store, struct superblock *superblock)
{
    const int rc = replay_read_superblock(&store->pager, superblock);
    return rc == BOUGH_NOT_FOUND ? BOUGH_NOT_A_STORE : rc;
}

int damaged_store_pin(struct damaged_store *store)
{
    uint64_t bytes;
    unpin(store);
    const struct saved_error found = error_save(read_superblock(store, &store->superblock));
    int rc = device_size(&store->raw, &bytes);
    if (rc)
        return rc;
    store->file_pages = min64(bytes / PAGE_BYTES, PAGE_LIMIT);
    rc = error_restore(&found);
    if (rc == BOUGH_CORRUPT || rc == BOUGH_NOT_A_STORE)
        return infer_checkpoint(store, rc);
    if (rc == BOUGH_OK)
        rc = lock_pin(&store->raw, store->superblock.epoch);
    if (rc == BOUGH_OK)
        store->pinned = store->superblock.epoch;
    return rc;
}

int damaged_store_has_moved(struct damaged_store *store, bool *moved)
{
    struct superblock now;
    const int rc = store->inferred ? BOUGH_CORRUPT : read_superblock(store, &now);
    *moved = rc == BOUGH_OK && !superblock_equal(&now, &store->superblock);
    return rc == BOUGH_CORRUPT || rc == BOUGH_NOT_A_STORE ? BOUGH_OK : rc;
}

static int note_free(void *context, const struct freelist_entry *entry)
{
    return bitset_add_extent(context, entry->extent);
}

int damaged_store_read_free_list(struct damaged_store *store)
{
    struct freelist_chain chain = {.pages = {.allocator = &store->pager.allocator}};
    struct superblock superblock = store->superblock;
    superblock.page_count = min64(superblock.page_count, store->file_pages);
    const int rc =
        freelist_read(&store->pager.device, &superblock, &chain, note_free, &store->free);
    bitset_free(&chain.pages);
    store->free_known = rc == BOUGH_OK;
    store->maybe_stale |= store->inferred && !store->free_known;
    return rc == BOUGH_CORRUPT ? BOUGH_OK : rc;
}

struct node_scan {
    node_scan_fn callback;
    void *context;
};

static int offer_node(void *context, uint64_t number, const uint8_t *page)
{
    const struct node_scan *nodes = context;
    if (page_kind(page) != PAGE_NODE || !is_sealed(page) || tree_check_page(page))
        return BOUGH_OK;
    return nodes->callback(nodes->context, page_ref(page, number, page_is_childless(page)), page);
}

int damaged_store_scan_nodes(struct damaged_store *store, node_scan_fn callback, void *context)
{
    return scan(store, min64(store->file_pages, store->superblock.page_count), offer_node,
                &(struct node_scan){callback, context});
}

bool damaged_store_is_orphan(const struct damaged_store *store, struct ref ref)
{
    /* A page newer than the checkpoint is from a transaction that never committed, unless the
     * checkpoint was inferred and is not the last. */
    if (ref_birth(ref) > store->superblock.epoch)
        return store->inferred;
    return !bitset_has(&store->free, ref_page(ref)) && !bitset_has(&store->reached, ref_page(ref));
}

const char *damaged_store_page_fault(const struct damaged_store *store, uint64_t page)
{
    if (page >= store->file_pages)
        return "it lies past the end of the file";
    return bitset_has(&store->unreadable, page) ? "it cannot be read" : "it is damaged";
}
