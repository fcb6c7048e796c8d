#include "btree/overflow.h"

#include "pager/base/error.h"

static const uint64_t MAX_OVERFLOW = (uint64_t)1 << 51;

static uint64_t pages_of(uint64_t size)
{
    return (size + OVERFLOW_BYTES - 1) / OVERFLOW_BYTES;
}

/* How many pages of bytes lie under a full page of this level. */
static uint64_t reach(unsigned level)
{
    uint64_t pages = 1;
    while (level-- > 0)
        pages *= OVERFLOW_REFS;
    return pages;
}

unsigned overflow_level(uint64_t size)
{
    unsigned level = 0;
    while (pages_of(size) > max64(reach(level), MAX_DIRECT_REFS))
        level++;
    return level;
}

bool overflow_cell_is_sane(struct cell cell)
{
    if (cell.size % REF_BYTES != OVERFLOW_SIZE_BYTES)
        return false;
    const uint64_t size = load64(cell.data + cell.size - OVERFLOW_SIZE_BYTES);
    return size > 0 && size <= MAX_OVERFLOW &&
           cell_ref_count(cell) == (overflow_level(size) == 0 ? pages_of(size) : 1);
}

struct overflow overflow_of(struct cell cell)
{
    ASSERT(cell.kind == CELL_OVERFLOW && overflow_cell_is_sane(cell));
    struct overflow overflow = {.size = load64(cell.data + cell.size - OVERFLOW_SIZE_BYTES),
                                .ref_count = cell_ref_count(cell)};
    for (size_t i = 0; i < overflow.ref_count; i++)
        overflow.refs[i] = ref_load(cell.data + i * REF_BYTES);
    return overflow;
}

struct cell overflow_cell(const struct overflow *overflow, uint8_t storage[OVERFLOW_CELL_BYTES])
{
    for (size_t i = 0; i < overflow->ref_count; i++)
        ref_store(storage + i * REF_BYTES, overflow->refs[i]);
    store64(storage + overflow->ref_count * REF_BYTES, overflow->size);
    return (struct cell){CELL_OVERFLOW, overflow->ref_count * REF_BYTES + OVERFLOW_SIZE_BYTES,
                         storage};
}

/* Forged pages could refer to one page over and over, for a value that takes for ever to read. */
static int check_size(struct cache *cache, const struct overflow *overflow)
{
    uint64_t file_bytes;
    if (overflow_level(overflow->size) < 2)
        return BOUGH_OK;
    const int rc = device_size(cache->device, &file_bytes);
    if (rc == BOUGH_OK && !ref_in_memory(overflow->refs[0]) && overflow->size > file_bytes)
        return page_damaged(overflow->refs[0], "it starts a value that is larger than the file");
    return rc;
}

int overflow_reader_open(struct overflow_reader *reader, struct cache *cache,
                         const struct overflow *overflow, uint64_t offset, uint64_t end)
{
    ASSERT(offset <= end && end <= overflow->size);
    *reader = (struct overflow_reader){.overflow = *overflow, .offset = offset, .end = end};
    int rc = check_size(cache, overflow);
    if (rc == BOUGH_OK)
        rc = view_open(&reader->view, cache);
    /* A long value should not push the trees out of the cache. */
    reader->view.passing = pages_of(overflow->size) > cache->budget_frames / 8;
    return rc;
}

void overflow_reader_close(struct overflow_reader *reader)
{
    view_close(&reader->view);
}

static int fetch(struct view *view, struct ref ref, unsigned level, size_t least_count,
                 const uint8_t **page)
{
    const int rc = view_fetch(view, ref, page);
    if (rc == BOUGH_OK && (page_kind(*page) != PAGE_OVERFLOW || page_level(*page) != level ||
                           page_count(*page) < least_count))
        return page_damaged(ref, "it is not the part of a value that belongs there");
    return rc;
}

static void read_ahead(const struct overflow_reader *reader, const uint8_t *page, size_t slot)
{
    struct ref refs[READ_AHEAD_PAGES];
    const uint64_t wanted = pages_of(reader->end) - reader->offset / OVERFLOW_BYTES;
    const size_t count = min_size(READ_AHEAD_PAGES, min64(page_count(page) - slot, wanted));
    for (size_t i = 0; i < count; i++)
        refs[i] = ref_load(page + PAGE_HEADER + (slot + i) * REF_BYTES);
    cache_read_ahead(reader->view.cache, refs, count);
}

int overflow_reader_next(struct overflow_reader *reader, bough_slice *piece)
{
    *piece = (bough_slice){0};
    if (reader->offset >= reader->end)
        return BOUGH_OK;
    const uint64_t index = reader->offset / OVERFLOW_BYTES;
    unsigned level = overflow_level(reader->overflow.size);
    struct ref ref = reader->overflow.refs[level == 0 ? index : 0];
    const uint8_t *page;
    for (; level > 0; level--) {
        const size_t slot = (size_t)(index / reach(level - 1) % OVERFLOW_REFS);
        const int rc = fetch(&reader->view, ref, level, slot + 1, &page);
        if (rc)
            return rc;
        ref = ref_load(page + PAGE_HEADER + slot * REF_BYTES);
        if (level == 1 && !cache_has(reader->view.cache, ref))
            read_ahead(reader, page, slot);
    }
    const size_t start = (size_t)(reader->offset % OVERFLOW_BYTES);
    const size_t size = min_size(OVERFLOW_BYTES - start, reader->end - reader->offset);
    const int rc = fetch(&reader->view, ref, 0, start + size, &page);
    if (rc)
        return rc;
    *piece = (bough_slice){page + PAGE_HEADER + start, size};
    reader->offset += size;
    return BOUGH_OK;
}

static size_t bytes_filled(const uint8_t *page)
{
    return page_count(page) * (page_level(page) == 0 ? 1 : REF_BYTES);
}

/* Finishes the page that is filling at a level. */
static int close_page(struct overflow_writer *writer, unsigned level, struct ref *ref)
{
    struct frame *frame = writer->filling[level];
    const size_t used = PAGE_HEADER + bytes_filled(frame->page);
    ASSERT(edit_may_change(writer->edit, frame_ref(frame)) && used <= PAGE_BYTES);
    writer->filling[level] = NULL;
    memset(frame->page + used, 0, PAGE_BYTES - used);
    *ref = frame_ref(frame);
    if (!writer->to_file)
        return BOUGH_OK;
    uint8_t *staged;
    uint64_t number;
    const int rc = edit_stage(writer->edit, &staged, &number);
    if (rc)
        return rc;
    memcpy(staged, frame->page, PAGE_BYTES);
    *ref = page_seal(staged, number, level == 0);
    return edit_retire(writer->edit, frame_ref(frame));
}

static int open_page(struct overflow_writer *writer, unsigned level)
{
    if (writer->filling[level])
        return BOUGH_OK;
    return edit_new_page(writer->edit, PAGE_OVERFLOW, level, &writer->filling[level]);
}

static bool is_full(const struct overflow_writer *writer, unsigned level)
{
    return writer->filling[level] && bytes_filled(writer->filling[level]->page) == OVERFLOW_BYTES;
}

/* Finishes the page of a level and adds it to the page above, which must not be full. */
static int pass_up(struct overflow_writer *writer, unsigned level)
{
    struct ref ref;
    int rc = close_page(writer, level, &ref);
    if (rc == BOUGH_OK)
        rc = open_page(writer, level + 1);
    if (rc)
        return rc;
    uint8_t *above = writer->filling[level + 1]->page;
    ref_store(above + PAGE_HEADER + bytes_filled(above), ref);
    store16(above + PAGE_COUNT, page_count(above) + 1);
    return BOUGH_OK;
}

/* A full page is passed up only when more is to follow, so that the tree is never too tall. */
static int make_room(struct overflow_writer *writer, unsigned level)
{
    unsigned full_end = level;
    while (is_full(writer, full_end))
        full_end++;
    int rc = BOUGH_OK;
    while (rc == BOUGH_OK && full_end-- > level)
        rc = pass_up(writer, full_end);
    return rc;
}

int overflow_writer_add(struct overflow_writer *writer, bough_slice bytes)
{
    if (bytes.size > MAX_OVERFLOW - writer->size)
        return error_static(BOUGH_FULL, "the value is larger than any store");
    for (size_t done = 0; done < bytes.size;) {
        int rc = make_room(writer, 0);
        if (rc == BOUGH_OK)
            rc = open_page(writer, 0);
        if (rc)
            return rc;
        uint8_t *page = writer->filling[0]->page;
        const size_t filled = page_count(page);
        const size_t size = min_size(bytes.size - done, OVERFLOW_BYTES - filled);
        memcpy(page + PAGE_HEADER + filled, (const uint8_t *)bytes.data + done, size);
        store16(page + PAGE_COUNT, filled + size);
        done += size;
    }
    writer->size += bytes.size;
    return BOUGH_OK;
}

/* Up to three references go in the cell, so the page of level 1 that gathered them is dropped. */
static int end_direct(struct overflow_writer *writer, struct overflow *overflow)
{
    const struct frame *gathered = writer->filling[1];
    for (; gathered && overflow->ref_count < page_count(gathered->page); overflow->ref_count++)
        overflow->refs[overflow->ref_count] =
            ref_load(gathered->page + PAGE_HEADER + overflow->ref_count * REF_BYTES);
    const int rc = gathered ? edit_retire(writer->edit, frame_ref(gathered)) : BOUGH_OK;
    return rc ? rc : close_page(writer, 0, &overflow->refs[overflow->ref_count++]);
}

static int end_indirect(struct overflow_writer *writer, unsigned top, struct overflow *overflow)
{
    int rc = BOUGH_OK;
    for (unsigned level = 0; level < top && rc == BOUGH_OK; level++) {
        rc = make_room(writer, level + 1);
        if (rc == BOUGH_OK)
            rc = pass_up(writer, level);
    }
    return rc ? rc : close_page(writer, top, &overflow->refs[overflow->ref_count++]);
}

int overflow_writer_end(struct overflow_writer *writer, struct overflow *overflow)
{
    const unsigned top = overflow_level(writer->size);
    *overflow = (struct overflow){.size = writer->size};
    const int rc = top == 0 ? end_direct(writer, overflow) : end_indirect(writer, top, overflow);
    return rc || !writer->to_file ? rc : edit_drain(writer->edit);
}
