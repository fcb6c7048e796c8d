#include "recovery/backup/revision_copy.h"

#include "btree/value.h"
#include "catalog/bucket.h"
#include "catalog/history/changes.h"
#include "catalog/history/snapshot.h"

/* Any further bucket that one commit renamed is copied whole, which only costs room. */
enum { MAX_REMOVED = 256 };

/* A bucket that has lost its name, and may have got another. */
struct removed_bucket {
    struct name name;
    uint32_t id;
};

struct revision_copier {
    struct worktree *worktree;
    struct catalog *source;
    struct revision before;
    struct revision after;
    struct copy_progress *progress;
    struct changes *changes;
    struct changes *of_bucket; /* the keys of one that has a new id */
    struct buffer removed;
    size_t bytes; /* copied, and not yet counted as a page */
    struct name name;
    struct bucket bucket;
};

/* A value in the source, which the new store's cache cannot read by itself. */
struct source_value {
    struct revision_copier *copier;
    struct cell cell;
};

static int count_bytes(struct revision_copier *copier, size_t bytes)
{
    int rc = BOUGH_OK;
    for (copier->bytes += bytes; copier->bytes >= PAGE_BYTES && rc == BOUGH_OK;
         copier->bytes -= PAGE_BYTES)
        rc = copy_count_page(copier->progress);
    return rc;
}

static int read_source(void *context, uint64_t offset, uint8_t *bytes, size_t size)
{
    const struct source_value *value = context;
    size_t done;
    const int rc =
        value_read(&value->copier->source->pager->cache, value->cell, offset, bytes, size, &done);
    return rc ? rc : count_bytes(value->copier, size);
}

static int copy_key(struct revision_copier *copier, const struct changes *changes)
{
    const struct cell *cell = changes->new_cell;
    const bool is_inline = cell && cell->kind == CELL_INLINE;
    const int rc = count_bytes(copier, changes->key.size + (is_inline ? cell->size : 0));
    if (rc || !cell || is_inline)
        return rc ? rc : bucket_copy(&copier->bucket, changes->key, cell);
    if (cell->kind == CELL_NESTED)
        return catalog_damaged("a key's value is a tree");
    struct source_value value = {copier, *cell};
    const struct computed_value computed = {value_size(*cell), read_source, &value};
    const struct cell readable = value_computed(&computed);
    return bucket_copy(&copier->bucket, changes->key, &readable);
}

static bool has_new_id(const struct changes *changes)
{
    return changes->old_bucket.tree.id != changes->new_bucket.tree.id;
}

static int note_removed(struct revision_copier *copier)
{
    struct changes *changes = copier->changes;
    int rc = changes_start(changes, copier->before, copier->after);
    while (rc == BOUGH_OK && copier->removed.size < MAX_REMOVED * sizeof(struct removed_bucket) &&
           (rc = changes_next(changes)) == BOUGH_OK) {
        const struct removed_bucket removed = {changes->bucket, changes->old_bucket.tree.id};
        if (has_new_id(changes) && changes->old_bucket.tree.count > 0)
            rc = buffer_append(&copier->removed, &removed, sizeof removed);
        changes_skip_bucket(changes);
    }
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* The old name of the bucket with this id, or else an empty one. No two buckets get the same, since
 * both would free its pages. */
static struct name take_removed(struct buffer *removed, uint32_t id)
{
    for (size_t at = 0; at < removed->size; at += sizeof(struct removed_bucket)) {
        struct removed_bucket bucket;
        memcpy(&bucket, removed->data + at, sizeof bucket);
        if (bucket.id != id)
            continue;
        removed->size -= sizeof bucket;
        memmove(removed->data + at, removed->data + removed->size, sizeof bucket);
        return bucket.name;
    }
    return (struct name){0};
}

static int find_in_base(const struct worktree *worktree, bough_slice name, struct bucket_info *info)
{
    struct snapshot base;
    int rc = snapshot_load(worktree->catalog, worktree->branch.base, &base);
    if (rc == BOUGH_OK)
        rc = directory_get(&worktree->catalog->view, base.directory, name, info);
    return rc == BOUGH_NOT_FOUND ? catalog_damaged("two versions disagree on a bucket") : rc;
}

static int add_bucket(struct revision_copier *copier, uint32_t id)
{
    struct worktree *worktree = copier->worktree;
    struct changes *keys = copier->of_bucket;
    const struct name old_name = take_removed(&copier->removed, id);
    struct bucket_info info = {.tree = {.id = id}};
    int rc = old_name.size > 0 ? find_in_base(worktree, name_slice(&old_name), &info) : BOUGH_OK;
    info.named = worktree->catalog->editor->edit.epoch;
    if (rc == BOUGH_OK)
        rc = worktree_set_bucket(worktree, copier->bucket.name, &info);
    if (rc == BOUGH_OK)
        rc = changes_start_buckets(keys, copier->before, name_slice(&old_name), copier->after,
                                   copier->bucket.name);
    while (rc == BOUGH_OK && (rc = changes_next(keys)) == BOUGH_OK)
        rc = changes_on_key(keys) ? copy_key(copier, keys) : BOUGH_OK;
    return rc == BOUGH_NOT_FOUND ? catalog_flush_if_needed(worktree->catalog) : rc;
}

static int enter_bucket(struct revision_copier *copier)
{
    struct changes *changes = copier->changes;
    int rc = worktree_store(copier->worktree);
    worktree_forget(copier->worktree);
    copier->name = changes->bucket;
    bucket_init(&copier->bucket, copier->worktree, name_slice(&copier->name));
    if (rc || !has_new_id(changes))
        return rc;
    changes_skip_bucket(changes);
    if (changes->kind != BOUGH_BUCKET_ADDED)
        rc = bucket_drop(copier->worktree, copier->bucket.name);
    return rc || changes->kind == BOUGH_BUCKET_REMOVED
               ? rc
               : add_bucket(copier, changes->new_bucket.tree.id);
}

static int copy_changes(struct revision_copier *copier)
{
    struct changes *changes = copier->changes;
    int rc = changes_start(changes, copier->before, copier->after);
    while (rc == BOUGH_OK && (rc = changes_next(changes)) == BOUGH_OK)
        rc = changes_on_key(changes) ? copy_key(copier, changes) : enter_bucket(copier);
    return rc == BOUGH_NOT_FOUND ? worktree_store(copier->worktree) : rc;
}

int revision_copy(struct worktree *worktree, struct catalog *source, struct revision before,
                  struct revision after, struct copy_progress *progress)
{
    struct revision_copier copier = {worktree, source, before, after, .progress = progress};
    copier.removed.allocator = catalog_allocator(source);
    int rc = changes_open(source, NULL, &copier.changes);
    if (rc == BOUGH_OK)
        rc = changes_open(source, NULL, &copier.of_bucket);
    if (rc == BOUGH_OK)
        rc = note_removed(&copier);
    if (rc == BOUGH_OK)
        rc = copy_changes(&copier);
    worktree_forget(worktree);
    buffer_free(&copier.removed);
    changes_close(copier.of_bucket);
    changes_close(copier.changes);
    return rc;
}
