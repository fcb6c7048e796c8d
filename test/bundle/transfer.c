/* What a bundle carries, and what receiving does to a branch. */
#include "sites.h"

static bough_db *factory, *unit;

/* Both have commit 1. */
static void start_in_step(void)
{
    factory = open_site(NULL);
    unit = open_site(NULL);
    commit(factory, NULL, "k=1 l=1");
    take_in(unit, bundle_of(factory, "main", NULL), NULL);
}

TEST(a_bundle_carries_data_merges_messages_times_and_tags)
{
    factory = open_site(NULL);
    unit = open_site(NULL);
    commit(factory, NULL, "k=1 l=1 empty/ gone/k=1 old/k=1 =nameless blank=");
    create_branch(factory, "side", "main");
    commit(factory, "side", "-l -gone/");
    TRANSACT(factory, "side", bough_tag_create(txn, "on-side", NULL));
    TRANSACT(factory, NULL, bough_bucket_rename(txn, "old", "new"));
    commit(factory, NULL, "k=2");
    merge(factory, "main", "side");
    commit(factory, NULL, "");
    TRANSACT(factory, NULL, bough_tag_create(txn, "v1", NULL));
    commit(factory, "side", "k=unmerged");
    TRANSACT(factory, "side", bough_tag_create(txn, "elsewhere", NULL));
    edit(factory, NULL, "k=uncommitted");

    parcel *bundle = bundle_of(factory, NULL, NULL);
    bundle->most_at_once = 1;
    bough_receive_result result = take_in(unit, bundle, NULL);
    EXPECT_TEXT(result.branch, "main");
    EXPECT(result.advanced && !result.created);
    EXPECT_EQUAL(result.head, 5);
    EXPECT_EQUAL(result.commits_added, 5);
    EXPECT_EQUAL(result.commits_known, 0);
    EXPECT_EQUAL(result.tags_added, 2);
    EXPECT_STATE(unit, "main", "=nameless blank= k=2 empty/ new/k=1");
    EXPECT_TEXT(uid_of(unit, "on-side"), uid_of(factory, "on-side"));
    EXPECT_TEXT(uid_of(unit, "v1"), uid_of(factory, "v1"));
    FAILS(BOUGH_NOT_FOUND, try_revision(unit, "elsewhere"));
    expect_copied(factory, "main", unit);
    close_sites();
}

TEST(the_longest_names_keys_and_messages_arrive)
{
    static char name[BOUGH_MAX_NAME + 1], key[BOUGH_MAX_KEY + 1], message[BOUGH_MAX_MESSAGE + 1];
    memset(name, 'n', BOUGH_MAX_NAME);
    memset(key, 'k', BOUGH_MAX_KEY);
    memset(message, 'm', BOUGH_MAX_MESSAGE);
    start_in_step();
    create_branch(factory, name, "main");
    bough_txn *txn = begin_write(factory, name);
    OK(bough_put(create_bucket(txn, name), text(key), text(key), 0));
    OK(bough_commit_create(txn, message, 0, NULL));
    OK(bough_txn_commit(txn));
    bough_receive_result result = take_in(unit, bundle_of(factory, name, "main"), NULL);
    EXPECT_TEXT(result.branch, name);
    expect_copied(factory, name, unit);
    close_sites();
}

TEST(since_leaves_out_a_commit_and_its_ancestors)
{
    start_in_step();
    create_branch(factory, "side", "main");
    commit(factory, "side", "s=1");
    commit(factory, NULL, "k=2");
    take_in(unit, bundle_of(factory, "main", "1"), NULL);
    merge(factory, "main", "side");
    bough_receive_result result = take_in(unit, bundle_of(factory, "main", "3"), NULL);
    EXPECT_EQUAL(result.commits_added, 2);
    EXPECT_EQUAL(result.commits_known, 0);
    expect_copied(factory, "main", unit);
    close_sites();
}

TEST(receiving_twice_changes_nothing_even_beside_newer_work)
{
    start_in_step();
    commit(factory, NULL, "k=2");
    TRANSACT(factory, NULL, bough_tag_create(txn, "v2", NULL));
    parcel *bundle = bundle_of(factory, "main", NULL);
    EXPECT_EQUAL(take_in(unit, bundle, NULL).commits_known, 1);
    commit(unit, NULL, "k=3");
    edit(unit, NULL, "k=4");
    uint64_t epoch = stats_of(unit).epoch;
    bough_receive_result result = take_in(unit, bundle, NULL);
    EXPECT(!result.advanced && !result.created);
    EXPECT_EQUAL(result.head, 3);
    EXPECT_EQUAL(result.commits_known, 2);
    EXPECT_EQUAL(result.commits_added + result.tags_added + result.tags_skipped, 0);
    EXPECT_EQUAL(stats_of(unit).epoch, epoch);
    EXPECT_STATE(unit, "main", "k=4 l=1");
    close_sites();
}

TEST(a_missing_base_is_named)
{
    start_in_step();
    commit(factory, NULL, "k=2");
    commit(factory, NULL, "k=3");
    commit(factory, NULL, "k=4");
    expect_refused(unit, bundle_of(factory, "main", "2"), "new", BOUGH_NOT_FOUND);
    EXPECT_PART(refusal, uid_of(factory, "2"));
    expect_refused(unit, bundle_of(factory, "main", "main"), NULL, BOUGH_NOT_FOUND);
    EXPECT_PART(refusal, uid_of(factory, "4"));
    FAILS(BOUGH_NOT_FOUND, try_revision(unit, "new"));
    close_sites();
}

TEST_EACH(a_branch_that_would_lose_something_is_left_for_a_merge, 2)
{
    start_in_step();
    commit(factory, NULL, "k=2");
    edit(unit, NULL, "l=mine");
    if (_i == 1)
        commit(unit, NULL, "");
    parcel *bundle = bundle_of(factory, "main", "1");
    expect_refused(unit, bundle, NULL, _i == 1 ? BOUGH_CONFLICT : BOUGH_UNCOMMITTED);
    EXPECT_STATE(unit, "main", "k=1 l=mine");
    bough_receive_result result = take_in(unit, bundle, "factory");
    EXPECT(result.created && !result.advanced);
    EXPECT_TEXT(result.branch, "factory");
    commit(unit, NULL, "");
    EXPECT_EQUAL(merge(unit, "main", "factory").conflicts, 0);
    EXPECT_STATE(unit, "main", "k=2 l=mine");
    close_sites();
}

TEST(a_bundle_without_commits_still_names_its_head)
{
    start_in_step();
    create_branch(factory, "blank", "0");
    EXPECT(take_in(unit, bundle_of(factory, "blank", NULL), NULL).created);
    EXPECT_EQUAL(resolve(unit, "blank"), 0);
    EXPECT(!take_in(unit, bundle_of(factory, "blank", NULL), "main").advanced);
    EXPECT(take_in(unit, bundle_of(factory, "main", "main"), "blank").advanced);
    EXPECT_STATE(unit, "blank", "k=1 l=1");
    close_sites();
}

TEST(a_name_that_is_taken_keeps_its_meaning)
{
    start_in_step();
    TRANSACT(unit, NULL, bough_tag_create(txn, "a-tag", NULL));
    create_branch(unit, "a-branch", "main");
    commit(factory, NULL, "k=2");
    for (const char **name = (const char *[]){"a-tag", "a-branch", "free", NULL}; *name; name++)
        TRANSACT(factory, NULL, bough_tag_create(txn, *name, NULL));
    expect_refused(unit, bundle_of(factory, "main", NULL), "a-tag", BOUGH_EXISTS);
    bough_receive_result result = take_in(unit, bundle_of(factory, "main", NULL), NULL);
    EXPECT_EQUAL(result.tags_added, 1);
    EXPECT_EQUAL(result.tags_skipped, 2);
    EXPECT_EQUAL(resolve(unit, "a-tag") + resolve(unit, "a-branch"), 1 + 1);
    TRANSACT(factory, NULL, bough_tag_create(txn, "later", "1"));
    EXPECT_EQUAL(take_in(unit, bundle_of(factory, "main", NULL), NULL).tags_added, 1);
    EXPECT_EQUAL(resolve(unit, "later"), 1);
    close_sites();
}

TEST(a_dry_run_reports_and_changes_nothing)
{
    start_in_step();
    commit(factory, NULL, "k=2");
    TRANSACT(factory, NULL, bough_tag_create(txn, "v2", NULL));
    bough_receive_result result = BOUGH_RECEIVE_RESULT_INIT;
    parcel *bundle = bundle_of(factory, "main", NULL);
    TRANSACT(unit, NULL, bough_receive(txn, NULL, BOUGH_DRY_RUN, parcel_read, bundle, &result));
    EXPECT(result.advanced && result.head == 0);
    EXPECT(result.commits_added == 1 && result.commits_known == 1 && result.tags_added == 1);
    EXPECT_STATE(unit, "main", "k=1 l=1");
    FAILS(BOUGH_NOT_FOUND, try_revision(unit, "v2"));
    EXPECT_EQUAL(take_in(unit, bundle, NULL).head, 2);
    close_sites();
}

TEST(receiving_is_one_step_of_its_transaction)
{
    start_in_step();
    commit(factory, NULL, "k=2 -l m=2");
    parcel *bundle = bundle_of(factory, "main", NULL);
    bough_txn *txn = begin_write(unit, NULL);
    bough_cursor *cursor;
    bough_slice key;
    uint64_t before;
    OK(bough_cursor_open(open_bucket(txn, "b"), &cursor));
    OK(bough_cursor_next(cursor, &key, NULL));
    OK(bough_savepoint(txn, &before));
    OK(bough_receive(txn, NULL, 0, parcel_read, bundle, NULL));
    OK(bough_cursor_next(cursor, &key, NULL));
    EXPECT_TEXT(string_of(&key), "m");
    EXPECT_STATE(unit, "main", "k=1 l=1");
    OK(bough_savepoint_rollback(txn, before));
    apply(txn, "l=mine");
    bundle->position = 0;
    OK(bough_receive(txn, "factory", 0, parcel_read, bundle, NULL));
    OK(bough_txn_commit(txn));
    EXPECT_STATE(unit, "main", "k=1 l=mine");
    EXPECT_STATE(unit, "factory", "k=2 m=2");
    close_sites();
}

TEST(received_commits_answer_questions_about_history)
{
    manual_clock clock;
    manual_clock_init(&clock);
    factory = open_site(OPTIONS(.clock = &clock.table));
    unit = open_site(NULL);
    for (int i = 1; i <= 20; i++, clock.now += HOUR) {
        commit(factory, NULL, format("k=%d", i));
        if (i % 7 == 0 || i == 20)
            take_in(unit, bundle_of(factory, "main", NULL), NULL);
    }
    EXPECT_STATE(unit, "main~15", "k=5");
    EXPECT_STATE(unit, "main@2026-03-01T09:30:00Z", "k=10");
    close_sites();
}

typedef struct {
    bough_txn *txn;
    parcel *bundle;
    int code; /* for the call that `calls_left` counts down to */
    int calls_left;
} meddler;

static int meddle(meddler *m)
{
    uint64_t id;
    OK(bough_resolve(m->txn, "main", &id));
    EXPECT_EQUAL(count_of(open_bucket(m->txn, "b")), 2);
    FAILS(BOUGH_MISUSE, bough_tag_create(m->txn, "t", NULL));
    return m->calls_left-- == 0 ? m->code : BOUGH_OK;
}

static int meddling_sink(void *context, const void *data, size_t size)
{
    return meddle(context);
}

static int meddling_source(void *context, void *buffer, size_t capacity, size_t *done)
{
    meddler *m = context;
    parcel_read(m->bundle, buffer, capacity, done);
    return meddle(m);
}

/* BOUGH_NOT_FOUND is also how the library's own loops end. */
TEST_EACH(callbacks_may_read_and_their_failure_ends_the_call, 2)
{
    start_in_step();
    create_branch(factory, "big", "main");
    fill(factory, "big", ROWS(30, .size = 5000));
    commit(factory, "big", "");
    meddler m = {.bundle = bundle_of(factory, "big", NULL), .code = _i ? BOUGH_NOT_FOUND : 1234};
    for (int receiving = 0; receiving < 2; receiving++) {
        m.txn = begin_write(receiving ? unit : factory, NULL);
        for (int calls = 0;; calls++) {
            m.calls_left = calls;
            m.bundle->position = 0;
            int code = receiving ? bough_receive(m.txn, NULL, 0, meddling_source, &m, NULL)
                                 : bough_send(m.txn, "big", NULL, meddling_sink, &m);
            FAILS(m.calls_left < 0 ? m.code : BOUGH_OK, code);
            if (code == BOUGH_OK)
                break;
        }
        OK(bough_txn_commit(m.txn));
    }
    expect_copied(factory, "big", unit);
    close_sites();
}

static int overfilling_source(void *context, void *buffer, size_t capacity, size_t *done)
{
    *done = capacity + 1;
    return BOUGH_OK;
}

TEST(bad_arguments_are_refused)
{
    start_in_step();
    TRANSACT(factory, NULL, bough_tag_create(txn, "v1", NULL));
    parcel *bundle = bundle_of(factory, "main", NULL);
    bough_txn *txn = begin_read(factory, "v1");
    FAILS(BOUGH_INVALID, bough_send(txn, NULL, NULL, parcel_write, bundle));
    FAILS(BOUGH_INVALID, bough_send(txn, "main", NULL, NULL, NULL));
    FAILS(BOUGH_INVALID, bough_send(txn, "main~1", NULL, parcel_write, bundle));
    FAILS(BOUGH_NOT_FOUND, bough_send(txn, "v1", NULL, parcel_write, bundle));
    FAILS(BOUGH_NOT_FOUND, bough_send(txn, "main", "v9", parcel_write, bundle));
    FAILS(BOUGH_MISUSE, bough_receive(txn, NULL, 0, parcel_read, bundle, NULL));
    bough_txn_abort(txn);
    txn = begin_concurrent(unit, NULL);
    FAILS(BOUGH_MISUSE, bough_receive(txn, NULL, 0, parcel_read, bundle, NULL));
    bough_txn_abort(txn);
    txn = begin_write(unit, NULL);
    FAILS(BOUGH_INVALID, bough_receive(txn, NULL, 0, NULL, NULL, NULL));
    FAILS(BOUGH_INVALID, bough_receive(txn, NULL, BOUGH_FORCE, parcel_read, bundle, NULL));
    FAILS(BOUGH_INVALID, bough_receive(txn, "a b", 0, parcel_read, bundle, NULL));
    FAILS(BOUGH_INVALID,
          bough_receive(txn, NULL, 0, parcel_read, bundle, &(bough_receive_result){0}));
    FAILS(BOUGH_INVALID, bough_receive(txn, NULL, 0, overfilling_source, NULL, NULL));
    OK(bough_receive(txn, NULL, 0, parcel_read, bundle, NULL));
    bough_txn_abort(txn);
    close_sites();
}
