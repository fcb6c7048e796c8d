#include "exercise.h"

#include <unistd.h>

static bool sound;

static bool succeeded(int rc, int line)
{
    if (sound && (rc == BOUGH_CORRUPT || rc == BOUGH_NOT_A_STORE || rc == BOUGH_IO)) {
        fprintf(stderr, "line %d: the check found no fault, and yet: %s\n", line, bough_errmsg());
        abort();
    }
    INSIST(rc >= BOUGH_OK && rc <= BOUGH_CANCELLED);
    return rc == BOUGH_OK;
}
#define TRY(call) succeeded(call, __LINE__)

/* Lets the sanitizer see that all of it may be read. */
static void touch(bough_slice slice)
{
    static char sink[BOUGH_PAGE_SIZE];
    for (size_t at = 0; at < slice.size; at += sizeof sink)
        memcpy(sink, (const char *)slice.data + at,
               slice.size - at < sizeof sink ? slice.size - at : sizeof sink);
    __asm__ volatile("" : : "r"(sink) : "memory");
}

static bool is_before(bough_slice a, bough_slice b)
{
    size_t common = a.size < b.size ? a.size : b.size;
    int order = common ? memcmp(a.data, b.data, common) : 0;
    return order < 0 || (order == 0 && a.size < b.size);
}

/* ---- Reads ----------------------------------------------------------------------------------- */

static int read_bucket(void *txn, const char *name, uint64_t count)
{
    char last[BOUGH_MAX_KEY], part[64];
    bough_bucket *bucket;
    bough_cursor *cursor;
    bough_slice key, value, before = {last, 0};
    uint64_t seen = 0;
    if (!TRY(bough_bucket_open(txn, name, 0, &bucket)) || !TRY(bough_cursor_open(bucket, &cursor)))
        return BOUGH_OK;
    for (; TRY(bough_cursor_next(cursor, &key, NULL)); seen++) {
        INSIST(!sound || seen == 0 || is_before(before, key));
        before.size = key.size;
        memcpy(last, key.data, key.size);
        TRY(bough_cursor_read(cursor, 4070, part, sizeof part, NULL, NULL));
        int rc = bough_get(bucket, before, &value);
        INSIST(!sound || rc != BOUGH_NOT_FOUND);
        if (TRY(rc))
            touch(value);
    }
    INSIST(!sound || seen == count);
    if (TRY(bough_cursor_seek(cursor, text("key-h"), &key, &value)))
        while (TRY(bough_cursor_prev(cursor, &key, &value)))
            touch(value);
    return BOUGH_OK;
}

static int see_commit(void *context, const bough_commit *commit)
{
    touch(text(commit->message));
    touch((bough_slice){commit->parents, commit->parent_count * sizeof *commit->parents});
    return BOUGH_OK;
}

static int see_version(void *context, const bough_commit *commit, const bough_slice *value)
{
    if (value)
        touch(*value);
    return see_commit(context, commit);
}

static int see_change(void *context, const bough_commit *commit, const bough_change *change)
{
    if (change) {
        touch(text(change->bucket));
        touch(change->key);
        touch(change->old_value);
        touch(change->new_value);
    }
    return BOUGH_OK;
}

static int see_bytes(void *context, const void *data, size_t size)
{
    touch((bough_slice){data, size});
    return BOUGH_OK;
}

static void read_state(bough_db *db, const char *rev)
{
    bough_txn *txn;
    if (TRY(bough_txn_begin(db, rev, 0, &txn))) {
        TRY(bough_bucket_list(txn, read_bucket, txn));
        bough_txn_abort(txn);
    }
}

static int read_branch(void *db, const bough_branch *branch)
{
    read_state(db, branch->name);
    return BOUGH_OK;
}

static int read_tag(void *db, const char *name, uint64_t commit)
{
    read_state(db, name);
    return BOUGH_OK;
}

static void read_history(bough_txn *txn)
{
    static const char *const revisions[] = {"main~1", "main~6", "side@2026-03-01T00:30:00Z", "4"};
    uint64_t number;
    bool yes;
    bough_diff *diff;
    const bough_change *change;
    for (size_t i = 0; i < sizeof revisions / sizeof *revisions; i++)
        TRY(bough_resolve(txn, revisions[i], &number));
    TRY(bough_log(txn, NULL, BOUGH_WITH_PRUNED, see_commit, NULL));
    TRY(bough_fork_point(txn, "main", "side", &number));
    TRY(bough_is_ancestor(txn, "v1", "side", &yes));
    TRY(bough_distance(txn, "v1", "main", &number));
    TRY(bough_history(txn, "small", text("k"), 0, 0, see_version, NULL));
    TRY(bough_history(txn, "large", text("direct"), 0, 0, see_version, NULL));
    TRY(bough_feed(txn, 4, NULL, see_change, NULL));
    TRY(bough_send(txn, "side", "4", see_bytes, NULL));
    if (TRY(bough_diff_open(txn, "v1", NULL, NULL, &diff)))
        while (TRY(bough_diff_next(diff, &change)))
            see_change(NULL, NULL, change);
}

static void read_all(disk *d)
{
    bough_options options = sample_options(d, BOUGH_READ_ONLY);
    bough_db *db;
    bough_txn *txn;
    if (!TRY(bough_open("forged", &options, &db)))
        return;
    if (TRY(bough_txn_begin(db, NULL, 0, &txn))) {
        TRY(bough_branch_list(txn, read_branch, db));
        TRY(bough_tag_list(txn, read_tag, db));
        read_history(txn);
        read_state(db, "main~3");
        read_state(db, "main~2^2");
        read_state(db, "main~7");
        bough_txn_abort(txn);
    }
    MUST(bough_close(db));
}

/* ---- Writes ---------------------------------------------------------------------------------- */

static void write_keys(bough_txn *txn)
{
    static const char value[1500];
    const bough_slice from = text("key-d");
    bough_bucket *bucket;
    if (TRY(bough_bucket_open(txn, "wide", BOUGH_CREATE, &bucket))) {
        for (char key[] = "key-a+"; key[4] < 'm'; key[4] += 3)
            TRY(bough_put(bucket, text(key), (bough_slice){value, sizeof value}, 0));
        TRY(bough_delete(bucket, text("key-b")));
        TRY(bough_delete_range(bucket, &from, NULL, NULL));
    }
    TRY(bough_bucket_drop(txn, "large"));
}

static void write_history(bough_txn *txn, unsigned choice)
{
    TRY(choice % 2 ? bough_discard(txn) : bough_commit_create(txn, "more", 0, NULL));
    if (choice / 2 == 0) {
        TRY(bough_merge(txn, "side", NULL, NULL));
        TRY(bough_revert(txn, "main~1", NULL, NULL));
    } else if (choice / 2 == 1) {
        TRY(bough_restore(txn, "v1", NULL, NULL));
        TRY(bough_rollback(txn, choice % 2 ? "4" : "main~8", BOUGH_FORCE));
    }
    if (choice / 2 < 3) {
        TRY(bough_tag_delete(txn, "v1"));
        TRY(bough_tag_delete(txn, "v2"));
        TRY(bough_tag_delete(txn, "marked"));
        TRY(bough_branch_delete(txn, "side"));
        TRY(bough_branch_delete(txn, "trial"));
    }
    TRY(bough_prune(txn, 1, 0, NULL));
}

enum { HISTORY_CHOICE = 7, WRITE_KEYS = 8, COMPACT = 16, COLLECT = 32, LAST_STEP = 192 };
enum { NOTHING = 0, WRITE = 64, REPAIR = 128, SALVAGE = 192 };

static void write_some(disk *d, uint8_t plan)
{
    bough_options options = sample_options(d, BOUGH_MUST_EXIST);
    bough_db *db;
    bough_txn *txn;
    if (!TRY(bough_open("forged", &options, &db)))
        return;
    if (TRY(bough_txn_begin(db, NULL, BOUGH_WRITE, &txn))) {
        if (plan & WRITE_KEYS)
            write_keys(txn);
        write_history(txn, plan & HISTORY_CHOICE);
        TRY(bough_txn_commit(txn));
    }
    if (plan & COLLECT)
        TRY(bough_gc(db, NULL, NULL, NULL, NULL));
    if (plan & COMPACT)
        TRY(bough_compact(db, 0, NULL, NULL, NULL));
    TRY(bough_close(db));
}

/* ---- Whole files ----------------------------------------------------------------------------- */

static int see_fault(void *context, const bough_fault *fault)
{
    if (sound)
        fprintf(stderr, "page %llu: %s\n", (unsigned long long)fault->page, fault->what);
    touch(text(fault->what));
    for (size_t i = 0; i < fault->branch_count; i++)
        touch(text(fault->branches[i]));
    if (fault->from)
        touch(*fault->from);
    if (fault->to)
        touch(*fault->to);
    return BOUGH_OK;
}

static int see_field(void *context, const char *name, const char *value)
{
    for (; *value; value++)
        INSIST(*value >= ' ' && *value <= '~');
    return BOUGH_OK;
}

static bool passes_check(disk *d, unsigned flags)
{
    bough_options options = sample_options(d, 0);
    bough_check_options check = {.size = sizeof check, .flags = flags, .on_fault = see_fault};
    return TRY(bough_check("forged", &options, &check));
}

static void describe_changed_pages(disk *d, const sample *store)
{
    bough_options options = sample_options(d, 0);
    for (size_t i = 0; i < store->pages; i++)
        if (memcmp(store->page[i], sample_get(store->format)->page[i], BOUGH_PAGE_SIZE) != 0)
            TRY(bough_describe_page("forged", &options, i, see_field, NULL));
}

static void salvage(disk *d)
{
    char path[4096];
    const char *folder = getenv("TMPDIR");
    snprintf(path, sizeof path, "%s/bough-salvaged-%d", folder ? folder : "/tmp", (int)getpid());
    bough_options options = sample_options(d, 0);
    bough_check_options check = {.size = sizeof check, .on_fault = see_fault};
    if (!TRY(bough_salvage("forged", path, &options, &check)))
        return;
    sound = true;
    int rc = bough_check(path, NULL, &check);
    unlink(path);
    MUST(rc);
}

void exercise(const sample *store, uint8_t plan)
{
    disk *d = sample_disk(store);
    sound = false;
    sound = passes_check(d, 0);
    describe_changed_pages(d, store);
    read_all(d);
    INSIST(disk_count(d).writes == 0 && disk_count(d).resizes == 0);

    if ((plan & LAST_STEP) == SALVAGE) {
        salvage(d);
    } else if ((plan & LAST_STEP) != NOTHING) {
        if ((plan & LAST_STEP) == REPAIR)
            sound = passes_check(d, BOUGH_REPAIR);
        write_some(d, plan);
        if (sound)
            INSIST(passes_check(d, 0));
    }
    disk_destroy(d);
}
