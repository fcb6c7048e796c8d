#include "recovery/check/space.h"

#include "pager/system/lock.h"

struct space_check {
    struct check *check;
    struct numbers pins; /* of other handles */
    struct freelist_chain chain;
    struct bitset listed;
    struct bitset pinned;
    bool whole; /* the list could be read to its end */
};

static int note_entry(void *context, const struct freelist_entry *entry)
{
    struct space_check *space = context;
    struct span span = entry->span;
    const int rc = bitset_add_extent(&space->listed, entry->extent);
    if (rc || !span_narrow(&span, &space->pins))
        return rc;
    return bitset_add_extent(&space->pinned, entry->extent);
}

/* Claims and reports a page of the free list itself. `page` is NULL if it is damaged. */
static int claim_link(struct check *check, uint64_t number, const uint8_t *page)
{
    if (number >= check->page_count || bitset_has(&check->claimed, number))
        return BOUGH_OK;
    int rc = bitset_add(&check->claimed, number);
    if (rc == BOUGH_OK)
        rc = bitset_add(&check->chain, number);
    const bough_page report = {number, BOUGH_PAGE_FREE_LIST, .damaged = !page,
                               .used = page ? (unsigned)freelist_bytes_used(page) : 0};
    return rc ? rc : check_report_page(check, report);
}

static int ignore_entry(void *context, const struct freelist_entry *entry)
{
    (void)context;
    (void)entry;
    return BOUGH_OK;
}

/* Reads the free list page by page. freelist_read will do so again, but does not say how full each
 * page is or which one is damaged. */
static int claim_chain(struct check *check, uint8_t *page)
{
    for (struct ref ref = check->superblock.free_list; !ref_is_null(ref);
         ref = freelist_next(page)) {
        const uint64_t number = ref_page(ref);
        int rc = number >= check->superblock.page_count || bitset_has(&check->claimed, number)
                     ? page_damaged(ref, "the free list cannot go on there")
                     : device_read(&check->pager->device, number, 1, page);
        if (rc == BOUGH_OK)
            rc = page_verify(page, ref);
        if (rc == BOUGH_OK)
            rc = freelist_decode(page, ref, ignore_entry, NULL);
        if (rc) {
            rc = check_failure(check, AT_PAGE(number), REMEDY_FREE_LIST, rc);
            return rc ? rc : claim_link(check, number, NULL);
        }
        rc = claim_link(check, number, page);
        if (rc)
            return rc;
    }
    return BOUGH_OK;
}

static int read_list(struct space_check *space)
{
    struct check *check = space->check;
    struct pager *pager = check->pager;
    struct superblock present = check->superblock;
    present.page_count = check->page_count;
    int rc = claim_chain(check, pager->scratch->bytes);
    if (rc == BOUGH_OK && check->options.on_page)
        rc = lock_find_pins(&pager->device, &space->pins);
    if (rc)
        return rc;
    rc = freelist_read(&pager->device, &present, &space->chain, note_entry, space);
    space->whole = rc == BOUGH_OK;
    return rc == BOUGH_CORRUPT && check->remedy >= REMEDY_FREE_LIST ? BOUGH_OK
                                                                    : check_tolerate(check, rc);
}

static int report_extents(struct check *check, const struct bitset *pages, enum remedy remedy,
                          const char *what)
{
    int rc = BOUGH_OK;
    for (struct extent run = {0}; rc == BOUGH_OK && bitset_next_extent(pages, &run);)
        rc = run.count == 1 ? check_fault(check, AT_PAGE(run.first), remedy, "it is %s", what)
                            : check_fault(check, AT_PAGE(run.first), remedy,
                                          "it is %s, as are all up to page %" PRIu64, what,
                                          extent_end(run) - 1);
    return rc;
}

static int check_overlap(struct space_check *space)
{
    struct check *check = space->check;
    struct bitset both = {.allocator = &check->pager->allocator};
    int rc = BOUGH_OK;
    for (uint64_t page = 0; rc == BOUGH_OK && bitset_next(&space->listed, page + 1, &page);)
        rc = bitset_has(&check->claimed, page) ? bitset_add(&both, page) : BOUGH_OK;
    if (rc == BOUGH_OK)
        rc = report_extents(check, &both, REMEDY_FREE_LIST, "both in use and free");
    bitset_free(&both);
    return rc;
}

/* After damage, some pages in use could not be reached. They would look leaked, so none is
 * reported. */
static int check_leaks(struct space_check *space)
{
    struct check *check = space->check;
    struct bitset *leaked = &check->corrections.leaked;
    const int rc = bitset_add_extent(leaked, (struct extent){0, check->page_count});
    bitset_remove_all(leaked, &check->claimed);
    bitset_remove_all(leaked, &space->listed);
    if (rc || check->incomplete || !space->whole)
        return rc;
    return report_extents(check, leaked, REMEDY_RECOUNT, "neither in use nor free");
}

static int check_free_count(const struct space_check *space)
{
    struct check *check = space->check;
    const struct superblock *superblock = &check->superblock;
    if (!space->whole || check->page_count < superblock->page_count ||
        space->listed.count == superblock->free_count)
        return BOUGH_OK;
    return check_fault(check, AT_PAGE(0), REMEDY_RECOUNT,
                       "it counts %" PRIu64 " free pages, but the free list has %" PRIu64,
                       superblock->free_count, space->listed.count);
}

static int report_unclaimed(const struct space_check *space)
{
    struct check *check = space->check;
    const uint64_t end = check->options.on_page ? check->file_pages : 0;
    int rc = BOUGH_OK;
    for (uint64_t number = 0; number < end && rc == BOUGH_OK; number++) {
        bough_page page = {.number = number, .kind = BOUGH_PAGE_FREE};
        if (bitset_has(&check->corrections.leaked, number))
            page.kind = BOUGH_PAGE_UNKNOWN;
        else if (bitset_has(&space->pinned, number))
            page.kind = BOUGH_PAGE_PINNED;
        if (!bitset_has(&check->claimed, number))
            rc = check_report_page(check, page);
    }
    return rc;
}

int check_space(struct check *check)
{
    const bough_allocator *allocator = &check->pager->allocator;
    const struct bitset empty = {.allocator = allocator};
    struct space_check space = {check, {.allocator = allocator}, {.pages = empty}, empty, empty,
                                false};
    int rc = read_list(&space);
    if (rc == BOUGH_OK)
        rc = check_overlap(&space);
    if (rc == BOUGH_OK)
        rc = check_leaks(&space);
    if (rc == BOUGH_OK)
        rc = check_free_count(&space);
    if (rc == BOUGH_OK)
        rc = report_unclaimed(&space);
    numbers_free(&space.pins);
    bitset_free(&space.chain.pages);
    bitset_free(&space.listed);
    bitset_free(&space.pinned);
    return rc;
}
