/* A branch's round trip: sent to a second store, given new commits there, and received back. */
#include "compare.h"
#include "session.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_NEW_COMMITS = 3 };

typedef struct {
    uint8_t *bytes;
    size_t size, position;
} bundle;

typedef struct {
    session *session;
    disk *disk;
    bough_db *db;
    bough_txn *txn;
    bundle bundle;
    state states[MAX_NEW_COMMITS];
    int new_commits;
} trip;

static int bundle_write(void *context, const void *data, size_t size)
{
    bundle *b = context;
    b->bytes = realloc(b->bytes, b->size + size + 1);
    REQUIRE(b->bytes);
    memcpy(b->bytes + b->size, data, size);
    b->size += size;
    return BOUGH_OK;
}

static int bundle_read(void *context, void *buffer, size_t capacity, size_t *done)
{
    bundle *b = context;
    *done = b->size - b->position < capacity ? b->size - b->position : capacity;
    memcpy(buffer, b->bytes + b->position, *done);
    b->position += *done;
    return BOUGH_OK;
}

static const char *uid_text(const commit *c)
{
    static char text[2 * BOUGH_UID_SIZE + 1];
    for (int i = 0; i < BOUGH_UID_SIZE; i++)
        sprintf(text + 2 * i, "%02x", c->uid[i]);
    return text;
}

static void send_out(trip *t)
{
    const uint64_t version = (uint64_t)t->new_commits % 3; /* 0 is the store's own */
    MUST(bough_send_as(t->session->txn, NULL, NULL, version, bundle_write, &t->bundle));
    REQUIRE_NO(complain_of(bough_txn_begin(t->db, NULL, BOUGH_WRITE, &t->txn), "beginning"));
    REQUIRE_NO(complain_of(bough_receive(t->txn, "far", 0, bundle_read, &t->bundle, NULL),
                           "receiving in the far store"));
    int code = bough_txn_commit(t->txn);
    t->txn = NULL;
    REQUIRE_NO(complain_of(code, "committing in the far store"));
}

static void compare_far_commits(trip *t)
{
    FOR_EACH_COMMIT (c, commit_ancestors(session_head(t->session))) {
        if (model_is_pruned(&t->session->model, c))
            continue;
        bough_txn *txn = NULL;
        REQUIRE_NO(complain_of(bough_txn_begin(t->db, uid_text(c), 0, &txn), "reading by uid"));
        REQUIRE_NO(compare_state(txn, &c->state));
        bough_txn_abort(txn);
    }
}

static void commit_far_away(trip *t)
{
    session far = {.kind = WRITER, .limits = t->session->limits, .db = t->db};
    far.model.labels[0].work = session_head(t->session)->state;
    MUST(bough_txn_begin(t->db, "far", BOUGH_WRITE, &t->txn));
    far.txn = t->txn;
    for (int i = 0; i < t->new_commits; i++) {
        for (uint32_t puts = roll(4); puts > 0; puts--)
            op_put(&far);
        MUST(bough_commit_create(far.txn, "from afar", BOUGH_ALLOW_EMPTY, NULL));
        t->states[i] = *session_state(&far);
    }
    t->bundle.size = t->bundle.position = 0;
    MUST(bough_send(far.txn, NULL, uid_text(session_head(t->session)), bundle_write, &t->bundle));
}

static void receive_back(trip *t)
{
    session *s = t->session;
    model *m = &s->model;
    label *branch = session_branch(s);
    commit *base = branch->head;
    int name = (int)roll(NAMES);
    bool creates = model_find(m, name) < 0, dry = one_in(6), cut_short = one_in(6);
    name = creates ? name : branch->name;
    bool blocked = !creates && label_uncommitted(branch);
    if (cut_short && !blocked)
        t->bundle.size = roll((uint32_t)t->bundle.size);
    trace("    %d commits to %.20s, dry %d", t->new_commits, universe.names[name], dry);
    bough_receive_result result = BOUGH_RECEIVE_RESULT_INIT;
    int code = bough_receive(s->txn, universe.names[name], dry ? BOUGH_DRY_RUN : 0, bundle_read,
                             &t->bundle, &result);
    if (!EXPECT(code, blocked ? BOUGH_UNCOMMITTED : cut_short ? BOUGH_INVALID : BOUGH_OK))
        return;
    REQUIRE_EQUAL(result.commits_added, t->new_commits);
    REQUIRE_EQUAL(result.created, creates);
    if (dry)
        return;
    if (creates) {
        branch = model_add_label(m, BRANCH, name, base);
        branch->origin = UNKNOWN_ORIGIN;
    }
    for (int i = 0; i < t->new_commits; i++) {
        branch->work = t->states[i];
        model_commit(m, branch, NULL, "from afar", rig.now);
    }
    reached.commits_received += result.commits_added;
    session_learn(s);
    REQUIRE_EQUAL(result.head, branch->head->id);
}

static void travel(void *argument)
{
    trip *t = argument;
    const bough_branch_settings *settings = &session_branch(t->session)->settings;
    /* Retention could take a new commit before the model has learnt its id. */
    t->new_commits = settings->keep_commits || settings->keep_time ? 1 : 1 + (int)roll(3);
    send_out(t);
    compare_far_commits(t);
    commit_far_away(t);
    receive_back(t);
}

static void op_round_trip(session *s)
{
    if (!session_head(s))
        return;
    trip t = {.session = s, .disk = disk_create()};
    bough_options options = rig_options_aside(t.disk);
    MUST(bough_open("far", &options, &t.db));
    int code = attempt(travel, &t);
    bough_txn_abort(t.txn);
    MUST(bough_close(t.db));
    disk_destroy(t.disk);
    free(t.bundle.bytes);
    MUST(code);
    session_learn(s);
}

const operation bundle_operations[] = {
    {"send and receive", op_round_trip, WRITER, 2},
    {0},
};
