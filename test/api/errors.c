/* Codes, messages, and arguments that every call must refuse. */
#include "support.h"

TEST(every_code_has_words_of_its_own)
{
    for (int code = BOUGH_OK; code <= BOUGH_CANCELLED; code++) {
        EXPECT(*bough_strerror(code));
        for (int other = -1; other < code; other++)
            EXPECT(strcmp(bough_strerror(code), bough_strerror(other)) != 0);
    }
    EXPECT_TEXT(bough_strerror(BOUGH_CANCELLED + 1), bough_strerror(-1));
}

TEST(the_library_has_the_version_of_its_header)
{
    EXPECT_TEXT(bough_version(), BOUGH_VERSION);
}

TEST(a_message_names_what_was_not_found)
{
    bough_db *db = open_store(NULL);
    bough_txn *txn;
    bough_bucket *bucket;
    FAILS(BOUGH_NOT_FOUND, bough_txn_begin(db, "staging", 0, &txn));
    EXPECT_MESSAGE("staging");
    txn = begin_read(db, NULL);
    FAILS(BOUGH_NOT_FOUND, bough_bucket_open(txn, "routes", 0, &bucket));
    EXPECT_MESSAGE("routes");
    bough_txn_abort(txn);
    close_store(db);
}

static void expect_printable_message(void)
{
    EXPECT(*bough_errmsg());
    for (const char *at = bough_errmsg(); *at; at++)
        EXPECT_WITHIN((unsigned char)*at, ' ', '~');
}

TEST(names_in_messages_are_escaped)
{
    char name[BOUGH_MAX_NAME + 1] = {0};
    for (int i = 0; i < BOUGH_MAX_NAME; i++)
        name[i] = (char)(i + 1);
    bough_db *db = open_store(NULL), *other;
    bough_txn *txn = begin_write(db, NULL);
    bough_bucket *bucket;
    uint64_t id;
    FAILS(BOUGH_NOT_FOUND, bough_bucket_open(txn, name, 0, &bucket));
    expect_printable_message();
    FAILS(BOUGH_INVALID, bough_branch_create(txn, name, NULL));
    expect_printable_message();
    FAILS(BOUGH_INVALID, bough_resolve(txn, "\033[2J\n", &id));
    expect_printable_message();
    FAILS(BOUGH_NOT_FOUND, bough_open("\033[2J\n", OPTIONS(.flags = BOUGH_MUST_EXIST), &other));
    expect_printable_message();
    bough_txn_abort(txn);
    close_store(db);
}

TEST(closing_null_does_nothing)
{
    bough_txn_abort(NULL);
    bough_bucket_close(NULL);
    bough_cursor_close(NULL);
    bough_diff_close(NULL);
    OK(bough_close(NULL));
}

#define INVALID(call) FAILS(BOUGH_INVALID, call)

static int visit_bucket(void *context, const char *name, uint64_t count)
{
    return BOUGH_OK;
}

static int visit_commit(void *context, const bough_commit *commit)
{
    return BOUGH_OK;
}

static int visit_version(void *context, const bough_commit *commit, const bough_slice *value)
{
    return BOUGH_OK;
}

TEST(a_null_handle_is_invalid)
{
    bough_txn *txn;
    bough_bucket *bucket;
    bough_cursor *cursor;
    bough_diff *diff;
    const bough_change *change;
    bough_stats stats = BOUGH_STATS_INIT;
    bough_branch_settings settings = BOUGH_BRANCH_SETTINGS_INIT;
    bough_slice k = text("k");
    uint64_t number;
    bool answer;
    INVALID(bough_sync(NULL));
    INVALID(bough_checkpoint(NULL));
    INVALID(bough_stat(NULL, &stats));
    INVALID(bough_compact(NULL, 0, NULL, NULL, NULL));
    INVALID(bough_txn_begin(NULL, NULL, 0, &txn));
    INVALID(bough_txn_commit(NULL));
    INVALID(bough_savepoint(NULL, &number));
    INVALID(bough_savepoint_rollback(NULL, 1));
    INVALID(bough_savepoint_release(NULL, 1));
    INVALID(bough_bucket_open(NULL, "b", 0, &bucket));
    INVALID(bough_bucket_drop(NULL, "b"));
    INVALID(bough_bucket_rename(NULL, "b", "c"));
    INVALID(bough_bucket_count(NULL, &number));
    INVALID(bough_bucket_list(NULL, visit_bucket, NULL));
    INVALID(bough_put(NULL, k, k, 0));
    INVALID(bough_get(NULL, k, NULL));
    INVALID(bough_delete(NULL, k));
    INVALID(bough_delete_range(NULL, NULL, NULL, NULL));
    INVALID(bough_read(NULL, k, 0, NULL, 0, NULL, NULL));
    INVALID(bough_put_stream(NULL, k, pattern_read, NULL, 0));
    INVALID(bough_cursor_open(NULL, &cursor));
    INVALID(bough_cursor_first(NULL, NULL, NULL));
    INVALID(bough_cursor_last(NULL, NULL, NULL));
    INVALID(bough_cursor_seek(NULL, k, NULL, NULL));
    INVALID(bough_cursor_next(NULL, NULL, NULL));
    INVALID(bough_cursor_prev(NULL, NULL, NULL));
    INVALID(bough_cursor_read(NULL, 0, NULL, 0, NULL, NULL));
    INVALID(bough_commit_create(NULL, NULL, 0, NULL));
    INVALID(bough_resolve(NULL, "main", &number));
    INVALID(bough_log(NULL, NULL, 0, visit_commit, NULL));
    INVALID(bough_fork_point(NULL, "a", "b", &number));
    INVALID(bough_is_ancestor(NULL, "a", "b", &answer));
    INVALID(bough_distance(NULL, "a", "b", &number));
    INVALID(bough_branch_create(NULL, "a", NULL));
    INVALID(bough_branch_delete(NULL, "a"));
    INVALID(bough_branch_rename(NULL, "a", "b"));
    INVALID(bough_branch_set_main(NULL, "a"));
    INVALID(bough_branch_configure(NULL, &settings));
    INVALID(bough_branch_list(NULL, NULL, NULL));
    INVALID(bough_tag_list(NULL, visit_bucket, NULL));
    INVALID(bough_tag_create(NULL, "a", NULL));
    INVALID(bough_tag_delete(NULL, "a"));
    INVALID(bough_prune(NULL, 1, 0, NULL));
    INVALID(bough_diff_open(NULL, NULL, NULL, NULL, &diff));
    INVALID(bough_diff_next(NULL, &change));
    INVALID(bough_history(NULL, "b", k, 0, 0, visit_version, NULL));
    INVALID(bough_feed(NULL, 0, NULL, NULL, NULL));
    INVALID(bough_merge(NULL, "a", NULL, NULL));
    INVALID(bough_pick(NULL, "a", NULL, NULL));
    INVALID(bough_revert(NULL, "a", NULL, NULL));
    INVALID(bough_discard(NULL));
    INVALID(bough_rollback(NULL, "a", 0));
    INVALID(bough_restore(NULL, "a", NULL, NULL));
}

static bough_txn *begin_on_one_key(bough_db **db)
{
    *db = open_store(NULL);
    commit(*db, NULL, "k=1");
    create_branch(*db, "side", NULL);
    return begin_write(*db, NULL);
}

/* A refused call leaves the transaction usable, and changes nothing. */
static void commit_and_expect_one_key(bough_db *db, bough_txn *txn)
{
    OK(bough_txn_commit(txn));
    EXPECT_STATE(db, NULL, "k=1");
    EXPECT_EQUAL(resolve(db, "main"), resolve(db, "side"));
    close_store(db);
}

TEST(a_null_name_result_or_callback_is_invalid)
{
    bough_db *db, *other;
    bough_txn *txn = begin_on_one_key(&db);
    bough_bucket *bucket = open_bucket(txn, "b"), *unused;
    bough_diff *diff;
    bough_slice k = text("k");
    INVALID(bough_open(NULL, NULL, &other));
    INVALID(bough_open("other", NULL, NULL));
    INVALID(bough_stat(db, NULL));
    INVALID(bough_txn_begin(db, NULL, 0, NULL));
    INVALID(bough_savepoint(txn, NULL));
    INVALID(bough_bucket_open(txn, NULL, 0, &unused));
    INVALID(bough_bucket_open(txn, "b", 0, NULL));
    INVALID(bough_bucket_drop(txn, NULL));
    INVALID(bough_bucket_rename(txn, NULL, "c"));
    INVALID(bough_bucket_rename(txn, "b", NULL));
    INVALID(bough_bucket_count(bucket, NULL));
    INVALID(bough_bucket_list(txn, NULL, NULL));
    INVALID(bough_read(bucket, k, 0, NULL, 1, NULL, NULL));
    INVALID(bough_put_stream(bucket, k, NULL, NULL, 0));
    INVALID(bough_cursor_open(bucket, NULL));
    INVALID(bough_resolve(txn, NULL, NULL));
    INVALID(bough_log(txn, NULL, 0, NULL, NULL));
    INVALID(bough_fork_point(txn, NULL, NULL, NULL));
    INVALID(bough_is_ancestor(txn, NULL, NULL, NULL));
    INVALID(bough_distance(txn, NULL, NULL, NULL));
    INVALID(bough_branch_create(txn, NULL, NULL));
    INVALID(bough_branch_delete(txn, NULL));
    INVALID(bough_branch_rename(txn, NULL, "c"));
    INVALID(bough_branch_rename(txn, "side", NULL));
    INVALID(bough_branch_set_main(txn, NULL));
    INVALID(bough_branch_configure(txn, NULL));
    INVALID(bough_branch_list(txn, NULL, NULL));
    INVALID(bough_tag_list(txn, NULL, NULL));
    INVALID(bough_tag_create(txn, NULL, NULL));
    INVALID(bough_tag_delete(txn, NULL));
    INVALID(bough_diff_open(txn, NULL, NULL, NULL, NULL));
    OK(bough_diff_open(txn, NULL, NULL, NULL, &diff));
    INVALID(bough_diff_next(diff, NULL));
    INVALID(bough_history(txn, NULL, k, 0, 0, visit_version, NULL));
    INVALID(bough_history(txn, "b", k, 0, 0, NULL, NULL));
    INVALID(bough_feed(txn, 0, NULL, NULL, NULL));
    INVALID(bough_restore(txn, NULL, NULL, &k));
    EXPECT(!file_exists("other"));
    commit_and_expect_one_key(db, txn);
}

TEST_EACH(a_key_that_is_too_long_or_has_no_bytes_is_invalid, 2)
{
    static const char bytes[BOUGH_MAX_KEY + 1];
    const bough_slice key = _i ? (bough_slice){NULL, 1} : (bough_slice){bytes, sizeof bytes};
    bough_db *db;
    bough_txn *txn = begin_on_one_key(&db);
    bough_bucket *bucket = open_bucket(txn, "b");
    bough_cursor *cursor;
    bough_diff *diff;
    bough_diff_options from = {sizeof from, .from = &key}, to = {sizeof to, .to = &key};
    INVALID(bough_put(bucket, key, text("v"), 0));
    if (!_i)
        EXPECT_MESSAGE("1024");
    INVALID(bough_put(bucket, text("k"), (bough_slice){NULL, 1}, 0));
    INVALID(bough_get(bucket, key, NULL));
    INVALID(bough_delete(bucket, key));
    INVALID(bough_delete_range(bucket, &key, NULL, NULL));
    INVALID(bough_delete_range(bucket, NULL, &key, NULL));
    INVALID(bough_read(bucket, key, 0, NULL, 0, NULL, NULL));
    INVALID(bough_put_stream(bucket, key, pattern_read, &(pattern_source){0}, 0));
    OK(bough_cursor_open(bucket, &cursor));
    INVALID(bough_cursor_seek(cursor, key, NULL, NULL));
    INVALID(bough_diff_open(txn, NULL, NULL, &from, &diff));
    INVALID(bough_diff_open(txn, NULL, NULL, &to, &diff));
    INVALID(bough_history(txn, "b", key, 0, 0, visit_version, NULL));
    INVALID(bough_restore(txn, "0", "b", &key));
    commit_and_expect_one_key(db, txn);
}

#define REFUSES_UNLESS(taken, call)                                                                \
    if (!(flag & (taken)))                                                                         \
    INVALID(call)

TEST(each_call_refuses_the_flags_that_it_does_not_name)
{
    bough_db *db, *other_db;
    bough_txn *txn = begin_on_one_key(&db), *other_txn;
    bough_bucket *bucket = open_bucket(txn, "b"), *other;
    bough_diff *diff;
    bough_slice k = text("k");
    for (unsigned flag = 1; flag; flag <<= 1) {
        bough_branch_settings settings = {sizeof settings, .flags = flag};
        bough_diff_options differ = {sizeof differ, .flags = flag};
        bough_merge_options merge = {sizeof merge, .flags = flag};
        unsigned merges = BOUGH_DRY_RUN | BOUGH_NO_VALUES | BOUGH_MERGE_LINES | BOUGH_CHECK_LINES;
        REFUSES_UNLESS(BOUGH_READ_ONLY | BOUGH_MUST_EXIST | BOUGH_SHARED,
                       bough_open("other", OPTIONS(.flags = flag), &other_db));
        REFUSES_UNLESS(BOUGH_WRITE, bough_txn_begin(db, NULL, flag, &other_txn));
        REFUSES_UNLESS(BOUGH_CREATE, bough_bucket_open(txn, "b", flag, &other));
        REFUSES_UNLESS(BOUGH_NO_OVERWRITE, bough_put(bucket, k, k, flag));
        REFUSES_UNLESS(BOUGH_NO_OVERWRITE,
                       bough_put_stream(bucket, k, pattern_read, &(pattern_source){0}, flag));
        REFUSES_UNLESS(BOUGH_ALLOW_EMPTY, bough_commit_create(txn, NULL, flag, NULL));
        REFUSES_UNLESS(BOUGH_FIRST_PARENT | BOUGH_WITH_PRUNED,
                       bough_log(txn, NULL, flag, visit_commit, NULL));
        REFUSES_UNLESS(BOUGH_AUTO_COMMIT | BOUGH_MERGE_LINES,
                       bough_branch_configure(txn, &settings));
        REFUSES_UNLESS(BOUGH_NO_VALUES, bough_diff_open(txn, NULL, NULL, &differ, &diff));
        REFUSES_UNLESS(BOUGH_NO_VALUES, bough_history(txn, "b", k, 0, flag, visit_version, NULL));
        REFUSES_UNLESS(merges | BOUGH_DELETE_SOURCE, bough_merge(txn, "side", &merge, NULL));
        REFUSES_UNLESS(merges, bough_pick(txn, "side", &merge, NULL));
        REFUSES_UNLESS(merges, bough_revert(txn, "side", &merge, NULL));
        REFUSES_UNLESS(BOUGH_FORCE, bough_rollback(txn, "0", flag));
    }
    commit_and_expect_one_key(db, txn);
}

TEST(a_struct_without_its_size_is_invalid)
{
    bough_db *db, *other;
    bough_txn *txn = begin_on_one_key(&db);
    bough_diff *diff;
    INVALID(bough_open("other", &(bough_options){0}, &other));
    INVALID(bough_stat(db, &(bough_stats){0}));
    INVALID(bough_branch_configure(txn, &(bough_branch_settings){0}));
    INVALID(bough_diff_open(txn, NULL, NULL, &(bough_diff_options){0}, &diff));
    INVALID(bough_merge(txn, "side", &(bough_merge_options){0}, NULL));
    INVALID(bough_merge(txn, "side", NULL, &(bough_merge_result){0}));
    commit_and_expect_one_key(db, txn);
}

TEST(an_unknown_merge_policy_is_invalid)
{
    bough_db *db;
    bough_txn *txn = begin_on_one_key(&db);
    bough_merge_options options = {sizeof options, .policy = BOUGH_FAIL_ON_CONFLICT + 1};
    INVALID(bough_merge(txn, "side", &options, NULL));
    commit_and_expect_one_key(db, txn);
}

TEST_EACH(only_an_ordinary_writer_may_make_every_kind_of_write, 2)
{
    bough_db *db;
    bough_txn_abort(begin_on_one_key(&db));
    bough_txn *txn = _i ? begin_concurrent(db, NULL) : begin_read(db, NULL);
    bough_bucket *bucket = open_bucket(txn, "b"), *other;
    bough_branch_settings settings = BOUGH_BRANCH_SETTINGS_INIT;
    bough_slice k = text("k");
    if (!_i) {
        FAILS(BOUGH_MISUSE, bough_bucket_open(txn, "new", BOUGH_CREATE, &other));
        FAILS(BOUGH_MISUSE, bough_put(bucket, k, k, 0));
        FAILS(BOUGH_MISUSE, bough_put_stream(bucket, k, pattern_read, &(pattern_source){0}, 0));
        FAILS(BOUGH_MISUSE, bough_delete(bucket, k));
        FAILS(BOUGH_MISUSE, bough_savepoint(txn, &(uint64_t){0}));
    }
    FAILS(BOUGH_MISUSE, bough_delete_range(bucket, NULL, NULL, NULL));
    FAILS(BOUGH_MISUSE, bough_bucket_drop(txn, "b"));
    FAILS(BOUGH_MISUSE, bough_bucket_rename(txn, "b", "c"));
    FAILS(BOUGH_MISUSE, bough_commit_create(txn, NULL, BOUGH_ALLOW_EMPTY, NULL));
    FAILS(BOUGH_MISUSE, bough_branch_create(txn, "new", NULL));
    FAILS(BOUGH_MISUSE, bough_branch_delete(txn, "side"));
    FAILS(BOUGH_MISUSE, bough_branch_rename(txn, "side", "new"));
    FAILS(BOUGH_MISUSE, bough_branch_set_main(txn, "side"));
    FAILS(BOUGH_MISUSE, bough_branch_configure(txn, &settings));
    FAILS(BOUGH_MISUSE, bough_tag_create(txn, "new", NULL));
    FAILS(BOUGH_MISUSE, bough_tag_delete(txn, "new"));
    FAILS(BOUGH_MISUSE, bough_prune(txn, 1, 0, NULL));
    FAILS(BOUGH_MISUSE, bough_merge(txn, "side", NULL, NULL));
    if (_i)
        EXPECT_MESSAGE("concurrent");
    FAILS(BOUGH_MISUSE, bough_pick(txn, "side", NULL, NULL));
    FAILS(BOUGH_MISUSE, bough_revert(txn, "side", NULL, NULL));
    FAILS(BOUGH_MISUSE, bough_discard(txn));
    FAILS(BOUGH_MISUSE, bough_rollback(txn, "0", 0));
    FAILS(BOUGH_MISUSE, bough_restore(txn, "0", NULL, NULL));
    commit_and_expect_one_key(db, txn);
}

static int misbehave(void *txn, const char *name, uint64_t count)
{
    bough_bucket *bucket = open_bucket(txn, name);
    OK(bough_get(bucket, text("k"), NULL));
    FAILS(BOUGH_MISUSE, bough_put(bucket, text("k"), text("2"), 0));
    FAILS(BOUGH_MISUSE, bough_bucket_drop(txn, name));
    FAILS(BOUGH_MISUSE, bough_txn_commit(txn));
    return 1234;
}

TEST(a_callback_may_read_but_not_write_and_its_result_ends_the_call)
{
    bough_db *db;
    bough_txn *txn = begin_on_one_key(&db);
    FAILS(1234, bough_bucket_list(txn, misbehave, txn));
    commit_and_expect_one_key(db, txn);
}
