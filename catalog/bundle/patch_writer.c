#include "catalog/bundle/patch_writer.h"

#include "btree/value.h"

int patch_writer_open(struct patch_writer *patch, struct catalog *catalog,
                      struct bundle_writer *writer)
{
    *patch =
        (struct patch_writer){.writer = writer, .moves = {.allocator = catalog_allocator(catalog)}};
    for (size_t i = 0; i < LOADED_VALUES; i++)
        patch->values[i].bytes.allocator = catalog_allocator(catalog);
    delta_coder_open(&patch->from_basis, &catalog->pager->cache);
    delta_coder_open(&patch->from_second, &catalog->pager->cache);
    return changes_open(catalog, NULL, &patch->changes);
}

void patch_writer_close(struct patch_writer *patch)
{
    changes_close(patch->changes);
    moves_free(&patch->moves);
    for (size_t i = 0; i < LOADED_VALUES; i++)
        buffer_free(&patch->values[i].bytes);
    delta_coder_close(&patch->from_basis);
    delta_coder_close(&patch->from_second);
}

/* Every change begins so, with a key or a bucket's name. */
static int write_start(struct bundle_writer *writer, enum bundle_change kind, bough_slice subject)
{
    bundle_write_number(writer, kind);
    bundle_write_string(writer, subject);
    return writer->rc;
}

static int write_whole_value(struct patch_writer *patch, struct cell value)
{
    write_start(patch->writer, BUNDLE_PUT, patch->changes->key);
    bundle_write_number(patch->writer, value_size(value));
    return patch->writer->rc ? patch->writer->rc
                             : value_stream(&patch->changes->catalog->pager->cache, value,
                                            bundle_write_piece, patch->writer);
}

/* Each of the cells may be NULL, and may be pointed at a copy. */
static int load_values(struct patch_writer *patch, const struct cell *cells[LOADED_VALUES])
{
    struct cache *cache = &patch->changes->catalog->pager->cache;
    for (size_t i = 0; i < LOADED_VALUES; i++) {
        struct loaded_value *loaded = &patch->values[i];
        bough_slice bytes;
        if (!cells[i] || cells[i]->kind != CELL_COMPUTED ||
            value_size(*cells[i]) > value_piece_bytes(cache, *cells[i]))
            continue;
        const int rc = value_gather(cache, *cells[i], &loaded->bytes, &bytes);
        if (rc)
            return rc;
        loaded->cell = (struct cell){CELL_INLINE, bytes.size, bytes.data};
        cells[i] = &loaded->cell;
    }
    return BOUGH_OK;
}

/* As a delta from the second source, as one from the basis, or whole: whichever is shortest. */
static int write_shortest_value(struct patch_writer *patch, const struct name *bucket)
{
    const struct changes *changes = patch->changes;
    const struct cell *cells[LOADED_VALUES] = {changes->new_cell, changes->old_cell, NULL};
    uint64_t second_bytes;
    uint64_t basis_bytes;
    int rc = patch->second ? revision_get(patch->second, name_slice(bucket), changes->key,
                                          &cells[SECOND_VALUE])
                           : BOUGH_OK;
    if (rc == BOUGH_OK)
        rc = load_values(patch, cells);
    const struct cell value = *cells[NEW_VALUE];
    if (rc == BOUGH_OK)
        rc = delta_try(&patch->from_second, cells[SECOND_VALUE], value, value_size(value),
                       &second_bytes);
    if (rc == BOUGH_OK)
        rc = delta_try(&patch->from_basis, cells[BASIS_VALUE], value,
                       min64(second_bytes, value_size(value)), &basis_bytes);
    if (rc)
        return rc;
    const bool from_second = second_bytes < basis_bytes;
    const struct cell *base = cells[from_second ? SECOND_VALUE : BASIS_VALUE];
    if (!base || min64(second_bytes, basis_bytes) == UINT64_MAX)
        return write_whole_value(patch, value);
    rc = write_start(patch->writer, BUNDLE_DELTA, changes->key);
    return rc ? rc
              : delta_write(from_second ? &patch->from_second : &patch->from_basis, patch->writer,
                            from_second, *base, value);
}

static int write_key(struct patch_writer *patch, const struct name *bucket)
{
    const struct cell *value = patch->changes->new_cell;
    if (!value)
        return write_start(patch->writer, BUNDLE_DELETE, patch->changes->key);
    return patch->writer->version == BUNDLE_PLAIN || value_size(*value) < MIN_SENT_DELTA_VALUE
               ? write_whole_value(patch, *value)
               : write_shortest_value(patch, bucket);
}

static int write_bucket(struct patch_writer *patch)
{
    struct changes *changes = patch->changes;
    const bool moved = moves_use(&patch->moves, &changes->bucket);
    const bool dropped = changes->kind == BOUGH_BUCKET_REMOVED;
    if (moved || dropped)
        changes_skip_bucket(changes);
    return moved ? BOUGH_OK
                 : write_start(patch->writer, dropped ? BUNDLE_DROP : BUNDLE_BUCKET,
                               name_slice(&changes->bucket));
}

/* The changes under all the names that no rename touched. */
static int write_unmoved(struct patch_writer *patch, struct revision before, struct revision after)
{
    struct changes *changes = patch->changes;
    int rc = changes_start(changes, before, after);
    while (rc == BOUGH_OK && (rc = changes_next(changes)) == BOUGH_OK) {
        rc = changes_on_key(changes) ? write_key(patch, &changes->bucket) : write_bucket(patch);
        if (rc) /* the sink may fail with any code */
            return rc;
    }
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* The changes under a name that a rename touched, from the bucket that the renames left there. */
static int write_moved(struct patch_writer *patch, const struct moved_name *moved,
                       struct revision before, struct revision after)
{
    struct changes *changes = patch->changes;
    const bough_slice old_name = moved->origin ? name_slice(&moved->origin->name) : slice_of("");
    int rc = write_start(patch->writer, BUNDLE_BUCKET, name_slice(&moved->name));
    if (rc)
        return rc;
    rc = changes_start_buckets(changes, before, old_name, after, name_slice(&moved->name));
    while (rc == BOUGH_OK && (rc = changes_next(changes)) == BOUGH_OK) {
        rc = changes_on_key(changes) ? write_key(patch, &moved->name) : BOUGH_OK;
        if (rc)
            return rc;
    }
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

static int write_renames(struct patch_writer *patch, struct revision before, struct revision after)
{
    struct moves *moves = &patch->moves;
    int rc = moves_find(moves, patch->changes, before, after);
    for (const struct moved_name *to; rc == BOUGH_OK && (to = moves_next(moves)) != NULL;) {
        if (to->old_id > 0 && !to->vacated)
            write_start(patch->writer, BUNDLE_DROP, name_slice(&to->name));
        write_start(patch->writer, BUNDLE_RENAME, name_slice(&to->origin->name));
        bundle_write_string(patch->writer, name_slice(&to->name));
        rc = patch->writer->rc;
    }
    for (size_t i = 0; i < moves->count && rc == BOUGH_OK; i++)
        if (moved_name_is_used(&moves->names[i]) && moves->names[i].new_id > 0)
            rc = write_moved(patch, &moves->names[i], before, after);
    return rc;
}

static int write_changes(struct patch_writer *patch, uint64_t basis, uint64_t commit)
{
    struct revision before;
    struct revision after;
    int rc = revision_of_commit(patch->changes->catalog, basis, &before);
    if (rc == BOUGH_OK)
        rc = revision_of_commit(patch->changes->catalog, commit, &after);
    if (rc == BOUGH_OK && patch->writer->version != BUNDLE_PLAIN)
        rc = write_renames(patch, before, after);
    if (rc == BOUGH_OK)
        rc = write_unmoved(patch, before, after);
    if (rc)
        return rc;
    bundle_write_number(patch->writer, BUNDLE_CHANGES_END);
    return patch->writer->rc;
}

int patch_write(struct patch_writer *patch, uint64_t basis, uint64_t second, uint64_t commit)
{
    struct catalog *catalog = patch->changes->catalog;
    struct revision revision;
    struct revision_reader reader;
    if (second == 0)
        return write_changes(patch, basis, commit);
    int rc = revision_of_commit(catalog, second, &revision);
    if (rc)
        return rc;
    patch->second = &reader;
    rc = revision_open(&reader, catalog, revision);
    if (rc == BOUGH_OK)
        rc = write_changes(patch, basis, commit);
    revision_close(&reader);
    patch->second = NULL;
    return rc;
}
