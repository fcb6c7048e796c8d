/* Money moves between accounts under every kind of writer, and none may appear or vanish.
 *
 * Each teller also counts its transfers in the store, and after each commit in memory that all
 * processes share: the first count may never fall behind the second. */
#include <signal.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include "support.h"

enum { ACCOUNTS = 300, OPENING = 1000, PROCESSES = 3, TELLERS_EACH = 3 };
enum { TELLERS = PROCESSES * TELLERS_EACH };

static struct {
    atomic_uint acknowledged[TELLERS];
    atomic_uint audits;
    atomic_uint stop;
} * board;

static bough_db *db;

/* Padded, so that the accounts do not fit the cache. */
static void set_number(bough_bucket *bucket, int key, uint64_t number)
{
    OK(bough_put(bucket, key_of(key), text(format("%-900d", (int)number)), 0));
}

static uint64_t get_number(bough_bucket *bucket, int key)
{
    bough_slice value;
    OK(bough_get(bucket, key_of(key), &value));
    return number_of(value);
}

static void transfer(bough_txn *txn, uint64_t *random)
{
    bough_bucket *accounts = open_bucket(txn, "accounts");
    int from = next_random(random) % ACCOUNTS, to = next_random(random) % ACCOUNTS;
    uint64_t balance = get_number(accounts, from), amount = next_random(random) % (balance + 1);
    set_number(accounts, from, balance - amount);
    set_number(accounts, to, get_number(accounts, to) + amount);
}

static void serve_once(int teller, uint64_t *random)
{
    uint64_t dice = next_random(random) % 64;
    bool concurrent = dice >= 32;
    bough_txn *txn = concurrent ? begin_concurrent(db, NULL) : begin_write(db, NULL);
    for (int i = dice < 2 ? 60 : 1; i > 0; i--)
        transfer(txn, random);
    bough_bucket *tellers = open_bucket(txn, "tellers");
    uint64_t count = get_number(tellers, teller) + 1;
    EXPECT_AT_LEAST(count, atomic_load(&board->acknowledged[teller]) + 1);
    set_number(tellers, teller, count);
    if (dice == 2 || dice == 3)
        OK(bough_commit_create(txn, NULL, 0, NULL));
    if (dice % 16 == 1) {
        bough_txn_abort(txn);
        return;
    }
    int code = bough_txn_commit(txn);
    if (concurrent && code == BOUGH_CONFLICT)
        return;
    OK(code);
    atomic_store(&board->acknowledged[teller], count);
    if (dice == 4)
        OK(bough_checkpoint(db));
    if (dice == 5)
        OK(bough_compact(db, 20, NULL, NULL, NULL));
}

static void *serve(void *teller)
{
    uint64_t random = (intptr_t)teller << 20 | atomic_load(&board->acknowledged[(intptr_t)teller]);
    while (!atomic_load(&board->stop))
        serve_once((intptr_t)teller, &random);
    return NULL;
}

static void audit(bough_db *handle)
{
    unsigned acknowledged[TELLERS];
    uint64_t total = 0;
    for (int i = 0; i < TELLERS; i++)
        acknowledged[i] = atomic_load(&board->acknowledged[i]);
    bough_txn *txn = begin_read(handle, NULL);
    for (int i = 0; i < ACCOUNTS; i++)
        total += get_number(open_bucket(txn, "accounts"), i);
    EXPECT_EQUAL(total, ACCOUNTS * OPENING);
    for (int i = 0; i < TELLERS; i++)
        EXPECT_AT_LEAST(get_number(open_bucket(txn, "tellers"), i), acknowledged[i]);
    bough_txn_abort(txn);
}

static void *keep_auditing(void *handle)
{
    while (!atomic_load(&board->stop)) {
        audit(handle);
        atomic_fetch_add(&board->audits, 1);
        usleep(500);
    }
    return NULL;
}

static bough_db *open_bank(unsigned flags, bough_durability durability)
{
    return open_store(OPTIONS(.flags = flags, .durability = durability, .cache_bytes = 256 * KIB,
                              .log_bytes = 128 * KIB, .sync_interval_ms = 5,
                              .busy_timeout_ms = 200000));
}

static void found_bank(void)
{
    bough_branch_settings settings = {sizeof settings, .keep_commits = 3};
    board = mmap(NULL, sizeof *board, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    EXPECT(board != MAP_FAILED);
    db = open_store(NULL);
    bough_txn *txn = begin_write(db, NULL);
    for (int i = 0; i < ACCOUNTS; i++)
        set_number(create_bucket(txn, "accounts"), i, OPENING);
    for (int i = 0; i < TELLERS; i++)
        set_number(create_bucket(txn, "tellers"), i, 0);
    OK(bough_branch_configure(txn, &settings));
    OK(bough_txn_commit(txn));
    OK(bough_close(db));
}

static unsigned transfers(void)
{
    unsigned count = 0;
    for (int i = 0; i < TELLERS; i++)
        count += atomic_load(&board->acknowledged[i]);
    return count;
}

static void close_bank(void)
{
    EXPECT_AT_LEAST(atomic_load(&board->audits), 1);
    db = open_store(NULL);
    audit(db);
    close_store(db);
}

/* Runs tellers and an auditor on one handle, until the bank has made `goal` transfers. */
static void run_office(unsigned flags, int durability, int first, int count, unsigned goal)
{
    pthread_t threads[TELLERS + 1];
    db = open_bank(flags, durability);
    for (intptr_t i = 0; i < count; i++)
        EXPECT(pthread_create(&threads[i], NULL, serve, (void *)(first + i)) == 0);
    EXPECT(pthread_create(&threads[count], NULL, keep_auditing, db) == 0);
    while (transfers() < goal && !atomic_load(&board->stop))
        usleep(1000);
    atomic_store(&board->stop, 1);
    for (int i = 0; i <= count; i++)
        pthread_join(threads[i], NULL);
    OK(bough_close(db));
}

TEST_EACH(threads_never_show_a_wrong_total_or_lose_a_transfer, 3)
{
    pthread_t outsider;
    found_bank();
    bough_db *read_only = open_bank(BOUGH_READ_ONLY, BOUGH_BALANCED);
    EXPECT(pthread_create(&outsider, NULL, keep_auditing, read_only) == 0);
    run_office(0, _i, 0, TELLERS, 1000);
    pthread_join(outsider, NULL);
    OK(bough_close(read_only));
    close_bank();
}

static pid_t start_office(int number, unsigned flags, int durability)
{
    pid_t child = fork();
    if (child == 0) {
        run_office(flags, durability, number * TELLERS_EACH, TELLERS_EACH, UINT32_MAX);
        _exit(0);
    }
    EXPECT(child > 0);
    return child;
}

/* Three processes that take turns, or one that owns the file. */
TEST_EACH(processes_killed_at_random_never_show_a_wrong_total_or_lose_a_transfer, 2)
{
    const int count = _i ? 1 : PROCESSES;
    const unsigned flags = _i ? 0 : BOUGH_SHARED;
    uint64_t random = _i;
    pid_t offices[PROCESSES];
    found_bank();
    bough_db *read_only = open_bank(BOUGH_READ_ONLY, BOUGH_BALANCED);
    for (int i = 0; i < count; i++)
        offices[i] = start_office(i, flags, i);
    for (int kills = 0; kills < 30; kills++) {
        int victim = next_random(&random) % count, status;
        /* Every other kill comes at once, most likely while a process is still recovering. */
        for (unsigned goal = transfers() + kills % 2 * 60; transfers() < goal; usleep(500))
            EXPECT(waitpid(-1, NULL, WNOHANG) == 0);
        usleep(next_random(&random) % 5000);
        audit(read_only);
        if (kills % 4 == 0)
            expect_sound(STORE, NULL);
        EXPECT(kill(offices[victim], SIGKILL) == 0 && waitpid(offices[victim], &status, 0) > 0);
        EXPECT(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
        offices[victim] = start_office(victim, flags, kills % 3);
    }
    atomic_store(&board->stop, 1);
    for (int i = 0; i < count; i++)
        expect_child(offices[i]);
    OK(bough_close(read_only));
    close_bank();
}
