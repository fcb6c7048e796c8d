#include "recovery/salvage/log_redo.h"

#include <stdio.h>

#include "catalog/bucket.h"
#include "catalog/history/branch.h"
#include "pager/base/assert.h"
#include "pager/base/crc32c.h"
#include "pager/base/error.h"
#include "recovery/salvage/new_catalog.h"
#include "recovery/store/redo.h"

/* Whether an operation failed for what the new store has or lacks. That is reported as a loss, and
 * the salvage goes on. */
static bool is_refusal(int rc)
{
    return rc == BOUGH_NOT_FOUND || rc == BOUGH_EXISTS || rc == BOUGH_INVALID || rc == BOUGH_PRUNED;
}

static bool removes(enum op_kind kind)
{
    return kind == OP_DELETE || kind == OP_BUCKET_DROP || kind == OP_BRANCH_DELETE ||
           kind == OP_TAG_DELETE;
}

/* Fails if the operation names a commit that is lost, or whose id may now be another's. */
static int check_commit(struct salvage *salvage, const struct op *op)
{
    struct commit commit;
    const uint64_t id = op->numbers[0];
    const bool names_one =
        op->kind == OP_TAG_CREATE || (op->kind == OP_BRANCH_CREATE && op->second.size == 0);
    if (!names_one || id == 0)
        return BOUGH_OK;
    if (salvage->damaged.inferred && id > salvage->last_sure_commit)
        return error_set(BOUGH_NOT_FOUND, "only a superblock could tell which is commit %" PRIu64,
                         id);
    return commit_find(&salvage->catalog, id, &commit);
}

static int redo_with_unique_uid(struct bucket *bucket, struct name *name, const struct op *op)
{
    uint8_t uid[BOUGH_UID_SIZE];
    struct op unique = *op;
    unique.first.data = memcpy(uid, op->first.data, sizeof uid);
    const int rc = new_catalog_make_uid_unique(bucket->worktree->catalog, uid);
    return rc ? rc : redo_operation(bucket, name, &unique);
}

/* The bucket that an operation needs may have been lost, but what it puts is current all the same,
 * so the bucket is created first. */
static int redo_or_report(struct salvage *salvage, struct bucket *bucket, struct name *name,
                          const struct op *op)
{
    int rc = op_is_in_bucket(op->kind)
                 ? redo_operation(bucket, name, &(struct op){.kind = OP_BUCKET_CREATE})
                 : check_commit(salvage, op);
    if (rc == BOUGH_OK)
        rc = op->kind == OP_COMMIT ? redo_with_unique_uid(bucket, name, op)
                                   : redo_operation(bucket, name, op);
    if (rc == BOUGH_NOT_FOUND && removes(op->kind))
        return BOUGH_OK;
    if (!is_refusal(rc))
        return rc;
    return report_loss(salvage, (struct affected){.branch = &bucket->worktree->branch.name},
                       "an operation in the log cannot be redone: %s", error_message());
}

/* A name that must be cut short ends in a checksum, so that it stays apart from others. */
static bough_slice lost_found_name(struct name *name, bough_slice branch, bough_slice bucket)
{
    enum { ENDING_BYTES = sizeof "#12345678" };
    if (snprintf(name->text, sizeof name->text, LOST_AND_FOUND "log/%.*s/%.*s", (int)branch.size,
                 (const char *)branch.data, (int)bucket.size,
                 (const char *)bucket.data) > BOUGH_MAX_NAME)
        (void)snprintf(name->text + sizeof name->text - ENDING_BYTES, ENDING_BYTES, "#%08" PRIx32,
                       crc32c(crc32c(0, branch.data, branch.size), bucket.data, bucket.size));
    return slice_of(name->text);
}

/* For an operation after the gap: keeps the value of a put in lost+found/log/BRANCH/BUCKET. */
static int keep_put(struct bucket *bucket, struct name *name, bough_slice branch,
                    const struct op *op)
{
    if (op->kind == OP_BUCKET) {
        const int rc = worktree_store(bucket->worktree);
        bucket_init(bucket, bucket->worktree, lost_found_name(name, branch, op->first));
        return rc;
    }
    if (op->kind != OP_PUT || bucket->name.size == 0)
        return BOUGH_OK;
    const int rc = bucket_create(bucket);
    return rc ? rc : bucket_put(bucket, op->first, op->second);
}

/* Creates the branch, empty, if it was lost. */
static int open_branch(struct catalog *catalog, bough_slice name, struct branch *branch)
{
    int rc = branch_load(catalog, name, branch);
    if (rc != BOUGH_NOT_FOUND)
        return rc;
    rc = branch_create(catalog, name, &(struct branch){0}, catalog->roots.created);
    return rc ? rc : branch_load(catalog, name, branch);
}

static int use_operations(struct salvage *salvage, struct worktree *worktree,
                          struct record_reader *reader, bool in_order)
{
    struct bucket bucket;
    struct name name;
    struct op op;
    int rc = BOUGH_OK;
    bucket_init(&bucket, worktree, (bough_slice){0});
    while (rc == BOUGH_OK && record_next(reader, &op) == BOUGH_OK)
        rc = in_order ? redo_or_report(salvage, &bucket, &name, &op)
                      : keep_put(&bucket, &name, reader->branch, &op);
    if (rc == BOUGH_OK)
        rc = worktree_store(worktree);
    worktree_forget(worktree);
    return rc;
}

static int use_record(struct salvage *salvage, bough_slice bytes, bool in_order)
{
    struct catalog *catalog = &salvage->catalog;
    struct record_reader reader;
    struct worktree worktree;
    int rc = record_read(&reader, bytes) ? BOUGH_INVALID : BOUGH_OK;
    if (rc == BOUGH_OK)
        rc = in_order ? open_branch(catalog, reader.branch, &worktree.branch)
                      : branch_load_main(catalog, &worktree.branch);
    if (rc == BOUGH_OK) {
        worktree_open(&worktree, catalog);
        rc = use_operations(salvage, &worktree, &reader, in_order);
        worktree_close(&worktree);
    }
    if (is_refusal(rc) || (rc == BOUGH_OK && reader.input.failed))
        return report_loss(salvage, (struct affected){0}, "a transaction in the log is lost: %s",
                           error_message());
    return rc;
}

int log_redo(struct salvage *salvage, const struct scanned_log *scanned)
{
    ASSERT(scanned->has_gap ? scanned->unbroken <= scanned->count
                            : scanned->unbroken == scanned->count);
    int rc = BOUGH_OK;
    salvage->last_sure_commit = salvage->catalog.roots.last_commit + 1;
    if (scanned->has_gap)
        rc = report_loss_at(salvage, scanned->gap_page, (struct affected){0}, (struct key_range){0},
                            "the log breaks off after %" PRIu64
                            " of its transactions: the store is as "
                            "they left it, and the values that %" PRIu64
                            " later ones put are under " LOST_AND_FOUND "log/",
                            scanned->unbroken, scanned->count - scanned->unbroken);
    for (uint64_t number = 1; number <= scanned->count && rc == BOUGH_OK; number++) {
        bough_slice bytes;
        rc = notes_get_bytes(&salvage->notes, note_of(NOTE_RECORD, number), &bytes);
        if (rc == BOUGH_OK)
            rc = use_record(salvage, bytes, number <= scanned->unbroken);
        if (rc == BOUGH_OK)
            rc = copy_count_page(&salvage->progress);
    }
    return rc;
}
