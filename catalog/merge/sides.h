/* The three revisions of a merge, and how a conflict between them reaches the caller. */
#ifndef CATALOG_MERGE_SIDES_H
#define CATALOG_MERGE_SIDES_H

#include "pager/base/error.h"

/* In a pick or a revert, the change is the source. */
enum side { SIDE_SOURCE, SIDE_TARGET, SIDE_BASE, SIDES };

static inline enum side other_side(enum side side)
{
    return side == SIDE_SOURCE ? SIDE_TARGET : SIDE_SOURCE;
}

static inline enum side winning_side(const bough_merge_options *options)
{
    return options->policy == BOUGH_SOURCE_WINS ? SIDE_SOURCE : SIDE_TARGET;
}

/* Sets `*result` to the value that the policy chooses, and lets the callback change that. */
static inline int conflict_ask(const bough_merge_options *options, const bough_conflict *conflict,
                               const bough_slice **result)
{
    *result = winning_side(options) == SIDE_SOURCE ? conflict->source : conflict->target;
    const int rc =
        options->on_conflict ? options->on_conflict(options->context, conflict, result) : BOUGH_OK;
    return rc ? error_static(rc, "the conflict callback stopped the merge") : BOUGH_OK;
}

#endif
