#include "recovery/check/blame.h"

#include "btree/cursor.h"
#include "btree/walk.h"
#include "catalog/history/commit.h"
#include "recovery/check/inheritance.h"

enum { MIN_ROWS = 1 << 22, ROWS_PER_PAGE = 64 };

void blame_init(struct blame *blame, struct catalog *catalog, uint64_t page_count)
{
    blame->catalog = catalog;
    blame->names = blame->pointers = (struct buffer){.allocator = catalog_allocator(catalog)};
    blame->rows_left = MIN_ROWS + ROWS_PER_PAGE * page_count;
    tally_init(&blame->workers, catalog_allocator(catalog));
}

void blame_free(struct blame *blame)
{
    tally_free(&blame->workers);
    buffer_free(&blame->names);
    buffer_free(&blame->pointers);
}

static int only_memory(int rc)
{
    return rc == BOUGH_NO_MEMORY ? rc : BOUGH_OK;
}

struct marking {
    struct blame *blame;
    struct view view;
    uint64_t branch;
};

static int mark_page(void *context, struct ref ref, bool *wanted)
{
    struct marking *marking = context;
    struct tally *workers = &marking->blame->workers;
    *wanted = tally_get(workers, ref_page(ref)) == 0;
    if (!*wanted)
        return BOUGH_OK;
    const uint8_t *page;
    int rc = tally_set(workers, ref_page(ref), marking->branch);
    if (rc == BOUGH_OK && !ref_is_childless(ref))
        rc = view_fetch(&marking->view, ref, &page);
    *wanted = rc == BOUGH_OK;
    return only_memory(rc);
}

static int mark_branch(void *context, const struct name *name, const struct branch *branch,
                       uint64_t tagged)
{
    struct marking *marking = context;
    const struct walk walk = {&marking->view, 0, mark_page, NULL, marking};
    (void)name;
    (void)tagged;
    if (!branch)
        return BOUGH_OK;
    marking->branch = branch->id;
    return only_memory(walk_tree(&walk, branch->directory));
}

int blame_find_workers(struct blame *blame)
{
    struct marking marking = {.blame = blame};
    struct branch main;
    int rc = view_open(&marking.view, &blame->catalog->pager->cache);
    if (rc == BOUGH_OK)
        rc = branch_load_main(blame->catalog, &main);
    if (rc == BOUGH_OK)
        rc = mark_branch(&marking, &main.name, &main, 0);
    if (rc != BOUGH_NO_MEMORY)
        rc = names_visit(blame->catalog, mark_branch, &marking);
    view_close(&marking.view);
    return only_memory(rc);
}

/* Leaves an id of 0 if there is no such branch. */
static int load_branch(struct blame *blame, uint64_t id)
{
    if (blame->branch.id == id)
        return BOUGH_OK;
    const int rc = branch_load_by_id(blame->catalog, id, &blame->branch);
    blame->named_tree = 0;
    if (rc)
        blame->branch.id = 0;
    return rc;
}

/* History goes under the branch that made it, or else one that grew from it, or else main. */
static int find_keeper(struct blame *blame, const struct subject *subject, uint64_t *id)
{
    struct commit commit;
    struct branch main;
    uint64_t heir = subject->state;
    int rc =
        subject->commit ? commit_load(blame->catalog, subject->commit, &commit) : BOUGH_NOT_FOUND;
    if (rc == BOUGH_OK)
        rc = load_branch(blame, *id = commit.owner);
    if (rc == BOUGH_OK || rc == BOUGH_NO_MEMORY)
        return rc;
    rc = BOUGH_OK;
    if (heir < HEIR_BRANCH) {
        heir = HEIR_BRANCH;
        rc = history_seek(blame->catalog, TABLE_HEIRS, subject->state, &heir);
    }
    *id = heir - HEIR_BRANCH;
    if (rc == BOUGH_OK || rc == BOUGH_NO_MEMORY)
        return rc;
    rc = branch_load_main(blame->catalog, &main);
    *id = rc ? 0 : main.id;
    return only_memory(rc);
}

static int load_keeper(struct blame *blame, const struct subject *subject)
{
    const int rc = blame->kept_state == subject->state
                       ? BOUGH_OK
                       : find_keeper(blame, subject, &blame->keeper);
    blame->kept_state = subject->state;
    return rc ? rc : only_memory(load_branch(blame, blame->keeper));
}

/* The branch may have renamed the bucket since the page was made. */
static int load_bucket_name(struct blame *blame, const struct subject *subject)
{
    struct bucket_info info;
    if (blame->named_tree == subject->tree)
        return BOUGH_OK;
    blame->named_tree = subject->tree;
    blame->bucket = *subject->bucket;
    return only_memory(inheritance_find_bucket(&blame->catalog->view, blame->branch.directory,
                                               subject->tree, &blame->bucket, &info));
}

int blame_page(struct blame *blame, const struct subject *subject, bough_page *page)
{
    if (subject->state == 0)
        return BOUGH_OK;
    const uint64_t worker = tally_get(&blame->workers, page->number);
    int rc = worker ? only_memory(load_branch(blame, worker)) : load_keeper(blame, subject);
    page->working = worker != 0;
    page->branch = blame->branch.id ? blame->branch.name.text : NULL;
    page->bucket = subject->bucket ? subject->bucket->text : NULL;
    if (rc == BOUGH_OK && page->working && page->branch && page->bucket) {
        rc = load_bucket_name(blame, subject);
        page->bucket = blame->bucket.text;
    }
    return rc;
}

/* What has come of a snapshot or a commit. Both tables list parents before their children. */
struct descent {
    struct blame *blame;
    struct bitset snapshots;
    struct bitset commits;
};

static int note_snapshot(struct descent *descent, uint64_t epoch, struct cell cell)
{
    struct snapshot snapshot;
    if (!snapshot_decode(epoch, cell, &snapshot) || !bitset_has(&descent->snapshots, snapshot.base))
        return BOUGH_OK;
    const int rc = snapshot.commit ? bitset_add(&descent->commits, snapshot.commit) : BOUGH_OK;
    return rc ? rc : bitset_add(&descent->snapshots, epoch);
}

static int note_commit(struct descent *descent, uint64_t id, struct cell cell)
{
    struct commit commit;
    if (!commit_decode(id, cell, &commit))
        return BOUGH_OK;
    for (size_t i = 0; i < commit.parent_count; i++)
        if (bitset_has(&descent->commits, commit.parents[i]))
            return bitset_add(&descent->commits, id);
    return BOUGH_OK;
}

static int descend(struct descent *descent, enum table table, uint64_t first)
{
    struct blame *blame = descent->blame;
    const struct row row = row_of(table, first);
    struct cursor cursor;
    int rc = cursor_open(&cursor, &blame->catalog->pager->cache);
    if (rc == BOUGH_OK)
        rc = cursor_seek(&cursor, blame->catalog->roots.history, row_key(&row), FORWARD, false);
    while (rc == BOUGH_OK && cursor.key_size == row.size && cursor.key[0] == table) {
        const uint64_t number = load64_big(cursor.key + 1);
        blame->rows_left -= blame->rows_left > 0;
        rc = table == TABLE_COMMITS ? note_commit(descent, number, cursor.cell)
                                    : note_snapshot(descent, number, cursor.cell);
        if (rc == BOUGH_OK)
            rc = cursor_step(&cursor, FORWARD);
    }
    cursor_close(&cursor);
    return only_memory(rc);
}

static int add_name(struct blame *blame, const struct name *name)
{
    return buffer_append(&blame->names, name->text, name->size + 1);
}

static int note_branch(void *context, const struct name *name, const struct branch *branch,
                       uint64_t tagged)
{
    struct descent *descent = context;
    (void)tagged;
    descent->blame->rows_left -= descent->blame->rows_left > 0;
    if (branch && (bitset_has(&descent->snapshots, branch->base) ||
                   bitset_has(&descent->commits, branch->head)))
        return add_name(descent->blame, name);
    return BOUGH_OK;
}

static int find_descendants(struct blame *blame, const struct subject *subject)
{
    const struct bitset empty = {.allocator = catalog_allocator(blame->catalog)};
    struct descent descent = {blame, empty, empty};
    int rc = subject->commit ? bitset_add(&descent.commits, subject->commit) : BOUGH_OK;
    if (rc == BOUGH_OK && subject->state) {
        rc = bitset_add(&descent.snapshots, subject->state);
        if (rc == BOUGH_OK)
            rc = descend(&descent, TABLE_SNAPSHOTS, subject->state);
    }
    if (rc == BOUGH_OK && bitset_next(&descent.commits, 0, &blame->oldest_hit))
        rc = descend(&descent, TABLE_COMMITS, blame->oldest_hit);
    if (rc == BOUGH_OK)
        rc = only_memory(names_visit(blame->catalog, note_branch, &descent));
    bitset_free(&descent.snapshots);
    bitset_free(&descent.commits);
    return rc;
}

static int find_hit(struct blame *blame, const struct subject *subject)
{
    int rc;
    blame->hit = *subject;
    blame->oldest_hit = subject->commit;
    blame->names.size = blame->pointers.size = 0;
    if (subject->branch) {
        rc = add_name(blame, subject->branch);
    } else if (blame->rows_left > 0) {
        rc = find_descendants(blame, subject);
    } else {
        rc = load_keeper(blame, subject);
        if (rc == BOUGH_OK && blame->branch.id)
            rc = add_name(blame, &blame->branch.name);
    }
    for (size_t at = 0; at < blame->names.size && rc == BOUGH_OK;) {
        const char *name = (const char *)blame->names.data + at;
        rc = buffer_append(&blame->pointers, (const void *)&name, sizeof name);
        at += strlen(name) + 1;
    }
    return rc;
}

int blame_fault(struct blame *blame, const struct subject *subject, bough_fault *fault)
{
    if (subject->state == 0 && subject->commit == 0)
        return BOUGH_OK;
    const bool known = blame->hit.state == subject->state && blame->hit.commit == subject->commit;
    const int rc = known ? BOUGH_OK : find_hit(blame, subject);
    fault->branch_count = blame->pointers.size / sizeof *fault->branches;
    if (fault->branch_count > 0)
        fault->branches = (const char *const *)(const void *)blame->pointers.data;
    fault->commit = blame->oldest_hit;
    fault->bucket = subject->bucket ? subject->bucket->text : NULL;
    return rc;
}
