#include "pager/system/new_file.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "pager/base/bytes.h"
#include "pager/base/error.h"
#include "pager/base/memory.h"
#include "pager/system/draft.h"

static int refuse(const struct new_file *file, int number)
{
    const struct quoted path = error_quote(slice_of(file->path));
    if (number == EEXIST)
        return error_set(BOUGH_EXISTS, "%s exists already", path.text);
    const int code = error_system(number, "cannot create %s", path.text);
    return number == ENOENT ? BOUGH_NOT_FOUND : code;
}

static int check_absent(const char *path)
{
    struct stat status;
    if (lstat(path, &status) == 0)
        return EEXIST;
    return errno == ENOENT && path[0] != '\0' ? 0 : errno;
}

static void drop_descriptor(struct new_file *file)
{
    if (file->fd >= 0)
        (void)close(file->fd);
    file->fd = -1;
}

static size_t directory_size_of(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? (size_t)(slash - path) + 1 : 0;
}

static bool create_unnamed(struct new_file *file, size_t directory_size, mode_t mode)
{
#ifdef O_TMPFILE
    memcpy(file->draft, file->path, directory_size);
    memcpy(file->draft + directory_size, ".", sizeof ".");
    if (file_create_descriptor(file->draft, O_TMPFILE | O_RDWR, mode, &file->fd))
        return false;
    /* Only by way of /proc can it be opened again and linked, and that may not be mounted. */
    (void)snprintf(file->draft, DRAFT_NAME_BYTES, "/proc/self/fd/%d", file->fd);
    int fd;
    if (file_open_descriptor(file->draft, O_RDWR, &fd) == 0) {
        (void)close(fd);
        return true;
    }
    drop_descriptor(file);
#else
    (void)file;
    (void)directory_size;
    (void)mode;
#endif
    return false;
}

int new_file_begin(struct new_file *file, const char *path, const bough_allocator *allocator)
{
    *file = (struct new_file){.allocator = allocator, .path = path, .fd = -1};
    file->draft = memory_allocate(allocator, directory_size_of(path) + DRAFT_NAME_BYTES);
    if (!file->draft)
        return error_no_memory();
    const int number = check_absent(path);
    return number ? refuse(file, number) : BOUGH_OK;
}

int new_file_create(struct new_file *file, const struct file *original)
{
    struct stat status = {.st_mode = 0666};
    if (original->is_open && fstat(original->fd, &status))
        return refuse(file, errno);
    const mode_t mode = 0600 | (status.st_mode & 0066);
    const size_t directory_size = directory_size_of(file->path);
    if (create_unnamed(file, directory_size, mode))
        return BOUGH_OK;
    memcpy(file->draft, file->path, directory_size);
    draft_remove_abandoned(file->draft, directory_size, original);
    const int number = draft_create(file->draft, directory_size, mode, &file->fd);
    file->named = number == 0;
    return number ? refuse(file, number) : BOUGH_OK;
}

void new_file_uncache(const struct new_file *file)
{
#ifdef POSIX_FADV_DONTNEED
    (void)posix_fadvise(file->fd, 0, 0, POSIX_FADV_DONTNEED);
#else
    (void)file;
#endif
}

/* Where no rename refuses to replace, a file that appears between the check and the rename is
 * lost. */
static int rename_without_replacing(const char *from, const char *to)
{
#ifdef RENAME_NOREPLACE
    if (renameat2(AT_FDCWD, from, AT_FDCWD, to, RENAME_NOREPLACE) == 0)
        return 0;
#endif
    const int number = check_absent(to);
    if (number)
        return number;
    return rename(from, to) ? errno : 0;
}

static int give_name(struct new_file *file)
{
    int number = linkat(AT_FDCWD, file->draft, AT_FDCWD, file->path, AT_SYMLINK_FOLLOW) ? errno : 0;
    /* NFS repeats a request whose answer was lost, and then reports that the link exists. */
    if (number == 0 || file_is_at(file->fd, file->path)) {
        file->named = file->named && unlink(file->draft) != 0;
        return 0;
    }
    if (number == EEXIST || !file->named)
        return number;
    /* File systems without hard links do not agree on how to say so. */
    number = rename_without_replacing(file->draft, file->path);
    file->named = number != 0;
    return number;
}

int new_file_publish(struct new_file *file)
{
    int number = give_name(file);
    if (number)
        return refuse(file, number);
    /* The count of links is in the inode. If that is still 0 after a power cut, a check of the file
     * system removes the name. */
    number = file_sync_descriptor(file->fd);
    const int rc = number ? refuse(file, number) : file_sync_parent(file->path, file->allocator);
    if (rc)
        (void)unlink(file->path);
    return rc;
}

void new_file_end(struct new_file *file)
{
    drop_descriptor(file);
    if (file->named)
        (void)unlink(file->draft);
    memory_release(file->allocator, file->draft);
}
