/* Which bucket of the source and of the target continues which bucket of the base.
 *
 * A bucket of the base is continued by the first of these that the side has:
 *
 * 1. the bucket with the same id, which a rename keeps;
 * 2. the bucket whose id is an alias of it (alias.h);
 * 3. a new bucket of the same name;
 * 4. a new bucket of the name that the other side renamed it to.
 *
 * Only names whose id differs between the three revisions get a slot, and none does unless a side
 * both lost and gained a bucket. All other buckets are matched by name. For example, if the source
 * renames "a" to "b" and makes a new "a", and the target does neither:
 *
 *   slot   ids: base  source  target   moved_to: source  target   origin: source  target
 *   0 "a"       16    17      16                 1       0                none    0
 *   1 "b"       -     16      -                  none    none             0       none */
#ifndef CATALOG_MERGE_MATCHING_H
#define CATALOG_MERGE_MATCHING_H

#include "catalog/merge/alias.h"
#include "catalog/merge/sides.h"

#define NO_SLOT UINT32_MAX

struct slot {
    size_t name;                  /* an offset in the matching's `names` */
    uint32_t ids[SIDES];          /* 0 where no bucket has the name */
    uint32_t moved_to[SIDE_BASE]; /* the slot where each side has the base's bucket of this name */
    uint32_t origin[SIDE_BASE];   /* the reverse; NO_SLOT for a new bucket too */

    /* The rest is set by renames_plan. */
    enum { SLOT_BY_NAME, SLOT_FOLLOWED, SLOT_BLOCKED } state;
    uint32_t group;  /* leads to the first of the slots that renames link with this one */
    uint32_t claims; /* how many buckets may want this name after the merge */
    uint32_t owner;  /* the slot whose bucket of the base gets this name, or NO_SLOT */
    bool vanishes;   /* the base's bucket of this name was dropped, and no key will remain in it */
};

struct matching {
    struct catalog *catalog;
    struct revision revisions[SIDES];
    struct changes *changes; /* for any short walk */
    struct id_changes ids[SIDE_BASE];
    struct slot *slots; /* in order of names */
    uint32_t count;
    size_t capacity;
    struct buffer names; /* each ends in NUL */
};

/* Reads no keys. The matching must be closed whatever this returns. */
int matching_open(struct matching *matching, struct catalog *catalog,
                  const struct revision revisions[SIDES]);
void matching_close(struct matching *matching);

/* A matching of all buckets by name, which reads nothing and need not be closed. */
static inline struct matching matching_by_name(struct catalog *catalog, struct revision base,
                                               struct revision source)
{
    return (struct matching){catalog, .revisions = {[SIDE_SOURCE] = source, [SIDE_BASE] = base}};
}

/* Whether a side is known to lack an id that a new bucket of the other side has. */
bool matching_id_is_free(const struct matching *matching, enum side side, uint32_t id);

/* Empty for NO_SLOT. */
bough_slice matching_name(const struct matching *matching, uint32_t slot);

/* The slot of a name, or NO_SLOT. */
uint32_t matching_find(const struct matching *matching, bough_slice name);

static inline bool matching_is_renamed(const struct matching *matching, uint32_t slot,
                                       enum side side)
{
    const uint32_t moved_to = matching->slots[slot].moved_to[side];
    return moved_to != slot && moved_to != NO_SLOT;
}

static inline bool slot_is_new(const struct slot *slot, enum side side)
{
    return slot->ids[side] > 0 && slot->origin[side] == NO_SLOT;
}

enum {
    KEY_ADDED = 1 << BOUGH_KEY_ADDED,
    KEY_REMOVED = 1 << BOUGH_KEY_REMOVED,
    KEY_CHANGED = 1 << BOUGH_KEY_CHANGED,
    KEY_ANY = KEY_ADDED | KEY_REMOVED | KEY_CHANGED
};

/* Whether any key differs, in one of these ways, between a bucket of the base and one of a side.
 * An empty name stands for no bucket. */
int matching_has_edit(struct matching *matching, bough_slice base_name, enum side side,
                      bough_slice name, unsigned kinds, bool *has_edit);

#endif
