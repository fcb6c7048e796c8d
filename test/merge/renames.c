/* Merges, picks and reverts across renamed buckets. */
#include "versions.h"

#include "api/txn.h"

#include <unistd.h>

/* Edits as for apply(), after any number of renames "old>new", as one commit. */
static void change(bough_db *db, const char *branch, const char *words)
{
    bough_txn *txn = begin_write(db, branch);
    for (; words[0] && words[1] == '>'; words += words[3] ? 4 : 3)
        OK(bough_bucket_rename(txn, format("%c", words[0]), format("%c", words[2])));
    apply(txn, words);
    OK(bough_commit_create(txn, NULL, BOUGH_ALLOW_EMPTY, NULL));
    OK(bough_txn_commit(txn));
}

static bough_db *diverge(const char *base, const char *target, const char *source)
{
    bough_db *db = open_timed();
    change(db, NULL, base);
    create_branch(db, "side", NULL);
    change(db, "main", target);
    change(db, "side", source);
    return db;
}

static int note_conflict(void *list, const bough_conflict *conflict, const bough_slice **result)
{
    static const char *const kinds[] = {"", "differ ", "taken ", "maybe "};
    note(list, "%s%s/%s:%s,%s", kinds[conflict->kind], conflict->bucket, string_of(&conflict->key),
         string_of(conflict->source), string_of(conflict->target));
    return BOUGH_OK;
}

typedef int (*merge_fn)(bough_txn *, const char *, const bough_merge_options *,
                        bough_merge_result *);

/* Merges into "main", the source winning, and gives the conflicts. */
static const char *conflicts_of(bough_db *db, merge_fn call, const char *rev)
{
    notes seen = {0};
    bough_merge_options options = {sizeof options, .on_conflict = note_conflict, .context = &seen};
    TRANSACT(db, NULL, call(txn, rev, &options, NULL));
    return format("%s", seen.text);
}

static const struct {
    const char *base, *target, *source, *merged, *conflicts;
} cases[] = {
    {"x/a=0 x/g=0", "x>y", "-x/g x/n=s", "y/a=0 y/n=s", ""},
    {"x/a=0 x/g=0", "-x/g x/n=t", "x>y y/a=s", "y/a=s y/n=t", ""},
    {"x/a=0", "x/a=t", "x>y y/a=s", "y/a=s", "y/a:s,t"},
    /* A swap, a chain, a rotation, and a rename onto a dropped name. */
    {"x/a=0 y/c=0", "x/n=t -y/c", "x>t y>x t>y", "x/ y/a=0 y/n=t", ""},
    {"x/ y/", "x/n=t", "x>t y>x t>y", "x/ y/n=t", ""},
    {"x/a=0 y/c=0", "y>z x>y", "x/n=s y/m=s", "y/a=0 y/n=s z/c=0 z/m=s", ""},
    {"x/a=0", "x/n=t", "x>y x/f=s", "x/f=s y/a=0 y/n=t", ""},
    {"x/a=0 y/c=0", "x/n=t", "y>t x>y -t/", "y/a=0 y/n=t", ""},
    /* Both rename, or one drops. */
    {"x/a=0 x/g=0", "x>y -y/g", "x>y y/n=s", "y/a=0 y/n=s", ""},
    {"x/a=0 x/g=0", "x>y -y/g", "x>z z/n=s", "z/a=0 z/n=s", "differ x/:z,y"},
    {"x/a=0", "-x/", "x>y", "", ""},
    {"x/a=0", "x>y y/n=t", "-x/", "y/n=t", ""},
    /* Two buckets want one name, which leaves other renames alone. */
    {"p/ x/a=0", "p/n=t x/n=t y/c=t", "x>y p>q", "q/n=t x/n=t y/a=0 y/c=t", "taken x/:y,x"},
    {"x/a=0 y/c=0", "x>z", "y>z", "z/a=0 z/c=0", "taken x/:x,z taken y/:z,y"},
    /* Renames as a bundle carries them. */
    {"x/a=0 x/g=0", "-x/g", "-x/ y/a=0 y/g=0", "y/a=0 y/g=0", "maybe x/:y,x"},
    {"x/a=0", "-x/ y/a=t", "x/n=s", "x/n=s y/a=t", "maybe x/:x,y"},
    {"x/", "x/n=t", "-x/ y/", "x/n=t y/", "maybe x/:y,x"},
    {"x/a=0", "-x/", "-x/ y/a=0", "y/a=0", "maybe x/:y,-"},
    {"x/a=0", "x>z", "-x/ y/a=0", "y/a=0", "maybe x/:y,z"},
    {"x/a=0 y/c=0", "-x/a", "-x/a x/c=0 -y/c y/a=0", "x/c=0 y/a=0", "maybe x/:y,x"},
    {"x/a=0 x/g=0", "-x/ y/a=0", "-x/ y/a=0 y/g=0", "y/a=0 y/g=0", "maybe x/:y,y"},
    {"x/a=0 x/g=0", "x>y -y/g", "-x/ y/a=0 y/g=0 y/n=s", "y/a=0 y/n=s", ""},
    /* No renames at all. */
    {"x/a=0", "x/n=t", "-x/ y/c=s", "x/n=t y/c=s", ""},
    {"x/a=0 x/c=0 x/d=0", "x/n=t", "x/a=s y/a=0", "x/a=s x/c=0 x/d=0 x/n=t y/a=0", ""},
};

/* As a merge, a pick, and a merge that starts from the source, which has far more changes. */
TEST_EACH(a_rename_is_followed_or_is_a_conflict, 3)
{
    for (int i = 0; i < COUNT_OF(cases); i++) {
        bough_db *db = diverge(cases[i].base, cases[i].target, cases[i].source);
        if (_i == 2) {
            TRANSACT(db, "side", put_rows(create_bucket(txn, "zz"), ROWS(300)));
            commit(db, "side", "");
        }
        const char *conflicts = conflicts_of(db, _i == 1 ? bough_pick : bough_merge, "side");
        if (_i == 2)
            edit(db, NULL, "-zz/");
        EXPECT_TEXT(format("case %d: %s; %s", i, state_of(db, "main"), conflicts),
                    format("case %d: %s; %s", i, cases[i].merged, cases[i].conflicts));
        close_store(db);
        unlink(STORE);
    }
}

TEST(a_conflict_over_a_rename_fails_the_merge_if_that_is_the_policy)
{
    bough_db *db = diverge("x/a=0", "x>y", "x>z");
    bough_merge_options options = {sizeof options, .policy = BOUGH_FAIL_ON_CONFLICT};
    bough_txn *txn = begin_write(db, NULL);
    FAILS(BOUGH_CONFLICT, bough_merge(txn, "side", &options, NULL));
    EXPECT_MESSAGE("1 over a bucket's rename");
    EXPECT_CONTENTS(txn, "y/a=0");
    bough_txn_abort(txn);
    close_store(db);
}

TEST(a_revert_follows_a_later_rename_and_undoes_a_rename_with_later_edits)
{
    bough_db *db = diverge("x/a=0", "x/n=1", "");
    change(db, NULL, "x>y");
    change(db, NULL, "y/m=2");
    EXPECT_TEXT(conflicts_of(db, bough_revert, "2"), "");
    EXPECT_STATE(db, "main", "y/a=0 y/m=2");
    EXPECT_TEXT(conflicts_of(db, bough_revert, "4"), "");
    EXPECT_STATE(db, "main", "x/a=0 x/m=2");
    close_store(db);
}

/* The bucket came by a merge, or each side made its own, which have different ids. */
TEST_EACH(repeated_merges_go_on_following_a_rename, 2)
{
    bough_db *db = diverge("", _i ? "x/a=0" : "", "x/a=0");
    merge(db, "main", "side");
    change(db, "main", "x>y");
    for (int round = 0; round < 3; round++) {
        change(db, "side", format("x/a=%d", round + 1));
        EXPECT_TEXT(conflicts_of(db, bough_merge, "side"), "");
        EXPECT_STATE(db, "main", format("y/a=%d", round + 1));
    }
    change(db, "side", "x/n=s");
    EXPECT_EQUAL(merge(db, "side", "main").conflicts, 0);
    EXPECT_STATE(db, "side", "y/a=3 y/n=s");
    close_store(db);
}

TEST(a_rename_in_one_of_several_bases_is_followed)
{
    bough_db *db = diverge("x/a=0 x/g=0", "x>y", "x/n=s");
    merge(db, "main", "3");
    merge(db, "side", "2");
    change(db, "main", "-y/n");
    change(db, "side", "y>z -z/g");
    EXPECT_TEXT(conflicts_of(db, bough_merge, "side"), "");
    EXPECT_STATE(db, "main", "z/a=0");
    close_store(db);
}

TEST(an_id_that_came_round_is_not_taken_for_a_rename)
{
    bough_db *db = diverge("x/a=0", "x/n=t", "-x/");
    bough_txn *txn = begin_write(db, "side");
    txn->catalog.roots.last_bucket = UINT32_MAX - TREE_FIRST_BUCKET;
    apply(txn, "y/c=s");
    OK(bough_commit_create(txn, NULL, 0, NULL));
    OK(bough_txn_commit(txn));
    EXPECT_TEXT(conflicts_of(db, bough_merge, "side"), "");
    EXPECT_STATE(db, "main", "x/n=t y/c=s");
    close_store(db);
}

TEST(a_restore_that_only_drops_an_empty_bucket_is_stored)
{
    bough_db *db = diverge("k=0", "x/", "");
    TRANSACT(db, NULL, bough_restore(txn, "1", NULL, NULL));
    EXPECT_STATE(db, "main", "k=0");
    close_store(db);
}

/* In format 2, a commit that renames a bucket reads 1 MiB of it to find that an undo is too large.
 */
TEST_EACH(following_a_rename_costs_neither_the_keys_nor_the_other_buckets, 4)
{
    const bool packs = _i >= 2, main_renames = _i % 2;
    close_store(open_store(OPTIONS(.format = packs ? 2 : 1)));
    bough_db *db = open_timed();
    fill(db, NULL, ROWS(30000));
    bough_txn *txn = begin_write(db, NULL);
    for (int i = 0; i < 20000; i++)
        create_bucket(txn, format("other %d", i));
    OK(bough_txn_commit(txn));
    commit(db, NULL, "");
    create_branch(db, "side", NULL);
    change(db, main_renames ? "main" : "side", "b>y");
    change(db, main_renames ? "side" : "main", "k=1");
    db = reopen_store(db, NULL);
    EXPECT_EQUAL(merge(db, "main", "side").merged, main_renames);
    OK(bough_checkpoint(db));
    EXPECT_AT_MOST(stats_of(db).pages_read,
                   60 + (packs && !main_renames ? MIB / BOUGH_PAGE_SIZE : 0));
    EXPECT_AT_MOST(stats_of(db).pages_written, 30);
    txn = begin_read(db, NULL);
    EXPECT_EQUAL(count_of(open_bucket(txn, "y")), 30001);
    bough_txn_abort(txn);
    close_store(db);
}
