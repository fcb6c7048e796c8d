/* An open transaction with the model's idea of it, and the random operations that run in one.
 *
 * An operation changes the model only after the library's call has succeeded. If the call fails
 * for a reason that the run allows (a planned fault, a full store), EXPECT leaves the operation by
 * longjmp, and the model is still right if the failed call changed nothing. */
#ifndef TEST_SESSION_H
#define TEST_SESSION_H

#include "model.h"
#include "rig.h"
#include "verdict.h"

/* The bounds of a run's random choices. */
typedef struct {
    uint32_t buckets;       /* how many are in use */
    uint32_t usual_value;   /* bytes that most values stay under */
    uint32_t largest_value; /* bytes */
    uint32_t largest_batch; /* keys */
    bool may_fill;          /* BOUGH_FULL needs no fault to excuse it */
} limits;

typedef enum { READER = 1, WRITER = 2, CONCURRENT = 4 } session_kind;

typedef enum { CURSOR_NEW, CURSOR_ON_KEY, CURSOR_BEFORE, CURSOR_AFTER, CURSOR_LOST } cursor_place;

typedef struct {
    bough_cursor *handle;
    int bucket;
    cursor_place place;
    uint32_t key;
} cursor;

typedef struct {
    uint64_t id;
    model model;
    state written;
} savepoint;

enum { CURSORS = 3, SAVEPOINTS = 4 };

typedef struct {
    bough_db *db;
    bough_txn *txn; /* NULL if the session is not open */
    session_kind kind;
    const limits *limits;
    model model;
    int branch; /* a slot in model.labels, or -1 for a reader of `commit` */
    commit *commit;
    state start;   /* the working state when it began */
    state written; /* not ABSENT for each key that a concurrent transaction wrote */
    cursor cursors[CURSORS];
    savepoint savepoints[SAVEPOINTS];
    int savepoint_count;
} session;

label *session_branch(session *s);
state *session_state(session *s);
commit *session_head(session *s);

/* Compares the history, which also teaches the model what the last operation made or pruned. */
void session_learn(session *s);

uint64_t pages_written(bough_db *db);

/* ---- Choices --------------------------------------------------------------------------------- */

extern rng dice;

static inline uint32_t roll(uint32_t bound)
{
    return rng_below(&dice, bound);
}

static inline bool one_in(uint32_t n)
{
    return rng_one_in(&dice, n);
}

int choose_bucket(session *s);
uint32_t choose_key(const state *st, int bucket);
value choose_value(const session *s);
const char *choose_message(void);

/* A slot, or -1 if there is none of that kind. */
int choose_label(const model *m, label_kind kind);

/* A member that is not pruned, or NULL. */
commit *choose_commit(const model *m, const commit_set *among);

/* A revision that exists, in one of its spellings. */
typedef struct {
    char text[BOUGH_MAX_NAME + 64];
    commit *commit;
    int branch; /* the slot, if this names a working state; else -1 */
    state state;
} revision;

revision choose_revision(const model *m);
revision revision_for_commit(const model *m, commit *c);
revision revision_for_label(const model *m, int slot);

/* Appends "@" and a time in whole seconds. */
void revision_add_time(char *text, int64_t time);

/* ---- Expectations ---------------------------------------------------------------------------- */

#define EXPECT(call, wanted) expect_code(call, wanted, #call, __FILE__, __LINE__)
#define MUST(call) EXPECT(call, BOUGH_OK)

/* True if the call gave BOUGH_OK, as it should have. */
bool expect_code(int code, int wanted, const char *call, const char *file, int line);

/* A bit for each code that may come now although the model does not predict it. */
extern unsigned (*excused_codes)(void);

/* Runs a function, and returns the excused code that ended it early, or BOUGH_OK. */
int attempt(void (*function)(void *), void *argument);

/* ---- Operations ------------------------------------------------------------------------------ */

typedef struct {
    const char *name;
    void (*run)(session *s);
    unsigned kinds; /* of session that it can run in */
    unsigned weight;
} operation;

/* Each ends with a NULL name. */
extern const operation data_operations[], version_operations[], merge_operations[],
    query_operations[], bundle_operations[];

/* Some of them serve as steps of others. */
void op_put(session *s);
void op_put_unchanged(session *s);
void op_commit(session *s);
void op_rollback_to_savepoint(session *s);

/* What all runs so far have reached, to show that the dice are not missing the hard cases. */
extern struct reached {
    uint64_t operations;
    uint64_t transactions;
    uint64_t merges_of_several_bases;
    uint64_t merges_over_named_bases;
    uint64_t merge_conflicts;
    uint64_t renames_followed;
    uint64_t write_conflicts;
    uint64_t commits_pruned;
    uint64_t commits_received;
    uint64_t early_flushes;
    uint64_t logs_for_runs;
    uint64_t times_full;
    uint64_t tree_levels;
} reached;

#endif
