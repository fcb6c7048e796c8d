/* Draws the commit graph in ASCII, to the left of the log. Commits must come children first.
 *
 * Each lane is a column that waits for one commit. Lanes never shift, so an edge that is not
 * vertical takes a line of its own:
 *
 *     *       a merge
 *     |\
 *     | *
 *     +-|-.   to or from a lane that is further away
 *     |/  |
 */
#ifndef COMMAND_GRAPH_H
#define COMMAND_GRAPH_H

#include "output.h"

struct graph {
    uint64_t *lanes; /* the commit that each waits for; 0 if it is empty */
    size_t width;
    size_t capacity;
    size_t current; /* the lane of the commit being drawn */
};

/* Draws the edges that end at a commit and the start of its line; then, once the caller has ended
 * that line, the edge to each parent that will be drawn. Both are false if memory runs out. */
bool graph_draw_commit(struct graph *graph, struct output *out, uint64_t id);
bool graph_draw_parent(struct graph *graph, struct output *out, uint64_t parent, bool first);

void graph_free(struct graph *graph);

#endif
