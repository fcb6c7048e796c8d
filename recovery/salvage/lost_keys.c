#include "recovery/salvage/lost_keys.h"

#include "catalog/packed/chain.h"
#include "catalog/packed/index.h"
#include "recovery/salvage/links.h"
#include "recovery/salvage/undo_rows.h"

struct key_search {
    struct salvage *salvage;
    struct saved_list *list;
    uint64_t chain;
};

/* The commits in (after, last]. */
struct commit_range {
    uint64_t after;
    uint64_t last;
};

struct list_measure {
    uint64_t count;
    uint64_t weight;
};

static int measure_list(struct saved_list *list, struct row row, struct list_measure *measure)
{
    int rc;
    *measure = (struct list_measure){0};
    saved_list_start(list, row);
    while ((rc = saved_list_next(list)) == BOUGH_OK) {
        measure->count++;
        measure->weight += index_weight(list->key_size, list->data.size);
    }
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* Moves `range->after` on to the next commit whose undo has a gap. BOUGH_NOT_FOUND, undescribed. */
static int next_gap(const struct key_search *search, struct commit_range *range)
{
    struct note_key key = {NOTE_GAP, search->chain, range->after};
    const int rc = notes_step(&search->salvage->notes, &key, FORWARD, &key, 0);
    range->after = key.second;
    return rc || (key.first == search->chain && key.second <= range->last) ? rc : BOUGH_NOT_FOUND;
}

static int mark_listed(const struct key_search *search, struct commit_range range)
{
    int rc;
    while ((rc = next_gap(search, &range)) == BOUGH_OK) {
        struct link link;
        rc = link_get(search->salvage, (struct undo_id){search->chain, range.after}, &link);
        link.listed = true;
        if (rc == BOUGH_OK)
            rc = link_save(search->salvage, &link);
        if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
            return rc;
    }
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* Notes the run's entry, if it is for an undo that has a gap. */
static int note_key_of_run(const struct key_search *search, struct commit_range range,
                           uint64_t serial)
{
    struct notes *notes = &search->salvage->notes;
    struct undo_id undo = {.chain = search->chain};
    struct link link;
    bough_slice key;
    int rc = run_key_split(saved_list_key(search->list), &key, &undo.commit);
    if (rc || undo.commit <= range.after || undo.commit > range.last)
        return rc;
    rc = notes_get(notes, (struct note_key){NOTE_GAP, undo.chain, undo.commit}, &link, 0);
    if (rc == BOUGH_OK)
        rc = link_get(search->salvage, undo, &link);
    if (rc == BOUGH_OK)
        rc = notes_put(notes, (struct note_key){NOTE_UNDO_KEY, link.parent, serial}, key.data,
                       key.size);
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

static int use_run(const struct key_search *search, struct index_run run, struct commit_range range)
{
    const bool is_undo = run.number == 0;
    const struct row row = is_undo ? undo_row((struct undo_id){search->chain, run.last})
                                   : run_row(search->chain, run.number);
    struct list_measure measure;
    int rc = next_gap(search, &(struct commit_range){range.after, range.last});
    if (rc)
        return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
    rc = measure_list(search->list, row, &measure);
    if (rc || measure.count != run.count)
        return rc;
    if (is_undo)
        return mark_listed(search, (struct commit_range){run.last - 1, run.last});
    saved_list_start(search->list, row);
    for (uint64_t serial = 1; rc == BOUGH_OK && (rc = saved_list_next(search->list)) == BOUGH_OK;)
        rc = note_key_of_run(search, range, serial++);
    return rc == BOUGH_NOT_FOUND ? mark_listed(search, range) : rc;
}

/* The chain's row has no less than the weight of these undos. If it has no more, they are whole. */
static int weigh_unindexed(const struct key_search *search, uint64_t after)
{
    struct notes *notes = &search->salvage->notes;
    struct undo_id undo = {search->chain, after};
    struct chain_info chain;
    uint64_t weight = 0;
    uint64_t last = after;
    int rc = chain_get(notes_rows(notes), search->chain, &chain);
    if (rc)
        return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
    while (rc == BOUGH_OK && (rc = undo_next(notes_rows(notes), &undo)) == BOUGH_OK) {
        struct list_measure measure;
        struct cell first;
        rc = measure_list(search->list, undo_row(undo), &measure);
        if (rc == BOUGH_OK)
            rc = history_get(notes_rows(notes), undo_row(undo), &first);
        /* An empty undo weighs 1, but one whose entries are lost must not. */
        weight += rc == BOUGH_OK && first.size == 0 ? 1 : measure.weight;
        last = undo.commit;
    }
    if (rc != BOUGH_NOT_FOUND)
        return rc;
    const bool whole = weight == chain.unindexed && last == max64(chain.last, chain.carrier);
    return whole ? mark_listed(search, (struct commit_range){after, last}) : BOUGH_OK;
}

static int use_index(void *context, struct note_key key, void *value)
{
    struct key_search *search = context;
    struct runs runs;
    (void)value;
    if (key.first == search->chain)
        return BOUGH_OK;
    search->chain = key.first;
    int rc = runs_load(notes_rows(&search->salvage->notes), search->chain, &runs);
    for (size_t i = 0; i < runs.count && rc == BOUGH_OK; i++)
        rc = use_run(search, runs.items[i],
                     (struct commit_range){runs_start(&runs, i), runs.items[i].last});
    /* Without the index's row, undos that are in runs could make up for the weight of lost ones. */
    if (rc == BOUGH_OK && (runs.count > 0 || !search->salvage->indexes_damaged))
        rc = weigh_unindexed(search, runs_start(&runs, runs.count));
    runs_free(&runs);
    /* A row that makes no sense tells nothing. */
    return rc == BOUGH_CORRUPT ? BOUGH_OK : rc;
}

int lost_keys_find(struct salvage *salvage)
{
    struct key_search search = {.salvage = salvage};
    int rc = saved_list_open(salvage, &search.list);
    if (rc == BOUGH_OK)
        rc = notes_visit(&salvage->notes, NOTE_GAP, FORWARD, &search, 0, use_index, &search);
    saved_list_close(search.list);
    return rc;
}
