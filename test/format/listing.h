/* What reader_list prints, by way of the library. */
#ifndef TEST_LISTING_H
#define TEST_LISTING_H

#include "support.h"

/* Both are for the caller to free. */
char *listing_by_library(bough_db *db);
char *listing_by_reader(const char *path);
/* The same for reader_list_commits. No commit has an id above `last`. */
char *commits_by_library(bough_db *db, uint64_t last);
char *commits_by_reader(const char *path);

/* The buckets and keys of one revision. */
void list_state(bough_db *db, const char *rev, FILE *out);

/* Shows the first line that differs, and frees both. */
void expect_same_listing(char *got, char *wanted);

#endif
