#include "recovery/check/undos.h"

#include "catalog/history/changes.h"
#include "recovery/check/undo_target.h"

/* What an undo says of one bucket. */
struct bucket_tally {
    struct name name;
    uint64_t gain; /* keys that only the earlier commit has, less those that only the later has */
    uint64_t counted; /* the same, by the bucket's own image */
};

struct undo_check {
    struct check *check;
    struct undo_id undo;
    struct list_reader reader; /* on its entries */
    struct bucket_tally bucket;
    uint64_t payload_end;

    /* The data of the undo's own commit. It serves the chain's next undos too, up to an anchor. */
    struct overlay overlay;
    struct undo_id overlay_end;

    struct packed_value value;
    struct split_key split;
    struct image image;
    struct delta delta;
    struct buffer instructions;
    struct changes *changes;
};

int undo_check_open(struct check *check, struct undo_check **undos)
{
    struct catalog *catalog = &check->catalog;
    struct undo_check *opened = *undos = memory_zeroed(catalog_allocator(catalog), sizeof *opened);
    if (!opened)
        return error_no_memory();
    opened->check = check;
    opened->delta.allocator = opened->instructions.allocator = catalog_allocator(catalog);
    const int reader_rc = list_reader_open(&opened->reader, catalog);
    const int rc = overlay_open(&opened->overlay, catalog);
    if (reader_rc || rc)
        return reader_rc ? reader_rc : rc;
    return changes_open(catalog, NULL, &opened->changes);
}

void undo_check_close(struct undo_check *undos)
{
    if (!undos)
        return;
    changes_close(undos->changes);
    overlay_close(&undos->overlay);
    list_reader_close(&undos->reader);
    delta_free(&undos->delta);
    buffer_free(&undos->instructions);
    memory_release(catalog_allocator(&undos->check->catalog), undos);
}

static int undo_fault(struct undo_check *undos, const struct name *bucket, const char *what)
{
    undos->check->target.bucket = bucket;
    return packed_fault("the undo of commit %" PRIu64 " %s", undos->undo.commit, what);
}

/* ---- The later commit ------------------------------------------------------------------------ */

static int place_overlay(struct undo_check *undos)
{
    struct overlay *overlay = &undos->overlay;
    struct revision revision;
    if (undos->overlay_end.chain == undos->undo.chain &&
        undos->overlay_end.commit >= undos->undo.commit)
        return BOUGH_OK;
    ranges_free(&overlay->ranges);
    undos->overlay_end = (struct undo_id){0};
    int rc = revision_of_commit(overlay->catalog, undos->undo.commit, &revision);
    if (rc == BOUGH_OK && revision.packed)
        rc = revision_to_anchor(overlay->catalog, &revision, &overlay->ranges);
    if (rc)
        return rc;
    const struct undo_id end = {undos->undo.chain, revision.commit};
    while (rc == BOUGH_OK && revision.packed)
        rc = revision_to_anchor(overlay->catalog, &revision, &overlay->ranges);
    overlay->directory = revision.directory;
    if (rc == BOUGH_OK)
        undos->overlay_end = end;
    return rc;
}

/* These two look up the current entry's key, and give BOUGH_NOT_FOUND, undescribed. */
static int get_later_bucket(struct undo_check *undos, struct bucket_info *info)
{
    struct overlay *overlay = &undos->overlay;
    struct undo_id next;
    const int rc = overlay_find(overlay, &undos->value.key, undos->undo.commit, &next);
    if (rc == BOUGH_NOT_FOUND)
        return directory_get(&overlay->view, overlay->directory, name_slice(&undos->split.bucket),
                             info);
    return rc ? rc : overlay_load_bucket(overlay, next, &undos->value.key, info);
}

static int get_later_size(struct undo_check *undos, uint64_t *size)
{
    struct overlay *overlay = &undos->overlay;
    struct undo_id next;
    struct cell in_anchor;
    const struct cell *cell = &in_anchor;
    int rc = overlay_find(overlay, &undos->value.key, undos->undo.commit, &next);
    if (rc == BOUGH_OK)
        rc = overlay_load(overlay, next, &undos->value, &cell);
    else if (rc == BOUGH_NOT_FOUND)
        rc = overlay_get_from_anchor(overlay, &undos->value.key, &in_anchor);
    if (rc || !cell)
        return rc ? rc : BOUGH_NOT_FOUND;
    *size = value_size(*cell);
    return BOUGH_OK;
}

/* ---- Entries --------------------------------------------------------------------------------- */

static int check_bucket_image(struct undo_check *undos)
{
    struct bucket_info before = {0};
    struct bucket_info after = {0};
    const int before_rc = bucket_image_decode(undos->undo, undos->reader.data, &before);
    if (before_rc != BOUGH_OK && before_rc != BOUGH_NOT_FOUND)
        return before_rc;
    const int rc = get_later_bucket(undos, &after);
    if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
        return rc;
    if (before.tree.id == after.tree.id && before.tree.count == after.tree.count)
        return undo_fault(undos, &undos->bucket.name, "has a bucket that did not change");
    undos->bucket.counted = before.tree.count - after.tree.count;
    return before_rc ? BOUGH_OK : check_bucket_id(undos->check, BOUGH_NO_PAGE, before.tree.id);
}

static int check_key_image(struct undo_check *undos)
{
    const struct image *image = &undos->image;
    uint64_t later_size = 0;
    int rc = image_decode(undos->undo, undos->reader.data, &undos->image);
    if (rc == BOUGH_OK)
        rc = get_later_size(undos, &later_size);
    if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
        return rc;
    const bool before = image->kind != IMAGE_ABSENT;
    const bool after = rc == BOUGH_OK;
    if (!before && !after)
        return undo_fault(undos, &undos->bucket.name, "has a key that neither commit has");
    undos->bucket.gain += (uint64_t)before - (uint64_t)after;
    if (before && image->apart)
        undos->payload_end = max64(undos->payload_end, image->offset + image->size);
    if (image->kind != IMAGE_DELTA)
        return BOUGH_OK;
    if (!after || later_size != image->base_size)
        return undo_fault(undos, &undos->bucket.name, "has a delta that does not fit its base");
    return image_load_delta(undos->overlay.catalog, image, &undos->instructions, &undos->delta);
}

static int end_bucket(struct undo_check *undos)
{
    return undos->bucket.gain == undos->bucket.counted
               ? BOUGH_OK
               : undo_fault(undos, &undos->bucket.name, "miscounts a bucket's keys");
}

static int check_entry(struct undo_check *undos)
{
    int rc = full_key_split(list_key(&undos->reader), &undos->split);
    if (rc == BOUGH_OK &&
        !slice_equal(name_slice(&undos->split.bucket), name_slice(&undos->bucket.name))) {
        rc = end_bucket(undos);
        if (rc == BOUGH_OK)
            undos->bucket = (struct bucket_tally){.name = undos->split.bucket};
    }
    if (rc)
        return rc;
    full_key_copy(&undos->value.key, list_key(&undos->reader));
    return (undos->split.is_bucket ? check_bucket_image : check_key_image)(undos);
}

static int check_payload_size(struct undo_check *undos)
{
    struct cursor *cursor = &undos->reader.cursor;
    const struct row payload = row_of_pair(TABLE_PAYLOADS, undos->undo.chain, undos->undo.commit);
    const struct row end = row_after(payload);
    const int rc =
        cursor_seek(cursor, undos->overlay.catalog->roots.history, row_key(&end), BACKWARD, false);
    uint64_t size = 0;
    if (rc == BOUGH_OK && cursor->key_size == PAYLOAD_KEY_BYTES &&
        memcmp(cursor->key, payload.bytes, PAIR_ROW_BYTES) == 0)
        size = (uint64_t)load32_big(cursor->key + PAIR_ROW_BYTES) * PAYLOAD_ROW_BYTES +
               cursor->cell.size;
    return rc || size == undos->payload_end
               ? rc
               : undo_fault(undos, NULL, "has a payload of a wrong size");
}

static int check_entries(struct undo_check *undos)
{
    undos->bucket = (struct bucket_tally){0};
    undos->payload_end = 0;
    int rc = list_seek(&undos->reader, undo_row(undos->undo), (bough_slice){0}, FORWARD);
    for (; rc == BOUGH_OK; rc = list_next(&undos->reader)) {
        rc = check_entry(undos);
        if (rc)
            return rc;
    }
    if (rc == BOUGH_NOT_FOUND)
        rc = end_bucket(undos);
    return rc ? rc : check_payload_size(undos);
}

/* ---- The earlier commit, if it is whole ------------------------------------------------------ */

/* For the reader's entry, which has the change's key. */
static int image_agrees(struct undo_check *undos, const struct changes *changes, bool *agrees)
{
    struct bucket_info info = {0};
    const struct cell *cell;
    if (changes_on_key(changes)) {
        const int rc = overlay_load(&undos->overlay, undos->undo, &undos->value, &cell);
        return rc ? rc : value_equal(&undos->check->pager->cache, cell, changes->old_cell, agrees);
    }
    const int rc = bucket_image_decode(undos->undo, undos->reader.data, &info);
    *agrees = info.tree.id == changes->old_bucket.tree.id &&
              info.tree.count == changes->old_bucket.tree.count;
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* Goes through the changes and the entries side by side. */
static int match_changes(struct undo_check *undos, struct changes *changes, bool *agrees)
{
    struct list_reader *reader = &undos->reader;
    int entry_rc = list_seek(reader, undo_row(undos->undo), (bough_slice){0}, FORWARD);
    int rc = BOUGH_OK;
    *agrees = true;
    while (*agrees && (entry_rc == BOUGH_OK || entry_rc == BOUGH_NOT_FOUND) &&
           (rc = changes_next(changes)) == BOUGH_OK) {
        const struct tree *before = &changes->old_bucket.tree;
        const struct tree *after = &changes->new_bucket.tree;
        if (!changes_on_key(changes) && before->id == after->id && before->count == after->count)
            continue;
        full_key_set(&undos->value.key, name_slice(&changes->bucket),
                     changes_on_key(changes) ? &changes->key : NULL);
        *agrees = entry_rc == BOUGH_OK &&
                  slice_equal(list_key(reader), full_key_slice(&undos->value.key));
        rc = *agrees ? image_agrees(undos, changes, agrees) : BOUGH_OK;
        if (rc)
            return rc;
        entry_rc = *agrees ? list_next(reader) : entry_rc;
    }
    if (entry_rc != BOUGH_OK && entry_rc != BOUGH_NOT_FOUND)
        return entry_rc;
    *agrees &= entry_rc == BOUGH_NOT_FOUND;
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

static int compare_with_whole(struct undo_check *undos)
{
    struct catalog *catalog = undos->overlay.catalog;
    struct revision before;
    struct revision after;
    uint64_t target;
    bool agrees;
    int rc = undo_find_target(catalog, undos->undo, &target);
    if (rc == BOUGH_OK)
        rc = revision_of_commit(catalog, target, &before);
    if (rc || before.packed)
        return rc;
    rc = revision_of_commit(catalog, undos->undo.commit, &after);
    /* As a bare directory, or the difference would be taken from this very undo. */
    if (rc == BOUGH_OK)
        rc = changes_start(undos->changes, revision_of_directory(before.directory), after);
    if (rc == BOUGH_OK)
        rc = match_changes(undos, undos->changes, &agrees);
    return rc || agrees ? rc : undo_fault(undos, NULL, "does not lead to the data of its parent");
}

int check_undo(void *context, const struct packed_row *row)
{
    struct undo_check *undos = context;
    if (row->key.size > PAIR_ROW_BYTES)
        return BOUGH_OK;
    undos->undo = (struct undo_id){row->first, row->second};
    int rc = place_overlay(undos);
    if (rc == BOUGH_OK)
        rc = check_entries(undos);
    return rc ? rc : compare_with_whole(undos);
}
