#include "catalog/bundle/patch_reader.h"

#include "btree/value.h"
#include "catalog/bucket.h"
#include "catalog/bundle/delta_coder.h"
#include "catalog/history/revision.h"
#include "catalog/history/snapshot.h"
#include "pager/base/assert.h"

/* A change, up to the bytes of its value or the instructions of its delta. */
struct change {
    enum bundle_change kind;
    bool in_bucket;
    struct name bucket;   /* as last named */
    struct name new_name; /* of a rename */
    bough_slice key;
    uint64_t value_size;
    struct delta_header delta;
    uint8_t storage[BOUGH_MAX_KEY];
};

static bool names_bucket(enum bundle_change kind)
{
    return kind == BUNDLE_BUCKET || kind == BUNDLE_DROP || kind == BUNDLE_RENAME;
}

static void read_bucket_name(struct bundle_reader *reader, struct name *name)
{
    uint8_t storage[BOUGH_MAX_NAME];
    if (!name_set(name, bundle_read_string(reader, storage, sizeof storage)))
        bundle_refuse(reader, "a bucket's name is not valid");
}

/* `change` is the one before, or zeros. */
static int read_change(struct bundle_reader *reader, struct change *change)
{
    change->kind = (enum bundle_change)bundle_read_number(
        reader, reader->version == BUNDLE_PLAIN ? BUNDLE_DROP : BUNDLE_RENAME);
    change->value_size = 0;
    if (names_bucket(change->kind)) {
        change->in_bucket = change->kind == BUNDLE_BUCKET;
        read_bucket_name(reader, &change->bucket);
    } else if (change->kind != BUNDLE_CHANGES_END) {
        if (!change->in_bucket)
            return bundle_refuse(reader, "a key is in no bucket");
        change->key = bundle_read_string(reader, change->storage, BOUGH_MAX_KEY);
    }
    if (change->kind == BUNDLE_RENAME)
        read_bucket_name(reader, &change->new_name);
    else if (change->kind == BUNDLE_PUT)
        change->value_size = bundle_read_number(reader, UINT64_MAX);
    else if (change->kind == BUNDLE_DELTA)
        delta_header_read(reader, &change->delta);
    return reader->rc;
}

int patch_skip(struct bundle_reader *reader)
{
    struct change change = {0};
    while (read_change(reader, &change) == BOUGH_OK && change.kind != BUNDLE_CHANGES_END)
        bundle_skip(reader, change.kind == BUNDLE_DELTA
                                ? change.delta.instruction_bytes + change.delta.literal_bytes
                                : change.value_size);
    return reader->rc;
}

/* ---- Values ---------------------------------------------------------------------------------- */

/* Collects a value as it arrives: a short one in `bytes`, and a long one in overflow pages. */
struct value_builder {
    bool is_inline;
    size_t size;
    uint8_t bytes[MAX_INLINE];
    struct overflow_writer overflow;
};

static void builder_start(struct value_builder *builder, struct catalog *catalog, bough_slice key,
                          uint64_t size)
{
    builder->is_inline = value_fits_inline(key.size, size);
    builder->size = 0;
    builder->overflow =
        (struct overflow_writer){.edit = &catalog->editor->edit,
                                 .to_file = size >= large_value_bytes(&catalog->pager->cache)};
}

static int builder_add(void *context, const void *data, size_t size)
{
    struct value_builder *builder = context;
    if (!builder->is_inline)
        return overflow_writer_add(&builder->overflow, (bough_slice){data, size});
    ASSERT(size <= sizeof builder->bytes - builder->size);
    bytes_copy(builder->bytes + builder->size, data, size);
    builder->size += size;
    return BOUGH_OK;
}

static int builder_put(struct value_builder *builder, struct bucket *bucket, bough_slice key)
{
    struct overflow overflow;
    int rc = builder->is_inline ? BOUGH_OK : overflow_writer_end(&builder->overflow, &overflow);
    if (rc == BOUGH_OK)
        rc = bucket_load(bucket);
    if (rc)
        return rc;
    return builder->is_inline
               ? bucket_put(bucket, key, (bough_slice){builder->bytes, builder->size})
               : bucket_put_overflow(bucket, key, &overflow);
}

struct patch_reader {
    struct bundle_reader *reader;
    struct catalog *catalog;
    const struct patch_source *second;
    struct change change;
    struct name name; /* the bucket's own copy, since it is stored after the next name is read */
    struct bucket bucket;
    struct delta_coder coder;
    struct value_builder builder;
};

static int put_value(struct patch_reader *patch)
{
    const struct change *change = &patch->change;
    builder_start(&patch->builder, patch->catalog, change->key, change->value_size);
    const int rc =
        bundle_read_into(patch->reader, change->value_size, builder_add, &patch->builder);
    return rc ? rc : builder_put(&patch->builder, &patch->bucket, change->key);
}

/* ---- Deltas ---------------------------------------------------------------------------------- */

/* `base` is NULL if the key is absent. */
static int build_from(struct patch_reader *patch, const struct cell *base)
{
    const struct change *change = &patch->change;
    bool fits = false;
    int rc = base ? delta_base_fits(&patch->coder, &change->delta, *base, &fits) : BOUGH_OK;
    if (rc)
        return rc;
    if (!fits)
        return error_set(BOUGH_INVALID,
                         "the bundle changes a value that this store does not have, under key %s",
                         error_quote(change->key).text);
    rc = delta_read_instructions(&patch->coder, patch->reader, &change->delta, *base);
    if (rc)
        return rc;
    builder_start(&patch->builder, patch->catalog, change->key, patch->coder.delta.size);
    return delta_apply(&patch->coder, patch->reader, &change->delta, *base, builder_add,
                       &patch->builder);
}

static int build_from_worktree(struct patch_reader *patch)
{
    struct view view;
    struct cell base;
    int rc = view_open(&view, &patch->catalog->pager->cache);
    if (rc)
        return rc;
    rc = bucket_get(&patch->bucket, &view, patch->change.key, &base);
    if (rc == BOUGH_OK || rc == BOUGH_NOT_FOUND)
        rc = build_from(patch, rc ? NULL : &base);
    view_close(&view);
    return rc;
}

/* The revision is looked up for each delta, because any put may flush. */
static int build_from_second(struct patch_reader *patch)
{
    const struct patch_source *second = patch->second;
    struct snapshot snapshot;
    struct revision_reader reader;
    const struct cell *base;
    if (second->commit == 0 && second->snapshot == 0)
        return bundle_refuse(patch->reader, "a delta needs a second source, and there is none");
    int rc = snapshot_load(patch->catalog, second->snapshot, &snapshot);
    struct revision revision = revision_of_directory(snapshot.directory);
    if (rc == BOUGH_OK && second->commit > 0)
        rc = revision_of_commit(patch->catalog, second->commit, &revision);
    if (rc)
        return rc;
    rc = revision_open(&reader, patch->catalog, revision);
    if (rc == BOUGH_OK)
        rc = revision_get(&reader, patch->bucket.name, patch->change.key, &base);
    if (rc == BOUGH_OK)
        rc = build_from(patch, base);
    revision_close(&reader);
    return rc;
}

static int put_delta(struct patch_reader *patch)
{
    const int rc =
        patch->change.delta.from_second ? build_from_second(patch) : build_from_worktree(patch);
    return rc ? rc : builder_put(&patch->builder, &patch->bucket, patch->change.key);
}

/* ---- Changes --------------------------------------------------------------------------------- */

/* A delete, a drop or a rename. */
static int remove_or_rename(struct patch_reader *patch)
{
    const struct change *change = &patch->change;
    struct bucket *bucket = &patch->bucket;
    int rc = bucket_load(bucket);
    if (rc == BOUGH_OK && change->kind == BUNDLE_RENAME)
        rc = bucket_rename(bucket->worktree, bucket->name, name_slice(&change->new_name));
    else if (rc == BOUGH_OK && change->kind == BUNDLE_DROP)
        rc = bucket_drop(bucket->worktree, bucket->name);
    else if (rc == BOUGH_OK)
        rc = bucket_delete(bucket, change->key);
    if (rc == BOUGH_EXISTS)
        return bundle_refuse(patch->reader, "it gives a bucket a name that is taken");
    return rc == BOUGH_NOT_FOUND
               ? bundle_refuse(patch->reader, "it deletes or renames what is not there")
               : rc;
}

static int turn_to_bucket(struct patch_reader *patch)
{
    struct worktree *worktree = patch->bucket.worktree;
    const int rc = worktree_store(worktree);
    worktree_forget(worktree);
    patch->name = patch->change.bucket;
    bucket_init(&patch->bucket, worktree, name_slice(&patch->name));
    return rc;
}

static int apply_change(struct patch_reader *patch)
{
    const enum bundle_change kind = patch->change.kind;
    const int rc = names_bucket(kind) ? turn_to_bucket(patch) : BOUGH_OK;
    if (rc)
        return rc;
    if (kind == BUNDLE_BUCKET)
        return bucket_create(&patch->bucket);
    if (kind == BUNDLE_PUT)
        return put_value(patch);
    return kind == BUNDLE_DELTA ? put_delta(patch) : remove_or_rename(patch);
}

int patch_apply(struct bundle_reader *reader, struct worktree *worktree,
                const struct patch_source *second)
{
    struct patch_reader patch = {.reader = reader,
                                 .catalog = worktree->catalog,
                                 .second = second,
                                 .bucket = {.worktree = worktree}};
    int rc = BOUGH_OK;
    delta_coder_open(&patch.coder, &worktree->catalog->pager->cache);
    while (rc == BOUGH_OK && (rc = read_change(reader, &patch.change)) == BOUGH_OK &&
           patch.change.kind != BUNDLE_CHANGES_END)
        rc = apply_change(&patch);
    if (rc == BOUGH_OK)
        rc = worktree_store(worktree);
    worktree_forget(worktree);
    delta_coder_close(&patch.coder);
    return rc;
}
