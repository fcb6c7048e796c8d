#include "recovery/repair/repair.h"

#include "btree/cursor.h"
#include "catalog/history/commit.h"
#include "catalog/history/lifetime.h"
#include "catalog/history/pack.h"
#include "pager/base/assert.h"
#include "recovery/check/verify.h"
#include "recovery/store/access.h"
#include "recovery/store/compact.h"
#include "recovery/store/maintenance.h"

/* One step for the free list or the log, one for the counts, and one to spare. */
enum { MAX_STEPS = 3 };

/* Corrects the counts of entries in a leaf of a directory. Many states may share the leaf, so it is
 * changed for all of them at once, the way that a compaction moves it. */
static bool patch_counts(const void *context, const uint8_t *page, uint8_t *copy)
{
    const struct count_map *entries = context;
    bool patched = false;
    if (page_kind(page) != PAGE_NODE || !node_is_leaf(page) || node_tree(page) != TREE_DIRECTORY)
        return false;
    for (size_t i = 0; i < page_count(page); i++) {
        const struct cell cell = node_entry(page, i).cell;
        struct bucket_info info;
        if (!bucket_info_decode(cell, &info))
            continue;
        const uint64_t count = count_map_get(entries, ref_page(info.tree.root));
        if (count == info.tree.count || (count == 0 && !ref_is_null(info.tree.root)))
            continue;
        patched = true;
        if (copy)
            store64(copy + (cell.data - page) + REF_BYTES, count);
    }
    return patched;
}

static int count_commits(struct catalog *catalog, uint64_t *count)
{
    const struct row first = row_of(TABLE_COMMITS, 0);
    struct cursor cursor;
    int rc = cursor_open(&cursor, &catalog->pager->cache);
    if (rc == BOUGH_OK)
        rc = cursor_seek(&cursor, catalog->roots.history, row_key(&first), FORWARD, true);
    for (*count = 0; rc == BOUGH_OK && cursor.key[0] == TABLE_COMMITS; ++*count)
        rc = cursor_step(&cursor, FORWARD);
    cursor_close(&cursor);
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* Each commit first gets one hold too many, which is then released. So a commit that nothing needs
 * is dropped in the usual way, and only when all the counts are right. */
static int recount_holds(struct catalog *catalog, const struct corrections *corrections)
{
    int rc = BOUGH_OK;
    for (uint64_t id = 0; rc == BOUGH_OK && bitset_next(&corrections->commits, id + 1, &id);) {
        struct commit commit;
        rc = commit_load(catalog, id, &commit);
        if (rc == BOUGH_OK && commit.kind == COMMIT_PACKED)
            rc = pack_make_whole(catalog, &commit);
        commit.holds = count_map_get(&corrections->holds, id) + 1;
        if (rc == BOUGH_OK)
            rc = commit_save(catalog, &commit);
        if (rc == BOUGH_OK)
            rc = catalog_flush_if_needed(catalog);
    }
    for (uint64_t id = 0; rc == BOUGH_OK && bitset_next(&corrections->commits, id + 1, &id);)
        rc = commit_release(catalog, id);
    return rc;
}

/* Dropping a snapshot can drop only older ones with it, so in rising order each still exists when
 * it is reached. */
static int drop_snapshots(struct catalog *catalog, const struct bitset *snapshots)
{
    int rc = BOUGH_OK;
    for (uint64_t epoch = 0; rc == BOUGH_OK && bitset_next(snapshots, epoch + 1, &epoch);) {
        rc = snapshot_unname(catalog, epoch);
        if (rc == BOUGH_OK)
            rc = catalog_flush_if_needed(catalog);
    }
    return rc;
}

static int correct(struct catalog *catalog, const struct corrections *corrections,
                   struct freed *freed)
{
    struct editor *editor = catalog->editor;
    const struct page_patch patch = {patch_counts, &corrections->entries};
    uint64_t commits_before = 0;
    uint64_t commits_after = 0;
    catalog->roots = corrections->roots;
    int rc = count_commits(catalog, &commits_before);
    /* Leaked pages are retired and not freed at once, since a reader of an older checkpoint may
     * still use them. */
    for (struct extent run = {0}; rc == BOUGH_OK && bitset_next_extent(&corrections->leaked, &run);)
        rc = edit_retire_pages(&editor->edit, run, FIRST_EPOCH);
    if (rc == BOUGH_OK && corrections->miscounted)
        rc = compact_patch_pages(catalog, &patch);
    if (rc == BOUGH_OK)
        rc = drop_snapshots(catalog, &corrections->snapshots);
    if (rc == BOUGH_OK)
        rc = recount_holds(catalog, corrections);
    if (rc == BOUGH_OK)
        rc = pack_loose(catalog);
    if (rc == BOUGH_OK)
        rc = count_commits(catalog, &commits_after);
    *freed =
        (struct freed){corrections->leaked.count + editor->dropped, commits_before - commits_after};
    return rc;
}

static int recount(struct store *store, const struct corrections *corrections, struct freed *total)
{
    const struct checkpoint_plan plan = {TIER_RECLAIM, route_log_pages(&store->route), true};
    struct catalog catalog;
    struct freed freed;
    int rc = store_begin_edit(store, EDIT_WRITER, &catalog);
    if (rc)
        return rc;
    rc = correct(&catalog, corrections, &freed);
    if (rc == BOUGH_OK)
        rc = route_checkpoint(&store->route, &catalog, plan);
    if (rc == BOUGH_OK)
        *total = (struct freed){total->pages + freed.pages, total->commits + freed.commits};
    store_end_edit(store, &catalog);
    return rc;
}

/* The corrections apply to the checkpoint that was checked. If the log is ahead of it, this step
 * only makes a new checkpoint. */
static int take_step(struct store *store, const struct check *check, struct freed *freed)
{
    ASSERT(check->remedy > REMEDY_NONE && check->remedy < REMEDY_SALVAGE);
    if (check->remedy == REMEDY_RECOUNT && !store_is_ahead(store))
        return recount(store, &check->corrections, freed);
    const int rc = check->remedy == REMEDY_FREE_LIST
                       ? pager_rebuild_space(&store->pager, &check->claimed, &check->chain)
                       : BOUGH_OK;
    return rc ? rc : store_checkpoint(store, route_log_pages(&store->route), true);
}

/* The caller has the writer's turn. Only the first check reports to the callbacks. Later ones allow
 * less, and the last nothing, so that the loop ends. */
static int mend(struct store *store, const bough_check_options *callbacks, enum remedy allowed,
                struct freed *freed)
{
    for (unsigned step = 0;; step++) {
        struct check *check;
        int rc = verify_checkpoint(store, step == 0 ? callbacks : NULL, allowed, &check);
        const bool sound = rc == BOUGH_OK && check->remedy == REMEDY_NONE;
        if (rc == BOUGH_OK && !sound)
            rc = take_step(store, check, freed);
        check_close(check);
        if (rc || sound)
            return rc;
        allowed = step + 1 < MAX_STEPS ? REMEDY_RECOUNT : REMEDY_NONE;
    }
}

int repair_collect(struct store *store, const bough_check_options *callbacks, struct freed *freed)
{
    int rc = store_take_turn(store);
    if (rc)
        return rc;
    rc = mend(store, callbacks, REMEDY_RECOUNT, freed);
    if (rc == BOUGH_OK && freed->pages > 0)
        maintenance_after_checkpoint(store);
    store_give_turn(store);
    return rc;
}

int repair_store(struct store *store, bool shared)
{
    struct freed freed = {0};
    int rc = shared ? BOUGH_OK : lock_ownership(&store->pager.device, false);
    if (rc == BOUGH_OK)
        rc = store_take_turn(store);
    if (rc)
        return rc;
    rc = mend(store, NULL, REMEDY_FREE_LIST, &freed);
    store_give_turn(store);
    return rc ? rc : maintenance_before_close(store);
}
