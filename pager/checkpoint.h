/* The pager's part of a checkpoint: placing the log's region, writing the free list, and switching
 * the superblock. Until that switch, no page of the previous checkpoint is overwritten. Afterwards,
 * trimming gives the unused end of the file back to the system. */
#ifndef PAGER_CHECKPOINT_H
#define PAGER_CHECKPOINT_H

#include "pager/edit.h"

struct checkpoint_plan {
    enum reserve_tier tier;
    uint64_t log_pages; /* the size wanted for the log; granted only if room is spare */
    bool condense;      /* rewrite the whole free list */
};

/* Commits an edit that has been flushed, as edit_commit does, and durably. BOUGH_FULL if that would
 * leave less of the reserve than the plan allows. */
int checkpoint_commit(struct edit *edit, const struct roots *roots, struct checkpoint_plan plan,
                      struct state **state);

/* Before an edit commits by the log: allocates in the file the pages that its checkpoint will take,
 * and the whole reserve, so that the checkpoint cannot fail for lack of room. */
int checkpoint_set_aside(struct edit *edit);

enum trim {
    TRIM_LAZILY, /* keep what the next checkpoints are likely to take */
    TRIM_FULLY   /* keep only the reserve */
};

/* Truncates the file as far as the durable checkpoint allows. `*again` says that one more
 * checkpoint would let it go further. */
int checkpoint_trim(struct pager *pager, enum trim trim, bool *again);

#endif
