#include "usage.h"

/* Red is kept for damage. */
const struct usage_name usage_names[USAGE_COUNT] = {
    [USAGE_SUPERBLOCK] = {"superblock", "superblocks", "#4d4d4d"},
    [USAGE_CATALOG] = {"catalog", "catalog", "#a678c9"},
    [USAGE_INTERIOR] = {"interior", "working interior", "#2f6db5"},
    [USAGE_LEAF] = {"leaf", "working leaves", "#8cbbe8"},
    [USAGE_OVERFLOW] = {"overflow", "working overflow", "#5cb8a0"},
    [USAGE_HISTORY] = {"history", "history", "#e3c878"},
    [USAGE_LOG] = {"log", "log", "#e8954a"},
    [USAGE_READERS] = {"readers", "held for readers", "#b5d465"},
    [USAGE_FREE_LIST] = {"free_list", "free list", "#a3a3a3"},
    [USAGE_FREE] = {"free", "free", "#ededed"},
    [USAGE_UNKNOWN] = {"unknown", "unaccounted for", "#f2b8cf"},
};

enum usage usage_of(const bough_page *page)
{
    switch (page->kind) {
    case BOUGH_PAGE_SUPERBLOCK:
        return USAGE_SUPERBLOCK;
    case BOUGH_PAGE_CATALOG:
        return USAGE_CATALOG;
    case BOUGH_PAGE_INTERIOR:
        return page->working ? USAGE_INTERIOR : USAGE_HISTORY;
    case BOUGH_PAGE_LEAF:
        return page->working ? USAGE_LEAF : USAGE_HISTORY;
    case BOUGH_PAGE_OVERFLOW:
        return page->working ? USAGE_OVERFLOW : USAGE_HISTORY;
    case BOUGH_PAGE_LOG:
        return USAGE_LOG;
    case BOUGH_PAGE_PINNED:
        return USAGE_READERS;
    case BOUGH_PAGE_FREE_LIST:
        return USAGE_FREE_LIST;
    case BOUGH_PAGE_FREE:
        return USAGE_FREE;
    default:
        return USAGE_UNKNOWN;
    }
}
