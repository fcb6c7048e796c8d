/* The pager's part of a checkpoint: the log's region, the free list and the superblock, and giving
 * the end of the file back afterwards. */
#ifndef PAGER_CHECKPOINT_H
#define PAGER_CHECKPOINT_H

#include "pager/edit.h"

struct checkpoint_plan {
    enum reserve_tier tier;
    uint64_t log_pages; /* wished for; it gets them only if there is room to spare */
    bool condense;      /* rewrite the whole free list */
};

/* Commits an edit that has been flushed, as edit_commit does, and durably. BOUGH_FULL if that would
 * leave less of the reserve than the plan allows. */
int checkpoint_commit(struct edit *edit, const struct roots *roots, struct checkpoint_plan plan,
                      struct state **state);

/* Sets aside the pages that a checkpoint of this edit would take, and the whole reserve. */
int checkpoint_set_aside(struct edit *edit);

enum trim {
    TRIM_LAZILY, /* keep what the next checkpoints are likely to take */
    TRIM_FULLY   /* keep only the reserve */
};

/* Truncates the file as far as the durable checkpoint allows. `*again` says that one more
 * checkpoint would let it go further. */
int checkpoint_trim(struct pager *pager, enum trim trim, bool *again);

#endif
