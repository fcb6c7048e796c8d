#include "recovery/check/catalog.h"

#include "btree/value.h"
#include "catalog/history/commit.h"
#include "catalog/history/commit_index.h"
#include "recovery/check/packed.h"
#include "recovery/check/state.h"

/* The check of the catalog's rows. A function here gives BOUGH_NOT_FOUND to end the check of the
 * current row, once it has reported a fault or met damage elsewhere. A failure that must end the
 * whole check is kept in `stopped`. */
struct row_check {
    struct check *check;
    struct catalog *catalog;
    struct state_check *state;
    const struct location *location; /* of the row */
    int stopped;                     /* the first such failure */
    bool holds_known;
    bool in_history;
    bool unsound; /* some row has a fault that no repair mends */
    struct commit last_in_line;
};

static int stop_unless_ok(struct row_check *rows, int rc)
{
    rows->stopped = rows->stopped ? rows->stopped : rc;
    return BOUGH_NOT_FOUND;
}

/* Reports a fault of the current row, and gives BOUGH_NOT_FOUND. */
#define reject(rows, remedy, ...)                                                                  \
    ((rows)->unsound |= (remedy) == REMEDY_SALVAGE,                                                \
     stop_unless_ok(rows, check_fault((rows)->check, (rows)->location, remedy, __VA_ARGS__)))

#define require(rows, condition, ...)                                                              \
    ((condition) ? BOUGH_OK : reject(rows, REMEDY_SALVAGE, __VA_ARGS__))

/* Takes the result of a look-up, for which finding nothing is no failure. */
static int note_found(struct row_check *rows, int rc, bool *found)
{
    *found = rc == BOUGH_OK;
    if (rc == BOUGH_OK || rc == BOUGH_NOT_FOUND)
        return BOUGH_OK;
    return stop_unless_ok(rows, check_tolerate(rows->check, rc));
}

static int require_row(struct row_check *rows, struct row row, const char *what, struct cell *cell)
{
    bool found;
    const int rc = note_found(rows, history_get(rows->catalog, row, cell), &found);
    return rc ? rc
              : require(rows, found, "%s %" PRIu64 " is missing", what, load64_big(row.bytes + 1));
}

/* A commit that makes no sense is not reported here, but when its own row is checked. */
static int require_commit(struct row_check *rows, uint64_t id, struct commit *commit)
{
    struct cell cell;
    const int rc = require_row(rows, row_of(TABLE_COMMITS, id), "commit", &cell);
    return rc || commit_decode(id, cell, commit) ? rc : BOUGH_NOT_FOUND;
}

static int require_kept_commit(struct row_check *rows, uint64_t id, struct commit *commit)
{
    const int rc = require_commit(rows, id, commit);
    return rc ? rc
              : require(rows, commit->kind != COMMIT_STUB,
                        "commit %" PRIu64 " is in use but pruned", id);
}

static int require_snapshot(struct row_check *rows, uint64_t epoch, struct snapshot *snapshot)
{
    struct cell cell;
    const int rc = require_row(rows, row_of(TABLE_SNAPSHOTS, epoch), "snapshot", &cell);
    return rc || snapshot_decode(epoch, cell, snapshot) ? rc : BOUGH_NOT_FOUND;
}

static int require_base(struct row_check *rows, uint64_t base, uint64_t heir)
{
    struct snapshot snapshot;
    struct cell cell;
    if (base == 0)
        return BOUGH_OK;
    const int rc = require_snapshot(rows, base, &snapshot);
    return rc ? rc
              : require_row(rows, row_of_pair(TABLE_HEIRS, base, heir), "an heir of snapshot",
                            &cell);
}

static int require_branch(struct row_check *rows, struct cell name, struct branch *branch)
{
    const bough_slice text = {name.data, name.size};
    bool found = false;
    const int rc = name.kind == CELL_INLINE
                       ? note_found(rows, branch_load(rows->catalog, text, branch), &found)
                       : BOUGH_OK;
    return rc ? rc : require(rows, found, "branch %s is missing", error_quote(text).text);
}

/* After a look-up in an index, which must have led to the commit. */
static int require_indexed(struct row_check *rows, int rc, const struct commit *indexed,
                           uint64_t id, const char *index)
{
    bool found;
    rc = note_found(rows, rc, &found);
    return rc ? rc
              : require(rows, found && indexed->id == id, "the %s lacks commit %" PRIu64, index,
                        id);
}

static void raise_counter(struct row_check *rows, uint64_t *counter, uint64_t id,
                          const char *of_what)
{
    if (id <= *counter)
        return;
    *counter = id;
    (void)reject(rows, REMEDY_RECOUNT, "the superblock's count of %s is too low", of_what);
}

/* ---- Commits --------------------------------------------------------------------------------- */

/* Whether a commit's depth, time and snapshot fit those of its first parent. A stub may stand for
 * several commits, so beside one the depth may rise by more than 1. */
static bool follows(const struct commit *commit, const struct commit *parent, bool packs)
{
    const bool whole = commit->kind != COMMIT_STUB && parent->kind != COMMIT_STUB;
    if (whole ? commit->depth != parent->depth + 1 : commit->depth <= parent->depth)
        return false;
    return commit->line != parent->line ||
           (commit->time >= parent->time &&
            (!whole || packs || commit->snapshot > parent->snapshot));
}

static int check_parents(struct row_check *rows, const struct commit *commit)
{
    int rc = require(rows, commit->kind == COMMIT_STUB || commit->parent_count <= 2,
                     "commit %" PRIu64 " has too many parents", commit->id);
    for (size_t i = 0; i < commit->parent_count && rc == BOUGH_OK; i++) {
        struct commit parent;
        struct cell cell;
        rc = require_commit(rows, commit->parents[i], &parent);
        if (rc == BOUGH_OK && !commit_is_implied_child(commit, i))
            rc = require_row(rows, row_of_pair(TABLE_CHILDREN, parent.id, commit->id),
                             "a child of commit", &cell);
        if (rc == BOUGH_OK && i == 0)
            rc = require(rows, follows(commit, &parent, catalog_packs(rows->catalog)),
                         "commit %" PRIu64 " does not follow from its first parent", commit->id);
    }
    return rc;
}

/* Format 1 has a row for each commit of a line, and check_line holds those against each other. */
static int check_place_in_line(struct row_check *rows, const struct commit *commit)
{
    struct commit found;
    bool has_next = false;
    int rc = require_indexed(
        rows, commit_seek_in_line(rows->catalog, commit->line, commit->depth, &found), &found,
        commit->id, "index of lines");
    if (rc == BOUGH_OK && catalog_packs(rows->catalog))
        rc = note_found(rows,
                        commit_seek_in_line(rows->catalog, commit->line, commit->depth + 1, &found),
                        &has_next);
    return rc || !has_next ? rc
                           : require(rows, found.parent_count > 0 && found.parents[0] == commit->id,
                                     "commit %" PRIu64 " is out of place in line %" PRIu64,
                                     found.id, commit->line);
}

static int check_contents(struct row_check *rows, const struct commit *commit)
{
    struct snapshot snapshot;
    struct commit found;
    int rc = commit->kind == COMMIT_PACKED ? BOUGH_OK
                                           : require_snapshot(rows, commit->snapshot, &snapshot);
    if (rc == BOUGH_OK && commit->kind != COMMIT_PACKED)
        rc = require(rows, snapshot.commit == commit->id,
                     "the snapshot of commit %" PRIu64 " is not its own", commit->id);
    return rc ? rc
              : require_indexed(rows, commit_find_uid(rows->catalog, commit->uid, &found), &found,
                                commit->id, "index of uids");
}

static int check_holds(struct row_check *rows, const struct commit *commit)
{
    struct corrections *corrections = &rows->check->corrections;
    const uint64_t holds = count_map_get(&corrections->holds, commit->id);
    uint64_t child = 0;
    bool needed = true;
    int rc = BOUGH_OK;
    if (holds == 0)
        rc = note_found(rows, commit_next_child(rows->catalog, commit->id, &child), &needed);
    if (rc || (needed && holds == commit->holds))
        return rc;
    (void)stop_unless_ok(rows, bitset_add(&corrections->commits, commit->id));
    if (!needed)
        return reject(rows, REMEDY_RECOUNT, "nothing needs commit %" PRIu64, commit->id);
    return reject(rows, REMEDY_RECOUNT,
                  "commit %" PRIu64 " counts %" PRIu64 " holds, but has %" PRIu64, commit->id,
                  commit->holds, holds);
}

static int check_commit(struct row_check *rows, uint64_t id, struct cell cell)
{
    struct roots *roots = &rows->check->corrections.roots;
    struct commit commit;
    rows->check->target.commit = id;
    if (!commit_decode(id, cell, &commit) || id == 0 ||
        (commit.compact && !catalog_packs(rows->catalog)))
        return reject(rows, REMEDY_SALVAGE, "commit %" PRIu64 " makes no sense", id);
    raise_counter(rows, &roots->last_commit, id, "commits");
    if (commit.kind == COMMIT_STUB && !rows->stopped)
        raise_counter(rows, &roots->last_pruned, id, "pruned commits");
    int rc = rows->stopped ? BOUGH_NOT_FOUND : check_parents(rows, &commit);
    if (rc == BOUGH_OK)
        rc = check_place_in_line(rows, &commit);
    if (rc == BOUGH_OK && commit.kind != COMMIT_STUB)
        rc = check_contents(rows, &commit);
    return rc || !rows->holds_known ? rc : check_holds(rows, &commit);
}

static int check_child(struct row_check *rows, uint64_t parent, uint64_t id)
{
    struct commit commit;
    const int rc = require_commit(rows, id, &commit);
    for (size_t i = 0; rc == BOUGH_OK && i < commit.parent_count; i++)
        if (commit.parents[i] == parent)
            return BOUGH_OK;
    return rc ? rc
              : reject(rows, REMEDY_SALVAGE, "commit %" PRIu64 " is no child of commit %" PRIu64,
                       id, parent);
}

static int require_indexed_commit(struct row_check *rows, struct cell cell, struct commit *commit)
{
    uint64_t id;
    if (!fields_decode(cell, NULL, &id, 1))
        return reject(rows, REMEDY_SALVAGE, "a row of an index makes no sense");
    return require_commit(rows, id, commit);
}

static int check_line(struct row_check *rows, uint64_t line, uint64_t depth, struct cell cell)
{
    const struct commit before = rows->last_in_line;
    struct commit commit;
    rows->last_in_line.id = 0;
    const int rc = require_indexed_commit(rows, cell, &commit);
    if (rc)
        return rc;
    rows->last_in_line = commit;
    const bool begins = before.id == 0 || before.line != line || rows->check->incomplete ||
                        catalog_packs(rows->catalog);
    return require(rows,
                   commit.line == line && commit.depth == depth &&
                       (begins || (commit.parent_count > 0 && commit.parents[0] == before.id)),
                   "commit %" PRIu64 " is out of place in line %" PRIu64, commit.id, line);
}

static int check_uid(struct row_check *rows, const struct row *row, struct cell cell)
{
    struct commit commit;
    const int rc = require_indexed_commit(rows, cell, &commit);
    return rc ? rc
              : require(rows,
                        memcmp(commit_uid_row(&commit).bytes, row->bytes, sizeof row->bytes) == 0,
                        "commit %" PRIu64 " is indexed under another uid", commit.id);
}

static int check_message(struct row_check *rows, uint64_t id, struct cell cell)
{
    struct commit commit;
    rows->check->target.commit = id;
    const int rc = require(rows, cell.kind != CELL_NESTED && value_size(cell) <= BOUGH_MAX_MESSAGE,
                           "the message of commit %" PRIu64 " makes no sense", id);
    return rc ? rc : require_kept_commit(rows, id, &commit);
}

/* ---- Snapshots ------------------------------------------------------------------------------- */

static int check_snapshot_is_needed(struct row_check *rows, const struct snapshot *snapshot)
{
    struct commit commit;
    unsigned heirs;
    uint64_t heir;
    bool counted;
    if (snapshot->commit != 0) {
        const int rc = require_kept_commit(rows, snapshot->commit, &commit);
        return rc ? rc
                  : require(rows, commit.snapshot == snapshot->epoch,
                            "two snapshots claim commit %" PRIu64, commit.id);
    }
    const int rc = note_found(
        rows, history_count_pairs(rows->catalog, TABLE_HEIRS, snapshot->epoch, &heirs, &heir),
        &counted);
    if (rc || heirs >= 2)
        return rc;
    (void)stop_unless_ok(rows, bitset_add(&rows->check->corrections.snapshots, snapshot->epoch));
    return reject(rows, REMEDY_RECOUNT, "nothing needs snapshot %" PRIu64, snapshot->epoch);
}

static int check_contents_of_state(struct row_check *rows, struct ref directory, uint64_t base)
{
    return rows->stopped ? BOUGH_NOT_FOUND
                         : stop_unless_ok(rows, check_state(rows->state, directory, base));
}

static int check_snapshot(struct row_check *rows, uint64_t epoch, struct cell cell)
{
    struct check *check = rows->check;
    struct snapshot snapshot;
    if (!snapshot_decode(epoch, cell, &snapshot) || epoch > check->superblock.epoch) {
        check->incomplete = true;
        return reject(rows, REMEDY_SALVAGE, "snapshot %" PRIu64 " makes no sense", epoch);
    }
    check->target = (struct check_target){.state = epoch, .commit = snapshot.commit};
    if (require_base(rows, snapshot.base, epoch) == BOUGH_OK)
        (void)check_snapshot_is_needed(rows, &snapshot);
    return check_contents_of_state(rows, snapshot.directory, snapshot.base);
}

static int check_heir(struct row_check *rows, uint64_t base, uint64_t heir)
{
    struct snapshot snapshot = {0};
    struct branch branch = {0};
    struct cell name;
    int rc = heir < HEIR_BRANCH ? require_snapshot(rows, heir, &snapshot)
                                : require_row(rows, row_of(TABLE_BRANCHES, heir - HEIR_BRANCH),
                                              "the name of branch", &name);
    if (rc == BOUGH_OK && heir >= HEIR_BRANCH)
        rc = require_branch(rows, name, &branch);
    return rc ? rc
              : require(rows,
                        base > 0 && base == (heir < HEIR_BRANCH ? snapshot.base : branch.base),
                        "snapshot %" PRIu64 " lists an heir that has another base", base);
}

/* ---- Names ----------------------------------------------------------------------------------- */

static int check_branch_id(struct row_check *rows, uint64_t id, struct cell name)
{
    struct branch branch;
    const int rc = require_branch(rows, name, &branch);
    return rc ? rc
              : require(rows, branch.id == id, "branch %s is indexed under another id",
                        error_quote(name_slice(&branch.name)).text);
}

static int check_branch(struct row_check *rows, const struct branch *branch)
{
    struct check *check = rows->check;
    struct commit head;
    struct cell name;
    check->target =
        (struct check_target){.state = HEIR_BRANCH + branch->id, .branch = &branch->name};
    int rc = require_row(rows, row_of(TABLE_BRANCHES, branch->id), "the name of branch", &name);
    if (rc == BOUGH_OK)
        rc = require(rows,
                     slice_equal((bough_slice){name.data, name.size}, name_slice(&branch->name)),
                     "branch %" PRIu64 " has two names", branch->id);
    if (rc == BOUGH_OK && branch->head > 0)
        rc = require_kept_commit(rows, branch->head, &head);
    if (rc == BOUGH_OK)
        rc = require_base(rows, branch->base, check->target.state);
    if (rc == BOUGH_OK)
        raise_counter(rows, &check->corrections.roots.last_branch, branch->id, "branches");
    return check_contents_of_state(rows, branch->directory, branch->base);
}

static int check_name(struct row_check *rows, bough_slice key, struct cell cell)
{
    struct branch branch;
    struct commit commit;
    uint64_t tagged;
    if (key.size == 0)
        return require_branch(rows, cell, &branch);
    if (name_check(key) == BOUGH_OK && branch_decode(key, cell, &branch))
        return check_branch(rows, &branch);
    if (name_check(key) == BOUGH_OK && tag_decode(cell, &tagged))
        return require_kept_commit(rows, tagged, &commit);
    rows->check->incomplete = true;
    return reject(rows, REMEDY_SALVAGE, "the row of %s makes no sense", error_quote(key).text);
}

/* ---- The two trees --------------------------------------------------------------------------- */

static int check_row(struct row_check *rows, bough_slice key, struct cell cell)
{
    struct row row = {{0}, 0};
    bytes_copy(row.bytes, key.data, min_size(key.size, sizeof row.bytes));
    const uint64_t first = load64_big(row.bytes + 1);
    const uint64_t second = load64_big(row.bytes + 9);
    const bool single = key.size == row_of(TABLE_COMMITS, 0).size;
    const bool pair = key.size == sizeof row.bytes;
    const enum table table = (enum table)row.bytes[0];
    if (single && table == TABLE_BRANCHES)
        return check_branch_id(rows, first, cell);
    if (single && table == TABLE_COMMITS)
        return check_commit(rows, first, cell);
    if (single && table == TABLE_MESSAGES)
        return check_message(rows, first, cell);
    if (single && table == TABLE_SNAPSHOTS)
        return check_snapshot(rows, first, cell);
    if (pair && table == TABLE_HEIRS && cell.size == 0)
        return check_heir(rows, first, second);
    if (pair && table == TABLE_CHILDREN && cell.size == 0)
        return check_child(rows, first, second);
    if (pair && table == TABLE_LINES)
        return check_line(rows, first, second, cell);
    if (pair && (table == TABLE_UIDS || table == TABLE_SERIES))
        return check_uid(rows, &row, cell);
    if (catalog_packs(rows->catalog) && table_is_of_chains(table))
        return BOUGH_OK; /* see check_packed_rows */
    rows->check->incomplete = true;
    return reject(rows, REMEDY_SALVAGE, "row %s makes no sense", error_quote(key).text);
}

static int on_entry(void *context, const struct location *location, struct cell cell)
{
    struct row_check *rows = context;
    const bough_slice key = bound_key(location->range.from, rows->check->keys[0]);
    rows->location = location;
    (void)(rows->in_history ? check_row : check_name)(rows, key, cell);
    rows->check->target = (struct check_target){0};
    return rows->stopped;
}

static int count_hold(void *context, const struct name *name, const struct branch *branch,
                      uint64_t tagged)
{
    struct count_map *holds = context;
    const uint64_t id = branch ? branch->head : tagged;
    (void)name;
    return count_map_set(holds, id, count_map_get(holds, id) + 1);
}

static int check_main(struct check *check)
{
    struct cell cell;
    const struct ref root = check->catalog.roots.names;
    const int rc = ref_is_null(root) ? BOUGH_OK : names_get(&check->catalog, slice_of(""), &cell);
    return rc == BOUGH_NOT_FOUND ? check_fault(check, AT_PAGE(ref_page(root)), REMEDY_SALVAGE,
                                               "no branch is the main one")
                                 : check_tolerate(check, rc);
}

/* The history tree goes first and lists snapshots oldest first, so every state is checked after its
 * base. */
static int check_trees(struct row_check *rows)
{
    const struct roots *roots = &rows->catalog->roots;
    struct tree_check tree = {rows->check, &rows->state->windows, TREE_HISTORY, .context = rows,
                              .on_entry = on_entry};
    rows->in_history = true;
    int rc = check_tree(&tree, roots->history);
    if (rc == BOUGH_OK && catalog_packs(rows->catalog) && !tree.damaged && !rows->unsound)
        rc = check_packed_rows(rows->check);
    rows->in_history = false;
    tree.id = TREE_NAMES;
    return rc ? rc : check_tree(&tree, roots->names);
}

int check_catalog(struct check *check)
{
    struct row_check rows = {.check = check, .catalog = &check->catalog};
    int rc = names_visit(&check->catalog, count_hold, &check->corrections.holds);
    rows.holds_known = rc == BOUGH_OK;
    rc = check_tolerate(check, rc);
    if (rc == BOUGH_OK && check->options.on_page)
        rc = attribution_mark_working_pages(&check->attribution);
    if (rc == BOUGH_OK)
        rc = check_state_open(check, &rows.state);
    if (rc == BOUGH_OK)
        rc = check_trees(&rows);
    check_state_close(rows.state);
    /* Undos are held against the buckets' counts, so those must be right first. */
    if (rc == BOUGH_OK && catalog_packs(&check->catalog) && check->remedy < REMEDY_SALVAGE &&
        check->tolerated.code == BOUGH_OK && !check->corrections.miscounted)
        rc = check_packed_data(check);
    return rc ? rc : check_main(check);
}
