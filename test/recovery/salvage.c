/* What a salvage keeps, and what it says, for each kind of damage. */
#include "salvage_compare.h"

static uint64_t count_in(bough_db *db, const char *rev, const char *bucket)
{
    bough_txn *txn = begin_read(db, rev);
    const uint64_t count = count_of(open_bucket(txn, bucket));
    bough_txn_abort(txn);
    return count;
}

static uint64_t pages_saved(void)
{
    bough_db *db;
    OK(bough_open(SAVED, NULL, &db));
    const uint64_t used = used_pages(db);
    OK(bough_close(db));
    return used;
}

static void expect_only(bough_db *db, const char *name, rows which)
{
    bough_txn *txn = begin_read(db, NULL);
    expect_only_rows(open_bucket(txn, name), which);
    bough_txn_abort(txn);
}

TEST(an_empty_store_comes_through)
{
    close_and_copy(open_store(NULL));
    OK(try_salvage(NULL));
    EXPECT_EQUAL(loss_count, 0);
    expect_same(STORE);
}

TEST(a_sound_store_comes_through_whole_and_no_larger)
{
    const bough_branch_settings settings = {sizeof settings, BOUGH_AUTO_COMMIT, 4};
    bough_db *db = open_store(NULL);
    fill(db, NULL, ROWS(1500));
    fill(db, NULL, ROWS(2, .size = 100000));
    commit(db, NULL, "empty/");
    TRANSACT(db, NULL, bough_tag_create(txn, "first", NULL));
    edit(db, NULL, "k=uncommitted");
    create_branch(db, "fork", NULL);
    TRANSACT(db, "fork", bough_bucket_rename(txn, "b", "renamed"));
    TRANSACT(db, NULL, bough_branch_configure(txn, &settings));
    for (int i = 0; i < 12; i++)
        fill(db, NULL, ROWS(1, .first = 2 + 100 * i, .seed = 1));
    TRANSACT(db, NULL, bough_branch_rename(txn, "main", "trunk"));
    const uint64_t used = used_pages(db);
    close_and_copy(db);
    OK(try_salvage(OPTIONS(.cache_bytes = 256 * KIB)));
    EXPECT_EQUAL(loss_count, 0);
    expect_same(STORE);
    OK(bough_open(SAVED, NULL, &db));
    EXPECT_AT_MOST(used_pages(db), used + 2);
    EXPECT_EQUAL(commit(db, "fork", "k=1"), 1 + 12 + 1);
    OK(bough_close(db));
    expect_sound(SAVED, NULL);
}

TEST(a_bad_leaf_loses_just_its_keys_and_is_reported_once)
{
    bough_db *db = open_store(NULL);
    fill(db, NULL, ROWS(1000));
    commit(db, NULL, "");
    create_branch(db, "side", NULL);
    commit(db, "side", "z=1");
    close_and_copy(db);
    const uint64_t page = find_page(BOUGH_PAGE_LEAF, 0, "b", true, 5);
    uint8_t header[8];
    read_bytes(DAMAGED, page * PAGE, header, sizeof header);
    corrupt_page(page);
    db = salvage_and_open();
    EXPECT_EQUAL(loss_count, 1);
    EXPECT(losses[0].page == page && losses[0].commit == 1);
    EXPECT_TEXT(losses[0].branches, "main side");
    EXPECT_EQUAL(count_in(db, "main", "b"), 1000 - header[6]);
    EXPECT_EQUAL(expect_losses_reported(STORE).missing, 4 * header[6]);
    OK(bough_close(db));
}

TEST(what_is_left_of_a_value_goes_to_lost_and_found)
{
    static const uint8_t zeros[PAGE - 16];
    bough_slice value;
    bough_db *db = open_store(NULL);
    fill(db, NULL, ROWS(1, .size = 10 * sizeof zeros));
    edit(db, NULL, "k=1");
    close_and_copy(db);
    const uint64_t page = find_page(BOUGH_PAGE_OVERFLOW, 0, "b", true, 4);
    corrupt_page(page);
    db = salvage_and_open();
    EXPECT(loss_count == 1 && losses[0].page == page);
    EXPECT_EQUAL(expect_losses_reported(STORE).missing, 1);
    bough_txn *txn = begin_read(db, NULL);
    OK(bough_get(open_bucket(txn, "lost+found/partial/b"), key_of(0), &value));
    bough_db *original = open_to_read(STORE);
    bough_txn *before = begin_read(original, NULL);
    bough_slice whole;
    OK(bough_get(open_bucket(before, "b"), key_of(0), &whole));
    EXPECT_EQUAL(value.size, whole.size);
    int blank = 0;
    for (size_t at = 0; at < value.size; at += sizeof zeros) {
        const bool is_blank = memcmp((char *)value.data + at, zeros, sizeof zeros) == 0;
        EXPECT(is_blank || !memcmp((char *)value.data + at, (char *)whole.data + at, sizeof zeros));
        blank += is_blank;
    }
    EXPECT_EQUAL(blank, 1);
    bough_txn_abort(before);
    bough_txn_abort(txn);
    OK(bough_close(original));
    OK(bough_close(db));
}

TEST_EACH(the_leaves_under_a_bad_root_directory_or_catalog_go_to_lost_and_found, 3)
{
    bough_db *db = open_store(NULL);
    fill(db, NULL, ROWS(1200, .seed = 1));
    OK(bough_checkpoint(db));
    erase(db, NULL, ROWS(200, .first = 1000));
    fill(db, NULL, ROWS(1000));
    close_and_copy(db);
    corrupt_page(_i == 0 ? find_page(BOUGH_PAGE_INTERIOR, 1, "b", true, 0)
                         : catalog_page(_i == 1 ? 3 : 1));
    db = salvage_and_open();
    EXPECT_EQUAL(expect_losses_reported(STORE).missing, 1000);
    /* With its directory, a bucket may lose its name. */
    bough_txn *txn = begin_read(db, NULL);
    bough_bucket *found;
    if (bough_bucket_open(txn, "lost+found/b", 0, &found) == BOUGH_NOT_FOUND && _i == 1)
        found = open_bucket(txn, "lost+found/#16");
    expect_only_rows(found, ROWS(1000));
    bough_txn_abort(txn);
    OK(bough_close(db));
}

TEST_EACH(later_versions_restore_what_an_old_one_shared_with_them, 2)
{
    bough_db *db = open_store(NULL);
    fill(db, NULL, ROWS(2000));
    commit(db, NULL, "");
    OK(bough_checkpoint(db));
    copy_file(STORE, DAMAGED);
    list_pages(STORE);
    const uint64_t page = _i ? catalog_page(3) : find_page(BOUGH_PAGE_INTERIOR, 1, "b", true, 0);
    for (int i = 0; i < 4; i++) {
        create_branch(db, format("fork%d", i), NULL);
        fill(db, format("fork%d", i), ROWS(1, .first = 500 * i, .seed = 1));
    }
    commit(db, NULL, "z=1");
    const uint64_t used = used_pages(db);
    unlink(DAMAGED);
    copy_file(STORE, DAMAGED);
    close_store(db);
    corrupt_page(page);
    db = salvage_and_open();
    EXPECT_WITHIN(expect_losses_reported(STORE).missing, 1, 40);
    EXPECT_EQUAL(loss_count, 1);
    OK(bough_close(db));
    EXPECT_AT_MOST(pages_saved(), used + 15);
}

TEST(branches_outlive_the_names_and_keep_their_commits)
{
    bough_db *db = open_store(NULL);
    commit(db, NULL, "k=1");
    create_branch(db, "gone", NULL);
    const uint64_t tagged = commit(db, "gone", "k=tagged");
    TRANSACT(db, NULL, bough_tag_create(txn, "v1", "gone"));
    TRANSACT(db, NULL, bough_branch_delete(txn, "gone"));
    create_branch(db, "side", NULL);
    commit(db, "side", "k=2");
    edit(db, NULL, "k=3");
    close_and_copy(db);
    corrupt_page(catalog_page(1));
    db = salvage_and_open();
    EXPECT_STATE(db, "main", "lost+found/b/k=3");
    EXPECT_STATE(db, "main~0", "k=1");
    EXPECT_STATE(db, "side~0", "k=2");
    EXPECT_STATE(db, format("lost+found/%d", (int)tagged), "k=tagged");
    OK(bough_close(db));
}

TEST(working_states_outlive_the_history_and_still_share)
{
    bough_db *db = open_store(NULL);
    fill(db, NULL, ROWS(2000));
    commit(db, NULL, "");
    for (int i = 0; i < 4; i++) {
        create_branch(db, format("fork%d", i), NULL);
        edit(db, format("fork%d", i), format("z=%d", i));
    }
    const uint64_t used = used_pages(db);
    close_and_copy(db);
    corrupt_page(catalog_page(2));
    db = salvage_and_open();
    EXPECT_EQUAL(expect_losses_reported(STORE).missing, 2000);
    EXPECT_EQUAL(count_in(db, "fork3", "b"), 2001);
    EXPECT_TEXT(find_loss("the head of a branch")->branches, "main");
    OK(bough_close(db));
    EXPECT_AT_MOST(pages_saved(), used + 10);
}

TEST(the_leaves_of_the_catalog_are_found_under_its_bad_root)
{
    bough_db *db = open_store(NULL);
    for (int i = 0; i < 60; i++)
        commit(db, NULL, format("k=%d", i));
    close_and_copy(db);
    uint64_t root = 2;
    while (pages[root].kind != BOUGH_PAGE_CATALOG || pages[root].level != 1)
        root++;
    corrupt_page(root);
    OK(try_salvage(NULL));
    expect_same(STORE);
}

static uint64_t copy_with_log(void)
{
    bough_db *db = open_store(NULL);
    start_log(db);
    OK(bough_checkpoint(db));
    edit(db, NULL, "a=1");
    edit(db, NULL, "b=2");
    edit(db, NULL, "c=3 -a");
    edit(db, NULL, "other/d=4");
    copy_file(STORE, DAMAGED);
    close_store(db);
    list_pages(DAMAGED);
    return find_page(BOUGH_PAGE_LOG, 0, NULL, false, 0);
}

TEST(what_follows_rot_in_the_log_goes_to_lost_and_found)
{
    const uint64_t log = copy_with_log();
    flip_bit(DAMAGED, (log + 1) * PAGE + 50);
    bough_db *db = salvage_and_open();
    EXPECT(loss_count == 1 && losses[0].page == log + 1);
    EXPECT_STATE(db, NULL, "a=1 k=0 lost+found/log/main/b/c=3 lost+found/log/main/other/d=4");
    OK(bough_close(db));
}

TEST(buckets_with_the_longest_names_stay_apart_in_lost_and_found)
{
    bough_db *db = open_store(NULL);
    start_log(db);
    OK(bough_checkpoint(db));
    edit(db, NULL, "a=1");
    edit(db, NULL, "b=2");
    edit(db, NULL, format("%0255d/k=one %0255d/k=two", 1, 2));
    copy_file(STORE, DAMAGED);
    OK(bough_close(db));
    list_pages(DAMAGED);
    flip_bit(DAMAGED, find_page(BOUGH_PAGE_LOG, 0, NULL, false, 0) * PAGE + 50);
    db = salvage_and_open();
    EXPECT_PART(state_of(db, NULL), "/k=one");
    EXPECT_PART(state_of(db, NULL), "/k=two");
    OK(bough_close(db));
}

static int stuck_random(void *context, void *buffer, size_t size)
{
    memset(buffer, 7, size);
    return 0;
}

TEST(commits_in_the_log_that_share_a_uid_get_one_each)
{
    bough_db *db = open_store(OPTIONS(.clock = &(bough_clock){.random = stuck_random}));
    start_log(db);
    commit(db, NULL, "k=1");
    commit(db, NULL, "k=2");
    EXPECT(stats_of(db).log_pages_used > 0);
    copy_file(STORE, DAMAGED);
    OK(bough_close(db));
    db = salvage_and_open();
    EXPECT_STATE(db, "main~1", "k=1");
    EXPECT_STATE(db, "main~0", "k=2");
    OK(bough_close(db));
}

static int note_new_uid(void *seen, const bough_commit *commit)
{
    const char *uid = "";
    for (int i = 0; i < BOUGH_UID_SIZE; i++)
        uid = format("%s%02x", uid, commit->uid[i]);
    EXPECT(!strstr(((notes *)seen)->text, uid));
    note(seen, "%s", uid);
    return BOUGH_OK;
}

TEST(commits_that_are_made_up_get_a_uid_each_from_a_stuck_source)
{
    bough_db *db = open_store(NULL);
    int made_up = 0;
    for (int i = 0; i < 60; i++)
        commit(db, NULL, format("k=%d", i));
    close_and_copy(db);
    for (uint64_t page = 2; page < file_size(STORE) / PAGE; page++) {
        if (pages[page].kind != BOUGH_PAGE_CATALOG)
            continue;
        copy_file(STORE, DAMAGED);
        corrupt_page(page);
        (void)unlink(SAVED);
        OK(try_salvage(OPTIONS(.clock = &(bough_clock){.random = stuck_random})));
        for (int i = 0; i < loss_count; i++)
            made_up += strstr(losses[i].what, "its uid") != NULL;
        OK(bough_open(SAVED, NULL, &db));
        TRANSACT(db, NULL, bough_log(txn, NULL, BOUGH_WITH_PRUNED, note_new_uid, &(notes){0}));
        OK(bough_close(db));
    }
    EXPECT_AT_LEAST(made_up, 2);
}

static int fail_page(void *page, disk_call call, uint64_t offset, size_t size)
{
    EXPECT(call == DISK_READ);
    return *(uint64_t *)page * PAGE - offset < size ? EIO : 0;
}

TEST(a_page_that_the_device_cannot_read_is_damage_like_any_other)
{
    uint64_t page = copy_with_log() + 3;
    disk *d = disk_with_damaged_store();
    disk_watch(d, fail_page, &page);
    OK(try_salvage(OPTIONS(.io = disk_io(d))));
    /* Unlike rot, this cannot be a torn write, even in the last block. */
    EXPECT(loss_count == 1 && losses[0].page == page);
    page = find_page(BOUGH_PAGE_LEAF, 0, "b", true, 0);
    OK(try_salvage(OPTIONS(.io = disk_io(d))));
    EXPECT_PART(losses[0].what, "cannot be read");
    bough_db *db = open_to_read(SAVED);
    EXPECT_STATE(db, NULL, "b=2 c=3 other/d=4");
    OK(bough_close(db));
    disk_fail(d, DISK_READ, 1, true, EIO);
    FAILS(BOUGH_IO, try_salvage(OPTIONS(.io = disk_io(d))));
    disk_destroy(d);
}

TEST(an_unreadable_block_just_past_a_bad_one_is_a_gap_in_the_log)
{
    uint64_t page = copy_with_log() + 3;
    corrupt_page(page - 1);
    disk *d = disk_with_damaged_store();
    disk_watch(d, fail_page, &page);
    OK(try_salvage(OPTIONS(.io = disk_io(d))));
    EXPECT(loss_count == 1 && losses[0].page == page - 1);
    disk_destroy(d);
}

TEST(without_superblocks_a_state_that_may_be_old_goes_to_lost_and_found)
{
    bough_db *db = open_store(OPTIONS(.durability = BOUGH_STRICT));
    for (int i = 0; i < 5; i++)
        edit(db, NULL, format("k=%d", i));
    close_and_copy(db);
    corrupt_page(0);
    corrupt_page(1);
    db = salvage_and_open();
    EXPECT_STATE(db, NULL, "k=4");
    OK(bough_close(db));
    corrupt_page(find_page(BOUGH_PAGE_FREE_LIST, 0, NULL, false, 0));
    db = salvage_and_open();
    EXPECT_STATE(db, NULL, "lost+found/b/k=4");
    OK(bough_close(db));
}

static int refuse_loss(void *context, const bough_fault *fault)
{
    return BOUGH_NOT_FOUND;
}

static int refuse_progress(void *context, uint64_t done, uint64_t total)
{
    return BOUGH_CORRUPT;
}

TEST(a_salvage_that_is_refused_or_stopped_leaves_nothing)
{
    bough_check_options check = {sizeof check, .on_fault = refuse_loss};
    FAILS(BOUGH_NOT_FOUND, bough_salvage(DAMAGED, SAVED, NULL, NULL));
    write_bytes(DAMAGED, 0, "", 0);
    FAILS(BOUGH_NOT_A_STORE, try_salvage(NULL));
    corrupt_page(5);
    FAILS(BOUGH_NOT_A_STORE, try_salvage(NULL));
    unlink(DAMAGED);
    copy_with_log();
    corrupt_page(find_page(BOUGH_PAGE_LEAF, 0, "b", true, 0));
    FAILS(BOUGH_EXISTS, bough_salvage(DAMAGED, DAMAGED, NULL, NULL));
    FAILS(BOUGH_INVALID, bough_salvage(DAMAGED, NULL, NULL, NULL));
    FAILS(BOUGH_NOT_FOUND, bough_salvage(DAMAGED, SAVED, NULL, &check));
    check.progress = refuse_progress;
    FAILS(BOUGH_CORRUPT, bough_salvage(DAMAGED, SAVED, NULL, &check));
    check.flags = BOUGH_REPAIR;
    FAILS(BOUGH_INVALID, bough_salvage(DAMAGED, SAVED, NULL, &check));
    EXPECT(!file_exists(SAVED));
}

TEST(any_allocation_of_a_salvage_may_fail)
{
    counting_allocator memory;
    counting_allocator_init(&memory);
    bough_db *db = open_store(NULL);
    fill(db, NULL, ROWS(100));
    commit(db, NULL, "");
    commit(db, NULL, "k=1");
    edit(db, NULL, "k=2");
    copy_file(STORE, DAMAGED);
    close_store(db);
    list_pages(DAMAGED);
    corrupt_page(find_page(BOUGH_PAGE_INTERIOR, 1, "b", true, 0));
    uint64_t failures = 0;
    do {
        memory.calls = 0;
        memory.fail_call++;
        int code = try_salvage(OPTIONS(.allocator = &memory.table, .cache_bytes = 256 * KIB));
        EXPECT_EQUAL(memory.bytes, 0);
        if (code == BOUGH_OK)
            expect_losses_reported(STORE);
        else
            FAILS(BOUGH_NO_MEMORY, code);
        failures += code != BOUGH_OK;
    } while (memory.calls >= memory.fail_call);
    EXPECT_AT_LEAST(failures, 30);
}

static void *salvage_within(void *memory)
{
    const bough_allocator *allocator = &((counting_allocator *)memory)->table;
    OK(bough_salvage(DAMAGED, SAVED, OPTIONS(.allocator = allocator, .cache_bytes = 256 * KIB),
                     NULL));
    return NULL;
}

static void run_on_small_stack(void *(*work)(void *), void *context)
{
    pthread_t thread;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    /* The C library takes the buffers of format() out of it. Some systems refuse, and give more. */
    pthread_attr_setstacksize(&attributes, 64 * KIB + 32 * KIB);
    EXPECT(pthread_create(&thread, &attributes, work, context) == 0);
    pthread_join(thread, NULL);
    pthread_attr_destroy(&attributes);
}

TEST(salvage_stays_within_its_memory)
{
    counting_allocator memory;
    counting_allocator_init(&memory);
    bough_db *db = open_store(NULL);
    fill(db, NULL, ROWS(8000, .size = 1000));
    fill(db, NULL, ROWS(1, .first = 8000, .size = 6 * MIB));
    bough_txn *txn = begin_write(db, NULL);
    for (int i = 0; i < 2000; i++)
        OK(bough_commit_create(txn, format("%01500d", i), BOUGH_ALLOW_EMPTY, NULL));
    OK(bough_txn_commit(txn));
    close_store(db);
    copy_file(STORE, DAMAGED);
    corrupt_page(0);
    corrupt_page(1);
    run_on_small_stack(salvage_within, &memory);
    expect_sound(SAVED, NULL);
    EXPECT_AT_MOST(memory.peak_bytes, 256 * KIB + 2 * MIB);
    EXPECT_AT_MOST(file_size(SAVED), file_size(STORE) * 11 / 10);
    db = open_to_read(SAVED);
    EXPECT_EQUAL(count_in(db, "main~1999", "b"), 8001);
    OK(bough_close(db));
}

static int overwrite_all(void *db, uint64_t done, uint64_t total)
{
    static uint64_t seed;
    for (int i = 0; i < 3; i++) {
        fill(db, NULL, ROWS(3000, .size = 500, .seed = ++seed));
        OK(bough_checkpoint(db));
    }
    return BOUGH_OK;
}

TEST(a_live_writer_does_not_disturb_a_salvage)
{
    bough_db *db = open_store(NULL);
    fill(db, NULL, ROWS(2998, .size = 500));
    fill(db, NULL, ROWS(1, .first = 2998, .size = 500));
    fill(db, NULL, ROWS(1, .first = 2999, .size = 500));
    const bough_check_options check = {sizeof check, .on_fault = refuse_loss,
                                       .progress = overwrite_all, .context = db};
    OK(bough_salvage(STORE, SAVED, NULL, &check));
    close_store(db);
    db = open_to_read(SAVED);
    expect_only(db, "b", ROWS(3000, .size = 500));
    OK(bough_close(db));
}
