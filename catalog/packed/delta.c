#include "catalog/packed/delta.h"

#include "btree/value.h"
#include "pager/base/error.h"

enum {
    MATCH_BYTES = 16, /* the shortest copy, and what a sample hashes */
    MIN_STRIDE = 8,
    SLOT_BITS = 14, /* a slot of the table has a sample's number, and above that some of its hash */
    MAX_SAMPLES = 1 << (SLOT_BITS - 1)
};

void delta_free(struct delta *delta)
{
    memory_release(delta->allocator, delta->instructions);
    *delta = (struct delta){.allocator = delta->allocator};
}

static void clear(struct delta *delta)
{
    delta->count = delta->size = delta->literal_size = 0;
}

static int add(struct delta *delta, uint32_t insert, uint32_t source, uint32_t copy)
{
    if (delta->count == delta->capacity) {
        struct instruction *grown = memory_grow(delta->allocator, delta->instructions,
                                                &delta->capacity, delta->count + 8, sizeof *grown);
        if (!grown)
            return error_no_memory();
        delta->instructions = grown;
    }
    delta->instructions[delta->count++] =
        (struct instruction){delta->size, delta->literal_size, insert, source, copy};
    delta->size += insert + copy;
    delta->literal_size += insert;
    return BOUGH_OK;
}

/* Forgets how the value's bytes from `size` on are made. */
static void cut(struct delta *delta, uint32_t size)
{
    while (delta->size > size) {
        struct instruction *last = &delta->instructions[--delta->count];
        delta->size = last->start;
        delta->literal_size = last->literal;
        if (last->start + last->insert < size) {
            last->copy = size - last->start - last->insert;
            delta->count++;
            delta->size = size;
            delta->literal_size += last->insert;
        }
    }
}

/* ---- Making ---------------------------------------------------------------------------------- */

/* The part of a value that is in memory. After a failure it shows zeros. */
struct window {
    struct cache *cache;
    struct cell cell;
    uint32_t size; /* of the value */
    uint32_t start;
    uint32_t end;
    struct buffer bytes;
    int rc;
};

static int window_open(struct window *window, struct cache *cache, struct cell cell)
{
    *window = (struct window){cache, cell, (uint32_t)value_size(cell),
                              .bytes = {.allocator = cache->allocator}};
    return buffer_renew(&window->bytes, min64(window->size, value_piece_bytes(cache, cell)));
}

static void window_move(struct window *window, uint32_t offset)
{
    const uint32_t capacity = (uint32_t)window->bytes.size;
    size_t done;
    /* Matches are followed backward too. */
    window->start = (uint32_t)min64(offset - min64(offset, capacity / 8), window->size - capacity);
    window->end = window->start + capacity;
    if (window->rc == BOUGH_OK)
        window->rc = value_read(window->cache, window->cell, window->start, window->bytes.data,
                                capacity, &done);
    if (window->rc)
        memset(window->bytes.data, 0, capacity);
}

/* At least `count` bytes from `offset` on, which is no more than MATCH_BYTES. */
static inline const uint8_t *window_at(struct window *window, uint32_t offset, uint32_t count)
{
    if (offset < window->start || offset + count > window->end)
        window_move(window, offset);
    return window->bytes.data + (offset - window->start);
}

/* The base is sampled at even strides, and each place in the value is looked up among the samples.
 */
struct matcher {
    struct window base;
    struct window value;
    uint32_t stride;
    uint32_t slot_mask;
    uint32_t *table;
};

static uint32_t hash_at(struct window *window, uint32_t offset)
{
    static const uint64_t GOLDEN_RATIO = 0x9e3779b97f4a7c15;
    const uint8_t *at = window_at(window, offset, MATCH_BYTES);
    const uint64_t first = load64(at) * GOLDEN_RATIO;
    return (uint32_t)(((first ^ first >> 32) + load64(at + 8)) * GOLDEN_RATIO >> 32);
}

static int sample_base(struct matcher *matcher)
{
    const uint32_t size = matcher->base.size;
    uint32_t slots = 64;
    matcher->stride = (uint32_t)max64(MIN_STRIDE, size / MAX_SAMPLES + 1);
    while (slots < 2 * (size / matcher->stride))
        slots *= 2;
    matcher->slot_mask = slots - 1;
    matcher->table = memory_zeroed(matcher->base.bytes.allocator, slots * sizeof *matcher->table);
    if (!matcher->table)
        return error_no_memory();
    for (uint32_t sample = 0; sample * matcher->stride + MATCH_BYTES <= size; sample++) {
        const uint32_t hash = hash_at(&matcher->base, sample * matcher->stride);
        uint32_t *slot = &matcher->table[hash & matcher->slot_mask];
        if (*slot == 0)
            *slot = hash >> SLOT_BITS << SLOT_BITS | (sample + 1);
    }
    return matcher->base.rc;
}

static bool matches(struct matcher *matcher, uint32_t at, uint32_t source)
{
    return source + MATCH_BYTES <= matcher->base.size &&
           memcmp(window_at(&matcher->value, at, MATCH_BYTES),
                  window_at(&matcher->base, source, MATCH_BYTES), MATCH_BYTES) == 0;
}

/* `*source` comes as the place that the last copy would have reached, had it gone on. */
static bool find_match(struct matcher *matcher, uint32_t at, uint32_t *source)
{
    if (matches(matcher, at, *source))
        return true;
    const uint32_t hash = hash_at(&matcher->value, at);
    const uint32_t slot = matcher->table[hash & matcher->slot_mask];
    *source = (slot % (1 << SLOT_BITS) - 1) * matcher->stride;
    return slot != 0 && slot >> SLOT_BITS == hash >> SLOT_BITS && matches(matcher, at, *source);
}

static uint32_t match_forward(struct matcher *matcher, uint32_t at, uint32_t source)
{
    uint32_t size = 0;
    while (at + size < matcher->value.size && source + size < matcher->base.size) {
        const uint8_t *value = window_at(&matcher->value, at + size, 1);
        const uint8_t *base = window_at(&matcher->base, source + size, 1);
        const uint32_t both =
            (uint32_t)min64(matcher->value.end - at, matcher->base.end - source) - size;
        if (memcmp(value, base, both) != 0) {
            for (; *value == *base; value++, base++)
                size++;
            break;
        }
        size += both;
    }
    return size;
}

static uint32_t match_backward(struct matcher *matcher, uint32_t at, uint32_t source, uint64_t most)
{
    uint32_t size = 0;
    while (size < min64(most, min64(at, source)) &&
           *window_at(&matcher->value, at - size - 1, 1) ==
               *window_at(&matcher->base, source - size - 1, 1))
        size++;
    return size;
}

/* A match may begin well before the sample that it was found by, and so replace short, chance
 * matches that came first. */
static int add_match(struct matcher *matcher, struct delta *delta, uint32_t at, uint32_t source)
{
    const uint32_t ahead = match_forward(matcher, at, source);
    const uint32_t back = match_backward(
        matcher, at, source, at - delta->size + min64(ahead, 4 * (uint64_t)matcher->stride));
    cut(delta, at - back);
    return add(delta, at - back - delta->size, source - back, back + ahead);
}

static int match_all(struct matcher *matcher, struct delta *delta, uint64_t max_literals)
{
    const uint32_t size = matcher->value.size;
    uint32_t last_end = 0; /* of the last copy, in the base */
    int rc = BOUGH_OK;
    for (uint32_t at = 0;
         rc == BOUGH_OK && at + MATCH_BYTES <= size && delta->count < MAX_INSTRUCTIONS - 1;) {
        uint32_t source = last_end + (at - delta->size);
        if (find_match(matcher, at, &source)) {
            rc = add_match(matcher, delta, at, source);
            last_end = source + (delta->size - at);
            at = delta->size;
        } else if (delta->literal_size + (++at - delta->size) > max_literals + matcher->stride) {
            break;
        }
        if (rc == BOUGH_OK)
            rc = matcher->base.rc ? matcher->base.rc : matcher->value.rc;
    }
    if (rc == BOUGH_OK && delta->size < size)
        rc = add(delta, size - delta->size, last_end, 0);
    return rc || delta->literal_size <= max_literals ? rc : BOUGH_TOO_BIG;
}

int delta_make(struct delta *delta, struct cache *cache, struct cell base, struct cell value,
               uint64_t max_literals)
{
    struct matcher matcher = {.table = NULL};
    clear(delta);
    int rc = window_open(&matcher.base, cache, base);
    if (rc == BOUGH_OK)
        rc = window_open(&matcher.value, cache, value);
    if (rc == BOUGH_OK)
        rc = sample_base(&matcher);
    if (rc == BOUGH_OK)
        rc = match_all(&matcher, delta, max_literals);
    memory_release(cache->allocator, matcher.table);
    buffer_free(&matcher.base.bytes);
    buffer_free(&matcher.value.bytes);
    return rc;
}

int delta_stream_literals(const struct delta *delta, struct cache *cache, struct cell value,
                          bough_write_fn sink, void *context)
{
    struct window window;
    int rc = window_open(&window, cache, value);
    for (size_t i = 0; i < delta->count && rc == BOUGH_OK; i++) {
        const uint32_t end = delta->instructions[i].start + delta->instructions[i].insert;
        for (uint32_t at = delta->instructions[i].start; at < end && rc == BOUGH_OK;) {
            const uint8_t *bytes = window_at(&window, at, 1);
            const uint32_t size = (uint32_t)min64(end, window.end) - at;
            rc = window.rc ? window.rc : sink(context, bytes, size);
            at += size;
        }
    }
    buffer_free(&window.bytes);
    return rc;
}

/* ---- Bytes ----------------------------------------------------------------------------------- */

/* An instruction is three varints: insert, copy, and how far the copy begins from the end of the
 * last one, doubled, with 1 added if that is backward. */
int delta_encode(const struct delta *delta, struct buffer *bytes)
{
    const int rc = buffer_renew(bytes, delta->count * MAX_INSTRUCTION_BYTES);
    if (rc)
        return rc;
    uint8_t *at = bytes->data;
    uint32_t last_end = 0;
    for (size_t i = 0; i < delta->count; i++) {
        const struct instruction *instruction = &delta->instructions[i];
        const uint32_t source = instruction->source;
        at += store_varint(at, instruction->insert);
        at += store_varint(at, instruction->copy);
        at += store_varint(at, source >= last_end ? 2 * (source - last_end)
                                                  : 2 * (last_end - source) + 1);
        last_end = source + instruction->copy;
    }
    bytes->size = (size_t)(at - bytes->data);
    return BOUGH_OK;
}

int delta_decode(struct delta *delta, bough_slice bytes, uint64_t base_size)
{
    struct input input = {bytes.data, bytes.size, false};
    uint64_t last_end = 0;
    int rc = BOUGH_OK;
    clear(delta);
    base_size = min64(base_size, MAX_DELTA_VALUE);
    while (rc == BOUGH_OK && input.left > 0) {
        const uint64_t insert = input_varint(&input);
        const uint64_t copy = input_varint(&input);
        const uint64_t jump = input_varint(&input);
        const uint64_t source = jump % 2 == 0 ? last_end + jump / 2 : last_end - jump / 2;
        if (input.failed || delta->count == MAX_INSTRUCTIONS || source > base_size ||
            copy > base_size - source || insert > MAX_DELTA_VALUE || insert + copy == 0 ||
            delta->size + insert + copy > MAX_DELTA_VALUE)
            return error_static(BOUGH_CORRUPT, "a delta makes no sense");
        rc = add(delta, (uint32_t)insert, (uint32_t)source, (uint32_t)copy);
        last_end = source + copy;
    }
    return rc;
}

size_t delta_find(const struct delta *delta, uint32_t offset)
{
    size_t low = 0;
    for (size_t high = delta->count; high - low > 1;) {
        const size_t middle = low + (high - low) / 2;
        if (delta->instructions[middle].start <= offset)
            low = middle;
        else
            high = middle;
    }
    return low;
}
