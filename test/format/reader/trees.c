#include "trees.h"

#include <string.h>

#include "../reader.h"
#include "image.h"

enum { ROOM = 4080, FANOUT = 255, MAX_KEY = 1024, MAX_CELL = 2000 };
enum { INLINE, SPILLED, NESTED };

/* Fills the next part of a value, of which `left` is still to come. */
static void read_overflow(const uint8_t *ref, int level, uint64_t birth, span *left)
{
    const uint8_t *page = page_follow(ref, OVERFLOW, birth);
    size_t count = little(page + 6, 2), used = level ? count * REF : count;
    NEED(page[5] == level && count && used <= ROOM && all_zeros(page + 16 + used, ROOM - used));
    reader_tally.overflow_levels |= 1u << level;
    if (!level)
        memcpy((uint8_t *)span_take(left, count).at, page + 16, count);
    for (size_t i = 0; level && i < count; i++)
        read_overflow(page + 16 + i * REF, level - 1, page_birth(page), left);
    NEED(used == ROOM || !left->size);
}

static span read_value(span data, uint64_t birth)
{
    NEED(data.size % REF == 8);
    uint64_t size = span_field(data, data.size - 8), pages = (size + ROOM - 1) / ROOM;
    NEED(size <= image.file.size && data.size / REF == (pages <= 3 ? pages : 1));
    int level = 0;
    for (uint64_t reach = 1; pages > 3 && reach < pages; reach *= FANOUT)
        level++;
    span value = {scratch(size), size}, left = value;
    for (size_t i = 0; i < data.size / REF; i++)
        read_overflow(data.at + i * REF, level, birth, &left);
    NEED(!left.size);
    return value;
}

static size_t cell_size(span *cell)
{
    size_t first = *span_take(cell, 1).at;
    if (first < 128)
        return first;
    size_t size = (first - 128) << 8 | *span_take(cell, 1).at;
    NEED(size >= 128);
    return size;
}

static span read_key(span prefix, const uint8_t *head, size_t suffix, span *cell)
{
    uint8_t first[4] = {head[3], head[2], head[1], head[0]};
    size_t in_head = suffix < 4 ? suffix : 4;
    NEED(all_zeros(first + in_head, 4 - in_head) && prefix.size + suffix <= MAX_KEY);
    return span_join(span_join(prefix, (span){first, in_head}), span_take(cell, suffix - in_head));
}

static struct row read_leaf_cell(const uint8_t *page, const uint8_t *head, span *cell)
{
    uint32_t tree = (uint32_t)little(page + 16, 4);
    size_t suffix = cell_size(cell), size = cell_size(cell), kind = size / 4096;
    struct row row = {.nested = kind == NESTED};
    row.key = read_key((span){page + 28, little(page + 20, 2)}, head, suffix, cell);
    row.data = span_take(cell, size % 4096);
    NEED(kind <= NESTED && row.key.size + row.data.size <= MAX_CELL);
    NEED(kind == INLINE || little(page + 26, 2) == 1);
    NEED(tree == DIRECTORY ? row.nested : tree < DIRECTORY || !row.nested);
    if (kind == SPILLED) {
        row.data = read_value(row.data, page_birth(page));
        NEED(row.key.size + row.data.size > MAX_CELL);
    } else if (tree == DIRECTORY) {
        NEED(row.data.size == 40 && span_field(row.data, 24) >= 16);
        row.id = span_field(row.data, 24);
        row.inner = read_tree(row.data.at, (uint32_t)row.id, page_birth(page));
        NEED(row.inner.count == span_field(row.data, 16));
    } else if (row.nested) {
        NEED(row.data.size == (tree == NAMES ? 88 : 32));
        row.inner = read_tree(row.data.at, DIRECTORY, page_birth(page));
    }
    return row;
}

/* Appends the node's rows. `level` is negative for a root, which may have any. */
static void read_node(const uint8_t *ref, uint32_t tree, int level, uint64_t birth, struct map *map)
{
    const uint8_t *page = page_follow(ref, NODE, birth);
    size_t count = little(page + 6, 2), heap = little(page + 22, 2), used = 0;
    span prefix = {page + 28, little(page + 20, 2)};
    size_t heads = 28 + (prefix.size + 3) / 4 * 4, offsets = heads + 4 * count;
    NEED(level < 0 ? page[5] < 32 : page[5] == level);
    NEED(little(page + 16, 4) == tree && count >= (page[5] ? 2u : 1u));
    NEED(offsets + 2 * count <= heap && heap <= PAGE);
    NEED(all_zeros(page + offsets + 2 * count, heap - offsets - 2 * count));
    reader_tally.node_levels |= 1u << page[5];
    for (size_t i = 0; i < count; i++) {
        size_t offset = little(page + offsets + 2 * i, 2), before = map->count;
        NEED(offset >= heap && offset < PAGE);
        span cell = {page + offset, PAGE - offset};
        if (page[5]) {
            const uint8_t *child = span_take(&cell, REF).at;
            size_t suffix = cell_size(&cell);
            span key = read_key(prefix, page + heads + 4 * i, suffix, &cell);
            NEED(little(page + 26, 2) == 1 && (i || !suffix));
            read_node(child, tree, page[5] - 1, page_birth(page), map);
            NEED(!i || map_position(map, key) == before);
        } else {
            struct row row = read_leaf_cell(page, page + heads + 4 * i, &cell);
            NEED(map_position(map, row.key) == before);
            map_add(map, row);
        }
        used += PAGE - offset - cell.size;
    }
    NEED(used + little(page + 24, 2) == PAGE - heap);
}

struct map read_tree(const uint8_t *ref, uint32_t tree, uint64_t birth)
{
    struct map map = {0};
    if (!all_zeros(ref, REF))
        read_node(ref, tree, -1, birth, &map);
    return map;
}
