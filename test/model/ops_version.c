/* Operations that make commits, branches and tags, go back, and prune. */
#include "session.h"

#include <inttypes.h>

void op_commit(session *s)
{
    label *branch = session_branch(s);
    unsigned flags = one_in(8) ? BOUGH_ALLOW_EMPTY : 0;
    const char *message = one_in(8) ? NULL : choose_message();
    uint64_t id = 0;
    MUST(bough_commit_create(s->txn, message, flags, &id));
    if (flags || label_uncommitted(branch))
        model_commit(&s->model, branch, NULL, message ? message : "", rig.now);
    trace("    commit %" PRIu64, id);
    session_learn(s);
    REQUIRE_EQUAL(id, commit_id(branch->head));
}

/* ---- Branches and tags ----------------------------------------------------------------------- */

static int code_for_new_name(const model *m, int name)
{
    return model_find(m, name) >= 0 ? BOUGH_EXISTS : BOUGH_OK;
}

/* The slot of the label with this name if it is of this kind, or -1. */
static int find_kind(const model *m, int name, label_kind kind)
{
    int slot = model_find(m, name);
    return slot >= 0 && m->labels[slot].kind == kind ? slot : -1;
}

static void op_branch_create(session *s)
{
    int name = (int)roll(NAMES);
    bool own = one_in(3);
    revision from = own ? revision_for_label(&s->model, s->branch) : choose_revision(&s->model);
    trace("    %.20s from %.40s", universe.names[name], from.text);
    if (!EXPECT(bough_branch_create(s->txn, universe.names[name], own ? NULL : from.text),
                code_for_new_name(&s->model, name)))
        return;
    label *branch = model_add_label(&s->model, BRANCH, name, from.commit);
    branch->work = from.state;
    branch->created = rig.now;
    session_learn(s);
}

static void op_branch_delete(session *s)
{
    int name = (int)roll(NAMES), slot = find_kind(&s->model, name, BRANCH);
    int wanted = slot < 0                                     ? BOUGH_NOT_FOUND
                 : slot == s->branch || slot == s->model.main ? BOUGH_INVALID
                                                              : BOUGH_OK;
    trace("    %.20s", universe.names[name]);
    if (EXPECT(bough_branch_delete(s->txn, universe.names[name]), wanted))
        s->model.labels[slot].kind = UNUSED;
    session_learn(s);
}

static void op_branch_rename(session *s)
{
    label *branch = &s->model.labels[choose_label(&s->model, BRANCH)];
    int name = (branch->name + 1 + (int)roll(NAMES - 1)) % NAMES;
    trace("    %.20s to %.20s", universe.names[branch->name], universe.names[name]);
    if (EXPECT(bough_branch_rename(s->txn, universe.names[branch->name], universe.names[name]),
               code_for_new_name(&s->model, name)))
        branch->name = name;
    session_learn(s);
}

static void op_set_main(session *s)
{
    int name = (int)roll(NAMES), slot = find_kind(&s->model, name, BRANCH);
    if (EXPECT(bough_branch_set_main(s->txn, universe.names[name]),
               slot >= 0 ? BOUGH_OK : BOUGH_NOT_FOUND))
        s->model.main = slot;
    session_learn(s);
}

static void op_tag_create(session *s)
{
    int name = (int)roll(NAMES), wanted = code_for_new_name(&s->model, name);
    revision at = choose_revision(&s->model);
    if (!at.commit && wanted != BOUGH_OK)
        return;
    trace("    %.20s at %.40s", universe.names[name], at.text);
    if (EXPECT(bough_tag_create(s->txn, universe.names[name], at.text),
               at.commit ? wanted : BOUGH_NOT_FOUND))
        model_add_label(&s->model, TAG, name, at.commit);
    session_learn(s);
}

static void op_tag_delete(session *s)
{
    int name = (int)roll(NAMES), slot = find_kind(&s->model, name, TAG);
    if (EXPECT(bough_tag_delete(s->txn, universe.names[name]),
               slot >= 0 ? BOUGH_OK : BOUGH_NOT_FOUND))
        s->model.labels[slot].kind = UNUSED;
    session_learn(s);
}

/* ---- Retention ------------------------------------------------------------------------------- */

static void choose_limits(uint64_t *keep_commits, uint64_t *keep_time)
{
    *keep_commits = one_in(3) ? 0 : 1 + roll(8);
    *keep_time = one_in(4) ? (1 + roll(60)) * UINT64_C(1000000) : 0;
    trace("    keep %" PRIu64 " commits, %" PRIu64 " us", *keep_commits, *keep_time);
}

/* The least that a pass of retention must take: the branch's own commits behind the window, if no
 * label could have a reason to keep them. */
static void require_pruned(session *s, uint64_t keep_commits, uint64_t keep_time)
{
    const model *m = &s->model;
    const label *branch = session_branch(s);
    uint64_t depth = 0;
    for (const commit *c = branch->head; c && keep_commits && !keep_time; c = c->parents[0]) {
        bool may_stay = depth++ < keep_commits || c->made_on != branch->identity;
        for (const label *l = m->labels; l < m->labels + NAMES; l++) {
            may_stay |= l->kind == TAG && l->head == c;
            may_stay |= l->kind == BRANCH && l != branch && commit_is_ancestor(c, l->head);
        }
        if (!may_stay && !model_is_pruned(m, c))
            FAIL("commit %" PRIu64 " outlived its retention", c->id);
    }
}

/* Returns how many commits went. */
static uint64_t learn_pruning(session *s, uint64_t keep_commits, uint64_t keep_time)
{
    commit_set before = s->model.pruned;
    model_allow_pruning(&s->model, session_branch(s), keep_commits, keep_time, rig.now);
    session_learn(s);
    require_pruned(s, keep_commits, keep_time);
    uint64_t count = 0;
    FOR_EACH_COMMIT (c, &s->model.pruned)
        count += !set_has(&before, c);
    reached.commits_pruned += count;
    return count;
}

static void op_configure(session *s)
{
    bough_branch_settings settings = BOUGH_BRANCH_SETTINGS_INIT;
    settings.flags = one_in(3) ? BOUGH_AUTO_COMMIT : 0;
    if (one_in(2))
        choose_limits(&settings.keep_commits, &settings.keep_time);
    /* Whether a transaction that changes nothing commits older work is left open. */
    if (settings.flags && label_uncommitted(session_branch(s)))
        op_commit(s);
    trace("    auto-commit %d", settings.flags != 0);
    MUST(bough_branch_configure(s->txn, &settings));
    session_branch(s)->settings = settings;
    learn_pruning(s, settings.keep_commits, settings.keep_time);
}

static void op_prune(session *s)
{
    uint64_t keep_commits, keep_time, pruned = 0;
    choose_limits(&keep_commits, &keep_time);
    MUST(bough_prune(s->txn, keep_commits, keep_time, &pruned));
    if (keep_commits == 0 && keep_time == 0) {
        keep_commits = session_branch(s)->settings.keep_commits;
        keep_time = session_branch(s)->settings.keep_time;
    }
    REQUIRE_EQUAL(pruned, learn_pruning(s, keep_commits, keep_time));
}

/* ---- Going back ------------------------------------------------------------------------------ */

static void op_discard(session *s)
{
    MUST(bough_discard(s->txn));
    *session_state(s) = *state_of(session_head(s));
    session_learn(s);
}

static void op_rollback(session *s)
{
    model *m = &s->model;
    label *branch = session_branch(s);
    revision to = one_in(6)
                      ? choose_revision(m)
                      : revision_for_commit(m, choose_commit(m, commit_ancestors(branch->head)));
    bool reachable = commit_is_ancestor(to.commit, branch->head);
    bool force = !reachable || !one_in(3);
    int wanted = !reachable                            ? BOUGH_INVALID
                 : !force && label_uncommitted(branch) ? BOUGH_UNCOMMITTED
                                                       : BOUGH_OK;
    trace("    to %.40s", to.text);
    if (EXPECT(bough_rollback(s->txn, to.text, force ? BOUGH_FORCE : 0), wanted)) {
        branch->head = to.commit;
        branch->work = *state_of(to.commit);
    }
    session_learn(s);
}

static void op_restore(session *s)
{
    revision from = choose_revision(&s->model);
    state *work = session_state(s);
    trace("    from %.40s", from.text);
    if (one_in(3)) {
        MUST(bough_restore(s->txn, from.text, NULL, NULL));
        *work = from.state;
        return;
    }
    int b = choose_bucket(s);
    uint32_t key = choose_key(&from.state, b);
    bool whole = one_in(2);
    trace("    bucket %d, key %d", b, whole ? -1 : (int)key);
    if (!EXPECT(bough_restore(s->txn, from.text, universe.buckets[b],
                              whole ? NULL : &universe.keys[key]),
                work->tables[b] || from.state.tables[b] ? BOUGH_OK : BOUGH_NOT_FOUND))
        return;
    value v = state_get(&from.state, b, key);
    if (whole)
        work->tables[b] = from.state.tables[b];
    else if (v != state_get(work, b, key))
        state_edit(work, b)[key] = v;
}

const operation version_operations[] = {
    {"commit", op_commit, WRITER, 36},
    {"create a branch", op_branch_create, WRITER, 12},
    {"delete a branch", op_branch_delete, WRITER, 5},
    {"rename a branch", op_branch_rename, WRITER, 2},
    {"set the main branch", op_set_main, WRITER, 2},
    {"create a tag", op_tag_create, WRITER, 3},
    {"delete a tag", op_tag_delete, WRITER, 8},
    {"configure", op_configure, WRITER, 3},
    {"prune", op_prune, WRITER, 2},
    {"discard", op_discard, WRITER, 2},
    {"roll back", op_rollback, WRITER, 3},
    {"restore", op_restore, WRITER, 5},
    {0},
};
