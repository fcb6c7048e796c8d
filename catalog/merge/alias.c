#include "catalog/merge/alias.h"

#include "catalog/history/graph.h"

int next_id_change(struct changes *changes)
{
    int rc;
    while ((rc = changes_next(changes)) == BOUGH_OK) {
        changes_skip_bucket(changes);
        if (changes->old_bucket.tree.id != changes->new_bucket.tree.id)
            break;
    }
    return rc;
}

static int add_id(struct bitset *set, uint32_t id)
{
    return id > 0 ? bitset_add(set, id) : BOUGH_OK;
}

int id_changes_find(struct id_changes *ids, struct changes *changes, struct revision before,
                    struct revision after)
{
    ids->left = ids->arrived = (struct bitset){.allocator = catalog_allocator(changes->catalog)};
    int rc = changes_start(changes, before, after);
    while (rc == BOUGH_OK && (rc = next_id_change(changes)) == BOUGH_OK) {
        rc = add_id(&ids->left, changes->old_bucket.tree.id);
        if (rc == BOUGH_OK)
            rc = add_id(&ids->arrived, changes->new_bucket.tree.id);
    }
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

void id_changes_free(struct id_changes *ids)
{
    bitset_free(&ids->left);
    bitset_free(&ids->arrived);
}

struct search {
    struct changes *changes;
    alias_fn callback;
    void *context;
    bool wanted; /* the callback asks for more */
};

/* If either id stands under another name on the other side, they are two buckets, of which one was
 * renamed. */
static bool is_alias(const struct id_changes *ids, uint32_t old_id, uint32_t new_id)
{
    return old_id > 0 && new_id > 0 && !bitset_has(&ids->arrived, old_id) &&
           !bitset_has(&ids->left, new_id);
}

static int search_merge(struct search *search, uint64_t parent, uint64_t merge)
{
    struct changes *changes = search->changes;
    struct revision before;
    struct revision after;
    struct id_changes ids;
    int rc = revision_of_commit(changes->catalog, parent, &before);
    if (rc == BOUGH_OK)
        rc = revision_of_commit(changes->catalog, merge, &after);
    if (rc)
        return rc == BOUGH_PRUNED ? BOUGH_OK : rc;
    rc = id_changes_find(&ids, changes, before, after);
    if (rc == BOUGH_OK)
        rc = ids.left.count > 0 ? changes_start(changes, before, after) : BOUGH_NOT_FOUND;
    while (rc == BOUGH_OK && search->wanted && (rc = next_id_change(changes)) == BOUGH_OK) {
        const uint32_t old_id = changes->old_bucket.tree.id;
        const uint32_t new_id = changes->new_bucket.tree.id;
        if (is_alias(&ids, old_id, new_id))
            search->wanted = search->callback(search->context, old_id, new_id);
    }
    id_changes_free(&ids);
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

int aliases_visit(struct changes *changes, uint64_t commit, uint64_t other_commit,
                  alias_fn callback, void *context)
{
    struct search search = {changes, callback, context, true};
    struct ancestry ancestry;
    ancestry_init(&ancestry, changes->catalog);
    int rc = ancestry_add(&ancestry, commit);
    if (rc == BOUGH_OK)
        rc = ancestry_add(&ancestry, other_commit);
    for (unsigned commits = 0, merges = 0; rc == BOUGH_OK && search.wanted &&
                                           commits < MAX_ALIAS_COMMITS && merges < MAX_ALIAS_MERGES;
         commits++) {
        struct commit merge;
        rc = ancestry_next(&ancestry, &merge);
        if (rc || merge.kind == COMMIT_STUB || merge.parent_count < 2)
            continue;
        merges++;
        for (size_t i = 0; i < merge.parent_count && rc == BOUGH_OK && search.wanted; i++)
            rc = search_merge(&search, merge.parents[i], merge.id);
    }
    ancestry_free(&ancestry);
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}
