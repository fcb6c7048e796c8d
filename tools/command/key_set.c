#include "key_set.h"

/* FNV-1a. Its high bits are the better mixed, so they are folded into those that choose a slot. */
static uint64_t hash_of(bough_slice key)
{
    const uint8_t *bytes = key.data;
    uint64_t hash = UINT64_C(0xcbf29ce484222325);
    for (size_t i = 0; i < key.size; i++)
        hash = (hash ^ bytes[i]) * UINT64_C(0x100000001b3);
    hash ^= hash >> 32;
    return hash != 0 ? hash : 1;
}

enum key_set_answer key_set_add(struct key_set *set, bough_slice key)
{
    uint64_t hash = hash_of(key);
    size_t slot = (size_t)(hash % KEY_SET_SLOTS);
    for (; set->hashes[slot] != 0; slot = (slot + 1) % KEY_SET_SLOTS)
        if (set->hashes[slot] == hash)
            return KEY_SET_SEEN;
    if (set->count == KEY_SET_LIMIT)
        return KEY_SET_UNKNOWN;
    set->hashes[slot] = hash;
    set->count++;
    return KEY_SET_NEW;
}
