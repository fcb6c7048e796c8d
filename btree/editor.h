/* An editor has what it takes to change trees: an edit, a view, and buffers to work in.
 *
 * A tree shares pages with the snapshots that it grew from. A page born no later than the tree's
 * base belongs to such a snapshot, so the tree never retires it, even when it stops using it. */
#ifndef BTREE_EDITOR_H
#define BTREE_EDITOR_H

#include "btree/layout.h"
#include "btree/search.h"
#include "pager/edit.h"

struct tree {
    struct ref root;
    uint64_t count; /* of entries */
    uint64_t base;  /* the epoch of the snapshot that it grew from */
    uint32_t id;    /* stamped on its nodes */
    bool appending; /* more keys will follow the next one put, so a split leaves the left node full
                     */
};

/* Buffers that would be too large for a small thread's stack. */
struct workspace {
    struct path path;
    uint8_t key[KEY_BUFFER_BYTES]; /* the caller's may lie in a page that is about to change */
    uint8_t cell[MAX_INLINE];
    uint8_t separators[3][KEY_BUFFER_BYTES];
    struct layout layout;
};

struct editor {
    struct edit edit;
    struct view view;
    struct workspace *workspace;
    uint64_t changes; /* grows with every change to any tree */
    uint64_t dropped; /* pages that were deleted rather than replaced, in this edit */
};

/* `editor` starts as zeros, and must be closed whatever this returns. It serves one edit after
 * another. */
int editor_open(struct editor *editor, struct pager *pager);
void editor_close(struct editor *editor, struct pager *pager);

void editor_begin(struct editor *editor, struct pager *pager, enum edit_kind kind, uint64_t epoch);
void editor_end(struct editor *editor);

int editor_new_node(struct editor *editor, const struct tree *tree, unsigned level,
                    struct frame **frame);

/* For a page that the tree no longer uses: retires it, unless it is the base's. */
int editor_let_go(struct editor *editor, const struct tree *tree, struct ref ref);

/* Replaces `*ref` by a node that may change, unless it is one. */
int editor_copy_node(struct editor *editor, const struct tree *tree, struct ref *ref,
                     unsigned level);

/* Does that to the workspace's path, from the root down to a level. */
int editor_copy_path(struct editor *editor, struct tree *tree, unsigned level);

/* The bytes of a node that is to be changed. Readers may see any other kind of page. */
static inline uint8_t *editor_page(const struct editor *editor, struct ref ref)
{
    ASSERT(edit_may_change(&editor->edit, ref));
    return frame_of(ref)->page;
}

/* The same for a node of the workspace's path, which must have been copied down to that level. */
static inline uint8_t *editor_node(const struct editor *editor, unsigned level)
{
    ASSERT(level <= editor->workspace->path.root_level);
    return editor_page(editor, editor->workspace->path.steps[level].ref);
}

/* Retires the pages under `root` that were born after `base`. */
int editor_release(struct editor *editor, struct ref root, uint64_t base);

/* The same for a snapshot, taken at `epoch`, from which the tree `heir` grew. The pages that the
 * heir still uses are not retired. */
int editor_release_unshared(struct editor *editor, struct ref root, uint64_t base, struct ref heir,
                            uint64_t epoch);

#endif
