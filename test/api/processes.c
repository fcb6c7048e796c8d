/* Several handles and processes on one file. */
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "support.h"

#define READ_ONLY OPTIONS(.flags = BOUGH_READ_ONLY)
#define SHARED OPTIONS(.flags = BOUGH_SHARED, .busy_timeout_ms = 20)

static int try_open(const bough_options *options)
{
    bough_db *db;
    int code = bough_open(STORE, options, &db);
    return code == BOUGH_OK ? bough_close(db) : code;
}

static void expect_open_elsewhere(const bough_options *options, int code)
{
    pid_t child = fork();
    if (child == 0) {
        FAILS(code, try_open(options));
        _exit(0);
    }
    expect_child(child);
}

/* Runs `work` in a child that then stands still, with everything left open, until it is killed. */
static pid_t start_child(void (*work)(void))
{
    int ready[2];
    char byte = 0;
    EXPECT(pipe(ready) == 0);
    pid_t child = fork();
    if (child == 0) {
        if (work)
            work();
        EXPECT(write(ready[1], &byte, 1) == 1);
        for (;;)
            pause();
    }
    close(ready[1]);
    EXPECT(read(ready[0], &byte, 1) == 1);
    close(ready[0]);
    return child;
}

static void kill_child(pid_t child)
{
    EXPECT(kill(child, SIGKILL) == 0 && waitpid(child, NULL, 0) == child);
}

TEST(a_second_writer_is_refused_here_and_elsewhere_and_is_told_of_the_flag)
{
    bough_db *db = open_store(NULL);
    FAILS(BOUGH_BUSY, try_open(NULL));
    EXPECT_MESSAGE("BOUGH_SHARED");
    FAILS(BOUGH_BUSY, try_open(SHARED));
    expect_open_elsewhere(NULL, BOUGH_BUSY);
    expect_open_elsewhere(READ_ONLY, BOUGH_OK);
    db = reopen_store(db, SHARED);
    expect_open_elsewhere(NULL, BOUGH_BUSY);
    expect_open_elsewhere(SHARED, BOUGH_OK);
    close_store(db);
    expect_open_elsewhere(NULL, BOUGH_OK);
}

TEST(an_unrelated_close_of_the_file_does_not_drop_the_lock)
{
    bough_db *db = open_store(NULL), *other;
    close(open(STORE, O_RDWR));
    OK(try_open(READ_ONLY));
    EXPECT(symlink(STORE, "alias") == 0);
    FAILS(BOUGH_BUSY, bough_open("alias", NULL, &other));
    expect_open_elsewhere(NULL, BOUGH_BUSY);
    close_store(db);
}

TEST(a_forked_child_does_not_keep_the_lock_alive)
{
    bough_db *db = open_store(NULL);
    pid_t child = start_child(NULL);
    db = reopen_store(db, NULL);
    edit(db, NULL, "k=1");
    kill_child(child);
    close_store(db);
}

static int until_closed[2];

static void own_the_store_and_fork(void)
{
    int started[2];
    char byte;
    close(until_closed[1]);
    open_store(NULL);
    EXPECT(pipe(started) == 0);
    if (fork() == 0)
        _exit(close(started[1]) || read(until_closed[0], &byte, 1));
    close(started[1]);
    EXPECT(read(started[0], &byte, 1) == 0);
}

TEST(a_forked_child_does_not_keep_the_lock_of_a_killed_parent)
{
    EXPECT(pipe(until_closed) == 0);
    kill_child(start_child(own_the_store_and_fork));
    OK(try_open(NULL));
    close(until_closed[1]);
}

/* As one from vfork or posix_spawn has until it execs: those run no fork handlers. */
TEST(a_copy_of_the_descriptor_does_not_keep_any_lock_alive)
{
    int descriptor = dup(STDIN_FILENO);
    close(descriptor);
    bough_db *db = open_store(NULL);
    int copy = dup(descriptor);
    EXPECT_EQUAL(lseek(copy, 0, SEEK_END), file_size(STORE));
    db = reopen_store(db, NULL);
    close(copy);
    close_store(db);
}

#ifdef CLONE_NEWPID
static void open_as_process_1(const bough_options *options, int code, void (*then)(void))
{
    pid_t child = fork();
    if (child == 0) {
        if (unshare(CLONE_NEWPID) != 0)
            skip_test("a namespace of process ids is not permitted here");
        pid_t first = fork();
        if (first == 0) {
            bough_db *db;
            EXPECT_EQUAL(getpid(), 1);
            FAILS(code, bough_open(STORE, options, &db));
            if (then)
                then();
            _exit(0);
        }
        expect_child(first);
        _exit(0);
    }
    expect_child(child);
}

static void try_a_second_container(void)
{
    open_as_process_1(NULL, BOUGH_BUSY, NULL);
}

TEST(containers_with_one_process_id_are_told_apart_while_they_run_and_after)
{
    open_as_process_1(NULL, BOUGH_OK, try_a_second_container);
    open_as_process_1(NULL, BOUGH_OK, NULL);
}
#endif

TEST_EACH(in_a_forked_child_calls_fail_and_cleaning_up_harms_nothing, 3)
{
    bough_db *db = open_store(OPTIONS(.durability = _i));
    for (int i = 0; i < 3; i++)
        edit(db, NULL, format("k=%d", i));
    OK(bough_sync(db));
    bough_txn *reader = begin_read(db, NULL), *writer = begin_write(db, NULL), *txn;
    bough_bucket *bucket = open_bucket(writer, "b");
    bough_cursor *cursor;
    bough_diff *diff;
    OK(bough_cursor_open(open_bucket(reader, "b"), &cursor));
    OK(bough_diff_open(reader, NULL, NULL, NULL, &diff));
    apply(writer, "k=3");
    uint64_t before = file_digest(STORE);
    pid_t child = fork();
    if (child == 0) {
        FAILS(BOUGH_MISUSE, bough_txn_begin(db, NULL, 0, &txn));
        EXPECT_MESSAGE("fork");
        FAILS(BOUGH_MISUSE, bough_sync(db));
        FAILS(BOUGH_MISUSE, bough_checkpoint(db));
        FAILS(BOUGH_MISUSE, bough_compact(db, 0, NULL, NULL, NULL));
        FAILS(BOUGH_MISUSE, bough_gc(db, NULL, NULL, NULL, NULL));
        FAILS(BOUGH_MISUSE, bough_backup(db, "backup", NULL, NULL));
        FAILS(BOUGH_MISUSE, bough_stat(db, &(bough_stats)BOUGH_STATS_INIT));
        FAILS(BOUGH_MISUSE, bough_get(bucket, text("k"), NULL));
        FAILS(BOUGH_MISUSE, bough_put(bucket, text("k"), text("child"), 0));
        FAILS(BOUGH_MISUSE, bough_cursor_next(cursor, NULL, NULL));
        FAILS(BOUGH_MISUSE, bough_diff_next(diff, &(const bough_change *){NULL}));
        bough_cursor_close(cursor);
        bough_diff_close(diff);
        bough_bucket_close(bucket);
        FAILS(BOUGH_MISUSE, bough_txn_commit(writer));
        bough_txn_abort(reader);
        int code = bough_close(db);
        EXPECT(code == BOUGH_OK || code == BOUGH_MISUSE);
        _exit(0);
    }
    expect_child(child);
    EXPECT(file_digest(STORE) == before);
    expect_open_elsewhere(NULL, BOUGH_BUSY);
    OK(bough_txn_commit(writer));
    EXPECT_CONTENTS(reader, "k=2");
    bough_txn_abort(reader);
    EXPECT_STATE(db, NULL, "k=3");
    close_store(db);
}

TEST(descriptors_are_close_on_exec_and_close_with_the_handle)
{
    struct stat store, other;
    bough_db *writer = open_store(NULL), *reader = open_store(READ_ONLY);
    EXPECT(stat(STORE, &store) == 0);
    for (int open_handles = 2; open_handles >= 0; open_handles--) {
        int found = 0;
        for (int descriptor = 0; descriptor < 256; descriptor++) {
            if (fstat(descriptor, &other) == 0 && other.st_ino == store.st_ino &&
                other.st_dev == store.st_dev) {
                EXPECT(fcntl(descriptor, F_GETFD) & FD_CLOEXEC);
                found++;
            }
        }
        EXPECT_EQUAL(found, open_handles);
        OK(bough_close(open_handles == 2 ? writer : open_handles ? reader : NULL));
    }
}

TEST(a_daemon_that_closed_its_standard_output_cannot_print_into_the_store)
{
    int saved = dup(STDOUT_FILENO);
    close(STDOUT_FILENO);
    bough_db *db = open_store(NULL);
    EXPECT(write(STDOUT_FILENO, "hello\n", 6) < 0);
    close_store(db);
    dup2(saved, STDOUT_FILENO);
}

TEST_EACH(a_read_only_handle_sees_the_newest_commit_at_each_begin, 3)
{
    bough_db *writer = open_store(OPTIONS(.durability = _i, .log_bytes = 32 * KIB));
    bough_db *reader = open_store(READ_ONLY);
    bough_txn *held = NULL;
    for (int i = 0; i < 60; i++) {
        commit(writer, NULL, format("k=%d", i));
        if (i % 25 == 24)
            writer = reopen_store(writer, OPTIONS(.durability = _i));
        if (i % 7 != 3)
            EXPECT_STATE(reader, "main~0", format("k=%d", i));
        if (i % 10 == 5)
            held = begin_read(reader, NULL);
        if (i % 10 == 9) {
            EXPECT_CONTENTS(held, format("k=%d", i - 4));
            bough_txn_abort(held);
        }
    }
    OK(bough_close(reader));
    close_store(writer);
}

TEST(a_reader_elsewhere_keeps_its_snapshot_while_writers_come_and_go)
{
    bough_db *writer = open_store(NULL);
    fill(writer, NULL, ROWS(3000));
    bough_db *reader = open_store(READ_ONLY);
    bough_txn *txn = begin_read(reader, NULL);
    for (int round = 1; round <= 6; round++) {
        fill(writer, NULL, ROWS(3000, .seed = round));
        OK(bough_compact(writer, 0, NULL, NULL, NULL));
        writer = reopen_store(writer, NULL);
    }
    expect_only_rows(open_bucket(txn, "b"), ROWS(3000));
    bough_txn_abort(txn);
    OK(bough_close(reader));
    close_store(writer);
}

TEST(an_idle_read_only_handle_holds_at_most_one_snapshot)
{
    bough_db *writer = open_store(OPTIONS(.durability = BOUGH_STRICT));
    bough_db *reader = open_store(READ_ONLY);
    for (int round = 0; round < 20; round++) {
        fill(writer, NULL, ROWS(3000, .seed = round));
        if (round < 10)
            expect_filled(reader, NULL, ROWS(3000, .seed = round));
    }
    EXPECT_AT_MOST(stats_of(writer).pinned_pages, 110);
    OK(bough_close(reader));
    close_store(writer);
}

static void hold_a_snapshot(void)
{
    begin_read(open_store(READ_ONLY), NULL);
}

TEST(a_killed_reader_leaves_no_pin_behind)
{
    bough_db *db = open_store(OPTIONS(.durability = BOUGH_STRICT));
    fill(db, NULL, ROWS(3000));
    pid_t child = start_child(hold_a_snapshot);
    fill(db, NULL, ROWS(3000, .seed = 1));
    EXPECT_AT_LEAST(stats_of(db).pinned_pages, 80);
    kill_child(child);
    edit(db, NULL, "k=1");
    EXPECT_EQUAL(stats_of(db).pinned_pages, 0);
    close_store(db);
}

static void hold_the_turn(void)
{
    bough_db *db = open_store(SHARED);
    start_log(db);
    OK(put_rows(open_bucket(begin_write(db, NULL), "b"), ROWS(100)));
}

TEST(a_writer_killed_in_its_turn_keeps_what_it_committed_and_blocks_nobody)
{
    bough_txn *txn;
    bough_db *db = open_store(SHARED);
    pid_t child = start_child(hold_the_turn);
    FAILS(BOUGH_BUSY, bough_txn_begin(db, NULL, BOUGH_WRITE, &txn));
    EXPECT_STATE(db, NULL, "k=0");
    kill_child(child);
    edit(db, NULL, "after=1");
    EXPECT_STATE(db, NULL, "after=1 k=0");
    close_store(db);
}

TEST_EACH(shared_handles_write_in_turns_and_see_each_other, 3)
{
    bough_db *handles[3];
    for (int i = 0; i < 3; i++)
        handles[i] = open_store(OPTIONS(.flags = BOUGH_SHARED, .durability = (_i + i / 2) % 3,
                                        .cache_bytes = 256 * KIB));
    uint64_t random = _i, count = 0;
    for (int turn = 0; turn < 150; turn++) {
        uint64_t dice = next_random(&random), batch = dice % 16 ? 3 : 2000;
        bough_db **db = &handles[dice % 3];
        fill(*db, NULL, ROWS(batch, .first = count));
        count += batch;
        if (turn % 40 == 39)
            *db = reopen_store(*db, SHARED);
        if (turn % 50 == 25)
            OK(bough_compact(*db, 0, NULL, NULL, NULL));
    }
    for (int i = 0; i < 3; i++) {
        expect_filled(handles[i], NULL, ROWS(count));
        close_store(handles[i]);
    }
}

TEST(concurrent_transactions_conflict_across_shared_handles)
{
    bough_db *one = open_store(SHARED), *two = open_store(SHARED);
    edit(one, NULL, "j=0 k=0");
    bough_txn *loser = begin_concurrent(two, NULL), *winner = begin_concurrent(two, NULL);
    apply(loser, "k=2");
    apply(winner, "j=2");
    edit(one, NULL, "k=1");
    FAILS(BOUGH_CONFLICT, bough_txn_commit(loser));
    OK(bough_txn_commit(winner));
    EXPECT_STATE(one, NULL, "j=2 k=1");
    OK(bough_close(two));
    close_store(one);
}

TEST(a_crashed_file_without_write_permission_can_be_read)
{
    bough_db *db = open_store(NULL);
    start_log(db);
    copy_file(STORE, "crashed");
    close_store(db);
    EXPECT(rename("crashed", STORE) == 0 && chmod(STORE, 0444) == 0 && chmod(".", 0555) == 0);
    pid_t child = fork();
    if (child == 0) {
        if (geteuid() == 0 && setuid(65534) != 0)
            skip_test("cannot give up root");
        FAILS(BOUGH_IO, try_open(NULL));
        EXPECT_MESSAGE(strerror(EACCES));
        EXPECT_STATE(open_store(READ_ONLY), NULL, "k=0");
        _exit(0);
    }
    expect_child(child);
    EXPECT(chmod(".", 0755) == 0);
}

TEST(processes_that_create_one_store_at_once_all_get_the_same_one)
{
    for (int round = 0; round < 10; round++) {
        pid_t children[4];
        for (int i = 0; i < 4; i++) {
            if ((children[i] = fork()) == 0) {
                bough_db *db = open_store(OPTIONS(.flags = BOUGH_SHARED));
                edit(db, NULL, format("%d=1", i));
                _exit(bough_close(db));
            }
        }
        for (int i = 0; i < 4; i++)
            expect_child(children[i]);
        bough_db *db = open_store(NULL);
        EXPECT_STATE(db, NULL, "0=1 1=1 2=1 3=1");
        close_store(db);
        unlink(STORE);
    }
}
