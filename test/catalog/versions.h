/* History as text, for the tests in this folder. In a new store, commit ids count from 1. */
#ifndef TEST_VERSIONS_H
#define TEST_VERSIONS_H

#include "support.h"

/* The ids in the log of a revision; a pruned one is in brackets. */
const char *log_of(bough_db *db, const char *rev, unsigned flags);
uint64_t log_length(bough_db *db, const char *rev);

typedef struct {
    bough_commit commit;
    notes parents;
    char message[BOUGH_MAX_MESSAGE + 1];
} commit_copy;
/* Valid until the next call. */
const commit_copy *describe(bough_db *db, const char *rev);

/* "+b/k=new", "-b/k=old", "b/k=old>new", "+b" and "-b". */
void note_change(notes *to, const bough_change *change);

/* The code that a reader's begin gives. */
int try_revision(bough_db *db, const char *rev);

/* Each is a transaction of its own. */
bough_merge_result merge(bough_db *db, const char *target, const char *source);
uint64_t prune(bough_db *db, const char *branch, uint64_t keep_commits, uint64_t keep_time);
void configure(bough_db *db, const char *branch, unsigned flags, uint64_t keep_commits,
               uint64_t keep_time);

/* A store that does not sync each commit, on `test_clock`. */
extern manual_clock test_clock;
bough_db *open_timed(void);
/* Commits "k=first" to "k=last" on a branch, moving the clock by `step` after each. */
void commit_series(bough_db *db, const char *branch, int first, int last, int64_t step);

#endif
