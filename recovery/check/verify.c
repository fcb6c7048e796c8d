#include "recovery/check/verify.h"

#include "recovery/check/catalog.h"
#include "recovery/check/space.h"
#include "recovery/store/replay.h"

enum {
    REREADS = 5,
    REREAD_PAUSE_US = 1000,
    USEFUL_FRAMES = 1024 /* few pages are read twice, so more cache only costs time */
};

/* What reading the superblocks and the log has shown. */
struct opening {
    enum superblock_doubt doubt;
    struct saved_error log_failure;
    uint64_t bad_block; /* its page, or BOUGH_NO_PAGE */
};

/* Decides whether a disagreement of the superblocks is a fault. It is none if the backup is only
 * older, as after a power cut, since the next write updates it. Nor is it if the read met a write
 * half way, so beside a writer the superblocks are read several times. */
static int confirm_doubt(struct pager *pager, enum superblock_doubt *doubt)
{
    *doubt = pager->doubt;
    for (unsigned attempt = 0; attempt < REREADS && *doubt != SUPERBLOCKS_AGREE; attempt++) {
        struct superblock now;
        bool has_writer;
        int rc = lock_find_owner(&pager->device, &has_writer);
        if (rc == BOUGH_OK)
            rc = superblock_read(&pager->device, pager->scratch, &now, doubt);
        if (rc == BOUGH_IO || rc == BOUGH_NO_MEMORY)
            return rc;
        if (rc == BOUGH_OK && (!superblock_equal(&now, &pager->durable) || *doubt == BACKUP_OLDER))
            *doubt = SUPERBLOCKS_AGREE;
        else if (!has_writer)
            break;
        else
            clock_sleep_us(REREAD_PAUSE_US);
    }
    return BOUGH_OK;
}

/* Finds the page at which the log's chain of records breaks, if that is why the replay failed. */
static int find_bad_block(struct store *store, uint64_t *page)
{
    struct pager *pager = &store->pager;
    const struct log *log = &store->log_writer.log;
    struct log_reader reader;
    log_reader_init(&reader, log, &pager->allocator);
    int rc = log_read_all(&reader, true, NULL, NULL);
    const struct log_position end = reader.end;
    if (rc == BOUGH_IO)
        *page = log->region.first + reader.loaded.first;
    log_reader_free(&reader);
    if (rc != BOUGH_CORRUPT)
        return rc == BOUGH_IO ? BOUGH_OK : rc;
    /* The first block from there on with bytes that are no fragment. */
    uint8_t *block = pager->scratch->bytes;
    for (uint64_t index = end.block; index < log->region.count; index++) {
        size_t offset = BLOCK_HEADER;
        rc = device_read(&pager->device, log->region.first + index, 1, block);
        for (size_t size; rc == BOUGH_OK && (size = log_fragment_size(block, offset)) != 0;)
            offset += size;
        if (rc || offset == BLOCK_HEADER || load64(block + BLOCK_SALT) != log->salt ||
            !bytes_are_zero(block + offset, PAGE_BYTES - offset)) {
            *page = log->region.first + index;
            break;
        }
    }
    return BOUGH_OK;
}

static int claim(struct check *check, bough_page page)
{
    const int rc = bitset_add(&check->claimed, page.number);
    return rc ? rc : check_report_page(check, page);
}

static int check_superblocks(struct check *check, enum superblock_doubt doubt)
{
    const uint64_t bad = doubt == PRIMARY_BAD ? 0 : 1;
    int rc = BOUGH_OK;
    if (doubt != SUPERBLOCKS_AGREE)
        rc =
            check_fault(check, AT_PAGE(bad), REMEDY_SUPERBLOCK, "this copy of the superblock is %s",
                        doubt == BACKUP_BAD ? "damaged" : "damaged or out of date");
    for (uint64_t number = 0; number < FIRST_PAGE && rc == BOUGH_OK; number++)
        rc = claim(check, (bough_page){number, BOUGH_PAGE_SUPERBLOCK,
                                       .damaged = doubt != SUPERBLOCKS_AGREE && number == bad,
                                       .used = PAGE_BYTES});
    if (rc || check->file_pages >= check->superblock.page_count)
        return rc;
    return check_fault(check, AT_PAGE(check->file_pages), REMEDY_SALVAGE,
                       "it is missing: the file is truncated from %" PRIu64 " pages",
                       check->superblock.page_count);
}

static int check_log(struct check *check, const struct log *log, const struct opening *opening)
{
    const uint64_t used_end = log->region.first + log_blocks_used(log);
    const uint64_t end = min64(extent_end(log->region), check->page_count);
    int rc = BOUGH_OK;
    if (opening->log_failure.code == BOUGH_IO)
        check->unread = opening->log_failure;
    if (opening->log_failure.code)
        rc = check_fault(check, AT_PAGE(opening->bad_block), REMEDY_SALVAGE,
                         "the log cannot be replayed: %s", opening->log_failure.message);
    for (uint64_t number = log->region.first; number < end && rc == BOUGH_OK; number++)
        rc = claim(check,
                   (bough_page){number, BOUGH_PAGE_LOG, .damaged = number == opening->bad_block,
                                .used = number < used_end ? PAGE_BYTES : 0});
    return rc;
}

static int verify(struct store *store, const struct opening *opening, enum remedy allowed,
                  struct check *check)
{
    int rc = check_superblocks(check, opening->doubt);
    if (rc == BOUGH_OK)
        rc = check_log(check, &store->log_writer.log, opening);
    if (rc == BOUGH_OK)
        rc = check_catalog(check);
    if (rc == BOUGH_OK)
        rc = check_space(check);
    return rc ? rc : check_finish(check, allowed);
}

/* With no superblock, nothing is known of any other page. */
static int report_no_superblock(struct check *check, const char *what)
{
    const uint64_t end = check->options.on_page ? check->file_pages : 0;
    int rc = BOUGH_OK;
    for (uint64_t number = 0; number < FIRST_PAGE && rc == BOUGH_OK; number++) {
        rc = check_fault(check, AT_PAGE(number), REMEDY_SALVAGE, "%s", what);
        if (rc == BOUGH_OK)
            rc = claim(check, (bough_page){number, BOUGH_PAGE_SUPERBLOCK, .damaged = true});
    }
    for (uint64_t number = FIRST_PAGE; number < end && rc == BOUGH_OK; number++)
        rc = check_report_page(check, (bough_page){.number = number, .kind = BOUGH_PAGE_UNKNOWN});
    return rc ? rc : error_set(BOUGH_CORRUPT, "%s", what);
}

int verify_file(struct store *store, const bough_check_options *options, enum remedy allowed,
                struct check **check)
{
    struct pager *pager = &store->pager;
    int rc = replay_catch_up(store, true);
    *check = NULL;
    if (rc != BOUGH_OK && rc != BOUGH_CORRUPT && (rc != BOUGH_IO || !store->log_writer.head))
        return rc == BOUGH_NOT_FOUND ? BOUGH_NOT_A_STORE : rc;
    struct opening opening = {.log_failure = error_save(rc), .bad_block = BOUGH_NO_PAGE};
    if (!store->log_writer.head) {
        rc = space_measure(&pager->space);
        if (rc == BOUGH_OK)
            rc = check_open(pager, options, check);
        return rc ? rc : report_no_superblock(*check, opening.log_failure.message);
    }
    cache_limit_growth(&pager->cache, USEFUL_FRAMES);
    if (rc)
        rc = find_bad_block(store, &opening.bad_block);
    if (rc == BOUGH_OK)
        rc = confirm_doubt(pager, &opening.doubt);
    if (rc == BOUGH_OK)
        rc = check_open(pager, options, check);
    return rc ? rc : verify(store, &opening, allowed, *check);
}

int verify_checkpoint(struct store *store, const bough_check_options *options, enum remedy allowed,
                      struct check **check)
{
    const struct opening opening = {store->pager.doubt, .bad_block = BOUGH_NO_PAGE};
    const int rc = check_open(&store->pager, options, check);
    return rc ? rc : verify(store, &opening, allowed, *check);
}
