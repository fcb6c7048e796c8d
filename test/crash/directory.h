/* The simulated disk's directories. A bough_io has no name, so here the library works on real files
 * in a folder, and this module stands in for the C library's fsync, fdatasync and syncfs to learn
 * what a power cut would leave:
 *
 * - a directory has the entries that it had when it was last synced;
 * - a file has the bytes that it had when it was last synced;
 * - nothing else survives, and nothing is really synced.
 *
 * Only one thread may sync. */
#ifndef TEST_DIRECTORY_H
#define TEST_DIRECTORY_H

#include "disk.h"

/* Starts anew on the working directory, with all that it holds durable. */
void directory_start(void);
void directory_stop(void);

/* A planted bug: these syncs report success and do nothing. */
typedef enum {
    IGNORE_NONE,
    IGNORE_PARENT,   /* of a directory that holds a regular file */
    IGNORE_OTHERS,   /* of any other directory */
    IGNORE_CONTENTS, /* fsync of a file; fdatasync still works */
    IGNORE_KINDS
} ignored_syncs;

void directory_ignore(ignored_syncs kind);

/* The file that a relative path would lead to after a power cut now, or NULL. Symbolic links must
 * be relative and lead downwards. */
disk *directory_cut(const char *path);

#endif
