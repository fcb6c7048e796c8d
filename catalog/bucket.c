#include "catalog/bucket.h"

#include "pager/base/error.h"

int bucket_check_name(bough_slice name)
{
    if (name.size == 0 || name.size > BOUGH_MAX_NAME)
        return error_set(BOUGH_INVALID, "a bucket's name must be 1 to %d bytes, not %zu",
                         BOUGH_MAX_NAME, name.size);
    if (memchr(name.data, 0, name.size))
        return error_static(BOUGH_INVALID, "a bucket's name may not contain a NUL");
    return BOUGH_OK;
}

void bucket_init(struct bucket *bucket, struct worktree *worktree, bough_slice name)
{
    *bucket = (struct bucket){.worktree = worktree, .name = name};
}

/* Reads the bucket's row again if the worktree has changed under it. BOUGH_NOT_FOUND, undescribed.
 */
static int refresh(struct bucket *bucket)
{
    const struct worktree *worktree = bucket->worktree;
    if (bucket->generation == worktree->generation)
        return bucket->exists ? BOUGH_OK : BOUGH_NOT_FOUND;
    const int rc = directory_get(&worktree->catalog->view, worktree->branch.directory, bucket->name,
                                 &bucket->info);
    if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
        return rc;
    bucket->info.tree.base = worktree->branch.base;
    bucket->exists = rc == BOUGH_OK;
    bucket->generation = worktree->generation;
    bucket->changes++;
    return rc;
}

int bucket_look_up(struct bucket *bucket)
{
    const int rc = refresh(bucket);
    if (rc == BOUGH_NOT_FOUND)
        return error_set(rc, "there is no bucket named %s", error_quote(bucket->name).text);
    return rc;
}

static struct editor *editor_of(const struct bucket *bucket)
{
    return bucket->worktree->catalog->editor;
}

/* Marks the bucket as dirty after a change whose result is `rc`. That includes a failed one, which
 * may also have left the tree different from what the directory says. */
static int changed(struct bucket *bucket, int rc)
{
    struct worktree *worktree = bucket->worktree;
    if (rc == BOUGH_NOT_FOUND)
        return rc;
    bucket->changes++;
    if (!bucket->dirty) {
        bucket->dirty = true;
        bucket->next_dirty = worktree->dirty;
        worktree->dirty = bucket;
    }
    return rc ? rc : catalog_flush_if_needed(worktree->catalog);
}

int bucket_create(struct bucket *bucket)
{
    int rc = refresh(bucket);
    if (rc != BOUGH_NOT_FOUND)
        return rc;
    struct worktree *worktree = bucket->worktree;
    struct catalog *catalog = worktree->catalog;
    /* Ids wrap around after 2^32 buckets. No read of a key depends on their being distinct. */
    const uint64_t id =
        TREE_FIRST_BUCKET + catalog->roots.last_bucket++ % (UINT32_MAX - TREE_FIRST_BUCKET);
    bucket->info = (struct bucket_info){{.base = worktree->branch.base, .id = (uint32_t)id},
                                        catalog->editor->edit.epoch};
    bucket->exists = true;
    bucket->changes++;
    rc = worktree_set_bucket(worktree, bucket->name, &bucket->info);
    if (rc == BOUGH_OK)
        rc = catalog_flush_if_needed(catalog);
    return rc ? rc : refresh(bucket);
}

int bucket_get(struct bucket *bucket, struct view *view, bough_slice key, struct cell *cell)
{
    const int rc = refresh(bucket);
    return rc ? rc : tree_get(view, bucket->info.tree.root, key, cell);
}

int bucket_put(struct bucket *bucket, bough_slice key, bough_slice value)
{
    struct editor *editor = editor_of(bucket);
    const uint64_t changes = editor->changes;
    const int rc = tree_put_value(editor, &bucket->info.tree, key, value);
    return rc == BOUGH_OK && editor->changes == changes ? BOUGH_OK : changed(bucket, rc);
}

int bucket_put_overflow(struct bucket *bucket, bough_slice key, const struct overflow *overflow)
{
    return changed(bucket, tree_put_overflow(editor_of(bucket), &bucket->info.tree, key, overflow));
}

int bucket_delete(struct bucket *bucket, bough_slice key)
{
    return changed(bucket, tree_delete(editor_of(bucket), &bucket->info.tree, key));
}

int bucket_delete_range(struct bucket *bucket, bough_slice from, const bough_slice *to,
                        uint64_t *deleted)
{
    /* Copies, since the bounds may point into pages that the delete frees. */
    uint8_t bounds[2][BOUGH_MAX_KEY];
    const bough_slice end = {bounds[1], to ? to->size : 0};
    bytes_copy(bounds[0], from.data, from.size);
    bytes_copy(bounds[1], to ? to->data : NULL, end.size);
    from.data = bounds[0];

    int rc = BOUGH_OK;
    for (*deleted = 0; rc == BOUGH_OK;) {
        struct tree *tree = &bucket->info.tree;
        const uint64_t count = tree->count;
        rc = tree_delete_some(editor_of(bucket), tree, from, to ? &end : NULL);
        *deleted += count - tree->count;
        if (rc == BOUGH_OK && tree->count == count)
            rc = catalog_damaged("bucket %s has more entries than its count",
                                 error_quote(bucket->name).text);
        rc = changed(bucket, rc);
        if (rc == BOUGH_OK)
            rc = refresh(bucket);
    }
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

int bucket_copy(struct bucket *bucket, bough_slice key, const struct cell *cell)
{
    int rc = cell ? bucket_create(bucket) : refresh(bucket);
    struct tree *tree = &bucket->info.tree;
    if (rc == BOUGH_OK && !cell)
        rc = bucket_delete(bucket, key);
    else if (rc == BOUGH_OK && cell->kind == CELL_NESTED && ref_is_null(ref_load(cell->data)))
        rc = changed(bucket, tree_put(editor_of(bucket), tree, key, *cell));
    else if (rc == BOUGH_OK)
        rc = changed(bucket, tree_copy_value(editor_of(bucket), tree, key, *cell));
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

static int take_out(struct bucket *bucket)
{
    worktree_forget(bucket->worktree);
    return worktree_set_bucket(bucket->worktree, bucket->name, NULL);
}

static int load_stored(struct bucket *bucket, struct worktree *worktree, bough_slice name)
{
    bucket_init(bucket, worktree, name);
    const int rc = worktree_store(worktree);
    return rc ? rc : bucket_load(bucket);
}

int bucket_drop(struct worktree *worktree, bough_slice name)
{
    struct bucket bucket;
    int rc = load_stored(&bucket, worktree, name);
    if (rc == BOUGH_OK)
        rc = take_out(&bucket);
    if (rc == BOUGH_OK)
        rc = editor_release(editor_of(&bucket), bucket.info.tree.root, worktree->branch.base);
    return rc ? rc : catalog_flush_if_needed(worktree->catalog);
}

int bucket_rename(struct worktree *worktree, bough_slice name, bough_slice new_name)
{
    struct bucket bucket;
    struct bucket_info taken;
    int rc = load_stored(&bucket, worktree, name);
    if (rc)
        return rc;
    rc = directory_get(&worktree->catalog->view, worktree->branch.directory, new_name, &taken);
    if (rc == BOUGH_OK)
        return error_set(BOUGH_EXISTS, "there is already a bucket named %s",
                         error_quote(new_name).text);
    if (rc != BOUGH_NOT_FOUND)
        return rc;
    bucket.info.named = editor_of(&bucket)->edit.epoch;
    rc = take_out(&bucket);
    if (rc == BOUGH_OK)
        rc = worktree_set_bucket(worktree, new_name, &bucket.info);
    return rc ? rc : catalog_flush_if_needed(worktree->catalog);
}
