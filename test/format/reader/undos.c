#include "undos.h"

#include <string.h>

#include "../reader.h"
#include "history.h"
#include "lists.h"

enum { DELTA = 1, IN_PAYLOAD = 2 };
enum { PAYLOAD_ROW = 500, MAX_INLINE = 256, MAX_INSTRUCTIONS = 2048, MAX_VALUE = 1 << 28 };

static span read_payload(span key)
{
    struct map rows = history_rows(key);
    uint8_t *bytes = scratch(rows.count * PAYLOAD_ROW);
    size_t size = 0;
    for (size_t n = 0; n < rows.count; n++) {
        const struct row *row = &rows.rows[n];
        NEED(!span_compare(row->key, span_join(key, span_of_number(n, 4))));
        NEED(size == n * PAYLOAD_ROW && row->data.size && row->data.size <= PAYLOAD_ROW);
        memcpy(bytes + size, row->data.at, row->data.size);
        size += row->data.size;
    }
    return (span){bytes, size};
}

static void append(span *room, span bytes)
{
    memcpy((uint8_t *)span_take(room, bytes.size).at, bytes.at, bytes.size);
}

static span apply_delta(span instructions, span literals, span base, uint64_t size)
{
    NEED(size <= MAX_VALUE && base.size <= MAX_VALUE);
    span value = {scratch(size), size}, room = value;
    uint64_t position = 0;
    for (int count = 1; instructions.size; count++) {
        uint64_t literal = span_varint(&instructions), copied = span_varint(&instructions);
        uint64_t distance = span_varint(&instructions);
        NEED(count <= MAX_INSTRUCTIONS && (literal || copied));
        position = distance & 1 ? position - distance / 2 : position + distance / 2;
        span source = base;
        span_take(&source, position);
        append(&room, span_take(&literals, literal));
        append(&room, span_take(&source, copied));
        position += copied;
        reader_tally.backward_copies += distance & 1;
    }
    NEED(!room.size && !literals.size);
    return value;
}

/* `base` is the key's row in the undo's own commit, if it has one. */
static span earlier_value(span data, span payload, const struct row *base)
{
    const uint8_t form = *span_take(&data, 1).at;
    uint64_t size = 0, instructions = 0;
    NEED(form <= (DELTA | IN_PAYLOAD));
    reader_tally.value_forms |= 1u << form;
    if (form & DELTA) {
        size = span_varint(&data);
        NEED(base && base->data.size == span_varint(&data));
        instructions = span_varint(&data);
        span_varint(&data); /* cost */
    }
    span bytes = data;
    if (form & IN_PAYLOAD) {
        span_take(&payload, span_varint(&data));
        bytes = span_take(&payload, span_varint(&data));
        NEED(!data.size);
    }
    NEED(data.size <= MAX_INLINE);
    if (!(form & DELTA))
        return bytes;
    span steps = span_take(&bytes, instructions);
    return apply_delta(steps, bytes, base->data, size);
}

/* Returns false for the full key of a bucket itself. */
static bool split_full_key(span full, span *bucket, span *key)
{
    const uint8_t *end = memchr(full.at, 0, full.size);
    NEED(end && end > full.at);
    *bucket = span_take(&full, end - full.at);
    span_take(&full, 1);
    uint8_t *bytes = scratch(full.size);
    for (*key = (span){bytes, 0};; key->size++) {
        bytes[key->size] = *span_take(&full, 1).at;
        const uint8_t escape = bytes[key->size] ? 0xff : *span_take(&full, 1).at;
        if (escape != 0xff) {
            NEED(!full.size && (escape == 1 || (escape == 0 && !key->size)));
            return escape == 1;
        }
    }
}

static void undo_key(struct map *keys, span key, span data, span payload)
{
    if (!data.at) {
        map_extract(keys, key);
        return;
    }
    const struct row *later = map_find(keys, key);
    span value = earlier_value(data, payload, later);
    NEED(!later || span_compare(later->data, value));
    map_set(keys, key, value);
}

/* `entry` is the bucket's own, or NULL; `count` is how many keys it had before the undo. */
static void finish_bucket(struct map *buckets, span name, const struct row *entry, size_t count)
{
    struct row *bucket = map_get(buckets, name);
    if (!entry) {
        NEED(bucket->id && bucket->inner.count == count);
    } else if (!entry->data.at) {
        NEED(bucket->id && !map_extract(buckets, name).inner.count);
    } else {
        span data = entry->data;
        uint64_t id = span_varint(&data);
        NEED(id >= 16 && (id != bucket->id || bucket->inner.count != count));
        NEED(bucket->inner.count == span_varint(&data) && !data.size);
        bucket->id = id;
    }
}

struct map apply_undo(uint64_t chain, uint64_t commit, struct map buckets)
{
    const struct map undo = read_list(history_pair('P', chain, commit));
    const span payload = read_payload(history_pair('Q', chain, commit));
    buckets = map_copy(buckets);
    for (size_t i = 0; i < undo.count;) {
        span name, next, key;
        const struct row *own =
            split_full_key(undo.rows[i].key, &name, &key) ? NULL : &undo.rows[i++];
        if (!map_find(&buckets, name))
            map_add(&buckets, (struct row){.key = name, .nested = true});
        struct map *keys = &map_get(&buckets, name)->inner;
        const size_t count = keys->count;
        while (i < undo.count && split_full_key(undo.rows[i].key, &next, &key) &&
               !span_compare(next, name))
            undo_key(keys, key, undo.rows[i++].data, payload);
        finish_bucket(&buckets, name, own, count);
    }
    return buckets;
}
