#include "page_use.h"

/* Red is kept for damage. */
const struct page_use_name page_use_names[USE_COUNT] = {
    [USE_SUPERBLOCK] = {"superblock", "superblocks", "#4d4d4d"},
    [USE_CATALOG] = {"catalog", "catalog", "#a678c9"},
    [USE_INTERIOR] = {"interior", "working interior", "#2f6db5"},
    [USE_LEAF] = {"leaf", "working leaves", "#8cbbe8"},
    [USE_OVERFLOW] = {"overflow", "working overflow", "#5cb8a0"},
    [USE_HISTORY] = {"history", "history", "#e3c878"},
    [USE_PACKED] = {"packed", "packed history", "#a8862f"},
    [USE_LOG] = {"log", "log", "#e8954a"},
    [USE_READERS] = {"readers", "held for readers", "#b5d465"},
    [USE_FREE_LIST] = {"free_list", "free list", "#a3a3a3"},
    [USE_FREE] = {"free", "free", "#ededed"},
    [USE_UNKNOWN] = {"unknown", "unaccounted for", "#f2b8cf"},
};

enum page_use page_use_of(const bough_page *page)
{
    switch (page->kind) {
    case BOUGH_PAGE_SUPERBLOCK:
        return USE_SUPERBLOCK;
    case BOUGH_PAGE_CATALOG:
        return page->packed ? USE_PACKED : USE_CATALOG;
    case BOUGH_PAGE_INTERIOR:
        return page->working ? USE_INTERIOR : USE_HISTORY;
    case BOUGH_PAGE_LEAF:
        return page->working ? USE_LEAF : USE_HISTORY;
    case BOUGH_PAGE_OVERFLOW:
        return page->working ? USE_OVERFLOW : USE_HISTORY;
    case BOUGH_PAGE_LOG:
        return USE_LOG;
    case BOUGH_PAGE_PINNED:
        return USE_READERS;
    case BOUGH_PAGE_FREE_LIST:
        return USE_FREE_LIST;
    case BOUGH_PAGE_FREE:
        return USE_FREE;
    default:
        return USE_UNKNOWN;
    }
}
