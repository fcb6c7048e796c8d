#include "catalog/merge/matching.h"

#include <stdlib.h>

#include "pager/base/assert.h"

bough_slice matching_name(const struct matching *matching, uint32_t slot)
{
    ASSERT(slot == NO_SLOT || slot < matching->count);
    return slice_of(
        slot == NO_SLOT ? "" : (const char *)matching->names.data + matching->slots[slot].name);
}

uint32_t matching_find(const struct matching *matching, bough_slice name)
{
    for (uint32_t low = 0, high = matching->count; low < high;) {
        const uint32_t middle = low + (high - low) / 2;
        const int order = slice_compare(name, matching_name(matching, middle));
        if (order == 0)
            return middle;
        if (order < 0)
            high = middle;
        else
            low = middle + 1;
    }
    return NO_SLOT;
}

int matching_has_edit(struct matching *matching, bough_slice base_name, enum side side,
                      bough_slice name, unsigned kinds, bool *has_edit)
{
    struct changes *changes = matching->changes;
    int rc = changes_start_buckets(changes, matching->revisions[SIDE_BASE], base_name,
                                   matching->revisions[side], name);
    for (*has_edit = false; rc == BOUGH_OK && !*has_edit;) {
        rc = changes_next(changes);
        *has_edit = rc == BOUGH_OK && kinds & 1U << changes->kind;
    }
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* ---- Making the slots ------------------------------------------------------------------------ */

/* Adds a slot whose sides are, so far, as the base. */
static int add_slot(struct matching *matching, const struct name *name, uint32_t base_id)
{
    if (matching->count == matching->capacity) {
        struct slot *grown =
            memory_grow(catalog_allocator(matching->catalog), matching->slots, &matching->capacity,
                        matching->capacity + 1, sizeof *grown);
        if (!grown)
            return error_no_memory();
        matching->slots = grown;
    }
    matching->slots[matching->count] =
        (struct slot){matching->names.size, {base_id, base_id, base_id}, {NO_SLOT, NO_SLOT},
                      {NO_SLOT, NO_SLOT},   .group = matching->count,    .owner = NO_SLOT};
    matching->count++;
    return buffer_append(&matching->names, name->text, name->size + 1);
}

/* Walks both sides' differences from the base at once, so that the slots come out in order. */
static int add_slots(struct matching *matching, struct changes *const walks[SIDE_BASE])
{
    int rcs[SIDE_BASE];
    for (enum side side = SIDE_SOURCE; side < SIDE_BASE; side++) {
        const int rc =
            changes_start(walks[side], matching->revisions[SIDE_BASE], matching->revisions[side]);
        rcs[side] = rc ? rc : next_id_change(walks[side]);
        if (rcs[side] != BOUGH_OK && rcs[side] != BOUGH_NOT_FOUND)
            return rcs[side];
    }
    while (rcs[SIDE_SOURCE] == BOUGH_OK || rcs[SIDE_TARGET] == BOUGH_OK) {
        enum side side = rcs[SIDE_SOURCE] ? SIDE_TARGET : SIDE_SOURCE;
        if (rcs[SIDE_TARGET] == BOUGH_OK && slice_compare(name_slice(&walks[SIDE_TARGET]->bucket),
                                                          name_slice(&walks[side]->bucket)) < 0)
            side = SIDE_TARGET;
        struct changes *walk = walks[side];
        const bool has_slot =
            matching->count > 0 &&
            slice_equal(name_slice(&walk->bucket), matching_name(matching, matching->count - 1));
        const int rc =
            has_slot ? BOUGH_OK : add_slot(matching, &walk->bucket, walk->old_bucket.tree.id);
        if (rc)
            return rc;
        matching->slots[matching->count - 1].ids[side] = walk->new_bucket.tree.id;
        rcs[side] = next_id_change(walk);
        if (rcs[side] != BOUGH_OK && rcs[side] != BOUGH_NOT_FOUND)
            return rcs[side];
    }
    return BOUGH_OK;
}

/* ---- Matching -------------------------------------------------------------------------------- */

/* Ids come round after some four billion creations. One that was given out twice proves nothing. */
static bool id_is_unique(const struct catalog *catalog, uint32_t id)
{
    const uint64_t period = UINT32_MAX - TREE_FIRST_BUCKET;
    return catalog->roots.last_bucket <= period + (id - TREE_FIRST_BUCKET);
}

bool matching_id_is_free(const struct matching *matching, enum side side, uint32_t id)
{
    return bitset_has(&matching->ids[other_side(side)].arrived, id) &&
           !bitset_has(&matching->ids[other_side(side)].left, id) &&
           !bitset_has(&matching->ids[side].arrived, id) && id_is_unique(matching->catalog, id);
}

static int compare_numbers(const void *a, const void *b)
{
    const uint64_t first = *(const uint64_t *)a;
    const uint64_t second = *(const uint64_t *)b;
    return (first > second) - (first < second);
}

/* An index from the ids of one revision to slots: each number is an id above a slot. */
static int index_make(const struct matching *matching, enum side side, struct numbers *index)
{
    const int rc = numbers_reserve(index, matching->count);
    if (rc)
        return rc;
    for (uint32_t slot = 0; slot < matching->count; slot++) {
        const uint32_t id = matching->slots[slot].ids[side];
        if (id > 0 && id_is_unique(matching->catalog, id))
            index->items[index->count++] = (uint64_t)id << 32 | slot;
    }
    qsort(index->items, index->count, sizeof *index->items, compare_numbers);
    return BOUGH_OK;
}

static uint32_t index_find(const struct numbers *index, uint32_t id)
{
    const size_t rank = numbers_rank(index, (uint64_t)id << 32);
    return rank < index->count && index->items[rank] >> 32 == id ? (uint32_t)index->items[rank]
                                                                 : NO_SLOT;
}

static bool is_lost(const struct slot *slot, enum side side)
{
    return slot->ids[SIDE_BASE] > 0 && slot->moved_to[side] == NO_SLOT;
}

/* Matches two buckets, provided that both exist and neither is matched yet. */
static bool match(struct matching *matching, enum side side, uint32_t from, uint32_t to)
{
    if (from == NO_SLOT || to == NO_SLOT || !is_lost(&matching->slots[from], side) ||
        !slot_is_new(&matching->slots[to], side))
        return false;
    matching->slots[from].moved_to[side] = to;
    matching->slots[to].origin[side] = from;
    return true;
}

struct id_matcher {
    struct matching *matching;
    enum side side;
    struct numbers base_index;
    struct numbers side_index;
    uint64_t missing; /* how many more matches there can be */
};

static void match_ids(struct id_matcher *matcher, uint32_t base_id, uint32_t side_id)
{
    matcher->missing -=
        match(matcher->matching, matcher->side, index_find(&matcher->base_index, base_id),
              index_find(&matcher->side_index, side_id));
}

static bool match_alias(void *context, uint32_t one, uint32_t other)
{
    struct id_matcher *matcher = context;
    match_ids(matcher, one, other);
    match_ids(matcher, other, one);
    return matcher->missing > 0;
}

/* A single bucket that was dropped and made again is common, and needs no search of history. */
static uint64_t count_possible_aliases(const struct matching *matching, enum side side)
{
    uint64_t lost = 0;
    uint64_t gained = 0;
    uint64_t replaced = 0;
    for (const struct slot *slot = matching->slots; slot < matching->slots + matching->count;
         slot++) {
        lost += is_lost(slot, side);
        gained += slot_is_new(slot, side);
        replaced += is_lost(slot, side) && slot_is_new(slot, side);
    }
    return lost == 1 && gained == 1 && replaced == 1 ? 0 : min64(lost, gained);
}

static int match_by_id(struct id_matcher *matcher)
{
    struct matching *matching = matcher->matching;
    const struct slot *slots = matching->slots;
    const enum side side = matcher->side;
    int rc = index_make(matching, SIDE_BASE, &matcher->base_index);
    if (rc == BOUGH_OK)
        rc = index_make(matching, side, &matcher->side_index);
    if (rc)
        return rc;
    for (uint32_t slot = 0; slot < matching->count; slot++) {
        const uint32_t id = slots[slot].ids[SIDE_BASE];
        match(matching, side, slot,
              slots[slot].ids[side] == id ? slot : index_find(&matcher->side_index, id));
    }
    matcher->missing = count_possible_aliases(matching, side);
    if (matcher->missing == 0)
        return BOUGH_OK;
    return aliases_visit(matching->changes, matching->revisions[side].commit,
                         matching->revisions[SIDE_BASE].commit, match_alias, matcher);
}

static int match_all(struct matching *matching)
{
    const struct numbers empty = {.allocator = catalog_allocator(matching->catalog)};
    int rc = BOUGH_OK;
    for (enum side side = SIDE_SOURCE; side < SIDE_BASE && rc == BOUGH_OK; side++) {
        struct id_matcher matcher = {matching, side, empty, empty, 0};
        rc = match_by_id(&matcher);
        numbers_free(&matcher.base_index);
        numbers_free(&matcher.side_index);
        for (uint32_t slot = 0; slot < matching->count; slot++)
            match(matching, side, slot, slot);
    }
    for (enum side side = SIDE_SOURCE; side < SIDE_BASE; side++)
        for (uint32_t slot = 0; slot < matching->count; slot++)
            match(matching, side, slot, matching->slots[slot].moved_to[other_side(side)]);
    return rc;
}

int matching_open(struct matching *matching, struct catalog *catalog,
                  const struct revision revisions[SIDES])
{
    *matching = (struct matching){catalog,
                                  {revisions[0], revisions[1], revisions[2]},
                                  .names = {.allocator = catalog_allocator(catalog)}};
    bool may_have_renamed = false;
    int rc = changes_open(catalog, NULL, &matching->changes);
    for (enum side side = SIDE_SOURCE; side < SIDE_BASE && rc == BOUGH_OK; side++) {
        struct id_changes *ids = &matching->ids[side];
        rc = id_changes_find(ids, matching->changes, revisions[SIDE_BASE], revisions[side]);
        may_have_renamed |= ids->left.count > 0 && ids->arrived.count > 0;
    }
    if (rc || !may_have_renamed)
        return rc;
    struct changes *walks[SIDE_BASE] = {matching->changes};
    rc = changes_open(catalog, NULL, &walks[1]);
    if (rc == BOUGH_OK)
        rc = add_slots(matching, walks);
    changes_close(walks[1]);
    return rc ? rc : match_all(matching);
}

void matching_close(struct matching *matching)
{
    changes_close(matching->changes);
    for (enum side side = SIDE_SOURCE; side < SIDE_BASE; side++)
        id_changes_free(&matching->ids[side]);
    if (matching->slots)
        memory_release(matching->names.allocator, matching->slots);
    buffer_free(&matching->names);
}
