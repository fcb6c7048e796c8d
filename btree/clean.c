#include "btree/clean.h"

#include "btree/search.h"
#include "btree/walk.h"
#include "pager/base/error.h"

/* So that they take about an eighth as much memory as the cache. */
enum { BOUNDARIES_PER_FRAME = 20 };

/* The shortest separator of two neighbouring subtrees: what the keys on either side have in common,
 * and then the next byte of the key on the right. Between "apple" and "apricot" that is "apr". Any
 * separator of the two begins with the common part, so those bytes need not be remembered. */
struct boundary {
    uint64_t left; /* the low words of the subtrees' references */
    uint64_t right;
    uint16_t common_size;
    uint8_t next_byte;
};

int cleaner_open(struct cleaner *cleaner, struct cache *cache, const bough_allocator *allocator,
                 uint64_t pages)
{
    cleaner->allocator = allocator;
    cleaner->boundary_count = min_size(cache->budget_frames * BOUNDARIES_PER_FRAME, pages) + 1;
    cleaner->boundaries =
        memory_zeroed(allocator, cleaner->boundary_count * sizeof *cleaner->boundaries);
    const int rc = cleaner->boundaries ? view_open(&cleaner->view, cache) : error_no_memory();
    cleaner->view.passing = true;
    return rc;
}

void cleaner_close(struct cleaner *cleaner)
{
    view_close(&cleaner->view);
    memory_release(cleaner->allocator, cleaner->boundaries);
}

enum edge { FIRST_KEY, LAST_KEY };

/* The first or last key under a child of `node`. */
static int read_edge(struct cleaner *cleaner, const uint8_t *node, size_t index, enum edge edge,
                     bough_slice *key)
{
    uint8_t *storage = edge == LAST_KEY ? cleaner->below : cleaner->above;
    while (!node_is_leaf(node)) {
        const int rc =
            node_fetch(&cleaner->view, node_child(node, index), page_level(node) - 1, &node);
        if (rc)
            return rc;
        index = edge == LAST_KEY ? page_count(node) - 1 : 0;
    }
    *key = (bough_slice){storage, node_key(node, index, storage)};
    return BOUGH_OK;
}

static int misplaced_keys(struct ref ref)
{
    return page_damaged(ref, "the keys below it lie outside the ranges that it gives them");
}

/* The boundary at entry `index` of `node`, whose present separator is `separator`. */
static int find_boundary(struct cleaner *cleaner, struct ref ref, const uint8_t *node, size_t index,
                         bough_slice separator, struct boundary *boundary)
{
    const struct ref left = node_child(node, index - 1);
    const struct ref right = node_child(node, index);
    struct boundary *known = &cleaner->boundaries[ref_page(right) % cleaner->boundary_count];
    if (known->left != left.low || known->right != right.low) {
        bough_slice below;
        bough_slice above;
        int rc = read_edge(cleaner, node, index - 1, LAST_KEY, &below);
        if (rc == BOUGH_OK)
            rc = read_edge(cleaner, node, index, FIRST_KEY, &above);
        if (rc)
            return rc;
        if (slice_compare(below, separator) >= 0 || slice_compare(separator, above) > 0)
            return misplaced_keys(ref);
        uint16_t size = 0;
        while (size < below.size && cleaner->below[size] == cleaner->above[size])
            size++;
        *known = (struct boundary){left.low, right.low, size, cleaner->above[size]};
    }
    *boundary = *known;
    return boundary->common_size < separator.size ? BOUGH_OK : misplaced_keys(ref);
}

/* For a last child whose keys all come after the prefix: the shortest key that has the prefix and
 * follows every key of the child before. */
static int follow_left_child(struct cleaner *cleaner, const uint8_t *node, size_t index,
                             size_t *size)
{
    bough_slice below;
    const int rc = read_edge(cleaner, node, index - 1, LAST_KEY, &below);
    if (rc)
        return rc;
    size_t at = node_prefix(node).size;
    while (at < below.size && cleaner->below[at] == UINT8_MAX)
        at++;
    cleaner->key[at] = at < below.size ? (uint8_t)(cleaner->below[at] + 1) : 0;
    *size = at + 1;
    return BOUGH_OK;
}

/* Replaces the separator in cleaner->key. The new one is no longer, and keeps the first
 * `prefix_size` bytes, so the node's entries still fit. */
static int clean_separator(struct cleaner *cleaner, struct ref ref, const uint8_t *node,
                           size_t index, size_t prefix_size, size_t *size)
{
    struct boundary boundary;
    const int rc =
        find_boundary(cleaner, ref, node, index, (bough_slice){cleaner->key, *size}, &boundary);
    if (rc)
        return rc;
    if (boundary.common_size >= prefix_size) {
        cleaner->key[boundary.common_size] = boundary.next_byte;
        *size = (size_t)boundary.common_size + 1;
        return BOUGH_OK;
    }
    /* Keys between two separators have the prefix, so this is the first separator or the last. */
    if (index + 1 == page_count(node))
        return follow_left_child(cleaner, node, index, size);
    *size = prefix_size;
    return BOUGH_OK;
}

int clean_page(struct cleaner *cleaner, struct ref ref, const uint8_t *page, uint8_t *to)
{
    if (page_kind(page) != PAGE_NODE || (node_is_leaf(page) && load16(page + NODE_GARBAGE) == 0)) {
        page_copy_clean(to, page);
        return BOUGH_OK;
    }
    /* A prefix begins some key below the node, unless it comes from a lone separator. */
    const bool lone_separator = !node_is_leaf(page) && page_count(page) == 2;
    const bough_slice prefix = {node_prefix(page).data,
                                lone_separator ? 0 : node_prefix(page).size};
    memset(to, 0, PAGE_BYTES);
    page_init(to, PAGE_NODE, page_level(page), page_birth(page));
    node_init(to, node_tree(page), prefix);
    for (size_t i = 0; i < page_count(page); i++) {
        size_t size = node_key(page, i, cleaner->key);
        int rc = BOUGH_OK;
        if (!node_is_leaf(page) && i == 0)
            size = prefix.size;
        else if (!node_is_leaf(page))
            rc = clean_separator(cleaner, ref, page, i, prefix.size, &size);
        if (rc)
            return rc;
        if (!node_insert(to, i, (bough_slice){cleaner->key, size}, node_entry(page, i).cell))
            return misplaced_keys(ref);
    }
    return BOUGH_OK;
}
