/* Undos, with their payloads and deltas. */
#ifndef TEST_READER_UNDOS_H
#define TEST_READER_UNDOS_H

#include "map.h"

/* The data that undo (chain, commit) leads to, given the `buckets` of that commit. */
struct map apply_undo(uint64_t chain, uint64_t commit, struct map buckets);

#endif
