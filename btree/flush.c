#include "btree/flush.h"

#include "btree/walk.h"

/* Copies a memory page as the file will have it. Its children must have been written. */
static void translate(uint8_t *to, const uint8_t *from)
{
    page_copy_clean(to, from);
    struct ref_scan scan = {0};
    for (size_t at; (at = page_next_ref(to, &scan)) != 0;)
        ref_store(to + at, flushed_ref(ref_load(to + at)));
}

static int write_frame(struct flush *flush, struct frame *frame)
{
    if (frame->flushed)
        return BOUGH_OK;
    ASSERT(page_kind(frame->page) != PAGE_NODE ||
           page_count(frame->page) >= (node_is_leaf(frame->page) ? 1u : 2u));
    struct ref_scan scan = {0};
    for (size_t at; (at = page_next_ref(frame->page, &scan)) != 0;) {
        const struct ref child = ref_load(frame->page + at);
        const int rc = ref_in_memory(child) ? write_frame(flush, frame_of(child)) : BOUGH_OK;
        if (rc)
            return rc;
    }
    uint8_t *staged;
    uint64_t number;
    const int rc = edit_stage(flush->edit, &staged, &number);
    if (rc)
        return rc;
    translate(staged, frame->page);
    frame->ref = page_seal(staged, number, page_is_childless(staged));
    frame->flushed = true;
    frame->stacked = flush->written;
    flush->written = frame;
    return BOUGH_OK;
}

/* Looks for runs of adjacent free pages only when flushing many pages of logged transactions. Room
 * has been set aside for those, and it happens at most once for each checkpoint, which has to go
 * through the free pages anyway. */
void flush_begin(struct flush *flush, struct edit *edit)
{
    enum { MANY_PAGES = 256 };
    const struct pager *pager = edit->pager;
    *flush = (struct flush){.edit = edit};
    if (!edit->wrote && pager->space_known && pager->unwritten.count >= MANY_PAGES)
        edit->finder = space_run_finder(&pager->space, pager->unwritten.count);
}

int flush_tree(struct flush *flush, struct ref root)
{
    return ref_in_memory(root) ? write_frame(flush, frame_of(root)) : BOUGH_OK;
}

static struct frame *pop_written(struct flush *flush)
{
    struct frame *frame = flush->written;
    if (frame) {
        flush->written = frame->stacked;
        frame->flushed = false;
    }
    return frame;
}

/* Parents go first: once a child is in the cache, its frame may be evicted and reused. */
void flush_finish(struct flush *flush)
{
    ASSERT(flush->edit->staged.count == 0);
    for (struct frame *frame; (frame = pop_written(flush)) != NULL;) {
        struct frame *cached = edit_replace_frame(flush->edit, frame);
        if (cached) {
            translate(cached->page, frame->page);
            store32(cached->page + PAGE_CHECKSUM, ref_checksum(cached->ref));
            cache_adopt(&flush->edit->pager->cache, cached);
        }
    }
    flush_abandon(flush);
}

void flush_abandon(struct flush *flush)
{
    while (pop_written(flush))
        continue;
    flush->edit->finder = (struct run_finder){0};
}
