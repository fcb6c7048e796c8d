#include "space.h"

#include "../reader.h"
#include "image.h"

void account_for_pages(void)
{
    bool *decided = scratch(image.page_count);
    uint64_t unused = 0;
    for (uint64_t i = 0; i < little(image.super + 88, 8); i++)
        page_claim(little(image.super + 80, 8) + i, IN_LOG);
    uint64_t birth = image.epoch;
    for (const uint8_t *ref = image.super + 56; !all_zeros(ref, REF);) {
        const uint8_t *page = page_follow(ref, FREE_LIST, birth);
        span rest = {page + 32, PAGE - 32}, groups = span_take(&rest, little(page + 6, 2));
        NEED(!page[5] && all_zeros(rest.at, rest.size));
        while (groups.size) {
            uint64_t change = span_varint(&groups), end = 0;
            NEED(change >= 1 && change <= 3);
            reader_tally.changes |= 1u << change;
            if (change == 3) {
                uint64_t born = span_varint(&groups), retired = span_varint(&groups);
                NEED(born < retired);
            }
            for (uint64_t size; (size = span_varint(&groups));) {
                uint64_t first = end + span_varint(&groups);
                end = first + size;
                for (uint64_t n = first; n < end && n < image.page_count; n++) {
                    if (!decided[n] && change != 1) {
                        page_claim(n, UNUSED);
                        unused++;
                    }
                    decided[n] = true;
                }
            }
        }
        ref = page + 16;
        birth = page_birth(page);
    }
    NEED(unused == little(image.super + 72, 8));
    for (uint64_t n = 2; n < image.page_count; n++)
        NEED(image.uses[n] != UNSEEN);
}
