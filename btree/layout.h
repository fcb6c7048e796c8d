/* Laying entries out afresh: the entries of one or two nodes, and perhaps a new one, are gathered
 * and then written to one node or divided between two, each with the longest prefix that it can
 * have. */
#ifndef BTREE_LAYOUT_H
#define BTREE_LAYOUT_H

#include "btree/node.h"

/* A key in up to three pieces, and its cell. */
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

struct pack {
    unsigned level;
    size_t count;
    size_t node_count;
    struct item items[2 * NODE_MOST_ENTRIES + 1];
    uint8_t nodes[2][PAGE_BYTES]; /* copies, since the originals are overwritten */
    uint8_t keys[2][KEY_ROOM];
};

void pack_begin(struct pack *pack, unsigned level);

/* An interior node that is not the first needs the key that its parent has for it. That, and the
 * arguments of pack_insert, must stay as they are while the pack is used. */
void pack_add_node(struct pack *pack, const uint8_t *node, bough_slice separator);
void pack_insert(struct pack *pack, size_t index, bough_slice key, struct cell cell);

/* The bytes of a node of items [first, end). */
size_t pack_size(struct pack *pack, size_t first, size_t end);

/* The item that halves the bytes. */
size_t pack_middle(const struct pack *pack);

/* The first item of the right node, as near to `wish` as lets both fit; 0 if none does. */
size_t pack_divide(struct pack *pack, size_t wish);

/* The shortest key that can part the two nodes, in KEY_ROOM bytes. */
bough_slice pack_separator(struct pack *pack, size_t right, uint8_t *room);

/* Into a node that has its header. The items must fit. */
void pack_write(struct pack *pack, size_t first, size_t end, uint8_t *node);

#endif
