/* The sorted lists that undos and runs are kept as. */
#ifndef TEST_READER_LISTS_H
#define TEST_READER_LISTS_H

#include "map.h"

/* The entries of the list with that 17-byte key. One without data has NULL for it. */
struct map read_list(span key);

#endif
