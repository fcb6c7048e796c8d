/* The calls on branches and tags. */
#include "catalog/history/branch.h"

#include "api/full.h"
#include "api/write.h"
#include "catalog/history/graph.h"
#include "recovery/store/options.h"

static const bough_slice NO_BUCKET;

/* Readies the catalog for a write, and checks the name. It copies that, since the caller's string
 * may lie in a page that is about to change. */
static int begin_with_name(bough_txn *txn, const char *text, struct name *name)
{
    int rc = text ? txn_write_catalog(txn) : missing_argument();
    if (rc == BOUGH_OK)
        rc = name_check(slice_of(text));
    if (rc == BOUGH_OK)
        name_set(name, slice_of(text));
    return rc;
}

int bough_branch_create(bough_txn *txn, const char *name, const char *rev)
{
    struct name copy;
    struct branch source;
    struct write write;
    int rc = begin_with_name(txn, name, &copy);
    if (rc == BOUGH_OK)
        rc = txn_resolve(txn, rev, &source);
    if (rc)
        return rc;
    const int64_t now = clock_now(&txn->catalog.pager->clock);
    const struct op op = {OP_BRANCH_CREATE,
                          name_slice(&copy),
                          name_slice(&source.name),
                          {source.head, (uint64_t)now}};
    rc = txn_begin_write(txn, NO_BUCKET, &op, &write);
    return rc ? rc
              : txn_end_write(txn, &write, TIER_GROW,
                              branch_create(&txn->catalog, op.first, &source, now));
}

int bough_tag_create(bough_txn *txn, const char *name, const char *rev)
{
    struct name copy;
    struct op op = {.kind = OP_TAG_CREATE};
    struct write write;
    int rc = begin_with_name(txn, name, &copy);
    if (rc == BOUGH_OK)
        rc = txn_resolve_commit(txn, rev, &op.numbers[0]);
    if (rc)
        return rc;
    op.first = name_slice(&copy);
    rc = txn_begin_write(txn, NO_BUCKET, &op, &write);
    return rc ? rc
              : txn_end_write(txn, &write, TIER_GROW,
                              tag_create(&txn->catalog, op.first, op.numbers[0]));
}

static int delete_name(bough_txn *txn, const char *name, enum op_kind kind)
{
    struct reclaim reclaim = {.kind = kind == OP_TAG_DELETE ? RECLAIM_DELETE_TAG
                                                            : RECLAIM_DELETE_BRANCH};
    struct write write;
    uint64_t pruned;
    int rc = begin_with_name(txn, name, &reclaim.name);
    if (rc == BOUGH_OK)
        rc = txn_begin_write(txn, NO_BUCKET, &(struct op){kind, .first = name_slice(&reclaim.name)},
                             &write);
    return rc ? rc : txn_end_write(txn, &write, TIER_RECLAIM, txn_reclaim(txn, &reclaim, &pruned));
}

int bough_branch_delete(bough_txn *txn, const char *name)
{
    return delete_name(txn, name, OP_BRANCH_DELETE);
}

int bough_tag_delete(bough_txn *txn, const char *name)
{
    return delete_name(txn, name, OP_TAG_DELETE);
}

static int end_unlogged(bough_txn *txn, enum reserve_tier tier, int rc)
{
    if (rc == BOUGH_OK)
        txn_note_write(txn, tier);
    return txn_outcome(txn, rc);
}

int bough_branch_rename(bough_txn *txn, const char *name, const char *new_name)
{
    struct name copies[2];
    int rc = begin_with_name(txn, name, &copies[0]);
    if (rc == BOUGH_OK)
        rc = begin_with_name(txn, new_name, &copies[1]);
    if (rc)
        return rc;
    return end_unlogged(
        txn, TIER_GROW,
        branch_rename(&txn->catalog, name_slice(&copies[0]), name_slice(&copies[1])));
}

int bough_branch_set_main(bough_txn *txn, const char *name)
{
    struct name copy;
    struct branch branch;
    int rc = begin_with_name(txn, name, &copy);
    if (rc == BOUGH_OK)
        rc = branch_load(&txn->catalog, name_slice(&copy), &branch);
    return rc ? rc : end_unlogged(txn, TIER_DELETE, branch_make_main(&txn->catalog, &branch));
}

static int prune(bough_txn *txn, struct reclaim *reclaim, uint64_t *pruned)
{
    reclaim->retention.now = clock_now(&txn->catalog.pager->clock);
    const int rc = reclaim_weigh_jumps(&txn->worktree, &reclaim->retention);
    return rc ? rc : txn_reclaim(txn, reclaim, pruned);
}

int bough_branch_configure(bough_txn *txn, const bough_branch_settings *settings)
{
    bough_branch_settings copy;
    uint64_t pruned;
    int rc = settings ? options_copy(&copy, sizeof copy, settings) : missing_argument();
    if (rc == BOUGH_OK)
        rc = options_check_flags(copy.flags, BOUGH_AUTO_COMMIT | BOUGH_MERGE_LINES);
    if (rc == BOUGH_OK)
        rc = txn_write_catalog(txn);
    if (rc)
        return rc;
    struct reclaim reclaim = {RECLAIM_CONFIGURE,
                              {.keep_commits = copy.keep_commits, .keep_time = copy.keep_time},
                              .flags = (copy.flags & BOUGH_AUTO_COMMIT ? BRANCH_AUTO_COMMIT : 0u) |
                                       (copy.flags & BOUGH_MERGE_LINES ? BRANCH_MERGE_LINES : 0u)};
    return end_unlogged(txn, TIER_RECLAIM, prune(txn, &reclaim, &pruned));
}

int bough_prune(bough_txn *txn, uint64_t keep_commits, uint64_t keep_time, uint64_t *pruned)
{
    uint64_t count = 0;
    int rc = txn_write_catalog(txn);
    if (rc)
        return rc;
    const uint64_t changes = txn->catalog.editor->changes;
    struct reclaim reclaim = {RECLAIM_PRUNE,
                              .retention = {.keep_commits = keep_commits, .keep_time = keep_time}};
    if (!retention_has_limits(reclaim.retention))
        reclaim.retention = retention_of(&txn->worktree.branch, 0);
    rc = prune(txn, &reclaim, &count);
    if (rc || txn->catalog.editor->changes != changes)
        rc = end_unlogged(txn, TIER_RECLAIM, rc);
    if (rc == BOUGH_OK && pruned)
        *pruned = count;
    return rc;
}

struct listing {
    struct ancestry merged;
    bough_branch_fn on_branch;
    bough_tag_fn on_tag;
    void *context;
};

static int list_branch(struct listing *listing, const struct branch *branch)
{
    struct catalog *catalog = listing->merged.catalog;
    const bough_branch_settings settings = {
        sizeof settings,
        (branch->settings.flags & BRANCH_AUTO_COMMIT ? BOUGH_AUTO_COMMIT : 0u) |
            (branch->settings.flags & BRANCH_MERGE_LINES ? BOUGH_MERGE_LINES : 0u),
        branch->settings.keep_commits, branch->settings.keep_time};
    bough_branch listed = {.name = branch->name.text,
                           .head = branch->head,
                           .origin = branch->origin,
                           .created = branch->created,
                           .settings = &settings};
    int rc = branch_is_main(catalog, branch, &listed.is_main);
    if (rc == BOUGH_OK)
        rc = branch_has_changes(catalog, branch, &listed.uncommitted);
    if (rc == BOUGH_OK)
        rc = ancestry_has(&listing->merged, branch->head, &listed.merged);
    return rc ? rc : listing->on_branch(listing->context, &listed);
}

static int list_name(void *context, const struct name *name, const struct branch *branch,
                     uint64_t tagged)
{
    struct listing *listing = context;
    if (branch)
        return listing->on_branch ? list_branch(listing, branch) : BOUGH_OK;
    return listing->on_tag ? listing->on_tag(listing->context, name->text, tagged) : BOUGH_OK;
}

static int list(bough_txn *txn, struct listing listing)
{
    int rc = listing.on_branch || listing.on_tag ? txn_read_catalog(txn) : missing_argument();
    if (rc)
        return rc;
    ancestry_init(&listing.merged, &txn->catalog);
    txn_enter_callbacks(txn);
    rc = ancestry_add(&listing.merged, txn->worktree.branch.head);
    if (rc == BOUGH_OK)
        rc = names_visit(&txn->catalog, list_name, &listing);
    ancestry_free(&listing.merged);
    return txn_leave_callbacks(txn, rc);
}

int bough_branch_list(bough_txn *txn, bough_branch_fn callback, void *context)
{
    return list(txn, (struct listing){.on_branch = callback, .context = context});
}

int bough_tag_list(bough_txn *txn, bough_tag_fn callback, void *context)
{
    return list(txn, (struct listing){.on_tag = callback, .context = context});
}
