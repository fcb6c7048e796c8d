/* The main table as an SVG picture: each figure over the baseline's, on a logarithmic axis. */
#ifndef BENCHMARK_CHART_H
#define BENCHMARK_CHART_H

#include "trial.h"

void chart_write(const char *path, const results *gathered);

#endif
