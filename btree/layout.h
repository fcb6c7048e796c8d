/* Laying entries out afresh: the entries of one or two nodes, and perhaps a new one, are gathered
 * and then written to one node or divided between two, each with the longest prefix that it can
 * have. */
#ifndef BTREE_LAYOUT_H
#define BTREE_LAYOUT_H

#include "btree/node.h"

/* An entry, with its key in the pieces that a node stores: prefix, head and rest. */
struct item {
    const uint8_t *prefix;
    const uint8_t *rest;
    const uint8_t *data;
    uint32_t head;
    uint16_t prefix_size;
    uint16_t suffix_size;
    uint16_t data_size;
    uint8_t kind;
};

struct layout {
    unsigned level;
    size_t count;
    size_t node_count;
    struct item items[2 * NODE_MAX_ENTRIES + 1];
    uint8_t nodes[2][PAGE_BYTES]; /* copies, since the originals are overwritten */
    uint8_t keys[2][KEY_BUFFER_BYTES];
};

void layout_begin(struct layout *layout, unsigned level);

/* An interior node that is not the first needs the key that its parent has for it. That, and the
 * arguments of layout_insert, must stay as they are while the layout is used. */
void layout_add_node(struct layout *layout, const uint8_t *node, bough_slice separator);
void layout_insert(struct layout *layout, size_t index, bough_slice key, struct cell cell);

/* How many bytes a node with items [first, end) would use. */
size_t layout_size(struct layout *layout, size_t first, size_t end);

/* The item before which half of the bytes lie. */
size_t layout_middle(const struct layout *layout);

/* The first item of the right node, as near to `wish` as lets both fit; 0 if none does. */
size_t layout_divide(struct layout *layout, size_t wish);

/* The separator for a division at item `right`: between leaves, the shortest that will do.
 * `storage` has KEY_BUFFER_BYTES bytes. */
bough_slice layout_separator(struct layout *layout, size_t right, uint8_t *storage);

/* Replaces the entries of `node` by items [first, end), which must fit. */
void layout_write(struct layout *layout, size_t first, size_t end, uint8_t *node);

#endif
