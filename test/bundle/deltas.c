/* What version 2 adds: deltas, renames, optional fields, and hints for packing. */
#include "sites.h"

static bough_db *open_format(int number)
{
    return open_site(OPTIONS(.format = number));
}

/* Commits a value of `size` bytes that differ from a pattern only by `note`, in the middle. */
static void commit_image(bough_db *db, const char *branch, size_t size, const char *note)
{
    uint8_t *image = malloc(size);
    pattern_fill(image, size, 1, 0);
    memcpy(image + size / 2, text(note).data, text(note).size);
    bough_txn *txn = begin_write(db, branch);
    OK(bough_put(create_bucket(txn, "b"), text("image"), (bough_slice){image, size}, 0));
    OK(bough_commit_create(txn, NULL, 0, NULL));
    OK(bough_txn_commit(txn));
    free(image);
}

TEST_EACH(a_store_sends_its_own_format_unless_asked_and_receives_both, 8)
{
    const int sender = 1 + _i % 2, receiver = 1 + _i / 2 % 2, version = 1 + _i / 4;
    bough_db *from = open_format(sender), *to = open_format(receiver);
    const size_t sizes[] = {47, 48, 100, 1990, 2010, 4080, 50000, 50001, 300, 20};
    for (int i = 0; i < COUNT_OF(sizes); i++)
        commit_image(from, NULL, sizes[i], "note");
    EXPECT_EQUAL(parcel_version(bundle_of(from, NULL, NULL)), sender);
    parcel *bundle = bundle_as(from, NULL, NULL, version);
    EXPECT_EQUAL(parcel_version(bundle), version);
    EXPECT((bundle->size > 100000) == (version == 1));
    take_in(to, bundle, NULL);
    expect_copied(from, "main", to);
    EXPECT_EQUAL(take_in(to, bundle, NULL).commits_known, COUNT_OF(sizes));
    bough_txn *txn = begin_read(from, NULL);
    FAILS(BOUGH_INVALID, bough_send_as(txn, NULL, NULL, 3, parcel_write, bundle));
    bough_txn_abort(txn);
    close_sites();
}

TEST(a_small_change_to_a_large_value_is_small_and_takes_little_memory)
{
    counting_allocator memory[2];
    bough_db *sites[2];
    for (int i = 0; i < 2; i++) {
        counting_allocator_init(&memory[i]);
        sites[i] = open_site(
            OPTIONS(.cache_bytes = 256 * KIB, .allocator = &memory[i].table, .format = 2));
    }
    commit_image(sites[0], NULL, 4 * MIB, "one");
    take_in(sites[1], bundle_of(sites[0], NULL, NULL), NULL);
    commit_image(sites[0], NULL, 4 * MIB, "two");
    commit_image(sites[0], NULL, 4 * MIB, "three");
    parcel *bundle = bundle_of(sites[0], NULL, "1");
    EXPECT_AT_MOST(bundle->size, 400);
    take_in(sites[1], bundle, NULL);
    EXPECT_AT_MOST(memory[0].peak_bytes, MIB);
    EXPECT_AT_MOST(memory[1].peak_bytes, MIB);
    expect_copied(sites[0], "main", sites[1]);
    close_sites();
}

TEST_EACH(a_merge_copies_from_its_other_parent_even_if_that_is_pruned_here, 2)
{
    bough_db *from = open_format(2), *to = open_format(2);
    commit(from, NULL, "k=1");
    create_branch(from, "side", "main");
    commit_image(from, "side", 20000, "side");
    create_branch(from, "longer", "side");
    commit(from, "longer", "l=1");
    if (_i) {
        take_in(to, bundle_of(from, "longer", NULL), NULL);
        prune(to, "longer", 1, 0);
        FAILS(BOUGH_PRUNED, try_revision(to, uid_of(from, "side")));
    }
    commit(from, NULL, "k=2");
    merge(from, "main", "side");
    parcel *bundle = bundle_of(from, "main", NULL);
    EXPECT_WITHIN(bundle->size, 20000, 20500);
    take_in(to, bundle, NULL);
    EXPECT(digest_of(to, "main") == digest_of(from, "main"));
    close_sites();
}

#define A "AAAAAAAAAAAAAAAA"
#define B "BBBBBBBBBBBBBBBB"
#define FOOBAR "\xe8\x67\x39\xf7\x71\x41\x94\x85" /* FNV-1a's published hashes of two words */
#define FOOB "\xaf\x12\x25\x0c\x79\x0e\x12\xdd"
/* The branch "x", a commit with k=foobar, and its child up to the optional fields. */
#define START(value) "\1x\0\1" A "\0\0\0\0\0\0\1\1b\2\1k\6" value "\0\1" B "\0\0\1" A "\1" A "\0"
#define CHANGES(changes) ITEMS(START("foobar") "\0\1\1b" changes "\0\4\1" B)
#define DELTA "\5\1k\0" FOOBAR FOOB

static const struct {
    bough_slice items;
    const char *fault; /* or NULL, and the state that results */
    const char *state;
} handmade[] = {
    {CHANGES(DELTA "\3\0\0\4\0"), NULL, "k=foob"},
    {CHANGES(DELTA "\3\1\1\3\2f"), NULL, "k=foob"},
    {CHANGES("\6\1b\1c"), NULL, "c/k=foobar"},
    {ITEMS(START("foobar") "\2\3Ann\4\2\377\377\100\1?\0\0\4\1" B), NULL, "k=foobar"},
    {ITEMS(START("foobaz") "\0\1\1b" DELTA "\3\0\0\4\0\0\4\1" B), "does not have, under key"},
    {CHANGES("\5\1l\0" FOOBAR FOOB "\3\0\0\4\0"), "does not have, under key"},
    {CHANGES(DELTA "\3\0\0\4\2"), "does not give the value"},
    {CHANGES(DELTA "\0\0"), "does not give the value"},
    {CHANGES(DELTA "\3\0\0\7\0"), "makes no sense"},
    {CHANGES(DELTA "\3\0\1\3\2"), "makes no sense"},
    {CHANGES(DELTA "\377\377\3\0"), "out of range"},
    {CHANGES("\5\1k\1" FOOBAR FOOB "\3\0\0\4\0"), "second source"},
    {CHANGES("\6\1c\1d"), "not there"},
    {CHANGES("\6\1b\1b"), "taken"},
    {CHANGES("\6\1b\0"), "bucket's name"},
    {CHANGES("\6\1b\1c\3\1k"), "no bucket"},
    {CHANGES("\7"), "out of range"},
};

TEST_EACH(a_bundle_made_by_the_manual_is_applied_or_refused, COUNT_OF(handmade))
{
    parcel bundle = {0};
    bough_db *unit = open_format(2);
    parcel_seal(&bundle, 2, handmade[_i].items, 1 + _i % 2 * 100);
    if (handmade[_i].fault) {
        expect_refused(unit, &bundle, NULL, BOUGH_INVALID);
        EXPECT_PART(refusal, handmade[_i].fault);
    } else {
        take_in(unit, &bundle, NULL);
        EXPECT_STATE(unit, "x", handmade[_i].state);
    }
    free(bundle.bytes);
    close_sites();
}

TEST(an_unknown_odd_field_needs_a_newer_version)
{
    parcel bundle = {0};
    parcel_seal(&bundle, 2, (bough_slice)ITEMS(START("foobar") "\7\0\0\0\4\1" B), 100);
    expect_refused(open_format(2), &bundle, NULL, BOUGH_INCOMPATIBLE);
    EXPECT_PART(refusal, "field 7");
    free(bundle.bytes);
    close_sites();
}

/* Each pair of letters is a rename, in one transaction. */
static void rename_buckets(bough_db *db, const char *pairs)
{
    bough_txn *txn = begin_write(db, NULL);
    for (; *pairs; pairs += 2)
        OK(bough_bucket_rename(txn, format("%c", pairs[0]), format("%c", pairs[1])));
    OK(bough_txn_commit(txn));
}

TEST_EACH(a_merge_follows_renames_that_came_in_a_bundle, 2)
{
    bough_db *factory = open_format(2), *unit = open_format(1 + _i);
    commit(factory, NULL, "p/k=p q/k=q r/k=r s/k=s");
    take_in(unit, bundle_of(factory, NULL, NULL), NULL);
    commit(unit, NULL, "p/mine=1 q/mine=2 r/mine=3");
    edit(factory, NULL, "-s/");
    rename_buckets(factory, "qzpqrs");
    commit(factory, NULL, "p/new=1 z/k=changed");
    commit(factory, NULL, "s/later=1");
    take_in(unit, bundle_of(factory, NULL, "1"), "factory");
    expect_copied(factory, "main", unit);
    EXPECT_EQUAL(merge(unit, "main", "factory").conflicts, 0);
    EXPECT_STATE(unit, "main",
                 "p/new=1 q/k=p q/mine=1 s/k=r s/later=1 s/mine=3 z/k=changed z/mine=2");
    close_sites();
}

TEST(renames_in_a_ring_or_in_great_numbers_arrive_with_the_right_data)
{
    bough_db *from = open_format(2), *to = open_format(2);
    commit(from, NULL, "p/k=p q/k=q r/k=r");
    rename_buckets(from, "pzqpzqrs");
    bough_txn *txn = begin_write(from, NULL);
    for (int i = 100; i < 500; i++)
        apply(txn, format("n%d/k=%d", i, i));
    OK(bough_commit_create(txn, NULL, 0, NULL));
    for (int i = 100; i < 500; i++)
        OK(bough_bucket_rename(txn, format("n%d", i), format("n%d", i < 450 ? i - 1 : i * 1000)));
    OK(bough_commit_create(txn, NULL, 0, NULL));
    OK(bough_txn_commit(txn));
    commit(from, NULL, "k=1");
    take_in(to, bundle_of(from, NULL, NULL), NULL);
    expect_copied(from, "main", to);
    close_sites();
}

TEST_EACH(a_received_history_of_merges_packs_as_well_as_the_original, 4)
{
    bough_db *from = open_format(2), *to = open_format(2);
    fill(from, NULL, ROWS(500));
    commit(from, NULL, "");
    for (int i = 0; i < 150; i++) {
        create_branch(from, "side", "main");
        commit(from, "side", format("side%d=%d", i % 40, i));
        if (_i / 2)
            commit(from, NULL, format("main%d=%d", i % 40, i));
        merge(from, "main", "side");
        TRANSACT(from, NULL, bough_branch_delete(txn, "side"));
    }
    take_in(to, bundle_as(from, NULL, NULL, 1 + _i % 2), NULL);
    EXPECT_AT_MOST(used_pages(to), used_pages(from) + 2);
    for (int back = 0; back < 150; back += 37)
        EXPECT(digest_of(to, format("main~%d", back)) == digest_of(from, format("main~%d", back)));
    close_sites();
}
