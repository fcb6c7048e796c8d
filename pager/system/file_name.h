/* The name of an open file. A commit is safe only if the file can be found again, so this module
 * follows the file through renames, notices when it is removed or replaced, and syncs its name.
 *
 * Paths are kept absolute, so a later chdir changes nothing. A renamed file is found through /proc;
 * without that only its count of links is watched. The caller serializes calls that change the
 * struct. */
#ifndef PAGER_SYSTEM_FILE_NAME_H
#define PAGER_SYSTEM_FILE_NAME_H

#include "pager/system/file.h"

struct file_identity {
    uint64_t device;
    uint64_t inode;
    uint64_t links;
};

struct file_name {
    const bough_allocator *allocator;
    char *given;   /* the path that was opened; it never changes */
    char *current; /* where the file was last found, free of symbolic links; at first empty */
    char *scratch; /* PATH_MAX bytes, as `current` has */
    struct file_identity identity;
    bool untraced; /* it has a name, but not `current`, and the system does not say which */
    bool durable;  /* that name has been synced */
};

enum name_status {
    NAME_KEPT, /* perhaps renamed */
    NAME_REMOVED,
    NAME_REPLACED,
    NAME_UNKNOWN /* the open file itself cannot be examined */
};

/* `name` starts as zeros, and must be freed whatever this returns. */
int file_name_init(struct file_name *name, const char *path, const bough_allocator *allocator);
void file_name_free(struct file_name *name);

/* Whether the path that was opened still leads to the file. Any thread may ask at any time. */
int file_name_is_as_given(const struct file_name *name, const struct file *file, bool *result);

/* Finds where the file is now, and clears `durable` if that has changed. For a file that has not
 * moved this takes one system call. */
enum name_status file_name_follow(struct file_name *name, const struct file *file);

/* Makes the name that was last found durable, and sets `durable`. This syncs the file too, so it
 * may take the error of a failed write. Returns 0 or an errno value. */
int file_name_sync(struct file_name *name, const struct file *file);

/* Removes the file, if the path that was opened still leads to it. A symbolic link to it stays. */
void file_name_remove(struct file_name *name, const struct file *file);

#endif
