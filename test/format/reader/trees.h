/* Nodes and overflow pages. */
#ifndef TEST_READER_TREES_H
#define TEST_READER_TREES_H

#include "map.h"

enum { NAMES = 1, HISTORY = 2, DIRECTORY = 3 };

/* All its rows, with their values and the trees that are nested in it. `birth` is that of the page
 * that holds the reference. */
struct map read_tree(const uint8_t *ref, uint32_t tree, uint64_t birth);

#endif
