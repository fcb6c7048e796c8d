#include "salvage_compare.h"

#include <inttypes.h>

loss losses[MAX_LOSSES];
int loss_count;
unsigned commit_stride = 1;
bough_page pages[MAX_PAGES];

static int note_loss(void *context, const bough_fault *fault)
{
    EXPECT(loss_count < MAX_LOSSES);
    loss *noted = &losses[loss_count++];
    const bough_slice *bounds[] = {fault->from, fault->to};
    notes branches = {0};
    *noted = (loss){fault->page, fault->commit};
    for (size_t i = 0; i < fault->branch_count; i++)
        note(&branches, "%s", fault->branches[i]);
    snprintf(noted->branches, sizeof noted->branches, "%.255s", branches.text);
    snprintf(noted->what, sizeof noted->what, "%s", fault->what);
    snprintf(noted->bucket, sizeof noted->bucket, "%s", fault->bucket ? fault->bucket : "");
    for (int i = 0; i < 2; i++) {
        noted->bounded[i] = bounds[i];
        if (bounds[i])
            memcpy(noted->bounds[i], bounds[i]->data, noted->sizes[i] = bounds[i]->size);
    }
    return BOUGH_OK;
}

const loss *find_loss(const char *part)
{
    for (int i = 0; i < loss_count; i++)
        if (strstr(losses[i].what, part))
            return &losses[i];
    return NULL;
}

int try_salvage(const bough_options *options)
{
    const bough_check_options check = {sizeof check, .on_fault = note_loss};
    const uint64_t digest = file_digest(DAMAGED);
    unlink(SAVED);
    loss_count = 0;
    int code = bough_salvage(DAMAGED, SAVED, options, &check);
    EXPECT(file_digest(DAMAGED) == digest);
    EXPECT(file_exists(SAVED) == (code == BOUGH_OK));
    if (code == BOUGH_OK)
        expect_sound(SAVED, NULL);
    return code;
}

bough_db *open_to_read(const char *path)
{
    bough_db *db;
    OK(bough_open(path, OPTIONS(.flags = BOUGH_READ_ONLY, .cache_bytes = MIB), &db));
    return db;
}

bough_db *salvage_and_open(void)
{
    OK(try_salvage(NULL));
    return open_to_read(SAVED);
}

static int note_page(void *count, const bough_page *page)
{
    static char buckets[MAX_PAGES][32];
    EXPECT(page->number < MAX_PAGES);
    snprintf(buckets[page->number], sizeof *buckets, "%s", page->bucket ? page->bucket : "");
    pages[page->number] = *page;
    pages[page->number].bucket = buckets[page->number];
    pages[page->number].branch = NULL;
    ++*(uint64_t *)count;
    return BOUGH_OK;
}

uint64_t list_pages(const char *path)
{
    uint64_t count = 0;
    const bough_check_options check = {sizeof check, .on_page = note_page, .context = &count};
    memset(pages, 0, sizeof pages);
    OK(bough_check(path, NULL, &check));
    return count;
}

uint64_t find_page(bough_page_kind kind, unsigned level, const char *bucket, bool working, int nth)
{
    for (const bough_page *page = pages; page < pages + MAX_PAGES && page->bucket; page++)
        if (page->kind == kind && page->level == level && page->working == working &&
            (!bucket || strcmp(page->bucket, bucket) == 0) && nth-- == 0)
            return page->number;
    fail_at(HERE, "there is no such page");
}

void corrupt_page(uint64_t page)
{
    char garbage[PAGE];
    pattern_fill(garbage, PAGE, page, 0);
    write_bytes(DAMAGED, page * PAGE, garbage, PAGE);
}

void close_and_copy(bough_db *db)
{
    close_store(db);
    list_pages(STORE);
    copy_file(STORE, DAMAGED);
}

uint64_t catalog_page(int tree)
{
    uint64_t found = 0;
    int newest = 0;
    for (uint64_t page = 2; pages[page].bucket; page++) {
        uint8_t header[17];
        read_bytes(DAMAGED, page * PAGE, header, sizeof header);
        if (pages[page].kind == BOUGH_PAGE_CATALOG && header[16] == tree && header[8] > newest) {
            found = page;
            newest = header[8];
        }
    }
    EXPECT(found > 0);
    return found;
}

disk *disk_with_damaged_store(void)
{
    disk *d = disk_create();
    char bytes[PAGE];
    for (uint64_t at = 0; at < file_size(DAMAGED); at += PAGE) {
        read_bytes(DAMAGED, at, bytes, PAGE);
        disk_poke(d, at, bytes, PAGE);
    }
    return d;
}

static int compare(bough_slice a, const void *data, size_t size)
{
    int order = memcmp(a.data, data, a.size < size ? a.size : size);
    return order ? order : (a.size > size) - (a.size < size);
}

/* Some reports are of no keys, and a loss in an undo is of none in a later commit. */
static bool may_be_of_keys(const loss *one, const char *rev)
{
    if (strstr(one->what, "are read through commit"))
        return false;
    return !strstr(one->what, "older packed commits") || strtoull(rev, NULL, 10) <= one->commit;
}

/* A report has the name that a bucket had in one commit. Tests rename by adding "~" and more. */
static bool same_bucket(const char *a, const char *b)
{
    const size_t size = strcspn(a, "~");
    return size == strcspn(b, "~") && memcmp(a, b, size) == 0;
}

/* A loss in the catalog names no bucket, and may stand for any key. */
static bool was_reported(const char *rev, const char *bucket, bough_slice key)
{
    for (const loss *one = losses; one < losses + loss_count; one++)
        if (may_be_of_keys(one, rev) && (!one->bucket[0] || same_bucket(one->bucket, bucket)) &&
            (!one->bounded[0] || compare(key, one->bounds[0], one->sizes[0]) >= 0) &&
            (!one->bounded[1] || compare(key, one->bounds[1], one->sizes[1]) < 0))
            return true;
    return false;
}

typedef struct {
    bough_db *original, *saved;
    bough_txn *saved_main;
    const char *rev;
    bool working;
    bough_txn *from, *to; /* entries of the first are looked for in the second, which may be NULL */
    bool from_saved;
    comparison comparison;
} trial;

static bool holds(bough_txn *txn, const char *name, bough_slice key, const bough_slice *value)
{
    bough_bucket *bucket;
    bough_slice found;
    return txn && bough_bucket_open(txn, name, 0, &bucket) == BOUGH_OK &&
           bough_get(bucket, key, &found) == BOUGH_OK &&
           (!value || compare(found, value->data, value->size) == 0);
}

/* A bucket whose name was lost goes by its id. */
static bool was_found(bough_txn *txn, const char *name, bough_slice key)
{
    bool found = holds(txn, format("lost+found/%s", name), key, NULL);
    for (int id = 16; id < 24 && !found; id++)
        found = holds(txn, format("lost+found/#%d", id), key, NULL);
    return found;
}

static int seek_entries(void *context, const char *name, uint64_t count)
{
    trial *t = context;
    bough_cursor *cursor;
    bough_slice key, value;
    if (strncmp(name, "lost+found/", 11) == 0)
        return BOUGH_OK;
    OK(bough_cursor_open(open_bucket(t->from, name), &cursor));
    while (bough_cursor_next(cursor, &key, &value) == BOUGH_OK) {
        if (holds(t->to, name, key, &value))
            continue;
        if (t->from_saved || !was_reported(t->rev, name, key))
            snprintf(t->comparison.wrong, sizeof t->comparison.wrong, "%s: %s/%.40s is %s", t->rev,
                     name, string_of(&key),
                     t->from_saved ? "not the original's" : "silently missing");
        t->comparison.missing++;
        t->comparison.unclaimed += t->working && !was_found(t->saved_main, name, key);
    }
    bough_cursor_close(cursor);
    return BOUGH_OK;
}

static int compare_revision(trial *t, const char *rev, bool working)
{
    char kept[300];
    bough_txn *original = begin_read(t->original, rev), *saved = NULL;
    int code = bough_txn_begin(t->saved, rev, 0, &saved);
    EXPECT(code == BOUGH_OK || code == BOUGH_NOT_FOUND || code == BOUGH_PRUNED);
    t->rev = strcpy(kept, rev);
    t->working = working;
    for (int from_saved = 0; from_saved <= (code == BOUGH_OK); from_saved++) {
        t->from_saved = from_saved;
        t->from = from_saved ? saved : original;
        t->to = from_saved ? original : saved;
        OK(bough_bucket_list(t->from, seek_entries, t));
    }
    bough_txn_abort(original);
    bough_txn_abort(saved);
    return BOUGH_OK;
}

static int compare_branch(void *t, const bough_branch *branch)
{
    return compare_revision(t, branch->name, true);
}

static int compare_tag(void *t, const char *name, uint64_t commit)
{
    return compare_revision(t, name, false);
}

comparison compare_salvaged(const char *original)
{
    trial t = {open_to_read(original), open_to_read(SAVED)};
    bough_txn *txn = begin_read(t.original, NULL);
    t.saved_main = begin_read(t.saved, NULL);
    OK(bough_branch_list(txn, compare_branch, &t));
    OK(bough_tag_list(txn, compare_tag, &t));
    for (uint64_t id = 1, same; id < 1000; id += commit_stride)
        if (bough_resolve(txn, format("%" PRIu64, id), &same) == BOUGH_OK)
            compare_revision(&t, format("%" PRIu64, id), false);
    bough_txn_abort(txn);
    bough_txn_abort(t.saved_main);
    OK(bough_close(t.original));
    OK(bough_close(t.saved));
    return t.comparison;
}

comparison expect_losses_reported(const char *original)
{
    comparison found = compare_salvaged(original);
    EXPECT_TEXT(found.wrong, "");
    return found;
}

typedef struct {
    bough_txn *txn;
    FILE *out;
} description;

static int describe_commit(void *context, const bough_commit *commit)
{
    FILE *out = ((description *)context)->out;
    fprintf(out, " %" PRIu64 " %" PRId64 " %d %s:", commit->id, commit->time, commit->pruned,
            commit->message);
    for (int i = 0; i < BOUGH_UID_SIZE; i++)
        fprintf(out, "%02x", commit->uid[i]);
    for (size_t i = 0; i < commit->parent_count; i++)
        fprintf(out, " %" PRIu64, commit->parents[i]);
    fputc('\n', out);
    return BOUGH_OK;
}

static int describe_tag(void *context, const char *name, uint64_t commit)
{
    description *d = context;
    fprintf(d->out, "%s %" PRIu64 "\n", name, commit);
    return bough_log(d->txn, name, BOUGH_WITH_PRUNED, describe_commit, d);
}

static int describe_branch(void *context, const bough_branch *branch)
{
    fprintf(((description *)context)->out, "%" PRIu64 " %" PRId64 " %d %d %u %" PRIu64 " ",
            branch->origin, branch->created, branch->is_main, branch->uncommitted,
            branch->settings->flags, branch->settings->keep_commits);
    return describe_tag(context, branch->name, branch->head);
}

char *describe_history(const char *path)
{
    char *all;
    size_t size;
    bough_db *db = open_to_read(path);
    description d = {begin_read(db, NULL), open_memstream(&all, &size)};
    OK(bough_branch_list(d.txn, describe_branch, &d));
    OK(bough_tag_list(d.txn, describe_tag, &d));
    bough_txn_abort(d.txn);
    OK(bough_close(db));
    fclose(d.out);
    return all;
}

void expect_same(const char *original)
{
    char *wanted = describe_history(original), *got = describe_history(SAVED);
    EXPECT_EQUAL(expect_losses_reported(original).missing, 0);
    EXPECT_TEXT(got, wanted);
    free(wanted);
    free(got);
}
