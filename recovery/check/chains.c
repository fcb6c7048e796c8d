#include "recovery/check/chains.h"

#include "catalog/history/commit_index.h"
#include "catalog/history/uid.h"
#include "catalog/packed/chain.h"
#include "recovery/check/undo_target.h"

static int load_member(struct catalog *catalog, uint64_t chain, uint64_t id, struct commit *commit)
{
    const int rc = commit_get(catalog, id, commit);
    if (rc == BOUGH_NOT_FOUND || (rc == BOUGH_OK && commit->chain != chain))
        return packed_fault("commit %" PRIu64 " is no member of chain %" PRIu64, id, chain);
    return rc;
}

static bool has_parent(const struct commit *commit, uint64_t parent)
{
    for (size_t i = 0; i < commit->parent_count; i++)
        if (commit->parents[i] == parent)
            return true;
    return false;
}

static int check_carrier(struct catalog *catalog, const struct chain_info *chain)
{
    struct commit carrier;
    struct chain_info next;
    int rc = commit_load(catalog, chain->carrier, &carrier);
    if (rc)
        return rc;
    if (carrier.chain == 0 || carrier.chain == chain->id || !has_parent(&carrier, chain->last))
        return packed_fault("commit %" PRIu64 " cannot carry chain %" PRIu64, carrier.id,
                            chain->id);
    rc = chain_load(catalog, carrier.chain, &next);
    if (rc || next.height > chain->height)
        return rc;
    return packed_fault("chain %" PRIu64 " is no higher than chain %" PRIu64 ", which it carries",
                        next.id, chain->id);
}

int check_chain(void *context, const struct packed_row *row)
{
    struct catalog *catalog = context;
    struct chain_info chain;
    struct commit commit;
    if (row->key.size != SINGLE_ROW_BYTES || !chain_decode(row->first, row->cell, &chain))
        return packed_fault("chain %" PRIu64 " makes no sense", row->first);
    /* Outside the chain, the commit with its id could begin another with the same id. */
    int rc = commit_get(catalog, chain.id, &commit);
    if (rc == BOUGH_OK && commit.kind != COMMIT_STUB)
        rc = load_member(catalog, chain.id, chain.id, &commit);
    if (rc == BOUGH_OK || rc == BOUGH_NOT_FOUND)
        rc = load_member(catalog, chain.id, chain.last, &commit);
    if (rc)
        return rc;
    if ((commit.kind == COMMIT_PACKED) != (chain.carrier > 0))
        return packed_fault("chain %" PRIu64 " %s", chain.id,
                            chain.carrier > 0 ? "has a carrier, but ends in a whole commit"
                                              : "ends in a packed commit, but has no carrier");
    return chain.carrier > 0 ? check_carrier(catalog, &chain) : BOUGH_OK;
}

int check_mark(void *context, const struct packed_row *row)
{
    struct catalog *catalog = context;
    struct chain_info chain;
    struct commit commit;
    uint64_t linked;
    if (row->key.size != PAIR_ROW_BYTES || !fields_decode(row->cell, NULL, &linked, 1) ||
        linked > 1)
        return packed_row_fault(row);
    int rc = chain_load(catalog, row->first, &chain);
    if (rc == BOUGH_OK)
        rc = load_member(catalog, chain.id, row->second, &commit);
    if (rc || (commit.kind == COMMIT_WHOLE && commit.id < chain.last))
        return rc;
    return packed_fault("commit %" PRIu64 " has a mark that it should not have", commit.id);
}

/* A mark that lay between an undo's two commits would be taken for an anchor. */
int check_link(void *context, const struct packed_row *row)
{
    struct catalog *catalog = context;
    const struct undo_id undo = {row->first, row->second};
    struct commit target;
    struct chain_mark mark;
    uint64_t id;
    if (row->key.size > PAIR_ROW_BYTES)
        return BOUGH_OK;
    int rc = undo_find_target(catalog, undo, &id);
    if (rc == BOUGH_OK)
        rc = load_member(catalog, undo.chain, id, &target);
    if (rc == BOUGH_OK)
        rc = chain_find_mark(catalog, undo.chain, undo.commit - 1, BACKWARD, &mark);
    if (rc || mark.commit <= id)
        return rc;
    return packed_fault("the undo of commit %" PRIu64 " passes over commit %" PRIu64, undo.commit,
                        mark.commit);
}

/* ---- Commits --------------------------------------------------------------------------------- */

/* A look-up may find a commit by a row that does not imply it, but only until that row goes. */
static int check_index_rows(struct catalog *catalog, const struct commit *previous,
                            const struct commit *commit)
{
    const bool neighbours = previous->compact && previous->id + 1 == commit->id;
    struct cell cell;
    int rc = BOUGH_OK;
    if (!neighbours || previous->line != commit->line || previous->depth + 1 != commit->depth)
        rc = history_get(catalog, row_of_pair(TABLE_LINES, commit->line, commit->depth), &cell);
    if (rc == BOUGH_OK && commit->kind != COMMIT_STUB &&
        !(neighbours && uid_follows(previous->uid, commit->uid)))
        rc = history_get(catalog, commit_uid_row(commit), &cell);
    return rc != BOUGH_NOT_FOUND
               ? rc
               : packed_fault("commit %" PRIu64 " lacks a row of an index", commit->id);
}

static int find_link(struct catalog *catalog, const struct commit *commit, bool *linked)
{
    struct undo_id undo = {commit->chain, commit->id};
    uint64_t target = 0;
    int rc = undo_next(catalog, &undo);
    if (rc == BOUGH_OK)
        rc = undo_find_target(catalog, undo, &target);
    *linked = target == commit->id;
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

static int check_place_in_chain(struct catalog *catalog, const struct commit *commit)
{
    struct chain_info chain;
    struct chain_mark mark;
    bool linked;
    int rc = chain_load(catalog, commit->chain, &chain);
    if (rc == BOUGH_OK && commit->id > chain.last)
        return packed_fault("commit %" PRIu64 " lies past the end of its chain", commit->id);
    if (rc == BOUGH_OK)
        rc = find_link(catalog, commit, &linked);
    if (rc == BOUGH_OK && commit->kind == COMMIT_PACKED && !linked)
        return packed_fault("no undo leads to commit %" PRIu64, commit->id);
    if (rc || commit->kind == COMMIT_PACKED || commit->id == chain.last)
        return rc;
    rc = chain_find_mark(catalog, chain.id, commit->id, FORWARD, &mark);
    if (rc || (mark.commit == commit->id && mark.linked == linked))
        return rc;
    return packed_fault("the mark of commit %" PRIu64 " is %s", commit->id,
                        mark.commit == commit->id ? "wrong" : "missing");
}

int check_member(void *context, const struct packed_row *row)
{
    struct member_check *members = context;
    struct commit commit;
    if (!commit_decode(row->first, row->cell, &commit))
        return packed_row_fault(row);
    const int rc =
        commit.compact ? check_index_rows(members->catalog, &members->previous, &commit) : BOUGH_OK;
    members->previous = commit;
    return rc || commit.chain == 0 ? rc : check_place_in_chain(members->catalog, &commit);
}
