/* Order, splits and merges, and how full they leave the pages. */
#include "support.h"

static bough_db *open_quick(void)
{
    return open_store(OPTIONS(.durability = BOUGH_EVENTUAL));
}

typedef struct {
    size_t size;
    uint8_t bytes[BOUGH_MAX_KEY];
} any_key;

static int compare_keys(const void *left, const void *right)
{
    const any_key *a = left, *b = right;
    int order = memcmp(a->bytes, b->bytes, a->size < b->size ? a->size : b->size);
    return order ? order : (a->size > b->size) - (a->size < b->size);
}

/* Keys that are hard on prefixes and four-byte heads: short ones of 0x00 and 0xff, one long shared
 * prefix, the greatest length, prefixes of each other, and runs broken by strangers. */
static void make_key(any_key *key, int family, uint64_t *random)
{
    static const uint8_t alphabet[] = {0x00, 0x01, 0x7f, 0x80, 0xff};
    uint64_t dice = next_random(random);
    size_t shared = family == 1   ? 1000
                    : family == 3 ? dice % (BOUGH_MAX_KEY + 1)
                    : family == 4 ? (dice % 50 ? 900 : 0)
                                  : 0;
    size_t tail = family == 2 ? BOUGH_MAX_KEY : family == 3 ? 0 : (dice >> 32) % 9;
    memset(key->bytes, family == 3 ? 0 : 0x7f, shared);
    for (size_t i = 0; i < tail; i++)
        key->bytes[shared + i] = alphabet[next_random(random) % sizeof alphabet];
    key->size = shared + tail;
}

static bough_slice slice_of(const any_key *key)
{
    return (bough_slice){key->bytes, key->size};
}

/* The bucket holds every `step`th of the sorted keys, and a seek to any of them finds the next. */
static void expect_keys(bough_bucket *bucket, const any_key *keys, int count, int step)
{
    bough_cursor *scan, *probe;
    bough_slice key;
    OK(bough_cursor_open(bucket, &scan));
    OK(bough_cursor_open(bucket, &probe));
    for (int i = 0; i < count; i++) {
        int next = (i + step - 1) / step * step;
        FAILS(next == i ? BOUGH_OK : BOUGH_NOT_FOUND, bough_get(bucket, slice_of(&keys[i]), NULL));
        FAILS(next < count ? BOUGH_OK : BOUGH_NOT_FOUND,
              bough_cursor_seek(probe, slice_of(&keys[i]), &key, NULL));
        if (next == i)
            OK(bough_cursor_next(scan, &key, NULL));
        if (next < count)
            EXPECT(key.size == keys[next].size &&
                   (!key.size || memcmp(key.data, keys[next].bytes, key.size) == 0));
    }
    FAILS(BOUGH_NOT_FOUND, bough_cursor_next(scan, NULL, NULL));
}

TEST_EACH(awkward_keys_keep_memcmp_order_through_splits_and_merges, 10)
{
    static any_key keys[3000];
    static const char filler[3000];
    uint64_t random = _i;
    int count = 0;
    bough_db *db = open_quick();
    bough_txn *txn = begin_write(db, NULL);
    bough_bucket *bucket = create_bucket(txn, "b");
    for (int i = 0; i < COUNT_OF(keys); i++) {
        make_key(&keys[count], _i / 2, &random);
        bough_slice value = {filler, next_random(&random) % (_i % 2 ? sizeof filler : 4)};
        int code = bough_put(bucket, slice_of(&keys[count]), value, BOUGH_NO_OVERWRITE);
        EXPECT(code == BOUGH_OK || code == BOUGH_EXISTS);
        count += code == BOUGH_OK;
    }
    qsort(keys, count, sizeof keys[0], compare_keys);
    for (int step = 1; step < 300; step *= 4) {
        expect_keys(bucket, keys, count, step);
        OK(bough_txn_commit(txn));
        close_store(db);
        db = open_quick();
        txn = begin_write(db, NULL);
        bucket = open_bucket(txn, "b");
        for (int turn = 0; turn < count; turn++) {
            int i = turn * 3001 % count;
            if (i % step == 0 && i % (4 * step) != 0)
                OK(bough_delete(bucket, slice_of(&keys[i])));
        }
    }
    OK(bough_txn_commit(txn));
    close_store(db);
}

static int64_t bytes_per_entry(bough_db *db, uint64_t entries)
{
    return used_pages(db) * BOUGH_PAGE_SIZE / entries;
}

/* An entry is a key of 16 bytes and a value of 100. */
TEST_EACH(ascending_inserts_leave_full_pages_in_one_transaction_or_many, 2)
{
    uint64_t batch = _i ? 20 : 20000;
    bough_db *db = open_quick();
    for (uint64_t first = 0; first < 20000; first += batch)
        fill(db, NULL, ROWS(batch, .first = first));
    EXPECT_AT_MOST(bytes_per_entry(db, 20000), 120);
    expect_filled(db, NULL, ROWS(20000));
    close_store(db);
}

TEST(scattered_inserts_leave_pages_three_quarters_full)
{
    uint64_t random = 1;
    char value[100] = {0};
    bough_db *db = open_quick();
    bough_txn *txn = begin_write(db, NULL);
    bough_bucket *bucket = create_bucket(txn, "b");
    for (int i = 0; i < 20000; i++)
        OK(bough_put(bucket, key_of(next_random(&random) >> 34), (bough_slice){value, 100}, 0));
    OK(bough_txn_commit(txn));
    EXPECT_AT_MOST(bytes_per_entry(db, 20000), 116 * 4 / 3);
    close_store(db);
}

TEST(descending_inserts_leave_pages_at_least_half_full)
{
    bough_db *db = open_quick();
    bough_txn *txn = begin_write(db, NULL);
    for (int i = 9999; i >= 0; i--)
        OK(put_rows(create_bucket(txn, "b"), ROWS(1, .first = i)));
    OK(bough_txn_commit(txn));
    EXPECT_AT_MOST(bytes_per_entry(db, 10000), 2 * 120);
    expect_filled(db, NULL, ROWS(10000));
    close_store(db);
}

TEST(a_common_prefix_is_stored_once_a_page)
{
    bough_db *db = open_quick();
    bough_txn *txn = begin_write(db, NULL);
    for (int i = 0; i < 20000; i++)
        apply(txn, format("%0200d=v", i));
    OK(bough_txn_commit(txn));
    EXPECT_AT_MOST(bytes_per_entry(db, 20000), 20);
    close_store(db);
}

static uint64_t pages_for_one_get(bough_db **db, bough_slice key)
{
    *db = reopen_store(*db, NULL);
    bough_txn *txn = begin_read(*db, NULL);
    bough_bucket *bucket = open_bucket(txn, "b");
    uint64_t before = stats_of(*db).pages_read;
    OK(bough_get(bucket, key, NULL));
    bough_txn_abort(txn);
    return stats_of(*db).pages_read - before;
}

TEST(short_separators_keep_a_tree_of_long_keys_shallow)
{
    bough_db *db = open_quick();
    bough_txn *txn = begin_write(db, NULL);
    for (int i = 0; i < 4000; i++)
        apply(txn, format("%04d%01000d=v", i, 0));
    OK(bough_txn_commit(txn));
    EXPECT_WITHIN(pages_for_one_get(&db, text(format("2000%01000d", 0))), 2, 3);
    close_store(db);
}

TEST(deletes_merge_thin_nodes_and_collapse_the_root)
{
    bough_db *db = open_quick();
    fill(db, NULL, ROWS(20000));
    EXPECT_EQUAL(pages_for_one_get(&db, key_of(0)), 3);
    for (int i = 1; i < 20; i++)
        erase(db, NULL, ROWS(1000, .first = i, .step = 20, .shuffled = true));
    EXPECT_AT_MOST(bytes_per_entry(db, 1000), 4 * 120);
    expect_filled(db, NULL, ROWS(1000, .step = 20));
    erase(db, NULL, ROWS(997, .first = 60, .step = 20));
    EXPECT_EQUAL(pages_for_one_get(&db, key_of(0)), 1);
    close_store(db);
}

TEST(rebalancing_leaves_alone_the_siblings_that_old_commits_share)
{
    bough_db *db = open_quick();
    fill(db, NULL, ROWS(8192));
    for (int step = 1; step < 8192; step *= 2) {
        commit(db, NULL, "");
        erase(db, NULL, ROWS(4096 / step, .first = step, .step = 2 * step, .shuffled = true));
    }
    fill(db, NULL, ROWS(8192, .seed = 1, .shuffled = true));
    for (int id = 1, step = 1; step < 8192; id++, step *= 2)
        expect_filled(db, format("%d", id), ROWS(8192 / step, .step = step));
    close_store(db);
}

TEST(a_large_value_takes_little_more_than_its_size)
{
    bough_db *db = open_quick();
    fill(db, NULL, ROWS(1, .size = 8 * MIB));
    EXPECT_AT_MOST(bytes_per_entry(db, 1), 8 * MIB * 102 / 100);
    close_store(db);
}

/* Neighbours differ only at their ends, so that an interior node holds a few separators at most. */
static bough_slice long_key(int number)
{
    return text(format("%04d%01015d%d", number / 9, 0, number % 9));
}

TEST_EACH(a_deep_tree_of_narrow_nodes_empties_from_either_end_or_at_random, 3)
{
    enum { KEYS = 2100 };
    bough_db *db = open_quick();
    bough_txn *txn = begin_write(db, NULL);
    for (int i = 0; i < KEYS; i++)
        OK(bough_put(create_bucket(txn, "b"), long_key(i), text(format("%0900d", i)), 0));
    OK(bough_txn_commit(txn));
    EXPECT_AT_LEAST(pages_for_one_get(&db, long_key(0)), 4);
    for (int done = 0; done < KEYS;) {
        txn = begin_write(db, NULL);
        for (int end = done + 300; done < end; done++) {
            int number = _i == 0 ? done : _i == 1 ? KEYS - 1 - done : done * 611 % KEYS;
            OK(bough_delete(open_bucket(txn, "b"), long_key(number)));
        }
        OK(bough_txn_commit(txn));
        expect_sound(STORE, NULL);
    }
    EXPECT_STATE(db, NULL, "b/");
    close_store(db);
}
