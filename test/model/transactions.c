/* The steps that begin, use and end transactions. */
#include "compare.h"
#include "driver.h"
#include "survey.h"

#include <string.h>

/* ---- Choosing operations --------------------------------------------------------------------- */

static const operation *operation_at(int index)
{
    static const operation *const tables[] = {data_operations,   version_operations,
                                              merge_operations,  query_operations,
                                              bundle_operations, NULL};
    for (size_t t = 0; tables[t]; t++) {
        for (const operation *op = tables[t]; op->name; op++) {
            if (index-- == 0)
                return op;
        }
    }
    return NULL;
}

/* Each run leans on some operations and leaves out others, which reaches states that an even mix
 * would undo before they arose. */
void weights_choose(driver *d)
{
    static const uint32_t factors[] = {0, 1, 2, 2, 2, 2, 4, 6};
    for (int i = 0; operation_at(i); i++) {
        uint32_t weight = operation_at(i)->weight, factor = factors[roll(8)];
        REQUIRE(i < MAX_OPERATIONS);
        d->weights[i] = weight * (factor == 0 && weight >= 10 ? 1 : factor);
    }
}

typedef struct {
    void (*run)(session *s);
    session *session;
} call;

static void run_call(void *argument)
{
    const call *c = argument;
    c->run(c->session);
}

static int run_random_operation(driver *d, session *s)
{
    const operation *chosen = NULL, *op;
    uint32_t total = 0;
    for (int i = 0; (op = operation_at(i)); i++) {
        if (op->kinds & s->kind && roll(total += d->weights[i]) < d->weights[i])
            chosen = op;
    }
    trace("  %s", chosen->name);
    reached.operations++;
    d->active = s;
    return attempt(run_call, &(call){chosen->run, s});
}

/* ---- Sessions -------------------------------------------------------------------------------- */

static void session_begin(driver *d, session *s, session_kind kind, revision rev)
{
    static const unsigned flags[] = {
        [READER] = 0, [WRITER] = BOUGH_WRITE, [CONCURRENT] = BOUGH_WRITE | BOUGH_CONCURRENT};
    const model *m = driver_model(d);
    bough_db *db = driver_choose_handle(d, kind != READER);
    *s = (session){.db = db,
                   .kind = kind,
                   .limits = &d->limits,
                   .model = *m,
                   .branch = rev.branch,
                   .commit = rev.commit,
                   .start = rev.state};
    bool by_default = rev.branch == m->main && one_in(2);
    trace("  begin on %.40s, handle %d", rev.text, db == d->second);
    MUST(bough_txn_begin(db, by_default ? NULL : rev.text, flags[kind], &s->txn));
    if (kind == WRITER && !d->shared && rig.fault.kind == CALL_SYNC &&
        rig.failures > d->failures_at_open)
        FAIL("the handle takes writes after a failed sync");
}

static revision choose_branch(driver *d)
{
    const model *m = driver_model(d);
    return revision_for_label(m, one_in(5) ? m->main : choose_label(m, BRANCH));
}

static void session_abort(session *s)
{
    bough_txn_abort(s->txn);
    s->txn = NULL;
}

void sessions_abort(driver *d, const bough_db *only)
{
    for (session *s = d->bystanders; s < d->bystanders + BYSTANDERS; s++) {
        if (!only || s->db == only)
            session_abort(s);
    }
}

/* Commits a transaction that should lead to `next`, but for an automatic commit on its branch. */
static void session_commit(driver *d, session *s, model next)
{
    label *l = &next.labels[s->branch];
    if (l->settings.flags & BOUGH_AUTO_COMMIT && label_uncommitted(l))
        model_commit(&next, l, NULL, NULL, rig.now);
    driver_allow_making_room(d, &next);
    bool changes = !model_equal(&next, driver_model(d));
    if (changes)
        driver_record(d, &next);
    trace("  end");
    int code = bough_txn_commit(s->txn);
    s->txn = NULL;
    if (code == BOUGH_IO)
        d->in_doubt = true;
    else if (code != BOUGH_OK && changes)
        d->length--;
    MUST(code);
    reached.transactions++;
    if (changes) {
        d->visible = d->length - 1;
        d->last_writer = s->db;
        if ((s->db == d->db ? d->options.durability : d->second_durability) != BOUGH_EVENTUAL)
            d->durable = d->visible;
        d->created = true;
    }
    rig.calm = true;
    REQUIRE_NO(compare_store(s->db, driver_model(d), DEPTH_HISTORY));
    survey_store(s->db);
    rig.calm = false;
}

static void commit_writer(driver *d)
{
    session_commit(d, &d->writer, d->writer.model);
}

/* After a failed call the transaction is either sound or refuses everything, so going on with it
 * must do no harm. */
void step_write(driver *d)
{
    session *s = &d->writer;
    session_begin(d, s, WRITER, choose_branch(d));
    for (uint32_t left = 1 + roll(one_in(3) ? 16 : 4); left > 0; left--) {
        int code = run_random_operation(d, s);
        if (code != BOUGH_OK && one_in(3))
            MUST(code);
        if (code != BOUGH_OK && one_in(2))
            op_rollback_to_savepoint(s);
    }
    if (one_in(4))
        op_commit(s);
    if (!one_in(10))
        commit_writer(d);
}

void step_read(driver *d)
{
    session *s = &d->bystanders[roll(BYSTANDERS / 2)];
    if (!s->txn)
        session_begin(d, s, READER, choose_revision(driver_model(d)));
    for (uint32_t left = 1 + roll(4); left > 0; left--)
        run_random_operation(d, s);
    if (!one_in(s == d->bystanders ? 12 : 3))
        return;
    rig.calm = true;
    REQUIRE_NO(compare_state(s->txn, session_state(s)));
    rig.calm = false;
    bough_txn *txn = s->txn;
    s->txn = NULL;
    MUST(bough_txn_commit(txn));
}

/* ---- Concurrent transactions ----------------------------------------------------------------- */

/* Redoes the session's writes on the present state; false if they conflict with it. */
static bool redo_writes(session *s, state *present)
{
    const state *work = session_state(s);
    for (int b = 0; b < BUCKETS; b++) {
        bool creates = work->tables[b] && !s->start.tables[b];
        if (!creates && state_count(&s->written, b) == 0)
            continue;
        if (!creates && !present->tables[b])
            return false;
        value *table = state_edit(present, b);
        for (uint32_t key = 0; key < universe.key_count; key++) {
            if (state_get(&s->written, b, key) == ABSENT)
                continue;
            if (table[key] != state_get(&s->start, b, key))
                return false;
            table[key] = state_get(work, b, key);
        }
    }
    return true;
}

static void commit_concurrent(driver *d, session *s)
{
    model next = *driver_model(d);
    label *branch = &next.labels[s->branch];
    bool gone = branch->kind != BRANCH || branch->identity != session_branch(s)->identity ||
                branch->name != session_branch(s)->name;
    bool writes = !state_equal(session_state(s), &s->start);
    if (gone && !writes) {
        session_abort(s);
    } else if (!gone && redo_writes(s, &branch->work)) {
        session_commit(d, s, next);
    } else {
        bough_txn *txn = s->txn;
        s->txn = NULL;
        trace("  end in conflict");
        EXPECT(bough_txn_commit(txn), BOUGH_CONFLICT);
        reached.write_conflicts++;
    }
}

void step_concurrent(driver *d)
{
    session *s = &d->bystanders[BYSTANDERS / 2 + roll(BYSTANDERS / 2)];
    if (!d->concurrent)
        return;
    bool fresh = !s->txn;
    if (fresh)
        session_begin(d, s, CONCURRENT, choose_branch(d));
    for (uint32_t left = 1 + roll(3); left > 0; left--) {
        int code = run_random_operation(d, s);
        if (code != BOUGH_OK && code != BOUGH_TOO_BIG) {
            session_abort(s);
            MUST(code);
        }
    }
    d->active = NULL;
    if (one_in(12))
        session_abort(s);
    else if (fresh == one_in(4))
        commit_concurrent(d, s);
}

/* ---- Set transactions ------------------------------------------------------------------------ */

static void put_at_random(driver *d, uint32_t count, uint32_t size)
{
    session *s = &d->writer;
    bough_bucket *bucket = NULL;
    session_begin(d, s, WRITER, revision_for_label(driver_model(d), driver_model(d)->main));
    MUST(bough_bucket_open(s->txn, universe.buckets[0], BOUGH_CREATE, &bucket));
    value *table = state_edit(session_state(s), 0);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t key = roll(universe.key_count);
        value v = value_choose(&dice, size);
        MUST(bough_put(bucket, universe.keys[key], value_bytes(v), 0));
        table[key] = v;
    }
    commit_writer(d);
}

void step_put(driver *d, uint32_t size)
{
    put_at_random(d, 1, size);
}

/* It writes nothing, unless a planned fault keeps it from reading an old value. */
void step_put_unchanged(driver *d)
{
    session *s = &d->writer;
    session_begin(d, s, WRITER, choose_branch(d));
    uint64_t written = pages_written(s->db);
    op_put_unchanged(s);
    commit_writer(d);
    if (rig.failures == d->failures_at_step)
        REQUIRE_EQUAL(pages_written(s->db), written);
}

/* A value of this size has a page to itself. */
void step_scatter(driver *d)
{
    enum { PAGES_FOR_RUNS = 256 };
    bough_stats stats = BOUGH_STATS_INIT;
    put_at_random(d, 1 + roll(280), 3000);
    MUST(bough_stat(d->writer.db, &stats));
    reached.logs_for_runs += stats.memory_pages >= PAGES_FOR_RUNS;
}

/* One transaction of small commits on the main branch, in each of which a long value changes a
 * little. It ends early in the middle of a merge of runs, so that later steps meet one. */
void step_many_commits(driver *d)
{
    enum { KEYS_PER_COMMIT = 18 };
    session *s = &d->writer;
    bough_bucket *bucket = NULL;
    uint32_t count = 100 + roll(150);
    value text = value_choose(&dice, 300 + roll(900));
    session_begin(d, s, WRITER, revision_for_label(driver_model(d), driver_model(d)->main));
    label *branch = session_branch(s);
    MUST(bough_bucket_open(s->txn, universe.buckets[0], BOUGH_CREATE, &bucket));
    for (bool merging = false; count > 0 && d->commits_left > 0 && !merging; count--) {
        value *table = state_edit(session_state(s), 0);
        uint32_t first = roll(universe.key_count);
        text = value_nearby(&dice, text);
        for (uint32_t i = 0; i <= KEYS_PER_COMMIT; i++) {
            uint32_t key = i < KEYS_PER_COMMIT ? (first + i) % universe.key_count : 0;
            value v = key == 0 ? text : value_choose(&dice, 1 + roll(6));
            MUST(bough_put(bucket, universe.keys[key], value_bytes(v), 0));
            table[key] = v;
        }
        MUST(bough_commit_create(s->txn, "", BOUGH_ALLOW_EMPTY, NULL));
        model_commit(&s->model, branch, NULL, "", rig.now);
        d->commits_left--;
        /* The model must learn a commit's id before retention takes it. */
        if (branch->settings.keep_commits || branch->settings.keep_time)
            session_learn(s);
        rig.calm = true;
        merging = survey_is_merging(s->txn);
        rig.calm = false;
    }
    session_learn(s);
    commit_writer(d);
}

/* However full the store is, none of this may fail. */
void step_empty(driver *d)
{
    session *s = &d->writer;
    int main = driver_model(d)->main;
    d->limits.may_fill = d->shared = false;
    for (int slot = 0; slot < NAMES; slot++) {
        label l = driver_model(d)->labels[slot];
        if (l.kind == UNUSED || slot == main)
            continue;
        session_begin(d, s, WRITER, revision_for_label(driver_model(d), main));
        MUST((l.kind == TAG ? bough_tag_delete : bough_branch_delete)(s->txn,
                                                                      universe.names[l.name]));
        s->model.labels[slot].kind = UNUSED;
        commit_writer(d);
    }
    session_begin(d, s, WRITER, revision_for_label(driver_model(d), main));
    MUST(bough_rollback(s->txn, "0", BOUGH_FORCE));
    session_branch(s)->head = NULL;
    *session_state(s) = *state_of(NULL);
    commit_writer(d);
    step_put(d, 5000);
    REQUIRE_NO(compare_store(d->db, driver_model(d), DEPTH_COMMITS));
}
