#include "universe.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct universe universe;

/* ---- Memory ---------------------------------------------------------------------------------- */

typedef union block {
    union block *next;
    max_align_t alignment;
} block;

static block *blocks;

void *universe_allocate(size_t size)
{
    block *b = calloc(1, sizeof *b + size);
    if (!b)
        abort();
    b->next = blocks;
    blocks = b;
    return b + 1;
}

/* ---- Values ---------------------------------------------------------------------------------- */

/* A value is a size and a place to start in one of two pools, which differ in one byte. */
enum { SIZE_BITS = 22, STARTS = 128, TWIN = 1 << 29, PRESENT = 1 << 30, TWIN_BYTE = 9000 };

static uint8_t pools[2][LARGEST_VALUE + STARTS];

static void pools_fill(void)
{
    rng_fill(&(rng){1}, pools[0], sizeof pools[0]);
    for (int i = 0; i < STARTS; i++)
        pools[0][i] = (uint8_t)i;
    memcpy(pools[1], pools[0], sizeof pools[0]);
    pools[1][TWIN_BYTE] ^= 1;
}

value value_choose(rng *r, uint32_t size)
{
    uint32_t start = size == 0 ? 0 : rng_below(r, STARTS);
    return PRESENT | start << SIZE_BITS | size;
}

bough_slice value_bytes(value v)
{
    const uint8_t *pool = pools[(v & TWIN) != 0];
    return (bough_slice){pool + (v >> SIZE_BITS) % STARTS, v % (1 << SIZE_BITS)};
}

value value_twin(value v)
{
    size_t size = value_bytes(v).size;
    return size > TWIN_BYTE ? v ^ TWIN : size > 0 ? v ^ 1 << SIZE_BITS : v;
}

value value_nearby(rng *r, value v)
{
    uint32_t start = ((v >> SIZE_BITS) + rng_below(r, 5) - 2) % STARTS;
    uint32_t size = (uint32_t)value_bytes(v).size + rng_below(r, 9) - 4;
    return size == 0 || size > LARGEST_VALUE ? v : PRESENT | start << SIZE_BITS | size;
}

bool slice_equal(bough_slice a, bough_slice b)
{
    return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

bool value_matches(value v, const bough_slice *bytes)
{
    return bytes ? v != ABSENT && slice_equal(value_bytes(v), *bytes) : v == ABSENT;
}

/* ---- Keys ------------------------------------------------------------------------------------ */

static size_t key_nested(rng *r, uint8_t *key)
{
    size_t size = rng_below(r, 12);
    for (size_t i = 0; i < size; i++)
        key[i] = (uint8_t)(rng_below(r, 3) - 1);
    return size;
}

static size_t key_clustered(rng *r, uint32_t index, uint8_t *key)
{
    rng cluster = {index / 12};
    size_t shared = rng_between(&cluster, 500, BOUGH_MAX_KEY - 8);
    size_t own = rng_below(r, 9);
    rng_fill(&cluster, key, shared);
    rng_fill(r, key + shared, own);
    return shared + own;
}

static size_t key_branching(rng *r, uint32_t index, uint8_t *key)
{
    if (index == 0)
        return 0;
    bough_slice earlier = universe.keys[rng_below(r, index)];
    uint32_t size = (uint32_t)earlier.size;
    uint32_t shared = size - rng_below(r, rng_one_in(r, 4) || size < 4 ? size + 1 : 4);
    uint32_t own = rng_below(r, rng_one_in(r, 6) ? 1200 : 10);
    if (own > BOUGH_MAX_KEY - shared)
        own = BOUGH_MAX_KEY - shared;
    memcpy(key, earlier.data, shared);
    rng_fill(r, key + shared, own);
    return shared + own;
}

static bough_slice key_make(rng *r, uint32_t index, key_style style)
{
    uint8_t key[BOUGH_MAX_KEY];
    size_t size = style == KEYS_COUNTED     ? (size_t)sprintf((char *)key, "key/%08u", index * 7)
                  : style == KEYS_NESTED    ? key_nested(r, key)
                  : style == KEYS_CLUSTERED ? key_clustered(r, index, key)
                                            : key_branching(r, index, key);
    return (bough_slice){memcpy(universe_allocate(size), key, size), size};
}

static int key_order(const void *left, const void *right)
{
    const bough_slice *a = left, *b = right;
    int order = memcmp(a->data, b->data, a->size < b->size ? a->size : b->size);
    return order ? order : (a->size > b->size) - (a->size < b->size);
}

void universe_create(rng *r, uint32_t key_count, key_style style)
{
    static char longest[BOUGH_MAX_NAME + 1];
    if (!longest[0]) {
        memset(longest, 'z', BOUGH_MAX_NAME);
        pools_fill();
    }
    for (block *next; blocks; blocks = next) {
        next = blocks->next;
        free(blocks);
    }
    universe = (struct universe){
        .keys = universe_allocate(key_count * sizeof(bough_slice)),
        .buckets = {"a", "a\n\\", "settings", longest, "\xff\x01"},
        .names = {"1.0", "a", "a/b", "fix", "main", "v2", longest, "\xc3\xa9"},
    };
    for (uint32_t i = 0; i < key_count; i++)
        universe.keys[i] = key_make(r, i, style);
    qsort(universe.keys, key_count, sizeof(bough_slice), key_order);
    for (uint32_t i = 0; i < key_count; i++) {
        if (i == 0 || !slice_equal(universe.keys[i], universe.keys[universe.key_count - 1]))
            universe.keys[universe.key_count++] = universe.keys[i];
    }
}
