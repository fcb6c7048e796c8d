#include "recovery/check/inheritance.h"

#include "btree/cursor.h"
#include "pager/base/assert.h"

void inheritance_begin(struct inheritance *inheritance, struct ref root, uint64_t page_count)
{
    inheritance->root = root;
    inheritance->begun = false;
    inheritance->dropped = 0;
    inheritance->reads_left = page_count;
}

static int fetch_step(struct inheritance *inheritance, unsigned level, const uint8_t **node)
{
    return node_fetch(&inheritance->view, inheritance->path.steps[level].ref, level, node);
}

static void enter_child(struct inheritance *inheritance, const uint8_t *node, size_t index)
{
    ASSERT(!node_is_leaf(node));
    inheritance->level = page_level(node) - 1;
    inheritance->path.steps[page_level(node)].index = index;
    inheritance->path.steps[inheritance->level].ref = node_child(node, index);
}

static int start(struct inheritance *inheritance)
{
    const uint8_t *root;
    inheritance->begun = true;
    if (ref_is_null(inheritance->root))
        return BOUGH_NOT_FOUND;
    const int rc = node_fetch(&inheritance->view, inheritance->root, ANY_LEVEL, &root);
    if (rc)
        return rc;
    inheritance->level = inheritance->path.root_level = page_level(root);
    inheritance->path.steps[inheritance->level].ref = inheritance->root;
    return BOUGH_OK;
}

/* Moves to the subtree after the current one. BOUGH_NOT_FOUND after the last. */
static int step_over(struct inheritance *inheritance)
{
    for (unsigned level = inheritance->level + 1; level <= inheritance->path.root_level; level++) {
        const size_t next = inheritance->path.steps[level].index + 1;
        const uint8_t *node;
        const int rc = fetch_step(inheritance, level, &node);
        if (rc)
            return rc;
        if (next < page_count(node)) {
            enter_child(inheritance, node, next);
            return BOUGH_OK;
        }
    }
    return BOUGH_NOT_FOUND;
}

/* Moves into the current node, which the heir lacks, though it may have some of its children. */
static int step_into(struct inheritance *inheritance)
{
    const uint8_t *node;
    if (inheritance->reads_left-- == 0)
        return page_damaged(inheritance->root, "its tree has more pages than the file");
    const int rc = fetch_step(inheritance, inheritance->level, &node);
    if (rc)
        return rc;
    if (node_is_leaf(node)) {
        inheritance->dropped += page_count(node);
        return step_over(inheritance);
    }
    enter_child(inheritance, node, 0);
    return BOUGH_OK;
}

static int seek(struct inheritance *inheritance, struct ref ref)
{
    int rc = inheritance->begun ? step_over(inheritance) : start(inheritance);
    while (rc == BOUGH_OK && !ref_equal(inheritance->path.steps[inheritance->level].ref, ref))
        rc = step_into(inheritance);
    return rc;
}

/* The separator that bounds the current subtree on one side in the base. Its node is NULL if there
 * is none. */
static int find_separator(struct inheritance *inheritance, enum direction side, struct bound *bound)
{
    for (unsigned level = inheritance->level + 1; level <= inheritance->path.root_level; level++) {
        bound->index = inheritance->path.steps[level].index + (side == FORWARD);
        const int rc = fetch_step(inheritance, level, &bound->node);
        if (rc || (bound->index > 0 && bound->index < page_count(bound->node)))
            return rc;
    }
    bound->node = NULL;
    return BOUGH_OK;
}

/* The first or last key of the current subtree. */
static int find_edge(struct inheritance *inheritance, enum direction side, struct bound *bound)
{
    struct ref ref = inheritance->path.steps[inheritance->level].ref;
    for (unsigned level = inheritance->level;; level--) {
        const int rc = node_fetch(&inheritance->view, ref, level, &bound->node);
        if (rc)
            return rc;
        bound->index = side == FORWARD ? page_count(bound->node) - 1 : 0;
        if (level == 0)
            return BOUGH_OK;
        ref = node_child(bound->node, bound->index);
    }
}

/* Whether the current subtree's keys stay within the heir's `limit` on one side. Its leaves are
 * read only if that is tighter than the base's separator. */
static int stays_within(struct inheritance *inheritance, enum direction side, struct bound limit,
                        bool *within)
{
    struct bound bound;
    *within = true;
    if (!limit.node)
        return BOUGH_OK;
    int rc = find_separator(inheritance, side, &bound);
    if (rc)
        return rc;
    if (bound.node) {
        const int order = bound_compare(bound, limit, inheritance->keys);
        if (side == FORWARD ? order <= 0 : order >= 0)
            return BOUGH_OK;
    }
    rc = find_edge(inheritance, side, &bound);
    if (rc == BOUGH_OK)
        *within = (bound_compare(bound, limit, inheritance->keys) < 0) == (side == FORWARD);
    return rc;
}

int inheritance_match(struct inheritance *inheritance, struct ref ref, unsigned level,
                      const struct range *range, const char **fault)
{
    bool within;
    *fault = NULL;
    int rc = seek(inheritance, ref);
    if (rc == BOUGH_NOT_FOUND) {
        *fault = "it is as old as its tree's base, which does not have it there";
        return BOUGH_OK;
    }
    if (rc == BOUGH_OK && level != ANY_LEVEL && level != inheritance->level) {
        *fault = "it is not the node that belongs there";
        return BOUGH_OK;
    }
    if (rc == BOUGH_OK)
        rc = stays_within(inheritance, BACKWARD, range->from, &within);
    if (rc == BOUGH_OK && within)
        rc = stays_within(inheritance, FORWARD, range->to, &within);
    if (rc == BOUGH_OK && !within)
        *fault = "its keys lie outside the range that its parent gives it";
    return rc;
}

/* How many consecutive entries two interior nodes with the same prefix have in common, from these
 * indexes on. It compares raw cells because it runs for nearly every entry of every version of a
 * node. */
static size_t count_equal(const uint8_t *a, size_t index_a, const uint8_t *b, size_t index_b)
{
    const size_t most = min_size(page_count(a) - index_a, page_count(b) - index_b);
    const uint8_t *heads_a = node_heads(a) + index_a * HEAD_BYTES;
    const uint8_t *heads_b = node_heads(b) + index_b * HEAD_BYTES;
    const uint8_t *offsets_a = node_offsets(a) + index_a * 2;
    const uint8_t *offsets_b = node_offsets(b) + index_b * 2;
    size_t count = 0;
    for (; count < most; count++) {
        const uint8_t *cell_a = a + load16(offsets_a + count * 2);
        const uint8_t *cell_b = b + load16(offsets_b + count * 2);
        if (load32(heads_a + count * HEAD_BYTES) != load32(heads_b + count * HEAD_BYTES) ||
            !ref_equal(ref_load(cell_a), ref_load(cell_b)) ||
            cell_a[REF_BYTES] != cell_b[REF_BYTES])
            break;
        if (cell_a[REF_BYTES] <= HEAD_BYTES)
            continue;
        const size_t size = entry_at(cell_a, false).stored_size;
        if (size > (size_t)(b + PAGE_BYTES - cell_b) || memcmp(cell_a, cell_b, size) != 0)
            break;
    }
    return count;
}

int inheritance_skip(struct inheritance *inheritance, const uint8_t *node, size_t *index)
{
    ASSERT(inheritance->begun);
    const unsigned level = inheritance->level + 1;
    const uint8_t *base;
    if (level > inheritance->path.root_level)
        return BOUGH_OK;
    const int rc = fetch_step(inheritance, level, &base);
    if (rc || !slice_equal(node_prefix(node), node_prefix(base)))
        return rc;
    const size_t base_index = inheritance->path.steps[level].index;
    const size_t equal = count_equal(node, *index + 1, base, base_index + 1);
    /* The last equal child may have another upper bound, so it is left to inheritance_match. */
    if (equal > 1) {
        *index += equal - 1;
        enter_child(inheritance, base, base_index + equal - 1);
    }
    return BOUGH_OK;
}

int inheritance_end(struct inheritance *inheritance)
{
    const int rc = seek(inheritance, (struct ref){0});
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

int inheritance_has_entry(struct inheritance *inheritance, const uint8_t *leaf, size_t index,
                          bool *has)
{
    const struct cell cell = node_entry(leaf, index).cell;
    const bough_slice key = bound_key((struct bound){leaf, index}, inheritance->keys[0]);
    struct cell old;
    const int rc = tree_get(&inheritance->view, inheritance->root, key, &old);
    *has = rc == BOUGH_OK && old.kind == cell.kind &&
           slice_equal((bough_slice){old.data, old.size}, (bough_slice){cell.data, cell.size});
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}
