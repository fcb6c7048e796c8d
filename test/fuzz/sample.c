#include "sample.h"

enum { DISK_BYTES = 16 << 20, MAX_ALLOCATION = 64 << 20 };

static const int64_t MARCH_FIRST = INT64_C(1772323200000000), MINUTE = 60000000;
static int64_t ticks;

static int64_t now(void *context)
{
    return MARCH_FIRST + ++ticks * MINUTE;
}

static int count_up(void *context, void *buffer, size_t size)
{
    ticks++;
    for (size_t i = 0; i < size; i++)
        ((uint8_t *)buffer)[i] = (uint8_t)(ticks >> 8 * (i % 2));
    return 0;
}

/* A forged value may claim any size; running out of memory is then the right answer. */
static void *allocate(void *context, size_t size)
{
    return size > MAX_ALLOCATION ? NULL : malloc(size);
}

static void release(void *context, void *memory)
{
    free(memory);
}

bough_options sample_options(disk *d, unsigned flags)
{
    static const bough_clock clock = {NULL, now, count_up};
    static const bough_allocator allocator = {NULL, allocate, release};
    bough_options options = BOUGH_OPTIONS_INIT;
    options.flags = flags;
    options.cache_bytes = 256 << 10;
    options.log_bytes = 64 << 10;
    options.checkpoint_age_ms = UINT32_MAX;
    options.io = disk_io(d);
    options.allocator = &allocator;
    options.clock = &clock;
    return options;
}

static void put(bough_txn *txn, const char *name, const char *key, size_t size)
{
    static uint8_t value[5 * BOUGH_PAGE_SIZE];
    bough_bucket *bucket;
    value[0] = (uint8_t)++ticks;
    MUST(bough_bucket_open(txn, name, BOUGH_CREATE, &bucket));
    MUST(bough_put(bucket, text(key), (bough_slice){value, size}, 0));
}

static bough_txn *begin(bough_db *db, const char *branch)
{
    bough_txn *txn;
    MUST(bough_txn_begin(db, branch, BOUGH_WRITE, &txn));
    return txn;
}

static void commit_key(bough_db *db, const char *branch, const char *key)
{
    bough_txn *txn = begin(db, branch);
    put(txn, "small", key, 3);
    MUST(bough_commit_create(txn, key, 0, NULL));
    MUST(bough_txn_commit(txn));
}

static void make_history(bough_db *db)
{
    bough_txn *txn = begin(db, NULL);
    for (char key[] = "key-a"; key[4] < 'm'; key[4]++)
        put(txn, "wide", key, 900);
    put(txn, "large", "direct", 5000);
    put(txn, "large", "indirect", 13000);
    MUST(bough_commit_create(txn, "first", 0, NULL));
    MUST(bough_tag_create(txn, "v1", NULL));
    MUST(bough_txn_commit(txn));
    commit_key(db, NULL, "a");
    commit_key(db, NULL, "b");
    commit_key(db, NULL, "c");

    txn = begin(db, NULL);
    MUST(bough_branch_create(txn, "side", NULL));
    MUST(bough_txn_commit(txn));
    commit_key(db, "side", "k");
    commit_key(db, NULL, "k");
    txn = begin(db, NULL);
    MUST(bough_merge(txn, "side", NULL, NULL));
    MUST(bough_prune(txn, 3, 0, NULL));
    put(txn, "wide", "key-c", 10);
    MUST(bough_txn_commit(txn));
    commit_key(db, "side", "s");
}

static void commit_many(bough_db *db, int keys, size_t size)
{
    bough_txn *txn = begin(db, NULL);
    for (char key[] = "aa"; keys-- > 0;) {
        key[0] = (char)('a' + keys / 26);
        key[1] = (char)('a' + keys % 26);
        put(txn, "many", key, 1);
    }
    put(txn, "large", "direct", size);
    MUST(bough_commit_create(txn, "", 0, NULL));
    MUST(bough_txn_commit(txn));
}

static void make_chains(bough_db *db)
{
    commit_many(db, 64, 5100);
    commit_many(db, 64, 600); /* a run for these two */
    commit_many(db, 128, 10); /* its own run */
    bough_txn *txn = begin(db, NULL);
    MUST(bough_tag_create(txn, "marked", NULL));
    MUST(bough_branch_create(txn, "merged", NULL));
    MUST(bough_txn_commit(txn));
    commit_key(db, "merged", "m");
    commit_many(db, 1, 700);
    commit_many(db, 1, 800);
    txn = begin(db, NULL);
    MUST(bough_merge(txn, "merged", NULL, NULL));
    MUST(bough_branch_delete(txn, "merged"));
    MUST(bough_txn_commit(txn));
}

static int look_for(void *part, const char *name, const char *value)
{
    return strstr(value, part) ? BOUGH_CANCELLED : BOUGH_OK;
}

static void insist_on_packed_rows(const bough_options *options)
{
    static char parts[][24] = {"run 1 in chain", "one long undo",    "as a delta",
                               "payload of",     "an undo leads to", ", height 1"};
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        int rc = BOUGH_OK;
        for (uint64_t page = 0; rc == BOUGH_OK; page++)
            rc = bough_describe_page("sample", options, page, look_for, parts[i]);
        INSIST(rc == BOUGH_CANCELLED);
    }
}

static void fill_log(bough_db *db)
{
    bough_bucket *bucket;
    const bough_slice from = text("key-e"), to = text("key-g"), last = text("key-l");
    commit_key(db, NULL, "l");
    bough_txn *txn = begin(db, NULL);
    put(txn, "new", "k", 1);
    put(txn, "brief", "k", 1);
    MUST(bough_bucket_rename(txn, "new", "renamed"));
    MUST(bough_bucket_drop(txn, "brief"));
    MUST(bough_bucket_open(txn, "wide", 0, &bucket));
    MUST(bough_delete(bucket, text("key-a")));
    MUST(bough_delete_range(bucket, &from, &to, NULL));
    MUST(bough_delete_range(bucket, &last, NULL, NULL));
    MUST(bough_txn_commit(txn));

    txn = begin(db, "side");
    MUST(bough_branch_create(txn, "brief", "v1"));
    MUST(bough_branch_create(txn, "trial", "main"));
    MUST(bough_tag_create(txn, "v2", NULL));
    MUST(bough_tag_create(txn, "v3", "main"));
    MUST(bough_txn_commit(txn));

    txn = begin(db, "trial");
    MUST(bough_branch_delete(txn, "brief"));
    MUST(bough_tag_delete(txn, "v3"));
    put(txn, "large", "logged", 4200);
    MUST(bough_txn_commit(txn));
}

static void make_sample(sample *made, unsigned format)
{
    disk *d = disk_create();
    bough_options options = sample_options(d, 0);
    bough_db *db;
    bough_txn *reader;
    options.format = made->format = format;
    ticks = 0;
    MUST(bough_open("sample", &options, &db));
    make_history(db);
    if (format == 2)
        make_chains(db);
    MUST(bough_checkpoint(db));
    MUST(bough_txn_begin(db, NULL, 0, &reader));
    commit_key(db, NULL, "p");
    MUST(bough_checkpoint(db));
    fill_log(db);

    made->pages = disk_size(d) / BOUGH_PAGE_SIZE;
    INSIST(made->pages <= SAMPLE_MAX_PAGES);
    disk_peek(d, 0, made->page, made->pages * BOUGH_PAGE_SIZE);
    bough_txn_abort(reader);
    MUST(bough_close(db));
    if (format == 2)
        insist_on_packed_rows(&options);
    disk_destroy(d);
}

const sample *sample_get(unsigned format)
{
    static sample made[2];
    if (made[0].pages == 0) {
        make_sample(&made[0], 1);
        make_sample(&made[1], 2);
    }
    return &made[format - 1];
}

void sample_copy(sample *store, unsigned format)
{
    store->format = format;
    store->pages = sample_get(format)->pages;
    memcpy(store->page, sample_get(format)->page, store->pages * BOUGH_PAGE_SIZE);
}

disk *sample_disk(const sample *store)
{
    disk *d = disk_create();
    disk_poke(d, 0, store->page, store->pages * BOUGH_PAGE_SIZE);
    disk_limit(d, DISK_BYTES);
    ticks = 1000;
    return d;
}
