#include "recovery/salvage/key_range.h"

bool key_range_has(struct key_range range, bough_slice key)
{
    return (!range.from || slice_compare(*range.from, key) <= 0) &&
           (!range.to || slice_compare(key, *range.to) < 0);
}

bool key_range_is_empty(struct key_range range)
{
    return !key_range_has(range, range.from ? *range.from : (bough_slice){0});
}

struct key_range key_range_common(struct key_range a, struct key_range b)
{
    if (b.from && (!a.from || slice_compare(*a.from, *b.from) < 0))
        a.from = b.from;
    if (b.to && (!a.to || slice_compare(*b.to, *a.to) < 0))
        a.to = b.to;
    return a;
}
