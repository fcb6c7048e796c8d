#include "catalog/history/folded.h"

#include "catalog/history/graph.h"
#include "pager/base/error.h"

/* What one side has and the other lacks. */
struct survey {
    struct bitset unshared;
    struct bitset forks;    /* the shared commits that its runs start on */
    struct bitset gaps;     /* those of them where the run's start is forgotten */
    uint64_t deepest_start; /* of a run */
    uint64_t doubled_start; /* the deepest on a commit that is `doubled` */
    uint64_t hidden_depth;  /* the least at which a forgotten run may start */
    uint64_t foreign_depth; /* the least `side_depth` that another store may have set */
    bool hides_sides;
    bool foreign;
    bool returned; /* it may hold commits that were forgotten here */
    bool joined;   /* it has another store's merge */
};

static int note_start(struct catalog *catalog, struct survey *survey, const struct commit *start)
{
    struct commit fork;
    int rc = commit_load(catalog, start->parents[0], &fork);
    if (rc)
        return rc;
    const uint64_t depth = fork.depth + 1;
    survey->deepest_start = max64(survey->deepest_start, depth);
    if (fork.doubled)
        survey->doubled_start = max64(survey->doubled_start, depth);
    survey->returned |= start->foreign && fork.pruned;
    if (start->depth != depth) {
        survey->hidden_depth = min64(survey->hidden_depth, depth);
        rc = bitset_add(&survey->gaps, fork.id);
    }
    return rc ? rc : bitset_add(&survey->forks, fork.id);
}

static int note_commit(struct catalog *catalog, struct survey *survey, uint64_t id)
{
    struct commit commit;
    const int rc = commit_load(catalog, id, &commit);
    if (rc)
        return rc;
    survey->foreign |= commit.foreign;
    survey->joined |= commit.foreign && commit.parent_count > 1;
    if (commit.side_depth > 0) {
        survey->hides_sides = true;
        survey->hidden_depth = min64(survey->hidden_depth, commit.side_depth);
    }
    if (commit.side_depth > 0 && commit.foreign) {
        survey->returned = true;
        survey->foreign_depth = min64(survey->foreign_depth, commit.side_depth);
    }
    if (commit.parent_count == 0 || bitset_has(&survey->unshared, commit.parents[0]))
        return BOUGH_OK;
    return note_start(catalog, survey, &commit);
}

/* Whether what one side has forgotten may be among the other's commits. A merge made here has
 * passed this test or marked its base, but another store's may join a forgotten run to a copy of
 * its lower part. Then the run parts from the shared commits higher up than it seems to, on
 * whichever side it is. */
static bool may_hide(const struct survey *side, const struct survey *other)
{
    for (uint64_t id = 0; bitset_next(&side->gaps, id + 1, &id);)
        if (bitset_has(&other->forks, id) && (side->foreign || other->foreign))
            return true;
    const uint64_t lowest = side->joined ? side->hidden_depth : side->foreign_depth;
    const uint64_t highest = other->joined ? EPOCH_LIMIT : other->deepest_start;
    return lowest <= highest || side->hidden_depth <= other->doubled_start ||
           (side->hides_sides && other->returned);
}

int folded_check(struct catalog *catalog, const uint64_t *ids, size_t count, uint64_t other)
{
    if (catalog->roots.last_pruned == 0)
        return BOUGH_OK;
    const struct bitset empty = {.allocator = catalog_allocator(catalog)};
    const struct tips tips[2] = {{ids, count}, {&other, 1}};
    struct survey sides[2];
    int rc = BOUGH_OK;
    for (size_t i = 0; i < 2; i++) {
        struct survey *side = &sides[i];
        *side = (struct survey){empty, empty, empty, .hidden_depth = UINT64_MAX,
                                .foreign_depth = UINT64_MAX};
        if (rc == BOUGH_OK)
            rc = graph_difference(catalog, tips[i], tips[1 - i], &side->unshared);
        for (uint64_t id = 0; rc == BOUGH_OK && bitset_next(&side->unshared, id + 1, &id);)
            rc = note_commit(catalog, side, id);
    }
    if (rc == BOUGH_OK && (may_hide(&sides[0], &sides[1]) || may_hide(&sides[1], &sides[0])))
        rc = error_set(BOUGH_PRUNED,
                       "what commits %" PRIu64 " and %" PRIu64
                       " last had in common may have been pruned, here or in another store",
                       ids[0], other);
    for (size_t i = 0; i < 2; i++) {
        bitset_free(&sides[i].unshared);
        bitset_free(&sides[i].forks);
        bitset_free(&sides[i].gaps);
    }
    return rc;
}

int folded_note_base(struct catalog *catalog, const uint64_t heads[2], uint64_t base)
{
    int rc = folded_check(catalog, heads, 1, heads[1]);
    if (rc != BOUGH_PRUNED)
        return rc;
    struct bitset doubled = {.allocator = catalog_allocator(catalog)};
    rc = BOUGH_OK;
    for (size_t i = 0; i < 2 && rc == BOUGH_OK; i++)
        rc = graph_difference(catalog, (struct tips){&base, 1}, (struct tips){&heads[i], 1},
                              &doubled);
    for (uint64_t id = 0; rc == BOUGH_OK && bitset_next(&doubled, id + 1, &id);) {
        struct commit commit;
        rc = commit_load(catalog, id, &commit);
        commit.doubled = true;
        if (rc == BOUGH_OK)
            rc = commit_save(catalog, &commit);
        if (rc == BOUGH_OK)
            rc = catalog_flush_if_needed(catalog);
    }
    bitset_free(&doubled);
    return rc;
}
