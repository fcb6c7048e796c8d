/* Bundles between stores of which one has pruned what the other still has. */
#include "sites.h"

static bough_db *factory, *unit;

/* The factory has "k=1" to "k=20", and the unit the first `shared` of them. */
static void start(int shared)
{
    factory = open_site(NULL);
    unit = open_site(NULL);
    commit_series(factory, NULL, 1, shared, 0);
    take_in(unit, bundle_of(factory, "main", NULL), NULL);
    commit_series(factory, NULL, shared + 1, 20, 0);
}

TEST(a_pruned_store_sends_what_it_has_and_says_what_it_lacks)
{
    start(0);
    TRANSACT(factory, NULL, bough_tag_create(txn, "v5", "5"));
    prune(factory, "main", 3, 0);
    EXPECT_EQUAL(take_in(unit, bundle_of(factory, "main", NULL), NULL).commits_added, 4);
    expect_copied(factory, "main", unit);
    EXPECT_TEXT(log_of(unit, "main", BOUGH_WITH_PRUNED),
                log_of(factory, "main", BOUGH_WITH_PRUNED));
    EXPECT_STATE(unit, "main~15", "k=5");
    FAILS(BOUGH_PRUNED, try_revision(unit, "main~3"));
    FAILS(BOUGH_PRUNED, try_revision(unit, "main~8"));
    FAILS(BOUGH_NOT_FOUND, try_revision(unit, "main~20"));
    EXPECT_EQUAL(take_in(unit, bundle_of(factory, "main", NULL), NULL).commits_known, 4);
    close_sites();
}

TEST(a_tag_bridges_what_the_sender_has_pruned)
{
    start(5);
    TRANSACT(factory, NULL, bough_tag_create(txn, "v5", "5"));
    prune(factory, "main", 2, 0);
    EXPECT(take_in(unit, bundle_of(factory, "main", "v5"), NULL).advanced);
    EXPECT_TEXT(log_of(unit, "main", BOUGH_WITH_PRUNED), "20 19 [18] 5 4 3 2 1");
    EXPECT_STATE(unit, "main~1", "k=19");
    close_sites();
}

TEST(a_head_that_the_sender_has_forgotten_counts_as_diverged)
{
    start(5);
    prune(factory, "main", 2, 0);
    expect_refused(unit, bundle_of(factory, "main", NULL), NULL, BOUGH_CONFLICT);
    close_sites();
}

TEST_EACH(commits_that_were_pruned_here_do_not_come_back, 3)
{
    start(15);
    prune(unit, "main", 2, 0);
    const char *since[] = {NULL, "1", "7"};
    const int known[] = {15, 14, 8};
    bough_receive_result result = take_in(unit, bundle_of(factory, "main", since[_i]), NULL);
    EXPECT_EQUAL(result.commits_added, 5);
    EXPECT_EQUAL(result.commits_known, known[_i]);
    EXPECT_EQUAL(log_length(unit, "main"), 7);
    FAILS(BOUGH_NOT_FOUND, try_revision(unit, uid_of(factory, "8")));
    FAILS(BOUGH_PRUNED, try_revision(unit, uid_of(factory, "13")));
    EXPECT_STATE(unit, "main", "k=20");
    EXPECT_STATE(unit, "main~6", "k=14");
    close_sites();
}

TEST(a_commit_is_built_on_a_stub_if_the_bundle_has_its_data)
{
    start(20);
    prune(unit, "main", 2, 0);
    create_branch(factory, "fix", "18");
    create_branch(factory, "other", "18");
    commit(factory, "fix", "fix=1");
    commit(factory, "other", "other=1");
    merge(factory, "fix", "other");
    expect_refused(unit, bundle_of(factory, "fix", "18"), NULL, BOUGH_PRUNED);
    EXPECT_PART(refusal, uid_of(factory, "18"));
    EXPECT_EQUAL(take_in(unit, bundle_of(factory, "fix", NULL), NULL).commits_added, 3);
    EXPECT_STATE(unit, "fix~1", "fix=1 k=18");
    EXPECT_STATE(unit, "fix", "fix=1 k=18 other=1");
    bough_txn *txn = begin_write(unit, NULL);
    FAILS(BOUGH_PRUNED, bough_merge(txn, "fix", NULL, NULL));
    bough_txn_abort(txn);
    close_sites();
}

TEST(a_stub_takes_no_branch_and_no_tag)
{
    start(20);
    prune(unit, "main", 2, 0);
    create_branch(factory, "old", "18");
    TRANSACT(factory, NULL, bough_tag_create(txn, "v18", "18"));
    parcel *bundle = bundle_of(factory, "old", NULL);
    expect_refused(unit, bundle, NULL, BOUGH_PRUNED);
    bough_receive_result result = take_in(unit, bundle, "main");
    EXPECT(!result.advanced && result.tags_added == 0 && result.tags_skipped == 1);
    close_sites();
}

TEST(a_tag_brings_back_a_commit_that_was_forgotten)
{
    start(20);
    prune(unit, "main", 2, 0);
    TRANSACT(factory, NULL, bough_tag_create(txn, "v5", "5"));
    bough_receive_result result = take_in(unit, bundle_of(factory, "main", NULL), NULL);
    EXPECT(!result.advanced && result.tags_added == 1);
    EXPECT_EQUAL(result.commits_added, 4);
    EXPECT_STATE(unit, "v5", "k=5");
    close_sites();
}

TEST(retention_applies_to_what_is_received)
{
    start(1);
    configure(unit, "main", 0, 3, 0);
    EXPECT_EQUAL(take_in(unit, bundle_of(factory, "main", "1"), NULL).commits_added, 19);
    EXPECT_TEXT(log_of(unit, "main", 0), "20 19 18");
    close_sites();
}
