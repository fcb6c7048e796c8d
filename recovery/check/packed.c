#include "recovery/check/packed.h"

#include "recovery/check/chains.h"
#include "recovery/check/lists.h"
#include "recovery/check/run_index.h"
#include "recovery/check/undo_target.h"
#include "recovery/check/undos.h"

struct stage {
    enum table table;
    int (*check_row)(void *context, const struct packed_row *row);
    void *context;
};

/* The commit that a fault of the row is reported under. */
static int find_commit_hit(struct catalog *catalog, const struct packed_row *row, uint64_t *commit)
{
    const bool names_commit =
        row->table == TABLE_UNDO || row->table == TABLE_PAYLOADS || row->table == TABLE_MARKS;
    *commit = row->first;
    if (row->table == TABLE_COMMITS)
        return BOUGH_OK;
    return undo_find_oldest_reader(
        catalog, (struct undo_id){row->first, names_commit ? row->second : 1}, commit);
}

static int report(struct check *check, const struct cursor *cursor, const struct packed_row *row,
                  int failure)
{
    const struct saved_error saved = error_save(failure);
    int rc = find_commit_hit(&check->catalog, row, &check->target.commit);
    if (rc == BOUGH_OK)
        rc = check_failure(check, AT_PAGE(ref_page(cursor_leaf_ref(cursor))), REMEDY_SALVAGE,
                           error_restore(&saved));
    check->target = (struct check_target){0};
    return rc;
}

static int run_stage(struct check *check, struct cursor *cursor, struct stage stage)
{
    enum { PROGRESS_ROWS = 1 << 14 };
    const uint8_t letter = (uint8_t)stage.table;
    int rc =
        cursor_seek(cursor, check->catalog.roots.history, (bough_slice){&letter, 1}, FORWARD, true);
    for (uint64_t count = 1; rc == BOUGH_OK && cursor->key[0] == letter; count++) {
        const struct packed_row row = packed_row_of(cursor_key(cursor), cursor->cell);
        rc = stage.check_row(stage.context, &row);
        if (rc)
            rc = report(check, cursor, &row, rc);
        if (rc == BOUGH_OK && count % PROGRESS_ROWS == 0)
            rc = check_report_progress(check);
        if (rc)
            return rc;
        rc = cursor_step(cursor, FORWARD);
    }
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : check_tolerate(check, rc);
}

static int run_stages(struct check *check, const struct stage *stages, size_t count)
{
    struct cursor cursor;
    int rc = cursor_open(&cursor, &check->pager->cache);
    const uint64_t faults = check->fault_count;
    for (size_t i = 0; i < count && rc == BOUGH_OK && check->fault_count == faults; i++)
        rc = run_stage(check, &cursor, stages[i]);
    cursor_close(&cursor);
    return rc;
}

int check_packed_rows(struct check *check)
{
    struct catalog *catalog = &check->catalog;
    struct member_check members = {.catalog = catalog};
    struct list_check *lists = NULL;
    struct index_check *index = NULL;
    int rc = list_check_open(catalog, &lists);
    if (rc == BOUGH_OK)
        rc = index_check_open(catalog, &index);
    const struct stage stages[] = {
        {TABLE_CHAINS, check_chain, catalog},     {TABLE_MARKS, check_mark, catalog},
        {TABLE_UNDO, check_chunk, lists},         {TABLE_RUNS, check_chunk, lists},
        {TABLE_PAYLOADS, check_payload, lists},   {TABLE_COMMITS, check_member, &members},
        {TABLE_UNDO, check_link, catalog},        {TABLE_INDEXES, check_index_is_used, catalog},
        {TABLE_CHAINS, check_chain_index, index}, {TABLE_RUNS, check_run_is_used, catalog}};
    if (rc == BOUGH_OK)
        rc = run_stages(check, stages, sizeof stages / sizeof *stages);
    index_check_close(index);
    list_check_close(lists);
    return rc;
}

int check_packed_data(struct check *check)
{
    struct undo_check *undos;
    int rc = undo_check_open(check, &undos);
    if (rc == BOUGH_OK)
        rc = run_stages(check, &(const struct stage){TABLE_UNDO, check_undo, undos}, 1);
    undo_check_close(undos);
    return rc;
}
