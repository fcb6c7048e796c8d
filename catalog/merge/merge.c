#include "catalog/merge/merge.h"

#include <stdio.h>

#include "catalog/history/branch.h"
#include "catalog/history/checkout.h"
#include "catalog/history/folded.h"
#include "catalog/history/graph.h"
#include "catalog/history/resolve.h"
#include "catalog/merge/base.h"
#include "catalog/merge/hidden_renames.h"
#include "catalog/merge/side_changes.h"
#include "catalog/merge/threeway.h"

enum { FEW_CHANGES = 64, DEFAULT_MESSAGE_BYTES = 320 };

/* One merge, pick or revert into `target`. */
struct merge {
    struct worktree *target;
    const bough_merge_options *options;
    bough_merge_result *result;
    struct revision revisions[SIDES]; /* the empty state until they are set */
    bool may_swap;                    /* the source will be a parent of the commit */
    bool swapped;                     /* the worktree now grows from the source's snapshot */
    uint64_t bucket_conflicts;
};

static bool wants_lines(const struct merge *merge)
{
    return merge->options->flags & BOUGH_MERGE_LINES ||
           merge->target->branch.settings.flags & BRANCH_MERGE_LINES;
}

/* Starting from the source's snapshot shares its pages instead of copying them. But the commit then
 * starts a new line (commit.h), which slows searches of history, so this is done only where the
 * source has changed far more keys than the target. */
static int swap_if_cheaper(struct merge *merge, const struct matching *matching,
                           uint64_t *source_changes)
{
    int rc = side_changes_count(matching, SIDE_SOURCE, UINT64_MAX, source_changes);
    if (rc || *source_changes <= FEW_CHANGES || merge->revisions[SIDE_SOURCE].packed)
        return rc;
    const uint64_t most = (*source_changes - FEW_CHANGES) / 2;
    uint64_t target_changes;
    rc = side_changes_count(matching, SIDE_TARGET, most, &target_changes);
    if (rc || target_changes >= most)
        return rc;
    merge->swapped = true;
    return revision_check_out(merge->target, merge->revisions[SIDE_SOURCE].commit);
}

static int merge_keys(struct merge *merge, const struct matching *matching)
{
    uint64_t source_changes = 0;
    int rc = merge->may_swap ? swap_if_cheaper(merge, matching, &source_changes) : BOUGH_OK;
    struct threeway threeway = {matching, merge->target, merge->swapped ? SIDE_SOURCE : SIDE_TARGET,
                                .by_lines = wants_lines(merge), .options = merge->options};
    if (rc == BOUGH_OK)
        rc = threeway_run(&threeway);
    /* After a swap, the keys that were taken are the target's. */
    merge->result->merged +=
        merge->swapped ? source_changes - threeway.agreed - threeway.conflicts : threeway.taken;
    merge->result->conflicts += threeway.conflicts;
    return rc;
}

static int check_conflicts(const struct merge *merge)
{
    const uint64_t count = merge->result->conflicts;
    if (merge->options->policy != BOUGH_FAIL_ON_CONFLICT || count == 0)
        return BOUGH_OK;
    if (merge->bucket_conflicts > 0)
        return error_set(BOUGH_CONFLICT,
                         "the two sides have %" PRIu64 " %s, %" PRIu64 " over a bucket's rename",
                         count, count == 1 ? "conflict" : "conflicts", merge->bucket_conflicts);
    return error_set(BOUGH_CONFLICT, "the two sides changed %" PRIu64 " %s differently", count,
                     count == 1 ? "key" : "keys");
}

/* Leaves the merged data in the target's worktree. The base and the source must have been set. */
static int combine(struct merge *merge)
{
    struct catalog *catalog = merge->target->catalog;
    struct matching matching;
    struct rename_counts renames = {0};
    int rc =
        revision_of_commit(catalog, merge->target->branch.head, &merge->revisions[SIDE_TARGET]);
    if (rc)
        return rc;
    rc = matching_open(&matching, catalog, merge->revisions);
    if (rc == BOUGH_OK)
        rc = renames_plan(&matching, merge->options, &renames);
    if (rc == BOUGH_OK)
        rc = hidden_renames_report(&matching, merge->options, &renames.conflicts);
    merge->result->merged = renames.dropped_keys;
    merge->result->conflicts = merge->bucket_conflicts = renames.conflicts;
    if (rc == BOUGH_OK)
        rc = merge_keys(merge, &matching);
    matching_close(&matching);
    return rc ? rc : check_conflicts(merge);
}

static int commit_result(const struct merge *merge, struct commit_request *request)
{
    if (merge->options->message)
        request->message = slice_of(merge->options->message);
    int rc = stamp_draw(merge->target, &request->stamp);
    if (rc == BOUGH_OK)
        rc = branch_commit(merge->target, request);
    merge->result->commit = merge->target->branch.head;
    return rc;
}

/* Keeps what followed the savepoint, unless it failed or was a dry run. */
static int keep_or_undo(const struct merge *merge, const struct savepoint *savepoint, int rc)
{
    const bool dry = merge->options->flags & BOUGH_DRY_RUN;
    if (dry)
        savepoint_undo(savepoint);
    else
        rc = savepoint_end(savepoint, rc);
    if (rc || dry)
        merge->result->commit = 0;
    return rc;
}

static int combine_over_found_base(struct merge *merge, uint64_t source)
{
    struct catalog *catalog = merge->target->catalog;
    struct merge_base *base;
    int rc =
        merge_base_make(catalog, merge->target->branch.head, source, wants_lines(merge), &base);
    if (rc)
        return rc;
    rc = merge_base_revision(base, &merge->revisions[SIDE_BASE]);
    if (rc == BOUGH_OK)
        rc = revision_of_commit(catalog, source, &merge->revisions[SIDE_SOURCE]);
    return merge_base_drop(base, rc ? rc : combine(merge));
}

static int combine_over_named_base(struct merge *merge, uint64_t source, uint64_t base)
{
    struct catalog *catalog = merge->target->catalog;
    const uint64_t heads[2] = {merge->target->branch.head, source};
    int rc = folded_note_base(catalog, heads, base);
    if (rc == BOUGH_OK)
        rc = revision_of_commit(catalog, base, &merge->revisions[SIDE_BASE]);
    if (rc == BOUGH_OK)
        rc = revision_of_commit(catalog, source, &merge->revisions[SIDE_SOURCE]);
    return rc ? rc : combine(merge);
}

static int merge_commit(struct merge *merge, uint64_t source, uint64_t named_base,
                        const char *label)
{
    const int rc = merge->options->base ? combine_over_named_base(merge, source, named_base)
                                        : combine_over_found_base(merge, source);
    if (rc || merge->options->flags & BOUGH_DRY_RUN)
        return rc;
    char message[DEFAULT_MESSAGE_BYTES];
    (void)snprintf(message, sizeof message, "Merge %.300s", label);
    struct commit_request request = {
        .message = slice_of(message), .merged = source, .swapped = merge->swapped};
    return commit_result(merge, &request);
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
    struct merge merge = {target, options, result, .may_swap = true};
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
        rc = merge_commit(&merge, source->head, base.head, label);
    if (rc == BOUGH_OK &&
        (options->flags & (BOUGH_DELETE_SOURCE | BOUGH_DRY_RUN)) == BOUGH_DELETE_SOURCE)
        rc = branch_delete(catalog, name_slice(&source->name));
    return keep_or_undo(&merge, &savepoint, rc);
}

/* Ends a pick or a revert. One that changed nothing makes no commit. */
static int commit_if_changed(const struct merge *merge, const struct commit *commit, bool revert)
{
    struct worktree *target = merge->target;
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
        rc = commit_result(merge, &(struct commit_request){.message = slice_of(described.message)});
    buffer_free(&original);
    return rc;
}

int merge_one_commit(struct worktree *target, uint64_t id, bool revert,
                     const bough_merge_options *options, bough_merge_result *result)
{
    struct catalog *catalog = target->catalog;
    struct merge merge = {target, options, result, .may_swap = false};
    struct savepoint savepoint;
    struct commit commit;
    if (id == 0)
        return error_static(BOUGH_NOT_FOUND, "that revision has no commit");
    int rc = branch_check_committed(catalog, &target->branch);
    if (rc == BOUGH_OK)
        rc = commit_load(catalog, id, &commit);
    if (rc == BOUGH_OK)
        rc = revision_of_commit(catalog, id, &merge.revisions[revert ? SIDE_BASE : SIDE_SOURCE]);
    if (rc == BOUGH_OK && commit.parent_count > 0)
        rc = revision_of_commit(catalog, commit.parents[0],
                                &merge.revisions[revert ? SIDE_SOURCE : SIDE_BASE]);
    if (rc == BOUGH_OK)
        rc = savepoint_set(&savepoint, target);
    if (rc)
        return rc;
    rc = combine(&merge);
    if (rc == BOUGH_OK && !(options->flags & BOUGH_DRY_RUN))
        rc = commit_if_changed(&merge, &commit, revert);
    return keep_or_undo(&merge, &savepoint, rc);
}
