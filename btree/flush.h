/* Giving every memory page of a state its place in the file. */
#ifndef BTREE_FLUSH_H
#define BTREE_FLUSH_H

#include "pager/edit.h"

/* Nothing in memory changes until flush_finish, so a flush that fails can be abandoned. */
struct flush {
    struct edit *edit;
    struct frame *written; /* parents before their children, linked by `stacked` */
};

/* Writes the memory pages under a root, and gives its new reference. Every root of the state must
 * go through one flush, so that no page ends up with two names. */
int flush_tree(struct flush *flush, struct ref root, struct ref *flushed);

/* Lets go of the memory pages if `rc` is BOUGH_OK and the last write succeeds; else keeps them. */
int flush_finish(struct flush *flush, int rc);

#endif
