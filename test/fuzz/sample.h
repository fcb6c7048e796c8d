/* The store that the targets start from: the same bytes in every run, so that a find replays. */
#ifndef FUZZ_SAMPLE_H
#define FUZZ_SAMPLE_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "disk.h"

#define INSIST(holds)                                                                              \
    ((holds) ? (void)0                                                                             \
             : (fprintf(stderr, "%s:%d: not so: %s\nlast message: %s\n", __FILE__, __LINE__,       \
                        #holds, bough_errmsg()),                                                   \
                abort()))
#define MUST(call) INSIST((call) == BOUGH_OK)

enum { SAMPLE_MAX_PAGES = 256 };

typedef struct {
    unsigned format;
    size_t pages;
    uint8_t page[SAMPLE_MAX_PAGES][BOUGH_PAGE_SIZE];
} sample;

/* It has trees of two levels, overflow values, branches, tags, a merge, pruned commits, free and
 * pinned pages, and a live log with every kind of operation. In format 2 it also has marks, a
 * carrier, runs, deltas and payloads. */
const sample *sample_get(unsigned format);

/* By a byte of the input. Format 2 has more to find, and gets three in four. */
static inline unsigned sample_format(uint8_t choice)
{
    return choice % 4 == 1 ? 1 : 2;
}

void sample_copy(sample *store, unsigned format);

/* A small disk that holds `store`, and a clock set back to just after the sample was made. */
disk *sample_disk(const sample *store);

bough_options sample_options(disk *d, unsigned flags);

static inline bough_slice text(const char *string)
{
    return (bough_slice){string, strlen(string)};
}

#endif
