#include "recovery/check/tally.h"

void tally_init(struct tally *tally, const bough_allocator *allocator)
{
    tally->digit_count = 0;
    for (unsigned digit = 0; digit < TALLY_DIGITS; digit++)
        tally->digits[digit] = (struct bitset){.allocator = allocator};
}

void tally_free(struct tally *tally)
{
    while (tally->digit_count > 0)
        bitset_free(&tally->digits[--tally->digit_count]);
}

uint64_t tally_get(const struct tally *tally, uint64_t key)
{
    uint64_t number = 0;
    for (unsigned digit = 0; digit < tally->digit_count; digit++)
        number |= (uint64_t)bitset_has(&tally->digits[digit], key) << digit;
    return number;
}

int tally_set(struct tally *tally, uint64_t key, uint64_t number)
{
    while (tally->digit_count < TALLY_DIGITS && number >> tally->digit_count != 0)
        tally->digit_count++;
    int rc = BOUGH_OK;
    for (unsigned digit = 0; digit < tally->digit_count && rc == BOUGH_OK; digit++) {
        if (number >> digit & 1)
            rc = bitset_add(&tally->digits[digit], key);
        else
            bitset_remove(&tally->digits[digit], key);
    }
    return rc;
}
