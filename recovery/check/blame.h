/* Whom a page is counted under, and whom a fault hits. The catalog may be damaged, so all of this
 * answers as well as it can, and fails only for want of memory. */
#ifndef RECOVERY_CHECK_BLAME_H
#define RECOVERY_CHECK_BLAME_H

#include "catalog/history/snapshot.h"
#include "recovery/check/tally.h"

/* What a check is looking at: all zeros for the store as a whole. */
struct subject {
    uint64_t state;            /* a snapshot or a branch, numbered as an heir is */
    uint64_t commit;           /* or 0 */
    const struct name *branch; /* if the state is one */
    const struct name *bucket;
    uint32_t tree; /* of the bucket */
};

struct blame {
    struct catalog *catalog;
    struct tally workers; /* by page: the id of the first branch whose working state has it */

    /* The last answers, since the same questions come many times in a row. */
    uint64_t kept_state;
    uint64_t keeper;
    struct branch branch;
    uint32_t named_tree;
    struct name bucket;
    struct subject hit;
    uint64_t oldest_hit;
    struct buffer names;    /* of the branches hit, each with its NUL */
    struct buffer pointers; /* to those */
    uint64_t rows_left;     /* to search; then each fault names one branch only */
};

void blame_init(struct blame *blame, struct catalog *catalog, uint64_t page_count);
void blame_free(struct blame *blame);

/* Must precede blame_page. It reads only pages that have children. */
int blame_find_workers(struct blame *blame);

/* Each fills in the branches and the bucket, which are valid until its next call. */
int blame_page(struct blame *blame, const struct subject *subject, bough_page *page);
int blame_fault(struct blame *blame, const struct subject *subject, bough_fault *fault);

#endif
