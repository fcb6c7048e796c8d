#include "versions.h"

manual_clock test_clock;

static void walk_log(bough_db *db, const char *rev, unsigned flags, bough_commit_fn callback,
                     void *context)
{
    bough_txn *txn = begin_read(db, NULL);
    OK(bough_log(txn, rev, flags, callback, context));
    bough_txn_abort(txn);
}

static int note_commit(void *ids, const bough_commit *commit)
{
    note(ids, commit->pruned ? "[%d]" : "%d", (int)commit->id);
    return BOUGH_OK;
}

const char *log_of(bough_db *db, const char *rev, unsigned flags)
{
    notes ids = {0};
    walk_log(db, rev, flags, note_commit, &ids);
    return format("%s", ids.text);
}

static int count_commit(void *count, const bough_commit *commit)
{
    ++*(uint64_t *)count;
    return BOUGH_OK;
}

uint64_t log_length(bough_db *db, const char *rev)
{
    uint64_t count = 0;
    walk_log(db, rev, 0, count_commit, &count);
    return count;
}

static int copy_first(void *context, const bough_commit *commit)
{
    commit_copy *copy = context;
    copy->commit = *commit;
    copy->parents.text[0] = 0;
    for (size_t i = 0; i < commit->parent_count; i++)
        note(&copy->parents, "%d", (int)commit->parents[i]);
    snprintf(copy->message, sizeof copy->message, "%s", commit->message);
    return BOUGH_CANCELLED;
}

const commit_copy *describe(bough_db *db, const char *rev)
{
    static commit_copy copy;
    bough_txn *txn = begin_read(db, NULL);
    FAILS(BOUGH_CANCELLED, bough_log(txn, rev, 0, copy_first, &copy));
    bough_txn_abort(txn);
    return &copy;
}

void note_change(notes *to, const bough_change *change)
{
    const char *key = string_of(&change->key), *bucket = change->bucket;
    const char *old = string_of(&change->old_value), *new = string_of(&change->new_value);
    if (change->kind == BOUGH_KEY_CHANGED)
        note(to, "%s/%s=%s>%s", bucket, key, old, new);
    else if (change->kind == BOUGH_KEY_ADDED)
        note(to, "+%s/%s=%s%s", bucket, key, new, old);
    else if (change->kind == BOUGH_KEY_REMOVED)
        note(to, "-%s/%s=%s%s", bucket, key, old, new);
    else
        note(to, "%c%s%s%s%s", change->kind == BOUGH_BUCKET_ADDED ? '+' : '-', bucket, key, old,
             new);
}

int try_revision(bough_db *db, const char *rev)
{
    bough_txn *txn;
    int code = bough_txn_begin(db, rev, 0, &txn);
    if (code == BOUGH_OK)
        bough_txn_abort(txn);
    return code;
}

bough_merge_result merge(bough_db *db, const char *target, const char *source)
{
    bough_merge_result result = BOUGH_MERGE_RESULT_INIT;
    TRANSACT(db, target, bough_merge(txn, source, NULL, &result));
    return result;
}

uint64_t prune(bough_db *db, const char *branch, uint64_t keep_commits, uint64_t keep_time)
{
    uint64_t pruned;
    TRANSACT(db, branch, bough_prune(txn, keep_commits, keep_time, &pruned));
    return pruned;
}

void configure(bough_db *db, const char *branch, unsigned flags, uint64_t keep_commits,
               uint64_t keep_time)
{
    bough_branch_settings settings = {sizeof settings, flags, keep_commits, keep_time};
    TRANSACT(db, branch, bough_branch_configure(txn, &settings));
}

bough_db *open_timed(void)
{
    if (!test_clock.table.now)
        manual_clock_init(&test_clock);
    return open_store(OPTIONS(.durability = BOUGH_EVENTUAL, .clock = &test_clock.table,
                              .checkpoint_age_ms = UINT32_MAX));
}

void commit_series(bough_db *db, const char *branch, int first, int last, int64_t step)
{
    for (int i = first; i <= last; i++) {
        commit(db, branch, format("k=%d", i));
        test_clock.now += step;
    }
}
