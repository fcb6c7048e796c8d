#include "catalog/base.h"

#include "catalog/graph.h"
#include "catalog/snapshot.h"
#include "catalog/threeway.h"
#include "pager/error.h"

static int state_of_base(struct catalog *catalog, uint64_t id, uint64_t *epoch,
                         struct ref *directory)
{
    const int rc = commit_state(catalog, id, epoch, directory);
    if (rc == BOUGH_PRUNED)
        return error_set(rc, "commit %" PRIu64 ", a base of this merge, was pruned", id);
    return rc;
}

/* Starts the base of `other` and `ids` from the first of its commits. */
static int push(struct catalog *catalog, struct merge_base **top, const uint64_t *ids, size_t count,
                uint64_t other)
{
    struct merge_base *base = memory_zeroed(catalog_allocator(catalog), sizeof *base);
    if (!base)
        return error_no_memory();
    base->commits.allocator = catalog_allocator(catalog);
    base->outer = *top;
    *top = base;
    worktree_open(&base->worktree, catalog);
    const int rc = graph_merge_bases(catalog, ids, count, other, &base->commits);
    if (rc || base->commits.count == 0)
        return rc;
    struct branch *state = &base->worktree.branch;
    return state_of_base(catalog, base->commits.items[base->merged++], &state->base,
                         &state->directory);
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

/* Merges the next commit into the base below the top, which was made for that. */
static int pop(struct merge_base **top)
{
    struct merge_base *inner = *top;
    struct merge_base *outer = *top = inner->outer;
    struct threeway threeway = {.ours = &outer->worktree, .base = inner->worktree.branch.directory};
    int rc = state_of_base(outer->worktree.catalog, outer->commits.items[outer->merged++], NULL,
                           &threeway.theirs);
    if (rc == BOUGH_OK)
        rc = threeway_run(&threeway);
    return merge_base_drop(inner, rc);
}

int merge_base_make(struct catalog *catalog, uint64_t ours, uint64_t theirs,
                    struct merge_base **base)
{
    struct merge_base *top = NULL;
    int rc = push(catalog, &top, &ours, 1, theirs);
    while (rc == BOUGH_OK && (top->merged < top->commits.count || top->outer)) {
        const uint64_t *ids = top->commits.items;
        rc = top->merged < top->commits.count
                 ? push(catalog, &top, ids, top->merged, ids[top->merged])
                 : pop(&top);
    }
    while (rc && top) {
        struct merge_base *outer = top->outer;
        (void)merge_base_drop(top, rc);
        top = outer;
    }
    *base = top;
    return rc;
}
