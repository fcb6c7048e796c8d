#include "catalog/history/commit_row.h"

enum { FIXED_FIELDS = 10 }; /* before the parents */

/* The last fixed field has the first three and the side depth. A compact row has all of them. */
enum {
    FLAG_STUB = 1,
    FLAG_FOREIGN = 2,
    FLAG_DOUBLED = 4,
    FLAG_PACKED = 8,
    FLAG_OWN_CLOCK = 16, /* it differs from the time */
    FLAG_FOLLOWS = 32,   /* the only parent is the commit with the id before */
    FLAG_TOO_DIFFERENT = 64,
    FLAGS_END = 128,
    SIDE_DEPTH_SHIFT = 8
};

static unsigned shared_flags(const struct commit *commit)
{
    return (commit->kind == COMMIT_STUB ? FLAG_STUB : 0u) | (commit->foreign ? FLAG_FOREIGN : 0u) |
           (commit->doubled ? FLAG_DOUBLED : 0u);
}

static void set_shared_flags(struct commit *commit, uint64_t flags)
{
    commit->kind = flags & FLAG_STUB ? COMMIT_STUB : COMMIT_WHOLE;
    commit->foreign = (flags & FLAG_FOREIGN) != 0;
    commit->doubled = (flags & FLAG_DOUBLED) != 0;
}

/* The two forms are told apart by their size. */
static bool is_fixed_size(size_t size)
{
    return size % 8 == 0 && size / 8 >= FIXED_FIELDS;
}

static struct cell encode_fixed(const struct commit *commit, struct fields_buffer *buffer)
{
    uint64_t fields[FIXED_FIELDS + MAX_PARENTS] = {
        load64(commit->uid),    load64(commit->uid + 8),
        (uint64_t)commit->time, (uint64_t)commit->clock,
        commit->snapshot,       commit->holds,
        commit->depth,          commit->line,
        commit->owner,          commit->side_depth << SIDE_DEPTH_SHIFT | shared_flags(commit)};
    memcpy(fields + FIXED_FIELDS, commit->parents, commit->parent_count * sizeof *fields);
    return fields_encode(buffer, NULL, fields, FIXED_FIELDS + commit->parent_count);
}

static bool decode_fixed(struct cell cell, struct commit *commit)
{
    uint64_t fields[FIXED_FIELDS + MAX_PARENTS];
    const size_t count = cell.size / 8;
    if (count > FIXED_FIELDS + MAX_PARENTS || !fields_decode(cell, NULL, fields, count))
        return false;
    commit->time = (int64_t)fields[2];
    commit->clock = (int64_t)fields[3];
    commit->snapshot = fields[4];
    commit->holds = fields[5];
    commit->depth = fields[6];
    commit->line = fields[7];
    commit->owner = fields[8];
    commit->side_depth = fields[9] >> SIDE_DEPTH_SHIFT;
    set_shared_flags(commit, fields[9]);
    commit->parent_count = count - FIXED_FIELDS;
    memcpy(commit->parents, fields + FIXED_FIELDS, commit->parent_count * sizeof *fields);
    return commit->snapshot > 0;
}

static struct cell encode_compact(const struct commit *commit, uint8_t *bytes)
{
    const bool follows = commit->parent_count == 1 && commit->parents[0] == commit->id - 1;
    const unsigned flags =
        shared_flags(commit) | (commit->kind == COMMIT_PACKED ? FLAG_PACKED : 0u) |
        (commit->clock != commit->time ? FLAG_OWN_CLOCK : 0u) | (follows ? FLAG_FOLLOWS : 0u) |
        (commit->too_different ? FLAG_TOO_DIFFERENT : 0u);
    const uint64_t always[] = {flags,
                               (uint64_t)commit->time,
                               commit->id - commit->depth,
                               commit->line,
                               commit->owner,
                               commit->kind == COMMIT_STUB ? commit->side_depth : commit->chain};
    uint8_t *at = bytes + BOUGH_UID_SIZE;
    memcpy(bytes, commit->uid, BOUGH_UID_SIZE);
    at += store_varints(at, always, sizeof always / sizeof *always);
    if (flags & FLAG_OWN_CLOCK)
        at += store_varint(at, (uint64_t)commit->clock);
    if (commit->kind == COMMIT_WHOLE)
        at += store_varints(at, (const uint64_t[]){commit->snapshot, commit->holds}, 2);
    if (!follows)
        at += store_varint(at, commit->parent_count);
    for (size_t i = 0; i < commit->parent_count && !follows; i++)
        at += store_varint(at, commit->id - commit->parents[i]);
    if (is_fixed_size((size_t)(at - bytes)))
        *at++ = 0;
    return (struct cell){CELL_INLINE, (size_t)(at - bytes), bytes};
}

static bool decode_compact(struct cell cell, struct commit *commit)
{
    struct input input = {cell.data + BOUGH_UID_SIZE, cell.size - BOUGH_UID_SIZE, false};
    const uint64_t flags = input_varint(&input);
    set_shared_flags(commit, flags);
    commit->compact = true;
    if (flags & FLAG_PACKED)
        commit->kind = COMMIT_PACKED;
    commit->too_different = (flags & FLAG_TOO_DIFFERENT) != 0;
    commit->time = (int64_t)input_varint(&input);
    commit->depth = commit->id - input_varint(&input);
    commit->line = input_varint(&input);
    commit->owner = input_varint(&input);
    *(commit->kind == COMMIT_STUB ? &commit->side_depth : &commit->chain) = input_varint(&input);
    commit->clock = flags & FLAG_OWN_CLOCK ? (int64_t)input_varint(&input) : commit->time;
    const bool whole = commit->kind == COMMIT_WHOLE;
    commit->snapshot = whole ? input_varint(&input) : 0;
    commit->holds = whole ? input_varint(&input) : 0;
    const uint64_t count = flags & FLAG_FOLLOWS ? 1 : input_varint(&input);
    commit->parent_count = min_size(MAX_PARENTS, count);
    for (size_t i = 0; i < commit->parent_count; i++)
        commit->parents[i] = commit->id - (flags & FLAG_FOLLOWS ? 1 : input_varint(&input));
    return !input.failed && flags < FLAGS_END && !(flags & FLAG_STUB && flags & FLAG_PACKED) &&
           count <= MAX_PARENTS && input.left == is_fixed_size(cell.size - input.left) &&
           whole == (commit->snapshot > 0) &&
           (commit->kind != COMMIT_PACKED || commit->chain > 0) && commit->chain <= commit->id &&
           commit->side_depth < EPOCH_LIMIT;
}

struct cell commit_encode(const struct commit *commit, struct commit_bytes *bytes)
{
    return commit->compact ? encode_compact(commit, bytes->compact)
                           : encode_fixed(commit, &bytes->fields);
}

bool commit_decode(uint64_t id, struct cell cell, struct commit *commit)
{
    *commit = (struct commit){.id = id};
    if (cell.kind != CELL_INLINE || cell.size < BOUGH_UID_SIZE ||
        !(is_fixed_size(cell.size) ? decode_fixed(cell, commit) : decode_compact(cell, commit)))
        return false;
    memcpy(commit->uid, cell.data, BOUGH_UID_SIZE);
    for (size_t i = 0; i < commit->parent_count; i++)
        if (commit->parents[i] == 0 || commit->parents[i] >= id)
            return false;
    return commit->depth > 0 && commit->depth <= id && id < EPOCH_LIMIT;
}
