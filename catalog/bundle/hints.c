#include "catalog/bundle/hints.h"

#include "catalog/history/commit_index.h"
#include "catalog/names.h"

struct side_search {
    uint64_t head;
    struct bitset visited;
    struct bitset merged; /* each as its distance below the head, so that the newest comes first */
};

/* Follows first parents. Where it meets those of an earlier walk, it has found a side commit. */
static int walk_first_parents(struct hints *hints, struct side_search *search, uint64_t id)
{
    struct commit commit = {0};
    int rc = BOUGH_OK;
    while (rc == BOUGH_OK && id > 0) {
        if (bitset_has(&search->visited, id))
            return commit.id > 0 ? bitset_add(&hints->sides, commit.id) : BOUGH_OK;
        rc = bitset_add(&search->visited, id);
        if (rc || !bitset_has(hints->sent, id))
            return rc;
        rc = commit_load(hints->catalog, id, &commit);
        for (size_t i = 1; rc == BOUGH_OK && i < commit.parent_count; i++)
            if (bitset_has(hints->sent, commit.parents[i]))
                rc = bitset_add(&search->merged, search->head - commit.parents[i]);
        id = rc == BOUGH_OK && commit.parent_count > 0 ? commit.parents[0] : 0;
    }
    return rc;
}

/* The first parents of the head go on with their chain, and then those of each merged commit,
 * newest first. */
static int find_sides(struct hints *hints, uint64_t head)
{
    const struct bitset empty = {.allocator = catalog_allocator(hints->catalog)};
    struct side_search search = {head, empty, empty};
    int rc = walk_first_parents(hints, &search, head);
    for (uint64_t below = 0; rc == BOUGH_OK && bitset_next(&search.merged, below + 1, &below);)
        rc = walk_first_parents(hints, &search, head - below);
    bitset_free(&search.visited);
    bitset_free(&search.merged);
    return rc;
}

static int note_tag(void *context, const struct name *name, const struct branch *branch,
                    uint64_t tagged)
{
    struct hints *hints = context;
    (void)name;
    return branch ? BOUGH_OK : bitset_add(&hints->tagged, tagged);
}

int hints_open(struct hints *hints, struct catalog *catalog, const struct bitset *sent,
               uint64_t head)
{
    const struct bitset empty = {.allocator = catalog_allocator(catalog)};
    *hints = (struct hints){catalog, sent, empty, empty};
    const int rc = find_sides(hints, head);
    return rc ? rc : names_visit(catalog, note_tag, hints);
}

void hints_close(struct hints *hints)
{
    bitset_free(&hints->sides);
    bitset_free(&hints->tagged);
}

int hints_add_later_children(struct catalog *catalog, const struct bitset *set,
                             const struct commit *commit, uint8_t *bits)
{
    for (size_t i = 0; i < commit->parent_count; i++) {
        uint64_t child = commit->id;
        int rc;
        do
            rc = commit_next_child(catalog, commit->parents[i], &child);
        while (rc == BOUGH_OK && !bitset_has(set, child));
        if (rc == BOUGH_OK)
            *bits |= hint_later_child(i);
        else if (rc != BOUGH_NOT_FOUND)
            return rc;
    }
    return BOUGH_OK;
}

int hints_of(const struct hints *hints, const struct commit *commit, uint8_t *bits)
{
    *bits = bitset_has(&hints->sides, commit->id) ? HINT_SIDE : 0;
    if (bitset_has(&hints->tagged, commit->id))
        *bits |= HINT_TAGGED;
    return hints_add_later_children(hints->catalog, hints->sent, commit, bits);
}
