/* The superblocks, the log and the free list; repairs; and what a check tells and costs. */

#include "check_forge.h"
#include "pager/freelist.h"

TEST_EACH(a_bad_superblock_or_an_older_primary_is_repaired, 3)
{
    uint8_t old[PAGE_BYTES];
    OK(bough_close(open_store(NULL)));
    read_bytes(STORE, 0, old, sizeof old);
    make_sample();
    old[50] ^= _i > 0;
    write_bytes(STORE, _i % 2 * PAGE_BYTES, old, sizeof old);
    EXPECT_EQUAL(run_check(0)->damaged, 1);
    EXPECT_REPAIR(format("page %d: this copy of the superblock is", _i % 2));
    expect_sample();
}

TEST(a_backup_that_a_power_cut_left_behind_is_no_fault_and_catches_up)
{
    uint8_t primary[PAGE_BYTES], backup[PAGE_BYTES];
    OK(bough_close(open_store(NULL)));
    read_bytes(STORE, 0, backup, sizeof backup);
    make_sample();
    write_bytes(STORE, PAGE_BYTES, backup, sizeof backup);
    OK(bough_check(STORE, NULL, NULL));
    bough_db *db = open_store(NULL);
    OK(bough_checkpoint(db));
    OK(bough_close(db));
    read_bytes(STORE, 0, primary, sizeof primary);
    read_bytes(STORE, PAGE_BYTES, backup, sizeof backup);
    EXPECT(memcmp(primary, backup, PAGE_BYTES) == 0);
    expect_sample();
}

TEST(two_bad_superblocks_are_two_faults_and_the_rest_is_unknown)
{
    make_sample();
    flip_bit(STORE, 50);
    flip_bit(STORE, PAGE_BYTES + 50);
    EXPECT_FAULT("page 1: ");
    EXPECT_EQUAL(run_check(0)->kinds[BOUGH_PAGE_UNKNOWN], file_size(STORE) / PAGE_BYTES - 2);
}

TEST(what_is_no_store_is_refused_and_left_alone)
{
    const bough_check_options repair = {sizeof repair, BOUGH_REPAIR};
    FAILS(BOUGH_NOT_FOUND, bough_check(STORE, NULL, &repair));
    EXPECT(!file_exists(STORE));
    for (size_t size = 0; size <= 4; size += 4) {
        write_bytes(STORE, 0, "text", size);
        FAILS(BOUGH_NOT_A_STORE, bough_check(STORE, NULL, &repair));
        EXPECT_EQUAL(file_size(STORE), size);
    }
    FAILS(BOUGH_INVALID, bough_check(NULL, NULL, NULL));
    FAILS(BOUGH_INVALID, bough_check(STORE, NULL, &(bough_check_options){1}));
    FAILS(BOUGH_INVALID,
          bough_check(STORE, NULL, &(bough_check_options){sizeof repair, BOUGH_FORCE}));
}

TEST(every_truncation_is_a_fault)
{
    make_sample();
    forge_load();
    for (int64_t size = forged.page_count * PAGE_BYTES - 1; size > 2 * PAGE_BYTES; size -= 99999) {
        EXPECT(truncate(STORE, size) == 0);
        EXPECT_FAULT(format("page %d: it is missing", (int)(size / PAGE_BYTES)));
    }
}

TEST(a_superblock_that_claims_a_huge_file_costs_nothing)
{
    make_sample();
    forge_load();
    forged.page_count = PAGE_LIMIT;
    forged.log = (struct extent){PAGE_LIMIT / 2, UINT32_MAX};
    forge_store();
    EXPECT_FAULT("the file is truncated");
}

/* The sample as a killed writer leaves it, with six records in the log. */
static void make_sample_with_log(void)
{
    make_sample();
    bough_db *db = open_store(NULL);
    edit(db, NULL, "logged/k=a");
    edit(db, NULL, "logged/k=b");
    for (int i = 0; i < 6; i++)
        edit(db, NULL, format("logged/k=%d -large/short large/short=1", i));
    EXPECT_EQUAL(stats_of(db).log_pages_used, 6);
    copy_file(STORE, "killed");
    close_store(db);
    copy_file("killed", STORE);
    forge_load();
}

static void expect_sample_with_log(void)
{
    bough_slice value;
    bough_db *db = open_store(NULL);
    bough_txn *txn = begin_read(db, NULL);
    OK(bough_get(open_bucket(txn, "logged"), text("k"), &value));
    EXPECT_TEXT(string_of(&value), "5");
    bough_txn_abort(txn);
    close_store(db);
    expect_sample();
}

TEST_EACH(rot_in_the_log_is_a_fault_of_its_page, 6)
{
    make_sample_with_log();
    const uint64_t page = forged.log.first + _i / 2 * 2;
    EXPECT_EQUAL(run_check(0)->kinds[BOUGH_PAGE_LOG], forged.log.count);
    flip_bit(STORE, page * PAGE_BYTES + (_i % 2 ? 9 : 50));
    EXPECT_FAULT(format("page %d: the log cannot be replayed", (int)page));
    EXPECT_EQUAL(run_check(0)->damaged, 1);
}

TEST(a_torn_last_record_is_no_fault)
{
    make_sample_with_log();
    flip_bit(STORE, (forged.log.first + 5) * PAGE_BYTES + 50);
    OK(run_check(0)->code);
}

static const char *const list_faults[] = {
    "its checksum does not match",      "it is both in use and free, as are all up to page",
    "it is neither in use nor free",    "free pages, but the free list has",
    "an extent of the free list makes", "the free list cannot go on there",
};

static void forge_free_list(int kind)
{
    static const uint8_t frees_a_hundred[] = {FREELIST_FREED, 100, FIRST_PAGE, 0};
    uint8_t *page = forge_page(forged.free_list);
    const struct ref head = forged.free_list;
    if (kind == 1) {
        memcpy(page + freelist_bytes_used(page), frees_a_hundred, sizeof frees_a_hundred);
        store16(page + PAGE_COUNT, page_count(page) + sizeof frees_a_hundred);
    } else if (kind == 2) {
        forged.free_list = (struct ref){0};
    } else if (kind == 3) {
        forged.free_count++;
    } else if (kind == 4) {
        page[PAGE_HEADER + REF_BYTES] = 9;
    } else if (kind == 5) {
        ref_store(page + PAGE_HEADER, forged.roots.names);
    }
    forge_store();
    if (kind == 0)
        flip_bit(STORE, ref_page(head) * PAGE_BYTES + 999);
}

TEST_EACH(a_wrong_free_list_is_repaired_and_the_log_kept, COUNT_OF(list_faults))
{
    make_sample_with_log();
    forge_free_list(_i);
    EXPECT_REPAIR(list_faults[_i]);
    expect_sample_with_log();
}

TEST(nothing_is_repaired_while_any_fault_would_lose_data)
{
    make_sample();
    flip_bit(STORE, ref_page(forge_bucket("4", "other").tree.root) * PAGE_BYTES + 99);
    flip_bit(STORE, 50);
    EXPECT_FAULT("page 0: this copy");
    EXPECT_EQUAL(run_check(0)->repairable, 1);
}

static void copy_to_store(disk *from)
{
    void *bytes = malloc(disk_size(from));
    disk_peek(from, 0, bytes, disk_size(from));
    unlink(STORE);
    write_bytes(STORE, 0, bytes, disk_size(from));
    free(bytes);
}

static disk *disk_of_store(void)
{
    disk *d = disk_create();
    void *bytes = malloc(file_size(STORE));
    read_bytes(STORE, 0, bytes, file_size(STORE));
    disk_poke(d, 0, bytes, file_size(STORE));
    free(bytes);
    return d;
}

static int cuts;

static int cut_and_repair(void *d, disk_call call, uint64_t offset, size_t size)
{
    static const disk_fate fates[] = {DISK_KEEP_NEWEST, DISK_HARM_ALL};
    for (int i = 0; call == DISK_SYNC && i < COUNT_OF(fates); i++) {
        disk *cut = disk_cut(d, fates[i], ++cuts);
        copy_to_store(cut);
        disk_destroy(cut);
        OK(run_check(BOUGH_REPAIR)->code);
        expect_sample_with_log();
    }
    return 0;
}

TEST(a_cut_during_a_repair_loses_nothing_and_the_next_repair_ends_it)
{
    make_sample_with_log();
    store64(forge_cell(forge_directory("1"), 0) + REF_BYTES, 7);
    forge_free_list(1);
    disk *d = disk_of_store();
    disk_watch(d, cut_and_repair, d);
    OK(bough_check(STORE, OPTIONS(.io = disk_io(d)),
                   &(bough_check_options){sizeof(bough_check_options), BOUGH_REPAIR}));
    EXPECT_AT_LEAST(cuts, 8);
    disk_destroy(d);
}

TEST(a_repair_leaves_a_reader_of_an_older_checkpoint_its_pages)
{
    make_sample();
    bough_db *reading = open_store(OPTIONS(.flags = BOUGH_READ_ONLY));
    bough_db *db = open_store(NULL);
    fill(db, NULL, ROWS(300, .seed = 1));
    OK(bough_checkpoint(db));
    bough_txn *reader = begin_read(reading, NULL);
    fill(db, NULL, ROWS(300, .seed = 2));
    close_store(db);
    EXPECT_AT_LEAST(run_check(0)->kinds[BOUGH_PAGE_PINNED], 9);
    forge_load();
    forge_free_list(0);
    EXPECT_REPAIR(list_faults[0]);
    db = open_store(NULL);
    fill(db, NULL, ROWS(SAMPLE_ROWS, .seed = 3));
    close_store(db);
    expect_rows(open_bucket(reader, "b"), ROWS(300, .seed = 1));
    bough_txn_abort(reader);
    OK(bough_close(reading));
    EXPECT_EQUAL(run_check(0)->kinds[BOUGH_PAGE_PINNED], 0);
}

TEST(a_repair_beside_a_writer_needs_both_to_share)
{
    const bough_check_options repair = {sizeof repair, BOUGH_REPAIR};
    const bough_options *shared = OPTIONS(.flags = BOUGH_SHARED);
    make_sample();
    bough_db *db = open_store(shared);
    OK(bough_check(STORE, NULL, &repair));
    flip_bit(STORE, 50);
    FAILS(BOUGH_BUSY, bough_check(STORE, NULL, &repair));
    OK(bough_check(STORE, shared, &repair));
    edit(db, NULL, "other/k=6");
    close_store(db);
}

/* ---- Beside a writer ------------------------------------------------------------------------- */

static bool busy;

static int check_meanwhile(void *d, disk_call call, uint64_t offset, size_t size)
{
    if (call != DISK_READ)
        expect_sound(STORE, OPTIONS(.io = disk_io(d)));
    return 0;
}

TEST(no_moment_of_a_writers_work_looks_like_a_fault)
{
    disk *d = disk_create();
    bough_db *db = open_on(d, NULL);
    disk_watch(d, check_meanwhile, d);
    fill(db, NULL, ROWS(2000));
    for (int i = 0; i < 5; i++)
        commit(db, NULL, format("k=%d", i));
    erase(db, NULL, ROWS(2000));
    TRANSACT(db, NULL, bough_prune(txn, 1, 0, NULL));
    OK(bough_compact(db, 0, NULL, NULL, NULL));
    close_with_disk(db, d);
}

static int reads_to_pass;

static int rewrite_meanwhile(void *db, disk_call call, uint64_t offset, size_t size)
{
    if (busy || reads_to_pass-- != 0)
        return 0;
    busy = true;
    for (int i = 0; i < 3; i++) {
        erase(db, NULL, ROWS(500));
        OK(bough_compact(db, 0, NULL, NULL, NULL));
        fill(db, NULL, ROWS(500, .seed = i));
    }
    busy = false;
    return 0;
}

TEST(a_writer_may_rewrite_and_shrink_the_file_at_any_moment_of_a_check)
{
    disk *d = disk_create();
    bough_db *db = open_on(d, NULL);
    fill(db, NULL, ROWS(500));
    disk_watch(d, rewrite_meanwhile, db);
    int moment = 0;
    do {
        busy = true;
        edit(db, NULL, format("k=%d", moment));
        busy = false;
        reads_to_pass = moment++;
        expect_sound(STORE, OPTIONS(.io = disk_io(d)));
    } while (reads_to_pass < 0);
    EXPECT_AT_LEAST(moment, 6);
    busy = true;
    close_with_disk(db, d);
}

/* ---- What it tells, and what it costs -------------------------------------------------------- */

static int note_page(void *notes, const bough_page *page)
{
    if (page->kind == BOUGH_PAGE_LEAF)
        note(notes, "%s:%s:%s", page->branch, page->bucket, page->working ? "working" : "history");
    return BOUGH_OK;
}

TEST(pages_go_under_the_branch_that_works_on_them_or_else_made_them)
{
    notes pages = {0};
    bough_db *db = open_store(NULL);
    commit(db, NULL, "changed/k=1 renamed/k=1 replaced/k=1");
    create_branch(db, "side", NULL);
    commit(db, "side", "changed/k=2");
    edit(db, "side", "changed/k=3");
    edit(db, NULL, "changed/k=4 -replaced/");
    TRANSACT(db, NULL, bough_bucket_rename(txn, "renamed", "new"));
    close_store(db);
    OK(bough_check(STORE, NULL,
                   &(bough_check_options){sizeof(bough_check_options), .on_page = note_page,
                                          .context = &pages}));
    EXPECT_TEXT(pages.text, "main:changed:history main:new:working side:replaced:working "
                            "side:changed:history main:changed:working side:changed:working");
}

static int calls_left;

static int count_down(void)
{
    EXPECT_AT_LEAST(calls_left, 0);
    return calls_left-- == 0 ? BOUGH_NOT_FOUND : BOUGH_OK;
}

static int count_fault(void *context, const bough_fault *fault)
{
    return count_down();
}

static int count_page(void *context, const bough_page *page)
{
    return count_down();
}

static int count_progress(void *context, uint64_t done, uint64_t total)
{
    EXPECT_AT_MOST(done, total);
    return count_down();
}

/* Small, and with faults of many kinds. */
static void make_damaged_store(void)
{
    bough_db *db = open_store(NULL);
    fill(db, NULL, ROWS(100));
    commit(db, NULL, "a=1");
    create_branch(db, "side", NULL);
    commit(db, "side", "a=2");
    close_store(db);
    struct catalog *catalog = forge_begin();
    OK(history_delete(catalog, row_of_pair(TABLE_CHILDREN, 1, 2)));
    catalog->roots.last_commit = catalog->roots.last_bucket = 0;
    forge_commit();
    flip_bit(STORE, ref_page(forge_bucket("side", "b").tree.root) * PAGE_BYTES + 99);
    flip_bit(STORE, 50);
}

/* As once ids have come round again, or in the salvage of a forged store. */
TEST_EACH(buckets_that_share_an_id_can_be_renamed_checked_and_salvaged, 2)
{
    bough_db *db = open_store(NULL);
    commit(db, NULL, "a/k=1");
    close_store(db);
    forge_begin()->roots.last_bucket = 0;
    forge_commit();
    db = open_store(NULL);
    commit(db, NULL, "c/k=2");
    TRANSACT(db, NULL, bough_bucket_rename(txn, "c", "d"));
    commit(db, NULL, _i ? "-a/" : "");
    close_store(db);
    OK(bough_salvage(STORE, "saved", NULL, NULL));
    expect_sound("saved", NULL);
    OK(bough_open("saved", NULL, &db));
    EXPECT_STATE(db, "main~1", "a/k=1 c/k=2");
    EXPECT_STATE(db, "main", _i ? "d/k=2" : "a/k=1 d/k=2");
    OK(bough_close(db));
}

TEST(any_callback_can_end_the_check_with_any_code)
{
    const bough_check_options check = {sizeof check, 0, count_fault, count_page, count_progress};
    int code, calls = 0;
    make_damaged_store();
    do {
        calls_left = calls++;
        code = bough_check(STORE, NULL, &check);
        FAILS(calls_left < 0 ? BOUGH_NOT_FOUND : BOUGH_CORRUPT, code);
    } while (calls_left < 0);
    EXPECT_AT_LEAST(calls, 20);
}

TEST_EACH(any_allocation_may_fail, 2)
{
    const bough_check_options check = {sizeof check, BOUGH_REPAIR, count_fault, count_page};
    counting_allocator memory;
    if (_i) {
        make_damaged_store();
    } else {
        make_sample_with_log();
        store64(forge_cell(forge_directory("1"), 0) + REF_BYTES, 7);
        forge_free_list(0);
    }
    copy_file(STORE, "faulty");
    calls_left = INT32_MAX;
    for (uint64_t call = 1; true; call++) {
        counting_allocator_init(&memory);
        memory.fail_call = call;
        const int code = bough_check(STORE, OPTIONS(.allocator = &memory.table), &check);
        EXPECT_EQUAL(memory.bytes, 0);
        if (code != BOUGH_NO_MEMORY)
            FAILS(_i ? BOUGH_CORRUPT : BOUGH_OK, code);
        if (memory.calls < call)
            break;
        OK(_i ? BOUGH_OK : bough_check(STORE, NULL, &check));
        copy_file("faulty", STORE);
    }
}

static int fail_to_read(void *page, disk_call call, uint64_t offset, size_t size)
{
    return *(uint64_t *)page * PAGE_BYTES - offset < size ? EIO : 0;
}

static int note_fault(void *notes, const bough_fault *fault)
{
    note(notes, "%d", (int)fault->page);
    return BOUGH_OK;
}

static void expect_faults_with_unreadable(uint64_t page, const char *pages)
{
    notes faults = {0};
    disk *d = disk_of_store();
    disk_watch(d, fail_to_read, &page);
    FAILS(BOUGH_IO,
          bough_check(STORE, OPTIONS(.io = disk_io(d)),
                      &(bough_check_options){sizeof(bough_check_options), .on_fault = note_fault,
                                             .context = &faults}));
    EXPECT_TEXT(faults.text, pages);
    disk_destroy(d);
}

TEST(an_unreadable_page_is_named_alone_and_the_result_is_an_io_error)
{
    make_sample();
    forge_load();
    uint64_t page = ref_page(forge_descend(forge_bucket("1", "b").tree.root, "14"));
    expect_faults_with_unreadable(page, format("%d", (int)page));
}

TEST(a_check_goes_on_past_an_unreadable_block_of_the_log)
{
    make_sample_with_log();
    uint64_t page = forged.log.first + 2;
    const uint64_t leaf = ref_page(forge_descend(forge_bucket("1", "b").tree.root, "14"));
    flip_bit(STORE, leaf * PAGE_BYTES + 99);
    expect_faults_with_unreadable(page, format("%d %d", (int)page, (int)leaf));
}

TEST(reading_follows_the_file_and_not_the_number_of_commits)
{
    counting_allocator memory;
    disk *d = disk_create();
    bough_db *db = open_on(d, NULL);
    fill(db, NULL, ROWS(100000));
    disk_reset_counts(d);
    expect_sound(STORE, OPTIONS(.io = disk_io(d)));
    EXPECT_AT_MOST(disk_count(d).reads, used_pages(db) / 10);

    bough_txn *txn = begin_write(db, NULL);
    for (uint64_t i = 0; i < 500; i++) {
        OK(put_rows(open_bucket(txn, "b"), ROWS(1, .first = i * 7919 % 100000, .seed = 1)));
        OK(bough_commit_create(txn, NULL, 0, NULL));
    }
    OK(bough_txn_commit(txn));
    OK(bough_close(db));
    disk_reset_counts(d);
    counting_allocator_init(&memory);
    expect_sound(STORE,
                 OPTIONS(.io = disk_io(d), .cache_bytes = 256 * KIB, .allocator = &memory.table));
    EXPECT_AT_MOST(disk_count(d).bytes_read, 2 * disk_size(d));
    EXPECT_AT_MOST(memory.peak_bytes, MIB);
    disk_destroy(d);
}
