/* Faults in the pages of trees, and in how versions share them. */
#include "btree/change.h"
#include "btree/overflow.h"
#include "check_forge.h"

static struct ref root_of(const char *rev, const char *bucket)
{
    return forge_bucket(rev, bucket).tree.root;
}

/* A node of bucket "b" in the sample, which is loaded for forging. */
static struct ref load_node(const char *rev, const char *path)
{
    make_sample();
    forge_load();
    return forge_descend(root_of(rev, "b"), path);
}

static const char *at(struct ref ref, const char *what)
{
    return format("page %d: %s", (int)ref_page(ref), what);
}

static void set_head(struct ref node, size_t index, uint32_t head)
{
    store32((uint8_t *)node_heads(forge_page(node)) + index * HEAD_BYTES, head);
}

TEST(forging_nothing_leaves_a_sound_store)
{
    EXPECT_EQUAL(page_level(forge_page(load_node("1", ""))), 2);
    forge_store();
    OK(run_check(0)->code);
}

TEST(a_bad_leaf_is_named_once_with_its_branches_bucket_and_keys)
{
    struct ref leaf = load_node("1", "02");
    flip_bit(STORE, ref_page(leaf) * PAGE_BYTES + 3000);
    EXPECT_TEXT(run_check(0)->text,
                at(leaf, "its checksum does not match [early main side] commit 1 bucket b from 8 "
                         "to 12.\n"));
    EXPECT_MESSAGE(at(leaf, "its checksum"));
    EXPECT_EQUAL(run_check(0)->damaged, 1);
}

TEST_EACH(a_bad_page_of_the_catalog_says_what_it_lists, 3)
{
    static const char *const listed[] = {"branches and tags", "commits", "buckets"};
    make_sample();
    forge_load();
    const struct ref roots[] = {forged.roots.names, forged.roots.history, forge_directory("2")};
    flip_bit(STORE, ref_page(roots[_i]) * PAGE_BYTES + 3000);
    EXPECT_FAULT(at(roots[_i], format("its checksum does not match; it is part of the catalog, and "
                                      "lists %s",
                                      listed[_i])));
}

TEST(only_the_branches_that_descend_from_a_commit_are_affected)
{
    struct ref leaf = load_node("2", "05");
    flip_bit(STORE, ref_page(leaf) * PAGE_BYTES + 3000);
    EXPECT_FAULT("[main] commit 2 bucket b from 20 to 24.");
    flip_bit(STORE, ref_page(leaf) * PAGE_BYTES + 3000);
    leaf = root_of("main", "other");
    flip_bit(STORE, ref_page(leaf) * PAGE_BYTES + 3000);
    EXPECT_FAULT("[main] commit 0 bucket other.");
}

TEST(a_branch_that_merged_a_damaged_commit_is_affected)
{
    make_sample();
    bough_db *db = open_store(NULL);
    commit(db, "early", "third/k=1");
    TRANSACT(db, "early", bough_merge(txn, "side", NULL, NULL));
    close_store(db);
    flip_bit(STORE, ref_page(root_of("4", "other")) * PAGE_BYTES + 3000);
    EXPECT_FAULT("[early side] commit 4 bucket other.");
}

TEST(the_check_goes_on_past_each_fault_and_calls_hidden_pages_unknown)
{
    struct ref interior = load_node("1", "1");
    const struct ref others[] = {forge_descend(root_of("1", "b"), "00"), root_of("4", "other")};
    const size_t children = page_count(forge_page(interior));
    flip_bit(STORE, ref_page(interior) * PAGE_BYTES + 100);
    for (int i = 0; i < COUNT_OF(others); i++)
        flip_bit(STORE, ref_page(others[i]) * PAGE_BYTES + 100);
    const findings *found = run_check(0);
    EXPECT_EQUAL(found->faults, 3);
    EXPECT_EQUAL(found->damaged, 3);
    EXPECT_EQUAL(found->kinds[BOUGH_PAGE_UNKNOWN], children);
    EXPECT_MESSAGE("3 faults");
}

TEST(keys_out_of_order_in_a_node_are_a_fault)
{
    struct ref leaf = load_node("1", "01");
    set_head(leaf, 1, 0);
    forge_store();
    EXPECT_FAULT(at(leaf, "its keys are out of order"));
}

TEST_EACH(cells_that_overlap_are_a_fault, 3)
{
    /* One grows into its neighbour by a byte or by many, or two slots name one cell. */
    struct ref leaf = load_node("1", "01");
    uint8_t *page = forge_page(leaf);
    const size_t lower = node_cell_at(page, 1) < node_cell_at(page, 2) ? 1 : 2;
    if (_i < 2)
        page[node_cell_at(page, lower) + 2] += _i ? 100 : 1;
    else
        store16((uint8_t *)node_heads(page) + 4 * HEAD_BYTES + 2, node_cell_at(page, 2));
    forge_store();
    EXPECT_FAULT(at(leaf, "its cells overlap"));
}

TEST_EACH(keys_outside_their_separators_are_a_fault, 2)
{
    struct ref leaf = load_node("1", "01");
    set_head(leaf, _i ? 3 : 0, _i ? 0x7f000000 : 0x01000000);
    forge_store();
    EXPECT_FAULT(at(leaf, "its keys lie outside"));
}

TEST_EACH(a_separator_that_cuts_into_a_shared_leaf_is_a_fault, 2)
{
    /* Commit 2 owns this node, and shares its ninth and tenth children with commit 1. */
    struct ref node = load_node("2", "0");
    EXPECT_EQUAL(forge_key(node, 9), 36);
    set_head(node, 9, node_head(forge_page(node), 9) + (_i ? 0x100 : -0x100));
    EXPECT_EQUAL(forge_key(node, 9), _i ? 37 : 35);
    forge_store();
    EXPECT_FAULT(at(forge_descend(node, _i ? "9" : "8"), "its keys lie outside"));
    EXPECT_FAULT("[main] commit 2 bucket b");
}

TEST(a_node_of_the_wrong_level_is_a_fault)
{
    struct ref root = load_node("1", "");
    struct ref leaf = forge_descend(root, "10");
    node_set_child(forge_page(root), 1, leaf);
    forge_store();
    EXPECT_FAULT(at(leaf, "it is not the node that belongs there"));
}

TEST(a_shared_node_at_the_wrong_level_is_a_fault)
{
    struct ref root = load_node("2", "");
    struct ref leaf = forge_descend(root, "10");
    node_set_child(forge_page(root), 1, leaf);
    forge_store();
    EXPECT_FAULT(at(leaf, "it is not the node that belongs there"));
}

TEST(a_root_higher_than_the_file_allows_is_a_fault)
{
    struct ref root = load_node("1", "");
    forge_page(root)[PAGE_LEVEL] = 30;
    forge_store();
    EXPECT_FAULT(at(root, "it is too high"));
}

TEST(a_node_of_another_tree_is_a_fault)
{
    struct ref leaf = load_node("1", "03");
    store32(forge_page(leaf) + NODE_TREE, 99);
    forge_store();
    EXPECT_FAULT(at(leaf, "it belongs to another tree"));
}

TEST(a_reference_that_denies_its_pages_children_is_a_fault)
{
    struct ref root = load_node("1", "");
    struct ref child = forge_descend(root, "1");
    child.high |= REF_CHILDLESS;
    node_set_child(forge_page(root), 1, child);
    forge_store();
    EXPECT_FAULT(at(child, "its parent is wrong about whether it has children"));
}

TEST(a_child_younger_than_its_parent_is_a_fault)
{
    struct ref node = load_node("1", "1");
    struct ref child = forge_descend(node, "1");
    child.high += 1 << 16;
    node_set_child(forge_page(node), 1, child);
    forge_store();
    EXPECT_FAULT(at(node, "a reference in it makes no sense"));
}

TEST(a_reference_past_the_end_is_a_fault)
{
    struct ref node = load_node("1", "1");
    struct ref child = forge_descend(node, "1");
    child.high |= 0xff;
    node_set_child(forge_page(node), 1, child);
    forge_store();
    EXPECT_FAULT("it lies past the end of the store");
}

TEST(a_page_twice_in_one_tree_is_a_fault)
{
    struct ref node = load_node("1", "1");
    node_set_child(forge_page(node), 2, forge_descend(node, "1"));
    forge_store();
    EXPECT_FAULT(at(forge_descend(node, "1"), "it is used twice"));
}

TEST(a_page_that_two_branches_own_is_a_fault)
{
    make_sample();
    bough_db *db = open_store(NULL);
    edit(db, "early", "large/short=2");
    edit(db, "side", "large/short=2");
    close_store(db);
    forge_load();
    struct ref leaf = root_of("early", "large");
    ref_store(forge_cell(forge_directory("side"), 1), leaf);
    forge_store();
    EXPECT_FAULT(at(leaf, "it is used twice [side]"));
}

TEST(an_old_page_that_the_base_has_dropped_is_a_fault)
{
    /* Sound in every other way; but pruning commit 1 would free it under commit 3. */
    make_sample();
    forge_load();
    struct ref old = root_of("1", "b");
    ref_store(forge_cell(forge_directory("3"), 0), old);
    forge_store();
    EXPECT_FAULT(at(old, "it is as old as its tree's base, which does not have it"));
}

TEST_EACH(two_buckets_that_inherit_one_tree_are_a_fault, 2)
{
    struct worktree worktree;
    make_sample();
    struct bucket_info record = forge_bucket("side", "b");
    struct catalog *catalog = forge_begin();
    OK(branch_load(catalog, text("side"), &worktree.branch));
    worktree_open(&worktree, catalog);
    OK(worktree_set_bucket(&worktree, text("twin"), &record));
    if (_i) {
        OK(worktree_set_bucket(&worktree, text("triplet"), &record));
        OK(worktree_set_bucket(&worktree, text("b"), NULL));
    }
    forge_commit();
    EXPECT_FAULT("two buckets have the same tree [side] commit 0 bucket twin");
}

TEST_EACH(a_value_of_the_wrong_shape_is_a_fault, 4)
{
    load_node("1", "");
    uint8_t *cell = forge_cell(root_of("1", "large"), 1);
    struct ref top = ref_load(cell);
    struct ref part = ref_load(forge_page(top) + PAGE_HEADER + (_i == 3 ? 7 : 2) * REF_BYTES);
    if (_i == 0)
        store16(forge_page(top) + PAGE_COUNT, 7);
    else if (_i == 1)
        store16(forge_page(part) + PAGE_COUNT, OVERFLOW_BYTES - 1);
    else if (_i == 2)
        memcpy(forge_page(part), forge_page(forge_descend(root_of("1", "b"), "00")), PAGE_BYTES);
    else
        store64(cell + REF_BYTES, 30001);
    forge_store();
    EXPECT_FAULT(at(_i ? part : top, "it is not the part of a value that belongs there [early main "
                                     "side] commit 1 bucket large from 1 to after 1."));
}

TEST(an_old_value_under_another_key_than_the_bases_is_a_fault)
{
    load_node("1", "");
    struct ref leaf = root_of("2", "large");
    memcpy(forge_cell(leaf, 1), forge_cell(leaf, 0), REF_BYTES);
    forge_store();
    EXPECT_FAULT("which does not have that value [main] commit 2 bucket large from 1 to after 1.");
}

TEST(a_new_value_with_an_old_part_is_a_fault)
{
    make_sample();
    bough_db *db = open_store(NULL);
    TRANSACT(db, NULL, put_rows(open_bucket(txn, "large"), ROWS(1, .size = 30000, .seed = 1)));
    close_store(db);
    forge_load();
    uint8_t *old = forge_page(ref_load(forge_cell(root_of("1", "large"), 0)));
    uint8_t *new = forge_page(ref_load(forge_cell(root_of("main", "large"), 0)));
    memcpy(new + PAGE_HEADER, old + PAGE_HEADER, REF_BYTES);
    forge_store();
    EXPECT_FAULT("it is older than the rest of its value [main]");
}

TEST(a_tree_in_place_of_a_value_is_a_fault)
{
    static const uint8_t nothing[REF_BYTES];
    struct worktree worktree;
    make_sample();
    struct bucket_info record = forge_bucket("main", "other");
    struct catalog *catalog = forge_begin();
    OK(branch_load_main(catalog, &worktree.branch));
    worktree_open(&worktree, catalog);
    OK(tree_put(catalog->editor, &record.tree, text("k"),
                (struct cell){CELL_NESTED, sizeof nothing, nothing}));
    OK(worktree_set_bucket(&worktree, text("other"), &record));
    forge_commit();
    EXPECT_FAULT("an entry in it has no value");
}

TEST(a_buckets_row_that_makes_no_sense_is_a_fault)
{
    load_node("1", "");
    store64(forge_cell(forge_directory("3"), 0) + REF_BYTES + 8, TREE_NAMES);
    forge_store();
    EXPECT_FAULT(at(forge_directory("3"), "a bucket's row makes no sense [main] commit 3."));
}

TEST_EACH(a_wrong_count_is_found_in_any_version_and_repaired, 5)
{
    static const char *const revisions[] = {"1", "2", "3", "4", "main"};
    load_node("1", "");
    store64(forge_cell(forge_directory(revisions[_i]), 0) + REF_BYTES, 7);
    forge_store();
    EXPECT_EQUAL(run_check(0)->faults, 1);
    EXPECT_REPAIR("the bucket's count is 7, but it has 1500 entries");
    expect_sample();
}

TEST(a_wrong_count_that_later_versions_built_on_is_repaired_in_all)
{
    load_node("1", "");
    store64(forge_cell(forge_directory("main"), 2) + REF_BYTES, 100);
    forge_store();
    bough_db *db = open_store(NULL);
    for (int i = 0; i < 5; i++)
        commit(db, NULL, format("other/k%d=1", i));
    edit(db, NULL, "-other/k -other/k0 -other/k1 -other/k2 -other/k3 -other/k4");
    OK(bough_close(db));
    EXPECT_REPAIR("the bucket's count is 99, but it has 0 entries");
    EXPECT_EQUAL(forge_bucket("main", "other").tree.count, 0);
    EXPECT_EQUAL(forge_bucket("main~2", "other").tree.count, 4);
    expect_sample();
}

static int read_bucket(void *txn, const char *name, uint64_t count)
{
    bough_bucket *bucket = open_bucket(txn, name);
    bough_cursor *cursor;
    bough_slice key, value;
    int code;
    OK(bough_cursor_open(bucket, &cursor));
    for (; (code = bough_cursor_next(cursor, &key, &value)) == BOUGH_OK; count--)
        OK(bough_get(bucket, key, NULL));
    FAILS(BOUGH_NOT_FOUND, code);
    EXPECT_EQUAL(count, 0);
    return BOUGH_OK;
}

/* Whatever a forger does, the check ends; and if it finds nothing, every state can be read. */
TEST(a_store_that_passes_after_random_forgery_can_be_read)
{
    static const char *const revisions[] = {"main", "side", "early", "v2", "1", "3", "4"};
    uint64_t seed = 1;
    int passed = 0;
    bough_db *db = open_store(NULL);
    fill(db, NULL, ROWS(12, .size = 900));
    fill(db, NULL, ROWS(1, .first = 50, .size = 14000));
    commit(db, NULL, "a=1");
    create_branch(db, "side", NULL);
    create_branch(db, "early", NULL);
    commit(db, NULL, "a=2");
    TRANSACT(db, NULL, bough_tag_create(txn, "v2", "main"));
    commit(db, NULL, "other/k=3");
    commit(db, "side", "z=4");
    close_store(db);
    copy_file(STORE, "sound");
    for (int round = 0; round < 600; round++) {
        copy_file("sound", STORE);
        forge_load();
        const uint64_t number = FIRST_PAGE + next_random(&seed) % (forged.page_count - FIRST_PAGE);
        const uint64_t reach = next_random(&seed) % (round % 3 ? 400 : 64);
        forge_page((struct ref){number << 32})[round % 3 ? PAGE_BYTES - 1 - reach : reach] ^=
            1 << next_random(&seed) % 8;
        forge_store();
        const findings *found = run_check(BOUGH_REPAIR);
        EXPECT_EQUAL(found->code, found->faults > found->repairable ? BOUGH_CORRUPT : BOUGH_OK);
        if (found->code != BOUGH_OK)
            continue;
        passed++;
        db = open_store(OPTIONS(.flags = BOUGH_READ_ONLY));
        for (int i = 0; i < COUNT_OF(revisions); i++) {
            bough_txn *txn;
            int code = bough_txn_begin(db, revisions[i], 0, &txn);
            if (code == BOUGH_NOT_FOUND) /* the name itself was hit */
                continue;
            OK(code);
            OK(bough_bucket_list(txn, read_bucket, txn));
            bough_txn_abort(txn);
        }
        OK(bough_close(db));
    }
    EXPECT_WITHIN(passed, 40, 560);
}
