#include "catalog/packed/run_merge.h"

enum {
    GROWTH = 5,
    FINAL_COUNT = 1 << 18 /* a run this long is not merged again, so that pruning can free it */
};

struct merge_input {
    struct list_reader reader;
    struct index_run run;
    uint64_t after;  /* entries of commits up to this one are left out */
    bough_slice key; /* empty at the end */
};

struct run_merge {
    struct catalog *catalog;
    uint64_t chain;
    struct list_writer writer;
    size_t count;
    struct merge_input inputs[];
};

static int delete_list(struct catalog *catalog, uint64_t chain, uint64_t number)
{
    return number > 0 ? history_delete_pairs(catalog, TABLE_RUNS, chain, number, number) : BOUGH_OK;
}

int runs_stop_merge(struct catalog *catalog, struct runs *runs, size_t index)
{
    const uint64_t successor = runs->items[index].successor;
    for (size_t i = 0; i < runs->count; i++)
        if (runs->items[i].successor == successor)
            runs->items[i].successor = runs->items[i].merged = 0;
    return delete_list(catalog, runs->chain, successor);
}

int runs_drop(struct catalog *catalog, struct runs *runs, size_t index)
{
    int rc = runs_stop_merge(catalog, runs, index);
    if (rc == BOUGH_OK)
        rc = delete_list(catalog, runs->chain, runs->items[index].number);
    runs_remove(runs, index, 1);
    return rc;
}

/* Only among the newest runs, back to one that is final or being merged. */
static void begin_merge_if_due(struct runs *runs)
{
    size_t first = runs->count;
    uint64_t later = 0;
    for (size_t i = runs->count;
         i-- > 0 && runs->items[i].successor == 0 && runs->items[i].count < FINAL_COUNT;) {
        if (later >= GROWTH * (runs->items[i].count + 1))
            first = i;
        later += runs->items[i].count + 1;
    }
    runs->last_number += first < runs->count;
    for (size_t i = first; i < min_size(runs->count, first + MAX_MERGED_RUNS); i++)
        runs->items[i].successor = runs->last_number;
}

static bough_slice last_written(const struct run_merge *merge)
{
    return (bough_slice){merge->writer.last, merge->writer.last_size};
}

/* Takes the outcome of a move, and goes on to an entry that is wanted. */
static int settle_input(const struct run_merge *merge, struct merge_input *input, int rc)
{
    struct list_reader *reader = &input->reader;
    for (; rc == BOUGH_OK; rc = list_next(reader)) {
        bough_slice full_key;
        uint64_t commit = 0;
        input->key = input->run.number > 0
                         ? list_key(reader)
                         : run_key_make(reader->key, reader->key_size, input->run.last);
        rc = input->key.size > MAX_LIST_KEY
                 ? undo_damaged((struct undo_id){merge->chain, input->run.last})
                 : run_key_split(input->key, &full_key, &commit);
        if (rc || (commit > input->after && commit <= input->run.last &&
                   slice_compare(input->key, last_written(merge)) > 0))
            return rc;
    }
    input->key.size = 0;
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

static int start_input(const struct run_merge *merge, struct merge_input *input)
{
    struct row list = run_row(merge->chain, input->run.number);
    bough_slice bound = last_written(merge);
    if (input->run.number == 0) {
        list = undo_row((struct undo_id){merge->chain, input->run.last});
        bound.size -= min_size(bound.size, LIST_ID_BYTES);
    }
    return settle_input(merge, input, list_seek(&input->reader, list, bound, FORWARD));
}

/* Finds where the last slice ended, by way of the first input's reader. */
static int resume(struct run_merge *merge)
{
    struct list_reader *reader = &merge->inputs[0].reader;
    const struct index_run *run = &merge->inputs[0].run;
    const int rc = list_seek_last(reader, run_row(merge->chain, run->successor));
    if (rc == BOUGH_OK)
        list_writer_resume(&merge->writer, run->merged, list_key(reader));
    return rc == BOUGH_NOT_FOUND ? catalog_damaged("a merge of runs has lost its entries") : rc;
}

static struct merge_input *least_input(struct run_merge *merge)
{
    struct merge_input *least = NULL;
    for (struct merge_input *input = merge->inputs; input < merge->inputs + merge->count; input++)
        if (input->key.size > 0 && (!least || slice_compare(input->key, least->key) < 0))
            least = input;
    return least;
}

static int write_slice(struct run_merge *merge, uint64_t *budget, bool *complete)
{
    int rc = merge->inputs[0].run.merged > 0 ? resume(merge) : BOUGH_OK;
    for (size_t i = 0; i < merge->count && rc == BOUGH_OK; i++)
        rc = start_input(merge, &merge->inputs[i]);
    for (struct merge_input *input;
         rc == BOUGH_OK && *budget > 0 && (input = least_input(merge)) != NULL; --*budget) {
        rc = list_writer_add(&merge->writer, input->key, (bough_slice){0});
        if (rc == BOUGH_OK)
            rc = settle_input(merge, input, list_next(&input->reader));
        if (rc == BOUGH_OK)
            rc = catalog_flush_if_needed(merge->catalog);
    }
    *complete = rc == BOUGH_OK && !least_input(merge);
    return rc ? rc : list_writer_end(&merge->writer);
}

static int replace_inputs(struct catalog *catalog, struct runs *runs, size_t first, size_t count)
{
    const struct index_run *last = &runs->items[first + count - 1];
    const struct index_run merged = {
        .number = last->successor, .last = last->last, .count = last->merged};
    int rc = BOUGH_OK;
    for (size_t i = first; i < first + count && rc == BOUGH_OK; i++)
        rc = delete_list(catalog, runs->chain, runs->items[i].number);
    runs->items[first] = merged;
    runs_remove(runs, first + 1, count - 1);
    return rc;
}

static int advance_merge(struct catalog *catalog, struct runs *runs, size_t first, size_t count,
                         uint64_t *budget)
{
    struct undo_id oldest = {runs->chain, 0};
    int rc = undo_next(catalog, &oldest);
    if (rc)
        return rc == BOUGH_NOT_FOUND ? undo_damaged(oldest) : rc;
    struct run_merge *merge =
        memory_allocate(runs->allocator, sizeof *merge + count * sizeof *merge->inputs);
    if (!merge)
        return error_no_memory();
    merge->catalog = catalog;
    merge->chain = runs->chain;
    list_writer_open(&merge->writer, catalog, run_row(runs->chain, runs->items[first].successor));
    for (merge->count = 0; merge->count < count && rc == BOUGH_OK; merge->count++) {
        struct merge_input *input = &merge->inputs[merge->count];
        input->run = runs->items[first + merge->count];
        input->after = max64(runs_start(runs, first + merge->count), oldest.commit - 1);
        rc = list_reader_open(&input->reader, catalog);
    }
    bool complete = false;
    if (rc == BOUGH_OK)
        rc = write_slice(merge, budget, &complete);
    for (size_t i = 0; i < merge->count; i++) {
        runs->items[first + i].merged = merge->writer.count;
        list_reader_close(&merge->inputs[i].reader);
    }
    list_writer_close(&merge->writer);
    memory_release(runs->allocator, merge);
    return rc || !complete ? rc : replace_inputs(catalog, runs, first, count);
}

/* The newest merge goes first: it is the smallest, and leaves fewer runs soonest. */
int runs_merge_some(struct catalog *catalog, struct runs *runs, uint64_t budget)
{
    int rc = BOUGH_OK;
    while (rc == BOUGH_OK && budget > 0) {
        begin_merge_if_due(runs);
        size_t end = runs->count;
        while (end > 0 && runs->items[end - 1].successor == 0)
            end--;
        if (end == 0)
            break;
        size_t first = end - 1;
        while (first > 0 && end - first < MAX_MERGED_RUNS &&
               runs->items[first - 1].successor == runs->items[first].successor)
            first--;
        rc = advance_merge(catalog, runs, first, end - first, &budget);
    }
    return rc;
}
