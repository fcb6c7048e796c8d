/* What the library asks of the system, and systems that lack something. The functions here stand in
 * for the C library's. */
#undef _FORTIFY_SOURCE

#include <dlfcn.h>
#include <fcntl.h>
#include <linux/loop.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <stdarg.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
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

static struct facility directory_sync, full_sync, data_sync, slot_locks, entropy;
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

int fallocate(int fd, int mode, off_t offset, off_t size)
{
    allocate_calls++;
    errno = allocate_error;
    if (allocate_error != ENOSPC && allocate_error != EINTR)
        return -1;
    /* Both may come after a part was allocated. */
    EXPECT(ftruncate(fd, offset + size / 2) == 0);
    errno = allocate_error;
    allocate_error = errno == EINTR ? EOPNOTSUPP : errno;
    return -1;
}

int fdatasync(int fd)
{
    return refuses(&data_sync) ? -1 : syscall(SYS_fdatasync, fd);
}

static int syncs_before_uncaching;

int posix_fadvise(int fd, off_t offset, off_t size, int advice)
{
    if (advice == POSIX_FADV_DONTNEED && offset == 0 && size == 0)
        syncs_before_uncaching = data_sync.calls;
    return 0;
}

static int mutexes_taken;

int pthread_mutex_lock(pthread_mutex_t *mutex)
{
    static int (*real)(pthread_mutex_t *);
    if (!real)
        *(void **)&real = dlsym(RTLD_NEXT, "pthread_mutex_lock");
    mutexes_taken++;
    return real(mutex);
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

static struct facility file_system_sync, tracing, brief_status;

int syncfs(int fd)
{
    return refuses(&file_system_sync) ? -1 : 0;
}

ssize_t readlink(const char *path, char *buffer, size_t size)
{
    return refuses(&tracing) ? -1 : readlinkat(AT_FDCWD, path, buffer, size);
}

#ifdef STATX_INO
int statx(int fd, const char *path, int flags, unsigned mask, struct statx *status)
{
    EXPECT((mask & (STATX_MTIME | STATX_CTIME)) == 0);
    return refuses(&brief_status) ? -1 : syscall(SYS_statx, fd, path, flags, mask, status);
}
#endif

/* Runs once, just before the next lock is set. */
static void (*before_locking)(void);

int fcntl(int fd, int command, ...)
{
    va_list arguments;
    va_start(arguments, command);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    void (*interruption)(void) = command == F_OFD_SETLK ? before_locking : NULL;
    if (interruption) {
        before_locking = NULL;
        interruption();
    }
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

TEST(each_sync_reaches_the_system_and_its_failure_comes_back)
{
    bough_db *db = open_store(NULL);
    start_log(db);
    EXPECT_EQUAL(data_sync.calls, stats_of(db).syncs);
    data_sync = (struct facility){EINTR};
    edit(db, NULL, "k=1");
    EXPECT_EQUAL(data_sync.calls, 2);
    bough_txn *txn = begin_write(db, NULL);
    apply(txn, "k=2");
    data_sync = (struct facility){ENOSPC};
    FAILS(BOUGH_IO, bough_txn_commit(txn));
    EXPECT_MESSAGE(strerror(ENOSPC));
    FAILS(BOUGH_IO, bough_close(db));
    EXPECT_EQUAL(data_sync.calls, 1);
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

TEST(room_that_was_allocated_only_in_part_is_given_back_or_completed)
{
    struct stat status;
    bough_db *db = open_store(OPTIONS(.cache_bytes = 256 * KIB));
    edit(db, NULL, "k=1");
    uint64_t before = file_size(STORE);
    bough_txn *txn = begin_write(db, NULL);
    allocate_error = ENOSPC;
    FAILS(BOUGH_FULL, put_rows(open_bucket(txn, "b"), ROWS(1, .size = MIB)));
    bough_txn_abort(txn);
    EXPECT_EQUAL(file_size(STORE), before);
    allocate_error = EINTR;
    start_log(db);
    EXPECT(allocate_error != EINTR && stat(STORE, &status) == 0);
    EXPECT_AT_LEAST(status.st_blocks * 512, status.st_size);
    close_store(db);
}

TEST_EACH(a_store_can_be_created_without_directory_sync, COUNT_OF(unsupported))
{
    directory_sync.error = unsupported[_i];
    use_a_store();
    EXPECT_AT_LEAST(directory_sync.calls, 1);
}

static void remove_store(void)
{
    unlink(STORE);
}

TEST(a_writer_refuses_a_file_that_was_removed_before_it_got_the_lock)
{
    bough_db *db;
    close_store(open_store(NULL));
    before_locking = remove_store;
    FAILS(BOUGH_BUSY, bough_open(STORE, NULL, &db));
    EXPECT_PART(bough_errmsg(), "removed or replaced");
}

static bough_db *rival;

static void let_a_rival_open(void)
{
    rival = open_store(OPTIONS(.flags = BOUGH_SHARED));
}

static void let_a_rival_commit_and_close(void)
{
    let_a_rival_open();
    edit(rival, NULL, "k=1");
    OK(bough_close(rival));
    slot_locks.error = ENOLCK;
}

TEST_EACH(a_failed_creation_keeps_a_file_that_another_handle_has_begun_to_use, 2)
{
    bough_db *db;
    before_locking = _i ? let_a_rival_commit_and_close : let_a_rival_open;
    FAILS(_i ? BOUGH_IO : BOUGH_BUSY, bough_open(STORE, NULL, &db));
    EXPECT(file_exists(STORE));
}

TEST_EACH(a_creation_whose_sync_fails_leaves_no_file, 2)
{
    bough_db *db;
    (_i ? &data_sync : &directory_sync)->error = EIO;
    FAILS(BOUGH_IO, bough_open(STORE, NULL, &db));
    EXPECT(!file_exists(STORE));
}

static int try_commit(bough_db *db)
{
    bough_txn *txn = begin_write(db, NULL);
    apply(txn, "k=tried");
    return bough_txn_commit(txn);
}

TEST_EACH(a_commit_fails_if_the_name_cannot_be_synced_and_the_sync_is_not_retried, 2)
{
    struct facility *sync = _i ? &full_sync : &directory_sync;
    bough_db *db = open_store(NULL);
    sync->error = EIO;
    FAILS(BOUGH_IO, try_commit(db));
    EXPECT_MESSAGE(strerror(EIO));
    sync->error = 0;
    FAILS(BOUGH_IO, bough_sync(db));
    FAILS(BOUGH_IO, bough_close(db));
}

TEST(a_name_that_stays_is_synced_once_and_then_costs_one_call_a_commit)
{
    bough_db *db = open_store(NULL);
    start_log(db);
    directory_sync.calls = full_sync.calls = tracing.calls = brief_status.calls = 0;
    for (int i = 0; i < 10; i++)
        edit(db, NULL, format("k=%d", i + 1));
    EXPECT_EQUAL(directory_sync.calls + full_sync.calls + tracing.calls, 0);
    EXPECT_EQUAL(file_system_sync.calls, 0);
    EXPECT_AT_MOST(brief_status.calls, 10);
    close_store(db);
}

TEST(without_proc_and_statx_a_rename_is_still_harmless_and_a_removal_is_noticed)
{
    tracing.error = ENOENT;
    brief_status.error = EPERM;
    bough_db *db = open_store(NULL);
    start_log(db);
    EXPECT(rename(STORE, "renamed") == 0);
    edit(db, NULL, "k=1");
    close_store(open_store(NULL));
    edit(db, NULL, "k=2");
    EXPECT_EQUAL(file_system_sync.calls, 1);
    EXPECT(unlink("renamed") == 0);
    FAILS(BOUGH_IO, try_commit(db));
    FAILS(BOUGH_IO, bough_close(db));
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

TEST_EACH(a_copy_is_read_back_from_the_disk_and_not_from_the_kernels_cache, 2)
{
    bough_db *db = open_store(NULL);
    data_sync.calls = 0;
    OK(copy_store(db, _i, "copy"));
    EXPECT(data_sync.calls > 0 && syncs_before_uncaching == data_sync.calls);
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
    int descriptor = open(STORE, O_RDONLY);
    close(descriptor);
    bough_db *db = open_store(shared);
    EXPECT(dup(descriptor) >= 0); /* as a child has it that is still starting */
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

static void read_a_little(bough_db *db)
{
    for (int i = 0; i < 100; i++) {
        bough_txn *txn = begin_read(db, i % 2 ? "main~0" : NULL);
        expect_rows(open_bucket(txn, "b"), ROWS(100, .step = 20));
        bough_txn_abort(txn);
    }
}

static bough_db *open_warm(const bough_options *options)
{
    bough_db *db = open_store(options);
    fill(db, NULL, ROWS(2000));
    commit(db, NULL, "");
    db = reopen_store(db, options);
    start_log(db);
    read_a_little(db);
    return db;
}

TEST(a_reader_on_the_writers_handle_takes_no_mutex_for_what_is_cached)
{
    bough_db *db = open_warm(NULL);
    int before = mutexes_taken;
    read_a_little(db);
    EXPECT(before > 0 && mutexes_taken == before);
    close_store(db);
}

static void *carve(void *used, size_t size)
{
    static max_align_t arena[16 * MIB / sizeof(max_align_t)];
    size_t first = *(size_t *)used;
    *(size_t *)used += size / sizeof *arena + 1;
    return *(size_t *)used <= COUNT_OF(arena) ? arena + first : NULL;
}

static void keep(void *used, void *memory)
{
}

/* In strict mode any call but read, write and exit kills the process. malloc may make some. */
TEST(a_reader_on_the_writers_handle_makes_no_system_call_for_what_is_cached)
{
    pid_t child = fork();
    if (child == 0) {
        bough_allocator arena = {&(size_t){0}, carve, keep};
        bough_db *db = open_warm(OPTIONS(.allocator = &arena, .cache_bytes = MIB));
        if (prctl(PR_SET_SECCOMP, SECCOMP_MODE_STRICT) != 0)
            skip_test("system calls cannot be forbidden here");
        read_a_little(db);
        syscall(SYS_exit, 0);
    }
    expect_child(child);
}

#ifdef LOOP_CONFIGURE
/* Makes STORE a link to a loop device on a file of zeros. It detaches when the process ends. */
static void attach_loop_device(uint64_t bytes)
{
    struct loop_config config = {.info.lo_flags = LO_FLAGS_AUTOCLEAR};
    write_bytes("image", bytes - 1, "", 1);
    config.fd = open("image", O_RDWR);
    int number = ioctl(open("/dev/loop-control", O_RDWR), LOOP_CTL_GET_FREE);
    const char *path = format("/dev/loop%d", number);
    if (number < 0 || ioctl(open(path, O_RDWR), LOOP_CONFIGURE, &config) != 0)
        skip_test("a loop device cannot be attached here");
    EXPECT(symlink(path, STORE) == 0);
}

TEST(a_block_device_holds_a_store_that_locks_fills_and_empties)
{
    bough_db *db, *other;
    attach_loop_device(2 * MIB + 512);
    FAILS(BOUGH_NOT_A_STORE, bough_open(STORE, OPTIONS(.flags = BOUGH_READ_ONLY), &db));
    use_a_store();
    db = open_store(OPTIONS(.cache_bytes = 256 * KIB));
    FAILS(BOUGH_BUSY, bough_open(STORE, NULL, &other));
    EXPECT_EQUAL(stats_of(db).file_pages, 2 * MIB / BOUGH_PAGE_SIZE);
    bough_txn *txn = begin_write(db, NULL);
    FAILS(BOUGH_FULL, put_rows(open_bucket(txn, "b"), ROWS(3, .size = MIB)));
    bough_txn_abort(txn);
    edit(db, NULL, "-b/");
    start_log(db);
    OK(bough_open("image", OPTIONS(.flags = BOUGH_READ_ONLY), &other));
    EXPECT_STATE(other, NULL, "k=0");
    OK(bough_close(other));
    OK(bough_compact(db, 0, NULL, NULL, NULL));
    close_store(db);
    EXPECT_EQUAL(allocate_calls, 0);
}
#endif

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
