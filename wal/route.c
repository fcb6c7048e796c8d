#include "wal/route.h"

#include "catalog/worktree.h"

enum {
    FIRST_LOG_PAGES = 32,
    LOG_GROWTH = 4,
    CHECKPOINT_OWN_PAGES = 4, /* superblocks and free list */
    MANY_DROPPED_PAGES = 256
};

void route_init(struct route *route, struct log_writer *log_writer, const bough_options *options)
{
    const uint64_t log_bytes = min64(options->log_bytes, options->max_file_bytes / 16);
    route->log_writer = log_writer;
    route->max_log_pages = min64(log_bytes / PAGE_BYTES, UINT32_MAX);
    route->max_unwritten = options->checkpoint_bytes / PAGE_BYTES;
    route->max_transactions = options->checkpoint_transactions;
    route->max_age_us = (uint64_t)options->checkpoint_age_ms * 1000;
    route->max_recorded = (size_t)min64(MAX_RECORD, options->cache_bytes / 8);
    route->max_record = (size_t)min64(route->max_recorded, log_bytes / 4);
}

/* This only saves readers a look-up. If it fails, they make the look-up and meet the error. */
void route_note_main(struct catalog *catalog, struct state *state)
{
    struct branch main;
    state->main_known = branch_load_main(catalog, &main) == BOUGH_OK;
    if (state->main_known)
        state->main_directory = main.directory;
}

int route_commit_in_memory(struct catalog *catalog, struct state **state)
{
    struct edit *edit = &catalog->editor->edit;
    const int rc = edit_prepare_commit(edit);
    if (rc)
        return rc;
    *state = edit_commit(edit, &catalog->roots);
    route_note_main(catalog, *state);
    return BOUGH_OK;
}

int route_checkpoint(struct route *route, struct catalog *catalog, struct checkpoint_plan plan)
{
    struct state *state;
    route->max_logged_pages = max64(route->max_logged_pages, catalog->pager->unwritten.count);
    int rc = catalog_flush(catalog);
    if (rc)
        return rc;
    rc = checkpoint_commit(&catalog->editor->edit, &catalog->roots, plan, &state);
    if (rc)
        return rc;
    route_note_main(catalog, state);
    log_writer_restart(route->log_writer, state);
    route->trusted = true;
    route->transactions = 0;
    atomic_fetch_add_explicit(&route->checkpoints, 1, memory_order_relaxed);
    return BOUGH_OK;
}

uint64_t route_log_pages(const struct route *route)
{
    return min64(route->log_writer->pager->durable.log.count, route->max_log_pages);
}

/* The size of log that this checkpoint should leave. Making a region writes all of it once, so none
 * is made at a handle's first commit, which may be its only one. A full region grows only while
 * checkpoints write more than an eighth of what the log does. */
static uint64_t next_log_pages(const struct route *route, const struct edit *edit,
                               size_t record_size)
{
    const struct log *log = &route->log_writer->log;
    uint64_t pages = route_log_pages(route);
    if (route->log_writer->durability == BOUGH_STRICT || !route->has_committed)
        return pages;
    if (pages > 0 && !log_has_room(log, record_size) &&
        edit_unwritten(edit) + CHECKPOINT_OWN_PAGES > pages / 8)
        pages *= LOG_GROWTH;
    pages = max64(pages, FIRST_LOG_PAGES);
    /* Each step of growth takes a checkpoint, so the region grows at once to hold several such
     * records, and to the size of this checkpoint. */
    while (record_size > 0 &&
           pages < max64(LOG_GROWTH * log_blocks_for(record_size), edit_unwritten(edit)))
        pages *= LOG_GROWTH;
    return min64(pages, route->max_log_pages);
}

static bool checkpoint_is_due(struct route *route, const struct editor *editor)
{
    const struct pager *pager = route->log_writer->pager;
    const int64_t now = clock_now(&pager->clock);
    if (route->transactions == 0)
        route->first_time = now;
    const uint64_t age_us = now > route->first_time ? (uint64_t)now - (uint64_t)route->first_time
                                                    : (uint64_t)route->first_time - (uint64_t)now;
    /* Memory pages that only readers hold count too. Space that a large drop has freed should come
     * back now, and a replay should not have to find it again. */
    return route->transactions + 1 >= route->max_transactions || age_us >= route->max_age_us ||
           edit_unwritten(&editor->edit) >= route->max_unwritten ||
           atomic_load(&pager->cache.memory_pages) >= pager->cache.budget_frames / 2 ||
           editor->dropped >= MANY_DROPPED_PAGES;
}

static int commit_by_log(struct route *route, struct catalog *catalog, struct record *record)
{
    const bough_slice bytes = record_end(record, catalog->editor->edit.epoch);
    struct state *state;
    int rc = log_writer_prepare(route->log_writer);
    if (rc == BOUGH_OK)
        rc = route_commit_in_memory(catalog, &state);
    if (rc)
        return rc;
    route->transactions++;
    /* A failure fails the device, so nothing will build on the commit in memory and it need not be
     * undone. */
    return log_writer_append(route->log_writer, state, bytes);
}

static int commit(struct route *route, struct catalog *catalog, struct record *record,
                  enum reserve_tier tier)
{
    struct edit *edit = &catalog->editor->edit;
    const bool whole = !record->abandoned && record->end.size <= route->max_record &&
                       !edit->wrote && !edit->needs_checkpoint;
    if (whole && route->trusted && route->log_writer->durability != BOUGH_STRICT &&
        log_has_room(&route->log_writer->log, record->end.size) &&
        !checkpoint_is_due(route, catalog->editor)) {
        const int rc = checkpoint_set_aside(edit);
        if (rc != BOUGH_FULL)
            return rc ? rc : commit_by_log(route, catalog, record);
    }
    const struct checkpoint_plan plan = {
        .tier = tier, .log_pages = next_log_pages(route, edit, whole ? record->end.size : 0)};
    return route_checkpoint(route, catalog, plan);
}

int route_commit(struct route *route, struct catalog *catalog, struct record *record,
                 enum reserve_tier tier)
{
    int rc = device_check(&catalog->pager->device);
    if (rc == BOUGH_OK)
        rc = catalog_store(catalog);
    if (rc == BOUGH_OK)
        rc = commit(route, catalog, record, tier);
    route->has_committed |= rc == BOUGH_OK;
    return rc;
}
