#include "catalog/history/graph.h"

void ancestry_init(struct ancestry *ancestry, struct catalog *catalog)
{
    *ancestry = (struct ancestry){.catalog = catalog,
                                  .frontier = {.allocator = catalog_allocator(catalog)},
                                  .found = {.allocator = catalog_allocator(catalog)}};
}

void ancestry_free(struct ancestry *ancestry)
{
    numbers_free(&ancestry->frontier);
    bitset_free(&ancestry->found);
}

int ancestry_add(struct ancestry *ancestry, uint64_t id)
{
    if (id == 0 || bitset_has(&ancestry->found, id))
        return BOUGH_OK;
    const int rc = numbers_add(&ancestry->frontier, id);
    return rc ? rc : bitset_add(&ancestry->found, id);
}

static uint64_t highest(const struct numbers *ids)
{
    return ids->count > 0 ? ids->items[ids->count - 1] : 0;
}

int ancestry_next(struct ancestry *ancestry, struct commit *commit)
{
    struct numbers *frontier = &ancestry->frontier;
    if (frontier->count == 0)
        return BOUGH_NOT_FOUND;
    int rc = commit_load(ancestry->catalog, frontier->items[--frontier->count], commit);
    for (size_t i = 0; rc == BOUGH_OK && i < commit->parent_count; i++)
        if (i == 0 || !ancestry->first_parents)
            rc = ancestry_add(ancestry, commit->parents[i]);
    return rc;
}

int ancestry_has(struct ancestry *ancestry, uint64_t id, bool *has)
{
    struct commit commit;
    int rc = BOUGH_OK;
    while (!(*has = id == 0 || bitset_has(&ancestry->found, id)) && rc == BOUGH_OK &&
           highest(&ancestry->frontier) > id)
        rc = ancestry_next(ancestry, &commit);
    return rc;
}

int graph_is_ancestor(struct catalog *catalog, uint64_t ancestor, uint64_t id, bool *result)
{
    struct ancestry ancestry;
    ancestry_init(&ancestry, catalog);
    int rc = ancestry_add(&ancestry, id);
    if (rc == BOUGH_OK)
        rc = ancestry_has(&ancestry, ancestor, result);
    ancestry_free(&ancestry);
    return rc;
}

static int ancestry_of(struct ancestry *ancestry, struct catalog *catalog, struct tips tips, int rc)
{
    ancestry_init(ancestry, catalog);
    for (size_t i = 0; i < tips.count && rc == BOUGH_OK; i++)
        rc = ancestry_add(ancestry, tips.ids[i]);
    return rc;
}

int graph_difference(struct catalog *catalog, struct tips wanted, struct tips known,
                     struct bitset *difference)
{
    struct ancestry walk;
    struct ancestry left_out;
    int rc = ancestry_of(&walk, catalog, wanted, BOUGH_OK);
    rc = ancestry_of(&left_out, catalog, known, rc);
    while (rc == BOUGH_OK && walk.frontier.count > 0) {
        struct commit commit;
        bool is_known;
        rc = ancestry_has(&left_out, highest(&walk.frontier), &is_known);
        if (rc || is_known) {
            walk.frontier.count--;
            continue;
        }
        rc = ancestry_next(&walk, &commit);
        if (rc == BOUGH_OK)
            rc = bitset_add(difference, commit.id);
    }
    ancestry_free(&walk);
    ancestry_free(&left_out);
    return rc;
}

/* Each side paints its ancestors, and a common one paints its own as beaten. */
enum paint { PAINT_OURS, PAINT_THEIRS, PAINT_BEATEN, PAINTS };

struct painting {
    struct numbers frontier;
    struct bitset painted[PAINTS];
};

static int paint(struct painting *painting, uint64_t id, enum paint colour)
{
    const int rc = id > 0 ? numbers_add(&painting->frontier, id) : BOUGH_OK;
    return rc ? rc : bitset_add(&painting->painted[colour], id);
}

static bool side_goes_on(const struct painting *painting, enum paint side)
{
    for (size_t i = painting->frontier.count; i-- > 0;) {
        const uint64_t id = painting->frontier.items[i];
        if (bitset_has(&painting->painted[side], id) &&
            !bitset_has(&painting->painted[PAINT_BEATEN], id))
            return true;
    }
    return false;
}

static int paint_next(struct catalog *catalog, struct painting *painting, struct numbers *bases)
{
    const uint64_t id = painting->frontier.items[--painting->frontier.count];
    bool has[PAINTS];
    for (enum paint colour = PAINT_OURS; colour < PAINTS; colour++)
        has[colour] = bitset_has(&painting->painted[colour], id);
    struct commit commit;
    int rc = commit_load(catalog, id, &commit);
    if (rc == BOUGH_OK && has[PAINT_OURS] && has[PAINT_THEIRS] && !has[PAINT_BEATEN]) {
        has[PAINT_BEATEN] = true;
        rc = numbers_add(bases, id);
    }
    for (size_t i = 0; rc == BOUGH_OK && i < commit.parent_count; i++)
        for (enum paint colour = PAINT_OURS; colour < PAINTS && rc == BOUGH_OK; colour++)
            rc = has[colour] ? paint(painting, commit.parents[i], colour) : BOUGH_OK;
    return rc;
}

int graph_merge_bases(struct catalog *catalog, const uint64_t *ids, size_t count, uint64_t other,
                      struct numbers *bases)
{
    const struct bitset empty = {.allocator = catalog_allocator(catalog)};
    struct painting painting = {{.allocator = empty.allocator}, {empty, empty, empty}};
    int rc = paint(&painting, other, PAINT_THEIRS);
    for (size_t i = 0; i < count && rc == BOUGH_OK; i++)
        rc = paint(&painting, ids[i], PAINT_OURS);
    while (rc == BOUGH_OK && side_goes_on(&painting, PAINT_OURS) &&
           side_goes_on(&painting, PAINT_THEIRS))
        rc = paint_next(catalog, &painting, bases);
    numbers_free(&painting.frontier);
    for (enum paint colour = PAINT_OURS; colour < PAINTS; colour++)
        bitset_free(&painting.painted[colour]);
    return rc;
}
