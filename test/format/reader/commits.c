#include "commits.h"

#include "../reader.h"
#include "history.h"
#include "image.h"

enum { STUB = 1, PACKED = 8, HAS_CLOCK = 16, FOLLOWS = 32, ALL_FLAGS = 127 };

struct commit *commit_find(uint64_t id)
{
    const struct row *row = map_find(&image.history, history_key('C', id));
    return row ? row->commit : NULL;
}

struct commit *commit_get(uint64_t id)
{
    struct commit *commit = commit_find(id);
    NEED(commit);
    return commit;
}

static void decode_fixed(struct commit *c, span row)
{
    c->time = (int64_t)span_field(row, 16);
    c->snapshot = span_field(row, 32);
    c->holds = span_field(row, 40);
    c->depth = span_field(row, 48);
    c->line = span_field(row, 56);
    c->stub = span_field(row, 72) & 1;
    c->parent_count = (row.size - 80) / 8;
    NEED(c->parent_count <= 8);
    for (size_t i = 0; i < c->parent_count; i++)
        c->parents[i] = span_field(row, 80 + 8 * i);
}

static bool is_fixed(size_t size)
{
    return size >= 80 && size % 8 == 0;
}

static void decode_compact(struct commit *c, span row)
{
    const size_t size = row.size;
    span_take(&row, 16);
    uint64_t flags = span_varint(&row);
    c->stub = flags & STUB;
    c->packed = flags & PACKED;
    NEED(image.format == 2 && flags <= ALL_FLAGS && !(c->stub && c->packed));
    c->time = (int64_t)span_varint(&row);
    c->depth = c->id - span_varint(&row);
    c->line = span_varint(&row);
    span_varint(&row); /* owner */
    uint64_t side_depth_or_chain = span_varint(&row);
    c->chain = c->stub ? 0 : side_depth_or_chain;
    if (flags & HAS_CLOCK)
        span_varint(&row);
    if (!c->stub && !c->packed) {
        c->snapshot = span_varint(&row);
        c->holds = span_varint(&row);
    }
    c->parent_count = flags & FOLLOWS ? 1 : span_varint(&row);
    NEED(c->parent_count <= 8);
    for (size_t i = 0; i < c->parent_count; i++)
        c->parents[i] = c->id - (flags & FOLLOWS ? 1 : span_varint(&row));
    NEED(!row.size || (row.size == 1 && !*row.at && is_fixed(size - 1)));
}

static struct commit *decode(const struct row *row)
{
    struct commit *c = scratch(sizeof *c);
    span data = row->data;
    c->id = history_number(row, 0);
    c->uid = span_take(&data, 16);
    c->compact = !is_fixed(row->data.size);
    (c->compact ? decode_compact : decode_fixed)(c, row->data);
    NEED(c->id <= image.last_commit && c->depth >= 1 && c->depth <= c->id);
    NEED(c->stub || c->parent_count <= 2);
    const struct row *message = map_find(&image.history, history_key('M', c->id));
    if (message)
        c->message = message->data;
    if (!c->stub && !c->packed) {
        const struct row *snapshot = map_get(&image.history, history_key('S', c->snapshot));
        NEED(span_field(snapshot->data, 24) == c->id);
        c->buckets = snapshot->inner;
    }
    reader_tally.stubs += c->stub;
    return c;
}

static uint64_t mix(uint64_t x)
{
    for (int i = 0; i < 3; i++)
        x = (x ^ x >> 32) * UINT64_C(0x9e3779b97f4a7c15);
    return x ^ x >> 32;
}

static span uid_key(const struct commit *c)
{
    if (!c->compact)
        return span_join(span_of_number('U', 1), c->uid);
    uint64_t series = span_field(c->uid, 0), number = span_field(c->uid, 8);
    for (uint64_t round = 1; round <= 4; round++) {
        uint64_t next = series ^ mix(number + round);
        series = number;
        number = next;
    }
    return history_pair('V', series, number);
}

static span line_key(const struct commit *c)
{
    return history_pair('L', c->line, c->depth);
}

/* The commit must be found by its key, whether it has a row or follows one that has. Returns
 * whether the row is left out. */
static bool check_found(const struct commit *c, span (*key_of)(const struct commit *))
{
    const struct row wanted = {.key = key_of(c)};
    const struct row *row = map_find(&image.history, wanted.key);
    const bool implied = !row;
    if (implied) {
        const struct commit *before = commit_get(c->id - 1);
        const struct row its = {.key = key_of(before)};
        NEED(c->compact && before->compact);
        NEED(history_number(&its, 0) == history_number(&wanted, 0));
        NEED(history_number(&its, 1) + 1 == history_number(&wanted, 1));
        row = &image.history.rows[map_position(&image.history, wanted.key) - 1];
    }
    NEED(span_starts(row->key, (span){wanted.key.at, 9}));
    NEED(span_field(row->data, 0) + history_number(&wanted, 1) - history_number(row, 1) == c->id);
    return implied;
}

static void check_links(const struct commit *c)
{
    for (size_t i = 0; i < c->parent_count; i++) {
        NEED(commit_get(c->parents[i])->id < c->id);
        if (map_find(&image.history, history_pair('K', c->parents[i], c->id)))
            continue;
        NEED(c->compact && c->parents[i] == c->id - 1);
        reader_tally.implied_children++;
    }
    reader_tally.implied_lines += check_found(c, line_key);
    reader_tally.implied_uids += check_found(c, uid_key);
    uint64_t holds = 0;
    for (size_t i = 1; i < image.names.count; i++)
        holds += image.names.rows[i].head == c->id;
    NEED(holds == c->holds);
}

static void check_no_stray_rows(char letter, span (*key_of)(const struct commit *))
{
    struct map table = history_table(letter);
    for (size_t i = 0; i < table.count; i++)
        NEED(!span_compare(table.rows[i].key,
                           key_of(commit_get(span_field(table.rows[i].data, 0)))));
}

static void check_children(void)
{
    struct map table = history_table('K');
    for (size_t i = 0; i < table.count; i++) {
        const struct commit *child = commit_get(history_number(&table.rows[i], 1));
        size_t n = 0;
        while (n < child->parent_count && child->parents[n] != history_number(&table.rows[i], 0))
            n++;
        NEED(n < child->parent_count);
    }
}

void read_commits(void)
{
    struct map table = history_table('C');
    for (size_t i = 0; i < table.count; i++)
        table.rows[i].commit = decode(&table.rows[i]);
    for (size_t i = 0; i < table.count; i++)
        check_links(table.rows[i].commit);
    check_children();
    check_no_stray_rows('L', line_key);
    check_no_stray_rows('U', uid_key);
    check_no_stray_rows('V', uid_key);
}
