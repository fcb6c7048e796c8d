/* The rules by which a commit in the log gets its time and prunes.
 *
 * A record holds only the clock's reading, and any release may replay it. So these rules are part
 * of the format, and stay as release 1.0 had them. A live commit follows better ones, and compares:
 * where the outcomes differ it commits by a checkpoint, and never reaches the log. */
#ifndef CATALOG_HISTORY_REPLAY_RULES_H
#define CATALOG_HISTORY_REPLAY_RULES_H

#include "catalog/history/limits.h"

enum rules { RULES_LIVE, RULES_REPLAY };

/* Gives the outcome that applies, and keeps the transaction out of the log if the two differ. */
uint64_t rules_choose(struct catalog *catalog, enum rules rules, uint64_t live, uint64_t replayed);

/* The time of a branch's next commit. */
int rules_commit_time(struct catalog *catalog, enum rules rules, const struct branch *branch,
                      int64_t clock, int64_t *time);

/* As limits_newest_expired, for a whole branch. */
int rules_newest_expired(struct catalog *catalog, enum rules rules, uint64_t head,
                         struct retention retention, uint64_t *id, uint64_t *visits);

#endif
