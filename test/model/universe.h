/* All that one run can put in a store: its keys, values and names, each known by a number that
 * sorts as it does. The model therefore needs no structure but arrays. There is one universe at a
 * time, and it owns the run's memory. */
#ifndef TEST_UNIVERSE_H
#define TEST_UNIVERSE_H

#include "rng.h"

#include <bough.h>

enum { BUCKETS = 5, NAMES = 8, NAME_MAIN = 4, LARGEST_VALUE = 3 << 20 };

typedef enum {
    KEYS_COUNTED,   /* short, of one length */
    KEYS_NESTED,    /* of the bytes 00, 01 and ff, so that many are prefixes of others */
    KEYS_CLUSTERED, /* groups with a long prefix each, which make deep trees */
    KEYS_BRANCHING, /* of every length, each sharing some of an earlier one */
    KEY_STYLES
} key_style;

/* Two values have the same bytes exactly if they have the same number. */
typedef uint32_t value;
#define ABSENT ((value)0)

extern struct universe {
    uint32_t key_count;
    bough_slice *keys;
    const char *buckets[BUCKETS];
    const char *names[NAMES]; /* of branches and tags */
} universe;

/* Ends the universe before. There may be fewer keys than asked for. */
void universe_create(rng *r, uint32_t key_count, key_style style);

/* Zeroed, and freed with the universe. */
void *universe_allocate(size_t size);

value value_choose(rng *r, uint32_t size);
bough_slice value_bytes(value v);

/* Of the same size and, if it spans pages, different in a single byte. */
value value_twin(value v);

/* With a few bytes more or fewer at each end. */
value value_nearby(rng *r, value v);

bool slice_equal(bough_slice a, bough_slice b);

/* Whether a slice, or NULL for none, holds a value. */
#define value_matches model_value_matches /* the library has a function of that name */
bool value_matches(value v, const bough_slice *bytes);

#endif
