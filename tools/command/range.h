/* Keys, and ranges of them, from the command line. */
#ifndef COMMAND_RANGE_H
#define COMMAND_RANGE_H

#include "call.h"

struct key {
    size_t size;
    uint8_t bytes[BOUGH_MAX_KEY];
};

bough_slice key_slice(const struct key *key);

/* Decodes it if --hex was given. */
int key_parse(struct call *call, struct word word, struct key *key);

/* The keys in [*from, *to); NULL is no bound. It points into itself, so it cannot be copied. */
struct range {
    const bough_slice *from;
    const bough_slice *to;
    struct bound {
        bough_slice slice;
        struct key key;
    } lower, upper;
};

/* The keys that --prefix, --from and --to all allow. */
int range_parse(struct call *call, struct range *range);

bool range_contains(const struct range *range, bough_slice key);

#endif
