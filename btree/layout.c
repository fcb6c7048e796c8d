#include "btree/layout.h"

void layout_begin(struct layout *layout, unsigned level)
{
    layout->level = level;
    layout->count = layout->node_count = 0;
}

static struct item whole_key_item(bough_slice key, struct cell cell)
{
    const uint8_t *bytes = key.data;
    return (struct item){.rest = key.size > HEAD_BYTES ? bytes + HEAD_BYTES : NULL,
                         .data = cell.data,
                         .head = head_of(bytes, key.size),
                         .suffix_size = (uint16_t)key.size,
                         .data_size = (uint16_t)cell.size,
                         .kind = (uint8_t)cell.kind};
}

static struct cell item_cell(const struct item *item)
{
    return (struct cell){(enum cell_kind)item->kind, item->data_size, item->data};
}

static size_t item_key_size(const struct item *item)
{
    return (size_t)item->prefix_size + item->suffix_size;
}

/* Puts the key in `key`. The first `from` bytes may be left out. */
static void item_key(const struct item *item, size_t from, uint8_t *key)
{
    if (from < item->prefix_size)
        memcpy(key + from, item->prefix + from, item->prefix_size - from);
    store32_big(key + item->prefix_size, item->head);
    bytes_copy(key + item->prefix_size + HEAD_BYTES, item->rest, rest_size(item->suffix_size));
}

void layout_add_node(struct layout *layout, const uint8_t *node, bough_slice separator)
{
    ASSERT(layout->node_count < 2 && page_level(node) == layout->level);
    uint8_t *copy = layout->nodes[layout->node_count++];
    struct item *items = layout->items + layout->count;
    node_copy(copy, node);
    for (size_t i = 0; i < page_count(copy); i++) {
        const struct entry entry = node_entry(copy, i);
        items[i] = (struct item){.prefix = node_prefix(copy).data,
                                 .rest = entry.rest,
                                 .data = entry.cell.data,
                                 .head = node_head(copy, i),
                                 .prefix_size = (uint16_t)node_prefix(copy).size,
                                 .suffix_size = (uint16_t)entry.suffix_size,
                                 .data_size = (uint16_t)entry.cell.size,
                                 .kind = (uint8_t)entry.cell.kind};
    }
    if (layout->level > 0 && page_count(copy) > 0)
        items[0] = whole_key_item(separator, item_cell(&items[0]));
    layout->count += page_count(copy);
}

void layout_insert(struct layout *layout, size_t index, bough_slice key, struct cell cell)
{
    ASSERT(index <= layout->count && layout->count < sizeof layout->items / sizeof *layout->items);
    struct item *at = layout->items + index;
    memmove(at + 1, at, (layout->count++ - index) * sizeof *at);
    *at = whole_key_item(key, cell);
}

/* How many leading bytes two items' keys share. Leaves both keys in layout->keys. */
static size_t common_size(struct layout *layout, size_t a, size_t b)
{
    const size_t most =
        min_size(item_key_size(&layout->items[a]), item_key_size(&layout->items[b]));
    item_key(&layout->items[a], 0, layout->keys[0]);
    item_key(&layout->items[b], 0, layout->keys[1]);
    size_t size = 0;
    while (size < most && layout->keys[0][size] == layout->keys[1][size])
        size++;
    return size;
}

static size_t first_keyed(const struct layout *layout, size_t first)
{
    return layout->level > 0 ? first + 1 : first;
}

static size_t suffix_size(const struct layout *layout, size_t first, size_t index,
                          size_t prefix_size)
{
    const size_t size = item_key_size(&layout->items[index]);
    return index < first_keyed(layout, first) || size < prefix_size ? 0 : size - prefix_size;
}

static size_t size_with_prefix(const struct layout *layout, size_t first, size_t end,
                               size_t prefix_size)
{
    size_t size = node_heads_at(prefix_size);
    for (size_t i = first; i < end; i++)
        size += node_entry_size(layout->level, suffix_size(layout, first, i, prefix_size),
                                item_cell(&layout->items[i]));
    return size;
}

/* Returns the size of the prefix for items [first, end), and leaves its bytes in layout->keys[0].
 * `*size` is that of the node. */
static size_t choose_prefix(struct layout *layout, size_t first, size_t end, size_t *size)
{
    const size_t keyed = first_keyed(layout, first);
    size_t prefix_size = keyed < end ? common_size(layout, keyed, end - 1) : 0;
    /* In a damaged tree the keys may be out of order, and one may then be shorter than that. */
    for (size_t i = keyed; i < end; i++)
        prefix_size = min_size(prefix_size, item_key_size(&layout->items[i]));
    *size = size_with_prefix(layout, first, end, prefix_size);
    /* A longer prefix takes room and saves none where suffixes fit in their heads already. If the
     * node is only just too large, go back to the old prefix. */
    if (*size > PAGE_BYTES && keyed < end && layout->items[keyed].prefix_size < prefix_size &&
        *size - PAGE_BYTES < (size_t)2 * HEAD_BYTES) {
        prefix_size = layout->items[keyed].prefix_size;
        *size = size_with_prefix(layout, first, end, prefix_size);
    }
    return prefix_size;
}

size_t layout_size(struct layout *layout, size_t first, size_t end)
{
    size_t size;
    choose_prefix(layout, first, end, &size);
    return size;
}

static size_t item_weight(const struct item *item)
{
    return SLOT_BYTES + rest_size(item->suffix_size) + item->data_size;
}

size_t layout_middle(const struct layout *layout)
{
    size_t low = 0;
    size_t low_bytes = 0;
    size_t high_bytes = 0;
    for (size_t high = layout->count; low < high;) {
        if (low_bytes <= high_bytes)
            low_bytes += item_weight(&layout->items[low++]);
        else
            high_bytes += item_weight(&layout->items[--high]);
    }
    return low;
}

static bool divides(struct layout *layout, size_t right)
{
    const size_t least = layout->level > 0 ? 2 : 1;
    return right >= least && right <= layout->count && layout->count - right >= least &&
           layout_size(layout, 0, right) <= PAGE_BYTES &&
           layout_size(layout, right, layout->count) <= PAGE_BYTES;
}

size_t layout_divide(struct layout *layout, size_t wish)
{
    for (size_t distance = 0; distance < layout->count; distance++) {
        if (divides(layout, wish - distance))
            return wish - distance;
        if (distance > 0 && divides(layout, wish + distance))
            return wish + distance;
    }
    return 0;
}

bough_slice layout_separator(struct layout *layout, size_t right, uint8_t *storage)
{
    size_t size = item_key_size(&layout->items[right]);
    if (layout->level == 0)
        size = min_size(size, common_size(layout, right - 1, right) + 1);
    item_key(&layout->items[right], 0, storage);
    return (bough_slice){storage, size};
}

void layout_write(struct layout *layout, size_t first, size_t end, uint8_t *node)
{
    size_t size;
    const size_t prefix_size = choose_prefix(layout, first, end, &size);
    ASSERT(size <= PAGE_BYTES && page_level(node) == layout->level);
    node_init(node, node_tree(node), (bough_slice){layout->keys[0], prefix_size});
    store16(node + PAGE_COUNT, end - first);
    uint8_t *heads = node + node_heads_at(prefix_size);
    uint8_t *offsets = heads + (end - first) * HEAD_BYTES;
    for (size_t i = first; i < end; i++) {
        const struct item *item = &layout->items[i];
        const size_t suffix = suffix_size(layout, first, i, prefix_size);
        const uint8_t *rest = item->rest;
        uint32_t head = suffix > 0 ? item->head : 0;
        if (suffix > 0 && item->prefix_size != prefix_size) {
            item_key(item, prefix_size, layout->keys[1]);
            head = head_of(layout->keys[1] + prefix_size, suffix);
            rest = layout->keys[1] + prefix_size + HEAD_BYTES;
        }
        store32(heads + (i - first) * HEAD_BYTES, head);
        store16(offsets + (i - first) * 2, node_add_cell(node, suffix, rest, item_cell(item)));
    }
    ASSERT(node_is_sound(node));
}
