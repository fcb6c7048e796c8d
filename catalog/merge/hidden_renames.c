#include "catalog/merge/hidden_renames.h"

#include "btree/value.h"

enum {
    MAX_CANDIDATES = 64, /* buckets of one side that are compared with a bucket of the base */
    DROPPED_SAMPLE = 32, /* keys that are looked for there, if the side dropped the bucket */
    KEPT_SAMPLE = 8      /* and if it did not, which is the usual case */
};

/* The buckets that a side added or changed, other than by a known rename. */
struct candidates {
    bool listed;
    struct buffer names;  /* each ends in NUL */
    struct name unlisted; /* the first past the limit; empty if there is none */
};

struct search {
    struct matching *matching;
    struct revision_reader readers[SIDES];
    struct candidates candidates[SIDE_BASE];
};

/* A bucket in one of the three revisions. An empty name stands for none. */
struct place {
    enum side side;
    bough_slice name;
};

static const bough_slice NO_NAME = {"", 0};

static bool is_known_rename(const struct matching *matching, enum side side, bough_slice new_name)
{
    const uint32_t slot = matching_find(matching, new_name);
    return slot != NO_SLOT && matching->slots[slot].origin[side] != slot &&
           matching->slots[slot].origin[side] != NO_SLOT;
}

static int list_candidates(struct search *search, enum side side)
{
    const struct matching *matching = search->matching;
    struct candidates *candidates = &search->candidates[side];
    struct changes *changes = matching->changes;
    candidates->listed = true;
    int rc = changes_start(changes, matching->revisions[SIDE_BASE], matching->revisions[side]);
    for (unsigned count = 0; rc == BOUGH_OK && (rc = changes_next(changes)) == BOUGH_OK;) {
        changes_skip_bucket(changes);
        if (changes->kind == BOUGH_BUCKET_REMOVED ||
            is_known_rename(matching, side, name_slice(&changes->bucket)))
            continue;
        if (count++ == MAX_CANDIDATES) {
            candidates->unlisted = changes->bucket;
            break;
        }
        rc = buffer_append(&candidates->names, changes->bucket.text, changes->bucket.size + 1);
    }
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* The first `size` entries of `from` that `unless_in` does not have as they are. */
struct sample {
    struct place from;
    struct place unless_in;
    unsigned size;
};

struct tally {
    unsigned sought;
    unsigned present; /* the key is there */
    unsigned equal;   /* with the same value */
};

static int look_for(struct search *search, const struct sample *sample, struct place in,
                    struct tally *tally)
{
    const struct revision *revisions = search->matching->revisions;
    struct changes *changes = search->matching->changes;
    *tally = (struct tally){0};
    int rc = changes_start_buckets(changes, revisions[sample->from.side], sample->from.name,
                                   revisions[sample->unless_in.side], sample->unless_in.name);
    while (rc == BOUGH_OK && tally->sought < sample->size &&
           (rc = changes_next(changes)) == BOUGH_OK) {
        if (!changes_on_key(changes) || !changes->old_cell)
            continue;
        const struct cell *cell = NULL;
        bool equal = false;
        rc = revision_get(&search->readers[in.side], in.name, changes->key, &cell);
        if (rc == BOUGH_OK)
            rc = value_equal(&changes->catalog->pager->cache, cell, changes->old_cell, &equal);
        tally->sought++;
        tally->present += cell != NULL;
        tally->equal += equal;
    }
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

static int has_bucket(struct search *search, struct place place, bool *has)
{
    struct bucket_info info;
    const int rc = revision_get_bucket(&search->readers[place.side], place.name, &info);
    *has = rc == BOUGH_OK;
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* For a bucket that was dropped, little is enough: the candidate gained one of its keys or values,
 * or is new and the bucket was empty. */
static int took_over_dropped(struct search *search, struct place old, struct place candidate,
                             bool *took_over)
{
    const struct place none = {SIDE_BASE, NO_NAME};
    const struct place earlier = {SIDE_BASE, candidate.name};
    const struct sample first_keys = {old, none, DROPPED_SAMPLE};
    struct tally now;
    struct tally before;
    bool existed;
    int rc = look_for(search, &first_keys, candidate, &now);
    if (rc == BOUGH_OK)
        rc = look_for(search, &first_keys, earlier, &before);
    if (rc == BOUGH_OK)
        rc = has_bucket(search, earlier, &existed);
    if (rc)
        return rc;
    *took_over =
        now.present > before.present || now.equal > before.equal || (now.sought == 0 && !existed);
    if (*took_over || existed)
        return BOUGH_OK;
    /* The side may have deleted the bucket's first keys, as a queue does. */
    rc = look_for(search, &(struct sample){candidate, none, DROPPED_SAMPLE}, old, &now);
    *took_over = now.present > 0;
    return rc;
}

/* A bucket that still has its name is most likely just edited, so this takes more: the candidate
 * has most of its old entries, and has gained most of those that it lost. */
static int took_over_kept(struct search *search, struct place old, struct place candidate,
                          bool *took_over)
{
    const struct sample first_keys = {old, {SIDE_BASE, NO_NAME}, KEPT_SAMPLE};
    const struct sample lost = {old, {candidate.side, old.name}, KEPT_SAMPLE};
    struct tally now;
    struct tally before;
    int rc = look_for(search, &first_keys, candidate, &now);
    if (rc || 2 * now.equal <= now.sought)
        return rc;
    rc = look_for(search, &lost, candidate, &now);
    if (rc == BOUGH_OK)
        rc = look_for(search, &lost, (struct place){SIDE_BASE, candidate.name}, &before);
    *took_over = rc == BOUGH_OK && 2 * now.equal > now.sought && now.equal > before.equal;
    return rc;
}

/* What one side did with a bucket of the base. */
struct fate {
    bough_slice name;  /* by the matching; empty if it was dropped */
    bough_slice guess; /* where its keys seem to be instead; or empty */
    bool renamed;
};

static int guess_name(struct search *search, bough_slice base_name, enum side side,
                      struct fate *fate)
{
    const struct candidates *candidates = &search->candidates[side];
    const struct place old = {SIDE_BASE, base_name};
    const bool dropped = fate->name.size == 0;
    int rc = candidates->listed ? BOUGH_OK : list_candidates(search, side);
    for (size_t at = 0; rc == BOUGH_OK && at < candidates->names.size;) {
        const struct place candidate = {side, slice_of((const char *)candidates->names.data + at)};
        bool took_over = false;
        at += candidate.name.size + 1;
        if (!slice_equal(candidate.name, base_name))
            rc = dropped ? took_over_dropped(search, old, candidate, &took_over)
                         : took_over_kept(search, old, candidate, &took_over);
        if (took_over) {
            fate->guess = candidate.name;
            return rc;
        }
    }
    /* Any of the buckets that were not compared may be the dropped one. */
    if (dropped && candidates->unlisted.size > 0)
        fate->guess = name_slice(&candidates->unlisted);
    return rc;
}

static int find_fate(struct search *search, bough_slice base_name, enum side side,
                     struct fate *fate, bool *touched)
{
    struct matching *matching = search->matching;
    const uint32_t slot = matching_find(matching, base_name);
    int rc = BOUGH_OK;
    *fate = (struct fate){NO_NAME, NO_NAME, false};
    if (slot != NO_SLOT) {
        fate->name = matching_name(matching, matching->slots[slot].moved_to[side]);
        fate->renamed = matching_is_renamed(matching, slot, side);
    } else {
        bool kept;
        rc = has_bucket(search, (struct place){side, base_name}, &kept);
        fate->name = kept ? base_name : NO_NAME;
    }
    *touched = true;
    if (rc || fate->renamed || fate->name.size == 0)
        return rc;
    return matching_has_edit(matching, base_name, side, fate->name, KEY_ANY, touched);
}

static bough_slice likely_name(const struct fate *fate)
{
    return fate->guess.size > 0 ? fate->guess : fate->name;
}

/* Whether the `editor` side did something that a merge by name would leave behind in silence, if
 * the other side's guess is right. */
static int would_strand(struct matching *matching, bough_slice base_name,
                        const struct fate fates[SIDE_BASE], enum side editor, bool *strands)
{
    const struct fate *moved = &fates[other_side(editor)];
    const bough_slice edited = likely_name(&fates[editor]);
    *strands = moved->guess.size > 0 && fates[editor].renamed;
    if (*strands || moved->guess.size == 0)
        return BOUGH_OK;
    unsigned kinds = KEY_ANY;
    if (slice_equal(edited, moved->guess))
        kinds = KEY_REMOVED; /* both moved it alike, so other edits land in the right bucket */
    else if (moved->name.size == 0 && fates[editor].name.size > 0)
        kinds = KEY_ADDED | KEY_REMOVED; /* a changed key conflicts with its deletion anyway */
    return matching_has_edit(matching, base_name, editor, edited, kinds, strands);
}

static int examine(struct search *search, bough_slice base_name, const bough_merge_options *options,
                   uint64_t *conflicts)
{
    struct matching *matching = search->matching;
    const uint32_t slot = matching_find(matching, base_name);
    struct fate fates[SIDE_BASE];
    bool strands = false;
    int rc = BOUGH_OK;
    if (slot != NO_SLOT && matching->slots[slot].state == SLOT_BLOCKED)
        return BOUGH_OK;
    for (enum side side = SIDE_SOURCE; side < SIDE_BASE; side++) {
        bool touched;
        rc = find_fate(search, base_name, side, &fates[side], &touched);
        if (rc || !touched)
            return rc;
    }
    for (enum side side = SIDE_SOURCE; side < SIDE_BASE && rc == BOUGH_OK; side++)
        if (!fates[side].renamed)
            rc = guess_name(search, base_name, side, &fates[side]);
    for (enum side side = SIDE_SOURCE; side < SIDE_BASE && rc == BOUGH_OK && !strands; side++)
        rc = would_strand(matching, base_name, fates, side, &strands);
    if (rc || !strands)
        return rc;
    const bough_slice names[SIDES] = {likely_name(&fates[SIDE_SOURCE]),
                                      likely_name(&fates[SIDE_TARGET]), base_name};
    enum side winner;
    ++*conflicts;
    return renames_report(options, BOUGH_MAYBE_RENAMED, names, &winner);
}

int hidden_renames_report(struct matching *matching, const bough_merge_options *options,
                          uint64_t *conflicts)
{
    const struct candidates none = {.names = {.allocator = catalog_allocator(matching->catalog)}};
    struct search search = {matching, .candidates = {none, none}};
    struct changes *source;
    int rc = changes_open(matching->catalog, NULL, &source);
    for (enum side side = SIDE_SOURCE; side < SIDES; side++) {
        const int opened =
            revision_open(&search.readers[side], matching->catalog, matching->revisions[side]);
        rc = rc ? rc : opened;
    }
    if (rc == BOUGH_OK)
        rc =
            changes_start(source, matching->revisions[SIDE_BASE], matching->revisions[SIDE_SOURCE]);
    while (rc == BOUGH_OK) {
        rc = changes_next(source);
        if (rc) {
            rc = rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
            break;
        }
        changes_skip_bucket(source);
        if (source->kind != BOUGH_BUCKET_ADDED)
            rc = examine(&search, name_slice(&source->bucket), options, conflicts);
    }
    changes_close(source);
    for (enum side side = SIDE_SOURCE; side < SIDES; side++)
        revision_close(&search.readers[side]);
    for (enum side side = SIDE_SOURCE; side < SIDE_BASE; side++)
        buffer_free(&search.candidates[side].names);
    return rc;
}
