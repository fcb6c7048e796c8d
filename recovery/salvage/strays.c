#include "recovery/salvage/strays.h"

#include <stdio.h>

#include "pager/base/error.h"
#include "recovery/salvage/haul.h"

struct noted_bucket {
    struct name name;
    uint64_t credit; /* of the directory that said so */
};

struct gathering {
    struct scene *scene;
    struct worktree worktree;
    struct name names[2];
    struct bucket whole;
    struct bucket partial;
    uint8_t key[KEY_BUFFER_BYTES];
    uint8_t leaf[PAGE_BYTES];
};

/* It goes by its id if its name is empty or too long. */
static bough_slice shelter(struct name *name, const char *folder, const struct name *own,
                           uint32_t id)
{
    int size = snprintf(name->text, sizeof name->text, LOST_AND_FOUND "%s%s", folder, own->text);
    if (own->size == 0 || size > BOUGH_MAX_NAME)
        size = snprintf(name->text, sizeof name->text, LOST_AND_FOUND "%s#%" PRIu32, folder, id);
    name->size = (size_t)size;
    return name_slice(name);
}

/* Any directory may know a name, but one that is in use knows best, and then the newest. */
static int learn_names(struct gathering *gathering, struct ref ref, const uint8_t *leaf)
{
    struct scene *scene = gathering->scene;
    const uint64_t credit =
        ref_birth(ref) + (bitset_has(&scene->wreck.free, ref_page(ref)) ? 0 : EPOCH_LIMIT);
    int rc = BOUGH_OK;
    for (size_t i = 0; i < page_count(leaf) && rc == BOUGH_OK; i++) {
        const bough_slice name = {gathering->key, node_key(leaf, i, gathering->key)};
        struct noted_bucket noted = {0};
        struct bucket_info record;
        if (!bucket_info_decode(node_entry(leaf, i).cell, &record))
            continue;
        const struct note_key key = note_of(NOTE_BUCKET_NAME, record.tree.id);
        rc = notes_get(&scene->notes, key, &noted, sizeof noted);
        rc = rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
        if (rc == BOUGH_OK && noted.credit < credit && name_set(&noted.name, name)) {
            noted.credit = credit;
            rc = notes_put(&scene->notes, key, &noted, sizeof noted);
        }
    }
    return rc;
}

static bool is_stray(const struct scene *scene, struct ref ref, uint32_t id)
{
    return bitset_has(&scene->strays, ref_page(ref)) ||
           ((scene->all_wounded || bitset_has(&scene->wounded, id)) &&
            wreck_is_orphan(&scene->wreck, ref));
}

static int sort_leaf(void *context, struct ref ref, const uint8_t *leaf)
{
    struct gathering *gathering = context;
    struct scene *scene = gathering->scene;
    const uint32_t id = node_tree(leaf);
    if (id == TREE_DIRECTORY)
        return learn_names(gathering, ref, leaf);
    if (id < TREE_FIRST_BUCKET ||
        !(is_stray(scene, ref, id) || bitset_has(&scene->torn, ref_page(ref))))
        return BOUGH_OK;
    return notes_put(&scene->notes, (struct note_key){NOTE_STRAY, ref_birth(ref), ref_page(ref)},
                     &ref, sizeof ref);
}

static int gather_entries(struct gathering *gathering, bool only_torn)
{
    struct wreck *wreck = &gathering->scene->wreck;
    const uint8_t *leaf = gathering->leaf;
    int rc = BOUGH_OK;
    for (size_t i = 0; i < page_count(leaf) && rc == BOUGH_OK; i++) {
        const bough_slice key = {gathering->key, node_key(leaf, i, gathering->key)};
        const struct cell cell = node_entry(leaf, i).cell;
        enum condition condition;
        rc = haul_inspect(wreck, cell, &gathering->whole, key, &condition);
        if (rc == BOUGH_OK && condition == VALUE_WHOLE && !only_torn)
            rc = haul_value(wreck, cell, &gathering->whole, key, &condition);
        if (rc == BOUGH_OK && condition == VALUE_TORN)
            rc = haul_value(wreck, cell, &gathering->partial, key, &condition);
    }
    return rc ? rc : worktree_store(&gathering->worktree);
}

static int gather_leaf(void *context, struct note_key key, void *value)
{
    struct gathering *gathering = context;
    struct scene *scene = gathering->scene;
    const struct ref ref = *(const struct ref *)value;
    struct noted_bucket noted = {0};
    const uint8_t *leaf;
    (void)key;
    int rc = view_fetch(&scene->wreck.view, ref, &leaf);
    if (rc)
        return rc == BOUGH_CORRUPT ? BOUGH_OK : rc;
    memcpy(gathering->leaf, leaf, PAGE_BYTES);
    const uint32_t id = node_tree(leaf);
    rc = notes_get(&scene->notes, note_of(NOTE_BUCKET_NAME, id), &noted, sizeof noted);
    if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
        return rc;
    bucket_init(&gathering->whole, &gathering->worktree,
                shelter(&gathering->names[0], "", &noted.name, id));
    bucket_init(&gathering->partial, &gathering->worktree,
                shelter(&gathering->names[1], "partial/", &noted.name, id));
    rc = gather_entries(gathering, !is_stray(scene, ref, id));
    return rc ? rc : meter_tick(&scene->meter);
}

static int gather(struct gathering *gathering)
{
    struct scene *scene = gathering->scene;
    struct ref ref;
    int rc = wreck_scan_leaves(&scene->wreck, sort_leaf, gathering);
    if (rc == BOUGH_OK)
        rc = branch_load_main(&scene->catalog, &gathering->worktree.branch);
    if (rc)
        return rc;
    worktree_open(&gathering->worktree, &scene->catalog);
    rc = notes_visit(&scene->notes, NOTE_STRAY, FORWARD, &ref, sizeof ref, gather_leaf, gathering);
    worktree_close(&gathering->worktree);
    return rc;
}

int strays_gather(struct scene *scene)
{
    const bough_allocator *allocator = catalog_allocator(&scene->catalog);
    if (!scene->all_wounded && scene->wounded.count == 0 && scene->torn.count == 0)
        return BOUGH_OK;
    struct gathering *gathering = memory_zeroed(allocator, sizeof *gathering);
    if (!gathering)
        return error_no_memory();
    gathering->scene = scene;
    const int rc = gather(gathering);
    memory_release(allocator, gathering);
    return rc;
}

static int demote_bucket(struct worktree *worktree, const struct cursor *cursor)
{
    struct bucket_info record;
    struct name own;
    struct name name;
    if (!name_set(&own, cursor_key(cursor)) || !bucket_info_decode(cursor->cell, &record) ||
        strncmp(own.text, LOST_AND_FOUND, strlen(LOST_AND_FOUND)) == 0)
        return BOUGH_OK;
    uint32_t id = record.tree.id;
    int rc = bucket_rename(worktree, name_slice(&own), shelter(&name, "", &own, id));
    while (rc == BOUGH_EXISTS)
        rc = bucket_rename(worktree, name_slice(&own), shelter(&name, "", &(struct name){0}, id++));
    return rc;
}

static int demote_buckets(struct worktree *worktree)
{
    struct cursor cursor;
    struct name last = {0};
    int rc = cursor_open(&cursor, &worktree->catalog->pager->cache);
    while (rc == BOUGH_OK) {
        rc = cursor_seek(&cursor, worktree->branch.directory, name_slice(&last), FORWARD, false);
        if (rc || !name_set(&last, cursor_key(&cursor)))
            break;
        rc = demote_bucket(worktree, &cursor);
    }
    cursor_close(&cursor);
    return rc == BOUGH_OK || rc == BOUGH_NOT_FOUND ? worktree_store(worktree) : rc;
}

int strays_demote(struct scene *scene, uint64_t branch_id)
{
    struct worktree worktree;
    int rc = branch_load_by_id(&scene->catalog, branch_id, &worktree.branch);
    if (rc)
        return rc;
    worktree_open(&worktree, &scene->catalog);
    rc = demote_buckets(&worktree);
    worktree_close(&worktree);
    return rc;
}
