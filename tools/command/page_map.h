/* The pages of a file, gathered into a bounded number of equal cells, and drawn as SVG. */
#ifndef COMMAND_PAGE_MAP_H
#define COMMAND_PAGE_MAP_H

#include "output.h"
#include "page_use.h"

enum { ATLAS_MAX_CELLS = 4096 };

struct cell {
    uint64_t pages[USE_COUNT];
    uint64_t damaged;
};

/* All zeros is an empty one. */
struct atlas {
    unsigned shift; /* a cell stands for 1 << shift pages */
    uint64_t page_count;
    struct cell total;
    struct cell cells[ATLAS_MAX_CELLS];
};

/* Pages may come in any order. */
void atlas_add(struct atlas *atlas, const bough_page *page);

size_t atlas_cell_count(const struct atlas *atlas);

void atlas_draw(const struct atlas *atlas, struct output *out, const char *title);

#endif
