/* load --csv: stores the rows of a table, in fixed memory. */
#ifndef COMMAND_CSV_LOAD_H
#define COMMAND_CSV_LOAD_H

#include "lines.h"

/* Reads all the input. `*skipped` counts the rows that --no-overwrite leaves out. */
int csv_load(struct lines *input, bough_bucket *bucket, uint64_t *loaded, uint64_t *skipped);

#endif
