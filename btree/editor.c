#include "btree/editor.h"

#include "btree/walk.h"
#include "pager/base/error.h"

int editor_open(struct editor *editor, struct pager *pager)
{
    editor->workspace = memory_allocate(&pager->allocator, sizeof *editor->workspace);
    return editor->workspace ? view_open(&editor->view, &pager->cache) : error_no_memory();
}

void editor_close(struct editor *editor, struct pager *pager)
{
    view_close(&editor->view);
    memory_release(&pager->allocator, editor->workspace);
    editor->workspace = NULL;
}

void editor_begin(struct editor *editor, struct pager *pager, enum edit_kind kind, uint64_t epoch)
{
    edit_begin(&editor->edit, pager, kind, epoch);
    editor->dropped = 0;
}

void editor_end(struct editor *editor)
{
    edit_end(&editor->edit);
}

int editor_new_node(struct editor *editor, const struct tree *tree, unsigned level,
                    struct frame **frame)
{
    const int rc = edit_new_page(&editor->edit, PAGE_NODE, level, frame);
    if (rc == BOUGH_OK)
        node_init((*frame)->page, tree->id, (bough_slice){0});
    return rc;
}

int editor_let_go(struct editor *editor, const struct tree *tree, struct ref ref)
{
    return ref_birth(ref) > tree->base ? edit_retire(&editor->edit, ref) : BOUGH_OK;
}

int editor_copy_node(struct editor *editor, const struct tree *tree, struct ref *ref,
                     unsigned level)
{
    if (edit_may_change(&editor->edit, *ref))
        return BOUGH_OK;
    const uint8_t *node;
    struct frame *copy;
    int rc = node_fetch(&editor->view, *ref, level, &node);
    if (rc == BOUGH_OK)
        rc = edit_new_page(&editor->edit, PAGE_NODE, level, &copy);
    if (rc)
        return rc;
    node_copy(copy->page, node);
    const struct ref original = *ref;
    *ref = frame_ref(copy);
    return editor_let_go(editor, tree, original);
}

int editor_copy_path(struct editor *editor, struct tree *tree, unsigned level)
{
    struct path *path = &editor->workspace->path;
    ASSERT(ref_equal(path->steps[path->root_level].ref, tree->root));
    editor->changes++;
    /* Paths are copied from the root down, so if this node may change, so may all above it. */
    if (edit_may_change(&editor->edit, path->steps[level].ref)) {
        ASSERT(edit_may_change(&editor->edit, tree->root));
        return BOUGH_OK;
    }
    for (unsigned at = path->root_level + 1; at-- > level;) {
        struct step *step = &path->steps[at];
        const int rc = editor_copy_node(editor, tree, &step->ref, at);
        if (rc)
            return rc;
        if (at == path->root_level)
            tree->root = step->ref;
        else
            node_set_child(editor_node(editor, at + 1), step[1].index, step->ref);
    }
    return BOUGH_OK;
}

struct release {
    struct editor *editor;
    uint64_t epoch;
    struct bitset inherited;
    struct bitset entered;
};

/* A number for a page in a bitset. Those of memory pages lie above the last page of any file. */
static uint64_t identity(struct ref ref)
{
    return ref_in_memory(ref) ? PAGE_LIMIT + ref.low / PAGE_BYTES : ref_page(ref);
}

static int retire_page(void *context, struct ref ref)
{
    struct release *release = context;
    release->editor->dropped++;
    return edit_retire(&release->editor->edit, ref);
}

int editor_release(struct editor *editor, struct ref root, uint64_t base)
{
    struct release release = {.editor = editor};
    const struct walk walk = {&editor->view, base, NULL, retire_page, &release};
    editor->changes++;
    return walk_tree(&walk, root);
}

/* Walks the heir's own pages, and notes each older page that they refer to. The heir shares all
 * that is below such a page, so there is no need to go further. */
static int note_inherited(void *context, struct ref ref, bool *wanted)
{
    struct release *release = context;
    *wanted = ref_birth(ref) > release->epoch;
    if (!*wanted)
        return bitset_add(&release->inherited, identity(ref));
    if (ref_is_childless(ref))
        return BOUGH_OK;
    if (bitset_has(&release->entered, identity(ref)))
        return page_damaged(ref, "it is used twice");
    return bitset_add(&release->entered, identity(ref));
}

static int skip_inherited(void *context, struct ref ref, bool *wanted)
{
    const struct release *release = context;
    *wanted = !bitset_has(&release->inherited, identity(ref));
    return BOUGH_OK;
}

int editor_release_unshared(struct editor *editor, struct ref root, uint64_t base, struct ref heir,
                            uint64_t epoch)
{
    const struct bitset empty = {.allocator = &editor->edit.pager->allocator};
    struct release release = {editor, epoch, empty, empty};
    const struct walk through_heir = {&editor->view, base, note_inherited, NULL, &release};
    const struct walk through_own = {&editor->view, base, skip_inherited, retire_page, &release};
    editor->changes++;
    int rc = walk_tree(&through_heir, heir);
    if (rc == BOUGH_OK)
        rc = walk_tree(&through_own, root);
    bitset_free(&release.inherited);
    bitset_free(&release.entered);
    return rc;
}
