/* Questions about ancestry, against brute force on random graphs. */
#include "versions.h"

enum { COMMITS = 60, BRANCHES = 5 };

/* By id; 0 is the empty state. Each commit is among its own ancestors. */
static uint64_t ancestors[COMMITS + 1];
static int first_parent[COMMITS + 1];

static bough_db *grow_graph(uint64_t seed)
{
    int heads[BRANCHES] = {0};
    bough_db *db = open_timed();
    for (int i = 0; i < BRANCHES; i++)
        create_branch(db, format("b%d", i), "0");
    for (int id = 1; id <= COMMITS; id++) {
        int branch = next_random(&seed) % BRANCHES, other = next_random(&seed) % id;
        int head = heads[branch];
        if (other == 0 || ancestors[head] >> other & 1 || next_random(&seed) % 3 == 0) {
            other = 0;
            commit(db, format("b%d", branch), format("k%d=1", id));
        } else {
            EXPECT_EQUAL(merge(db, format("b%d", branch), format("%d", other)).commit, id);
        }
        ancestors[id] = UINT64_C(1) << id | ancestors[head] | ancestors[other];
        first_parent[id] = head ? head : other;
        heads[branch] = id;
    }
    return db;
}

static void compare_pair(bough_txn *txn, int one, int two)
{
    const char *a = format("%d", one), *b = format("%d", two);
    uint64_t common = ancestors[one] & ancestors[two], number;
    bool is_ancestor;
    OK(bough_is_ancestor(txn, a, b, &is_ancestor));
    EXPECT_EQUAL(is_ancestor, one == 0 || (ancestors[two] >> one & 1));
    if (one == 0 || two == 0)
        return;

    FAILS(common ? BOUGH_OK : BOUGH_NOT_FOUND, bough_fork_point(txn, a, b, &number));
    if (common)
        EXPECT_EQUAL(number, 63 - __builtin_clzll(common));

    int steps = 0, at = two;
    for (; at > one; at = first_parent[at])
        steps++;
    FAILS(at == one ? BOUGH_OK : BOUGH_NOT_FOUND, bough_distance(txn, a, b, &number));
    if (at == one) {
        EXPECT_EQUAL(number, steps);
        OK(bough_resolve(txn, format("%d~%d", two, steps), &number));
        EXPECT_EQUAL(number, one);
    }
}

TEST_EACH(fork_points_ancestry_and_distances_agree_with_brute_force, 4)
{
    bough_db *db = grow_graph(_i);
    bough_txn *txn = begin_read(db, NULL);
    for (int one = 0; one <= COMMITS; one++)
        for (int two = 0; two <= COMMITS; two++)
            compare_pair(txn, one, two);
    bough_txn_abort(txn);
    close_store(db);
}

TEST_EACH(a_log_lists_each_ancestor_once_highest_first, 4)
{
    bough_db *db = grow_graph(_i);
    for (int id = 1; id <= COMMITS; id++) {
        notes all = {0}, line = {0};
        for (int other = id; other > 0; other--)
            if (ancestors[id] >> other & 1)
                note(&all, "%d", other);
        for (int other = id; other > 0; other = first_parent[other])
            note(&line, "%d", other);
        EXPECT_TEXT(log_of(db, format("%d", id), 0), all.text);
        EXPECT_TEXT(log_of(db, format("%d", id), BOUGH_FIRST_PARENT), line.text);
    }
    close_store(db);
}

TEST_EACH(pruning_keeps_the_ancestry_of_survivors_and_the_bases_of_live_branches, 4)
{
    uint64_t number;
    bool is_ancestor;
    bough_db *db = grow_graph(_i);
    uint64_t pruned = 0;
    for (int i = 0; i < BRANCHES; i++)
        pruned += prune(db, format("b%d", i), 1, 0);
    EXPECT_AT_LEAST(pruned, 10);
    bough_txn *txn = begin_read(db, NULL);
    for (int i = 0; i < COMMITS * COMMITS; i++) {
        int one = 1 + i / COMMITS, two = 1 + i % COMMITS;
        const char *a = format("%d", one), *b = format("%d", two);
        if (bough_resolve(txn, a, &number) || bough_resolve(txn, b, &number))
            continue;
        OK(bough_is_ancestor(txn, a, b, &is_ancestor));
        EXPECT_EQUAL(is_ancestor, ancestors[two] >> one & 1);
    }
    bough_txn_abort(txn);
    for (int i = 0; i < BRANCHES * BRANCHES; i++) {
        bough_merge_result result = BOUGH_MERGE_RESULT_INIT;
        txn = begin_write(db, format("b%d", i / BRANCHES));
        OK(bough_merge(txn, format("b%d", i % BRANCHES), NULL, &result));
        EXPECT_EQUAL(result.conflicts, 0);
        bough_txn_abort(txn);
    }
    close_store(db);
}

static int ask(bough_txn *txn, int question, const char *a, const char *b, uint64_t *answer)
{
    bool is_ancestor = false;
    int code = question == 0   ? bough_fork_point(txn, a, b, answer)
               : question == 1 ? bough_distance(txn, a, b, answer)
                               : bough_is_ancestor(txn, a, b, &is_ancestor);
    *answer += is_ancestor;
    return code;
}

/* What a seeded series of commits, merges and questions among live branches comes to. */
static uint64_t live_through(uint64_t seed, uint64_t keep_commits, uint64_t keep_time)
{
    static const char *const names[] = {"main", "b1", "b2", "b3"};
    uint64_t digest = 0;
    bough_db *db = open_timed();
    commit(db, NULL, "k=0");
    for (int i = 0; i < COUNT_OF(names); i++) {
        if (i > 0)
            create_branch(db, names[i], "main");
        configure(db, names[i], 0, keep_commits, keep_time);
    }
    for (int step = 1; step <= 300; step++, test_clock.now += SECOND) {
        const char *one = names[next_random(&seed) % 4], *two = names[next_random(&seed) % 4];
        int choice = next_random(&seed) % 16;
        if (choice < 9) {
            commit(db, one, format("k%d=%d", (int)(next_random(&seed) % 12), step));
        } else if (choice < 14) {
            bough_merge_result result = merge(db, one, two);
            digest = (digest * 31 + result.merged) * 31 + result.conflicts;
        } else if (one != names[0] && one != two) {
            TRANSACT(db, NULL, bough_branch_delete(txn, one));
            create_branch(db, one, two);
            configure(db, one, 0, keep_commits, keep_time);
        }
        bough_txn *txn = begin_read(db, NULL);
        for (int question = 0; question < 3; question++) {
            uint64_t answer = 0;
            int code = ask(txn, question, one, two, &answer);
            digest = (digest * 31 + code) * 31 + answer;
        }
        bough_txn_abort(txn);
    }
    if (keep_commits || keep_time)
        EXPECT_AT_MOST(log_length(db, NULL), 150);
    close_store(db);
    EXPECT_EQUAL(remove(STORE), 0);
    return digest;
}

TEST_EACH(retention_changes_no_merge_and_no_answer_among_live_branches, 8)
{
    const uint64_t wanted = live_through(_i, 0, 0);
    EXPECT(live_through(_i, 1 + _i % 4, 0) == wanted);
    EXPECT(live_through(_i, 0, (1 + _i % 8) * SECOND) == wanted);
}
