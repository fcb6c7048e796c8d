/* A backup has the store's entries, and no bytes of those that were deleted or replaced. */
#include "support.h"

#define COPY "copy.bough"
#define SECRET "HUNTER-TWO"

static bool file_has(const char *path, const char *word)
{
    const size_t size = file_size(path);
    char *bytes = malloc(size);
    read_bytes(path, 0, bytes, size);
    const bool found = memmem(bytes, size, word, strlen(word)) != NULL;
    free(bytes);
    return found;
}

static void expect_clean_backup(bough_db *db)
{
    OK(bough_backup(db, COPY, NULL, NULL));
    expect_sound(COPY, NULL);
    EXPECT(!file_has(COPY, SECRET));
}

/* From memory pages, and from pages of the file. */
TEST_EACH(a_backup_has_no_deleted_value_key_bucket_or_branch, 2)
{
    bough_db *db = open_store(NULL);
    start_log(db);
    create_branch(db, "a-" SECRET, NULL);
    create_branch(db, "z", NULL);
    edit(db, NULL, "a=" SECRET " b-is-" SECRET "=1 c=" SECRET " in-" SECRET "/ y=1 z/");
    edit(db, NULL, "-a -b-is-" SECRET " c=1 -in-" SECRET "/");
    TRANSACT(db, NULL, bough_branch_delete(txn, "a-" SECRET));
    if (_i == 1)
        OK(bough_checkpoint(db));
    expect_clean_backup(db);
    close_store(db);
    OK(bough_open(COPY, NULL, &db));
    EXPECT_STATE(db, NULL, "c=1 k=0 y=1 z/");
    OK(bough_close(db));
}

/* Secret keys come in pairs that differ only at the end, so a separator between them spells one. */
static bough_slice numbered_key(int number, int padding)
{
    static const char *const endings[] = {"", "-is-" SECRET "1", "-is-" SECRET "2"};
    return text(format("%0*d%s", padding, number / 3, endings[number % 3]));
}

/* Two levels, and four. */
TEST_EACH(a_backup_has_no_separator_that_spells_a_deleted_key, 2)
{
    enum { KEYS = 900 };
    const int padding = _i == 0 ? 5 : 900;
    bough_db *db = open_store(NULL);
    bough_txn *txn = begin_write(db, NULL);
    bough_bucket *bucket = create_bucket(txn, "b");
    for (int i = 0; i < KEYS; i++)
        OK(bough_put(bucket, numbered_key(i, padding), text(format("%0700d", i)), 0));
    for (int i = 0; i < KEYS; i++)
        if (i % 3 != 0)
            OK(bough_delete(bucket, numbered_key(i, padding)));
    OK(bough_txn_commit(txn));
    expect_clean_backup(db);
    close_store(db);

    OK(bough_open(COPY, NULL, &db));
    txn = begin_read(db, NULL);
    for (int i = 0; i < KEYS; i++)
        FAILS(i % 3 == 0 ? BOUGH_OK : BOUGH_NOT_FOUND,
              bough_get(open_bucket(txn, "b"), numbered_key(i, padding), NULL));
    bough_txn_abort(txn);
    OK(bough_close(db));
}

static bough_slice prefixed(const char *ending)
{
    return text(format("%0900d%s", 5, ending));
}

/* The separators are so long that the root stores their prefix. The deletes then leave a first and
 * a last leaf whose only keys lack that prefix. */
TEST_EACH(separators_stay_in_order_where_keys_lack_the_prefix_of_their_parent, 3)
{
    static const char *const last_kept[] = {"x", "\xff\xff", "\xffx"};
    const bough_slice value = {(char[1050]){0}, 1050};
    bough_db *db = open_store(NULL);
    bough_txn *txn = begin_write(db, NULL);
    bough_bucket *bucket = create_bucket(txn, "b");
    const char *const groups[] = {"a" SECRET, "m", "\xff\xff" SECRET};
    OK(bough_put(bucket, text("!"), value, 0));
    for (int i = 0; i < 30; i++)
        OK(bough_put(bucket, prefixed(format("%s%d", groups[i / 10], i % 10)), value, 0));
    OK(bough_put(bucket, prefixed(last_kept[_i]), value, 0));
    OK(bough_put(bucket, text("z"), value, 0));
    for (int i = 0; i < 30; i++)
        if (i / 10 != 1)
            OK(bough_delete(bucket, prefixed(format("%s%d", groups[i / 10], i % 10))));
    OK(bough_txn_commit(txn));
    expect_clean_backup(db);
    close_store(db);
}

TEST(a_backup_reads_a_leaf_that_many_versions_share_only_a_few_times)
{
    bough_db *db = open_store(OPTIONS(.cache_bytes = 256 * KIB));
    fill(db, NULL, ROWS(600, .size = 900));
    for (int i = 0; i < 200; i++)
        commit(db, NULL, format("%s=%d", (const char *)key_of(i * 3).data, i));
    const uint64_t pages = used_pages(db);
    const uint64_t before = stats_of(db).pages_read;
    expect_clean_backup(db);
    EXPECT_AT_MOST(stats_of(db).pages_read - before, 4 * pages);
    close_store(db);
}
