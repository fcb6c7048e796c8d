#include "pager/base/bitset.h"

#include "pager/base/bytes.h"
#include "pager/base/error.h"
#include "pager/base/memory.h"

enum { CHUNK_WORDS = 8, CHUNK_BITS = 64 * CHUNK_WORDS };

struct bitset_chunk {
    uint64_t first; /* a multiple of CHUNK_BITS */
    uint64_t words[CHUNK_WORDS];
};

static unsigned count_ones(uint64_t word)
{
    return (unsigned)__builtin_popcountll(word);
}

/* The index of the chunk for `number`, or of the next one. */
static size_t rank(const struct bitset *set, uint64_t number)
{
    const uint64_t first = number - number % CHUNK_BITS;
    const uint64_t dense = number / CHUNK_BITS;
    if (dense < set->chunk_count && set->chunks[dense].first == first)
        return (size_t)dense;
    size_t low = 0;
    size_t high = set->chunk_count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (set->chunks[middle].first < first)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static struct bitset_chunk *find_chunk(const struct bitset *set, uint64_t number)
{
    const size_t index = rank(set, number);
    return index < set->chunk_count && set->chunks[index].first <= number ? &set->chunks[index]
                                                                          : NULL;
}

static struct bitset_chunk *make_chunk(struct bitset *set, uint64_t number)
{
    const size_t index = rank(set, number);
    if (index < set->chunk_count && set->chunks[index].first <= number)
        return &set->chunks[index];
    if (set->chunk_count == set->chunk_capacity) {
        struct bitset_chunk *chunks = memory_grow(set->allocator, set->chunks, &set->chunk_capacity,
                                                  set->chunk_count + 2, sizeof *chunks);
        if (!chunks)
            return NULL;
        set->chunks = chunks;
    }
    struct bitset_chunk *chunk = &set->chunks[index];
    memmove(chunk + 1, chunk, (set->chunk_count++ - index) * sizeof *chunk);
    *chunk = (struct bitset_chunk){.first = number - number % CHUNK_BITS};
    return chunk;
}

static void set_bits(struct bitset *set, uint64_t *word, uint64_t bits, bool present)
{
    const uint64_t changed = bits & (present ? ~*word : *word);
    if (changed == 0)
        return;
    *word ^= changed;
    set->count = present ? set->count + count_ones(changed) : set->count - count_ones(changed);
}

bool bitset_has(const struct bitset *set, uint64_t number)
{
    const struct bitset_chunk *chunk = find_chunk(set, number);
    return chunk && (chunk->words[number % CHUNK_BITS / 64] >> number % 64 & 1);
}

int bitset_add(struct bitset *set, uint64_t number)
{
    struct bitset_chunk *chunk = make_chunk(set, number);
    if (!chunk)
        return error_no_memory();
    set_bits(set, &chunk->words[number % CHUNK_BITS / 64], (uint64_t)1 << number % 64, true);
    return BOUGH_OK;
}

void bitset_remove(struct bitset *set, uint64_t number)
{
    struct bitset_chunk *chunk = find_chunk(set, number);
    if (chunk)
        set_bits(set, &chunk->words[number % CHUNK_BITS / 64], (uint64_t)1 << number % 64, false);
}

static void set_extent(struct bitset *set, struct extent extent, bool present)
{
    const uint64_t end = extent_end(extent);
    for (size_t i = rank(set, extent.first); i < set->chunk_count && set->chunks[i].first < end;
         i++) {
        struct bitset_chunk *chunk = &set->chunks[i];
        const uint64_t stop = min64(end, chunk->first + CHUNK_BITS);
        for (uint64_t at = max64(extent.first, chunk->first); at < stop;) {
            const uint64_t width = min64(stop - at, 64 - at % 64);
            set_bits(set, &chunk->words[at % CHUNK_BITS / 64],
                     UINT64_MAX >> (64 - width) << at % 64, present);
            at += width;
        }
    }
}

int bitset_add_extent(struct bitset *set, struct extent extent)
{
    for (uint64_t at = extent.first; at < extent_end(extent); at += CHUNK_BITS - at % CHUNK_BITS)
        if (!make_chunk(set, at))
            return error_no_memory();
    set_extent(set, extent, true);
    return BOUGH_OK;
}

void bitset_remove_extent(struct bitset *set, struct extent extent)
{
    set_extent(set, extent, false);
}

static void set_all(struct bitset *set, const struct bitset *other, bool present)
{
    for (size_t i = 0; i < other->chunk_count; i++) {
        struct bitset_chunk *chunk = find_chunk(set, other->chunks[i].first);
        for (size_t word = 0; chunk && word < CHUNK_WORDS; word++)
            set_bits(set, &chunk->words[word], other->chunks[i].words[word], present);
    }
}

int bitset_add_all(struct bitset *set, const struct bitset *other)
{
    for (size_t i = 0; i < other->chunk_count; i++)
        if (!make_chunk(set, other->chunks[i].first))
            return error_no_memory();
    set_all(set, other, true);
    return BOUGH_OK;
}

void bitset_remove_all(struct bitset *set, const struct bitset *other)
{
    set_all(set, other, false);
}

/* The first bit from `from` on that differs from `skipped`, or the chunk's end. */
static uint64_t scan_chunk(const struct bitset_chunk *chunk, uint64_t from, uint64_t skipped)
{
    for (uint64_t at = max64(from, chunk->first); at < chunk->first + CHUNK_BITS;
         at += 64 - at % 64) {
        const uint64_t bits = (chunk->words[at % CHUNK_BITS / 64] ^ skipped) >> at % 64;
        if (bits)
            return at + (unsigned)__builtin_ctzll(bits);
    }
    return chunk->first + CHUNK_BITS;
}

bool bitset_next(const struct bitset *set, uint64_t from, uint64_t *number)
{
    for (size_t i = rank(set, from); set->count > 0 && i < set->chunk_count; i++) {
        const uint64_t found = scan_chunk(&set->chunks[i], from, 0);
        if (found < set->chunks[i].first + CHUNK_BITS) {
            *number = found;
            return true;
        }
    }
    return false;
}

uint64_t bitset_next_absent(const struct bitset *set, uint64_t from, uint64_t limit)
{
    for (size_t i = rank(set, from);
         from < limit && i < set->chunk_count && set->chunks[i].first <= from; i++)
        from = scan_chunk(&set->chunks[i], from, UINT64_MAX);
    return min64(from, limit);
}

bool bitset_next_extent(const struct bitset *set, struct extent *extent)
{
    if (!bitset_next(set, extent_end(*extent), &extent->first))
        return false;
    extent->count = bitset_next_absent(set, extent->first, UINT64_MAX) - extent->first;
    return true;
}

struct extent bitset_next_gap(const struct bitset *set, uint64_t from, uint64_t end)
{
    const uint64_t first = bitset_next_absent(set, from, end);
    uint64_t member;
    const uint64_t stop =
        first < end && bitset_next(set, first, &member) ? min64(member, end) : end;
    return (struct extent){first, stop - first};
}

uint64_t bitset_run_start(const struct bitset *set, uint64_t end)
{
    while (end > 0 && bitset_has(set, end - 1)) {
        const bool whole_word = end % 64 == 0 && bitset_next_absent(set, end - 64, end) == end;
        end -= whole_word ? 64 : 1;
    }
    return end;
}

uint64_t bitset_count_extents(const struct bitset *set)
{
    uint64_t count = 0;
    uint64_t run_end = 0; /* where a run would go on from the word before */
    for (size_t i = 0; i < set->chunk_count; i++) {
        for (size_t word = 0; word < CHUNK_WORDS; word++) {
            const uint64_t first = set->chunks[i].first + 64 * (uint64_t)word;
            const uint64_t bits = set->chunks[i].words[word];
            count += count_ones(bits & ~(bits << 1 | (first > 0 && run_end == first)));
            run_end = bits >> 63 ? first + 64 : 0;
        }
    }
    return count;
}

void bitset_free(struct bitset *set)
{
    memory_release(set->allocator, set->chunks);
    *set = (struct bitset){.allocator = set->allocator};
}
