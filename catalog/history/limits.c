#include "catalog/history/limits.h"

#include "btree/cursor.h"
#include "catalog/history/age.h"
#include "catalog/history/line.h"
#include "catalog/history/stub.h"

static int collect_first_parents(struct catalog *catalog, uint64_t id, uint64_t lowest,
                                 struct bitset *ids)
{
    while (id > 0 && id >= lowest) {
        struct commit commit;
        int rc = commit_load(catalog, id, &commit);
        if (rc == BOUGH_OK)
            rc = bitset_add(ids, id);
        if (rc)
            return rc;
        id = commit.parent_count > 0 ? commit.parents[0] : 0;
    }
    return BOUGH_OK;
}

/* Gives the time elapsed from the first commit to each in turn. */
struct timeline {
    struct catalog *catalog;
    const struct bitset *ids;
    struct retention retention;
    struct stopwatch watch;
    uint64_t id; /* 0 before the first */
    uint64_t elapsed;
    bool is_own; /* the reading is the commit's, and not that of one folded into it */
};

/* BOUGH_NOT_FOUND after the last. */
static int timeline_next(struct timeline *line)
{
    const bool first = line->id == 0;
    const uint64_t quarter = line->retention.keep_time / 4 + 1;
    struct commit commit;
    if (!bitset_next(line->ids, line->id + 1, &line->id))
        return BOUGH_NOT_FOUND;
    const int rc = commit_load(line->catalog, line->id, &commit);
    if (rc)
        return rc;
    if (first)
        stopwatch_start(&line->watch, commit.clock, quarter,
                        line->retention.trusts_jumps ? UINT64_MAX : quarter);
    line->is_own = commit.kind != COMMIT_STUB || !stub_hides_step_back(&commit);
    line->elapsed = stopwatch_read(&line->watch, commit.clock, commit.id);
    return BOUGH_OK;
}

/* The oldest commit that is young enough keeps all after it, whatever their clocks said. If it
 * ends a dip or a leap it keeps those commits too, since they may be only just older. */
static int find_last_old(struct timeline line, uint64_t present, uint64_t *id)
{
    int rc;
    *id = 0;
    while ((rc = timeline_next(&line)) == BOUGH_OK) {
        /* Where jumps count in full, a leap that was corrected would keep its commits young for
         * years. */
        if (!line.is_own || (line.elapsed > present && line.retention.trusts_jumps))
            continue;
        if (present - min64(present, line.elapsed) <= line.retention.keep_time) {
            *id = min64(*id, line.watch.measured_from);
            break;
        }
        *id = line.id;
    }
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

static int expire_by_time(struct catalog *catalog, const struct bitset *ids,
                          struct retention retention, uint64_t *id)
{
    const struct timeline start = {.catalog = catalog, .ids = ids, .retention = retention};
    struct timeline line = start;
    int rc;
    while ((rc = timeline_next(&line)) == BOUGH_OK)
        continue;
    if (rc != BOUGH_NOT_FOUND)
        return rc;
    return find_last_old(start, stopwatch_read(&line.watch, retention.now, 0), id);
}

static int expire_by_count(struct catalog *catalog, uint64_t head, uint64_t count, uint64_t *id)
{
    struct commit commit;
    *id = 0;
    int rc = head > 0 ? commit_load(catalog, head, &commit) : BOUGH_NOT_FOUND;
    if (rc == BOUGH_OK)
        rc = line_back_to_depth(catalog, &commit, commit.depth - min64(commit.depth, count));
    if (rc == BOUGH_OK)
        *id = commit.id;
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

int limits_newest_expired(struct catalog *catalog, uint64_t head, uint64_t lowest,
                          struct retention retention, uint64_t *id, uint64_t *visits)
{
    *id = 0;
    if (!retention_has_limits(retention))
        return BOUGH_OK;
    int rc = expire_by_count(catalog, head, max64(retention.keep_commits, 1), id);
    if (rc || *id == 0 || retention.keep_time == 0)
        return rc;
    struct bitset ids = {.allocator = catalog_allocator(catalog)};
    uint64_t by_time = 0;
    rc = collect_first_parents(catalog, head, lowest, &ids);
    if (rc == BOUGH_OK)
        rc = expire_by_time(catalog, &ids, retention, &by_time);
    *visits += ids.count;
    *id = min64(*id, by_time);
    bitset_free(&ids);
    return rc;
}

static int branch_may_keep(struct catalog *catalog, uint64_t id, const struct commit *commit,
                           bool *kept)
{
    struct branch branch;
    struct commit reached;
    int rc = branch_load_by_id(catalog, id, &branch);
    if (rc || commit->id <= branch.origin || commit->id > branch.head)
        return rc;
    rc = commit_load(catalog, branch.head, &reached);
    if (rc || (branch.settings.keep_commits > 0 && branch.settings.keep_time == 0 &&
               reached.depth - commit->depth >= branch.settings.keep_commits))
        return rc;
    rc = line_back_to_depth(catalog, &reached, commit->depth);
    *kept = rc == BOUGH_OK && reached.id == commit->id;
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* It goes through the table of branches, since the names may be mostly tags. */
int limits_others_may_keep(struct catalog *catalog, uint64_t except, const struct commit *commit,
                           bool *kept)
{
    const struct row first = row_of(TABLE_BRANCHES, 0);
    struct cursor cursor;
    *kept = false;
    int rc = cursor_open(&cursor, &catalog->pager->cache);
    if (rc == BOUGH_OK)
        rc = cursor_seek(&cursor, catalog->roots.history, row_key(&first), FORWARD, false);
    while (rc == BOUGH_OK && !*kept) {
        const bough_slice key = cursor_key(&cursor);
        const uint8_t *bytes = key.data;
        if (key.size != first.size || bytes[0] != TABLE_BRANCHES)
            break;
        if (load64_big(bytes + 1) != except)
            rc = branch_may_keep(catalog, load64_big(bytes + 1), commit, kept);
        if (rc == BOUGH_OK)
            rc = cursor_step(&cursor, FORWARD);
    }
    cursor_close(&cursor);
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}
