#include "catalog/history/retention.h"

#include "catalog/history/line.h"
#include "catalog/history/stub.h"
#include "pager/base/error.h"

enum { TIP_WORDS = 4, MAX_TIPS = 64 * TIP_WORDS, VISITS_PER_COMMIT = 32 };

/* A commit that the pass has yet to visit, and what its children have said of it. A tip is a head
 * or a merge base. Where no one child has all the tips, some first meet: that is a merge base. */
struct arrival {
    uint64_t id;
    uint64_t tips[TIP_WORDS];
    unsigned max_from_one; /* tips */
    unsigned children;
    bool expired;
    bool shared; /* another branch leads here */
};

struct pass {
    struct worktree *worktree;
    struct arrival *frontier; /* by id */
    size_t count;
    size_t capacity;
    size_t expired_count; /* in the frontier */
    unsigned tip_count;   /* past MAX_TIPS, every fork is taken for a merge base */
    bool is_main;
    uint64_t visits;
    struct bitset victims;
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
        struct arrival *grown = memory_grow(pass->victims.allocator, pass->frontier,
                                            &pass->capacity, pass->count + 8, sizeof *grown);
        if (!grown)
            return NULL;
        pass->frontier = grown;
    }
    struct arrival *at = &pass->frontier[index];
    memmove(at + 1, at, (pass->count++ - index) * sizeof *at);
    *at = (struct arrival){.id = id};
    return at;
}

static int arrive(struct pass *pass, uint64_t id, const struct arrival *from)
{
    struct arrival *arrival = arrival_at(pass, id);
    if (!arrival)
        return error_no_memory();
    for (size_t i = 0; i < TIP_WORDS; i++)
        arrival->tips[i] |= from->tips[i];
    if (arrival->max_from_one < count_tips(from))
        arrival->max_from_one = count_tips(from);
    arrival->children += from->id != 0;
    pass->expired_count += from->expired && !arrival->expired;
    arrival->expired |= from->expired;
    arrival->shared |= from->shared;
    return BOUGH_OK;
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
    arrival->max_from_one = 1;
    arrival->shared |= branch->id != pass->worktree->branch.id;
    return BOUGH_OK;
}

/* What was made on a deleted branch falls to main, or to the only branch that has it. */
static int is_ours(const struct pass *pass, const struct commit *commit, bool shared, bool *ours)
{
    *ours = commit->owner == pass->worktree->branch.id;
    if (*ours || (shared && !pass->is_main))
        return BOUGH_OK;
    struct cell cell;
    const int rc =
        history_get(pass->worktree->catalog, row_of(TABLE_BRANCHES, commit->owner), &cell);
    *ours = rc == BOUGH_NOT_FOUND;
    return *ours ? BOUGH_OK : rc;
}

static int visit_next(struct pass *pass)
{
    struct arrival arrival = pass->frontier[--pass->count];
    struct commit commit;
    pass->expired_count -= arrival.expired;
    pass->visits++;
    int rc = commit_load(pass->worktree->catalog, arrival.id, &commit);
    if (rc)
        return rc;
    const bool is_base = pass->tip_count > MAX_TIPS ? arrival.children > 1
                                                    : count_tips(&arrival) > arrival.max_from_one;
    if (is_base)
        add_tip(pass, &arrival);
    bool ours = arrival.expired && commit.pruned; /* it may have more to fold in by now */
    if (arrival.expired && !commit.pruned && !is_base && commit.holds == 0)
        rc = is_ours(pass, &commit, arrival.shared, &ours);
    if (rc == BOUGH_OK && ours)
        rc = bitset_add(&pass->victims, commit.id);
    for (size_t i = 0; rc == BOUGH_OK && i < commit.parent_count; i++)
        rc = arrive(pass, commit.parents[i], &arrival);
    return rc;
}

/* A leap cannot be told from a long sleep, so no step counts for more than a part of the period. */
static uint64_t time_step(int64_t earlier, int64_t later, uint64_t period)
{
    return later > earlier ? min64((uint64_t)later - (uint64_t)earlier, period / 4 + 1) : 0;
}

static int find_newest_expired(struct pass *pass, struct retention retention, uint64_t *id)
{
    struct catalog *catalog = pass->worktree->catalog;
    struct commit commit;
    uint64_t time_left = retention.keep_time;
    bool in_time = retention.keep_time > 0;
    uint64_t head_depth = 0;
    for (*id = pass->worktree->branch.head; *id != 0; pass->visits++) {
        const int rc = commit_load(catalog, *id, &commit);
        if (rc)
            return rc;
        const uint64_t step = time_step(commit.clock, retention.now, retention.keep_time);
        in_time = in_time && step <= time_left;
        time_left -= min64(step, time_left);
        retention.now = commit.clock;
        head_depth = max64(head_depth, commit.depth);
        if (!in_time && head_depth - commit.depth >= max64(retention.keep_commits, 1))
            break;
        *id = commit.parent_count > 0 ? commit.parents[0] : 0;
    }
    return BOUGH_OK;
}

static int choose_victims(struct pass *pass, struct retention retention)
{
    struct catalog *catalog = pass->worktree->catalog;
    uint64_t newest;
    int rc = find_newest_expired(pass, retention, &newest);
    if (rc || newest == 0)
        return rc;
    rc = branch_is_main(catalog, &pass->worktree->branch, &pass->is_main);
    if (rc == BOUGH_OK)
        rc = names_visit(catalog, arrive_at_head, pass);
    if (rc == BOUGH_OK)
        rc = arrive(pass, newest, &(struct arrival){.expired = true});
    while (rc == BOUGH_OK && pass->expired_count > 0)
        rc = visit_next(pass);
    return rc;
}

int retention_apply(struct worktree *worktree, struct retention retention, uint64_t *pruned)
{
    struct catalog *catalog = worktree->catalog;
    struct pass pass = {.worktree = worktree, .victims = {.allocator = catalog_allocator(catalog)}};
    *pruned = 0;
    if (retention.keep_commits == 0 && retention.keep_time == 0)
        return BOUGH_OK;
    int rc = choose_victims(&pass, retention);
    memory_release(pass.victims.allocator, pass.frontier);
    /* Oldest first, so that each snapshot's heir has few pages of its own to look through. */
    for (uint64_t id = 0; rc == BOUGH_OK && bitset_next(&pass.victims, id + 1, &id);) {
        struct commit commit;
        rc = commit_load(catalog, id, &commit);
        *pruned += rc == BOUGH_OK && !commit.pruned;
        if (rc == BOUGH_OK)
            rc = stub_prune(catalog, &commit);
    }
    bitset_free(&pass.victims);
    if (rc || worktree->branch.commits_until_pass == pass.visits / VISITS_PER_COMMIT)
        return rc;
    worktree->branch.commits_until_pass = pass.visits / VISITS_PER_COMMIT;
    worktree->unsaved = true;
    return worktree_store(worktree);
}

int retention_follow_head(struct worktree *worktree)
{
    const struct branch *branch = &worktree->branch;
    struct commit head;
    uint64_t pruned;
    const int rc = commit_load(worktree->catalog, branch->head, &head);
    if (rc)
        return rc;
    return retention_apply(
        worktree, (struct retention){branch->keep_commits, branch->keep_time, head.clock}, &pruned);
}

/* With one child and no hold it can be no merge base, whatever the rest of the graph is. */
static int prune_one_past_count(struct worktree *worktree)
{
    struct catalog *catalog = worktree->catalog;
    struct commit commit;
    unsigned children;
    uint64_t child;
    int rc = commit_load(catalog, worktree->branch.head, &commit);
    if (rc == BOUGH_OK)
        rc = line_back_by(catalog, &commit, worktree->branch.keep_commits);
    if (rc || commit.holds > 0 || commit.owner != worktree->branch.id)
        return rc == BOUGH_NOT_FOUND || rc == BOUGH_PRUNED ? BOUGH_OK : rc;
    rc = history_count_pairs(catalog, TABLE_CHILDREN, commit.id, &children, &child);
    return rc || children != 1 ? rc : stub_prune(catalog, &commit);
}

int retention_follow_commit(struct worktree *worktree)
{
    struct branch *branch = &worktree->branch;
    if (branch->keep_commits == 0 && branch->keep_time == 0)
        return BOUGH_OK;
    if (branch->commits_until_pass == 0)
        return retention_follow_head(worktree);
    branch->commits_until_pass--;
    worktree->unsaved = true;
    const int rc = worktree_store(worktree);
    return rc || branch->keep_time > 0 ? rc : prune_one_past_count(worktree);
}
