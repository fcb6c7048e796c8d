/* What the limits of a branch keep: its first parents from the head down to the newest that has
 * expired. A branch keeps nothing that it only inherited, which is its origin and what is older. */
#ifndef CATALOG_HISTORY_LIMITS_H
#define CATALOG_HISTORY_LIMITS_H

#include "catalog/history/commit.h"

/* A commit is kept if either limit keeps it. With neither, all are. */
struct retention {
    uint64_t keep_commits;
    uint64_t keep_time;
    int64_t now;
    bool trusts_jumps; /* a jump of the clock counts in full, and not as a quarter of keep_time */
};

static inline bool retention_has_limits(struct retention retention)
{
    return retention.keep_commits > 0 || retention.keep_time > 0;
}

static inline struct retention retention_of(const struct branch *branch, int64_t now)
{
    return (struct retention){branch->settings.keep_commits, branch->settings.keep_time, now,
                              false};
}

/* The newest of `head`'s first parents that is outside the limits, or 0. Commits with a lower id
 * than `lowest` need not be looked at. Adds the number of commits that it read to `*visits`. */
int limits_newest_expired(struct catalog *catalog, uint64_t head, uint64_t lowest,
                          struct retention retention, uint64_t *id, uint64_t *visits);

/* Whether a branch other than `except` may keep the commit. It takes a few look-ups for each
 * branch, and says yes where only the commit's age could tell. */
int limits_others_may_keep(struct catalog *catalog, uint64_t except, const struct commit *commit,
                           bool *kept);

#endif
