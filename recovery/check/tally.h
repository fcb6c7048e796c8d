/* A number for each of many keys, such as pages or commits; at first 0. Each binary digit has a
 * bitset of its own, so small numbers cost a few bits a key, and zeros nothing. */
#ifndef RECOVERY_CHECK_TALLY_H
#define RECOVERY_CHECK_TALLY_H

#include "pager/base/bitset.h"

enum { TALLY_DIGITS = 64 };

struct tally {
    unsigned digit_count; /* that have been needed */
    struct bitset digits[TALLY_DIGITS];
};

void tally_init(struct tally *tally, const bough_allocator *allocator);
void tally_free(struct tally *tally);

uint64_t tally_get(const struct tally *tally, uint64_t key);

/* After a failure the key's number means nothing. */
int tally_set(struct tally *tally, uint64_t key, uint64_t number);

#endif
