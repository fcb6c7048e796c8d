/* A tour of nearly every call, while the allocator, the device or the file itself goes wrong. */
#include "btree/node.h"
#include "pager/base/crc32c.h"
#include "support.h"

static counting_allocator memory;

static int read_commit(void *context, const bough_commit *commit)
{
    return BOUGH_OK;
}

static int read_branch(void *context, const bough_branch *branch)
{
    return BOUGH_OK;
}

static int read_version(void *context, const bough_commit *commit, const bough_slice *value)
{
    return BOUGH_OK;
}

static int read_change(void *context, const bough_commit *commit, const bough_change *change)
{
    return BOUGH_OK;
}

static int read_conflict(void *context, const bough_conflict *conflict, const bough_slice **result)
{
    return BOUGH_OK;
}

/* Calls nearly everything, and stops at the first error. */
static int tour(bough_txn *txn)
{
    bough_merge_options merge = {sizeof merge, .on_conflict = read_conflict};
    bough_bucket *bucket;
    bough_cursor *cursor;
    bough_diff *diff;
    const bough_change *change;
    bough_slice value, from = key_of(20), to = key_of(300);
    uint64_t number;
    int code;
    (void)((code = bough_bucket_open(txn, "b", 0, &bucket)) ||
           (code = bough_delete_range(bucket, &from, &to, NULL)) ||
           (code = bough_get(bucket, key_of(1000), &value)) ||
           (code = bough_cursor_open(bucket, &cursor)) ||
           (code = bough_cursor_last(cursor, NULL, &value)) ||
           (code = bough_savepoint(txn, &number)) ||
           (code = put_rows(bucket, ROWS(200, .seed = 7))) ||
           (code = bough_savepoint_rollback(txn, number)) ||
           (code =
                bough_put_stream(bucket, text("k"), pattern_read, &(pattern_source){30000}, 0)) ||
           (code = bough_diff_open(txn, NULL, NULL, NULL, &diff)) ||
           (code = bough_diff_next(diff, &change)) ||
           (code = bough_branch_create(txn, "work", NULL)) ||
           (code = bough_commit_create(txn, "tour", 0, NULL)) ||
           (code = bough_merge(txn, "side", &merge, NULL)) ||
           (code = bough_revert(txn, "main~1", NULL, NULL)) ||
           (code = bough_tag_create(txn, "v1", NULL)) ||
           (code = bough_log(txn, NULL, 0, read_commit, NULL)) ||
           (code = bough_branch_list(txn, read_branch, NULL)) ||
           (code = bough_fork_point(txn, "work", "side", &number)) ||
           (code = bough_history(txn, "b", key_of(1000), 0, 0, read_version, NULL)) ||
           (code = bough_feed(txn, 0, NULL, read_change, NULL)) ||
           (code = bough_restore(txn, "1", NULL, NULL)) ||
           (code = bough_bucket_rename(txn, "b", "c")) ||
           (code = bough_rollback(txn, "main~1", BOUGH_FORCE)) ||
           (code = bough_branch_delete(txn, "work")) || (code = bough_prune(txn, 1, 0, NULL)));
    return code;
}

static int repeatable_random(void *context, void *buffer, size_t size)
{
    static uint64_t seed;
    pattern_fill(buffer, size, seed++, 0);
    return 0;
}

static disk *make_crossed_history(void)
{
    disk *d = disk_create();
    static manual_clock clock;
    manual_clock_init(&clock);
    clock.table.random = repeatable_random;
    bough_db *db = open_on(d, OPTIONS(.clock = &clock.table));
    fill(db, NULL, ROWS(400));
    fill(db, NULL, ROWS(1, .first = 1000, .size = 20000));
    commit(db, NULL, "");
    create_branch(db, "side", NULL);
    commit(db, "main", "k=main");
    commit(db, "side", "k=side");
    TRANSACT(db, "main", bough_merge(txn, "3", NULL, NULL));
    TRANSACT(db, "side", bough_merge(txn, "2", NULL, NULL));
    OK(bough_close(db));
    return d;
}

static int open_and_tour(disk *d)
{
    bough_db *db = NULL;
    bough_txn *txn;
    int code = try_open_on(d, OPTIONS(.allocator = &memory.table, .cache_bytes = 256 * KIB), &db);
    if (code == BOUGH_OK && (code = bough_txn_begin(db, NULL, BOUGH_WRITE, &txn)) == BOUGH_OK) {
        if ((code = tour(txn)) == BOUGH_OK)
            code = bough_txn_commit(txn);
        else
            bough_txn_abort(txn);
    }
    if (code == BOUGH_OK)
        (void)bough_compact(db, 0, NULL, NULL, NULL);
    bough_close(db);
    return code;
}

TEST_EACH(any_failed_allocation_or_read_is_an_error_that_changes_nothing, 2)
{
    disk *original = make_crossed_history();
    bool reached = true;
    for (uint64_t nth = 1; reached; nth++) {
        disk *d = disk_cut(original, DISK_KEEP_ALL, 1);
        counting_allocator_init(&memory);
        memory.fail_call = _i ? 0 : nth;
        disk_fail(d, DISK_READ, _i ? nth : 0, false, EIO);
        int code = open_and_tour(d);
        reached = _i ? disk_count(d).failures > 0 : memory.calls >= nth;
        if (code != BOUGH_OK)
            FAILS(!reached ? BOUGH_OK : _i ? BOUGH_IO : BOUGH_NO_MEMORY, code);
        EXPECT_EQUAL(memory.bytes, 0);
        disk_fail(d, DISK_READ, 0, false, 0);
        bough_db *db = open_on(d, NULL);
        EXPECT_EQUAL(resolve(db, "main"), code == BOUGH_OK ? 7 : 4);
        close_with_disk(db, d);
    }
    disk_destroy(original);
}

static const bough_io *sound_io;
static uint64_t calls_until_failure;

static bool fails_now(void)
{
    return calls_until_failure > 0 && --calls_until_failure == 0;
}

static int flaky_read(void *context, void *buffer, size_t size, uint64_t offset, size_t *done)
{
    return fails_now() ? EIO : sound_io->read(context, buffer, size, offset, done);
}

static int flaky_size(void *context, uint64_t *bytes)
{
    return fails_now() ? EIO : sound_io->size(context, bytes);
}

static int flaky_lock(void *context, uint64_t slot, bough_lock_mode mode)
{
    return mode != BOUGH_UNLOCK && fails_now() ? ENOLCK : sound_io->lock(context, slot, mode);
}

static int flaky_find_lock(void *context, uint64_t first, uint64_t count, uint64_t *slot)
{
    return fails_now() ? ENOLCK : sound_io->find_lock(context, first, count, slot);
}

static void *flaky_allocate(void *context, size_t size)
{
    return fails_now() ? NULL : memory.table.allocate(context, size);
}

static bough_db *open_flaky(disk *d, unsigned flags)
{
    bough_io io = *(sound_io = disk_io(d));
    bough_allocator allocator = {&memory, flaky_allocate, memory.table.release};
    io.read = flaky_read;
    io.size = flaky_size;
    io.lock = flaky_lock;
    io.find_lock = flaky_find_lock;
    return open_store(OPTIONS(.flags = flags, .io = &io, .allocator = &allocator,
                              .cache_bytes = 256 * KIB, .busy_timeout_ms = 1));
}

static int try_to_add(bough_db *db, unsigned flags, uint64_t number)
{
    bough_txn *txn = NULL;
    bough_bucket *bucket;
    int code;
    if ((code = bough_txn_begin(db, NULL, flags, &txn)) ||
        (code = bough_bucket_open(txn, "b", flags ? BOUGH_CREATE : 0, &bucket)) ||
        (code = flags ? put_rows(bucket, ROWS(1, .first = number))
                      : bough_get(bucket, key_of(number), NULL))) {
        bough_txn_abort(txn);
        return code;
    }
    return bough_txn_commit(txn);
}

/* With no flags it only reads the entry. */
static void add_despite_one_failure(bough_db *db, unsigned flags, uint64_t number)
{
    int code = try_to_add(db, flags, number);
    if (code == BOUGH_IO || code == BOUGH_NO_MEMORY)
        code = try_to_add(db, flags, number);
    OK(code);
}

TEST(handles_that_share_a_file_carry_on_after_any_failed_allocation_read_or_lock)
{
    for (uint64_t nth = 1; calls_until_failure == 0; nth++) {
        disk *d = disk_create();
        counting_allocator_init(&memory);
        bough_db *writers[] = {open_flaky(d, BOUGH_SHARED), open_flaky(d, BOUGH_SHARED)};
        bough_db *reader = open_flaky(d, BOUGH_READ_ONLY);
        bough_txn *held = begin_read(reader, NULL);
        calls_until_failure = nth;
        for (int i = 0; i < 6; i++) {
            add_despite_one_failure(writers[i % 2], BOUGH_WRITE | (i % 3 ? 0 : BOUGH_CONCURRENT),
                                    i);
            add_despite_one_failure(reader, 0, i);
        }
        uint64_t left = calls_until_failure;
        calls_until_failure = 0;
        bough_txn_abort(held);
        expect_filled(reader, NULL, ROWS(6));
        OK(bough_close(reader));
        OK(bough_close(writers[0]));
        close_with_disk(writers[1], d);
        EXPECT_EQUAL(memory.bytes, 0);
        calls_until_failure = left;
    }
}

enum { SUPERBLOCK_CHECKSUM = 8, SUPERBLOCK_BODY = 12 };

/* Gives a changed page its right checksum, and so on up through all that refer to it. */
static void reseal(uint8_t *file, size_t size, size_t number)
{
    uint8_t *page = file + number * PAGE_BYTES, old_ref[8];
    if (number < FIRST_PAGE) {
        store32(page + SUPERBLOCK_CHECKSUM,
                crc32c(0, page + SUPERBLOCK_BODY, PAGE_BYTES - SUPERBLOCK_BODY));
        return;
    }
    store64(old_ref, (uint64_t)number << 32 | load32(page + PAGE_CHECKSUM));
    uint32_t checksum = page_checksum(page);
    if (checksum == load32(old_ref))
        return;
    store32(page + PAGE_CHECKSUM, checksum);
    for (uint8_t *at = file; (at = memmem(at, file + size - at, old_ref, sizeof old_ref));) {
        store32(at, checksum);
        reseal(file, size, (at - file) / PAGE_BYTES);
    }
}

/* Changes a byte that is in use: in one of the trees of the catalog more often than not. */
static void forge(uint8_t *file, size_t size, uint64_t *random)
{
    size_t number, at;
    uint8_t *page;
    do {
        number = FIRST_PAGE + next_random(random) % (size / PAGE_BYTES - FIRST_PAGE);
        page = file + number * PAGE_BYTES;
        at = PAGE_KIND + next_random(random) % (PAGE_BYTES - PAGE_KIND);
    } while (page[at] == 0 ||
             (page[PAGE_BYTES / 2] != 0 && at > NODE_HEADER && next_random(random) % 64 != 0));
    uint64_t dice = next_random(random);
    page[at] += dice % 4 == 0   ? 1
                : dice % 4 == 1 ? -1
                : dice % 4 == 2 ? -page[at]
                                : (int)(dice >> 56);
    reseal(file, size, number);
}

TEST_EACH(a_forged_page_gives_an_error_and_none_at_all_if_the_check_finds_nothing, 4)
{
    disk *original = make_crossed_history();
    size_t size = disk_size(original);
    uint8_t *file = malloc(size);
    int refused = 0;
    counting_allocator_init(&memory);
    for (uint64_t seed = 100 * _i; seed < 100 * (_i + 1u); seed++) {
        uint64_t random = seed;
        disk *d = disk_create();
        disk_peek(original, 0, file, size);
        forge(file, size, &random);
        disk_poke(d, 0, file, size);
        int verdict = bough_check(STORE, OPTIONS(.io = disk_io(d)), NULL), code = open_and_tour(d);
        if (verdict == BOUGH_OK ? code == BOUGH_CORRUPT : verdict != BOUGH_CORRUPT)
            fail_at(HERE, "seed %d: the check gave %d and the tour %d: %s", (int)seed, verdict,
                    code, bough_errmsg());
        EXPECT_EQUAL(memory.bytes, 0);
        refused += code == BOUGH_CORRUPT;
        disk_destroy(d);
    }
    EXPECT_AT_LEAST(refused, 20);
    free(file);
    disk_destroy(original);
}
