#include "pager/system/file.h"

#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/vfs.h>
#endif

#include "pager/base/bytes.h"
#include "pager/base/error.h"
#include "pager/base/memory.h"

unsigned file_fork_count;

static pthread_mutex_t open_files_mutex = PTHREAD_MUTEX_INITIALIZER;
static struct file *open_files;
static pthread_once_t watch_once = PTHREAD_ONCE_INIT;
static int watch_result;

static void lock_open_files(void)
{
    pthread_mutex_lock(&open_files_mutex);
}

static void unlock_open_files(void)
{
    pthread_mutex_unlock(&open_files_mutex);
}

static void close_in_child(void)
{
    for (struct file *file = open_files; file; file = file->next) {
        (void)close(file->fd);
        file->fd = -1;
        file->is_open = false;
    }
    open_files = NULL;
    file_fork_count++;
    unlock_open_files();
}

static void watch(void)
{
    watch_result = pthread_atfork(lock_open_files, unlock_open_files, close_in_child);
}

int file_watch_forks(void)
{
    pthread_once(&watch_once, watch);
    return watch_result ? error_system(watch_result, "cannot watch for forks") : BOUGH_OK;
}

static int fd_of(void *context)
{
    const struct file *file = context;
    return file->fd;
}

static int transferred(ssize_t result, size_t *done)
{
    *done = result < 0 ? 0 : (size_t)result;
    return result < 0 ? errno : 0;
}

static int file_read(void *context, void *buffer, size_t size, uint64_t offset, size_t *done)
{
    return transferred(pread(fd_of(context), buffer, size, (off_t)offset), done);
}

static int file_write(void *context, const void *buffer, size_t size, uint64_t offset, size_t *done)
{
    return transferred(pwrite(fd_of(context), buffer, size, (off_t)offset), done);
}

/* Systems and file systems do not agree on how to say that they lack a call. */
static bool is_unsupported(int number)
{
#if ENOTSUP != EOPNOTSUPP
    if (number == ENOTSUP)
        return true;
#endif
    return number == EOPNOTSUPP || number == ENOSYS || number == EINVAL || number == ENOTTY;
}

static int sync_once(int fd)
{
#ifdef F_FULLFSYNC
    /* Here fsync stops at the drive's cache. Only some file systems can go further. */
    if (fcntl(fd, F_FULLFSYNC) == 0)
        return 0;
    if (!is_unsupported(errno))
        return errno;
#endif
    return fsync(fd) ? errno : 0;
}

int file_sync_descriptor(int fd)
{
    int number;
    do
        number = sync_once(fd);
    while (number == EINTR);
    return number;
}

static int file_sync(void *context)
{
#ifdef F_FULLFSYNC
    return sync_once(fd_of(context));
#else
    return fdatasync(fd_of(context)) ? errno : 0;
#endif
}

/* It does not wait, and so leaves any write error for the sync to report. */
void file_start_writing(const struct file *file, uint64_t offset, uint64_t size)
{
#ifdef SYNC_FILE_RANGE_WRITE
    (void)sync_file_range(file->fd, (off_t)offset, (off_t)size, SYNC_FILE_RANGE_WRITE);
#else
    (void)file;
    (void)offset;
    (void)size;
#endif
}

/* Seeking works on a block device too. fstat would read the file's times, after which Linux gives
 * the next write a new time stamp and dirties the inode. */
static int file_size(void *context, uint64_t *bytes)
{
    const off_t end = lseek(fd_of(context), 0, SEEK_END);
    *bytes = end < 0 ? 0 : (uint64_t)end;
    return end < 0 ? errno : 0;
}

static int write_zeros(void *context, uint64_t from, uint64_t to)
{
    static uint8_t zeros[BOUGH_PAGE_SIZE]; /* not const, which would store it in the program */
    while (from < to) {
        size_t done;
        const int number =
            file_write(context, zeros, min_size(sizeof zeros, to - from), from, &done);
        if (number != EINTR && done == 0)
            return number ? number : EIO;
        from += done;
    }
    return 0;
}

static int extend(void *context, uint64_t from, uint64_t to)
{
#if defined __linux__
    /* Where the file system lacks this, glibc's posix_fallocate writes one byte to each block. */
    const int number = fallocate(fd_of(context), 0, (off_t)from, (off_t)(to - from)) ? errno : 0;
#elif defined __APPLE__
    const int number = ENOTSUP;
#else
    const int number = posix_fallocate(fd_of(context), (off_t)from, (off_t)(to - from));
#endif
    return is_unsupported(number) ? write_zeros(context, from, to) : number;
}

static int set_length(void *context, uint64_t bytes)
{
    return ftruncate(fd_of(context), (off_t)bytes) ? errno : 0;
}

static int file_resize(void *context, uint64_t bytes)
{
    uint64_t size;
    int number = file_size(context, &size);
    if (number || bytes == size)
        return number;
    if (bytes < size)
        return set_length(context, bytes);
    number = extend(context, size, bytes);
    if (number)
        (void)set_length(context, size); /* in case a part was allocated */
    return number;
}

#ifdef F_OFD_SETLK
static struct flock lock_range(short type, uint64_t first, uint64_t count)
{
    return (struct flock){
        .l_type = type, .l_whence = SEEK_SET, .l_start = (off_t)first, .l_len = (off_t)count};
}

static int set_range_lock(int fd, struct flock range)
{
    if (fcntl(fd, F_OFD_SETLK, &range) == 0)
        return 0;
    return errno == EACCES ? EAGAIN : errno;
}

int file_lock_descriptor(int fd, uint64_t first, uint64_t count)
{
    return set_range_lock(fd, lock_range(F_WRLCK, first, count));
}

static int file_lock(void *context, uint64_t slot, bough_lock_mode mode)
{
    static const short types[] = {
        [BOUGH_UNLOCK] = F_UNLCK, [BOUGH_LOCK_SHARED] = F_RDLCK, [BOUGH_LOCK_EXCLUSIVE] = F_WRLCK};
    return set_range_lock(fd_of(context), lock_range(types[mode], slot, 1));
}

static int file_find_lock(void *context, uint64_t first, uint64_t count, uint64_t *slot)
{
    struct flock range = lock_range(F_WRLCK, first, count);
    if (fcntl(fd_of(context), F_OFD_GETLK, &range))
        return errno;
    *slot = max64(first, (uint64_t)range.l_start);
    return range.l_type == F_UNLCK ? ENOENT : 0;
}

static bool offer_slot_locks(struct file *file, bough_io *io)
{
    uint64_t slot;
    if (!is_unsupported(file_find_lock(file, 0, 1, &slot))) {
        io->lock = file_lock;
        io->find_lock = file_find_lock;
    }
    return io->lock != NULL;
}
#else
int file_lock_descriptor(int fd, uint64_t first, uint64_t count)
{
    (void)fd;
    (void)first;
    (void)count;
    return ENOTSUP;
}

static bool offer_slot_locks(struct file *file, bough_io *io)
{
    (void)file;
    (void)io;
    return false;
}
#endif

static int lock_whole_file(const struct file *file, enum file_mode mode)
{
    if (flock(file->fd, (mode == FILE_READ ? LOCK_SH : LOCK_EX) | LOCK_NB) == 0)
        return BOUGH_OK;
    const int number = errno;
    if (number == EWOULDBLOCK)
        return error_static(BOUGH_BUSY, "another handle has the store open, and this system's "
                                        "locks allow only one at a time");
    return error_system(number, "cannot lock the file");
}

int file_create_descriptor(const char *path, int flags, mode_t mode, int *fd)
{
    do
        *fd = open(path, flags | O_CLOEXEC | O_NOCTTY, mode);
    while (*fd < 0 && errno == EINTR);
    if (*fd < 0)
        return errno;
    if (*fd > STDERR_FILENO)
        return 0;
    const int low = *fd;
    *fd = fcntl(low, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    const int number = *fd < 0 ? errno : 0;
    (void)close(low);
    return number;
}

int file_open_descriptor(const char *path, int flags, int *fd)
{
    return file_create_descriptor(path, flags, 0666, fd);
}

bool file_is_at(int fd, const char *path)
{
    struct stat opened;
    struct stat named;
    return fstat(fd, &opened) == 0 && lstat(path, &named) == 0 && opened.st_dev == named.st_dev &&
           opened.st_ino == named.st_ino;
}

/* O_NONBLOCK keeps a FIFO from hanging the call. It also refuses a file on which another process,
 * such as a file server, has a lease; an ordinary open waits until that is given up. */
static int open_for_reading(const char *path, int *fd)
{
    const int number = file_open_descriptor(path, O_RDONLY | O_NONBLOCK, fd);
    return number == EWOULDBLOCK ? file_open_descriptor(path, O_RDONLY, fd) : number;
}

static int open_or_create(struct file *file, const char *path, enum file_mode mode)
{
    if (mode == FILE_READ)
        return open_for_reading(path, &file->fd);
    if (mode == FILE_WRITE)
        return file_open_descriptor(path, O_RDWR, &file->fd);
    int number = file_open_descriptor(path, O_RDWR | O_CREAT | O_EXCL, &file->fd);
    file->created = number == 0;
    if (file->created)
        return 0;
    /* O_EXCL also refuses a symbolic link that leads to no file yet. */
    const bool absent = access(path, F_OK) != 0 && errno == ENOENT;
    number = file_open_descriptor(path, O_RDWR | O_CREAT, &file->fd);
    file->created = number == 0 && absent;
    return number;
}

static int open_and_list(struct file *file, const char *path, enum file_mode mode)
{
    lock_open_files();
    const int number = open_or_create(file, path, mode);
    file->is_open = number == 0;
    if (file->is_open) {
        file->next = open_files;
        open_files = file;
    }
    unlock_open_files();
    if (number == 0)
        return BOUGH_OK;
    const int code = error_system(number, "cannot open %s", error_quote(slice_of(path)).text);
    if (number == ENOENT)
        return BOUGH_NOT_FOUND;
    return number == EISDIR ? BOUGH_NOT_A_STORE : code;
}

static enum file_system file_system_of(int fd)
{
#ifdef __linux__
    static const struct {
        uint32_t magic;
        enum file_system system;
    } known[] = {
        {0x4d44, FILE_SYSTEM_FAT},           {0x2011bab0, FILE_SYSTEM_FAT}, /* exFAT */
        {0x24051905, FILE_SYSTEM_REWRITING},                                /* UBIFS */
        {0x72b6, FILE_SYSTEM_REWRITING},                                    /* JFFS2 */
        {0x9123683e, FILE_SYSTEM_REWRITING},                                /* Btrfs */
        {0x2fc12fc1, FILE_SYSTEM_REWRITING},                                /* ZFS */
    };
    struct statfs status;
    if (fstatfs(fd, &status))
        return FILE_SYSTEM_PLAIN;
    for (size_t i = 0; i < sizeof known / sizeof *known; i++)
        if ((uint32_t)status.f_type == known[i].magic)
            return known[i].system;
#else
    (void)fd;
#endif
    return FILE_SYSTEM_PLAIN;
}

uint64_t file_spare_bytes(const struct file *file)
{
    enum { MAX_MARGIN_BYTES = 16 << 20 };
    struct statvfs status;
    if (file->system != FILE_SYSTEM_REWRITING || fstatvfs(file->fd, &status) ||
        status.f_blocks == 0)
        return UINT64_MAX;
    const uint64_t available = (uint64_t)status.f_bavail * status.f_frsize;
    const uint64_t margin =
        min64((uint64_t)status.f_blocks * status.f_frsize / 16, MAX_MARGIN_BYTES);
    return available - min64(available, margin);
}

static int make_table(struct file *file, const char *path, enum file_mode mode, bough_io *io)
{
    struct stat status;
    if (fstat(file->fd, &status)) {
        const int number = errno;
        return error_system(number, "cannot examine %s", error_quote(slice_of(path)).text);
    }
    if (!S_ISREG(status.st_mode) && !S_ISBLK(status.st_mode))
        return error_set(BOUGH_NOT_A_STORE, "%s is %s", error_quote(slice_of(path)).text,
                         S_ISDIR(status.st_mode) ? "a directory" : "not a regular file");
    file->has_name = S_ISREG(status.st_mode) && status.st_nlink > 0;
    file->system = file->has_name ? file_system_of(file->fd) : FILE_SYSTEM_PLAIN;
    *io = (bough_io){.context = file,
                     .read = file_read,
                     .write = file_write,
                     .sync = file_sync,
                     .size = file_size,
                     .resize = S_ISREG(status.st_mode) ? file_resize : NULL};
    return offer_slot_locks(file, io) ? BOUGH_OK : lock_whole_file(file, mode);
}

int file_open(struct file *file, const char *path, enum file_mode mode, bough_io *io)
{
    int rc = file_watch_forks();
    if (rc == BOUGH_OK)
        rc = open_and_list(file, path, mode);
    if (rc)
        return rc;
    rc = make_table(file, path, mode, io);
    if (rc)
        file_close(file);
    return rc;
}

void file_close(struct file *file)
{
    if (!file->is_open)
        return;
    /* Closing alone would not unlock it while a child that is being spawned still shares the
     * descriptor. The slots were unlocked explicitly for the same reason. */
    (void)flock(file->fd, LOCK_UN);
    lock_open_files();
    struct file **link = &open_files;
    while (*link != file)
        link = &(*link)->next;
    *link = file->next;
    (void)close(file->fd); /* all that matters was synced */
    file->is_open = false;
    unlock_open_files();
}

int file_sync_directory(const char *path)
{
    int fd;
    int number = file_open_descriptor(path, O_RDONLY | O_DIRECTORY, &fd);
    if (number == 0) {
        number = file_sync_descriptor(fd);
        (void)close(fd);
    }
    return is_unsupported(number) ? 0 : number;
}

int file_sync_file_system(const struct file *file)
{
#ifdef __linux__
    return syncfs(file->fd) == 0 || is_unsupported(errno) ? 0 : errno;
#else
    (void)file;
    sync();
    return 0;
#endif
}

int file_sync_parent(const char *path, const bough_allocator *allocator)
{
    const size_t size = strlen(path) + 1;
    char *name = memory_allocate(allocator, size + PATH_MAX);
    if (!name)
        return error_no_memory();
    /* A file that was created through a symbolic link lies where that points. */
    if (!realpath(path, name))
        memcpy(name, path, size);
    char *slash = strrchr(name, '/');
    memcpy(slash ? slash + 1 : name, ".", sizeof ".");
    const int number = file_sync_directory(name);
    memory_release(allocator, name);
    if (number == 0 || number == EACCES)
        return BOUGH_OK;
    return error_system(number, "cannot sync the directory of %s",
                        error_quote(slice_of(path)).text);
}
