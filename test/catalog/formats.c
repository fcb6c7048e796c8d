/* Packing is never seen: a store of each format takes the same random calls, and all that they
 * answer must be the same. FORMATS_SEED and FORMATS_STEPS choose other runs than the usual. */
#include <inttypes.h>

#include "lines.h"
#include "listing.h"
#include "parcel.h"

enum { MAX_VALUE = 14000, BRANCHES = 4, RECENT = 40 };

typedef struct {
    const char *path;
    bough_options options;
    bough_db *db;
    bough_txn *old_reader;
    uint64_t seed;
    uint64_t last_commit;
    unsigned upheaval; /* how many in 100 writes are more than a small commit */
    FILE *out;
    parcel bundle; /* the last that it sent */
} side;

static manual_clock shared_clock;

#define SAY(s, ...) fprintf((s)->out, __VA_ARGS__)
#define CALL(s, call) said(s, #call, call)

static int said(side *s, const char *call, int code)
{
    if (code == BOUGH_CORRUPT || code == BOUGH_IO || code == BOUGH_FULL || code == BOUGH_MISUSE)
        fail_at(HERE, "%s: %s: %s", s->path, call, bough_errmsg());
    SAY(s, "%s: %d\n", call, code);
    return code;
}

/* ---- Choices --------------------------------------------------------------------------------- */

static unsigned below(side *s, uint64_t limit)
{
    return next_random(&s->seed) % limit;
}

static const char *any_branch(side *s)
{
    return (const char *[BRANCHES]){"main", "x", "y", "z"}[below(s, BRANCHES)];
}

static const char *any_bucket(side *s)
{
    return (const char *[]){"b", "b", "b", "b", "bb", "c"}[below(s, 6)];
}

static const char *any_tag(side *s)
{
    return format("t%u", below(s, 4));
}

static uint64_t any_id(side *s)
{
    const uint64_t reach = below(s, 2) && s->last_commit > RECENT ? RECENT : s->last_commit + 1;
    return s->last_commit - below(s, reach);
}

static const char *any_revision(side *s)
{
    const unsigned choice = below(s, 8), back = below(s, 6);
    if (choice < 4)
        return format("%" PRIu64, any_id(s));
    if (choice < 7)
        return choice == 4 ? any_branch(s) : format("%s~%u", any_branch(s), back);
    return any_tag(s);
}

/* Mostly short; some are empty, starts of others, or long and full of zeros. */
static bough_slice any_key(side *s, uint8_t key[BOUGH_MAX_KEY])
{
    const unsigned n = below(s, 48);
    const size_t size = n < 4 ? n : n < 8 ? BOUGH_MAX_KEY : 4;
    memset(key, 0, size);
    if (n >= 4)
        key[size - 1] = n;
    return (bough_slice){key, size};
}

/* ---- Answers --------------------------------------------------------------------------------- */

static void say_slice(side *s, const bough_slice *slice)
{
    if (slice)
        print_digest(s->out, slice->data, slice->size);
    else
        SAY(s, " none");
}

static int say_commit(void *context, const bough_commit *commit)
{
    side *s = context;
    SAY(s, "commit %" PRIu64 " %" PRId64 " %d '%s'", commit->id, commit->time, commit->pruned,
        commit->message);
    print_parents(s->out, commit->parents, commit->parent_count);
    return below(s, 30) ? BOUGH_OK : BOUGH_CANCELLED;
}

static int say_version(void *s, const bough_commit *commit, const bough_slice *value)
{
    say_slice(s, value);
    return say_commit(s, commit);
}

static void say_change(side *s, const bough_change *change)
{
    SAY(s, "change %d %s", change->kind, change->bucket);
    say_slice(s, &change->key);
    say_slice(s, &change->old_value);
    say_slice(s, &change->new_value);
    SAY(s, "\n");
}

static int say_feed(void *s, const bough_commit *commit, const bough_change *change)
{
    if (!change)
        return say_commit(s, commit);
    say_change(s, change);
    return BOUGH_OK;
}

static int say_conflict(void *context, const bough_conflict *conflict, const bough_slice **result)
{
    side *s = context;
    SAY(s, "conflict %d %s", conflict->kind, conflict->bucket);
    say_slice(s, &conflict->key);
    say_slice(s, conflict->base);
    say_slice(s, conflict->source);
    say_slice(s, conflict->target);
    SAY(s, "\n");
    return BOUGH_OK;
}

static int say_branch(void *context, const bough_branch *branch)
{
    SAY((side *)context, "branch %s %" PRIu64 " %d %d\n", branch->name, branch->head,
        branch->uncommitted, branch->merged);
    return BOUGH_OK;
}

static int say_bucket(void *context, const char *name, uint64_t count)
{
    print_bucket(((side *)context)->out, name, strlen(name), count);
    return BOUGH_OK;
}

/* ---- Reads ----------------------------------------------------------------------------------- */

static void read_keys(side *s, bough_txn *txn)
{
    uint8_t bytes[BOUGH_MAX_KEY], part[300];
    bough_bucket *bucket;
    bough_cursor *cursor;
    bough_slice key, value;
    CALL(s, bough_bucket_list(txn, say_bucket, s));
    if (CALL(s, bough_bucket_open(txn, any_bucket(s), 0, &bucket)))
        return;
    OK(bough_cursor_open(bucket, &cursor));
    for (unsigned i = 0, backward = below(s, 2); i < 20; i++) {
        const unsigned choice = below(s, 10);
        size_t done;
        key = any_key(s, bytes);
        backward ^= choice == 0;
        if (choice == 1 &&
            !CALL(s, bough_read(bucket, key, below(s, 5000), part, 300, &done, NULL)))
            print_digest(s->out, part, done);
        int code = choice == 2   ? CALL(s, bough_get(bucket, key, &value))
                   : choice == 3 ? CALL(s, bough_cursor_seek(cursor, key, &key, &value))
                   : backward    ? CALL(s, bough_cursor_prev(cursor, &key, &value))
                                 : CALL(s, bough_cursor_next(cursor, &key, &value));
        say_slice(s, code ? NULL : &key);
        say_slice(s, code ? NULL : &value);
    }
    bough_cursor_close(cursor);
}

static void read_changes(side *s, bough_txn *txn)
{
    uint8_t bytes[2][BOUGH_MAX_KEY];
    const bough_slice from = any_key(s, bytes[0]), to = any_key(s, bytes[1]);
    bough_diff_options options = BOUGH_DIFF_OPTIONS_INIT;
    options.flags = below(s, 2) ? BOUGH_NO_VALUES : 0;
    options.bucket = below(s, 3) ? NULL : any_bucket(s);
    options.from = below(s, 4) ? NULL : &from;
    options.to = below(s, 4) ? NULL : &to;
    if (!below(s, 3)) {
        CALL(s, bough_feed(txn, any_id(s), &options, say_feed, s));
        return;
    }
    const char *old = any_revision(s), *new = any_revision(s);
    const bough_change *change;
    bough_diff *diff;
    SAY(s, "from %s to %s\n", old, new);
    if (CALL(s, bough_diff_open(txn, old, new, &options, &diff)))
        return;
    while (!CALL(s, bough_diff_next(diff, &change)))
        say_change(s, change);
    bough_diff_close(diff);
}

static int resolve_uid(void *txn, const bough_commit *commit)
{
    char uid[2 * BOUGH_UID_SIZE + 1];
    uint64_t id;
    for (size_t i = 0; i < BOUGH_UID_SIZE; i++)
        snprintf(uid + 2 * i, 3, "%02x", commit->uid[i]);
    OK(bough_resolve(txn, uid, &id));
    EXPECT_EQUAL(id, commit->id);
    return BOUGH_CANCELLED;
}

static void read_graph(side *s, bough_txn *txn)
{
    const char *one = any_revision(s), *other = any_revision(s);
    uint64_t number = 0;
    CALL(s, bough_log(txn, one, BOUGH_WITH_PRUNED, say_commit, s));
    CALL(s, bough_log(txn, other, 0, resolve_uid, txn));
    CALL(s, bough_branch_list(txn, say_branch, s));
    if (!CALL(s, bough_fork_point(txn, one, other, &number)))
        SAY(s, "%" PRIu64 "\n", number);
    if (!CALL(s, bough_distance(txn, one, other, &number)))
        SAY(s, "%" PRIu64 "\n", number);
}

static void read_something(side *s, bough_txn *txn)
{
    uint8_t bytes[BOUGH_MAX_KEY];
    const bough_slice key = any_key(s, bytes);
    const char *bucket = any_bucket(s);
    const unsigned choice = below(s, 4);
    if (choice == 0)
        CALL(s, bough_history(txn, bucket, key, below(s, 3) ? 0 : any_id(s), 0, say_version, s));
    else
        (choice == 1 ? read_keys : choice == 2 ? read_changes : read_graph)(s, txn);
}

static void read_revision(side *s, bough_db *db)
{
    const char *rev = any_revision(s);
    bough_txn *txn;
    SAY(s, "at %s\n", rev);
    if (CALL(s, bough_txn_begin(db, rev, 0, &txn)))
        return;
    read_something(s, txn);
    bough_txn_abort(txn);
}

/* ---- Writes ---------------------------------------------------------------------------------- */

/* A large value mostly changes a little, so that it gets deltas. */
static void change_key(side *s, bough_txn *txn)
{
    static uint8_t value[MAX_VALUE];
    uint8_t bytes[BOUGH_MAX_KEY];
    const bough_slice key = any_key(s, bytes);
    bough_bucket *bucket = create_bucket(txn, any_bucket(s));
    size_t size = 0;
    if (!below(s, 8)) {
        CALL(s, bough_delete(bucket, key));
        return;
    }
    bough_read(bucket, key, 0, value, sizeof value, &size, NULL);
    if (size > 200 && below(s, 12)) {
        const size_t at = below(s, size - 100), length = below(s, 100);
        memmove(value + at, value + at + length, below(s, 2) ? 0 : size - at - length);
        pattern_fill(value + at, length, below(s, 1000), 0);
        size -= below(s, 3);
    } else {
        size = below(s, below(s, 30) ? 4 : below(s, 3) ? 700 : MAX_VALUE);
        pattern_fill(value, size, below(s, 3), 0);
    }
    CALL(s, bough_put(bucket, key, (bough_slice){value, size}, 0));
}

static void make_commit(side *s, bough_txn *txn)
{
    uint64_t id = 0;
    for (unsigned i = below(s, 20) ? 1 : below(s, 30); i > 0; i--)
        change_key(s, txn);
    CALL(s, bough_commit_create(txn, below(s, 4) ? NULL : "why", BOUGH_ALLOW_EMPTY, &id));
    SAY(s, "made %" PRIu64 "\n", id);
    s->last_commit = id;
}

static void combine(side *s, bough_txn *txn)
{
    bough_merge_options options = BOUGH_MERGE_OPTIONS_INIT;
    bough_merge_result result = BOUGH_MERGE_RESULT_INIT;
    options.policy = below(s, 2) ? BOUGH_SOURCE_WINS : BOUGH_TARGET_WINS;
    options.on_conflict = say_conflict;
    options.context = s;
    const unsigned choice = below(s, 8);
    const char *rev = choice < 5 ? any_branch(s) : any_revision(s);
    options.flags = choice < 2 ? BOUGH_DELETE_SOURCE : 0;
    SAY(s, "with %s\n", rev);
    if (!(choice < 6    ? CALL(s, bough_merge(txn, rev, &options, &result))
          : choice == 6 ? CALL(s, bough_pick(txn, rev, &options, &result))
                        : CALL(s, bough_revert(txn, rev, &options, &result))))
        SAY(s, "%" PRIu64 " %" PRIu64 " %" PRIu64 "\n", result.commit, result.merged,
            result.conflicts);
}

static void change_bucket(side *s, bough_txn *txn)
{
    uint8_t bytes[BOUGH_MAX_KEY];
    const bough_slice key = any_key(s, bytes);
    const char *name = any_bucket(s), *other = any_bucket(s), *rev = any_revision(s);
    const unsigned choice = below(s, 8);
    if (choice == 0)
        CALL(s, bough_bucket_drop(txn, name));
    else if (choice < 3)
        CALL(s, bough_bucket_rename(txn, name, other));
    else if (choice == 3)
        CALL(s, bough_delete_range(create_bucket(txn, name), &key, NULL, NULL));
    else if (choice == 4)
        OK(put_rows(create_bucket(txn, name), ROWS(140, .size = 2, .seed = below(s, 3))));
    else
        CALL(s, bough_restore(txn, rev, choice > 5 ? name : NULL, choice > 6 ? &key : NULL));
    if (below(s, 4))
        make_commit(s, txn);
}

static void forget(side *s, bough_txn *txn)
{
    bough_branch_settings settings = BOUGH_BRANCH_SETTINGS_INIT;
    const unsigned choice = below(s, 8), count = 1 + below(s, below(s, 2) ? 8 : 300);
    uint64_t pruned = 0;
    settings.keep_commits = below(s, 2) ? count : 0;
    settings.flags = !settings.keep_commits && below(s, 2) ? BOUGH_AUTO_COMMIT : 0;
    if (choice < 3)
        CALL(s, bough_rollback(txn, format("HEAD~%u", below(s, 6)), BOUGH_FORCE));
    else if (choice == 3)
        CALL(s, bough_discard(txn));
    else if (choice == 4)
        CALL(s, bough_branch_configure(txn, &settings));
    else if (choice == 5 && !CALL(s, bough_prune(txn, count, 0, &pruned)))
        SAY(s, "pruned %" PRIu64 "\n", pruned);
    else if (choice > 5)
        CALL(s, bough_branch_delete(txn, any_branch(s)));
}

/* By the time that a bundle is received, some of its commits may have been deleted. */
static void send_or_receive(side *s, bough_txn *txn, const char *branch)
{
    bough_receive_result result = BOUGH_RECEIVE_RESULT_INIT;
    s->bundle.position = 0;
    if (s->bundle.size && below(s, 3)) {
        if (!CALL(s, bough_receive(txn, branch, 0, parcel_read, &s->bundle, &result)))
            SAY(s, "%" PRIu64 " %" PRIu64 "\n", result.head, result.commits_added);
        return;
    }
    const char *since = format("HEAD~%u", below(s, 20));
    s->bundle.size = 0;
    if (CALL(s, bough_send(txn, NULL, since, parcel_write, &s->bundle)))
        s->bundle.size = 0;
    else if (below(s, 2))
        CALL(s, bough_rollback(txn, since, BOUGH_FORCE));
}

static void write_something(side *s, bough_txn *txn)
{
    const unsigned choice = below(s, 100) < s->upheaval ? below(s, 18) : UINT32_MAX;
    const char *branch = any_branch(s), *tag = any_tag(s), *rev = any_revision(s);
    SAY(s, "write %s %s %s\n", branch, tag, rev);
    if (choice < 3)
        CALL(s, bough_branch_create(txn, branch, choice ? NULL : rev));
    else if (choice < 5)
        CALL(s, choice == 3 ? bough_tag_create(txn, tag, rev) : bough_tag_delete(txn, tag));
    else if (choice < 10)
        combine(s, txn);
    else if (choice < 12)
        change_bucket(s, txn);
    else if (choice < 15)
        forget(s, txn);
    else if (choice < 17)
        send_or_receive(s, txn, branch);
    else
        (choice == 17 ? change_key : make_commit)(s, txn);
}

static void transact(side *s)
{
    const char *branch = any_branch(s);
    bough_txn *txn;
    SAY(s, "on %s\n", branch);
    if (CALL(s, bough_txn_begin(s->db, branch, BOUGH_WRITE, &txn)))
        txn = begin_write(s->db, NULL);
    /* It goes on while the commits that it compares are packed, made whole or deleted. */
    bough_diff *diff = NULL;
    const bough_change *change;
    const char *old = any_revision(s), *new = any_revision(s);
    if (!below(s, 4))
        CALL(s, bough_diff_open(txn, old, new, NULL, &diff));
    do {
        uint64_t savepoint;
        const bool undone = !below(s, 12);
        if (undone)
            OK(bough_savepoint(txn, &savepoint));
        write_something(s, txn);
        /* Between two of retention's full passes, format 2 may keep a commit a little longer. */
        CALL(s, bough_prune(txn, 0, 0, NULL));
        if (!below(s, 8))
            read_something(s, txn);
        if (undone)
            CALL(s, bough_savepoint_rollback(txn, savepoint));
        for (unsigned i = below(s, 4); diff && i > 0 && !CALL(s, bough_diff_next(diff, &change));
             i--)
            say_change(s, change);
    } while (!below(s, 4));
    if (below(s, 30))
        CALL(s, bough_txn_commit(txn));
    else
        bough_txn_abort(txn);
}

/* ---- Runs ------------------------------------------------------------------------------------ */

/* A second handle has to replay the log. */
static void read_by_another_handle(side *s)
{
    bough_db *db;
    OK(bough_open(s->path, OPTIONS(.flags = BOUGH_READ_ONLY, .cache_bytes = 256 * KIB), &db));
    for (int i = 0; i < 10; i++)
        read_revision(s, db);
    OK(bough_close(db));
}

static void close_side(side *s)
{
    bough_txn_abort(s->old_reader);
    s->old_reader = NULL;
    OK(bough_close(s->db));
    /* The independent reader verifies the rows that no answer has depended on yet. */
    if (s->options.format == 2)
        free(listing_by_reader(s->path));
}

static char *take_step(side *s)
{
    char *answers;
    size_t size;
    s->out = open_memstream(&answers, &size);
    transact(s);
    read_revision(s, s->db);
    const unsigned choice = below(s, 400);
    if (choice == 0) {
        close_side(s);
        OK(bough_open(s->path, &s->options, &s->db));
    } else if (choice < 4) {
        read_by_another_handle(s);
    } else if (choice < 10) {
        bough_txn_abort(s->old_reader);
        CALL(s, bough_txn_begin(s->db, any_revision(s), 0, &s->old_reader));
    } else if (choice < 40 && s->old_reader) {
        read_something(s, s->old_reader);
    }
    fclose(s->out);
    return answers;
}

static uint64_t setting(const char *name, uint64_t usual)
{
    const char *value = getenv(name);
    return value ? strtoull(value, NULL, 10) : usual;
}

TEST_EACH(both_formats_give_the_same_answers, 3)
{
    const uint64_t seed = setting("FORMATS_SEED", 1) + _i, steps = setting("FORMATS_STEPS", 1500);
    side sides[2] = {{.path = "whole.bough"}, {.path = "packed.bough"}};
    manual_clock_init(&shared_clock);
    for (int i = 0; i < 2; i++) {
        sides[i].seed = seed;
        sides[i].upheaval = (unsigned[]){3, 20, 60}[seed % 3];
        sides[i].options = *OPTIONS(.durability = BOUGH_EVENTUAL, .clock = &shared_clock.table,
                                    .cache_bytes = i && seed % 2 ? 256 * KIB : 8 * MIB,
                                    .sync_interval_ms = UINT32_MAX, .format = i + 1);
        OK(bough_open(sides[i].path, &sides[i].options, &sides[i].db));
    }
    for (uint64_t step = 1; step <= steps; step++) {
        shared_clock.now += SECOND;
        char *whole = take_step(&sides[0]), *packed = take_step(&sides[1]);
        if (strcmp(whole, packed) != 0)
            fprintf(stderr, "seed %" PRIu64 ", step %" PRIu64 "\nformat 1:\n%s\nformat 2:\n%s\n",
                    seed, step, whole, packed);
        expect_same_listing(packed, whole);
    }
    for (int i = 0; i < 2; i++) {
        close_side(&sides[i]);
        free(sides[i].bundle.bytes);
    }
}
