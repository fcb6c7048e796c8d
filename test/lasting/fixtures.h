/* The files in the folder that BOUGH_LASTING_FOLDER names. */
#ifndef TEST_FIXTURES_H
#define TEST_FIXTURES_H

#include "support.h"

const char *fixture(const char *name);

/* With a NUL after it, for the caller to free. */
char *load(const char *name);

/* Of the store, the bundle and their two listings. */
uint32_t fixtures_checksum(void);

/* Both work on a copy of the store. */
bough_db *open_copy(unsigned flags);
bough_receive_result receive_bundle(bough_db *db);

void expect_value(bough_db *db, const char *rev, const char *bucket, const char *key,
                  const char *wanted);

#endif
