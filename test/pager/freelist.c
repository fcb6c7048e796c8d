/* The pin rule, and the free list's pages. */
#include "pager/freelist.h"

#include "support.h"

TEST(a_retired_page_is_free_once_no_pin_lies_between_its_birth_and_its_retirement)
{
    enum { EPOCHS = 7 };
    for (unsigned pinned = 0; pinned < 1 << EPOCHS; pinned++) {
        struct retired_list retired = {.allocator = &system_allocator};
        struct bitset free = {.allocator = &system_allocator};
        struct numbers pins = {.allocator = &system_allocator};
        for (uint64_t birth = 1; birth <= EPOCHS; birth++) {
            if (pinned >> (birth - 1) & 1)
                OK(numbers_add(&pins, birth));
            for (uint64_t retire = birth + 1; retire <= EPOCHS + 1; retire++)
                OK(bitset_add(&retired_batch(&retired, (struct span){birth, retire})->pages,
                              10 * birth + retire));
        }
        /* The pins then go, from the middle outwards. */
        for (;; numbers_remove_at(&pins, pins.count / 2)) {
            OK(retired_sweep(&retired, &pins, 0, &free, &(struct frame_stack){0}));
            for (uint64_t birth = 1; birth <= EPOCHS; birth++)
                for (uint64_t retire = birth + 1; retire <= EPOCHS + 1; retire++)
                    EXPECT_EQUAL(bitset_has(&free, 10 * birth + retire),
                                 numbers_rank(&pins, birth) == numbers_rank(&pins, retire));
            if (pins.count == 0)
                break;
        }
        retired_free(&retired);
        bitset_free(&free);
        numbers_free(&pins);
    }
}

enum { PAGES = 40000, HOMES = 100 };

/* For each page, its change and, if pinned, its birth. */
static uint8_t wanted[PAGES], found[PAGES];

static int record_entry(void *context, const struct freelist_entry *entry)
{
    for (uint64_t page = entry->extent.first; page < extent_end(entry->extent); page++) {
        EXPECT(page < PAGES && !found[page]);
        found[page] = entry->change + entry->span.birth;
    }
    return BOUGH_OK;
}

static struct ref add_changes(struct device *device, struct ref chain, int round)
{
    uint8_t page[PAGE_BYTES];
    uint64_t random = round;
    enum freelist_change change = FREELIST_TAKEN + (round + 1) % 3;
    struct span span = change == FREELIST_PINNED ? (struct span){round, 50} : (struct span){0};
    struct bitset pages = {.allocator = &system_allocator}, new_pages = pages;
    for (int i = 0; i < 4000; i++) {
        struct extent extent = {HOMES + next_random(&random) % (PAGES - HOMES - 4), 1 + i % 4};
        OK(bitset_add_extent(&pages, extent));
        memset(wanted + extent.first, change == FREELIST_TAKEN ? 0 : change + span.birth,
               extent.count);
    }
    OK(bitset_add_extent(&new_pages, (struct extent){FIRST_PAGE + 4 * round, 4}));
    struct freelist_writer writer = {
        .device = device, .new_pages = &new_pages, .birth = 1 + round, .next = chain, .page = page};
    OK(freelist_write_set(&writer, change, span, &pages, NULL));
    OK(freelist_write_end(&writer));
    bitset_free(&pages);
    bitset_free(&new_pages);
    return writer.next;
}

TEST(what_the_newest_page_of_the_free_list_says_of_a_page_holds)
{
    disk *d = disk_create();
    struct device device = {0};
    struct superblock superblock = {.page_count = PAGES};
    OK(device_open(&device, STORE, disk_io(d), FILE_WRITE));
    OK(device_resize(&device, HOMES * PAGE_BYTES));
    for (int round = 0; round < 9; round++) {
        struct freelist_chain chain = {.pages.allocator = &system_allocator};
        superblock.free_list = add_changes(&device, superblock.free_list, round);
        memset(found, 0, sizeof found);
        OK(freelist_read(&device, &superblock, &chain, record_entry, NULL));
        EXPECT(memcmp(found, wanted, PAGES) == 0);
        EXPECT_EQUAL(chain.pages.count, 4 * (round + 1));
        bitset_free(&chain.pages);
    }
    device_close(&device);
    disk_destroy(d);
}
