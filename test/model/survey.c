#include "survey.h"

#include "verdict.h"

#include "api/txn.h"
#include "catalog/history/pack.h"
#include "catalog/packed/chain.h"
#include "catalog/packed/runs.h"

#include <stdio.h>

struct packing_reached packing_reached;

enum { MAX_IDS = 8192, LONG_CHAIN = 200, MOST_IN_A_NEW_RUN = 256 };

/* By commit id, as of the last survey; 0 for one that was not packed. */
static uint64_t carriers[MAX_IDS];

#define SURE(call) REQUIRE_NO(complain_of(call, #call))

static bool found(int code)
{
    if (code != BOUGH_NOT_FOUND)
        SURE(code);
    return code == BOUGH_OK;
}

static uint64_t count_deltas(struct catalog *catalog, struct undo_id undo)
{
    static struct list_reader reader;
    uint64_t count = 0;
    SURE(list_reader_open(&reader, catalog));
    for (int code = list_seek(&reader, undo_row(undo), (bough_slice){0}, FORWARD); found(code);
         code = list_next(&reader)) {
        struct image image;
        if (reader.key[reader.key_size - 1] == 0) /* a bucket's entry */
            continue;
        SURE(image_decode(undo, reader.data, &image));
        count += image.kind == IMAGE_DELTA;
    }
    list_reader_close(&reader);
    return count;
}

static void count_runs(struct catalog *catalog, uint64_t chain, struct packing_reached *counts)
{
    struct runs runs;
    SURE(runs_load(catalog, chain, &runs));
    for (const struct index_run *run = runs.items; run && run < runs.items + runs.count; run++) {
        counts->merged_runs += run->number > 0 && run->count > MOST_IN_A_NEW_RUN;
        counts->merges_in_slices += run->successor > 0 && run->merged > 0;
    }
    runs_free(&runs);
}

static void survey_chain(struct catalog *catalog, uint64_t id)
{
    struct chain_info chain;
    struct undo_id undo = {id, 0}, last = undo;
    uint64_t length = 0;
    SURE(chain_load(catalog, id, &chain));
    for (; found(undo_next(catalog, &undo)); length++)
        last = undo;
    if (length > packing_reached.longest_chain)
        packing_reached.longest_chain = length;
    packing_reached.joined_chains += chain.carrier > 0;
    packing_reached.deltas += length > 0 ? count_deltas(catalog, last) : 0;
    count_runs(catalog, id, &packing_reached);
}

static bool has_data(struct catalog *catalog, uint64_t id, struct commit *commit)
{
    return found(commit_get(catalog, id, commit)) && commit->kind != COMMIT_STUB;
}

static void survey_commit(struct catalog *catalog, uint64_t id)
{
    struct commit commit, carrier;
    uint64_t before = carriers[id];
    carriers[id] = 0;
    if (!has_data(catalog, id, &commit))
        return;
    SURE(pack_find_carrier(catalog, id, &carriers[id]));
    if (before == 0 || before == carriers[id])
        return;
    packing_reached.made_whole += commit.kind == COMMIT_WHOLE;
    packing_reached.carriers_deleted += !has_data(catalog, before, &carrier);
}

void survey_store(bough_db *db)
{
    bough_txn *txn = NULL;
    SURE(bough_txn_begin(db, NULL, 0, &txn));
    struct catalog *catalog = &txn->catalog;
    for (uint64_t id = 0; found(history_next(catalog, TABLE_CHAINS, &id));)
        survey_chain(catalog, id);
    for (uint64_t id = 0; found(history_next(catalog, TABLE_COMMITS, &id)) && id < MAX_IDS;)
        survey_commit(catalog, id);
    bough_txn_abort(txn);
}

void survey_forget(void)
{
    memset(carriers, 0, sizeof carriers);
}

bool survey_is_merging(bough_txn *txn)
{
    struct packing_reached counts = {0};
    for (uint64_t id = 0; found(history_next(&txn->catalog, TABLE_CHAINS, &id));)
        count_runs(&txn->catalog, id, &counts);
    return counts.merges_in_slices > 0;
}

void survey_report(bool required)
{
    const struct packing_reached *r = &packing_reached;
    const verdict_count counts[] = {
        {"undos in the longest chain", r->longest_chain, LONG_CHAIN},
        {"sightings of a merged run", r->merged_runs, 1},
        {"sightings of a run between two slices of its merge", r->merges_in_slices, 1},
        {"sightings of a delta", r->deltas, 1},
        {"sightings of a chain that joins another", r->joined_chains, 1},
        {"packed commits made whole", r->made_whole, 1},
        {"carriers deleted under a commit that stayed", r->carriers_deleted, 1},
        {"commits upgraded", r->commits_upgraded, 1},
        {"upgrades resumed", r->upgrades_resumed, 1},
        {"copies back in format 1", r->copies_back, 1},
        {0},
    };
    verdict_report(counts, required);
}
