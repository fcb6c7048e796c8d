/* A group's results as a Markdown table: medians and ratios. */
#ifndef BENCHMARK_TABLE_H
#define BENCHMARK_TABLE_H

#include "trial.h"

#include <stdio.h>

void table_print(FILE *out, const results *gathered);

#endif
