/* A POSIX file as a bough_io table.
 *
 * Locks belong to the open file description: classic POSIX locks would vanish at any close of the
 * file in the process. Where the system has none, the table has no lock functions, and the whole
 * file is locked instead, by one writer or by readers. */
#ifndef PAGER_SYSTEM_FILE_H
#define PAGER_SYSTEM_FILE_H

#include <sys/types.h>

#include "bough.h"

enum file_mode { FILE_READ, FILE_WRITE, FILE_CREATE /* if it is not there */ };

enum file_system {
    FILE_SYSTEM_PLAIN,
    FILE_SYSTEM_FAT,      /* after a power cut, new space may hold old bytes */
    FILE_SYSTEM_REWRITING /* compresses or copies on write, so allocating space secures none */
};

struct file {
    int fd;
    bool is_open;
    bool created;  /* by this open */
    bool has_name; /* when opened: false for a device, and for a file as from O_TMPFILE */
    enum file_system system;
    struct file *next; /* in the list that a forked child closes */
};

/* `file` must stay where it is until it is closed. */
int file_open(struct file *file, const char *path, enum file_mode mode, bough_io *io);
void file_close(struct file *file);

/* How many more bytes may be written to a rewriting file system, so that it keeps enough to replace
 * pages. UINT64_MAX on any other, and if it does not say. */
uint64_t file_spare_bytes(const struct file *file);

/* Starts writing these bytes to the disk, where the system can, so that a sync finds less to do. */
void file_start_writing(const struct file *file, uint64_t offset, uint64_t size);

/* These three return 0 or an errno value. The descriptor is close-on-exec, and never 0, 1 or 2,
 * where a stray print would overwrite the store. The sync includes the inode. */
int file_open_descriptor(const char *path, int flags, int *fd);
int file_create_descriptor(const char *path, int flags, mode_t mode, int *fd);
int file_sync_descriptor(int fd);

/* Locks slots exclusively until the descriptor is closed; a count of 0 is all from `first` on.
 * Returns 0, EAGAIN if another has one of them, or another errno value. */
int file_lock_descriptor(int fd, uint64_t first, uint64_t count);

/* Whether `path` names this open file itself, and not by a symbolic link. */
bool file_is_at(int fd, const char *path);

/* These two return 0 or an errno value, and 0 where the file system has no such sync. */
int file_sync_directory(const char *path);
int file_sync_file_system(const struct file *file);

/* Syncs the directory that holds the file at `path`, unless that may not be read. */
int file_sync_parent(const char *path, const bough_allocator *allocator);

/* A forked child closes every store's descriptor, so that it keeps no lock alive, and counts the
 * fork here: a handle made under another count is the parent's. */
extern unsigned file_fork_count;
int file_watch_forks(void);

#endif
