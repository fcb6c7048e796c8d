#include "catalog/history/revision.h"

#include "btree/cursor.h"
#include "catalog/history/commit.h"
#include "catalog/history/snapshot.h"
#include "catalog/packed/chain.h"
#include "catalog/packed/scan.h"

int revision_of_loaded(struct catalog *catalog, const struct commit *commit,
                       struct revision *revision)
{
    struct snapshot snapshot;
    int rc = commit_check_not_stub(commit);
    if (rc == BOUGH_OK)
        rc = snapshot_load(catalog, commit->snapshot, &snapshot);
    if (rc == BOUGH_OK)
        *revision = (struct revision){commit->id, snapshot.directory, commit->chain,
                                      commit->kind == COMMIT_PACKED};
    return rc;
}

int revision_of_commit(struct catalog *catalog, uint64_t id, struct revision *revision)
{
    struct commit commit = {0};
    const int rc = id > 0 ? commit_load(catalog, id, &commit) : BOUGH_OK;
    return rc ? rc : revision_of_loaded(catalog, &commit, revision);
}

int revision_of(struct catalog *catalog, const struct branch *resolved, struct revision *revision)
{
    *revision = revision_of_directory(resolved->directory);
    return resolved->id > 0 ? BOUGH_OK : revision_of_commit(catalog, resolved->head, revision);
}

int revision_to_anchor(struct catalog *catalog, struct revision *revision,
                       struct undo_ranges *ranges)
{
    uint64_t anchor;
    int rc = chain_find_anchor(catalog, revision->chain, revision->commit, &anchor);
    if (rc == BOUGH_OK && ranges)
        rc = ranges_add(ranges, catalog, revision->chain, revision->commit, anchor);
    if (rc == BOUGH_OK)
        rc = revision_of_commit(catalog, anchor, revision);
    if (rc == BOUGH_PRUNED)
        return catalog_damaged("commit %" PRIu64 " is a carrier, but was pruned", anchor);
    return rc;
}

static int open_overlay(struct revision_reader *reader, struct catalog *catalog,
                        struct revision revision)
{
    reader->packed = memory_allocate(catalog_allocator(catalog), sizeof *reader->packed);
    if (!reader->packed)
        return error_no_memory();
    struct overlay *overlay = &reader->packed->overlay;
    int rc = overlay_open(overlay, catalog);
    for (unsigned carriers = 0; rc == BOUGH_OK && revision.packed; carriers++)
        rc = carriers > MAX_CHAIN_HEIGHT ? catalog_damaged("too many chains lead into each other")
                                         : revision_to_anchor(catalog, &revision, &overlay->ranges);
    reader->directory = overlay->directory = revision.directory;
    return rc;
}

int revision_open(struct revision_reader *reader, struct catalog *catalog, struct revision revision)
{
    reader->directory = revision.directory;
    reader->packed = NULL;
    const int rc = view_open(&reader->view, &catalog->pager->cache);
    return rc || !revision.packed ? rc : open_overlay(reader, catalog, revision);
}

void revision_close(struct revision_reader *reader)
{
    if (reader->packed) {
        overlay_close(&reader->packed->overlay);
        memory_release(reader->view.cache->allocator, reader->packed);
        reader->packed = NULL;
    }
    view_close(&reader->view);
}

int revision_get_bucket(struct revision_reader *reader, bough_slice name, struct bucket_info *info)
{
    struct packed_reader *packed = reader->packed;
    struct undo_id undo;
    *info = (struct bucket_info){0};
    const int anchor_rc = directory_get(&reader->view, reader->directory, name, info);
    if (!packed || (anchor_rc != BOUGH_OK && anchor_rc != BOUGH_NOT_FOUND))
        return anchor_rc;
    const struct ref root = info->tree.root;
    full_key_set(&packed->value.key, name, NULL);
    int rc = overlay_find(&packed->overlay, &packed->value.key, 0, &undo);
    if (rc)
        return rc == BOUGH_NOT_FOUND ? anchor_rc : rc;
    rc = overlay_load_bucket(&packed->overlay, undo, &packed->value.key, info);
    info->tree.root = root;
    return rc;
}

int revision_get_changed(struct revision_reader *reader, bough_slice bucket, bough_slice key,
                         const struct cell **cell)
{
    struct packed_reader *packed = reader->packed;
    struct undo_id undo;
    full_key_set(&packed->value.key, bucket, &key);
    const int rc = overlay_find(&packed->overlay, &packed->value.key, 0, &undo);
    return rc ? rc : overlay_load(&packed->overlay, undo, &packed->value, cell);
}

int revision_get(struct revision_reader *reader, bough_slice bucket, bough_slice key,
                 const struct cell **cell)
{
    struct bucket_info info;
    int rc = reader->packed ? revision_get_changed(reader, bucket, key, cell) : BOUGH_NOT_FOUND;
    if (rc != BOUGH_NOT_FOUND)
        return rc;
    rc = directory_get(&reader->view, reader->directory, bucket, &info);
    if (rc == BOUGH_OK)
        rc = tree_get(&reader->view, info.tree.root, key, &reader->cell);
    *cell = rc == BOUGH_OK ? &reader->cell : NULL;
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* ---- Listing buckets ------------------------------------------------------------------------- */

struct bucket_listing {
    struct revision_reader *reader;
    struct cursor directory;
    struct undo_scan scan;
    struct name name; /* the last one; empty at first */
};

/* Leaves an empty name if the overlay has no bucket after the last. */
static int next_in_overlay(struct bucket_listing *listing, struct name *name)
{
    struct full_key *bound = &listing->reader->packed->value.key;
    struct split_key split;
    struct undo_id undo;
    bough_slice key;
    full_key_pass_bucket(bound, name_slice(&listing->name));
    int rc = undo_scan_seek(&listing->scan, bound, FORWARD, &key, &undo);
    if (rc == BOUGH_OK && key.size > 0 && (rc = full_key_split(key, &split)) == BOUGH_OK)
        *name = split.bucket;
    return rc;
}

/* Moves on to the next name that the directory or the overlay has, which may be no bucket's. */
static int next_name(struct bucket_listing *listing)
{
    struct cursor *cursor = &listing->directory;
    struct name changed = {0};
    int rc = listing->reader->packed ? next_in_overlay(listing, &changed) : BOUGH_OK;
    if (rc)
        return rc;
    if (cursor->leaf &&
        (changed.size == 0 || slice_compare(cursor_key(cursor), name_slice(&changed)) <= 0)) {
        if (!name_set(&listing->name, cursor_key(cursor)))
            return page_damaged(cursor_leaf_ref(cursor), "a bucket's name makes no sense");
        rc = cursor_step(cursor, FORWARD);
        return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
    }
    listing->name = changed;
    return BOUGH_OK;
}

static int visit_buckets(struct bucket_listing *listing, revision_bucket_fn callback, void *context)
{
    int rc = cursor_start(&listing->directory, listing->reader->directory, FORWARD);
    if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
        return rc;
    while ((rc = next_name(listing)) == BOUGH_OK && listing->name.size > 0) {
        struct bucket_info info;
        rc = revision_get_bucket(listing->reader, name_slice(&listing->name), &info);
        if (rc == BOUGH_NOT_FOUND)
            continue;
        if (rc == BOUGH_OK)
            rc = callback(context, &listing->name, &info);
        if (rc)
            break;
    }
    return rc;
}

int revision_visit_buckets(struct revision_reader *reader, revision_bucket_fn callback,
                           void *context)
{
    struct bucket_listing listing = {.reader = reader};
    int rc = cursor_open(&listing.directory, reader->view.cache);
    if (rc == BOUGH_OK && reader->packed)
        rc = undo_scan_open(&listing.scan, &reader->packed->overlay.reader,
                            &reader->packed->overlay.ranges, (bough_slice){0});
    if (rc == BOUGH_OK)
        rc = visit_buckets(&listing, callback, context);
    undo_scan_close(&listing.scan);
    cursor_close(&listing.directory);
    return rc;
}
