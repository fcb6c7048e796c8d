/* What a merge should make of renamed buckets, worked out by brute force from the buckets' ids. No
 * public call shows an id, so those alone are read from the library's own structures. */
#ifndef TEST_RENAMES_H
#define TEST_RENAMES_H

#include "session.h"

/* In a base made of several: they disagree about the key. It equals no value. */
#define DISPUTED ((value)2)

enum { SOURCE, TARGET, BASE, NO_BUCKET = -1 };

typedef struct {
    state state;
    uint32_t ids[BUCKETS]; /* 0 for no bucket */
    const commit *commit;  /* NULL for the empty state and for a merge of bases */
} version;

/* The commit may be NULL, but not pruned. */
version version_of(session *s, const commit *c);

/* Where ids do not show a rename, the library guesses from samples. The model only bounds that. */
typedef enum { DOUBT_NEVER, DOUBT_ALLOWED, DOUBT_REQUIRED } doubt;

/* By the bucket's number in the base. */
typedef struct {
    int moved_to[2][BUCKETS];
    bough_conflict_kind conflicts[BUCKETS]; /* 0 for none */
    doubt doubts[BUCKETS];
    uint64_t conflict_count;
    uint64_t dropped_keys;
} renames;

/* Gives the buckets of all three versions their names after the merge, so that the rest can be
 * merged by name. `winners` has for each bucket the side whose name it gets if they differ. */
renames renames_follow(session *s, version versions[3], const int winners[BUCKETS]);

#endif
