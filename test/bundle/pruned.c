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
    EXPECT_TEXT(log_of(unit, "main", BOUGH_WITH_PRUNED), "20 19 [18] [6] 5 4 3 2 1");
    EXPECT_STATE(unit, "main~1", "k=19");
    close_sites();
}

static int try_merge(bough_db *db, const char *source, const char *base)
{
    bough_merge_options options = BOUGH_MERGE_OPTIONS_INIT;
    options.base = base;
    bough_txn *txn = begin_write(db, NULL);
    int code = bough_merge(txn, source, &options, NULL);
    OK(bough_txn_commit(txn));
    return code;
}

/* With and without an older commit that is whole in both stores. */
TEST_EACH(a_head_that_the_sender_has_forgotten_is_not_taken_for_an_older_one, 2)
{
    uint64_t number;
    bool answer;
    start(5);
    if (_i)
        TRANSACT(factory, NULL, bough_tag_create(txn, "v2", "2"));
    prune(factory, "main", 2, 0);
    FAILS(BOUGH_NOT_FOUND, try_revision(factory, uid_of(unit, "main")));
    EXPECT_PART(bough_errmsg(), "unless it was pruned");
    expect_refused(unit, bundle_of(factory, "main", NULL), NULL, BOUGH_PRUNED);
    EXPECT_PART(refusal, "another name");
    take_in(unit, bundle_of(factory, "main", NULL), "factory");
    commit(unit, NULL, "local=1");
    bough_txn *txn = begin_read(unit, NULL);
    FAILS(BOUGH_PRUNED, bough_fork_point(txn, "main", "factory", &number));
    FAILS(BOUGH_PRUNED, bough_is_ancestor(txn, "5", "factory", &answer));
    FAILS(BOUGH_PRUNED, bough_distance(txn, "5", "factory", &number));
    bough_txn_abort(txn);
    FAILS(BOUGH_PRUNED, try_merge(unit, "factory", NULL));

    OK(try_merge(unit, "factory", "5"));
    EXPECT_STATE(unit, "main", "k=20 local=1");
    commit(factory, NULL, "-k");
    take_in(unit, bundle_of(factory, "main", "20"), "factory");
    OK(try_merge(unit, "factory", NULL));
    EXPECT_STATE(unit, "main", "local=1");
    close_sites();
}

TEST(commits_that_come_back_do_not_make_a_merge_start_from_an_older_one)
{
    start(20);
    TRANSACT(unit, NULL, bough_tag_create(txn, "v2", "2"));
    commit(unit, NULL, "-k");
    commit_series(unit, NULL, 18, 19, 0);
    prune(unit, "main", 1, 0);
    commit(factory, NULL, "other=1");
    take_in(unit, bundle_of(factory, "main", "2"), "factory");
    FAILS(BOUGH_PRUNED, try_merge(unit, "factory", NULL));
    close_sites();
}

/* The two units left the factory's line at commits 5 and 10, both of which it has forgotten. */
TEST(a_base_that_was_named_for_one_store_is_not_taken_for_that_of_another)
{
    bough_db *later = open_site(NULL);
    start(5);
    create_branch(factory, "ten", "10");
    take_in(later, bundle_of(factory, "ten", NULL), "main");
    TRANSACT(factory, NULL, bough_branch_delete(txn, "ten"));
    TRANSACT(factory, NULL, bough_tag_create(txn, "v2", "2"));
    prune(factory, "main", 1, 0);
    commit(unit, NULL, "one=1");
    commit(later, NULL, "two=1");
    take_in(factory, bundle_of(unit, "main", NULL), "unit");
    FAILS(BOUGH_PRUNED, try_merge(factory, "unit", NULL));
    OK(try_merge(factory, "unit", "unit~1"));
    take_in(factory, bundle_of(later, "main", NULL), "later");
    FAILS(BOUGH_PRUNED, try_merge(factory, "later", NULL));
    OK(try_merge(factory, "later", "later~1"));

    commit(unit, NULL, "one=2");
    commit(later, NULL, "two=2");
    take_in(factory, bundle_of(unit, "main", "6"), "unit");
    take_in(factory, bundle_of(later, "main", "11"), "later");
    OK(try_merge(factory, "unit", NULL));
    OK(try_merge(factory, "later", NULL));
    EXPECT_STATE(factory, "main", "k=20 one=2 two=2");
    close_sites();
}

static void work_on_a_side_branch(bough_db *db, const char *edits)
{
    create_branch(db, "work", "main");
    commit(db, "work", edits);
    commit(db, "main", "");
    merge(db, "main", "work");
    TRANSACT(db, NULL, bough_branch_delete(txn, "work"));
}

/* Both keep three commits, and make more than that between contacts. Either may use branches. */
TEST_EACH(stores_that_tag_what_they_send_go_on_merging_both_ways, 3)
{
    start(20);
    TRANSACT(factory, NULL, bough_tag_create(txn, "down-0", NULL));
    TRANSACT(unit, NULL, bough_tag_create(txn, "up-0", NULL));
    configure(factory, "main", 0, 3, 0);
    configure(unit, "main", 0, 3, 0);
    for (int round = 1; round <= 6; round++) {
        for (int i = 0; i < 8; i++) {
            commit(factory, NULL, format("k=%d", round));
            commit(unit, NULL, format("local=%d", round));
            if (_i > 0 && i == 2)
                work_on_a_side_branch(_i == 1 ? factory : unit, "");
        }
        TRANSACT(factory, NULL, bough_tag_create(txn, format("down-%d", round), NULL));
        take_in(unit, bundle_of(factory, "main", format("down-%d", round - 1)), "factory");
        merge(unit, "main", "factory");
        TRANSACT(unit, NULL, bough_tag_create(txn, format("up-%d", round), NULL));
        take_in(factory, bundle_of(unit, "main", format("up-%d", round - 1)), "unit");
        merge(factory, "main", "unit");
        EXPECT_STATE(unit, "main", format("k=%d local=%d", round, round));
        EXPECT_STATE(factory, "main", format("k=%d local=%d", round, round));
    }
    close_sites();
}

/* The unit holds "fix" on a line that it cannot tell lies below the release. */
TEST(a_forgotten_commit_that_a_third_store_merged_is_not_overlooked)
{
    bough_db *third = open_site(NULL);
    start(20);
    create_branch(factory, "fix", "main");
    commit(factory, "fix", "fix=1");
    take_in(unit, bundle_of(factory, "fix", NULL), NULL);
    commit_series(factory, NULL, 21, 23, 0);
    TRANSACT(factory, NULL, bough_tag_create(txn, "release", NULL));
    take_in(third, bundle_of(factory, "main", NULL), NULL);
    take_in(third, bundle_of(factory, "fix", NULL), NULL);
    merge(third, "fix", "main");

    commit(factory, NULL, "");
    merge(factory, "main", "fix");
    TRANSACT(factory, NULL, bough_branch_delete(txn, "fix"));
    commit(factory, NULL, "-fix");
    commit(factory, NULL, "");
    prune(factory, "main", 1, 0);
    prune(factory, "main", 1, 0);
    take_in(unit, bundle_of(factory, "main", NULL), "factory");
    take_in(unit, bundle_of(third, "fix", "release"), "third");
    TRANSACT(unit, NULL, bough_branch_set_main(txn, "third"));
    FAILS(BOUGH_PRUNED, try_merge(unit, "factory", NULL));
    close_sites();
}

/* The third store's merge makes commits 2 to 5 common, and the stub that hides 6 to 10 is on 1. */
TEST(a_run_that_is_forgotten_is_not_overlooked_because_its_lower_part_is_known)
{
    bough_db *third = open_site(NULL);
    start(10);
    take_in(third, bundle_of(factory, "main", NULL), NULL);
    create_branch(third, "fix", "5");
    commit(third, "fix", "fix=1");
    merge(third, "main", "fix");
    prune(factory, "main", 1, 0);
    take_in(unit, bundle_of(factory, "main", NULL), "other");
    take_in(unit, bundle_of(third, "main", "20"), "other");
    FAILS(BOUGH_PRUNED, try_merge(unit, "other", NULL));
    close_sites();
}

TEST(a_side_branch_that_was_forgotten_here_is_not_merged_twice)
{
    start(20);
    create_branch(factory, "fix", "main");
    commit(factory, "fix", "fix=1");
    commit_series(factory, NULL, 21, 23, 0);
    TRANSACT(factory, NULL, bough_tag_create(txn, "release", NULL));
    take_in(unit, bundle_of(factory, "fix", NULL), NULL);
    take_in(unit, bundle_of(factory, "main", NULL), NULL);
    commit(unit, NULL, "");
    merge(unit, "main", "fix");
    TRANSACT(unit, NULL, bough_branch_delete(txn, "fix"));
    commit(unit, NULL, "-fix");
    commit(unit, NULL, "");
    prune(unit, "main", 1, 0);
    prune(unit, "main", 1, 0);
    merge(factory, "main", "fix");
    take_in(unit, bundle_of(factory, "main", NULL), "factory");
    FAILS(BOUGH_PRUNED, try_merge(unit, "factory", NULL));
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
