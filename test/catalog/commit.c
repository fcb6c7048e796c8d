/* Commits, and the revisions that name them. */
#include "versions.h"

TEST(a_commit_keeps_its_state_message_time_and_parent)
{
    bough_db *db = open_timed();
    commit_series(db, NULL, 1, 2, HOUR);
    edit(db, NULL, "k=3");
    db = reopen_store(db, NULL);
    EXPECT_TEXT(describe(db, "1")->parents.text, "");
    const commit_copy *head = describe(db, "main");
    EXPECT_TEXT(head->message, "k=2");
    EXPECT_TEXT(head->parents.text, "1");
    EXPECT_EQUAL(head->commit.time, MARCH_FIRST + HOUR);
    EXPECT_STATE(db, "1", "k=1");
    EXPECT_STATE(db, "2", "k=2");
    EXPECT_STATE(db, "main", "k=3");
    close_store(db);
}

TEST(several_commits_can_be_one_transaction)
{
    bough_db *db = open_store(NULL);
    bough_txn *txn = begin_write(db, NULL);
    bough_bucket *bucket = create_bucket(txn, "b");
    for (int i = 1; i <= 3; i++) {
        OK(bough_put(bucket, text("k"), text(format("%d", i)), 0));
        OK(bough_commit_create(txn, NULL, 0, NULL));
    }
    EXPECT_TEXT(log_of(db, NULL, 0), "");
    OK(bough_txn_commit(txn));
    for (int i = 1; i <= 3; i++)
        EXPECT_STATE(db, format("%d", i), format("k=%d", i));
    EXPECT_TEXT(describe(db, NULL)->message, "");
    close_store(db);
}

TEST(a_commit_with_nothing_to_record_gives_the_head_unless_an_empty_one_is_asked_for)
{
    bough_db *db = open_store(NULL);
    uint64_t id = 99;
    TRANSACT(db, NULL, bough_commit_create(txn, "none", 0, &id));
    EXPECT_EQUAL(id, 0);
    commit(db, NULL, "k=1");
    edit(db, NULL, "k=2 x/k=1");
    edit(db, NULL, "k=1 -x/");
    TRANSACT(db, NULL, bough_commit_create(txn, "undone", 0, &id));
    EXPECT_EQUAL(id, 1);
    TRANSACT(db, NULL, bough_commit_create(txn, "empty", BOUGH_ALLOW_EMPTY, &id));
    EXPECT_EQUAL(id, 2);
    edit(db, NULL, "x/");
    TRANSACT(db, NULL, bough_commit_create(txn, "a bucket", 0, &id));
    EXPECT_TEXT(log_of(db, NULL, 0), "3 2 1");
    close_store(db);
}

TEST(a_message_is_at_most_65536_bytes)
{
    static char message[BOUGH_MAX_MESSAGE + 2];
    bough_db *db = open_store(NULL);
    memset(message, 'm', BOUGH_MAX_MESSAGE + 1);
    bough_txn *txn = begin_write(db, NULL);
    FAILS(BOUGH_INVALID, bough_commit_create(txn, message, BOUGH_ALLOW_EMPTY, NULL));
    message[BOUGH_MAX_MESSAGE] = 0;
    OK(bough_commit_create(txn, message, BOUGH_ALLOW_EMPTY, NULL));
    OK(bough_txn_commit(txn));
    db = reopen_store(db, NULL);
    EXPECT(strcmp(describe(db, NULL)->message, message) == 0);
    close_store(db);
}

TEST(an_id_is_never_reused)
{
    bough_db *db = open_timed();
    commit_series(db, NULL, 1, 3, 0);
    TRANSACT(db, NULL, bough_rollback(txn, "0", 0));
    db = reopen_store(db, NULL);
    EXPECT_EQUAL(commit(db, NULL, "k=4"), 4);
    FAILS(BOUGH_NOT_FOUND, try_revision(db, "3"));
    close_store(db);
}

static const char *uid_of(bough_db *db, const char *rev)
{
    const uint8_t *uid = describe(db, rev)->commit.uid;
    char hex[2 * BOUGH_UID_SIZE + 1];
    for (int i = 0; i < BOUGH_UID_SIZE; i++)
        sprintf(hex + 2 * i, "%02x", uid[i]);
    return format("%s", hex);
}

TEST(a_uid_names_a_commit_and_differs_between_stores)
{
    bough_db *db = open_timed(), *other;
    commit_series(db, NULL, 1, 2, 0);
    EXPECT_EQUAL(resolve(db, uid_of(db, "1")), 1);
    EXPECT_STATE(db, format("%s~1", uid_of(db, "2")), "k=1");
    OK(bough_open("other", OPTIONS(.clock = &test_clock.table), &other));
    commit(other, NULL, "k=1");
    FAILS(BOUGH_NOT_FOUND, try_revision(db, uid_of(other, "1")));
    OK(bough_close(other));
    close_store(db);
}

static int repeat_bytes(void *bytes, void *buffer, size_t size)
{
    for (size_t i = 0; i < size; i++)
        ((uint8_t *)buffer)[i] = ((const uint8_t *)bytes)[i % BOUGH_UID_SIZE];
    return 0;
}

static int64_t no_time(void *context)
{
    return 0;
}

TEST(a_random_source_that_repeats_gives_no_uid_twice)
{
    uint8_t bytes[BOUGH_UID_SIZE] = {0};
    char uids[30][2 * BOUGH_UID_SIZE + 1];
    const bough_options *options = OPTIONS(.clock = &(bough_clock){bytes, no_time, repeat_bytes});
    bough_db *db = open_store(options);
    for (int i = 0; i < COUNT_OF(uids); i++) {
        create_branch(db, "side", NULL);
        commit(db, "side", "");
        if (i % 3 == 0)
            merge(db, "main", "side");
        strcpy(uids[i], uid_of(db, i % 3 == 0 ? "main" : "side"));
        for (int earlier = 0; earlier < i; earlier++)
            EXPECT(strcmp(uids[earlier], uids[i]) != 0);
        TRANSACT(db, NULL, bough_branch_delete(txn, "side"));
        if (i % 10 == 0)
            db = reopen_store(db, options);
    }
    close_store(db);
}

TEST(replay_gives_each_commit_the_uid_that_it_had)
{
    bough_db *db = open_store(NULL), *replayed;
    commit_series(db, NULL, 1, 3, 0);
    create_branch(db, "auto", NULL);
    configure(db, "auto", BOUGH_AUTO_COMMIT, 0, 0);
    const uint64_t checkpoints = stats_of(db).checkpoints;
    commit_series(db, NULL, 4, 5, 0);
    TRANSACT(db, "auto", bough_put(create_bucket(txn, "b"), text("k"), text("6"), 0));
    EXPECT_EQUAL(stats_of(db).checkpoints, checkpoints);
    copy_file(STORE, "killed");
    OK(bough_open("killed", NULL, &replayed));
    for (int id = 1; id <= 6; id++)
        EXPECT_EQUAL(resolve(replayed, uid_of(db, format("%d", id))), id);
    OK(bough_close(replayed));
    close_store(db);
}

TEST(bytes_that_would_make_the_uid_of_another_commit_do_not)
{
    uint8_t bytes[BOUGH_UID_SIZE] = {0};
    const bough_options *options = OPTIONS(.clock = &(bough_clock){bytes, no_time, repeat_bytes});
    bough_db *db = open_store(options), *clone;
    OK(bough_open("clone", options, &clone));
    commit(db, NULL, "k=1");
    commit_series(clone, NULL, 1, 2, 0);
    memcpy(bytes, describe(clone, "2")->commit.uid, sizeof bytes);
    for (int i = 0; i < BOUGH_UID_SIZE; i++)
        bytes[i] ^= describe(db, "1")->commit.uid[i];
    OK(bough_close(clone));
    commit(db, NULL, "k=2");
    EXPECT_EQUAL(resolve(db, uid_of(db, "1")), 1);
    EXPECT_EQUAL(resolve(db, uid_of(db, "2")), 2);
    close_store(db);
}

TEST(clones_that_draw_the_same_bytes_at_other_times_make_other_uids)
{
    uint8_t bytes[BOUGH_UID_SIZE] = {0};
    const bough_options *options = OPTIONS(.clock = &(bough_clock){bytes, NULL, repeat_bytes});
    bough_db *db = open_store(options), *clone;
    commit(db, NULL, "k=1");
    OK(bough_open("clone", OPTIONS(.clock = &(bough_clock){bytes, no_time, repeat_bytes}), &clone));
    commit(clone, NULL, "k=2");
    FAILS(BOUGH_NOT_FOUND, try_revision(db, uid_of(clone, "1")));
    OK(bough_close(clone));
    close_store(db);
}

/* Commit N is made at N - 1 hours past midnight on the first of March. */
static bough_db *open_with_five_commits(void)
{
    bough_db *db = open_timed();
    commit_series(db, NULL, 1, 5, HOUR);
    TRANSACT(db, NULL, bough_tag_create(txn, "v1.2", "3"));
    create_branch(db, "2nd/try", "2");
    edit(db, NULL, "k=work");
    return db;
}

static const struct {
    const char *rev;
    int id;
} spellings[] = {
    {"main~0", 5},
    {"main~3", 2},
    {"main~1~2", 2},
    {"v1.2", 3},
    {"v1.2~2", 1},
    {"4", 4},
    {"4~1", 3},
    {"2nd/try", 2},
    {"main@2026-03-01T00:00:00Z", 1},
    {"main@2026-03-01T01:59:59Z", 2},
    {"main@2026-03-01T02:00:00Z", 3},
    {"main@2026-03-01T01:59:59.999999Z", 2},
    {"main@2026-03-01T03:00:00+01:00", 3},
    {"main@2026-02-28T21:29:59.5-04:30", 2},
    {"main@2400-02-29T00:00:00Z", 5},
    {"main@2028-02-29T00:00:00Z", 5},
    {"main@9999-12-31T23:59:59Z", 5},
    {"v1.2@2026-03-02T00:00:00Z", 3},
    {"main@2026-03-01T03:30:00Z~1", 3},
    {"main~2@2026-03-01T03:30:00Z", 3},
    {"HEAD", 5},
    {"HEAD~2", 3},
    {"HEAD^", 4},
    {"main~", 4},
    {"main^0", 5},
    {"main^^1~~^0", 1},
    {"4^", 3},
    {"v1.2^", 2},
    {"main@2026-03-01", 1},
    {"main@2026-03-01T02:00", 3},
    {"main@2026-03-01 01:59:59", 2},
    {"main@2026-03-01t02:00:00z", 3},
    {"main@2026-03-01T03:00+0100", 3},
    {"main@2026-03-01 02:59:59,9 +0100", 2},
    {"main@2026-03-01T00:30-0130^", 2},
};

TEST(every_spelling_works_wherever_a_revision_is_taken)
{
    bough_db *db = open_with_five_commits();
    for (int i = 0; i < COUNT_OF(spellings); i++) {
        const char *rev = spellings[i].rev;
        int id = spellings[i].id;
        uint64_t number;
        EXPECT_EQUAL(resolve(db, rev), id);
        EXPECT_STATE(db, rev, format("k=%d", id));
        EXPECT_EQUAL(log_length(db, rev), id);
        bough_txn *txn = begin_write(db, NULL);
        OK(bough_distance(txn, rev, NULL, &number));
        EXPECT_EQUAL(number, 5 - id);
        OK(bough_tag_create(txn, "tag", rev));
        OK(bough_branch_create(txn, "branch", rev));
        OK(bough_fork_point(txn, "tag", "branch", &number));
        EXPECT_EQUAL(number, id);
        OK(bough_restore(txn, rev, NULL, NULL));
        EXPECT_CONTENTS(txn, format("k=%d", id));
        OK(bough_rollback(txn, rev, BOUGH_FORCE));
        OK(bough_resolve(txn, NULL, &number));
        EXPECT_EQUAL(number, id);
        bough_txn_abort(txn);
    }
    close_store(db);
}

TEST(head_is_the_last_commit_of_the_transactions_own_revision)
{
    bough_db *db = open_with_five_commits();
    EXPECT_STATE(db, "HEAD", "k=5");
    bough_txn *txn = begin_write(db, "2nd/try");
    uint64_t id;
    OK(bough_resolve(txn, "HEAD", &id));
    EXPECT_EQUAL(id, 2);
    OK(bough_commit_create(txn, NULL, BOUGH_ALLOW_EMPTY, NULL));
    OK(bough_resolve(txn, "HEAD^", &id));
    EXPECT_EQUAL(id, 2);
    bough_txn_abort(txn);
    close_store(db);
}

TEST(a_caret_and_a_number_choose_a_parent)
{
    bough_db *db = open_with_five_commits();
    commit(db, "2nd/try", "other=1");
    TRANSACT(db, "2nd/try", bough_merge(txn, "5", NULL, NULL));
    EXPECT_EQUAL(resolve(db, "2nd/try^"), 6);
    EXPECT_EQUAL(resolve(db, "2nd/try^2"), 5);
    EXPECT_EQUAL(resolve(db, "7^2^"), 4);
    FAILS(BOUGH_NOT_FOUND, try_revision(db, "7^3"));
    close_store(db);
}

TEST(a_name_that_exists_wins_over_any_other_reading)
{
    bough_db *db = open_with_five_commits();
    static const char *const names[] = {"HEAD", "main^", "main^^2", "4^"};
    for (int i = 0; i < COUNT_OF(names); i++) {
        TRANSACT(db, NULL, bough_tag_create(txn, names[i], "2"));
        EXPECT_EQUAL(resolve(db, names[i]), 2);
        EXPECT_EQUAL(resolve(db, format("%s^", names[i])), 1);
    }
    EXPECT_EQUAL(resolve(db, "main^1"), 4);
    create_branch(db, format("m%0254d", 0), "3");
    EXPECT_EQUAL(resolve(db, format("m%0254d^", 0)), 2);
    close_store(db);
}

enum { UID_COUNT = 1500 }; /* enough for some to share four digits */
static char uids[UID_COUNT + 1][2 * BOUGH_UID_SIZE + 1];

static int give_zeros(void *context, void *buffer, size_t size)
{
    (void)context;
    memset(buffer, 0, size);
    return 0;
}

static int64_t stand_still(void *context)
{
    (void)context;
    return MARCH_FIRST;
}

static int keep_uid(void *context, const bough_commit *commit)
{
    (void)context;
    for (size_t i = 0; i < BOUGH_UID_SIZE; i++)
        snprintf(uids[commit->id] + 2 * i, 3, "%02x", commit->uid[i]);
    return BOUGH_OK;
}

/* Returns whether the prefix is ambiguous. */
static bool check_prefix(bough_txn *txn, int commit, int digits)
{
    const char *prefix = format("%.*s", digits, uids[commit]);
    int matches = 0;
    for (int other = 1; other <= UID_COUNT; other++)
        matches += memcmp(uids[other], prefix, digits) == 0;
    bool decimal = (int)strspn(prefix, "0123456789") == digits;
    uint64_t id, number = strtoull(prefix, NULL, 10);
    int rc = bough_resolve(txn, prefix, &id);
    if (decimal && number <= UID_COUNT)
        EXPECT(rc == BOUGH_OK && id == number);
    else if (digits < (decimal ? 7 : 4))
        EXPECT_EQUAL(rc, BOUGH_NOT_FOUND);
    else
        EXPECT(matches > 1 ? rc == BOUGH_INVALID : rc == BOUGH_OK && (int)id == commit);
    return rc == BOUGH_INVALID;
}

TEST(the_start_of_a_uid_names_a_commit_if_it_names_only_one)
{
    bough_db *db = open_store(OPTIONS(.clock = &(bough_clock){NULL, stand_still, give_zeros}));
    bough_txn *txn = begin_write(db, NULL);
    for (int i = 0; i < UID_COUNT; i++)
        OK(bough_commit_create(txn, NULL, BOUGH_ALLOW_EMPTY, NULL));
    OK(bough_log(txn, NULL, 0, keep_uid, NULL));
    static const int lengths[] = {3, 4, 5, 6, 7, 8, 31};
    int ambiguous = 0;
    for (int commit = 1; commit <= UID_COUNT; commit++)
        for (int i = 0; i < COUNT_OF(lengths); i++)
            ambiguous += check_prefix(txn, commit, lengths[i]);
    EXPECT_AT_LEAST(ambiguous, 2);

    uint64_t id;
    OK(bough_resolve(txn, format("%.20s^", uids[9]), &id));
    EXPECT_EQUAL(id, 8);
    OK(bough_tag_create(txn, format("%.20s", uids[9]), "1"));
    OK(bough_resolve(txn, format("%.20s", uids[9]), &id));
    EXPECT_EQUAL(id, 1);
    FAILS(BOUGH_NOT_FOUND, bough_resolve(txn, "abcdefabcdef", &id));
    EXPECT_PART(bough_errmsg(), "no branch or tag");
    bough_txn_abort(txn);
    close_store(db);
}

TEST(a_branch_is_its_working_state_and_zero_is_the_empty_one)
{
    bough_db *db = open_with_five_commits();
    EXPECT_STATE(db, "main", "k=work");
    EXPECT_EQUAL(resolve(db, "main"), 5);
    EXPECT_STATE(db, "0", "");
    EXPECT_TEXT(log_of(db, "0", 0), "");
    close_store(db);
}

TEST(null_is_the_revision_of_the_transaction)
{
    bough_db *db = open_with_five_commits();
    bough_txn *txn = begin_read(db, "main~3");
    uint64_t id;
    OK(bough_resolve(txn, NULL, &id));
    EXPECT_EQUAL(id, 2);
    bough_txn_abort(txn);
    close_store(db);
}

TEST(a_malformed_revision_is_invalid)
{
    static const char *const malformed[] = {
        "",
        "~1",
        "main~^x",
        "main~x",
        "main~-1",
        "main~1x",
        "main 1",
        "-main",
        "main@",
        "@2026-03-01T00:00:00Z",
        "main@yesterday",
        "main@2026-13-01T00:00:00Z",
        "main@2026-00-01T00:00:00Z",
        "main@2026-02-29T00:00:00Z",
        "main@2100-02-29T00:00:00Z",
        "main@2026-04-31T00:00:00Z",
        "main@2026-03-00T00:00:00Z",
        "main@2026-03-01T24:00:00Z",
        "main@2026-03-01T00:60:00Z",
        "main@2026-03-01T00:00:61Z",
        "main@2026-03-01T00:00:00Zx",
        "main@2026-03-01T00:0",
        "main@2026-03-01T",
        "main@2026-03-01T00:00:",
        "main@2026-03-01T00:00.5",
        "main@2026-03-01T00:00 ",
        "main@2026-03-01-12:00",
        "main@2026-03",
        "main@2026-03-01T00:00:00.Z",
        "main@2026-03-01T00:00:00+01",
        "main@2026-03-01T00:00:00+24:00",
        "main@12026-03-01T00:00:00Z",
    };
    bough_db *db = open_with_five_commits();
    for (int i = 0; i < COUNT_OF(malformed); i++)
        expect_code(HERE, malformed[i], try_revision(db, malformed[i]), BOUGH_INVALID);
    FAILS(BOUGH_INVALID, try_revision(db, format("m%0300d", 0)));
    close_store(db);
}

TEST(a_revision_that_names_nothing_is_not_found)
{
    static const char *const unknown[] = {
        "other",
        "other~1",
        "6",
        "18446744073709551617",
        "main~18446744073709551617",
        "main~6",
        "main^2",
        "main^x",
        "1^",
        "0^",
        "head",
        "0~1",
        "main@2026-02-28T23:59:59Z",
        "main@1969-12-31T23:59:59Z",
        "0123456789abcdef0123456789abcdef",
    };
    bough_db *db = open_with_five_commits();
    for (int i = 0; i < COUNT_OF(unknown); i++)
        expect_code(HERE, unknown[i], try_revision(db, unknown[i]), BOUGH_NOT_FOUND);
    FAILS(BOUGH_NOT_FOUND, try_revision(db, "18446744073709551617~1"));
    EXPECT_PART(bough_errmsg(), "18446744073709551617");
    EXPECT_PART(bough_errmsg(), "too large");
    close_store(db);
}

TEST(a_read_as_of_a_time_after_a_delete_finds_nothing)
{
    bough_db *db = open_timed();
    commit_series(db, NULL, 1, 1, HOUR);
    commit(db, NULL, "-k");
    test_clock.now += HOUR;
    commit(db, NULL, "k=2");
    EXPECT_STATE(db, "main@2026-03-01T00:59:59Z", "k=1");
    EXPECT_STATE(db, "main@2026-03-01T01:30:00Z", "b/");
    close_store(db);
}

TEST(times_and_steps_back_follow_first_parents_across_forks_and_merges)
{
    bough_db *db = open_timed();
    commit_series(db, NULL, 1, 2, HOUR);
    create_branch(db, "side", NULL);
    commit_series(db, "main", 3, 3, HOUR);
    commit_series(db, "side", 4, 5, HOUR);
    merge(db, "main", "side");
    EXPECT_EQUAL(resolve(db, "main@2026-03-01T04:30:00Z"), 3);
    EXPECT_EQUAL(resolve(db, "side@2026-03-01T02:30:00Z"), 2);
    EXPECT_EQUAL(resolve(db, "side~3"), 1);
    EXPECT_TEXT(log_of(db, "main", 0), "6 5 4 3 2 1");
    EXPECT_TEXT(log_of(db, "main", BOUGH_FIRST_PARENT), "6 3 2 1");
    close_store(db);
}

TEST(an_automatic_branch_commits_every_transaction_that_changes_it)
{
    bough_db *db = open_store(NULL);
    configure(db, NULL, BOUGH_AUTO_COMMIT, 0, 0);
    edit(db, NULL, "k=1");
    db = reopen_store(db, NULL);
    edit(db, NULL, "k=2");
    edit(db, NULL, "k=2");
    edit(db, NULL, "");
    commit(db, NULL, "k=3");
    bough_txn *txn = begin_concurrent(db, NULL);
    apply(txn, "k=4");
    OK(bough_txn_commit(txn));
    create_branch(db, "side", NULL);
    edit(db, "side", "k=side");
    configure(db, NULL, 0, 0, 0);
    edit(db, NULL, "k=5");
    EXPECT_TEXT(log_of(db, "main", 0), "4 3 2 1");
    EXPECT_TEXT(log_of(db, "side", 0), "4 3 2 1");
    for (int i = 1; i <= 4; i++)
        EXPECT_STATE(db, format("%d", i), format("k=%d", i));
    close_store(db);
}
