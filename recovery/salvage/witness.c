#include "recovery/salvage/witness.h"

/* BOUGH_CORRUPT if it has the hole too, and BOUGH_NOT_FOUND if it no longer has the tree. */
static int question(struct wreck *wreck, const struct witness_query *query, struct ref directory,
                    struct ref *root)
{
    struct bucket_info record = {.tree = {.root = directory, .id = query->id}};
    struct cell cell;
    int rc = query->bucket
                 ? directory_get(&wreck->view, directory, name_slice(query->bucket), &record)
                 : BOUGH_OK;
    if (rc || record.tree.id != query->id || ref_is_null(record.tree.root))
        return rc ? rc : BOUGH_NOT_FOUND;
    rc = tree_get(&wreck->view, record.tree.root, query->key, &cell);
    if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
        return rc;
    *root = record.tree.root;
    return BOUGH_OK;
}

/* Adds those that have the hole too to `pending`. */
static int question_heirs(struct scene *scene, const struct witness_query *query, uint64_t base,
                          struct numbers *pending, struct ref *root)
{
    struct note_key key = note_of(NOTE_HEIR, base);
    int rc = BOUGH_OK;
    while (rc == BOUGH_OK && ref_is_null(*root)) {
        struct ref directory;
        rc = notes_step(&scene->notes, &key, FORWARD, &directory, sizeof directory);
        if (rc || key.first != base)
            return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
        rc = question(&scene->wreck, query, directory, root);
        if (rc == BOUGH_CORRUPT && key.second < HEIR_BRANCH)
            rc = numbers_add(pending, key.second);
        else if (rc == BOUGH_CORRUPT || rc == BOUGH_NOT_FOUND)
            rc = BOUGH_OK;
    }
    return rc;
}

int witness_find(struct scene *scene, const struct witness_query *query, struct ref *root)
{
    struct numbers pending = {.allocator = catalog_allocator(&scene->catalog)};
    *root = (struct ref){0};
    int rc = query->snapshot > 0 ? numbers_add(&pending, query->snapshot) : BOUGH_OK;
    while (rc == BOUGH_OK && pending.count > 0 && ref_is_null(*root)) {
        const uint64_t base = pending.items[0];
        numbers_remove_at(&pending, 0);
        rc = question_heirs(scene, query, base, &pending, root);
    }
    numbers_free(&pending);
    return rc;
}
