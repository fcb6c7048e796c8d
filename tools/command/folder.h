/* The folder DIR of import and export, in which a key is the relative path of a regular file.
 *
 * Nothing here leaves DIR: each part of a path is opened in the folder before it, and no link is
 * followed. Memory grows only with the depth of a path, which the length of a key bounds. Only
 * with a seed is a folder's list of names held too, to be sorted. */
#ifndef COMMAND_FOLDER_H
#define COMMAND_FOLDER_H

#include "call.h"

#include <sys/stat.h>

enum { FOLDER_MAX_NAME = 255 };

struct folder {
    struct call *call;
    const char *name; /* as it was given */
    int fd;
    bough_bucket *bucket;
    struct stat store; /* which may lie inside, and is then left alone */
    uint64_t added;
    uint64_t changed;
    uint64_t unchanged;
    uint64_t deleted;
    uint64_t skipped;
    /* What is being worked on, relative to DIR. It may be one name longer than any key. */
    char path[BOUGH_MAX_KEY + 1 + FOLDER_MAX_NAME + 1];
};

/* Opens DIR, the command's second operand. folder_close() must follow, even after a failure. */
int folder_open(struct folder *folder, struct call *call, bool create);
void folder_close(struct folder *folder);

/* Sets folder->store. The store must exist by now. */
int folder_find_store(struct folder *folder);

/* Fills `path`. For a key that is no path inside DIR it returns why, else NULL. */
const char *folder_path_of_key(bough_slice key, char path[BOUGH_MAX_KEY + 1]);
bough_slice folder_key(const struct folder *folder);

/* What this is, such as "a symbolic link"; NULL for a folder, or a file that a key may stand for.
 */
const char *folder_obstacle(const struct folder *folder, const struct stat *status);

/* A name in an open folder. */
struct folder_entry {
    int parent_fd;
    const char *name;
    struct stat status; /* st_mode is 0 if nothing has the name */
};

/* Follows folder->path as far as it leads through folders, and with `create` makes those that are
 * missing. `*reached` says whether the entry is the path's last part; if not, it is what stands in
 * place of a folder, and folder->path is cut to end there. Close `parent_fd` if this succeeds. */
int folder_find(struct folder *folder, bool create, struct folder_entry *entry, bool *reached);

/* Opens a regular file to read it. Returns -1 and sets errno if it fails, or is one no longer. */
int folder_open_file(const struct folder_entry *entry);

/* Reads less than `capacity` only at the end of the file. */
int folder_read(struct folder *folder, int fd, void *buffer, size_t capacity, size_t *done);

/* Whether the rest of the file is the value of folder->path. BOUGH_NOT_FOUND: no such key. */
int folder_compare(struct folder *folder, int fd, bool *same);

/* Calls back, with folder->path set, for each regular file and, after its contents, each folder.
 * `deleted` is how much folder->deleted grew inside a folder. All else is skipped with a warning.
 */
typedef int (*folder_visit_fn)(struct folder *folder, const struct folder_entry *entry,
                               uint64_t deleted);
int folder_walk(struct folder *folder, folder_visit_fn visit);

/* Calls back for each key of the bucket. The callback may delete it. */
typedef int (*folder_key_fn)(struct folder *folder, bough_slice key);
int folder_each_key(struct folder *folder, folder_key_fn visit);

/* Warns "skipped DIR/PATH: it is WHAT", and returns BOUGH_OK. */
int folder_skip(struct folder *folder, const char *what);

/* Fails with "cannot VERB DIR/PATH: ERROR". */
int folder_fail(struct folder *folder, const char *verb, int error);

/* Prints the counts. */
void folder_report(struct folder *folder, const char *noun);

#endif
