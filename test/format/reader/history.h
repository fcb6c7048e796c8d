/* The keys of the history tree: a letter, and one or two numbers. */
#ifndef TEST_READER_HISTORY_H
#define TEST_READER_HISTORY_H

#include "map.h"

span history_key(char letter, uint64_t number);
span history_pair(char letter, uint64_t first, uint64_t second);
/* The first (0) or second (1) number in a row's key. */
uint64_t history_number(const struct row *row, int which);

/* The rows whose keys begin so. It is a view, and must not be changed. */
struct map history_rows(span start);
struct map history_table(char letter);

#endif
