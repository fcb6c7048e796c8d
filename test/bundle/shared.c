/* Retention where several branches have the same commits, and other edges of pruned history. */
#include "sites.h"

/* Each release is received on "staging", and then on main. */
static void release(bough_db *factory, bough_db *unit, int first, int last)
{
    for (int version = first; version <= last; version++) {
        commit(factory, NULL, format("k=%d", version));
        take_in(unit, bundle_of(factory, NULL, NULL), "staging");
        take_in(unit, bundle_of(factory, NULL, NULL), NULL);
    }
}

TEST(a_commit_stays_while_any_branch_that_received_it_keeps_it)
{
    bough_db *factory = open_site(NULL), *unit = open_site(NULL);
    release(factory, unit, 1, 6);
    configure(unit, "staging", 0, 1, 0);
    EXPECT_TEXT(log_of(unit, NULL, 0), "6 5 4 3 2 1");
    configure(unit, NULL, 0, 3, 0);
    EXPECT_TEXT(log_of(unit, NULL, 0), "6 5 4");
    configure(unit, "staging", 0, 5, 0);
    release(factory, unit, 7, 9);
    EXPECT_EQUAL(log_length(unit, NULL), 5);
    EXPECT_STATE(unit, "main~4", "k=5");
    close_sites();
}

TEST(that_also_holds_between_the_passes_of_a_long_history)
{
    bough_db *factory = open_site(NULL), *unit = open_site(NULL);
    release(factory, unit, 1, 100);
    configure(unit, "staging", 0, 100, 0);
    for (int i = 0; i < 20; i++)
        commit(unit, "staging", "");
    EXPECT_EQUAL(log_length(unit, NULL), 100);
    TRANSACT(unit, NULL, bough_branch_delete(txn, "staging"));
    close_sites();
}

TEST(a_branch_does_not_keep_what_it_inherited)
{
    bough_db *factory = open_site(NULL), *unit = open_site(NULL);
    release(factory, unit, 1, 4);
    configure(unit, "staging", 0, 1, 0);
    create_branch(unit, "side", NULL);
    configure(unit, NULL, 0, 1, 0);
    EXPECT_TEXT(log_of(unit, "side", 0), "4");
    close_sites();
}

TEST(distance_says_pruned_for_a_folded_commit_that_came_back_and_was_merged)
{
    bough_db *here = open_site(NULL), *there = open_site(NULL);
    char uid[2 * BOUGH_UID_SIZE + 1];
    uint64_t distance;
    for (int i = 1; i <= 5; i++)
        commit(here, NULL, format("k=%d", i));
    snprintf(uid, sizeof uid, "%s", uid_of(here, "2"));
    take_in(there, bundle_of(here, NULL, NULL), NULL);
    create_branch(there, "fix", uid);
    commit(there, "fix", "fix=1");
    prune(here, NULL, 1, 0);
    take_in(here, bundle_of(there, "fix", NULL), NULL);
    bough_merge_options options = BOUGH_MERGE_OPTIONS_INIT;
    options.base = uid;
    TRANSACT(here, NULL, bough_merge(txn, "fix", &options, NULL));
    bough_txn *txn = begin_read(here, NULL);
    FAILS(BOUGH_PRUNED, bough_distance(txn, uid, "main", &distance));
    bough_txn_abort(txn);
    close_sites();
}

TEST(a_tag_on_the_commit_that_a_bundle_starts_from_travels)
{
    bough_db *unit = open_site(NULL), *archive = open_site(NULL);
    commit(unit, NULL, "k=1");
    take_in(archive, bundle_of(unit, NULL, NULL), NULL);
    TRANSACT(unit, NULL, bough_tag_create(txn, "late", NULL));
    EXPECT_EQUAL(take_in(archive, bundle_of(unit, NULL, "1"), NULL).tags_added, 1);
    EXPECT_STATE(archive, "late", "k=1");
    close_sites();
}
