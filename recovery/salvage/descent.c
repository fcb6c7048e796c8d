#include "recovery/salvage/descent.h"

#include "pager/base/error.h"

bool key_range_has(struct key_range range, bough_slice key)
{
    return (!range.from || slice_compare(*range.from, key) <= 0) &&
           (!range.to || slice_compare(key, *range.to) < 0);
}

bool key_range_is_empty(struct key_range range)
{
    return !key_range_has(range, range.from ? *range.from : (bough_slice){0});
}

struct key_range key_range_common(struct key_range a, struct key_range b)
{
    if (b.from && (!a.from || slice_compare(*a.from, *b.from) < 0))
        a.from = b.from;
    if (b.to && (!a.to || slice_compare(*b.to, *a.to) < 0))
        a.to = b.to;
    return a;
}

/* Room for the two ends of a range. */
struct fence {
    bough_slice ends[2];
    uint8_t keys[2][KEY_BUFFER_BYTES];
};

/* One step of the descent: too large for a small stack. */
struct stair {
    struct fence fence;
    uint8_t node[PAGE_BYTES];
};

static const bough_slice *set_end(struct fence *fence, size_t end, const uint8_t *node,
                                  size_t index)
{
    fence->ends[end] = (bough_slice){fence->keys[end], node_key(node, index, fence->keys[end])};
    return &fence->ends[end];
}

static struct place child_place(struct fence *fence, const uint8_t *node, size_t index,
                                struct key_range range)
{
    if (index > 0)
        range.from = set_end(fence, 0, node, index);
    if (index + 1 < page_count(node))
        range.to = set_end(fence, 1, node, index + 1);
    return (struct place){node_child(node, index), page_level(node) - 1, range};
}

static bool ends_equal(const bough_slice *a, const bough_slice *b)
{
    return a && b ? slice_equal(*a, *b) : a == b;
}

static int is_known(const struct descent *descent, const struct place *place, struct fence *fence,
                    bool *known)
{
    const bough_slice first = place->range.from ? *place->range.from : (bough_slice){0};
    struct place at = {.ref = descent->known, .level = ANY_LEVEL};
    *known = false;
    while (!ref_equal(at.ref, place->ref)) {
        const uint8_t *node;
        if (ref_birth(at.ref) < ref_birth(place->ref) || place_is_leaf(&at))
            return BOUGH_OK;
        const int rc = node_fetch(&descent->wreck->view, at.ref, at.level, &node);
        if (rc || node_is_leaf(node))
            return rc == BOUGH_CORRUPT ? BOUGH_OK : rc;
        at = child_place(fence, node, node_route(node, first), at.range);
    }
    *known =
        ends_equal(at.range.from, place->range.from) && ends_equal(at.range.to, place->range.to);
    return BOUGH_OK;
}

static int fetch(struct wreck *wreck, const struct place *place, struct stair *stair)
{
    const uint8_t *node;
    const int rc = node_fetch(&wreck->view, place->ref, place->level, &node);
    if (rc)
        return rc;
    const bough_slice *first = set_end(&stair->fence, 0, node, node_is_leaf(node) ? 0 : 1);
    const bough_slice *last = set_end(&stair->fence, 1, node, page_count(node) - 1);
    if (!key_range_has(place->range, *first) || !key_range_has(place->range, *last))
        return page_damaged(place->ref, "its keys belong elsewhere");
    memcpy(stair->node, node, PAGE_BYTES);
    return bitset_add(&wreck->reached, ref_page(place->ref));
}

static int visit(const struct descent *descent, const struct place *place, struct stair *stair);

static int visit_children(const struct descent *descent, struct key_range range,
                          struct stair *stair)
{
    const bough_allocator *allocator = &descent->wreck->pager.allocator;
    struct stair *below = memory_allocate(allocator, sizeof *below);
    int rc = below ? BOUGH_OK : error_no_memory();
    for (size_t i = 0; i < page_count(stair->node) && rc == BOUGH_OK; i++) {
        const struct place child = child_place(&stair->fence, stair->node, i, range);
        if (!key_range_is_empty(key_range_common(child.range, descent->wanted)))
            rc = visit(descent, &child, below);
    }
    memory_release(allocator, below);
    return rc;
}

static int visit(const struct descent *descent, const struct place *place, struct stair *stair)
{
    bool known;
    int rc = is_known(descent, place, &stair->fence, &known);
    if (rc == BOUGH_OK && !known)
        rc = meter_tick(descent->wreck->meter);
    if (rc || known)
        return rc;
    rc = fetch(descent->wreck, place, stair);
    if (rc == BOUGH_CORRUPT)
        return descent->hole ? descent->hole(descent->context, place) : BOUGH_OK;
    if (rc)
        return rc;
    return node_is_leaf(stair->node) ? descent->leaf(descent->context, place, stair->node)
                                     : visit_children(descent, place->range, stair);
}

int descend(const struct descent *descent, struct ref root)
{
    const bough_allocator *allocator = &descent->wreck->pager.allocator;
    if (ref_is_null(root))
        return BOUGH_OK;
    struct stair *stair = memory_allocate(allocator, sizeof *stair);
    if (!stair)
        return error_no_memory();
    const int rc = visit(descent, &(struct place){.ref = root, .level = ANY_LEVEL}, stair);
    memory_release(allocator, stair);
    return rc;
}
