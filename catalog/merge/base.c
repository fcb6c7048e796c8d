#include "catalog/merge/base.h"

#include "catalog/history/checkout.h"
#include "catalog/history/folded.h"
#include "catalog/history/graph.h"
#include "catalog/history/snapshot.h"
#include "catalog/merge/renames.h"
#include "catalog/merge/threeway.h"
#include "pager/base/assert.h"

static int revision_of_base(struct catalog *catalog, uint64_t id, struct revision *revision)
{
    const int rc = revision_of_commit(catalog, id, revision);
    if (rc == BOUGH_PRUNED)
        return error_set(rc, "commit %" PRIu64 ", a base of this merge, was pruned", id);
    return rc;
}

/* Pushes the base of `other` and the merge of `ids`, with the first of its commits taken in. */
static int push(struct catalog *catalog, struct merge_base **top, const uint64_t *ids, size_t count,
                uint64_t other)
{
    struct merge_base *base = memory_zeroed(catalog_allocator(catalog), sizeof *base);
    if (!base)
        return error_no_memory();
    base->commits.allocator = catalog_allocator(catalog);
    base->next = *top;
    *top = base;
    worktree_open(&base->worktree, catalog);
    int rc = folded_check(catalog, ids, count, other);
    if (rc == BOUGH_OK)
        rc = graph_merge_bases(catalog, ids, count, other, &base->commits);
    if (rc || base->commits.count == 0)
        return rc;
    struct revision first;
    rc = revision_of_base(catalog, base->commits.items[base->merged++], &first);
    /* One commit is read where it is. Only several need a tree to be merged in. */
    return rc || base->commits.count == 1 ? rc : revision_check_out(&base->worktree, first.commit);
}

int merge_base_revision(const struct merge_base *base, struct revision *revision)
{
    *revision = revision_of_directory(base->worktree.branch.directory);
    if (base->commits.count != 1)
        return BOUGH_OK;
    return revision_of_commit(base->worktree.catalog, base->commits.items[0], revision);
}

int merge_base_drop(struct merge_base *base, int rc)
{
    if (rc == BOUGH_OK)
        rc = snapshot_check_out(&base->worktree, 0);
    worktree_close(&base->worktree);
    numbers_free(&base->commits);
    memory_release(base->commits.allocator, base);
    return rc;
}

/* Merges the next of `outer`'s commits into its worktree. `inner` is the finished base for that. */
static int merge_next(struct merge_base *outer, const struct merge_base *inner, bool by_lines)
{
    ASSERT(outer->merged < outer->commits.count && inner->merged == inner->commits.count);
    struct catalog *catalog = outer->worktree.catalog;
    struct revision revisions[SIDES] = {
        [SIDE_TARGET] = revision_of_directory(outer->worktree.branch.directory)};
    int rc =
        revision_of_base(catalog, outer->commits.items[outer->merged++], &revisions[SIDE_SOURCE]);
    if (rc == BOUGH_OK)
        rc = merge_base_revision(inner, &revisions[SIDE_BASE]);
    if (rc)
        return rc;
    struct matching matching;
    struct threeway threeway = {&matching, &outer->worktree, SIDE_TARGET, .by_lines = by_lines};
    rc = matching_open(&matching, catalog, revisions);
    if (rc == BOUGH_OK)
        rc = renames_plan(&matching, NULL, &(struct rename_counts){0});
    if (rc == BOUGH_OK)
        rc = threeway_run(&threeway);
    matching_close(&matching);
    return rc;
}

/* The finished base that was made of these very commits, or NULL. */
static const struct merge_base *find_same(const struct merge_base *kept, const struct numbers *ids)
{
    while (kept && !slice_equal((bough_slice){ids->items, ids->count * sizeof *ids->items},
                                (bough_slice){kept->commits.items,
                                              kept->commits.count * sizeof *ids->items}))
        kept = kept->next;
    return kept;
}

/* Either pushes the base that the top one needs for its next commit, or, once the top one is
 * finished, pops it and uses it.
 *
 * Where three branches all merge each other, each base is needed twice, and making it anew would
 * double the work at every depth. So the bases used for three or more commits go on `kept`. */
static int step(struct catalog *catalog, struct merge_base **top, struct merge_base **kept,
                bool by_lines)
{
    struct merge_base *base = *top;
    const uint64_t *ids = base->commits.items;
    const struct merge_base *same = base->merged <= 1 ? find_same(*kept, &base->commits) : NULL;
    if (!same && base->merged < base->commits.count)
        return push(catalog, top, ids, base->merged, ids[base->merged]);
    *top = base->next;
    const int rc = merge_next(*top, same ? same : base, by_lines);
    if (same || (*top)->commits.count <= 2)
        return merge_base_drop(base, rc);
    base->next = *kept;
    *kept = base;
    return rc;
}

static int drop_all(struct merge_base *base, int rc)
{
    while (base) {
        struct merge_base *next = base->next;
        rc = merge_base_drop(base, rc);
        base = next;
    }
    return rc;
}

int merge_base_make(struct catalog *catalog, uint64_t ours, uint64_t theirs, bool by_lines,
                    struct merge_base **base)
{
    struct merge_base *top = NULL;
    struct merge_base *kept = NULL;
    int rc = push(catalog, &top, &ours, 1, theirs);
    while (rc == BOUGH_OK && (top->merged < top->commits.count || top->next))
        rc = step(catalog, &top, &kept, by_lines);
    rc = drop_all(kept, rc);
    *base = top;
    return rc ? drop_all(top, rc) : BOUGH_OK;
}
