#include "catalog/history/retention.h"

#include "catalog/history/lifetime.h"
#include "catalog/history/line.h"
#include "catalog/history/stub.h"
#include "pager/base/assert.h"
#include "pager/base/error.h"

enum { TIP_WORDS = 4, MAX_TIPS = 64 * TIP_WORDS, VISITS_PER_COMMIT = 32 };

/* A pass walks the graph from all heads at once, highest id first, so it meets each commit after
 * all its children. This is what the children have handed down to a commit that is yet to come.
 *
 * A tip is a head or a merge base. A commit that more tips lead to than to any one of its children
 * is where some of them first meet, so it is a merge base, and becomes a tip itself. */
struct arrival {
    uint64_t id;
    uint64_t tips[TIP_WORDS]; /* a bit for each that leads here */
    unsigned max_child_tips;
    unsigned children;
    bool expired;
    bool shared;         /* another branch leads here */
    bool first_parent;   /* of the branch that prunes */
    uint64_t kept_above; /* other branches keep their first parents that have a higher id */
};

struct pass {
    struct worktree *worktree;
    struct retention retention;
    enum rules rules;
    struct arrival *frontier; /* by id */
    size_t count;
    size_t capacity;
    size_t expired_count; /* in the frontier */
    unsigned tip_count;   /* past MAX_TIPS, every fork is taken for a merge base */
    bool is_main;
    uint64_t visits;
    struct bitset *victims;
    uint64_t victims_with_data;
};

static unsigned count_tips(const struct arrival *arrival)
{
    unsigned count = 0;
    for (size_t i = 0; i < TIP_WORDS; i++)
        count += (unsigned)__builtin_popcountll(arrival->tips[i]);
    return count;
}

static void add_tip(struct pass *pass, struct arrival *arrival)
{
    if (pass->tip_count < MAX_TIPS)
        arrival->tips[pass->tip_count / 64] |= (uint64_t)1 << pass->tip_count % 64;
    if (pass->tip_count <= MAX_TIPS)
        pass->tip_count++;
}

static struct arrival *arrival_at(struct pass *pass, uint64_t id)
{
    size_t index = pass->count;
    while (index > 0 && pass->frontier[index - 1].id >= id)
        index--;
    if (index < pass->count && pass->frontier[index].id == id)
        return &pass->frontier[index];
    if (pass->count == pass->capacity) {
        struct arrival *grown = memory_grow(pass->victims->allocator, pass->frontier,
                                            &pass->capacity, pass->count + 8, sizeof *grown);
        if (!grown)
            return NULL;
        pass->frontier = grown;
    }
    struct arrival *at = &pass->frontier[index];
    memmove(at + 1, at, (pass->count++ - index) * sizeof *at);
    *at = (struct arrival){.id = id, .kept_above = UINT64_MAX};
    return at;
}

static int arrive(struct pass *pass, uint64_t id, const struct arrival *from, bool by_first_parent)
{
    struct arrival *arrival = arrival_at(pass, id);
    if (!arrival)
        return error_no_memory();
    for (size_t i = 0; i < TIP_WORDS; i++)
        arrival->tips[i] |= from->tips[i];
    if (arrival->max_child_tips < count_tips(from))
        arrival->max_child_tips = count_tips(from);
    arrival->children += from->id != 0;
    pass->expired_count += from->expired && !arrival->expired;
    arrival->expired |= from->expired;
    arrival->shared |= from->shared;
    if (by_first_parent) {
        arrival->first_parent |= from->first_parent;
        arrival->kept_above = min64(arrival->kept_above, from->kept_above);
    }
    return BOUGH_OK;
}

static int note_other_limits(struct pass *pass, const struct branch *other, struct arrival *head)
{
    struct retention limits = retention_of(other, pass->retention.now);
    uint64_t expired;
    uint64_t visits = 0;
    limits.trusts_jumps = pass->retention.trusts_jumps;
    const int rc = limits_newest_expired(pass->worktree->catalog, other->head, other->origin,
                                         limits, &expired, &visits);
    head->shared = true;
    head->kept_above = min64(head->kept_above, max64(expired, other->origin));
    return rc;
}

static int arrive_at_head(void *context, const struct name *name, const struct branch *branch,
                          uint64_t tagged)
{
    struct pass *pass = context;
    (void)name;
    (void)tagged;
    pass->visits++;
    if (!branch || branch->head == 0)
        return BOUGH_OK;
    struct arrival *arrival = arrival_at(pass, branch->head);
    if (!arrival)
        return error_no_memory();
    if (count_tips(arrival) == 0)
        add_tip(pass, arrival);
    arrival->max_child_tips = 1;
    if (branch->id != pass->worktree->branch.id)
        return note_other_limits(pass, branch, arrival);
    arrival->first_parent = true;
    return BOUGH_OK;
}

/* What was made on a deleted branch falls to main, or to the only branch that has it. */
static int is_owned(const struct pass *pass, const struct commit *commit, bool shared, bool *owned)
{
    *owned = commit->owner == pass->worktree->branch.id;
    if (*owned || (shared && !pass->is_main))
        return BOUGH_OK;
    struct cell cell;
    const int rc =
        history_get(pass->worktree->catalog, row_of(TABLE_BRANCHES, commit->owner), &cell);
    *owned = rc == BOUGH_NOT_FOUND;
    return *owned ? BOUGH_OK : rc;
}

/* For an expired commit that nothing holds, and that is no merge base. */
static int may_prune(const struct pass *pass, const struct commit *commit,
                     const struct arrival *arrival, bool *may)
{
    bool owned;
    const int rc = is_owned(pass, commit, arrival->shared, &owned);
    const bool acquired = arrival->first_parent && commit->id > pass->worktree->branch.origin;
    *may = rules_choose(pass->worktree->catalog, pass->rules,
                        (owned || acquired) && commit->id <= arrival->kept_above, owned);
    return rc;
}

static int visit_next(struct pass *pass)
{
    ASSERT(pass->count >= pass->expired_count && pass->count > 0);
    struct arrival arrival = pass->frontier[--pass->count];
    struct commit commit;
    pass->expired_count -= arrival.expired;
    pass->visits++;
    int rc = commit_load(pass->worktree->catalog, arrival.id, &commit);
    if (rc)
        return rc;
    const bool is_base = pass->tip_count > MAX_TIPS ? arrival.children > 1
                                                    : count_tips(&arrival) > arrival.max_child_tips;
    if (is_base)
        add_tip(pass, &arrival);
    bool victim =
        arrival.expired && commit.kind == COMMIT_STUB; /* it may have more to fold in by now */
    if (arrival.expired && commit.kind != COMMIT_STUB && !is_base && commit.holds == 0)
        rc = may_prune(pass, &commit, &arrival, &victim);
    pass->victims_with_data += victim && commit.kind != COMMIT_STUB;
    if (rc == BOUGH_OK && victim)
        rc = bitset_add(pass->victims, commit.id);
    for (size_t i = 0; rc == BOUGH_OK && i < commit.parent_count; i++)
        rc = arrive(pass, commit.parents[i], &arrival, i == 0);
    return rc;
}

static int keep_oldest_quarter(struct pass *pass)
{
    uint64_t id = 0;
    pass->victims_with_data = (pass->victims_with_data + 3) / 4;
    for (uint64_t left = pass->victims_with_data;
         left > 0 && bitset_next(pass->victims, id + 1, &id);) {
        struct commit commit;
        const int rc = commit_load(pass->worktree->catalog, id, &commit);
        if (rc)
            return rc;
        left -= commit.kind != COMMIT_STUB;
    }
    while (bitset_next(pass->victims, id + 1, &id))
        bitset_remove(pass->victims, id);
    return BOUGH_OK;
}

static int choose_victims(struct pass *pass)
{
    struct catalog *catalog = pass->worktree->catalog;
    const struct branch *branch = &pass->worktree->branch;
    uint64_t newest;
    int rc = rules_newest_expired(catalog, pass->rules, branch->head, pass->retention, &newest,
                                  &pass->visits);
    if (rc || newest == 0)
        return rc;
    rc = branch_is_main(catalog, branch, &pass->is_main);
    if (rc == BOUGH_OK)
        rc = names_visit(catalog, arrive_at_head, pass);
    if (rc == BOUGH_OK)
        rc = arrive(pass, newest, &(struct arrival){.expired = true}, false);
    while (rc == BOUGH_OK && pass->expired_count > 0)
        rc = visit_next(pass);
    memory_release(pass->victims->allocator, pass->frontier);
    return rc == BOUGH_OK && pass->retention.trusts_jumps ? keep_oldest_quarter(pass) : rc;
}

int retention_choose(struct worktree *worktree, struct retention retention, struct bitset *victims,
                     uint64_t *whole)
{
    struct pass pass = {worktree, retention, RULES_LIVE, .victims = victims};
    const int rc = retention_has_limits(retention) ? choose_victims(&pass) : BOUGH_OK;
    *whole = pass.victims_with_data;
    return rc;
}

static int make_pass(struct worktree *worktree, struct retention retention, enum rules rules,
                     uint64_t *pruned)
{
    struct bitset victims = {.allocator = catalog_allocator(worktree->catalog)};
    struct pass pass = {worktree, retention, rules, .victims = &victims};
    uint64_t last = 0;
    *pruned = 0;
    if (!retention_has_limits(retention))
        return BOUGH_OK;
    int rc = choose_victims(&pass);
    *pruned = pass.victims_with_data;
    if (rc == BOUGH_OK)
        rc = stub_prune_some(worktree->catalog, &victims, victims.count, &last);
    bitset_free(&victims);
    if (rc || worktree->branch.commits_until_pass == pass.visits / VISITS_PER_COMMIT)
        return rc;
    worktree->branch.commits_until_pass = pass.visits / VISITS_PER_COMMIT;
    worktree->unsaved = true;
    return worktree_store(worktree);
}

int retention_apply(struct worktree *worktree, struct retention retention, uint64_t *pruned)
{
    return make_pass(worktree, retention, RULES_LIVE, pruned);
}

static int make_pass_at_head(struct worktree *worktree, enum rules rules)
{
    struct commit head;
    uint64_t pruned;
    const int rc = commit_load(worktree->catalog, worktree->branch.head, &head);
    return rc ? rc
              : make_pass(worktree, retention_of(&worktree->branch, head.clock), rules, &pruned);
}

int retention_follow_head(struct worktree *worktree)
{
    return make_pass_at_head(worktree, RULES_LIVE);
}

/* In format 2, pruning a commit before its parents would make them whole, only for the next pass to
 * prune them. Whether they are in fact packed must not matter, since replay may differ in that. */
static int must_wait_for_parents(struct catalog *catalog, const struct commit *commit, bool *waits)
{
    int rc = BOUGH_OK;
    *waits = false;
    for (size_t i = 0; i < commit->parent_count && catalog_packs(catalog) && rc == BOUGH_OK; i++) {
        struct commit parent;
        rc = commit_load(catalog, commit->parents[i], &parent);
        *waits |= rc == BOUGH_OK && parent.kind != COMMIT_STUB && parent.holds == 0;
    }
    return rc;
}

/* With one child and no hold it can be no merge base, whatever the rest of the graph is. */
static int prune_one_past_count(struct worktree *worktree, enum rules rules)
{
    struct catalog *catalog = worktree->catalog;
    const struct branch *branch = &worktree->branch;
    struct commit commit;
    unsigned children;
    bool kept;
    bool waits;
    int rc = commit_load(catalog, branch->head, &commit);
    if (rc == BOUGH_OK)
        rc = line_back_by(catalog, &commit, branch->settings.keep_commits);
    if (rc || commit.holds > 0 || commit.id <= branch->origin)
        return rc == BOUGH_NOT_FOUND || rc == BOUGH_PRUNED ? BOUGH_OK : rc;
    rc = commit_count_children(catalog, commit.id, &children);
    if (rc == BOUGH_OK)
        rc = must_wait_for_parents(catalog, &commit, &waits);
    if (rc || children != 1 || waits)
        return rc;
    rc = limits_others_may_keep(catalog, branch->id, &commit, &kept);
    if (rc || !rules_choose(catalog, rules, !kept, commit.owner == branch->id))
        return rc;
    return stub_prune(catalog, &commit);
}

int retention_follow_commit(struct worktree *worktree, enum rules rules)
{
    struct branch *branch = &worktree->branch;
    if (branch->settings.keep_commits == 0 && branch->settings.keep_time == 0)
        return BOUGH_OK;
    if (branch->commits_until_pass == 0)
        return make_pass_at_head(worktree, rules);
    branch->commits_until_pass--;
    worktree->unsaved = true;
    const int rc = worktree_store(worktree);
    return rc || branch->settings.keep_time > 0 ? rc : prune_one_past_count(worktree, rules);
}
