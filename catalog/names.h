/* The rows of branches and tags, in the names tree.
 *
 * While the names tree is empty, the store has one branch that is written nowhere: "main". */
#ifndef CATALOG_NAMES_H
#define CATALOG_NAMES_H

#include "catalog/catalog.h"

enum { FIRST_BRANCH = 1, BRANCH_AUTO_COMMIT = 1, BRANCH_MERGE_LINES = 2 };

struct name {
    size_t size;
    char text[BOUGH_MAX_NAME + 1];
};

/* What the user has chosen for a branch, as bough_branch_settings. */
struct branch_settings {
    uint64_t flags;
    uint64_t keep_commits;
    uint64_t keep_time;
};

struct branch {
    uint64_t id;
    struct ref directory; /* of its working state */
    uint64_t base;        /* the epoch of the snapshot that the working state grew from, or 0 */
    uint64_t head;
    uint64_t origin; /* the commit that it was created from, or 0 */
    int64_t created;
    struct branch_settings settings;
    uint64_t commits_until_pass; /* until retention next goes through the entire graph */
    struct name name;
};

/* Copies the text. False unless it is 1 to 255 bytes, none of them NUL. */
bool name_set(struct name *name, bough_slice text);

static inline bough_slice name_slice(const struct name *name)
{
    return (bough_slice){name->text, name->size};
}

/* BOUGH_INVALID unless a branch or tag may be called this. */
int name_check(bough_slice name);

/* BOUGH_EXISTS if it is taken. */
int name_check_new(struct catalog *catalog, bough_slice name);

/* What a name stands for: a branch, or else a tag's commit. BOUGH_NOT_FOUND. */
int name_look_up(struct catalog *catalog, bough_slice name, struct branch *branch,
                 uint64_t *tagged);

/* Calls back in order of names, with a branch or else with NULL and a tag's commit. */
typedef int (*name_fn)(void *context, const struct name *name, const struct branch *branch,
                       uint64_t tagged);
int names_visit(struct catalog *catalog, name_fn callback, void *context);

bool branch_decode(bough_slice name, struct cell cell, struct branch *branch);
bool tag_decode(struct cell cell, uint64_t *commit);

/* BOUGH_NOT_FOUND if there is no such branch. */
int branch_load(struct catalog *catalog, bough_slice name, struct branch *branch);
int branch_load_by_id(struct catalog *catalog, uint64_t id, struct branch *branch);
int branch_load_main(struct catalog *catalog, struct branch *branch);
int branch_is_main(struct catalog *catalog, const struct branch *branch, bool *is_main);

/* branch_save rewrites the row of a branch that branch_add has added under the same name. */
int branch_save(struct catalog *catalog, const struct branch *branch);
int branch_add(struct catalog *catalog, const struct branch *branch);
int branch_remove(struct catalog *catalog, const struct branch *branch);
int branch_make_main(struct catalog *catalog, const struct branch *branch);

int tag_save(struct catalog *catalog, bough_slice name, uint64_t commit);

#endif
