/* The classes into which stat and map sort pages, with their names and colours. */
#ifndef COMMAND_PAGE_USE_H
#define COMMAND_PAGE_USE_H

#include <bough.h>

enum page_use {
    USE_SUPERBLOCK,
    USE_CATALOG,
    USE_INTERIOR,
    USE_LEAF,
    USE_OVERFLOW,
    USE_HISTORY, /* a page of a bucket that no working state has any more */
    USE_PACKED,  /* undos and their index */
    USE_LOG,
    USE_READERS,
    USE_FREE_LIST,
    USE_FREE,
    USE_UNKNOWN,
    USE_COUNT
};

struct page_use_name {
    const char *field;  /* in JSON */
    const char *label;  /* in text */
    const char *colour; /* in SVG */
};

extern const struct page_use_name page_use_names[USE_COUNT];

enum page_use page_use_of(const bough_page *page);

#endif
