/* The page cache, and the budget that it shares with memory pages.
 *
 * 1. A page enters only once its checksum and its structure have been checked, or when this process
 *    has just written it. It then never changes.
 * 2. A hit takes no lock. The reader sets its hazard and then checks the frame's tag; eviction
 *    clears the tag and then checks the hazards. One of the two sees the other.
 * 3. No I/O happens under the mutex.
 * 4. The budget is exceeded only when nothing can be evicted. */
#ifndef PAGER_CACHE_H
#define PAGER_CACHE_H

#include "pager/hazard.h"
#include "pager/system/device.h"

enum { READ_AHEAD_PAGES = 32 };

/* NULL if a page is well formed, else what is wrong with it. */
typedef const char *(*page_check_fn)(const uint8_t *page);

struct cache_slot {
    _Atomic(struct frame *) first;
};

struct cache {
    uint8_t margin[CACHE_LINE_BYTES]; /* against false sharing with what precedes it */
    const bough_allocator *allocator;
    struct device *device;
    page_check_fn check;
    size_t budget_frames;
    struct cache_slot *table; /* by page number */
    size_t table_mask;
    struct hazards hazards;

    /* Misses and writers change the rest, so it starts on another of the processor's cache
     * lines. */
    uint8_t gap[CACHE_LINE_BYTES];
    struct monitor lock;
    struct frame_pool pool;
    struct frame_list stale; /* superseded: reused even while the budget has room */
    struct frame_list cold;  /* read once */
    struct frame_list hot;
    atomic_size_t memory_pages;
    _Atomic(uint8_t *) run_buffer; /* for reading ahead; NULL while borrowed */
};

/* `cache` starts as zeros, and must be freed whatever this returns. */
int cache_init(struct cache *cache, const bough_allocator *allocator, struct device *device,
               page_check_fn check, uint64_t budget_bytes);
void cache_free(struct cache *cache);
uint64_t cache_bytes_taken(struct cache *cache);

/* Lowers the budget to this many frames more than it has now. No other thread may use the cache. */
void cache_limit_growth(struct cache *cache, size_t frames);

/* Take a frame for a memory page, and give such frames back. */
int cache_take_frame(struct cache *cache, struct frame **frame);
void cache_give_frames(struct cache *cache, struct frame_stack *frames);
void cache_give_frame(struct cache *cache, struct frame *frame);

/* Turns a memory page that was just written as `frame->ref` into a cached one. */
void cache_adopt(struct cache *cache, struct frame *frame);

/* Says that a page will not likely be fetched again. */
void cache_demote(struct cache *cache, struct ref ref);

/* Forgets what was cached of a page that is being written anew. */
void cache_forget(struct cache *cache, uint64_t page);

/* BOUGH_CORRUPT unless the bytes are the page that `ref` names, and are well formed. */
int cache_check_page(const struct cache *cache, const uint8_t *page, struct ref ref);

/* Whether a fetch would likely hit. */
bool cache_has(const struct cache *cache, struct ref ref);

/* Reads as many of the first of these as lie next to each other in the file, in one call. Failures
 * are left for the fetch to meet. */
void cache_read_ahead(struct cache *cache, const struct ref *refs, size_t count);

/* A way to look at pages, one at a time, from one thread at a time. */
struct view {
    struct cache *cache;
    struct hazard *hazard;
    bool passing; /* a scan: its reads do not make a page hot */
};

int view_open(struct view *view, struct cache *cache);

/* Allowed on a view of zeros. */
void view_close(struct view *view);

/* Whether the bytes lie in the cached page that the view fetched last. */
static inline bool view_shows(const struct view *view, const void *bytes)
{
    const struct frame *frame = atomic_load_explicit(&view->hazard->frame, memory_order_relaxed);
    return frame && (uintptr_t)bytes - (uintptr_t)frame->page < PAGE_BYTES;
}

int view_fetch_slowly(struct view *view, struct ref ref, const uint8_t **page);

/* Never 0, which marks a frame that may not be used. */
static inline uint32_t cache_tag(struct ref ref)
{
    return ref_checksum(ref) | 1;
}

static inline _Atomic(struct frame *) *cache_slot(const struct cache *cache, uint64_t page)
{
    return &cache->table[page & cache->table_mask].first;
}

/* Leaves are prefetched as passing (non-temporal), so that they do not push the interior nodes out
 * of the processor's cache. */
enum prefetch { PREFETCH_PASSING, PREFETCH_KEPT };

/* Asks the processor for the whole of a page that is about to be fetched and is not likely in its
 * cache. That takes little longer than one line, and a search would wait for several in turn. */
static inline void cache_prefetch(const struct cache *cache, struct ref ref, enum prefetch how)
{
    const struct frame *frame =
        ref_in_memory(ref)
            ? frame_of(ref)
            : atomic_load_explicit(cache_slot(cache, ref_page(ref)), memory_order_relaxed);
    for (size_t at = 0; frame && at < sizeof *frame; at += CACHE_LINE_BYTES) {
        if (how == PREFETCH_PASSING)
            __builtin_prefetch((const uint8_t *)frame + at, 0, 0);
        else
            __builtin_prefetch((const uint8_t *)frame + at);
    }
}

/* The page stays valid until the view's next fetch, or as long as its state if it is in memory. */
static inline int view_fetch(struct view *view, struct ref ref, const uint8_t **page)
{
    if (ref_in_memory(ref)) {
        frame_prefetch(frame_of(ref));
        *page = frame_of(ref)->page;
        return BOUGH_OK;
    }
    struct frame *frame =
        atomic_load_explicit(cache_slot(view->cache, ref_page(ref)), memory_order_acquire);
    if (frame) {
        frame_prefetch(frame);
        atomic_store(&view->hazard->frame, frame);
        if (atomic_load(&frame->tag) == cache_tag(ref) && ref_equal(frame->ref, ref)) {
            if (!atomic_load_explicit(&frame->used, memory_order_relaxed) && !view->passing)
                atomic_store_explicit(&frame->used, 1, memory_order_relaxed);
            *page = frame->page;
            return BOUGH_OK;
        }
    }
    return view_fetch_slowly(view, ref, page);
}

#endif
