#include "session.h"

#include "compare.h"

#include <inttypes.h>
#include <setjmp.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

rng dice;
struct reached reached;
unsigned (*excused_codes)(void);

label *session_branch(session *s)
{
    return &s->model.labels[s->branch];
}

state *session_state(session *s)
{
    return s->branch >= 0 ? &session_branch(s)->work : &s->start;
}

commit *session_head(session *s)
{
    return s->branch >= 0 ? session_branch(s)->head : s->commit;
}

void session_learn(session *s)
{
    rig.calm = true;
    REQUIRE_NO(compare_history(s->txn, &s->model, session_head(s)));
    rig.calm = false;
}

/* ---- Choices --------------------------------------------------------------------------------- */

int choose_bucket(session *s)
{
    return one_in(2) ? 0 : (int)roll(s->limits->buckets);
}

/* A few keys are chosen often, so that changes on different branches meet. */
uint32_t choose_key(const state *st, int bucket)
{
    uint32_t count = universe.key_count;
    if (one_in(4))
        return roll(6) * (count - 1) / 5;
    uint32_t key = roll(count);
    for (uint32_t i = one_in(2) ? count : 0; i < count; i++) {
        if (state_get(st, bucket, (key + i) % count) != ABSENT)
            return (key + i) % count;
    }
    return key;
}

static uint32_t near_whole_pages(void)
{
    uint32_t pages = 1 + roll(5);
    return pages * BOUGH_PAGE_SIZE + 8 - roll(200);
}

static uint32_t choose_size(const limits *l)
{
    if (!one_in(6))
        return roll(l->usual_value + 1);
    switch (roll(8)) {
    case 0:
        return 0;
    case 1:
    case 2: /* about where values leave the leaf */
        return roll(2200);
    case 3:
    case 4:
        return near_whole_pages();
    case 5:
        return roll(l->largest_value + 1);
    default:
        return roll(20000);
    }
}

value choose_value(const session *s)
{
    uint32_t size = choose_size(s->limits);
    return value_choose(&dice, size % (s->limits->largest_value + 1));
}

const char *choose_message(void)
{
    size_t size = one_in(40) ? roll(one_in(8) ? BOUGH_MAX_MESSAGE + 1 : 6000) : roll(30);
    return memset(universe_allocate(size + 1), 'a' + (int)roll(26), size);
}

int choose_label(const model *m, label_kind kind)
{
    int chosen = -1;
    for (int i = 0, seen = 0; i < NAMES; i++) {
        if (m->labels[i].kind == kind && one_in((uint32_t)++seen))
            chosen = i;
    }
    return chosen;
}

commit *choose_commit(const model *m, const commit_set *among)
{
    commit *chosen = NULL;
    uint32_t seen = 0, recent = one_in(2) ? 4 : UINT32_MAX;
    FOR_EACH_COMMIT (c, among) {
        if (!model_is_pruned(m, c) && seen < recent && one_in(++seen))
            chosen = c;
    }
    return chosen;
}

void revision_add_time(char *text, int64_t time)
{
    time_t seconds = (time_t)(time / 1000000);
    struct tm fields;
    strftime(text + strlen(text), 32, "@%Y-%m-%dT%H:%M:%SZ", gmtime_r(&seconds, &fields));
}

/* Spells a commit as a way back from a label, if it is on that label's first parents. */
static bool spell_from(const model *m, const label *l, const commit *c, char *text)
{
    unsigned steps = 0;
    bool by_time = one_in(2);
    const commit *at = l->head;
    for (; at && at != c; at = at->parents[0], steps++)
        by_time = by_time && at->time > c->time && !model_is_pruned(m, at);
    if (!at)
        return false;
    sprintf(text, by_time ? "%s" : "%s~%u", universe.names[l->name], steps);
    if (by_time)
        revision_add_time(text, c->time);
    return true;
}

revision revision_for_commit(const model *m, commit *c)
{
    revision r = {.commit = c, .branch = -1, .state = *state_of(c)};
    const label *l = &m->labels[roll(NAMES)];
    if (c && l->kind != UNUSED && spell_from(m, l, c, r.text))
        return r;
    sprintf(r.text, "%" PRIu64, commit_id(c));
    for (int i = c && one_in(4) ? 0 : BOUGH_UID_SIZE; i < BOUGH_UID_SIZE; i++)
        sprintf(r.text + 2 * i, "%02x", c->uid[i]);
    return r;
}

revision revision_for_label(const model *m, int slot)
{
    const label *l = &m->labels[slot];
    revision r = {.commit = l->head, .branch = l->kind == BRANCH ? slot : -1, .state = l->work};
    strcpy(r.text, universe.names[l->name]);
    return r;
}

revision choose_revision(const model *m)
{
    int slot = one_in(2) ? -1 : choose_label(m, one_in(5) ? TAG : BRANCH);
    if (slot >= 0)
        return revision_for_label(m, slot);
    return revision_for_commit(m, one_in(16) ? NULL : choose_commit(m, &m->told));
}

/* ---- Expectations ---------------------------------------------------------------------------- */

static jmp_buf *escape;
static int escape_code;

bool expect_code(int code, int wanted, const char *call, const char *file, int line)
{
    if (code == wanted)
        return code == BOUGH_OK;
    if (code != BOUGH_OK && escape && excused_codes() >> code & 1) {
        trace("    %s: %s", bough_strerror(code), bough_errmsg());
        reached.times_full += code == BOUGH_FULL;
        escape_code = code;
        longjmp(*escape, 1);
    }
    verdict_fail(file, line, "%s gave \"%s\", not \"%s\"\n%s", call, bough_strerror(code),
                 bough_strerror(wanted), code ? bough_errmsg() : "");
}

int attempt(void (*function)(void *), void *argument)
{
    jmp_buf here, *outer = escape;
    if (setjmp(here)) {
        escape = outer;
        return escape_code;
    }
    escape = &here;
    function(argument);
    escape = outer;
    return BOUGH_OK;
}
