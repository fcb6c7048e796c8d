/* Systems and file systems that lack something. The functions here stand in for the C library's. */
#undef _FORTIFY_SOURCE

#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include "support.h"

#ifdef SYS_fcntl64
#define FCNTL_CALL SYS_fcntl64
#else
#define FCNTL_CALL SYS_fcntl
#endif

/* Fails with `error` unless that is 0; with EINTR only once. */
struct facility {
    int error, calls;
};

static struct facility directory_sync, full_sync, slot_locks, entropy;
static int allocate_error = EOPNOTSUPP, allocate_calls;

static bool refuses(struct facility *facility)
{
    facility->calls++;
    if (!facility->error)
        return false;
    errno = facility->error;
    if (errno == EINTR)
        facility->error = 0;
    return true;
}

int posix_fallocate(int fd, off_t offset, off_t size)
{
    allocate_calls++;
    return allocate_error;
}

static struct stat synced_directory, synced_file;

int fsync(int fd)
{
    struct stat status;
    EXPECT(fstat(fd, &status) == 0);
    *(S_ISDIR(status.st_mode) ? &synced_directory : &synced_file) = status;
    return refuses(S_ISDIR(status.st_mode) ? &directory_sync : &full_sync) ? -1
                                                                           : syscall(SYS_fsync, fd);
}

static bool remove_before_locking;

int fcntl(int fd, int command, ...)
{
    va_list arguments;
    va_start(arguments, command);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    if (command == F_OFD_SETLK && remove_before_locking)
        unlink(STORE);
    if ((command == F_OFD_GETLK || command == F_OFD_SETLK) && refuses(&slot_locks))
        return -1;
    return syscall(FCNTL_CALL, fd, command, argument);
}

ssize_t getrandom(void *buffer, size_t size, unsigned flags)
{
    return refuses(&entropy) ? -1 : syscall(SYS_getrandom, buffer, size, flags);
}

static void use_a_store(void)
{
    bough_db *db = open_store(NULL);
    start_log(db);
    commit(db, NULL, "-k");
    fill(db, NULL, ROWS(2000));
    db = reopen_store(db, NULL);
    expect_filled(db, NULL, ROWS(2000));
    close_store(db);
}

static const int unsupported[] = {EOPNOTSUPP, ENOSYS, EINVAL};

TEST_EACH(without_fallocate_room_is_still_really_allocated, COUNT_OF(unsupported))
{
    struct stat status;
    allocate_error = unsupported[_i];
    use_a_store();
    EXPECT(allocate_calls > 0 && stat(STORE, &status) == 0);
    EXPECT_AT_LEAST(status.st_blocks * 512, status.st_size);
}

TEST_EACH(a_store_can_be_created_without_directory_sync, COUNT_OF(unsupported))
{
    directory_sync.error = unsupported[_i];
    use_a_store();
    EXPECT_AT_LEAST(directory_sync.calls, 1);
}

TEST(a_writer_refuses_a_file_that_was_removed_before_it_got_the_lock)
{
    bough_db *db;
    close_store(open_store(NULL));
    remove_before_locking = true;
    FAILS(BOUGH_BUSY, bough_open(STORE, NULL, &db));
    EXPECT_PART(bough_errmsg(), "removed or replaced");
}

TEST(a_failed_directory_sync_is_an_error_and_the_next_open_tries_again)
{
    bough_db *db;
    directory_sync.error = EIO;
    FAILS(BOUGH_IO, bough_open(STORE, NULL, &db));
    directory_sync = (struct facility){0};
    db = open_store(NULL);
    edit(db, NULL, "k=1");
    EXPECT_AT_LEAST(directory_sync.calls, 1);
    close_store(db);
}

static ino_t inode_of(const char *path)
{
    struct stat status;
    EXPECT(stat(path, &status) == 0);
    return status.st_ino;
}

TEST_EACH(the_directory_that_is_synced_is_the_one_that_got_the_file, 2)
{
    bough_db *db;
    EXPECT(mkdir("data", 0777) == 0 && symlink("data/store", "link") == 0);
    directory_sync.error = EINTR;
    OK(bough_open(_i ? "link" : "data/store", NULL, &db));
    EXPECT(directory_sync.calls == 2 && synced_directory.st_ino == inode_of("data"));
    OK(bough_close(db));
}

static int copy_store(bough_db *db, bool by_salvage, const char *to)
{
    return by_salvage ? bough_salvage(STORE, to, NULL, NULL) : bough_backup(db, to, NULL, NULL);
}

/* Without a journal, a name whose file has no links on the disk is removed after a power cut. */
TEST_EACH(a_copy_is_synced_with_its_link_and_so_is_its_directory, 2)
{
    bough_db *db = open_store(NULL);
    EXPECT(mkdir("data", 0777) == 0);
    OK(copy_store(db, _i, "data/copy"));
    EXPECT(synced_file.st_ino == inode_of("data/copy") && synced_file.st_nlink == 1);
    EXPECT(synced_directory.st_ino == inode_of("data"));
    close_store(db);
}

TEST_EACH(a_copy_whose_name_cannot_be_synced_is_an_error_and_is_removed, 4)
{
    bough_db *db = open_store(NULL);
    (_i & 2 ? &directory_sync : &full_sync)->error = EIO;
    FAILS(BOUGH_IO, copy_store(db, _i & 1, "copy"));
    EXPECT(!file_exists("copy"));
    close_store(db);
}

TEST(a_store_works_before_the_kernel_has_gathered_entropy)
{
    entropy.error = EAGAIN;
    use_a_store();
    EXPECT_AT_LEAST(entropy.calls, 1);
}

TEST(without_description_locks_there_is_one_writer_or_any_number_of_readers)
{
    const bough_options *shared = OPTIONS(.flags = BOUGH_SHARED, .busy_timeout_ms = 5);
    const bough_options *read_only = OPTIONS(.flags = BOUGH_READ_ONLY);
    bough_db *other;
    slot_locks.error = EINVAL;
    use_a_store();
    bough_db *db = open_store(shared);
    close(open(STORE, O_RDONLY));
    FAILS(BOUGH_BUSY, bough_open(STORE, shared, &other));
    FAILS(BOUGH_BUSY, bough_open(STORE, read_only, &other));
    db = reopen_store(db, read_only);
    other = open_store(read_only);
    OK(bough_close(other));
    FAILS(BOUGH_BUSY, bough_open(STORE, NULL, &other));
    close_store(db);
}

TEST(without_description_locks_no_job_stands_in_its_own_way)
{
    bough_check_options repair = BOUGH_CHECK_OPTIONS_INIT;
    repair.flags = BOUGH_REPAIR;
    slot_locks.error = EINVAL;
    use_a_store();
    OK(bough_check(STORE, NULL, &repair));
    OK(bough_salvage(STORE, "saved", NULL, NULL));
    bough_db *db = open_store(NULL);
    OK(bough_backup(db, "backup", NULL, NULL));
    close_store(db);
    expect_sound("saved", NULL);
    expect_sound("backup", NULL);
}

TEST(locks_that_fail_are_an_error_and_never_ignored)
{
    bough_db *db;
    use_a_store();
    slot_locks.error = ENOLCK;
    FAILS(BOUGH_IO, bough_open(STORE, NULL, &db));
    EXPECT_MESSAGE(strerror(ENOLCK));
}

TEST(a_reader_on_the_writers_handle_asks_the_system_for_no_lock)
{
    bough_db *db = open_store(NULL);
    edit(db, NULL, "k=1");
    slot_locks.calls = 0;
    EXPECT_STATE(db, NULL, "k=1");
    EXPECT_EQUAL(slot_locks.calls, 0);
    close_store(db);
}

TEST(the_limit_on_a_files_size_counts_as_a_full_disk)
{
    struct rlimit before, small;
    EXPECT(getrlimit(RLIMIT_FSIZE, &before) == 0);
    small = (struct rlimit){MIB, before.rlim_max};
    signal(SIGXFSZ, SIG_IGN);
    EXPECT(setrlimit(RLIMIT_FSIZE, &small) == 0);
    bough_db *db = open_store(OPTIONS(.cache_bytes = 256 * KIB));
    bough_txn *txn = begin_write(db, NULL);
    FAILS(BOUGH_FULL, put_rows(create_bucket(txn, "b"), ROWS(20000)));
    bough_txn_abort(txn);
    fill(db, NULL, ROWS(2000));
    close_store(db);
    EXPECT(setrlimit(RLIMIT_FSIZE, &before) == 0);
}
