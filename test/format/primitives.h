/* The numbers and the checksum of docs/format.md, written the slow and obvious way. */
#ifndef TEST_PRIMITIVES_H
#define TEST_PRIMITIVES_H

#include <stddef.h>
#include <stdint.h>

static inline uint64_t little(const uint8_t *at, int size)
{
    uint64_t value = 0;
    while (size-- > 0)
        value = value << 8 | at[size];
    return value;
}

/* Continues `crc`, which is 0 before the first byte. */
static inline uint32_t castagnoli(uint32_t crc, const uint8_t *at, size_t size)
{
    crc = ~crc;
    for (size_t i = 0; i < size; i++) {
        crc ^= at[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? 0x82f63b78 : 0);
    }
    return ~crc;
}

#endif
