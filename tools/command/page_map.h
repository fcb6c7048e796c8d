/* The picture that the map command draws, as SVG: a grid of cells that each stand for the same
 * number of consecutive pages. That number doubles as needed, so memory is fixed for any file. */
#ifndef COMMAND_PAGE_MAP_H
#define COMMAND_PAGE_MAP_H

#include "output.h"
#include "page_use.h"

enum { PAGE_MAP_MAX_CELLS = 4096 };

struct cell {
    uint64_t pages[USE_COUNT];
    uint64_t damaged;
};

/* All zeros is an empty one. */
struct page_map {
    unsigned shift; /* a cell stands for 1 << shift pages */
    uint64_t page_count;
    struct cell total;
    struct cell cells[PAGE_MAP_MAX_CELLS];
};

/* Pages may come in any order. */
void page_map_add(struct page_map *map, const bough_page *page);

size_t page_map_cell_count(const struct page_map *map);

void page_map_draw(const struct page_map *map, struct output *out, const char *title);

#endif
