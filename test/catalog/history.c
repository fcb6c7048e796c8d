/* The versions of one key, and the change feed. */
#include "versions.h"

struct page {
    notes seen;
    int room;
};

static int note_version(void *context, const bough_commit *commit, const bough_slice *value)
{
    struct page *page = context;
    note(&page->seen, "%d:%s", (int)commit->id, string_of(value));
    return --page->room ? BOUGH_OK : BOUGH_CANCELLED;
}

static const char *versions(bough_db *db, const char *rev, uint64_t before, int room,
                            unsigned flags)
{
    struct page page = {.room = room};
    bough_txn *txn = begin_read(db, rev);
    int code = bough_history(txn, "b", text("k"), before, flags, note_version, &page);
    FAILS(page.room ? BOUGH_OK : BOUGH_CANCELLED, code);
    bough_txn_abort(txn);
    return format("%s", page.seen.text);
}

static bough_db *open_with(const char *const *commits, int count)
{
    bough_db *db = open_timed();
    for (int i = 0; i < count; i++)
        commit(db, NULL, commits[i]);
    return db;
}

static const char *const eventful[] = {"x/k=0", "k=a", "j=1", "k=b", "k=b", "-k",
                                       "j=2",   "k=a", "-b/", "b/",  "k="};

TEST(history_lists_each_version_under_the_commit_that_made_it)
{
    bough_db *db = open_with(eventful, COUNT_OF(eventful));
    edit(db, NULL, "k=uncommitted");
    EXPECT_TEXT(versions(db, NULL, 0, 99, 0), "11: 9:- 8:a 6:- 4:b 2:a");
    EXPECT_TEXT(versions(db, NULL, 0, 99, BOUGH_NO_VALUES), "11: 9:- 8: 6:- 4: 2:");
    EXPECT_TEXT(versions(db, "5", 0, 99, 0), "4:b 2:a");
    EXPECT_TEXT(versions(db, "1", 0, 99, 0), "");
    EXPECT_TEXT(versions(db, "0", 0, 99, 0), "");
    close_store(db);
}

TEST(history_can_be_read_a_page_at_a_time)
{
    bough_db *db = open_with(eventful, COUNT_OF(eventful));
    EXPECT_TEXT(versions(db, NULL, 0, 2, 0), "11: 9:-");
    EXPECT_TEXT(versions(db, NULL, 9, 3, 0), "8:a 6:- 4:b");
    EXPECT_TEXT(versions(db, NULL, 4, 3, 0), "2:a");
    EXPECT_TEXT(versions(db, NULL, 2, 3, 0), "");
    close_store(db);
}

TEST(history_follows_first_parents_so_a_merge_makes_the_version)
{
    bough_db *db = open_with(eventful, 3);
    create_branch(db, "side", NULL);
    commit(db, "side", "k=s1");
    commit(db, "side", "k=s2");
    fill(db, "side", ROWS(3000));
    commit(db, "side", "");
    commit(db, "main", "j=2");
    merge(db, "main", "side");
    commit(db, "main", "j=3");
    EXPECT_TEXT(versions(db, "main", 0, 99, 0), "8:s2 2:a");
    EXPECT_TEXT(versions(db, "side", 0, 99, 0), "5:s2 4:s1 2:a");
    close_store(db);
}

TEST(history_sees_a_version_that_arrives_by_renaming_a_bucket)
{
    static const char *const commits[] = {"x/k=old", "k=new", "y/k=1", "y/k=2"};
    bough_db *db = open_with(commits, COUNT_OF(commits));
    edit(db, NULL, "-b/");
    TRANSACT(db, NULL, bough_bucket_rename(txn, "x", "b"));
    commit(db, NULL, "");
    commit(db, NULL, "y/k=3");
    EXPECT_TEXT(versions(db, NULL, 0, 99, 0), "5:old 2:new");
    close_store(db);
}

TEST(after_pruning_a_version_goes_under_the_oldest_commit_that_has_it)
{
    static const char *const commits[] = {"k=a", "j=1", "k=b", "k=c", "j=2", "j=3", "k=d"};
    bough_db *db = open_with(commits, COUNT_OF(commits));
    TRANSACT(db, NULL, bough_tag_create(txn, "v", "2"));
    prune(db, NULL, 3, 0);
    EXPECT_TEXT(versions(db, NULL, 0, 99, 0), "7:d 5:c 2:a");
    close_store(db);
}

/* The untouched leaf beside it then covers the key, and is older than the deletion. */
TEST_EACH(history_finds_the_deletion_of_a_key_that_had_a_leaf_to_itself, 2)
{
    bough_slice from = text("k"), to = text("m");
    bough_db *db = open_timed();
    for (const char *key = "abcdklmnop"; *key; key++)
        edit(db, NULL, format("%c=%01990d", *key, 0));
    for (int id = 1; id <= 20; id++) {
        if (id == 12)
            TRANSACT(db, NULL, bough_delete_range(open_bucket(txn, "b"), &from, &to, NULL));
        commit(db, NULL, format("x/k=%d", id));
    }
    if (_i)
        prune(db, NULL, 15, 0);
    EXPECT_TEXT(versions(db, NULL, 0, 99, BOUGH_NO_VALUES), _i ? "12:- 6:" : "12:- 1:");
    close_store(db);
}

TEST_EACH(history_agrees_with_a_record_of_random_changes, 3)
{
    static char record[400][16];
    uint64_t random = _i;
    bool present = false;
    notes wanted = {0};
    bough_db *db = open_timed();
    fill(db, NULL, ROWS(300));
    for (int id = 1; id < 400; id++) {
        /* Other keys come and go around it, so that its leaf splits and merges. */
        uint64_t dice = next_random(&random) % 16;
        bough_txn *txn = begin_write(db, NULL);
        if (dice == 0 || (dice == 1 && present)) {
            present = dice == 0;
            apply(txn, present ? format("k=%d", id) : "-k");
            snprintf(record[id], sizeof record[id], present ? "%d:%d" : "%d:-", id, id);
        } else if (dice < 8) {
            apply(txn, format("%c%d=%0900d", dice % 2 ? 'j' : 'l', id, 0));
        } else if (dice == 8) {
            bough_slice from = text("j"), to = text("k");
            OK(bough_delete_range(open_bucket(txn, "b"), &from, &to, NULL));
        }
        OK(bough_commit_create(txn, NULL, BOUGH_ALLOW_EMPTY, NULL));
        OK(bough_txn_commit(txn));
    }
    for (int id = 399; id > 0; id--)
        if (*record[id])
            note(&wanted, "%s", record[id]);
    EXPECT_TEXT(versions(db, NULL, 0, 999, 0), wanted.text);
    OK(bough_compact(db, 0, NULL, NULL, NULL));
    EXPECT_TEXT(versions(db, NULL, 0, 999, 0), wanted.text);
    close_store(db);
}

static int note_feed(void *context, const bough_commit *commit, const bough_change *change)
{
    struct page *page = context;
    if (change)
        note_change(&page->seen, change);
    else
        note(&page->seen, "(%d)", (int)commit->id);
    return --page->room ? BOUGH_OK : BOUGH_CANCELLED;
}

static const char *feed(bough_db *db, uint64_t since, const char *bucket, int room, int code)
{
    struct page page = {.room = room};
    bough_diff_options options = {sizeof options, .bucket = bucket};
    bough_txn *txn = begin_read(db, NULL);
    FAILS(code, bough_feed(txn, since, bucket ? &options : NULL, note_feed, &page));
    bough_txn_abort(txn);
    return format("%s", page.seen.text);
}

TEST(the_feed_yields_each_commit_after_the_last_one_seen)
{
    bough_db *db = open_with(eventful, 6);
    edit(db, NULL, "k=uncommitted");
    EXPECT_TEXT(feed(db, 0, NULL, 99, BOUGH_OK),
                "+x +x/k=0 (1) +b +b/k=a (2) +b/j=1 (3) b/k=a>b (4) (5) -b/k=b (6)");
    EXPECT_TEXT(feed(db, 4, NULL, 99, BOUGH_OK), "(5) -b/k=b (6)");
    EXPECT_TEXT(feed(db, 6, NULL, 99, BOUGH_OK), "");
    EXPECT_TEXT(feed(db, 0, "x", 5, BOUGH_CANCELLED), "+x +x/k=0 (1) (2) (3)");
    EXPECT_TEXT(feed(db, 1, NULL, 1, BOUGH_CANCELLED), "+b");
    close_store(db);
}

TEST(the_feed_shows_a_merge_as_one_commit)
{
    bough_db *db = open_timed();
    EXPECT_TEXT(feed(db, 0, NULL, 99, BOUGH_OK), "");
    commit_series(db, NULL, 1, 1, 0);
    create_branch(db, "side", NULL);
    commit_series(db, "side", 2, 3, 0);
    merge(db, "main", "side");
    EXPECT_TEXT(feed(db, 1, NULL, 99, BOUGH_OK), "b/k=1>3 (4)");
    EXPECT_TEXT(feed(db, 3, NULL, 99, BOUGH_NOT_FOUND), "");
    close_store(db);
}

TEST(the_feed_says_when_its_place_was_rolled_back_or_pruned)
{
    bough_db *db = open_timed();
    commit_series(db, NULL, 1, 6, 0);
    TRANSACT(db, NULL, bough_rollback(txn, "5", 0));
    commit_series(db, NULL, 7, 7, 0);
    EXPECT_TEXT(feed(db, 6, NULL, 99, BOUGH_NOT_FOUND), "");
    TRANSACT(db, NULL, bough_tag_create(txn, "v", "1"));
    prune(db, NULL, 2, 0);
    for (int since = 0; since <= 4; since++)
        feed(db, since, NULL, 99, BOUGH_PRUNED);
    EXPECT_TEXT(feed(db, 5, NULL, 99, BOUGH_OK), "b/k=5>7 (7)");
    close_store(db);
}
