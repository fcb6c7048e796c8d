#include "catalog/history/pack.h"

#include "catalog/history/checkout.h"
#include "catalog/history/commit_index.h"
#include "catalog/history/commit_undo.h"
#include "catalog/history/graph.h"
#include "catalog/history/snapshot.h"
#include "catalog/packed/chain.h"
#include "catalog/packed/undo.h"
#include "pager/base/assert.h"

/* ---- Chains ---------------------------------------------------------------------------------- */

/* The commit's chain, or the one that it would begin. */
static int chain_of(struct catalog *catalog, const struct commit *commit, struct chain_info *chain)
{
    *chain = (struct chain_info){.id = commit->id, .last = commit->id};
    return commit->chain > 0 ? chain_load(catalog, commit->chain, chain) : BOUGH_OK;
}

static int join_chain(struct catalog *catalog, struct commit *commit,
                      const struct chain_info *chain)
{
    if (commit->chain == chain->id)
        return BOUGH_OK;
    commit->chain = chain->id;
    return commit_save(catalog, commit);
}

/* A chain of this height is to lead into a carrier's, and so into all that that one leads into.
 * BOUGH_TOO_BIG, undescribed, if a read would then pass too many. */
static int raise_heights(struct catalog *catalog, uint64_t carrier, uint64_t height, bool save)
{
    while (carrier > 0) {
        struct commit commit;
        struct chain_info chain;
        if (++height > MAX_CHAIN_HEIGHT)
            return BOUGH_TOO_BIG;
        int rc = commit_load(catalog, carrier, &commit);
        if (rc == BOUGH_OK)
            rc = chain_of(catalog, &commit, &chain);
        if (rc || chain.height >= height)
            return rc;
        chain.height = height;
        rc = save ? chain_save(catalog, &chain) : BOUGH_OK;
        if (rc == BOUGH_OK && save)
            rc = join_chain(catalog, &commit, &chain);
        if (rc)
            return rc;
        carrier = chain.carrier;
    }
    return BOUGH_OK;
}

static bool can_extend(const struct commit *parent, const struct commit *child)
{
    return child->chain == 0 && child->parents[0] == parent->id;
}

/* Writes the undo from a child to the last commit of a chain. The child joins the chain if it can,
 * and else becomes its carrier, after which the parent must be packed. */
static int link_child(struct catalog *catalog, struct commit *parent, struct commit *child,
                      struct chain_info *chain, bool *linked)
{
    ASSERT(chain->last == parent->id && parent->kind != COMMIT_PACKED &&
           child->kind != COMMIT_STUB);
    const bool extends = can_extend(parent, child);
    int rc = extends ? BOUGH_OK : raise_heights(catalog, child->id, chain->height, false);
    if (rc == BOUGH_OK)
        rc = commit_write_undo(catalog, parent, child, extends, chain);
    *linked = rc == BOUGH_OK;
    if (rc == BOUGH_TOO_BIG) {
        parent->too_different = true;
        return commit_save(catalog, parent);
    }
    *(extends ? &chain->last : &chain->carrier) = child->id;
    if (rc == BOUGH_OK)
        rc = chain_save(catalog, chain);
    if (rc == BOUGH_OK)
        rc = join_chain(catalog, parent, chain);
    if (rc || !extends)
        return rc ? rc : raise_heights(catalog, child->id, chain->height, true);
    rc = chain_put_mark(catalog, chain->id, (struct chain_mark){parent->id, true});
    return rc ? rc : join_chain(catalog, child, chain);
}

static bool is_whole_and_compact(const struct commit *commit)
{
    return commit->compact && commit->kind == COMMIT_WHOLE;
}

int pack_follow(struct catalog *catalog, struct commit *commit)
{
    struct commit parent;
    struct chain_info chain;
    bool linked;
    if (!commit->compact || commit->parent_count == 0 || commit->chain > 0)
        return BOUGH_OK;
    int rc = commit_load(catalog, commit->parents[0], &parent);
    if (rc || !is_whole_and_compact(&parent) || parent.owner != commit->owner)
        return rc;
    rc = chain_of(catalog, &parent, &chain);
    return rc || chain.last != parent.id ? rc
                                         : link_child(catalog, &parent, commit, &chain, &linked);
}

/* ---- Packing --------------------------------------------------------------------------------- */

int pack_consider(struct catalog *catalog, uint64_t id)
{
    return catalog_packs(catalog) ? numbers_add(&catalog->loose, id) : BOUGH_OK;
}

/* Whether it is a merge base of a branch and of `*first`, the head of an earlier one. If there was
 * none, this branch's head takes that place. The branch may be gone. */
static int is_base_with(struct catalog *catalog, uint64_t id, uint64_t branch_id, uint64_t *first,
                        bool *is_base)
{
    struct numbers bases = {.allocator = catalog_allocator(catalog)};
    struct branch branch;
    int rc = branch_load_by_id(catalog, branch_id, &branch);
    if (rc == BOUGH_OK && *first == 0)
        *first = branch.head;
    else if (rc == BOUGH_OK)
        rc = graph_merge_bases(catalog, first, 1, branch.head, &bases);
    *is_base = numbers_has(&bases, id);
    numbers_free(&bases);
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* Whether it is a merge base of two branches that made or merged it. Such a commit outlasts its
 * carrier, and a full store might have no room to make it whole by then. */
static int is_live_base(struct catalog *catalog, const struct commit *commit, bool *is_base)
{
    uint64_t first = 0;
    int rc = BOUGH_OK;
    *is_base = false;
    for (uint64_t id = 0; rc == BOUGH_OK && !*is_base &&
                          (rc = commit_next_child(catalog, commit->id, &id)) == BOUGH_OK;) {
        struct commit child;
        rc = commit_load(catalog, id, &child);
        if (rc || child.parent_count < 2 || child.owner == commit->owner)
            continue;
        if (first == 0)
            rc = is_base_with(catalog, commit->id, commit->owner, &first, is_base);
        if (rc == BOUGH_OK)
            rc = is_base_with(catalog, commit->id, child.owner, &first, is_base);
    }
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

int pack_follow_merge(struct catalog *catalog, const struct commit *merge)
{
    if (!catalog_packs(catalog) || merge->parent_count < 2)
        return BOUGH_OK;
    struct numbers bases = {.allocator = catalog_allocator(catalog)};
    struct commit source;
    bool is_base = false;
    int rc = commit_load(catalog, merge->parents[1], &source);
    if (rc == BOUGH_OK && source.kind == COMMIT_PACKED)
        rc = is_live_base(catalog, &source, &is_base);
    if (rc == BOUGH_OK && is_base)
        rc = pack_make_whole(catalog, &source);
    if (rc == BOUGH_OK)
        rc = graph_merge_bases(catalog, &merge->parents[0], 1, merge->parents[1], &bases);
    for (size_t i = 0; i < bases.count && rc == BOUGH_OK; i++)
        rc = pack_consider(catalog, bases.items[i]);
    numbers_free(&bases);
    return rc ? rc : pack_loose(catalog);
}

/* The oldest child that has data. BOUGH_NOT_FOUND, undescribed. */
static int choose_carrier(struct catalog *catalog, uint64_t parent, struct commit *child)
{
    for (uint64_t id = 0;;) {
        int rc = commit_next_child(catalog, parent, &id);
        if (rc == BOUGH_OK)
            rc = commit_load(catalog, id, child);
        if (rc == BOUGH_OK && (id <= parent || child->parent_count == 0))
            return catalog_damaged("a child of commit %" PRIu64 " makes no sense", parent);
        if (rc || (child->compact && child->kind != COMMIT_STUB))
            return rc;
    }
}

static int provide_undo(struct catalog *catalog, struct commit *commit, bool *linked)
{
    struct chain_info chain;
    struct chain_mark mark;
    struct commit child;
    *linked = false;
    int rc = chain_of(catalog, commit, &chain);
    if (rc == BOUGH_OK && chain.last != commit->id) {
        rc = chain_find_mark(catalog, chain.id, commit->id, FORWARD, &mark);
        *linked = mark.commit == commit->id && mark.linked;
        return rc;
    }
    if (rc || commit->too_different)
        return rc;
    rc = choose_carrier(catalog, commit->id, &child);
    if (rc)
        return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
    return link_child(catalog, commit, &child, &chain, linked);
}

static int pack_if_loose(struct catalog *catalog, uint64_t id)
{
    struct commit commit;
    unsigned heirs;
    uint64_t heir;
    bool is_base;
    bool linked;
    int rc = commit_get(catalog, id, &commit);
    if (rc || !is_whole_and_compact(&commit) || commit.holds > 0)
        return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
    rc = history_count_pairs(catalog, TABLE_HEIRS, commit.snapshot, &heirs, &heir);
    if (rc || heirs > 1)
        return rc;
    rc = is_live_base(catalog, &commit, &is_base);
    if (rc || is_base)
        return rc;
    rc = provide_undo(catalog, &commit, &linked);
    if (rc || !linked)
        return rc;
    commit.kind = COMMIT_PACKED;
    commit.too_different = false;
    rc = commit_save(catalog, &commit);
    if (rc == BOUGH_OK)
        rc = chain_delete_mark(catalog, commit.chain, id);
    if (rc == BOUGH_OK)
        rc = snapshot_unname(catalog, commit.snapshot);
    return rc ? rc : catalog_flush_if_needed(catalog);
}

/* Oldest first, so that a child can still join its parent's chain. */
int pack_loose(struct catalog *catalog)
{
    int rc = BOUGH_OK;
    while (rc == BOUGH_OK && catalog->loose.count > 0) {
        const uint64_t id = catalog->loose.items[0];
        numbers_remove_at(&catalog->loose, 0);
        rc = pack_if_loose(catalog, id);
    }
    return rc;
}

/* ---- Unpacking ------------------------------------------------------------------------------- */

int pack_make_whole(struct catalog *catalog, struct commit *commit)
{
    enum { MAX_PAGES_TO_REPLAY = 16 };
    struct edit *edit = &catalog->editor->edit;
    const uint64_t unwritten = edit_unwritten(edit);
    struct worktree scratch = {.branch = {0}};
    struct chain_info chain;
    ASSERT(commit->kind == COMMIT_PACKED);
    worktree_open(&scratch, catalog);
    int rc = revision_check_out(&scratch, commit->id);
    if (rc == BOUGH_OK)
        rc = snapshot_take(&scratch, commit->id);
    worktree_close(&scratch);
    /* One short record could otherwise cost a replay as much time and memory as all the data. */
    edit->needs_checkpoint |= edit_unwritten(edit) > unwritten + MAX_PAGES_TO_REPLAY;
    commit->kind = COMMIT_WHOLE;
    commit->snapshot = scratch.branch.base;
    if (rc == BOUGH_OK)
        rc = commit_save(catalog, commit);
    if (rc == BOUGH_OK)
        rc = chain_load(catalog, commit->chain, &chain);
    if (rc)
        return rc;
    if (chain.last == commit->id)
        return chain_truncate(catalog, &chain, commit->id);
    return chain_put_mark(catalog, chain.id, (struct chain_mark){commit->id, true});
}

static int carrier_of(struct catalog *catalog, const struct commit *commit, uint64_t *carrier)
{
    struct undo_id undo = {commit->chain, commit->id};
    const int rc = commit->kind == COMMIT_PACKED ? undo_next(catalog, &undo) : BOUGH_OK;
    *carrier = commit->kind == COMMIT_PACKED ? undo.commit : 0;
    return rc == BOUGH_NOT_FOUND ? catalog_damaged("no undo leads to commit %" PRIu64, commit->id)
                                 : rc;
}

int pack_find_carrier(struct catalog *catalog, uint64_t id, uint64_t *carrier)
{
    struct commit commit;
    const int rc = commit_load(catalog, id, &commit);
    return rc ? rc : carrier_of(catalog, &commit, carrier);
}

int pack_lose_carrier(struct catalog *catalog, uint64_t id, uint64_t child)
{
    struct commit commit;
    uint64_t carrier;
    if (!catalog_packs(catalog))
        return BOUGH_OK;
    int rc = commit_load(catalog, id, &commit);
    if (rc == BOUGH_OK)
        rc = carrier_of(catalog, &commit, &carrier);
    if (rc || carrier != child)
        return rc;
    rc = pack_make_whole(catalog, &commit);
    return rc ? rc : pack_consider(catalog, id);
}

static int leave_middle(struct catalog *catalog, const struct commit *commit)
{
    struct undo_id above = {commit->chain, commit->id};
    struct chain_mark mark;
    int rc = chain_find_mark(catalog, commit->chain, commit->id, BACKWARD, &mark);
    if (rc == BOUGH_OK && (mark.commit != commit->id || mark.linked)) {
        rc = undo_next(catalog, &above);
        if (rc == BOUGH_OK)
            rc = chain_delete_undo(catalog, above.chain, above.commit);
    }
    if (rc == BOUGH_OK && mark.commit == commit->id) {
        rc = chain_delete_mark(catalog, commit->chain, commit->id);
        if (rc == BOUGH_OK)
            rc = chain_find_mark(catalog, commit->chain, commit->id, BACKWARD, &mark);
    }
    if (rc)
        return rc == BOUGH_NOT_FOUND ? undo_damaged(above) : rc;
    /* An undo from it leads to its first parent, which is whole by now. */
    if (!mark.linked || commit->parent_count == 0 || mark.commit != commit->parents[0])
        return BOUGH_OK;
    rc = chain_put_mark(catalog, commit->chain, (struct chain_mark){mark.commit, false});
    return rc ? rc : chain_delete_undo(catalog, commit->chain, commit->id);
}

/* When the last goes, the chain ends at its newest whole commit. Any packed ones after that are
 * being deleted too, and find themselves outside it. */
int pack_leave_chain(struct catalog *catalog, const struct commit *commit)
{
    struct chain_info chain;
    struct chain_mark mark;
    int rc = commit->chain > 0 ? chain_get(catalog, commit->chain, &chain) : BOUGH_NOT_FOUND;
    if (rc || commit->id > chain.last)
        return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
    if (commit->id < chain.last)
        return leave_middle(catalog, commit);
    rc = chain_find_mark(catalog, chain.id, commit->id, BACKWARD, &mark);
    return rc ? rc : chain_truncate(catalog, &chain, mark.commit);
}
