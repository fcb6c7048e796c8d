/* Threads that share a sync, and the thread that syncs for an idle program. */
#include <dirent.h>
#include <semaphore.h>
#include <signal.h>

#include "api/db.h"
#include "support.h"

enum { THREADS = 8 };

static disk *d;
static bough_db *db;

/* Holds up the first sync until `release` is posted. */
static struct {
    sem_t wrote, syncing, release;
    pthread_mutex_t mutex;
    bool passed;
    int error;
} gate = {.mutex = PTHREAD_MUTEX_INITIALIZER};

static int hold_first_sync(void *context, disk_call call, uint64_t offset, size_t size)
{
    if (call != DISK_SYNC)
        return 0;
    pthread_mutex_lock(&gate.mutex);
    bool first = !gate.passed;
    gate.passed = true;
    pthread_mutex_unlock(&gate.mutex);
    if (!first)
        return 0;
    sem_post(&gate.syncing);
    sem_wait(&gate.release);
    return gate.error;
}

struct writer {
    pthread_t thread;
    int number, code;
};

static void *write_one_key(void *context)
{
    struct writer *writer = context;
    bough_txn *txn = begin_write(db, NULL);
    apply(txn, format("t%d=1", writer->number));
    sem_post(&gate.wrote);
    writer->code = bough_txn_commit(txn);
    if (writer->code == BOUGH_OK)
        EXPECT_PART(state_on(disk_cut(d, DISK_LOSE_ALL, 1)), format("t%d=1", writer->number));
    return NULL;
}

/* Returns with the first writer inside its sync, and all the others waiting for one. */
static void queue_writers(struct writer *writers)
{
    d = disk_create();
    db = open_on(d, NULL);
    start_log(db);
    sem_init(&gate.wrote, 0, 0);
    sem_init(&gate.syncing, 0, 0);
    sem_init(&gate.release, 0, 0);
    disk_watch(d, hold_first_sync, NULL);
    disk_reset_counts(d);
    for (int i = 0; i < THREADS; i++) {
        writers[i].number = i;
        EXPECT(pthread_create(&writers[i].thread, NULL, write_one_key, &writers[i]) == 0);
        sem_wait(&gate.wrote);
        if (i == 0)
            sem_wait(&gate.syncing);
    }
    bough_txn_abort(begin_write(db, NULL));
}

static void release_writers(struct writer *writers, int code)
{
    sem_post(&gate.release);
    for (int i = 0; i < THREADS; i++) {
        pthread_join(writers[i].thread, NULL);
        FAILS(code, writers[i].code);
    }
}

TEST(threads_that_commit_together_share_a_sync_and_readers_see_only_what_is_durable)
{
    struct writer writers[THREADS];
    queue_writers(writers);
    EXPECT_STATE(db, NULL, "k=0");
    release_writers(writers, BOUGH_OK);
    EXPECT_EQUAL(disk_count(d).syncs, 2);
    EXPECT_EQUAL(disk_count(d).writes, 2);
    EXPECT_STATE(db, NULL, "k=0 t0=1 t1=1 t2=1 t3=1 t4=1 t5=1 t6=1 t7=1");
    close_with_disk(db, d);
}

/* The test's time limit ends the wait if it has no end of its own. */
TEST(a_writer_does_not_wait_long_for_others_that_has_left)
{
    struct writer writers[THREADS];
    queue_writers(writers);
    sem_post(&gate.release);
    edit(db, NULL, "k=1");
    edit(db, NULL, "k=2");
    EXPECT_PART(state_on(disk_cut(d, DISK_LOSE_ALL, 1)), "k=2");
    release_writers(writers, BOUGH_OK);
    close_with_disk(db, d);
}

/* No test could rely on arriving within the real limit. */
static void wait_for_others_until(uint64_t from_now_us)
{
    struct log_writer *log_writer = &db->store.log_writer;
    pthread_mutex_lock(&log_writer->lock.mutex);
    log_writer->group_wait_us = from_now_us;
    log_writer->group_due_us = clock_steady_us() + from_now_us;
    pthread_mutex_unlock(&log_writer->lock.mutex);
}

static const uint64_t HOUR_US = UINT64_C(3600000000);

/* Returns with its record in the log. */
static void start_writer(struct writer *writer)
{
    EXPECT(pthread_create(&writer->thread, NULL, write_one_key, writer) == 0);
    sem_wait(&gate.wrote);
    bough_txn_abort(begin_write(db, NULL));
}

static void start_writer_that_waits_for_others(struct writer *writer)
{
    struct log_writer *log_writer = &db->store.log_writer;
    const uint64_t syncs = disk_count(d).syncs;
    wait_for_others_until(HOUR_US);
    start_writer(writer);
    for (bool timed = false; !timed; usleep(1000)) {
        EXPECT_EQUAL(disk_count(d).syncs, syncs);
        pthread_mutex_lock(&log_writer->lock.mutex);
        timed = log_writer->group_timed;
        pthread_mutex_unlock(&log_writer->lock.mutex);
    }
}

/* The test's time limit ends a wait for more. */
TEST(a_sync_waits_for_as_many_writers_as_the_last_one_served)
{
    struct writer writers[THREADS];
    queue_writers(writers);
    release_writers(writers, BOUGH_OK);
    disk_reset_counts(d);
    for (int i = 1; i < THREADS; i++) {
        writers[i].number += THREADS;
        (i == 1 ? start_writer_that_waits_for_others : start_writer)(&writers[i]);
    }
    for (int i = 1; i < THREADS; i++) {
        pthread_join(writers[i].thread, NULL);
        OK(writers[i].code);
    }
    EXPECT_EQUAL(disk_count(d).syncs, 1);
    close_with_disk(db, d);
}

TEST(each_writer_that_arrives_puts_off_the_sync)
{
    struct writer writers[THREADS];
    queue_writers(writers);
    release_writers(writers, BOUGH_OK);
    writers[0].number += THREADS;
    writers[1].number += THREADS;
    start_writer_that_waits_for_others(&writers[0]);
    const uint64_t due_us = db->store.log_writer.group_due_us;
    start_writer(&writers[1]);
    EXPECT_AT_LEAST(db->store.log_writer.group_due_us, due_us + 1);
    OK(bough_checkpoint(db));
    for (int i = 0; i < 2; i++) {
        pthread_join(writers[i].thread, NULL);
        OK(writers[i].code);
    }
    close_with_disk(db, d);
}

TEST(a_lone_writer_waits_for_no_other)
{
    d = disk_create();
    db = open_on(d, NULL);
    start_log(db);
    for (int i = 1; i <= 3; i++) {
        wait_for_others_until(HOUR_US);
        edit(db, NULL, format("k=%d", i));
    }
    EXPECT_STATE(db, NULL, "k=3");
    close_with_disk(db, d);
}

/* It was to wake the others when the group was due, so the next writer must wake itself. */
TEST(a_checkpoint_serves_the_writer_that_waits_for_others)
{
    struct writer writers[THREADS];
    struct writer writer = {.number = THREADS};
    queue_writers(writers);
    release_writers(writers, BOUGH_OK);
    start_writer_that_waits_for_others(&writer);
    OK(bough_checkpoint(db));
    pthread_join(writer.thread, NULL);
    OK(writer.code);
    wait_for_others_until(50000);
    edit(db, NULL, "k=1");
    EXPECT_PART(state_on(disk_cut(d, DISK_LOSE_ALL, 1)), "k=1");
    close_with_disk(db, d);
}

TEST(a_failed_write_of_a_shared_block_fails_every_commit_in_it)
{
    struct writer writers[THREADS];
    queue_writers(writers);
    disk_fail(d, DISK_WRITE, 1, false, EIO);
    sem_post(&gate.release);
    for (int i = 0; i < THREADS; i++) {
        pthread_join(writers[i].thread, NULL);
        FAILS(i == 0 ? BOUGH_OK : BOUGH_IO, writers[i].code);
    }
    EXPECT_STATE(db, NULL, "k=0 t0=1");
    FAILS(BOUGH_IO, bough_close(db));
    close_with_disk(open_on(d, NULL), d);
}

TEST(a_failed_sync_fails_every_commit_that_waits_behind_it)
{
    struct writer writers[THREADS];
    gate.error = EIO;
    queue_writers(writers);
    release_writers(writers, BOUGH_IO);
    EXPECT_STATE(db, NULL, "k=0");
    FAILS(BOUGH_IO, bough_close(db));
    close_with_disk(open_on(d, NULL), d);
}

static void *fail_to_checkpoint(void *context)
{
    FAILS(BOUGH_IO, bough_checkpoint(db));
    return NULL;
}

/* The kernel tells of a lost write once, so of two syncs at a time one could seem to succeed. */
TEST(a_checkpoint_cannot_overtake_a_sync_that_is_failing)
{
    struct writer writers[THREADS];
    pthread_t thread;
    gate.error = EIO;
    queue_writers(writers);
    const uint64_t writes = disk_count(d).writes;
    EXPECT(pthread_create(&thread, NULL, fail_to_checkpoint, NULL) == 0);
    while (disk_count(d).writes == writes)
        usleep(1000);
    usleep(20000);
    release_writers(writers, BOUGH_IO);
    pthread_join(thread, NULL);
    FAILS(BOUGH_IO, bough_close(db));
    disk_destroy(d);
}

static void open_eventual(void)
{
    d = disk_create();
    db = open_on(d, OPTIONS(.durability = BOUGH_EVENTUAL, .sync_interval_ms = 5));
    start_log(db);
}

/* The test's time limit ends the wait if no sync comes. */
TEST(eventual_mode_syncs_while_the_program_is_idle_and_then_rests)
{
    open_eventual();
    for (int i = 1; i <= 3; i++) {
        edit(db, NULL, format("k=%d", i));
        while (strcmp(state_on(disk_cut(d, DISK_LOSE_ALL, 1)), format("k=%d", i)) != 0)
            usleep(1000);
    }
    OK(bough_sync(db));
    disk_reset_counts(d);
    usleep(30000);
    EXPECT_EQUAL(disk_count(d).syncs, 0);
    close_with_disk(db, d);
}

/* The interval runs from the oldest commit that is not synced. The time limit ends a wait in vain.
 */
TEST(commits_that_keep_coming_do_not_put_off_the_sync)
{
    d = disk_create();
    db = open_on(d, OPTIONS(.durability = BOUGH_EVENTUAL, .sync_interval_ms = 200));
    start_log(db);
    OK(bough_sync(db));
    bough_stats before, after = stats_of(db);
    do {
        before = after;
        edit(db, NULL, format("k=%d", (int)before.epoch));
        usleep(1000);
        after = stats_of(db);
    } while (after.syncs == before.syncs || after.checkpoints != before.checkpoints);
    EXPECT(strcmp(state_on(disk_cut(d, DISK_LOSE_ALL, 1)), "k=0") != 0);
    close_with_disk(db, d);
}

TEST(a_failed_idle_sync_is_reported_to_the_next_writer)
{
    bough_txn *txn;
    open_eventual();
    OK(bough_sync(db));
    disk_fail(d, DISK_SYNC, 1, false, EIO);
    edit(db, NULL, "k=1");
    while (disk_count(d).failures == 0)
        usleep(1000);
    FAILS(BOUGH_IO, bough_sync(db));
    FAILS(BOUGH_IO, bough_txn_begin(db, NULL, BOUGH_WRITE, &txn));
    FAILS(BOUGH_IO, bough_close(db));
    disk_destroy(d);
}

TEST(the_syncing_thread_takes_none_of_the_programs_signals)
{
    sigset_t signals;
    int taken;
    open_eventual();
    sigemptyset(&signals);
    sigaddset(&signals, SIGUSR1);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    kill(getpid(), SIGUSR1);
    usleep(10000);
    EXPECT(sigwait(&signals, &taken) == 0 && taken == SIGUSR1);
    close_with_disk(db, d);
}

static int thread_count(void)
{
    int count = 0;
    DIR *tasks = opendir("/proc/self/task");
    if (!tasks)
        skip_test("no /proc to count threads in");
    while (readdir(tasks))
        count++;
    closedir(tasks);
    return count;
}

TEST_EACH(no_other_mode_starts_a_thread, 2)
{
    int before = thread_count();
    db = open_store(OPTIONS(.durability = _i ? BOUGH_STRICT : BOUGH_BALANCED));
    for (int i = 0; i < 4; i++)
        edit(db, NULL, format("k=%d", i));
    EXPECT_EQUAL(thread_count(), before);
    close_store(db);
}
