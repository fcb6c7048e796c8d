/* Branches and tags. */
#include "versions.h"

/* "name:head:origin", then M for main, U for uncommitted and m for merged. */
static int note_branch(void *list, const bough_branch *branch)
{
    note(list, "%s:%d:%d%s%s%s", branch->name, (int)branch->head, (int)branch->origin,
         branch->is_main ? "M" : "", branch->uncommitted ? "U" : "", branch->merged ? "m" : "");
    return BOUGH_OK;
}

static int note_settings(void *list, const bough_branch *branch)
{
    const bough_branch_settings *settings = branch->settings;
    note(list, "%s:%s:%d:%d@%d", branch->name, settings->flags == BOUGH_AUTO_COMMIT ? "auto" : "",
         (int)settings->keep_commits, (int)(settings->keep_time / HOUR),
         (int)((branch->created - MARCH_FIRST) / HOUR));
    return BOUGH_OK;
}

static int note_tag(void *list, const char *name, uint64_t commit)
{
    note(list, "%s:%d", name, (int)commit);
    return BOUGH_OK;
}

/* The branches, or with no callback the tags. */
static const char *list(bough_db *db, const char *rev, bough_branch_fn callback)
{
    notes names = {0};
    bough_txn *txn = begin_read(db, rev);
    OK(callback ? bough_branch_list(txn, callback, &names) : bough_tag_list(txn, note_tag, &names));
    bough_txn_abort(txn);
    return format("%s", names.text);
}

TEST(a_branch_inherits_uncommitted_work_and_then_goes_its_own_way)
{
    bough_db *db = open_store(NULL);
    commit(db, NULL, "k=1");
    bough_txn *txn = begin_write(db, NULL);
    apply(txn, "work=1");
    OK(bough_branch_create(txn, "side", NULL));
    OK(bough_branch_create(txn, "clean", "main~0"));
    apply(txn, "k=main");
    OK(bough_txn_commit(txn));
    edit(db, "side", "k=side");
    db = reopen_store(db, NULL);
    EXPECT_STATE(db, "main", "k=main work=1");
    EXPECT_STATE(db, "side", "k=side work=1");
    EXPECT_STATE(db, "clean", "k=1");
    TRANSACT(db, "side", bough_discard(txn));
    EXPECT_STATE(db, "side", "k=1");
    close_store(db);
}

TEST(a_listing_shows_head_origin_changes_and_what_is_merged)
{
    bough_db *db = open_store(NULL);
    EXPECT_TEXT(list(db, NULL, note_branch), "main:0:0Mm");
    commit(db, NULL, "k=1");
    create_branch(db, "b", NULL);
    create_branch(db, "Z", "0");
    create_branch(db, "a", NULL);
    commit(db, "a", "a=1");
    edit(db, "b", "b=1");
    EXPECT_TEXT(list(db, NULL, note_branch), "Z:0:0m a:2:1 b:1:1Um main:1:0Mm");
    merge(db, "main", "a");
    edit(db, "b", "-b");
    EXPECT_TEXT(list(db, NULL, note_branch), "Z:0:0m a:2:1m b:1:1m main:3:0Mm");
    EXPECT_TEXT(list(db, "b", note_branch), "Z:0:0m a:2:1 b:1:1m main:3:0M");
    close_store(db);
}

TEST(a_listing_shows_changes_that_its_own_transaction_made)
{
    notes names = {0};
    bough_db *db = open_store(NULL);
    commit(db, NULL, "k=1");
    bough_txn *txn = begin_write(db, NULL);
    apply(txn, "k=2");
    OK(bough_branch_list(txn, note_branch, &names));
    EXPECT_TEXT(names.text, "main:1:0MUm");
    bough_txn_abort(txn);
    close_store(db);
}

TEST(settings_are_stored_and_not_inherited)
{
    bough_db *db = open_timed();
    test_clock.now += 2 * HOUR;
    create_branch(db, "a", NULL);
    configure(db, "a", BOUGH_AUTO_COMMIT, 7, DAY);
    test_clock.now += HOUR;
    create_branch(db, "b", "a");
    db = reopen_store(db, NULL);
    EXPECT_PART(list(db, NULL, note_settings), "a:auto:7:24@2 b::0:0@3 main::0:0@");
    close_store(db);
}

TEST(a_name_must_not_look_like_another_revision)
{
    char longest[BOUGH_MAX_NAME + 2] = {0};
    memset(longest, 'n', BOUGH_MAX_NAME + 1);
    const char *bad[] = {"",
                         "a b",
                         "a\tb",
                         "a\x7f",
                         "a~1",
                         "a@b",
                         "-a",
                         "42",
                         "0",
                         longest,
                         "0123456789abcdef0123456789abcdef"};
    const char *good[] = {"4a",
                          "a-",
                          "feature/x",
                          "v1.2",
                          "\xc3\xa9t\xc3\xa9",
                          longest + 1,
                          "0123456789abcdef0123456789abcde",
                          "0123456789abcdef0123456789abcdeg"};
    bough_db *db = open_store(NULL);
    commit(db, NULL, "k=1");
    bough_txn *txn = begin_write(db, NULL);
    for (int i = 0; i < COUNT_OF(bad); i++) {
        FAILS(BOUGH_INVALID, bough_branch_create(txn, bad[i], NULL));
        FAILS(BOUGH_INVALID, bough_branch_rename(txn, "main", bad[i]));
        FAILS(BOUGH_INVALID, bough_tag_create(txn, bad[i], NULL));
    }
    for (int i = 0; i < COUNT_OF(good); i++)
        OK((i % 2 ? bough_branch_create : bough_tag_create)(txn, good[i], NULL));
    OK(bough_txn_commit(txn));
    for (int i = 0; i < COUNT_OF(good); i++)
        EXPECT_STATE(db, good[i], "k=1");
    close_store(db);
}

TEST(branches_and_tags_share_one_namespace)
{
    bough_db *db = open_store(NULL);
    commit(db, NULL, "k=1");
    bough_txn *txn = begin_write(db, NULL);
    OK(bough_branch_create(txn, "branch", NULL));
    OK(bough_tag_create(txn, "tag", NULL));
    for (int i = 0; i < 2; i++) {
        const char *taken = i ? "branch" : "tag", *no_branch = i ? "none" : "tag";
        FAILS(BOUGH_EXISTS, bough_branch_create(txn, taken, NULL));
        FAILS(BOUGH_EXISTS, bough_tag_create(txn, taken, NULL));
        FAILS(BOUGH_EXISTS, bough_branch_rename(txn, "main", taken));
        FAILS(BOUGH_NOT_FOUND, bough_branch_delete(txn, no_branch));
        FAILS(BOUGH_NOT_FOUND, bough_branch_rename(txn, no_branch, "new"));
        FAILS(BOUGH_NOT_FOUND, bough_branch_set_main(txn, no_branch));
        FAILS(BOUGH_NOT_FOUND, bough_tag_delete(txn, i ? "none" : "branch"));
    }
    FAILS(BOUGH_NOT_FOUND, bough_branch_create(txn, "new", "none"));
    OK(bough_txn_commit(txn));
    EXPECT_TEXT(list(db, NULL, note_branch), "branch:1:1m main:1:0Mm");
    EXPECT_TEXT(list(db, NULL, NULL), "tag:1");
    close_store(db);
}

TEST(main_and_the_transactions_own_branch_cannot_be_deleted)
{
    bough_db *db = open_store(NULL);
    commit(db, NULL, "k=1");
    create_branch(db, "next", NULL);
    bough_txn *txn = begin_write(db, "next");
    apply(txn, "k=2");
    FAILS(BOUGH_INVALID, bough_branch_delete(txn, "main"));
    FAILS(BOUGH_INVALID, bough_branch_delete(txn, "next"));
    OK(bough_branch_set_main(txn, "next"));
    OK(bough_branch_delete(txn, "main"));
    OK(bough_txn_commit(txn));
    db = reopen_store(db, NULL);
    EXPECT_STATE(db, NULL, "k=2");
    FAILS(BOUGH_NOT_FOUND, try_revision(db, "main"));
    close_store(db);
}

TEST(a_transaction_follows_its_branch_through_a_rename)
{
    bough_db *db = open_store(NULL);
    bough_txn *txn = begin_write(db, NULL);
    apply(txn, "before=1");
    OK(bough_branch_rename(txn, "main", "trunk"));
    OK(bough_branch_create(txn, "main", "0"));
    apply(txn, "after=1");
    OK(bough_txn_commit(txn));
    EXPECT_STATE(db, NULL, "after=1 before=1");
    EXPECT_TEXT(list(db, NULL, note_branch), "main:0:0m trunk:0:0MUm");
    close_store(db);
}

TEST(deleting_a_branch_frees_its_work_and_commits_at_once)
{
    bough_db *db = open_store(NULL);
    fill(db, NULL, ROWS(2000));
    commit(db, NULL, "");
    uint64_t before = used_pages(db);
    create_branch(db, "side", NULL);
    for (int i = 1; i <= 3; i++) {
        commit(db, "side", "");
        fill(db, "side", ROWS(2000, .seed = i));
    }
    TRANSACT(db, NULL, bough_branch_delete(txn, "side"));
    EXPECT_AT_MOST(used_pages(db), before + 2);
    FAILS(BOUGH_NOT_FOUND, try_revision(db, "2"));
    expect_filled(db, NULL, ROWS(2000));
    close_store(db);
}

TEST_EACH(branches_of_uncommitted_work_can_be_deleted_in_any_order, 6)
{
    const char *names[] = {"a", "b", "c"};
    bough_db *db = open_store(NULL);
    for (int i = 0; i < 3; i++) {
        create_branch(db, names[i], i ? names[i - 1] : "0");
        fill(db, names[i], ROWS(1000, .first = 1000 * i));
    }
    int first = _i % 3, second = (first + 1 + _i / 3) % 3, last = 3 - first - second;
    TRANSACT(db, NULL, bough_branch_delete(txn, names[first]));
    TRANSACT(db, NULL, bough_branch_delete(txn, names[second]));
    expect_filled(db, names[last], ROWS(1000 * (last + 1)));
    EXPECT_AT_MOST(used_pages(db), 33 * (last + 1) + 10);
    TRANSACT(db, NULL, bough_branch_delete(txn, names[last]));
    EXPECT_AT_MOST(used_pages(db), 8);
    close_store(db);
}

TEST(a_tag_stays_put_and_keeps_its_commit_and_the_ancestors)
{
    bough_db *db = open_timed();
    create_branch(db, "side", NULL);
    bough_txn *txn = begin_write(db, "side");
    FAILS(BOUGH_NOT_FOUND, bough_tag_create(txn, "early", NULL));
    FAILS(BOUGH_NOT_FOUND, bough_tag_create(txn, "early", "0"));
    bough_txn_abort(txn);
    commit_series(db, "side", 1, 2, 0);
    TRANSACT(db, "side", bough_tag_create(txn, "v2", NULL));
    TRANSACT(db, "side", bough_tag_create(txn, "also", "v2"));
    commit_series(db, "side", 3, 3, 0);
    TRANSACT(db, NULL, bough_branch_delete(txn, "side"));
    EXPECT_TEXT(list(db, NULL, NULL), "also:2 v2:2");
    FAILS(BOUGH_NOT_FOUND, try_revision(db, "3"));
    TRANSACT(db, NULL, bough_tag_delete(txn, "v2"));
    EXPECT_STATE(db, "also~1", "k=1");
    TRANSACT(db, NULL, bough_tag_delete(txn, "also"));
    FAILS(BOUGH_NOT_FOUND, try_revision(db, "1"));
    close_store(db);
}

static int stop_at_branch(void *calls, const bough_branch *branch)
{
    return ++*(int *)calls + 100;
}

static int stop_at_tag(void *calls, const char *name, uint64_t commit)
{
    return ++*(int *)calls + 100;
}

TEST(a_callback_can_stop_a_listing)
{
    int calls = 0;
    bough_db *db = open_store(NULL);
    commit(db, NULL, "k=1");
    bough_txn *txn = begin_write(db, NULL);
    OK(bough_branch_create(txn, "side", NULL));
    OK(bough_tag_create(txn, "v1", NULL));
    OK(bough_tag_create(txn, "v2", NULL));
    FAILS(101, bough_branch_list(txn, stop_at_branch, &calls));
    FAILS(102, bough_tag_list(txn, stop_at_tag, &calls));
    OK(bough_txn_commit(txn));
    close_store(db);
}
