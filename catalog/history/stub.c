#include "catalog/history/stub.h"

#include "catalog/history/graph.h"
#include "catalog/history/lifetime.h"
#include "catalog/history/pack.h"
#include "pager/base/assert.h"

struct parents {
    size_t count;
    uint64_t ids[2 * MAX_PARENTS];
};

static void add_parents(struct parents *parents, const uint64_t *ids, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        size_t known = 0;
        while (known < parents->count && parents->ids[known] != ids[i])
            known++;
        if (known == parents->count)
            parents->ids[parents->count++] = ids[i];
    }
}

/* Drops each parent, other than the first, that is an ancestor of another. Otherwise a branch that
 * is merged again and again would leave a stub for each time. */
static int drop_implied_parents(struct catalog *catalog, struct parents *parents)
{
    for (size_t i = parents->count; i-- > 1;) {
        struct ancestry others;
        bool implied = false;
        int rc = BOUGH_OK;
        ancestry_init(&others, catalog);
        for (size_t other = 0; other < parents->count && rc == BOUGH_OK; other++)
            rc = other != i ? ancestry_add(&others, parents->ids[other]) : BOUGH_OK;
        if (rc == BOUGH_OK)
            rc = ancestry_has(&others, parents->ids[i], &implied);
        ancestry_free(&others);
        if (rc)
            return rc;
        if (implied)
            memmove(parents->ids + i, parents->ids + i + 1,
                    (--parents->count - i) * sizeof *parents->ids);
    }
    return BOUGH_OK;
}

static int replace_parents(struct catalog *catalog, struct commit *stub,
                           const struct parents *parents)
{
    ASSERT(stub->kind == COMMIT_STUB && parents->count <= MAX_PARENTS);
    int rc = commit_unlink(catalog, stub);
    stub->parent_count = parents->count;
    memcpy(stub->parents, parents->ids, parents->count * sizeof *parents->ids);
    if (rc == BOUGH_OK)
        rc = commit_link(catalog, stub);
    return rc ? rc : commit_save(catalog, stub);
}

static void lower_side_depth(struct commit *stub, uint64_t depth)
{
    if (depth > 0 && (stub->side_depth == 0 || depth < stub->side_depth))
        stub->side_depth = depth;
}

/* A read by time must know that the clock stepped back among the folded commits, and from where. */
static void note_step_back(struct commit *stub, const struct commit *parent,
                           const struct commit *grandparent)
{
    if (!stub_hides_step_back(parent) && grandparent->time <= parent->time &&
        parent->time <= stub->time)
        return;
    const int64_t marks[] = {parent->time, parent->clock, stub->time + (stub->time < INT64_MAX)};
    for (size_t i = 0; i < sizeof marks / sizeof *marks; i++)
        if (stub->clock < marks[i])
            stub->clock = marks[i];
}

static int fold_parent(struct catalog *catalog, struct commit *stub, size_t index, bool *folded)
{
    struct commit parent;
    struct commit grandparent;
    unsigned children;
    *folded = false;
    int rc = commit_load(catalog, stub->parents[index], &parent);
    if (rc || parent.kind != COMMIT_STUB || parent.parent_count == 0)
        return rc;
    rc = commit_count_children(catalog, parent.id, &children);
    if (rc || children != 1)
        return rc;
    rc = commit_load(catalog, parent.parents[0], &grandparent);
    if (rc || grandparent.kind != COMMIT_STUB)
        return rc;
    struct parents parents = {0};
    add_parents(&parents, stub->parents, index);
    add_parents(&parents, parent.parents, parent.parent_count);
    add_parents(&parents, stub->parents + index + 1, stub->parent_count - index - 1);
    rc = drop_implied_parents(catalog, &parents);
    if (rc || parents.count > MAX_PARENTS)
        return rc;
    *folded = true;
    stub->foreign |= parent.foreign;
    lower_side_depth(stub, parent.side_depth);
    if (index > 0)
        lower_side_depth(stub, grandparent.depth + 1);
    else
        note_step_back(stub, &parent, &grandparent);
    rc = commit_erase(catalog, &parent);
    return rc ? rc : replace_parents(catalog, stub, &parents);
}

int stub_prune(struct catalog *catalog, struct commit *commit)
{
    int rc = commit->kind == COMMIT_STUB ? BOUGH_OK : commit_strip(catalog, commit);
    for (size_t index = 0; rc == BOUGH_OK && index < commit->parent_count;) {
        bool folded;
        rc = fold_parent(catalog, commit, index, &folded);
        index = folded ? 0 : index + 1;
    }
    if (rc == BOUGH_OK)
        rc = pack_loose(catalog);
    return rc ? rc : catalog_flush_if_needed(catalog);
}

/* Oldest first, so that each snapshot's heir has few pages of its own to look through. */
int stub_prune_some(struct catalog *catalog, const struct bitset *ids, uint64_t count,
                    uint64_t *last)
{
    int rc = BOUGH_OK;
    for (uint64_t id; rc == BOUGH_OK && count-- > 0 && bitset_next(ids, *last + 1, &id);) {
        struct commit commit;
        *last = id;
        rc = commit_load(catalog, id, &commit);
        if (rc == BOUGH_OK && commit.holds == 0)
            rc = stub_prune(catalog, &commit);
    }
    return rc;
}
