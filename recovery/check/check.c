#include "recovery/check/check.h"

#include <stdarg.h>
#include <stdio.h>

#include "pager/base/assert.h"

enum { PROGRESS_PAGES = 256 };

int check_open(struct pager *pager, const bough_check_options *options, struct check **check)
{
    const bough_allocator *allocator = &pager->allocator;
    struct check *opened = *check = memory_zeroed(allocator, sizeof *opened);
    if (!opened)
        return error_no_memory();
    struct corrections *corrections = &opened->corrections;
    opened->pager = pager;
    if (options)
        opened->options = *options;
    opened->superblock = pager->durable;
    opened->file_pages = pager->space.file_pages;
    opened->page_count = min64(opened->superblock.page_count, opened->file_pages);
    opened->claimed = opened->chain = corrections->commits = corrections->snapshots =
        corrections->leaked = (struct bitset){.allocator = allocator};
    corrections->roots = opened->superblock.roots;
    count_map_init(&corrections->holds, allocator);
    count_map_init(&corrections->entries, allocator);
    const int rc = catalog_open(&opened->catalog, pager, &opened->superblock.roots, NULL);
    attribution_init(&opened->attribution, &opened->catalog, opened->page_count);
    return rc;
}

void check_close(struct check *check)
{
    if (!check)
        return;
    count_map_free(&check->corrections.holds);
    count_map_free(&check->corrections.entries);
    bitset_free(&check->corrections.commits);
    bitset_free(&check->corrections.snapshots);
    bitset_free(&check->corrections.leaked);
    bitset_free(&check->claimed);
    bitset_free(&check->chain);
    attribution_free(&check->attribution);
    catalog_close(&check->catalog);
    memory_release(&check->pager->allocator, check);
}

static int callback_result(int answer)
{
    return answer ? error_static(answer, "a callback stopped the check") : BOUGH_OK;
}

static int report_fault(struct check *check, const struct range *range, bough_fault fault)
{
    bough_slice from;
    bough_slice to;
    const int rc = attribute_fault(&check->attribution, &check->target, &fault);
    if (fault.bucket && range->from.node) {
        from = bound_key(range->from, check->keys[0]);
        fault.from = &from;
    }
    if (fault.bucket && range->to.node) {
        to = bound_key(range->to, check->keys[1]);
        fault.to = &to;
        /* The range of one key ends at that key with a zero byte added. */
        if (range_is_entry(range))
            check->keys[1][to.size++] = 0;
    }
    return rc ? rc : callback_result(check->options.on_fault(check->options.context, &fault));
}

int check_fault(struct check *check, const struct location *location, enum remedy remedy,
                const char *format, ...)
{
    ASSERT(remedy != REMEDY_NONE);
    char what[ERROR_MESSAGE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(what, sizeof what, format, arguments);
    va_end(arguments);
    check->fault_count++;
    if (remedy > check->remedy) {
        check->remedy = remedy;
        if (location->page == BOUGH_NO_PAGE)
            error_describe("%s", what);
        else
            error_describe("page %" PRIu64 ": %s", location->page, what);
        check->worst = error_save(BOUGH_CORRUPT);
    }
    if (!check->options.on_fault)
        return BOUGH_OK;
    return report_fault(
        check, &location->range,
        (bough_fault){.page = location->page, .what = what, .repairable = remedy < REMEDY_SALVAGE});
}

int check_tolerate(struct check *check, int rc)
{
    if (rc != BOUGH_CORRUPT && rc != BOUGH_IO)
        return rc;
    struct saved_error *first = rc == BOUGH_IO ? &check->unread : &check->tolerated;
    if (first->code == BOUGH_OK)
        *first = error_save(rc);
    return BOUGH_OK;
}

int check_failure(struct check *check, const struct location *location, enum remedy remedy, int rc)
{
    if (rc != BOUGH_CORRUPT && rc != BOUGH_IO)
        return rc;
    if (rc == BOUGH_IO)
        (void)check_tolerate(check, rc);
    /* A fault has a field for its page, so "page N: " is cut from the message. */
    const char *what = error_message();
    const char *cause = strstr(what, ": ");
    if (cause && location->page != BOUGH_NO_PAGE && strncmp(what, "page ", strlen("page ")) == 0)
        what = cause + strlen(": ");
    return check_fault(check, location, rc == BOUGH_IO ? REMEDY_SALVAGE : remedy, "%s", what);
}

static int report_progress(const struct check *check, uint64_t total)
{
    const bough_check_options *options = &check->options;
    const uint64_t done = check->claimed.count;
    return options->progress
               ? callback_result(options->progress(options->context, done, max64(done, total)))
               : BOUGH_OK;
}

int check_report_progress(const struct check *check)
{
    return report_progress(check, check->page_count -
                                      min64(check->page_count, check->superblock.free_count));
}

int check_report_page(struct check *check, bough_page page)
{
    const bool in_use = page.kind < BOUGH_PAGE_FREE;
    ASSERT(!in_use || bitset_has(&check->claimed, page.number));
    const bough_check_options *options = &check->options;
    int rc =
        options->on_page ? attribute_page(&check->attribution, &check->target, &page) : BOUGH_OK;
    if (rc == BOUGH_OK && options->on_page)
        rc = callback_result(options->on_page(options->context, &page));
    if (rc || !in_use || check->claimed.count % PROGRESS_PAGES != 1)
        return rc;
    return check_report_progress(check);
}

int check_bucket_id(struct check *check, uint64_t page, uint32_t id)
{
    uint64_t *last = &check->corrections.roots.last_bucket;
    if (id - TREE_FIRST_BUCKET < *last)
        return BOUGH_OK;
    *last = id - TREE_FIRST_BUCKET + 1;
    return check_fault(check, AT_PAGE(page), REMEDY_RECOUNT,
                       "the superblock's count of buckets is too low");
}

int check_finish(struct check *check, enum remedy allowed)
{
    int rc = BOUGH_OK;
    /* Damage that stopped a look-up would stop a user's read too, so it is a fault even if no stage
     * has reported it. */
    if (check->tolerated.code && check->remedy < REMEDY_SALVAGE)
        rc = check_fault(check, AT_PAGE(BOUGH_NO_PAGE), REMEDY_SALVAGE, "%s",
                         check->tolerated.message);
    if (rc == BOUGH_OK)
        rc = report_progress(check, 0);
    if (rc == BOUGH_OK)
        rc = error_restore(&check->unread);
    if (rc || check->remedy <= allowed)
        return rc;
    if (check->fault_count == 1)
        return error_set(BOUGH_CORRUPT, "the store is damaged: %s", check->worst.message);
    return error_set(BOUGH_CORRUPT, "the store has %" PRIu64 " faults, among them: %s",
                     check->fault_count, check->worst.message);
}
