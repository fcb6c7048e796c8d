#include "graph.h"

#include "array.h"

#include <stdlib.h>

/* The first lane from `lane` on that waits for `id`, or the width. */
static size_t find_lane(const struct graph *graph, size_t lane, uint64_t id)
{
    while (lane < graph->width && graph->lanes[lane] != id)
        lane++;
    return lane;
}

/* Makes sure that a lane exists, which may be the next after the last. */
static bool reach(struct graph *graph, size_t lane)
{
    if (lane < graph->width)
        return true;
    uint64_t *lanes = array_grow(graph->lanes, graph->width, &graph->capacity, sizeof *lanes);
    if (lanes == NULL)
        return false;
    graph->lanes = lanes;
    graph->lanes[graph->width++] = 0;
    return true;
}

static void trim(struct graph *graph)
{
    while (graph->width > 0 && graph->lanes[graph->width - 1] == 0)
        graph->width--;
}

/* An edge between the current lane and an empty one to its right. */
static void draw_edge(const struct graph *graph, struct output *out, size_t other, bool opening)
{
    bool adjacent = other == graph->current + 1;
    size_t blanks = 0;
    for (size_t column = 0; column < 2 * graph->width; column++) {
        char mark = ' ';
        if (column % 2 == 0 && graph->lanes[column / 2] != 0)
            mark = column == 2 * graph->current && !adjacent ? '+' : '|';
        else if (column > 2 * graph->current && column < 2 * other && adjacent)
            mark = opening ? '\\' : '/';
        else if (column > 2 * graph->current && column < 2 * other)
            mark = '-';
        else if (column == 2 * other && !adjacent)
            mark = opening ? '.' : '\'';

        if (mark == ' ') {
            blanks++;
            continue;
        }
        for (; blanks > 0; blanks--)
            output_text(out, " ");
        output_bytes(out, &mark, 1);
    }
    output_end_line(out);
}

bool graph_draw_commit(struct graph *graph, struct output *out, uint64_t id)
{
    trim(graph);
    graph->current = find_lane(graph, 0, id);
    if (!reach(graph, graph->current))
        return false;
    graph->lanes[graph->current] = id;
    for (size_t lane = graph->current + 1; lane < graph->width; lane++) {
        if (graph->lanes[lane] == id) {
            graph->lanes[lane] = 0;
            draw_edge(graph, out, lane, false);
        }
    }
    trim(graph);
    for (size_t lane = 0; lane < graph->width; lane++) {
        if (lane == graph->current)
            output_text(out, "* ");
        else
            output_text(out, graph->lanes[lane] != 0 ? "| " : "  ");
    }
    graph->lanes[graph->current] = 0;
    return true;
}

bool graph_draw_parent(struct graph *graph, struct output *out, uint64_t parent, bool first)
{
    size_t lane = first ? graph->current : find_lane(graph, graph->current + 1, 0);
    if (!reach(graph, lane))
        return false;
    if (!first)
        draw_edge(graph, out, lane, true);
    graph->lanes[lane] = parent;
    return true;
}

void graph_free(struct graph *graph)
{
    free(graph->lanes);
}
