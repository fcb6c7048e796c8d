/* Superblocks that say something unusual under a right checksum. */
#include "pager/superblock.h"

#include "pager/base/crc32c.h"
#include "support.h"

/* From docs/format.md. */
enum {
    CHECKSUM = 8,
    VERSION = 12,
    COMPATIBLE = 16,
    INCOMPATIBLE = 20,
    EPOCH_FIELD = 40,
    PAGE_COUNT_FIELD = 48
};

static uint32_t read_word(int copy, size_t offset)
{
    uint8_t word[4];
    read_bytes(STORE, copy * PAGE_BYTES + offset, word, sizeof word);
    return load32(word);
}

static void forge_word(int copy, size_t offset, uint32_t value)
{
    uint8_t page[PAGE_BYTES];
    read_bytes(STORE, copy * PAGE_BYTES, page, sizeof page);
    store32(page + offset, value);
    store32(page + CHECKSUM, crc32c(0, page + VERSION, PAGE_BYTES - VERSION));
    write_bytes(STORE, copy * PAGE_BYTES, page, sizeof page);
}

static void forge_both(size_t offset, uint32_t value)
{
    forge_word(0, offset, value);
    forge_word(1, offset, value);
}

static void make_store(void)
{
    bough_db *db = open_store(NULL);
    commit(db, NULL, "k=1");
    edit(db, NULL, "k=2");
    close_store(db);
}

/* In either copy, since an upgrade may have been cut between the two. */
TEST_EACH(a_newer_version_or_an_unknown_incompatible_feature_is_refused_untouched, 4)
{
    bough_db *db;
    make_store();
    forge_word(_i % 2, _i < 2 ? VERSION : INCOMPATIBLE, 3);
    uint64_t before = file_digest(STORE);
    FAILS(BOUGH_INCOMPATIBLE, bough_open(STORE, NULL, &db));
    EXPECT_MESSAGE(_i < 2 ? "version" : "feature");
    FAILS(BOUGH_INCOMPATIBLE, bough_open(STORE, OPTIONS(.flags = BOUGH_READ_ONLY), &db));
    EXPECT(file_digest(STORE) == before);
}

TEST(an_unknown_compatible_feature_is_kept)
{
    make_store();
    forge_both(COMPATIBLE, 0x80);
    bough_db *db = open_store(NULL);
    edit(db, NULL, "j=1");
    EXPECT_STATE(db, NULL, "j=1 k=2");
    close_store(db);
    EXPECT_EQUAL(read_word(0, COMPATIBLE), 0x80);
}

static int write_and_read_back(void)
{
    bough_db *db;
    bough_txn *txn = NULL;
    bough_bucket *bucket;
    bough_slice value;
    int code = bough_open(STORE, OPTIONS(.max_file_bytes = MIB), &db);
    if (code)
        return code;
    if (!(code = bough_txn_begin(db, NULL, BOUGH_WRITE, &txn)) &&
        !(code = bough_bucket_open(txn, "b", 0, &bucket)) &&
        !(code = bough_get(bucket, text("k"), &value))) {
        EXPECT_TEXT(string_of(&value), "2");
        code = put_rows(bucket, ROWS(100));
    }
    if (code == BOUGH_OK)
        code = bough_commit_create(txn, NULL, 0, NULL);
    if (code == BOUGH_OK)
        code = bough_txn_commit(txn);
    else
        bough_txn_abort(txn);
    bough_close(db);
    return code;
}

TEST(no_value_in_any_field_crashes_the_library_or_yields_wrong_data)
{
    static const uint32_t values[] = {0, 1, 3, 0x7fffffff, UINT32_MAX};
    int refused = 0;
    make_store();
    copy_file(STORE, "original");
    for (size_t offset = 40; offset < 176; offset += 4) {
        for (int i = 0; i < COUNT_OF(values); i++) {
            copy_file("original", STORE);
            forge_both(offset, values[i]);
            refused += write_and_read_back() == BOUGH_CORRUPT;
        }
    }
    EXPECT_AT_LEAST(refused, 80);
}

/* A birth past 48 bits would be cut short in a reference, and look like damage after a flush. */
TEST_EACH(the_last_epochs_give_a_full_store_and_one_beyond_is_refused, 5)
{
    bough_db *db;
    bough_txn *txn;
    make_store();
    forge_both(EPOCH_FIELD, UINT32_MAX - _i);
    forge_both(EPOCH_FIELD + 4, 0xffff);
    const int code = bough_open(STORE, OPTIONS(.cache_bytes = 256 * KIB), &db);
    FAILS(_i == 0 ? BOUGH_CORRUPT : BOUGH_OK, code);
    if (code)
        return;
    for (int committed = 0; committed < _i; committed++) {
        txn = begin_write(db, NULL);
        OK(put_rows(create_bucket(txn, "rows"), ROWS(5000, .seed = committed)));
        expect_rows(open_bucket(txn, "rows"), ROWS(5000, .seed = committed));
        if (bough_txn_commit(txn) != BOUGH_OK)
            break;
    }
    txn = begin_write(db, NULL);
    apply(txn, "k=3");
    FAILS(BOUGH_FULL, bough_txn_commit(txn));
    EXPECT_MESSAGE("epochs");
    close_store(db);
}

/* The pages that a forged count skips belong to nothing, so all new ones lie beyond them. */
TEST_EACH(offsets_past_4_gib_and_past_1_tib_work, 2)
{
    uint8_t pages[2 * PAGE_BYTES];
    const uint64_t start = _i ? 1024 * GIB : 4 * GIB;
    OK(bough_close(open_store(NULL)));
    forge_both(PAGE_COUNT_FIELD, start / PAGE_BYTES - 8);
    read_bytes(STORE, 0, pages, sizeof pages);
    disk *d = disk_create();
    disk_poke(d, 0, pages, sizeof pages);
    disk_set_size(d, start - 8 * PAGE_BYTES);
    EXPECT(_i || truncate(STORE, disk_size(d)) == 0);

    const bough_options *options = OPTIONS(.io = _i ? disk_io(d) : NULL);
    bough_db *db = open_store(options);
    for (int round = 0; round < 4; round++)
        fill(db, NULL, ROWS(round == 3 ? 5 : 1000, .first = 1000 * round));
    bough_db *reader = open_store(OPTIONS(.io = _i ? disk_io(d) : NULL, .flags = BOUGH_READ_ONLY));
    expect_filled(reader, NULL, ROWS(3005));
    OK(bough_close(reader));
    db = reopen_store(db, options);
    expect_filled(db, NULL, ROWS(3005));
    OK(bough_close(db));
    EXPECT_AT_LEAST(_i ? disk_size(d) : file_size(STORE), start + 200000);
    disk_destroy(d);
}
