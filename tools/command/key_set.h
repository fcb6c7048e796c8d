/* A set of keys in fixed memory. It holds a 64-bit hash of each, so it may take one key for another
 * with the same hash, and it holds only the first KEY_SET_LIMIT. It starts as all zeros. */
#ifndef COMMAND_KEY_SET_H
#define COMMAND_KEY_SET_H

#include <bough.h>

enum { KEY_SET_SLOTS = 1 << 18, KEY_SET_LIMIT = 200000 };

struct key_set {
    uint32_t count;
    uint64_t hashes[KEY_SET_SLOTS]; /* 0 in a free slot */
};

enum key_set_answer { KEY_SET_NEW, KEY_SET_SEEN, KEY_SET_UNKNOWN /* the set is full */ };

enum key_set_answer key_set_add(struct key_set *set, bough_slice key);

#endif
