#include "catalog/history/key_history.h"

#include "btree/value.h"
#include "catalog/history/line.h"
#include "catalog/history/revision.h"
#include "catalog/packed/chain.h"

/* The key as one commit has it. */
struct sighting {
    struct commit commit;
    struct revision_reader reader;
    struct ref leaf; /* null if the bucket is empty or missing */
    uint64_t since;  /* the epoch from which that leaf has been under the bucket's name */
    bool present;
    struct cell cell;
};

struct tracing {
    struct catalog *catalog;
    const struct version_query *query;
    struct sighting sightings[2];
    struct packed_reader *undos; /* for searching indexes, in format 2 */
    struct buffer message;
    struct buffer value;
};

static int look_in_tree(const struct tracing *tracing, struct sighting *sighting)
{
    struct revision_reader *reader = &sighting->reader;
    struct bucket_info bucket;
    int rc = revision_get_bucket(reader, tracing->query->bucket, &bucket);
    if (rc || ref_is_null(bucket.tree.root))
        return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;

    struct path path;
    const uint8_t *leaf;
    rc = path_find(&path, &reader->view, bucket.tree.root, tracing->query->key, &leaf,
                   &sighting->present);
    if (rc)
        return rc;
    sighting->leaf = path.steps[0].ref;
    sighting->since = max64(ref_birth(sighting->leaf), min64(bucket.named, EPOCH_LIMIT));
    if (sighting->present)
        sighting->cell = node_entry(leaf, path.steps[0].index).cell;
    return BOUGH_OK;
}

static int look(const struct tracing *tracing, struct sighting *sighting)
{
    struct revision revision;
    const struct cell *cell = NULL;
    sighting->leaf = (struct ref){0};
    sighting->present = false;
    revision_close(&sighting->reader);
    int rc = revision_of_commit(tracing->catalog, sighting->commit.id, &revision);
    if (rc == BOUGH_OK)
        rc = revision_open(&sighting->reader, tracing->catalog, revision);
    if (rc || !catalog_packs(tracing->catalog))
        return rc ? rc : look_in_tree(tracing, sighting);
    rc = revision_get(&sighting->reader, tracing->query->bucket, tracing->query->key, &cell);
    sighting->present = cell != NULL;
    if (cell)
        sighting->cell = *cell;
    return rc;
}

/* The first whole commit from `id` back. BOUGH_NOT_FOUND if there is none. */
static int find_kept(struct catalog *catalog, uint64_t id, struct commit *commit)
{
    while (id != 0) {
        const int rc = commit_load(catalog, id, commit);
        if (rc || commit->kind != COMMIT_STUB)
            return rc;
        id = commit->parent_count > 0 ? commit->parents[0] : 0;
    }
    return BOUGH_NOT_FOUND;
}

static bool is_from(const struct commit *commit, int64_t epoch)
{
    return commit->snapshot >= (uint64_t)epoch;
}

/* Moves the sighting to an older commit of its line that has the same leaf. Births give the oldest
 * that can; but the leaf may have come to cover the key only later, when its neighbour went. */
static int jump(const struct tracing *tracing, struct sighting *sighting, struct sighting *spare)
{
    const struct commit *top = &sighting->commit;
    int rc = line_search(tracing->catalog, top, is_from, (int64_t)sighting->since, &spare->commit);
    while (rc == BOUGH_OK && spare->commit.depth < top->depth) {
        const uint64_t depth = spare->commit.depth;
        if (spare->commit.kind == COMMIT_STUB) {
            rc = line_seek(tracing->catalog, top, depth + 1, &spare->commit);
            continue;
        }
        rc = look(tracing, spare);
        if (rc == BOUGH_OK && ref_equal(spare->leaf, sighting->leaf)) {
            sighting->commit = spare->commit;
            break;
        }
        if (rc == BOUGH_OK)
            rc = line_seek(tracing->catalog, top, depth + (top->depth - depth + 1) / 2,
                           &spare->commit);
    }
    return rc;
}

/* Moves a commit back within its chain, to the one that last changed the key. It stops sooner where
 * undos lead no further, or at a whole commit, below which they may not. */
static int jump_by_index(struct tracing *tracing, struct commit *commit)
{
    struct catalog *catalog = tracing->catalog;
    struct overlay *overlay = &tracing->undos->overlay;
    struct undo_id first = {commit->chain, 0};
    struct undo_id change;
    struct chain_mark mark;
    int rc = chain_find_mark(catalog, commit->chain, commit->id - 1, BACKWARD, &mark);
    first.commit = mark.commit;
    if (rc == BOUGH_OK)
        rc = undo_next(catalog, &first);
    if (rc || first.commit > commit->id)
        return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
    overlay->ranges.count = 0;
    rc = ranges_add(&overlay->ranges, catalog, commit->chain, first.commit - 1, commit->id);
    if (rc == BOUGH_OK)
        rc = overlay_find_last(overlay, &tracing->undos->value.key, &change);
    if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
        return rc;
    rc = commit_load(catalog, rc ? first.commit : change.commit, commit);
    return rc || commit->kind != COMMIT_STUB ? rc : undo_damaged(first);
}

static int open_index(struct tracing *tracing)
{
    tracing->undos = memory_allocate(catalog_allocator(tracing->catalog), sizeof *tracing->undos);
    if (!tracing->undos)
        return error_no_memory();
    full_key_set(&tracing->undos->value.key, tracing->query->bucket, &tracing->query->key);
    return overlay_open(&tracing->undos->overlay, tracing->catalog);
}

static int report(struct tracing *tracing, const struct sighting *sighting)
{
    const struct version_query *query = tracing->query;
    bough_commit commit;
    bough_slice value = {0};
    int rc = commit_describe(tracing->catalog, &sighting->commit, &tracing->message, &commit);
    if (rc == BOUGH_OK && sighting->present && query->values)
        rc = value_get(sighting->reader.view.cache, sighting->cell, &tracing->value, &value);
    return rc ? rc : query->callback(query->context, &commit, sighting->present ? &value : NULL);
}

/* `*more` is false if the newer one's commit is the oldest. */
static int look_before(const struct tracing *tracing, const struct sighting *newer,
                       struct sighting *older, bool *more)
{
    const struct commit *commit = &newer->commit;
    const int rc = find_kept(tracing->catalog, commit->parent_count > 0 ? commit->parents[0] : 0,
                             &older->commit);
    *more = rc == BOUGH_OK;
    older->present = false;
    if (rc)
        return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
    return look(tracing, older);
}

static int trace(struct tracing *tracing)
{
    struct sighting *newer = &tracing->sightings[0];
    struct sighting *older = &tracing->sightings[1];
    int rc = look(tracing, newer);
    for (bool more = true; more && rc == BOUGH_OK;) {
        bool equal = true;
        if (tracing->undos && newer->commit.chain > 0)
            rc = jump_by_index(tracing, &newer->commit);
        if (rc == BOUGH_OK)
            rc = look_before(tracing, newer, older, &more);
        if (rc == BOUGH_OK)
            rc = value_equal(newer->reader.view.cache, newer->present ? &newer->cell : NULL,
                             older->present ? &older->cell : NULL, &equal);
        if (rc == BOUGH_OK && !equal)
            rc = report(tracing, newer);
        /* Where the leaf changes at every commit, searching would only cost. */
        const bool quiet = more && !ref_is_null(older->leaf) && ref_equal(older->leaf, newer->leaf);
        struct sighting *spare = newer;
        newer = older;
        older = spare;
        if (rc == BOUGH_OK && quiet)
            rc = jump(tracing, newer, spare);
    }
    return rc;
}

int key_history_visit(struct catalog *catalog, uint64_t newest, const struct version_query *query)
{
    const struct buffer empty = {.allocator = catalog_allocator(catalog)};
    struct tracing tracing = {catalog, query, .message = empty, .value = empty};
    int rc = find_kept(catalog, newest, &tracing.sightings[0].commit);
    if (rc)
        return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
    if (catalog_packs(catalog))
        rc = open_index(&tracing);
    if (rc == BOUGH_OK)
        rc = trace(&tracing);
    for (size_t i = 0; i < 2; i++)
        revision_close(&tracing.sightings[i].reader);
    if (tracing.undos)
        overlay_close(&tracing.undos->overlay);
    memory_release(empty.allocator, tracing.undos);
    buffer_free(&tracing.message);
    buffer_free(&tracing.value);
    return rc;
}
