#include "recovery/check/attribution.h"

#include "btree/cursor.h"
#include "btree/walk.h"
#include "catalog/history/commit.h"
#include "recovery/check/bucket_by_id.h"
#include "recovery/check/undo_target.h"

/* Each fault may cost a scan of the history, so the rows scanned for all faults are limited. */
enum { MIN_ROWS = 1 << 22, ROWS_PER_PAGE = 64 };

void attribution_init(struct attribution *attribution, struct catalog *catalog, uint64_t page_count)
{
    attribution->catalog = catalog;
    attribution->names = attribution->pointers =
        (struct buffer){.allocator = catalog_allocator(catalog)};
    attribution->rows_left = MIN_ROWS + ROWS_PER_PAGE * page_count;
    count_map_init(&attribution->working_pages, catalog_allocator(catalog));
}

void attribution_free(struct attribution *attribution)
{
    count_map_free(&attribution->working_pages);
    buffer_free(&attribution->names);
    buffer_free(&attribution->pointers);
}

/* Ignores every failure but a lack of memory. */
static int only_memory(int rc)
{
    return rc == BOUGH_NO_MEMORY ? rc : BOUGH_OK;
}

struct marking {
    struct attribution *attribution;
    struct view view;
    uint64_t branch;
};

static int mark_page(void *context, struct ref ref, bool *wanted)
{
    struct marking *marking = context;
    struct count_map *working_pages = &marking->attribution->working_pages;
    *wanted = count_map_get(working_pages, ref_page(ref)) == 0;
    if (!*wanted)
        return BOUGH_OK;
    const uint8_t *page;
    int rc = count_map_set(working_pages, ref_page(ref), marking->branch);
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

int attribution_mark_working_pages(struct attribution *attribution)
{
    struct marking marking = {.attribution = attribution};
    struct branch main;
    int rc = view_open(&marking.view, &attribution->catalog->pager->cache);
    if (rc == BOUGH_OK)
        rc = branch_load_main(attribution->catalog, &main);
    if (rc == BOUGH_OK)
        rc = mark_branch(&marking, &main.name, &main, 0);
    if (rc != BOUGH_NO_MEMORY)
        rc = names_visit(attribution->catalog, mark_branch, &marking);
    view_close(&marking.view);
    return only_memory(rc);
}

/* Leaves an id of 0 if there is no such branch. */
static int load_branch(struct attribution *attribution, uint64_t id)
{
    if (attribution->branch.id == id)
        return BOUGH_OK;
    const int rc = branch_load_by_id(attribution->catalog, id, &attribution->branch);
    attribution->named_tree = 0;
    if (rc)
        attribution->branch.id = 0;
    return rc;
}

/* The branch that a snapshot's pages are counted under: the one that made its commit, or else one
 * that grew from it, or else the main one. */
static int find_owner(struct attribution *attribution, const struct check_target *target,
                      uint64_t *id)
{
    struct commit commit;
    struct branch main;
    uint64_t heir = target->state;
    int rc = target->commit ? commit_load(attribution->catalog, target->commit, &commit)
                            : BOUGH_NOT_FOUND;
    if (rc == BOUGH_OK)
        rc = load_branch(attribution, *id = commit.owner);
    if (rc == BOUGH_OK || rc == BOUGH_NO_MEMORY)
        return rc;
    rc = BOUGH_OK;
    if (heir < HEIR_BRANCH) {
        heir = HEIR_BRANCH;
        rc = history_seek(attribution->catalog, TABLE_HEIRS, target->state, &heir);
    }
    *id = heir - HEIR_BRANCH;
    if (rc == BOUGH_OK || rc == BOUGH_NO_MEMORY)
        return rc;
    rc = branch_load_main(attribution->catalog, &main);
    *id = rc ? 0 : main.id;
    return only_memory(rc);
}

static int load_owner(struct attribution *attribution, const struct check_target *target)
{
    const int rc = attribution->owned_state == target->state
                       ? BOUGH_OK
                       : find_owner(attribution, target, &attribution->owner);
    attribution->owned_state = target->state;
    return rc ? rc : only_memory(load_branch(attribution, attribution->owner));
}

/* The branch may have renamed the bucket since the page was made. */
static int load_bucket_name(struct attribution *attribution, const struct check_target *target)
{
    struct bucket_info info;
    if (attribution->named_tree == target->tree)
        return BOUGH_OK;
    attribution->named_tree = target->tree;
    attribution->bucket = *target->bucket;
    return only_memory(bucket_by_id(&attribution->catalog->view, attribution->branch.directory,
                                    target->tree, &attribution->bucket, &info));
}

int attribute_page(struct attribution *attribution, const struct check_target *target,
                   bough_page *page)
{
    if (target->state == 0)
        return BOUGH_OK;
    const uint64_t working_branch = count_map_get(&attribution->working_pages, page->number);
    int rc = working_branch ? only_memory(load_branch(attribution, working_branch))
                            : load_owner(attribution, target);
    page->working = working_branch != 0;
    page->branch = attribution->branch.id ? attribution->branch.name.text : NULL;
    page->bucket = target->bucket ? target->bucket->text : NULL;
    if (rc == BOUGH_OK && page->working && page->branch && page->bucket) {
        rc = load_bucket_name(attribution, target);
        page->bucket = attribution->bucket.text;
    }
    return rc;
}

/* The snapshots and commits that descend from the target. One pass over each table finds them,
 * since both list parents before their children. */
struct descendants {
    struct attribution *attribution;
    struct bitset snapshots;
    struct bitset commits;
};

static int note_snapshot(struct descendants *descendants, uint64_t epoch, struct cell cell)
{
    struct snapshot snapshot;
    if (!snapshot_decode(epoch, cell, &snapshot) ||
        !bitset_has(&descendants->snapshots, snapshot.base))
        return BOUGH_OK;
    const int rc = snapshot.commit ? bitset_add(&descendants->commits, snapshot.commit) : BOUGH_OK;
    return rc ? rc : bitset_add(&descendants->snapshots, epoch);
}

static int note_commit(struct descendants *descendants, uint64_t id, struct cell cell)
{
    struct commit commit;
    if (!commit_decode(id, cell, &commit))
        return BOUGH_OK;
    for (size_t i = 0; i < commit.parent_count; i++)
        if (bitset_has(&descendants->commits, commit.parents[i]))
            return bitset_add(&descendants->commits, id);
    return BOUGH_OK;
}

static int scan_table(struct descendants *descendants, enum table table, uint64_t first)
{
    struct attribution *attribution = descendants->attribution;
    const struct row row = row_of(table, first);
    struct cursor cursor;
    int rc = cursor_open(&cursor, &attribution->catalog->pager->cache);
    if (rc == BOUGH_OK)
        rc = cursor_seek(&cursor, attribution->catalog->roots.history, row_key(&row), FORWARD,
                         false);
    while (rc == BOUGH_OK && cursor.key_size == row.size && cursor.key[0] == table) {
        const uint64_t number = load64_big(cursor.key + 1);
        attribution->rows_left -= attribution->rows_left > 0;
        rc = table == TABLE_COMMITS ? note_commit(descendants, number, cursor.cell)
                                    : note_snapshot(descendants, number, cursor.cell);
        if (rc == BOUGH_OK)
            rc = cursor_step(&cursor, FORWARD);
    }
    cursor_close(&cursor);
    return only_memory(rc);
}

static int add_name(struct attribution *attribution, const struct name *name)
{
    return buffer_append(&attribution->names, name->text, name->size + 1);
}

static int note_branch(void *context, const struct name *name, const struct branch *branch,
                       uint64_t tagged)
{
    struct descendants *descendants = context;
    (void)tagged;
    descendants->attribution->rows_left -= descendants->attribution->rows_left > 0;
    if (branch && (bitset_has(&descendants->snapshots, branch->base) ||
                   bitset_has(&descendants->commits, branch->head)))
        return add_name(descendants->attribution, name);
    return BOUGH_OK;
}

/* The packed commits that are read from a snapshot are hit with it. */
static int add_packed_readers(struct descendants *descendants, uint64_t id)
{
    struct catalog *catalog = descendants->attribution->catalog;
    struct commit commit;
    uint64_t oldest = id;
    int rc = commit_load(catalog, id, &commit);
    if (rc || commit.chain == 0)
        return only_memory(rc);
    rc = undo_find_oldest_reader(catalog, (struct undo_id){commit.chain, id}, &oldest);
    return rc || oldest >= id ? rc : bitset_add(&descendants->commits, oldest);
}

static int find_descendants(struct attribution *attribution, const struct check_target *target)
{
    const struct bitset empty = {.allocator = catalog_allocator(attribution->catalog)};
    struct descendants descendants = {attribution, empty, empty};
    int rc = target->commit ? bitset_add(&descendants.commits, target->commit) : BOUGH_OK;
    if (rc == BOUGH_OK && target->state) {
        rc = bitset_add(&descendants.snapshots, target->state);
        if (rc == BOUGH_OK)
            rc = scan_table(&descendants, TABLE_SNAPSHOTS, target->state);
        uint64_t oldest;
        if (rc == BOUGH_OK && bitset_next(&descendants.commits, 0, &oldest))
            rc = add_packed_readers(&descendants, oldest);
    }
    if (rc == BOUGH_OK && bitset_next(&descendants.commits, 0, &attribution->oldest_affected))
        rc = scan_table(&descendants, TABLE_COMMITS, attribution->oldest_affected);
    if (rc == BOUGH_OK)
        rc = only_memory(names_visit(attribution->catalog, note_branch, &descendants));
    bitset_free(&descendants.snapshots);
    bitset_free(&descendants.commits);
    return rc;
}

static int find_affected(struct attribution *attribution, const struct check_target *target)
{
    int rc;
    attribution->affected_by = *target;
    attribution->oldest_affected = target->commit;
    attribution->names.size = attribution->pointers.size = 0;
    if (target->branch) {
        rc = add_name(attribution, target->branch);
    } else if (attribution->rows_left > 0) {
        rc = find_descendants(attribution, target);
    } else {
        rc = load_owner(attribution, target);
        if (rc == BOUGH_OK && attribution->branch.id)
            rc = add_name(attribution, &attribution->branch.name);
    }
    for (size_t at = 0; at < attribution->names.size && rc == BOUGH_OK;) {
        const char *name = (const char *)attribution->names.data + at;
        rc = buffer_append(&attribution->pointers, (const void *)&name, sizeof name);
        at += strlen(name) + 1;
    }
    return rc;
}

int attribute_fault(struct attribution *attribution, const struct check_target *target,
                    bough_fault *fault)
{
    if (target->state == 0 && target->commit == 0)
        return BOUGH_OK;
    const bool known = attribution->affected_by.state == target->state &&
                       attribution->affected_by.commit == target->commit;
    const int rc = known ? BOUGH_OK : find_affected(attribution, target);
    fault->branch_count = attribution->pointers.size / sizeof *fault->branches;
    if (fault->branch_count > 0)
        fault->branches = (const char *const *)(const void *)attribution->pointers.data;
    fault->commit = attribution->oldest_affected;
    fault->bucket = target->bucket ? target->bucket->text : NULL;
    fault->from = target->from;
    fault->to = target->to;
    return rc;
}
