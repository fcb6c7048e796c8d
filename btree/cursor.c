#include "btree/cursor.h"

enum { SCAN_STREAK = 2 }; /* a cursor that has crossed this many leaves starts to read ahead */

int cursor_open(struct cursor *cursor, struct cache *cache)
{
    cursor->leaf = NULL;
    cursor->key_size = 0;
    return view_open(&cursor->view, cache);
}

void cursor_close(struct cursor *cursor)
{
    view_close(&cursor->view);
}

/* Copies only the suffix: land() has put the leaf's prefix in the cursor's key. */
static inline void load_entry(struct cursor *cursor, const uint8_t *leaf, size_t index)
{
    enum { SHORT_REST = 16 };
    const struct entry entry = node_entry(leaf, index);
    const size_t rest = rest_size(entry.suffix_size);
    const size_t prefix_size = node_prefix(leaf).size;
    uint8_t *suffix = cursor->key + prefix_size;
    store32_big(suffix, node_head(leaf, index));
    /* Copying a fixed size takes one instruction, so copy too much where both buffers allow. */
    if (rest <= SHORT_REST && entry.rest + SHORT_REST <= leaf + PAGE_BYTES &&
        prefix_size + HEAD_BYTES + SHORT_REST <= KEY_BUFFER_BYTES)
        memcpy(suffix + HEAD_BYTES, entry.rest, SHORT_REST);
    else
        memcpy(suffix + HEAD_BYTES, entry.rest, rest);
    cursor->key_size = prefix_size + entry.suffix_size;
    cursor->cell = entry.cell;
    cursor->path.steps[0].index = index;
}

/* Asks the processor for the cells that the next few steps will need. */
static inline void prefetch_cells(const uint8_t *leaf, size_t index, enum direction direction,
                                  size_t from, size_t to)
{
    for (size_t distance = from; distance < to; distance++) {
        const size_t ahead = direction == FORWARD ? index + distance : index - distance;
        if (ahead >= page_count(leaf))
            return;
        const uint8_t *cell = leaf + node_cell_at(leaf, ahead);
        __builtin_prefetch(cell);
        if (cell + CACHE_LINE_BYTES < leaf + PAGE_BYTES)
            __builtin_prefetch(cell + CACHE_LINE_BYTES);
    }
}

enum { PREFETCH_CELLS = 10 };

static void land(struct cursor *cursor, const uint8_t *leaf, size_t index, enum direction direction)
{
    prefetch_cells(leaf, index, direction, 1, PREFETCH_CELLS);
    bytes_copy(cursor->key, node_prefix(leaf).data, node_prefix(leaf).size);
    load_entry(cursor, leaf, index);
    cursor->leaf = leaf;
}

static size_t edge(const uint8_t *node, enum direction direction)
{
    return direction == FORWARD ? 0 : page_count(node) - 1;
}

/* Goes from `ref`, a node of this level, down to its first leaf, or its last if going backward. */
static int descend(struct cursor *cursor, struct ref ref, unsigned level, enum direction direction,
                   const uint8_t **leaf)
{
    for (;; level--) {
        const int rc = node_fetch(&cursor->view, ref, level, leaf);
        if (rc)
            return rc;
        if (level == ANY_LEVEL)
            level = cursor->path.root_level = page_level(*leaf);
        cursor->path.steps[level] = (struct step){ref, edge(*leaf, direction)};
        if (level == 0)
            return BOUGH_OK;
        ref = node_child(*leaf, edge(*leaf, direction));
    }
}

/* Forgets the entry, and that a scan was going on. */
static void place(struct cursor *cursor)
{
    cursor->leaf = NULL;
    cursor->streak = 0;
    cursor->view.passing = false;
}

int cursor_start(struct cursor *cursor, struct ref root, enum direction direction)
{
    const uint8_t *leaf;
    place(cursor);
    const int rc =
        ref_is_null(root) ? BOUGH_NOT_FOUND : descend(cursor, root, ANY_LEVEL, direction, &leaf);
    if (rc == BOUGH_OK)
        land(cursor, leaf, edge(leaf, direction), direction);
    return rc;
}

/* Moves on to the next child at `*level` or above, and gives the node that holds it. */
static int climb(struct cursor *cursor, unsigned *level, enum direction direction,
                 const uint8_t **node)
{
    for (; *level <= cursor->path.root_level; ++*level) {
        struct step *step = &cursor->path.steps[*level];
        const int rc = node_fetch(&cursor->view, step->ref, *level, node);
        if (rc)
            return rc;
        const size_t next = direction == FORWARD ? step->index + 1 : step->index - 1;
        if (next < page_count(*node)) {
            step->index = next;
            return BOUGH_OK;
        }
    }
    return BOUGH_NOT_FOUND;
}

static void read_ahead(struct cursor *cursor, const uint8_t *parent, size_t index)
{
    struct ref refs[READ_AHEAD_PAGES];
    const size_t count =
        min_size(READ_AHEAD_PAGES, min64(page_count(parent) - index, 2 * (uint64_t)cursor->streak));
    for (size_t i = 0; i < count; i++)
        refs[i] = node_child(parent, index + i);
    cache_read_ahead(cursor->view.cache, refs, count);
}

static void look_ahead(struct cursor *cursor, const uint8_t *parent, enum direction direction)
{
    const size_t index = cursor->path.steps[1].index;
    const size_t next = direction == FORWARD ? index + 1 : index - 1;
    cursor->view.passing = true;
    if (direction == FORWARD && !cache_has(cursor->view.cache, node_child(parent, index)))
        read_ahead(cursor, parent, index);
    else if (next < page_count(parent))
        cache_prefetch(cursor->view.cache, node_child(parent, next), PREFETCH_PASSING);
}

/* Enters the child that `climb` reached, all of whose keys must lie beyond `passed`. */
static int enter(struct cursor *cursor, const uint8_t *parent, unsigned level,
                 enum direction direction, bough_slice passed)
{
    const uint8_t *leaf;
    const struct ref child = node_child(parent, cursor->path.steps[level].index);
    const int rc = descend(cursor, child, level - 1, direction, &leaf);
    if (rc)
        return rc;
    bool found;
    const size_t index = node_search(leaf, passed, &found);
    if (found || index != (direction == FORWARD ? 0 : page_count(leaf)))
        return page_damaged(cursor_leaf_ref(cursor), "its keys are out of order with the last's");
    land(cursor, leaf, edge(leaf, direction), direction);
    return BOUGH_OK;
}

/* Moves to the nearest entry of the next leaf in a direction. */
static int cross(struct cursor *cursor, enum direction direction, bough_slice passed)
{
    const uint8_t *parent;
    unsigned level = 1;
    cursor->leaf = NULL;
    const int rc = climb(cursor, &level, direction, &parent);
    if (rc)
        return rc;
    if (cursor->streak < READ_AHEAD_PAGES)
        cursor->streak++;
    if (level == 1 && cursor->streak >= SCAN_STREAK)
        look_ahead(cursor, parent, direction);
    return enter(cursor, parent, level, direction, passed);
}

int cursor_seek(struct cursor *cursor, struct ref root, bough_slice key, enum direction direction,
                bool inclusive)
{
    const uint8_t *leaf;
    bool found;
    place(cursor);
    const int rc = ref_is_null(root)
                       ? BOUGH_NOT_FOUND
                       : path_find(&cursor->path, &cursor->view, root, key, &leaf, &found);
    if (rc)
        return rc;
    size_t index = cursor->path.steps[0].index;
    if (direction == FORWARD)
        index += found && !inclusive;
    else
        index -= !(found && inclusive);
    if (index >= page_count(leaf))
        return cross(cursor, direction, key);
    land(cursor, leaf, index, direction);
    return BOUGH_OK;
}

int cursor_step(struct cursor *cursor, enum direction direction)
{
    const uint8_t *leaf = cursor->leaf;
    ASSERT(leaf);
    const size_t index = cursor->path.steps[0].index + (size_t)direction;
    if (index >= page_count(leaf))
        return cross(cursor, direction, cursor_key(cursor));
    prefetch_cells(leaf, index, direction, PREFETCH_CELLS - 1, PREFETCH_CELLS);
    load_entry(cursor, leaf, index);
    return BOUGH_OK;
}

/* For leaves with the same prefix. A cell begins with its own sizes, so `b`'s is as long as `a`'s
 * if the bytes agree. */
static bool stored_alike(const uint8_t *a, size_t in_a, const uint8_t *b, size_t in_b)
{
    const size_t at_a = node_cell_at(a, in_a);
    const size_t at_b = node_cell_at(b, in_b);
    const struct entry entry = entry_at(a + at_a, true);
    return node_head(a, in_a) == node_head(b, in_b) && entry.cell.kind != CELL_NESTED &&
           at_b + entry.stored_size <= PAGE_BYTES &&
           memcmp(a + at_a, b + at_b, entry.stored_size) == 0;
}

void cursor_skip_equal(struct cursor *a, struct cursor *b)
{
    if (!slice_equal(node_prefix(a->leaf), node_prefix(b->leaf)))
        return;
    const size_t in_a = a->path.steps[0].index;
    const size_t in_b = b->path.steps[0].index;
    const size_t limit = min_size(page_count(a->leaf) - in_a, page_count(b->leaf) - in_b);
    size_t run = 1;
    while (run < limit && stored_alike(a->leaf, in_a + run, b->leaf, in_b + run))
        run++;
    load_entry(a, a->leaf, in_a + run - 1);
    load_entry(b, b->leaf, in_b + run - 1);
}

/* One of the two cursors of cursor_skip_shared. It is at an unread child of `parent`. */
struct skip {
    struct cursor *cursor;
    unsigned level;
    const uint8_t *parent;
    int rc;
};

static void skip_child(struct skip *skip)
{
    struct step *step = &skip->cursor->path.steps[skip->level];
    if (skip->parent && step->index + 1 < page_count(skip->parent))
        step->index++;
    else
        skip->rc = climb(skip->cursor, &skip->level, FORWARD, &skip->parent);
}

static struct ref skip_ref(const struct skip *skip)
{
    return node_child(skip->parent, skip->cursor->path.steps[skip->level].index);
}

static int skip_end(const struct skip *skip)
{
    struct cursor *cursor = skip->cursor;
    place(cursor);
    if (skip->rc)
        return skip->rc == BOUGH_NOT_FOUND ? BOUGH_OK : skip->rc;
    return enter(cursor, skip->parent, skip->level, FORWARD, cursor_key(cursor));
}

int cursor_skip_shared(struct cursor *a, struct cursor *b)
{
    ASSERT(a->leaf && b->leaf && ref_equal(cursor_leaf_ref(a), cursor_leaf_ref(b)));
    unsigned level = 1;
    while (level <= a->path.root_level && level <= b->path.root_level &&
           ref_equal(a->path.steps[level].ref, b->path.steps[level].ref))
        level++;
    struct skip left = {a, level, NULL, BOUGH_OK};
    struct skip right = {b, level, NULL, BOUGH_OK};
    do {
        skip_child(&left);
        skip_child(&right);
    } while (!left.rc && !right.rc && ref_equal(skip_ref(&left), skip_ref(&right)));
    const int rc = skip_end(&left);
    return rc ? rc : skip_end(&right);
}
