/* This processor's CRC32C, and the portable one, agree with the definition at every length and
 * alignment. */
#include <stdio.h>

#include "pager/crc32c.h"

enum { LONGEST = 4200, ALIGNMENTS = 8 };

static uint32_t add_byte(uint32_t crc, uint8_t byte)
{
    uint32_t state = ~crc ^ byte;
    for (int bit = 0; bit < 8; bit++)
        state = state >> 1 ^ (state & 1 ? 0x82f63b78 : 0);
    return ~state;
}

int main(void)
{
    static uint8_t data[LONGEST + ALIGNMENTS];
    for (uint32_t i = 0; i < sizeof data; i++)
        data[i] = (uint8_t)(i * i * UINT32_C(2654435761) >> 24);
    int wrong = crc32c(0, "123456789", 9) != 0xe3069283;
    for (const uint8_t *start = data; start < data + ALIGNMENTS; start++) {
        uint32_t wanted = 0;
        for (size_t size = 0; size < LONGEST; wanted = add_byte(wanted, start[size++])) {
            const size_t part = size / 3;
            wrong += crc32c(0, start, size) != wanted;
            wrong += crc32c(crc32c(0, start, part), start + part, size - part) != wanted;
            wrong += crc32c_portable(0, start, size) != wanted;
        }
    }
    printf("%d checksums were wrong\n", wrong);
    return wrong != 0;
}
