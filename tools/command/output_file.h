/* The file that -f OUT names. A regular file, or the one that a symbolic link leads to, keeps its
 * old contents until the new ones are whole. Anything else is written directly: a fifo, a device,
 * or a descriptor under a name such as /dev/stdout.
 *
 * Some regular files may be written but not replaced, such as a mount point or one in a directory
 * that is closed to the user. The output is then gathered in a temporary file, and copied over the
 * old contents once it is whole and the disk has room for it.
 *
 * Functions return 0 or an errno value. */
#ifndef COMMAND_OUTPUT_FILE_H
#define COMMAND_OUTPUT_FILE_H

#include "atomic_file.h"

#include <stdio.h>

struct output_file {
    int fd;       /* the caller writes here */
    int old_fd;   /* what had the name already, or -1 */
    char *target; /* the name with its links followed; NULL if `old_fd` is written directly */
    struct atomic_file replacement;
    FILE *gathered;   /* stands in for a replacement that cannot be created */
    bool overwritten; /* the old file could not be replaced, and was copied over */
    struct stat source;
};

/* A regular file ends up no more readable than `source`. */
int output_file_open(struct output_file *file, const char *name, const struct stat *source);

int output_file_commit(struct output_file *file);

/* Must follow output_file_open(), even one that failed. */
void output_file_close(struct output_file *file);

#endif
