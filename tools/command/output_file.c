#include "output_file.h"

#include "output.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MAX_LINKS = 40 };

/* A link in /proc stands for an open descriptor, whose holder would not see a replacement. */
static bool names_a_descriptor(const struct stat *link)
{
    struct stat proc;
    return lstat("/proc/self", &proc) == 0 && proc.st_dev == link->st_dev;
}

/* Replaces `*path`, which is a link, with the path that it leads to. */
static int follow_link(char **path)
{
    char text[PATH_MAX];
    ssize_t size = readlink(*path, text, sizeof text - 1);
    if (size < 0)
        return errno;
    text[size] = '\0';
    const char *slash = strrchr(*path, '/');
    size_t kept = text[0] != '/' && slash != NULL ? (size_t)(slash - *path) + 1 : 0;
    char *followed = realloc(*path, kept + (size_t)size + 1);
    if (followed == NULL)
        return ENOMEM;
    memcpy(followed + kept, text, (size_t)size + 1);
    *path = followed;
    return 0;
}

/* Unlike realpath(), this also follows a link to a file that does not exist yet. */
static int find_target(struct output_file *file, const char *name)
{
    file->target = strdup(name);
    int error = file->target != NULL ? 0 : ENOMEM;
    for (unsigned links = 0; error == 0 && links <= MAX_LINKS; links++) {
        struct stat status;
        if (lstat(file->target, &status) != 0 || !S_ISLNK(status.st_mode))
            return 0;
        if (file->old_fd >= 0 && names_a_descriptor(&status)) {
            free(file->target);
            file->target = NULL;
            return 0;
        }
        error = follow_link(&file->target);
    }
    return error != 0 ? error : ELOOP;
}

static bool can_only_overwrite(const struct output_file *file, int error)
{
    return file->old_fd >= 0 && !file->replacement.replaced &&
           (error == EACCES || error == EPERM || error == EROFS || error == EBUSY);
}

static int begin_replacement(struct output_file *file)
{
    int error = atomic_file_open(&file->replacement, AT_FDCWD, file->target, &file->source);
    file->fd = file->replacement.fd;
    if (!can_only_overwrite(file, error))
        return error;
    file->gathered = tmpfile();
    if (file->gathered == NULL)
        return error;
    file->fd = fileno(file->gathered);
    return 0;
}

int output_file_open(struct output_file *file, const char *name, const struct stat *source)
{
    *file = (struct output_file){.replacement.fd = -1, .source = *source};
    /* Opening it also refuses a file that is write-protected, which a rename would not. */
    file->fd = file->old_fd = open(name, O_WRONLY | O_NOCTTY | O_CLOEXEC);
    if (file->old_fd < 0 && (errno != ENOENT || name[0] == '\0'))
        return errno;
    struct stat old;
    if (file->old_fd >= 0 && fstat(file->old_fd, &old) != 0)
        return errno;
    if (file->old_fd >= 0 && !S_ISREG(old.st_mode))
        return 0;
    int error = find_target(file, name);
    if (error != 0)
        return error;
    if (file->target != NULL)
        return begin_replacement(file);
    return ftruncate(file->old_fd, 0) == 0 ? 0 : errno;
}

static int copy_contents(int from, int to)
{
    struct output out;
    output_init(&out, to, NULL);
    for (off_t done = 0; out.error == 0;) {
        ssize_t size = pread(from, out.buffer, sizeof out.buffer, done);
        if (size < 0)
            return errno;
        if (size == 0)
            return ftruncate(to, done) == 0 ? 0 : errno;
        out.used = (size_t)size;
        done += size;
        output_flush(&out);
    }
    return out.error;
}

/* Finds out that the disk is full while the old contents are still whole. */
static int reserve_space(int fd, off_t old_size, off_t new_size)
{
    int error = new_size > old_size ? posix_fallocate(fd, old_size, new_size - old_size) : 0;
    if (error == 0 || error == EINVAL || error == EOPNOTSUPP)
        return 0;
    return ftruncate(fd, old_size) == 0 ? error : errno;
}

static int overwrite(struct output_file *file)
{
    struct stat old;
    struct stat whole;
    if (fstat(file->old_fd, &old) != 0 || fstat(file->fd, &whole) != 0)
        return errno;
    int error = reserve_space(file->old_fd, old.st_size, whole.st_size);
    if (error != 0)
        return error;
    /* Only its owner can change the mode; another's file stays as that owner set it up. */
    (void)fchmod(file->old_fd, atomic_file_limit_mode(&old, &file->source));
    file->overwritten = true;
    error = copy_contents(file->fd, file->old_fd);
    return error != 0 ? error : atomic_file_sync(file->old_fd);
}

static int overwrite_without_interruption(struct output_file *file)
{
    sigset_t all;
    sigset_t earlier;
    (void)sigfillset(&all);
    (void)sigprocmask(SIG_BLOCK, &all, &earlier);
    int error = overwrite(file);
    (void)sigprocmask(SIG_SETMASK, &earlier, NULL);
    return error;
}

int output_file_commit(struct output_file *file)
{
    if (file->target == NULL)
        return atomic_file_sync(file->fd);
    if (file->gathered == NULL) {
        int error = atomic_file_commit(&file->replacement);
        if (!can_only_overwrite(file, error))
            return error;
    }
    return overwrite_without_interruption(file);
}

void output_file_close(struct output_file *file)
{
    atomic_file_close(&file->replacement);
    if (file->gathered != NULL)
        (void)fclose(file->gathered);
    if (file->old_fd >= 0)
        (void)close(file->old_fd);
    free(file->target);
}
