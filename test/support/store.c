#include "store.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bough_slice text(const char *string)
{
    return (bough_slice){string, strlen(string)};
}

const char *string_of(const bough_slice *slice)
{
    if (!slice)
        return "-";
    return slice->size ? format("%.*s", (int)slice->size, (const char *)slice->data) : "";
}

uint64_t chosen_format(void)
{
    const char *chosen = getenv("BOUGH_TEST_FORMAT");
    return chosen ? strtoul(chosen, NULL, 10) : 0;
}

bough_db *open_store(const bough_options *options)
{
    bough_db *db;
    bough_options chosen = BOUGH_OPTIONS_INIT;
    /* Options of another version's size go as they are. */
    if (!options || (options->size == sizeof chosen && options->format == 0)) {
        chosen = options ? *options : chosen;
        chosen.format = chosen_format();
        options = &chosen;
    }
    OK(bough_open(STORE, options, &db));
    return db;
}

bough_db *reopen_store(bough_db *db, const bough_options *options)
{
    OK(bough_close(db));
    return open_store(options);
}

static int fail_on_fault(void *context, const bough_fault *fault)
{
    fail_at(HERE, "%s: page %lld: %s", (const char *)context, (long long)fault->page, fault->what);
}

void expect_sound(const char *path, const bough_options *options)
{
    bough_check_options check = BOUGH_CHECK_OPTIONS_INIT;
    check.on_fault = fail_on_fault;
    check.context = (void *)path;
    OK(bough_check(path, options, &check));
}

void close_store_on(bough_db *db, const bough_options *options)
{
    OK(bough_close(db));
    expect_sound(STORE, options);
}

void close_store(bough_db *db)
{
    close_store_on(db, NULL);
}

bough_stats stats_of(bough_db *db)
{
    bough_stats stats = BOUGH_STATS_INIT;
    OK(bough_stat(db, &stats));
    return stats;
}

uint64_t used_pages(bough_db *db)
{
    OK(bough_checkpoint(db));
    bough_stats stats = stats_of(db);
    return stats.file_pages - stats.free_pages - stats.log_pages;
}

static bough_txn *begin(bough_db *db, const char *rev, unsigned flags)
{
    bough_txn *txn;
    OK(bough_txn_begin(db, rev, flags, &txn));
    return txn;
}

bough_txn *begin_read(bough_db *db, const char *rev)
{
    return begin(db, rev, 0);
}

bough_txn *begin_write(bough_db *db, const char *branch)
{
    return begin(db, branch, BOUGH_WRITE);
}

bough_txn *begin_concurrent(bough_db *db, const char *branch)
{
    return begin(db, branch, BOUGH_WRITE | BOUGH_CONCURRENT);
}

bough_bucket *open_bucket(bough_txn *txn, const char *name)
{
    bough_bucket *bucket;
    OK(bough_bucket_open(txn, name, 0, &bucket));
    return bucket;
}

bough_bucket *create_bucket(bough_txn *txn, const char *name)
{
    bough_bucket *bucket;
    OK(bough_bucket_open(txn, name, BOUGH_CREATE, &bucket));
    return bucket;
}

uint64_t count_of(bough_bucket *bucket)
{
    uint64_t count;
    OK(bough_bucket_count(bucket, &count));
    return count;
}

static void apply_word(bough_txn *txn, char *word)
{
    bool removes = *word == '-';
    char *key = word + removes;
    const char *name = "b";
    char *value = strchr(key, '=');
    if (value)
        *value++ = 0;
    char *slash = strchr(key, '/');
    if (slash) {
        *slash = 0;
        name = key;
        key = slash + 1;
    }
    if (removes && !*key)
        OK(bough_bucket_drop(txn, name));
    else if (removes)
        OK(bough_delete(open_bucket(txn, name), text(key)));
    else if (value)
        OK(bough_put(create_bucket(txn, name), text(key), text(value), 0));
    else
        create_bucket(txn, name);
}

void apply(bough_txn *txn, const char *edits)
{
    char *copy = strdup(edits), *rest = copy, *word;
    while ((word = strsep(&rest, " ")))
        if (*word)
            apply_word(txn, word);
    free(copy);
}

void edit(bough_db *db, const char *branch, const char *edits)
{
    bough_txn *txn = begin_write(db, branch);
    apply(txn, edits);
    OK(bough_txn_commit(txn));
}

uint64_t commit(bough_db *db, const char *branch, const char *edits)
{
    uint64_t id;
    bough_txn *txn = begin_write(db, branch);
    apply(txn, edits);
    OK(bough_commit_create(txn, edits, BOUGH_ALLOW_EMPTY, &id));
    OK(bough_txn_commit(txn));
    return id;
}

void create_branch(bough_db *db, const char *name, const char *rev)
{
    TRANSACT(db, NULL, bough_branch_create(txn, name, rev));
}

uint64_t resolve(bough_db *db, const char *rev)
{
    uint64_t id;
    bough_txn *txn = begin_read(db, NULL);
    OK(bough_resolve(txn, rev, &id));
    bough_txn_abort(txn);
    return id;
}

struct listing {
    bough_txn *txn;
    notes words;
};

static int list_bucket(void *context, const char *name, uint64_t count)
{
    struct listing *listing = context;
    bool implied = strcmp(name, "b") == 0;
    bough_cursor *cursor;
    bough_slice key, value;
    uint64_t seen = 0;
    int code;
    OK(bough_cursor_open(open_bucket(listing->txn, name), &cursor));
    for (; (code = bough_cursor_next(cursor, &key, &value)) == BOUGH_OK; seen++)
        note(&listing->words, "%s%s%.*s=%.*s", implied ? "" : name, implied ? "" : "/",
             (int)key.size, key.size ? (const char *)key.data : "", (int)value.size,
             value.size ? (const char *)value.data : "");
    FAILS(BOUGH_NOT_FOUND, code);
    bough_cursor_close(cursor);
    EXPECT_EQUAL(count, seen);
    if (!seen)
        note(&listing->words, "%s/", name);
    return BOUGH_OK;
}

const char *contents(bough_txn *txn)
{
    struct listing listing = {.txn = txn};
    OK(bough_bucket_list(txn, list_bucket, &listing));
    return format("%s", listing.words.text);
}

const char *state_of(bough_db *db, const char *rev)
{
    bough_txn *txn = begin_read(db, rev);
    const char *state = contents(txn);
    bough_txn_abort(txn);
    return state;
}
