/* What a salvage keeps of packed history. */
#include "../format/primitives.h"
#include "salvage_compare.h"

enum { KEYS = 20, VERSIONS = 330, TEXT_BYTES = 3000 };

static void change_text(bough_txn *txn, int version)
{
    char value[TEXT_BYTES];
    /* Every eighth has little in common with the one before. */
    pattern_fill(value, sizeof value, version / 80, 0);
    pattern_fill(value + version, 300, version, 0);
    OK(bough_put(create_bucket(txn, "text"), text("t"), (bough_slice){value, sizeof value}, 0));
}

/* One long chain with runs, deltas and payloads, a tag in it, and merged branches that it carries.
 * The key "still" never changes. */
static bough_db *make_history(void)
{
    bough_db *db = open_store(OPTIONS(.format = 2, .log_bytes = 64 * KIB));
    fill(db, NULL, ROWS(KEYS, .size = 30));
    commit(db, NULL, "c/still=1");
    for (int i = 1; i < VERSIONS; i++) {
        bough_txn *txn = begin_write(db, NULL);
        OK(put_rows(create_bucket(txn, "b"),
                    ROWS(1, .first = i * 7 % KEYS, .size = 30, .seed = i)));
        if (i % 10 == 0)
            change_text(txn, i);
        OK(bough_commit_create(txn, i % 3 ? NULL : format("version %d", i), 0, NULL));
        if (i == 40)
            OK(bough_tag_create(txn, "early", NULL));
        OK(bough_txn_commit(txn));
        if (i % 100 != 50)
            continue;
        create_branch(db, "side", NULL);
        commit(db, "side", format("side%d/k=1", i));
        commit(db, "side", format("side%d/k=2", i));
        commit(db, NULL, format("c/ours=%d", i));
        TRANSACT(db, NULL, bough_merge(txn, "side", NULL, NULL));
        TRANSACT(db, NULL, bough_branch_delete(txn, "side"));
    }
    return db;
}

static unsigned saved_format(void)
{
    uint8_t versions[2];
    read_bytes(SAVED, 12, &versions[0], 1);
    read_bytes(SAVED, PAGE + 12, &versions[1], 1);
    EXPECT_EQUAL(versions[0], versions[1]);
    return versions[0];
}

static void restore(void)
{
    unlink(DAMAGED);
    copy_file(STORE, DAMAGED);
}

static bool keeps_still(const char *rev)
{
    bough_db *db = open_to_read(SAVED);
    bough_txn *txn = begin_read(db, rev);
    bough_bucket *bucket;
    bough_slice value;
    const bool keeps = bough_bucket_open(txn, "c", 0, &bucket) == BOUGH_OK &&
                       bough_get(bucket, text("still"), &value) == BOUGH_OK;
    bough_txn_abort(txn);
    OK(bough_close(db));
    return keeps;
}

TEST_EACH(packed_history_comes_through_whole_and_no_larger, 2)
{
    bough_db *db = make_history();
    if (_i == 1)
        TRANSACT(db, NULL, bough_prune(txn, 200, 0, NULL));
    const uint64_t used = used_pages(db);
    close_and_copy(db);
    OK(try_salvage(OPTIONS(.cache_bytes = 256 * KIB)));
    EXPECT_EQUAL(loss_count, 0);
    EXPECT_EQUAL(saved_format(), 2);
    expect_same(STORE);
    OK(bough_open(SAVED, NULL, &db));
    EXPECT_AT_MOST(used_pages(db), used + 2);
    OK(bough_close(db));

    /* Without superblocks, old leaves past the end of the store would go to lost+found. */
    uint8_t page_count;
    read_bytes(DAMAGED, 48, &page_count, 1);
    EXPECT(truncate(DAMAGED, (off_t)page_count * PAGE) == 0);
    corrupt_page(0);
    corrupt_page(1);
    OK(try_salvage(NULL));
    EXPECT_EQUAL(loss_count, 1);
    EXPECT_EQUAL(saved_format(), 2);
    expect_same(STORE);
}

TEST(without_superblocks_format_1_stays_format_1)
{
    bough_db *db = open_store(OPTIONS(.format = 1));
    commit(db, NULL, "k=1");
    commit(db, NULL, "k=2");
    OK(bough_checkpoint(db));
    close_and_copy(db);
    corrupt_page(0);
    corrupt_page(1);
    OK(try_salvage(OPTIONS(.format = 2)));
    EXPECT_EQUAL(saved_format(), 1);
    expect_same(STORE);
}

/* As the first step of an upgrade does. */
static void raise_format(void)
{
    for (int page = 0; page < 2; page++) {
        uint8_t bytes[PAGE];
        read_bytes(STORE, page * PAGE, bytes, PAGE);
        bytes[12] = 2;
        const uint32_t checksum = castagnoli(0, bytes + 12, PAGE - 12);
        for (int i = 0; i < 4; i++)
            bytes[8 + i] = checksum >> 8 * i;
        write_bytes(STORE, page * PAGE, bytes, PAGE);
    }
}

TEST(rows_of_both_forms_come_through)
{
    for (int half = 0; half < 2; half++) {
        bough_db *db = open_store(OPTIONS(.format = 1));
        for (int i = 0; i < 6; i++)
            commit(db, NULL, format("k%d=%d", i % 2, 10 * half + i));
        OK(bough_compact(db, 0, NULL, NULL, NULL));
        close_store(db);
        raise_format();
    }
    restore();
    for (int lost = 0; lost < 2; lost++) {
        corrupt_page(lost);
        OK(try_salvage(NULL));
        EXPECT_EQUAL(loss_count, lost);
        EXPECT_EQUAL(saved_format(), 2);
        expect_same(STORE);
    }
}

/* Keys that share more than a name's length give the undo's rows long keys too. */
TEST_EACH(a_bad_leaf_of_a_long_undo_loses_only_the_keys_in_its_range, 2)
{
    enum { COUNT = 200 };
    int ranges = 0;
    bough_db *db = open_store(OPTIONS(.format = 2));
    for (int version = 0; version < 3; version++) {
        bough_txn *txn = begin_write(db, NULL);
        for (int i = 0; i < COUNT; i += version == 2 ? COUNT : 1 + version)
            OK(bough_put(create_bucket(txn, "b"), text(format("%0*d", _i ? 300 : 4, i)),
                         text(format("%0200d", version)), 0));
        OK(bough_commit_create(txn, NULL, 0, NULL));
        OK(bough_txn_commit(txn));
    }
    OK(bough_checkpoint(db));
    close_and_copy(db);
    OK(try_salvage(NULL));
    expect_same(STORE);
    for (uint64_t page = 2; pages[page].bucket && ranges < 3; page++) {
        if (pages[page].kind != BOUGH_PAGE_CATALOG)
            continue;
        restore();
        corrupt_page(page);
        OK(try_salvage(NULL));
        const uint64_t missing = expect_losses_reported(STORE).missing;
        if (loss_count != 1 || !find_loss("a packed commit's keys are lost"))
            continue;
        ranges++;
        EXPECT(losses[0].commit == 1 && losses[0].bounded[0] && losses[0].bounded[1]);
        EXPECT(missing > 0 && missing < COUNT / 4);
    }
    EXPECT_EQUAL(ranges, 3);
}

static int same_bytes(void *context, void *buffer, size_t size)
{
    memset(buffer, 7, size);
    return 0;
}

/* Two leaves of them are lost. Every stand-in needs a uid of its own, and each undo must find its
 * commit. */
TEST(commits_that_lose_their_rows_keep_their_data)
{
    const bough_clock clock = {.random = same_bytes};
    int leaves = 0;
    bough_db *db = make_history();
    OK(bough_checkpoint(db));
    close_and_copy(db);
    for (uint64_t page = 2; pages[page].bucket && leaves < 2; page++) {
        if (pages[page].kind != BOUGH_PAGE_CATALOG)
            continue;
        uint8_t sound[PAGE];
        read_bytes(DAMAGED, page * PAGE, sound, PAGE);
        const int before = leaves ? loss_count : 0;
        corrupt_page(page);
        OK(try_salvage(OPTIONS(.clock = &clock)));
        if (find_loss("keeps its data") && loss_count > before + 40 && !find_loss("older packed"))
            leaves++;
        else
            write_bytes(DAMAGED, page * PAGE, sound, PAGE);
    }
    EXPECT_EQUAL(leaves, 2);
    EXPECT_EQUAL(expect_losses_reported(STORE).missing, 0);
}

TEST(a_bad_page_of_packed_history_loses_only_keys_that_changed)
{
    int harmless = 0, single_keys = 0, stills_lost = 0;
    bough_db *db = make_history();
    OK(bough_checkpoint(db));
    close_and_copy(db);
    commit_stride = 11;
    for (uint64_t page = 2; pages[page].bucket; page++) {
        if (pages[page].kind != BOUGH_PAGE_CATALOG)
            continue;
        restore();
        corrupt_page(page);
        OK(try_salvage(OPTIONS(.cache_bytes = 256 * KIB)));
        const comparison found = expect_losses_reported(STORE);
        EXPECT(pages[page].level == 0 || found.missing == 0);
        harmless += found.missing == 0;
        single_keys += find_loss("a packed commit's value is lost") != NULL;
        stills_lost += !keeps_still("1");
    }
    EXPECT_AT_LEAST(harmless, 5);
    EXPECT_AT_LEAST(single_keys, 8);
    /* Two directories have it, and one leaf has both undos and their index. */
    EXPECT_AT_MOST(stills_lost, 3);
}

TEST(a_value_that_an_anchor_loses_takes_its_deltas_with_it)
{
    close_and_copy(make_history());
    corrupt_page(find_page(BOUGH_PAGE_OVERFLOW, 0, "text", false, 0));
    OK(try_salvage(NULL));
    EXPECT(find_loss("a packed commit's value is lost") && find_loss("are read through commit"));
    /* Only back to the last value that was no delta. */
    const uint64_t missing = expect_losses_reported(STORE).missing;
    EXPECT(missing > 10 && missing < 100);
}
