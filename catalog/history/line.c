#include "catalog/history/line.h"

#include "catalog/history/age.h"
#include "catalog/history/commit_index.h"
#include "catalog/history/stub.h"
#include "pager/base/error.h"

int line_seek(struct catalog *catalog, const struct commit *top, uint64_t depth,
              struct commit *found)
{
    const int rc = commit_seek_in_line(catalog, top->line, depth, found);
    if (rc == BOUGH_NOT_FOUND ||
        (rc == BOUGH_OK && (found->depth > top->depth || found->id > top->id)))
        return catalog_damaged("the line of commit %" PRIu64 " makes no sense", top->id);
    return rc;
}

int line_search(struct catalog *catalog, const struct commit *top, line_test_fn test, int64_t bound,
                struct commit *found)
{
    struct commit best = *top;
    struct commit probe;
    /* The first probe finds where the line starts. */
    for (uint64_t low = 0, high = top->depth, middle = 0; low < high;
         middle = low + (high - low) / 2) {
        const int rc = line_seek(catalog, &best, middle, &probe);
        if (rc)
            return rc;
        if (test(&probe, bound)) {
            best = probe;
            high = middle;
        } else {
            low = probe.depth + 1;
        }
    }
    *found = best;
    return BOUGH_OK;
}

static int pruned_before(uint64_t id)
{
    return error_set(BOUGH_PRUNED, "that part of the history before commit %" PRIu64 " was pruned",
                     id);
}

int line_back_to_depth(struct catalog *catalog, struct commit *commit, uint64_t depth)
{
    if (depth == 0)
        return BOUGH_NOT_FOUND;
    while (commit->depth > depth) {
        struct commit lowest;
        int rc = line_seek(catalog, commit, depth, &lowest);
        if (rc)
            return rc;
        *commit = lowest;
        if (lowest.depth == depth)
            break;
        rc = lowest.parent_count > 0 ? commit_load(catalog, lowest.parents[0], commit)
                                     : BOUGH_NOT_FOUND;
        if (rc)
            return rc;
    }
    return BOUGH_OK;
}

int line_back_by(struct catalog *catalog, struct commit *commit, uint64_t steps)
{
    const uint64_t start = commit->id;
    if (steps >= commit->depth)
        return error_set(BOUGH_NOT_FOUND, "commit %" PRIu64 " has only %" PRIu64 " before it",
                         start, commit->depth - 1);
    const uint64_t depth = commit->depth - steps;
    const int rc = line_back_to_depth(catalog, commit, depth);
    if (rc == BOUGH_NOT_FOUND ||
        (rc == BOUGH_OK && (commit->depth != depth || commit->kind == COMMIT_STUB)))
        return pruned_before(start);
    return rc;
}

/* ---- By time --------------------------------------------------------------------------------- */

/* Where the clock has stepped back, it has passed a time more than once. Each passing offers an
 * answer: the commit before it. A wrong reading lies far from its neighbours, so the answer wins
 * whose step to the next later reading is the shortest. For noon on March 2:
 *
 *   Mar 1   Mar 2   Mar 3   Aug 1 of the year before   Mar 4
 *           |-------|       |--------------------------|
 *           1 day: wins     7 months
 *
 * The search goes through the lines from the newest back. */
struct time_search {
    struct catalog *catalog;
    int64_t time;
    bool has_later;
    int64_t later; /* the earliest reading so far that is after `time` */
    uint64_t fall; /* the size of the step back that was passed last */

    int verdict; /* of the best answer: BOUGH_OK for `best`, BOUGH_PRUNED or BOUGH_NOT_FOUND */
    struct commit best;
    uint64_t best_step;
    bool best_is_head;
    bool steady; /* no step back lies between `best` and the commit that the search is at */
    bool done;
};

static bool is_later(const struct commit *commit, int64_t time)
{
    return commit->time > time;
}

static bool offer(struct time_search *search, int verdict, uint64_t step)
{
    if (search->verdict != BOUGH_NOT_FOUND && step >= search->best_step)
        return false;
    search->verdict = verdict;
    search->best_step = step;
    search->steady = verdict == BOUGH_OK;
    return true;
}

/* How long after a commit the clock is next seen past the time, or that time if it is not. */
static uint64_t step_from(const struct time_search *search, const struct commit *commit)
{
    return time_between(commit->time, search->has_later ? search->later : search->time);
}

/* `commit` is not later than the time, and is the first parent of `child`. */
static void offer_parent(struct time_search *search, const struct commit *commit,
                         const struct commit *child)
{
    const uint64_t fall = time_between(child->time, commit->time);
    if (!search->has_later || (fall == 0 && !is_later(child, search->time)))
        return;
    /* A step back that only undid this commit's step to its child was a correction. */
    if (search->verdict == BOUGH_OK && commit->time <= search->best.time &&
        time_between(commit->time, child->time) >= search->fall)
        return;
    if (offer(search, BOUGH_OK, max64(step_from(search, commit), fall))) {
        search->best = *commit;
        search->best_is_head = false;
    }
}

/* Moves to the oldest commit of the line that is on the same side of the time. */
static int skip_in_line(struct time_search *search, struct commit *commit)
{
    const struct commit top = *commit;
    if (!is_later(&top, search->time)) {
        const int rc = line_seek(search->catalog, &top, 0, commit);
        /* A clock that ran up to the answer for longer than its step was no passing fault. */
        search->done = search->steady && time_between(commit->time, search->best.time) >=
                                             step_from(search, &search->best);
        return rc;
    }
    const int rc = line_search(search->catalog, &top, is_later, search->time, commit);
    if (!search->has_later || commit->time < search->later)
        search->later = commit->time;
    search->has_later = true;
    return rc;
}

/* The answer may have been among the commits that were folded away between the two. */
static void offer_gap(struct time_search *search, const struct commit *parent,
                      const struct commit *stub)
{
    if (!is_later(stub, search->time)) {
        if (stub->clock > search->time)
            (void)offer(search, BOUGH_PRUNED, time_between(search->time, stub->clock));
        else if (stub_hides_step_back(stub) && search->has_later &&
                 (search->verdict != BOUGH_OK || search->best.time < stub->clock))
            (void)offer(search, BOUGH_PRUNED, time_between(stub->clock, search->later));
    } else if (!is_later(parent, search->time) || stub_hides_step_back(stub) ||
               parent->time > stub->time) {
        (void)offer(search, BOUGH_PRUNED, time_between(search->time, stub->time));
        search->done = true;
    }
}

static int step_to_parent(struct time_search *search, struct commit *commit)
{
    const struct commit child = *commit;
    if (child.parent_count == 0) {
        if (is_later(&child, search->time) && !search->best_is_head)
            (void)offer(search, child.depth > 1 ? BOUGH_PRUNED : BOUGH_NOT_FOUND,
                        time_between(search->time, child.time));
        search->done = true;
        return BOUGH_OK;
    }
    const int rc = commit_load(search->catalog, child.parents[0], commit);
    if (rc)
        return rc;
    if (commit->depth + 1 != child.depth)
        offer_gap(search, commit, &child);
    if (commit->time > child.time) {
        search->fall = time_between(child.time, commit->time);
        search->steady = false;
    }
    if (!search->done && !is_later(commit, search->time))
        offer_parent(search, commit, &child);
    return BOUGH_OK;
}

static bool borrowed_its_time(const struct commit *commit, int64_t time)
{
    return commit->time == time && commit->clock < time;
}

/* A commit whose clock was not set has its parent's time, but was made at some time after it. */
static int skip_borrowed_times(struct time_search *search)
{
    struct commit *best = &search->best;
    const int64_t time = best->time;
    while (search->verdict == BOUGH_OK && borrowed_its_time(best, time)) {
        struct commit first;
        int rc = line_search(search->catalog, best, borrowed_its_time, time, &first);
        if (rc || first.parent_count == 0)
            return rc;
        rc = commit_load(search->catalog, first.parents[0], best);
        if (rc)
            return rc;
        if (best->depth + 1 != first.depth)
            search->verdict = BOUGH_PRUNED;
    }
    return BOUGH_OK;
}

int line_back_to_time(struct catalog *catalog, struct commit *commit, int64_t time)
{
    const uint64_t start = commit->id;
    struct time_search search = {catalog, time, .verdict = BOUGH_NOT_FOUND, .best = *commit};
    search.best_is_head =
        !is_later(commit, time) && offer(&search, BOUGH_OK, step_from(&search, commit));
    int rc = BOUGH_OK;
    while (rc == BOUGH_OK && !search.done) {
        rc = skip_in_line(&search, commit);
        if (rc == BOUGH_OK && !search.done)
            rc = step_to_parent(&search, commit);
    }
    if (rc == BOUGH_OK && !search.best_is_head)
        rc = skip_borrowed_times(&search);
    if (rc)
        return rc;
    if (search.verdict == BOUGH_NOT_FOUND)
        return error_static(BOUGH_NOT_FOUND, "no commit was made that early");
    *commit = search.best;
    return search.verdict == BOUGH_PRUNED || commit->kind == COMMIT_STUB ? pruned_before(start)
                                                                         : BOUGH_OK;
}
