#include "recovery/salvage/state_copy.h"

#include "pager/base/assert.h"
#include "pager/base/error.h"
#include "recovery/salvage/descendant.h"
#include "recovery/salvage/value_copy.h"

/* The copying of one tree: the directory, or a bucket in it. */
struct tree_copy {
    struct salvage *salvage;
    struct worktree *worktree;
    const struct original_state *original;
    struct tree_copy *inner; /* for the directory's buckets; NULL in a bucket */
    struct ref base;         /* the damaged store's root of what the copy starts as */
    struct cursor cursor;    /* in the copy */
    uint8_t keys[2][KEY_BUFFER_BYTES];

    /* Set while a descendant's tree is read in place of a damaged subtree. Only the keys in
     * `wanted` count then, and only in pages that are no newer than the original. */
    bool from_descendant;
    struct key_range wanted;

    struct name name;
    struct bucket bucket;
    struct bitset renamed; /* the ids of buckets that have been found under another name */
};

static bool is_directory(const struct tree_copy *copy)
{
    return copy->inner != NULL;
}

static int note_unconfirmed_leaf(void *context, const struct subtree *subtree, const uint8_t *leaf)
{
    struct salvage *salvage = context;
    (void)leaf;
    return bitset_add(&salvage->unconfirmed_leaves, ref_page(subtree->ref));
}

/* Marks the leaves that hold a range of a tree, for lost+found. */
static int note_unconfirmed(struct salvage *salvage, struct ref root, struct key_range range)
{
    const struct tolerant_walk walk = {&salvage->damaged, range, .on_leaf = note_unconfirmed_leaf,
                                       .context = salvage};
    return tolerant_walk(&walk, root);
}

/* `*info` is zeros if the bucket is absent, or its entry cannot be read. */
static int look_up(struct view *view, struct ref directory, bough_slice name,
                   struct bucket_info *info)
{
    const int rc = directory_get(view, directory, name, info);
    if (rc)
        *info = (struct bucket_info){0};
    return rc == BOUGH_NOT_FOUND || rc == BOUGH_CORRUPT ? BOUGH_OK : rc;
}

/* This and delete_keys remove entries from the copy, starting at the cursor. */
static int drop_bucket(struct tree_copy *directory, bool unconfirmed)
{
    const bough_slice name = cursor_key(&directory->cursor);
    struct salvage *salvage = directory->salvage;
    struct bucket_info old = {0};
    int rc = unconfirmed ? look_up(&salvage->damaged.view, directory->base, name, &old) : BOUGH_OK;
    if (rc == BOUGH_OK)
        rc = note_unconfirmed(salvage, old.tree.root, (struct key_range){0});
    return rc ? rc : bucket_drop(directory->worktree, name);
}

static int delete_keys(struct tree_copy *copy, const bough_slice *to, bool unconfirmed)
{
    const bough_slice from = cursor_key(&copy->cursor);
    uint64_t deleted;
    const int rc = unconfirmed
                       ? note_unconfirmed(copy->salvage, copy->base, (struct key_range){&from, to})
                       : BOUGH_OK;
    return rc ? rc : bucket_delete_range(&copy->bucket, from, to, &deleted);
}

/* Empties a range of the copy, but keeps the key `range.from` unless `inclusive`. With
 * `unconfirmed` it is not known that the original lacked those entries, so they go to
 * lost+found. */
static int clear(struct tree_copy *copy, struct key_range range, bool inclusive, bool unconfirmed)
{
    const bough_slice from = range.from ? *range.from : (bough_slice){0};
    for (;;) {
        int rc = is_directory(copy) ? BOUGH_OK : bucket_load(&copy->bucket);
        const struct ref root =
            is_directory(copy) ? copy->worktree->branch.directory : copy->bucket.info.tree.root;
        if (rc == BOUGH_OK)
            rc = cursor_seek(&copy->cursor, root, from, FORWARD, inclusive);
        if (rc || !key_range_has(range, cursor_key(&copy->cursor)))
            return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
        rc = is_directory(copy) ? drop_bucket(copy, unconfirmed)
                                : delete_keys(copy, range.to, unconfirmed);
        if (rc)
            return rc;
    }
}

/* Damage to a descendant is not reported here, but when that descendant is copied. */
static int report_page_loss(const struct tree_copy *copy, uint64_t page, struct key_range range,
                            const char *loss)
{
    struct affected affected = copy->original->affected;
    if (copy->from_descendant)
        return BOUGH_OK;
    affected.bucket = is_directory(copy) ? NULL : copy->name.text;
    return report_loss_at(copy->salvage, page, affected, range, "%s: %s",
                          damaged_store_page_fault(&copy->salvage->damaged, page), loss);
}

static int drop_damaged_value(struct tree_copy *copy, struct ref leaf, bough_slice key,
                              struct cell cell, bool partial)
{
    struct salvage *salvage = copy->salvage;
    /* The range of one key ends at that key with a zero byte added. */
    uint8_t *after = copy->cursor.key;
    bytes_copy(after, key.data, key.size);
    after[key.size] = 0;
    const struct key_range range = {&key, &(bough_slice){after, key.size + 1}};
    uint64_t page;
    int rc = value_copy_find_damage(&salvage->damaged, cell, &page);
    if (rc == BOUGH_OK && partial)
        rc = bitset_add(&salvage->partial_leaves, ref_page(leaf));
    if (rc == BOUGH_OK)
        rc = report_page_loss(copy, page == BOUGH_NO_PAGE ? ref_page(leaf) : page, range,
                              partial ? "a value is lost, but for what is under " LOST_AND_FOUND
                                        "partial/"
                                      : "a value is lost");
    return rc ? rc : bucket_copy(&copy->bucket, key, NULL);
}

/* Whether the base has the same overflow value. Without this, a large value would be read again for
 * each version of its leaf. */
static int base_has_overflow(const struct tree_copy *copy, bough_slice key, struct cell cell,
                             bool *has)
{
    struct cell old;
    const int rc = cell.kind == CELL_OVERFLOW
                       ? tree_get(&copy->salvage->damaged.view, copy->base, key, &old)
                       : BOUGH_NOT_FOUND;
    *has = rc == BOUGH_OK && old.kind == cell.kind && old.size == cell.size &&
           memcmp(old.data, cell.data, cell.size) == 0;
    return rc == BOUGH_NOT_FOUND || rc == BOUGH_CORRUPT ? BOUGH_OK : rc;
}

static int copy_value(struct tree_copy *copy, struct ref leaf, bough_slice key, struct cell cell)
{
    struct damaged_store *damaged = &copy->salvage->damaged;
    enum value_condition condition = VALUE_PRESENT;
    bool unchanged;
    int rc = base_has_overflow(copy, key, cell, &unchanged);
    if (rc == BOUGH_OK && !unchanged)
        rc = value_copy_inspect(damaged, cell, &copy->bucket, key, &condition);
    if (rc == BOUGH_OK && condition == VALUE_WHOLE)
        rc = value_copy_write(damaged, cell, &copy->bucket, key, &condition);
    if (rc || condition == VALUE_PRESENT || condition == VALUE_WHOLE)
        return rc;
    return drop_damaged_value(copy, leaf, key, cell, condition == VALUE_PARTIAL);
}

/* Finds a bucket in the copy's base, by trying each name that it has had, newest first. */
static int find_in_base(struct tree_copy *directory, uint32_t id, struct name *name,
                        struct bucket_info *info)
{
    struct catalog *catalog = directory->worktree->catalog;
    struct note_key key = {NOTE_NAMING, id, UINT64_MAX};
    struct snapshot base;
    int rc = snapshot_load(catalog, directory->worktree->branch.base, &base);
    for (info->tree.id = 0; rc == BOUGH_OK && info->tree.id != id;) {
        rc = notes_step(&directory->salvage->notes, &key, BACKWARD, name, sizeof *name);
        if (rc == BOUGH_OK)
            rc = key.first == id ? look_up(&catalog->view, base.directory, name_slice(name), info)
                                 : BOUGH_NOT_FOUND;
    }
    return rc;
}

/* Finds the name that a renamed bucket has in the copy's base, so that it can keep its pages. */
static int find_old_name(struct tree_copy *directory, uint32_t id, struct name *name,
                         struct bucket_info *info)
{
    int rc = find_in_base(directory, id, name, info);
    if (rc || bitset_has(&directory->renamed, id))
        return rc ? rc : BOUGH_NOT_FOUND;
    /* If the old name may still have a bucket of this id, the two would come to own the same
     * pages. */
    struct bucket_info namesake;
    rc = directory_get(&directory->salvage->damaged.view, directory->original->directory,
                       name_slice(name), &namesake);
    if (rc == BOUGH_CORRUPT || (rc == BOUGH_OK && namesake.tree.id == id))
        return BOUGH_NOT_FOUND;
    return rc == BOUGH_OK || rc == BOUGH_NOT_FOUND ? bitset_add(&directory->renamed, id) : rc;
}

/* Makes `directory->inner->name` a bucket with this id in the copy: the base's bucket if it has
 * one, or else an empty one. `*old_name` is its name in the base, or empty. */
static int place_bucket(struct tree_copy *directory, uint32_t id, struct name *old_name)
{
    struct worktree *worktree = directory->worktree;
    struct catalog *catalog = worktree->catalog;
    const bough_slice name = name_slice(&directory->inner->name);
    struct bucket_info info;
    *old_name = directory->inner->name;
    int rc = look_up(&catalog->view, worktree->branch.directory, name, &info);
    if (rc || info.tree.id == id)
        return rc;
    rc = directory->from_descendant ? BOUGH_NOT_FOUND
                                    : find_old_name(directory, id, old_name, &info);
    if (rc == BOUGH_NOT_FOUND) {
        info = (struct bucket_info){.tree = {.id = id}};
        old_name->size = 0;
    } else if (rc) {
        return rc;
    }
    info.named = catalog->editor->edit.epoch;
    /* Buckets that are made later must not take its id. */
    catalog->roots.last_bucket = max64(catalog->roots.last_bucket, id - TREE_FIRST_BUCKET + 1);
    rc = worktree_set_bucket(worktree, name, &info);
    return rc ? rc
              : notes_put(&directory->salvage->notes,
                          (struct note_key){NOTE_NAMING, id, info.named}, &directory->inner->name,
                          offsetof(struct name, text) + name.size + 1);
}

static int copy_tree(struct tree_copy *copy, struct ref root);

static int copy_bucket(struct tree_copy *directory, const struct bucket_info *info)
{
    ASSERT(is_directory(directory) && !is_directory(directory->inner));
    struct tree_copy *inner = directory->inner;
    struct bucket_info old;
    struct name old_name;
    int rc = place_bucket(directory, info->tree.id, &old_name);
    if (rc == BOUGH_OK)
        rc = look_up(&inner->salvage->damaged.view, directory->base, name_slice(&old_name), &old);
    if (rc)
        return rc;
    inner->base =
        old_name.size > 0 && old.tree.id == info->tree.id ? old.tree.root : (struct ref){0};
    inner->from_descendant = directory->from_descendant;
    bucket_init(&inner->bucket, inner->worktree, name_slice(&inner->name));
    rc = bucket_load(&inner->bucket);
    if (rc == BOUGH_OK)
        rc = copy_tree(inner, info->tree.root);
    return rc ? rc : worktree_store(inner->worktree);
}

/* `*copied` is false if the key is to be treated as absent. */
static int copy_directory_entry(struct tree_copy *directory, struct ref leaf, bough_slice key,
                                struct cell cell, bool *copied)
{
    struct bucket_info info;
    *copied = false;
    if (!name_set(&directory->inner->name, key) || !bucket_info_decode(cell, &info)) {
        directory->salvage->all_buckets_damaged = true;
        return report_page_loss(directory, ref_page(leaf), (struct key_range){0},
                                "a bucket is lost");
    }
    *copied = !directory->from_descendant || info.named <= directory->original->snapshot;
    return *copied ? copy_bucket(directory, &info) : BOUGH_OK;
}

/* Copies a leaf's entries, and clears the copy between them. Two keys are kept at a time, since the
 * previous one bounds the range to clear. */
static int copy_leaf(void *context, const struct subtree *subtree, const uint8_t *leaf)
{
    struct tree_copy *copy = context;
    const struct key_range range = key_range_common(subtree->range, copy->wanted);
    const bool too_new = copy->from_descendant && !is_directory(copy) &&
                         ref_birth(subtree->ref) > copy->original->snapshot;
    struct key_range rest = range;
    bough_slice keys[2];
    size_t count = 0; /* of those copied */
    int rc = BOUGH_OK;
    for (size_t i = 0; !too_new && i < page_count(leaf) && rc == BOUGH_OK; i++) {
        uint8_t *storage = copy->keys[count % 2];
        bough_slice *key = &keys[count % 2];
        *key = (bough_slice){storage, node_key(leaf, i, storage)};
        if (!key_range_has(range, *key))
            continue;
        const struct cell cell = node_entry(leaf, i).cell;
        bool copied = true;
        rc = clear(copy, (struct key_range){rest.from, key}, count == 0, copy->from_descendant);
        if (rc == BOUGH_OK)
            rc = is_directory(copy) ? copy_directory_entry(copy, subtree->ref, *key, cell, &copied)
                                    : copy_value(copy, subtree->ref, *key, cell);
        rest.from = copied ? key : rest.from;
        count += copied;
    }
    return rc ? rc : clear(copy, rest, count == 0, copy->from_descendant);
}

/* Restores what it can of a damaged subtree from a later version that shares pages with it. */
static int fill_from_descendant(struct tree_copy *copy, struct key_range range)
{
    ASSERT(!copy->from_descendant && !copy->wanted.from && !copy->wanted.to);
    const struct descendant_query query = {.snapshot = copy->original->snapshot,
                                           .bucket = is_directory(copy) ? NULL : &copy->name,
                                           .id = copy->bucket.info.tree.id,
                                           .key = range.from ? *range.from : (bough_slice){0}};
    struct ref root;
    int rc = descendant_find_tree(copy->salvage, &query, &root);
    if (rc)
        return rc;
    copy->from_descendant = true;
    copy->wanted = range;
    rc = copy_tree(copy, root);
    copy->from_descendant = false;
    copy->wanted = (struct key_range){0};
    return rc;
}

static int copy_damaged(void *context, const struct subtree *subtree)
{
    struct tree_copy *copy = context;
    struct salvage *salvage = copy->salvage;
    const uint64_t page = ref_page(subtree->ref);
    const struct key_range range = key_range_common(subtree->range, copy->wanted);
    int rc = BOUGH_OK;
    if (copy->from_descendant)
        return clear(copy, range, true, true);
    if (is_directory(copy)) {
        salvage->all_buckets_damaged = true;
        rc = report_page_loss(
            copy, page, (struct key_range){0},
            "the buckets that it listed are lost, but for what other versions share and "
            "what is under " LOST_AND_FOUND);
    } else if (subtree_is_leaf(subtree)) {
        rc = report_page_loss(copy, page, range, "the keys in it are lost");
        return rc ? rc : clear(copy, range, true, false);
    } else {
        rc = bitset_add(&salvage->damaged_buckets, copy->bucket.info.tree.id);
        if (rc == BOUGH_OK)
            rc = report_page_loss(
                copy, page, range,
                "the keys below it are lost, but for what other versions share and what "
                "is under " LOST_AND_FOUND);
    }
    return rc ? rc : fill_from_descendant(copy, range);
}

static int copy_tree(struct tree_copy *copy, struct ref root)
{
    const struct tolerant_walk walk = {
        &copy->salvage->damaged, copy->wanted, copy->base, copy_leaf, copy_damaged, copy};
    return ref_is_null(root) ? clear(copy, copy->wanted, true, copy->from_descendant)
                             : tolerant_walk(&walk, root);
}

static int copy_directory(struct tree_copy *directory)
{
    struct salvage *salvage = directory->salvage;
    const uint64_t epoch = directory->worktree->branch.base;
    struct noted_snapshot base = {0};
    int rc = notes_get(&salvage->notes, note_of(NOTE_SNAPSHOT, epoch), &base, sizeof base);
    if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
        return rc;
    directory->base = base.snapshot.directory;
    rc = directory->original->unknown ? fill_from_descendant(directory, (struct key_range){0})
                                      : copy_tree(directory, directory->original->directory);
    return rc ? rc : worktree_store(directory->worktree);
}

int state_copy(struct salvage *salvage, struct worktree *worktree,
               const struct original_state *original)
{
    const bough_allocator *allocator = catalog_allocator(&salvage->catalog);
    struct tree_copy *pair = memory_zeroed(allocator, 2 * sizeof *pair);
    if (!pair)
        return error_no_memory();
    int rc = BOUGH_OK;
    for (size_t i = 0; i < 2 && rc == BOUGH_OK; i++) {
        pair[i].salvage = salvage;
        pair[i].worktree = worktree;
        pair[i].original = original;
        rc = cursor_open(&pair[i].cursor, &salvage->catalog.pager->cache);
    }
    pair[0].inner = &pair[1];
    pair[0].renamed.allocator = allocator;
    if (rc == BOUGH_OK)
        rc = copy_directory(&pair[0]);
    worktree_forget(worktree);
    bitset_free(&pair[0].renamed);
    cursor_close(&pair[0].cursor);
    cursor_close(&pair[1].cursor);
    memory_release(allocator, pair);
    return rc;
}
