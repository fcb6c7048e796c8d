/* The command beside a program that has the store open. */
#include <poll.h>
#include <sys/wait.h>

#include "run.h"
#include "support.h"

static void expect_run(const char *line, int status, const char *part)
{
    outcome result = run(line);
    if (result.status != status)
        fail_at(HERE, "%s: exit %d: %.500s%s", line, result.status, result.out, result.err);
    EXPECT_PART(status == 0 ? result.out : result.err, part);
    outcome_free(&result);
}

TEST(the_command_reads_beside_an_owner_and_names_the_flag_for_writing)
{
    bough_db *db = open_store(NULL);
    edit(db, NULL, "k=checkpointed");
    edit(db, NULL, "k=logged");
    bough_txn *writer = begin_write(db, NULL);
    apply(writer, "k=unfinished");
    expect_run("get " STORE " b k", 0, "logged");
    expect_run("backup " STORE " copy", 0, "");
    expect_run("get copy b k", 0, "logged");
    expect_run("put " STORE " b k v", 4, "BOUGH_SHARED");
    expect_run("compact " STORE, 4, "without BOUGH_SHARED; stop the other process");
    bough_txn_abort(writer);
    close_store(db);
}

TEST(the_command_takes_turns_with_a_shared_writer)
{
    bough_db *db = open_store(OPTIONS(.flags = BOUGH_SHARED));
    edit(db, NULL, "a=1");
    expect_run("put " STORE " b b 2", 0, "");
    bough_txn *writer = begin_write(db, NULL);
    apply(writer, "c=3");
    expect_run("put " STORE " b d 4 --wait 0", 4, "timed out");
    OK(bough_txn_commit(writer));
    EXPECT_STATE(db, NULL, "a=1 b=2 c=3");
    close_store(db);
}

TEST(commands_that_race_to_create_a_store_all_succeed)
{
    pid_t children[4];
    for (int i = 0; i < COUNT_OF(children); i++) {
        children[i] = fork();
        if (children[i] == 0) {
            expect_run(format("put " STORE " b %d v", i), 0, "");
            _exit(0);
        }
    }
    for (int i = 0; i < COUNT_OF(children); i++)
        expect_child(children[i]);
    expect_run("buckets " STORE, 0, "b\t4\n");
}

/* Every transaction sets the keys "first" and "last" alike, and rewrites some that lie between. */
static void write_until_closed(int fd, unsigned flags)
{
    bough_db *db =
        open_store(OPTIONS(.flags = flags, .cache_bytes = 256 * KIB, .checkpoint_transactions = 5));
    for (unsigned round = 1; poll(&(struct pollfd){fd, POLLIN, 0}, 1, 0) == 0; round++) {
        bough_txn *txn = begin_write(db, NULL);
        apply(txn, format("a/first=%u z/last=%u", round, round));
        OK(put_rows(open_bucket(txn, "b"), ROWS(5, .first = round % 120, .step = 120, .seed = round,
                                                .size = round % 7 ? 100 : 9000)));
        if (round % 3 == 0)
            OK(bough_commit_create(txn, NULL, 0, NULL));
        if (round % 20 == 0)
            OK(bough_prune(txn, 3, 0, NULL));
        OK(bough_txn_commit(txn));
        if (round % 50 == 0)
            OK(bough_compact(db, 0, NULL, NULL, NULL));
    }
    OK(bough_close(db));
}

static unsigned round_of_dump(void)
{
    outcome dump = run("dump " STORE " -p --cache 256K");
    EXPECT_TEXT(dump.err, "");
    const char *first = strstr(dump.out, "\n first\n "), *last = strstr(dump.out, "\n last\n ");
    EXPECT(dump.status == 0 && first && last);
    unsigned round = strtoul(first + strlen("\n first\n "), NULL, 10);
    EXPECT_EQUAL(strtoul(last + strlen("\n last\n "), NULL, 10), round);
    outcome_free(&dump);
    return round;
}

TEST_EACH(dump_and_fsck_never_see_damage_beside_a_busy_writer, 2)
{
    bough_db *db = open_store(NULL);
    fill(db, NULL, ROWS(600));
    edit(db, NULL, "a/first=0 z/last=0");
    close_store(db);

    int ends[2];
    EXPECT(pipe(ends) == 0);
    pid_t writer = fork();
    if (writer == 0) {
        close(ends[1]);
        write_until_closed(ends[0], _i == 0 ? 0 : BOUGH_SHARED);
        _exit(0);
    }
    for (unsigned seen = 0, states = 0; states < 20 || seen < 110;) {
        unsigned round = round_of_dump();
        EXPECT_AT_LEAST(round, seen);
        states += round > seen;
        seen = round;
        expect_run("fsck " STORE " --cache 256K", 0, "all sound");
        EXPECT(waitpid(writer, NULL, WNOHANG) == 0);
    }
    close(ends[1]);
    expect_child(writer);
}
