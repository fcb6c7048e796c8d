/* One check of a checkpoint: the books that it keeps, and how it tells of pages and faults.
 *
 * 1. A fault is reported and is no failure. What a step returns ends the whole check: a lack of
 *    memory, or the answer of a callback.
 * 2. Each page is claimed once, by the one tree that owns it, and is verified then.
 * 3. A look-up that meets damage gives no answer. The damage is reported where its page is claimed.
 */
#ifndef RECOVERY_CHECK_CHECK_H
#define RECOVERY_CHECK_CHECK_H

#include "pager/base/error.h"
#include "recovery/check/attribution.h"
#include "recovery/check/range.h"

/* What it takes to be rid of a fault; each is worse than the one before. */
enum remedy {
    REMEDY_NONE,       /* there is no fault */
    REMEDY_SUPERBLOCK, /* any write */
    REMEDY_RECOUNT,    /* bough_gc */
    REMEDY_FREE_LIST,  /* a new one */
    REMEDY_SALVAGE
};

/* What a recount has to change. */
struct corrections {
    struct roots roots;       /* with the counters as they should be */
    struct count_map holds;   /* by commit, for all */
    struct bitset commits;    /* that have other holds on record, or that nothing needs */
    struct bitset snapshots;  /* that nothing needs */
    struct count_map entries; /* by root page, for the buckets that have another count on record */
    bool miscounted;          /* there is such a bucket, be it empty */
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

/* Of the pager's durable checkpoint, which must stay pinned. `options` may be NULL. */
int check_open(struct pager *pager, const bough_check_options *options, struct check **check);
void check_close(struct check *check); /* NULL is allowed */

/* A page, or BOUGH_NO_PAGE, and which of the subject's keys depend on it. */
struct location {
    uint64_t page;
    struct range range;
};

#define AT_PAGE(number) (&(const struct location){.page = (number)})

int check_fault(struct check *check, const struct location *location, enum remedy remedy,
                const char *format, ...) __attribute__((format(printf, 4, 5)));

/* Reports the failure to read a page, if that is damage or the device's. */
int check_failure(struct check *check, const struct location *location, enum remedy remedy, int rc);

/* Lets a look-up's failure pass, likewise. */
int check_tolerate(struct check *check, int rc);

/* Tells of a page, and of the progress made. */
int check_report_page(struct check *check, bough_page page);

/* Ends the reporting. BOUGH_CORRUPT if a fault needs more than `allowed`. */
int check_finish(struct check *check, enum remedy allowed);

#endif
