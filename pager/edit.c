#include "pager/edit.h"

#include "pager/base/assert.h"
#include "pager/base/error.h"

static struct scope new_scope(struct edit *edit, uint64_t floor)
{
    const bough_allocator *allocator = &edit->pager->allocator;
    return (struct scope){.outer = edit->scope,
                          .floor = floor,
                          .taken = {.allocator = allocator},
                          .retired_pages = {.allocator = allocator}};
}

void edit_begin(struct edit *edit, struct pager *pager, enum edit_kind kind, uint64_t epoch)
{
    ASSERT(!edit->scope);
    ASSERT(kind != EDIT_WRITER || pager->role != PAGER_FOLLOWER);
    ASSERT(kind == EDIT_PRIVATE || numbers_has(&pager->pins, epoch));
    *edit = (struct edit){.pager = pager, .kind = kind, .epoch = epoch + 1};
    edit->top = new_scope(edit, epoch);
    edit->scope = &edit->top;
}

static void pop_scope(struct edit *edit)
{
    struct scope *scope = edit->scope;
    bitset_free(&scope->taken);
    retired_free(&scope->retired_pages);
    edit->scope = scope->outer;
    if (scope != &edit->top)
        memory_release(&edit->pager->allocator, scope);
}

void edit_clear_scope(struct edit *edit)
{
    struct scope *scope = edit->scope;
    for (struct frame *frame; (frame = frame_stack_pop(&scope->retired_frames)) != NULL;)
        frame->retired = false;
    struct frame_stack born = {0};
    for (struct frame *frame = scope->born.first; frame; frame = frame->next)
        frame_stack_push(&born, frame);
    cache_give_frames(&edit->pager->cache, &born);
    if (scope->taken.count > 0)
        space_return_all(&edit->pager->space, &scope->taken);
    scope->born = (struct frame_list){0};
    bitset_free(&scope->taken);
    retired_free(&scope->retired_pages);
    edit->staged.count = 0;
}

void edit_undo_scope(struct edit *edit)
{
    edit_clear_scope(edit);
    pop_scope(edit);
}

void edit_end(struct edit *edit)
{
    while (edit->scope)
        edit_undo_scope(edit);
}

static int check_epoch(uint64_t epoch)
{
    return epoch <= LAST_EPOCH ? BOUGH_OK
                               : error_static(BOUGH_FULL, "the store has used up its epochs");
}

int edit_advance(struct edit *edit)
{
    const int rc = check_epoch(edit->epoch + 1);
    if (rc == BOUGH_OK)
        edit->epoch++;
    return rc;
}

int edit_push_scope(struct edit *edit)
{
    const int rc = edit_advance(edit);
    if (rc)
        return rc;
    struct scope *scope = memory_allocate(&edit->pager->allocator, sizeof *scope);
    if (!scope)
        return error_no_memory();
    *scope = new_scope(edit, edit->epoch - 1);
    edit->scope = scope;
    return BOUGH_OK;
}

static void retire_frame(struct edit *edit, struct scope *scope, struct frame *frame)
{
    if (page_birth(frame->page) > scope->floor) {
        frame_list_remove(&scope->born, frame);
        cache_give_frame(&edit->pager->cache, frame);
    } else if (edit->kind != EDIT_PRIVATE || page_birth(frame->page) > edit->top.floor) {
        frame->retired = true;
        frame_stack_push(&scope->retired_frames, frame);
    }
}

/* Frees those of a batch's pages that only `scope` has seen. */
static void free_taken(struct edit *edit, struct scope *scope, struct bitset *pages)
{
    for (uint64_t page = 0; scope->taken.count > 0 && bitset_next(pages, page + 1, &page);) {
        if (bitset_has(&scope->taken, page)) {
            bitset_remove(&scope->taken, page);
            bitset_remove(pages, page);
            space_return(&edit->pager->space, page);
        }
    }
}

int edit_keep_scope(struct edit *edit)
{
    ASSERT(edit->scope != &edit->top);
    struct scope *scope = edit->scope;
    struct scope *outer = scope->outer;
    int rc = retired_reserve(&outer->retired_pages, scope->retired_pages.count);
    if (rc == BOUGH_OK)
        rc = bitset_add_all(&outer->taken, &scope->taken);
    if (rc)
        return rc;
    for (size_t i = 0; i < scope->retired_pages.count; i++)
        free_taken(edit, outer, &scope->retired_pages.batches[i].pages);
    retired_join(&outer->retired_pages, &scope->retired_pages);
    frame_list_join(&outer->born, &scope->born);
    for (struct frame *frame; (frame = frame_stack_pop(&scope->retired_frames)) != NULL;)
        retire_frame(edit, outer, frame);
    pop_scope(edit);
    return BOUGH_OK;
}

int edit_new_page(struct edit *edit, enum page_kind kind, unsigned level, struct frame **frame)
{
    ASSERT(edit->scope && edit->epoch > edit->scope->floor);
    const int rc = cache_take_frame(&edit->pager->cache, frame);
    if (rc)
        return rc;
    page_init((*frame)->page, kind, level, edit->epoch);
    frame_list_append(&edit->scope->born, *frame);
    edit->born_since_flush++;
    return BOUGH_OK;
}

static struct span span_until_now(const struct edit *edit, uint64_t birth)
{
    struct span span = {birth, edit->top.floor + 1};
    /* If no pin sees the page, an outer scope took it. It gets an empty span, and is freed when the
     * two scopes join. */
    if (!span_narrow(&span, &edit->pager->pins))
        span.birth = span.retire;
    return span;
}

int edit_retire_pages(struct edit *edit, struct extent extent, uint64_t birth)
{
    ASSERT(edit->kind != EDIT_PRIVATE);
    struct batch *batch = retired_batch(&edit->scope->retired_pages, span_until_now(edit, birth));
    if (!batch)
        return BOUGH_NO_MEMORY;
    const uint64_t count_before = batch->pages.count;
    const int rc = bitset_add_extent(&batch->pages, extent);
    if (rc == BOUGH_OK && batch->pages.count - count_before != extent.count)
        return error_set(BOUGH_CORRUPT, "page %" PRIu64 " is used twice", extent.first);
    return rc;
}

int edit_retire(struct edit *edit, struct ref ref)
{
    if (ref_in_memory(ref)) {
        struct frame *frame = frame_of(ref);
        const bool ours = edit->kind != EDIT_PRIVATE || ref_birth(ref) > edit->top.floor;
        if (ours && frame->retired)
            return page_damaged(ref, "it is used twice");
        retire_frame(edit, edit->scope, frame);
        return BOUGH_OK;
    }
    if (edit->kind == EDIT_PRIVATE)
        return BOUGH_OK;
    struct space *space = &edit->pager->space;
    const uint64_t page = ref_page(ref);
    if (!edit->pager->has_readers)
        cache_demote(&edit->pager->cache, ref);
    if (bitset_has(&edit->scope->taken, page)) {
        bitset_remove(&edit->scope->taken, page);
        space_return(space, page);
        return BOUGH_OK;
    }
    if (page >= space->end || bitset_has(&space->free, page))
        return page_damaged(ref, "it is both in use and free");
    return edit_retire_pages(edit, (struct extent){page, 1}, ref_birth(ref));
}

bool edit_needs_flush(const struct edit *edit)
{
    const struct cache *cache = &edit->pager->cache;
    const size_t budget = cache->budget_frames;
    return edit->kind == EDIT_WRITER && edit->born_since_flush > budget / 8 &&
           atomic_load_explicit(&cache->memory_pages, memory_order_relaxed) > budget - budget / 4;
}

size_t edit_unwritten(const struct edit *edit)
{
    size_t count = edit->pager->unwritten.count;
    for (const struct scope *scope = edit->scope; scope; scope = scope->outer)
        count += scope->born.count - scope->retired_frames.count;
    return count;
}

int edit_take_page(struct edit *edit, uint64_t *number)
{
    ASSERT(edit->kind == EDIT_WRITER);
    struct space *space = &edit->pager->space;
    int rc = pager_prepare(edit->pager);
    if (rc == BOUGH_OK)
        rc = space_take(space, &edit->finder, number);
    if (rc)
        return rc;
    edit->wrote = true;
    rc = bitset_add(&edit->scope->taken, *number);
    if (rc)
        space_return(space, *number);
    return rc;
}

int edit_take_run(struct edit *edit, struct extent run)
{
    ASSERT(edit->kind == EDIT_WRITER);
    int rc = bitset_add_extent(&edit->scope->taken, run);
    if (rc == BOUGH_OK)
        rc = space_take_run(&edit->pager->space, run);
    if (rc)
        bitset_remove_extent(&edit->scope->taken, run);
    return rc;
}

int edit_drain(struct edit *edit)
{
    const struct extent staged = edit->staged;
    edit->staged.count = 0;
    if (staged.count == 0)
        return BOUGH_OK;
    return device_write_run(&edit->pager->device, staged, edit->pager->run);
}

int edit_stage(struct edit *edit, uint8_t **page, uint64_t *number)
{
    struct pager *pager = edit->pager;
    if (!pager->run)
        pager->run = memory_allocate(&pager->allocator, pager->run_capacity * PAGE_BYTES);
    int rc = pager->run ? edit_take_page(edit, number) : error_no_memory();
    if (rc == BOUGH_OK &&
        (*number != extent_end(edit->staged) || edit->staged.count == pager->run_capacity))
        rc = edit_drain(edit);
    if (rc)
        return rc;
    cache_forget(&pager->cache, *number);
    if (edit->staged.count == 0)
        edit->staged.first = *number;
    *page = pager->run + (size_t)edit->staged.count++ * PAGE_BYTES;
    return BOUGH_OK;
}

struct frame *edit_replace_frame(struct edit *edit, struct frame *frame)
{
    struct cache *cache = &edit->pager->cache;
    edit->born_since_flush = 0;
    if (page_birth(frame->page) > edit->scope->floor) {
        frame_list_remove(&edit->scope->born, frame);
        return frame;
    }
    retire_frame(edit, edit->scope, frame);
    struct frame *copy;
    if (atomic_load_explicit(&cache->memory_pages, memory_order_relaxed) >=
            cache->budget_frames - cache->budget_frames / 8 ||
        cache_take_frame(cache, &copy))
        return NULL;
    copy->ref = frame->ref;
    return copy;
}

int edit_prepare_commit(struct edit *edit)
{
    ASSERT(edit->kind != EDIT_PRIVATE && edit->scope == &edit->top);
    struct pager *pager = edit->pager;
    const size_t spans_of_frames = min_size(edit->top.retired_frames.count, pager->pins.count);
    int rc = check_epoch(edit->epoch);
    if (rc == BOUGH_OK)
        rc = retired_reserve(&pager->retired, edit->top.retired_pages.count + spans_of_frames);
    return rc ? rc : states_reserve(&pager->states);
}

struct state *edit_commit(struct edit *edit, const struct roots *roots)
{
    ASSERT(edit->scope == &edit->top && edit->staged.count == 0);
    ASSERT(edit->epoch > edit->top.floor && edit->epoch <= LAST_EPOCH);
    struct pager *pager = edit->pager;
    struct scope *top = &edit->top;
    retired_join(&pager->retired, &top->retired_pages);
    for (struct frame *frame; (frame = frame_stack_pop(&top->retired_frames)) != NULL;) {
        const struct span span = span_until_now(edit, page_birth(frame->page));
        frame_list_remove(&pager->unwritten, frame);
        frame_stack_push(&retired_batch(&pager->retired, span)->frames, frame);
    }
    frame_list_join(&pager->unwritten, &top->born);
    pop_scope(edit);
    struct state *state = states_add(&pager->states, edit->epoch, pager->durable.epoch);
    state->roots = *roots;
    return state;
}
