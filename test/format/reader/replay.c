#include "replay.h"

#include "../reader.h"
#include "commits.h"
#include "history.h"
#include "image.h"

static void replay_commit(struct row *branch, span *record)
{
    const int64_t year_2001 = INT64_C(978307200000000);
    struct commit *commit = scratch(sizeof *commit);
    commit->uid = span_string(record);
    commit->message = span_string(record);
    commit->time = (int64_t)span_varint(record);
    NEED(commit->uid.size == 16);
    if (branch->head) {
        const int64_t parent = commit_get(branch->head)->time;
        if (commit->time < parent && (commit->time < year_2001 || commit->time < branch->time))
            commit->time = parent;
        commit->parents[commit->parent_count++] = branch->head;
    }
    commit->id = branch->head = ++image.last_commit;
    commit->buckets = map_copy(branch->inner);
    map_add(&image.history, (struct row){.key = history_key('C', commit->id), .commit = commit});
}

static void replay_on_names(uint64_t kind, span *record)
{
    struct row row = {.key = span_string(record), .nested = kind <= 11};
    if (kind == 10) {
        span source = span_string(record);
        row.head = span_varint(record);
        row.time = (int64_t)span_varint(record);
        if (source.size) {
            row.head = map_get(&image.names, source)->head;
            row.inner = map_copy(map_get(&image.names, source)->inner);
        } else if (row.head) {
            row.inner = map_copy(commit_get(row.head)->buckets);
        }
        map_add(&image.names, row);
    } else if (kind == 12) {
        row.head = span_varint(record);
        map_add(&image.names, row);
    } else {
        NEED(map_extract(&image.names, row.key).nested == row.nested);
    }
}

static void replay_on_keys(uint64_t kind, struct map *keys, span *record)
{
    span key = span_string(record);
    if (kind == 3) {
        map_set(keys, key, span_string(record));
    } else if (kind == 4) {
        map_extract(keys, key);
    } else {
        map_cut(keys, map_position(keys, key),
                kind == 5 ? map_position(keys, span_string(record)) : keys->count);
    }
}

void replay_record(span record)
{
    uint64_t ended = little(span_take(&record, 8).at, 8);
    NEED(ended > image.epoch);
    image.epoch = ended;
    span branch_name = span_string(&record), bucket = {0};
    while (record.size) {
        uint64_t kind = span_varint(&record);
        NEED(kind >= 1 && kind <= 13);
        reader_tally.operations |= 1u << kind;
        struct row *branch = map_get(&image.names, branch_name);
        struct map *buckets = &branch->inner;
        NEED(branch->nested);
        if (kind == 1) {
            bucket = span_string(&record);
        } else if (kind == 2) {
            NEED(bucket.size);
            if (!map_find(buckets, bucket))
                map_add(buckets, (struct row){.key = bucket, .nested = true});
        } else if (kind <= 6) {
            replay_on_keys(kind, &map_get(buckets, bucket)->inner, &record);
        } else if (kind == 7) {
            map_extract(buckets, span_string(&record));
        } else if (kind == 8) {
            struct row row = map_extract(buckets, span_string(&record));
            row.key = span_string(&record);
            map_add(buckets, row);
        } else if (kind == 9) {
            replay_commit(branch, &record);
        } else {
            replay_on_names(kind, &record);
        }
    }
}
