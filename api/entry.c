/* The calls on keys and values. */
#include "api/bucket.h"
#include "api/write.h"
#include "btree/value.h"
#include "recovery/store/options.h"

static int no_such_key(void)
{
    return error_static(BOUGH_NOT_FOUND, "there is no such key");
}

static inline int find(bough_bucket *bucket, bough_slice key, struct cell *cell)
{
    int rc = key_check(key);
    if (rc == BOUGH_OK)
        rc = handle_load(bucket);
    if (rc)
        return rc;
    /* The key may lie in the page that the view is about to let go of. */
    uint8_t copy[BOUGH_MAX_KEY];
    if (view_shows(&bucket->view, key.data))
        key.data = memcpy(copy, key.data, key.size);
    rc = tree_get(&bucket->view, bucket->bucket.info.tree.root, key, cell);
    return rc == BOUGH_NOT_FOUND ? no_such_key() : rc;
}

int bough_get(bough_bucket *bucket, bough_slice key, bough_slice *value)
{
    struct cell cell;
    const int rc = find(bucket, key, &cell);
    return rc || !value ? rc : value_get(bucket->view.cache, cell, &bucket->value, value);
}

int cell_read(struct cache *cache, struct cell cell, uint64_t offset, void *buffer, size_t capacity,
              size_t *done, uint64_t *total)
{
    size_t size;
    const int rc = buffer || capacity == 0
                       ? value_read(cache, cell, offset, buffer, capacity, &size)
                       : missing_argument();
    if (rc == BOUGH_OK && done)
        *done = size;
    if (rc == BOUGH_OK && total)
        *total = value_size(cell);
    return rc;
}

int bough_read(bough_bucket *bucket, bough_slice key, uint64_t offset, void *buffer,
               size_t capacity, size_t *done, uint64_t *total)
{
    struct cell cell;
    const int rc = find(bucket, key, &cell);
    return rc ? rc : cell_read(bucket->view.cache, cell, offset, buffer, capacity, done, total);
}

static int check_write(bough_bucket *bucket, bough_slice key)
{
    int rc = bucket ? txn_check_write(bucket->txn) : missing_argument();
    if (rc == BOUGH_OK)
        rc = key_check(key);
    return rc ? rc : bucket_load(&bucket->bucket);
}

/* It looks through the catalog's view, since the bucket's may be holding the arguments. */
static int check_put(bough_bucket *bucket, bough_slice key, unsigned flags)
{
    struct cell cell;
    int rc = options_check_flags(flags, BOUGH_NO_OVERWRITE);
    if (rc == BOUGH_OK)
        rc = check_write(bucket, key);
    if (rc || !(flags & BOUGH_NO_OVERWRITE))
        return rc;
    rc = bucket_get(&bucket->bucket, &bucket->txn->catalog.view, key, &cell);
    if (rc == BOUGH_OK)
        return error_static(BOUGH_EXISTS, "the key is already there");
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

static int end_write(bough_bucket *bucket, const struct write *write, enum reserve_tier tier,
                     int rc)
{
    bucket->txn->progress.changed_buckets |= rc == BOUGH_OK;
    return txn_end_write(bucket->txn, write, tier, rc);
}

static int put(bough_bucket *bucket, bough_slice key, bough_slice value)
{
    struct write write;
    const int rc = txn_begin_write(bucket->txn, bucket->bucket.name,
                                   &(struct op){OP_PUT, .first = key, .second = value}, &write);
    return rc ? rc : end_write(bucket, &write, TIER_GROW, bucket_put(&bucket->bucket, key, value));
}

int bough_put(bough_bucket *bucket, bough_slice key, bough_slice value, unsigned flags)
{
    const int rc =
        value.data || value.size == 0 ? check_put(bucket, key, flags) : missing_argument();
    return rc ? rc : put(bucket, key, value);
}

static int put_long_stream(bough_bucket *bucket, bough_slice key, struct stream *stream)
{
    bough_txn *txn = bucket->txn;
    struct savepoint savepoint;
    struct overflow overflow;
    int rc = txn_read_catalog(txn);
    if (rc == BOUGH_OK)
        rc = savepoint_set(&savepoint, &txn->worktree);
    if (rc)
        return rc;
    txn_enter_callbacks(txn);
    rc = txn_leave_callbacks(txn,
                             stream_write_overflow(stream, &txn->catalog.editor->edit, &overflow));
    if (rc == BOUGH_OK)
        rc = bucket_load(&bucket->bucket);
    if (rc == BOUGH_OK)
        rc = bucket_put_overflow(&bucket->bucket, key, &overflow);
    rc = savepoint_end(&savepoint, rc);
    if (rc == BOUGH_OK) {
        txn->progress.changed_buckets = true;
        txn_note_write(txn, TIER_GROW);
    }
    return rc;
}

int bough_put_stream(bough_bucket *bucket, bough_slice key, bough_read_fn source, void *context,
                     unsigned flags)
{
    int rc = source ? check_put(bucket, key, flags) : missing_argument();
    if (rc)
        return rc;
    bough_txn *txn = bucket->txn;
    uint8_t copy[BOUGH_MAX_KEY]; /* the source may read the bucket */
    bytes_copy(copy, key.data, key.size);
    key.data = copy;
    /* A short one is an ordinary put. One that is not is too big for a concurrent transaction. */
    const bool concurrent = txn->kind == TXN_CONCURRENT;
    struct stream stream = {
        source, context, {.allocator = catalog_allocator(&txn->catalog)}, false};
    txn_enter_callbacks(txn);
    rc = txn_leave_callbacks(
        txn, stream_fill(&stream,
                         concurrent ? txn->record->limit : large_value_bytes(bucket->view.cache)));
    if (rc == BOUGH_OK)
        rc = handle_load(bucket);
    if (rc == BOUGH_OK)
        rc = stream.ended || concurrent
                 ? put(bucket, key, (bough_slice){stream.buffer.data, stream.buffer.size})
                 : put_long_stream(bucket, key, &stream);
    buffer_free(&stream.buffer);
    return rc;
}

int bough_delete(bough_bucket *bucket, bough_slice key)
{
    struct write write;
    int rc = check_write(bucket, key);
    if (rc == BOUGH_OK)
        rc = txn_begin_write(bucket->txn, bucket->bucket.name,
                             &(struct op){OP_DELETE, .first = key}, &write);
    if (rc)
        return rc;
    rc = end_write(bucket, &write, TIER_DELETE, bucket_delete(&bucket->bucket, key));
    return rc == BOUGH_NOT_FOUND ? no_such_key() : rc;
}

int bough_delete_range(bough_bucket *bucket, const bough_slice *from, const bough_slice *to,
                       uint64_t *deleted)
{
    const bough_slice none = {0};
    const struct op op = {to ? OP_DELETE_RANGE : OP_DELETE_FROM, .first = from ? *from : none,
                          .second = to ? *to : none};
    struct write write;
    uint64_t count = 0;
    int rc = key_check(op.second);
    if (rc == BOUGH_OK)
        rc = check_write(bucket, op.first);
    if (rc == BOUGH_OK && bucket->txn->kind == TXN_CONCURRENT)
        rc = txn_write_catalog(bucket->txn);
    if (rc == BOUGH_OK)
        rc = txn_begin_write(bucket->txn, bucket->bucket.name, &op, &write);
    if (rc)
        return rc;
    rc = bucket_delete_range(&bucket->bucket, op.first, to, &count);
    if (rc || count > 0)
        rc = end_write(bucket, &write, TIER_DELETE, rc);
    else
        record_cut(bucket->txn->record, write.mark);
    if (rc == BOUGH_OK && deleted)
        *deleted = count;
    return rc;
}
