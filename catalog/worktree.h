/* A worktree is a bucket directory that a transaction has open: a branch's working state, a commit
 * being read, or a scratch tree that no row names.
 *
 * A put changes only the root in its `struct bucket`, which is then dirty. Storing the worktree
 * writes each dirty bucket's root into the directory, and the directory's root into the branch's
 * row. Until then those rows are stale and may name pages that are gone, so any code that reads or
 * walks them must store first.
 *
 * A branch is open in at most one worktree, and changes only through it. */
#ifndef CATALOG_WORKTREE_H
#define CATALOG_WORKTREE_H

#include "catalog/names.h"

struct worktree {
    struct catalog *catalog;
    struct worktree *next;
    struct bucket *dirty; /* buckets with changes that the directory lacks */
    uint64_t generation;  /* a bucket loaded at another generation must be looked up again */
    bool unsaved;         /* `branch` has changes that its row lacks */
    struct branch branch; /* with an id of 0, only its directory, base and head count */
};

/* A bucket's row in a directory. */
struct bucket_info {
    struct tree tree; /* the base is the directory's */
    uint64_t named;   /* the epoch at which it got its name */
};

/* A name in a worktree, and what it was last seen to stand for. */
struct bucket {
    struct worktree *worktree;
    bough_slice name;
    struct bucket_info info;
    uint64_t generation;
    uint64_t changes; /* grows when a cursor in it must find its place again */
    bool exists;
    bool dirty;
    struct bucket *next_dirty;
};

bool bucket_info_decode(struct cell cell, struct bucket_info *info);

/* BOUGH_NOT_FOUND, undescribed. */
int directory_get(struct view *view, struct ref directory, bough_slice name,
                  struct bucket_info *info);

/* The caller has set `worktree->branch`. */
void worktree_open(struct worktree *worktree, struct catalog *catalog);
void worktree_close(struct worktree *worktree);

/* Writes a bucket's row. An `info` of NULL deletes it. */
int worktree_set_bucket(struct worktree *worktree, bough_slice name,
                        const struct bucket_info *info);

int worktree_store(struct worktree *worktree);

/* Drops what was not stored, and has every bucket look itself up again. */
void worktree_forget(struct worktree *worktree);

/* The worktree in which a branch is open, or NULL. */
struct worktree *catalog_worktree(const struct catalog *catalog, uint64_t branch_id);

/* Stores every open worktree. */
int catalog_store(struct catalog *catalog);

/* Writes every memory page to the file. References that were copied out of the catalog or of a
 * worktree are stale afterwards, unless a savepoint since then keeps their pages. */
int catalog_flush(struct catalog *catalog);

static inline int catalog_flush_if_needed(struct catalog *catalog)
{
    return edit_needs_flush(&catalog->editor->edit) ? catalog_flush(catalog) : BOUGH_OK;
}

/* A point in an edit to go back to. It restores only its own worktree. So others that are open when
 * it is set must not change, and any that are opened later must be closed before it is undone. */
struct savepoint {
    struct worktree *worktree;
    struct scope *scope;
    struct roots roots;
    struct branch branch;
};

int savepoint_set(struct savepoint *savepoint, struct worktree *worktree);

/* Undoes the work since the savepoint, which stays set. */
void savepoint_rewind(const struct savepoint *savepoint);

/* Undo or keep the work since the savepoint. Both end it, and all later ones. */
void savepoint_undo(const struct savepoint *savepoint);
int savepoint_keep(const struct savepoint *savepoint);

/* Keeps the work if `rc` is BOUGH_OK. Undoes it otherwise, or if keeping it fails. */
int savepoint_end(const struct savepoint *savepoint, int rc);

#endif
