#include "catalog/history/commit_undo.h"

#include "btree/value.h"
#include "catalog/history/changes.h"
#include "catalog/history/snapshot.h"
#include "catalog/packed/undo_writer.h"

enum {
    /* A whole commit comes to cost as much as all the data that later commits replace. So an undo
     * may take this much even where it frees fewer pages at once. */
    UNDO_ALLOWANCE = 1 << 20,
    MAX_HEIRS_COUNTED = 256,
    MIN_ALLOWANCE = UNDO_ALLOWANCE / MAX_HEIRS_COUNTED,
    MIN_ENTRY_BYTES = 16
};

/* Half the bytes of the old side's own pages that the change replaces, each leaf counted once. */
static uint64_t pages_replaced(const struct changes *changes, uint64_t base, struct ref *last_leaf)
{
    const struct ref leaf = changes_old_leaf(changes);
    const bool counted = ref_equal(leaf, *last_leaf);
    const bool overflows = changes->old_cell && changes->old_cell->kind == CELL_OVERFLOW;
    *last_leaf = leaf;
    if (ref_birth(leaf) <= base)
        return 0;
    return ((counted ? 0 : PAGE_BYTES) + (overflows ? value_size(*changes->old_cell) : 0)) / 2;
}

/* About the least that the key's entry can take. A long value may become a short delta. */
static uint64_t least_entry_bytes(const struct changes *changes)
{
    const uint64_t size = changes->old_cell ? value_size(*changes->old_cell) : 0;
    const bool may_shrink = changes->new_cell && size >= MIN_DELTA_VALUE;
    return MIN_ENTRY_BYTES + (may_shrink ? 0 : size);
}

/* Goes through the changes without writing, to spare the writes of an undo that is plainly too
 * large: BOUGH_TOO_BIG, undescribed. Pages born after `base`, which packing frees, raise the
 * allowance. */
static int weigh_changes(struct changes *changes, uint64_t base, uint64_t *allowance)
{
    struct ref last_leaf = {0};
    uint64_t bytes = 0;
    int rc;
    while ((rc = changes_next(changes)) == BOUGH_OK) {
        const uint64_t before = changes->old_bucket.tree.count;
        const uint64_t after = changes->new_bucket.tree.count;
        uint64_t certain = 0; /* a bulk load or a drop is known without going through its keys */
        if (changes_on_key(changes)) {
            *allowance += pages_replaced(changes, base, &last_leaf);
            bytes += least_entry_bytes(changes);
        } else {
            certain = changes->kind == BOUGH_BUCKET_REMOVED ? before : after - min64(after, before);
        }
        if (bytes > *allowance || certain > *allowance / MIN_ENTRY_BYTES)
            return BOUGH_TOO_BIG;
    }
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

static int add_bucket(struct undo_writer *writer, const struct changes *changes)
{
    const struct tree *before = &changes->old_bucket.tree;
    const struct tree *after = &changes->new_bucket.tree;
    if (before->id == after->id && before->count == after->count)
        return BOUGH_OK;
    return undo_add_bucket(writer, name_slice(&changes->bucket),
                           changes->kind == BOUGH_BUCKET_ADDED ? NULL : &changes->old_bucket);
}

static int add_changes(struct undo_writer *writer, struct changes *changes)
{
    int rc;
    while ((rc = changes_next(changes)) == BOUGH_OK) {
        rc = changes_on_key(changes)
                 ? undo_add_key(writer, name_slice(&changes->bucket), changes->key,
                                changes->old_cell, changes->new_cell)
                 : add_bucket(writer, changes);
        if (rc)
            return rc;
    }
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* Packing a side of a fork frees the fork's own pages only with the last side, and each side's undo
 * may repeat what all the others changed. So the sides share one allowance. */
static int share_allowance(struct catalog *catalog, uint64_t base, uint64_t *allowance)
{
    unsigned heirs = 0;
    int rc = BOUGH_OK;
    for (uint64_t heir = 0; rc == BOUGH_OK && heirs < MAX_HEIRS_COUNTED &&
                            (rc = history_seek(catalog, TABLE_HEIRS, base, &heir)) == BOUGH_OK;
         heir++)
        heirs++;
    *allowance = UNDO_ALLOWANCE / (heirs > 1 ? heirs - 1 : 1);
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* The two commits that an undo lies between, and the means to compare them. */
struct undo_job {
    const struct commit *parent;
    const struct commit *child;
    struct chain_info *chain;
    struct changes *changes;
};

/* The revisions are loaded anew for each pass, since an earlier one may have flushed their pages.
 */
static int start_pass(struct undo_job *job)
{
    struct revision parent;
    struct revision child;
    int rc = revision_of_loaded(job->changes->catalog, job->parent, &parent);
    if (rc == BOUGH_OK)
        rc = revision_of_loaded(job->changes->catalog, job->child, &child);
    return rc ? rc : changes_start(job->changes, parent, child);
}

static int write_within(struct undo_job *job, uint64_t allowance)
{
    const struct undo_id undo = {job->chain->id, job->child->id};
    struct undo_writer *writer;
    int rc = start_pass(job);
    if (rc == BOUGH_OK)
        rc = undo_writer_open(job->changes->catalog, undo, allowance, &writer);
    return rc ? rc
              : undo_writer_end(writer, &job->chain->unindexed, add_changes(writer, job->changes));
}

static int weigh_and_write(struct undo_job *job, bool extends)
{
    struct catalog *catalog = job->changes->catalog;
    uint64_t allowance = UNDO_ALLOWANCE;
    struct snapshot snapshot;
    int rc = snapshot_load(catalog, job->parent->snapshot, &snapshot);
    if (rc == BOUGH_OK && !extends)
        rc = share_allowance(catalog, snapshot.base, &allowance);
    if (rc == BOUGH_OK)
        rc = start_pass(job);
    if (rc == BOUGH_OK)
        rc = weigh_changes(job->changes, snapshot.base, &allowance);
    return rc ? rc : write_within(job, allowance);
}

/* Most undos are small, and are written without being weighed. */
int commit_write_undo(struct catalog *catalog, const struct commit *parent,
                      const struct commit *child, bool extends, struct chain_info *chain)
{
    struct undo_job job = {parent, child, chain, NULL};
    int rc = changes_open(catalog, NULL, &job.changes);
    if (rc == BOUGH_OK)
        rc = write_within(&job, MIN_ALLOWANCE);
    if (rc == BOUGH_TOO_BIG)
        rc = weigh_and_write(&job, extends);
    changes_close(job.changes);
    return rc;
}
