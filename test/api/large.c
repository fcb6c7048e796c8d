/* Sizes that take too long for every run. These need 5 GiB of disk. */
#include "support.h"

static counting_allocator memory;

static bough_db *open_small(void)
{
    counting_allocator_init(&memory);
    return open_store(OPTIONS(.cache_bytes = 4 * MIB, .allocator = &memory.table));
}

/* The budget, 2 MiB, and a byte for each page of the file. */
static void close_within_budget(bough_db *db)
{
    uint64_t pages = stats_of(db).file_pages;
    close_store_on(db, OPTIONS(.cache_bytes = 4 * MIB, .allocator = &memory.table));
    EXPECT_AT_MOST(memory.peak_bytes, 6 * MIB + pages);
}

TEST(a_value_past_4_gib_is_streamed_in_constant_memory)
{
    static char buffer[MIB];
    const uint64_t size = 4 * GIB + 5 * MIB + 3;
    uint64_t total;
    size_t done;
    bough_db *db = open_small();
    TRANSACT(db, NULL,
             bough_put_stream(create_bucket(txn, "large"), text("k"), pattern_read,
                              &(pattern_source){size}, 0));
    fill(db, NULL, ROWS(1000));
    close_within_budget(db);

    db = open_small();
    bough_txn *txn = begin_read(db, NULL);
    bough_bucket *bucket = open_bucket(txn, "large");
    for (uint64_t offset = 0; offset < size; offset += done) {
        OK(bough_read(bucket, text("k"), offset, buffer, sizeof buffer, &done, &total));
        EXPECT(total == size && done > 0);
        EXPECT(pattern_matches((bough_slice){buffer, done}, 0, offset));
    }
    if (SIZE_MAX < size)
        FAILS(BOUGH_NO_MEMORY, bough_get(bucket, text("k"), &(bough_slice){0}));
    bough_txn_abort(txn);
    edit(db, NULL, "-large/k");
    OK(bough_compact(db, 0, NULL, NULL, NULL));
    EXPECT_AT_MOST(file_size(STORE), MIB);
    expect_filled(db, NULL, ROWS(1000));
    EXPECT_AT_MOST(memory.peak_bytes, 6 * MIB + size / BOUGH_PAGE_SIZE);
    close_store(db);
}

TEST(one_transaction_of_ten_million_changes_stays_within_the_budget)
{
    bough_db *db = open_small();
    fill(db, NULL, ROWS(10000000, .size = 20));
    expect_filled(db, NULL, ROWS(10000000, .size = 20));
    close_within_budget(db);
}

TEST(keeping_100_commits_stops_the_file_growing_over_100000)
{
    uint64_t early = 0, late = 0;
    bough_branch_settings settings = {sizeof settings, BOUGH_AUTO_COMMIT, 100};
    bough_db *db = open_store(OPTIONS(.durability = BOUGH_EVENTUAL));
    fill(db, NULL, ROWS(100000));
    TRANSACT(db, NULL, bough_branch_configure(txn, &settings));
    for (uint64_t i = 0; i < 100000; i++) {
        uint64_t *most = i < 50000 ? &early : &late;
        fill(db, NULL, ROWS(1, .first = i * 7919 % 100000, .seed = i + 1));
        if (stats_of(db).file_pages > *most)
            *most = stats_of(db).file_pages;
    }
    EXPECT_AT_MOST(late, early + early / 50);
    close_store(db);
}
