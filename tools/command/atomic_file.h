/* A file that takes its name only once it is whole: it is written as a temporary file in the same
 * directory, synced and renamed, and then the directory is synced. After a failure, a signal or a
 * power cut, the name holds either all of the old file or all of the new one.
 *
 * Where the system allows, the temporary file has no name until it is whole. Otherwise a signal
 * that ends the process removes it, which is why only one atomic file may be open at a time.
 *
 * Functions return 0 or an errno value. */
#ifndef COMMAND_ATOMIC_FILE_H
#define COMMAND_ATOMIC_FILE_H

#include <stdbool.h>
#include <sys/stat.h>

struct atomic_file {
    int fd; /* the caller writes the contents here, and may read them back */
    int base_fd;
    const char *path;
    char *directory;
    char *temporary;
    bool named;    /* a file called `temporary` exists */
    bool replaced; /* `path` is the new file, even if syncing its name then failed */
};

/* `path` is relative to the directory `base_fd`, or AT_FDCWD; both must outlast the file. If `path`
 * is a symbolic link, the link itself is replaced.
 *
 * The new file takes the mode, owner and group of a regular file that it replaces, as far as this
 * user may give them. With a `source`, it is also closed to those who cannot read that file. */
int atomic_file_open(struct atomic_file *file, int base_fd, const char *path,
                     const struct stat *source);

int atomic_file_commit(struct atomic_file *file);

/* Must follow atomic_file_open(), even one that failed. Drops a file that was not committed. */
void atomic_file_close(struct atomic_file *file);

/* Whether this is the name of a temporary file, which a power cut can leave behind. */
bool atomic_file_is_temporary(const char *name);

/* fsync(), for which a pipe or a file system that cannot sync is no error. */
int atomic_file_sync(int fd);

/* The permissions of `file`, less those of its group or of others if they cannot read `source`. */
mode_t atomic_file_limit_mode(const struct stat *file, const struct stat *source);

#endif
