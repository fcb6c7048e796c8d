#include "pager/retired.h"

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

static bool has_span_at(const struct ledger *ledger, size_t index, struct span span)
{
    return index < ledger->count && !span_before(span, ledger->batches[index].span);
}

static struct batch *insert_at(struct ledger *ledger, size_t index, struct batch batch)
{
    struct batch *at = &ledger->batches[index];
    memmove(at + 1, at, (ledger->count++ - index) * sizeof *at);
    *at = batch;
    return at;
}

int ledger_reserve(struct ledger *ledger, size_t count)
{
    if (ledger->count + count <= ledger->capacity)
        return BOUGH_OK;
    struct batch *batches = memory_grow(ledger->allocator, ledger->batches, &ledger->capacity,
                                        ledger->count + count + 2, sizeof *batches);
    if (!batches)
        return error_no_memory();
    ledger->batches = batches;
    return BOUGH_OK;
}

struct batch *ledger_batch(struct ledger *ledger, struct span span)
{
    const size_t index = rank(ledger->batches, ledger->count, span);
    if (has_span_at(ledger, index, span))
        return &ledger->batches[index];
    if (ledger_reserve(ledger, 1))
        return NULL;
    return insert_at(ledger, index,
                     (struct batch){.span = span, .pages = {.allocator = ledger->allocator}});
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

/* Short of memory, two batches may share a span. */
static void place(struct ledger *ledger, struct batch batch)
{
    const size_t index = rank(ledger->batches, ledger->count, batch.span);
    if (!has_span_at(ledger, index, batch.span) || !absorb(&ledger->batches[index], &batch))
        insert_at(ledger, index, batch);
}

void ledger_join(struct ledger *ledger, struct ledger *emptied)
{
    for (size_t i = 0; i < emptied->count; i++)
        place(ledger, emptied->batches[i]);
    emptied->count = 0;
}

int ledger_sweep(struct ledger *ledger, const struct numbers *pins, uint64_t since,
                 struct bitset *pages, struct frame_stack *frames)
{
    int rc = BOUGH_OK;
    const size_t end = ledger->count;
    ledger->count = rank(ledger->batches, end, (struct span){0, since + 1});
    for (size_t i = ledger->count; i < end; i++) {
        struct batch batch = ledger->batches[i];
        if (!span_narrow(&batch.span, pins)) {
            frame_stack_join(frames, &batch.frames);
            if (bitset_add_all(pages, &batch.pages) == BOUGH_OK) {
                bitset_free(&batch.pages);
                continue;
            }
            rc = BOUGH_NO_MEMORY;
        }
        place(ledger, batch);
    }
    return rc;
}

struct ledger_count ledger_count(const struct ledger *ledger, const struct numbers *pins)
{
    struct ledger_count count = {0};
    size_t pin = 0; /* the last one before the batch's retirement */
    for (size_t i = 0; i < ledger->count && (!pins || pins->count > 0); i++) {
        const struct batch *batch = &ledger->batches[i];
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

int ledger_collect_pages(const struct ledger *ledger, struct bitset *pages)
{
    int rc = BOUGH_OK;
    for (size_t i = 0; i < ledger->count && rc == BOUGH_OK; i++)
        rc = bitset_add_all(pages, &ledger->batches[i].pages);
    return rc;
}

void ledger_forget_pages(struct ledger *ledger)
{
    for (size_t i = 0; i < ledger->count; i++)
        bitset_free(&ledger->batches[i].pages);
}

void ledger_free(struct ledger *ledger)
{
    ledger_forget_pages(ledger);
    memory_release(ledger->allocator, ledger->batches);
    *ledger = (struct ledger){.allocator = ledger->allocator};
}
