/* A bundle's size follows the change, and memory follows neither. */
#include "sites.h"

TEST(twenty_small_commits_make_a_small_bundle_from_few_pages)
{
    bough_db *db = open_store(OPTIONS(.durability = BOUGH_EVENTUAL));
    fill(db, NULL, ROWS(100000));
    commit(db, NULL, "");
    for (int i = 1; i <= 20; i++) {
        fill(db, NULL, ROWS(1, .first = 4999 * i, .seed = i));
        TRANSACT(db, NULL, bough_commit_create(txn, "Change one setting", 0, NULL));
    }
    db = reopen_store(db, NULL);
    EXPECT_WITHIN(bundle_of(db, "main", "1")->size, 20 * 100, 8 * KIB - 1);
    EXPECT_AT_MOST(stats_of(db).pages_read, 20 * 8);
    close_store(db);
}

TEST(what_a_merge_brings_in_travels_once)
{
    bough_db *from = open_site(NULL), *to = open_site(NULL);
    commit(from, NULL, "k=1");
    create_branch(from, "update", "main");
    fill(from, "update", ROWS(2000));
    commit(from, "update", "");
    commit(from, NULL, "k=2");
    size_t update_size = bundle_of(from, "update", NULL)->size;
    merge(from, "main", "update");
    parcel *bundle = bundle_of(from, "main", NULL);
    EXPECT_AT_MOST(bundle->size, update_size + 500);
    take_in(to, bundle, NULL);
    expect_copied(from, "main", to);
    close_sites();
}

TEST(commits_on_either_side_of_a_gap_share_their_data)
{
    bough_db *from = open_site(NULL), *to = open_site(NULL);
    fill(from, NULL, ROWS(2000));
    commit(from, NULL, "");
    TRANSACT(from, NULL, bough_tag_create(txn, "first", NULL));
    size_t first_size = bundle_of(from, "main", NULL)->size;
    commit_series(from, NULL, 1, 10, 0);
    prune(from, "main", 1, 0);
    parcel *bundle = bundle_of(from, "main", NULL);
    EXPECT_AT_MOST(bundle->size, first_size + 500);
    take_in(to, bundle, NULL);
    EXPECT_AT_MOST(used_pages(to), used_pages(from) + 5);
    close_sites();
}

TEST(large_values_and_long_histories_pass_in_bounded_memory)
{
    counting_allocator memory[2];
    bough_db *sites[2];
    for (int i = 0; i < 2; i++) {
        counting_allocator_init(&memory[i]);
        sites[i] = open_site(OPTIONS(.cache_bytes = 256 * KIB, .allocator = &memory[i].table));
    }
    const uint64_t sizes[] = {1999, 2000, 4080, 3 * 4080, 3 * 4080 + 1, 32 * KIB, 16 * MIB};
    bough_txn *txn = begin_write(sites[0], NULL);
    for (int i = 0; i < COUNT_OF(sizes); i++)
        OK(bough_put_stream(create_bucket(txn, "large"), text(format("%d", i)), pattern_read,
                            &(pattern_source){sizes[i], i}, 0));
    OK(put_rows(create_bucket(txn, "b"), ROWS(30000)));
    for (int i = 0; i < 1500; i++) {
        apply(txn, format("counter/k=%d", i));
        OK(bough_commit_create(txn, NULL, 0, NULL));
    }
    OK(bough_txn_commit(txn));
    parcel *bundle = bundle_of(sites[0], "main", NULL);
    EXPECT_EQUAL(take_in(sites[1], bundle, NULL).commits_added, 1500);
    EXPECT_EQUAL(take_in(sites[1], bundle, NULL).commits_known, 1500);
    EXPECT_AT_MOST(memory[0].peak_bytes, MIB);
    EXPECT_AT_MOST(memory[1].peak_bytes, MIB);
    EXPECT(digest_of(sites[0], "main") == digest_of(sites[1], "main"));
    close_sites();
}
