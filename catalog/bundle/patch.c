#include "catalog/bundle/patch.h"

#include "btree/value.h"
#include "catalog/bucket.h"

static int write_piece(void *context, const void *data, size_t size)
{
    struct bundle_writer *writer = context;
    bundle_write_bytes(writer, data, size);
    return writer->rc;
}

static int write_change(struct bundle_writer *writer, struct changes *changes, struct cache *cache)
{
    if (!changes_on_key(changes)) {
        const bool dropped = changes->kind == BOUGH_BUCKET_REMOVED;
        bundle_write_number(writer, dropped ? BUNDLE_DROP : BUNDLE_BUCKET);
        bundle_write_string(writer, name_slice(&changes->bucket));
        if (dropped)
            changes_skip_bucket(changes);
        return writer->rc;
    }
    const struct cell *cell = changes->new_cell;
    bundle_write_number(writer, cell ? BUNDLE_PUT : BUNDLE_DELETE);
    bundle_write_string(writer, changes->key);
    if (cell)
        bundle_write_number(writer, value_size(*cell));
    return writer->rc || !cell ? writer->rc : value_stream(cache, *cell, write_piece, writer);
}

int patch_write(struct bundle_writer *writer, struct changes *changes, struct cache *cache)
{
    int rc;
    while ((rc = changes_next(changes)) == BOUGH_OK) {
        rc = write_change(writer, changes, cache);
        if (rc)
            return rc;
    }
    if (rc != BOUGH_NOT_FOUND)
        return rc;
    bundle_write_number(writer, BUNDLE_CHANGES_END);
    return writer->rc;
}

/* A change, up to the bytes of its value. */
struct change {
    enum bundle_change kind;
    bool in_bucket;
    struct name bucket; /* as last named */
    bough_slice key;
    uint64_t value_size;
    uint8_t storage[BOUGH_MAX_KEY];
};

/* `change` is the one before, or zeros. */
static int read_change(struct bundle_reader *reader, struct change *change)
{
    change->kind = (enum bundle_change)bundle_read_number(reader, BUNDLE_DROP);
    change->value_size = 0;
    if (change->kind == BUNDLE_BUCKET || change->kind == BUNDLE_DROP) {
        change->in_bucket = change->kind == BUNDLE_BUCKET;
        if (!name_set(&change->bucket, bundle_read_string(reader, change->storage, BOUGH_MAX_NAME)))
            return bundle_refuse(reader, "a bucket's name is not valid");
    } else if (change->kind != BUNDLE_CHANGES_END) {
        if (!change->in_bucket)
            return bundle_refuse(reader, "a key is in no bucket");
        change->key = bundle_read_string(reader, change->storage, BOUGH_MAX_KEY);
        if (change->kind == BUNDLE_PUT)
            change->value_size = bundle_read_number(reader, UINT64_MAX);
    }
    return reader->rc;
}

int patch_skip(struct bundle_reader *reader)
{
    struct change change = {0};
    while (read_change(reader, &change) == BOUGH_OK && change.kind != BUNDLE_CHANGES_END)
        while (change.value_size > 0 && reader->rc == BOUGH_OK)
            change.value_size -= bundle_read_piece(reader, change.value_size).size;
    return reader->rc;
}

static int put_inline(struct bundle_reader *reader, struct bucket *bucket,
                      const struct change *change)
{
    uint8_t value[MAX_INLINE];
    const size_t size = (size_t)change->value_size;
    bundle_read_bytes(reader, value, size);
    const int rc = reader->rc ? reader->rc : bucket_load(bucket);
    return rc ? rc : bucket_put(bucket, change->key, (bough_slice){value, size});
}

static int put_overflow(struct bundle_reader *reader, struct bucket *bucket,
                        const struct change *change)
{
    struct catalog *catalog = bucket->worktree->catalog;
    struct overflow_writer writer = {.edit = &catalog->editor->edit,
                                     .to_file = change->value_size >=
                                                large_value_bytes(&catalog->pager->cache)};
    struct overflow overflow;
    int rc = BOUGH_OK;
    while (rc == BOUGH_OK && writer.size < change->value_size) {
        const bough_slice piece = bundle_read_piece(reader, change->value_size - writer.size);
        rc = reader->rc ? reader->rc : overflow_writer_add(&writer, piece);
    }
    if (rc == BOUGH_OK)
        rc = overflow_writer_end(&writer, &overflow);
    if (rc == BOUGH_OK)
        rc = bucket_load(bucket);
    return rc ? rc : bucket_put_overflow(bucket, change->key, &overflow);
}

static int remove_something(struct bundle_reader *reader, struct bucket *bucket,
                            const struct change *change)
{
    int rc = bucket_load(bucket);
    if (rc == BOUGH_OK)
        rc = change->kind == BUNDLE_DROP ? bucket_drop(bucket->worktree, bucket->name)
                                         : bucket_delete(bucket, change->key);
    return rc == BOUGH_NOT_FOUND ? bundle_refuse(reader, "it deletes what is not there") : rc;
}

/* The bucket keeps a name of its own, since it is stored only after the next has been read. */
static int turn_to(struct bucket *bucket, struct name *name, const struct name *next)
{
    const int rc = worktree_store(bucket->worktree);
    worktree_forget(bucket->worktree);
    *name = *next;
    bucket_init(bucket, bucket->worktree, name_slice(name));
    return rc;
}

static int apply_change(struct bundle_reader *reader, struct bucket *bucket,
                        const struct change *change)
{
    if (change->kind == BUNDLE_BUCKET)
        return bucket_create(bucket);
    if (change->kind != BUNDLE_PUT)
        return remove_something(reader, bucket, change);
    return value_fits_inline(change->key.size, change->value_size)
               ? put_inline(reader, bucket, change)
               : put_overflow(reader, bucket, change);
}

int patch_apply(struct bundle_reader *reader, struct worktree *worktree)
{
    struct change change = {0};
    struct bucket bucket = {.worktree = worktree};
    struct name name;
    int rc;
    while ((rc = read_change(reader, &change)) == BOUGH_OK && change.kind != BUNDLE_CHANGES_END) {
        if (change.kind == BUNDLE_BUCKET || change.kind == BUNDLE_DROP)
            rc = turn_to(&bucket, &name, &change.bucket);
        if (rc == BOUGH_OK)
            rc = apply_change(reader, &bucket, &change);
        if (rc)
            break;
    }
    if (rc == BOUGH_OK)
        rc = worktree_store(worktree);
    worktree_forget(worktree);
    return rc;
}
