#include "recovery/salvage/branches.h"

#include "catalog/history/branch.h"
#include "catalog/history/lifetime.h"
#include "pager/base/error.h"
#include "recovery/salvage/new_catalog.h"
#include "recovery/salvage/state_copy.h"

struct branch_builder {
    struct salvage *salvage;
    uint64_t common_base; /* lets branches that have lost all history share pages */
    bool has_branches;
    bool has_main;
};

/* Moves `*id` back along first parents to a commit that is not a stub, or to 0. */
static int find_with_data(struct catalog *catalog, uint64_t *id)
{
    bool has;
    int rc = new_catalog_has(catalog, TABLE_COMMITS, *id, &has);
    *id = has ? *id : 0;
    while (rc == BOUGH_OK && *id > 0) {
        struct commit commit;
        rc = commit_load(catalog, *id, &commit);
        if (rc || commit.kind != COMMIT_STUB)
            break;
        *id = commit.parent_count > 0 ? commit.parents[0] : 0;
    }
    return rc;
}

/* A branch's base must descend from its head's snapshot, so the two are chosen together.
 * The head gets its hold, which makes a packed one whole.
 * `*lost_history` says that neither has survived. */
static int choose_head_and_base(struct catalog *catalog, const struct noted_branch *noted,
                                uint64_t *head, uint64_t *base, bool *lost_history)
{
    uint64_t under = 0;
    bool has_base = true;
    *head = noted->branch.head;
    *base = noted->branch.base;
    int rc = *base > 0 ? new_catalog_has(catalog, TABLE_SNAPSHOTS, *base, &has_base) : BOUGH_OK;
    if (rc == BOUGH_OK && has_base)
        rc = new_catalog_commit_under(catalog, *base, &under);
    if (noted->from_history)
        *head = under;
    if (rc == BOUGH_OK)
        rc = find_with_data(catalog, head);
    if (rc == BOUGH_OK)
        rc = commit_hold(catalog, *head);
    *lost_history = false;
    if (rc || (has_base && under == *head))
        return rc;
    *lost_history = *head == 0;
    return commit_snapshot(catalog, *head, base);
}

static int report_branch(struct salvage *salvage, const struct noted_branch *noted, uint64_t head)
{
    const struct affected affected = {.branch = &noted->branch.name};
    if (noted->from_history)
        return report_loss(salvage, affected,
                           "a branch's settings and working state are lost, but for what is under "
                           "%s%s",
                           LOST_AND_FOUND,
                           head > 0 ? "; discarding its changes brings back its last commit" : "");
    if (head == noted->branch.head)
        return BOUGH_OK;
    return report_loss(salvage, affected,
                       "the head of a branch, commit %" PRIu64
                       ", is lost: its head is now %" PRIu64,
                       noted->branch.head, head);
}

/* Makes a snapshot of the first branch that lost its history, for the others to start from. */
static int become_common_base(struct branch_builder *builder, struct worktree *worktree,
                              struct ref directory)
{
    const int rc = snapshot_take(worktree, 0);
    const struct noted_snapshot noted = {.snapshot = {.directory = directory}};
    builder->common_base = worktree->branch.base;
    return rc ? rc
              : notes_put(&builder->salvage->notes, note_of(NOTE_SNAPSHOT, builder->common_base),
                          &noted, sizeof noted);
}

/* Records which branch is the main one; until the true one comes, the first stands in. This must
 * precede branch_add, which would put a branch "main" into an empty names tree. */
static int name_main(struct branch_builder *builder, const struct name *name)
{
    const bool is_main = slice_equal(name_slice(name), name_slice(&builder->salvage->main));
    const struct cell cell = {CELL_INLINE, name->size, (const uint8_t *)name->text};
    const bool wanted = is_main || !builder->has_branches;
    builder->has_branches = true;
    builder->has_main |= is_main;
    return wanted ? names_put(&builder->salvage->catalog, (bough_slice){0}, cell) : BOUGH_OK;
}

static int fill_branch(struct branch_builder *builder, struct worktree *worktree,
                       const struct noted_branch *noted)
{
    struct salvage *salvage = builder->salvage;
    struct branch *branch = &worktree->branch;
    const struct original_state original = {.directory = noted->branch.directory,
                                            .unknown = noted->from_history,
                                            .affected = {.branch = &branch->name}};
    uint64_t base;
    bool lost_history;
    int rc = choose_head_and_base(&salvage->catalog, noted, &branch->head, &base, &lost_history);
    if (rc == BOUGH_OK)
        rc = report_branch(salvage, noted, branch->head);
    if (rc == BOUGH_OK)
        rc = name_main(builder, &branch->name);
    if (rc == BOUGH_OK)
        rc = branch_add(&salvage->catalog, branch);
    if (rc == BOUGH_OK)
        rc = snapshot_check_out(worktree, lost_history ? builder->common_base : base);
    if (rc == BOUGH_OK)
        rc = state_copy(salvage, worktree, &original);
    if (rc == BOUGH_OK && lost_history && !noted->from_history && builder->common_base == 0)
        rc = become_common_base(builder, worktree, original.directory);
    return rc;
}

static int add_branch(void *context, struct note_key key, void *value)
{
    struct branch_builder *builder = context;
    struct catalog *catalog = &builder->salvage->catalog;
    const struct noted_branch *noted = value;
    struct worktree worktree = {.branch = noted->branch};
    struct branch *branch = &worktree.branch;
    struct cell existing;
    (void)key;
    int rc = names_get(catalog, name_slice(&branch->name), &existing);
    if (rc == BOUGH_OK)
        return report_loss(builder->salvage, (struct affected){.branch = &branch->name},
                           "a second branch of one name is left out");
    if (rc != BOUGH_NOT_FOUND)
        return rc;
    branch->directory = (struct ref){0};
    branch->base = 0;
    branch->settings.flags &= BRANCH_AUTO_COMMIT | BRANCH_MERGE_LINES;
    branch->origin = branch->origin <= catalog->roots.last_commit ? branch->origin : 0;
    worktree_open(&worktree, catalog);
    rc = fill_branch(builder, &worktree, noted);
    worktree_close(&worktree);
    return rc ? rc : catalog_flush_if_needed(catalog);
}

static int add_tag(void *context, struct note_key key, void *value)
{
    struct salvage *salvage = context;
    const struct noted_tag *tag = value;
    uint64_t whole = tag->commit;
    (void)key;
    int rc = find_with_data(&salvage->catalog, &whole);
    if (rc == BOUGH_OK && whole == tag->commit)
        rc = tag_create(&salvage->catalog, name_slice(&tag->name), tag->commit);
    if (rc == BOUGH_EXISTS || (rc == BOUGH_OK && whole != tag->commit))
        return report_loss(salvage, (struct affected){.commit = tag->commit}, "the tag %s is lost",
                           error_quote(name_slice(&tag->name)).text);
    return rc;
}

int branches_rebuild(struct salvage *salvage)
{
    struct branch_builder builder = {.salvage = salvage};
    struct edit *edit = &salvage->catalog.editor->edit;
    struct noted_branch branch;
    struct noted_tag tag;
    edit->epoch = max64(edit->epoch, salvage->damaged.superblock.epoch);
    if (salvage->main.size == 0)
        name_set(&salvage->main, slice_of("main"));
    int rc = notes_visit(&salvage->notes, NOTE_BRANCH, FORWARD, &branch, sizeof branch, add_branch,
                         &builder);
    if (rc == BOUGH_OK && builder.has_branches && !builder.has_main)
        rc = report_loss(salvage, (struct affected){0},
                         "it is not known which branch was the main one: the oldest now is");
    return rc ? rc
              : notes_visit(&salvage->notes, NOTE_TAG, FORWARD, &tag, sizeof tag, add_tag, salvage);
}
