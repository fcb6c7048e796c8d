#include "btree/change.h"

#include "btree/balance.h"
#include "btree/overflow.h"

static int release_value(struct editor *editor, const struct tree *tree, struct cell cell)
{
    if (cell.kind != CELL_OVERFLOW)
        return BOUGH_OK;
    const struct overflow overflow = overflow_of(cell);
    int rc = BOUGH_OK;
    for (size_t i = 0; i < overflow.ref_count && rc == BOUGH_OK; i++)
        rc = editor_release(editor, overflow.refs[i], tree->base);
    return rc;
}

/* Gives an empty tree its first leaf, and leads the workspace's path to it. */
static int add_root(struct editor *editor, struct tree *tree)
{
    struct path *path = &editor->workspace->path;
    struct frame *leaf;
    const int rc = editor_new_node(editor, tree, 0, &leaf);
    if (rc)
        return rc;
    tree->root = frame_ref(leaf);
    path->root_level = 0;
    path->steps[0] = (struct step){tree->root, 0};
    return BOUGH_OK;
}

int tree_locate(struct editor *editor, const struct tree *tree, bough_slice key,
                struct tree_position *position)
{
    struct workspace *workspace = editor->workspace;
    ASSERT(key.size <= BOUGH_MAX_KEY);
    bytes_copy(workspace->key, key.data, key.size);
    position->key = (bough_slice){workspace->key, key.size};
    position->found = false;
    if (ref_is_null(tree->root))
        return BOUGH_OK;
    const uint8_t *leaf;
    const int rc = path_find(&workspace->path, &editor->view, tree->root, position->key, &leaf,
                             &position->found);
    if (rc == BOUGH_OK && position->found)
        position->cell = node_entry(leaf, workspace->path.steps[0].index).cell;
    return rc;
}

int tree_put_at(struct editor *editor, struct tree *tree, const struct tree_position *position,
                struct cell cell)
{
    struct workspace *workspace = editor->workspace;
    const bough_slice key = position->key;
    ASSERT(key.size + cell.size <= MAX_INLINE);
    bytes_copy(workspace->cell, cell.data, cell.size);
    cell.data = workspace->cell;

    int rc = ref_is_null(tree->root) ? add_root(editor, tree) : BOUGH_OK;
    if (rc == BOUGH_OK)
        rc = editor_copy_path(editor, tree, 0);
    if (rc)
        return rc;
    if (!position->found) {
        tree->count++;
        return balance_insert(editor, tree, key, cell);
    }
    uint8_t *leaf = editor_node(editor, 0);
    const size_t index = workspace->path.steps[0].index;
    const struct cell old = node_entry(leaf, index).cell;
    rc = release_value(editor, tree, old);
    if (rc)
        return rc;
    if (old.kind == cell.kind && old.size == cell.size) {
        memcpy(leaf + (old.data - leaf), cell.data, cell.size);
        return BOUGH_OK;
    }
    node_remove(leaf, index, 1);
    return balance_insert(editor, tree, key, cell);
}

int tree_put(struct editor *editor, struct tree *tree, bough_slice key, struct cell cell)
{
    struct tree_position position;
    const int rc = tree_locate(editor, tree, key, &position);
    return rc ? rc : tree_put_at(editor, tree, &position, cell);
}

/* Releasing a value moves the view off the leaf, so the leaf is fetched again after each. */
static int release_values(struct editor *editor, const struct tree *tree, const uint8_t *leaf,
                          size_t end)
{
    const struct step step = editor->workspace->path.steps[0];
    int rc = BOUGH_OK;
    for (size_t i = step.index; i < end && rc == BOUGH_OK && node_has_refs(leaf); i++) {
        rc = release_value(editor, tree, node_entry(leaf, i).cell);
        if (rc == BOUGH_OK)
            rc = node_fetch(&editor->view, step.ref, 0, &leaf);
    }
    return rc;
}

/* Deletes the entries of the path's leaf from the path's index up to `end`. */
static int delete_entries(struct editor *editor, struct tree *tree, const uint8_t *leaf, size_t end)
{
    const size_t first = editor->workspace->path.steps[0].index;
    ASSERT(first < end && end <= page_count(leaf));
    const bool all = end - first == page_count(leaf);
    int rc = release_values(editor, tree, leaf, end);
    if (rc)
        return rc;
    tree->count -= min64(tree->count, end - first);
    if (all) {
        editor->dropped++;
        return balance_remove_leaf(editor, tree);
    }
    rc = editor_copy_path(editor, tree, 0);
    if (rc)
        return rc;
    node_remove(editor_node(editor, 0), first, end - first);
    return balance_shrunk_leaf(editor, tree);
}

static int find(struct editor *editor, const struct tree *tree, bough_slice key,
                const uint8_t **leaf, bool *found)
{
    if (ref_is_null(tree->root))
        return BOUGH_NOT_FOUND;
    return path_find(&editor->workspace->path, &editor->view, tree->root, key, leaf, found);
}

int tree_delete(struct editor *editor, struct tree *tree, bough_slice key)
{
    const uint8_t *leaf;
    bool found;
    const int rc = find(editor, tree, key, &leaf, &found);
    if (rc || !found)
        return rc ? rc : BOUGH_NOT_FOUND;
    return delete_entries(editor, tree, leaf, editor->workspace->path.steps[0].index + 1);
}

/* The key at which the leaf after the path's begins. */
static int next_separator(struct editor *editor, bough_slice *key)
{
    struct workspace *workspace = editor->workspace;
    for (unsigned level = 1; level <= workspace->path.root_level; level++) {
        const struct step step = workspace->path.steps[level];
        const uint8_t *node;
        const int rc = node_fetch(&editor->view, step.ref, level, &node);
        if (rc)
            return rc;
        if (step.index + 1 < page_count(node)) {
            *key = (bough_slice){workspace->key, node_key(node, step.index + 1, workspace->key)};
            return BOUGH_OK;
        }
    }
    return BOUGH_NOT_FOUND;
}

int tree_delete_some(struct editor *editor, struct tree *tree, bough_slice from,
                     const bough_slice *to)
{
    const struct step *step = &editor->workspace->path.steps[0];
    const uint8_t *leaf;
    bool found;
    int rc = find(editor, tree, from, &leaf, &found);
    if (rc == BOUGH_OK && step->index == page_count(leaf)) {
        rc = next_separator(editor, &from);
        if (rc == BOUGH_OK)
            rc = find(editor, tree, from, &leaf, &found);
    }
    if (rc)
        return rc;
    const size_t end = to ? node_search(leaf, *to, &found) : page_count(leaf);
    return end > step->index ? delete_entries(editor, tree, leaf, end) : BOUGH_NOT_FOUND;
}
