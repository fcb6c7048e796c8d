/* A store that is written with a seed and a fixed clock comes out the same every time. */
#include "support.h"

#include <string.h>
#include <unistd.h>

enum { SALT_OFFSET = 96 };

static int64_t fixed_time(void *context)
{
    (void)context;
    return INT64_C(1767225600000000);
}

static const bough_clock fixed_clock = {.now = fixed_time};

/* Tests run once for each format. */
#define SEEDED(seed_) OPTIONS(.clock = &fixed_clock, .format = (uint64_t)_i + 1, .seed = (seed_))

typedef struct {
    uint8_t bytes[BOUGH_UID_SIZE];
} uid;

static int take_uid(void *context, const bough_commit *head)
{
    memcpy(context, head->uid, BOUGH_UID_SIZE);
    return BOUGH_CANCELLED;
}

static uid uid_of_head(bough_db *db)
{
    uid head;
    bough_txn *txn = begin_read(db, NULL);
    FAILS(BOUGH_CANCELLED, bough_log(txn, NULL, 0, take_uid, head.bytes));
    bough_txn_abort(txn);
    return head;
}

static bool same_uid(uid one, uid other)
{
    return memcmp(one.bytes, other.bytes, BOUGH_UID_SIZE) == 0;
}

static uint64_t salt_of_store(void)
{
    uint64_t salt;
    read_bytes(STORE, SALT_OFFSET, &salt, sizeof salt);
    return salt;
}

/* Makes STORE anew, with two commits in one transaction, and returns the uid of the second. */
static uid build(const bough_options *options, const char *edits, const char *message)
{
    (void)unlink(STORE);
    bough_db *db = open_store(options);
    bough_txn *txn = begin_write(db, NULL);
    apply(txn, "k=1");
    OK(bough_commit_create(txn, "first", 0, NULL));
    apply(txn, edits);
    OK(bough_commit_create(txn, message, 0, NULL));
    OK(bough_txn_commit(txn));
    uid head = uid_of_head(db);
    close_store(db);
    return head;
}

TEST_EACH(one_seed_gives_the_same_bytes, 2)
{
    build(SEEDED(7), "k=2", "second");
    uint64_t first = file_digest(STORE);
    build(SEEDED(7), "k=2", "second");
    EXPECT(file_digest(STORE) == first);
    build(SEEDED(0), "k=2", "second");
    EXPECT(file_digest(STORE) != first);
}

TEST_EACH(seeded_commits_that_differ_have_different_uids_and_salts, 2)
{
    uid usual = build(SEEDED(7), "k=2", "second");
    uint64_t salt = salt_of_store();
    EXPECT(!same_uid(usual, build(SEEDED(8), "k=2", "second")) && salt_of_store() != salt);
    EXPECT(!same_uid(usual, build(SEEDED(7), "k=3", "second")) && salt_of_store() != salt);
    EXPECT(!same_uid(usual, build(SEEDED(7), "k=2", "other")) && salt_of_store() != salt);
}

TEST_EACH(a_seeded_handle_writes_no_log_and_repeats_no_salt, 2)
{
    uint64_t salts[12];
    bough_db *db = open_store(SEEDED(7));
    for (int i = 0; i < COUNT_OF(salts); i++) {
        if (i % 4 == 3)
            db = reopen_store(db, SEEDED(7));
        edit(db, NULL, i % 2 ? "k=1" : "k=2");
        EXPECT_EQUAL(stats_of(db).log_pages, 0);
        salts[i] = salt_of_store();
        for (int earlier = 0; earlier < i; earlier++)
            EXPECT(salts[earlier] != salts[i]);
    }
    close_store(db);
}

TEST_EACH(a_seeded_handle_keeps_the_uids_in_a_log_that_it_replays, 2)
{
    bough_db *db = open_store(SEEDED(0));
    for (int i = 0; i < 4; i++)
        commit(db, NULL, format("k=%d", i));
    uid logged = uid_of_head(db);
    EXPECT_AT_LEAST(stats_of(db).log_pages_used, 1);
    copy_file(STORE, "killed");
    close_store(db);
    copy_file("killed", STORE);
    db = open_store(SEEDED(7));
    EXPECT(same_uid(uid_of_head(db), logged));
    close_store(db);
}

TEST_EACH(clones_of_a_seeded_store_make_different_uids, 2)
{
    uid made[2];
    build(SEEDED(7), "k=2", "second");
    copy_file(STORE, "image");
    for (int unit = 0; unit < 2; unit++) {
        copy_file("image", STORE);
        bough_db *db = open_store(SEEDED(0));
        commit(db, NULL, "k=3");
        made[unit] = uid_of_head(db);
        close_store(db);
    }
    EXPECT(!same_uid(made[0], made[1]));
}

TEST(a_seed_beyond_the_size_of_the_options_is_not_read)
{
    bough_options old = {.size = offsetof(bough_options, seed), .clock = &fixed_clock, .seed = 7};
    uid first = build(&old, "k=2", "second");
    EXPECT(!same_uid(first, build(&old, "k=2", "second")));
}
