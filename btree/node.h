/* The layout of a tree's page.
 *
 *   header | prefix | heads | offsets | gap | cells and garbage
 *
 * A key is the node's prefix and a suffix. The suffix's first four bytes are its head, kept as a
 * number in an array of their own so that a search reads little else; the rest is in its cell.
 *
 * The cells and the garbage together are the heap, which grows down into the gap.
 *
 * An interior node has a child for each entry, and at least two. Entry 0 has no key: its child
 * takes all that sorts before entry 1. */
#ifndef BTREE_NODE_H
#define BTREE_NODE_H

#include "pager/base/assert.h"
#include "pager/base/page.h"

enum node_field {
    NODE_TREE = PAGE_HEADER, /* u32: whose node it is, for salvage */
    NODE_PREFIX_SIZE = 20,   /* u16 */
    NODE_HEAP = 22,          /* u16: where the cells begin */
    NODE_GARBAGE = 24,       /* u16: bytes among the cells that removed entries left */
    NODE_FLAGS = 26,         /* u16 */
    NODE_HEADER = 28
};

/* Trees with lower ids are the store's own. A few of their nodes are searched again and again. */
enum { FIRST_DATA_TREE = 16 };

enum { NODE_HAS_REFS = 1 }; /* may stay set after the last one has gone */

enum {
    HEAD_BYTES = 4,
    SLOT_BYTES = HEAD_BYTES + 2,
    NODE_CAPACITY = PAGE_BYTES - NODE_HEADER,
    NODE_MAX_ENTRIES = NODE_CAPACITY / (SLOT_BYTES + 2),
    MAX_INLINE = 2000, /* bytes of key and value together, so that any two entries fit a node */
    MAX_HEIGHT = 32,
    KEY_BUFFER_BYTES = BOUGH_MAX_KEY + HEAD_BYTES /* for node_key, which writes whole heads */
};

enum cell_kind {
    CELL_INLINE = 0,
    CELL_OVERFLOW = 1, /* one to three references, then the value's size as a u64 */
    CELL_NESTED = 2,   /* a reference, which may be null, then anything */
    CELL_COMPUTED = 3  /* never in a page: see value.h */
};

enum { MAX_DIRECT_REFS = 3, OVERFLOW_SIZE_BYTES = 8 };

/* What a key maps to. In an interior node that is a nested cell with only the child. */
struct cell {
    enum cell_kind kind;
    size_t size;
    const uint8_t *data;
};

/* An entry as it lies in a node. */
struct entry {
    size_t suffix_size;
    const uint8_t *rest; /* of the suffix, after the head */
    struct cell cell;
    size_t stored_size; /* of its cell, with sizes and rest */
};

static inline bool node_is_leaf(const uint8_t *node)
{
    return page_level(node) == 0;
}

static inline uint32_t node_tree(const uint8_t *node)
{
    return load32(node + NODE_TREE);
}

static inline bough_slice node_prefix(const uint8_t *node)
{
    return (bough_slice){node + NODE_HEADER, load16(node + NODE_PREFIX_SIZE)};
}

static inline bool node_has_refs(const uint8_t *node)
{
    return (load16(node + NODE_FLAGS) & NODE_HAS_REFS) != 0;
}

static inline size_t node_heads_at(size_t prefix_size)
{
    return NODE_HEADER + (prefix_size + HEAD_BYTES - 1) / HEAD_BYTES * HEAD_BYTES;
}

static inline const uint8_t *node_heads(const uint8_t *node)
{
    return node + node_heads_at(node_prefix(node).size);
}

static inline uint32_t node_head(const uint8_t *node, size_t index)
{
    return load32(node_heads(node) + index * HEAD_BYTES);
}

static inline const uint8_t *node_offsets(const uint8_t *node)
{
    return node_heads(node) + page_count(node) * HEAD_BYTES;
}

static inline size_t node_cell_at(const uint8_t *node, size_t index)
{
    ASSERT(index < page_count(node));
    return load16(node_offsets(node) + index * 2);
}

static inline size_t node_gap_at(const uint8_t *node)
{
    return node_heads_at(node_prefix(node).size) + page_count(node) * SLOT_BYTES;
}

static inline size_t node_gap(const uint8_t *node)
{
    return load16(node + NODE_HEAP) - node_gap_at(node);
}

static inline size_t node_bytes_used(const uint8_t *node)
{
    return PAGE_BYTES - node_gap(node) - load16(node + NODE_GARBAGE);
}

static inline size_t rest_size(size_t suffix_size)
{
    return suffix_size > HEAD_BYTES ? suffix_size - HEAD_BYTES : 0;
}

/* A size is one byte below 128; else two, big-endian, with the top bit set. */
static inline size_t load_size(const uint8_t **at)
{
    const size_t first = *(*at)++;
    return first < 0x80 ? first : (first & 0x7f) << 8 | *(*at)++;
}

enum { CELL_KIND_SHIFT = 12 };

/* A leaf's cell is: suffix size, kind and size, rest, data. An interior's: child, suffix size,
 * rest. */
static inline struct entry entry_at(const uint8_t *start, bool in_leaf)
{
    const uint8_t *at = in_leaf ? start : start + REF_BYTES;
    struct entry entry = {.suffix_size = load_size(&at)};
    if (in_leaf) {
        const size_t form = load_size(&at);
        entry.cell =
            (struct cell){(enum cell_kind)(form >> CELL_KIND_SHIFT), form % (1 << CELL_KIND_SHIFT),
                          at + rest_size(entry.suffix_size)};
        entry.stored_size = (size_t)(entry.cell.data - start) + entry.cell.size;
    } else {
        entry.cell = (struct cell){CELL_NESTED, REF_BYTES, start};
        entry.stored_size = (size_t)(at - start) + rest_size(entry.suffix_size);
    }
    entry.rest = at;
    return entry;
}

static inline struct entry node_entry(const uint8_t *node, size_t index)
{
    return entry_at(node + node_cell_at(node, index), node_is_leaf(node));
}

static inline struct ref node_child(const uint8_t *node, size_t index)
{
    return ref_load(node + node_cell_at(node, index));
}

static inline void node_set_child(uint8_t *node, size_t index, struct ref child)
{
    ASSERT(!node_is_leaf(node) && !ref_is_null(child));
    ref_store(node + node_cell_at(node, index), child);
}

static inline size_t cell_ref_count(struct cell cell)
{
    if (cell.kind == CELL_OVERFLOW)
        return cell.size / REF_BYTES;
    return cell.kind == CELL_NESTED ? 1 : 0;
}

static inline size_t size_bytes(size_t size)
{
    return size < 0x80 ? 1 : 2;
}

static inline size_t cell_form(struct cell cell)
{
    return (size_t)cell.kind << CELL_KIND_SHIFT | cell.size;
}

/* The bytes that an entry takes, its slot included. */
static inline size_t node_entry_size(unsigned level, size_t suffix_size, struct cell cell)
{
    return SLOT_BYTES + size_bytes(suffix_size) + rest_size(suffix_size) + cell.size +
           (level == 0 ? size_bytes(cell_form(cell)) : 0);
}

static inline uint32_t head_of(const uint8_t *suffix, size_t size)
{
    if (size >= HEAD_BYTES)
        return load32_big(suffix);
    uint32_t head = 0;
    for (size_t i = 0; i < size; i++)
        head |= (uint32_t)suffix[i] << (24 - 8 * i);
    return head;
}

/* For assertions: the cells lie in the heap, and fill it together with the garbage. The order of
 * keys is left to tree_check_page, since joining two nodes of a forged tree can break it. */
static inline bool node_is_sound(const uint8_t *node)
{
    const size_t heap = load16(node + NODE_HEAP);
    size_t end = heap + load16(node + NODE_GARBAGE);
    if (node_gap_at(node) > heap)
        return false;
    const uint8_t *offsets = node_offsets(node);
    for (size_t i = 0; i < page_count(node); i++) {
        const size_t at = load16(offsets + i * 2);
        if (at < heap || at >= PAGE_BYTES)
            return false;
        const struct entry entry = entry_at(node + at, node_is_leaf(node));
        if (at + entry.stored_size > PAGE_BYTES ||
            (entry.cell.kind != CELL_INLINE && !node_has_refs(node)))
            return false;
        end += entry.stored_size;
    }
    return end == PAGE_BYTES;
}

/* Puts the whole key in KEY_BUFFER_BYTES bytes, and returns its size. */
size_t node_key(const uint8_t *node, size_t index, uint8_t *key);

/* The first entry of a leaf whose key is `key` or more. */
size_t node_search(const uint8_t *leaf, bough_slice key, bool *found);

/* The entry of an interior node whose child covers `key`. */
size_t node_route(const uint8_t *node, bough_slice key);

/* Empties a page that has its common header. */
void node_init(uint8_t *node, uint32_t tree, bough_slice prefix);

/* Copies a node. The birth of `to` and the bytes in its gap stay as they were. */
void node_copy(uint8_t *to, const uint8_t *from);

/* False, and no change, if the key lacks the prefix or the gap is too small. */
bool node_insert(uint8_t *node, size_t index, bough_slice key, struct cell cell);

/* Adds a cell to the heap, and returns its offset. The caller has checked that it fits the gap. */
size_t node_add_cell(uint8_t *node, size_t suffix_size, const uint8_t *rest, struct cell cell);

void node_remove(uint8_t *node, size_t index, size_t count);

#endif
