#include "catalog/history/key_history.h"

#include "btree/value.h"
#include "catalog/history/line.h"
#include "catalog/history/snapshot.h"

/* The key as one commit has it. */
struct sighting {
    struct commit commit;
    struct view view;
    struct ref leaf; /* null if the bucket is empty or missing */
    uint64_t since;  /* the epoch from which that leaf has been under the bucket's name */
    bool present;
    struct cell cell;
};

struct tracing {
    struct catalog *catalog;
    const struct version_query *query;
    struct sighting sightings[2];
    struct buffer message;
    struct buffer value;
};

static int look(const struct tracing *tracing, struct sighting *sighting)
{
    struct snapshot snapshot;
    struct bucket_info bucket;
    sighting->leaf = (struct ref){0};
    sighting->present = false;
    int rc = snapshot_load(tracing->catalog, sighting->commit.snapshot, &snapshot);
    if (rc == BOUGH_OK)
        rc = directory_get(&sighting->view, snapshot.directory, tracing->query->bucket, &bucket);
    if (rc || ref_is_null(bucket.tree.root))
        return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
    struct path path;
    const uint8_t *leaf;
    rc = path_find(&path, &sighting->view, bucket.tree.root, tracing->query->key, &leaf,
                   &sighting->present);
    if (rc)
        return rc;
    sighting->leaf = path.steps[0].ref;
    sighting->since = max64(ref_birth(sighting->leaf), min64(bucket.named, EPOCH_LIMIT));
    if (sighting->present)
        sighting->cell = node_entry(leaf, path.steps[0].index).cell;
    return BOUGH_OK;
}

/* The first whole commit from `id` back. BOUGH_NOT_FOUND if there is none. */
static int find_whole(struct catalog *catalog, uint64_t id, struct commit *commit)
{
    while (id != 0) {
        const int rc = commit_load(catalog, id, commit);
        if (rc || !commit->pruned)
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
        if (spare->commit.pruned) {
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

static int report(struct tracing *tracing, const struct sighting *sighting)
{
    const struct version_query *query = tracing->query;
    bough_commit commit;
    bough_slice value = {0};
    int rc = commit_describe(tracing->catalog, &sighting->commit, &tracing->message, &commit);
    if (rc == BOUGH_OK && sighting->present && query->values)
        rc = value_get(sighting->view.cache, sighting->cell, &tracing->value, &value);
    return rc ? rc : query->callback(query->context, &commit, sighting->present ? &value : NULL);
}

/* `*more` is false if the newer one's commit is the oldest. */
static int look_before(const struct tracing *tracing, const struct sighting *newer,
                       struct sighting *older, bool *more)
{
    const struct commit *commit = &newer->commit;
    const int rc = find_whole(tracing->catalog, commit->parent_count > 0 ? commit->parents[0] : 0,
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
        rc = look_before(tracing, newer, older, &more);
        if (rc == BOUGH_OK)
            rc = value_equal(newer->view.cache, newer->present ? &newer->cell : NULL,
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
    int rc = find_whole(catalog, newest, &tracing.sightings[0].commit);
    if (rc)
        return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
    for (size_t i = 0; i < 2 && rc == BOUGH_OK; i++)
        rc = view_open(&tracing.sightings[i].view, &catalog->pager->cache);
    if (rc == BOUGH_OK)
        rc = trace(&tracing);
    for (size_t i = 0; i < 2; i++)
        view_close(&tracing.sightings[i].view);
    buffer_free(&tracing.message);
    buffer_free(&tracing.value);
    return rc;
}
