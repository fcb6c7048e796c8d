/* Rows of the catalog that disagree, and what bough_gc and a repair make of them. */
#include "catalog/history/branch.h"
#include "catalog/history/lifetime.h"
#include "check_forge.h"

static struct catalog *begin_on_sample(void)
{
    make_sample();
    return forge_begin();
}

static struct commit commit_of(struct catalog *catalog, uint64_t id)
{
    struct commit commit;
    OK(commit_load(catalog, id, &commit));
    return commit;
}

static struct branch branch_of(struct catalog *catalog, const char *name)
{
    struct branch branch;
    OK(branch_load(catalog, text(name), &branch));
    return branch;
}

static struct cell inline_cell(const char *string)
{
    return (struct cell){CELL_INLINE, strlen(string), (const uint8_t *)string};
}

TEST_EACH(a_missing_row_is_a_fault, 8)
{
    struct catalog *catalog = begin_on_sample();
    const struct commit first = commit_of(catalog, 1), second = commit_of(catalog, 2);
    const struct {
        struct row row;
        const char *fault;
    } cases[] = {
        {row_of(TABLE_BRANCHES, 2), "the name of branch 2 is missing [side]"},
        {row_of(TABLE_COMMITS, 2), "commit 2 is missing [main] commit 3"},
        {row_of_pair(TABLE_HEIRS, first.snapshot, second.snapshot), "an heir of snapshot"},
        {row_of_pair(TABLE_HEIRS, first.snapshot, HEIR_BRANCH + 3), "is missing [early]"},
        {row_of_pair(TABLE_CHILDREN, 1, 4), "a child of commit 1 is missing [side] commit 4"},
        {row_of_pair(TABLE_LINES, 1, 2), "the index of lines lacks commit 2"},
        {row_of(TABLE_SNAPSHOTS, second.snapshot), format("snapshot %d is", (int)second.snapshot)},
        {commit_uid_row(&second), "the index of uids lacks commit 2"},
    };
    OK(history_delete(catalog, cases[_i].row));
    forge_commit();
    EXPECT_FAULT(cases[_i].fault);
}

TEST_EACH(an_unexpected_row_is_a_fault, 11)
{
    static const uint8_t two[8] = {2};
    const struct cell commit_two = {CELL_INLINE, sizeof two, two};
    struct catalog *catalog = begin_on_sample();
    const uint64_t second = commit_of(catalog, 2).snapshot;
    const struct {
        struct row row;
        struct cell cell;
        const char *fault;
    } cases[] = {
        {row_of(TABLE_BRANCHES, 9), inline_cell("gone"), "branch 'gone' is missing"},
        {row_of(TABLE_BRANCHES, 9), inline_cell("side"), "'side' is indexed under another id"},
        {row_of(TABLE_COMMITS, 9), inline_cell("short"), "commit 9 makes no sense"},
        {row_of_pair(TABLE_HEIRS, second, HEIR_BRANCH + 2), {0}, "an heir that has another base"},
        {row_of_pair(TABLE_CHILDREN, 2, 4), {0}, "commit 4 is no child of commit 2"},
        {row_of_pair(TABLE_LINES, 1, 7), commit_two, "commit 2 is out of place in line 1"},
        {row_of_pair(TABLE_LINES, 1, 7), {0}, "a row of an index makes no sense"},
        {row_of(TABLE_MESSAGES, 9), inline_cell("text"), "commit 9 is missing"},
        {row_of(TABLE_SNAPSHOTS, 1), inline_cell("short"), "snapshot 1 makes no sense"},
        {row_of_pair(TABLE_UIDS, 1, 2), commit_two, "commit 2 is indexed under another uid"},
        {row_of((enum table)'Z', 1), {0}, "row 'Z"},
    };
    OK(history_put(catalog, cases[_i].row, cases[_i].cell));
    forge_commit();
    EXPECT_FAULT(cases[_i].fault);
}

TEST_EACH(a_commit_that_contradicts_the_rest_is_a_fault, 5)
{
    static const char *const faults[] = {
        "commit 3 does not follow from its first parent",
        "commit 3 does not follow from its first parent",
        "the snapshot of commit 3 is not its own",
        "commit 3 is in use but pruned",
        "commit 3 has too many parents",
    };
    struct catalog *catalog = begin_on_sample();
    struct commit commit = commit_of(catalog, 3);
    commit.depth -= _i == 0;
    commit.time -= _i == 1 ? DAY : 0;
    commit.snapshot = _i == 2 ? commit_of(catalog, 4).snapshot : commit.snapshot;
    commit.kind = _i == 3 ? COMMIT_STUB : COMMIT_WHOLE;
    while (_i == 4 && commit.parent_count < 3)
        commit.parents[commit.parent_count++] = 1;
    OK(commit_save(catalog, &commit));
    forge_commit();
    EXPECT_FAULT(faults[_i]);
}

TEST(a_message_that_is_too_long_is_a_fault)
{
    static char message[BOUGH_MAX_MESSAGE + 1];
    OK(history_put_value(begin_on_sample(), row_of(TABLE_MESSAGES, 2),
                         (bough_slice){message, sizeof message}));
    forge_commit();
    EXPECT_FAULT("the message of commit 2 makes no sense [main] commit 2");
}

TEST_EACH(a_name_that_leads_nowhere_is_a_fault, 7)
{
    static const char *const faults[] = {
        "no branch is the main one", "branch 'v2' is missing",  "commit 77 is missing",
        "commit 77 is missing",      "the row of 'x' makes no", "the row of '12' makes no",
        "branch 2 has two names",
    };
    struct catalog *catalog = begin_on_sample();
    struct branch side = branch_of(catalog, "side");
    if (_i == 0)
        OK(names_delete(catalog, text("")));
    else if (_i == 1)
        OK(names_put(catalog, text(""), inline_cell("v2")));
    else if (_i == 2)
        OK(tag_save(catalog, text("v77"), 77));
    else if (_i == 3)
        side.head = 77;
    else if (_i == 4)
        OK(names_put(catalog, text("x"), inline_cell("short")));
    else if (_i == 5)
        OK(tag_save(catalog, text("12"), 1));
    else
        name_set(&side.name, text("twin"));
    OK(branch_save(catalog, &side));
    forge_commit();
    EXPECT_FAULT(faults[_i]);
}

TEST_EACH(a_counter_that_would_give_an_id_out_again_is_repaired, 3)
{
    static const char *const kinds[] = {"commits", "branches", "buckets"};
    make_sample();
    forge_load();
    const struct roots right = forged.roots;
    uint64_t *counters[] = {&forged.roots.last_commit, &forged.roots.last_branch,
                            &forged.roots.last_bucket};
    const uint64_t last = *counters[_i];
    *counters[_i] = 1;
    forge_store();
    EXPECT_REPAIR(format("the superblock's count of %s is too low", kinds[_i]));
    forge_load();
    EXPECT_EQUAL(*counters[_i], last);
    EXPECT_EQUAL(forged.roots.created, right.created);
}

TEST(a_stub_that_the_superblock_does_not_know_of_is_repaired)
{
    bough_db *db = open_store(NULL);
    for (int i = 0; i < 3; i++)
        commit(db, NULL, format("k=%d", i));
    TRANSACT(db, NULL, bough_prune(txn, 1, 0, NULL));
    close_store(db);
    forge_load();
    forged.roots.last_pruned = 0;
    forge_store();
    EXPECT_REPAIR("the superblock's count of pruned commits is too low");
}

TEST_EACH(wrong_holds_are_repaired, 2)
{
    struct catalog *catalog = begin_on_sample();
    struct commit commit = commit_of(catalog, 2);
    commit.holds = _i * 5;
    OK(commit_save(catalog, &commit));
    forge_commit();
    EXPECT_REPAIR(format("commit 2 counts %d holds, but has 1", _i * 5));
    expect_sample();
}

static void expect_collected(uint64_t least_pages, uint64_t most_pages, uint64_t commits)
{
    uint64_t freed_pages, freed_commits;
    bough_db *db = open_store(NULL);
    edit(db, NULL, "logged/k=1");
    edit(db, NULL, "logged/k=2");
    edit(db, NULL, "logged/k=3");
    OK(bough_gc(db, NULL, NULL, &freed_pages, &freed_commits));
    EXPECT_WITHIN(freed_pages, least_pages, most_pages);
    EXPECT_EQUAL(freed_commits, commits);
    OK(bough_gc(db, NULL, NULL, &freed_pages, &freed_commits));
    EXPECT_EQUAL(freed_pages + freed_commits, 0);
    close_store(db);
    expect_sample();
}

TEST(gc_frees_the_commits_that_only_a_wrong_count_kept)
{
    make_sample();
    bough_db *db = open_store(NULL);
    create_branch(db, "doomed", "1");
    for (int i = 1; i <= 3; i++) {
        fill(db, "doomed", ROWS(400, .size = 900, .seed = i));
        commit(db, "doomed", "");
    }
    close_store(db);
    struct catalog *catalog = forge_begin();
    OK(commit_hold(catalog, 7));
    OK(branch_delete(catalog, text("doomed")));
    forge_commit();
    EXPECT_PART(run_check(0)->text, "nothing needs commit 7");
    expect_collected(300, 320, 3);
}

TEST(gc_drops_an_unnamed_snapshot_with_one_heir)
{
    struct worktree worktree;
    struct catalog *catalog = begin_on_sample();
    worktree.branch = branch_of(catalog, "main");
    worktree_open(&worktree, catalog);
    OK(snapshot_take(&worktree, 0));
    forge_commit();
    EXPECT_PART(run_check(0)->text, "nothing needs snapshot");
    expect_collected(1, 1, 0);
}

static void leak_pages(int count)
{
    uint64_t page;
    struct catalog *catalog = begin_on_sample();
    while (count-- > 0)
        OK(edit_take_page(&catalog->editor->edit, &page));
    forge_commit();
}

TEST(gc_frees_pages_that_were_lost)
{
    leak_pages(50);
    EXPECT_EQUAL(run_check(0)->kinds[BOUGH_PAGE_UNKNOWN], 50);
    expect_collected(50, 50, 0);
}

TEST(a_repair_frees_them_too)
{
    leak_pages(1);
    EXPECT_REPAIR("it is neither in use nor free");
}

TEST(gc_leaves_a_reader_its_state)
{
    uint64_t commits;
    struct catalog *catalog = begin_on_sample();
    OK(commit_hold(catalog, 4));
    OK(branch_delete(catalog, text("side")));
    forge_commit();
    bough_db *db = open_store(OPTIONS(.cache_bytes = 256 * KIB));
    bough_txn *reader = begin_read(db, "4");
    OK(bough_gc(db, NULL, NULL, NULL, &commits));
    EXPECT_EQUAL(commits, 1);
    fill(db, NULL, ROWS(SAMPLE_ROWS, .seed = 1));
    OK(bough_checkpoint(db));
    OK(bough_get(open_bucket(reader, "other"), text("k"), NULL));
    bough_txn_abort(reader);
    close_store(db);
}

TEST(gc_of_a_sound_store_writes_nothing_and_of_a_damaged_one_frees_nothing)
{
    uint64_t pages = 9, commits = 9;
    make_sample();
    const struct ref root = forge_bucket("1", "b").tree.root;
    for (int damaged = 0; damaged < 2; damaged++) {
        const uint64_t digest = file_digest(STORE);
        bough_db *db = open_store(NULL);
        FAILS(damaged ? BOUGH_CORRUPT : BOUGH_OK, bough_gc(db, NULL, NULL, &pages, &commits));
        EXPECT_EQUAL(pages + commits, 0);
        OK(bough_close(db));
        EXPECT(file_digest(STORE) == digest);
        flip_bit(STORE, ref_page(root) * PAGE_BYTES + 99);
    }
}

TEST(gc_needs_the_writers_turn)
{
    bough_db *db = open_store(OPTIONS(.busy_timeout_ms = 1));
    bough_db *reader = open_store(OPTIONS(.flags = BOUGH_READ_ONLY));
    bough_txn *txn = begin_write(db, NULL);
    FAILS(BOUGH_BUSY, bough_gc(db, NULL, NULL, NULL, NULL));
    FAILS(BOUGH_MISUSE, bough_gc(reader, NULL, NULL, NULL, NULL));
    FAILS(BOUGH_INVALID, bough_gc(NULL, NULL, NULL, NULL, NULL));
    bough_txn_abort(txn);
    OK(bough_close(reader));
    close_store(db);
}
