#include "btree/flush.h"

#include "btree/walk.h"

/* Makes `to` what the file is to hold of a memory page whose children have been written. */
static void translate(uint8_t *to, const uint8_t *from)
{
    page_copy_clean(to, from);
    struct ref_scan scan = {0};
    for (size_t at; (at = page_next_ref(to, &scan)) != 0;) {
        const struct ref child = ref_load(to + at);
        if (ref_in_memory(child))
            ref_store(to + at, frame_of(child)->ref);
    }
}

static int write_frame(struct flush *flush, struct frame *frame)
{
    if (frame->flushed)
        return BOUGH_OK;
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

int flush_tree(struct flush *flush, struct ref root, struct ref *flushed)
{
    const int rc = ref_in_memory(root) ? write_frame(flush, frame_of(root)) : BOUGH_OK;
    *flushed = rc == BOUGH_OK && ref_in_memory(root) ? frame_of(root)->ref : root;
    return rc;
}

int flush_finish(struct flush *flush, int rc)
{
    if (rc == BOUGH_OK)
        rc = edit_drain(flush->edit);
    /* Parents go first: once a child is in the cache, its frame may be evicted and reused. */
    while (flush->written) {
        struct frame *frame = flush->written;
        flush->written = frame->stacked;
        frame->flushed = false;
        struct frame *cached = rc == BOUGH_OK ? edit_replace_frame(flush->edit, frame) : NULL;
        if (cached) {
            translate(cached->page, frame->page);
            store32(cached->page + PAGE_CHECKSUM, ref_checksum(cached->ref));
            cache_adopt(&flush->edit->pager->cache, cached);
        }
    }
    return rc;
}
