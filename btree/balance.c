#include "btree/balance.h"

#include "pager/base/error.h"

enum {
    THIN_BYTES = PAGE_BYTES / 4, /* a node that uses less tries to merge with a sibling */
    MERGED_BYTES =
        PAGE_BYTES - PAGE_BYTES / 8,          /* at most, so that the next insert does not split */
    ROOMY_BYTES = PAGE_BYTES - PAGE_BYTES / 5 /* a neighbour worth shifting entries to */
};

/* An entry on its way into the node of the path at `level`, at that step's index. */
struct insertion {
    unsigned level;
    bough_slice key;
    struct cell cell;
    uint8_t child[REF_BYTES];
    bool ascending;
    bool done;
};

static struct step *step_at(const struct editor *editor, unsigned level)
{
    return &editor->workspace->path.steps[level];
}

/* Levels alternate between two buffers, because the key being inserted at one level is the
 * separator that the level below has just made. */
static uint8_t *separator_buffer(const struct editor *editor, unsigned level)
{
    return editor->workspace->separators[level % 2];
}

/* Turns the insertion into that of a new child and its separator, one level up. */
static void go_up(struct editor *editor, struct insertion *insertion, size_t index,
                  bough_slice separator, struct ref child)
{
    insertion->level++;
    insertion->key = separator;
    ref_store(insertion->child, child);
    insertion->cell = (struct cell){CELL_NESTED, REF_BYTES, insertion->child};
    step_at(editor, insertion->level)->index = index;
}

/* Whether keys seem to arrive in order: the entry goes right after the last two that the leaf took,
 * or at the end of the whole tree. Cells are added downwards, so the newest starts the heap. A
 * split then leaves the left node full, since nothing more is likely to go there. */
static bool is_ascending(const struct editor *editor)
{
    const uint8_t *leaf = editor_node(editor, 0);
    const size_t index = step_at(editor, 0)->index;
    const size_t heap = load16(leaf + NODE_HEAP);
    if (index >= 2 && node_cell_at(leaf, index - 1) == heap &&
        node_cell_at(leaf, index - 2) == heap + node_entry(leaf, index - 1).stored_size)
        return true;
    for (unsigned level = 0; level <= editor->workspace->path.root_level; level++)
        if (step_at(editor, level)->index + (level > 0) != page_count(editor_node(editor, level)))
            return false;
    return true;
}

static int grow_root(struct editor *editor, struct tree *tree)
{
    struct path *path = &editor->workspace->path;
    if (path->root_level + 1 == MAX_HEIGHT)
        return error_static(BOUGH_FULL, "a tree has reached its greatest height");
    struct frame *root;
    const int rc = editor_new_node(editor, tree, path->root_level + 1, &root);
    if (rc)
        return rc;
    uint8_t child[REF_BYTES];
    ref_store(child, tree->root);
    node_insert(root->page, 0, (bough_slice){0}, (struct cell){CELL_NESTED, REF_BYTES, child});
    tree->root = frame_ref(root);
    path->steps[++path->root_level] = (struct step){tree->root, 0};
    return BOUGH_OK;
}

static void layout_with_insertion(struct editor *editor, const struct insertion *insertion)
{
    struct layout *layout = &editor->workspace->layout;
    layout_begin(layout, insertion->level);
    layout_add_node(layout, editor_node(editor, insertion->level), (bough_slice){0});
    layout_insert(layout, step_at(editor, insertion->level)->index, insertion->key,
                  insertion->cell);
}

/* The layout holds the node and the new entry. */
static int split(struct editor *editor, struct tree *tree, struct insertion *insertion)
{
    struct layout *layout = &editor->workspace->layout;
    const unsigned level = insertion->level;
    const struct step step = *step_at(editor, level);
    const size_t right =
        layout_divide(layout, insertion->ascending ? step.index + 1 : layout_middle(layout));
    if (right == 0)
        return page_damaged(step.ref, "its entries cannot be divided");
    struct frame *sibling;
    int rc = editor_new_node(editor, tree, level, &sibling);
    if (rc == BOUGH_OK && level == editor->workspace->path.root_level)
        rc = grow_root(editor, tree);
    if (rc)
        return rc;
    /* If the new entry alone goes to the right, the left node is correct as it is. */
    if (right != step.index || right + 1 != layout->count)
        layout_write(layout, 0, right, editor_node(editor, level));
    layout_write(layout, right, layout->count, sibling->page);
    go_up(editor, insertion, step_at(editor, level + 1)->index + 1,
          layout_separator(layout, right, separator_buffer(editor, level)), frame_ref(sibling));
    return BOUGH_OK;
}

/* Gathers the parent's children `left` and `left + 1`. */
static int layout_pair(struct editor *editor, unsigned level, size_t left)
{
    struct workspace *workspace = editor->workspace;
    const uint8_t *parent = editor_node(editor, level + 1);
    bough_slice separator = {workspace->separators[2], 0};
    if (level > 0)
        separator.size = node_key(parent, left + 1, workspace->separators[2]);
    layout_begin(&workspace->layout, level);
    for (size_t index = left; index <= left + 1; index++) {
        const uint8_t *node;
        const int rc = node_fetch(&editor->view, node_child(parent, index), level, &node);
        if (rc)
            return rc;
        layout_add_node(&workspace->layout, node, separator);
    }
    return BOUGH_OK;
}

/* Divides the two siblings in the layout at item `right`. The right one gets a new separator, which
 * may not fit the parent, so it is taken out of the parent and becomes the insertion. */
static int share(struct editor *editor, struct tree *tree, struct insertion *insertion, size_t left,
                 size_t right)
{
    struct layout *layout = &editor->workspace->layout;
    const unsigned level = insertion->level;
    uint8_t *parent = editor_node(editor, level + 1);
    struct ref pair[] = {node_child(parent, left), node_child(parent, left + 1)};
    for (size_t i = 0; i < 2; i++) {
        const int rc = editor_copy_node(editor, tree, &pair[i], level);
        if (rc)
            return rc;
    }
    layout_write(layout, 0, right, editor_page(editor, pair[0]));
    layout_write(layout, right, layout->count, editor_page(editor, pair[1]));
    node_set_child(parent, left, pair[0]);
    node_remove(parent, left + 1, 1);
    go_up(editor, insertion, left + 1,
          layout_separator(layout, right, separator_buffer(editor, level)), pair[1]);
    return BOUGH_OK;
}

/* A neighbour that is a memory page will be written anyway, so filling it costs nothing. */
static bool find_roomy_neighbour(const struct editor *editor, size_t *left)
{
    const uint8_t *parent = editor_node(editor, 1);
    const size_t index = step_at(editor, 1)->index;
    size_t least = ROOMY_BYTES;
    for (size_t other = index - 1; other != index + 3; other += 2) {
        const struct ref ref =
            other < page_count(parent) ? node_child(parent, other) : (struct ref){0};
        if (ref_in_memory(ref) && node_bytes_used(frame_of(ref)->page) < least) {
            least = node_bytes_used(frame_of(ref)->page);
            *left = min_size(index, other);
        }
    }
    return least < ROOMY_BYTES;
}

/* Spreads a leaf, its neighbour and the new entry over the two leaves. If they do not fit, nothing
 * changes and the insertion stays at level 0. */
static int shift(struct editor *editor, struct tree *tree, struct insertion *insertion, size_t left)
{
    struct layout *layout = &editor->workspace->layout;
    const int rc = layout_pair(editor, 0, left);
    if (rc)
        return rc;
    const size_t before = left == step_at(editor, 1)->index ? 0 : page_count(layout->nodes[0]);
    layout_insert(layout, before + step_at(editor, 0)->index, insertion->key, insertion->cell);
    const size_t right = layout_middle(layout);
    if (right == 0 || right == layout->count || layout_size(layout, 0, right) > PAGE_BYTES ||
        layout_size(layout, right, layout->count) > PAGE_BYTES)
        return BOUGH_OK;
    return share(editor, tree, insertion, left, right);
}

static int make_room(struct editor *editor, struct tree *tree, struct insertion *insertion)
{
    struct layout *layout = &editor->workspace->layout;
    uint8_t *node = editor_node(editor, insertion->level);
    size_t left = 0;
    if (insertion->level == 0) {
        const size_t size = node_entry_size(0, insertion->key.size, insertion->cell);
        insertion->ascending = tree->appending || is_ascending(editor);
        if (!insertion->ascending && node_bytes_used(node) + size > PAGE_BYTES &&
            editor->workspace->path.root_level > 0 && find_roomy_neighbour(editor, &left)) {
            const int rc = shift(editor, tree, insertion, left);
            if (rc || insertion->level > 0)
                return rc;
        }
    }
    layout_with_insertion(editor, insertion);
    if (layout_size(layout, 0, layout->count) > PAGE_BYTES)
        return split(editor, tree, insertion);
    layout_write(layout, 0, layout->count, node);
    insertion->done = true;
    return BOUGH_OK;
}

static int insert(struct editor *editor, struct tree *tree, struct insertion *insertion)
{
    int rc = BOUGH_OK;
    while (rc == BOUGH_OK && !insertion->done &&
           !node_insert(editor_node(editor, insertion->level),
                        step_at(editor, insertion->level)->index, insertion->key, insertion->cell))
        rc = make_room(editor, tree, insertion);
    return rc;
}

int balance_insert(struct editor *editor, struct tree *tree, bough_slice key, struct cell cell)
{
    struct insertion insertion = {.key = key, .cell = cell};
    return insert(editor, tree, &insertion);
}

/* Entry 0 must stay keyless, so it takes the child of entry 1, and that entry is removed. */
static void remove_child(uint8_t *node, size_t index)
{
    ASSERT(page_count(node) >= 2);
    if (index == 0)
        node_set_child(node, 0, node_child(node, 1));
    node_remove(node, index == 0 ? 1 : index, 1);
}

/* Writes the two siblings in the layout to the one that is on the path, and drops the other. */
static int merge(struct editor *editor, struct tree *tree, unsigned level, size_t left)
{
    struct layout *layout = &editor->workspace->layout;
    uint8_t *parent = editor_node(editor, level + 1);
    const bool ours_is_left = step_at(editor, level + 1)->index == left;
    const struct ref other = node_child(parent, ours_is_left ? left + 1 : left);
    layout_write(layout, 0, layout->count, editor_node(editor, level));
    node_set_child(parent, left, step_at(editor, level)->ref);
    node_remove(parent, left + 1, 1);
    return editor_let_go(editor, tree, other);
}

/* Evens out an interior node that is down to one child with a sibling too full to merge with. */
static int borrow(struct editor *editor, struct tree *tree, unsigned level, size_t left)
{
    struct layout *layout = &editor->workspace->layout;
    struct insertion insertion = {.level = level};
    const size_t right = layout_divide(layout, layout_middle(layout));
    if (right == 0)
        return page_damaged(step_at(editor, level)->ref, "its entries cannot be divided");
    const int rc = share(editor, tree, &insertion, left, right);
    return rc ? rc : insert(editor, tree, &insertion);
}

static int join_sibling(struct editor *editor, struct tree *tree, unsigned level, bool *merged)
{
    const uint8_t *node = editor_node(editor, level);
    const size_t index = step_at(editor, level + 1)->index;
    const size_t other = index > 0 ? index - 1 : 1;
    const size_t left = min_size(index, other);
    const bool must = level > 0 && page_count(node) < 2;
    const uint8_t *sibling;
    *merged = false;
    int rc = node_fetch(&editor->view, node_child(editor_node(editor, level + 1), other), level,
                        &sibling);
    if (rc || (!must && node_bytes_used(node) + node_bytes_used(sibling) > MERGED_BYTES))
        return rc;
    rc = layout_pair(editor, level, left);
    if (rc)
        return rc;
    *merged =
        layout_size(&editor->workspace->layout, 0, editor->workspace->layout.count) <= PAGE_BYTES;
    if (*merged)
        return merge(editor, tree, level, left);
    return must ? borrow(editor, tree, level, left) : BOUGH_OK;
}

/* Merges thin nodes on the path from `level` up, and drops a root that is left with one child. */
static int mend(struct editor *editor, struct tree *tree, unsigned level)
{
    for (; level < editor->workspace->path.root_level; level++) {
        const uint8_t *node = editor_node(editor, level);
        if (node_bytes_used(node) >= THIN_BYTES && (level == 0 || page_count(node) >= 2))
            return BOUGH_OK;
        bool merged;
        const int rc = join_sibling(editor, tree, level, &merged);
        if (rc || !merged)
            return rc;
    }
    const struct ref root = tree->root;
    if (level == 0 || page_count(editor_node(editor, level)) > 1)
        return BOUGH_OK;
    tree->root = node_child(editor_node(editor, level), 0);
    return editor_let_go(editor, tree, root);
}

int balance_remove_leaf(struct editor *editor, struct tree *tree)
{
    const struct ref leaf = step_at(editor, 0)->ref;
    if (editor->workspace->path.root_level == 0) {
        editor->changes++;
        tree->root = (struct ref){0};
        return editor_let_go(editor, tree, leaf);
    }
    int rc = editor_copy_path(editor, tree, 1);
    if (rc)
        return rc;
    remove_child(editor_node(editor, 1), step_at(editor, 1)->index);
    rc = editor_let_go(editor, tree, leaf);
    return rc ? rc : mend(editor, tree, 1);
}

int balance_shrunk_leaf(struct editor *editor, struct tree *tree)
{
    return mend(editor, tree, 0);
}
