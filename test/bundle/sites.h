/* Stores on simulated disks, and bundles in memory to carry between them. */
#ifndef TEST_SITES_H
#define TEST_SITES_H

#include "parcel.h"
#include "support.h"
#include "versions.h"

/* `options` may be NULL, and BOUGH_SITE_FORMAT in the environment is the default format. Closing
 * has bough_check find no fault in any site that was opened. */
bough_db *open_site(const bough_options *options);
disk *disk_of(bough_db *site);
void close_sites(void);

/* In a buffer of format(). */
const char *uid_text(const uint8_t uid[BOUGH_UID_SIZE]);
const char *uid_of(bough_db *db, const char *rev);

/* Valid until the next call. */
parcel *bundle_of(bough_db *from, const char *branch, const char *since);
parcel *bundle_as(bough_db *from, const char *branch, const char *since, int version);

/* A transaction of its own, which is committed whatever receiving gives. */
int try_take_in(bough_db *to, parcel *bundle, const char *branch, bough_receive_result *result);
bough_receive_result take_in(bough_db *to, parcel *bundle, const char *branch);

/* Receiving gives this code and leaves no change to commit. The message is in `refusal`. */
void expect_refused(bough_db *to, parcel *bundle, const char *branch, int code);
extern char refusal[512];

/* A digest of the buckets, keys and values of a revision. */
uint64_t digest_of(bough_db *db, const char *rev);

/* Every whole commit of the revision is in `copy`, with its data, message, time and parents. */
void expect_copied(bough_db *original, const char *rev, bough_db *copy);

#endif
