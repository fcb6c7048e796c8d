#include "recovery/salvage/tolerant_walk.h"

#include "pager/base/assert.h"
#include "pager/base/error.h"

/* Holds the keys that a key_range points to. */
struct range_storage {
    bough_slice bounds[2];
    uint8_t keys[2][KEY_BUFFER_BYTES];
};

/* What the walk keeps for one level. It is on the heap, since a thread's stack may be small. The
 * node is a copy, because callbacks move the view. */
struct walk_frame {
    struct range_storage ends;
    uint8_t node[PAGE_BYTES];
};

static const bough_slice *set_end(struct range_storage *ends, size_t end, const uint8_t *node,
                                  size_t index)
{
    ends->bounds[end] = (bough_slice){ends->keys[end], node_key(node, index, ends->keys[end])};
    return &ends->bounds[end];
}

static struct subtree child_subtree(struct range_storage *ends, const uint8_t *node, size_t index,
                                    struct key_range range)
{
    ASSERT(!node_is_leaf(node) && index < page_count(node));
    if (index > 0)
        range.from = set_end(ends, 0, node, index);
    if (index + 1 < page_count(node))
        range.to = set_end(ends, 1, node, index + 1);
    return (struct subtree){node_child(node, index), page_level(node) - 1, range};
}

static bool ends_equal(const bough_slice *a, const bough_slice *b)
{
    return a && b ? slice_equal(*a, *b) : a == b;
}

/* Whether the tree `walk->known` has this very subtree, for the same range of keys. The search ends
 * at a node older than the subtree, since no page is newer than its parent. */
static int is_known(const struct tolerant_walk *walk, const struct subtree *subtree,
                    struct range_storage *ends, bool *known)
{
    const bough_slice first = subtree->range.from ? *subtree->range.from : (bough_slice){0};
    struct subtree at = {.ref = walk->known, .level = ANY_LEVEL};
    *known = false;
    while (!ref_equal(at.ref, subtree->ref)) {
        const uint8_t *node;
        if (ref_birth(at.ref) < ref_birth(subtree->ref) || subtree_is_leaf(&at))
            return BOUGH_OK;
        const int rc = node_fetch(&walk->damaged->view, at.ref, at.level, &node);
        if (rc || node_is_leaf(node))
            return rc == BOUGH_CORRUPT ? BOUGH_OK : rc;
        at = child_subtree(ends, node, node_route(node, first), at.range);
    }
    *known = ends_equal(at.range.from, subtree->range.from) &&
             ends_equal(at.range.to, subtree->range.to);
    return BOUGH_OK;
}

static int fetch(struct damaged_store *damaged, const struct subtree *subtree,
                 struct walk_frame *frame)
{
    const uint8_t *node;
    const int rc = node_fetch(&damaged->view, subtree->ref, subtree->level, &node);
    if (rc)
        return rc;
    const bough_slice *first = set_end(&frame->ends, 0, node, node_is_leaf(node) ? 0 : 1);
    const bough_slice *last = set_end(&frame->ends, 1, node, page_count(node) - 1);
    if (!key_range_has(subtree->range, *first) || !key_range_has(subtree->range, *last))
        return page_damaged(subtree->ref, "its keys belong elsewhere");
    memcpy(frame->node, node, PAGE_BYTES);
    return bitset_add(&damaged->reached, ref_page(subtree->ref));
}

static int visit(const struct tolerant_walk *walk, const struct subtree *subtree,
                 struct walk_frame *frame);

static int visit_children(const struct tolerant_walk *walk, struct key_range range,
                          struct walk_frame *frame)
{
    const bough_allocator *allocator = &walk->damaged->pager.allocator;
    struct walk_frame *below = memory_allocate(allocator, sizeof *below);
    int rc = below ? BOUGH_OK : error_no_memory();
    for (size_t i = 0; i < page_count(frame->node) && rc == BOUGH_OK; i++) {
        const struct subtree child = child_subtree(&frame->ends, frame->node, i, range);
        if (!key_range_is_empty(key_range_common(child.range, walk->wanted)))
            rc = visit(walk, &child, below);
    }
    memory_release(allocator, below);
    return rc;
}

static int visit(const struct tolerant_walk *walk, const struct subtree *subtree,
                 struct walk_frame *frame)
{
    bool known;
    int rc = is_known(walk, subtree, &frame->ends, &known);
    if (rc == BOUGH_OK && !known)
        rc = copy_count_page(walk->damaged->progress);
    if (rc || known)
        return rc;
    rc = fetch(walk->damaged, subtree, frame);
    if (rc == BOUGH_CORRUPT)
        return walk->on_damage ? walk->on_damage(walk->context, subtree) : BOUGH_OK;
    if (rc)
        return rc;
    return node_is_leaf(frame->node) ? walk->on_leaf(walk->context, subtree, frame->node)
                                     : visit_children(walk, subtree->range, frame);
}

int tolerant_walk(const struct tolerant_walk *walk, struct ref root)
{
    const bough_allocator *allocator = &walk->damaged->pager.allocator;
    if (ref_is_null(root))
        return BOUGH_OK;
    struct walk_frame *frame = memory_allocate(allocator, sizeof *frame);
    if (!frame)
        return error_no_memory();
    const int rc = visit(walk, &(struct subtree){.ref = root, .level = ANY_LEVEL}, frame);
    memory_release(allocator, frame);
    return rc;
}
