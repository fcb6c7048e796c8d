/* A store whose file is renamed, removed or replaced while it is open. */
#include <fcntl.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include "support.h"

static const bough_options modes[] = {
    {.size = sizeof(bough_options)},
    {.size = sizeof(bough_options), .durability = BOUGH_STRICT},
    {.size = sizeof(bough_options), .durability = BOUGH_EVENTUAL},
    {.size = sizeof(bough_options), .flags = BOUGH_SHARED},
    {.size = sizeof(bough_options), .flags = BOUGH_SHARED, .durability = BOUGH_EVENTUAL},
};

static bough_db *open_in_mode(int mode, bool with_commits)
{
    bough_db *db = open_store(&modes[mode]);
    if (with_commits && modes[mode].durability == BOUGH_STRICT)
        edit(db, NULL, "k=0");
    else if (with_commits)
        start_log(db);
    return db;
}

static bough_db *open_at(const char *path, unsigned flags)
{
    bough_db *db;
    OK(bough_open(path, OPTIONS(.flags = flags), &db));
    return db;
}

static void make_other(const char *path)
{
    bough_db *db = open_at(path, 0);
    edit(db, NULL, "k=other");
    OK(bough_close(db));
}

static void expect_stored(const char *path, const char *state)
{
    bough_db *db = open_at(path, BOUGH_READ_ONLY);
    EXPECT_STATE(db, NULL, state);
    OK(bough_close(db));
}

static bool is_at_path(bough_db *db)
{
    bool result;
    OK(bough_is_at_path(db, &result));
    return result;
}

static int try_edit(bough_db *db, unsigned flags, const char *edits)
{
    bough_txn *txn;
    int code = bough_txn_begin(db, NULL, BOUGH_WRITE | flags, &txn);
    if (code)
        return code;
    apply(txn, edits);
    return bough_txn_commit(txn);
}

enum { REMOVED, REPLACED, REPLACED_WITH_LINK_KEPT, RENAMED_AND_REMOVED, LOSSES };

/* Returns the word that the message must have. */
static const char *lose_file(int how)
{
    if (how == REPLACED_WITH_LINK_KEPT)
        EXPECT(link(STORE, "kept") == 0);
    if (how == RENAMED_AND_REMOVED)
        EXPECT(rename(STORE, "renamed") == 0 && unlink("renamed") == 0);
    else if (how == REMOVED)
        EXPECT(unlink(STORE) == 0);
    else {
        make_other("other");
        EXPECT(rename("other", STORE) == 0);
    }
    return how == REMOVED || how == RENAMED_AND_REMOVED ? "removed" : "replaced";
}

enum { WRITE, EMPTY, CONCURRENT, EMPTY_CONCURRENT, SYNC, CHECKPOINT, COMPACT, COLLECT, CALLS };

static int ask_for_acknowledgement(bough_db *db, int call)
{
    switch (call) {
    case SYNC:
        return bough_sync(db);
    case CHECKPOINT:
        return bough_checkpoint(db);
    case COMPACT:
        return bough_compact(db, 0, NULL, NULL, NULL);
    case COLLECT:
        return bough_gc(db, NULL, NULL, NULL, NULL);
    default:
        return try_edit(db, call >= CONCURRENT ? BOUGH_CONCURRENT : 0,
                        call == WRITE || call == CONCURRENT ? "k=lost" : "");
    }
}

TEST_EACH(nothing_is_acknowledged_once_the_file_is_lost, COUNT_OF(modes) * LOSSES)
{
    for (int call = 0; call < 2 * CALLS; call++) {
        bough_db *db = open_in_mode(_i / LOSSES, call >= CALLS);
        const char *cause = lose_file(_i % LOSSES);
        FAILS(BOUGH_IO, ask_for_acknowledgement(db, call % CALLS));
        EXPECT_MESSAGE(cause);
        FAILS(BOUGH_IO, try_edit(db, 0, "k=later"));
        EXPECT_MESSAGE(cause);
        FAILS(BOUGH_IO, bough_close(db));
        if (file_exists(STORE))
            expect_stored(STORE, "k=other");
        unlink(STORE);
        unlink("kept");
    }
}

TEST_EACH(a_transaction_fails_if_the_file_is_lost_while_it_runs, COUNT_OF(modes))
{
    bough_db *db = open_in_mode(_i, true);
    bough_txn *txn = begin_write(db, NULL);
    apply(txn, "k=lost");
    lose_file(REPLACED);
    FAILS(BOUGH_IO, bough_txn_commit(txn));
    FAILS(BOUGH_IO, bough_close(db));
}

TEST_EACH(closing_a_removed_store_fails_only_if_it_was_to_make_commits_durable, COUNT_OF(modes))
{
    bough_db *db = open_in_mode(_i, true);
    lose_file(REMOVED);
    FAILS(modes[_i].durability == BOUGH_EVENTUAL ? BOUGH_IO : BOUGH_OK, bough_close(db));
}

TEST_EACH(a_store_that_is_copied_over_an_open_one_is_left_whole, 2)
{
    make_other("other");
    bough_db *db = open_store(NULL);
    if (_i)
        start_log(db);
    EXPECT(truncate(STORE, 0) == 0);
    copy_file("other", STORE);
    FAILS(BOUGH_IO, try_edit(db, 0, "k=lost"));
    EXPECT_MESSAGE("overwritten");
    FAILS(BOUGH_IO, bough_close(db));
    EXPECT(file_digest(STORE) == file_digest("other"));
}

TEST_EACH(a_handle_follows_its_file_through_renames, 2 * COUNT_OF(modes))
{
    bough_db *db = open_in_mode(_i / 2, _i % 2);
    EXPECT(is_at_path(db) && mkdir("a", 0777) == 0 && rename(STORE, "a/x (deleted)") == 0);
    make_other(STORE);
    make_other("a/x");
    edit(db, NULL, "k=1");
    EXPECT(!is_at_path(db) && rename("a", "b") == 0);
    edit(db, NULL, "k=2");
    EXPECT(link("b/x (deleted)", "last") == 0 && unlink("b/x (deleted)") == 0);
    edit(db, NULL, "k=3");
    OK(bough_sync(db));
    OK(bough_close(db));
    expect_stored("last", "k=3");
    expect_stored(STORE, "k=other");
}

TEST(a_relative_path_keeps_its_meaning_after_chdir)
{
    bough_db *db = open_store(NULL);
    EXPECT(mkdir("a", 0777) == 0 && chdir("a") == 0);
    make_other(STORE);
    edit(db, NULL, "k=1");
    EXPECT(is_at_path(db) && unlink("../" STORE) == 0);
    FAILS(BOUGH_IO, try_edit(db, 0, "k=2"));
    EXPECT_MESSAGE("removed");
    FAILS(BOUGH_IO, bough_close(db));
}

TEST(it_is_the_file_that_is_watched_and_not_a_symbolic_link_to_it)
{
    EXPECT(symlink("target", STORE) == 0);
    bough_db *db = open_store(NULL);
    make_other("other");
    EXPECT(unlink(STORE) == 0 && symlink("other", STORE) == 0 && !is_at_path(db));
    edit(db, NULL, "k=1");
    expect_stored("target", "k=1");
    EXPECT(rename("other", "target") == 0);
    FAILS(BOUGH_IO, try_edit(db, 0, "k=2"));
    FAILS(BOUGH_IO, bough_close(db));
}

TEST_EACH(an_idle_handle_reads_on_from_a_lost_file_and_can_tell, 2 * LOSSES)
{
    bough_db *db = open_store(NULL);
    edit(db, NULL, "k=1");
    db = reopen_store(db, OPTIONS(.flags = _i % 2 ? BOUGH_SHARED : BOUGH_READ_ONLY));
    EXPECT(is_at_path(db));
    OK(bough_sync(db));
    const char *cause = lose_file(_i / 2);
    EXPECT(!is_at_path(db));
    FAILS(BOUGH_IO, bough_sync(db));
    EXPECT_MESSAGE(cause);
    EXPECT_STATE(db, NULL, "k=1");
    FAILS(_i % 2 ? BOUGH_IO : BOUGH_OK, bough_close(db));
}

TEST(a_store_on_a_table_of_functions_is_always_at_its_path)
{
    disk *d = disk_create();
    bough_db *db = open_store(OPTIONS(.io = disk_io(d)));
    EXPECT(is_at_path(db));
    FAILS(BOUGH_INVALID, bough_is_at_path(db, NULL));
    OK(bough_close(db));
    disk_destroy(d);
}

TEST(a_file_that_had_no_name_when_it_was_opened_holds_a_store)
{
    int fd = open(STORE, O_RDWR | O_CREAT, 0666);
    const char *path = format("/proc/self/fd/%d", fd);
    if (unlink(STORE) != 0 || !file_exists(path))
        skip_test("there is no /proc");
    bough_db *db = open_at(path, 0);
    start_log(db);
    OK(bough_close(db));
}

/* ---- Failed creations ------------------------------------------------------------------------ */

static void fail_to_create(unsigned flags)
{
    struct rlimit before;
    bough_db *db;
    EXPECT(getrlimit(RLIMIT_FSIZE, &before) == 0);
    signal(SIGXFSZ, SIG_IGN);
    EXPECT(setrlimit(RLIMIT_FSIZE, &(struct rlimit){512, before.rlim_max}) == 0);
    int code = bough_open(STORE, OPTIONS(.flags = flags), &db);
    EXPECT(setrlimit(RLIMIT_FSIZE, &before) == 0);
    FAILS(BOUGH_FULL, code);
    EXPECT_MESSAGE(strerror(EFBIG));
}

TEST_EACH(a_failed_creation_leaves_no_file, 2)
{
    fail_to_create(_i ? BOUGH_SHARED : 0);
    EXPECT_EQUAL(files_here(), 0);
}

TEST(a_failed_creation_keeps_a_symbolic_link_and_a_file_that_were_there)
{
    EXPECT(symlink("target", STORE) == 0);
    fail_to_create(0);
    EXPECT(files_here() == 1 && !file_exists("target"));
    close(open("target", O_WRONLY | O_CREAT, 0666));
    fail_to_create(0);
    EXPECT(file_exists("target"));
}

static void *allocate_until_zero(void *left, size_t size)
{
    return --*(int *)left < 0 ? NULL : malloc(size);
}

static void release(void *left, void *memory)
{
    free(memory);
}

TEST(a_creation_that_runs_out_of_memory_at_any_point_leaves_no_file)
{
    bough_db *db = NULL;
    int left;
    const bough_allocator allocator = {&left, allocate_until_zero, release};
    for (int allowed = 0; !db; allowed++) {
        EXPECT_EQUAL(files_here(), 0);
        left = allowed;
        int code = bough_open(STORE, OPTIONS(.allocator = &allocator), &db);
        FAILS(db ? BOUGH_OK : BOUGH_NO_MEMORY, code);
    }
    OK(bough_close(db));
}
