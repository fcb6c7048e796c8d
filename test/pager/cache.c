/* What the cache saves, in reads and in allocations. */
#include "support.h"

static disk *d;

/* Some 1,200 pages, none of them in the cache. */
static bough_db *open_cold(const bough_options *options)
{
    d = disk_create();
    bough_db *db = open_on(d, NULL);
    fill(db, NULL, ROWS(40000));
    OK(bough_close(db));
    db = open_on(d, options);
    disk_reset_counts(d);
    return db;
}

static uint64_t pages_to_get(bough_db *db, rows which)
{
    uint64_t before = stats_of(db).pages_read;
    bough_txn *txn = begin_read(db, NULL);
    expect_rows(open_bucket(txn, "b"), which);
    bough_txn_abort(txn);
    return stats_of(db).pages_read - before;
}

static void scan(bough_db *db)
{
    bough_cursor *cursor;
    bough_slice value;
    bough_txn *txn = begin_read(db, NULL);
    OK(bough_cursor_open(open_bucket(txn, "b"), &cursor));
    for (int i = 0; i < 40000; i++)
        OK(bough_cursor_next(cursor, NULL, &value));
    bough_txn_abort(txn);
}

TEST(a_page_that_fits_the_cache_is_read_once)
{
    bough_db *db = open_cold(OPTIONS(.cache_bytes = 8 * MIB));
    EXPECT_AT_MOST(pages_to_get(db, ROWS(40000, .shuffled = true)), stats_of(db).file_pages);
    EXPECT_EQUAL(pages_to_get(db, ROWS(40000, .shuffled = true)), 0);
    close_with_disk(db, d);
}

TEST(a_miss_costs_one_page_while_the_interior_fits)
{
    bough_db *db = open_cold(OPTIONS(.cache_bytes = 256 * KIB));
    EXPECT_AT_MOST(pages_to_get(db, ROWS(5000, .step = 8, .shuffled = true)), 5300);
    close_with_disk(db, d);
}

TEST(a_scan_reads_ahead)
{
    bough_db *db = open_cold(OPTIONS(.cache_bytes = 2 * MIB));
    scan(db);
    EXPECT_AT_MOST(disk_count(d).bytes_read, disk_size(d) * 11 / 10);
    EXPECT_AT_MOST(disk_count(d).reads, stats_of(db).file_pages / 4);
    close_with_disk(db, d);
}

TEST(a_scan_does_not_evict_the_hot_set)
{
    const rows hot = ROWS(60, .step = 600);
    bough_db *db = open_cold(OPTIONS(.cache_bytes = MIB));
    for (int i = 0; i < 3; i++)
        pages_to_get(db, hot);
    scan(db);
    EXPECT_AT_MOST(pages_to_get(db, hot), 6);
    close_with_disk(db, d);
}

TEST(adjacent_pages_are_written_and_read_in_one_call)
{
    d = disk_create();
    bough_db *db = open_on(d, NULL);
    fill(db, NULL, ROWS(1, .size = 4 * MIB));
    EXPECT_AT_MOST(disk_count(d).writes, 1024 / 8);
    OK(bough_close(db));
    db = open_on(d, NULL);
    disk_reset_counts(d);
    pages_to_get(db, ROWS(1, .size = 4 * MIB));
    EXPECT_AT_MOST(disk_count(d).reads, 1024 / 8);
    close_with_disk(db, d);
}

TEST(warm_gets_and_scans_allocate_nothing_for_each_entry)
{
    counting_allocator memory;
    counting_allocator_init(&memory);
    bough_db *db = open_cold(OPTIONS(.cache_bytes = 16 * MIB, .allocator = &memory.table));
    pages_to_get(db, ROWS(40000));
    memory.calls = 0;
    pages_to_get(db, ROWS(40000, .shuffled = true));
    scan(db);
    EXPECT_AT_MOST(memory.calls, 16);
    close_with_disk(db, d);
}

TEST(a_bulk_load_allocates_far_less_than_once_an_entry)
{
    counting_allocator memory;
    counting_allocator_init(&memory);
    bough_db *db = open_store(OPTIONS(.allocator = &memory.table));
    fill(db, NULL, ROWS(40000, .shuffled = true));
    EXPECT_AT_MOST(memory.calls, 40000 / 20);
    close_store(db);
}

TEST(a_reused_page_number_never_hits_an_old_frame)
{
    d = disk_create();
    bough_db *writer = open_on(d, OPTIONS(.durability = BOUGH_STRICT));
    bough_db *reader = open_on(d, OPTIONS(.flags = BOUGH_READ_ONLY));
    for (int round = 0; round < 30; round++) {
        fill(writer, NULL, ROWS(200, .seed = round));
        expect_filled(reader, NULL, ROWS(200, .seed = round));
        expect_filled(writer, NULL, ROWS(200, .seed = round));
    }
    EXPECT_AT_MOST(stats_of(writer).file_pages, 100);
    OK(bough_close(reader));
    close_with_disk(writer, d);
}
