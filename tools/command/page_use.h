/* What a page is used for, as stat and map both tell it. */
#ifndef COMMAND_PAGE_USE_H
#define COMMAND_PAGE_USE_H

#include <bough.h>

enum use {
    USE_SUPERBLOCK,
    USE_CATALOG,
    USE_INTERIOR,
    USE_LEAF,
    USE_OVERFLOW,
    USE_HISTORY, /* a page of a bucket that no working state has any more */
    USE_LOG,
    USE_READERS,
    USE_FREE_LIST,
    USE_FREE,
    USE_UNKNOWN,
    USE_COUNT
};

struct use_name {
    const char *field;
    const char *label;
    const char *colour;
};

extern const struct use_name use_names[USE_COUNT];

enum use use_of(const bough_page *page);

#endif
