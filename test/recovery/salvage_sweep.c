/* Damages each page in turn of one store with history, overflow values and a live log, in each
 * format. */
#include "../format/primitives.h"
#include "salvage_compare.h"

enum { LOGGED = 4, FORMATS = 2 };

/* The file before each logged transaction, and after the last. */
static const char *image(int logged)
{
    return format("image-%d", logged);
}

static void put_long_keys(bough_txn *txn, int count, const char *value)
{
    for (int i = 0; i < count; i++)
        OK(bough_put(create_bucket(txn, "deep"), text(format("%d%0900d%d", i / 3, 0, i % 3)),
                     text(format("%-900s", value)), 0));
}

static void make_history(bough_db *db)
{
    bough_txn *txn = begin_write(db, NULL);
    OK(put_rows(create_bucket(txn, "b"), ROWS(150)));
    OK(put_rows(create_bucket(txn, "large"), ROWS(1, .size = 5 * PAGE)));
    put_long_keys(txn, 24, "old");
    OK(bough_commit_create(txn, format("%02040d", 1), 0, NULL));
    OK(bough_tag_create(txn, "v1", NULL));
    OK(bough_branch_create(txn, "side", NULL));
    OK(bough_txn_commit(txn));
    fill(db, "side", ROWS(2, .step = 80, .size = 6000, .seed = 1));
    commit(db, "side", "theirs=1");
    erase(db, NULL, ROWS(45, .first = 30));
    commit(db, NULL, "k=2");
    TRANSACT(db, NULL, bough_merge(txn, "side", NULL, NULL));
    /* Enough for a catalog of two levels. */
    txn = begin_write(db, "side");
    for (int i = 0; i < 24; i++)
        OK(bough_commit_create(txn, format("%d", i), BOUGH_ALLOW_EMPTY, NULL));
    put_long_keys(txn, 2, "uncommitted");
    OK(bough_txn_commit(txn));
    edit(db, NULL, "c/k=uncommitted");
    OK(bough_checkpoint(db));
}

static uint64_t prepare(unsigned store_format)
{
    bough_db *db = open_store(OPTIONS(.log_bytes = 32 * KIB, .format = store_format));
    make_history(db);
    copy_file(STORE, image(0));
    commit(db, NULL, "k=3");
    copy_file(STORE, image(1));
    edit(db, "side", "logged=1 -theirs");
    copy_file(STORE, image(2));
    TRANSACT(db, NULL, bough_tag_create(txn, "v2", NULL));
    copy_file(STORE, image(3));
    edit(db, NULL, "logged=2");
    copy_file(STORE, image(LOGGED));
    EXPECT_EQUAL(stats_of(db).log_pages_used, LOGGED);
    close_store(db);
    const uint64_t count = list_pages(image(LOGGED));
    unlink(DAMAGED);
    return count;
}

/* How many logged transactions come before a page, if it is one of theirs or lies before them. */
static int logged_before(uint64_t page)
{
    const uint64_t first = find_page(BOUGH_PAGE_LOG, 0, NULL, false, 0);
    return page < first ? 0 : page - first < LOGGED ? page - first : LOGGED;
}

static void restore(void)
{
    unlink(DAMAGED);
    copy_file(image(LOGGED), DAMAGED);
}

static comparison salvage_against(int logged, const char *damage, uint64_t page)
{
    char original[32];
    strcpy(original, image(logged));
    OK(try_salvage(OPTIONS(.cache_bytes = 256 * KIB)));
    comparison found = compare_salvaged(original);
    if (found.wrong[0])
        fail_at(HERE, "%s %d: %s", damage, (int)page, found.wrong);
    if (loss_count == 0)
        expect_same(original);
    return found;
}

TEST_EACH(any_one_bad_page_loses_only_what_is_reported, FORMATS)
{
    const uint64_t count = prepare(1 + _i);
    int with_losses = 0;
    for (uint64_t page = 0; page < count; page++) {
        const bough_page_kind kind = pages[page].kind;
        const int logged = kind == BOUGH_PAGE_LOG ? logged_before(page) : LOGGED;
        restore();
        corrupt_page(page);
        const comparison found = salvage_against(logged, "page", page);
        with_losses += found.missing > 0;
        if (kind == BOUGH_PAGE_LOG)
            EXPECT_EQUAL(loss_count, logged < LOGGED - 1);
        else if (kind == BOUGH_PAGE_LEAF || kind == BOUGH_PAGE_OVERFLOW)
            EXPECT(loss_count > 0 && losses[0].page == page && found.missing > 0);
        else if (kind == BOUGH_PAGE_INTERIOR || kind == BOUGH_PAGE_CATALOG)
            EXPECT_EQUAL(found.unclaimed, 0);
        else
            EXPECT_EQUAL(loss_count, 0);
        /* Once in place and once under lost+found, at the worst. */
        EXPECT_AT_MOST(file_size(SAVED), 2 * count * PAGE);
    }
    EXPECT_AT_LEAST(with_losses, 15);
}

TEST_EACH(any_truncation_loses_only_what_is_reported, FORMATS)
{
    const uint64_t count = prepare(1 + _i);
    for (uint64_t page = 2 + 2 * _i; page < count; page += 4) {
        restore();
        EXPECT(truncate(DAMAGED, page * PAGE + page % 3 * 1000) == 0);
        salvage_against(logged_before(page), "cut at page", page);
        EXPECT(loss_count > 0 || logged_before(page) == LOGGED);
    }
}

TEST_EACH(the_last_state_is_found_without_the_superblocks, FORMATS)
{
    prepare(1 + _i);
    restore();
    corrupt_page(0);
    corrupt_page(1);
    OK(try_salvage(NULL));
    EXPECT_EQUAL(loss_count, 1);
    EXPECT_PART(losses[0].what, "both superblocks");
    expect_same("image-4");
}

TEST_EACH(a_bad_page_and_no_superblocks_bring_no_old_value_back, FORMATS)
{
    const uint64_t count = prepare(1 + _i);
    for (uint64_t page = 2; page < count; page++) {
        if (pages[page].kind != BOUGH_PAGE_CATALOG && pages[page].kind != BOUGH_PAGE_FREE_LIST)
            continue;
        restore();
        corrupt_page(0);
        corrupt_page(1);
        corrupt_page(page);
        salvage_against(LOGGED, "no superblocks, and page", page);
    }
}

TEST_EACH(many_bad_pages_at_once_lose_only_what_is_reported, FORMATS)
{
    const uint64_t count = prepare(1 + _i);
    uint64_t random = 1;
    for (int round = _i; round < 20; round += FORMATS) {
        restore();
        for (int i = 0; i < 2 + round; i++) {
            const uint64_t page = 2 + next_random(&random) % (count - 2);
            if (pages[page].kind != BOUGH_PAGE_LOG)
                corrupt_page(page);
        }
        salvage_against(LOGGED, "round", round);
    }
}

/* Without superblocks no parent has the checksum of a leaf of the catalog, so a forged one is
 * accepted. */
TEST_EACH(a_catalog_of_nonsense_still_gives_a_sound_store, FORMATS)
{
    const uint64_t count = prepare(1 + _i);
    uint64_t random = 1;
    for (int round = 0; round < 30;) {
        uint8_t bytes[PAGE];
        const uint64_t page = next_random(&random) % count;
        read_bytes(image(LOGGED), page * PAGE, bytes, PAGE);
        if (pages[page].kind != BOUGH_PAGE_CATALOG || bytes[16] > 2 || pages[page].level > 0)
            continue;
        const size_t heap = bytes[22] | bytes[23] << 8;
        for (int i = 0; i <= round % 3; i++)
            bytes[heap + next_random(&random) % (PAGE - heap)] ^= 1 << next_random(&random) % 6;
        const uint32_t checksum = castagnoli(0, bytes + 4, PAGE - 4);
        for (int i = 0; i < 4; i++)
            bytes[i] = checksum >> 8 * i;
        restore();
        corrupt_page(0);
        corrupt_page(1);
        write_bytes(DAMAGED, page * PAGE, bytes, PAGE);
        OK(try_salvage(OPTIONS(.cache_bytes = 256 * KIB)));
        round++;
    }
}
