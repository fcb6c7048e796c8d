/* The layout of one node, and the check that guards it. */
#include "btree/node.h"

#include "btree/check.h"
#include "support.h"

static const struct cell four_bytes = {CELL_INLINE, 4, (const uint8_t *)"four"};

static uint8_t *new_node(unsigned level, const char *prefix)
{
    uint8_t *node = calloc(1, PAGE_BYTES);
    page_init(node, PAGE_NODE, level, 9);
    node_init(node, 1, text(prefix));
    return node;
}

/* Neighbours share their heads, and differ only in the rest. */
static bough_slice nth_key(int number)
{
    return text(format("net/%05d", number));
}

TEST(a_search_finds_every_key_and_every_gap_at_every_size_of_node)
{
    uint8_t *leaf = new_node(0, "net/");
    size_t count = 0;
    bool found;
    while (node_insert(leaf, count, nth_key(2 * count + 1), four_bytes)) {
        count++;
        EXPECT(tree_check_page(leaf) == NULL);
        for (size_t i = 0; i <= 2 * count; i++)
            EXPECT(node_search(leaf, nth_key(i), &found) == i / 2 && found == i % 2);
        EXPECT(node_search(leaf, text("ne"), &found) == 0 && !found);
        EXPECT(node_search(leaf, text("nf"), &found) == count && !found);
    }
    EXPECT_EQUAL(count, (NODE_CAPACITY - 4) / node_entry_size(0, 5, four_bytes));
    free(leaf);
}

TEST(a_key_without_the_prefix_is_refused_and_removal_accounts_for_every_byte)
{
    uint8_t *leaf = new_node(0, "net/"), key[KEY_BUFFER_BYTES];
    for (int i = 0; i < 10; i++)
        EXPECT(node_insert(leaf, 0, nth_key(9 - i), four_bytes));
    size_t used = node_bytes_used(leaf);
    EXPECT(!node_insert(leaf, 0, text("mail/1"), four_bytes) && node_bytes_used(leaf) == used);
    node_remove(leaf, 2, 5);
    EXPECT_EQUAL(node_bytes_used(leaf), used - 5 * node_entry_size(0, 5, four_bytes));
    EXPECT(tree_check_page(leaf) == NULL);
    EXPECT(slice_equal((bough_slice){key, node_key(leaf, 2, key)}, nth_key(7)));
    free(leaf);
}

/* What the rest of the tree's code takes for granted of a page that passed. */
static void expect_safe(const uint8_t *leaf)
{
    uint8_t keys[2][KEY_BUFFER_BYTES];
    bough_slice before = {0};
    bool found;
    for (size_t i = 0; i < page_count(leaf); i++) {
        struct cell cell = node_entry(leaf, i).cell;
        bough_slice key = {keys[i % 2], node_key(leaf, i, keys[i % 2])};
        EXPECT(cell.data >= leaf + node_gap_at(leaf) && cell.data + cell.size <= leaf + PAGE_BYTES);
        EXPECT(key.size <= BOUGH_MAX_KEY && (i == 0 || slice_compare(before, key) < 0));
        EXPECT(node_search(leaf, key, &found) == i && found);
        before = key;
    }
}

TEST(a_damaged_leaf_fails_the_check_or_is_safe_to_use)
{
    uint8_t *leaf = new_node(0, "net/");
    int refused = 0;
    for (int i = 0; node_insert(leaf, i, nth_key(i), four_bytes);)
        i++;
    for (int bit = 0; bit < 8 * PAGE_BYTES; bit += bit < 8 * NODE_HEADER ? 1 : 7) {
        leaf[bit / 8] ^= 1 << bit % 8;
        if (tree_check_page(leaf))
            refused++;
        else
            expect_safe(leaf);
        leaf[bit / 8] ^= 1 << bit % 8;
    }
    EXPECT_AT_LEAST(refused, 2000);
    free(leaf);
}
