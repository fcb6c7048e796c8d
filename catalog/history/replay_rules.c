#include "catalog/history/replay_rules.h"

#include "catalog/history/age.h"

uint64_t rules_choose(struct catalog *catalog, enum rules rules, uint64_t live, uint64_t replayed)
{
    if (rules == RULES_REPLAY)
        return replayed;
    catalog->editor->edit.needs_checkpoint |= live != replayed;
    return live;
}

/* A clock that was never set takes the parent's time. Replay also distrusts one that is before the
 * branch's creation, which would leave a store that was created in the future there for ever. */
int rules_commit_time(struct catalog *catalog, enum rules rules, const struct branch *branch,
                      int64_t clock, int64_t *time)
{
    struct commit parent;
    *time = clock;
    if (branch->head == 0)
        return BOUGH_OK;
    const int rc = commit_load(catalog, branch->head, &parent);
    const bool unset = clock < MIN_SET_CLOCK;
    if (rc == BOUGH_OK && clock < parent.time &&
        rules_choose(catalog, rules, unset, unset || clock < branch->created))
        *time = parent.time;
    return rc;
}

/* Adds up the steps forward from each commit to the next, each at most a quarter of the period. */
static int replay_newest_expired(struct catalog *catalog, uint64_t head, struct retention retention,
                                 uint64_t *id, uint64_t *visits)
{
    uint64_t time_left = retention.keep_time;
    bool in_time = retention.keep_time > 0;
    uint64_t head_depth = 0;
    for (*id = head; *id != 0; ++*visits) {
        struct commit commit;
        const int rc = commit_load(catalog, *id, &commit);
        if (rc)
            return rc;
        const uint64_t step =
            min64(time_between(commit.clock, retention.now), retention.keep_time / 4 + 1);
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

/* The visits decide when the next pass is due, so where the two agree they must be replay's. */
int rules_newest_expired(struct catalog *catalog, enum rules rules, uint64_t head,
                         struct retention retention, uint64_t *id, uint64_t *visits)
{
    uint64_t live;
    uint64_t live_visits = 0;
    int rc = replay_newest_expired(catalog, head, retention, id, visits);
    if (rc || rules == RULES_REPLAY)
        return rc;
    rc = limits_newest_expired(catalog, head, 0, retention, &live, &live_visits);
    if (live != *id)
        *visits += live_visits;
    *id = rules_choose(catalog, rules, live, *id);
    return rc;
}
