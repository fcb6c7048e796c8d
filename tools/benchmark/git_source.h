/* A Git repository, read by running `git`. Nothing in the repository is changed. Every object that
 * was read stays in memory until the process ends. */
#ifndef BENCHMARK_GIT_SOURCE_H
#define BENCHMARK_GIT_SOURCE_H

#include <bough.h>

enum { GIT_MAX_PARENTS = 16, GIT_MAX_ID_DIGITS = 64 };

typedef struct {
    char id[GIT_MAX_ID_DIGITS + 1];
    size_t parents[GIT_MAX_PARENTS]; /* indexes of earlier commits */
    size_t parent_count;
} git_commit;

typedef struct {
    git_commit *commits; /* parents before their children */
    size_t count;
} git_history;

typedef struct {
    char *path;
    bough_slice contents;
} git_file;

typedef struct {
    git_file *files; /* in memcmp order of paths; a submodule is left out */
    size_t count;
    size_t capacity;
} git_files;

/* One repository for the life of the process. */
void git_open(const char *repository);

/* A revision and its ancestors, or only those along first parents. The caller frees `commits`. */
git_history git_read_history(const char *revision, bool first_parents);

/* The size of a pack of the same commits, without compression and with all deltas made anew. */
uint64_t git_pack_bytes(const char *revision, bool first_parents);

const char *git_message(const git_commit *commit);
git_files git_read_files(const git_commit *commit);
const git_file *git_find_file(const git_files *files, bough_slice path); /* or NULL */
void git_free_files(git_files *files);

#endif
