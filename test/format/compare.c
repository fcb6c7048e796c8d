/* docs/format.md is enough to read a store: the reader that follows it agrees with the library. */
#include "listing.h"
#include "primitives.h"
#include "reader.h"
#include "versions.h"

enum { PAGE = BOUGH_PAGE_SIZE };

static void expect_agreement(bough_db *db)
{
    expect_same_listing(listing_by_reader(STORE), listing_by_library(db));
}

TEST(the_checksum_is_the_one_that_the_manual_names)
{
    EXPECT_EQUAL(castagnoli(0, (const uint8_t *)"123456789", 9), 0xe3069283);
}

TEST(a_new_store_has_its_main_branch)
{
    bough_db *db = open_store(NULL);
    expect_same_listing(listing_by_reader(STORE), strdup("main-branch main\n"));
    expect_agreement(db);
    close_store(db);
}

TEST(trees_and_values_of_every_shape_are_read)
{
    const uint64_t sizes[] = {0,    127,      128,          1984,       1985,
                              4080, 3 * 4080, 3 * 4080 + 1, 255 * 4080, 255 * 4080 + 1};
    bough_db *db = open_store(NULL);
    bough_txn *txn = begin_write(db, NULL);
    for (int i = 0; i < COUNT_OF(sizes); i++)
        OK(bough_put_stream(create_bucket(txn, "values"), key_of(i), pattern_read,
                            &(pattern_source){sizes[i], i}, 0));
    uint8_t key[BOUGH_MAX_KEY] = {0};
    for (uint64_t i = 0, seed = 1; i < 600; i++) {
        size_t size = i < 10 ? i : 1 + next_random(&seed) % sizeof key;
        pattern_fill(key + size * 9 / 10, size - size * 9 / 10, i, 0);
        OK(bough_put(create_bucket(txn, "keys"), (bough_slice){key, size}, key_of(i), 0));
        memset(key, 0, sizeof key);
    }
    static char message[BOUGH_MAX_MESSAGE + 1];
    OK(bough_commit_create(txn, memset(message, 'm', BOUGH_MAX_MESSAGE), 0, NULL));
    OK(bough_txn_commit(txn));
    expect_agreement(db);
    EXPECT_AT_LEAST(reader_tally.node_levels, 7);
    EXPECT_EQUAL(reader_tally.overflow_levels, 7);
    close_store(db);
}

/* Calls that the state does not allow fail, and leave nothing in the log. */
static void do_something(bough_txn *txn, uint64_t *seed)
{
    const char *bucket = format("b%d", (int)(next_random(seed) % 3));
    const char *name = format("n%d", (int)(next_random(seed) % 4));
    const char *tag = format("t%d", (int)(next_random(seed) % 3));
    const char *rev = (const char *[]){NULL, "main", "main~1", "n0", "0"}[next_random(seed) % 5];
    uint64_t number = next_random(seed) % 40;
    bough_slice from = key_of(number), to = key_of(number + 5);
    int code, choice = next_random(seed) % 21;
    if (choice < 7)
        code = put_rows(create_bucket(txn, bucket),
                        ROWS(choice ? 8 : 1, number, .size = choice ? 20 : 9000, .seed = *seed));
    else if (choice < 9)
        code = bough_delete(create_bucket(txn, bucket), from);
    else if (choice < 11)
        code = bough_delete_range(create_bucket(txn, bucket), &from, number % 2 ? &to : NULL, NULL);
    else if (choice == 11)
        code = number % 4 == 0 ? bough_bucket_drop(txn, bucket)
                               : bough_bucket_rename(txn, bucket, key_of(number).data);
    else if (choice < 15)
        code = bough_commit_create(txn, number % 2 ? name : NULL, BOUGH_ALLOW_EMPTY, NULL);
    else if (choice < 19)
        code = choice < 17 ? bough_branch_create(txn, name, rev) : bough_tag_create(txn, tag, rev);
    else
        code = choice == 19 ? bough_branch_delete(txn, name) : bough_tag_delete(txn, tag);
    EXPECT(code == BOUGH_OK || code == BOUGH_NOT_FOUND || code == BOUGH_EXISTS ||
           code == BOUGH_INVALID || code == BOUGH_PRUNED);
}

enum setting { PLAIN, AUTO_COMMIT, LOST_CLOCK, SETTINGS };

static void compare_while_logging(enum setting setting)
{
    uint64_t seed = setting + 1;
    bough_db *db = open_timed();
    if (setting == AUTO_COMMIT)
        configure(db, "main", BOUGH_AUTO_COMMIT, 5, 0);
    for (int step = 1; step <= 300; step++) {
        bough_txn *txn;
        if (bough_txn_begin(db, format("n%d", step % 8), BOUGH_WRITE, &txn))
            txn = begin_write(db, NULL);
        for (int i = step % 3; i >= 0; i--)
            do_something(txn, &seed);
        OK(bough_txn_commit(txn));
        test_clock.now =
            (setting == LOST_CLOCK && step % 5 == 0 ? 0 : MARCH_FIRST) + (step ^ 7) * SECOND;
        if (step % 15 == 0)
            expect_agreement(db);
        if (step % 70 == 0)
            OK(bough_checkpoint(db));
    }
    close_store(db);
    EXPECT(unlink(STORE) == 0);
}

TEST(a_live_log_of_every_operation_is_replayed)
{
    for (enum setting setting = PLAIN; setting < SETTINGS; setting++)
        compare_while_logging(setting);
    EXPECT_EQUAL(reader_tally.operations, (1 << 14) - 2);
    EXPECT(reader_tally.split_records > 0 && reader_tally.shared_blocks > 0);
}

TEST(a_chain_of_free_pages_accounts_for_the_file)
{
    bough_db *db = open_store(NULL);
    fill(db, NULL, ROWS(4000, .size = 2100));
    erase(db, NULL, ROWS(2000, .step = 2));
    fill(db, NULL, ROWS(1));
    bough_txn *reader = begin_read(db, NULL);
    for (int i = 0; i < 3; i++) {
        fill(db, NULL, ROWS(20, 1 + 100 * i, .size = 2100, .seed = 1));
        OK(bough_checkpoint(db));
    }
    expect_agreement(db);
    bough_txn_abort(reader);
    erase(db, NULL, ROWS(1000, 1, .step = 2));
    OK(bough_compact(db, 100, NULL, NULL, NULL));
    expect_agreement(db);
    EXPECT_EQUAL(reader_tally.changes, 1 << 1 | 1 << 2 | 1 << 3);
    close_store(db);
}

/* Five synced records, one to a block. Returns where the first block is. */
static uint64_t leave_live_log(void)
{
    uint8_t superblock[PAGE];
    bough_db *db = open_store(NULL);
    start_log(db);
    OK(bough_checkpoint(db));
    for (int i = 1; i <= 5; i++)
        edit(db, NULL, format("k=%d", i));
    copy_file(STORE, "live");
    close_store(db);
    copy_file("live", STORE);
    read_bytes(STORE, 0, superblock, PAGE);
    return little(superblock + 80, 8) * PAGE;
}

TEST_EACH(one_bad_superblock_or_a_torn_tail_is_passed_over, 3)
{
    uint64_t log = leave_live_log();
    flip_bit(STORE, _i < 2 ? (uint64_t)_i * PAGE + 45 : log + 4 * PAGE + 45);
    bough_db *db = open_store(OPTIONS(.flags = BOUGH_READ_ONLY));
    EXPECT_STATE(db, NULL, _i < 2 ? "k=5" : "k=4");
    expect_agreement(db);
    OK(bough_close(db));
}

TEST(both_tell_rot_from_a_torn_tail)
{
    bough_db *db;
    flip_bit(STORE, leave_live_log() + 2 * PAGE + 45);
    FAILS(BOUGH_CORRUPT, bough_open(STORE, NULL, &db));
    const char *fault = reader_list(STORE, stdout);
    EXPECT_TEXT(fault ? fault : "none", "the log has rotted");
}

TEST(both_refuse_a_record_that_is_no_later_than_the_one_before)
{
    enum { FRAGMENT = 24, PAYLOAD = FRAGMENT + 16 };
    uint8_t block[PAGE];
    bough_db *db;
    const uint64_t last = leave_live_log() + 4 * PAGE;
    read_bytes(STORE, last, block, PAGE);
    read_bytes(STORE, last - PAGE + PAYLOAD, block + PAYLOAD, 8);
    uint32_t checksum = castagnoli(castagnoli(0, block, FRAGMENT), block + FRAGMENT + 4,
                                   12 + little(block + FRAGMENT + 12, 2));
    for (int i = 0; i < 4; i++)
        block[FRAGMENT + i] = checksum >> 8 * i;
    write_bytes(STORE, last, block, PAGE);
    FAILS(BOUGH_CORRUPT, bough_open(STORE, NULL, &db));
    const char *fault = reader_list(STORE, stdout);
    EXPECT_PART(fault ? fault : "none", "ended > image.epoch");
}
