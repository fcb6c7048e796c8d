/* A worktree is a bucket directory that a transaction has open: a branch's working state, a commit
 * being read, or a scratch tree that no record names.
 *
 * Writes to a bucket reach its directory, and the directory its branch's record, only when the
 * worktree is stored. Until then those records are stale and may name pages that are gone, so all
 * that reads or walks them stores first. A branch is open in at most one worktree, and changes only
 * through it. */
#ifndef CATALOG_WORKTREE_H
#define CATALOG_WORKTREE_H

#include "catalog/names.h"

struct worktree {
    struct catalog *catalog;
    struct worktree *next;
    struct bucket *dirty; /* buckets that are ahead of the directory */
    uint64_t generation;  /* grows when the other buckets must look themselves up again */
    bool unsaved;         /* the branch is ahead of its record */
    struct branch branch; /* with an id of 0, only its directory, base and head count */
};

/* A bucket's record in a directory. */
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

/* NULL deletes the record. */
int worktree_set_bucket(struct worktree *worktree, bough_slice name,
                        const struct bucket_info *info);

int worktree_store(struct worktree *worktree);

/* Drops what was not stored, and has every bucket look itself up again. */
void worktree_forget(struct worktree *worktree);

/* The worktree in which a branch is open, or NULL. */
struct worktree *catalog_worktree(const struct catalog *catalog, uint64_t branch_id);

int catalog_store(struct catalog *catalog);

/* Writes every memory page to the file. References that were copied out of the catalog or of a
 * worktree are stale afterwards, unless a savepoint since then keeps their pages. */
int catalog_flush(struct catalog *catalog);

static inline int catalog_flush_if_needed(struct catalog *catalog)
{
    return edit_needs_flush(&catalog->editor->edit) ? catalog_flush(catalog) : BOUGH_OK;
}

/* A point to go back to. Worktrees that are opened after it must be closed before it is undone; any
 * but this one that are open at it must not change. */
struct savepoint {
    struct worktree *worktree;
    struct scope *scope;
    struct roots roots;
    struct branch branch;
};

int savepoint_set(struct savepoint *savepoint, struct worktree *worktree);

/* Undoes what followed it, and keeps it. */
void savepoint_rewind(const struct savepoint *savepoint);

/* Both end it, and all later ones. */
void savepoint_undo(const struct savepoint *savepoint);
int savepoint_keep(const struct savepoint *savepoint);

/* Keeps it if `rc` is BOUGH_OK, and undoes it otherwise or if that fails. */
int savepoint_end(const struct savepoint *savepoint, int rc);

#endif
