#include "catalog/history/line.h"

#include "pager/base/error.h"

int line_seek(struct catalog *catalog, const struct commit *top, uint64_t depth,
              struct commit *found)
{
    uint64_t id = 0;
    int rc = history_seek(catalog, TABLE_LINES, top->line, &depth);
    if (rc == BOUGH_OK)
        rc = history_get_number(catalog, row_of_pair(TABLE_LINES, top->line, depth), &id);
    if (rc == BOUGH_OK)
        rc = commit_load(catalog, id, found);
    if (rc == BOUGH_NOT_FOUND || (rc == BOUGH_OK && (found->depth != depth || depth > top->depth ||
                                                     found->line != top->line || id > top->id)))
        return catalog_damaged("the line of commit %" PRIu64 " makes no sense", top->id);
    return rc;
}

int line_search(struct catalog *catalog, const struct commit *top, line_test_fn test, int64_t bound,
                struct commit *found)
{
    struct commit best = *top;
    struct commit probe;
    /* The first probe finds where the line starts. */
    for (uint64_t low = 0, high = top->depth, middle = 0; low < high;
         middle = low + (high - low) / 2) {
        const int rc = line_seek(catalog, &best, middle, &probe);
        if (rc)
            return rc;
        if (test(&probe, bound)) {
            best = probe;
            high = middle;
        } else {
            low = probe.depth + 1;
        }
    }
    *found = best;
    return BOUGH_OK;
}

static int pruned_before(uint64_t id)
{
    return error_set(BOUGH_PRUNED, "that part of the history before commit %" PRIu64 " was pruned",
                     id);
}

int line_back_by(struct catalog *catalog, struct commit *commit, uint64_t steps)
{
    const uint64_t start = commit->id;
    if (steps >= commit->depth)
        return error_set(BOUGH_NOT_FOUND, "commit %" PRIu64 " has only %" PRIu64 " before it",
                         start, commit->depth - 1);
    const uint64_t depth = commit->depth - steps;
    while (commit->depth > depth) {
        struct commit lowest;
        int rc = line_seek(catalog, commit, depth, &lowest);
        if (rc)
            return rc;
        *commit = lowest;
        if (lowest.depth == depth)
            break;
        rc = lowest.parent_count > 0 ? commit_load(catalog, lowest.parents[0], commit)
                                     : pruned_before(start);
        if (rc)
            return rc;
    }
    return commit->depth == depth && !commit->pruned ? BOUGH_OK : pruned_before(start);
}

static bool is_later(const struct commit *commit, int64_t time)
{
    return commit->time > time;
}

int line_back_to_time(struct catalog *catalog, struct commit *commit, int64_t time)
{
    const uint64_t start = commit->id;
    while (is_later(commit, time)) {
        struct commit above;
        int rc = line_search(catalog, commit, is_later, time, &above);
        if (rc)
            return rc;
        if (above.parent_count == 0)
            return above.depth > 1 ? pruned_before(start)
                                   : error_static(BOUGH_NOT_FOUND, "no commit was made that early");
        rc = commit_load(catalog, above.parents[0], commit);
        if (rc)
            return rc;
        /* The answer may have been among those that are gone from between. */
        if (!is_later(commit, time) && commit->depth + 1 != above.depth)
            return pruned_before(start);
    }
    return commit->pruned ? pruned_before(start) : BOUGH_OK;
}
