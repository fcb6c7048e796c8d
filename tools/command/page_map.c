#include "page_map.h"

#include "escape.h"
#include "quantity.h"

#include <inttypes.h>

#define DAMAGE_COLOUR "#d40000"

/* In pixels. */
enum {
    GRID_LEFT = 88,
    GRID_TOP = 76,
    GRID_WIDTH = 768,
    LEGEND_LEFT = GRID_LEFT + GRID_WIDTH + 28,
    LEGEND_STEP = 26,
    SWATCH = 16,
    WIDTH = LEGEND_LEFT + 270,
    MARGIN = 24,
};

static void add_cell(struct cell *sum, const struct cell *cell)
{
    for (enum page_use use = 0; use < USE_COUNT; use++)
        sum->pages[use] += cell->pages[use];
    sum->damaged += cell->damaged;
}

static void double_scale(struct page_map *map)
{
    for (size_t i = 0; i < PAGE_MAP_MAX_CELLS; i++) {
        struct cell cell = map->cells[i];
        map->cells[i] = (struct cell){0};
        add_cell(&map->cells[i / 2], &cell);
    }
    map->shift++;
}

void page_map_add(struct page_map *map, const bough_page *page)
{
    while (page->number >> map->shift >= PAGE_MAP_MAX_CELLS)
        double_scale(map);
    struct cell one = {.damaged = page->damaged ? 1 : 0};
    one.pages[page_use_of(page)] = 1;
    add_cell(&map->cells[page->number >> map->shift], &one);
    add_cell(&map->total, &one);
    if (page->number >= map->page_count)
        map->page_count = page->number + 1;
}

size_t page_map_cell_count(const struct page_map *map)
{
    return map->page_count == 0 ? 0 : (size_t)((map->page_count - 1) >> map->shift) + 1;
}

struct square {
    size_t x;
    size_t y;
    size_t size;
};

static struct square place_cell(size_t index, size_t columns)
{
    size_t step = GRID_WIDTH / columns;
    return (struct square){GRID_LEFT + index % columns * step, GRID_TOP + index / columns * step,
                           step - (columns <= 32 ? 2 : 1)};
}

static void draw_damage(struct output *out, struct square at)
{
    output_format(
        out, "<path class=\"damage\" d=\"M%zu %zuh%zuv%zuh-%zuzl%zu %zum0 -%zul-%zu %zu\"/>\n",
        at.x, at.y, at.size, at.size, at.size, at.size, at.size, at.size, at.size, at.size);
}

static void draw_tooltip(struct output *out, const struct page_map *map, size_t index)
{
    const struct cell *cell = &map->cells[index];
    output_format(out, "<title>%s %" PRIu64 ":", map->shift == 0 ? "page" : "pages from",
                  (uint64_t)index << map->shift);
    for (enum page_use use = 0; use < USE_COUNT; use++)
        if (cell->pages[use] > 0)
            output_format(out, " %s (%" PRIu64 ")", page_use_names[use].label, cell->pages[use]);
    if (cell->damaged > 0)
        output_format(out, " damaged (%" PRIu64 ")", cell->damaged);
    output_text(out, "</title>");
}

/* A band for each use, as high as its share of the cell. */
static void draw_bands(struct output *out, const struct cell *cell, struct square at)
{
    uint64_t total = 0;
    for (enum page_use use = 0; use < USE_COUNT; use++)
        total += cell->pages[use];
    uint64_t counted = 0;
    size_t top = 0;
    for (enum page_use use = 0; use < USE_COUNT && total > 0; use++) {
        counted += cell->pages[use];
        size_t bottom = (size_t)((counted * at.size + total / 2) / total);
        if (bottom > top)
            output_format(out,
                          "<rect x=\"%zu\" y=\"%zu\" width=\"%zu\" height=\"%zu\" fill=\"%s\"/>",
                          at.x, at.y + top, at.size, bottom - top, page_use_names[use].colour);
        top = bottom;
    }
}

static void draw_grid(struct output *out, const struct page_map *map, size_t columns)
{
    size_t cell_count = page_map_cell_count(map);
    size_t cells_per_label = columns <= 32 ? columns : 4 * columns;
    for (size_t i = 0; i < cell_count; i++) {
        struct square at = place_cell(i, columns);
        if (i % cells_per_label == 0)
            output_format(out, "<text class=\"axis\" x=\"%d\" y=\"%zu\">%" PRIu64 "</text>\n",
                          GRID_LEFT - 8, at.y + at.size / 2 + 4, (uint64_t)i << map->shift);
        output_text(out, "<g>");
        draw_tooltip(out, map, i);
        draw_bands(out, &map->cells[i], at);
        output_text(out, "</g>\n");
    }
    /* Last, so that no neighbour covers a mark. */
    for (size_t i = 0; i < cell_count; i++)
        if (map->cells[i].damaged > 0)
            draw_damage(out, place_cell(i, columns));
}

static void draw_legend_text(struct output *out, size_t y, const char *label, uint64_t pages)
{
    output_format(out, "<text x=\"%d\" y=\"%zu\">%s</text>", LEGEND_LEFT + SWATCH + 10, y + 13,
                  label);
    output_format(out, "<text class=\"count\" x=\"%d\" y=\"%zu\">%" PRIu64 "</text>\n",
                  WIDTH - MARGIN, y + 13, pages);
}

static void draw_legend(struct output *out, const struct cell *total)
{
    output_format(out, "<text class=\"axis\" x=\"%d\" y=\"%d\">pages</text>\n", WIDTH - MARGIN,
                  GRID_TOP - 8);
    struct square at = {LEGEND_LEFT, GRID_TOP, SWATCH};
    for (enum page_use use = 0; use < USE_COUNT; use++, at.y += LEGEND_STEP) {
        struct cell swatch = {0};
        swatch.pages[use] = 1;
        draw_bands(out, &swatch, at);
        draw_legend_text(out, at.y, page_use_names[use].label, total->pages[use]);
    }
    draw_damage(out, at);
    draw_legend_text(out, at.y, "damaged", total->damaged);
}

static void draw_head(struct output *out, const struct page_map *map, const char *title,
                      size_t height)
{
    output_format(out,
                  "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%zu\" "
                  "viewBox=\"0 0 %d %zu\" font-family=\"sans-serif\" font-size=\"14\">\n",
                  WIDTH, height, WIDTH, height);
    output_text(out, "<style>.axis{text-anchor:end;font-size:11px;fill:#666}"
                     ".count{text-anchor:end}"
                     ".damage{fill:none;stroke:" DAMAGE_COLOUR ";stroke-width:2.5;"
                     "stroke-linejoin:round;pointer-events:none}</style>\n"
                     "<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n");
    output_format(out, "<text x=\"%d\" y=\"32\" font-size=\"20\">", GRID_LEFT);
    escape_text(out, title, ESCAPE_XML);
    struct spelling size = quantity_spell_size(map->page_count * BOUGH_PAGE_SIZE);
    struct spelling scale = quantity_spell_count(UINT64_C(1) << map->shift, "page");
    output_format(out,
                  "</text>\n<text x=\"%d\" y=\"56\" fill=\"#666\">%s in %" PRIu64
                  " pages; each square is %s</text>\n",
                  GRID_LEFT, size.text, map->page_count, scale.text);
}

void page_map_draw(const struct page_map *map, struct output *out, const char *title)
{
    size_t cell_count = page_map_cell_count(map);
    size_t columns = 16;
    while (columns * columns < cell_count)
        columns *= 2;
    size_t grid_height = (cell_count + columns - 1) / columns * (GRID_WIDTH / columns);
    size_t legend_height = (size_t)(USE_COUNT + 1) * LEGEND_STEP;
    size_t height = grid_height > legend_height ? grid_height : legend_height;

    draw_head(out, map, title, GRID_TOP + height + MARGIN);
    draw_grid(out, map, columns);
    draw_legend(out, &map->total);
    output_text(out, "</svg>\n");
}
