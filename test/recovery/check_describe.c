/* One page in words. */

#include "check_forge.h"

static char said[1 << 17];
static size_t said_size;

static int add_field(void *context, const char *name, const char *value)
{
    for (const char *c = value; *c; c++)
        EXPECT_WITHIN(*c, ' ', '~');
    said_size += snprintf(said + said_size, sizeof said - said_size, "%s: %s\n", name, value);
    EXPECT_AT_MOST(said_size, sizeof said - 1);
    return BOUGH_OK;
}

static const char *describe(uint64_t number)
{
    said_size = 0;
    OK(bough_describe_page(STORE, NULL, number, add_field, NULL));
    return said;
}

TEST(each_kind_of_page_is_decoded)
{
    make_sample();
    forge_load();
    const struct ref root = forge_bucket("1", "b").tree.root;
    const struct ref large = forge_bucket("2", "large").tree.root;
    const struct ref top = ref_load(forge_cell(large, 0));
    EXPECT_PART(describe(1), "kind: backup superblock\n");
    EXPECT_PART(said, "last commit: 4\n");
    EXPECT_PART(describe(ref_page(forged.free_list)), "kind: free list\n");
    EXPECT_PART(describe(ref_page(forged.roots.names)), "tag 'v2': commit 2\n");
    EXPECT_PART(said, "branch 'side': id 2, head 4,");
    EXPECT_PART(describe(ref_page(forged.roots.history)), "message of commit 1: 'first'");
    EXPECT_PART(said, "child of commit 1: commit 4\n");
    EXPECT_PART(said, "holds 1, line 1, depth 3, branch 1, parents 2\n");
    EXPECT_PART(describe(ref_page(forge_directory("1"))),
                format("bucket 'b': tree 16, 1500 entries, root page %d ", (int)ref_page(root)));
    EXPECT_PART(describe(ref_page(root)), "entry 0: from the start: page ");
    EXPECT_PART(describe(ref_page(large)), "'short' = '1' (1 bytes)\n");
    EXPECT_PART(said, format("30000 bytes in page %d ", (int)ref_page(top)));
    EXPECT_PART(describe(ref_page(top)), "part 7: page ");
    EXPECT_PART(describe(ref_page(ref_load(forge_page(top) + PAGE_HEADER))), "(4080 bytes)\n");
}

TEST(a_block_of_the_log_shows_its_fragments)
{
    bough_db *db = open_store(NULL);
    start_log(db);
    edit(db, NULL, "needle=1");
    forge_load();
    EXPECT_PART(describe(forged.log.first + stats_of(db).log_pages_used - 1), "kind: log block\n");
    EXPECT_PART(said, "the whole of a record");
    EXPECT_PART(said, "needle");
    EXPECT_PART(describe(forged.log.first + forged.log.count - 1), "kind: all zeros\n");
    close_store(db);
}

TEST(a_damaged_page_is_shown_as_far_as_it_goes_without_any_superblock)
{
    make_sample();
    const uint64_t page = ref_page(forge_bucket("4", "other").tree.root);
    flip_bit(STORE, 50);
    flip_bit(STORE, PAGE_BYTES + 50);
    EXPECT_PART(describe(0), "fault: its checksum does not match\n");
    flip_bit(STORE, page * PAGE_BYTES + 1000);
    EXPECT_PART(describe(page), "does not match");
    EXPECT_PART(said, "'k' = '4'");
    write_bytes(STORE, page * PAGE_BYTES + PAGE_COUNT, "\xff\xff", 2);
    EXPECT_PART(describe(page), "fault: its header makes no sense\nbytes at 0: ");
    EXPECT(truncate(STORE, page * PAGE_BYTES + 10) == 0);
    EXPECT_PART(describe(page), "the file ends after 10 of its bytes");
    FAILS(BOUGH_NOT_FOUND, bough_describe_page(STORE, NULL, page + 1, add_field, NULL));
    FAILS(BOUGH_NOT_FOUND, bough_describe_page(STORE, NULL, UINT64_MAX, add_field, NULL));
    FAILS(BOUGH_INVALID, bough_describe_page(STORE, NULL, 0, NULL, NULL));
}

TEST(any_bytes_give_printable_lines)
{
    uint64_t seed = 1;
    bough_db *db = open_store(NULL);
    fill(db, NULL, ROWS(3, .size = 14000));
    for (int i = 0; i < 4; i++)
        commit(db, NULL, format("\033k=%d", i));
    copy_file(STORE, "open");
    close_store(db);
    copy_file("open", STORE);
    for (int round = 0; round < 2000; round++) {
        const uint64_t page = next_random(&seed) % (file_size(STORE) / PAGE_BYTES);
        const uint64_t reach = next_random(&seed) % 80;
        const uint64_t at = page * PAGE_BYTES + (round % 2 ? reach : PAGE_BYTES - 1 - reach);
        flip_bit(STORE, at);
        EXPECT_PART(describe(page), "kind: ");
        flip_bit(STORE, at);
    }
}

static int refuse(void *calls, const char *name, const char *value)
{
    return ++*(int *)calls == 2 ? BOUGH_CANCELLED : BOUGH_OK;
}

TEST(the_callback_can_end_the_description)
{
    int calls = 0;
    close_store(open_store(NULL));
    FAILS(BOUGH_CANCELLED, bough_describe_page(STORE, NULL, 0, refuse, &calls));
    EXPECT_EQUAL(calls, 2);
}
