/* Merging the lines within a value. */
#include "versions.h"

#include <string.h>

#define OPTIONS_WITH(...) (&(bough_merge_options){.size = sizeof(bough_merge_options), __VA_ARGS__})

static void commit_text(bough_db *db, const char *branch, const char *value)
{
    TRANSACT(db, branch, bough_put(create_bucket(txn, "b"), text("k"), text(value), 0));
    commit(db, branch, "");
}

static bough_db *diverge(const char *base, const char *target, const char *source)
{
    bough_db *db = open_timed();
    commit_text(db, NULL, base);
    create_branch(db, "side", NULL);
    commit_text(db, "main", target);
    commit_text(db, "side", source);
    return db;
}

TEST_EACH(the_flag_or_the_setting_of_the_branch_keeps_both_changes, 4)
{
    bough_db *db = diverge("a\nb\nc\n", "A\nb\nc\n", "a\nb\nC\n");
    const bough_merge_options *options =
        OPTIONS_WITH(.flags = _i % 2 ? 0 : BOUGH_MERGE_LINES, .policy = BOUGH_FAIL_ON_CONFLICT);
    bough_merge_result result = BOUGH_MERGE_RESULT_INIT;
    configure(db, NULL, _i % 2 ? BOUGH_MERGE_LINES : 0, 0, 0);
    db = reopen_store(db, NULL);
    TRANSACT(db, NULL, (_i / 2 ? bough_pick : bough_merge)(txn, "side", options, &result));
    EXPECT_STATE(db, "main", "k=A\nb\nC\n");
    EXPECT_EQUAL(result.merged, 1);
    TRANSACT(db, NULL, bough_revert(txn, "2", options, NULL));
    EXPECT_STATE(db, "main", "k=a\nb\nC\n");
    close_store(db);
}

static int note_lines_merge(void *list, const bough_conflict *conflict, const bough_slice **result)
{
    note(list, conflict->lines_merge ? "would merge" : "overlaps");
    return BOUGH_OK;
}

TEST_EACH(checking_says_whether_lines_would_merge_and_leaves_the_key_to_the_policy, 2)
{
    const char *source = _i ? "a\nB\nc\n" : "a\nb\nC\n";
    bough_db *db = diverge("a\nb\nc\n", "A\nb\nc\n", source);
    notes seen = {0};
    TRANSACT(db, NULL,
             bough_merge(txn, "side",
                         OPTIONS_WITH(.flags = BOUGH_CHECK_LINES, .on_conflict = note_lines_merge,
                                      .context = &seen),
                         NULL));
    EXPECT_TEXT(seen.text, _i ? "overlaps" : "would merge");
    EXPECT_STATE(db, "main", format("k=%s", source));
    close_store(db);
}

TEST(several_bases_are_merged_by_lines_too)
{
    bough_db *db = diverge("a\n-\nb\n-\nc\n", "A\n-\nb\n-\nc\n", "a\n-\nB\n-\nc\n");
    configure(db, "main", BOUGH_MERGE_LINES, 0, 0);
    configure(db, "side", BOUGH_MERGE_LINES, 0, 0);
    merge(db, "main", "3");
    merge(db, "side", "2");
    commit_text(db, "main", "A\n-\nb\n-\nc\n");
    commit_text(db, "side", "A\n-\nB\n-\nC\n");
    EXPECT_EQUAL(merge(db, "main", "side").conflicts, 0);
    EXPECT_STATE(db, "main", "k=A\n-\nb\n-\nC\n");
    close_store(db);
}

TEST_EACH(a_text_merges_up_to_the_limit_and_is_opaque_past_it, 2)
{
    static char texts[4][BOUGH_MAX_TEXT + 2];
    size_t size = BOUGH_MAX_TEXT + (size_t)_i;
    for (int i = 0; i < 4; i++) {
        memset(texts[i], 'x', size);
        texts[i][1] = texts[i][size - 2] = '\n';
        texts[i][0] = i & 1 ? 'T' : 'x';
        texts[i][size - 1] = i & 2 ? 'S' : 'x';
    }
    bough_db *db = diverge(texts[0], texts[1], texts[2]);
    configure(db, NULL, BOUGH_MERGE_LINES, 0, 0);
    EXPECT_EQUAL(merge(db, "main", "side").conflicts, _i);
    bough_txn *txn = begin_read(db, NULL);
    bough_slice value;
    OK(bough_get(open_bucket(txn, "b"), text("k"), &value));
    EXPECT(value.size == size && memcmp(value.data, texts[_i ? 2 : 3], size) == 0);
    bough_txn_abort(txn);
    close_store(db);
}
