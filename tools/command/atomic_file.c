#include "atomic_file.h"

#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    TEMPORARY_NAME_BYTES = 48,
    MAX_NAME_ATTEMPTS = 1000,
    OWNER_ONLY = S_IRUSR | S_IWUSR,
    PERMISSIONS = S_IRWXU | S_IRWXG | S_IRWXO,
};

static const int fatal_signals[] = {SIGHUP, SIGINT, SIGQUIT, SIGPIPE, SIGALRM, SIGTERM, SIGXCPU};

enum { FATAL_SIGNAL_COUNT = sizeof fatal_signals / sizeof fatal_signals[0] };

static const struct atomic_file *_Atomic named_file;

static void remove_and_raise(int number)
{
    const struct atomic_file *file = named_file;
    (void)unlinkat(file->base_fd, file->temporary, 0);
    (void)signal(number, SIG_DFL);
    (void)raise(number);
}

/* A signal that is ignored, or that has some other handler, is left as it is. */
static void swap_handlers(void (*from)(int), void (*to)(int))
{
    for (size_t i = 0; i < FATAL_SIGNAL_COUNT; i++) {
        struct sigaction action;
        if (sigaction(fatal_signals[i], NULL, &action) == 0 && action.sa_handler == from) {
            action.sa_handler = to;
            (void)sigaction(fatal_signals[i], &action, NULL);
        }
    }
}

static void forget_name(struct atomic_file *file)
{
    swap_handlers(remove_and_raise, SIG_DFL);
    named_file = NULL;
    file->named = false;
}

struct descriptor_path {
    char text[32];
};

static struct descriptor_path path_of_descriptor(int fd)
{
    struct descriptor_path path;
    (void)snprintf(path.text, sizeof path.text, "/proc/self/fd/%d", fd);
    return path;
}

static bool create_unnamed(struct atomic_file *file)
{
#ifdef O_TMPFILE
    file->fd = openat(file->base_fd, file->directory, O_TMPFILE | O_RDWR | O_CLOEXEC, OWNER_ONLY);
    /* It can be given a name only through /proc, which may not be mounted. */
    if (file->fd >= 0 && access(path_of_descriptor(file->fd).text, F_OK) != 0) {
        (void)close(file->fd);
        file->fd = -1;
    }
#endif
    return file->fd >= 0;
}

/* Links the unnamed file if there is one, and otherwise creates a file. */
static int try_name(struct atomic_file *file, unsigned attempt)
{
    (void)snprintf(file->temporary, strlen(file->directory) + TEMPORARY_NAME_BYTES,
                   "%s.bough-%ld-%u.tmp", file->directory, (long)getpid(), attempt);
    if (file->fd >= 0) {
        int result = linkat(AT_FDCWD, path_of_descriptor(file->fd).text, file->base_fd,
                            file->temporary, AT_SYMLINK_FOLLOW);
        return result == 0 ? 0 : errno;
    }
    file->fd =
        openat(file->base_fd, file->temporary, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, OWNER_ONLY);
    return file->fd >= 0 ? 0 : errno;
}

bool atomic_file_is_temporary(const char *name)
{
    return fnmatch(".bough-[0-9]*-[0-9]*.tmp", name, 0) == 0;
}

static int give_temporary_name(struct atomic_file *file)
{
    /* Signals wait until the handler that removes the name is in place. */
    sigset_t all;
    sigset_t earlier;
    (void)sigfillset(&all);
    (void)sigprocmask(SIG_BLOCK, &all, &earlier);
    int error = EEXIST;
    for (unsigned attempt = 0; error == EEXIST && attempt < MAX_NAME_ATTEMPTS; attempt++)
        error = try_name(file, attempt);
    if (error == 0) {
        file->named = true;
        named_file = file;
        swap_handlers(SIG_DFL, remove_and_raise);
    }
    (void)sigprocmask(SIG_SETMASK, &earlier, NULL);
    return error;
}

mode_t atomic_file_limit_mode(const struct stat *file, const struct stat *source)
{
    mode_t mode = file->st_mode & PERMISSIONS;
    if ((source->st_mode & (file->st_gid == source->st_gid ? S_IRGRP : S_IROTH)) == 0)
        mode &= ~(mode_t)S_IRWXG;
    if ((source->st_mode & S_IROTH) == 0)
        mode &= ~(mode_t)S_IRWXO;
    return mode;
}

static mode_t mode_of_new_file(const struct stat *source)
{
    mode_t mask = umask(0);
    (void)umask(mask);
    return 0666 & ~mask & (source != NULL ? source->st_mode | OWNER_ONLY : PERMISSIONS);
}

/* Returns the mode that goes with the owner and group that the file could be given. */
static mode_t inherit_owner(int fd, const struct stat *old)
{
    if (fchown(fd, old->st_uid, old->st_gid) == 0 || fchown(fd, (uid_t)-1, old->st_gid) == 0)
        return old->st_mode & PERMISSIONS;
    /* The group is now another, whose members get what others had. */
    return (old->st_mode & (S_IRWXU | S_IRWXO)) | (old->st_mode & S_IRWXO) << 3;
}

static int set_permissions(const struct atomic_file *file, const struct stat *source)
{
    struct stat old;
    bool replacing =
        fstatat(file->base_fd, file->path, &old, AT_SYMLINK_NOFOLLOW) == 0 && S_ISREG(old.st_mode);
    mode_t mode = replacing ? inherit_owner(file->fd, &old) : mode_of_new_file(source);
    if (source != NULL) {
        struct stat created;
        if (fstat(file->fd, &created) != 0)
            return errno;
        created.st_mode = mode;
        mode = atomic_file_limit_mode(&created, source);
    }
    /* A file system without modes refuses this, and has none to keep. */
    (void)fchmod(file->fd, mode);
    return 0;
}

int atomic_file_open(struct atomic_file *file, int base_fd, const char *path,
                     const struct stat *source)
{
    *file = (struct atomic_file){.fd = -1, .base_fd = base_fd, .path = path};
    const char *slash = strrchr(path, '/');
    file->directory = slash != NULL ? strndup(path, (size_t)(slash - path) + 1) : strdup("./");
    if (file->directory == NULL)
        return ENOMEM;
    file->temporary = malloc(strlen(file->directory) + TEMPORARY_NAME_BYTES);
    if (file->temporary == NULL)
        return ENOMEM;
    int error = create_unnamed(file) ? 0 : give_temporary_name(file);
    return error != 0 ? error : set_permissions(file, source);
}

int atomic_file_sync(int fd)
{
    int error;
    do
        error = fsync(fd) == 0 ? 0 : errno;
    while (error == EINTR);
    /* From a file or a directory, EROFS means that the file system has failed and lost the data. */
    struct stat status;
    if (error == EROFS && fstat(fd, &status) == 0 && !S_ISREG(status.st_mode) &&
        !S_ISDIR(status.st_mode))
        return 0;
    return error == EINVAL ? 0 : error;
}

static int sync_directory(const struct atomic_file *file)
{
    int fd = openat(file->base_fd, file->directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    /* A directory that may be written but not read cannot be synced. */
    if (fd < 0)
        return errno == EACCES ? 0 : errno;
    int error = atomic_file_sync(fd);
    (void)close(fd);
    return error;
}

int atomic_file_commit(struct atomic_file *file)
{
    /* The name comes first, so that the sync also covers the file's count of links. */
    int error = file->named ? 0 : give_temporary_name(file);
    if (error == 0)
        error = atomic_file_sync(file->fd);
    if (error != 0)
        return error;
    if (renameat(file->base_fd, file->temporary, file->base_fd, file->path) != 0)
        return errno;
    file->replaced = true;
    forget_name(file);
    return sync_directory(file);
}

void atomic_file_close(struct atomic_file *file)
{
    if (file->named) {
        (void)unlinkat(file->base_fd, file->temporary, 0);
        forget_name(file);
    }
    if (file->fd >= 0)
        (void)close(file->fd);
    free(file->temporary);
    free(file->directory);
    *file = (struct atomic_file){.fd = -1};
}
