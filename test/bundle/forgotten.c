/* Stores prune hard, and merge each other's work in every direction. Each commit adds a key of its
 * own and deletes some, so a merge from the right base has just the keys that no ancestor deleted,
 * and one from an older base brings some back. */
#include "sites.h"

enum { SITES = 3, SIDES = 2, STEPS = 400 };

typedef struct {
    char uid[2 * BOUGH_UID_SIZE + 1];
    enum { UNMADE, PRESENT, DELETED } keys[STEPS];
    bool ancestors[STEPS]; /* by their places in `truths`; itself among them */
} truth;

static bough_db *sites[SITES];
static truth truths[STEPS];
static int truth_count, merged, refused;
static uint64_t seed;

static int roll(int sides)
{
    return (int)(next_random(&seed) % sides);
}

static truth truth_of(bough_db *db, const char *rev)
{
    if (resolve(db, rev) == 0)
        return (truth){0};
    const char *uid = uid_of(db, rev);
    int i = 0;
    while (i < truth_count && strcmp(truths[i].uid, uid) != 0)
        i++;
    EXPECT(i < truth_count);
    return truths[i];
}

static void expect_and_remember(bough_db *db, const char *branch, truth *wanted)
{
    notes keys = {0};
    for (int key = 0; key < STEPS; key++)
        if (wanted->keys[key] == PRESENT)
            note(&keys, "%03d=", key);
    EXPECT_STATE(db, branch, keys.text);
    strcpy(wanted->uid, uid_of(db, branch));
    wanted->ancestors[truth_count] = true;
    truths[truth_count++] = *wanted;
}

static void make_commit(bough_db *db, const char *branch, int step)
{
    truth next = truth_of(db, branch);
    notes edits = {0};
    for (int key = 0; key < step; key++) {
        if (next.keys[key] == PRESENT && roll(4) == 0) {
            note(&edits, "-%03d", key);
            next.keys[key] = DELETED;
        }
    }
    note(&edits, "%03d=", step);
    next.keys[step] = PRESENT;
    commit(db, branch, edits.text);
    expect_and_remember(db, branch, &next);
}

/* Unless the store has every best common ancestor and knows it as such, it refuses the merge. */
static void expect_no_base_overlooked(bough_txn *txn, const truth *one, const truth *other)
{
    bool beaten[STEPS] = {0}, known;
    const bough_merge_options dry_run = {sizeof dry_run, BOUGH_DRY_RUN};
    for (int base = truth_count; base-- > 0;) {
        if (beaten[base] || !one->ancestors[base] || !other->ancestors[base])
            continue;
        for (int i = 0; i < base; i++)
            beaten[i] |= truths[base].ancestors[i];
        for (int side = 0; side < 2; side++) {
            int code =
                bough_is_ancestor(txn, truths[base].uid, side ? one->uid : other->uid, &known);
            if (code == BOUGH_OK && known)
                continue;
            FAILS(BOUGH_PRUNED, bough_merge(txn, other->uid, &dry_run, NULL));
            return;
        }
    }
}

static void expect_none_overlooked(bough_db *db, const char *branch)
{
    const truth head = truth_of(db, branch);
    bough_txn *txn = begin_write(db, branch);
    uint64_t id;
    for (int i = 0; i < truth_count; i++)
        if (!head.ancestors[i] && bough_resolve(txn, truths[i].uid, &id) == BOUGH_OK)
            expect_no_base_overlooked(txn, &head, &truths[i]);
    bough_txn_abort(txn);
}

static void try_merge(bough_db *db, const char *target, const char *source, const char *base)
{
    truth next = truth_of(db, target), other = truth_of(db, source);
    bough_merge_result result = BOUGH_MERGE_RESULT_INIT;
    bough_txn *txn = begin_write(db, target);
    int code = bough_merge(
        txn, source, &(bough_merge_options){sizeof(bough_merge_options), .base = base}, &result);
    if (code != BOUGH_PRUNED)
        OK(code);
    OK(bough_txn_commit(txn));
    refused += code == BOUGH_PRUNED;
    if (result.commit == 0)
        return;
    merged++;
    for (int key = 0; key < STEPS; key++)
        if (next.keys[key] < other.keys[key])
            next.keys[key] = other.keys[key];
    for (int i = 0; i < truth_count; i++)
        next.ancestors[i] |= other.ancestors[i];
    expect_and_remember(db, target, &next);
}

static const char *any_branch(bough_db *db)
{
    static const char *const sides[SIDES] = {"side-0", "side-1"};
    const char *side = sides[roll(SIDES)];
    if (roll(2))
        return "main";
    if (try_revision(db, side))
        create_branch(db, side, "main");
    return side;
}

static void delete_if_there(bough_db *db, const char *branch)
{
    if (strcmp(branch, "main") != 0 && try_revision(db, branch) == BOUGH_OK)
        TRANSACT(db, NULL, bough_branch_delete(txn, branch));
}

static void exchange(int from, int to)
{
    char name[16];
    sprintf(name, "from-%d", from);
    const char *sent = any_branch(sites[from]);
    const char *since = try_revision(sites[to], name) ? NULL : uid_of(sites[to], name);
    if (since && try_revision(sites[from], since))
        since = NULL;
    if (try_take_in(sites[to], bundle_of(sites[from], sent, since), name, NULL)) {
        delete_if_there(sites[to], name);
        if (try_take_in(sites[to], bundle_of(sites[from], sent, NULL), name, NULL))
            return;
    }
    expect_none_overlooked(sites[to], name);
    try_merge(sites[to], any_branch(sites[to]), name, NULL);
    if (roll(3) == 0)
        delete_if_there(sites[to], name);
}

static void take_step(int step, int site_count, int prunes)
{
    int site = roll(site_count), choice = roll(18 + prunes);
    bough_db *db = sites[site];
    const char *branch = any_branch(db);
    if (choice < 8) {
        make_commit(db, branch, step);
    } else if (choice < 14) {
        exchange((site + 1 + roll(site_count - 1)) % site_count, site);
    } else if (choice < 18) {
        try_merge(db, "main", branch, NULL);
        delete_if_there(db, branch);
    } else {
        if (roll(2))
            TRANSACT(db, NULL,
                     bough_tag_create(txn, format("tag-%d", step), format("%s~0", branch)));
        prune(db, "main", 1 + roll(4), 0);
    }
}

TEST_EACH(a_merge_across_stores_is_right_or_says_pruned, 16)
{
    int site_count = 2 + _i % 2;
    seed = _i + 1;
    truth_count = merged = refused = 0;
    for (int i = 0; i < site_count; i++)
        sites[i] = open_site(OPTIONS(.durability = BOUGH_EVENTUAL));
    make_commit(sites[0], "main", 0);
    for (int i = 1; i < site_count; i++)
        take_in(sites[i], bundle_of(sites[0], "main", NULL), NULL);
    for (int step = 1; step < STEPS && refused < 25; step++)
        take_step(step, site_count, 1 + _i / 2 % 2);
    EXPECT_AT_LEAST(merged, 10);
    close_sites();
}

/* Each unit leaves the hub's history somewhere, and is heard of only once the hub has forgotten
 * where. That commit is named as the base if the merge is refused. Without side branches, no
 * later merge is. */
TEST_EACH(a_named_base_makes_no_later_merge_wrong, 8)
{
    enum { UNITS = 4 };
    bough_db *hub = open_site(NULL), *units[UNITS];
    char left_at[UNITS][sizeof truths->uid];
    const bool with_sides = _i % 2 == 0;
    int step = 0;
    seed = _i + 1;
    truth_count = merged = refused = 0;
    for (int i = 0; i < UNITS; i++) {
        for (int count = 0; count < 5; count++, step++)
            make_commit(hub, with_sides && step > 0 ? any_branch(hub) : "main", step);
        take_in(units[i] = open_site(NULL), bundle_of(hub, "main", NULL), NULL);
        strcpy(left_at[i], uid_of(hub, "main"));
        for (int side = 0; side < SIDES; side++) {
            char name[16];
            sprintf(name, "side-%d", side);
            if (try_revision(hub, name) == BOUGH_OK)
                try_merge(hub, "main", name, NULL);
            delete_if_there(hub, name);
        }
    }
    for (int count = 0; count < 2; count++)
        make_commit(hub, "main", step++);
    prune(hub, "main", 1, 0);
    for (int round = 0; round < 12; round++) {
        const int i = roll(UNITS), before = refused;
        char name[16];
        sprintf(name, "unit-%d", i);
        const bool first = try_revision(hub, name) != BOUGH_OK;
        make_commit(units[i], "main", step++);
        take_in(hub, bundle_of(units[i], "main", first ? NULL : uid_of(hub, name)), name);
        try_merge(hub, "main", name, NULL);
        if (refused > before && first)
            try_merge(hub, "main", name, left_at[i]);
        else
            EXPECT(refused == before || with_sides);
        if (roll(3) == 0)
            prune(hub, "main", 1, 0);
    }
    EXPECT_AT_LEAST(refused, 1);
    close_sites();
}
