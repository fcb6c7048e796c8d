#include "pager/cache.h"

#include "pager/base/assert.h"
#include "pager/base/error.h"
#include "pager/base/memory.h"

enum {
    MAX_TABLE = 1 << 22,
    MAX_UNLOCKED_CHAIN = 16, /* without the lock, a reused frame can make a cycle */
    EVICTION_BATCH = 8
};

int cache_init(struct cache *cache, const bough_allocator *allocator, struct device *device,
               page_check_fn check, uint64_t budget_bytes)
{
    const size_t budget = min_size(SIZE_MAX / 2, budget_bytes);
    size_t slots = 64;
    while (slots < MAX_TABLE && slots < budget / PAGE_BYTES)
        slots *= 2;
    const size_t table_bytes = slots * sizeof *cache->table;
    cache->allocator = cache->hazards.allocator = cache->pool.allocator = allocator;
    cache->device = device;
    cache->check = check;
    cache->budget_frames = (budget - table_bytes) / sizeof(struct frame);
    cache->table_mask = slots - 1;
    cache->table = table_bytes >= HUGE_PAGE_BYTES ? memory_huge_pages(allocator, table_bytes)
                                                  : memory_allocate(allocator, table_bytes);
    if (!cache->table)
        return error_no_memory();
    memset(cache->table, 0, table_bytes);
    return monitor_init(&cache->lock);
}

void cache_free(struct cache *cache)
{
    frame_pool_free(&cache->pool);
    hazards_free(&cache->hazards);
    memory_release(cache->allocator, atomic_load(&cache->run_buffer));
    memory_release(cache->allocator, cache->table);
    monitor_free(&cache->lock);
}

uint64_t cache_bytes_taken(struct cache *cache)
{
    pthread_mutex_lock(&cache->lock.mutex);
    const uint64_t frames = cache->pool.carved_count + cache->pool.fresh_count;
    pthread_mutex_unlock(&cache->lock.mutex);
    return frames * sizeof(struct frame);
}

void cache_limit_growth(struct cache *cache, size_t frames)
{
    cache->budget_frames = min_size(cache->budget_frames, cache->pool.carved_count + frames);
}

static struct frame *follow(_Atomic(struct frame *) *link)
{
    return atomic_load_explicit(link, memory_order_acquire);
}

static void link_frame(struct cache *cache, struct frame *frame)
{
    ASSERT(!ref_in_memory(frame->ref));
    _Atomic(struct frame *) *slot = cache_slot(cache, ref_page(frame->ref));
    atomic_store_explicit(&frame->chain, follow(slot), memory_order_release);
    atomic_store_explicit(&frame->used, 0, memory_order_relaxed);
    atomic_store_explicit(&frame->tag, cache_tag(frame->ref), memory_order_release);
    atomic_store_explicit(slot, frame, memory_order_release);
    frame->use = FRAME_COLD;
    frame_list_append(&cache->cold, frame);
}

static void unlink_frame(struct cache *cache, struct frame *frame)
{
    _Atomic(struct frame *) *link = cache_slot(cache, ref_page(frame->ref));
    while (follow(link) && follow(link) != frame)
        link = &follow(link)->chain;
    if (follow(link))
        atomic_store_explicit(link, follow(&frame->chain), memory_order_release);
}

static void make_stale(struct cache *cache, struct frame *frame)
{
    ASSERT(frame->use == FRAME_STALE || frame->use == FRAME_COLD || frame->use == FRAME_HOT);
    atomic_store_explicit(&frame->used, 0, memory_order_relaxed);
    if (frame->use == FRAME_STALE)
        return;
    frame_list_remove(frame->use == FRAME_HOT ? &cache->hot : &cache->cold, frame);
    frame->use = FRAME_STALE;
    frame_list_append(&cache->stale, frame);
}

/* A reader may still be using such a frame, so it is left for eviction to free. */
static void forget_page(struct cache *cache, uint64_t page)
{
    for (struct frame *frame = follow(cache_slot(cache, page)); frame;
         frame = follow(&frame->chain)) {
        if (ref_page(frame->ref) == page) {
            atomic_store(&frame->tag, 0);
            make_stale(cache, frame);
            unlink_frame(cache, frame);
        }
    }
}

static bool is_linked(const struct cache *cache, const struct frame *frame)
{
    const struct frame *linked = follow(cache_slot(cache, ref_page(frame->ref)));
    while (linked && linked != frame)
        linked = atomic_load_explicit(&linked->chain, memory_order_acquire);
    return linked != NULL;
}

static void make_hot(struct cache *cache, struct frame *frame)
{
    atomic_store_explicit(&frame->used, 0, memory_order_relaxed);
    frame->use = FRAME_HOT;
    frame_list_append(&cache->hot, frame);
}

/* Cold pages are evicted before hot ones, but an eighth of the cache stays cold, so that a new page
 * has time to be used again. */
static struct frame_list *next_queue(struct cache *cache, bool only_stale)
{
    if (only_stale || cache->stale.first)
        return &cache->stale;
    return cache->cold.count > (cache->cold.count + cache->hot.count) / 8 || !cache->hot.first
               ? &cache->cold
               : &cache->hot;
}

/* A frame that was used since it was last looked at gets a second chance. `chances` bounds the
 * search, since readers keep marking frames meanwhile. */
static struct frame *pick_victim(struct cache *cache, bool only_stale)
{
    for (size_t chances = cache->stale.count + cache->cold.count + cache->hot.count; true;
         chances--) {
        struct frame_list *queue = next_queue(cache, only_stale);
        struct frame *frame = queue->first;
        if (!frame)
            return NULL;
        frame_list_remove(queue, frame);
        if (chances == 0 || !atomic_load_explicit(&frame->used, memory_order_relaxed))
            return frame;
        make_hot(cache, frame);
    }
}

/* Evicting in batches shares the cost of looking at every hazard. */
static size_t batch_size(const struct cache *cache)
{
    return EVICTION_BATCH + hazards_capacity(&cache->hazards) / 32;
}

/* Returns how many frames it considered. */
static size_t evict_batch(struct cache *cache, bool only_stale)
{
    const size_t most = batch_size(cache);
    struct frame_list leaving = {0};
    for (struct frame *frame;
         leaving.count < most && (frame = pick_victim(cache, only_stale)) != NULL;) {
        atomic_store(&frame->tag, 0);
        frame->use = FRAME_LEAVING;
        frame_list_append(&leaving, frame);
    }
    const size_t considered = leaving.count;
    const size_t hazards = considered > 0 ? hazards_capacity(&cache->hazards) : 0;
    for (size_t index = 0; index < hazards; index++) {
        struct frame *held = hazards_frame(&cache->hazards, index);
        if (held && held->use == FRAME_LEAVING) {
            frame_list_remove(&leaving, held);
            make_hot(cache, held);
            if (is_linked(cache, held))
                atomic_store(&held->tag, cache_tag(held->ref));
        }
    }
    for (struct frame *frame = leaving.first; frame; frame = frame->next) {
        unlink_frame(cache, frame);
        frame_pool_give(&cache->pool, frame);
    }
    return considered;
}

static struct frame *take_within_budget(struct cache *cache)
{
    enum { EVICTION_ATTEMPTS = 8 };
    struct frame_pool *pool = &cache->pool;
    if (pool->free.count == 0 && cache->stale.count > batch_size(cache))
        evict_batch(cache, true);
    struct frame *frame = frame_pool_take(pool);
    if (!frame && pool->carved_count < cache->budget_frames &&
        frame_pool_grow(pool, cache->budget_frames - pool->carved_count))
        frame = frame_pool_take(pool);
    for (unsigned attempt = 0;
         !frame && attempt < EVICTION_ATTEMPTS && evict_batch(cache, false) > 0; attempt++)
        frame = frame_pool_take(pool);
    return frame;
}

static struct frame *take_frame(struct cache *cache, enum frame_use use)
{
    pthread_mutex_lock(&cache->lock.mutex);
    struct frame *frame = take_within_budget(cache);
    if (!frame && frame_pool_grow(&cache->pool, EVICTION_BATCH))
        frame = frame_pool_take(&cache->pool);
    if (frame)
        frame->use = (uint8_t)use;
    pthread_mutex_unlock(&cache->lock.mutex);
    return frame;
}

int cache_take_frame(struct cache *cache, struct frame **frame)
{
    *frame = take_frame(cache, FRAME_MEMORY);
    if (!*frame)
        return error_no_memory();
    (*frame)->retired = (*frame)->flushed = false;
    atomic_fetch_add_explicit(&cache->memory_pages, 1, memory_order_relaxed);
    return BOUGH_OK;
}

void cache_give_frames(struct cache *cache, struct frame_stack *frames)
{
    if (frames->count == 0)
        return;
    atomic_fetch_sub_explicit(&cache->memory_pages, frames->count, memory_order_relaxed);
    pthread_mutex_lock(&cache->lock.mutex);
    frame_stack_join(&cache->pool.free, frames);
    pthread_mutex_unlock(&cache->lock.mutex);
}

void cache_give_frame(struct cache *cache, struct frame *frame)
{
    struct frame_stack frames = {0};
    frame_stack_push(&frames, frame);
    cache_give_frames(cache, &frames);
}

void cache_adopt(struct cache *cache, struct frame *frame)
{
    atomic_fetch_sub_explicit(&cache->memory_pages, 1, memory_order_relaxed);
    pthread_mutex_lock(&cache->lock.mutex);
    link_frame(cache, frame);
    pthread_mutex_unlock(&cache->lock.mutex);
}

void cache_forget(struct cache *cache, uint64_t page)
{
    pthread_mutex_lock(&cache->lock.mutex);
    forget_page(cache, page);
    pthread_mutex_unlock(&cache->lock.mutex);
}

static struct frame *find_linked(const struct cache *cache, struct ref ref)
{
    struct frame *frame = follow(cache_slot(cache, ref_page(ref)));
    while (frame && !ref_equal(frame->ref, ref))
        frame = follow(&frame->chain);
    return frame;
}

void cache_demote(struct cache *cache, struct ref ref)
{
    pthread_mutex_lock(&cache->lock.mutex);
    struct frame *frame = find_linked(cache, ref);
    if (frame)
        make_stale(cache, frame);
    pthread_mutex_unlock(&cache->lock.mutex);
}

/* The first frame from `frame` on whose tag matches, within MAX_UNLOCKED_CHAIN steps. */
static struct frame *find_tag(struct frame *frame, uint32_t tag)
{
    for (unsigned steps = 0; frame && steps < MAX_UNLOCKED_CHAIN; steps++) {
        if (atomic_load_explicit(&frame->tag, memory_order_relaxed) == tag)
            return frame;
        frame = follow(&frame->chain);
    }
    return NULL;
}

bool cache_has(const struct cache *cache, struct ref ref)
{
    return ref_in_memory(ref) || find_tag(follow(cache_slot(cache, ref_page(ref))), cache_tag(ref));
}

int cache_check_page(const struct cache *cache, const uint8_t *page, struct ref ref)
{
    const int rc = page_verify(page, ref);
    if (rc)
        return rc;
    const char *fault = cache->check(page);
    return fault ? page_damaged(ref, fault) : BOUGH_OK;
}

/* Another thread may have read the same page meanwhile; then its frame serves. */
static struct frame *install(struct cache *cache, struct frame *frame, struct ref ref,
                             struct hazard *hazard)
{
    pthread_mutex_lock(&cache->lock.mutex);
    struct frame *found = find_linked(cache, ref);
    if (found) {
        frame_pool_give(&cache->pool, frame);
    } else {
        frame->ref = ref;
        link_frame(cache, frame);
        found = frame;
    }
    if (hazard)
        atomic_store_explicit(&hazard->frame, found, memory_order_release);
    pthread_mutex_unlock(&cache->lock.mutex);
    return found;
}

static int read_page(struct view *view, struct ref ref, const uint8_t **page)
{
    struct cache *cache = view->cache;
    struct frame *frame = take_frame(cache, FRAME_FREE);
    if (!frame)
        return error_no_memory();
    int rc = device_read(cache->device, ref_page(ref), 1, frame->page);
    if (rc == BOUGH_OK)
        rc = cache_check_page(cache, frame->page, ref);
    if (rc == BOUGH_OK) {
        *page = install(cache, frame, ref, view->hazard)->page;
        return BOUGH_OK;
    }
    pthread_mutex_lock(&cache->lock.mutex);
    frame_pool_give(&cache->pool, frame);
    pthread_mutex_unlock(&cache->lock.mutex);
    return rc;
}

int view_fetch_slowly(struct view *view, struct ref ref, const uint8_t **page)
{
    const uint32_t tag = cache_tag(ref);
    struct frame *frame = find_tag(follow(cache_slot(view->cache, ref_page(ref))), tag);
    if (!frame)
        return read_page(view, ref, page);
    atomic_store(&view->hazard->frame, frame);
    if (atomic_load(&frame->tag) != tag || !ref_equal(frame->ref, ref))
        return read_page(view, ref, page);
    if (!view->passing && !atomic_load_explicit(&frame->used, memory_order_relaxed))
        atomic_store_explicit(&frame->used, 1, memory_order_relaxed);
    *page = frame->page;
    return BOUGH_OK;
}

static size_t max_read_ahead(const struct cache *cache)
{
    return min_size(READ_AHEAD_PAGES, cache->budget_frames / 16);
}

static void read_run(struct cache *cache, const struct ref *refs, size_t count, uint8_t *buffer)
{
    if (device_read(cache->device, ref_page(refs[0]), count, buffer))
        return;
    for (size_t i = 0; i < count; i++) {
        const uint8_t *page = buffer + i * PAGE_BYTES;
        struct frame *frame =
            cache_check_page(cache, page, refs[i]) ? NULL : take_frame(cache, FRAME_FREE);
        if (!frame)
            return;
        memcpy(frame->page, page, PAGE_BYTES);
        install(cache, frame, refs[i], NULL);
    }
}

void cache_read_ahead(struct cache *cache, const struct ref *refs, size_t count)
{
    size_t run = 0;
    while (run < min_size(count, max_read_ahead(cache)) && !cache_has(cache, refs[run]) &&
           ref_page(refs[run]) == ref_page(refs[0]) + run)
        run++;
    if (run < 2)
        return;
    uint8_t *buffer = atomic_exchange(&cache->run_buffer, NULL);
    if (!buffer)
        buffer = memory_allocate(cache->allocator, max_read_ahead(cache) * PAGE_BYTES);
    if (!buffer)
        return;
    read_run(cache, refs, run, buffer);
    memory_release(cache->allocator, atomic_exchange(&cache->run_buffer, buffer));
}

int view_open(struct view *view, struct cache *cache)
{
    *view = (struct view){.cache = cache};
    return hazard_claim(&cache->hazards, &view->hazard);
}

void view_close(struct view *view)
{
    if (view->hazard)
        hazard_release(view->hazard);
    view->hazard = NULL;
}
