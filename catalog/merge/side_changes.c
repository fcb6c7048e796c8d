#include "catalog/merge/side_changes.h"

#include "pager/base/assert.h"

int side_changes_open(struct side_changes *walk, const struct matching *matching, enum side side,
                      const char *bucket)
{
    ASSERT(!bucket || matching->count == 0);
    const bough_diff_options filter = {.bucket = bucket};
    *walk = (struct side_changes){.matching = matching, .side = side};
    int rc = changes_open(matching->catalog, &filter, &walk->by_name);
    if (rc == BOUGH_OK && matching->count > 0)
        rc = changes_open(matching->catalog, NULL, &walk->by_slot);
    walk->current = walk->by_name;
    return rc ? rc
              : changes_start(walk->by_name, matching->revisions[SIDE_BASE],
                              matching->revisions[side]);
}

void side_changes_close(struct side_changes *walk)
{
    changes_close(walk->by_name);
    changes_close(walk->by_slot);
}

/* Starts on the bucket that gets a slot's name. BOUGH_NOT_FOUND if the side has nothing to say
 * about that name. */
static int enter_slot(struct side_changes *walk, uint32_t index)
{
    const struct matching *matching = walk->matching;
    const struct slot *slot = &matching->slots[index];
    uint32_t in_side = slot_is_new(slot, walk->side) ? index : NO_SLOT;
    if (slot->owner != NO_SLOT)
        in_side = matching->slots[slot->owner].moved_to[walk->side];
    else if (in_side == NO_SLOT)
        return BOUGH_NOT_FOUND;
    name_set(&walk->name, matching_name(matching, index));
    walk->current = walk->by_slot;
    const int rc = changes_start_buckets(
        walk->by_slot, matching->revisions[SIDE_BASE], matching_name(matching, slot->owner),
        matching->revisions[walk->side], matching_name(matching, in_side));
    return rc ? rc : changes_next(walk->by_slot);
}

/* Takes the lesser name of the next followed slot and the waiting bucket. A slot replaces a waiting
 * bucket of its own name. */
static int next_bucket(struct side_changes *walk)
{
    const struct matching *matching = walk->matching;
    for (; walk->next_slot < matching->count; walk->next_slot++) {
        if (matching->slots[walk->next_slot].state != SLOT_FOLLOWED)
            continue;
        const int order = walk->by_name_waits
                              ? slice_compare(matching_name(matching, walk->next_slot),
                                              name_slice(&walk->by_name->bucket))
                              : -1;
        if (order > 0)
            break;
        int rc = BOUGH_OK;
        if (order == 0) {
            changes_skip_bucket(walk->by_name);
            rc = changes_next(walk->by_name);
            walk->by_name_waits = rc == BOUGH_OK;
        }
        if (rc == BOUGH_OK || rc == BOUGH_NOT_FOUND)
            rc = enter_slot(walk, walk->next_slot);
        if (rc != BOUGH_NOT_FOUND) {
            walk->next_slot++;
            return rc;
        }
    }
    if (!walk->by_name_waits)
        return BOUGH_NOT_FOUND;
    walk->name = walk->by_name->bucket;
    walk->current = walk->by_name;
    return BOUGH_OK;
}

int side_changes_next(struct side_changes *walk)
{
    const int rc = changes_next(walk->current);
    if (rc == BOUGH_OK ? changes_on_key(walk->current) : rc != BOUGH_NOT_FOUND)
        return rc;
    if (walk->current == walk->by_name)
        walk->by_name_waits = rc == BOUGH_OK;
    return next_bucket(walk);
}

int side_changes_count(const struct matching *matching, enum side side, uint64_t most,
                       uint64_t *count)
{
    struct side_changes walk;
    int rc = side_changes_open(&walk, matching, side, NULL);
    for (*count = 0;
         rc == BOUGH_OK && *count < most && (rc = side_changes_next(&walk)) == BOUGH_OK;) {
        struct changes *change = walk.current;
        if (changes_on_key(change)) {
            ++*count;
        } else if (change->kind != BUCKET_ENTERED) {
            *count += change->old_bucket.tree.count + change->new_bucket.tree.count;
            changes_skip_bucket(change);
        }
    }
    side_changes_close(&walk);
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}
