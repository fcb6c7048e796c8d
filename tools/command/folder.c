#include "folder.h"

#include "array.h"
#include "atomic_file.h"
#include "quantity.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { PIECE_BYTES = 16384, OPEN_FOLDER = O_RDONLY | O_DIRECTORY | O_CLOEXEC };

/* What goes between the name of DIR and folder->path. */
static const char *joint(const struct folder *folder)
{
    size_t size = strlen(folder->name);
    return folder->path[0] == '\0' || folder->name[size - 1] == '/' ? "" : "/";
}

int folder_fail(struct folder *folder, const char *verb, int error)
{
    bool wrong_name = folder->fd < 0 && (error == ENOENT || error == ENOTDIR);
    return call_fail(folder->call, wrong_name ? STATUS_USAGE : STATUS_FAILED,
                     "cannot %s %s%s%s: %s", verb, folder->name, joint(folder), folder->path,
                     strerror(error));
}

int folder_skip(struct folder *folder, const char *what)
{
    folder->skipped++;
    call_warn(folder->call, "skipped %s%s%s: it is %s", folder->name, joint(folder), folder->path,
              what);
    return BOUGH_OK;
}

/* Syncs the folder that gets the new one, so that a power cut keeps the name. */
static int make_folder(int base_fd, const char *path)
{
    if (mkdirat(base_fd, path, 0777) != 0)
        return errno == EEXIST ? 0 : errno;
    int fd = openat(base_fd, path, OPEN_FOLDER | O_NOFOLLOW);
    if (fd < 0)
        return errno;
    int parent_fd = openat(fd, "..", OPEN_FOLDER);
    int error = parent_fd >= 0 ? atomic_file_sync(parent_fd) : errno;
    if (parent_fd >= 0)
        (void)close(parent_fd);
    (void)close(fd);
    return error == EACCES ? 0 : error; /* one that may be written but not read cannot be synced */
}

int folder_open(struct folder *folder, struct call *call, bool create)
{
    *folder = (struct folder){.call = call, .name = call_operand(call, 1)};
    folder->fd = open(folder->name, OPEN_FOLDER);
    if (folder->fd < 0 && errno == ENOENT && create) {
        int error = make_folder(AT_FDCWD, folder->name);
        if (error != 0)
            return folder_fail(folder, "create", error);
        folder->fd = open(folder->name, OPEN_FOLDER);
    }
    return folder->fd >= 0 ? BOUGH_OK : folder_fail(folder, "open", errno);
}

void folder_close(struct folder *folder)
{
    if (folder->fd >= 0)
        (void)close(folder->fd);
}

int folder_find_store(struct folder *folder)
{
    struct call *call = folder->call;
    return stat(call->path, &folder->store) == 0
               ? BOUGH_OK
               : call_fail(call, STATUS_FAILED, "cannot find %s: %s", call->path, strerror(errno));
}

const char *folder_path_of_key(bough_slice key, char path[BOUGH_MAX_KEY + 1])
{
    if (key.size > 0)
        memcpy(path, key.data, key.size);
    path[key.size] = '\0';
    if (strlen(path) != key.size)
        return "it goes on with a NUL byte";
    if (path[0] == '/')
        return "it is an absolute path";
    for (const char *part = path;; part++) {
        size_t size = strcspn(part, "/");
        if (size == 0)
            return "a name in it is empty";
        if (size <= 2 && strncmp(part, "..", size) == 0)
            return size == 1 ? "a name in it is '.'" : "a name in it is '..'";
        if (size > FOLDER_MAX_NAME)
            return "a name in it is longer than 255 bytes";
        part += size;
        if (*part == '\0')
            return NULL;
    }
}

bough_slice folder_key(const struct folder *folder)
{
    return (bough_slice){folder->path, strlen(folder->path)};
}

const char *folder_obstacle(const struct folder *folder, const struct stat *status)
{
    mode_t mode = status->st_mode;
    if (mode == 0 || S_ISDIR(mode))
        return NULL;
    if (S_ISLNK(mode))
        return "a symbolic link";
    if (S_ISFIFO(mode))
        return "a named pipe";
    if (S_ISSOCK(mode))
        return "a socket";
    if (!S_ISREG(mode))
        return "a device";
    bool is_store =
        status->st_dev == folder->store.st_dev && status->st_ino == folder->store.st_ino;
    return is_store ? "the store itself" : NULL;
}

static int examine(struct folder *folder, struct folder_entry *entry)
{
    if (fstatat(entry->parent_fd, entry->name, &entry->status, AT_SYMLINK_NOFOLLOW) == 0)
        return BOUGH_OK;
    entry->status.st_mode = 0;
    return errno == ENOENT ? BOUGH_OK : folder_fail(folder, "read", errno);
}

/* Moves the entry's `parent_fd` into the entry, if that is a folder or `create` makes it one. */
static int descend(struct folder *folder, bool create, struct folder_entry *entry, bool *entered)
{
    int code = examine(folder, entry);
    bool missing = entry->status.st_mode == 0;
    *entered = S_ISDIR(entry->status.st_mode) || (missing && create);
    if (code != BOUGH_OK || !*entered)
        return code;
    int error = missing ? make_folder(entry->parent_fd, entry->name) : 0;
    if (error != 0)
        return folder_fail(folder, "create", error);
    int fd = openat(entry->parent_fd, entry->name, OPEN_FOLDER | O_NOFOLLOW);
    if (fd < 0)
        return folder_fail(folder, "open", errno);
    (void)close(entry->parent_fd);
    entry->parent_fd = fd;
    return BOUGH_OK;
}

int folder_find(struct folder *folder, bool create, struct folder_entry *entry, bool *reached)
{
    entry->name = folder->path;
    entry->parent_fd = fcntl(folder->fd, F_DUPFD_CLOEXEC, 0);
    if (entry->parent_fd < 0)
        return folder_fail(folder, "open", errno);
    int code = BOUGH_OK;
    *reached = true;
    for (char *slash = strchr(folder->path, '/'); slash != NULL; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        code = descend(folder, create, entry, reached);
        if (code != BOUGH_OK || !*reached)
            break;
        *slash = '/';
        entry->name = slash + 1;
    }
    if (code == BOUGH_OK && *reached)
        code = examine(folder, entry);
    if (code != BOUGH_OK)
        (void)close(entry->parent_fd);
    return code;
}

int folder_open_file(const struct folder_entry *entry)
{
    /* The flags and the second look are for a file that was replaced since it was examined. */
    const int flags = O_RDONLY | O_NOFOLLOW | O_NOCTTY | O_CLOEXEC;
    int fd = openat(entry->parent_fd, entry->name, flags | O_NONBLOCK);
    /* Another process has a lease on the file. An ordinary open waits until that is given up. */
    if (fd < 0 && errno == EWOULDBLOCK)
        fd = openat(entry->parent_fd, entry->name, flags);
    struct stat status;
    if (fd < 0 || (fstat(fd, &status) == 0 && S_ISREG(status.st_mode)))
        return fd;
    (void)close(fd);
    errno = EAGAIN;
    return -1;
}

int folder_read(struct folder *folder, int fd, void *buffer, size_t capacity, size_t *done)
{
    struct call *call = folder->call;
    for (*done = 0; *done < capacity;) {
        ssize_t size = read(fd, (uint8_t *)buffer + *done, capacity - *done);
        if (size == 0)
            break;
        if (size < 0 && errno != EINTR)
            return folder_fail(folder, "read", errno);
        *done += size > 0 ? (size_t)size : 0;
    }
    call->in.done_bytes += *done;
    progress_update(&call->progress, call->in.done_bytes, 0);
    return BOUGH_OK;
}

int folder_compare(struct folder *folder, int fd, bool *same)
{
    uint8_t stored[PIECE_BYTES];
    uint8_t found[PIECE_BYTES];
    size_t stored_size = PIECE_BYTES;
    *same = true;
    for (uint64_t offset = 0; *same && stored_size == PIECE_BYTES; offset += PIECE_BYTES) {
        size_t found_size = 0;
        int code = bough_read(folder->bucket, folder_key(folder), offset, stored, PIECE_BYTES,
                              &stored_size, NULL);
        if (code == BOUGH_OK)
            code = folder_read(folder, fd, found, PIECE_BYTES, &found_size);
        *same =
            code == BOUGH_OK && found_size == stored_size && memcmp(found, stored, found_size) == 0;
        if (code != BOUGH_OK)
            return code;
    }
    return BOUGH_OK;
}

static int walk(struct folder *folder, int parent_fd, const char *name, folder_visit_fn visit);

static int visit_entry(struct folder *folder, struct folder_entry *entry, folder_visit_fn visit)
{
    int code = examine(folder, entry);
    if (code != BOUGH_OK || entry->status.st_mode == 0)
        return code;
    const char *obstacle = folder_obstacle(folder, &entry->status);
    if (obstacle == NULL && strlen(folder->path) > BOUGH_MAX_KEY)
        obstacle = "a path of more than the 1024 bytes that a key may have";
    if (obstacle != NULL)
        return folder_skip(folder, obstacle);
    uint64_t deleted_before = folder->deleted;
    if (S_ISDIR(entry->status.st_mode))
        code = walk(folder, entry->parent_fd, entry->name, visit);
    return code != BOUGH_OK ? code : visit(folder, entry, folder->deleted - deleted_before);
}

static int visit_name(struct folder *folder, DIR *directory, const char *name,
                      folder_visit_fn visit)
{
    size_t size = strlen(folder->path);
    /* A name that does not fit is cut, but leaves the path too long to be taken for a key. */
    (void)snprintf(folder->path + size, sizeof folder->path - size, "%s%s", size > 0 ? "/" : "",
                   name);
    struct folder_entry entry = {.parent_fd = dirfd(directory), .name = name};
    int code = visit_entry(folder, &entry, visit);
    folder->path[size] = '\0';
    return code;
}

/* Sets `*name` to NULL at the end, and on failure. */
static int read_name(struct folder *folder, DIR *directory, const char **name)
{
    do {
        errno = 0;
        const struct dirent *found = readdir(directory);
        *name = found != NULL ? found->d_name : NULL;
    } while (*name != NULL && (strcmp(*name, ".") == 0 || strcmp(*name, "..") == 0));
    return *name != NULL || errno == 0 ? BOUGH_OK : folder_fail(folder, "read", errno);
}

static int visit_as_listed(struct folder *folder, DIR *directory, folder_visit_fn visit)
{
    for (;;) {
        const char *name = NULL;
        int code = read_name(folder, directory, &name);
        if (name != NULL)
            code = visit_name(folder, directory, name, visit);
        if (name == NULL || code != BOUGH_OK)
            return code;
    }
}

struct names {
    char **items;
    size_t count;
    size_t capacity;
};

static int read_all_names(struct folder *folder, DIR *directory, struct names *names)
{
    for (;;) {
        const char *name = NULL;
        int code = read_name(folder, directory, &name);
        if (name == NULL)
            return code;
        char **items = (char **)array_grow((void *)names->items, names->count, &names->capacity,
                                           sizeof *items);
        if (items == NULL)
            return call_out_of_memory(folder->call);
        names->items = items;
        items[names->count] = strdup(name);
        if (items[names->count] == NULL)
            return call_out_of_memory(folder->call);
        names->count++;
    }
}

static int compare_names(const void *one, const void *other)
{
    return strcmp(*(char *const *)one, *(char *const *)other);
}

/* The order of the puts shapes the store's pages, and each file system lists in its own. */
static int visit_sorted(struct folder *folder, DIR *directory, folder_visit_fn visit)
{
    struct names names = {0};
    int code = read_all_names(folder, directory, &names);
    if (names.count > 0)
        qsort((void *)names.items, names.count, sizeof *names.items, compare_names);
    for (size_t i = 0; i < names.count; i++) {
        if (code == BOUGH_OK)
            code = visit_name(folder, directory, names.items[i], visit);
        free(names.items[i]);
    }
    free((void *)names.items);
    return code;
}

static int walk(struct folder *folder, int parent_fd, const char *name, folder_visit_fn visit)
{
    int fd = openat(parent_fd, name, OPEN_FOLDER | O_NOFOLLOW);
    DIR *directory = fd >= 0 ? fdopendir(fd) : NULL;
    if (directory == NULL) {
        int code = folder_fail(folder, "open", errno);
        if (fd >= 0)
            (void)close(fd);
        return code;
    }
    uint64_t deleted_before = folder->deleted;
    int code = folder->call->seed != 0 ? visit_sorted(folder, directory, visit)
                                       : visit_as_listed(folder, directory, visit);
    int error = code == BOUGH_OK && folder->deleted > deleted_before ? atomic_file_sync(fd) : 0;
    (void)closedir(directory);
    return error == 0 ? code : folder_fail(folder, "sync", error);
}

int folder_walk(struct folder *folder, folder_visit_fn visit)
{
    folder->path[0] = '\0';
    return walk(folder, folder->fd, ".", visit);
}

int folder_each_key(struct folder *folder, folder_key_fn visit)
{
    bough_cursor *cursor = NULL;
    int code = bough_cursor_open(folder->bucket, &cursor);
    while (code == BOUGH_OK) {
        bough_slice key;
        code = bough_cursor_next(cursor, &key, NULL);
        if (code == BOUGH_NOT_FOUND)
            return BOUGH_OK;
        if (code == BOUGH_OK)
            code = visit(folder, key);
    }
    return code;
}

void folder_report(struct folder *folder, const char *noun)
{
    struct call *call = folder->call;
    const struct count counts[] = {
        {"added", noun, folder->added},     {"changed", noun, folder->changed},
        {"deleted", noun, folder->deleted}, {"unchanged", noun, folder->unchanged},
        {"skipped", noun, folder->skipped},
    };
    if (call->report.json)
        report_counts(&call->report, NULL, counts, sizeof counts / sizeof counts[0]);
    call_note(call, "%s added, %" PRIu64 " changed, %" PRIu64 " deleted, %" PRIu64 " unchanged",
              quantity_spell_count(folder->added, noun).text, folder->changed, folder->deleted,
              folder->unchanged);
}
