/* What a store should hold, worked out by brute force. Tables and commits never change once they
 * are shared, so assigning a state or a whole model takes a snapshot of it. */
#ifndef TEST_MODEL_H
#define TEST_MODEL_H

#include "universe.h"

/* ---- States ---------------------------------------------------------------------------------- */

/* For each bucket a table of values by key number, or NULL if there is no such bucket. */
typedef struct {
    const value *tables[BUCKETS];
} state;

value state_get(const state *s, int bucket, uint32_t key);
uint64_t state_count(const state *s, int bucket);
bool state_equal(const state *a, const state *b);

/* Gives the state a table of its own to write to, which creates the bucket. */
value *state_edit(state *s, int bucket);

/* ---- Commits --------------------------------------------------------------------------------- */

enum { MAX_COMMITS = 2048 };

/* Of serial numbers. */
typedef struct {
    uint32_t words[MAX_COMMITS / 32];
} commit_set;

/* NULL stands for commit 0, the empty state. */
typedef struct commit {
    int serial;  /* in order of creation, as ids are */
    uint64_t id; /* 0 until the store has told it, with the uid */
    uint8_t uid[BOUGH_UID_SIZE];
    int64_t time;
    const char *message; /* NULL until the store has told it, where the store chooses one */
    struct commit *parents[2];
    commit_set ancestors; /* itself included */
    unsigned made_on;     /* the identity of a branch */
    state state;
} commit;

bool set_has(const commit_set *set, const commit *c);
void set_add(commit_set *set, const commit *c);

/* The member with the highest serial below that of `before`, or the highest of all for NULL. */
commit *set_next(const commit_set *set, const commit *before);
/* NOLINTNEXTLINE(bugprone-macro-parentheses): `c` is declared here */
#define FOR_EACH_COMMIT(c, set) for (commit *c = set_next(set, NULL); c; c = set_next(set, c))

uint64_t commit_id(const commit *c);
const state *state_of(const commit *c);
const commit_set *commit_ancestors(const commit *c);
bool commit_is_ancestor(const commit *ancestor, const commit *c);

/* The common members of two sets of ancestors that are no ancestor of another. */
commit_set commit_best_common(const commit_set *a, const commit_set *b);

/* ---- Stores ---------------------------------------------------------------------------------- */

typedef enum { UNUSED, BRANCH, TAG } label_kind;

#define UNKNOWN_ORIGIN UINT64_MAX

/* A branch or a tag. It keeps its slot when it is renamed. */
typedef struct {
    label_kind kind;
    int name;
    unsigned identity;
    commit *head;
    uint64_t origin;
    int64_t created; /* 0 if unknown */
    state work;
    bough_branch_settings settings;
} label;

typedef struct {
    label labels[NAMES];
    int main;
    unsigned identities;
    uint64_t highest_id;
    commit_set told; /* the commits whose ids are known to be right */
    commit_set pruned;
    /* Retention has some freedom. These are what it may have taken since the store last told. */
    commit_set prunable;
} model;

/* A new store. It also forgets every commit, so there is one family of models at a time. */
model model_create(void);

bool model_equal(const model *a, const model *b);

/* The slot of the label with this name, or -1. */
int model_find(const model *m, int name);
label *model_add_label(model *m, label_kind kind, int name, commit *head);
bool label_uncommitted(const label *branch);

/* The commits that labels keep, pruned ones included. */
commit_set model_reachable(const model *m);
bool model_is_pruned(const model *m, const commit *c);

/* Commits a branch's working state, with `merged` as a further parent unless that is NULL. */
commit *model_commit(model *m, label *branch, commit *merged, const char *message, int64_t now);

/* Adds to m->prunable what these limits allow to go. */
void model_allow_pruning(model *m, const label *branch, uint64_t keep_commits, uint64_t keep_time,
                         int64_t now);

/* Adds to m->prunable what a full store may take: what retention allows, and what the transaction
 * that leads to `next`, if there is one, removes. */
void model_allow_making_room(model *m, model *next, int64_t now);

#endif
