/* Backups, and how a new file gets its name. */
#include <dirent.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include "salvage_compare.h"

/* The library's own calls come here. */
static bool is_plain_file_system;

int linkat(int from_folder, const char *from, int to_folder, const char *to, int flags)
{
    errno = EPERM;
    return is_plain_file_system ? -1 : syscall(SYS_linkat, from_folder, from, to_folder, to, flags);
}

static bool lacks_unnamed_files;

int open(const char *path, int flags, ...)
{
    errno = EOPNOTSUPP;
    if (lacks_unnamed_files && (flags & O_TMPFILE) == O_TMPFILE)
        return -1;
    va_list arguments;
    va_start(arguments, flags);
    const bool creates = (flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE;
    const mode_t mode = creates ? va_arg(arguments, mode_t) : 0;
    va_end(arguments);
    return openat(AT_FDCWD, path, flags, mode);
}

enum { FILE_SYSTEMS = 3 };

static void choose_file_system(int kind)
{
    lacks_unnamed_files = kind >= 1;
    is_plain_file_system = kind == 2;
}

static bough_db *open_filled(const bough_options *options)
{
    bough_db *db = open_store(options);
    fill(db, NULL, ROWS(3000, .size = 500));
    return db;
}

TEST(the_backup_of_an_empty_store_is_an_empty_store)
{
    bough_db *db = open_store(NULL);
    OK(bough_backup(db, SAVED, NULL, NULL));
    close_store(db);
    expect_sound(SAVED, NULL);
    expect_same(STORE);
}

TEST_EACH(a_backup_has_all_history_and_its_sharing_and_nothing_else, 2)
{
    bough_db *db = open_filled(NULL);
    fill(db, NULL, ROWS(2, .size = 50000));
    erase(db, NULL, ROWS(2000, .first = 500));
    OK(bough_checkpoint(db));
    for (int i = 0; i < 5; i++) {
        create_branch(db, format("fork%d", i), NULL);
        commit(db, format("fork%d", i), "k=1");
        fill(db, NULL, ROWS(1, .first = 100 * i + 2, .size = 3000));
        commit(db, NULL, "");
    }
    TRANSACT(db, NULL, bough_tag_create(txn, "v1", "main~2"));
    edit(db, NULL, "k=uncommitted");
    EXPECT_AT_LEAST(stats_of(db).memory_pages, 10);
    bough_db *source = _i ? open_to_read(STORE) : db;
    const uint64_t digest = file_digest(STORE);
    OK(bough_backup(source, SAVED, NULL, NULL));
    EXPECT(file_digest(STORE) == digest);
    OK(bough_close(_i ? source : NULL));
    EXPECT_WITHIN(used_pages(db) - file_size(SAVED) / PAGE, 0, 3); /* the free list */
    close_store(db);
    expect_sound(SAVED, NULL);
    expect_same(STORE);

    OK(bough_open(SAVED, NULL, &db));
    TRANSACT(db, NULL, bough_branch_delete(txn, "fork1"));
    TRANSACT(db, NULL, bough_prune(txn, 1, 0, NULL));
    OK(bough_close(db));
    expect_sound(SAVED, NULL);
}

typedef struct {
    bough_db *db;
    int calls;
    int stop_at;
    uint64_t done, total;
} watcher;

static int watch(void *context, uint64_t done, uint64_t total)
{
    watcher *w = context;
    EXPECT(done >= w->done && done <= total && !file_exists(SAVED));
    *w = (watcher){w->db, w->calls + 1, w->stop_at, done, total};
    for (int i = 0; w->db && i < 2; i++) {
        fill(w->db, NULL, ROWS(3000, .size = 500, .seed = 2 * w->calls + i));
        OK(bough_checkpoint(w->db));
    }
    return w->calls == w->stop_at ? BOUGH_CANCELLED : BOUGH_OK;
}

TEST(a_backup_is_of_one_state_while_a_writer_goes_on)
{
    watcher w = {open_filled(NULL)};
    bough_db *reader = open_to_read(STORE);
    OK(bough_backup(reader, SAVED, watch, &w));
    EXPECT(w.calls > 3 && w.done == w.total);
    OK(bough_close(reader));
    close_store(w.db);
    bough_db *copy = open_to_read(SAVED);
    expect_filled(copy, NULL, ROWS(3000, .size = 500));
    OK(bough_close(copy));
}

TEST_EACH(a_cancelled_backup_leaves_nothing, FILE_SYSTEMS)
{
    bough_db *db = open_filled(NULL);
    choose_file_system(_i);
    int stop_at = 1, code;
    while ((code = bough_backup(db, SAVED, watch, &(watcher){.stop_at = stop_at++})) != BOUGH_OK) {
        FAILS(BOUGH_CANCELLED, code);
        EXPECT_EQUAL(files_here(), 1);
    }
    EXPECT_AT_LEAST(stop_at, 4);
    EXPECT_EQUAL(files_here(), 2);
    expect_sound(SAVED, NULL);
    close_store(db);
}

static int answer_corrupt(void *calls_left, uint64_t done, uint64_t total)
{
    return --*(int *)calls_left == 0 ? BOUGH_CORRUPT : BOUGH_OK;
}

TEST(the_code_of_a_callback_that_stops_a_backup_comes_back_as_it_is)
{
    bough_db *db = open_filled(NULL);
    int stop_at = 1, code;
    while ((code = bough_backup(db, SAVED, answer_corrupt, &(int){stop_at++})) != BOUGH_OK)
        FAILS(BOUGH_CORRUPT, code);
    EXPECT_AT_LEAST(stop_at, 4);
    close_store(db);
}

static int take_the_name(void *context, uint64_t done, uint64_t total)
{
    write_bytes(SAVED, 0, "mine", 4);
    return BOUGH_OK;
}

TEST_EACH(a_backup_replaces_nothing, FILE_SYSTEMS)
{
    bough_db *db = open_filled(NULL);
    choose_file_system(_i);
    FAILS(BOUGH_EXISTS, bough_backup(db, SAVED, take_the_name, NULL));
    FAILS(BOUGH_EXISTS, bough_backup(db, SAVED, NULL, NULL));
    EXPECT_EQUAL(file_size(SAVED), 4);
    EXPECT(symlink("nowhere", "link") == 0);
    FAILS(BOUGH_EXISTS, bough_backup(db, "link", NULL, NULL));
    FAILS(BOUGH_NOT_FOUND, bough_backup(db, "no/folder", NULL, NULL));
    FAILS(BOUGH_NOT_FOUND, bough_backup(db, "", NULL, NULL));
    FAILS(BOUGH_INVALID, bough_backup(db, NULL, NULL, NULL));
    EXPECT_EQUAL(files_here(), 3);
    close_store(db);
}

TEST_EACH(a_copy_is_as_private_as_its_original, FILE_SYSTEMS)
{
    static const mode_t modes[][2] = {{0600, 0600}, {0440, 0640}, {0777, 0644}};
    bough_db *db = open_store(NULL);
    choose_file_system(_i);
    umask(022);
    for (int i = 0; i < 2 * COUNT_OF(modes); i++) {
        struct stat status;
        EXPECT(chmod(STORE, modes[i / 2][0]) == 0);
        OK(i % 2 ? bough_salvage(STORE, SAVED, NULL, NULL) : bough_backup(db, SAVED, NULL, NULL));
        EXPECT(stat(SAVED, &status) == 0 && unlink(SAVED) == 0);
        EXPECT_EQUAL(status.st_mode & 07777, modes[i / 2][1]);
    }
    close_store(db);
}

TEST(a_backup_without_room_leaves_nothing)
{
    bough_db *db = open_filled(NULL);
    struct rlimit usual;
    choose_file_system(1);
    signal(SIGXFSZ, SIG_IGN);
    EXPECT(getrlimit(RLIMIT_FSIZE, &usual) == 0);
    EXPECT(setrlimit(RLIMIT_FSIZE, &(struct rlimit){256 * KIB, usual.rlim_max}) == 0);
    FAILS(BOUGH_FULL, bough_backup(db, SAVED, NULL, NULL));
    FAILS(BOUGH_FULL, bough_salvage(STORE, SAVED, NULL, NULL));
    EXPECT(setrlimit(RLIMIT_FSIZE, &usual) == 0);
    EXPECT_EQUAL(files_here(), 1);
    close_store(db);
}

static int corrupt_the_draft(void *context, uint64_t done, uint64_t total)
{
    DIR *folder = opendir(".");
    for (struct dirent *entry; (entry = readdir(folder));)
        if (strncmp(entry->d_name, ".bough-", 7) == 0)
            write_bytes(entry->d_name, 10 * PAGE + 100, "rot", 3);
    closedir(folder);
    return BOUGH_OK;
}

TEST(a_copy_that_does_not_read_back_is_refused)
{
    bough_db *db = open_filled(NULL);
    choose_file_system(1);
    FAILS(BOUGH_IO, bough_backup(db, SAVED, corrupt_the_draft, NULL));
    EXPECT_MESSAGE("does not read back");
    EXPECT_EQUAL(files_here(), 1);
    close_store(db);
}

TEST(a_damaged_store_has_no_backup)
{
    close_store(open_filled(NULL));
    list_pages(STORE);
    flip_bit(STORE, find_page(BOUGH_PAGE_LEAF, 0, "b", true, 7) * PAGE + 999);
    bough_db *db = open_to_read(STORE);
    FAILS(BOUGH_CORRUPT, bough_backup(db, SAVED, NULL, NULL));
    EXPECT_EQUAL(files_here(), 1);
    OK(bough_close(db));
}

/* The store has more pages than a backup caches references for, and the oldest are shared. */
TEST(a_large_backup_stays_within_its_memory)
{
    counting_allocator memory;
    counting_allocator_init(&memory);
    bough_db *db = open_store(OPTIONS(.allocator = &memory.table, .cache_bytes = 256 * KIB));
    fill(db, NULL, ROWS(3000, .size = 500));
    commit(db, NULL, "");
    TRANSACT(db, NULL,
             bough_put_stream(create_bucket(txn, "a"), text("k"), pattern_read,
                              &(pattern_source){33 * MIB}, 0));
    edit(db, NULL, "k=1");
    OK(bough_backup(db, SAVED, NULL, NULL));
    EXPECT_AT_MOST(memory.peak_bytes, 256 * KIB + 2 * MIB);
    close_store(db);
    expect_sound(SAVED, NULL);
}

TEST(any_allocation_of_a_backup_may_fail)
{
    counting_allocator memory;
    counting_allocator_init(&memory);
    bough_db *db = open_store(OPTIONS(.allocator = &memory.table));
    start_log(db);
    commit(db, NULL, "k=1");
    int code, failures = -1;
    do {
        memory.fail_call = memory.calls + 1 + ++failures;
        code = bough_backup(db, SAVED, NULL, NULL);
        EXPECT(code == BOUGH_OK || (code == BOUGH_NO_MEMORY && files_here() == 1));
    } while (code != BOUGH_OK);
    memory.fail_call = 0;
    EXPECT_AT_LEAST(failures, 8);
    close_store(db);
    EXPECT_EQUAL(memory.bytes, 0);
}
