/* Packed history whose rows disagree, or whose pages are damaged. */
#include "catalog/history/branch.h"
#include "catalog/history/lifetime.h"
#include "catalog/packed/chain.h"
#include "catalog/packed/runs.h"
#include "check_forge.h"

static void put_document(bough_txn *txn, uint64_t seed, int edits)
{
    uint8_t value[2000];
    pattern_fill(value, sizeof value, seed, 0);
    memset(value + 500, 'x', edits);
    OK(bough_put(create_bucket(txn, "b"), text("doc"), (bough_slice){value, sizeof value}, 0));
}

static void commit_document(bough_db *db, uint64_t seed, int edits)
{
    bough_txn *txn = begin_write(db, NULL);
    put_document(txn, seed, edits);
    OK(bough_commit_create(txn, "", 0, NULL));
    OK(bough_txn_commit(txn));
}

/* Chain 1 has commits 1 to 5 and 8 to 9, of which 3 has a tag. Undo 4 has a delta, and undo 5 a
 * payload. Chain 6 was a branch, which 9 merged. */
static void make_chains(void)
{
    bough_db *db = open_store(OPTIONS(.format = 2));
    commit(db, NULL, "k=1");
    commit(db, NULL, "k=2 new=2");
    commit_document(db, 1, 0);
    TRANSACT(db, NULL, bough_tag_create(txn, "v3", "main"));
    commit_document(db, 1, 9);
    commit_document(db, 2, 0);
    create_branch(db, "side", "main");
    commit(db, "side", "s=6");
    commit(db, "side", "s=7");
    commit(db, NULL, "k=8");
    TRANSACT(db, NULL, bough_merge(txn, "side", NULL, NULL));
    TRANSACT(db, NULL, bough_branch_delete(txn, "side"));
    close_store(db);
}

static struct catalog *catalog;

static void put_row(struct row row, bough_slice suffix, bough_slice value)
{
    uint8_t key[BOUGH_MAX_KEY];
    memcpy(key, row.bytes, row.size);
    bytes_copy(key + row.size, suffix.data, suffix.size);
    OK(history_append(catalog, (bough_slice){key, row.size + suffix.size}, value));
}

#define BYTES(literal) ((bough_slice){(literal), sizeof(literal) - 1})
#define UNDO(commit) row_of_pair(TABLE_UNDO, 1, commit)
#define PAYLOAD(commit) row_of_pair(TABLE_PAYLOADS, 1, commit)

/* Entries of a chunk, for keys of one letter in bucket "b". */
#define ABSENT(key) "\0\12b\0" key "\0\1"
#define WAS(key, value) "\0\13b\0" key "\0\1\2\0" value
#define DOC(size, image) "\0\17b\0doc\0\1" size image
#define BUCKET(id, count) "\0\11b\0\0\0\2" id count

TEST_EACH(a_forged_row_of_a_chain_is_a_fault, 31)
{
    const struct {
        struct row row;
        bough_slice suffix, value;
        const char *fault;
    } cases[] = {
        {row_of(TABLE_CHAINS, 1), {0}, BYTES("\11\0\41\12"), "chain 1 makes no sense"},
        {row_of(TABLE_CHAINS, 1), {0}, BYTES("\7\0\1\100"), "commit 7 is no member of chain 1"},
        {row_of(TABLE_CHAINS, 1), {0}, BYTES("\11\12\1\100"), "has a carrier, but ends in a whole"},
        {row_of(TABLE_CHAINS, 1), {0}, BYTES("\11\0\0\100"), "chain 1 is no higher than chain 6"},
        {row_of(TABLE_CHAINS, 1), {0}, BYTES("\11\0\1\1"), "leaves out more entries than it may"},
        {row_of(TABLE_CHAINS, 6), {0}, BYTES("\7\0\0\100"), "ends in a packed commit, but has no"},
        {row_of(TABLE_CHAINS, 6), {0}, BYTES("\7\10\0\100"), "commit 8 cannot carry chain 6"},
        {row_of(TABLE_CHAINS, 2), {0}, BYTES("\2\0\0\0"), "commit 2 is no member of chain 2"},
        {row_of_pair(TABLE_MARKS, 1, 2), {0}, BYTES("\1\0\0\0\0\0\0\0"), "commit 2 has a mark"},
        {row_of_pair(TABLE_MARKS, 1, 3), {0}, BYTES("\0\0\0\0\0\0\0\0"), "of commit 3 is wrong"},
        {row_of_pair(TABLE_MARKS, 1, 3), {0}, BYTES("\2\0\0\0\0\0\0\0"), "makes no sense"},
        {row_of(TABLE_INDEXES, 4), {0}, BYTES("\0"), "chain 4 is missing"},
        {run_row(1, 1), {0}, {0}, "run 1 in chain 1 is in no index"},
        {UNDO(6), {0}, {0}, "the undo of commit 6 has no place in chain 1"},
        {UNDO(1), {0}, {0}, "the undo of commit 1 has no place in chain 1"},
        {UNDO(8), {0}, BYTES("\0\12b"), "has an entry that makes no sense"},
        {UNDO(8), {0}, BYTES("\0\4bk"), "has an entry that makes no sense"},
        {UNDO(8), {0}, BYTES(WAS("k", "2") WAS("j", "2")), "has keys out of order"},
        {UNDO(8), BYTES("b\0y"), BYTES(WAS("z", "2")), "under a wrong separator"},
        {UNDO(8), BYTES("b"), BYTES(WAS("z", "2")), "under a wrong separator"},
        {UNDO(8), BYTES("c"), {0}, "has a chunk of a wrong size"},
        {UNDO(7), BYTES("b"), BYTES(WAS("z", "2")), "lacks its first entries"},
        {UNDO(8), {0}, BYTES(ABSENT("k")), "miscounts a bucket's keys [main] commit 4 bucket b"},
        {UNDO(8), {0}, BYTES(ABSENT("z")), "has a key that neither commit has"},
        {UNDO(8), {0}, BYTES(BUCKET("\20", "\3")), "has a bucket that did not change"},
        {UNDO(8), {0}, BYTES(DOC("\10", "\1\1\5\3\0\0\1\0")), "delta that does not fit its base"},
        {UNDO(8), {0}, BYTES(DOC("\11", "\1\2\320\17\3\0\0\1\0")), "commit 8 changed makes no"},
        {UNDO(8), {0}, BYTES(DOC("\6", "\1\0\320\17\0\0")), "commit 8 changed makes no sense"},
        {UNDO(4), {0}, BYTES(DOC("\2", "\0x")), "does not lead to the data of its parent"},
        {UNDO(4), {0}, {0}, "does not lead to the data of its parent"},
        {PAYLOAD(7), BYTES("\0\0\0\0"), BYTES("x"), "belongs to no undo"},
    };
    make_chains();
    catalog = forge_begin();
    put_row(cases[_i].row, cases[_i].suffix, cases[_i].value);
    forge_commit();
    EXPECT_FAULT(cases[_i].fault);
}

TEST_EACH(a_payload_must_have_the_bytes_that_its_undo_names, 3)
{
    const bough_slice numbers[] = {BYTES("\0\0\0\1"), BYTES("\0\0\0\3"), BYTES("\0\0\0\4")};
    make_chains();
    catalog = forge_begin();
    put_row(PAYLOAD(5), numbers[_i], text("short"));
    forge_commit();
    EXPECT_FAULT(_i == 0 ? "has a gap" : "has a payload of a wrong size");
}

TEST_EACH(a_missing_row_of_packed_history_is_a_fault, 6)
{
    const struct {
        struct row row;
        const char *fault;
    } cases[] = {
        {row_of(TABLE_CHAINS, 6), "chain 6 is missing"},
        {row_of_pair(TABLE_MARKS, 1, 3), "the mark of commit 3 is missing"},
        {UNDO(2), "no undo leads to commit 1 [main] commit 1"},
        {row_of_pair(TABLE_UNDO, 6, 9), "no undo leads to commit 7"},
        {row_of_pair(TABLE_LINES, 1, 6), "commit 8"},
        {row_of_pair(TABLE_CHILDREN, 5, 8), "a child of commit 5 is missing"},
    };
    make_chains();
    OK(history_delete(forge_begin(), cases[_i].row));
    forge_commit();
    EXPECT_FAULT(cases[_i].fault);
}

TEST(a_repair_makes_a_held_commit_whole)
{
    struct commit commit;
    struct cell cell;
    uint8_t tag[8];
    make_chains();
    catalog = forge_begin();
    OK(names_get(catalog, text("v3"), &cell));
    EXPECT_EQUAL(cell.size, sizeof tag);
    store64(tag, 2);
    OK(names_put(catalog, text("v3"), (struct cell){CELL_INLINE, sizeof tag, tag}));
    forge_commit();
    EXPECT_REPAIR("commit 2 counts 0 holds, but has 1");
    catalog = forge_begin();
    OK(commit_load(catalog, 2, &commit));
    EXPECT_EQUAL(commit.kind, COMMIT_WHOLE);
    forge_commit();
    bough_db *db = open_store(NULL);
    EXPECT_STATE(db, "v3", "k=2 new=2");
    close_store(db);
}

TEST(gc_deletes_a_chain_that_nothing_needs)
{
    uint64_t commits;
    make_chains();
    bough_db *db = open_store(NULL);
    create_branch(db, "lost", "2");
    commit(db, "lost", "k=10");
    commit(db, "lost", "k=11");
    close_store(db);
    catalog = forge_begin();
    OK(commit_hold(catalog, 11));
    OK(branch_delete(catalog, text("lost")));
    forge_commit();
    db = open_store(NULL);
    OK(bough_gc(db, NULL, NULL, NULL, &commits));
    EXPECT_EQUAL(commits, 2);
    EXPECT_STATE(db, "2", "k=2 new=2");
    close_store(db);
}

/* ---- A long chain, with runs ----------------------------------------------------------------- */

enum { KEYS = 50 };

/* Commit n sets key n % KEYS to n. */
static void add_versions(bough_txn *txn, int first, int last)
{
    for (int n = first; n <= last; n++) {
        OK(bough_put(create_bucket(txn, "b"), key_of(n % KEYS), key_of(n), 0));
        OK(bough_commit_create(txn, "", 0, NULL));
    }
}

static void make_long_chain(int versions)
{
    bough_db *db = open_store(OPTIONS(.format = 2));
    bough_txn *txn = begin_write(db, NULL);
    add_versions(txn, 1, versions);
    OK(bough_txn_commit(txn));
    close_store(db);
}

static void rewrite_run(uint64_t number, int change)
{
    static struct list_reader reader;
    static struct list_writer writer;
    static uint8_t keys[512][32];
    size_t sizes[512], count = 0;
    OK(list_reader_open(&reader, catalog));
    for (int rc = list_seek(&reader, run_row(1, number), (bough_slice){0}, FORWARD); rc == BOUGH_OK;
         rc = list_next(&reader), count++)
        memcpy(keys[count], reader.key, sizes[count] = reader.key_size);
    list_reader_close(&reader);
    if (change > 0) {
        memcpy(keys[count], keys[count - 1], sizes[count] = sizes[count - 1]);
        keys[count++][2] = 'z';
    }
    if (change == 0)
        keys[count - 1][2] = 'z';
    OK(history_delete_pairs(catalog, TABLE_RUNS, 1, number, number));
    list_writer_open(&writer, catalog, run_row(1, number));
    for (size_t i = 0; i < count - (change < 0); i++)
        OK(list_writer_add(&writer, (bough_slice){keys[i], sizes[i]}, (bough_slice){0}));
    OK(list_writer_end(&writer));
    list_writer_close(&writer);
}

TEST_EACH(a_run_must_have_the_keys_of_its_undos_and_no_others, 3)
{
    make_long_chain(300);
    catalog = forge_begin();
    rewrite_run(2, _i - 1);
    forge_commit();
    EXPECT_FAULT("run 2 in chain 1 does not have the keys of the undos");
}

TEST_EACH(a_forged_index_is_a_fault, 8)
{
    static const char *const faults[] = {"miscounts a run",
                                         "is wrong about an undo that is its own run",
                                         "uses a list twice",
                                         "reaches past the chain's end",
                                         "has a merge that makes no sense",
                                         "list R 3 of chain 1 makes no sense",
                                         "leaves out more entries than it may",
                                         "run 3 in chain 1 does not have the keys"};
    struct runs runs;
    make_long_chain(300);
    catalog = forge_begin();
    OK(runs_load(catalog, 1, &runs));
    EXPECT_EQUAL(runs.count, 2);
    struct index_run *run = &runs.items[1];
    runs.last_number++;
    run->count += _i == 0;
    run->number = _i == 1 ? 0 : _i == 2 ? 1 : run->number;
    run->last += _i == 3 ? 1000 : 0;
    run->merged = _i >= 4;
    run->successor = _i >= 5 ? 3 : 0;
    runs.count -= _i == 6;
    if (_i == 7)
        put_row(run_row(1, 3), (bough_slice){0}, BYTES("\0\26b\0z\0\1\0\0\0\0\0\310"));
    OK(runs_save(catalog, &runs));
    runs_free(&runs);
    forge_commit();
    EXPECT_FAULT(faults[_i]);
}

TEST(an_unfinished_merge_and_the_entries_of_pruned_undos_are_sound)
{
    struct runs runs = {0};
    bool merging = false;
    for (int last = 0; !merging; last += 128) {
        EXPECT_AT_MOST(last, 20000);
        bough_db *db = open_store(OPTIONS(.format = 2));
        bough_txn *txn = begin_write(db, NULL);
        add_versions(txn, last + 1, last + 128);
        OK(bough_txn_commit(txn));
        OK(bough_close(db));
        OK(runs_load(forge_begin(), 1, &runs));
        merging = runs.count > 0 && runs.items[0].merged > 0;
        runs_free(&runs);
        forge_commit();
    }
    expect_sound(STORE, NULL);
    bough_db *db = open_store(NULL);
    TRANSACT(db, NULL, bough_prune(txn, 4000, 0, NULL));
    close_store(db);
}

static uint64_t packed_pages[256];
static int packed_count;

static int note_packed_page(void *context, const bough_page *page)
{
    if (page->packed && page->level == 0)
        packed_pages[packed_count++] = page->number;
    return BOUGH_OK;
}

static struct hit {
    uint64_t commit; /* the oldest */
    bool keys[KEYS];
    bool bucket_named;
} hit;

static int note_hit(void *context, const bough_fault *fault)
{
    if (fault->commit == 0)
        return BOUGH_OK;
    EXPECT_EQUAL(fault->branch_count, 1);
    EXPECT_TEXT(fault->branches[0], "main");
    hit.commit = min64(hit.commit, fault->commit);
    hit.bucket_named |= fault->bucket && fault->from && strcmp(fault->bucket, "b") == 0;
    for (int key = 0; key < KEYS; key++)
        hit.keys[key] |= (!fault->from || slice_compare(key_of(key), *fault->from) >= 0) &&
                         (!fault->to || slice_compare(key_of(key), *fault->to) < 0);
    return BOUGH_OK;
}

/* Returns how many reads failed. */
static int read_versions(int versions)
{
    int failed = 0;
    bough_db *db = open_store(OPTIONS(.flags = BOUGH_READ_ONLY));
    for (int n = KEYS; n <= versions; n += 7) {
        const int wanted = n - n * 13 % KEYS;
        bough_txn *txn = NULL;
        bough_bucket *bucket;
        bough_slice value;
        int rc = bough_txn_begin(db, format("%d", n), 0, &txn);
        if (rc == BOUGH_OK)
            rc = bough_bucket_open(txn, "b", 0, &bucket);
        if (rc == BOUGH_OK)
            rc = bough_get(bucket, key_of(wanted % KEYS), &value);
        if (rc == BOUGH_OK)
            EXPECT_EQUAL(number_of(value), wanted);
        else
            EXPECT_EQUAL(rc, BOUGH_CORRUPT);
        failed += rc != BOUGH_OK;
        bough_txn_abort(txn);
    }
    OK(bough_close(db));
    return failed;
}

TEST(a_damaged_page_of_undos_or_runs_gives_errors_and_never_a_newer_value)
{
    enum { VERSIONS = 1000 };
    const bough_check_options survey = {sizeof survey, .on_page = note_packed_page};
    const bough_check_options check = {sizeof check, .on_fault = note_hit};
    int with_keys = 0, with_failures = 0;
    make_long_chain(VERSIONS);
    OK(bough_check(STORE, NULL, &survey));
    EXPECT_WITHIN(packed_count, 10, 40);
    for (int i = 0; i < packed_count; i++) {
        flip_bit(STORE, packed_pages[i] * PAGE_BYTES + 2000);
        hit = (struct hit){UINT64_MAX};
        FAILS(BOUGH_CORRUPT, bough_check(STORE, NULL, &check));
        with_keys += hit.bucket_named && hit.commit == 1 && memchr(hit.keys, true, KEYS);
        with_failures += read_versions(VERSIONS) > 0;
        flip_bit(STORE, packed_pages[i] * PAGE_BYTES + 2000);
    }
    EXPECT_WITHIN(with_keys, packed_count / 2, packed_count);
    EXPECT_WITHIN(with_failures, packed_count / 2, packed_count);
    EXPECT_EQUAL(read_versions(VERSIONS), 0);
}

/* ---- In words -------------------------------------------------------------------------------- */

static char said[1 << 16];

static int add_line(void *context, const char *name, const char *value)
{
    const size_t size = strlen(said);
    snprintf(said + size, sizeof said - size, "%s: %s\n", name, value);
    return BOUGH_OK;
}

TEST(the_rows_of_chains_are_decoded)
{
    make_chains();
    catalog = forge_begin();
    put_row(row_of(TABLE_INDEXES, 1), (bough_slice){0}, BYTES("\2\1\5\7\2\3\1"));
    put_row(run_row(1, 1), (bough_slice){0}, BYTES("\0\26b\0z\0\1\0\0\0\0\0\4"));
    forge_commit();
    for (uint64_t page = 0; page < file_size(STORE) / PAGE_BYTES; page++)
        OK(bough_describe_page(STORE, NULL, page, add_line, NULL));
    EXPECT_PART(said, ", packed, chain 6, time ");
    EXPECT_PART(said, "chain 6: last commit 7, carrier 9, height 0,");
    EXPECT_PART(said, "mark of commit 3 in chain 1: an undo leads to it\n");
    EXPECT_PART(said, "undo of commit 2 in chain 1: ");
    EXPECT_PART(said, "bucket 'b' was tree 16, with 1 entries\n");
    EXPECT_PART(said, "bucket 'b', key 'k' was '1' (1 bytes)\n");
    EXPECT_PART(said, "key 'new' was absent\n");
    EXPECT_PART(said, "key 'doc' was 2000 bytes, as a delta on 2000 with ");
    EXPECT_PART(said, "key 'doc' was 2000 bytes, at byte 0 of the payload\n");
    EXPECT_PART(said, "payload of commit 5 in chain 1, from byte 1500: ");
    EXPECT_PART(said, "number 1, up to commit 5, 7 entries, being merged into number 2, which has "
                      "3 so far\nfault: the rest makes no sense");
    EXPECT_PART(said, "bucket 'b', key 'z': commit 4\n");
    EXPECT_PART(said, "uid series ");
}
