/* A file that appears under its name whole or not at all, and replaces nothing. Until then it has
 * no name where the system allows that, so that even a power cut leaves nothing behind. */
#ifndef PAGER_SYSTEM_NEW_FILE_H
#define PAGER_SYSTEM_NEW_FILE_H

#include "pager/system/file.h"

struct new_file {
    const bough_allocator *allocator;
    const char *path;
    char *draft; /* a path by which to open it meanwhile */
    int fd;
    bool named; /* `draft` is an entry in the directory */
};

/* Checks that the name is free, and keeps the pointers. It must be ended whatever this returns.
 * BOUGH_EXISTS. */
int new_file_begin(struct new_file *file, const char *path, const bough_allocator *allocator);

/* Makes it, empty. At no time do group and others have a permission that the original lacks, if
 * that is a file. */
int new_file_create(struct new_file *file, const struct file *original);

/* After a sync: has the next reads come from the disk and not from the kernel's cache. */
void new_file_uncache(const struct new_file *file);

/* After a sync: gives it its name, durably. BOUGH_EXISTS. */
int new_file_publish(struct new_file *file);

/* Removes it, unless it was published. */
void new_file_end(struct new_file *file);

#endif
