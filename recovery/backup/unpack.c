#include "recovery/backup/unpack.h"

#include "catalog/history/branch.h"
#include "catalog/history/changes.h"
#include "catalog/history/commit_index.h"
#include "catalog/history/snapshot.h"
#include "recovery/backup/revision_copy.h"

enum { FIRST_COUNT_LIMIT = 64 };

struct unpacking {
    struct catalog *source;
    struct catalog *target;
    struct copy_progress *progress;
    struct changes *changes;
    struct buffer message;
    uint64_t last_commit; /* with data, of those that were copied */
    uint64_t last_forked; /* the last branch copied whose uncommitted work others may share */
};

/* The one place that knows what only format 2 can hold. A table that this file does not know would
 * be left out of the copy, so it is refused. */
static int check_nothing_is_dropped(struct catalog *source)
{
    static const char copied_or_derived[] = {TABLE_BRANCHES,  TABLE_COMMITS, TABLE_HEIRS,
                                             TABLE_CHILDREN,  TABLE_LINES,   TABLE_MESSAGES,
                                             TABLE_SNAPSHOTS, TABLE_UIDS,    TABLE_SERIES};
    for (unsigned letter = 0; letter <= UINT8_MAX; letter++) {
        bool has_rows;
        if (table_is_of_chains((enum table)letter) ||
            memchr(copied_or_derived, (int)letter, sizeof copied_or_derived))
            continue;
        const int rc = history_has_table(source, (enum table)letter, &has_rows);
        if (rc || has_rows)
            return rc ? rc
                      : error_set(BOUGH_INCOMPATIBLE,
                                  "format 1 has no place for table %s of the store's history",
                                  error_quote((bough_slice){&(uint8_t){(uint8_t)letter}, 1}).text);
    }
    return BOUGH_OK;
}

/* Finds the candidate from which the fewest keys differ. The limit grows by stages, so that a far
 * candidate costs little more than the nearest. */
static int choose_nearest(struct unpacking *unpacking, const struct revision *candidates,
                          size_t count, struct revision wanted, size_t *chosen)
{
    *chosen = 0;
    for (uint64_t limit = FIRST_COUNT_LIMIT, fewest = limit; count > 1; fewest = limit *= 8) {
        for (size_t i = 0; i < count; i++) {
            uint64_t keys;
            int rc = changes_start(unpacking->changes, candidates[i], wanted);
            if (rc == BOUGH_OK)
                rc = changes_count(unpacking->changes, fewest, &keys);
            if (rc)
                return rc;
            if (keys < fewest)
                *chosen = i;
            fewest = min64(fewest, keys);
            if (i == 0 && keys < FIRST_COUNT_LIMIT)
                return BOUGH_OK;
        }
        if (fewest < limit)
            break;
    }
    return BOUGH_OK;
}

/* ---- Commits --------------------------------------------------------------------------------- */

/* Moves `*id` back along first parents to a commit that has data, or to 0. */
static int skip_stubs(struct catalog *catalog, uint64_t *id, struct commit *commit)
{
    *commit = (struct commit){0};
    while (*id > 0) {
        const int rc = commit_load(catalog, *id, commit);
        if (rc || commit->kind != COMMIT_STUB)
            return rc;
        *id = commit->parent_count > 0 ? commit->parents[0] : 0;
    }
    return BOUGH_OK;
}

/* In format 1 the snapshots of a line grow from one another. The first of a line may grow from any:
 * from the side of a merge that has more, or from a commit of the same uncommitted work. */
static int choose_base(struct unpacking *unpacking, const struct commit *commit,
                       struct revision wanted, struct revision *base)
{
    const uint64_t ids[] = {commit->parents[0], commit->parents[1], unpacking->last_commit};
    struct revision candidates[sizeof ids / sizeof *ids];
    size_t count = 0;
    size_t chosen;
    for (size_t i = 0; i < sizeof ids / sizeof *ids; i++) {
        struct commit kept;
        uint64_t id = ids[i];
        int rc = skip_stubs(unpacking->source, &id, &kept);
        if (rc == BOUGH_OK && (i == 0 || (id > 0 && id != candidates[0].commit)))
            rc = revision_of_commit(unpacking->source, id, &candidates[count++]);
        if (rc)
            return rc;
        if (i == 0 && id > 0 && kept.line == commit->line)
            break;
    }
    const int rc = choose_nearest(unpacking, candidates, count, wanted, &chosen);
    *base = candidates[chosen];
    return rc;
}

static int copy_snapshot(struct unpacking *unpacking, struct commit *commit)
{
    struct worktree scratch = {.branch = {0}};
    struct revision wanted;
    struct revision base;
    uint64_t epoch;
    int rc = revision_of_commit(unpacking->source, commit->id, &wanted);
    if (rc == BOUGH_OK)
        rc = choose_base(unpacking, commit, wanted, &base);
    if (rc == BOUGH_OK)
        rc = commit_snapshot(unpacking->target, base.commit, &epoch);
    if (rc)
        return rc;
    worktree_open(&scratch, unpacking->target);
    rc = snapshot_check_out(&scratch, epoch);
    if (rc == BOUGH_OK)
        rc = revision_copy(&scratch, unpacking->source, base, wanted, unpacking->progress);
    if (rc == BOUGH_OK)
        rc = snapshot_take(&scratch, commit->id);
    worktree_close(&scratch);
    commit->kind = COMMIT_WHOLE;
    commit->snapshot = scratch.branch.base;
    unpacking->last_commit = commit->id;
    return rc;
}

static int copy_message(struct unpacking *unpacking, const struct commit *commit)
{
    bough_commit described;
    const int rc = commit_describe(unpacking->source, commit, &unpacking->message, &described);
    if (rc || unpacking->message.size == 1)
        return rc;
    const struct row row = row_of(TABLE_MESSAGES, commit->id);
    return history_append(unpacking->target, row_key(&row),
                          (bough_slice){described.message, unpacking->message.size - 1});
}

/* Its holds come back with the branches and tags. */
static int copy_commit(struct unpacking *unpacking, uint64_t id)
{
    struct catalog *target = unpacking->target;
    struct commit commit;
    int rc = commit_load(unpacking->source, id, &commit);
    if (rc)
        return rc;
    target->roots.last_commit = id;
    commit.compact = commit.too_different = false;
    commit.chain = commit.holds = 0;
    commit.snapshot = target->editor->edit.epoch;
    if (commit.kind != COMMIT_STUB)
        rc = copy_snapshot(unpacking, &commit);
    if (rc == BOUGH_OK)
        rc = commit_save(target, &commit);
    if (rc == BOUGH_OK)
        rc = commit_index(target, &commit);
    if (rc == BOUGH_OK)
        rc = copy_message(unpacking, &commit);
    return rc ? rc : copy_count_page(unpacking->progress);
}

/* ---- Branches and tags ----------------------------------------------------------------------- */

/* A branch starts as its head. If it was forked from uncommitted work, it may be nearer to the last
 * such branch. `start` is in the target, and `before` has the same data in the source. */
static int choose_start(struct unpacking *unpacking, const struct branch *original,
                        struct branch *start, struct revision *before)
{
    struct revision candidates[2];
    struct branch earlier = {0};
    uint64_t epoch;
    size_t chosen = 0;
    *start = (struct branch){.head = original->head};
    int rc = revision_of_commit(unpacking->source, original->head, &candidates[0]);
    if (rc == BOUGH_OK)
        rc = commit_snapshot(unpacking->source, original->head, &epoch);
    if (rc)
        return rc;
    *before = candidates[0];
    if (original->base == epoch)
        return BOUGH_OK;
    if (unpacking->last_forked > 0)
        rc = branch_load_by_id(unpacking->source, unpacking->last_forked, &earlier);
    unpacking->last_forked = original->id;
    candidates[1] = revision_of_directory(earlier.directory);
    if (rc == BOUGH_OK && earlier.id > 0 && earlier.head == original->head)
        rc = choose_nearest(unpacking, candidates, 2, revision_of_directory(original->directory),
                            &chosen);
    *before = candidates[chosen];
    return rc || chosen == 0 ? rc : branch_load_by_id(unpacking->target, earlier.id, start);
}

static int copy_branch(struct unpacking *unpacking, uint64_t id)
{
    struct catalog *target = unpacking->target;
    struct worktree worktree;
    struct branch original;
    struct branch start;
    struct revision before;
    target->roots.last_branch = id - 1; /* the next id is then its own */
    int rc = branch_load_by_id(unpacking->source, id, &original);
    if (rc == BOUGH_OK)
        rc = choose_start(unpacking, &original, &start, &before);
    if (rc == BOUGH_OK)
        rc = branch_create(target, name_slice(&original.name), &start, original.created);
    if (rc == BOUGH_OK)
        rc = branch_load_by_id(target, id, &start);
    if (rc)
        return rc;
    worktree.branch = original;
    worktree.branch.directory = start.directory;
    worktree.branch.base = start.base;
    worktree_open(&worktree, target);
    worktree.unsaved = true;
    rc = revision_copy(&worktree, unpacking->source, before,
                       revision_of_directory(original.directory), unpacking->progress);
    worktree_close(&worktree);
    return rc;
}

static int copy_tag(void *context, const struct name *name, const struct branch *branch,
                    uint64_t tagged)
{
    return branch ? BOUGH_OK : tag_create(context, name_slice(name), tagged);
}

/* ---- The whole catalog ----------------------------------------------------------------------- */

static int copy_table(struct unpacking *unpacking, enum table table,
                      int (*copy)(struct unpacking *unpacking, uint64_t id))
{
    int rc;
    for (uint64_t id = 0; (rc = history_next(unpacking->source, table, &id)) == BOUGH_OK;) {
        rc = copy(unpacking, id);
        if (rc == BOUGH_OK)
            rc = catalog_flush_if_needed(unpacking->target);
        if (rc == BOUGH_NOT_FOUND)
            return catalog_damaged("row %" PRIu64 " of table %c leads nowhere", id, table);
        if (rc)
            return rc;
    }
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

/* The main branch's name comes first: while the names are empty, "main" counts as taken. */
static int copy_names(struct unpacking *unpacking)
{
    struct branch main;
    if (ref_is_null(unpacking->source->roots.names))
        return BOUGH_OK;
    int rc = branch_load_main(unpacking->source, &main);
    if (rc == BOUGH_OK)
        rc = names_put(unpacking->target, slice_of(""),
                       (struct cell){CELL_INLINE, main.name.size, (const uint8_t *)main.name.text});
    if (rc == BOUGH_OK)
        rc = copy_table(unpacking, TABLE_BRANCHES, copy_branch);
    return rc ? rc : names_visit(unpacking->source, copy_tag, unpacking->target);
}

int unpack_catalog(struct catalog *source, struct catalog *target, struct copy_progress *progress)
{
    struct unpacking unpacking = {source, target, .progress = progress};
    unpacking.message.allocator = catalog_allocator(source);
    int rc = check_nothing_is_dropped(source);
    if (rc == BOUGH_OK)
        rc = changes_open(source, NULL, &unpacking.changes);
    if (rc == BOUGH_OK)
        rc = copy_table(&unpacking, TABLE_COMMITS, copy_commit);
    if (rc == BOUGH_OK)
        rc = copy_names(&unpacking);
    const struct roots written = target->roots;
    target->roots = source->roots; /* for its counters */
    target->roots.names = written.names;
    target->roots.history = written.history;
    target->roots.format = written.format;
    changes_close(unpacking.changes);
    buffer_free(&unpacking.message);
    return rc;
}
