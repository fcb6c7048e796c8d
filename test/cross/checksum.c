/* This processor's CRC32C, and the portable one, agree with the definition at every length and
 * alignment. */
#include <stdio.h>

#include "../format/primitives.h"
#include "pager/base/crc32c.h"

enum { LONGEST = 4200, ALIGNMENTS = 8 };

int main(void)
{
    static uint8_t data[LONGEST + ALIGNMENTS];
    for (uint32_t i = 0; i < sizeof data; i++)
        data[i] = (uint8_t)(i * i * UINT32_C(2654435761) >> 24);
    int wrong = crc32c(0, "123456789", 9) != 0xe3069283;
    for (const uint8_t *start = data; start < data + ALIGNMENTS; start++) {
        uint32_t wanted = 0;
        for (size_t size = 0; size < LONGEST; wanted = castagnoli(wanted, start + size++, 1)) {
            const size_t part = size / 3;
            wrong += crc32c(0, start, size) != wanted;
            wrong += crc32c(crc32c(0, start, part), start + part, size - part) != wanted;
            wrong += crc32c_portable(0, start, size) != wanted;
        }
    }
    printf("%d checksums were wrong\n", wrong);
    return wrong != 0;
}
