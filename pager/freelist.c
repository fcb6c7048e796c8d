#include "pager/freelist.h"

#include "pager/base/error.h"

/* After the link come groups. A group is its change, its span if pinned, its extents as (count,
 * gap from the last one's end), and a count of 0. PAGE_COUNT is the size of all the groups. */
enum {
    FIELD_NEXT = PAGE_HEADER,
    FIELD_GROUPS = FIELD_NEXT + REF_BYTES,
    GROUP_BYTES = PAGE_BYTES - FIELD_GROUPS,
    MAX_ENTRY = 3 + 4 * VARINT_MAX /* with a group's start and two ends */
};

struct ref freelist_next(const uint8_t *page)
{
    return ref_load(page + FIELD_NEXT);
}

size_t freelist_bytes_used(const uint8_t *page)
{
    return FIELD_GROUPS + page_count(page);
}

uint64_t freelist_estimate(uint64_t extents)
{
    return 1 + 3 * extents / GROUP_BYTES;
}

static int decode_group(struct input *input, freelist_entry_fn callback, void *context)
{
    const uint64_t change = input_varint(input);
    if (change < FREELIST_TAKEN || change > FREELIST_PINNED)
        input->failed = true;
    struct freelist_entry entry = {.change = (enum freelist_change)change};
    if (change == FREELIST_PINNED) {
        entry.span.birth = input_varint(input);
        entry.span.retire = input_varint(input);
    }
    for (uint64_t count; (count = input_varint(input)) != 0;) {
        const uint64_t gap = input_varint(input);
        entry.extent = (struct extent){extent_end(entry.extent) + gap, count};
        if (input->failed || gap > PAGE_LIMIT || count > PAGE_LIMIT ||
            entry.extent.first < FIRST_PAGE || extent_end(entry.extent) > PAGE_LIMIT) {
            input->failed = true;
            break;
        }
        const int rc = callback(context, &entry);
        if (rc)
            return rc;
    }
    return BOUGH_OK;
}

int freelist_decode(const uint8_t *page, struct ref ref, freelist_entry_fn callback, void *context)
{
    const struct ref next = freelist_next(page);
    if (page_kind(page) != PAGE_FREE_LIST || page_count(page) > GROUP_BYTES ||
        (!ref_is_null(next) && !ref_is_sane(next, page_birth(page))))
        return page_damaged(ref, "it is not a page of the free list");
    struct input input = {page + FIELD_GROUPS, page_count(page), false};
    while (input.left > 0 && !input.failed) {
        const int rc = decode_group(&input, callback, context);
        if (rc)
            return rc;
    }
    return input.failed ? page_damaged(ref, "an extent of the free list makes no sense") : BOUGH_OK;
}

struct reading {
    uint64_t page_count;
    struct bitset decided;
    freelist_entry_fn callback;
    void *context;
};

/* Passes on the parts of an entry that no newer entry has covered. */
static int decide(void *context, const struct freelist_entry *entry)
{
    struct reading *reading = context;
    const uint64_t end = min64(extent_end(entry->extent), reading->page_count);
    struct freelist_entry part = *entry;
    for (uint64_t from = entry->extent.first; from < end; from = extent_end(part.extent)) {
        part.extent = bitset_next_gap(&reading->decided, from, end);
        int rc = bitset_add_extent(&reading->decided, part.extent);
        if (rc == BOUGH_OK && part.extent.count > 0 && part.change != FREELIST_TAKEN)
            rc = reading->callback(reading->context, &part);
        if (rc)
            return rc;
    }
    return BOUGH_OK;
}

static int read_link(struct device *device, struct ref ref, uint8_t *page,
                     struct freelist_chain *chain, struct reading *reading)
{
    if (ref_page(ref) >= reading->page_count || bitset_has(&chain->pages, ref_page(ref)))
        return page_damaged(ref, "the free list cannot go on there");
    chain->birth = ref_birth(ref);
    int rc = bitset_add(&chain->pages, ref_page(ref));
    if (rc == BOUGH_OK)
        rc = device_read(device, ref_page(ref), 1, page);
    if (rc == BOUGH_OK)
        rc = page_verify(page, ref);
    return rc ? rc : freelist_decode(page, ref, decide, reading);
}

int freelist_read(struct device *device, const struct superblock *superblock,
                  struct freelist_chain *chain, freelist_entry_fn callback, void *context)
{
    struct reading reading = {
        superblock->page_count, {.allocator = chain->pages.allocator}, callback, context};
    uint8_t *page = memory_allocate(chain->pages.allocator, PAGE_BYTES);
    if (!page)
        return error_no_memory();
    int rc = BOUGH_OK;
    for (struct ref ref = superblock->free_list; !ref_is_null(ref); ref = freelist_next(page)) {
        rc = read_link(device, ref, page, chain, &reading);
        if (rc)
            break;
    }
    bitset_free(&reading.decided);
    memory_release(chain->pages.allocator, page);
    return rc;
}

static void put_number(struct freelist_writer *writer, uint64_t number)
{
    writer->size += store_varint(writer->page + FIELD_GROUPS + writer->size, number);
}

static int end_page(struct freelist_writer *writer)
{
    if (writer->size > 0)
        put_number(writer, 0);
    const size_t size = writer->size;
    writer->size = 0;
    writer->page_count++;
    if (!writer->device)
        return BOUGH_OK;
    if (!bitset_next(writer->new_pages, writer->last_page + 1, &writer->last_page))
        return error_static(BOUGH_CORRUPT, "the free list outgrew the pages counted for it");
    page_init(writer->page, PAGE_FREE_LIST, 0, writer->birth);
    store16(writer->page + PAGE_COUNT, size);
    ref_store(writer->page + FIELD_NEXT, writer->next);
    memset(writer->page + FIELD_GROUPS + size, 0, GROUP_BYTES - size);
    writer->next = page_seal(writer->page, writer->last_page, false);
    return device_write(writer->device, writer->last_page, 1, writer->page);
}

static int write_entry(struct freelist_writer *writer, const struct freelist_entry *entry)
{
    const int rc = writer->size + MAX_ENTRY > GROUP_BYTES ? end_page(writer) : BOUGH_OK;
    if (rc)
        return rc;
    if (writer->size == 0 || writer->last.change != entry->change ||
        writer->last.span.birth != entry->span.birth ||
        writer->last.span.retire != entry->span.retire ||
        extent_end(writer->last.extent) > entry->extent.first) {
        if (writer->size > 0)
            put_number(writer, 0);
        put_number(writer, entry->change);
        if (entry->change == FREELIST_PINNED) {
            put_number(writer, entry->span.birth);
            put_number(writer, entry->span.retire);
        }
        writer->last.extent = (struct extent){0};
    }
    put_number(writer, entry->extent.count);
    put_number(writer, entry->extent.first - extent_end(writer->last.extent));
    writer->last = *entry;
    return BOUGH_OK;
}

int freelist_write_set(struct freelist_writer *writer, enum freelist_change change,
                       struct span span, const struct bitset *pages, const struct bitset *except)
{
    struct bitset rest = {.allocator = pages->allocator};
    int rc = except ? bitset_add_all(&rest, pages) : BOUGH_OK;
    if (except)
        bitset_remove_all(&rest, except);
    struct freelist_entry entry = {.change = change, .span = span};
    while (rc == BOUGH_OK && bitset_next_extent(except ? &rest : pages, &entry.extent))
        rc = write_entry(writer, &entry);
    bitset_free(&rest);
    return rc;
}

int freelist_write_end(struct freelist_writer *writer)
{
    int rc = writer->size > 0 ? end_page(writer) : BOUGH_OK;
    while (rc == BOUGH_OK && writer->device && writer->page_count < writer->new_pages->count)
        rc = end_page(writer);
    return rc;
}
