/* Giving every memory page of a state its place in the file. */
#ifndef BTREE_FLUSH_H
#define BTREE_FLUSH_H

#include "pager/base/assert.h"
#include "pager/edit.h"

/* Nothing in memory changes until flush_finish, so a flush that fails can be abandoned. */
struct flush {
    struct edit *edit;
    struct frame *written; /* parents before their children, linked by `stacked` */
};

void flush_begin(struct flush *flush, struct edit *edit);

/* Numbers and stages the memory pages under a root. Every root of the state must go through one
 * flush, so that a page that two trees share is written only once. */
int flush_tree(struct flush *flush, struct ref root);

/* The reference in the file that a root has been given. Valid only until the flush ends. */
static inline struct ref flushed_ref(struct ref root)
{
    ASSERT(!ref_in_memory(root) || frame_of(root)->flushed);
    return ref_in_memory(root) ? frame_of(root)->ref : root;
}

/* Once the edit is drained: lets go of the memory pages, and caches what was written. */
void flush_finish(struct flush *flush);
void flush_abandon(struct flush *flush);

#endif
