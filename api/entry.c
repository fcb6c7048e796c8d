/* The public calls that get, put and delete the entries of a bucket. */
#include "api/bucket.h"
#include "api/write.h"
#include "btree/value.h"
#include "recovery/store/options.h"

static int no_such_key(void)
{
    return error_static(BOUGH_NOT_FOUND, "there is no such key");
}

static int find_packed(bough_bucket *bucket, bough_slice key, struct cell *cell)
{
    const struct cell *changed;
    const int rc = revision_get_changed(&bucket->txn->reader, bucket->bucket.name, key, &changed);
    if (rc == BOUGH_NOT_FOUND)
        return tree_get(&bucket->view, bucket->bucket.info.tree.root, key, cell);
    if (rc || !changed)
        return rc ? rc : BOUGH_NOT_FOUND;
    *cell = *changed;
    return BOUGH_OK;
}

static inline int find(bough_bucket *bucket, bough_slice key, struct cell *cell)
{
    int rc = key_check(key);
    if (rc == BOUGH_OK)
        rc = handle_load(bucket);
    if (rc)
        return rc;
    /* The key may be a slice from an earlier get, whose page the search is about to let go of. */
    uint8_t copy[BOUGH_MAX_KEY];
    if (view_shows(&bucket->view, key.data))
        key.data = memcpy(copy, key.data, key.size);
    rc = txn_is_packed(bucket->txn)
             ? find_packed(bucket, key, cell)
             : tree_get(&bucket->view, bucket->bucket.info.tree.root, key, cell);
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

/* It searches with the catalog's view: the key or the value may be a slice from an earlier get,
 * which is valid only while the bucket's view stays where it is. */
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
    const uint64_t changes = bucket->bucket.changes;
    int rc = txn_begin_write(bucket->txn, bucket->bucket.name,
                             &(struct op){OP_PUT, .first = key, .second = value}, &write);
    if (rc)
        return rc;
    rc = bucket_put(&bucket->bucket, key, value);
    return bucket->bucket.changes == changes ? txn_end_idle_write(bucket->txn, &write)
                                             : end_write(bucket, &write, TIER_GROW, rc);
}

int bough_put(bough_bucket *bucket, bough_slice key, bough_slice value, unsigned flags)
{
    const int rc =
        value.data || value.size == 0 ? check_put(bucket, key, flags) : missing_argument();
    return rc ? rc : put(bucket, key, value);
}

/* The savepoint lets a source fail half way without spoiling the transaction. */
static int write_long_stream(bough_bucket *bucket, bough_slice key, struct stream *stream)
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

static int put_long_stream(bough_bucket *bucket, bough_slice key, struct stream *stream)
{
    bough_txn *txn = bucket->txn;
    struct cell stored;
    bool equal = false;
    int rc = bucket_get(&bucket->bucket, &txn->catalog.view, key, &stored);
    if (rc == BOUGH_OK) {
        txn_enter_callbacks(txn);
        rc = txn_leave_callbacks(txn,
                                 stream_skip_stored(stream, bucket->view.cache, stored, &equal));
    } else if (rc == BOUGH_NOT_FOUND) {
        rc = BOUGH_OK;
    }
    return rc || equal ? rc : write_long_stream(bucket, key, stream);
}

int bough_put_stream(bough_bucket *bucket, bough_slice key, bough_read_fn source, void *context,
                     unsigned flags)
{
    int rc = source ? check_put(bucket, key, flags) : missing_argument();
    if (rc)
        return rc;
    bough_txn *txn = bucket->txn;
    uint8_t copy[BOUGH_MAX_KEY]; /* a source that reads the bucket would invalidate a key from it */
    bytes_copy(copy, key.data, key.size);
    key.data = copy;
    /* A stream that ends within the buffer is an ordinary put. A concurrent transaction buffers as
     * much as its record can take, so put() refuses a longer stream as too big. */
    const bool concurrent = txn->kind == TXN_CONCURRENT;
    struct stream stream = {source, context,
                            .buffer = {.allocator = catalog_allocator(&txn->catalog)}};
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
    rc = rc || count > 0 ? end_write(bucket, &write, TIER_DELETE, rc)
                         : txn_end_idle_write(bucket->txn, &write);
    if (rc == BOUGH_OK && deleted)
        *deleted = count;
    return rc;
}
