/* Damage that could make old or made-up data look current: pages that read only now and then,
 * writes that were lost, and a checkpoint that has to be inferred. */
#include "salvage_compare.h"

typedef struct {
    uint64_t page;
    int reads_left; /* that succeed */
} failing_page;

static int fail_after_reads(void *context, disk_call call, uint64_t offset, size_t size)
{
    failing_page *f = context;
    return f->page * PAGE - offset < size && f->reads_left-- <= 0 ? EIO : 0;
}

/* The value is larger than the cache, so its pages are read each time that it is. */
TEST_EACH(a_value_that_stops_reading_half_way_is_never_taken_for_whole, 2)
{
    bough_db *db = open_store(NULL);
    fill(db, NULL, ROWS(1, .size = MIB));
    fill(db, NULL, ROWS(200, .first = 1));
    close_and_copy(db);
    if (_i)
        corrupt_page(find_page(BOUGH_PAGE_INTERIOR, 1, "b", true, 0));
    disk *d = disk_with_damaged_store();
    int torn = 0;
    for (int reads = 0; reads < 5; reads++) {
        failing_page f = {find_page(BOUGH_PAGE_OVERFLOW, 0, "b", true, 100), reads};
        disk_watch(d, fail_after_reads, &f);
        OK(try_salvage(OPTIONS(.io = disk_io(d), .cache_bytes = 256 * KIB)));
        expect_losses_reported(STORE);
        db = open_to_read(SAVED);
        bough_txn *txn = begin_read(db, NULL);
        bough_bucket *whole = open_bucket(txn, _i ? "lost+found/b" : "b");
        if (count_of(whole) == 201)
            expect_rows(whole, ROWS(1, .size = MIB));
        else
            torn += count_of(open_bucket(txn, "lost+found/partial/b"));
        bough_txn_abort(txn);
        OK(bough_close(db));
    }
    EXPECT_WITHIN(torn, 1, 4);
    disk_destroy(d);
}

enum { IMAGES = 12 };

/* A checkpoint for each image, and STORE as the last. Its end moves both ways. */
static uint64_t make_images(void)
{
    bough_db *db = open_store(OPTIONS(.durability = BOUGH_STRICT));
    for (int i = 0; i < IMAGES; i++) {
        if (i == 1)
            fill(db, NULL, ROWS(150));
        else if (i == 4)
            erase(db, NULL, ROWS(150));
        else if (i == 6)
            commit(db, NULL, "k=committed");
        else
            edit(db, NULL, format("k=%d other/k=%d", i / 2, i));
        copy_file(STORE, format("image-%d", i));
    }
    close_store(db);
    return list_pages(STORE);
}

static void restore(void)
{
    unlink(DAMAGED);
    copy_file(STORE, DAMAGED);
}

TEST(no_lost_write_brings_an_old_value_back)
{
    const uint64_t count = make_images();
    int swaps = 0;
    for (uint64_t page = 2; page < count; page++) {
        uint8_t old[PAGE], tried[PAGE];
        read_bytes(STORE, page * PAGE, tried, PAGE);
        for (int i = IMAGES - 1; i >= 0 && pages[page].kind < BOUGH_PAGE_FREE; i--) {
            if (file_size(format("image-%d", i)) <= page * PAGE)
                continue;
            read_bytes(format("image-%d", i), page * PAGE, old, PAGE);
            if (memcmp(old, tried, PAGE) == 0)
                continue;
            restore();
            write_bytes(DAMAGED, page * PAGE, memcpy(tried, old, PAGE), PAGE);
            OK(try_salvage(OPTIONS(.cache_bytes = 256 * KIB)));
            expect_losses_reported(STORE);
            swaps++;
        }
    }
    EXPECT_AT_LEAST(swaps, 10);
}

/* Leaves in `old` the page of the names as it was at "k=old", one checkpoint before the edits. */
static void outdate_names(uint8_t old[PAGE], const char *edits)
{
    bough_db *db = open_store(OPTIONS(.durability = BOUGH_STRICT));
    edit(db, NULL, "k=old");
    close_and_copy(db);
    read_bytes(DAMAGED, catalog_page(1) * PAGE, old, PAGE);
    db = open_store(NULL);
    edit(db, NULL, edits);
    close_and_copy(db);
}

/* The page of the names holds what it did one checkpoint ago; or it is bad, and a leaf's does. */
TEST_EACH(an_older_copy_of_the_names_is_not_taken_for_the_current_one, 2)
{
    uint8_t old[PAGE];
    outdate_names(old, "k=new other/k=lost");
    const uint64_t names = catalog_page(1);
    corrupt_page(names);
    write_bytes(DAMAGED, (_i ? find_page(BOUGH_PAGE_LEAF, 0, "other", true, 0) : names) * PAGE, old,
                PAGE);
    bough_db *db = salvage_and_open();
    EXPECT_STATE(db, NULL,
                 _i ? "lost+found/b/k=new" : "lost+found/b/k=new lost+found/other/k=lost");
    OK(bough_close(db));
}

TEST(many_names_are_all_found_under_their_bad_root)
{
    bough_db *db = open_store(NULL);
    commit(db, NULL, "k=1");
    for (int i = 0; i < 40; i++)
        TRANSACT(db, NULL, bough_tag_create(txn, format("%c%0250d", 'A' + i % 26, i), NULL));
    edit(db, NULL, "k=2");
    close_and_copy(db);
    corrupt_page(find_page(BOUGH_PAGE_CATALOG, 1, NULL, false, 0));
    OK(try_salvage(NULL));
    EXPECT(find_loss("branches and tags may be lost"));
    expect_same(STORE);
}

static void corrupt_superblocks(void)
{
    corrupt_page(0);
    corrupt_page(1);
}

/* A device keeps the pages that the store's end has moved back over, and no list names them. */
TEST(without_superblocks_old_names_past_the_end_do_not_stand_in_for_lost_ones)
{
    uint8_t old[PAGE];
    outdate_names(old, "k=new");
    corrupt_page(catalog_page(1));
    write_bytes(DAMAGED, file_size(DAMAGED), old, PAGE);
    corrupt_superblocks();
    OK(try_salvage(NULL));
    expect_losses_reported(STORE);
}

TEST(the_log_of_a_checkpoint_that_may_not_be_the_last_goes_to_lost_and_found_too)
{
    bough_db *db = open_store(NULL);
    start_log(db);
    OK(bough_checkpoint(db));
    commit(db, NULL, "j=1");
    edit(db, NULL, "k=old");
    bough_txn *txn = begin_write(db, NULL);
    apply(txn, "k=new");
    OK(bough_branch_configure(txn, &(bough_branch_settings){sizeof(bough_branch_settings), 0, 9}));
    OK(bough_txn_commit(txn));
    EXPECT_EQUAL(stats_of(db).log_pages_used, 0);
    copy_file(STORE, DAMAGED);
    close_store(db);
    list_pages(DAMAGED);
    corrupt_page(find_page(BOUGH_PAGE_FREE_LIST, 0, NULL, false, 0));
    corrupt_superblocks();
    db = salvage_and_open();
    expect_losses_reported(STORE);
    EXPECT_STATE(db, "main~0", "j=1 k=0");
    EXPECT_STATE(db, NULL, "lost+found/b/j=1 lost+found/b/k=new");
    OK(bough_close(db));
}

/* Only the superblock knew that id 1 had been given out. */
TEST(without_superblocks_no_tag_in_the_log_lands_on_another_commit)
{
    bough_db *db = open_store(NULL);
    start_log(db);
    create_branch(db, "gone", NULL);
    commit(db, "gone", "k=gone");
    TRANSACT(db, NULL, bough_branch_delete(txn, "gone"));
    OK(bough_checkpoint(db));
    commit(db, NULL, "k=tagged");
    commit(db, NULL, "k=later");
    TRANSACT(db, NULL, bough_tag_create(txn, "v1", "main~1"));
    EXPECT_EQUAL(stats_of(db).log_pages_used, 3);
    copy_file(STORE, DAMAGED);
    close_store(db);
    corrupt_superblocks();
    db = salvage_and_open();
    EXPECT_STATE(db, "main~1", "k=tagged");
    bough_txn *txn;
    FAILS(BOUGH_NOT_FOUND, bough_txn_begin(db, "v1", 0, &txn));
    EXPECT(find_loss("commit 2") && find_loss("may now have lower ids"));
    OK(bough_close(db));
}
