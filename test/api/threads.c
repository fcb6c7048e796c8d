/* One handle shared between threads. */
#include <stdatomic.h>

#include "support.h"

static bough_db *db;

static void run_threads(int count, void *(*work)(void *))
{
    pthread_t threads[16];
    for (intptr_t i = 0; i < count; i++)
        EXPECT(pthread_create(&threads[i], NULL, work, (void *)i) == 0);
    for (int i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
}

static int increment(unsigned flags)
{
    bough_txn *txn;
    bough_slice value;
    OK(bough_txn_begin(db, NULL, flags, &txn));
    OK(bough_get(open_bucket(txn, "b"), text("k"), &value));
    apply(txn, format("k=%d", (int)number_of(value) + 1));
    return bough_txn_commit(txn);
}

static void *increment_often(void *number)
{
    bool concurrent = (intptr_t)number % 2;
    for (int done = 0; done < 100;) {
        int code = increment(concurrent ? BOUGH_WRITE | BOUGH_CONCURRENT : BOUGH_WRITE);
        if (code != BOUGH_CONFLICT || !concurrent)
            OK(code);
        done += code == BOUGH_OK;
    }
    return NULL;
}

TEST_EACH(no_increment_is_lost_between_writers_of_both_kinds, 3)
{
    disk *d = disk_create();
    db = open_on(d, OPTIONS(.durability = _i, .sync_interval_ms = 1, .log_bytes = 64 * KIB));
    edit(db, NULL, "k=0");
    run_threads(8, increment_often);
    EXPECT_STATE(db, NULL, "k=800");
    close_with_disk(db, d);
}

static void *write_own_rows(void *number)
{
    for (int i = 0; i < 50; i++) {
        rows mine = ROWS(4, .first = 64 * i + (intptr_t)number, .step = 16);
        bough_txn *txn = begin_concurrent(db, NULL);
        OK(put_rows(create_bucket(txn, "b"), mine));
        OK(bough_txn_commit(txn));
        txn = begin_read(db, NULL);
        expect_rows(open_bucket(txn, "b"), mine);
        bough_txn_abort(txn);
    }
    return NULL;
}

TEST(concurrent_writers_of_different_keys_all_succeed_and_read_their_own_commits)
{
    db = open_store(OPTIONS(.cache_bytes = 256 * KIB));
    run_threads(16, write_own_rows);
    expect_filled(db, NULL, ROWS(16 * 200));
    close_store(db);
}

static void *read_all_rows(void *number)
{
    bough_txn *txn = begin_read(db, NULL);
    if ((intptr_t)number % 2)
        expect_rows(open_bucket(txn, "b"), ROWS(10000, .shuffled = true));
    else
        expect_only_rows(open_bucket(txn, "b"), ROWS(10000));
    bough_txn_abort(txn);
    EXPECT_AT_MOST(stats_of(db).cache_bytes, 512 * KIB);
    return NULL;
}

TEST(readers_fight_over_a_tiny_cache_and_do_not_wait_for_an_open_writer)
{
    db = open_store(OPTIONS(.cache_bytes = 256 * KIB));
    fill(db, NULL, ROWS(10000));
    bough_txn *writer = begin_write(db, NULL);
    OK(put_rows(open_bucket(writer, "b"), ROWS(3000, .seed = 1)));
    run_threads(6, read_all_rows);
    OK(bough_txn_commit(writer));
    close_store(db);
}

/* Stops a thread in each of its calls to the disk until another has done `guest`. If that waits for
 * the first, the test's time limit ends it. */
static struct {
    void *(*guest)(void *);
    bool not_in_reads;
    int visits;
} pauses;
static _Thread_local bool is_paused_in_calls;

static int let_a_guest_in(void *context, disk_call call, uint64_t offset, size_t size)
{
    if (is_paused_in_calls && !(call == DISK_READ && pauses.not_in_reads)) {
        pauses.visits++;
        run_threads(1, pauses.guest);
    }
    return 0;
}

static void *read_some_rows(void *number)
{
    bough_txn *txn = begin_read(db, NULL);
    expect_rows(open_bucket(txn, "b"), ROWS(30, .step = 100));
    bough_txn_abort(txn);
    EXPECT_AT_LEAST(stats_of(db).file_pages, 90);
    return NULL;
}

/* On the writer's handle, on a read-only one, and on one that shares. The threads of the last take
 * turns at catching up, which only reads. */
TEST_EACH(a_reader_gets_through_wherever_the_disk_holds_up_a_writer, 3)
{
    disk *d = disk_create();
    bough_db *writer =
        open_on(d, OPTIONS(.flags = _i == 2 ? BOUGH_SHARED : 0, .cache_bytes = 256 * KIB));
    TRANSACT(writer, NULL, put_rows(create_bucket(txn, "hole"), ROWS(1, .size = 200000)));
    fill(writer, NULL, ROWS(3000));
    db = _i == 1 ? open_on(d, OPTIONS(.flags = BOUGH_READ_ONLY)) : writer;
    pauses.guest = read_some_rows;
    pauses.not_in_reads = _i == 2;
    disk_watch(d, let_a_guest_in, NULL);
    is_paused_in_calls = true;
    start_log(writer);
    /* Every leaf changes, and none of the rows that the reader expects. */
    fill(writer, NULL, ROWS(1500, .first = 1, .step = 2, .seed = 1));
    commit(writer, NULL, "-hole/");
    OK(bough_compact(writer, 0, NULL, NULL, NULL));
    is_paused_in_calls = false;
    EXPECT_AT_LEAST(pauses.visits, 50);
    OK(bough_close(db == writer ? NULL : db));
    close_with_disk(writer, d);
}

static void *rewrite_some_rows(void *number)
{
    fill(db, NULL, ROWS(30, .first = pauses.visits % 100, .step = 100, .seed = pauses.visits));
    OK(bough_checkpoint(db));
    return NULL;
}

TEST_EACH(a_writer_gets_through_wherever_the_disk_holds_up_a_reader, 2)
{
    disk *d = disk_create();
    db = open_on(d, OPTIONS(.cache_bytes = 256 * KIB));
    fill(db, NULL, ROWS(3000));
    bough_db *other = _i ? open_on(d, OPTIONS(.flags = BOUGH_READ_ONLY)) : NULL;
    bough_txn *reader = begin_read(other ? other : db, NULL);
    pauses.guest = rewrite_some_rows;
    disk_watch(d, let_a_guest_in, NULL);
    is_paused_in_calls = true;
    expect_rows(open_bucket(reader, "b"), ROWS(3000));
    is_paused_in_calls = false;
    EXPECT_AT_LEAST(pauses.visits, 20);
    bough_txn_abort(reader);
    OK(bough_close(other));
    close_with_disk(db, d);
}

static atomic_bool compacted;

static void *compact_or_write(void *number)
{
    if ((intptr_t)number == 3) {
        OK(bough_compact(db, 0, NULL, NULL, NULL));
        atomic_store(&compacted, true);
    }
    for (int round = 0; !atomic_load(&compacted); round++) {
        fill(db, NULL, ROWS(20, .first = round % 100, .step = 100, .seed = 1));
        fill(db, NULL, ROWS(20, .first = round % 100, .step = 100));
    }
    return NULL;
}

TEST(compaction_comes_to_an_end_beside_writers_that_never_rest)
{
    disk *d = disk_create();
    db = open_on(d, OPTIONS(.durability = BOUGH_STRICT));
    TRANSACT(db, NULL, put_rows(create_bucket(txn, "hole"), ROWS(8, .size = MIB)));
    fill(db, NULL, ROWS(20000));
    edit(db, NULL, "-hole/");
    run_threads(4, compact_or_write);
    EXPECT_AT_MOST(disk_size(d), 4 * MIB);
    expect_filled(db, NULL, ROWS(20000));
    close_with_disk(db, d);
}

static bough_txn *handed_over;

static void *finish_transaction(void *number)
{
    EXPECT_TEXT(bough_errmsg(), "");
    FAILS(BOUGH_NOT_FOUND, bough_bucket_drop(handed_over, "theirs"));
    apply(handed_over, "second=1");
    OK(bough_txn_commit(handed_over));
    return NULL;
}

TEST(a_transaction_may_move_to_another_thread_and_each_thread_has_its_own_message)
{
    db = open_store(NULL);
    handed_over = begin_write(db, NULL);
    apply(handed_over, "first=1");
    FAILS(BOUGH_NOT_FOUND, bough_bucket_drop(handed_over, "mine"));
    run_threads(1, finish_transaction);
    EXPECT_MESSAGE("mine");
    edit(db, NULL, "third=1");
    EXPECT_STATE(db, NULL, "first=1 second=1 third=1");
    close_store(db);
}
