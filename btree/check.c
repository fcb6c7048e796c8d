#include "btree/check.h"

#include "btree/overflow.h"

static const char *check_refs(const uint8_t *at, size_t count, uint64_t birth)
{
    for (size_t i = 0; i < count; i++)
        if (!ref_is_sane(ref_load(at + i * REF_BYTES), birth))
            return "a reference in it makes no sense";
    return NULL;
}

static const char *check_overflow_page(const uint8_t *page)
{
    const size_t count = page_count(page);
    const size_t most = page_level(page) == 0 ? OVERFLOW_BYTES : OVERFLOW_REFS;
    if (count == 0 || count > most || page_level(page) > OVERFLOW_MAX_LEVELS)
        return "its header makes no sense";
    return page_level(page) > 0 ? check_refs(page + PAGE_HEADER, count, page_birth(page)) : NULL;
}

static const char *check_cell(const uint8_t *node, struct cell cell, size_t key_size)
{
    if (key_size > BOUGH_MAX_KEY || key_size + cell.size > MAX_INLINE)
        return "an entry is too long";
    if (cell.kind == CELL_INLINE)
        return NULL;
    if (cell.kind > CELL_NESTED || cell.size < REF_BYTES || !node_has_refs(node))
        return "a cell makes no sense";
    if (cell.kind == CELL_OVERFLOW && !overflow_cell_is_sane(cell))
        return "the size of a value does not fit its references";
    if (cell.kind == CELL_NESTED && node_is_leaf(node) && ref_is_null(ref_load(cell.data)))
        return NULL;
    return check_refs(cell.data, cell_ref_count(cell), page_birth(node));
}

/* Where cells start and end, as two long numbers with a bit for each offset. */
enum { EDGE_WORDS = PAGE_BYTES / 64 + 1 };

struct edges {
    uint64_t starts[EDGE_WORDS];
    uint64_t ends[EDGE_WORDS];
};

/* False if it was marked already. */
static bool mark_edge(uint64_t *words, size_t at)
{
    const uint64_t before = words[at / 64];
    words[at / 64] |= (uint64_t)1 << at % 64;
    return words[at / 64] != before;
}

/* A cell's mask, with a bit set for each of its bytes, is 2^end - 2^start. So `ends - starts` is
 * the sum of all the masks. If no cells overlap, the sum has every cell's first bit set. Otherwise
 * the first cell that starts inside another adds 1 to a 1 there, which leaves 0. */
static bool cells_overlap(const struct edges *edges)
{
    uint64_t cleared = 0;
    uint64_t borrow = 0;
    for (size_t i = 0; i < EDGE_WORDS; i++) {
        const uint64_t difference = edges->ends[i] - edges->starts[i];
        cleared |= edges->starts[i] & ~(difference - borrow);
        borrow = (uint64_t)(edges->ends[i] < edges->starts[i]) | (uint64_t)(difference < borrow);
    }
    return cleared != 0;
}

/* Whether the size fields of a cell at `at` can be read without leaving the page. */
static bool sizes_are_inside(const uint8_t *node, size_t at)
{
    if (at + REF_BYTES + 2 <= PAGE_BYTES)
        return true;
    const unsigned sizes = node_is_leaf(node) ? 2 : 1;
    at += node_is_leaf(node) ? 0 : REF_BYTES;
    for (unsigned i = 0; i < sizes; i++) {
        if (at >= PAGE_BYTES)
            return false;
        at += node[at] < 0x80 ? 1 : 2;
    }
    return at <= PAGE_BYTES;
}

/* Whether an entry sorts after the one before it, given that their heads are equal. */
static bool rest_ascends(const uint8_t *node, size_t index)
{
    const struct entry before = node_entry(node, index - 1);
    const struct entry entry = node_entry(node, index);
    const int order = slice_compare((bough_slice){before.rest, rest_size(before.suffix_size)},
                                    (bough_slice){entry.rest, rest_size(entry.suffix_size)});
    return order != 0 ? order < 0 : before.suffix_size < entry.suffix_size;
}

static const char *check_entries(const uint8_t *node)
{
    struct edges edges = {{0}, {0}};
    const size_t heap = load16(node + NODE_HEAP);
    const size_t count = page_count(node);
    const size_t prefix_size = node_prefix(node).size;
    const uint8_t *heads = node_heads(node);
    const uint8_t *offsets = node_offsets(node);
    const size_t first_key = node_is_leaf(node) ? 0 : 1;
    size_t end = heap + load16(node + NODE_GARBAGE);
    /* A cell mostly ends where the previous one starts. To save time, a run of such cells is marked
     * as a single cell. */
    size_t run_start = 0;
    size_t run_count = 0;
    uint32_t head_before = 0;
    for (size_t i = 0; i < count; i++) {
        const size_t at = load16(offsets + i * 2);
        if (at < heap || !sizes_are_inside(node, at))
            return "a cell lies outside it";
        const struct entry entry = entry_at(node + at, first_key == 0);
        const uint32_t head = load32(heads + i * HEAD_BYTES);
        if (at + entry.stored_size != run_start) {
            if (at + entry.stored_size > PAGE_BYTES)
                return "a cell lies outside it";
            if ((run_count++ > 0 && !mark_edge(edges.starts, run_start)) ||
                !mark_edge(edges.ends, at + entry.stored_size))
                return "its cells overlap";
        }
        run_start = at;
        end += entry.stored_size;
        const char *fault = check_cell(node, entry.cell, prefix_size + entry.suffix_size);
        if (fault)
            return fault;
        if ((entry.suffix_size < HEAD_BYTES && head << 8 * entry.suffix_size != 0) ||
            (i < first_key && entry.suffix_size > 0))
            return "a key makes no sense";
        if (head <= head_before && i > first_key && (head < head_before || !rest_ascends(node, i)))
            return "its keys are out of order";
        head_before = head;
    }
    if (run_count > 1 && (!mark_edge(edges.starts, run_start) || cells_overlap(&edges)))
        return "its cells overlap";
    return end == PAGE_BYTES ? NULL : "its sizes do not add up";
}

const char *tree_check_page(const uint8_t *page)
{
    if (page_kind(page) == PAGE_OVERFLOW)
        return check_overflow_page(page);
    if (page_kind(page) != PAGE_NODE)
        return "it is not a page of a tree";
    if (page_level(page) >= MAX_HEIGHT || page_count(page) < (node_is_leaf(page) ? 1u : 2u) ||
        node_prefix(page).size > BOUGH_MAX_KEY || load16(page + NODE_FLAGS) > NODE_HAS_REFS ||
        load16(page + NODE_HEAP) > PAGE_BYTES || node_gap_at(page) > load16(page + NODE_HEAP))
        return "its header makes no sense";
    return check_entries(page);
}
