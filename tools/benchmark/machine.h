/* What Linux says about the machine that the figures come from. */
#ifndef BENCHMARK_MACHINE_H
#define BENCHMARK_MACHINE_H

#include <stdint.h>
#include <stdio.h>

/* The amount on the line "name: 123 kB" of a file under /proc. */
uint64_t machine_bytes(const char *path, const char *name);

/* A Markdown table of the hardware, the file system under `directory` and the engines' versions. */
void machine_print(FILE *out, const char *directory);

#endif
