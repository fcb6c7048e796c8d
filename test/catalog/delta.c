/* Making, encoding and decoding deltas, on random values. */
#include "catalog/packed/delta.h"
#include "api/txn.h"
#include "btree/value.h"
#include "support.h"

enum { MAX_VALUE = 400000 };

static uint64_t seed, draws;

static uint32_t draw(uint32_t limit)
{
    uint8_t bytes[4];
    pattern_fill(bytes, sizeof bytes, seed, 4 * draws++);
    return limit > 0 ? load32(bytes) % limit : 0;
}

static int read_slice(void *context, uint64_t offset, uint8_t *bytes, size_t size)
{
    const bough_slice *slice = context;
    EXPECT_AT_MOST(offset + size, slice->size);
    memcpy(bytes, (const uint8_t *)slice->data + offset, size);
    return BOUGH_OK;
}

static int keep_bytes(void *context, const void *data, size_t size)
{
    return buffer_append(context, data, size);
}

/* Pieces of the base from anywhere, with new bytes between them. Returns how many are new. */
static size_t make_value(bough_slice base, uint8_t *value, size_t *size)
{
    size_t fresh = 0;
    *size = 0;
    for (uint32_t pieces = 1 + draw(draw(2) ? 5 : 3000), left = pieces; left > 0; left--) {
        const size_t insert = min_size(1 + draw(20), MAX_VALUE - *size);
        pattern_fill(value + *size, insert, seed + 100, draws * 32);
        *size += insert;
        fresh += insert;
        const size_t source = draw(base.size);
        const size_t copy = min_size(
            min_size(draw(2 * base.size / pieces + 40), base.size - source), MAX_VALUE - *size);
        memcpy(value + *size, (const uint8_t *)base.data + source, copy);
        *size += copy;
    }
    return fresh;
}

/* Its instructions tile the value, and stay within the base and the literals. */
static void expect_whole(const struct delta *delta, size_t base_size)
{
    uint64_t size = 0, literals = 0;
    EXPECT_AT_MOST(delta->count, MAX_INSTRUCTIONS);
    for (size_t i = 0; i < delta->count; i++) {
        const struct instruction *at = &delta->instructions[i];
        if (at->start != size || at->literal != literals || at->insert + at->copy == 0 ||
            (uint64_t)at->source + at->copy > base_size || delta_find(delta, at->start) != i)
            fail_at(HERE, "seed %d, draw %d: instruction %zu", (int)seed, (int)draws, i);
        size += at->insert + at->copy;
        literals += at->insert;
    }
    EXPECT_EQUAL(delta->size, size);
    EXPECT_EQUAL(delta->literal_size, literals);
}

static bool makes(const struct delta *delta, const uint8_t *literals, const uint8_t *base,
                  const uint8_t *value)
{
    for (size_t i = 0; i < delta->count; i++) {
        const struct instruction *at = &delta->instructions[i];
        if (memcmp(value + at->start, literals + at->literal, at->insert) != 0 ||
            memcmp(value + at->start + at->insert, base + at->source, at->copy) != 0)
            return false;
    }
    return true;
}

static void decode_forgeries(struct delta *delta, struct buffer *bytes, size_t base_size)
{
    for (int i = 0; i < 20; i++) {
        const size_t at = draw(bytes->size);
        memset(bytes->data + at, draw(2) ? 0xff : (int)draw(256),
               min_size(1 + draw(10), bytes->size - at));
        const int rc =
            delta_decode(delta, (bough_slice){bytes->data, at + draw(bytes->size - at)}, base_size);
        if (rc == BOUGH_OK)
            expect_whole(delta, base_size);
        else
            EXPECT_EQUAL(rc, BOUGH_CORRUPT);
    }
}

TEST_EACH(a_delta_makes_its_value_and_a_forged_one_stays_within_its_base, 4)
{
    static uint8_t base_bytes[MAX_VALUE], value_bytes[MAX_VALUE];
    bough_db *db = open_store(OPTIONS(.cache_bytes = 256 * KIB));
    struct cache *cache = &db->store.pager.cache;
    struct delta made = {.allocator = cache->allocator}, decoded = made;
    struct buffer bytes = {.allocator = cache->allocator}, literals = bytes;
    int small = 0;
    seed = _i + 1;
    draws = 0;
    for (int round = 0; round < 40; round++) {
        bough_slice base = {base_bytes, 1 + draw(draw(3) ? 3000 : MAX_VALUE)};
        bough_slice value = {value_bytes};
        pattern_fill(base_bytes, base.size, seed + 200, draws);
        for (size_t i = 0; round % 4 == 0 && i < base.size; i++)
            base_bytes[i] = i % 97 == 0; /* so that many places match by chance */
        const size_t fresh = make_value(base, value_bytes, &value.size);
        const struct computed_value from = {base.size, read_slice, &base};
        const struct computed_value to = {value.size, read_slice, &value};
        OK(delta_make(&made, cache, value_computed(&from), value_computed(&to), MAX_VALUE));
        OK(delta_encode(&made, &bytes));
        literals.size = 0;
        OK(delta_stream_literals(&made, cache, value_computed(&to), keep_bytes, &literals));
        OK(delta_decode(&decoded, (bough_slice){bytes.data, bytes.size}, base.size));
        expect_whole(&decoded, base.size);
        EXPECT_EQUAL(decoded.size, value.size);
        EXPECT_EQUAL(decoded.literal_size, literals.size);
        EXPECT(makes(&decoded, literals.data, base_bytes, value_bytes));
        small += literals.size <= fresh + value.size / 10;
        decode_forgeries(&decoded, &bytes, base.size);
    }
    EXPECT_WITHIN(small, 12, 40);
    delta_free(&made);
    delta_free(&decoded);
    buffer_free(&bytes);
    buffer_free(&literals);
    close_store(db);
}
