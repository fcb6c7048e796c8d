/* Finding commits by uid, by line and depth, and by parent.
 *
 * Each index has a row for a commit. A compact commit goes without one where the commit with the id
 * before implies it: that one is its parent, or is one lower in the same line, or has the uid
 * before its own in a series. A straight stretch of history thus has only the rows of its first
 * commit. */
#ifndef CATALOG_HISTORY_COMMIT_INDEX_H
#define CATALOG_HISTORY_COMMIT_INDEX_H

#include "catalog/history/commit.h"

/* Enters a commit in all three. No commit with a higher id may depend on it yet. */
int commit_index(struct catalog *catalog, const struct commit *commit);

/* Removes it from all three, and gives the next commit the rows that this one implied. */
int commit_unindex(struct catalog *catalog, const struct commit *commit);

static inline bool commit_is_implied_child(const struct commit *commit, size_t parent_index)
{
    return commit->compact && commit->parents[parent_index] == commit->id - 1;
}

/* Only as its parents' child. */
int commit_link(struct catalog *catalog, const struct commit *commit);
int commit_unlink(struct catalog *catalog, const struct commit *commit);

/* These three give BOUGH_NOT_FOUND, undescribed. The commit that they find may be a stub. */

/* Moves `*child`, at first 0, on to the next child of a commit. */
int commit_next_child(struct catalog *catalog, uint64_t parent, uint64_t *child);

/* The oldest commit of a line that has this depth or more. */
int commit_seek_in_line(struct catalog *catalog, uint64_t line, uint64_t depth,
                        struct commit *commit);

int commit_find_uid(struct catalog *catalog, const uint8_t uid[BOUGH_UID_SIZE],
                    struct commit *commit);

/* How many children it has, up to two. */
int commit_count_children(struct catalog *catalog, uint64_t parent, unsigned *count);

/* Counts the commits whose uids begin with so many hexadecimal digits of `prefix`, up to two, and
 * gives the id of one. In format 2 it reads every commit's row. */
int commit_match_uids(struct catalog *catalog, const uint8_t prefix[BOUGH_UID_SIZE], size_t digits,
                      unsigned *count, uint64_t *id);

/* Leaves a uid that no commit has as it is, and else changes it to such a one. */
int commit_make_uid_unique(struct catalog *catalog, uint8_t uid[BOUGH_UID_SIZE]);

/* Where the index of uids has a commit, unless that is implied. */
struct row commit_uid_row(const struct commit *commit);

#endif
