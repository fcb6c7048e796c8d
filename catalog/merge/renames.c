#include "catalog/merge/renames.h"

#include "catalog/bucket.h"
#include "pager/base/assert.h"

int renames_report(const bough_merge_options *options, bough_conflict_kind kind,
                   const bough_slice names[SIDES], enum side *winner)
{
    *winner = SIDE_TARGET;
    if (!options)
        return BOUGH_OK;
    const bough_conflict conflict = {
        .bucket = names[SIDE_BASE].data,
        .key = {"", 0},
        .base = &names[SIDE_BASE],
        .source = names[SIDE_SOURCE].size > 0 ? &names[SIDE_SOURCE] : NULL,
        .target = names[SIDE_TARGET].size > 0 ? &names[SIDE_TARGET] : NULL,
        .kind = kind};
    const bough_slice *result;
    const int rc = conflict_ask(options, &conflict, &result);
    if (options->policy == BOUGH_FAIL_ON_CONFLICT)
        return rc;
    *winner = winning_side(options);
    if (result == &names[other_side(*winner)])
        *winner = other_side(*winner);
    return rc;
}

/* ---- Planning -------------------------------------------------------------------------------- */

/* The groups are a union-find structure. */
static uint32_t group_of(struct slot *slots, uint32_t slot)
{
    while (slots[slot].group != slot)
        slot = slots[slot].group = slots[slots[slot].group].group;
    return slot;
}

static void form_groups(struct matching *matching)
{
    struct slot *slots = matching->slots;
    for (uint32_t slot = 0; slot < matching->count; slot++) {
        for (enum side side = SIDE_SOURCE; side < SIDE_BASE; side++) {
            if (!matching_is_renamed(matching, slot, side))
                continue;
            const uint32_t to = slots[slot].moved_to[side];
            const uint32_t group = group_of(slots, slot);
            slots[slot].state = slots[to].state = SLOT_FOLLOWED;
            slots[group_of(slots, to)].group = group;
        }
    }
}

/* The name that a bucket of the base gets if `winner` has its way. */
static uint32_t wanted_name(const struct matching *matching, uint32_t slot, enum side winner)
{
    const enum side side =
        matching_is_renamed(matching, slot, winner) ? winner : other_side(winner);
    return matching_is_renamed(matching, slot, side) ? matching->slots[slot].moved_to[side] : slot;
}

/* A bucket that one side dropped keeps only the keys that the other added or changed. */
static int find_if_vanishes(struct matching *matching, uint32_t slot)
{
    const uint32_t *moved_to = matching->slots[slot].moved_to;
    const enum side keeper = moved_to[SIDE_SOURCE] == NO_SLOT ? SIDE_TARGET : SIDE_SOURCE;
    bool stays = moved_to[other_side(keeper)] != NO_SLOT;
    int rc = BOUGH_OK;
    if (!stays && moved_to[keeper] != NO_SLOT)
        rc = matching_has_edit(matching, matching_name(matching, slot), keeper,
                               matching_name(matching, moved_to[keeper]), KEY_ADDED | KEY_CHANGED,
                               &stays);
    matching->slots[slot].vanishes = !stays;
    return rc;
}

static int claim_names(struct matching *matching, uint32_t slot)
{
    struct slot *slots = matching->slots;
    slots[slot].claims +=
        slot_is_new(&slots[slot], SIDE_SOURCE) || slot_is_new(&slots[slot], SIDE_TARGET);
    const int rc = find_if_vanishes(matching, slot);
    if (rc || slots[slot].vanishes)
        return rc;
    const uint32_t by_source = wanted_name(matching, slot, SIDE_SOURCE);
    const uint32_t by_target = wanted_name(matching, slot, SIDE_TARGET);
    slots[by_source].claims++;
    slots[by_target].claims += by_target != by_source;
    return BOUGH_OK;
}

static void block_groups(struct matching *matching)
{
    struct slot *slots = matching->slots;
    for (uint32_t slot = 0; slot < matching->count; slot++)
        if (slots[slot].claims > 1)
            slots[group_of(slots, slot)].state = SLOT_BLOCKED;
    for (uint32_t slot = 0; slot < matching->count; slot++)
        slots[slot].state = slots[group_of(slots, slot)].state;
}

static int report_slot(const struct matching *matching, uint32_t slot,
                       const bough_merge_options *options, bough_conflict_kind kind,
                       enum side *winner)
{
    const uint32_t *moved_to = matching->slots[slot].moved_to;
    const bough_slice names[SIDES] = {matching_name(matching, moved_to[SIDE_SOURCE]),
                                      matching_name(matching, moved_to[SIDE_TARGET]),
                                      matching_name(matching, slot)};
    return renames_report(options, kind, names, winner);
}

static int count_dropped_keys(const struct matching *matching, uint32_t slot, uint64_t *count)
{
    const uint32_t in_target = matching->slots[slot].moved_to[SIDE_TARGET];
    if (in_target == NO_SLOT)
        return BOUGH_OK;
    struct revision_reader reader;
    struct bucket_info info = {0};
    int rc = revision_open(&reader, matching->catalog, matching->revisions[SIDE_TARGET]);
    if (rc == BOUGH_OK)
        rc = revision_get_bucket(&reader, matching_name(matching, in_target), &info);
    revision_close(&reader);
    *count += info.tree.count;
    return rc;
}

static int settle_name(struct matching *matching, uint32_t slot, const bough_merge_options *options,
                       struct rename_counts *counts)
{
    struct slot *slots = matching->slots;
    enum side winner = SIDE_TARGET;
    if (slots[slot].state == SLOT_BLOCKED) {
        if (wanted_name(matching, slot, winner) == slot)
            return BOUGH_OK;
        counts->conflicts++;
        return report_slot(matching, slot, options, BOUGH_NAME_TAKEN, &winner);
    }
    if (slots[slot].vanishes)
        return count_dropped_keys(matching, slot, &counts->dropped_keys);
    int rc = BOUGH_OK;
    if (wanted_name(matching, slot, SIDE_SOURCE) != wanted_name(matching, slot, SIDE_TARGET)) {
        counts->conflicts++;
        rc = report_slot(matching, slot, options, BOUGH_NAMES_DIFFER, &winner);
    }
    struct slot *named = &slots[wanted_name(matching, slot, winner)];
    ASSERT(named->state == SLOT_FOLLOWED && named->owner == NO_SLOT);
    named->owner = slot;
    return rc;
}

int renames_plan(struct matching *matching, const bough_merge_options *options,
                 struct rename_counts *counts)
{
    int rc = BOUGH_OK;
    form_groups(matching);
    for (uint32_t slot = 0; slot < matching->count && rc == BOUGH_OK; slot++)
        if (matching->slots[slot].state != SLOT_BY_NAME)
            rc = claim_names(matching, slot);
    block_groups(matching);
    for (uint32_t slot = 0; slot < matching->count && rc == BOUGH_OK; slot++)
        if (matching->slots[slot].state != SLOT_BY_NAME)
            rc = settle_name(matching, slot, options, counts);
    return rc;
}

/* ---- Applying -------------------------------------------------------------------------------- */

static int drop_vanishing(const struct matching *matching, enum side side,
                          struct worktree *worktree)
{
    int rc = BOUGH_OK;
    for (uint32_t i = 0; i < matching->count && rc == BOUGH_OK; i++) {
        const struct slot *slot = &matching->slots[i];
        if (slot->state == SLOT_FOLLOWED && slot->vanishes && slot->moved_to[side] != NO_SLOT)
            rc = bucket_drop(worktree, matching_name(matching, slot->moved_to[side]));
    }
    return rc;
}

/* The slot from which the side's bucket must move to get this name; NO_SLOT if none must. */
static uint32_t moves_from(const struct matching *matching, enum side side, uint32_t slot)
{
    const uint32_t owner = matching->slots[slot].owner;
    const uint32_t from = owner == NO_SLOT ? NO_SLOT : matching->slots[owner].moved_to[side];
    return from == slot ? NO_SLOT : from;
}

static int take_out(struct worktree *worktree, bough_slice name, struct bucket_info *info)
{
    struct catalog *catalog = worktree->catalog;
    const int rc = directory_get(&catalog->view, worktree->branch.directory, name, info);
    info->named = catalog->editor->edit.epoch;
    return rc ? rc : worktree_set_bucket(worktree, name, NULL);
}

/* All rows leave before any comes back, so swaps and chains need no order. Nothing may flush in
 * between, since no tree refers to those buckets then. */
static int move_rows(const struct matching *matching, enum side side, struct worktree *worktree,
                     struct bucket_info *rows)
{
    int rc = BOUGH_OK;
    for (uint32_t slot = 0; slot < matching->count && rc == BOUGH_OK; slot++) {
        const uint32_t from = moves_from(matching, side, slot);
        if (from != NO_SLOT)
            rc = take_out(worktree, matching_name(matching, from), &rows[slot]);
    }
    for (uint32_t slot = 0; slot < matching->count && rc == BOUGH_OK; slot++)
        if (moves_from(matching, side, slot) != NO_SLOT)
            rc = worktree_set_bucket(worktree, matching_name(matching, slot), &rows[slot]);
    worktree_forget(worktree);
    return rc;
}

int renames_apply(const struct matching *matching, enum side side, struct worktree *worktree)
{
    ASSERT(!worktree->dirty);
    if (matching->count == 0)
        return BOUGH_OK;
    const bough_allocator *allocator = catalog_allocator(worktree->catalog);
    struct bucket_info *rows = memory_allocate(allocator, matching->count * sizeof *rows);
    if (!rows)
        return error_no_memory();
    int rc = drop_vanishing(matching, side, worktree);
    if (rc == BOUGH_OK)
        rc = move_rows(matching, side, worktree, rows);
    memory_release(allocator, rows);
    return rc == BOUGH_NOT_FOUND ? catalog_damaged("a renamed bucket is missing") : rc;
}
