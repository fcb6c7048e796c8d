/* The checksum, and numbers as the file holds them. */
#include "pager/base/crc32c.h"

#include "../format/primitives.h"
#include "pager/base/bytes.h"
#include "support.h"

TEST(the_checksum_is_crc32c)
{
    EXPECT_EQUAL(crc32c(0, "123456789", 9), 0xe3069283);
    EXPECT_EQUAL(crc32c(0, "", 0), 0);
}

TEST(both_implementations_match_the_definition_at_every_size_alignment_and_split)
{
    static uint8_t bytes[3 * BOUGH_PAGE_SIZE + 8];
    pattern_fill(bytes, sizeof bytes, 1, 0);
    for (size_t size = 0; size <= 3 * BOUGH_PAGE_SIZE; size += size < 4200 ? 1 : 61) {
        const uint8_t *at = bytes + size / 8 % 8;
        uint32_t wanted = size % 7 ? crc32c_portable(0, at, size) : castagnoli(0, at, size);
        EXPECT_EQUAL(crc32c(0, at, size), wanted);
        EXPECT_EQUAL(crc32c(crc32c_portable(0, at, size / 9), at + size / 9, size - size / 9),
                     wanted);
    }
}

TEST(numbers_have_the_same_bytes_on_every_processor)
{
    uint8_t bytes[9];
    store64(bytes + 1, 0x0807060504030201);
    EXPECT(memcmp(bytes + 1, "\1\2\3\4\5\6\7\10", 8) == 0);
    EXPECT(load16(bytes + 1) == 0x0201 && load32(bytes + 2) == 0x05040302);
    EXPECT(load64_big(bytes + 1) == 0x0102030405060708);
}

TEST(a_varint_round_trips_and_a_cut_or_endless_one_fails)
{
    uint8_t bytes[2 * VARINT_MAX];
    for (int bits = 0; bits < 64; bits++) {
        uint64_t number = UINT64_MAX >> bits;
        size_t size = store_varint(bytes, number);
        struct input whole = {bytes, size}, cut = {bytes, size - 1};
        EXPECT(input_varint(&whole) == number && !whole.failed && whole.left == 0);
        EXPECT(input_varint(&cut) == 0 && cut.failed);
    }
    memset(bytes, 0xff, sizeof bytes);
    struct input endless = {bytes, sizeof bytes};
    EXPECT(input_varint(&endless) == 0 && endless.failed && input_bytes(&endless, 1).size == 0);
}
