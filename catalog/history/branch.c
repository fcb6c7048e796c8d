#include "catalog/history/branch.h"

#include "catalog/history/changes.h"
#include "catalog/history/lifetime.h"
#include "catalog/history/pack.h"
#include "catalog/history/retention.h"
#include "catalog/history/snapshot.h"
#include "catalog/history/uid.h"
#include "pager/base/error.h"
#include "pager/seed.h"

int stamp_draw(struct worktree *worktree, struct stamp *stamp)
{
    struct catalog *catalog = worktree->catalog;
    struct commit parent = {0};
    stamp->clock = clock_now(&catalog->pager->clock);
    stamp->seeded = catalog->pager->seed != 0;
    if (stamp->seeded)
        return BOUGH_OK;
    int rc =
        worktree->branch.head > 0 ? commit_load(catalog, worktree->branch.head, &parent) : BOUGH_OK;
    if (rc == BOUGH_OK)
        rc = uid_draw(catalog, stamp->clock, parent.uid, stamp->uid);
    return rc ? rc : commit_make_uid_unique(catalog, stamp->uid);
}

/* Two images may be built with one seed and one time, and later meet through a bundle. So the uid
 * follows from all that the commit is, and never continues a series. The data counts through the
 * checksum of its directory, which only a flush gives it. */
static int derive_uid(struct worktree *worktree, bough_slice message, struct commit *commit)
{
    struct catalog *catalog = worktree->catalog;
    int rc = catalog_flush(catalog);
    uint64_t seed = seed_mix_ref(catalog->pager->seed, worktree->branch.directory);
    seed = seed_mix(seed_mix(seed, (uint64_t)commit->clock), catalog->roots.last_commit);
    seed = seed_mix_bytes(seed, message.data, message.size);
    for (size_t i = 0; i < commit->parent_count && rc == BOUGH_OK; i++) {
        struct commit parent = {0};
        rc = commit_load(catalog, commit->parents[i], &parent);
        seed = seed_mix_bytes(seed, parent.uid, sizeof parent.uid);
    }
    if (rc == BOUGH_OK)
        rc = seed_draw(seed, &catalog->pager->clock, commit->uid, sizeof commit->uid);
    return rc ? rc : commit_make_uid_unique(catalog, commit->uid);
}

/* The new head is held already. */
static int move_head(struct worktree *worktree, uint64_t head)
{
    const uint64_t old_head = worktree->branch.head;
    worktree->branch.head = head;
    worktree->unsaved = true;
    const int rc = worktree_store(worktree);
    return rc ? rc : commit_release(worktree->catalog, old_head);
}

int branch_commit(struct worktree *worktree, const struct commit_request *request)
{
    const struct branch *branch = &worktree->branch;
    struct commit commit = {.clock = request->stamp.clock, .holds = 1, .owner = branch->id};
    memcpy(commit.uid, request->stamp.uid, sizeof commit.uid);
    if (branch->head > 0)
        commit.parents[commit.parent_count++] = branch->head;
    if (request->merged > 0)
        commit.parents[commit.parent_count++] = request->merged;
    const bool grew = branch->head > 0 && !request->swapped;
    int rc = request->stamp.seeded ? derive_uid(worktree, request->message, &commit) : BOUGH_OK;
    if (rc == BOUGH_OK)
        rc = rules_commit_time(worktree->catalog, request->rules, branch, commit.clock,
                               &commit.time);
    if (rc == BOUGH_OK)
        rc = commit_add(worktree, &commit, request->message, grew);
    if (rc == BOUGH_OK)
        rc = pack_follow(worktree->catalog, &commit);
    if (rc == BOUGH_OK)
        rc = move_head(worktree, commit.id);
    if (rc == BOUGH_OK)
        rc = pack_follow_merge(worktree->catalog, &commit);
    if (rc == BOUGH_OK)
        rc = retention_follow_commit(worktree, request->rules);
    return rc ? rc : catalog_flush_if_needed(worktree->catalog);
}

int branch_has_changes(struct catalog *catalog, const struct branch *branch, bool *has_changes)
{
    struct revision committed;
    const int rc = revision_of_commit(catalog, branch->head, &committed);
    return rc ? rc
              : revisions_differ(catalog, committed, revision_of_directory(branch->directory),
                                 has_changes);
}

int branch_check_committed(struct catalog *catalog, const struct branch *branch)
{
    bool has_changes;
    const int rc = branch_has_changes(catalog, branch, &has_changes);
    if (rc == BOUGH_OK && has_changes)
        return error_set(BOUGH_UNCOMMITTED, "branch %s has uncommitted changes",
                         error_quote(name_slice(&branch->name)).text);
    return rc;
}

/* The snapshot that holds a revision as it is. Uncommitted work gets an unnamed one. */
static int freeze(struct catalog *catalog, const struct branch *source, uint64_t *epoch)
{
    if (source->id == 0)
        return commit_snapshot(catalog, source->head, epoch);
    *epoch = source->base;
    struct snapshot base;
    int rc = snapshot_load(catalog, source->base, &base);
    if (rc || ref_equal(base.directory, source->directory))
        return rc;
    struct worktree opened = {.branch = *source};
    struct worktree *worktree = catalog_worktree(catalog, source->id);
    if (!worktree) {
        worktree = &opened;
        worktree_open(worktree, catalog);
    }
    rc = snapshot_take(worktree, 0);
    *epoch = worktree->branch.base;
    if (worktree == &opened)
        worktree_close(worktree);
    return rc;
}

/* Two branches of one id would count as one heir of a snapshot. */
static int check_next_id(struct catalog *catalog)
{
    struct branch holder;
    const int rc = branch_load_by_id(catalog, catalog->roots.last_branch + 1, &holder);
    if (rc == BOUGH_OK)
        return catalog_damaged("the next branch id is in use");
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

int branch_create(struct catalog *catalog, bough_slice name, const struct branch *source,
                  int64_t created)
{
    uint64_t epoch = 0;
    int rc = name_check_new(catalog, name);
    if (rc == BOUGH_OK)
        rc = check_next_id(catalog);
    if (rc == BOUGH_OK)
        rc = commit_hold(catalog, source->head);
    if (rc == BOUGH_OK)
        rc = freeze(catalog, source, &epoch);
    if (rc)
        return rc;
    struct worktree worktree = {.branch = {.id = ++catalog->roots.last_branch,
                                           .head = source->head,
                                           .origin = source->head,
                                           .created = created}};
    name_set(&worktree.branch.name, name);
    worktree_open(&worktree, catalog);
    rc = branch_add(catalog, &worktree.branch);
    if (rc == BOUGH_OK)
        rc = snapshot_check_out(&worktree, epoch);
    worktree_close(&worktree);
    return rc ? rc : catalog_flush_if_needed(catalog);
}

int branch_check_deletable(struct catalog *catalog, const struct branch *branch)
{
    bool is_main;
    const int rc = branch_is_main(catalog, branch, &is_main);
    if (rc || (!is_main && !catalog_worktree(catalog, branch->id)))
        return rc;
    return error_set(BOUGH_INVALID, "cannot delete %s: it is the %s",
                     error_quote(name_slice(&branch->name)).text,
                     is_main ? "main branch" : "transaction's own branch");
}

int branch_delete(struct catalog *catalog, bough_slice name)
{
    struct worktree worktree;
    int rc = branch_load(catalog, name, &worktree.branch);
    if (rc == BOUGH_OK)
        rc = branch_check_deletable(catalog, &worktree.branch);
    if (rc)
        return rc;
    worktree_open(&worktree, catalog);
    rc = branch_reset(&worktree, 0);
    worktree_close(&worktree);
    if (rc == BOUGH_OK)
        rc = branch_remove(catalog, &worktree.branch);
    return rc ? rc : catalog_flush_if_needed(catalog);
}

int branch_rename(struct catalog *catalog, bough_slice name, bough_slice new_name)
{
    struct branch branch;
    bool is_main;
    int rc = branch_load(catalog, name, &branch);
    if (rc == BOUGH_OK)
        rc = name_check_new(catalog, new_name);
    if (rc == BOUGH_OK)
        rc = branch_is_main(catalog, &branch, &is_main);
    if (rc == BOUGH_OK)
        rc = branch_remove(catalog, &branch);
    if (rc)
        return rc;
    name_set(&branch.name, new_name);
    struct worktree *open = catalog_worktree(catalog, branch.id);
    if (open)
        open->branch.name = branch.name;
    rc = branch_add(catalog, &branch);
    if (rc == BOUGH_OK && is_main)
        rc = branch_make_main(catalog, &branch);
    return rc ? rc : catalog_flush_if_needed(catalog);
}

int branch_reset(struct worktree *worktree, uint64_t commit)
{
    struct catalog *catalog = worktree->catalog;
    const bool moves = commit != worktree->branch.head;
    uint64_t epoch;
    int rc = commit_check_kept(catalog, commit);
    if (rc == BOUGH_OK && moves)
        rc = commit_hold(catalog, commit);
    if (rc == BOUGH_OK)
        rc = commit_snapshot(catalog, commit, &epoch);
    if (rc == BOUGH_OK)
        rc = snapshot_check_out(worktree, epoch);
    if (rc == BOUGH_OK && moves)
        rc = move_head(worktree, commit);
    return rc ? rc : pack_loose(catalog);
}

int tag_create(struct catalog *catalog, bough_slice name, uint64_t commit)
{
    int rc = name_check_new(catalog, name);
    if (rc == BOUGH_OK && commit == 0)
        rc = error_static(BOUGH_NOT_FOUND, "there is no commit to tag");
    if (rc == BOUGH_OK)
        rc = commit_hold(catalog, commit);
    if (rc == BOUGH_OK)
        rc = tag_save(catalog, name, commit);
    return rc ? rc : catalog_flush_if_needed(catalog);
}

int tag_delete(struct catalog *catalog, bough_slice name)
{
    struct branch branch;
    uint64_t commit;
    int rc = name_look_up(catalog, name, &branch, &commit);
    if (rc == BOUGH_NOT_FOUND || (rc == BOUGH_OK && commit == 0))
        return error_set(BOUGH_NOT_FOUND, "there is no tag named %s", error_quote(name).text);
    if (rc == BOUGH_OK)
        rc = names_delete(catalog, name);
    if (rc == BOUGH_OK)
        rc = commit_release(catalog, commit);
    return rc ? rc : catalog_flush_if_needed(catalog);
}
