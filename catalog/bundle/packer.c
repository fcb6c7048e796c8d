#include "catalog/bundle/packer.h"

#include "catalog/history/lifetime.h"
#include "catalog/history/pack.h"

/* A commit that waits keeps its pages, which should stay in the cache so as never to be written. */
enum { FRAMES_PER_WAITING_COMMIT = 16, MIN_WAITING_COMMITS = 4 };

void packer_open(struct packer *packer, struct catalog *catalog, const struct bitset *added)
{
    const struct bitset empty = {.allocator = catalog_allocator(catalog)};
    *packer = (struct packer){catalog, added, .forks = empty, .tagged = empty};
}

void packer_close(struct packer *packer)
{
    bitset_free(&packer->forks);
    bitset_free(&packer->tagged);
}

static int hold(struct packer *packer, struct bitset *held, uint64_t id)
{
    const int rc = bitset_add(held, id);
    return rc ? rc : commit_hold(packer->catalog, id);
}

static int update_parent(struct packer *packer, uint64_t id, bool has_later_child)
{
    struct commit parent;
    if (bitset_has(&packer->forks, id)) {
        if (has_later_child)
            return BOUGH_OK;
        bitset_remove(&packer->forks, id);
        return commit_release(packer->catalog, id);
    }
    if (!has_later_child)
        return pack_consider(packer->catalog, id);
    const int rc = commit_load(packer->catalog, id, &parent);
    return rc || parent.kind != COMMIT_WHOLE ? rc : hold(packer, &packer->forks, id);
}

int packer_add(struct packer *packer, struct commit *commit, uint8_t hints)
{
    if (!catalog_packs(packer->catalog))
        return BOUGH_OK;
    int rc = hints & HINT_SIDE ? BOUGH_OK : pack_follow(packer->catalog, commit);
    if (rc == BOUGH_OK && hints & HINT_TAGGED)
        rc = hold(packer, &packer->tagged, commit->id);
    for (size_t i = 0; i < commit->parent_count && rc == BOUGH_OK; i++)
        rc = update_parent(packer, commit->parents[i], hints & hint_later_child(i));
    return rc ? rc : pack_loose(packer->catalog);
}

/* Of the waiting commits that descend from the oldest one's first parent, takes the newest. The
 * oldest is a side commit unless the first parents of that one lead through it. */
static bool oldest_is_side(const struct packer *packer)
{
    const struct waiting_commit *waiting = packer->waiting;
    enum { UNRELATED, THROUGH_OLDEST, THROUGH_SIBLING } paths[MAX_WAITING_COMMITS];
    bool is_side = false;
    paths[0] = THROUGH_OLDEST;
    for (size_t i = 1; i < packer->waiting_count; i++) {
        paths[i] = waiting[i].first_parent == waiting[0].first_parent ? THROUGH_SIBLING : UNRELATED;
        for (size_t earlier = 0; earlier < i; earlier++)
            if (waiting[earlier].id == waiting[i].first_parent)
                paths[i] = paths[earlier];
        if (paths[i] != UNRELATED)
            is_side = paths[i] == THROUGH_SIBLING;
    }
    return is_side;
}

static int add_oldest(struct packer *packer)
{
    struct commit commit;
    uint8_t hints = oldest_is_side(packer) ? HINT_SIDE : 0;
    int rc = commit_load(packer->catalog, packer->waiting[0].id, &commit);
    memmove(packer->waiting, packer->waiting + 1,
            --packer->waiting_count * sizeof *packer->waiting);
    if (rc == BOUGH_OK)
        rc = hints_add_later_children(packer->catalog, packer->added, &commit, &hints);
    return rc ? rc : packer_add(packer, &commit, hints);
}

int packer_add_without_hints(struct packer *packer, const struct commit *commit)
{
    if (!catalog_packs(packer->catalog) || commit->parent_count == 0)
        return BOUGH_OK;
    const uint64_t affordable =
        packer->catalog->pager->cache.budget_frames / FRAMES_PER_WAITING_COMMIT;
    packer->waiting[packer->waiting_count++] =
        (struct waiting_commit){commit->id, commit->parents[0]};
    return packer->waiting_count <
                   min64(max64(affordable, MIN_WAITING_COMMITS), MAX_WAITING_COMMITS)
               ? BOUGH_OK
               : add_oldest(packer);
}

int packer_catch_up(struct packer *packer)
{
    int rc = BOUGH_OK;
    while (rc == BOUGH_OK && packer->waiting_count > 0)
        rc = add_oldest(packer);
    return rc;
}

static int release_all(struct catalog *catalog, const struct bitset *held)
{
    int rc = BOUGH_OK;
    for (uint64_t id = 0; rc == BOUGH_OK && bitset_next(held, id + 1, &id);)
        rc = commit_release(catalog, id);
    return rc;
}

int packer_finish(struct packer *packer)
{
    int rc = release_all(packer->catalog, &packer->forks);
    if (rc == BOUGH_OK)
        rc = release_all(packer->catalog, &packer->tagged);
    return rc ? rc : pack_loose(packer->catalog);
}
