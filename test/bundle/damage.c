/* Whatever is wrong with a bundle, or goes wrong while it is received, the store is as it was. */
#include "sites.h"

static bough_db *factory, *unit;

/* The bundle has every kind of item and of change, and the unit has its base. */
static parcel *start(const bough_options *unit_options)
{
    factory = open_site(NULL);
    unit = open_site(unit_options);
    commit(factory, NULL, "k=1 l=1 gone/k=1");
    TRANSACT(factory, NULL, bough_tag_create(txn, "v1", NULL));
    take_in(unit, bundle_of(factory, "main", NULL), NULL);
    commit_series(factory, NULL, 2, 4, 0);
    prune(factory, "main", 1, 0);
    create_branch(factory, "side", "main");
    fill(factory, "side", ROWS(1, .size = 2100));
    commit(factory, "side", "-l");
    commit(factory, NULL, "-gone/ new/");
    merge(factory, "main", "side");
    TRANSACT(factory, NULL, bough_tag_create(txn, "v2", NULL));
    return bundle_of(factory, "main", "v1");
}

static void finish(parcel *bundle)
{
    EXPECT_STATE(unit, "main", "k=1 l=1 gone/k=1");
    EXPECT_EQUAL(take_in(unit, bundle, NULL).commits_added, 4);
    EXPECT(digest_of(unit, "v2") == digest_of(factory, "v2"));
    close_sites();
}

/* The same items in small chunks, so that damage is met after some of them were applied. */
static parcel *rechunk(parcel *bundle, size_t chunk_size)
{
    parcel items = {0};
    parcel_unseal(bundle, &items);
    parcel_seal(bundle, parcel_version(bundle), (bough_slice){items.bytes, items.size}, chunk_size);
    free(items.bytes);
    return bundle;
}

TEST_EACH(every_truncation_is_refused, 2)
{
    parcel *bundle = _i ? rechunk(start(NULL), 100) : start(NULL);
    for (parcel cut = *bundle; cut.size-- > 0;) {
        expect_refused(unit, &cut, NULL, BOUGH_INVALID);
        EXPECT_PART(refusal, cut.size ? "truncated" : "empty");
    }
    finish(bundle);
}

TEST_EACH(every_flipped_byte_is_refused, 2)
{
    parcel *bundle = _i ? rechunk(start(NULL), 100) : start(NULL);
    for (size_t at = 0; at < bundle->size; at++) {
        for (const uint8_t *mask = (uint8_t[]){1 << at % 8, 0xff, 0}; *mask; mask++) {
            bundle->bytes[at] ^= *mask;
            expect_refused(unit, bundle, NULL, BOUGH_INVALID);
            bundle->bytes[at] ^= *mask;
        }
    }
    finish(bundle);
}

TEST(a_chunk_that_is_lost_or_a_byte_that_is_added_is_refused)
{
    enum { CHUNK = 4 + 100 + 4 };
    parcel *bundle = rechunk(start(NULL), 100);
    parcel changed = {0};
    for (size_t at = 16; at + CHUNK < bundle->size; at += CHUNK) {
        changed.size = 0;
        parcel_write(&changed, bundle->bytes, at);
        parcel_write(&changed, bundle->bytes + at + CHUNK, bundle->size - at - CHUNK);
        expect_refused(unit, &changed, NULL, BOUGH_INVALID);
    }
    free(changed.bytes);
    parcel_write(bundle, "", 1);
    expect_refused(unit, bundle, NULL, BOUGH_INVALID);
    EXPECT_PART(refusal, "more follows");
    bundle->size--;
    finish(bundle);
}

TEST(another_version_or_another_kind_of_file_is_named)
{
    parcel other = {0};
    parcel *bundle = start(NULL);
    parcel_write(&other, "VERSION=3\nformat=bytevalue\n", 27);
    expect_refused(unit, &other, NULL, BOUGH_INVALID);
    EXPECT_PART(refusal, "not a bundle");
    parcel_seal(&other, 3, text("anything"), 100);
    expect_refused(unit, &other, NULL, BOUGH_INCOMPATIBLE);
    EXPECT_PART(refusal, "version 3");
    free(other.bytes);
    finish(bundle);
}

#define A "AAAAAAAAAAAAAAAA"
#define B "BBBBBBBBBBBBBBBB"
#define ROOT "\1x\1" A "\0\0\0\0" /* the branch "x", and a commit up to its message */

static const struct {
    bough_slice items;
    const char *fault;
} forgeries[] = {
    {ITEMS(""), "ends before"},
    {ITEMS("\0\4\0"), "name of a branch"},
    {ITEMS("\2x~\4\0"), "name of a branch"},
    {ITEMS("\200\2"), "out of range"},
    {ITEMS("\1x\5"), "no known kind"},
    {ITEMS("\1x\4\2"), "out of range"},
    {ITEMS("\1x\4\0\0"), "more follows"},
    {ITEMS("\1x\3\0011" A), "name of a branch or tag"},
    {ITEMS("\1x\1" A "\377\377\377\377\377\377\377\377\377\2"), "out of range"},
    {ITEMS("\1x\1" A "\0\0\3"), "out of range"},
    {ITEMS("\1x\2" A "\0\0\11"), "out of range"},
    {ITEMS("\1x\2" A "\0\0\0\201\200\200\200\200\40"), "out of range"},
    {ITEMS("\1x\2" A "\0\0\0\1\201\200\200\200\200\40"), "out of range"},
    {ITEMS(ROOT "\0\0\1" B "\0\0\2" A A), "same parent twice"},
    {ITEMS(ROOT "\201\200\4"), "out of range"},
    {ITEMS(ROOT "\1\0"), "NUL"},
    {ITEMS(ROOT "\0\5"), "out of range"},
    {ITEMS(ROOT "\0\1\0"), "bucket's name"},
    {ITEMS(ROOT "\0\1\1\0"), "bucket's name"},
    {ITEMS(ROOT "\0\2\1k\1v"), "no bucket"},
    {ITEMS(ROOT "\0\1\1b\4\1b\2\1k\1v"), "no bucket"},
    {ITEMS(ROOT "\0\1\1b\2\201\10"), "out of range"},
    {ITEMS(ROOT "\0\1\1b\2\1k\377\377\377\377\377\377\377\377\377\1v"), "ends before"},
    {ITEMS(ROOT "\0\1\1b\3\1k"), "not there"},
    {ITEMS(ROOT "\0\4\1b"), "not there"},
};

TEST(nonsense_under_a_right_checksum_is_refused)
{
    parcel forged = {0};
    parcel *bundle = start(NULL);
    for (int i = 0; i < COUNT_OF(forgeries); i++) {
        parcel_seal(&forged, 1, forgeries[i].items, 1 + i % 2 * 100);
        expect_refused(unit, &forged, NULL, BOUGH_INVALID);
        EXPECT_PART(refusal, forgeries[i].fault);
    }
    free(forged.bytes);
    finish(bundle);
}

TEST(a_bundle_made_by_the_manual_is_received)
{
    parcel bundle = {0};
    unit = open_site(NULL);
    parcel_seal(&bundle, 1,
                (bough_slice)ITEMS(ROOT "\3one\1\1b\2\1k\1v\2\1l\0\0"
                                        "\1" B "\7\7\1" A "\1" A "\3two\1\1b\3\1k\0"
                                        "\3\2v1" A "\4\1" B),
                7);
    take_in(unit, &bundle, NULL);
    free(bundle.bytes);
    EXPECT_STATE(unit, "v1", "k=v l=");
    EXPECT_STATE(unit, "x", "l=");
    EXPECT_TEXT(describe(unit, "x")->message, "two");
    EXPECT_EQUAL(describe(unit, "x")->commit.time, 7);
    close_sites();
}

TEST(the_deepest_stub_leaves_ids_to_go_on_with)
{
    parcel bundle = {0};
    unit = open_site(NULL);
    parcel_seal(&bundle, 1,
                (bough_slice)ITEMS("\4main\2" A "\0\0\0\200\200\200\200\200\40\0"
                                   "\1" B "\0\0\1" A "\0\0\0\4\1" B),
                100);
    uint64_t head = take_in(unit, &bundle, NULL).head;
    free(bundle.bytes);
    EXPECT_EQUAL(commit(unit, NULL, "k=1"), head + 1);
    FAILS(BOUGH_PRUNED, try_revision(unit, "main~1000000"));
    EXPECT_EQUAL(prune(unit, "main", 1, 0), 1);
    close_sites();
}

TEST(a_large_value_that_is_cut_short_takes_no_space)
{
    start(OPTIONS(.cache_bytes = 256 * KIB));
    fill(factory, NULL, ROWS(2, .size = 300000));
    commit(factory, NULL, "");
    parcel *bundle = bundle_of(factory, "main", "v1");
    uint64_t used = used_pages(unit);
    bough_txn *txn = begin_write(unit, NULL);
    for (parcel cut = *bundle; cut.size > 50000; cut.position = 0) {
        cut.size -= 50000;
        FAILS(BOUGH_INVALID, bough_receive(txn, NULL, 0, parcel_read, &cut, NULL));
    }
    OK(bough_tag_create(txn, "still-here", NULL));
    OK(bough_txn_commit(txn));
    EXPECT_AT_MOST(used_pages(unit), used + 1);
    take_in(unit, bundle, NULL);
    expect_copied(factory, "main", unit);
    close_sites();
}

TEST(any_allocation_may_fail)
{
    counting_allocator allocator;
    counting_allocator_init(&allocator);
    parcel *bundle = start(OPTIONS(.allocator = &allocator.table));
    parcel returned = {0};
    for (int sending = 0; sending < 2; sending++) {
        bough_txn *txn = begin_write(unit, NULL);
        uint64_t nth = 0;
        for (int code = BOUGH_NO_MEMORY; code != BOUGH_OK;) {
            FAILS(BOUGH_NO_MEMORY, code);
            bundle->position = returned.size = 0;
            allocator.fail_call = allocator.calls + ++nth;
            code = sending ? bough_send(txn, NULL, NULL, parcel_write, &returned)
                           : bough_receive(txn, NULL, 0, parcel_read, bundle, NULL);
            allocator.fail_call = 0;
            if (code && !sending)
                EXPECT_CONTENTS(txn, "k=1 l=1 gone/k=1");
        }
        EXPECT_AT_LEAST(nth, 5);
        OK(bough_txn_commit(txn));
    }
    bough_db *archive = open_site(NULL);
    take_in(archive, &returned, NULL);
    expect_copied(factory, "main", archive);
    free(returned.bytes);
    close_sites();
    EXPECT_EQUAL(allocator.bytes, 0);
}

TEST(a_bundle_that_does_not_fit_leaves_a_store_that_works)
{
    start(OPTIONS(.max_file_bytes = MIB, .cache_bytes = 256 * KIB));
    create_branch(factory, "big", "v1");
    fill(factory, "big", ROWS(20000));
    commit(factory, "big", "");
    FAILS(BOUGH_FULL, try_take_in(unit, bundle_of(factory, "big", "v1"), NULL, NULL));
    FAILS(BOUGH_NOT_FOUND, try_revision(unit, "big"));
    finish(bundle_of(factory, "main", "v1"));
}

typedef struct {
    uint64_t before, after;
    int seen_before, seen_after;
} outcomes;

static int cut_power(void *context, disk_call call, uint64_t offset, size_t size)
{
    outcomes *seen = context;
    for (disk_fate fate = 0; call != DISK_READ && fate < DISK_FATES; fate++) {
        disk *left = disk_cut(disk_of(unit), fate, offset + fate);
        bough_db *db = open_on(left, NULL);
        bool received = try_revision(db, "v2") == BOUGH_OK;
        EXPECT(digest_of(db, "main") == (received ? seen->after : seen->before));
        ++*(received ? &seen->seen_after : &seen->seen_before);
        edit(db, NULL, "k=later");
        close_with_disk(db, left);
    }
    return 0;
}

TEST(a_power_cut_leaves_all_of_a_bundle_or_none)
{
    parcel *bundle = start(NULL);
    outcomes seen = {digest_of(unit, "main"), digest_of(factory, "main")};
    disk_watch(disk_of(unit), cut_power, &seen);
    take_in(unit, bundle, NULL);
    disk_watch(disk_of(unit), NULL, NULL);
    EXPECT(seen.seen_before > 0 && seen.seen_after > 0);
    close_sites();
}
