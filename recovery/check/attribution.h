/* Finds the names for a check's reports: the branch and bucket that a page is counted under, and
 * the branches that a fault affects. The catalog may be damaged, so the answers are the best to be
 * had, and only a lack of memory is a failure. */
#ifndef RECOVERY_CHECK_ATTRIBUTION_H
#define RECOVERY_CHECK_ATTRIBUTION_H

#include "catalog/history/snapshot.h"
#include "recovery/check/count_map.h"

/* What a check is looking at: all zeros for the store as a whole. */
struct check_target {
    uint64_t state;            /* a snapshot's epoch, or HEIR_BRANCH + a branch's id */
    uint64_t commit;           /* or 0 */
    const struct name *branch; /* if the state is one */
    const struct name *bucket;
    uint32_t tree; /* of the bucket */

    /* The bucket's keys that are hit, where the page at fault is not one of its own. */
    const bough_slice *from;
    const bough_slice *to;
};

struct attribution {
    struct catalog *catalog;
    struct count_map working_pages; /* by page: the first branch whose working state has it */

    /* The last answers are kept, since the same question comes many times in a row. */
    uint64_t owned_state;
    uint64_t owner;
    struct branch branch;
    uint32_t named_tree;
    struct name bucket;
    struct check_target affected_by;
    uint64_t oldest_affected;
    struct buffer names;    /* of the affected branches, each with its NUL */
    struct buffer pointers; /* to those */
    uint64_t rows_left;     /* a budget for searches; then a fault names one branch */
};

void attribution_init(struct attribution *attribution, struct catalog *catalog,
                      uint64_t page_count);
void attribution_free(struct attribution *attribution);

/* Must precede attribute_page. It reads only pages that have children. */
int attribution_mark_working_pages(struct attribution *attribution);

/* Each fills in the branches and the bucket, which are valid until its next call. */
int attribute_page(struct attribution *attribution, const struct check_target *target,
                   bough_page *page);
int attribute_fault(struct attribution *attribution, const struct check_target *target,
                    bough_fault *fault);

#endif
