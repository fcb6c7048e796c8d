#include "catalog/history/checkout.h"

#include "catalog/bucket.h"
#include "catalog/history/changes.h"
#include "catalog/history/commit.h"
#include "catalog/history/revision_cursor.h"
#include "catalog/history/snapshot.h"

struct checkout {
    struct worktree *worktree;
    struct revision revision;
    struct changes *changes; /* from the anchor to the revision */
    struct name name;
    struct bucket bucket;
};

static int copy_keys(struct checkout *checkout, struct revision_reader *reader)
{
    struct revision_cursor *cursor;
    int rc = revision_cursor_open(reader, checkout->bucket.name,
                                  checkout->changes->new_bucket.tree.root, &cursor);
    if (rc == BOUGH_OK)
        rc = revision_cursor_seek(cursor, NULL, FORWARD, true);
    while (rc == BOUGH_OK) {
        rc = bucket_copy(&checkout->bucket, cursor->key, &cursor->cell);
        if (rc == BOUGH_OK)
            rc = revision_cursor_step(cursor);
    }
    revision_cursor_close(cursor);
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* A tree's nodes carry its bucket's id, so a bucket of another id shares none with the anchor's. */
static int build_bucket(struct checkout *checkout)
{
    struct worktree *worktree = checkout->worktree;
    const struct bucket_info empty = {.tree = {.id = checkout->changes->new_bucket.tree.id},
                                      .named = worktree->catalog->editor->edit.epoch};
    struct revision_reader reader;
    int rc = revision_open(&reader, worktree->catalog, checkout->revision);
    if (rc == BOUGH_OK)
        rc = worktree_set_bucket(worktree, checkout->bucket.name, &empty);
    if (rc == BOUGH_OK)
        rc = catalog_flush_if_needed(worktree->catalog);
    if (rc == BOUGH_OK)
        rc = copy_keys(checkout, &reader);
    revision_close(&reader);
    return rc;
}

static int enter_bucket(struct checkout *checkout)
{
    struct changes *changes = checkout->changes;
    int rc = worktree_store(checkout->worktree);
    worktree_forget(checkout->worktree);
    checkout->name = changes->bucket;
    bucket_init(&checkout->bucket, checkout->worktree, name_slice(&checkout->name));
    if (rc || changes->old_bucket.tree.id == changes->new_bucket.tree.id)
        return rc;
    changes_skip_bucket(changes);
    if (changes->kind != BOUGH_BUCKET_ADDED)
        rc = bucket_drop(checkout->worktree, checkout->bucket.name);
    return rc || changes->kind == BOUGH_BUCKET_REMOVED ? rc : build_bucket(checkout);
}

static int apply_changes(struct checkout *checkout)
{
    struct changes *changes = checkout->changes;
    int rc;
    while ((rc = changes_next(changes)) == BOUGH_OK) {
        rc = changes_on_key(changes)
                 ? bucket_copy(&checkout->bucket, changes->key, changes->new_cell)
                 : enter_bucket(checkout);
        if (rc)
            return rc;
    }
    return rc == BOUGH_NOT_FOUND ? worktree_store(checkout->worktree) : rc;
}

/* The savepoint keeps the anchor's pages as they are through any flush. */
static int apply_overlay(struct worktree *worktree, struct revision anchor,
                         struct revision revision)
{
    struct checkout checkout = {.worktree = worktree, .revision = revision};
    struct savepoint savepoint;
    int rc = savepoint_set(&savepoint, worktree);
    if (rc == BOUGH_OK)
        rc = changes_open(worktree->catalog, NULL, &checkout.changes);
    if (rc == BOUGH_OK)
        rc = changes_start(checkout.changes, anchor, revision);
    if (rc == BOUGH_OK)
        rc = apply_changes(&checkout);
    worktree_forget(worktree);
    changes_close(checkout.changes);
    return rc ? rc : savepoint_keep(&savepoint);
}

int revision_check_out(struct worktree *worktree, uint64_t commit)
{
    struct catalog *catalog = worktree->catalog;
    struct revision revision;
    uint64_t epoch;
    int rc = revision_of_commit(catalog, commit, &revision);
    if (rc)
        return rc;
    struct revision anchor = revision;
    while (rc == BOUGH_OK && anchor.packed)
        rc = revision_to_anchor(catalog, &anchor, NULL);
    if (rc == BOUGH_OK)
        rc = commit_snapshot(catalog, anchor.commit, &epoch);
    if (rc == BOUGH_OK)
        rc = snapshot_check_out(worktree, epoch);
    return rc || !revision.packed ? rc : apply_overlay(worktree, anchor, revision);
}
