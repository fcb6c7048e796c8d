#include "model.h"

#include "verdict.h"

#include <string.h>

static commit *commits[MAX_COMMITS];
static int commit_count;

/* ---- States ---------------------------------------------------------------------------------- */

static size_t table_size(void)
{
    return universe.key_count * sizeof(value);
}

value state_get(const state *s, int bucket, uint32_t key)
{
    return s->tables[bucket] ? s->tables[bucket][key] : ABSENT;
}

uint64_t state_count(const state *s, int bucket)
{
    uint64_t count = 0;
    for (uint32_t key = 0; s->tables[bucket] && key < universe.key_count; key++)
        count += s->tables[bucket][key] != ABSENT;
    return count;
}

bool state_equal(const state *a, const state *b)
{
    for (int i = 0; i < BUCKETS; i++) {
        const value *x = a->tables[i], *y = b->tables[i];
        if (x != y && (!x || !y || memcmp(x, y, table_size()) != 0))
            return false;
    }
    return true;
}

value *state_edit(state *s, int bucket)
{
    value *table = universe_allocate(table_size());
    if (s->tables[bucket])
        memcpy(table, s->tables[bucket], table_size());
    s->tables[bucket] = table;
    return table;
}

/* ---- Commits --------------------------------------------------------------------------------- */

bool set_has(const commit_set *set, const commit *c)
{
    return c && set->words[c->serial / 32] >> c->serial % 32 & 1;
}

void set_add(commit_set *set, const commit *c)
{
    if (c)
        set->words[c->serial / 32] |= 1U << c->serial % 32;
}

static void set_join(commit_set *set, const commit_set *other)
{
    for (int i = 0; i < MAX_COMMITS / 32; i++)
        set->words[i] |= other->words[i];
}

commit *set_next(const commit_set *set, const commit *before)
{
    for (int i = before ? before->serial : commit_count; i-- > 0;) {
        if (set_has(set, commits[i]))
            return commits[i];
    }
    return NULL;
}

uint64_t commit_id(const commit *c)
{
    return c ? c->id : 0;
}

const state *state_of(const commit *c)
{
    static const state empty;
    return c ? &c->state : &empty;
}

const commit_set *commit_ancestors(const commit *c)
{
    static const commit_set none;
    return c ? &c->ancestors : &none;
}

bool commit_is_ancestor(const commit *ancestor, const commit *c)
{
    return !ancestor || set_has(commit_ancestors(c), ancestor);
}

commit_set commit_best_common(const commit_set *a, const commit_set *b)
{
    commit_set best = {0}, covered = {0};
    FOR_EACH_COMMIT (c, a) {
        if (set_has(b, c) && !set_has(&covered, c)) {
            set_add(&best, c);
            set_join(&covered, &c->ancestors);
        }
    }
    return best;
}

/* ---- Stores ---------------------------------------------------------------------------------- */

model model_create(void)
{
    model m = {0};
    commit_count = 0;
    model_add_label(&m, BRANCH, NAME_MAIN, NULL);
    return m;
}

static bool label_equal(const label *a, const label *b)
{
    if (a->kind == UNUSED || b->kind == UNUSED)
        return a->kind == b->kind;
    return a->identity == b->identity && a->name == b->name && a->head == b->head &&
           a->settings.flags == b->settings.flags &&
           a->settings.keep_commits == b->settings.keep_commits &&
           a->settings.keep_time == b->settings.keep_time && state_equal(&a->work, &b->work);
}

bool model_equal(const model *a, const model *b)
{
    for (int i = 0; i < NAMES; i++) {
        if (!label_equal(&a->labels[i], &b->labels[i]))
            return false;
    }
    return a->main == b->main && a->highest_id == b->highest_id &&
           memcmp(&a->pruned, &b->pruned, sizeof a->pruned) == 0;
}

int model_find(const model *m, int name)
{
    for (int i = 0; i < NAMES; i++) {
        if (m->labels[i].kind != UNUSED && m->labels[i].name == name)
            return i;
    }
    return -1;
}

label *model_add_label(model *m, label_kind kind, int name, commit *head)
{
    label *l = m->labels;
    while (l->kind != UNUSED)
        l++;
    *l = (label){.kind = kind,
                 .name = name,
                 .identity = m->identities++,
                 .head = head,
                 .origin = commit_id(head),
                 .work = *state_of(head),
                 .settings = BOUGH_BRANCH_SETTINGS_INIT};
    return l;
}

bool label_uncommitted(const label *branch)
{
    return !state_equal(&branch->work, state_of(branch->head));
}

commit_set model_reachable(const model *m)
{
    commit_set set = {0};
    for (int i = 0; i < NAMES; i++) {
        if (m->labels[i].kind != UNUSED)
            set_join(&set, commit_ancestors(m->labels[i].head));
    }
    return set;
}

bool model_is_pruned(const model *m, const commit *c)
{
    return set_has(&m->pruned, c);
}

commit *model_commit(model *m, label *branch, commit *merged, const char *message, int64_t now)
{
    REQUIRE(commit_count < MAX_COMMITS);
    commit *c = universe_allocate(sizeof *c);
    *c = (commit){.serial = commit_count,
                  .time = now,
                  .message = message,
                  .parents = {branch->head ? branch->head : merged, branch->head ? merged : NULL},
                  .ancestors = *commit_ancestors(branch->head),
                  .made_on = branch->identity,
                  .state = branch->work};
    set_join(&c->ancestors, commit_ancestors(merged));
    set_add(&c->ancestors, c);
    branch->head = commits[commit_count++] = c;
    model_allow_pruning(m, branch, branch->settings.keep_commits, branch->settings.keep_time, now);
    return c;
}

/* The first parents of a branch that are within these limits, down to the id `floor`. */
static commit_set within_limits(const label *branch, uint64_t keep_commits, uint64_t keep_time,
                                int64_t now, uint64_t floor)
{
    commit_set kept = {0};
    uint64_t depth = 0;
    for (const commit *c = branch->head; c && (c->id == 0 || c->id > floor); c = c->parents[0]) {
        if (depth++ < keep_commits || (uint64_t)(now - c->time) < keep_time ||
            (keep_commits == 0 && keep_time == 0))
            set_add(&kept, c);
    }
    return kept;
}

/* Heads, tags, merge bases of live branches, what the other live branches keep since their forks,
 * and what was made on those and has not become a first parent of this one. */
static commit_set protected_commits(const model *m, const label *branch, int64_t now)
{
    commit_set acquired =
        within_limits(branch, 0, 0, now, branch->origin == UNKNOWN_ORIGIN ? 0 : branch->origin);
    commit_set kept = {0};
    for (const label *l = m->labels; l < m->labels + NAMES; l++) {
        if (l->kind != UNUSED)
            set_add(&kept, l->head);
        if (l->kind != BRANCH)
            continue;
        for (const label *other = m->labels; other < l; other++) {
            if (other->kind != BRANCH)
                continue;
            commit_set bases =
                commit_best_common(commit_ancestors(l->head), commit_ancestors(other->head));
            set_join(&kept, &bases);
        }
        if (l == branch)
            continue;
        commit_set wanted =
            within_limits(l, l->settings.keep_commits, l->settings.keep_time, now, l->origin);
        set_join(&kept, &wanted);
        FOR_EACH_COMMIT (c, commit_ancestors(branch->head)) {
            if (c->made_on == l->identity && !set_has(&acquired, c))
                set_add(&kept, c);
        }
    }
    return kept;
}

void model_allow_pruning(model *m, const label *branch, uint64_t keep_commits, uint64_t keep_time,
                         int64_t now)
{
    if (keep_commits == 0 && keep_time == 0)
        return;
    commit_set kept = protected_commits(m, branch, now);
    commit_set within = within_limits(branch, keep_commits, keep_time, now, 0);
    set_join(&kept, &within);
    FOR_EACH_COMMIT (c, commit_ancestors(branch->head)) {
        if (!set_has(&kept, c))
            set_add(&m->prunable, c);
    }
}

void model_allow_making_room(model *m, model *next, int64_t now)
{
    for (const label *l = m->labels; l < m->labels + NAMES; l++) {
        if (l->kind == BRANCH)
            model_allow_pruning(m, l, l->settings.keep_commits, l->settings.keep_time, now);
    }
    if (!next)
        return;
    set_join(&next->prunable, &m->prunable);
    commit_set left = model_reachable(next);
    FOR_EACH_COMMIT (c, &m->told) {
        if (!set_has(&left, c) || model_is_pruned(next, c))
            set_add(&m->prunable, c);
    }
}
