/* What a page is used for, as stat and map both tell it. */
#ifndef COMMAND_USAGE_H
#define COMMAND_USAGE_H

#include <bough.h>

enum usage {
    USAGE_SUPERBLOCK,
    USAGE_CATALOG,
    USAGE_INTERIOR,
    USAGE_LEAF,
    USAGE_OVERFLOW,
    USAGE_HISTORY, /* a page of a bucket that no working state has any more */
    USAGE_LOG,
    USAGE_READERS,
    USAGE_FREE_LIST,
    USAGE_FREE,
    USAGE_UNKNOWN,
    USAGE_COUNT
};

struct usage_name {
    const char *field;
    const char *label;
    const char *colour;
};

extern const struct usage_name usage_names[USAGE_COUNT];

enum usage usage_of(const bough_page *page);

#endif
