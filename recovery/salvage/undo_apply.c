#include "recovery/salvage/undo_apply.h"

#include "catalog/bucket.h"
#include "recovery/salvage/image_value.h"
#include "recovery/salvage/undo_rows.h"

enum { KEY_SIZE_BYTES = 2 };

/* A full key, in both its forms. */
struct place {
    struct full_key full;
    struct split_key split;
};

struct undo_applier {
    struct salvage *salvage;
    struct saved_list *list;
    struct image_value value;
    struct cursor cursor;

    struct worktree *worktree;
    const struct link *link;
    const struct noted_commit *parent;
    uint64_t serial;        /* of the last entry that was noted */
    struct note_key listed; /* the last NOTE_UNDO_KEY that was used */
    struct place at;        /* the last key that was dealt with; at first empty */
    struct place entry;     /* the list's */
    struct place lost;
    struct place gap_start;

    /* The bucket that `at` is in. */
    struct name name;
    struct bucket bucket;
    struct tree later;      /* as the child has it; zeros if it has none */
    uint64_t bucket_serial; /* kept for its entry, which is known only after those of its keys */
    bool maybe_absent;

    struct full_key bucket_key;
    uint8_t note[KEY_SIZE_BYTES + MAX_FULL_KEY + MAX_LIST_DATA];
};

int undo_applier_open(struct salvage *salvage, struct undo_applier **applier)
{
    struct undo_applier *made = memory_zeroed(catalog_allocator(&salvage->catalog), sizeof *made);
    *applier = made;
    if (!made)
        return error_no_memory();
    made->salvage = salvage;
    image_value_open(&made->value, &salvage->notes);
    const int rc = cursor_open(&made->cursor, &salvage->catalog.pager->cache);
    return rc ? rc : saved_list_open(salvage, &made->list);
}

void undo_applier_close(struct undo_applier *applier)
{
    if (!applier)
        return;
    saved_list_close(applier->list);
    cursor_close(&applier->cursor);
    image_value_close(&applier->value);
    memory_release(catalog_allocator(&applier->salvage->catalog), applier);
}

static int note_entry(struct undo_applier *applier, uint64_t serial, const struct full_key *key,
                      bough_slice data)
{
    uint8_t *note = applier->note;
    store16(note, (uint16_t)key->size);
    memcpy(note + KEY_SIZE_BYTES, key->bytes, key->size);
    bytes_copy(note + KEY_SIZE_BYTES + key->size, data.data, data.size);
    return notes_put(&applier->salvage->notes,
                     (struct note_key){NOTE_UNDO_ENTRY, applier->link->parent, serial}, note,
                     KEY_SIZE_BYTES + key->size + data.size);
}

void undo_entry_split(bough_slice note, bough_slice *key, bough_slice *data)
{
    const uint8_t *bytes = note.data;
    *key = (bough_slice){bytes + KEY_SIZE_BYTES, load16(bytes)};
    *data =
        (bough_slice){bytes + KEY_SIZE_BYTES + key->size, note.size - KEY_SIZE_BYTES - key->size};
}

static bool is_before(const struct place *a, const struct place *b)
{
    return slice_compare(full_key_slice(&a->full), full_key_slice(&b->full)) < 0;
}

static void place_copy(struct place *to, const struct place *from)
{
    full_key_copy(&to->full, full_key_slice(&from->full));
    memcpy(&to->split, &from->split, offsetof(struct split_key, bytes) + from->split.size);
}

/* False if it is no full key. */
static bool place_set(struct place *place, bough_slice full)
{
    if (full_key_split(full, &place->split) != BOUGH_OK || place->split.bucket.size == 0)
        return false;
    full_key_copy(&place->full, full);
    return true;
}

static bool same_bucket(const struct name *a, const struct name *b)
{
    return slice_equal(name_slice(a), name_slice(b));
}

/* ---- Reports --------------------------------------------------------------------------------- */

static int report(const struct undo_applier *applier, const char *bucket, struct key_range keys,
                  const char *cause)
{
    const struct noted_commit *parent = applier->parent;
    const struct affected affected = {
        .branches = parent->branches, .commit = parent->commit.id, .bucket = bucket};
    return parent->whole ? BOUGH_OK
                         : report_loss_at(applier->salvage, BOUGH_NO_PAGE, affected, keys,
                                          "%s; older packed commits lack the same, back to where "
                                          "they had other values",
                                          cause);
}

static int report_key(struct undo_applier *applier)
{
    const struct split_key *split = &applier->at.split;
    const bough_slice key = split_key_slice(split);
    /* The range of one key ends at that key with a zero byte added. */
    bytes_copy(applier->note, key.data, key.size);
    applier->note[key.size] = 0;
    return report(applier, split->bucket.text,
                  (struct key_range){&key, &(bough_slice){applier->note, key.size + 1}},
                  "a packed commit's value is lost");
}

/* `to` is NULL for a gap that runs to the end. */
static int report_gap(struct undo_applier *applier, const struct place *to)
{
    const struct split_key *from = &applier->gap_start.split;
    if (!to || !same_bucket(&from->bucket, &to->split.bucket))
        return report(applier, NULL, (struct key_range){0},
                      "it is not known which keys a packed commit's child changed: all that it may "
                      "have changed are lost");
    const bough_slice ends[] = {split_key_slice(from), split_key_slice(&to->split)};
    return report(applier, from->bucket.text, (struct key_range){&ends[0], &ends[1]},
                  "a packed commit's keys are lost");
}

/* ---- Buckets --------------------------------------------------------------------------------- */

/* Zeros if there is no such bucket. */
static int load_tree(struct bucket *bucket, struct tree *tree)
{
    const int rc = bucket_load(bucket);
    *tree = rc == BOUGH_OK ? bucket->info.tree : (struct tree){0};
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

static int leave_bucket(struct undo_applier *applier)
{
    struct bucket_info earlier;
    uint8_t data[MAX_LIST_DATA];
    if (applier->name.size == 0)
        return BOUGH_OK;
    int rc = load_tree(&applier->bucket, &earlier.tree);
    if (rc == BOUGH_OK && applier->maybe_absent && earlier.tree.id > 0 && earlier.tree.count == 0) {
        rc = bucket_drop(applier->worktree, name_slice(&applier->name));
        earlier.tree.id = 0;
    }
    if (rc == BOUGH_OK)
        rc = worktree_store(applier->worktree);
    if (rc || (earlier.tree.id == applier->later.id && earlier.tree.count == applier->later.count))
        return rc;
    full_key_set(&applier->bucket_key, name_slice(&applier->name), NULL);
    return note_entry(
        applier, applier->bucket_serial, &applier->bucket_key,
        (bough_slice){data, bucket_image_encode(earlier.tree.id > 0 ? &earlier : NULL, data)});
}

static int move_to(struct undo_applier *applier, const struct place *place)
{
    place_copy(&applier->at, place);
    if (same_bucket(&applier->name, &place->split.bucket))
        return BOUGH_OK;
    const int rc = leave_bucket(applier);
    if (rc)
        return rc;
    applier->name = place->split.bucket;
    applier->bucket_serial = ++applier->serial;
    applier->maybe_absent = false;
    bucket_init(&applier->bucket, applier->worktree, name_slice(&applier->name));
    return load_tree(&applier->bucket, &applier->later);
}

/* Only the id is taken from the image. The count follows from the keys. */
static int restore_bucket(struct undo_applier *applier, bough_slice data)
{
    struct bucket *bucket = &applier->bucket;
    struct roots *roots = &applier->salvage->catalog.roots;
    struct bucket_info image;
    applier->maybe_absent = bucket_image_decode(applier->link->undo, data, &image) != BOUGH_OK;
    if (applier->maybe_absent || image.tree.id == applier->later.id)
        return BOUGH_OK;
    if (applier->later.id == 0)
        bucket->info = (struct bucket_info){.named = applier->salvage->catalog.editor->edit.epoch};
    bucket->info.tree.id = image.tree.id;
    roots->last_bucket = max64(roots->last_bucket, image.tree.id - TREE_FIRST_BUCKET + 1);
    worktree_forget(applier->worktree);
    return worktree_set_bucket(applier->worktree, bucket->name, &bucket->info);
}

/* ---- Keys ------------------------------------------------------------------------------------ */

/* Takes the key or bucket at `at` out of the worktree. A bucket stays if it keeps any key. */
static int take_out(struct undo_applier *applier)
{
    if (applier->at.split.is_bucket) {
        applier->maybe_absent = true;
        return BOUGH_OK;
    }
    int rc = bucket_load(&applier->bucket);
    if (rc == BOUGH_OK)
        rc = bucket_delete(&applier->bucket, split_key_slice(&applier->at.split));
    if (rc)
        return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
    return note_entry(applier, ++applier->serial, &applier->at.full, (bough_slice){0});
}

static int lose(struct undo_applier *applier)
{
    const int rc = applier->at.split.is_bucket ? BOUGH_OK : report_key(applier);
    return rc ? rc : take_out(applier);
}

static int restore_key(struct undo_applier *applier, bough_slice data)
{
    const bough_slice key = split_key_slice(&applier->at.split);
    struct image *image = &applier->value.image;
    struct cell later;
    struct cell earlier;
    bool equal;
    if (image_decode(applier->link->undo, data, image) != BOUGH_OK)
        return lose(applier);
    if (image->kind == IMAGE_ABSENT)
        return take_out(applier);
    int rc = bucket_get(&applier->bucket, &applier->cursor.view, key, &later);
    if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
        return rc;
    const struct cell *present = rc == BOUGH_OK ? &later : NULL;
    rc = image_value_load(&applier->value, present, &earlier);
    if (rc)
        return rc == BOUGH_CORRUPT ? lose(applier) : rc;
    rc = value_equal(applier->cursor.view.cache, present, &earlier, &equal);
    if (rc || equal)
        return rc;
    rc = bucket_copy(&applier->bucket, key, &earlier);
    return rc ? rc : note_entry(applier, ++applier->serial, &applier->at.full, data);
}

/* ---- Gaps ------------------------------------------------------------------------------------ */

/* Sets `lost` to the worktree's next key or bucket after `at`. BOUGH_NOT_FOUND, undescribed. */
static int find_next_present(struct undo_applier *applier)
{
    const struct split_key *at = &applier->at.split;
    struct cursor *cursor = &applier->cursor;
    struct place *next = &applier->lost;
    struct tree tree = {0};
    int rc = applier->name.size > 0 ? load_tree(&applier->bucket, &tree) : BOUGH_OK;
    if (rc == BOUGH_OK)
        rc = cursor_seek(cursor, tree.root, split_key_slice(at), FORWARD, at->is_bucket);
    if (rc == BOUGH_OK) {
        const bough_slice key = cursor_key(cursor);
        full_key_set(&next->full, name_slice(&applier->name), &key);
    } else if (rc == BOUGH_NOT_FOUND) {
        rc = cursor_seek(cursor, applier->worktree->branch.directory, name_slice(&applier->name),
                         FORWARD, false);
        if (rc == BOUGH_OK)
            full_key_set(&next->full, cursor_key(cursor), NULL);
    }
    return rc ? rc : full_key_split(full_key_slice(&next->full), &next->split);
}

/* Sets `lost` to the next key after `at` that a run has for this undo. */
static int find_next_listed(struct undo_applier *applier)
{
    for (struct note_key key = applier->listed;; applier->listed = key) {
        bough_slice full;
        const int rc = notes_step_bytes(&applier->salvage->notes, &key, &full);
        if (rc || (place_set(&applier->lost, full) && is_before(&applier->at, &applier->lost)))
            return rc;
    }
}

/* Takes out all that the lost entries between `at` and `to` may have been for. */
static int cross_gap(struct undo_applier *applier, const struct place *to)
{
    const bool listed = applier->link->listed;
    int rc = BOUGH_OK;
    place_copy(&applier->gap_start, &applier->at);
    while (rc == BOUGH_OK) {
        rc = listed ? find_next_listed(applier) : find_next_present(applier);
        if (rc || (to && !is_before(&applier->lost, to)))
            break;
        rc = move_to(applier, &applier->lost);
        if (rc == BOUGH_OK)
            rc = listed ? lose(applier) : take_out(applier);
    }
    if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
        return rc;
    return listed ? BOUGH_OK : report_gap(applier, to);
}

static int apply_entries(struct undo_applier *applier)
{
    struct saved_list *list = applier->list;
    struct place *entry = &applier->entry;
    bool in_gap = false;
    int rc;
    while ((rc = saved_list_next(list)) == BOUGH_OK) {
        const bool usable =
            place_set(entry, saved_list_key(list)) && is_before(&applier->at, entry);
        in_gap |= list->after_gap || !usable;
        if (!usable)
            continue;
        rc = in_gap ? cross_gap(applier, entry) : BOUGH_OK;
        in_gap = false;
        if (rc == BOUGH_OK)
            rc = move_to(applier, entry);
        if (rc == BOUGH_OK)
            rc = (entry->split.is_bucket ? restore_bucket : restore_key)(applier, list->data);
        if (rc)
            return rc;
    }
    if (rc != BOUGH_NOT_FOUND)
        return rc;
    return in_gap || list->after_gap ? cross_gap(applier, NULL) : BOUGH_OK;
}

int undo_apply(struct undo_applier *applier, struct worktree *worktree, const struct link *link,
               const struct noted_commit *parent)
{
    applier->worktree = worktree;
    applier->link = link;
    applier->parent = parent;
    applier->serial = 0;
    applier->listed = note_of(NOTE_UNDO_KEY, link->parent);
    applier->at.full.size = applier->at.split.size = applier->at.split.bucket.size = 0;
    applier->name.size = 0;
    saved_list_start(applier->list, undo_row(link->undo));
    int rc = apply_entries(applier);
    if (rc == BOUGH_OK)
        rc = leave_bucket(applier);
    worktree_forget(worktree);
    return rc;
}
