#include "btree/node.h"

size_t node_key(const uint8_t *node, size_t index, uint8_t *key)
{
    const bough_slice prefix = node_prefix(node);
    const struct entry entry = node_entry(node, index);
    bytes_copy(key, prefix.data, prefix.size);
    store32_big(key + prefix.size, node_head(node, index));
    bytes_copy(key + prefix.size + HEAD_BYTES, entry.rest, rest_size(entry.suffix_size));
    return prefix.size + entry.suffix_size;
}

/* Keys are mostly short, and differ early: a call to memcmp would cost more than it saves. */
static inline int compare_bytes(const uint8_t *a, const uint8_t *b, size_t size)
{
    for (; size >= 8; a += 8, b += 8, size -= 8)
        if (load64(a) != load64(b))
            return load64_big(a) < load64_big(b) ? -1 : 1;
    for (size_t i = 0; i < size; i++)
        if (a[i] != b[i])
            return a[i] - b[i];
    return 0;
}

/* 0 if the key has the prefix; else on which side of all the node's keys it lies. */
static inline int compare_prefix(const uint8_t *node, bough_slice key)
{
    const bough_slice prefix = node_prefix(node);
    const int order = compare_bytes(key.data, prefix.data, min_size(key.size, prefix.size));
    return order != 0 ? order : -(key.size < prefix.size);
}

/* The first of [first, end) whose head is `head` or more. The loop has no branch that depends on
 * the keys, so nothing is mispredicted. */
static inline size_t search_heads(const uint8_t *heads, size_t first, size_t end, uint64_t head)
{
    if (first == end)
        return first;
    for (size_t count = end - first; count > 1;) {
        const size_t half = count / 2;
        first += half & -(size_t)(load32(heads + (first + half - 1) * HEAD_BYTES) < head);
        count -= half;
    }
    return first + (load32(heads + first * HEAD_BYTES) < head);
}

/* Compares an entry with a suffix that has the same head. */
static inline int compare_rest(const uint8_t *node, size_t index, const uint8_t *suffix,
                               size_t size)
{
    const struct entry entry = node_entry(node, index);
    const size_t common = rest_size(min_size(entry.suffix_size, size));
    const int order = common > 0 ? compare_bytes(entry.rest, suffix + HEAD_BYTES, common) : 0;
    return order != 0 ? order : (entry.suffix_size > size) - (entry.suffix_size < size);
}

/* Asks for all cache lines of the heads and offsets, so that the search waits only once. */
static inline void prefetch_slots(const uint8_t *node)
{
    enum { LINE_BYTES = 64, FETCHED_BYTES = 4 * LINE_BYTES };
    const size_t end = node_gap_at(node);
    for (size_t at = FETCHED_BYTES; at < end; at += LINE_BYTES)
        __builtin_prefetch(node + at);
}

static inline size_t search(const uint8_t *node, size_t first, bough_slice key, bool *found)
{
    const size_t count = page_count(node);
    prefetch_slots(node);
    const int side = compare_prefix(node, key);
    *found = false;
    if (side != 0)
        return side < 0 ? first : count;
    const size_t size = key.size - node_prefix(node).size;
    const uint8_t *suffix = size > 0 ? (const uint8_t *)key.data + node_prefix(node).size : node;
    const uint8_t *heads = node_heads(node);
    const uint32_t head = head_of(suffix, size);
    size_t low = search_heads(heads, first, count, head);
    if (low == count || load32(heads + low * HEAD_BYTES) != head)
        return low;
    size_t high = low + 1;
    if (high < count && load32(heads + high * HEAD_BYTES) == head)
        high = search_heads(heads, high, count, (uint64_t)head + 1);
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        const int order = compare_rest(node, middle, suffix, size);
        if (order == 0) {
            *found = true;
            return middle;
        }
        if (order < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

size_t node_search(const uint8_t *leaf, bough_slice key, bool *found)
{
    return search(leaf, 0, key, found);
}

size_t node_route(const uint8_t *node, bough_slice key)
{
    bool found;
    const size_t index = search(node, 1, key, &found);
    return found ? index : index - 1;
}

void node_init(uint8_t *node, uint32_t tree, bough_slice prefix)
{
    store16(node + PAGE_COUNT, 0);
    store32(node + NODE_TREE, tree);
    store16(node + NODE_PREFIX_SIZE, prefix.size);
    store16(node + NODE_HEAP, PAGE_BYTES);
    store16(node + NODE_GARBAGE, 0);
    store16(node + NODE_FLAGS, 0);
    store32(node + NODE_HEADER + prefix.size / HEAD_BYTES * HEAD_BYTES, 0);
    bytes_copy(node + NODE_HEADER, prefix.data, prefix.size);
}

void node_copy(uint8_t *to, const uint8_t *from)
{
    const size_t heap = load16(from + NODE_HEAP);
    memcpy(to, from, PAGE_BIRTH);
    memcpy(to + PAGE_HEADER, from + PAGE_HEADER, node_gap_at(from) - PAGE_HEADER);
    memcpy(to + heap, from + heap, PAGE_BYTES - heap);
}

static uint8_t *store_size(uint8_t *at, size_t size)
{
    if (size >= 0x80)
        *at++ = (uint8_t)(size >> 8 | 0x80);
    *at = (uint8_t)size;
    return at + 1;
}

size_t node_add_cell(uint8_t *node, size_t suffix_size, const uint8_t *rest, struct cell cell)
{
    const size_t heap = load16(node + NODE_HEAP) + SLOT_BYTES -
                        node_entry_size(page_level(node), suffix_size, cell);
    uint8_t *data = node + heap;
    uint8_t *at = store_size(node_is_leaf(node) ? data : data + REF_BYTES, suffix_size);
    if (node_is_leaf(node)) {
        at = store_size(at, cell_form(cell));
        data = at + rest_size(suffix_size);
    }
    bytes_copy(at, rest, rest_size(suffix_size));
    bytes_copy(data, cell.data, cell.size);
    store16(node + NODE_HEAP, heap);
    if (cell.kind != CELL_INLINE)
        store16(node + NODE_FLAGS, NODE_HAS_REFS);
    return heap;
}

bool node_insert(uint8_t *node, size_t index, bough_slice key, struct cell cell)
{
    ASSERT(index <= page_count(node));
    const size_t prefix_size = node_prefix(node).size;
    if (compare_prefix(node, key) != 0 ||
        node_entry_size(page_level(node), key.size - prefix_size, cell) > node_gap(node))
        return false;
    const size_t size = key.size - prefix_size;
    const uint8_t *suffix = size > 0 ? (const uint8_t *)key.data + prefix_size : node;
    const size_t count = page_count(node);
    uint8_t *head = node + node_heads_at(prefix_size) + index * HEAD_BYTES;
    uint8_t *offset = head + (count - index) * HEAD_BYTES + index * 2;
    memmove(offset + SLOT_BYTES, offset, (count - index) * 2);
    memmove(head + HEAD_BYTES, head, (size_t)(offset - head));
    store32(head, head_of(suffix, size));
    store16(offset + HEAD_BYTES,
            node_add_cell(node, size, suffix + min_size(size, HEAD_BYTES), cell));
    store16(node + PAGE_COUNT, count + 1);
    ASSERT(node_is_sound(node));
    return true;
}

void node_remove(uint8_t *node, size_t index, size_t count)
{
    ASSERT(index + count <= page_count(node));
    size_t heap = load16(node + NODE_HEAP);
    size_t garbage = load16(node + NODE_GARBAGE);
    for (size_t i = index + count; i-- > index;) {
        const struct entry entry = node_entry(node, i);
        if (node_cell_at(node, i) == heap)
            heap += entry.stored_size;
        else
            garbage += entry.stored_size;
        /* Garbage goes to the file as it is, and a reference may hold a memory address. */
        if (entry.cell.kind != CELL_INLINE)
            memset(node + (entry.cell.data - node), 0, entry.cell.size);
    }
    const size_t after = page_count(node) - index - count;
    uint8_t *head = node + node_heads_at(node_prefix(node).size) + index * HEAD_BYTES;
    const size_t between = after * HEAD_BYTES + index * 2;
    memmove(head, head + count * HEAD_BYTES, between);
    memmove(head + between, head + between + count * SLOT_BYTES, after * 2);
    store16(node + PAGE_COUNT, index + after);
    store16(node + NODE_HEAP, heap);
    store16(node + NODE_GARBAGE, garbage);
    ASSERT(node_is_sound(node));
}
