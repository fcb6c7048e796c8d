#include "catalog/history/folded.h"

#include "catalog/history/graph.h"
#include "catalog/history/line.h"
#include "pager/base/error.h"

/* The commits that one head leads to and the other does not. folded.h explains runs. */
struct side {
    struct bitset unshared;
    struct bitset forks;    /* the shared commits that its runs start on */
    struct bitset gaps;     /* those of them where the run's first commit was folded away */
    uint64_t deepest_start; /* the greatest depth at which a run starts */
    uint64_t doubled_start; /* the deepest on a commit that is `doubled` */
    uint64_t hidden_depth;  /* the least at which a folded run may start */
    uint64_t foreign_depth; /* the least `side_depth` that another store may have set */
    bool hides_sides;       /* a stub stands for commits off its first parents */
    bool foreign;           /* it has a commit that is `foreign` */
    bool returned;          /* it may hold commits that were folded away here */
    bool joined;            /* it has another store's merge */
};

static int note_start(struct catalog *catalog, struct side *side, const struct commit *start)
{
    struct commit fork;
    int rc = commit_load(catalog, start->parents[0], &fork);
    if (rc)
        return rc;
    const uint64_t depth = fork.depth + 1;
    side->deepest_start = max64(side->deepest_start, depth);
    if (fork.doubled)
        side->doubled_start = max64(side->doubled_start, depth);
    side->returned |= start->foreign && fork.kind == COMMIT_STUB;
    if (start->depth != depth) {
        side->hidden_depth = min64(side->hidden_depth, depth);
        rc = bitset_add(&side->gaps, fork.id);
    }
    return rc ? rc : bitset_add(&side->forks, fork.id);
}

static int note_commit(struct catalog *catalog, struct side *side, uint64_t id)
{
    struct commit commit;
    const int rc = commit_load(catalog, id, &commit);
    if (rc)
        return rc;
    side->foreign |= commit.foreign;
    side->joined |= commit.foreign && commit.parent_count > 1;
    if (commit.side_depth > 0) {
        side->hides_sides = true;
        side->hidden_depth = min64(side->hidden_depth, commit.side_depth);
    }
    if (commit.side_depth > 0 && commit.foreign) {
        side->returned = true;
        side->foreign_depth = min64(side->foreign_depth, commit.side_depth);
    }
    if (commit.parent_count == 0 || bitset_has(&side->unshared, commit.parents[0]))
        return BOUGH_OK;
    return note_start(catalog, side, &commit);
}

/* Whether a commit that is folded away on one side may be among the other's commits. It may if both
 * have a run on the same fork, or if the other has a run that starts deep enough to be a folded
 * one.
 *
 * A merge made here has passed this test or marked its base. Another store's merge may join a
 * folded run to a copy of its own first commits. The run then really starts deeper than it seems
 * to, so with such a merge on either side the depths of starts prove less. */
static bool may_hide(const struct side *side, const struct side *other)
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
    struct side sides[2];
    int rc = BOUGH_OK;
    for (size_t i = 0; i < 2; i++) {
        struct side *side = &sides[i];
        *side = (struct side){empty, empty, empty, .hidden_depth = UINT64_MAX,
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

/* A folded commit can only have come back in a bundle. Its first parents then pass a `foreign`
 * commit, and reach the one below the gap or another stub. */
static int may_fill_gap(struct catalog *catalog, struct commit commit, const struct commit *below,
                        bool *may)
{
    bool foreign = false;
    while (commit.depth > below->depth && commit.parent_count > 0) {
        foreign |= commit.foreign;
        const int rc = commit_load(catalog, commit.parents[0], &commit);
        if (rc)
            return rc;
    }
    *may = foreign && (commit.id == below->id || commit.kind == COMMIT_STUB);
    return BOUGH_OK;
}

int folded_check_first_parent(struct catalog *catalog, uint64_t id, uint64_t head)
{
    struct commit commit;
    struct commit below;
    bool may = false;
    int rc = folded_check(catalog, &id, 1, head);
    if (rc || id == 0 || head == 0)
        return rc;
    rc = commit_load(catalog, id, &commit);
    if (rc == BOUGH_OK)
        rc = commit_load(catalog, head, &below);
    if (rc || commit.depth >= below.depth)
        return rc;
    rc = line_back_to_depth(catalog, &below, commit.depth);
    if (rc == BOUGH_OK && below.depth < commit.depth)
        rc = may_fill_gap(catalog, commit, &below, &may);
    if (may)
        return error_set(BOUGH_PRUNED,
                         "the history that may lead from commit %" PRIu64 " to commit %" PRIu64
                         " was pruned",
                         head, id);
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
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
