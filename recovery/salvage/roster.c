#include "recovery/salvage/roster.h"

#include "catalog/history/branch.h"
#include "pager/base/error.h"
#include "recovery/salvage/lineage.h"
#include "recovery/salvage/transcript.h"

struct roster {
    struct scene *scene;
    uint64_t common_base; /* for branches that have lost all history, so that they still share */
    bool has_branches;
    bool has_main;
};

/* Moves `*id` back along first parents to a whole commit, or to 0. */
static int find_whole(struct catalog *catalog, uint64_t *id)
{
    bool has;
    int rc = lineage_has(catalog, TABLE_COMMITS, *id, &has);
    *id = has ? *id : 0;
    while (rc == BOUGH_OK && *id > 0) {
        struct commit commit;
        rc = commit_load(catalog, *id, &commit);
        if (rc || !commit.pruned)
            break;
        *id = commit.parent_count > 0 ? commit.parents[0] : 0;
    }
    return rc;
}

/* A branch must grow from its head's snapshot. `*uprooted` says that it has neither any more. */
static int choose_footing(struct catalog *catalog, const struct noted_branch *noted, uint64_t *head,
                          uint64_t *base, bool *uprooted)
{
    uint64_t under = 0;
    bool has_base = true;
    *head = noted->branch.head;
    *base = noted->branch.base;
    int rc = *base > 0 ? lineage_has(catalog, TABLE_SNAPSHOTS, *base, &has_base) : BOUGH_OK;
    if (rc == BOUGH_OK && has_base)
        rc = lineage_commit_under(catalog, *base, &under);
    if (noted->pieced)
        *head = under;
    if (rc == BOUGH_OK)
        rc = find_whole(catalog, head);
    *uprooted = false;
    if (rc || (has_base && under == *head))
        return rc;
    *uprooted = *head == 0;
    return commit_state(catalog, *head, base, NULL);
}

static int report_branch(struct scene *scene, const struct noted_branch *noted, uint64_t head)
{
    const struct victims victims = {.branch = &noted->branch.name};
    if (noted->pieced)
        return scene_lose(scene, victims,
                          "a branch's settings and working state are lost, but for what is under "
                          "%s%s",
                          LOST_AND_FOUND,
                          head > 0 ? "; discarding its changes brings back its last commit" : "");
    if (head == noted->branch.head)
        return BOUGH_OK;
    return scene_lose(scene, victims,
                      "the head of a branch, commit %" PRIu64 ", is lost: its head is now %" PRIu64,
                      noted->branch.head, head);
}

static int become_common_base(struct roster *roster, struct worktree *worktree,
                              struct ref directory)
{
    const int rc = snapshot_take(worktree, 0);
    const struct noted_snapshot noted = {.snapshot = {.directory = directory}};
    roster->common_base = worktree->branch.base;
    return rc ? rc
              : notes_put(&roster->scene->notes, note_of(NOTE_SNAPSHOT, roster->common_base),
                          &noted, sizeof noted);
}

/* The names tree must not be empty when the first branch is added, or "main" would join it. */
static int name_main(struct roster *roster, const struct name *name)
{
    const bool is_main = slice_equal(name_slice(name), name_slice(&roster->scene->main));
    const struct cell cell = {CELL_INLINE, name->size, (const uint8_t *)name->text};
    const bool wanted = is_main || !roster->has_branches;
    roster->has_branches = true;
    roster->has_main |= is_main;
    return wanted ? names_put(&roster->scene->catalog, (bough_slice){0}, cell) : BOUGH_OK;
}

static int fill_branch(struct roster *roster, struct worktree *worktree,
                       const struct noted_branch *noted)
{
    struct scene *scene = roster->scene;
    struct branch *branch = &worktree->branch;
    const struct original original = {.directory = noted->branch.directory,
                                      .unknown = noted->pieced,
                                      .victims = {.branch = &branch->name}};
    uint64_t base;
    bool uprooted;
    int rc = choose_footing(&scene->catalog, noted, &branch->head, &base, &uprooted);
    if (rc == BOUGH_OK)
        rc = report_branch(scene, noted, branch->head);
    if (rc == BOUGH_OK)
        rc = name_main(roster, &branch->name);
    if (rc == BOUGH_OK)
        rc = branch_add(&scene->catalog, branch);
    if (rc == BOUGH_OK)
        rc = commit_hold(&scene->catalog, branch->head);
    if (rc == BOUGH_OK)
        rc = snapshot_check_out(worktree, uprooted ? roster->common_base : base);
    if (rc == BOUGH_OK)
        rc = transcribe(scene, worktree, &original);
    if (rc == BOUGH_OK && uprooted && !noted->pieced && roster->common_base == 0)
        rc = become_common_base(roster, worktree, original.directory);
    return rc;
}

static int add_branch(void *context, struct note_key key, void *value)
{
    struct roster *roster = context;
    struct catalog *catalog = &roster->scene->catalog;
    const struct noted_branch *noted = value;
    struct worktree worktree = {.branch = noted->branch};
    struct branch *branch = &worktree.branch;
    struct cell rival;
    (void)key;
    int rc = names_get(catalog, name_slice(&branch->name), &rival);
    if (rc == BOUGH_OK)
        return scene_lose(roster->scene, (struct victims){.branch = &branch->name},
                          "a second branch of one name is left out");
    if (rc != BOUGH_NOT_FOUND)
        return rc;
    branch->directory = (struct ref){0};
    branch->base = 0;
    branch->flags &= BRANCH_AUTO_COMMIT;
    branch->origin = branch->origin <= catalog->roots.last_commit ? branch->origin : 0;
    worktree_open(&worktree, catalog);
    rc = fill_branch(roster, &worktree, noted);
    worktree_close(&worktree);
    return rc ? rc : catalog_flush_if_needed(catalog);
}

static int add_tag(void *context, struct note_key key, void *value)
{
    struct scene *scene = context;
    const struct noted_tag *tag = value;
    uint64_t whole = tag->commit;
    (void)key;
    int rc = find_whole(&scene->catalog, &whole);
    if (rc == BOUGH_OK && whole == tag->commit)
        rc = tag_create(&scene->catalog, name_slice(&tag->name), tag->commit);
    if (rc == BOUGH_EXISTS || (rc == BOUGH_OK && whole != tag->commit))
        return scene_lose(scene, (struct victims){.commit = tag->commit}, "the tag %s is lost",
                          error_quote(name_slice(&tag->name)).text);
    return rc;
}

int roster_build(struct scene *scene)
{
    struct roster roster = {.scene = scene};
    struct edit *edit = &scene->catalog.editor->edit;
    struct noted_branch branch;
    struct noted_tag tag;
    edit->epoch = max64(edit->epoch, scene->wreck.superblock.epoch);
    if (scene->main.size == 0)
        name_set(&scene->main, slice_of("main"));
    int rc = notes_visit(&scene->notes, NOTE_BRANCH, FORWARD, &branch, sizeof branch, add_branch,
                         &roster);
    if (rc == BOUGH_OK && roster.has_branches && !roster.has_main)
        rc = scene_lose(scene, (struct victims){0},
                        "it is not known which branch was the main one: the oldest now is");
    return rc ? rc
              : notes_visit(&scene->notes, NOTE_TAG, FORWARD, &tag, sizeof tag, add_tag, scene);
}
