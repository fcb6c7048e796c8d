/* The set of page numbers, against an array of flags. */
#include "pager/base/bitset.h"

#include "support.h"

enum { SPAN = 100000 };

static counting_allocator memory;
static bool member[SPAN + 1];

static struct bitset new_set(void)
{
    if (!memory.table.allocate)
        counting_allocator_init(&memory);
    return (struct bitset){.allocator = &memory.table};
}

static void expect_members(const struct bitset *set, uint64_t base)
{
    struct extent run = {0};
    uint64_t count = 0, runs = 0, next;
    for (uint64_t i = 0; i < SPAN; i++) {
        EXPECT(bitset_has(set, base + i) == member[i]);
        count += member[i];
        if (member[i] && (i == 0 || !member[i - 1])) {
            uint64_t previous_end = extent_end(run);
            EXPECT(bitset_next_extent(set, &run) && run.first == base + i);
            EXPECT(bitset_next(set, previous_end, &next) && next == base + i);
            runs++;
        }
        if (member[i] && !member[i + 1]) {
            EXPECT_EQUAL(extent_end(run), base + i + 1);
            EXPECT_EQUAL(bitset_next_absent(set, run.first, UINT64_MAX), base + i + 1);
            EXPECT_EQUAL(bitset_next_absent(set, run.first, base + i), base + i);
            EXPECT_EQUAL(bitset_run_start(set, base + i + 1), run.first);
            EXPECT_EQUAL(bitset_run_start(set, base + i + 2), base + i + 2);
        }
    }
    EXPECT(!bitset_next_extent(set, &run));
    EXPECT(set->count == count && bitset_count_extents(set) == runs);
}

static void change_at_random(struct bitset *set, uint64_t base, uint64_t *random)
{
    uint64_t dice = next_random(random), first = next_random(random) % SPAN;
    uint64_t count = 1 + next_random(random) % (1 + ((SPAN - first - 1) >> dice % 18));
    struct extent extent = {base + first, count};
    struct bitset other = new_set();
    bool adds = dice >> 8 & 1, by_set = dice >> 9 & 1;
    OK(bitset_add_extent(&other, extent));
    if (adds)
        OK(by_set       ? bitset_add_all(set, &other)
           : count == 1 ? bitset_add(set, extent.first)
                        : bitset_add_extent(set, extent));
    else if (by_set)
        bitset_remove_all(set, &other);
    else if (count == 1)
        bitset_remove(set, extent.first);
    else
        bitset_remove_extent(set, extent);
    memset(member + first, adds, count);
    bitset_free(&other);
}

TEST_EACH(a_bitset_agrees_with_an_array_near_zero_and_past_32_bits, 2)
{
    uint64_t base = _i ? (UINT64_C(1) << 32) - SPAN / 2 : 0, random = _i;
    struct bitset set = new_set();
    for (int round = 0; round < 1000; round++) {
        if (round < 10 || round % 50 == 0)
            expect_members(&set, base);
        change_at_random(&set, base, &random);
    }
    bitset_free(&set);
    EXPECT(set.count == 0 && memory.bytes == 0);
}

TEST(a_bitset_takes_little_more_than_a_bit_a_member_and_nothing_for_gaps)
{
    struct bitset set = new_set();
    OK(bitset_add_extent(&set, (struct extent){0, 8000000}));
    OK(bitset_add(&set, UINT64_C(1) << 39));
    EXPECT_AT_MOST(memory.bytes, 8000000 / 8 * 3 / 2);
    bitset_free(&set);
}

TEST(adding_adds_all_or_nothing_and_adding_back_cannot_fail)
{
    const struct extent wide = {10, SPAN - 10};
    struct bitset set = new_set();
    int code = BOUGH_NO_MEMORY;
    for (int spare = 1; code != BOUGH_OK; spare++) {
        FAILS(BOUGH_NO_MEMORY, code);
        EXPECT_EQUAL(set.count, 0);
        memory.fail_call = memory.calls + spare;
        code = bitset_add_extent(&set, wide);
    }
    bitset_remove_extent(&set, wide);
    memory.exhausted = true;
    OK(bitset_add_extent(&set, wide));
    memset(member + wide.first, true, wide.count);
    expect_members(&set, 0);
    bitset_free(&set);
}
