/* The state of one check of a checkpoint, and how its stages report pages and faults. The entry
 * point is in verify.h.
 *
 * 1. A fault is reported, and the check goes on. A stage fails only for lack of memory or because a
 *    callback says so, and that ends the whole check.
 * 2. Each page is claimed once, by the one tree that owns it, and is verified then.
 * 3. A look-up that meets damage gives no answer and reports nothing. The damage is reported when
 *    its page is claimed. */
#ifndef RECOVERY_CHECK_CHECK_H
#define RECOVERY_CHECK_CHECK_H

#include "pager/base/error.h"
#include "recovery/check/attribution.h"
#include "recovery/check/range.h"

/* What it takes to mend a fault, from the mildest to the most drastic. */
enum remedy {
    REMEDY_NONE,       /* there is no fault */
    REMEDY_SUPERBLOCK, /* any write */
    REMEDY_RECOUNT,    /* bough_gc */
    REMEDY_FREE_LIST,  /* rebuilding the free list */
    REMEDY_SALVAGE
};

/* What a repair must change to mend the faults of REMEDY_RECOUNT. */
struct corrections {
    struct roots roots;       /* with the counters as they should be */
    struct count_map holds;   /* the true number, for every commit id */
    struct bitset commits;    /* with a wrong count of holds, or not needed */
    struct bitset snapshots;  /* that nothing needs */
    struct count_map entries; /* the true count of each miscounted bucket, by root page */
    bool miscounted;          /* some bucket is; an empty one is not in `entries` */
    struct bitset leaked;     /* pages */
};

struct check {
    struct pager *pager;
    bough_check_options options;
    struct superblock superblock;
    uint64_t file_pages;
    uint64_t page_count; /* of the checkpoint, as far as the file has them */
    struct catalog catalog;
    struct check_target target;
    struct attribution attribution;

    struct bitset claimed;
    struct bitset chain; /* the pages of the free list, which are claimed too */
    bool incomplete;     /* damage has kept some pages or rows from being found */
    struct corrections corrections;

    enum remedy remedy;
    uint64_t fault_count;
    struct saved_error worst;     /* the first fault that needs `remedy` */
    struct saved_error unread;    /* the first read that the device failed */
    struct saved_error tolerated; /* the first damage that a look-up met */
    uint8_t keys[2][KEY_BUFFER_BYTES];
};

/* Begins a check of the pager's durable checkpoint, which must stay pinned. `options` may be
 * NULL. */
int check_open(struct pager *pager, const bough_check_options *options, struct check **check);
void check_close(struct check *check); /* NULL is allowed */

/* Where a fault is: a page or BOUGH_NO_PAGE, and the keys of the current bucket that it affects. */
struct location {
    uint64_t page;
    struct range range;
};

#define AT_PAGE(number) (&(const struct location){.page = (number)})

/* Counts a fault of `check->target`, and reports it to the caller's `on_fault`. */
int check_fault(struct check *check, const struct location *location, enum remedy remedy,
                const char *format, ...) __attribute__((format(printf, 4, 5)));

/* Reports a failed read as a fault if `rc` is BOUGH_CORRUPT or BOUGH_IO. Returns any other code as
 * it is. */
int check_failure(struct check *check, const struct location *location, enum remedy remedy, int rc);

/* For the result of a look-up: remembers BOUGH_CORRUPT or BOUGH_IO for check_finish, and gives
 * BOUGH_OK in their place. */
int check_tolerate(struct check *check, int rc);

/* Reports a page to the caller's `on_page`, and now and then the progress. A page in use must have
 * been claimed. */
int check_report_page(struct check *check, bough_page page);

/* For a stage that claims no pages, so that the caller can still stop it. */
int check_report_progress(const struct check *check);

/* For a bucket's id, found on this page: the superblock must have counted it. */
int check_bucket_id(struct check *check, uint64_t page, uint32_t id);

/* The result of the check: BOUGH_IO if a read failed, or else BOUGH_CORRUPT if a fault needs a
 * stronger remedy than `allowed`. */
int check_finish(struct check *check, enum remedy allowed);

#endif
