#include "btree/walk.h"

bool page_is_childless(const uint8_t *page)
{
    return page_kind(page) == PAGE_NODE ? !node_has_refs(page) : page_level(page) == 0;
}

size_t page_next_ref(const uint8_t *page, struct ref_scan *scan)
{
    if (page_is_childless(page))
        return 0;
    for (; scan->entry < page_count(page); scan->entry++, scan->within = 0) {
        if (page_kind(page) == PAGE_OVERFLOW)
            return PAGE_HEADER + scan->entry++ * REF_BYTES;
        if (!node_is_leaf(page))
            return node_cell_at(page, scan->entry++);
        const struct cell cell = node_entry(page, scan->entry).cell;
        if (scan->within < cell_ref_count(cell) && !ref_is_null(ref_load(cell.data)))
            return (size_t)(cell.data - page) + scan->within++ * REF_BYTES;
    }
    return 0;
}

void page_copy_clean(uint8_t *to, const uint8_t *from)
{
    if (to != from)
        memcpy(to, from, PAGE_BYTES);
    if (page_kind(to) == PAGE_NODE)
        memset(to + node_gap_at(to), 0, node_gap(to));
}

static int visit(const struct walk *walk, struct ref ref, unsigned depth);

/* A view keeps only one page in the cache, so this page is fetched again after each child. */
static int visit_children(const struct walk *walk, struct ref ref, unsigned depth)
{
    const uint8_t *page;
    struct ref_scan scan = {0};
    int rc = view_fetch(walk->view, ref, &page);
    for (size_t at; rc == BOUGH_OK && (at = page_next_ref(page, &scan)) != 0;) {
        const struct ref child = ref_load(page + at);
        if (ref_birth(child) <= walk->floor)
            continue;
        rc = visit(walk, child, depth + 1);
        if (rc == BOUGH_OK)
            rc = view_fetch(walk->view, ref, &page);
    }
    return rc;
}

static int visit(const struct walk *walk, struct ref ref, unsigned depth)
{
    if (depth > WALK_DEEPEST)
        return page_damaged(ref, "it lies deeper than any tree goes");
    bool wanted = true;
    int rc = walk->enter ? walk->enter(walk->context, ref, &wanted) : BOUGH_OK;
    if (rc || !wanted)
        return rc;
    if (!ref_is_childless(ref))
        rc = visit_children(walk, ref, depth);
    return rc == BOUGH_OK && walk->leave ? walk->leave(walk->context, ref) : rc;
}

int walk_tree(const struct walk *walk, struct ref root)
{
    return ref_birth(root) > walk->floor ? visit(walk, root, 0) : BOUGH_OK;
}
