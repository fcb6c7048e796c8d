#include "cutter.h"

#include "model/verdict.h"

#include <stdlib.h>

struct crash_states crash_states;

/* One recovery in so many is itself cut at every write. */
enum { NESTING_ODDS = 100 };

void cutter_note(cutter *c, disk *d, disk_call call)
{
    if (call == DISK_READ)
        return;
    if (c->count == c->capacity) {
        c->capacity = c->capacity * 2 + 16;
        c->moments = realloc(c->moments, c->capacity * sizeof(moment));
        REQUIRE(c->moments);
    }
    c->moments[c->count++] = (moment){disk_kill(d), call == DISK_SYNC};
}

typedef struct {
    cutter cutter;
    disk *disk;
} recovery_cutter;

static int on_recovery_call(void *context, disk_call call, uint64_t offset, size_t size)
{
    (void)offset, (void)size;
    recovery_cutter *inner = context;
    cutter_note(&inner->cutter, inner->disk, call);
    return 0;
}

static bool seen_before(cutter *c, uint64_t outcome)
{
    for (size_t i = 0; i < REMEMBERED && i < c->seen_count; i++) {
        if (c->seen[i] == outcome)
            return true;
    }
    c->seen[c->seen_count++ % REMEMBERED] = outcome;
    return false;
}

static const char *judge_outcome(cutter *c, disk *d, disk_fate fate, const allowed_states *allowed)
{
    recovery_cutter inner = {{.dice = {rng_next(&c->dice)}, .nested = true}, NULL};
    inner.disk = disk_cut(d, fate, rng_next(&c->dice));
    /* The same bytes are judged again if more has been promised of them since. */
    if (seen_before(c, disk_fingerprint(inner.disk) + allowed->first)) {
        disk_destroy(inner.disk);
        return NULL;
    }
    crash_states.all++;
    crash_states.in_recovery += c->nested;
    crash_states.in_creation += !allowed->created;
    bool nests = !c->nested && rng_one_in(&c->dice, NESTING_ODDS);
    model found;
    const char *complaint = recover(inner.disk, allowed, rng_next(&c->dice),
                                    nests ? on_recovery_call : NULL, &inner, &found);
    disk_destroy(inner.disk);
    allowed_states same = {&found, 0, 0, allowed->created, allowed->may_fill};
    const char *later = cutter_judge(&inner.cutter, complaint ? NULL : &same);
    return complaint ? complaint : later ? complain("cut again in recovery: %s", later) : NULL;
}

/* Before a sync the most is at risk, so every fate is tried there. */
static const char *judge_moment(cutter *c, const moment *m, const allowed_states *allowed)
{
    disk_fate only = (disk_fate)rng_between(&c->dice, DISK_LOSE_ALL + 1, DISK_FATES - 1);
    for (disk_fate fate = 0; fate < DISK_FATES; fate++) {
        const char *complaint =
            m->at_sync || fate == only ? judge_outcome(c, m->disk, fate, allowed) : NULL;
        if (complaint)
            return complain("fate %d of %zu unsynced changes: %s", fate, disk_unsynced(m->disk),
                            complaint);
    }
    return NULL;
}

const char *cutter_judge(cutter *c, const allowed_states *allowed)
{
    const char *complaint = NULL;
    for (size_t i = 0; i < c->count; i++) {
        if (allowed && !complaint && (complaint = judge_moment(c, &c->moments[i], allowed)))
            complaint = complain("cut %zu of %zu, %s", i + 1, c->count, complaint);
        disk_destroy(c->moments[i].disk);
    }
    free(c->moments);
    c->moments = NULL;
    c->count = c->capacity = 0;
    return complaint;
}
