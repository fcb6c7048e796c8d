#include "pager/system/file_name.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>
#ifdef STATX_INO
#include <sys/sysmacros.h>
#endif

#include "pager/base/bytes.h"
#include "pager/base/error.h"
#include "pager/base/memory.h"

/* Examines `path`, or the open file `fd` if that is NULL. Returns 0 or an errno value.
 *
 * Once a file's times have been read, Linux gives its next write a new time stamp, which dirties
 * the inode. statx can leave them unread. */
static int identify(int fd, const char *path, struct file_identity *identity)
{
#ifdef STATX_INO
    const unsigned wanted = STATX_INO | STATX_NLINK;
    struct statx brief;
    if (statx(fd, path ? path : "", path ? 0 : AT_EMPTY_PATH, wanted, &brief) == 0 &&
        (brief.stx_mask & wanted) == wanted) {
        *identity = (struct file_identity){makedev(brief.stx_dev_major, brief.stx_dev_minor),
                                           brief.stx_ino, brief.stx_nlink};
        return 0;
    }
#endif
    struct stat status;
    if (path ? stat(path, &status) : fstat(fd, &status))
        return errno;
    *identity = (struct file_identity){(uint64_t)status.st_dev, status.st_ino, status.st_nlink};
    return 0;
}

/* 0 if the path leads to that file, EEXIST if it leads to another, or why it leads nowhere. */
static int look_up(const char *path, const struct file_identity *file)
{
    struct file_identity found = {0};
    const int number = identify(AT_FDCWD, path, &found);
    if (number)
        return number;
    return found.device == file->device && found.inode == file->inode ? 0 : EEXIST;
}

static bool means_absent(int number)
{
    return number == ENOENT || number == ENOTDIR || number == ESTALE;
}

/* Writes the working directory and a slash into `buffer`, and returns their length. Returns 0 if
 * the path is absolute already, or would not work in that form: it may be too long, or pass through
 * a directory that this process may not search. */
static size_t absolute_prefix(const char *path, char *buffer)
{
    if (path[0] == '/' || !getcwd(buffer, PATH_MAX) || access(buffer, F_OK) != 0)
        return 0;
    const size_t size = strlen(buffer);
    buffer[size] = '/';
    return size + 1 + strlen(path) < PATH_MAX ? size + 1 : 0;
}

int file_name_init(struct file_name *name, const char *path, const bough_allocator *allocator)
{
    name->allocator = allocator;
    name->current = memory_zeroed(allocator, PATH_MAX);
    name->scratch = memory_allocate(allocator, PATH_MAX);
    if (!name->current || !name->scratch)
        return error_no_memory();
    const size_t prefix_size = absolute_prefix(path, name->scratch);
    const size_t path_size = strlen(path) + 1;
    name->given = memory_allocate(allocator, prefix_size + path_size);
    if (!name->given)
        return error_no_memory();
    memcpy(name->given, name->scratch, prefix_size);
    memcpy(name->given + prefix_size, path, path_size);
    return BOUGH_OK;
}

void file_name_free(struct file_name *name)
{
    if (!name->allocator)
        return;
    memory_release(name->allocator, name->given);
    memory_release(name->allocator, name->current);
    memory_release(name->allocator, name->scratch);
}

/* The file is examined anew, since overlayfs may change its numbers when it copies it up. */
int file_name_is_as_given(const struct file_name *name, const struct file *file, bool *result)
{
    struct file_identity identity = {0};
    int number = identify(file->fd, NULL, &identity);
    if (number == 0)
        number = look_up(name->given, &identity);
    *result = number == 0;
    if (number == 0 || number == EEXIST || means_absent(number))
        return BOUGH_OK;
    return error_system(number, "cannot examine %s", error_quote(slice_of(name->given)).text);
}

/* Sets `current` to the path that was opened, if that still leads to the file. */
static bool resolve_given(struct file_name *name)
{
    if (look_up(name->given, &name->identity) != 0)
        return false;
    if (!realpath(name->given, name->current))
        name->current[0] = '\0';
    return look_up(name->current, &name->identity) == 0;
}

enum trace {
    TRACE_NONE,    /* the system does not say */
    TRACE_MOVED,   /* `current` is where renames have taken the name that was opened */
    TRACE_UNLINKED /* the same, but it has since been removed or given to another file */
};

static enum trace trace_name(struct file_name *name, const struct file *file)
{
    static const char mark[] = " (deleted)";
    const size_t mark_size = sizeof mark - 1;
    char link[sizeof "/proc/self/fd/-2147483648"];
    (void)snprintf(link, sizeof link, "/proc/self/fd/%d", file->fd);
    const ssize_t result = readlink(link, name->current, PATH_MAX - 1);
    if (result < 0)
        return TRACE_NONE;
    const size_t size = (size_t)result;
    name->current[size] = '\0';
    /* A file may really be called that. */
    if (size <= mark_size || strcmp(name->current + size - mark_size, mark) != 0 ||
        look_up(name->current, &name->identity) == 0)
        return TRACE_MOVED;
    name->current[size - mark_size] = '\0';
    return TRACE_UNLINKED;
}

/* For a file that is neither where it was last found nor where it was opened. */
static enum name_status search(struct file_name *name, const struct file *file)
{
    const enum trace trace = trace_name(name, file);
    const int number = look_up(name->current[0] ? name->current : name->given, &name->identity);
    if (name->identity.links == 0 && number != 0)
        return number == EEXIST ? NAME_REPLACED : NAME_REMOVED;
    /* A hard link keeps the file, but the program will reopen the one that has taken its name.
     * Without a trace that cannot be told from a rename, unless the rename was seen earlier. */
    if (number == EEXIST && (trace == TRACE_UNLINKED || (trace == TRACE_NONE && !name->untraced)))
        return NAME_REPLACED;
    if (number == 0 || !name->untraced)
        name->durable = false;
    name->untraced = number != 0;
    return NAME_KEPT;
}

enum name_status file_name_follow(struct file_name *name, const struct file *file)
{
    if (name->current[0] && look_up(name->current, &name->identity) == 0)
        return NAME_KEPT;
    if (identify(file->fd, NULL, &name->identity) != 0)
        return NAME_UNKNOWN;
    if (!resolve_given(name))
        return search(name, file);
    name->durable = name->untraced = false;
    return NAME_KEPT;
}

/* Cuts the last part off a path in place. Returns the directory, or NULL if there is none left. */
static const char *go_up(char *path)
{
    char *slash = strrchr(path, '/');
    if (!slash)
        return NULL;
    *slash = '\0';
    return slash == path ? "/" : path;
}

/* Any directory above the file may be as new as its name, up to where its file system is mounted.
 * One further up that may not be read is taken to be old. */
static int sync_directories(char *path)
{
    struct file_identity parent = {0};
    struct file_identity above = {0};
    const char *directory = go_up(path);
    int number = directory ? identify(AT_FDCWD, directory, &parent) : ENOENT;
    if (number == 0)
        number = file_sync_directory(directory);
    while (number == 0 && (directory = go_up(path)) && identify(AT_FDCWD, directory, &above) == 0 &&
           above.device == parent.device) {
        number = file_sync_directory(directory);
        number = number == EACCES ? 0 : number;
    }
    return number;
}

/* A symbolic link in the path may have just been pointed at this file. */
static int sync_links(char *path)
{
    for (;;) {
        char first;
        const bool is_link = readlink(path, &first, 1) > 0;
        const char *directory = go_up(path);
        if (!directory)
            return 0;
        const int number = is_link ? file_sync_directory(directory) : 0;
        if (number != 0 && number != EACCES && !means_absent(number))
            return number;
    }
}

static char *copy_to_scratch(struct file_name *name, const char *path)
{
    (void)snprintf(name->scratch, PATH_MAX, "%s", path);
    return name->scratch;
}

int file_name_sync(struct file_name *name, const struct file *file)
{
    /* The count of links is in the inode, and the data of a fresh copy may be unsynced too. */
    int number = file_sync_descriptor(file->fd);
    if (number == 0)
        number = sync_links(copy_to_scratch(name, name->given));
    if (number)
        return number;
    number = name->untraced ? ENOENT : sync_directories(copy_to_scratch(name, name->current));
    /* The directory is unknown, may not be read, or has just been renamed. */
    if (number == EACCES || means_absent(number))
        number = file_sync_file_system(file);
    name->durable = number == 0;
    return number;
}

void file_name_remove(struct file_name *name, const struct file *file)
{
    if (identify(file->fd, NULL, &name->identity) == 0 && resolve_given(name))
        (void)unlink(name->current);
}
