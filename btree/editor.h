/* What changing trees takes: an edit, a view, and room to work in.
 *
 * A tree shares pages with the snapshots that it grew from. Those born no later than its base are
 * the base's: it copies them to change them, and does not retire them. */
#ifndef BTREE_EDITOR_H
#define BTREE_EDITOR_H

#include "btree/layout.h"
#include "btree/search.h"
#include "pager/edit.h"

struct tree {
    struct ref root;
    uint64_t count; /* of entries */
    uint64_t base;  /* an epoch */
    uint32_t id;    /* stamped on its nodes */
};

/* Too large for a small stack. */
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
    uint64_t dropped; /* pages that left whole, since the edit began */
};

/* `editor` starts as zeros, and must be closed whatever this returns. It serves one edit after
 * another. */
int editor_open(struct editor *editor, struct pager *pager);
void editor_close(struct editor *editor, struct pager *pager);

void editor_begin(struct editor *editor, struct pager *pager, enum edit_kind kind, uint64_t epoch);
void editor_end(struct editor *editor);

int editor_new_node(struct editor *editor, const struct tree *tree, unsigned level,
                    struct frame **frame);

/* Takes a page out of a tree. */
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

/* The same, but for those that `heir` has too; its base is the snapshot of `root`, of `epoch`. */
int editor_release_unshared(struct editor *editor, struct ref root, uint64_t base, struct ref heir,
                            uint64_t epoch);

#endif
