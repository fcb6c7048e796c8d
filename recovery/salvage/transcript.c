#include "recovery/salvage/transcript.h"

#include "pager/base/error.h"
#include "recovery/salvage/haul.h"
#include "recovery/salvage/witness.h"

/* Of the directory, or of one bucket in it. */
struct transcript {
    struct scene *scene;
    struct worktree *worktree;
    const struct original *original;
    struct transcript *inner; /* the directory's, for its buckets; NULL in that one */
    struct ref base;          /* the wreck's root of the tree that the copy starts as */
    struct cursor cursor;     /* in the copy */
    uint8_t keys[2][KEY_BUFFER_BYTES];

    /* While a witness stands in for a hole, only this range counts, and only its old pages. */
    bool hearsay;
    struct key_range wanted;

    struct name name;
    struct bucket bucket;
    struct bitset renamed; /* the ids of buckets that have been found under another name */
};

static bool is_directory(const struct transcript *transcript)
{
    return transcript->inner != NULL;
}

static int note_stray(void *context, const struct place *place, const uint8_t *leaf)
{
    struct scene *scene = context;
    (void)leaf;
    return bitset_add(&scene->strays, ref_page(place->ref));
}

static int note_strays(struct scene *scene, struct ref root, struct key_range range)
{
    const struct descent descent = {&scene->wreck, range, .leaf = note_stray, .context = scene};
    return descend(&descent, root);
}

/* The record is zeros if there is none that can be read. */
static int look_up(struct view *view, struct ref directory, bough_slice name,
                   struct bucket_info *record)
{
    const int rc = directory_get(view, directory, name, record);
    if (rc)
        *record = (struct bucket_info){0};
    return rc == BOUGH_NOT_FOUND || rc == BOUGH_CORRUPT ? BOUGH_OK : rc;
}

/* Both take out entries of the copy from the cursor's on. */
static int drop_bucket(struct transcript *directory, bool doubted)
{
    const bough_slice name = cursor_key(&directory->cursor);
    struct scene *scene = directory->scene;
    struct bucket_info old = {0};
    int rc = doubted ? look_up(&scene->wreck.view, directory->base, name, &old) : BOUGH_OK;
    if (rc == BOUGH_OK)
        rc = note_strays(scene, old.tree.root, (struct key_range){0});
    return rc ? rc : bucket_drop(directory->worktree, name);
}

static int delete_keys(struct transcript *transcript, const bough_slice *to, bool doubted)
{
    const bough_slice from = cursor_key(&transcript->cursor);
    uint64_t deleted;
    const int rc =
        doubted ? note_strays(transcript->scene, transcript->base, (struct key_range){&from, to})
                : BOUGH_OK;
    return rc ? rc : bucket_delete_range(&transcript->bucket, from, to, &deleted);
}

/* Empties a range of the copy, but for its first key unless `inclusive`. What is `doubted` rather
 * than known to be gone goes to lost+found. */
static int clear(struct transcript *transcript, struct key_range range, bool inclusive,
                 bool doubted)
{
    const bough_slice from = range.from ? *range.from : (bough_slice){0};
    for (;;) {
        int rc = is_directory(transcript) ? BOUGH_OK : bucket_load(&transcript->bucket);
        const struct ref root = is_directory(transcript) ? transcript->worktree->branch.directory
                                                         : transcript->bucket.info.tree.root;
        if (rc == BOUGH_OK)
            rc = cursor_seek(&transcript->cursor, root, from, FORWARD, inclusive);
        if (rc || !key_range_has(range, cursor_key(&transcript->cursor)))
            return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
        rc = is_directory(transcript) ? drop_bucket(transcript, doubted)
                                      : delete_keys(transcript, range.to, doubted);
        if (rc)
            return rc;
    }
}

/* A witness's own damage is reported when its turn comes. */
static int lose(const struct transcript *transcript, uint64_t page, struct key_range range,
                const char *loss)
{
    struct victims victims = transcript->original->victims;
    if (transcript->hearsay)
        return BOUGH_OK;
    victims.bucket = is_directory(transcript) ? NULL : transcript->name.text;
    return scene_report(transcript->scene, page, victims, range, "%s: %s",
                        wreck_ailment(&transcript->scene->wreck, page), loss);
}

static int lose_value(struct transcript *transcript, struct ref leaf, bough_slice key,
                      struct cell cell, bool torn)
{
    struct scene *scene = transcript->scene;
    uint8_t *after = transcript->cursor.key;
    bytes_copy(after, key.data, key.size);
    after[key.size] = 0;
    const struct key_range range = {&key, &(bough_slice){after, key.size + 1}};
    uint64_t page;
    int rc = haul_find_damage(&scene->wreck, cell, &page);
    if (rc == BOUGH_OK && torn)
        rc = bitset_add(&scene->torn, ref_page(leaf));
    if (rc == BOUGH_OK)
        rc = lose(transcript, page == BOUGH_NO_PAGE ? ref_page(leaf) : page, range,
                  torn ? "a value is lost, but for what is under " LOST_AND_FOUND "partial/"
                       : "a value is lost");
    return rc ? rc : bucket_copy(&transcript->bucket, key, NULL);
}

/* Spares reading a large value again at each change to its leaf. */
static int base_has_overflow(const struct transcript *transcript, bough_slice key, struct cell cell,
                             bool *has)
{
    struct cell old;
    const int rc = cell.kind == CELL_OVERFLOW
                       ? tree_get(&transcript->scene->wreck.view, transcript->base, key, &old)
                       : BOUGH_NOT_FOUND;
    *has = rc == BOUGH_OK && old.kind == cell.kind && old.size == cell.size &&
           memcmp(old.data, cell.data, cell.size) == 0;
    return rc == BOUGH_NOT_FOUND || rc == BOUGH_CORRUPT ? BOUGH_OK : rc;
}

static int copy_value(struct transcript *transcript, struct ref leaf, bough_slice key,
                      struct cell cell)
{
    struct wreck *wreck = &transcript->scene->wreck;
    enum condition condition = VALUE_PRESENT;
    bool unchanged;
    int rc = base_has_overflow(transcript, key, cell, &unchanged);
    if (rc == BOUGH_OK && !unchanged)
        rc = haul_inspect(wreck, cell, &transcript->bucket, key, &condition);
    if (rc == BOUGH_OK && condition == VALUE_WHOLE)
        rc = haul_value(wreck, cell, &transcript->bucket, key, &condition);
    if (rc || condition == VALUE_PRESENT || condition == VALUE_WHOLE)
        return rc;
    return lose_value(transcript, leaf, key, cell, condition == VALUE_TORN);
}

/* Tries the names that a bucket has had, newest first, in the copy's base. */
static int find_in_base(struct transcript *directory, uint32_t id, struct name *name,
                        struct bucket_info *record)
{
    struct catalog *catalog = directory->worktree->catalog;
    struct note_key key = {NOTE_NAMING, id, UINT64_MAX};
    struct snapshot base;
    int rc = snapshot_load(catalog, directory->worktree->branch.base, &base);
    for (record->tree.id = 0; rc == BOUGH_OK && record->tree.id != id;) {
        rc = notes_step(&directory->scene->notes, &key, BACKWARD, name, sizeof *name);
        if (rc == BOUGH_OK)
            rc = key.first == id ? look_up(&catalog->view, base.directory, name_slice(name), record)
                                 : BOUGH_NOT_FOUND;
    }
    return rc;
}

/* The name under which the copy's base has a bucket that the original has only under a new one. */
static int find_old_name(struct transcript *directory, uint32_t id, struct name *name,
                         struct bucket_info *record)
{
    int rc = find_in_base(directory, id, name, record);
    if (rc || bitset_has(&directory->renamed, id))
        return rc ? rc : BOUGH_NOT_FOUND;
    /* Or two buckets would come to have the same pages. */
    struct bucket_info rival;
    rc = directory_get(&directory->scene->wreck.view, directory->original->directory,
                       name_slice(name), &rival);
    if (rc == BOUGH_CORRUPT || (rc == BOUGH_OK && rival.tree.id == id))
        return BOUGH_NOT_FOUND;
    return rc == BOUGH_OK || rc == BOUGH_NOT_FOUND ? bitset_add(&directory->renamed, id) : rc;
}

/* Gives the name a bucket of that id: the base's if it has one, else an empty one. */
static int place_bucket(struct transcript *directory, uint32_t id, struct name *old_name)
{
    struct worktree *worktree = directory->worktree;
    struct catalog *catalog = worktree->catalog;
    const bough_slice name = name_slice(&directory->inner->name);
    struct bucket_info record;
    *old_name = directory->inner->name;
    int rc = look_up(&catalog->view, worktree->branch.directory, name, &record);
    if (rc || record.tree.id == id)
        return rc;
    rc = directory->hearsay ? BOUGH_NOT_FOUND : find_old_name(directory, id, old_name, &record);
    if (rc == BOUGH_NOT_FOUND) {
        record = (struct bucket_info){.tree = {.id = id}};
        old_name->size = 0;
    } else if (rc) {
        return rc;
    }
    record.named = catalog->editor->edit.epoch;
    /* Buckets that are made later must not take its id. */
    catalog->roots.last_bucket = max64(catalog->roots.last_bucket, id - TREE_FIRST_BUCKET + 1);
    rc = worktree_set_bucket(worktree, name, &record);
    return rc ? rc
              : notes_put(&directory->scene->notes,
                          (struct note_key){NOTE_NAMING, id, record.named}, &directory->inner->name,
                          offsetof(struct name, text) + name.size + 1);
}

static int copy_tree(struct transcript *transcript, struct ref root);

static int copy_bucket(struct transcript *directory, const struct bucket_info *record)
{
    struct transcript *inner = directory->inner;
    struct bucket_info old;
    struct name old_name;
    int rc = place_bucket(directory, record->tree.id, &old_name);
    if (rc == BOUGH_OK)
        rc = look_up(&inner->scene->wreck.view, directory->base, name_slice(&old_name), &old);
    if (rc)
        return rc;
    inner->base =
        old_name.size > 0 && old.tree.id == record->tree.id ? old.tree.root : (struct ref){0};
    inner->hearsay = directory->hearsay;
    bucket_init(&inner->bucket, inner->worktree, name_slice(&inner->name));
    rc = bucket_load(&inner->bucket);
    if (rc == BOUGH_OK)
        rc = copy_tree(inner, record->tree.root);
    return rc ? rc : worktree_store(inner->worktree);
}

/* `*copied` is false if the key is to be treated as absent. */
static int copy_record(struct transcript *directory, struct ref leaf, bough_slice key,
                       struct cell cell, bool *copied)
{
    struct bucket_info record;
    *copied = false;
    if (!name_set(&directory->inner->name, key) || !bucket_info_decode(cell, &record)) {
        directory->scene->all_wounded = true;
        return lose(directory, ref_page(leaf), (struct key_range){0}, "a bucket is lost");
    }
    *copied = !directory->hearsay || record.named <= directory->original->snapshot;
    return *copied ? copy_bucket(directory, &record) : BOUGH_OK;
}

static int copy_leaf(void *context, const struct place *place, const uint8_t *leaf)
{
    struct transcript *transcript = context;
    const struct key_range range = key_range_common(place->range, transcript->wanted);
    const bool too_young = transcript->hearsay && !is_directory(transcript) &&
                           ref_birth(place->ref) > transcript->original->snapshot;
    struct key_range rest = range;
    bough_slice keys[2];
    size_t count = 0; /* of those copied */
    int rc = BOUGH_OK;
    for (size_t i = 0; !too_young && i < page_count(leaf) && rc == BOUGH_OK; i++) {
        uint8_t *storage = transcript->keys[count % 2];
        bough_slice *key = &keys[count % 2];
        *key = (bough_slice){storage, node_key(leaf, i, storage)};
        if (!key_range_has(range, *key))
            continue;
        const struct cell cell = node_entry(leaf, i).cell;
        bool copied = true;
        rc = clear(transcript, (struct key_range){rest.from, key}, count == 0, transcript->hearsay);
        if (rc == BOUGH_OK)
            rc = is_directory(transcript) ? copy_record(transcript, place->ref, *key, cell, &copied)
                                          : copy_value(transcript, place->ref, *key, cell);
        rest.from = copied ? key : rest.from;
        count += copied;
    }
    return rc ? rc : clear(transcript, rest, count == 0, transcript->hearsay);
}

static int call_witness(struct transcript *transcript, struct key_range range)
{
    const struct witness_query query = {.snapshot = transcript->original->snapshot,
                                        .bucket =
                                            is_directory(transcript) ? NULL : &transcript->name,
                                        .id = transcript->bucket.info.tree.id,
                                        .key = range.from ? *range.from : (bough_slice){0}};
    struct ref root;
    int rc = witness_find(transcript->scene, &query, &root);
    if (rc)
        return rc;
    transcript->hearsay = true;
    transcript->wanted = range;
    rc = copy_tree(transcript, root);
    transcript->hearsay = false;
    transcript->wanted = (struct key_range){0};
    return rc;
}

static int copy_hole(void *context, const struct place *place)
{
    struct transcript *transcript = context;
    struct scene *scene = transcript->scene;
    const uint64_t page = ref_page(place->ref);
    const struct key_range range = key_range_common(place->range, transcript->wanted);
    int rc = BOUGH_OK;
    if (transcript->hearsay)
        return clear(transcript, range, true, true);
    if (is_directory(transcript)) {
        scene->all_wounded = true;
        rc = lose(transcript, page, (struct key_range){0},
                  "the buckets that it listed are lost, but for what other versions vouch for and "
                  "what is under " LOST_AND_FOUND);
    } else if (place_is_leaf(place)) {
        rc = lose(transcript, page, range, "the keys in it are lost");
        return rc ? rc : clear(transcript, range, true, false);
    } else {
        rc = bitset_add(&scene->wounded, transcript->bucket.info.tree.id);
        if (rc == BOUGH_OK)
            rc = lose(transcript, page, range,
                      "the keys below it are lost, but for what other versions vouch for and what "
                      "is under " LOST_AND_FOUND);
    }
    return rc ? rc : call_witness(transcript, range);
}

static int copy_tree(struct transcript *transcript, struct ref root)
{
    const struct descent descent = {&transcript->scene->wreck,
                                    transcript->wanted,
                                    transcript->base,
                                    copy_leaf,
                                    copy_hole,
                                    transcript};
    return ref_is_null(root) ? clear(transcript, transcript->wanted, true, transcript->hearsay)
                             : descend(&descent, root);
}

static int copy_directory(struct transcript *directory)
{
    struct scene *scene = directory->scene;
    const uint64_t epoch = directory->worktree->branch.base;
    struct noted_snapshot base = {0};
    int rc = epoch > 0 ? notes_get(&scene->notes, note_of(NOTE_SNAPSHOT, epoch), &base, sizeof base)
                       : BOUGH_OK;
    directory->base = base.snapshot.directory;
    if (rc == BOUGH_OK)
        rc = directory->original->unknown ? clear(directory, (struct key_range){0}, true, true)
                                          : copy_tree(directory, directory->original->directory);
    return rc ? rc : worktree_store(directory->worktree);
}

int transcribe(struct scene *scene, struct worktree *worktree, const struct original *original)
{
    const bough_allocator *allocator = catalog_allocator(&scene->catalog);
    struct transcript *pair = memory_zeroed(allocator, 2 * sizeof *pair);
    if (!pair)
        return error_no_memory();
    int rc = BOUGH_OK;
    for (size_t i = 0; i < 2 && rc == BOUGH_OK; i++) {
        pair[i].scene = scene;
        pair[i].worktree = worktree;
        pair[i].original = original;
        rc = cursor_open(&pair[i].cursor, &scene->catalog.pager->cache);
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
