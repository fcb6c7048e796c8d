#include "recovery/store/reclaim.h"

#include "catalog/history/branch.h"
#include "catalog/history/graph.h"
#include "catalog/history/line.h"
#include "catalog/history/retention.h"
#include "catalog/history/stub.h"
#include "pager/base/assert.h"

static int configure(struct worktree *worktree, const struct reclaim *reclaim)
{
    worktree->branch.settings.flags = reclaim->flags;
    worktree->branch.settings.keep_commits = reclaim->retention.keep_commits;
    worktree->branch.settings.keep_time = reclaim->retention.keep_time;
    worktree->unsaved = true;
    return worktree_store(worktree);
}

int reclaim_apply(struct worktree *worktree, const struct reclaim *reclaim, uint64_t *pruned)
{
    *pruned = 0;
    if (reclaim->kind == RECLAIM_RESET)
        return branch_reset(worktree, reclaim->commit);
    if (reclaim->kind == RECLAIM_DELETE_BRANCH)
        return branch_delete(worktree->catalog, name_slice(&reclaim->name));
    if (reclaim->kind == RECLAIM_DELETE_TAG)
        return tag_delete(worktree->catalog, name_slice(&reclaim->name));
    const int rc = reclaim->kind == RECLAIM_CONFIGURE ? configure(worktree, reclaim) : BOUGH_OK;
    return rc ? rc : retention_apply(worktree, reclaim->retention, pruned);
}

static int count_victims(struct worktree *worktree, struct retention retention, uint64_t *count)
{
    struct bitset victims = {.allocator = catalog_allocator(worktree->catalog)};
    const int rc = retention_choose(worktree, retention, &victims, count);
    bitset_free(&victims);
    return rc;
}

/* Only growing the file shows whether the disk has room, so that question comes last. */
int reclaim_weigh_jumps(struct worktree *worktree, struct retention *retention)
{
    struct pager *pager = worktree->catalog->pager;
    struct retention trusting = *retention;
    uint64_t count;
    trusting.trusts_jumps = true;
    if (retention->keep_time == 0)
        return BOUGH_OK;
    int rc = count_victims(worktree, *retention, &count);
    if (rc || count > 0)
        return rc;
    rc = count_victims(worktree, trusting, &count);
    if (rc || count == 0)
        return rc;
    rc = pager_prepare(pager);
    if (rc)
        return rc;
    const uint64_t used = pager_used_pages(pager);
    rc = space_ensure(&pager->space, space_reserve(used, TIER_GROW) + used / 4);
    retention->trusts_jumps = rc == BOUGH_FULL;
    return rc == BOUGH_FULL ? BOUGH_OK : rc;
}

/* ---- Which commits an operation removes ------------------------------------------------------ */

struct holds {
    bough_slice released; /* the name whose hold goes */
    uint64_t lost;
    struct numbers left;
};

static int note_hold(void *context, const struct name *name, const struct branch *branch,
                     uint64_t tagged)
{
    struct holds *holds = context;
    const uint64_t id = branch ? branch->head : tagged;
    if (!slice_equal(name_slice(name), holds->released))
        return numbers_add(&holds->left, id);
    holds->lost = id;
    return BOUGH_OK;
}

static int find_removed(struct worktree *worktree, const struct reclaim *reclaim,
                        struct bitset *ids)
{
    struct catalog *catalog = worktree->catalog;
    uint64_t count;
    if (reclaim->kind == RECLAIM_PRUNE || reclaim->kind == RECLAIM_CONFIGURE)
        return retention_choose(worktree, reclaim->retention, ids, &count);
    const bool resets = reclaim->kind == RECLAIM_RESET;
    struct holds holds = {name_slice(resets ? &worktree->branch.name : &reclaim->name),
                          .left = {.allocator = ids->allocator}};
    int rc = numbers_add(&holds.left, resets ? reclaim->commit : 0);
    if (rc == BOUGH_OK)
        rc = names_visit(catalog, note_hold, &holds);
    if (rc == BOUGH_OK)
        rc = graph_difference(catalog, (struct tips){&holds.lost, 1},
                              (struct tips){holds.left.items, holds.left.count}, ids);
    numbers_free(&holds.left);
    return rc;
}

/* ---- Steps ----------------------------------------------------------------------------------- */

/* An edit of its own, with a branch open. It must be ended if it was begun. */
struct own_edit {
    struct store *store;
    struct catalog catalog;
    struct worktree worktree;
};

static int own_edit_begin(struct own_edit *step, struct store *store, uint64_t branch_id)
{
    step->store = store;
    int rc = store_begin_edit(store, EDIT_WRITER, &step->catalog);
    if (rc)
        return rc;
    rc = branch_load_by_id(&step->catalog, branch_id, &step->worktree.branch);
    if (rc)
        store_end_edit(store, &step->catalog);
    else
        worktree_open(&step->worktree, &step->catalog);
    return rc;
}

/* Commits it if `rc` is BOUGH_OK. */
static int own_edit_end(struct own_edit *step, int rc)
{
    if (rc == BOUGH_OK)
        rc = route_checkpoint(&step->store->route, &step->catalog,
                              (struct checkpoint_plan){.tier = TIER_RECLAIM});
    store_end_edit(step->store, &step->catalog);
    return rc;
}

/* A step that fits is followed by one twice as large, and one that does not by a smaller one. */
static int prune_in_steps(struct store *store, uint64_t branch_id, const struct bitset *ids)
{
    uint64_t done = 0;
    uint64_t count = ids->count;
    for (uint64_t next; bitset_next(ids, done + 1, &next);) {
        struct own_edit step;
        uint64_t last = done;
        int rc = own_edit_begin(&step, store, branch_id);
        if (rc == BOUGH_OK)
            rc = own_edit_end(&step, stub_prune_some(&step.catalog, ids, count, &last));
        if (rc == BOUGH_OK) {
            ASSERT(last >= next);
            done = last;
            count = min64(2 * count, ids->count);
        } else if (rc == BOUGH_FULL && count > 1) {
            count = max64(count / 4, 1);
        } else {
            return rc;
        }
    }
    return BOUGH_OK;
}

static int apply_alone(struct store *store, uint64_t branch_id, const struct reclaim *reclaim)
{
    struct own_edit step;
    uint64_t pruned;
    const int rc = own_edit_begin(&step, store, branch_id);
    return rc ? rc : own_edit_end(&step, reclaim_apply(&step.worktree, reclaim, &pruned));
}

/* Moves the head back by so many first parents. BOUGH_NOT_FOUND, undescribed, if that would not
 * lead towards `target`. */
static int step_back(struct worktree *worktree, uint64_t target, uint64_t count)
{
    struct catalog *catalog = worktree->catalog;
    struct commit commit;
    bool leads_there = false;
    int rc = commit_load(catalog, worktree->branch.head, &commit);
    if (rc == BOUGH_OK)
        rc = line_back_by(catalog, &commit, count);
    if (rc == BOUGH_OK)
        rc = graph_is_ancestor(catalog, target, commit.id, &leads_there);
    if (rc == BOUGH_PRUNED || (rc == BOUGH_OK && !leads_there))
        return BOUGH_NOT_FOUND;
    return rc ? rc : branch_reset(worktree, commit.id);
}

/* Brings the head as near to a packed commit as steps that fit can. */
static int approach_in_steps(struct store *store, uint64_t branch_id, uint64_t target)
{
    for (uint64_t count = 1;;) {
        struct own_edit step;
        struct commit commit;
        int rc = own_edit_begin(&step, store, branch_id);
        if (rc)
            return rc;
        rc = commit_load(&step.catalog, target, &commit);
        if (rc || commit.kind != COMMIT_PACKED) {
            store_end_edit(store, &step.catalog);
            return rc;
        }
        rc = own_edit_end(&step, step_back(&step.worktree, target, count));
        if (rc != BOUGH_OK && rc != BOUGH_FULL && rc != BOUGH_NOT_FOUND)
            return rc;
        if (rc && count == 1)
            return BOUGH_OK;
        count = rc ? max64(count / 4, 1) : 2 * count;
    }
}

int reclaim_in_steps(struct store *store, uint64_t branch_id, const struct reclaim *reclaim)
{
    struct bitset removed = {.allocator = &store->pager.allocator};
    struct own_edit step;
    int rc = apply_alone(store, branch_id, reclaim);
    if (rc != BOUGH_FULL)
        return rc;
    const bool may_be_packed = reclaim->kind == RECLAIM_RESET && reclaim->commit > 0;
    rc = may_be_packed ? approach_in_steps(store, branch_id, reclaim->commit) : BOUGH_OK;
    if (rc == BOUGH_OK)
        rc = own_edit_begin(&step, store, branch_id);
    if (rc)
        return rc;
    rc = find_removed(&step.worktree, reclaim, &removed);
    store_end_edit(store, &step.catalog);
    if (rc == BOUGH_OK)
        rc = prune_in_steps(store, branch_id, &removed);
    bitset_free(&removed);
    /* Another pass that trusted the clock's jumps would take a further quarter. */
    struct reclaim rest = *reclaim;
    rest.retention.trusts_jumps = false;
    return rc ? rc : apply_alone(store, branch_id, &rest);
}

/* ---- What has expired ------------------------------------------------------------------------ */

static int note_limited(void *context, const struct name *name, const struct branch *branch,
                        uint64_t tagged)
{
    (void)name;
    (void)tagged;
    return branch && retention_has_limits(retention_of(branch, 0))
               ? numbers_add(context, branch->id)
               : BOUGH_OK;
}

static int prune_branch(struct store *store, uint64_t branch_id, bool trusts_jumps,
                        uint64_t *pruned)
{
    struct bitset victims = {.allocator = &store->pager.allocator};
    struct own_edit step;
    uint64_t count;
    int rc = own_edit_begin(&step, store, branch_id);
    if (rc)
        return rc;
    struct retention limits = retention_of(&step.worktree.branch, clock_now(&store->pager.clock));
    limits.trusts_jumps = trusts_jumps;
    rc = retention_choose(&step.worktree, limits, &victims, &count);
    store_end_edit(store, &step.catalog);
    if (rc == BOUGH_OK && count > 0)
        rc = prune_in_steps(store, branch_id, &victims);
    *pruned += count;
    bitset_free(&victims);
    return rc;
}

int reclaim_expired(struct store *store)
{
    struct numbers branches = {.allocator = &store->pager.allocator};
    struct catalog catalog;
    uint64_t pruned = 0;
    int rc = store_begin_edit(store, EDIT_WRITER, &catalog);
    if (rc)
        return rc;
    rc = names_visit(&catalog, note_limited, &branches);
    store_end_edit(store, &catalog);
    for (unsigned round = 0; round < 2 && pruned == 0; round++)
        for (size_t i = 0; i < branches.count && rc == BOUGH_OK; i++)
            rc = prune_branch(store, branches.items[i], round > 0, &pruned);
    numbers_free(&branches);
    return rc == BOUGH_OK && pruned == 0 ? BOUGH_FULL : rc;
}
