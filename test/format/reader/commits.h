/* Commits in both forms, and the rows that lead to them. */
#ifndef TEST_READER_COMMITS_H
#define TEST_READER_COMMITS_H

#include "map.h"

struct commit {
    uint64_t id, depth, line, chain, snapshot, holds;
    uint64_t parents[8];
    size_t parent_count;
    int64_t time;
    span uid, message;
    bool compact, stub, packed;
    bool reached; /* from a branch or tag */
    struct map buckets;
};

/* Decodes every row C, and checks K, L, U and V against them. The data of a packed commit is left
 * to unpack_commits. */
void read_commits(void);

/* NULL if there is none; commit_get needs one. */
struct commit *commit_find(uint64_t id);
struct commit *commit_get(uint64_t id);

#endif
