#include "pager/retired.h"

#include "pager/base/assert.h"
#include "pager/base/error.h"

bool span_narrow(struct span *span, const struct numbers *pins)
{
    const size_t first = numbers_rank(pins, span->birth);
    if (first == pins->count || pins->items[first] >= span->retire)
        return false;
    *span =
        (struct span){pins->items[first], pins->items[numbers_rank(pins, span->retire) - 1] + 1};
    return true;
}

static bool span_before(struct span a, struct span b)
{
    return a.retire != b.retire ? a.retire < b.retire : a.birth < b.birth;
}

/* How many of the first `count` batches come before `span`. */
static size_t rank(const struct batch *batches, size_t count, struct span span)
{
    size_t low = 0;
    while (low < count) {
        const size_t middle = low + (count - low) / 2;
        if (span_before(batches[middle].span, span))
            low = middle + 1;
        else
            count = middle;
    }
    return low;
}

static bool has_span_at(const struct retired_list *list, size_t index, struct span span)
{
    return index < list->count && !span_before(span, list->batches[index].span);
}

static struct batch *insert_at(struct retired_list *list, size_t index, struct batch batch)
{
    ASSERT(list->count < list->capacity);
    ASSERT(index == 0 || !span_before(batch.span, list->batches[index - 1].span));
    ASSERT(index == list->count || !span_before(list->batches[index].span, batch.span));
    struct batch *at = &list->batches[index];
    memmove(at + 1, at, (list->count++ - index) * sizeof *at);
    *at = batch;
    return at;
}

int retired_reserve(struct retired_list *list, size_t count)
{
    if (list->count + count <= list->capacity)
        return BOUGH_OK;
    struct batch *batches = memory_grow(list->allocator, list->batches, &list->capacity,
                                        list->count + count + 2, sizeof *batches);
    if (!batches)
        return error_no_memory();
    list->batches = batches;
    return BOUGH_OK;
}

struct batch *retired_batch(struct retired_list *list, struct span span)
{
    const size_t index = rank(list->batches, list->count, span);
    if (has_span_at(list, index, span))
        return &list->batches[index];
    if (retired_reserve(list, 1))
        return NULL;
    return insert_at(list, index,
                     (struct batch){.span = span, .pages = {.allocator = list->allocator}});
}

static bool absorb(struct batch *batch, struct batch *emptied)
{
    if (batch->pages.count < emptied->pages.count) {
        const struct bitset larger = emptied->pages;
        emptied->pages = batch->pages;
        batch->pages = larger;
    }
    if (bitset_add_all(&batch->pages, &emptied->pages))
        return false;
    bitset_free(&emptied->pages);
    frame_stack_join(&batch->frames, &emptied->frames);
    return true;
}

/* Merges the batch into the one with its span. If memory is too short for that, both stay. */
static void place(struct retired_list *list, struct batch batch)
{
    const size_t index = rank(list->batches, list->count, batch.span);
    if (!has_span_at(list, index, batch.span) || !absorb(&list->batches[index], &batch))
        insert_at(list, index, batch);
}

void retired_join(struct retired_list *list, struct retired_list *emptied)
{
    ASSERT(list->count + emptied->count <= list->capacity);
    for (size_t i = 0; i < emptied->count; i++)
        place(list, emptied->batches[i]);
    emptied->count = 0;
}

int retired_sweep(struct retired_list *list, const struct numbers *pins, uint64_t since,
                  struct bitset *pages, struct frame_stack *frames)
{
    int rc = BOUGH_OK;
    const size_t end = list->count;
    list->count = rank(list->batches, end, (struct span){0, since + 1});
    for (size_t i = list->count; i < end; i++) {
        struct batch batch = list->batches[i];
        if (!span_narrow(&batch.span, pins)) {
            frame_stack_join(frames, &batch.frames);
            if (bitset_add_all(pages, &batch.pages) == BOUGH_OK) {
                bitset_free(&batch.pages);
                continue;
            }
            rc = BOUGH_NO_MEMORY;
        }
        place(list, batch);
    }
    return rc;
}

struct retired_count retired_count(const struct retired_list *list, const struct numbers *pins)
{
    struct retired_count count = {0};
    size_t pin = 0; /* the last one before the batch's retirement */
    for (size_t i = 0; i < list->count && (!pins || pins->count > 0); i++) {
        const struct batch *batch = &list->batches[i];
        while (pins && pin + 1 < pins->count && pins->items[pin + 1] < batch->span.retire)
            pin++;
        if (!pins ||
            (pins->items[pin] >= batch->span.birth && pins->items[pin] < batch->span.retire)) {
            count.pages += batch->pages.count;
            count.frames += batch->frames.count;
        }
    }
    return count;
}

int retired_collect_pages(const struct retired_list *list, struct bitset *pages)
{
    int rc = BOUGH_OK;
    for (size_t i = 0; i < list->count && rc == BOUGH_OK; i++)
        rc = bitset_add_all(pages, &list->batches[i].pages);
    return rc;
}

void retired_forget_pages(struct retired_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        bitset_free(&list->batches[i].pages);
}

void retired_free(struct retired_list *list)
{
    retired_forget_pages(list);
    memory_release(list->allocator, list->batches);
    *list = (struct retired_list){.allocator = list->allocator};
}
