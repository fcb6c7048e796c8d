#include "recovery/salvage/descendant.h"

/* BOUGH_CORRUPT if this state is damaged there too, and BOUGH_NOT_FOUND if it no longer has the
 * tree. */
static int try_directory(struct damaged_store *damaged, const struct descendant_query *query,
                         struct ref directory, struct ref *root)
{
    struct bucket_info info = {.tree = {.root = directory, .id = query->id}};
    struct cell cell;
    int rc = query->bucket
                 ? directory_get(&damaged->view, directory, name_slice(query->bucket), &info)
                 : BOUGH_OK;
    if (rc || info.tree.id != query->id || ref_is_null(info.tree.root))
        return rc ? rc : BOUGH_NOT_FOUND;
    rc = tree_get(&damaged->view, info.tree.root, query->key, &cell);
    if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
        return rc;
    *root = info.tree.root;
    return BOUGH_OK;
}

/* Tries each heir of `base`. Snapshots that are damaged there too are added to `pending`, so that
 * their heirs are tried next. */
static int try_heirs(struct salvage *salvage, const struct descendant_query *query, uint64_t base,
                     struct numbers *pending, struct ref *root)
{
    struct note_key key = note_of(NOTE_HEIR, base);
    int rc = BOUGH_OK;
    while (rc == BOUGH_OK && ref_is_null(*root)) {
        struct ref directory;
        rc = notes_step(&salvage->notes, &key, FORWARD, &directory, sizeof directory);
        if (rc || key.first != base)
            return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
        rc = try_directory(&salvage->damaged, query, directory, root);
        if (rc == BOUGH_CORRUPT && key.second < HEIR_BRANCH)
            rc = numbers_add(pending, key.second);
        else if (rc == BOUGH_CORRUPT || rc == BOUGH_NOT_FOUND)
            rc = BOUGH_OK;
    }
    return rc;
}

int descendant_find_tree(struct salvage *salvage, const struct descendant_query *query,
                         struct ref *root)
{
    struct numbers pending = {.allocator = catalog_allocator(&salvage->catalog)};
    *root = (struct ref){0};
    int rc = query->snapshot > 0 ? numbers_add(&pending, query->snapshot) : BOUGH_OK;
    while (rc == BOUGH_OK && pending.count > 0 && ref_is_null(*root)) {
        const uint64_t base = pending.items[0];
        numbers_remove_at(&pending, 0);
        rc = try_heirs(salvage, query, base, &pending, root);
    }
    numbers_free(&pending);
    return rc;
}
