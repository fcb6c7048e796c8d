#include "runs.h"

#include "../reader.h"
#include "history.h"
#include "image.h"
#include "lists.h"

enum { LIST_KEY = 17, ID = 6, MAX_UNINDEXED = 128 };

struct run {
    uint64_t number, last, count, successor, merged;
    uint64_t after; /* the `last` of the run before */
    struct map entries;
};

/* The entries that a run must have for the undos after one commit and up to another. */
static struct map index_undos(uint64_t chain, uint64_t after, uint64_t last, size_t *undos)
{
    struct map rows = history_rows(history_key('P', chain)), index = {0};
    *undos = 0;
    for (size_t i = 0; i < rows.count; i++) {
        const uint64_t commit = history_number(&rows.rows[i], 1);
        if (rows.rows[i].key.size > LIST_KEY || commit <= after || commit > last)
            continue;
        const struct map undo = read_list(rows.rows[i].key);
        for (size_t n = 0; n < undo.count; n++)
            map_add(&index,
                    (struct row){.key = span_join(undo.rows[n].key, span_of_number(commit, ID))});
        ++*undos;
    }
    return index;
}

/* Whether the entry is for no undo that the runs from `first` to `last` cover. */
static bool is_stale(uint64_t chain, span entry, const struct run *first, const struct run *last)
{
    NEED(entry.size > ID);
    const uint64_t commit = span_number((span){entry.at + entry.size - ID, ID});
    return commit <= first->after || commit > last->last ||
           !map_find(&image.history, history_pair('P', chain, commit));
}

static void check_run(uint64_t chain, struct run *run)
{
    size_t undos, live = 0;
    const struct map wanted = index_undos(chain, run->after, run->last, &undos);
    if (!run->number) {
        NEED(undos <= 1 && (!undos || wanted.count == run->count));
        NEED(!undos || map_find(&image.history, history_pair('P', chain, run->last)));
        run->entries = wanted;
        reader_tally.undos_as_runs++;
        return;
    }
    run->entries = read_list(history_pair('R', chain, run->number));
    NEED(run->entries.count == run->count);
    for (size_t i = 0; i < run->entries.count; i++) {
        const struct row *entry = &run->entries.rows[i];
        const bool stale = is_stale(chain, entry->key, run, run);
        NEED(!entry->data.at && (stale || map_find(&wanted, entry->key)));
        live += !stale;
        reader_tally.stale_entries += stale;
    }
    NEED(live == wanted.count);
    if (undos > reader_tally.most_undos_in_a_run)
        reader_tally.most_undos_in_a_run = undos;
}

/* What has been written of a successor is the start of what its sources have together. */
static void check_successor(uint64_t chain, const struct run *sources, size_t count)
{
    const struct map written = read_list(history_pair('R', chain, sources->successor));
    size_t live = 0, wanted = 0;
    NEED(written.count == sources->merged);
    for (size_t i = 0; i < written.count; i++)
        live += !is_stale(chain, written.rows[i].key, sources, sources + count - 1);
    for (const struct run *run = sources; written.count && run < sources + count; run++) {
        for (size_t i = 0; i < run->entries.count; i++) {
            const span key = run->entries.rows[i].key;
            if (span_compare(key, written.rows[written.count - 1].key) > 0 ||
                is_stale(chain, key, run, run))
                continue;
            NEED(map_find(&written, key));
            wanted++;
        }
    }
    NEED(live == wanted);
    reader_tally.unfinished_merges++;
}

static size_t count_lists(uint64_t chain)
{
    struct map rows = history_rows(history_key('R', chain));
    size_t lists = 0;
    for (size_t i = 0; i < rows.count; i++)
        lists += rows.rows[i].key.size == LIST_KEY;
    return lists;
}

void check_runs(uint64_t chain, uint64_t unindexed_weight)
{
    const struct row *row = map_find(&image.history, history_key('I', chain));
    span fields = row ? row->data : (span){0};
    const uint64_t last_number = row ? span_varint(&fields) : 0;
    struct run *runs = scratch(fields.size / 5 * sizeof *runs);
    size_t count = 0, lists = 0, undos;
    uint64_t covered = 0;
    while (fields.size) {
        struct run run = {.after = covered};
        run.number = span_varint(&fields);
        run.last = covered = span_varint(&fields);
        run.count = span_varint(&fields);
        run.successor = span_varint(&fields);
        run.merged = span_varint(&fields);
        NEED(run.last > run.after && run.number <= last_number && run.successor <= last_number);
        check_run(chain, &run);
        lists += run.number != 0;
        runs[count++] = run;
    }
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && runs[end].successor == runs[first].successor)
            end++;
        if (runs[first].successor) {
            check_successor(chain, runs + first, end - first);
            lists++;
        }
    }
    NEED(lists == count_lists(chain));
    const size_t unindexed = index_undos(chain, covered, UINT64_MAX, &undos).count;
    NEED(unindexed < MAX_UNINDEXED && unindexed <= unindexed_weight);
}
