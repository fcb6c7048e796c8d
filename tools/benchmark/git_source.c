#include "git_source.h"

#include "failure.h"

#include <fcntl.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MAX_ARGUMENTS = 16, MAX_LINE = (GIT_MAX_PARENTS + 1) * (GIT_MAX_ID_DIGITS + 1) + 1 };

/* ---- Running git ----------------------------------------------------------------------------- */

typedef struct {
    pid_t pid;
    FILE *output;
} git_process;

static const char *repository_path;
static git_process batch; /* git cat-file --batch */
static FILE *batch_input;

static void open_pipe(int ends[2])
{
    must_succeed(pipe(ends) == 0 && fcntl(ends[0], F_SETFD, FD_CLOEXEC) == 0 &&
                     fcntl(ends[1], F_SETFD, FD_CLOEXEC) == 0,
                 "pipe");
}

/* The arguments end with NULL. */
static git_process start_git(const char *const *arguments, int input)
{
    int ends[2];
    open_pipe(ends);
    const git_process process = {fork(), fdopen(ends[0], "r")};
    must_succeed(process.pid >= 0 && process.output, "starting git");
    if (process.pid == 0) {
        char *all[MAX_ARGUMENTS] = {strdup("git"), strdup("-C"), strdup(repository_path)};
        for (size_t i = 0; arguments[i]; i++)
            all[3 + i] = strdup(arguments[i]);
        if (dup2(input, STDIN_FILENO) >= 0 && dup2(ends[1], STDOUT_FILENO) >= 0)
            execvp("git", all);
        must_succeed(false, "running git");
    }
    close(ends[1]);
    return process;
}

static void finish_git(git_process process)
{
    int status = 0;
    must_succeed(fclose(process.output) == 0 && waitpid(process.pid, &status, 0) == process.pid,
                 "waiting for git");
    if (!WIFEXITED(status) || WEXITSTATUS(status) != 0)
        fail("git failed in %s", repository_path);
}

void git_open(const char *repository)
{
    int ends[2];
    repository_path = repository;
    finish_git(
        start_git((const char *[]){"rev-list", "--max-count=0", "--all", NULL}, STDIN_FILENO));
    open_pipe(ends);
    batch = start_git((const char *[]){"cat-file", "--batch", NULL}, ends[0]);
    close(ends[0]);
    batch_input = fdopen(ends[1], "w");
    must_succeed(batch_input != NULL, "starting git");
}

static git_process start_rev_list(const char *what, const char *revision, bool first_parents)
{
    return start_git((const char *[]){"rev-list", what,
                                      first_parents ? "--first-parent" : "--date-order",
                                      "--end-of-options", revision, "--", NULL},
                     STDIN_FILENO);
}

uint64_t git_pack_bytes(const char *revision, bool first_parents)
{
    const git_process objects = start_rev_list("--objects", revision, first_parents);
    const git_process pack = start_git((const char *[]){"-c", "core.compression=0", "pack-objects",
                                                        "--quiet", "--stdout", "--no-reuse-object",
                                                        "--delta-base-offset", "--threads=1", NULL},
                                       fileno(objects.output));
    char buffer[BUFSIZ];
    uint64_t bytes = 0;
    while (!feof(pack.output) && !ferror(pack.output))
        bytes += fread(buffer, 1, sizeof buffer, pack.output);
    finish_git(pack);
    finish_git(objects);
    return bytes;
}

/* ---- History --------------------------------------------------------------------------------- */

/* Makes room for one more item. */
static void *grow(void *items, size_t count, size_t *capacity, size_t item_size)
{
    if (count < *capacity)
        return items;
    *capacity = 2 * count + 64;
    void *grown = must_allocate(*capacity, item_size);
    if (count > 0)
        memcpy(grown, items, count * item_size);
    free(items);
    return grown;
}

static size_t index_of(const git_history *history, const char *id)
{
    for (size_t i = history->count; i-- > 0;)
        if (strcmp(history->commits[i].id, id) == 0)
            return i;
    fail("commit %s is missing", id);
}

/* The line has the commit's id, and then its parents'. */
static void add_commit(git_history *history, char *line, size_t max_parents)
{
    git_commit *commit = &history->commits[history->count];
    char *rest;
    must_format(commit->id, sizeof commit->id, "%s", strtok_r(line, " \n", &rest));
    for (const char *id; commit->parent_count < max_parents && (id = strtok_r(NULL, " \n", &rest));)
        commit->parents[commit->parent_count++] = index_of(history, id);
    history->count++;
}

git_history git_read_history(const char *revision, bool first_parents)
{
    const git_process list = start_rev_list("--parents", revision, first_parents);
    char **lines = NULL;
    size_t count = 0;
    size_t capacity = 0;
    for (char line[MAX_LINE]; fgets(line, sizeof line, list.output); count++) {
        lines = (char **)grow((void *)lines, count, &capacity, sizeof *lines);
        lines[count] = strdup(line);
        must_succeed(lines[count] != NULL, "reading the history");
    }
    finish_git(list);
    if (count == 0)
        fail("%s has no commits", revision);
    git_history history = {must_allocate(count, sizeof *history.commits), 0};
    while (count-- > 0) {
        add_commit(&history, lines[count], first_parents ? 1 : GIT_MAX_PARENTS);
        free(lines[count]);
    }
    free((void *)lines);
    return history;
}

/* ---- Objects --------------------------------------------------------------------------------- */

typedef struct {
    char id[GIT_MAX_ID_DIGITS + 1];
    char *bytes; /* with a NUL after them */
    size_t size;
} git_object;

static int compare_objects(const void *a, const void *b)
{
    return strcmp(((const git_object *)a)->id, ((const git_object *)b)->id);
}

/* The answer is a line "ID TYPE SIZE", the bytes, and a newline. */
static void ask_git(git_object *object)
{
    char line[MAX_LINE];
    char *end;
    if (fprintf(batch_input, "%s\n", object->id) < 0 || fflush(batch_input) != 0 ||
        !fgets(line, sizeof line, batch.output) || !strchr(line, ' '))
        fail("git gave no answer for %s", object->id);
    object->size = strtoul(strrchr(line, ' '), &end, 10);
    object->bytes = must_allocate(object->size + 1, 1);
    if (*end != '\n' || fread(object->bytes, 1, object->size + 1, batch.output) != object->size + 1)
        fail("object %s is missing", object->id);
    object->bytes[object->size] = '\0';
}

static const git_object *read_object(const char *id, size_t digits)
{
    static void *known;
    git_object wanted = {{0}, NULL, 0};
    memcpy(wanted.id, id, digits);
    git_object *const *found = (git_object *const *)tfind(&wanted, &known, compare_objects);
    if (found)
        return *found;
    git_object *object = must_allocate(1, sizeof *object);
    *object = wanted;
    ask_git(object);
    must_succeed(tsearch(object, &known, compare_objects) != NULL, "keeping an object");
    return object;
}

const char *git_message(const git_commit *commit)
{
    const char *blank_line = strstr(read_object(commit->id, strlen(commit->id))->bytes, "\n\n");
    return blank_line ? blank_line + 2 : "";
}

/* A tree's entry is an octal mode, a space, a name, a NUL, and an id in binary. */
// NOLINTNEXTLINE(misc-no-recursion): as deep as the folders, which BOUGH_MAX_KEY bounds
static void add_tree(git_files *files, const git_object *tree, const char *prefix)
{
    enum { MODE_TREE = 040000, MODE_SUBMODULE = 0160000 };
    const size_t digits = strlen(tree->id);
    for (char *at = tree->bytes; at < tree->bytes + tree->size; at += digits / 2) {
        char path[BOUGH_MAX_KEY + 1];
        char id[GIT_MAX_ID_DIGITS];
        const unsigned long mode = strtoul(at, &at, 8);
        must_format(path, sizeof path, "%s%s%s", prefix, at + 1, mode == MODE_TREE ? "/" : "");
        at += strlen(at) + 1;
        for (size_t i = 0; i < digits; i++)
            id[i] = "0123456789abcdef"[(unsigned char)at[i / 2] >> (i % 2 ? 0 : 4) & 0xf];
        if (mode == MODE_SUBMODULE)
            continue;
        const git_object *object = read_object(id, digits);
        if (mode == MODE_TREE) {
            add_tree(files, object, path);
            continue;
        }
        files->files = grow(files->files, files->count, &files->capacity, sizeof *files->files);
        files->files[files->count] = (git_file){strdup(path), {object->bytes, object->size}};
        must_succeed(files->files[files->count++].path != NULL, "listing files");
    }
}

/* Git orders a folder as if its name ended in a slash, so the paths come out in order. */
git_files git_read_files(const git_commit *commit)
{
    const size_t digits = strlen(commit->id);
    git_files files = {NULL, 0, 0};
    add_tree(&files, read_object(read_object(commit->id, digits)->bytes + strlen("tree "), digits),
             "");
    return files;
}

static int compare_with_file(const void *path, const void *file)
{
    return strcmp(path, ((const git_file *)file)->path);
}

const git_file *git_find_file(const git_files *files, bough_slice path)
{
    char text[BOUGH_MAX_KEY + 1];
    must_format(text, sizeof text, "%.*s", (int)path.size, (const char *)path.data);
    return files->count == 0
               ? NULL
               : bsearch(text, files->files, files->count, sizeof *files->files, compare_with_file);
}

void git_free_files(git_files *files)
{
    for (size_t i = 0; i < files->count; i++)
        free(files->files[i].path);
    free(files->files);
}
