/* Three-way merges, picks and reverts. */
#include "versions.h"

/* Commit 1 is the base, 2 the target on "main" and 3 the source on "side". */
static bough_db *diverge(const char *base, const char *target, const char *source)
{
    bough_db *db = open_timed();
    commit(db, NULL, base);
    create_branch(db, "side", NULL);
    commit(db, "main", target);
    commit(db, "side", source);
    return db;
}

static int note_conflict(void *list, const bough_conflict *conflict, const bough_slice **result)
{
    note(list, "%s/%s:%s,%s,%s", conflict->bucket, string_of(&conflict->key),
         string_of(conflict->base), string_of(conflict->source), string_of(conflict->target));
    return BOUGH_OK;
}

#define MERGE_OPTIONS(...)                                                                         \
    (&(bough_merge_options){.size = sizeof(bough_merge_options), __VA_ARGS__})

static const struct {
    const char *base, *target, *source;
    const char *source_wins, *target_wins; /* the second only where it differs */
    const char *conflicts;                 /* each with base, source and target */
    int merged;
} cases[] = {
    {"k=0", "", "k=s", "k=s", NULL, "", 1},
    {"k=0", "k=t", "", "k=t", NULL, "", 0},
    {"k=0", "", "-k", "b/", NULL, "", 1},
    {"k=0", "t=1", "s=1", "k=0 s=1 t=1", NULL, "", 1},
    {"k=0", "k=1 n=1", "k=1 n=1", "k=1 n=1", NULL, "", 0},
    {"j=0 k=0", "-k", "-k", "j=0", NULL, "", 0},
    {"k=0", "k=t", "k=s", "k=s", "k=t", "b/k:0,s,t", 0},
    {"k=0", "-k", "k=s", "k=s", "b/", "b/k:0,s,-", 0},
    {"k=0", "k=t", "-k", "b/", "k=t", "b/k:0,-,t", 0},
    {"b/", "k=t", "k=s", "k=s", "k=t", "b/k:-,s,t", 0},
    {"k=0", "k=", "-k", "b/", "k=", "b/k:0,-,", 0},
    /* Buckets created, */
    {"", "", "x/", "x/", NULL, "", 0},
    {"", "x/", "y/k=1", "x/ y/k=1", NULL, "", 1},
    {"", "x/a=t x/k=t", "x/b=s x/k=s", "x/a=t x/b=s x/k=s", "x/a=t x/b=s x/k=t", "x/k:-,s,t", 1},
    /* dropped, */
    {"x/k=0", "", "-x/", "", NULL, "", 1},
    {"x/k=0", "-x/", "", "", NULL, "", 0},
    {"x/k=0", "-x/", "-x/", "", NULL, "", 0},
    {"x/", "k=t", "-x/", "k=t", NULL, "", 0},
    {"x/k=0", "-x/k", "-x/", "", NULL, "", 0},
    {"x/k=0", "-x/", "-x/k", "", NULL, "", 0},
    {"x/k=0", "x/n=t", "-x/", "x/n=t", NULL, "", 1},
    {"x/k=0", "-x/", "x/n=s", "x/n=s", NULL, "", 1},
    {"x/k=0", "x/k=t", "-x/", "", "x/k=t", "x/k:0,-,t", 0},
    {"x/k=0", "-x/", "x/k=s", "x/k=s", "", "x/k:0,s,-", 0},
    /* and copied and dropped, which is both. */
    {"x/k=0", "k=t", "-x/ y/k=0", "k=t y/k=0", NULL, "", 2},
    {"x/k=0", "-x/ y/k=0", "-x/ z/k=0", "y/k=0 z/k=0", NULL, "", 1},
    {"x/k=0", "x/k=t", "-x/ y/k=0", "y/k=0", "x/k=t y/k=0", "x/k:0,-,t", 1},
};

TEST(each_key_and_bucket_merges_as_the_policy_says)
{
    for (int i = 0; i < COUNT_OF(cases); i++) {
        bough_db *db = diverge(cases[i].base, cases[i].target, cases[i].source);
        bool conflicts = *cases[i].conflicts;
        for (int policy = BOUGH_SOURCE_WINS; policy <= BOUGH_FAIL_ON_CONFLICT; policy++) {
            notes seen = {0};
            bough_merge_result result = BOUGH_MERGE_RESULT_INIT;
            bool fails = policy == BOUGH_FAIL_ON_CONFLICT && conflicts;
            bough_txn *txn = begin_write(db, NULL);
            FAILS(fails ? BOUGH_CONFLICT : BOUGH_OK,
                  bough_merge(txn, "side",
                              MERGE_OPTIONS(.policy = policy, .on_conflict = note_conflict,
                                            .context = &seen),
                              &result));
            const char *wanted = fails                 ? state_of(db, "main")
                                 : policy && conflicts ? cases[i].target_wins
                                                       : cases[i].source_wins;
            EXPECT_TEXT(format("case %d: %s; %s; %d %d", i, contents(txn), seen.text,
                               (int)result.merged, (int)result.conflicts),
                        format("case %d: %s; %s; %d %d", i, wanted, cases[i].conflicts,
                               cases[i].merged, conflicts));
            EXPECT_EQUAL(result.commit == 0, fails);
            if (policy == BOUGH_FAIL_ON_CONFLICT)
                OK(bough_txn_commit(txn));
            else
                bough_txn_abort(txn);
        }
        close_store(db);
        unlink(STORE);
    }
}

/* A merge may start from the side with more changes; that must not show. */
TEST(the_outcome_is_the_same_when_the_source_has_far_more_changes)
{
    for (int i = 0; i < 2 * COUNT_OF(cases); i++) {
        int n = i / 2, policy = i % 2;
        bool conflicts = *cases[n].conflicts;
        notes seen = {0};
        bough_merge_result result = BOUGH_MERGE_RESULT_INIT;
        bough_db *db = diverge(cases[n].base, cases[n].target, cases[n].source);
        TRANSACT(db, "side", put_rows(create_bucket(txn, "many"), ROWS(3000)));
        commit(db, "side", "");
        TRANSACT(db, NULL,
                 bough_merge(txn, "side",
                             MERGE_OPTIONS(.policy = policy, .on_conflict = note_conflict,
                                           .context = &seen),
                             &result));
        EXPECT_TEXT(seen.text, cases[n].conflicts);
        EXPECT_EQUAL(result.merged, 3000 + cases[n].merged);
        TRANSACT(db, NULL, bough_branch_delete(txn, "side"));
        bough_txn *txn = begin_write(db, NULL);
        EXPECT_EQUAL(count_of(open_bucket(txn, "many")), 3000);
        OK(bough_bucket_drop(txn, "many"));
        EXPECT_CONTENTS(txn, policy && conflicts ? cases[n].target_wins : cases[n].source_wins);
        OK(bough_txn_commit(txn));
        close_store(db);
        unlink(STORE);
    }
}

TEST(the_merge_commit_has_the_target_and_then_the_source_as_parents)
{
    bough_db *db = diverge("k=0", "t=1", "s=1");
    TRANSACT(db, NULL, bough_merge(txn, "side", MERGE_OPTIONS(.message = "join"), NULL));
    EXPECT_TEXT(describe(db, "main")->parents.text, "2 3");
    EXPECT_TEXT(describe(db, "main")->message, "join");
    EXPECT_STATE(db, "main~0", "k=0 s=1 t=1");
    EXPECT_STATE(db, "side", "k=0 s=1");
    EXPECT_EQUAL(merge(db, "side", "main").merged, 1);
    EXPECT_TEXT(describe(db, "side")->parents.text, "3 4");
    close_store(db);
}

TEST(a_source_that_is_already_merged_changes_nothing)
{
    static const char *const merged[] = {"side", "main", "1", "0"};
    bough_db *db = diverge("k=0", "t=1", "s=1");
    merge(db, "main", "side");
    commit(db, NULL, "-s");
    for (int i = 0; i < COUNT_OF(merged); i++) {
        bough_merge_result result = merge(db, "main", merged[i]);
        EXPECT_EQUAL(result.commit + result.merged + result.conflicts, 0);
    }
    EXPECT_STATE(db, NULL, "k=0 t=1");
    EXPECT_EQUAL(resolve(db, "main"), 5);
    close_store(db);
}

TEST(a_second_merge_takes_only_what_is_new)
{
    bough_db *db = diverge("k=0", "", "k=1");
    merge(db, "main", "side");
    commit(db, "main", "k=2");
    commit(db, "side", "n=1");
    EXPECT_EQUAL(merge(db, "main", "side").conflicts, 0);
    EXPECT_STATE(db, NULL, "k=2 n=1");
    close_store(db);
}

TEST(unrelated_histories_merge_against_an_empty_base)
{
    bough_db *db = open_store(NULL);
    create_branch(db, "one", "0");
    create_branch(db, "two", "0");
    commit(db, "one", "a=1 k=1");
    commit(db, "two", "k=2 z=2");
    merge(db, "main", "one");
    EXPECT_TEXT(describe(db, "main")->parents.text, "1");
    EXPECT_EQUAL(merge(db, "main", "two").conflicts, 1);
    EXPECT_STATE(db, NULL, "a=1 k=2 z=2");
    close_store(db);
}

TEST_EACH(both_branches_must_be_committed, 2)
{
    bough_db *db = diverge("k=0", "t=1", "s=1");
    edit(db, _i ? "side" : "main", "work=1");
    bough_txn *txn = begin_write(db, NULL);
    FAILS(BOUGH_UNCOMMITTED, bough_merge(txn, "side", NULL, NULL));
    EXPECT_MESSAGE(_i ? "side" : "main");
    FAILS(_i ? BOUGH_OK : BOUGH_UNCOMMITTED, bough_merge(txn, "side~0", NULL, NULL));
    OK(bough_txn_commit(txn));
    EXPECT_STATE(db, NULL, _i ? "k=0 s=1 t=1" : "k=0 t=1 work=1");
    close_store(db);
}

static int choose_by_key(void *context, const bough_conflict *conflict, const bough_slice **result)
{
    static const bough_slice own = {"own", 3};
    EXPECT(*result == conflict->source);
    switch (*(const char *)conflict->key.data) {
    case 'b':
        *result = conflict->base;
        break;
    case 'n':
        *result = NULL;
        break;
    case 'o':
        *result = &own;
        break;
    case 't':
        *result = conflict->target;
        break;
    case 'x':
        return BOUGH_CANCELLED;
    }
    return BOUGH_OK;
}

TEST_EACH(a_callback_may_choose_any_of_the_three_values_none_or_its_own, 2)
{
    bough_db *db = diverge("b=0 n=0 o=0 s=0 t=0", "b=t n=t o=t s=t t=t", "b=s n=s o=s s=s t=s");
    bough_merge_options *options =
        MERGE_OPTIONS(.flags = _i ? BOUGH_NO_VALUES : 0, .on_conflict = choose_by_key);
    TRANSACT(db, NULL, bough_merge(txn, "side", options, NULL));
    EXPECT_STATE(db, "main~0", "b=0 o=own s=s t=t");
    close_store(db);
}

TEST(a_cancelled_merge_leaves_no_trace)
{
    bough_db *db = diverge("x=0", "x=t", "a=s x=s");
    bough_txn *txn = begin_write(db, NULL);
    FAILS(BOUGH_CANCELLED,
          bough_merge(txn, "side", MERGE_OPTIONS(.on_conflict = choose_by_key), NULL));
    OK(bough_txn_commit(txn));
    EXPECT_STATE(db, NULL, "x=t");
    EXPECT_EQUAL(resolve(db, "main"), 2);
    close_store(db);
}

TEST(failing_lists_every_conflict_in_order_and_can_spare_the_values)
{
    notes seen = {0};
    bough_db *db = diverge("j=0 k=0", "a/k=t j=t -k", "a/k=s j=s k=s m=1");
    bough_merge_options *options = MERGE_OPTIONS(.flags = BOUGH_NO_VALUES | BOUGH_DELETE_SOURCE,
                                                 .policy = BOUGH_FAIL_ON_CONFLICT,
                                                 .on_conflict = note_conflict, .context = &seen);
    bough_txn *txn = begin_write(db, NULL);
    FAILS(BOUGH_CONFLICT, bough_merge(txn, "side", options, NULL));
    EXPECT_TEXT(seen.text, "a/k:-,, b/j:,, b/k:,,-");
    OK(bough_txn_commit(txn));
    EXPECT_EQUAL(resolve(db, "side"), 3);
    close_store(db);
}

TEST(a_dry_run_reports_and_changes_nothing)
{
    bough_merge_result result = BOUGH_MERGE_RESULT_INIT;
    bough_db *db = diverge("k=0", "k=t", "k=s m=1 n=1");
    bough_merge_options *options = MERGE_OPTIONS(.flags = BOUGH_DRY_RUN | BOUGH_DELETE_SOURCE);
    TRANSACT(db, NULL, bough_merge(txn, "side", options, &result));
    EXPECT(result.commit == 0 && result.merged == 2 && result.conflicts == 1);
    EXPECT_STATE(db, NULL, "k=t");
    EXPECT_EQUAL(merge(db, "main", "side").commit, 4);
    close_store(db);
}

TEST(the_source_can_be_deleted_afterwards_if_it_is_a_branch_other_than_main)
{
    bough_db *db = diverge("k=0", "t=1", "s=1");
    bough_merge_options *options = MERGE_OPTIONS(.flags = BOUGH_DELETE_SOURCE);
    bough_txn *txn = begin_write(db, "side");
    FAILS(BOUGH_INVALID, bough_merge(txn, "main", options, NULL));
    FAILS(BOUGH_INVALID, bough_merge(txn, "2", options, NULL));
    EXPECT_CONTENTS(txn, "k=0 s=1");
    bough_txn_abort(txn);
    TRANSACT(db, NULL, bough_merge(txn, "side", options, NULL));
    FAILS(BOUGH_NOT_FOUND, try_revision(db, "side"));
    EXPECT_STATE(db, "3", "k=0 s=1");
    close_store(db);
}

static void merge_crosswise(bough_db *db)
{
    uint64_t main_head = resolve(db, "main");
    merge(db, "main", "side");
    merge(db, "side", format("%d", (int)main_head));
}

TEST_EACH(a_criss_cross_merge_keeps_a_later_edit, 4)
{
    bough_db *db = diverge("k=0", _i & 1 ? "k=1" : "other=1", _i & 1 ? "other=1" : "k=1");
    merge_crosswise(db);
    commit(db, _i & 2 ? "side" : "main", "k=2");
    EXPECT_EQUAL(merge(db, "main", "side").conflicts, 0);
    EXPECT_STATE(db, NULL, "k=2 other=1");
    close_store(db);
}

TEST_EACH(a_criss_cross_merge_keeps_a_return_to_the_first_value, 2)
{
    bough_db *db = diverge("j=0 k=0 x/", "j=1 -x/", "k=1 y/");
    merge_crosswise(db);
    commit(db, _i ? "side" : "main", "j=0 k=0 x/ -y/");
    EXPECT_EQUAL(merge(db, "main", "side").conflicts, 0);
    EXPECT_STATE(db, NULL, "j=0 k=0 x/");
    close_store(db);
}

TEST(merge_bases_that_disagree_make_a_conflict_without_a_base)
{
    notes seen = {0};
    bough_db *db = diverge("k=0", "k=t", "k=s");
    merge_crosswise(db);
    TRANSACT(db, NULL,
             bough_merge(txn, "side", MERGE_OPTIONS(.on_conflict = note_conflict, .context = &seen),
                         NULL));
    EXPECT_TEXT(seen.text, "b/k:-,t,s");
    close_store(db);
}

TEST(many_rounds_of_crosswise_merges_lose_no_edit)
{
    bough_db *db = diverge("m=0 s=0", "", "");
    for (int round = 1; round <= 40; round++) {
        commit(db, "main", format("m=%d", round % 3));
        commit(db, "side", format("s=%d", round % 2));
        merge_crosswise(db);
        EXPECT_STATE(db, "main", format("m=%d s=%d", round % 3, round % 2));
        EXPECT_STATE(db, "side", format("m=%d s=%d", round % 3, round % 2));
    }
    close_store(db);
}

TEST(three_merge_bases_all_count)
{
    bough_db *db = diverge("a=0 b=0 c=0", "a=1", "b=1");
    create_branch(db, "third", "1");
    commit(db, "third", "c=1");
    merge_crosswise(db);
    merge(db, "main", "third");
    merge(db, "side", "third");
    commit(db, "main", "a=0 b=0 c=0");
    EXPECT_EQUAL(merge(db, "main", "side").conflicts, 0);
    EXPECT_STATE(db, NULL, "a=0 b=0 c=0");
    close_store(db);
}

TEST(three_branches_that_all_merge_each_other_do_not_double_the_work_each_round)
{
    static const char *const names[] = {"main", "side", "third"};
    bough_db *db = diverge("main=0 side=0 third=0", "", "");
    create_branch(db, "third", "1");
    for (int round = 1; round <= 40; round++) {
        int heads[3], value = round % 2;
        for (int i = 0; i < 3; i++)
            heads[i] = (int)commit(db, names[i], format("%s=%d", names[i], value));
        uint64_t epoch = stats_of(db).epoch;
        for (int i = 0; i < 3; i++) {
            for (int other = 1; other < 3; other++)
                EXPECT_EQUAL(merge(db, names[i], format("%d", heads[(i + other) % 3])).conflicts,
                             0);
            EXPECT_STATE(db, names[i], format("main=%d side=%d third=%d", value, value, value));
        }
        /* Each three-way step takes an epoch or two. */
        EXPECT_AT_MOST(stats_of(db).epoch - epoch, 60 * round);
    }
    close_store(db);
}

TEST(a_base_that_is_named_is_taken_on_trust)
{
    bough_db *db = diverge("j=0 k=0", "j=1", "k=1");
    commit(db, "side", "l=1");
    bough_txn *txn = begin_write(db, NULL);
    FAILS(BOUGH_NOT_FOUND, bough_merge(txn, "side", MERGE_OPTIONS(.base = "none"), NULL));
    FAILS(BOUGH_INVALID, bough_pick(txn, "side", MERGE_OPTIONS(.base = "1"), NULL));
    OK(bough_merge(txn, "side", MERGE_OPTIONS(.base = "side~1"), NULL));
    OK(bough_txn_commit(txn));
    EXPECT_STATE(db, NULL, "j=1 k=0 l=1");
    EXPECT_TEXT(describe(db, "main")->parents.text, "2 4");
    close_store(db);
}

TEST(the_base_is_the_best_common_ancestor_not_the_nearest)
{
    bough_db *db = diverge("k=0", "k=1", "s=1");
    create_branch(db, "long", "main");
    for (int i = 0; i < 6; i++)
        commit(db, "long", format("n=%d", i));
    merge(db, "side", "long");
    commit(db, "main", "k=0");
    EXPECT_EQUAL(merge(db, "main", "side").conflicts, 0);
    EXPECT_STATE(db, NULL, "k=0 n=5 s=1");
    close_store(db);
}

TEST_EACH(large_values_merge_by_their_bytes_and_outlive_the_source, 2)
{
    const size_t size = _i ? 9000 : 1200000;
    bough_db *db = open_store(OPTIONS(.cache_bytes = 256 * KIB));
    fill(db, NULL, ROWS(4, .size = size));
    commit(db, NULL, "");
    create_branch(db, "side", NULL);
    fill(db, "main", ROWS(2, .size = size, .seed = 1));
    fill(db, "main", ROWS(1, .size = size, .seed = 2, .first = 3));
    fill(db, "side", ROWS(3, .size = size, .seed = 1, .first = 1));
    commit(db, "main", "");
    commit(db, "side", "");
    bough_merge_result result = merge(db, "main", "side");
    EXPECT(result.merged == 1 && result.conflicts == 1);
    TRANSACT(db, NULL, bough_branch_delete(txn, "side"));
    prune(db, NULL, 1, 0);
    expect_filled(db, NULL, ROWS(4, .size = size, .seed = 1));
    close_store(db);
}

TEST(a_pick_repeats_one_commit_as_a_new_one)
{
    bough_merge_result result = BOUGH_MERGE_RESULT_INIT;
    bough_db *db = diverge("gone=0 k=0", "t=1", "earlier=1");
    commit(db, "side", "-gone k=1 x/");
    TRANSACT(db, NULL, bough_pick(txn, "side", NULL, &result));
    EXPECT(result.commit == 5 && result.merged == 2 && result.conflicts == 0);
    EXPECT_STATE(db, "main~0", "k=1 t=1 x/");
    EXPECT_TEXT(describe(db, "main")->parents.text, "2");
    TRANSACT(db, NULL, bough_pick(txn, "side", NULL, &result));
    EXPECT(result.commit == 0 && resolve(db, "main") == 5);
    close_store(db);
}

TEST(a_revert_undoes_what_a_commit_changed_from_its_first_parent)
{
    bough_db *db = diverge("k=0", "t=1", "k=1 x/k=1");
    merge(db, "main", "side");
    commit(db, NULL, "later=1");
    TRANSACT(db, NULL, bough_revert(txn, "4", MERGE_OPTIONS(.message = "undo"), NULL));
    EXPECT_STATE(db, "main~0", "k=0 later=1 t=1");
    EXPECT_TEXT(describe(db, "main")->message, "undo");
    TRANSACT(db, NULL, bough_revert(txn, "1", NULL, NULL));
    EXPECT_STATE(db, "main~0", "later=1 t=1");
    close_store(db);
}

TEST(in_a_pick_or_a_revert_the_change_is_the_source_side)
{
    notes seen = {0};
    bough_db *db = diverge("k=0", "k=t", "k=s");
    bough_merge_options *options = MERGE_OPTIONS(.policy = BOUGH_FAIL_ON_CONFLICT,
                                                 .on_conflict = note_conflict, .context = &seen);
    bough_txn *txn = begin_write(db, NULL);
    FAILS(BOUGH_CONFLICT, bough_pick(txn, "3", options, NULL));
    FAILS(BOUGH_CONFLICT, bough_revert(txn, "3", options, NULL));
    EXPECT_TEXT(seen.text, "b/k:0,s,t b/k:s,0,t");
    OK(bough_pick(txn, "3", MERGE_OPTIONS(.flags = BOUGH_DRY_RUN), NULL));
    EXPECT_CONTENTS(txn, "k=t");
    FAILS(BOUGH_NOT_FOUND, bough_pick(txn, "0", NULL, NULL));
    apply(txn, "work=1");
    FAILS(BOUGH_UNCOMMITTED, bough_pick(txn, "3", NULL, NULL));
    FAILS(BOUGH_UNCOMMITTED, bough_revert(txn, "2", NULL, NULL));
    bough_txn_abort(txn);
    close_store(db);
}
