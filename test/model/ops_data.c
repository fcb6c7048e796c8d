/* Operations on keys, buckets, cursors and savepoints. */
#include "compare.h"
#include "session.h"

#include <string.h>

/* NULL if there is no such bucket. */
static bough_bucket *open_bucket(session *s, int b)
{
    bough_bucket *bucket = NULL;
    int wanted = session_state(s)->tables[b] ? BOUGH_OK : BOUGH_NOT_FOUND;
    return EXPECT(bough_bucket_open(s->txn, universe.buckets[b], 0, &bucket), wanted) ? bucket
                                                                                      : NULL;
}

/* ---- Writing --------------------------------------------------------------------------------- */

typedef struct {
    int number;
    bough_bucket *handle;
    value *table;
    value *written; /* or NULL */
    session *session;
} target;

static target open_target_at(session *s, int number)
{
    target t = {.number = number, .session = s};
    MUST(bough_bucket_open(s->txn, universe.buckets[t.number], BOUGH_CREATE, &t.handle));
    t.table = state_edit(session_state(s), t.number);
    return t;
}

static target open_target(session *s)
{
    return open_target_at(s, choose_bucket(s));
}

static void record(target *t, uint32_t key, value v)
{
    t->table[key] = v;
    if (t->session->kind != CONCURRENT)
        return;
    if (!t->written)
        t->written = state_edit(&t->session->written, t->number);
    t->written[key] = !ABSENT;
}

static void put(target *t, uint32_t key, value v)
{
    MUST(bough_put(t->handle, universe.keys[key], value_bytes(v), 0));
    record(t, key, v);
}

static void remove_key(target *t, uint32_t key)
{
    int wanted = t->table[key] != ABSENT ? BOUGH_OK : BOUGH_NOT_FOUND;
    if (EXPECT(bough_delete(t->handle, universe.keys[key]), wanted))
        record(t, key, ABSENT);
}

void op_put(session *s)
{
    target t = open_target(s);
    uint32_t key = choose_key(session_state(s), t.number);
    value v = choose_value(s), old = t.table[key];
    value committed = state_get(state_of(session_head(s)), t.number, key);
    if (old != ABSENT && one_in(8))
        v = one_in(3) ? old : value_twin(old);
    else if (committed != ABSENT && one_in(8))
        v = committed;
    else if (old != ABSENT && one_in(8))
        v = value_nearby(&dice, old);
    trace("    bucket %d, key %u, %zu bytes", t.number, key, value_bytes(v).size);
    if (!one_in(8))
        put(&t, key, v);
    else if (EXPECT(bough_put(t.handle, universe.keys[key], value_bytes(v), BOUGH_NO_OVERWRITE),
                    old != ABSENT ? BOUGH_EXISTS : BOUGH_OK))
        record(&t, key, v);
    if (one_in(4))
        bough_bucket_close(t.handle);
}

/* Hands the library a slice of its own. */
static void op_copy(session *s)
{
    target t = open_target(s);
    uint32_t from = choose_key(session_state(s), t.number);
    uint32_t to = (from + roll(3)) % universe.key_count;
    bough_slice bytes;
    if (t.table[from] == ABSENT)
        return;
    MUST(bough_get(t.handle, universe.keys[from], &bytes));
    MUST(bough_put(t.handle, universe.keys[to], bytes, 0));
    record(&t, to, t.table[from]);
}

typedef struct {
    bough_slice left;
    size_t step;
    bool fails;
} stream;

static int stream_read(void *context, void *buffer, size_t capacity, size_t *done)
{
    stream *in = context;
    if (in->fails && in->left.size == 0)
        return BOUGH_CANCELLED;
    *done = in->left.size < capacity ? in->left.size : capacity;
    *done = *done < in->step ? *done : in->step;
    memcpy(buffer, in->left.data, *done);
    in->left = (bough_slice){(const char *)in->left.data + *done, in->left.size - *done};
    return BOUGH_OK;
}

static void op_put_stream(session *s)
{
    target t = open_target(s);
    uint32_t key = choose_key(session_state(s), t.number);
    value v = one_in(4) ? value_choose(&dice, roll(s->limits->largest_value)) : choose_value(s);
    if (t.table[key] != ABSENT && one_in(4))
        v = one_in(2) ? t.table[key] : value_twin(t.table[key]);
    stream in = {value_bytes(v), one_in(2) ? SIZE_MAX : 1 + roll(9000), false};
    in.fails = one_in(5);
    trace("    bucket %d, key %u, %zu bytes, fails %d", t.number, key, in.left.size, in.fails);
    if (EXPECT(bough_put_stream(t.handle, universe.keys[key], stream_read, &in, 0),
               in.fails ? BOUGH_CANCELLED : BOUGH_OK))
        record(&t, key, v);
}

/* Puts some of a bucket's keys with the values that they have. */
void op_put_unchanged(session *s)
{
    int number = choose_bucket(s);
    if (!session_state(s)->tables[number])
        return;
    target t = open_target_at(s, number);
    for (uint32_t left = 1 + roll(12); left > 0; left--) {
        uint32_t key = choose_key(session_state(s), number);
        if (t.table[key] == ABSENT)
            continue;
        stream in = {value_bytes(t.table[key]), 1 + roll(90000), false};
        MUST(one_in(2) ? bough_put(t.handle, universe.keys[key], in.left, 0)
                       : bough_put_stream(t.handle, universe.keys[key], stream_read, &in, 0));
        record(&t, key, t.table[key]);
    }
}

static void op_delete(session *s)
{
    target t = open_target(s);
    remove_key(&t, choose_key(session_state(s), t.number));
}

uint64_t pages_written(bough_db *db)
{
    bough_stats stats = BOUGH_STATS_INIT;
    MUST(bough_stat(db, &stats));
    return stats.pages_written;
}

/* Many puts or deletes: ascending, descending, or in strides that scatter them. */
static void op_batch(session *s)
{
    static const uint32_t strides[] = {1, 1, 2, 7919};
    target t = open_target(s);
    uint32_t total = universe.key_count, count = 1 + roll(s->limits->largest_batch);
    uint32_t key = roll(total), stride = strides[roll(4)] % total;
    bool deleting = one_in(3), descending = one_in(4), any_size = count < 200 && one_in(4);
    uint64_t written = pages_written(s->db);
    trace("    bucket %d, %u keys from %u, deleting %d", t.number, count, key, deleting);
    for (uint32_t i = 0; i < count; i++) {
        if (deleting)
            remove_key(&t, key);
        else if (any_size)
            put(&t, key, choose_value(s));
        else
            put(&t, key, value_choose(&dice, roll(s->limits->usual_value + 1)));
        key = (key + (descending ? total - stride : stride)) % total;
    }
    reached.early_flushes += pages_written(s->db) > written;
}

static void op_delete_range(session *s)
{
    target t = open_target(s);
    uint32_t total = universe.key_count, from = roll(total);
    uint32_t to = (from + roll(one_in(2) ? total : 20)) % total;
    bool has_from = !one_in(6), has_to = !one_in(6);
    if (to < from)
        has_to = false;
    uint64_t deleted = 0, wanted = 0;
    trace("    bucket %d, keys %d to %d", t.number, has_from ? (int)from : -1,
          has_to ? (int)to : -1);
    MUST(bough_delete_range(t.handle, has_from ? &universe.keys[from] : NULL,
                            has_to ? &universe.keys[to] : NULL, &deleted));
    for (uint32_t key = has_from ? from : 0; key < (has_to ? to : total); key++) {
        wanted += t.table[key] != ABSENT;
        t.table[key] = ABSENT;
    }
    REQUIRE_EQUAL(deleted, wanted);
}

static void op_bucket_drop(session *s)
{
    int b = (int)roll(s->limits->buckets);
    const value **table = &session_state(s)->tables[b];
    if (EXPECT(bough_bucket_drop(s->txn, universe.buckets[b]), *table ? BOUGH_OK : BOUGH_NOT_FOUND))
        *table = NULL;
}

static void op_bucket_rename(session *s)
{
    int from = choose_bucket(s), to = (from + 1 + (int)roll(BUCKETS - 1)) % BUCKETS;
    const value **tables = session_state(s)->tables;
    if (!tables[from] && tables[to])
        return;
    int wanted = !tables[from] ? BOUGH_NOT_FOUND : tables[to] ? BOUGH_EXISTS : BOUGH_OK;
    trace("    bucket %d to %d", from, to);
    if (EXPECT(bough_bucket_rename(s->txn, universe.buckets[from], universe.buckets[to]), wanted)) {
        tables[to] = tables[from];
        tables[from] = NULL;
    }
}

/* ---- Reading --------------------------------------------------------------------------------- */

/* Reads a random part of a value, through the cursor if there is one. */
static void read_part(bough_bucket *bucket, bough_cursor *through, uint32_t key, value v)
{
    static uint8_t buffer[20000];
    bough_slice whole = value_bytes(v);
    size_t offset = roll((uint32_t)whole.size + 2), capacity = roll(sizeof buffer), done = 0;
    uint64_t total = 0;
    int code =
        through ? bough_cursor_read(through, offset, buffer, capacity, &done, &total)
                : bough_read(bucket, universe.keys[key], offset, buffer, capacity, &done, &total);
    if (!EXPECT(code, v != ABSENT ? BOUGH_OK : BOUGH_NOT_FOUND))
        return;
    size_t left = offset < whole.size ? whole.size - offset : 0;
    REQUIRE_EQUAL(total, whole.size);
    REQUIRE_EQUAL(done, left < capacity ? left : capacity);
    REQUIRE(memcmp(buffer, (const uint8_t *)whole.data + offset, done) == 0);
}

static void op_get(session *s)
{
    int b = choose_bucket(s);
    bough_bucket *bucket = open_bucket(s, b);
    if (!bucket)
        return;
    for (int i = 0; i < 4; i++) {
        uint32_t key = choose_key(session_state(s), b);
        value v = state_get(session_state(s), b, key);
        bough_slice bytes;
        if (one_in(3))
            read_part(bucket, NULL, key, v);
        else if (EXPECT(bough_get(bucket, universe.keys[key], &bytes),
                        v != ABSENT ? BOUGH_OK : BOUGH_NOT_FOUND))
            REQUIRE(value_matches(v, &bytes));
    }
    uint64_t count = 0;
    MUST(bough_bucket_count(bucket, &count));
    REQUIRE_EQUAL(count, state_count(session_state(s), b));
}

static int count_bucket(void *context, const char *name, uint64_t count)
{
    (void)name;
    *(uint64_t *)context += count;
    return BOUGH_OK;
}

static void op_scan(session *s)
{
    /* A spoiled transaction shows here, where that is excused. */
    MUST(bough_bucket_list(s->txn, count_bucket, &(uint64_t){0}));
    rig.calm = true;
    REQUIRE_NO(compare_state(s->txn, session_state(s)));
    rig.calm = false;
}

/* ---- Cursors --------------------------------------------------------------------------------- */

typedef enum { FIRST, LAST, SEEK, NEXT, PREV } move;

static int call_move(bough_cursor *handle, move how, uint32_t to, bough_slice *key,
                     bough_slice *bytes)
{
    return how == FIRST  ? bough_cursor_first(handle, key, bytes)
           : how == LAST ? bough_cursor_last(handle, key, bytes)
           : how == SEEK ? bough_cursor_seek(handle, universe.keys[to], key, bytes)
           : how == NEXT ? bough_cursor_next(handle, key, bytes)
                         : bough_cursor_prev(handle, key, bytes);
}

static void cursor_move(session *s, cursor *c, move how)
{
    const value *table = session_state(s)->tables[c->bucket];
    if (how >= NEXT &&
        (c->place == CURSOR_LOST || c->place == (how == NEXT ? CURSOR_AFTER : CURSOR_BEFORE)))
        how = SEEK;
    uint32_t to = roll(universe.key_count);
    int64_t step = how == LAST || how == PREV ? -1 : 1, end = universe.key_count;
    int64_t at = how == SEEK                                ? to
                 : how >= NEXT && c->place == CURSOR_ON_KEY ? c->key + step
                 : step > 0                                 ? 0
                                                            : end - 1;
    while (table && at >= 0 && at < end && table[at] == ABSENT)
        at += step;
    bool found = table && at >= 0 && at < end, with_value = !one_in(4);
    bough_slice key, bytes;
    c->place = CURSOR_LOST;
    if (!EXPECT(call_move(c->handle, how, to, &key, with_value ? &bytes : NULL),
                found ? BOUGH_OK : BOUGH_NOT_FOUND)) {
        c->place = !table ? CURSOR_LOST : step > 0 ? CURSOR_AFTER : CURSOR_BEFORE;
        return;
    }
    c->place = CURSOR_ON_KEY;
    c->key = (uint32_t)at;
    REQUIRE(!with_value || value_matches(table[at], &bytes));
    if (one_in(8))
        read_part(NULL, c->handle, c->key, table[at]);
    REQUIRE(slice_equal(key, universe.keys[at]));
}

/* NULL if the bucket chosen for a new cursor does not exist. */
static cursor *choose_cursor(session *s)
{
    cursor *c = &s->cursors[roll(CURSORS)];
    if (c->handle && !one_in(10))
        return c;
    bough_cursor_close(c->handle);
    *c = (cursor){.bucket = choose_bucket(s)};
    bough_bucket *bucket = open_bucket(s, c->bucket);
    if (!bucket)
        return NULL;
    MUST(bough_cursor_open(bucket, &c->handle));
    bough_bucket_close(bucket);
    return c;
}

static void op_cursor(session *s)
{
    cursor *c = choose_cursor(s);
    if (c && c->place == CURSOR_ON_KEY && one_in(4))
        read_part(NULL, c->handle, c->key, state_get(session_state(s), c->bucket, c->key));
    move onward = one_in(2) ? NEXT : PREV;
    for (uint32_t i = 1 + roll(12); c && i > 0; i--)
        cursor_move(s, c, one_in(5) ? (move)roll(PREV + 1) : onward);
}

/* Walks a bucket while changing the key under the cursor and those beside it. */
static void op_cursor_edit(session *s)
{
    target t = open_target(s);
    cursor *c = &s->cursors[0];
    bough_cursor_close(c->handle);
    *c = (cursor){.bucket = t.number, .place = CURSOR_LOST};
    MUST(bough_cursor_open(t.handle, &c->handle));
    move onward = one_in(2) ? NEXT : PREV;
    for (uint32_t i = 1 + roll(s->limits->largest_batch / 4 + 4); i > 0; i--) {
        cursor_move(s, c, onward);
        uint32_t key = one_in(2) ? c->key : (c->key + roll(5) - 2) % universe.key_count;
        if (one_in(3))
            put(&t, key, value_choose(&dice, roll(s->limits->usual_value + 1)));
        else
            remove_key(&t, key);
    }
}

/* ---- Savepoints ------------------------------------------------------------------------------ */

static void op_savepoint(session *s)
{
    if (s->savepoint_count == SAVEPOINTS)
        return;
    savepoint *p = &s->savepoints[s->savepoint_count];
    MUST(bough_savepoint(s->txn, &p->id));
    p->model = s->model;
    p->written = s->written;
    s->savepoint_count++;
}

static void require_forgotten(session *s, int index)
{
    EXPECT(bough_savepoint_rollback(s->txn, s->savepoints[index].id), BOUGH_NOT_FOUND);
}

void op_rollback_to_savepoint(session *s)
{
    if (s->savepoint_count == 0)
        return;
    int index = (int)roll((uint32_t)s->savepoint_count);
    trace("    to savepoint %d of %d", index, s->savepoint_count);
    MUST(bough_savepoint_rollback(s->txn, s->savepoints[index].id));
    s->model = s->savepoints[index].model;
    s->written = s->savepoints[index].written;
    bool had_later = index + 1 < s->savepoint_count;
    s->savepoint_count = index + 1;
    if (had_later)
        require_forgotten(s, index + 1);
}

static void op_release_savepoint(session *s)
{
    if (s->savepoint_count == 0)
        return;
    int index = (int)roll((uint32_t)s->savepoint_count);
    /* A release that fails may forget them too. */
    s->savepoint_count = index;
    MUST(bough_savepoint_release(s->txn, s->savepoints[index].id));
    require_forgotten(s, index);
}

enum { ANY = READER | WRITER | CONCURRENT, WRITERS = WRITER | CONCURRENT };

const operation data_operations[] = {
    {"put", op_put, WRITERS, 60},
    {"copy", op_copy, WRITERS, 4},
    {"put stream", op_put_stream, WRITERS, 6},
    {"put unchanged", op_put_unchanged, WRITERS, 3},
    {"delete", op_delete, WRITERS, 16},
    {"batch", op_batch, WRITERS, 14},
    {"delete range", op_delete_range, WRITER, 4},
    {"drop bucket", op_bucket_drop, WRITER, 2},
    {"rename bucket", op_bucket_rename, WRITER, 2},
    {"get", op_get, ANY, 10},
    {"scan", op_scan, ANY, 3},
    {"cursor", op_cursor, ANY, 14},
    {"edit under a cursor", op_cursor_edit, WRITERS, 4},
    {"savepoint", op_savepoint, WRITERS, 10},
    {"roll back to a savepoint", op_rollback_to_savepoint, WRITERS, 8},
    {"release a savepoint", op_release_savepoint, WRITERS, 4},
    {0},
};
