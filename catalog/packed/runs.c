#include "catalog/packed/runs.h"

#include "btree/value.h"

enum { RUN_FIELDS = 5, MAX_RUNS_BYTES = 1 << 20 };

static int runs_damaged(uint64_t chain)
{
    return catalog_damaged("the index of chain %" PRIu64 " makes no sense", chain);
}

struct index_run run_decode(struct input *input)
{
    struct index_run run;
    run.number = input_varint(input);
    run.last = input_varint(input);
    run.count = input_varint(input);
    run.successor = input_varint(input);
    run.merged = input_varint(input);
    return run;
}

static int decode(struct runs *runs, bough_slice bytes)
{
    struct input input = {bytes.data, bytes.size, false};
    int rc = BOUGH_OK;
    runs->last_number = input_varint(&input);
    while (rc == BOUGH_OK && (input.left > 0 || input.failed)) {
        const struct index_run run = run_decode(&input);
        if (input.failed || run.last <= runs_start(runs, runs->count) ||
            max64(run.last, max64(run.count, runs->last_number)) >= EPOCH_LIMIT ||
            max64(run.number, run.successor) > runs->last_number)
            return runs_damaged(runs->chain);
        rc = runs_append(runs, run);
    }
    return rc;
}

int runs_load(struct catalog *catalog, uint64_t chain, struct runs *runs)
{
    struct buffer buffer = {.allocator = catalog_allocator(catalog)};
    struct cell cell;
    bough_slice bytes;
    *runs = (struct runs){buffer.allocator, .chain = chain};
    int rc = history_get(catalog, row_of(TABLE_INDEXES, chain), &cell);
    if (rc)
        return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
    rc = value_size(cell) > MAX_RUNS_BYTES
             ? runs_damaged(chain)
             : value_get(&catalog->pager->cache, cell, &buffer, &bytes);
    if (rc == BOUGH_OK)
        rc = decode(runs, bytes);
    buffer_free(&buffer);
    return rc;
}

int runs_save(struct catalog *catalog, const struct runs *runs)
{
    const struct row row = row_of(TABLE_INDEXES, runs->chain);
    if (runs->count == 0)
        return history_delete(catalog, row);
    struct buffer buffer = {.allocator = runs->allocator};
    int rc = buffer_reserve(&buffer, (1 + RUN_FIELDS * runs->count) * VARINT_MAX);
    if (rc)
        return rc;
    buffer.size = store_varint(buffer.data, runs->last_number);
    for (const struct index_run *run = runs->items; run < runs->items + runs->count; run++) {
        const uint64_t fields[RUN_FIELDS] = {run->number, run->last, run->count, run->successor,
                                             run->merged};
        buffer.size += store_varints(buffer.data + buffer.size, fields, RUN_FIELDS);
    }
    rc = history_put_value(catalog, row, (bough_slice){buffer.data, buffer.size});
    buffer_free(&buffer);
    return rc;
}

void runs_free(struct runs *runs)
{
    memory_release(runs->allocator, runs->items);
}

int runs_append(struct runs *runs, struct index_run run)
{
    if (runs->count == runs->capacity) {
        struct index_run *grown = memory_grow(runs->allocator, runs->items, &runs->capacity,
                                              runs->count + 16, sizeof *grown);
        if (!grown)
            return error_no_memory();
        runs->items = grown;
    }
    runs->items[runs->count++] = run;
    return BOUGH_OK;
}

void runs_remove(struct runs *runs, size_t index, size_t count)
{
    runs->count -= count;
    memmove(runs->items + index, runs->items + index + count,
            (runs->count - index) * sizeof *runs->items);
}

bough_slice run_key_make(uint8_t *key, size_t size, uint64_t commit)
{
    for (size_t i = LIST_ID_BYTES; i-- > 0; commit >>= 8)
        key[size + i] = (uint8_t)commit;
    return (bough_slice){key, size + LIST_ID_BYTES};
}

int run_key_split(bough_slice key, bough_slice *full_key, uint64_t *commit)
{
    const uint8_t *bytes = key.data;
    if (key.size <= LIST_ID_BYTES)
        return catalog_damaged("an entry of an index makes no sense");
    *full_key = (bough_slice){bytes, key.size - LIST_ID_BYTES};
    *commit = 0;
    for (size_t i = full_key->size; i < key.size; i++)
        *commit = *commit << 8 | bytes[i];
    return BOUGH_OK;
}
