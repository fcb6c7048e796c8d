#include "catalog/worktree.h"

#include "btree/change.h"
#include "btree/flush.h"
#include "pager/base/error.h"

enum { BUCKET_NUMBERS = 3 };

bool bucket_info_decode(struct cell cell, struct bucket_info *info)
{
    uint64_t numbers[BUCKET_NUMBERS];
    if (!fields_decode(cell, &info->tree.root, numbers, BUCKET_NUMBERS))
        return false;
    info->tree.count = numbers[0];
    info->tree.id = (uint32_t)numbers[1];
    info->tree.base = 0;
    info->named = numbers[2];
    return numbers[1] >= TREE_FIRST_BUCKET && numbers[1] <= UINT32_MAX;
}

int directory_get(struct view *view, struct ref directory, bough_slice name,
                  struct bucket_info *info)
{
    struct cell cell;
    const int rc = tree_get(view, directory, name, &cell);
    if (rc == BOUGH_OK && !bucket_info_decode(cell, info))
        return catalog_damaged("the row of bucket %s makes no sense", error_quote(name).text);
    return rc;
}

void worktree_open(struct worktree *worktree, struct catalog *catalog)
{
    worktree->catalog = catalog;
    worktree->next = catalog->worktrees;
    worktree->dirty = NULL;
    worktree->generation = 1;
    worktree->unsaved = false;
    catalog->worktrees = worktree;
}

void worktree_close(struct worktree *worktree)
{
    struct worktree **link = &worktree->catalog->worktrees;
    while (*link != worktree)
        link = &(*link)->next;
    *link = worktree->next;
}

int worktree_set_bucket(struct worktree *worktree, bough_slice name, const struct bucket_info *info)
{
    struct editor *editor = worktree->catalog->editor;
    struct tree directory = {worktree->branch.directory, 0, worktree->branch.base, TREE_DIRECTORY,
                             false};
    int rc;
    if (info) {
        const uint64_t numbers[BUCKET_NUMBERS] = {info->tree.count, info->tree.id, info->named};
        struct fields_buffer storage;
        rc = tree_put(editor, &directory, name,
                      fields_encode(&storage, &info->tree.root, numbers, BUCKET_NUMBERS));
    } else {
        rc = tree_delete(editor, &directory, name);
    }
    worktree->branch.directory = directory.root;
    worktree->unsaved = true;
    return rc;
}

static struct bucket *pop_dirty(struct worktree *worktree)
{
    struct bucket *bucket = worktree->dirty;
    if (bucket) {
        worktree->dirty = bucket->next_dirty;
        bucket->dirty = false;
    }
    return bucket;
}

int worktree_store(struct worktree *worktree)
{
    for (const struct bucket *bucket; (bucket = pop_dirty(worktree)) != NULL;) {
        const int rc = worktree_set_bucket(worktree, bucket->name, &bucket->info);
        if (rc)
            return rc;
    }
    if (!worktree->unsaved || worktree->branch.id == 0)
        return BOUGH_OK;
    worktree->unsaved = false;
    return branch_save(worktree->catalog, &worktree->branch);
}

void worktree_forget(struct worktree *worktree)
{
    while (pop_dirty(worktree))
        continue;
    worktree->generation++;
}

struct worktree *catalog_worktree(const struct catalog *catalog, uint64_t branch_id)
{
    struct worktree *worktree = catalog->worktrees;
    while (worktree && worktree->branch.id != branch_id)
        worktree = worktree->next;
    return worktree;
}

int catalog_store(struct catalog *catalog)
{
    int rc = BOUGH_OK;
    for (struct worktree *open = catalog->worktrees; open && rc == BOUGH_OK; open = open->next)
        rc = worktree_store(open);
    return rc;
}

static int write_all(struct catalog *catalog, struct flush *flush)
{
    int rc = BOUGH_OK;
    for (const struct worktree *open = catalog->worktrees; open && rc == BOUGH_OK;
         open = open->next)
        rc = flush_tree(flush, open->branch.directory);
    if (rc == BOUGH_OK)
        rc = flush_tree(flush, catalog->roots.history);
    if (rc == BOUGH_OK)
        rc = flush_tree(flush, catalog->roots.names);
    return rc ? rc : edit_drain(flush->edit);
}

int catalog_flush(struct catalog *catalog)
{
    struct flush flush;
    flush_begin(&flush, &catalog->editor->edit);
    int rc = catalog_store(catalog);
    if (rc == BOUGH_OK)
        rc = write_all(catalog, &flush);
    if (rc) {
        flush_abandon(&flush);
        return rc;
    }
    for (struct worktree *open = catalog->worktrees; open; open = open->next) {
        open->branch.directory = flushed_ref(open->branch.directory);
        worktree_forget(open);
    }
    catalog->roots.history = flushed_ref(catalog->roots.history);
    catalog->roots.names = flushed_ref(catalog->roots.names);
    catalog->editor->changes++;
    flush_finish(&flush);
    return BOUGH_OK;
}

int savepoint_set(struct savepoint *savepoint, struct worktree *worktree)
{
    struct catalog *catalog = worktree->catalog;
    int rc = catalog_store(catalog);
    if (rc == BOUGH_OK)
        rc = edit_push_scope(&catalog->editor->edit);
    if (rc == BOUGH_OK)
        *savepoint = (struct savepoint){worktree, catalog->editor->edit.scope, catalog->roots,
                                        worktree->branch};
    return rc;
}

void savepoint_rewind(const struct savepoint *savepoint)
{
    struct worktree *worktree = savepoint->worktree;
    struct editor *editor = worktree->catalog->editor;
    while (editor->edit.scope != savepoint->scope)
        edit_undo_scope(&editor->edit);
    edit_clear_scope(&editor->edit);
    editor->changes++;
    worktree->catalog->roots = savepoint->roots;
    worktree->branch = savepoint->branch;
    worktree->unsaved = false;
    worktree_forget(worktree);
}

void savepoint_undo(const struct savepoint *savepoint)
{
    savepoint_rewind(savepoint);
    edit_undo_scope(&savepoint->worktree->catalog->editor->edit);
}

int savepoint_keep(const struct savepoint *savepoint)
{
    struct edit *edit = &savepoint->worktree->catalog->editor->edit;
    const struct scope *outer = savepoint->scope->outer;
    int rc = BOUGH_OK;
    while (rc == BOUGH_OK && edit->scope != outer)
        rc = edit_keep_scope(edit);
    return rc;
}

int savepoint_end(const struct savepoint *savepoint, int rc)
{
    if (rc == BOUGH_OK)
        rc = savepoint_keep(savepoint);
    if (rc)
        savepoint_undo(savepoint);
    return rc;
}
