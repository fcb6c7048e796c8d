/* The fewest deletions and insertions that turn one sequence of numbers into another, by Myers's
 * algorithm in linear space ("An O(ND) Difference Algorithm and Its Variations", 1986). */
#ifndef CATALOG_TEXT_MYERS_H
#define CATALOG_TEXT_MYERS_H

#include "pager/base/memory.h"

struct sequence {
    const uint32_t *items;
    bool *changed; /* the result: one for each item, all false to begin with */
    int32_t count;
};

/* Marks items so that those left unmarked are the same in both sequences. Each step is taken from
 * `*budget`. Once that is negative, all that has not been compared yet is marked, which is still a
 * true difference, though not the smallest. */
int myers_compare(const bough_allocator *allocator, const struct sequence *a,
                  const struct sequence *b, int64_t *budget);

#endif
