#include "compare.h"

#include "verdict.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* ---- Contents -------------------------------------------------------------------------------- */

typedef struct {
    const state *state;
    int next;
} bucket_walk;

static bool bucket_walk_advance(bucket_walk *walk)
{
    while (walk->next < BUCKETS && !walk->state->tables[walk->next])
        walk->next++;
    return walk->next < BUCKETS;
}

static int on_bucket(void *context, const char *name, uint64_t count)
{
    bucket_walk *walk = context;
    if (!bucket_walk_advance(walk) || strcmp(name, universe.buckets[walk->next]) != 0 ||
        count != state_count(walk->state, walk->next))
        return BOUGH_CANCELLED;
    walk->next++;
    return BOUGH_OK;
}

static const char *compare_entries(bough_cursor *cursor, const value *table, int bucket)
{
    bough_slice key, bytes;
    for (uint32_t k = 0; k < universe.key_count; k++) {
        if (table[k] == ABSENT)
            continue;
        int code = bough_cursor_next(cursor, &key, &bytes);
        if (code)
            return complain_of(code, complain("bucket %d, key %u", bucket, k));
        if (!slice_equal(key, universe.keys[k]))
            return complain("bucket %d has another key in place of key %u", bucket, k);
        if (!value_matches(table[k], &bytes))
            return complain("bucket %d, key %u: wrong value of %zu bytes, for one of %zu", bucket,
                            k, bytes.size, value_bytes(table[k]).size);
    }
    if (bough_cursor_next(cursor, &key, NULL) != BOUGH_NOT_FOUND)
        return complain("bucket %d goes on past its last key", bucket);
    return NULL;
}

const char *compare_state(bough_txn *txn, const state *s)
{
    bucket_walk walk = {s, 0};
    int code = bough_bucket_list(txn, on_bucket, &walk);
    if (code == BOUGH_CANCELLED || (code == BOUGH_OK && bucket_walk_advance(&walk)))
        return complain("the names or counts of buckets differ, at bucket %d", walk.next);
    const char *complaint = complain_of(code, "listing buckets");
    for (int b = 0; !complaint && b < BUCKETS; b++) {
        if (!s->tables[b])
            continue;
        bough_bucket *bucket = NULL;
        bough_cursor *cursor = NULL;
        code = bough_bucket_open(txn, universe.buckets[b], 0, &bucket);
        code = code ? code : bough_cursor_open(bucket, &cursor);
        complaint =
            code ? complain_of(code, "opening a bucket") : compare_entries(cursor, s->tables[b], b);
        bough_cursor_close(cursor);
        bough_bucket_close(bucket);
    }
    return complaint;
}

/* ---- Commits --------------------------------------------------------------------------------- */

const char *compare_commit(const bough_commit *found, const commit *c)
{
    size_t parent_count = (c->parents[0] != NULL) + (c->parents[1] != NULL);
    if (found->id != c->id)
        return complain("commit %" PRIu64 " in place of %" PRIu64, found->id, c->id);
    if (found->pruned || found->time != c->time || strcmp(found->message, c->message) != 0 ||
        memcmp(found->uid, c->uid, BOUGH_UID_SIZE) != 0)
        return complain("commit %" PRIu64 " has the wrong time, message or uid", c->id);
    bool same = found->parent_count == parent_count;
    for (size_t i = 0; same && i < parent_count; i++)
        same = found->parents[i] == c->parents[i]->id;
    return same ? NULL : complain("commit %" PRIu64 " has the wrong parents", c->id);
}

typedef struct {
    model *model;
    const commit_set *ancestors;
    commit *next;
    const char *complaint;
} log_walk;

/* Passes the commits that the log left out before it came to `id`. */
static bool log_walk_skip(log_walk *walk, uint64_t id)
{
    model *m = walk->model;
    for (; walk->next && walk->next->id > id; walk->next = set_next(walk->ancestors, walk->next)) {
        if (!set_has(&m->prunable, walk->next) && !model_is_pruned(m, walk->next)) {
            walk->complaint = complain("commit %" PRIu64 " is missing", walk->next->id);
            return false;
        }
        set_add(&m->pruned, walk->next);
    }
    return true;
}

static void commit_learn(commit *c, const bough_commit *found)
{
    c->id = found->id;
    memcpy(c->uid, found->uid, BOUGH_UID_SIZE);
    if (!c->message)
        c->message = strcpy(universe_allocate(strlen(found->message) + 1), found->message);
    if (c->parents[0] && c->parents[0]->id == 0 && found->parent_count > 0)
        c->parents[0]->id = found->parents[0];
}

static int on_commit(void *context, const bough_commit *found)
{
    log_walk *walk = context;
    if (!log_walk_skip(walk, found->id))
        return BOUGH_CANCELLED;
    commit *c = walk->next;
    if (c && !set_has(&walk->model->told, c) && found->id > walk->model->highest_id)
        commit_learn(c, found);
    if (!c || model_is_pruned(walk->model, c))
        walk->complaint = complain("commit %" PRIu64 " should not be there", found->id);
    else
        walk->complaint = compare_commit(found, c);
    walk->next = c ? set_next(walk->ancestors, c) : NULL;
    return walk->complaint ? BOUGH_CANCELLED : BOUGH_OK;
}

static const char *compare_log(bough_txn *txn, model *m, const label *l)
{
    log_walk walk = {m, commit_ancestors(l->head), l->head, NULL};
    int code = bough_log(txn, universe.names[l->name], 0, on_commit, &walk);
    if (code == BOUGH_OK && log_walk_skip(&walk, 0) && walk.next)
        return complain("a new commit is missing");
    return walk.complaint ? walk.complaint : complain_of(code, "reading the log");
}

/* ---- Branches and tags ----------------------------------------------------------------------- */

typedef struct {
    const model *model;
    const commit *own;
    int next_name;
    const char *complaint;
} label_walk;

static const label *label_walk_next(label_walk *walk, label_kind kind)
{
    while (walk->next_name < NAMES) {
        int slot = model_find(walk->model, walk->next_name++);
        if (slot >= 0 && walk->model->labels[slot].kind == kind)
            return &walk->model->labels[slot];
    }
    return NULL;
}

static const char *branch_difference(const label_walk *walk, const bough_branch *b, const label *l)
{
    if (!l || strcmp(b->name, universe.names[l->name]) != 0)
        return "name";
    if (b->head != commit_id(l->head))
        return "head";
    if ((l->origin != UNKNOWN_ORIGIN && b->origin != l->origin) ||
        (l->created != 0 && b->created != l->created))
        return "origin or time of creation";
    if (b->is_main != (l == &walk->model->labels[walk->model->main]))
        return "is_main";
    if (b->uncommitted != label_uncommitted(l))
        return "uncommitted";
    if (b->merged != commit_is_ancestor(l->head, walk->own))
        return "merged";
    if (b->settings->flags != l->settings.flags ||
        b->settings->keep_commits != l->settings.keep_commits ||
        b->settings->keep_time != l->settings.keep_time)
        return "settings";
    return NULL;
}

static int on_branch(void *context, const bough_branch *branch)
{
    label_walk *walk = context;
    if (strcmp(branch->name, PROBE_BRANCH) == 0)
        return BOUGH_OK;
    const char *what = branch_difference(walk, branch, label_walk_next(walk, BRANCH));
    if (what)
        walk->complaint = complain("branch %.20s has the wrong %s", branch->name, what);
    return what ? BOUGH_CANCELLED : BOUGH_OK;
}

static int on_tag(void *context, const char *name, uint64_t id)
{
    label_walk *walk = context;
    const label *l = label_walk_next(walk, TAG);
    if (!l || strcmp(name, universe.names[l->name]) != 0 || id != l->head->id)
        walk->complaint = complain("tag %.20s is wrong", name);
    return walk->complaint ? BOUGH_CANCELLED : BOUGH_OK;
}

static const char *compare_labels(bough_txn *txn, label_walk walk, label_kind kind)
{
    int code = kind == BRANCH ? bough_branch_list(txn, on_branch, &walk)
                              : bough_tag_list(txn, on_tag, &walk);
    if (code == BOUGH_OK && label_walk_next(&walk, kind))
        return complain("%.20s is not listed", universe.names[walk.next_name - 1]);
    return walk.complaint ? walk.complaint : complain_of(code, "listing names");
}

const char *compare_history(bough_txn *txn, model *m, const commit *own)
{
    const char *complaint = NULL;
    for (const label *l = m->labels; !complaint && l < m->labels + NAMES; l++)
        complaint = l->kind == UNUSED ? NULL : compare_log(txn, m, l);
    label_walk walk = {m, own, 0, NULL};
    complaint = complaint ? complaint : compare_labels(txn, walk, BRANCH);
    complaint = complaint ? complaint : compare_labels(txn, walk, TAG);
    if (complaint)
        return complaint;
    m->prunable = (commit_set){0};
    m->told = model_reachable(m);
    if (commit_id(set_next(&m->told, NULL)) > m->highest_id)
        m->highest_id = set_next(&m->told, NULL)->id;
    return NULL;
}

/* ---- Stores ---------------------------------------------------------------------------------- */

static const char *compare_revision(bough_db *db, const char *rev, const state *s)
{
    bough_txn *txn = NULL;
    const char *complaint = complain_of(bough_txn_begin(db, rev, 0, &txn), "beginning");
    complaint = complaint ? complaint : compare_state(txn, s);
    bough_txn_abort(txn);
    return complaint ? complain("in %.20s: %s", rev, complaint) : NULL;
}

static const char *compare_commits(bough_db *db, const model *m)
{
    FOR_EACH_COMMIT (c, &m->told) {
        char rev[24];
        sprintf(rev, "%" PRIu64, c->id);
        const char *complaint = model_is_pruned(m, c) ? NULL : compare_revision(db, rev, &c->state);
        if (complaint)
            return complaint;
    }
    return NULL;
}

const char *compare_store(bough_db *db, model *m, compare_depth depth)
{
    bough_txn *txn = NULL;
    const char *complaint = complain_of(bough_txn_begin(db, NULL, 0, &txn), "beginning");
    complaint = complaint ? complaint : compare_history(txn, m, m->labels[m->main].head);
    bough_txn_abort(txn);
    for (const label *l = m->labels; !complaint && l < m->labels + NAMES; l++) {
        if (l->kind == BRANCH && depth >= DEPTH_BRANCHES)
            complaint = compare_revision(db, universe.names[l->name], &l->work);
    }
    return complaint || depth < DEPTH_COMMITS ? complaint : compare_commits(db, m);
}

const char *compare_any(bough_db *db, const model *models, size_t first, size_t last, model *found)
{
    const char *complaint = NULL;
    for (size_t i = last + 1; i-- > first;) {
        *found = models[i];
        complaint = compare_store(db, found, DEPTH_COMMITS);
        if (!complaint)
            return NULL;
        trace("  not state %zu: %s", i, complaint);
    }
    return complain("the store is in none of the states %zu to %zu; against the first: %s", first,
                    last, complaint);
}

typedef struct {
    bool torn_allowed;
    bool torn;
    const char *complaint;
    bough_page_fn on_page;
    void *context;
} inspection;

static int on_fault(void *context, const bough_fault *fault)
{
    inspection *in = context;
    if (in->torn_allowed && !in->torn && fault->page < 2 && fault->repairable) {
        in->torn = true;
        return BOUGH_OK;
    }
    in->complaint = complain("bough_check, page %" PRId64 ": %s", fault->page, fault->what);
    return BOUGH_CANCELLED;
}

static int on_checked_page(void *context, const bough_page *page)
{
    inspection *in = context;
    return in->on_page(in->context, page);
}

const char *compare_sound(const char *path, const bough_options *options, bool torn_allowed,
                          bough_page_fn on_page, void *context)
{
    inspection in = {torn_allowed, false, NULL, on_page, context};
    bough_check_options check = BOUGH_CHECK_OPTIONS_INIT;
    check.on_fault = on_fault;
    check.on_page = on_page ? on_checked_page : NULL;
    check.context = &in;
    int code = bough_check(path, options, &check);
    if (in.complaint || (in.torn && code == BOUGH_CORRUPT))
        return in.complaint;
    return complain_of(code, "bough_check");
}
