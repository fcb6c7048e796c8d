/* Operations that ask about history: revisions, ancestry, diffs, key history and the feed. */
#include "compare.h"
#include "session.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* ---- Revisions and ancestry ------------------------------------------------------------------ */

static void require_resolves(session *s, const char *rev, const commit *c)
{
    uint64_t id = 0;
    trace("    %.60s", rev);
    int wanted = !c ? BOUGH_NOT_FOUND : model_is_pruned(&s->model, c) ? BOUGH_PRUNED : BOUGH_OK;
    if (EXPECT(bough_resolve(s->txn, rev, &id), wanted))
        REQUIRE_EQUAL(id, c->id);
}

static void op_resolve(session *s)
{
    revision r = choose_revision(&s->model);
    uint64_t id = 0;
    MUST(bough_resolve(s->txn, r.text, &id));
    REQUIRE_EQUAL(id, commit_id(r.commit));
    if (!r.commit)
        return;

    char rev[64];
    const commit *c = r.commit;
    uint32_t steps = roll(12), taken = 0;
    for (; c && taken < steps; taken++)
        c = c->parents[0];
    sprintf(rev, "%" PRIu64 "~%u", id, steps);
    require_resolves(s, rev, c);

    int64_t time = r.commit->time - roll(40) * INT64_C(1000000);
    bool past_pruned = false;
    for (c = r.commit; c && c->time > time; c = c->parents[0])
        past_pruned |= model_is_pruned(&s->model, c);
    sprintf(rev, "%" PRIu64, id);
    revision_add_time(rev, time);
    /* Pruned commits need not remember their times, but nothing wrong may come of that. */
    if (!past_pruned || bough_resolve(s->txn, rev, &id) != BOUGH_PRUNED)
        require_resolves(s, rev, c);
}

/* A commit that nothing keeps is gone. */
static void op_resolve_id(session *s)
{
    uint64_t id = 1 + roll((uint32_t)s->model.highest_id + 1);
    const commit *found = NULL;
    FOR_EACH_COMMIT (c, &s->model.told)
        found = c->id == id ? c : found;
    char rev[24];
    sprintf(rev, "%" PRIu64, id);
    int code = bough_resolve(s->txn, rev, &id);
    bool absent = code == BOUGH_NOT_FOUND || code == BOUGH_PRUNED;
    if (!absent || (found && !model_is_pruned(&s->model, found)))
        require_resolves(s, rev, found);
}

static void op_ancestry(session *s)
{
    const model *m = &s->model;
    revision a = choose_revision(m);
    revision b = choose_revision(m);
    trace("    %" PRIu64 " and %" PRIu64, commit_id(a.commit), commit_id(b.commit));
    bool is_ancestor = false;
    MUST(bough_is_ancestor(s->txn, a.text, b.text, &is_ancestor));
    REQUIRE_EQUAL(is_ancestor, commit_is_ancestor(a.commit, b.commit));

    commit_set best = commit_best_common(commit_ancestors(a.commit), commit_ancestors(b.commit));
    const commit *fork = set_next(&best, NULL);
    uint64_t found = 0;
    if (EXPECT(bough_fork_point(s->txn, a.text, b.text, &found), !fork ? BOUGH_NOT_FOUND
                                                                 : model_is_pruned(m, fork)
                                                                     ? BOUGH_PRUNED
                                                                     : BOUGH_OK))
        REQUIRE_EQUAL(found, fork->id);

    uint64_t distance = 0;
    const commit *c = b.commit;
    for (; c && c != a.commit; c = c->parents[0])
        distance++;
    if (EXPECT(bough_distance(s->txn, a.text, b.text, &found),
               c == a.commit ? BOUGH_OK : BOUGH_NOT_FOUND))
        REQUIRE_EQUAL(found, distance);
}

static commit *first_surviving(const model *m, commit *c)
{
    while (model_is_pruned(m, c))
        c = c->parents[0];
    return c;
}

typedef struct {
    const model *model;
    commit *next;
} line_walk;

static int on_line_commit(void *context, const bough_commit *found)
{
    line_walk *walk = context;
    if (found->pruned) {
        while (model_is_pruned(walk->model, walk->next) && walk->next->id > found->id)
            walk->next = walk->next->parents[0];
        REQUIRE(model_is_pruned(walk->model, walk->next) && walk->next->id == found->id);
    } else {
        walk->next = first_surviving(walk->model, walk->next);
        REQUIRE(walk->next);
        REQUIRE_NO(compare_commit(found, walk->next));
    }
    walk->next = walk->next->parents[0];
    return BOUGH_OK;
}

static void op_log(session *s)
{
    revision r = choose_revision(&s->model);
    line_walk walk = {&s->model, r.commit};
    unsigned flags = BOUGH_FIRST_PARENT | (one_in(2) ? BOUGH_WITH_PRUNED : 0);
    MUST(bough_log(s->txn, r.text, flags, on_line_commit, &walk));
    REQUIRE(!first_surviving(&s->model, walk.next));
    session_learn(s);
}

/* ---- Differences ----------------------------------------------------------------------------- */

/* A place in the difference of two states. Key -1 is the bucket itself. */
typedef struct {
    const state *old, *new;
    bough_diff_options options;
    int only_bucket;
    int64_t from, to;
    int bucket;
    int64_t key;
} diff_walk;

static diff_walk diff_walk_choose(session *s)
{
    diff_walk walk = {.options = BOUGH_DIFF_OPTIONS_INIT, .to = universe.key_count, .key = -2};
    walk.options.flags = one_in(4) ? BOUGH_NO_VALUES : 0;
    walk.only_bucket = one_in(4) ? choose_bucket(s) : -1;
    if (walk.only_bucket >= 0)
        walk.options.bucket = universe.buckets[walk.only_bucket];
    if (one_in(4))
        walk.options.from = &universe.keys[walk.from = roll(universe.key_count)];
    if (one_in(4)) {
        walk.to = walk.from + roll(universe.key_count - (uint32_t)walk.from);
        walk.options.to = &universe.keys[walk.to];
    }
    return walk;
}

/* The kind of the next change, or 0 at the end. */
static bough_change_kind diff_walk_next(diff_walk *w)
{
    for (; w->bucket < BUCKETS; w->bucket++, w->key = -2) {
        if (w->only_bucket >= 0 && w->bucket != w->only_bucket)
            continue;
        bool in_old = w->old->tables[w->bucket], in_new = w->new->tables[w->bucket];
        if (w->key == -2 && ++w->key && in_old != in_new)
            return in_new ? BOUGH_BUCKET_ADDED : BOUGH_BUCKET_REMOVED;
        while (++w->key < w->to) {
            value old = state_get(w->old, w->bucket, (uint32_t)w->key);
            value new = state_get(w->new, w->bucket, (uint32_t)w->key);
            if (w->key >= w->from && old != new)
                return !old ? BOUGH_KEY_ADDED : !new ? BOUGH_KEY_REMOVED : BOUGH_KEY_CHANGED;
        }
    }
    return 0;
}

static void require_change(const diff_walk *w, bough_change_kind kind, const bough_change *found)
{
    REQUIRE_EQUAL(found->kind, kind);
    REQUIRE(strcmp(found->bucket, universe.buckets[w->bucket]) == 0);
    REQUIRE(w->key < 0 ? found->key.size == 0 : slice_equal(found->key, universe.keys[w->key]));
    bool values = w->key >= 0 && !(w->options.flags & BOUGH_NO_VALUES);
    value old = values ? state_get(w->old, w->bucket, (uint32_t)w->key) : ABSENT;
    value new = values ? state_get(w->new, w->bucket, (uint32_t)w->key) : ABSENT;
    REQUIRE(slice_equal(found->old_value, value_bytes(old)));
    REQUIRE(slice_equal(found->new_value, value_bytes(new)));
}

static void op_diff(session *s)
{
    revision old = choose_revision(&s->model);
    revision new = choose_revision(&s->model);
    bool from_head = one_in(4), to_own = one_in(3);
    bool writes = s->kind != READER && to_own && (from_head || old.branch < 0) && one_in(2);
    diff_walk walk = diff_walk_choose(s);
    walk.old = from_head ? state_of(session_head(s)) : &old.state;
    walk.new = to_own ? session_state(s) : &new.state;
    trace("    %.40s to %.40s", from_head ? "head" : old.text, to_own ? "own" : new.text);
    bough_diff *diff = NULL;
    MUST(bough_diff_open(s->txn, from_head ? NULL : old.text, to_own ? NULL : new.text,
                         &walk.options, &diff));
    for (int puts = writes ? 4 : 0;;) {
        const bough_change *change = NULL;
        bough_change_kind kind = diff_walk_next(&walk);
        if (!EXPECT(bough_diff_next(diff, &change), kind ? BOUGH_OK : BOUGH_NOT_FOUND))
            break;
        require_change(&walk, kind, change);
        if (puts > 0 && one_in(3)) {
            puts--;
            op_put(s);
        }
    }
    if (!one_in(4))
        bough_diff_close(diff);
}

/* ---- The feed -------------------------------------------------------------------------------- */

typedef struct {
    diff_walk diff;
    const commit *line[MAX_COMMITS]; /* newest first */
    int left;
} feed_walk;

static int on_feed(void *context, const bough_commit *found, const bough_change *change)
{
    feed_walk *walk = context;
    REQUIRE(walk->left > 0);
    const commit *c = walk->line[walk->left - 1];
    REQUIRE_NO(compare_commit(found, c));
    walk->diff.old = state_of(c->parents[0]);
    walk->diff.new = &c->state;
    bough_change_kind kind = diff_walk_next(&walk->diff);
    REQUIRE_EQUAL(change != NULL, kind != 0);
    if (change) {
        require_change(&walk->diff, kind, change);
    } else {
        walk->diff.bucket = 0;
        walk->left--;
    }
    return BOUGH_OK;
}

static void op_feed(session *s)
{
    const model *m = &s->model;
    feed_walk walk = {.diff = diff_walk_choose(s)};
    commit *since = one_in(8) ? choose_commit(m, &m->told) : session_head(s);
    for (uint32_t steps = roll(6); since && steps > 0; steps--)
        since = since->parents[0];
    since = first_surviving(m, since);
    bool gaps = false;
    const commit *c = session_head(s);
    for (; c && c != since; c = c->parents[0]) {
        walk.line[walk.left++] = c;
        gaps |= model_is_pruned(m, c);
    }
    trace("    since %" PRIu64, commit_id(since));
    int code = bough_feed(s->txn, commit_id(since), &walk.diff.options, on_feed, &walk);
    if (EXPECT(code, c != since && !(gaps && code == BOUGH_PRUNED) ? BOUGH_NOT_FOUND
                     : gaps                                        ? BOUGH_PRUNED
                                                                   : BOUGH_OK))
        REQUIRE_EQUAL(walk.left, 0);
}

/* ---- Key history ----------------------------------------------------------------------------- */

typedef struct {
    const model *model;
    int bucket;
    uint32_t key;
    unsigned flags;
    commit *next;
    uint64_t last_seen;
    uint32_t page_left;
} version_walk;

/* The next commit that gave the key a new value, or NULL. */
static const commit *version_walk_next(version_walk *w)
{
    while (w->next) {
        const commit *c = w->next;
        w->next = first_surviving(w->model, c->parents[0]);
        if (state_get(&c->state, w->bucket, w->key) !=
            state_get(state_of(w->next), w->bucket, w->key))
            return c;
    }
    return NULL;
}

static int on_version(void *context, const bough_commit *found, const bough_slice *bytes)
{
    version_walk *w = context;
    const commit *c = version_walk_next(w);
    REQUIRE(c);
    REQUIRE_NO(compare_commit(found, c));
    value v = state_get(&c->state, w->bucket, w->key);
    REQUIRE(w->flags & BOUGH_NO_VALUES ? !bytes == (v == ABSENT) : value_matches(v, bytes));
    w->last_seen = found->id;
    return --w->page_left == 0 ? BOUGH_CANCELLED : BOUGH_OK;
}

static void op_history(session *s)
{
    version_walk w = {.model = &s->model, .bucket = choose_bucket(s), .next = session_head(s)};
    w.key = choose_key(session_state(s), w.bucket);
    w.flags = one_in(4) ? BOUGH_NO_VALUES : 0;
    trace("    bucket %d, key %u", w.bucket, w.key);
    do {
        w.page_left = 1 + roll(6);
        int code = bough_history(s->txn, universe.buckets[w.bucket], universe.keys[w.key],
                                 w.last_seen, w.flags, on_version, &w);
        EXPECT(code, w.page_left == 0 ? BOUGH_CANCELLED : BOUGH_OK);
    } while (w.page_left == 0);
    REQUIRE(!version_walk_next(&w));
}

enum { QUERIERS = READER | WRITER };

const operation query_operations[] = {
    {"resolve", op_resolve, QUERIERS, 3},        {"resolve an id", op_resolve_id, QUERIERS, 2},
    {"ancestry", op_ancestry, QUERIERS, 4},      {"log", op_log, QUERIERS, 2},
    {"diff", op_diff, QUERIERS | CONCURRENT, 6}, {"feed", op_feed, QUERIERS, 2},
    {"key history", op_history, QUERIERS, 4},    {0},
};
