#include "check_forge.h"

#include <stdarg.h>

#include "api/txn.h"
#include "btree/check.h"
#include "btree/walk.h"
#include "recovery/store/access.h"

static const rows sample = {SAMPLE_ROWS, .size = 900};
static const rows long_values = {2, .size = 30000};

void make_sample(void)
{
    bough_db *db = open_store(OPTIONS(.format = 1));
    bough_txn *txn = begin_write(db, NULL);
    OK(put_rows(create_bucket(txn, "b"), sample));
    OK(put_rows(create_bucket(txn, "large"), long_values));
    OK(bough_commit_create(txn, "first", 0, NULL));
    OK(bough_branch_create(txn, "side", NULL));
    OK(bough_branch_create(txn, "early", NULL));
    OK(bough_txn_commit(txn));
    /* There and back, so that commit 2 has a leaf of its own with the same entries. */
    fill(db, NULL, ROWS(1, .first = 20, .size = sample.size, .seed = 1));
    fill(db, NULL, ROWS(1, .first = 20, .size = sample.size));
    commit(db, NULL, "large/short=1");
    TRANSACT(db, NULL, bough_tag_create(txn, "v2", "main"));
    commit(db, NULL, "other/k=3");
    commit(db, "side", "other/k=4");
    edit(db, NULL, "other/k=5");
    close_store(db);
}

void expect_sample(void)
{
    static const char *const revisions[] = {"main", "side", "early", "v2", "3"};
    bough_db *db = open_store(NULL);
    for (int i = 0; i < COUNT_OF(revisions); i++) {
        bough_txn *txn = begin_read(db, revisions[i]);
        expect_only_rows(open_bucket(txn, "b"), sample);
        expect_rows(open_bucket(txn, "large"), long_values);
        bough_txn_abort(txn);
    }
    close_store(db);
}

struct superblock forged;
static uint8_t *image;
static uint8_t *sealed;
static uint64_t image_pages;

void forge_load(void)
{
    image_pages = file_size(STORE) / PAGE_BYTES;
    image = realloc(image, image_pages * PAGE_BYTES);
    read_bytes(STORE, 0, image, image_pages * PAGE_BYTES);
    OK(superblock_decode(image, &forged));
}

uint8_t *forge_page(struct ref ref)
{
    EXPECT_WITHIN(ref_page(ref), FIRST_PAGE, image_pages - 1);
    return image + ref_page(ref) * PAGE_BYTES;
}

static struct ref reseal(struct ref ref)
{
    if (ref_page(ref) < FIRST_PAGE || ref_page(ref) >= image_pages)
        return ref;
    uint8_t *page = forge_page(ref);
    if (!sealed[ref_page(ref)]) {
        sealed[ref_page(ref)] = true;
        struct ref_scan scan = {0};
        if (page_kind(page) == PAGE_FREE_LIST)
            ref_store(page + PAGE_HEADER, reseal(freelist_next(page)));
        else if (!tree_check_page(page))
            for (size_t at; (at = page_next_ref(page, &scan)) != 0;)
                ref_store(page + at, reseal(ref_load(page + at)));
        page_seal(page, 0, false);
    }
    ref.low = ref.low >> 32 << 32 | load32(page + PAGE_CHECKSUM);
    return ref;
}

void forge_store(void)
{
    sealed = calloc(image_pages, 1);
    forged.roots.history = reseal(forged.roots.history);
    forged.roots.names = reseal(forged.roots.names);
    forged.free_list = reseal(forged.free_list);
    free(sealed);
    superblock_encode(&forged, image);
    superblock_encode(&forged, image + PAGE_BYTES);
    write_bytes(STORE, 0, image, image_pages * PAGE_BYTES);
}

/* Of the file, which is as it was until forge_store. */
static struct ref look_up(const char *rev, const char *name, struct bucket_info *record)
{
    bough_db *db = open_store(OPTIONS(.flags = BOUGH_READ_ONLY));
    bough_txn *txn = begin_read(db, rev);
    const struct ref directory = txn->worktree.branch.directory;
    if (name)
        OK(directory_get(&txn->catalog.view, directory, text(name), record));
    bough_txn_abort(txn);
    OK(bough_close(db));
    return directory;
}

struct bucket_info forge_bucket(const char *rev, const char *name)
{
    struct bucket_info record;
    look_up(rev, name, &record);
    return record;
}

struct ref forge_directory(const char *rev)
{
    return look_up(rev, NULL, NULL);
}

struct ref forge_descend(struct ref root, const char *path)
{
    for (; *path; path++) {
        EXPECT(!node_is_leaf(forge_page(root)));
        root = node_child(forge_page(root), *path - '0');
    }
    return root;
}

uint8_t *forge_cell(struct ref leaf, size_t index)
{
    return (uint8_t *)node_entry(forge_page(leaf), index).cell.data;
}

uint64_t forge_key(struct ref node, size_t index)
{
    uint8_t key[KEY_BUFFER_BYTES];
    return number_of((bough_slice){key, node_key(forge_page(node), index, key)});
}

static bough_db *forging_db;
static struct catalog forging;

struct catalog *forge_begin(void)
{
    forging_db = open_store(NULL);
    OK(store_take_turn(&forging_db->store));
    OK(store_begin_edit(&forging_db->store, EDIT_WRITER, &forging));
    return &forging;
}

void forge_commit(void)
{
    struct store *store = &forging_db->store;
    OK(route_checkpoint(&store->route, &forging, (struct checkpoint_plan){TIER_RECLAIM}));
    store_end_edit(store, &forging);
    store_give_turn(store);
    OK(bough_close(forging_db));
}

static findings found;
static uint8_t *told;
static uint64_t told_count;

static void add_text(const char *pattern, ...)
{
    const size_t size = strlen(found.text);
    va_list arguments;
    va_start(arguments, pattern);
    vsnprintf(found.text + size, sizeof found.text - size, pattern, arguments);
    va_end(arguments);
}

/* Separators are cut short, and stand for the key that zeros would complete. */
static void add_bound(const char *label, const bough_slice *key)
{
    if (key && key->size == 17)
        add_text(" %s after %d", label, (int)number_of((bough_slice){key->data, 16}));
    else if (key)
        add_text(" %s %ld", label,
                 strtol(format("%.16s", format("%s%016d", string_of(key), 0)), NULL, 10));
}

static int on_fault(void *context, const bough_fault *fault)
{
    found.faults++;
    found.repairable += fault->repairable;
    add_text("page %lld: %s [", (long long)fault->page, fault->what);
    for (size_t i = 0; i < fault->branch_count; i++)
        add_text(i ? " %s" : "%s", fault->branches[i]);
    add_text("] commit %d", (int)fault->commit);
    if (fault->bucket)
        add_text(" bucket %s", fault->bucket);
    add_bound("from", fault->from);
    add_bound("to", fault->to);
    add_text(".\n");
    return BOUGH_OK;
}

static int on_page(void *context, const bough_page *page)
{
    found.kinds[page->kind]++;
    found.damaged += page->damaged;
    if (page->number < told_count)
        EXPECT_EQUAL(++told[page->number], 1);
    else
        EXPECT(page->damaged || page->kind == BOUGH_PAGE_SUPERBLOCK);
    return BOUGH_OK;
}

const findings *run_check(unsigned flags)
{
    const bough_check_options check = {sizeof check, flags, on_fault, on_page};
    const uint64_t digest = file_digest(STORE);
    memset(&found, 0, sizeof found);
    told_count = file_size(STORE) / PAGE_BYTES;
    told = calloc(told_count + 1, 1);
    found.code = bough_check(STORE, OPTIONS(.cache_bytes = 256 * KIB), &check);
    EXPECT(!memchr(told, 0, told_count));
    free(told);
    if (!flags || found.code != BOUGH_OK || found.faults == 0)
        EXPECT(file_digest(STORE) == digest);
    return &found;
}

void expect_fault(const char *file, int line, const char *part, bool repairable)
{
    char wanted[512];
    snprintf(wanted, sizeof wanted, "%s", part);
    run_check(0);
    expect_part(file, line, found.text, wanted);
    expect_code(file, line, "checking", found.code, BOUGH_CORRUPT);
    if ((found.repairable == found.faults) != repairable)
        fail_at(file, line, "%d repairable among: %s", found.repairable, found.text);
    expect_code(file, line, "repairing", run_check(BOUGH_REPAIR)->code,
                repairable ? BOUGH_OK : BOUGH_CORRUPT);
    if (repairable)
        expect_sound(STORE, NULL);
}
