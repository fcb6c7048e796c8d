#include "recovery/salvage/lost_found.h"

#include <stdio.h>

#include "pager/base/error.h"
#include "recovery/salvage/value_copy.h"

struct noted_bucket {
    struct name name;
    uint64_t priority; /* of the directory leaf that gave the name */
};

struct collector {
    struct salvage *salvage;
    struct worktree worktree;
    struct name names[2];
    struct bucket whole;
    struct bucket partial;
    uint8_t key[KEY_BUFFER_BYTES];
    uint8_t leaf[PAGE_BYTES];
};

/* The name of a bucket's counterpart in lost+found. It has "#ID" in place of the bucket's own name
 * if that is unknown or too long. */
static bough_slice lost_found_name(struct name *name, const char *folder, const struct name *own,
                                   uint32_t id)
{
    int size = snprintf(name->text, sizeof name->text, LOST_AND_FOUND "%s%s", folder, own->text);
    if (own->size == 0 || size > BOUGH_MAX_NAME)
        size = snprintf(name->text, sizeof name->text, LOST_AND_FOUND "%s#%" PRIu32, folder, id);
    name->size = (size_t)size;
    return name_slice(name);
}

/* Notes the bucket names in a leaf of any directory. A leaf that is in use beats a free one, and
 * otherwise the newer wins. */
static int learn_names(struct collector *collector, struct ref ref, const uint8_t *leaf)
{
    struct salvage *salvage = collector->salvage;
    const uint64_t priority =
        ref_birth(ref) + (bitset_has(&salvage->damaged.free, ref_page(ref)) ? 0 : EPOCH_LIMIT);
    int rc = BOUGH_OK;
    for (size_t i = 0; i < page_count(leaf) && rc == BOUGH_OK; i++) {
        const bough_slice name = {collector->key, node_key(leaf, i, collector->key)};
        struct noted_bucket noted = {0};
        struct bucket_info info;
        if (!bucket_info_decode(node_entry(leaf, i).cell, &info))
            continue;
        const struct note_key key = note_of(NOTE_BUCKET_NAME, info.tree.id);
        rc = notes_get(&salvage->notes, key, &noted, sizeof noted);
        rc = rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
        if (rc == BOUGH_OK && noted.priority < priority && name_set(&noted.name, name)) {
            noted.priority = priority;
            rc = notes_put(&salvage->notes, key, &noted, sizeof noted);
        }
    }
    return rc;
}

/* Whether all of a leaf's entries go to lost+found, and not only its partial values. */
static bool is_wanted_whole(const struct salvage *salvage, struct ref ref, uint32_t id)
{
    return bitset_has(&salvage->unconfirmed_leaves, ref_page(ref)) ||
           ((salvage->all_buckets_damaged || bitset_has(&salvage->damaged_buckets, id)) &&
            damaged_store_is_orphan(&salvage->damaged, ref));
}

static int note_leaf(void *context, struct ref ref, const uint8_t *leaf)
{
    struct collector *collector = context;
    struct salvage *salvage = collector->salvage;
    const uint32_t id = node_tree(leaf);
    if (!node_is_leaf(leaf))
        return BOUGH_OK;
    if (id == TREE_DIRECTORY)
        return learn_names(collector, ref, leaf);
    if (id < TREE_FIRST_BUCKET ||
        !(is_wanted_whole(salvage, ref, id) || bitset_has(&salvage->partial_leaves, ref_page(ref))))
        return BOUGH_OK;
    /* Filed by birth, so that newer leaves are copied later and overwrite older ones. */
    return notes_put(&salvage->notes,
                     (struct note_key){NOTE_LOST_LEAF, ref_birth(ref), ref_page(ref)}, &ref,
                     sizeof ref);
}

static int copy_entries(struct collector *collector, bool only_partial)
{
    struct damaged_store *damaged = &collector->salvage->damaged;
    const uint8_t *leaf = collector->leaf;
    int rc = BOUGH_OK;
    for (size_t i = 0; i < page_count(leaf) && rc == BOUGH_OK; i++) {
        const bough_slice key = {collector->key, node_key(leaf, i, collector->key)};
        const struct cell cell = node_entry(leaf, i).cell;
        enum value_condition condition;
        rc = value_copy_inspect(damaged, cell, &collector->whole, key, &condition);
        if (rc == BOUGH_OK && condition == VALUE_WHOLE && !only_partial)
            rc = value_copy_write(damaged, cell, &collector->whole, key, &condition);
        if (rc == BOUGH_OK && condition == VALUE_PARTIAL)
            rc = value_copy_write(damaged, cell, &collector->partial, key, &condition);
    }
    return rc ? rc : worktree_store(&collector->worktree);
}

static int copy_leaf(void *context, struct note_key key, void *value)
{
    struct collector *collector = context;
    struct salvage *salvage = collector->salvage;
    const struct ref ref = *(const struct ref *)value;
    struct noted_bucket noted = {0};
    const uint8_t *leaf;
    (void)key;
    int rc = view_fetch(&salvage->damaged.view, ref, &leaf);
    if (rc)
        return rc == BOUGH_CORRUPT ? BOUGH_OK : rc;
    memcpy(collector->leaf, leaf, PAGE_BYTES);
    const uint32_t id = node_tree(leaf);
    rc = notes_get(&salvage->notes, note_of(NOTE_BUCKET_NAME, id), &noted, sizeof noted);
    if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
        return rc;
    bucket_init(&collector->whole, &collector->worktree,
                lost_found_name(&collector->names[0], "", &noted.name, id));
    bucket_init(&collector->partial, &collector->worktree,
                lost_found_name(&collector->names[1], "partial/", &noted.name, id));
    rc = copy_entries(collector, !is_wanted_whole(salvage, ref, id));
    return rc ? rc : copy_count_page(&salvage->progress);
}

static int collect(struct collector *collector)
{
    struct salvage *salvage = collector->salvage;
    struct ref ref;
    int rc = damaged_store_scan_nodes(&salvage->damaged, note_leaf, collector);
    if (rc == BOUGH_OK)
        rc = branch_load_main(&salvage->catalog, &collector->worktree.branch);
    if (rc)
        return rc;
    worktree_open(&collector->worktree, &salvage->catalog);
    rc = notes_visit(&salvage->notes, NOTE_LOST_LEAF, FORWARD, &ref, sizeof ref, copy_leaf,
                     collector);
    worktree_close(&collector->worktree);
    return rc;
}

int lost_found_collect(struct salvage *salvage)
{
    const bough_allocator *allocator = catalog_allocator(&salvage->catalog);
    if (!salvage->all_buckets_damaged && salvage->damaged_buckets.count == 0 &&
        salvage->partial_leaves.count == 0)
        return BOUGH_OK;
    struct collector *collector = memory_zeroed(allocator, sizeof *collector);
    if (!collector)
        return error_no_memory();
    collector->salvage = salvage;
    const int rc = collect(collector);
    memory_release(allocator, collector);
    return rc;
}

static int move_bucket(struct worktree *worktree, const struct cursor *cursor)
{
    struct bucket_info info;
    struct name own;
    struct name name;
    if (!name_set(&own, cursor_key(cursor)) || !bucket_info_decode(cursor->cell, &info) ||
        strncmp(own.text, LOST_AND_FOUND, strlen(LOST_AND_FOUND)) == 0)
        return BOUGH_OK;
    uint32_t id = info.tree.id;
    int rc = bucket_rename(worktree, name_slice(&own), lost_found_name(&name, "", &own, id));
    while (rc == BOUGH_EXISTS)
        rc = bucket_rename(worktree, name_slice(&own),
                           lost_found_name(&name, "", &(struct name){0}, id++));
    return rc;
}

static int move_buckets(struct worktree *worktree)
{
    struct cursor cursor;
    struct name last = {0};
    int rc = cursor_open(&cursor, &worktree->catalog->pager->cache);
    while (rc == BOUGH_OK) {
        rc = cursor_seek(&cursor, worktree->branch.directory, name_slice(&last), FORWARD, false);
        if (rc || !name_set(&last, cursor_key(&cursor)))
            break;
        rc = move_bucket(worktree, &cursor);
    }
    cursor_close(&cursor);
    return rc == BOUGH_OK || rc == BOUGH_NOT_FOUND ? worktree_store(worktree) : rc;
}

int lost_found_move_buckets(struct salvage *salvage, uint64_t branch_id)
{
    struct worktree worktree;
    int rc = branch_load_by_id(&salvage->catalog, branch_id, &worktree.branch);
    if (rc)
        return rc;
    worktree_open(&worktree, &salvage->catalog);
    rc = move_buckets(&worktree);
    worktree_close(&worktree);
    return rc;
}
