#include "renames.h"

#include "bucket_ids.h"

#include <string.h>

enum { MERGES_SEARCHED = 64 };

version version_of(session *s, const commit *c)
{
    version v = {.state = *state_of(c), .commit = c};
    for (int b = 0; b < BUCKETS; b++)
        MUST(bucket_id_in(s->txn, commit_id(c), universe.buckets[b], &v.ids[b]));
    return v;
}

/* ---- Which bucket is which ------------------------------------------------------------------- */

static int find_id(const version *v, uint32_t id)
{
    for (int b = 0; b < BUCKETS; b++) {
        if (id && v->ids[b] == id)
            return b;
    }
    return NO_BUCKET;
}

static bool is_new(const version *v, const renames *r, int side, int bucket)
{
    for (int b = 0; b < BUCKETS; b++) {
        if (r->moved_to[side][b] == bucket)
            return false;
    }
    return v[side].ids[bucket] != 0;
}

static void match(const version *v, renames *r, int side, int from, int to)
{
    if (from != NO_BUCKET && to != NO_BUCKET && v[BASE].ids[from] &&
        r->moved_to[side][from] == NO_BUCKET && is_new(v, r, side, to))
        r->moved_to[side][from] = to;
}

static void match_by_merge(const version *v, renames *r, int side, version parent, version merge)
{
    for (int b = 0; b < BUCKETS; b++) {
        uint32_t old = parent.ids[b], new = merge.ids[b];
        if (find_id(&merge, old) != NO_BUCKET || find_id(&parent, new) != NO_BUCKET)
            continue;
        match(v, r, side, find_id(&v[BASE], old), find_id(&v[side], new));
        match(v, r, side, find_id(&v[BASE], new), find_id(&v[side], old));
    }
}

static void match_by_history(session *s, const version *v, renames *r, int side)
{
    bool lost = false, gained = false;
    for (int b = 0; b < BUCKETS; b++) {
        lost |= v[BASE].ids[b] && r->moved_to[side][b] == NO_BUCKET;
        gained |= is_new(v, r, side, b);
    }
    if (!lost || !gained)
        return;
    commit_set history = *commit_ancestors(v[side].commit);
    FOR_EACH_COMMIT (c, commit_ancestors(v[BASE].commit))
        set_add(&history, c);
    int merges = 0;
    FOR_EACH_COMMIT (c, &history) {
        if (!c->parents[1] || model_is_pruned(&s->model, c) || ++merges > MERGES_SEARCHED)
            continue;
        for (int i = 0; i < 2; i++) {
            if (!model_is_pruned(&s->model, c->parents[i]))
                match_by_merge(v, r, side, version_of(s, c->parents[i]), version_of(s, c));
        }
    }
}

static void match_all(session *s, const version *v, renames *r)
{
    memset(r->moved_to, NO_BUCKET, sizeof r->moved_to);
    for (int side = SOURCE; side < BASE; side++) {
        for (int b = 0; b < BUCKETS; b++)
            match(v, r, side, b, find_id(&v[side], v[BASE].ids[b]));
        match_by_history(s, v, r, side);
        for (int b = 0; b < BUCKETS; b++)
            match(v, r, side, b, b);
    }
    for (int side = SOURCE; side < BASE; side++) {
        for (int b = 0; b < BUCKETS; b++)
            match(v, r, side, b, r->moved_to[!side][b]);
    }
}

/* ---- What becomes of each -------------------------------------------------------------------- */

enum { ADDS = 1, REMOVES = 2, CHANGES = 4 };

static unsigned edits(const version *v, int bucket, int side, int now)
{
    unsigned kinds = 0;
    for (uint32_t key = 0; key < universe.key_count; key++) {
        value old = state_get(&v[BASE].state, bucket, key);
        value new = now == NO_BUCKET ? ABSENT : state_get(&v[side].state, now, key);
        if (old != new || old == DISPUTED)
            kinds |= old == ABSENT ? ADDS : new == ABSENT ? REMOVES : CHANGES;
    }
    return kinds;
}

static bool is_renamed(const renames *r, int side, int bucket)
{
    return r->moved_to[side][bucket] != bucket && r->moved_to[side][bucket] != NO_BUCKET;
}

static int wanted_name(const renames *r, int winner, int bucket)
{
    int side = is_renamed(r, winner, bucket) ? winner : !winner;
    return is_renamed(r, side, bucket) ? r->moved_to[side][bucket] : bucket;
}

static bool survives(const version *v, const renames *r, int bucket)
{
    int source = r->moved_to[SOURCE][bucket], target = r->moved_to[TARGET][bucket];
    return (source != NO_BUCKET && target != NO_BUCKET) ||
           (edits(v, bucket, SOURCE, source) | edits(v, bucket, TARGET, target)) & (ADDS | CHANGES);
}

/* Adds to a set of names, as bits, all that renames link with them. */
static unsigned spread(const renames *r, unsigned names)
{
    for (int i = 0; i < BUCKETS * BUCKETS * 2; i++) {
        int side = i % 2, b = i / 2 % BUCKETS;
        unsigned link = is_renamed(r, side, b) ? 1U << b | 1U << r->moved_to[side][b] : 0;
        names |= names & link ? link : 0;
    }
    return names;
}

static unsigned blocked_names(const version *v, const renames *r)
{
    unsigned wanted = 0, contested = 0;
    for (int b = 0; b < BUCKETS; b++)
        wanted |= is_new(v, r, SOURCE, b) || is_new(v, r, TARGET, b) ? 1U << b : 0;
    for (int b = 0; b < BUCKETS; b++) {
        if (!survives(v, r, b))
            continue;
        unsigned names = 1U << wanted_name(r, SOURCE, b) | 1U << wanted_name(r, TARGET, b);
        contested |= wanted & names;
        wanted |= names;
    }
    return spread(r, contested);
}

/* A bucket that was copied whole and dropped, while the other side added or removed keys in it and
 * did nothing else, must be noticed. */
static bool is_plainly_stranded(const version *v, const renames *r, int mover, int bucket)
{
    bool copied = false, alone = true;
    for (int b = 0; b < BUCKETS; b++) {
        copied |= !v[BASE].ids[b] && is_new(v, r, mover, b) && !edits(v, bucket, mover, b);
        alone &= b == bucket || !edits(v, b, !mover, b);
    }
    return copied && alone && r->moved_to[mover][bucket] == NO_BUCKET &&
           r->moved_to[!mover][bucket] == bucket &&
           edits(v, bucket, !mover, bucket) & (ADDS | REMOVES);
}

static doubt doubt_about(const version *v, const renames *r, int bucket)
{
    if (!v[BASE].ids[bucket] || (is_renamed(r, SOURCE, bucket) && is_renamed(r, TARGET, bucket)))
        return DOUBT_NEVER;
    for (int side = SOURCE; side < BASE; side++) {
        if (r->moved_to[side][bucket] == bucket && !edits(v, bucket, side, bucket))
            return DOUBT_NEVER;
    }
    return is_plainly_stranded(v, r, SOURCE, bucket) || is_plainly_stranded(v, r, TARGET, bucket)
               ? DOUBT_REQUIRED
               : DOUBT_ALLOWED;
}

static void copy_bucket(version *to, int name, const version *from, int bucket)
{
    to->ids[name] = bucket == NO_BUCKET ? 0 : from->ids[bucket];
    to->state.tables[name] = bucket == NO_BUCKET ? NULL : from->state.tables[bucket];
}

static void follow(const version *v, renames *r, int bucket, int winner, version *out)
{
    int in_target = r->moved_to[TARGET][bucket], name = wanted_name(r, winner, bucket);
    if (!survives(v, r, bucket)) {
        r->dropped_keys += in_target == NO_BUCKET ? 0 : state_count(&v[TARGET].state, in_target);
        return;
    }
    if (name != wanted_name(r, !winner, bucket))
        r->conflicts[bucket] = BOUGH_NAMES_DIFFER;
    reached.renames_followed += name != bucket;
    for (int side = SOURCE; side <= BASE; side++)
        copy_bucket(&out[side], name, &v[side], side == BASE ? bucket : r->moved_to[side][bucket]);
}

renames renames_follow(session *s, version versions[3], const int winners[BUCKETS])
{
    const version v[3] = {versions[0], versions[1], versions[2]};
    renames r = {0};
    match_all(s, v, &r);
    unsigned blocked = blocked_names(v, &r), followed = 0;
    for (int b = 0; b < BUCKETS; b++)
        followed |= wanted_name(&r, SOURCE, b) != b ? spread(&r, 1U << b) & ~blocked : 0;
    for (int i = 0; i < 3 * BUCKETS; i++) {
        int side = i % 3, b = i / 3;
        if (followed >> b & 1 && (side == BASE || !is_new(v, &r, side, b)))
            copy_bucket(&versions[side], b, NULL, NO_BUCKET);
    }
    for (int b = 0; b < BUCKETS; b++) {
        if (followed >> b & 1)
            follow(v, &r, b, winners[b], versions);
        if (!(blocked >> b & 1))
            r.doubts[b] = doubt_about(v, &r, b);
        else if (wanted_name(&r, SOURCE, b) != b)
            r.conflicts[b] = BOUGH_NAME_TAKEN;
        r.conflict_count += r.conflicts[b] != 0;
    }
    return r;
}
