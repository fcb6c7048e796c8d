#include "catalog/history/stub.h"

#include "catalog/history/graph.h"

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

/* Drops those but the first that the others lead to anyway. Else a branch that is merged again and
 * again would leave a stub for each time. */
static int reduce(struct catalog *catalog, struct parents *parents)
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
    int rc = commit_unlink(catalog, stub);
    stub->parent_count = parents->count;
    memcpy(stub->parents, parents->ids, parents->count * sizeof *parents->ids);
    if (rc == BOUGH_OK)
        rc = commit_link(catalog, stub);
    return rc ? rc : commit_save(catalog, stub);
}

static void note_side(struct commit *stub, uint64_t depth)
{
    if (depth > 0 && (stub->side_depth == 0 || depth < stub->side_depth))
        stub->side_depth = depth;
}

static int fold_parent(struct catalog *catalog, struct commit *stub, size_t index, bool *folded)
{
    struct commit parent;
    struct commit below;
    unsigned children;
    uint64_t child;
    *folded = false;
    int rc = commit_load(catalog, stub->parents[index], &parent);
    if (rc || !parent.pruned || parent.parent_count == 0)
        return rc;
    rc = history_count_pairs(catalog, TABLE_CHILDREN, parent.id, &children, &child);
    if (rc || children != 1)
        return rc;
    rc = commit_load(catalog, parent.parents[0], &below);
    if (rc || !below.pruned)
        return rc;
    struct parents parents = {0};
    add_parents(&parents, stub->parents, index);
    add_parents(&parents, parent.parents, parent.parent_count);
    add_parents(&parents, stub->parents + index + 1, stub->parent_count - index - 1);
    rc = reduce(catalog, &parents);
    if (rc || parents.count > MAX_PARENTS)
        return rc;
    *folded = true;
    stub->foreign |= parent.foreign;
    note_side(stub, parent.side_depth);
    if (index > 0)
        note_side(stub, below.depth + 1);
    rc = commit_erase(catalog, &parent);
    return rc ? rc : replace_parents(catalog, stub, &parents);
}

int stub_prune(struct catalog *catalog, struct commit *commit)
{
    int rc = commit->pruned ? BOUGH_OK : commit_strip(catalog, commit);
    for (size_t index = 0; rc == BOUGH_OK && index < commit->parent_count;) {
        bool folded;
        rc = fold_parent(catalog, commit, index, &folded);
        index = folded ? 0 : index + 1;
    }
    return rc ? rc : catalog_flush_if_needed(catalog);
}
