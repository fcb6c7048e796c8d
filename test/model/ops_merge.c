/* Merge, pick and revert, against a three-way merge that looks at every key. */
#include "renames.h"

#include <inttypes.h>
#include <string.h>

/* ---- The model's merge ----------------------------------------------------------------------- */

typedef struct {
    state base, source, target;
} sides;

typedef enum { TARGET_STANDS, SOURCE_STANDS, IN_CONFLICT } ruling;

static ruling rule(const sides *in, int bucket, uint32_t key)
{
    value base = state_get(&in->base, bucket, key);
    value source = state_get(&in->source, bucket, key);
    value target = state_get(&in->target, bucket, key);
    if (source == target || (source == base && base != DISPUTED))
        return TARGET_STANDS;
    return target == base && base != DISPUTED ? SOURCE_STANDS : IN_CONFLICT;
}

typedef value (*settle_fn)(const void *context, const sides *in, int bucket, uint32_t key);

static state merge_sides(const sides *in, settle_fn settle, const void *context,
                         bough_merge_result *counts)
{
    state out = in->target;
    for (int b = 0; b < BUCKETS; b++) {
        bool base = in->base.tables[b], source = in->source.tables[b], target = out.tables[b];
        if (!base && !source && !target)
            continue;
        value *table = state_edit(&out, b);
        for (uint32_t key = 0; key < universe.key_count; key++) {
            ruling r = rule(in, b, key);
            if (r != TARGET_STANDS)
                table[key] =
                    r == IN_CONFLICT ? settle(context, in, b, key) : state_get(&in->source, b, key);
            counts->merged += r == SOURCE_STANDS;
            counts->conflicts += r == IN_CONFLICT;
        }
        if (!(source == base ? target : source) && state_count(&out, b) == 0)
            out.tables[b] = NULL;
    }
    return out;
}

static value settle_disputed(const void *context, const sides *in, int bucket, uint32_t key)
{
    (void)context, (void)in, (void)bucket, (void)key;
    return DISPUTED;
}

static sides sides_of(const version v[3])
{
    return (sides){v[BASE].state, v[SOURCE].state, v[TARGET].state};
}

/* A bucket keeps the target's id, or else brings the source's along unless that is in use. */
static version merge_bases(session *s, const version given[3])
{
    static uint32_t unused_id = UINT32_MAX;
    version v[3] = {given[0], given[1], given[2]};
    int winners[BUCKETS];
    for (int b = 0; b < BUCKETS; b++)
        winners[b] = TARGET;
    renames_follow(s, v, winners);
    sides in = sides_of(v);
    version out = {.state = merge_sides(&in, settle_disputed, NULL, &(bough_merge_result){0})};
    for (int b = 0; b < BUCKETS; b++) {
        uint32_t id = v[BASE].ids[b] ? unused_id-- : v[SOURCE].ids[b];
        for (int i = 0; i < BUCKETS; i++)
            id = id == given[BASE].ids[i] || id == given[TARGET].ids[i] ? unused_id-- : id;
        if (out.state.tables[b])
            out.ids[b] = v[TARGET].ids[b] ? v[TARGET].ids[b] : id;
    }
    return out;
}

/* The base of two histories, as Git's recursive merge makes it: the best common ancestors merged
 * into one, oldest first. False if that needs a pruned commit. */
static bool find_base(session *s, const commit_set *a, const commit_set *b, version *base)
{
    commit_set best = commit_best_common(a, b), covered = {0};
    commit *list[MAX_COMMITS];
    int count = 0;
    FOR_EACH_COMMIT (c, &best)
        list[count++] = c;
    reached.merges_of_several_bases += count > 1;
    *base = (version){0};
    for (int i = count; i-- > 0;) {
        version v[3] = {[TARGET] = *base};
        if (model_is_pruned(&s->model, list[i]) ||
            !find_base(s, &covered, &list[i]->ancestors, &v[BASE]))
            return false;
        v[SOURCE] = version_of(s, list[i]);
        *base = count == 1 ? v[SOURCE] : merge_bases(s, v);
        FOR_EACH_COMMIT (c, &list[i]->ancestors)
            set_add(&covered, c);
    }
    return true;
}

/* ---- Conflicts ------------------------------------------------------------------------------- */

typedef enum { BY_POLICY, TAKE_BASE, TAKE_SOURCE, TAKE_TARGET, TAKE_NONE, TAKE_OWN } decision;

typedef struct {
    sides in; /* with the buckets under their names after the merge */
    renames renames;
    unsigned doubted; /* a bit for each bucket that was reported as maybe renamed */
    bough_merge_options options;
    uint64_t seed;     /* of the callback's decisions; 0 leaves all to the policy */
    uint32_t position; /* of the next key to look at, counting through all buckets */
    uint64_t calls;
    bough_slice own;
} plan;

static decision decide(const plan *p, int bucket, uint32_t key, value *own)
{
    rng r = rng_stream(p->seed, (uint64_t)key * BUCKETS + (uint64_t)bucket);
    uint32_t size = rng_below(&r, rng_one_in(&r, 20) ? 9000 : 50);
    *own = value_choose(&r, size);
    return p->seed ? (decision)rng_below(&r, TAKE_OWN + 1) : BY_POLICY;
}

static value undisputed(value v)
{
    return v == DISPUTED ? ABSENT : v;
}

static value settle_as_planned(const void *context, const sides *in, int bucket, uint32_t key)
{
    const plan *p = context;
    value choices[] = {[TAKE_BASE] = undisputed(state_get(&in->base, bucket, key)),
                       [TAKE_SOURCE] = state_get(&in->source, bucket, key),
                       [TAKE_TARGET] = state_get(&in->target, bucket, key),
                       [TAKE_NONE] = ABSENT,
                       [TAKE_OWN] = ABSENT};
    choices[BY_POLICY] =
        choices[p->options.policy == BOUGH_TARGET_WINS ? TAKE_TARGET : TAKE_SOURCE];
    decision d = decide(p, bucket, key, &choices[TAKE_OWN]);
    return choices[d];
}

static void require_side(const plan *p, const state *side, int bucket, uint32_t key,
                         const bough_slice *found)
{
    value v = undisputed(state_get(side, bucket, key));
    if (p->options.flags & BOUGH_NO_VALUES)
        REQUIRE(found ? v != ABSENT && found->size == 0 : v == ABSENT);
    else
        REQUIRE(value_matches(v, found));
}

static int name_winner(const plan *p, int bucket)
{
    if (p->options.policy == BOUGH_FAIL_ON_CONFLICT)
        return TARGET;
    if (p->seed)
        return p->seed >> bucket & 1 ? TARGET : SOURCE;
    return p->options.policy == BOUGH_TARGET_WINS ? TARGET : SOURCE;
}

static bool is_name_of(int bucket, const bough_slice *name)
{
    if (bucket == NO_BUCKET || !name)
        return bucket == NO_BUCKET && !name;
    return slice_equal(*name,
                       (bough_slice){universe.buckets[bucket], strlen(universe.buckets[bucket])});
}

static void on_bucket_conflict(plan *p, const bough_conflict *conflict, const bough_slice **result)
{
    int b = 0;
    while (!is_name_of(b, conflict->base))
        REQUIRE(++b < BUCKETS);
    REQUIRE(p->position == 0 && strcmp(conflict->bucket, universe.buckets[b]) == 0);
    if (conflict->kind == BOUGH_MAYBE_RENAMED) {
        REQUIRE(p->renames.doubts[b] != DOUBT_NEVER && p->doubted >> b == 0);
        p->doubted |= 1U << b;
        return;
    }
    REQUIRE_EQUAL(conflict->kind, p->renames.conflicts[b]);
    REQUIRE(is_name_of(p->renames.moved_to[SOURCE][b], conflict->source));
    REQUIRE(is_name_of(p->renames.moved_to[TARGET][b], conflict->target));
    if (p->seed)
        *result = name_winner(p, b) == SOURCE ? conflict->source : conflict->target;
}

static int on_conflict(void *context, const bough_conflict *conflict, const bough_slice **result)
{
    plan *p = context;
    p->calls++;
    if (conflict->kind != BOUGH_VALUES_DIFFER) {
        on_bucket_conflict(p, conflict, result);
        return BOUGH_OK;
    }
    int bucket;
    uint32_t key;
    do {
        bucket = (int)(p->position / universe.key_count);
        key = p->position++ % universe.key_count;
        if (bucket == BUCKETS)
            FAIL("the merge reports a conflict that is none");
    } while (rule(&p->in, bucket, key) != IN_CONFLICT);
    REQUIRE(strcmp(conflict->bucket, universe.buckets[bucket]) == 0);
    REQUIRE(slice_equal(conflict->key, universe.keys[key]));
    require_side(p, &p->in.base, bucket, key, conflict->base);
    require_side(p, &p->in.source, bucket, key, conflict->source);
    require_side(p, &p->in.target, bucket, key, conflict->target);

    value own;
    decision d = decide(p, bucket, key, &own);
    p->own = value_bytes(own);
    const bough_slice *choices[] = {*result,          conflict->base, conflict->source,
                                    conflict->target, NULL,           &p->own};
    *result = choices[d];
    return BOUGH_OK;
}

/* ---- Operations ------------------------------------------------------------------------------ */

static void plan_choose(session *s, plan *p)
{
    if (label_uncommitted(session_branch(s)) && !one_in(10))
        op_commit(s);
    *p = (plan){.options = BOUGH_MERGE_OPTIONS_INIT};
    p->options.policy = one_in(6) ? BOUGH_FAIL_ON_CONFLICT : (bough_merge_policy)roll(2);
    p->options.flags |= one_in(8) ? BOUGH_DRY_RUN : 0;
    p->options.flags |= one_in(6) ? BOUGH_NO_VALUES : 0;
    /* The model's values are random bytes, which must stay opaque. */
    p->options.flags |= one_in(3) ? BOUGH_MERGE_LINES : one_in(2) ? BOUGH_CHECK_LINES : 0;
    p->options.message = one_in(3) ? NULL : choose_message();
    if (one_in(3))
        return;
    p->options.on_conflict = on_conflict;
    p->options.context = p;
    p->seed = one_in(2) ? rng_next(&dice) : 0;
}

static void plan_sides(session *s, plan *p, version base, const commit *source)
{
    version v[3] = {version_of(s, source), version_of(s, session_head(s)), base};
    int winners[BUCKETS];
    for (int b = 0; b < BUCKETS; b++)
        winners[b] = name_winner(p, b);
    p->renames = renames_follow(s, v, winners);
    p->in = sides_of(v);
}

/* How many conflicts are guesses at renames: those that the callback saw, or without one, what the
 * total leaves for them, as far as that is possible. */
static uint64_t count_doubts(const plan *p, uint64_t surplus)
{
    uint64_t least = 0, most = 0;
    for (int b = 0; b < BUCKETS; b++) {
        doubt d = p->renames.doubts[b];
        bool seen = p->doubted >> b & 1;
        least += d == DOUBT_REQUIRED || seen;
        most += p->options.on_conflict ? d == DOUBT_REQUIRED || seen : d != DOUBT_NEVER;
    }
    return surplus >= least && surplus <= most ? surplus : least;
}

/* Checks what a call gave against the plan, and returns whether it should have taken effect. */
static bool plan_check(plan *p, int code, const bough_merge_result *result, state *out)
{
    bough_merge_result wanted = {.merged = p->renames.dropped_keys,
                                 .conflicts = p->renames.conflict_count};
    *out = merge_sides(&p->in, settle_as_planned, p, &wanted);
    wanted.conflicts += count_doubts(p, result->conflicts - wanted.conflicts);
    bool fails = p->options.policy == BOUGH_FAIL_ON_CONFLICT && wanted.conflicts > 0;
    trace("    policy %d, flags %#x: %" PRIu64 " merged, %" PRIu64 " conflicts, commit %" PRIu64,
          p->options.policy, p->options.flags, wanted.merged, wanted.conflicts, result->commit);
    EXPECT(code, fails ? BOUGH_CONFLICT : BOUGH_OK);
    REQUIRE_EQUAL(result->merged, wanted.merged);
    REQUIRE_EQUAL(result->conflicts, wanted.conflicts);
    REQUIRE_EQUAL(p->calls, p->options.on_conflict ? wanted.conflicts : 0);
    reached.merge_conflicts += wanted.conflicts;
    return !fails && !(p->options.flags & BOUGH_DRY_RUN);
}

static revision choose_source(session *s)
{
    const model *m = &s->model;
    if (one_in(4))
        return choose_revision(m);
    int slot = choose_label(m, BRANCH);
    for (int tries = 0; tries < 3 && commit_is_ancestor(m->labels[slot].head, session_head(s));
         tries++)
        slot = choose_label(m, BRANCH);
    const label *l = &m->labels[slot];
    /* Merging what the other side had before its own last merge makes histories cross. */
    if (l->head && l->head->parents[1] && !model_is_pruned(m, l->head->parents[0]) && one_in(2))
        return revision_for_commit(m, l->head->parents[0]);
    if (label_uncommitted(l) && !one_in(8))
        return revision_for_commit(m, l->head);
    return revision_for_label(m, slot);
}

static void op_merge(session *s)
{
    plan p;
    plan_choose(s, &p);
    model *m = &s->model;
    label *target = session_branch(s);
    revision source = choose_source(s);
    if (source.branch >= 0 && source.branch != s->branch && source.branch != m->main && one_in(6))
        p.options.flags |= BOUGH_DELETE_SOURCE;
    bool merged = commit_is_ancestor(source.commit, target->head);
    version base;
    revision named = revision_for_commit(m, choose_commit(m, &m->told));
    if (!merged && one_in(6)) {
        p.options.base = named.text;
        base = version_of(s, named.commit);
        reached.merges_over_named_bases++;
    }
    int refusal = BOUGH_OK;
    if (label_uncommitted(target) || !state_equal(&source.state, state_of(source.commit)))
        refusal = BOUGH_UNCOMMITTED;
    else if (!p.options.base &&
             !find_base(s, commit_ancestors(source.commit), commit_ancestors(target->head), &base))
        refusal = BOUGH_PRUNED;
    else
        plan_sides(s, &p, base, source.commit);

    trace("    %.40s (%" PRIu64 ") into %" PRIu64, source.text, commit_id(source.commit),
          commit_id(target->head));
    bough_merge_result result = BOUGH_MERGE_RESULT_INIT;
    int code = bough_merge(s->txn, source.text, &p.options, &result);
    state out;
    if (refusal) {
        EXPECT(code, refusal);
        return;
    }
    bool applies = plan_check(&p, code, &result, &out);
    if (applies && !merged) {
        target->work = out;
        model_commit(m, target, source.commit, p.options.message, rig.now);
    }
    if (applies && p.options.flags & BOUGH_DELETE_SOURCE) {
        m->labels[source.branch].kind = UNUSED;
        model_allow_pruning(m, target, target->settings.keep_commits, target->settings.keep_time,
                            rig.now);
    }
    session_learn(s);
    REQUIRE_EQUAL(result.commit, applies && !merged ? target->head->id : 0);
}

static void repeat_change(session *s, bool backwards)
{
    plan p;
    plan_choose(s, &p);
    model *m = &s->model;
    label *target = session_branch(s);
    commit *c = choose_commit(m, &m->told);
    if (!c || (label_uncommitted(target) && model_is_pruned(m, c->parents[0])))
        return;
    revision r = revision_for_commit(m, c);
    if (!model_is_pruned(m, c->parents[0]))
        plan_sides(s, &p, version_of(s, backwards ? c : c->parents[0]),
                   backwards ? c->parents[0] : c);

    trace("    %.40s", r.text);
    bough_merge_result result = BOUGH_MERGE_RESULT_INIT;
    int code = (backwards ? bough_revert : bough_pick)(s->txn, r.text, &p.options, &result);
    if (label_uncommitted(target) || model_is_pruned(m, c->parents[0])) {
        EXPECT(code, label_uncommitted(target) ? BOUGH_UNCOMMITTED : BOUGH_PRUNED);
        return;
    }
    state out;
    bool commits = plan_check(&p, code, &result, &out) && !state_equal(&out, &target->work);
    if (commits) {
        target->work = out;
        model_commit(m, target, NULL, p.options.message, rig.now);
    }
    session_learn(s);
    REQUIRE_EQUAL(result.commit, commits ? target->head->id : 0);
}

static void op_pick(session *s)
{
    repeat_change(s, false);
}

static void op_revert(session *s)
{
    repeat_change(s, true);
}

/* Several renames in one commit, which makes chains and swaps. */
static void op_shuffle_buckets(session *s)
{
    const value **tables = session_state(s)->tables;
    for (int i = 0; i < 8; i++) {
        uint32_t from = roll(BUCKETS), to = roll(BUCKETS);
        if (!tables[from] || tables[to])
            continue;
        trace("    bucket %u to %u", from, to);
        MUST(bough_bucket_rename(s->txn, universe.buckets[from], universe.buckets[to]));
        tables[to] = tables[from];
        tables[from] = NULL;
    }
    op_commit(s);
}

const operation merge_operations[] = {
    {"shuffle buckets", op_shuffle_buckets, WRITER, 2},
    {"merge", op_merge, WRITER, 24},
    {"pick", op_pick, WRITER, 3},
    {"revert", op_revert, WRITER, 3},
    {0},
};
