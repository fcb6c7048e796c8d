#include "catalog/merge/merge.h"

#include <stdio.h>

#include "catalog/history/branch.h"
#include "catalog/history/changes.h"
#include "catalog/history/folded.h"
#include "catalog/history/graph.h"
#include "catalog/history/resolve.h"
#include "catalog/merge/base.h"
#include "catalog/merge/threeway.h"
#include "pager/base/error.h"

enum { FEW_CHANGES = 64, DEFAULT_MESSAGE_BYTES = 320 };

/* Starting from the source's snapshot shares its pages instead of copying them. That ends the line,
 * so it is done only where the source has changed far more. */
static int choose_sides(struct threeway *threeway, struct revision target, uint64_t *source_changes)
{
    struct changes *changes;
    uint64_t target_changes = 0;
    int rc = changes_open(threeway->ours->catalog, NULL, &changes);
    if (rc)
        return rc;
    rc = changes_start(changes, threeway->base, threeway->theirs);
    if (rc == BOUGH_OK)
        rc = changes_count(changes, UINT64_MAX, source_changes);
    if (rc == BOUGH_OK && *source_changes > FEW_CHANGES) {
        const uint64_t most = (*source_changes - FEW_CHANGES) / 2;
        rc = changes_start(changes, threeway->base, target);
        if (rc == BOUGH_OK)
            rc = changes_count(changes, most, &target_changes);
        threeway->swapped = target_changes < most;
    }
    changes_close(changes);
    return rc;
}

static int combine(struct threeway *threeway, uint64_t source, bough_merge_result *result)
{
    struct worktree *worktree = threeway->ours;
    struct revision target;
    uint64_t source_changes = 0;
    int rc = revision_of_commit(worktree->catalog, source, &threeway->theirs);
    if (rc == BOUGH_OK)
        rc = revision_of_commit(worktree->catalog, worktree->branch.head, &target);
    if (rc == BOUGH_OK)
        rc = choose_sides(threeway, target, &source_changes);
    if (rc == BOUGH_OK && threeway->swapped) {
        threeway->theirs = target;
        rc = revision_check_out(worktree, source);
    }
    if (rc == BOUGH_OK)
        rc = threeway_run(threeway);
    result->merged = source_changes - threeway->agreed - threeway->conflicts;
    result->conflicts = threeway->conflicts;
    return rc;
}

static int check_conflicts(const bough_merge_options *options, const bough_merge_result *result)
{
    if (options->policy != BOUGH_FAIL_ON_CONFLICT || result->conflicts == 0)
        return BOUGH_OK;
    return error_set(BOUGH_CONFLICT, "the two sides changed %" PRIu64 " %s differently",
                     result->conflicts, result->conflicts == 1 ? "key" : "keys");
}

static int conclude(struct worktree *target, struct commit_request *request,
                    const bough_merge_options *options, bough_merge_result *result)
{
    if (options->message)
        request->message = slice_of(options->message);
    int rc = stamp_draw(target, &request->stamp);
    if (rc == BOUGH_OK)
        rc = branch_commit(target, request);
    result->commit = target->branch.head;
    return rc;
}

static int end(const struct savepoint *savepoint, const bough_merge_options *options, int rc,
               bough_merge_result *result)
{
    const bool dry = options->flags & BOUGH_DRY_RUN;
    if (dry)
        savepoint_undo(savepoint);
    else
        rc = savepoint_end(savepoint, rc);
    if (rc || dry)
        result->commit = 0;
    return rc;
}

static int combine_over_base(struct threeway *threeway, uint64_t source, bough_merge_result *result)
{
    const struct worktree *target = threeway->ours;
    struct merge_base *base;
    int rc = merge_base_make(target->catalog, target->branch.head, source, &base);
    if (rc)
        return rc;
    rc = merge_base_revision(base, &threeway->base);
    return merge_base_drop(base, rc ? rc : combine(threeway, source, result));
}

static int combine_over_named(struct threeway *threeway, uint64_t source, uint64_t base,
                              bough_merge_result *result)
{
    struct catalog *catalog = threeway->ours->catalog;
    const uint64_t heads[2] = {threeway->ours->branch.head, source};
    int rc = folded_note_base(catalog, heads, base);
    if (rc == BOUGH_OK)
        rc = revision_of_commit(catalog, base, &threeway->base);
    return rc ? rc : combine(threeway, source, result);
}

static int merge_commit(struct threeway *threeway, uint64_t source, uint64_t base,
                        const char *label, bough_merge_result *result)
{
    const bough_merge_options *options = threeway->options;
    int rc = options->base ? combine_over_named(threeway, source, base, result)
                           : combine_over_base(threeway, source, result);
    if (rc == BOUGH_OK)
        rc = check_conflicts(options, result);
    if (rc || options->flags & BOUGH_DRY_RUN)
        return rc;
    char message[DEFAULT_MESSAGE_BYTES];
    (void)snprintf(message, sizeof message, "Merge %.300s", label);
    struct commit_request request = {
        .message = slice_of(message), .merged = source, .swapped = threeway->swapped};
    return conclude(threeway->ours, &request, options, result);
}

static int check_source(struct catalog *catalog, const struct branch *source, unsigned flags)
{
    if (source->id == 0 && flags & BOUGH_DELETE_SOURCE)
        return error_static(BOUGH_INVALID, "the source is not a branch, so it cannot be deleted");
    if (source->id == 0)
        return BOUGH_OK;
    const int rc = flags & BOUGH_DELETE_SOURCE ? branch_check_deletable(catalog, source) : BOUGH_OK;
    return rc ? rc : branch_check_committed(catalog, source);
}

int merge_revision(struct worktree *target, const struct branch *source, const char *label,
                   const bough_merge_options *options, bough_merge_result *result)
{
    struct catalog *catalog = target->catalog;
    struct savepoint savepoint;
    struct threeway threeway = {target, .options = options};
    struct branch base;
    bool merged = false;
    int rc = check_source(catalog, source, options->flags);
    if (rc == BOUGH_OK)
        rc = resolve_revision_in(catalog, &target->branch, options->base ? options->base : "0",
                                 &base);
    if (rc == BOUGH_OK)
        rc = branch_check_committed(catalog, &target->branch);
    if (rc == BOUGH_OK)
        rc = graph_is_ancestor(catalog, source->head, target->branch.head, &merged);
    if (rc == BOUGH_OK)
        rc = savepoint_set(&savepoint, target);
    if (rc)
        return rc;
    if (!merged)
        rc = merge_commit(&threeway, source->head, base.head, label, result);
    if (rc == BOUGH_OK &&
        (options->flags & (BOUGH_DELETE_SOURCE | BOUGH_DRY_RUN)) == BOUGH_DELETE_SOURCE)
        rc = branch_delete(catalog, name_slice(&source->name));
    return end(&savepoint, options, rc, result);
}

static int commit_replayed(struct worktree *target, const struct commit *commit, bool revert,
                           const bough_merge_options *options, bough_merge_result *result)
{
    struct buffer original = {.allocator = catalog_allocator(target->catalog)};
    char message[DEFAULT_MESSAGE_BYTES];
    bough_commit described = {.message = message};
    bool changed;
    (void)snprintf(message, sizeof message, "Revert commit %" PRIu64, commit->id);
    int rc = branch_has_changes(target->catalog, &target->branch, &changed);
    if (rc || !changed)
        return rc ? rc : branch_reset(target, target->branch.head);
    if (!revert)
        rc = commit_describe(target->catalog, commit, &original, &described);
    if (rc == BOUGH_OK)
        rc = conclude(target, &(struct commit_request){.message = slice_of(described.message)},
                      options, result);
    buffer_free(&original);
    return rc;
}

int merge_one_commit(struct worktree *target, uint64_t id, bool revert,
                     const bough_merge_options *options, bough_merge_result *result)
{
    struct catalog *catalog = target->catalog;
    struct threeway threeway = {target, .options = options};
    struct savepoint savepoint;
    struct commit commit;
    if (id == 0)
        return error_static(BOUGH_NOT_FOUND, "that revision has no commit");
    int rc = branch_check_committed(catalog, &target->branch);
    if (rc == BOUGH_OK)
        rc = commit_load(catalog, id, &commit);
    if (rc == BOUGH_OK)
        rc = revision_of_commit(catalog, id, revert ? &threeway.base : &threeway.theirs);
    if (rc == BOUGH_OK && commit.parent_count > 0)
        rc = revision_of_commit(catalog, commit.parents[0],
                                revert ? &threeway.theirs : &threeway.base);
    if (rc == BOUGH_OK)
        rc = savepoint_set(&savepoint, target);
    if (rc)
        return rc;
    rc = threeway_run(&threeway);
    result->merged = threeway.taken;
    result->conflicts = threeway.conflicts;
    if (rc == BOUGH_OK)
        rc = check_conflicts(options, result);
    if (rc == BOUGH_OK && !(options->flags & BOUGH_DRY_RUN))
        rc = commit_replayed(target, &commit, revert, options, result);
    return end(&savepoint, options, rc, result);
}
