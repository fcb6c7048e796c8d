#include "recovery/check/tree.h"

#include "btree/walk.h"
#include "pager/base/assert.h"
#include "recovery/check/lost_undos.h"

/* A reference to a page, and what the page must be, given its place in the tree. */
struct link {
    struct location location;
    struct ref ref;
    enum page_kind kind;
    unsigned level;
    uint64_t bytes;        /* of an overflow value, that lie under this page */
    const uint8_t *parent; /* NULL for a root */
    struct ref_scan next;  /* in the parent */
};

static int fail(struct tree_check *tree, const struct location *location, const char *what)
{
    tree->damaged = true;
    return check_fault(tree->check, location, REMEDY_SALVAGE, "%s", what);
}

/* ---- Reading --------------------------------------------------------------------------------- */

/* How many pages to read at once: this one, and the parent's next children while they follow it in
 * the file and belong to this tree. */
static size_t count_adjacent(const struct tree_check *tree, const struct link *link)
{
    ASSERT(link->parent != NULL);
    struct ref_scan scan = link->next;
    size_t count = 1;
    for (size_t at; count < READ_AHEAD_PAGES && (at = page_next_ref(link->parent, &scan)) != 0;
         count++) {
        const struct ref ref = ref_load(link->parent + at);
        if (ref_page(ref) != link->location.page + count || ref_birth(ref) <= tree->base)
            break;
    }
    return count;
}

static int fill_window(const struct tree_check *tree, const struct link *link,
                       struct window *window)
{
    struct device *device = &tree->check->pager->device;
    size_t count = count_adjacent(tree, link);
    window->loaded = (struct extent){link->location.page, 0};
    int rc = buffer_reserve(&window->pages, count * PAGE_BYTES);
    if (rc)
        return rc;
    rc = device_read_ahead(device, link->location.page, &count, window->pages.data);
    window->loaded.count = rc ? 0 : count;
    return rc;
}

static int read_in_window(const struct tree_check *tree, const struct link *link,
                          struct window *window, const uint8_t **page)
{
    const bool loaded = link->location.page - window->loaded.first < window->loaded.count;
    const int rc = loaded ? BOUGH_OK : fill_window(tree, link, window);
    if (rc)
        return rc;
    *page = window->pages.data + (size_t)(link->location.page - window->loaded.first) * PAGE_BYTES;
    return cache_check_page(&tree->check->pager->cache, *page, link->ref);
}

static int read_page(const struct tree_check *tree, const struct link *link, struct view *view,
                     const uint8_t **page)
{
    if (link->level == 0 && link->kind == PAGE_OVERFLOW)
        return read_in_window(tree, link, &tree->windows->values, page);
    if (link->level == 0 && !tree->on_entry)
        return read_in_window(tree, link, &tree->windows->leaves, page);
    const int rc = view_open(view, &tree->check->pager->cache);
    return rc ? rc : view_fetch(view, link->ref, page);
}

/* ---- One page -------------------------------------------------------------------------------- */

/* How many bytes of a value lie under a full overflow page of this level. */
static uint64_t bytes_under(unsigned level)
{
    uint64_t bytes = OVERFLOW_BYTES;
    while (level-- > 0)
        bytes *= OVERFLOW_REFS;
    return bytes;
}

/* A fault that makes it unsafe to follow the page's references, or NULL. */
static const char *find_wrong_shape(const struct tree_check *tree, const struct link *link,
                                    const uint8_t *page)
{
    const unsigned level = page_level(page);
    if (link->kind == PAGE_OVERFLOW) {
        const uint64_t unit = link->level > 0 ? bytes_under(link->level - 1) : 1;
        const bool fits = page_kind(page) == PAGE_OVERFLOW && level == link->level &&
                          page_count(page) == (link->bytes + unit - 1) / unit;
        return fits ? NULL : "it is not the part of a value that belongs there";
    }
    if (page_kind(page) != PAGE_NODE || (link->level != ANY_LEVEL && level != link->level))
        return "it is not the node that belongs there";
    /* Every interior node has at least two children, so a sound tree of this height needs 2^level
     * pages. The limit keeps the recursion shallow. */
    return tree->check->superblock.page_count >> level == 0 ? "it is too high for so small a file"
                                                            : NULL;
}

/* A fault in spite of which the page's references can be followed, or NULL. */
static const char *find_wrong_contents(const struct tree_check *tree, const struct link *link,
                                       const uint8_t *page)
{
    if (ref_is_childless(link->ref) != page_is_childless(page))
        return "its parent is wrong about whether it has children";
    if (link->kind != PAGE_NODE)
        return NULL;
    if (node_tree(page) != tree->id)
        return "it belongs to another tree";
    const struct range *range = &link->location.range;
    const struct bound first = {page, node_is_leaf(page) ? 0 : 1};
    const struct bound last = {page, page_count(page) - 1};
    if ((range->from.node && bound_compare(first, range->from, tree->check->keys) < 0) ||
        (range->to.node && bound_compare(last, range->to, tree->check->keys) >= 0))
        return "its keys lie outside the range that its parent gives it";
    return NULL;
}

/* A page counts as packed history by its middle row, or if it has none, by the key that leads to
 * it. */
static bool is_packed_history(const struct tree_check *tree, const struct link *link,
                              const uint8_t *page)
{
    const bool has_rows = page && link->kind == PAGE_NODE && node_is_leaf(page);
    const struct bound row =
        has_rows ? (struct bound){page, page_count(page) / 2} : link->location.range.from;
    if (tree->id != TREE_HISTORY || !row.node)
        return false;
    const bough_slice key = bound_key(row, tree->check->keys[0]);
    return key.size > 0 && table_is_of_chains((enum table)tree->check->keys[0][0]);
}

/* `page` is NULL if it could not be read, or has the wrong shape. */
static int report_page(const struct tree_check *tree, const struct link *link, const uint8_t *page,
                       bool damaged)
{
    bough_page report = {.number = link->location.page, .damaged = damaged, .level = link->level};
    if (page) {
        const size_t unit = page_level(page) > 0 ? REF_BYTES : 1;
        report.level = page_level(page);
        report.used = (unsigned)(link->kind == PAGE_NODE ? node_bytes_used(page)
                                                         : PAGE_HEADER + page_count(page) * unit);
    } else if (link->level == ANY_LEVEL) {
        report.level = !ref_is_childless(link->ref);
    }
    report.packed = is_packed_history(tree, link, page);
    if (tree->on_entry)
        report.kind = BOUGH_PAGE_CATALOG;
    else if (link->kind == PAGE_OVERFLOW)
        report.kind = BOUGH_PAGE_OVERFLOW;
    else
        report.kind = report.level > 0 ? BOUGH_PAGE_INTERIOR : BOUGH_PAGE_LEAF;
    return check_report_page(tree->check, report);
}

/* Claims, reads, checks and reports a page. `*page` is NULL unless its references can be
 * followed. */
static int open_page(struct tree_check *tree, const struct link *link, struct view *view,
                     const uint8_t **page)
{
    ASSERT(ref_birth(link->ref) > tree->base);
    struct check *check = tree->check;
    const uint8_t *read = NULL;
    *page = NULL;
    if (link->location.page >= check->superblock.page_count)
        return fail(tree, &link->location, "it lies past the end of the store");
    if (bitset_has(&check->claimed, link->location.page))
        return fail(tree, &link->location, "it is used twice");
    int rc = bitset_add(&check->claimed, link->location.page);
    if (rc == BOUGH_OK)
        rc = read_page(tree, link, view, &read);
    if (rc) {
        tree->damaged = true;
        if (tree->on_entry && rc != BOUGH_NO_MEMORY)
            error_describe("%s; it is part of the catalog, and lists %s", error_message(),
                           tree->id == TREE_NAMES     ? "branches and tags"
                           : tree->id == TREE_HISTORY ? "commits"
                                                      : "buckets");
        rc = check_failure(check, &link->location, REMEDY_SALVAGE, rc);
        if (rc == BOUGH_OK && tree->id == TREE_HISTORY)
            rc = check_lost_undos(check, &link->location);
        return rc ? rc : report_page(tree, link, NULL, true);
    }
    const char *fault = find_wrong_shape(tree, link, read);
    if (!fault) {
        *page = read;
        fault = find_wrong_contents(tree, link, read);
    }
    rc = fault ? fail(tree, &link->location, fault) : BOUGH_OK;
    return rc ? rc : report_page(tree, link, *page, fault != NULL);
}

/* ---- What is inherited ----------------------------------------------------------------------- */

static int give_up_on_base(struct tree_check *tree, int rc)
{
    tree->base_unusable |= rc != BOUGH_OK;
    return check_tolerate(tree->check, rc);
}

/* Looks in the base for a shared subtree or overflow value. */
static int match(struct tree_check *tree, const struct link *link, const char **fault)
{
    const struct bound key = link->location.range.from;
    bool has;
    if (link->kind == PAGE_NODE)
        return inheritance_match(tree->inheritance, link->ref, link->level, &link->location.range,
                                 fault);
    const int rc = inheritance_has_entry(tree->inheritance, key.node, key.index, &has);
    *fault = has ? NULL : "it is as old as its tree's base, which does not have that value";
    return rc;
}

static int match_inherited(struct tree_check *tree, const struct link *link)
{
    const bool first = !tree->base_sought;
    const bool is_subtree = link->kind == PAGE_NODE;
    const char *fault = NULL;
    tree->base_sought = true;
    for (unsigned attempt = 0; attempt == 0 || (first && fault); attempt++) {
        int rc = first ? tree->find_base(tree, attempt) : BOUGH_OK;
        if (rc == BOUGH_NOT_FOUND && fault)
            break;
        if (rc || tree->base_unusable)
            return rc;
        rc = match(tree, link, &fault);
        if (rc)
            return is_subtree ? give_up_on_base(tree, rc) : check_tolerate(tree->check, rc);
    }
    tree->base_unusable = fault && is_subtree;
    return fault ? fail(tree, &link->location, fault) : BOUGH_OK;
}

/* ---- The walk -------------------------------------------------------------------------------- */

static int visit(struct tree_check *tree, const struct link *link);

/* Visits the page at `index` among those that hold `bytes` of a value. The caller has set the
 * link's level and parent. */
static int visit_part(struct tree_check *tree, struct link *link, struct ref ref, size_t index,
                      uint64_t bytes)
{
    const uint64_t unit = bytes_under(link->level);
    link->ref = ref;
    link->location.page = ref_page(ref);
    link->bytes = min64(unit, bytes - index * unit);
    return ref_birth(ref) > tree->base
               ? visit(tree, link)
               : fail(tree, &link->location, "it is older than the rest of its value");
}

static int visit_parts(struct tree_check *tree, const struct link *link, const uint8_t *page)
{
    struct link part = {link->location, .kind = PAGE_OVERFLOW, .level = link->level - 1,
                        .parent = page};
    int rc = BOUGH_OK;
    for (size_t i = 0; i < page_count(page) && rc == BOUGH_OK; i++) {
        part.next.entry = i + 1;
        rc = visit_part(tree, &part, ref_load(page + PAGE_HEADER + i * REF_BYTES), i, link->bytes);
    }
    return rc;
}

static int visit_value(struct tree_check *tree, const struct location *entry, struct cell cell)
{
    const struct overflow overflow = overflow_of(cell);
    struct link part = {{ref_page(overflow.refs[0]), entry->range},
                        .kind = PAGE_OVERFLOW,
                        .level = overflow_level(overflow.size),
                        .parent = entry->range.from.node};
    if (ref_birth(overflow.refs[0]) <= tree->base)
        return match_inherited(tree, &part);
    int rc = BOUGH_OK;
    for (size_t i = 0; i < overflow.ref_count && rc == BOUGH_OK; i++) {
        part.next = (struct ref_scan){entry->range.from.index, i + 1};
        rc = visit_part(tree, &part, overflow.refs[i], i, overflow.size);
    }
    return rc;
}

static int visit_entries(struct tree_check *tree, const struct link *link, const uint8_t *leaf)
{
    tree->own_entries += page_count(leaf);
    if (!tree->on_entry && !node_has_refs(leaf))
        return BOUGH_OK;
    int rc = BOUGH_OK;
    for (size_t i = 0; i < page_count(leaf) && rc == BOUGH_OK; i++) {
        const struct location location = {link->location.page, range_of_entry(leaf, i)};
        const struct cell cell = node_entry(leaf, i).cell;
        if (cell.kind == CELL_OVERFLOW)
            rc = visit_value(tree, &location, cell);
        if (rc == BOUGH_OK && tree->on_entry)
            rc = tree->on_entry(tree->context, &location, cell);
        else if (rc == BOUGH_OK && cell.kind == CELL_NESTED)
            rc = fail(tree, &location, "an entry in it has no value");
    }
    return rc;
}

static int visit_children(struct tree_check *tree, const struct link *link, const uint8_t *node)
{
    struct link child = {.kind = PAGE_NODE, .level = page_level(node) - 1, .parent = node};
    int rc = BOUGH_OK;
    for (size_t i = 0; i < page_count(node) && rc == BOUGH_OK; i++) {
        child.ref = node_child(node, i);
        child.location =
            (struct location){ref_page(child.ref), range_of_child(&link->location.range, node, i)};
        child.next.entry = i + 1;
        rc = visit(tree, &child);
        if (rc == BOUGH_OK && ref_birth(child.ref) <= tree->base && !tree->base_unusable)
            rc = give_up_on_base(tree, inheritance_skip(tree->inheritance, node, &i));
    }
    return rc;
}

static int visit(struct tree_check *tree, const struct link *link)
{
    if (ref_birth(link->ref) <= tree->base)
        return match_inherited(tree, link);
    struct view view = {0};
    const uint8_t *page;
    int rc = open_page(tree, link, &view, &page);
    if (rc || !page)
        tree->check->incomplete |= tree->on_entry || !ref_is_childless(link->ref);
    else if (link->kind == PAGE_NODE)
        rc = (node_is_leaf(page) ? visit_entries : visit_children)(tree, link, page);
    else if (link->level > 0)
        rc = visit_parts(tree, link, page);
    view_close(&view);
    return rc;
}

int check_tree(struct tree_check *tree, struct ref root)
{
    ASSERT(tree->base == 0 || (tree->find_base && tree->inheritance));
    const struct link link = {{.page = ref_page(root)}, root, PAGE_NODE, .level = ANY_LEVEL};
    return ref_is_null(root) ? BOUGH_OK : visit(tree, &link);
}
