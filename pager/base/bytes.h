/* Numbers as the file holds them: little-endian, at any alignment. Big-endian forms are for keys,
 * where memcmp order must be numeric order. Compilers turn each into one load or store. */
#ifndef PAGER_BASE_BYTES_H
#define PAGER_BASE_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "bough.h"

enum { VARINT_MAX = 10 };

enum { HOST_IS_BIG_ENDIAN = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ };

static inline uint16_t load16(const uint8_t *at)
{
    uint16_t value;
    memcpy(&value, at, sizeof value);
    return HOST_IS_BIG_ENDIAN ? __builtin_bswap16(value) : value;
}

static inline uint32_t load32(const uint8_t *at)
{
    uint32_t value;
    memcpy(&value, at, sizeof value);
    return HOST_IS_BIG_ENDIAN ? __builtin_bswap32(value) : value;
}

static inline uint64_t load64(const uint8_t *at)
{
    uint64_t value;
    memcpy(&value, at, sizeof value);
    return HOST_IS_BIG_ENDIAN ? __builtin_bswap64(value) : value;
}

static inline void store16(uint8_t *at, size_t value)
{
    const uint16_t stored =
        HOST_IS_BIG_ENDIAN ? __builtin_bswap16((uint16_t)value) : (uint16_t)value;
    memcpy(at, &stored, sizeof stored);
}

static inline void store32(uint8_t *at, uint32_t value)
{
    const uint32_t stored = HOST_IS_BIG_ENDIAN ? __builtin_bswap32(value) : value;
    memcpy(at, &stored, sizeof stored);
}

static inline void store64(uint8_t *at, uint64_t value)
{
    const uint64_t stored = HOST_IS_BIG_ENDIAN ? __builtin_bswap64(value) : value;
    memcpy(at, &stored, sizeof stored);
}

static inline uint32_t load32_big(const uint8_t *at)
{
    return __builtin_bswap32(load32(at));
}

static inline uint64_t load64_big(const uint8_t *at)
{
    return __builtin_bswap64(load64(at));
}

static inline void store32_big(uint8_t *at, uint32_t value)
{
    store32(at, __builtin_bswap32(value));
}

static inline void store64_big(uint8_t *at, uint64_t value)
{
    store64(at, __builtin_bswap64(value));
}

/* Seven bits to a byte, lowest first. Returns the size. */
static inline size_t store_varint(uint8_t *at, uint64_t value)
{
    size_t size = 0;
    for (; value >= 0x80; value >>= 7)
        at[size++] = (uint8_t)(value | 0x80);
    at[size++] = (uint8_t)value;
    return size;
}

static inline size_t store_varints(uint8_t *at, const uint64_t *values, size_t count)
{
    size_t size = 0;
    for (size_t i = 0; i < count; i++)
        size += store_varint(at + size, values[i]);
    return size;
}

/* Bytes from the file, taken from the front. Once `failed`, it yields zeros and empty slices. */
struct input {
    const uint8_t *at;
    size_t left;
    bool failed;
};

static inline bough_slice input_bytes(struct input *input, uint64_t size)
{
    if (input->failed || size > input->left) {
        input->failed = true;
        return (bough_slice){"", 0};
    }
    const bough_slice bytes = {input->at, (size_t)size};
    input->at += bytes.size;
    input->left -= bytes.size;
    return bytes;
}

static inline uint64_t input_varint(struct input *input)
{
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64 && input->left > 0 && !input->failed; shift += 7) {
        const uint8_t byte = *input->at++;
        input->left--;
        value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return value;
    }
    input->failed = true;
    return 0;
}

/* memcpy and memcmp may not be given NULL, which an empty slice can be. */
static inline void bytes_copy(void *to, const void *from, size_t size)
{
    if (size > 0)
        memcpy(to, from, size);
}

static inline int slice_compare(bough_slice a, bough_slice b)
{
    const size_t common = a.size < b.size ? a.size : b.size;
    const int order = common > 0 ? memcmp(a.data, b.data, common) : 0;
    return order != 0 ? order : (a.size > b.size) - (a.size < b.size);
}

static inline bool slice_equal(bough_slice a, bough_slice b)
{
    return a.size == b.size && slice_compare(a, b) == 0;
}

static inline bough_slice slice_of(const char *text)
{
    return (bough_slice){text, strlen(text)};
}

static inline bool bytes_are_zero(const uint8_t *at, size_t size)
{
    return size == 0 || (at[0] == 0 && memcmp(at, at + 1, size - 1) == 0);
}

static inline uint64_t min64(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t max64(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

static inline size_t min_size(size_t a, uint64_t b)
{
    return a < b ? a : (size_t)b;
}

#endif
