#include "recovery/salvage/catalog_scan.h"

#include "btree/value.h"
#include "pager/base/error.h"
#include "recovery/salvage/undo_rows.h"

struct catalog_scan {
    struct salvage *salvage;
    uint32_t tree;
    bool has_orphans; /* a damaged node may have had leaves below it */
    bool names_damaged;
    uint64_t newest[TREE_DIRECTORY + 1]; /* the birth of each tree's newest orphan */
    uint64_t names_birth;                /* of the newest damaged interior node of the names */
    struct ref top; /* the newest interior orphan of the history tree, and of those the highest */
    unsigned top_level;
    uint64_t tag_count;
    struct buffer value;
    bough_slice last_row; /* of the leaf of the history tree that was read last */
    uint8_t last_row_bytes[KEY_BUFFER_BYTES];
    uint8_t keys[2][KEY_BUFFER_BYTES];
    uint8_t leaf[PAGE_BYTES];
};

static void raise_to(uint64_t *counter, uint64_t seen)
{
    *counter = max64(*counter, seen);
}

/* Raises the last commit id to one that a branch or tag holds, so that a commit in the log cannot
 * take the id of one whose row is lost. An absurd id is ignored, or it would use up all ids. */
static void note_held(struct salvage *salvage, uint64_t commit)
{
    if (commit < EPOCH_LIMIT / 2)
        raise_to(&salvage->catalog.roots.last_commit, commit);
}

static bool is_branch_id(uint64_t id)
{
    return id > 0 && id < EPOCH_LIMIT;
}

static int note_branch(struct salvage *salvage, const struct noted_branch *noted)
{
    raise_to(&salvage->catalog.roots.last_branch, noted->branch.id);
    note_held(salvage, noted->branch.head);
    return notes_put(&salvage->notes, note_of(NOTE_BRANCH, noted->branch.id), noted, sizeof *noted);
}

/* This and the other readers of a row give BOUGH_INVALID, with no message, if it makes no sense. */
static int read_name(struct catalog_scan *scan, bough_slice key, struct cell cell)
{
    struct salvage *salvage = scan->salvage;
    struct noted_branch noted = {0};
    struct noted_tag tag = {0};
    if (key.size == 0)
        return name_set(&salvage->main, (bough_slice){cell.data, cell.size}) ? BOUGH_OK
                                                                             : BOUGH_INVALID;
    if (name_check(key) || !name_set(&tag.name, key))
        return BOUGH_INVALID;
    if (tag_decode(cell, &tag.commit)) {
        note_held(salvage, tag.commit);
        return notes_put(&salvage->notes, note_of(NOTE_TAG, ++scan->tag_count), &tag, sizeof tag);
    }
    if (!branch_decode(key, cell, &noted.branch) || !is_branch_id(noted.branch.id))
        return BOUGH_INVALID;
    struct noted_branch existing;
    const int rc = notes_get(&salvage->notes, note_of(NOTE_BRANCH, noted.branch.id), &existing,
                             sizeof existing);
    if (rc == BOUGH_NOT_FOUND)
        return note_branch(salvage, &noted);
    return rc ? rc : BOUGH_INVALID;
}

static int read_commit(struct salvage *salvage, uint64_t id, struct cell cell)
{
    struct noted_commit noted = {0};
    if (!commit_decode(id, cell, &noted.commit) || !is_branch_id(noted.commit.owner))
        return BOUGH_INVALID;
    /* Without a superblock, only such a row shows that the store has format 2. */
    if (noted.commit.compact && salvage->damaged.inferred)
        salvage->catalog.roots.format = FORMAT_PACKED;
    if (noted.commit.compact && !catalog_packs(&salvage->catalog))
        return BOUGH_INVALID;
    raise_to(&salvage->catalog.roots.last_commit, id);
    raise_to(&salvage->catalog.roots.last_branch, noted.commit.owner);
    const int rc = noted_commit_save(salvage, &noted);
    return rc ? rc : note_in_chain(salvage, noted.commit.chain, id);
}

static int read_snapshot(struct salvage *salvage, uint64_t epoch, struct cell cell)
{
    struct noted_snapshot noted = {0};
    if (!snapshot_decode(epoch, cell, &noted.snapshot) || epoch <= FIRST_EPOCH ||
        epoch > salvage->damaged.superblock.epoch || noted.snapshot.commit >= EPOCH_LIMIT)
        return BOUGH_INVALID;
    raise_to(&salvage->catalog.roots.last_commit, noted.snapshot.commit);
    return notes_put(&salvage->notes, note_of(NOTE_SNAPSHOT, epoch), &noted, sizeof noted);
}

static int read_message(struct catalog_scan *scan, uint64_t id, struct cell cell)
{
    struct salvage *salvage = scan->salvage;
    bough_slice message;
    if (value_size(cell) > BOUGH_MAX_MESSAGE)
        return BOUGH_INVALID;
    const int rc = value_get(&salvage->damaged.pager.cache, cell, &scan->value, &message);
    if (rc == BOUGH_CORRUPT)
        return report_loss(salvage, (struct affected){.commit = id},
                           "a commit's message is lost: %s", error_message());
    return rc ? rc
              : notes_put(&salvage->notes, note_of(NOTE_MESSAGE, id), message.data, message.size);
}

static int read_branch_name(struct salvage *salvage, uint64_t id, struct cell cell)
{
    const bough_slice text = {cell.data, cell.size};
    struct name name = {0};
    if (!is_branch_id(id) || name_check(text) || !name_set(&name, text))
        return BOUGH_OK;
    return notes_put(&salvage->notes, note_of(NOTE_BRANCH_NAME, id), &name, sizeof name);
}

static int read_heir(struct salvage *salvage, uint64_t base, uint64_t heir)
{
    if (heir <= HEIR_BRANCH)
        return BOUGH_OK;
    return notes_put(&salvage->notes, note_of(NOTE_BRANCH_BASE, heir - HEIR_BRANCH), &base,
                     sizeof base);
}

static int read_history_row(struct catalog_scan *scan, bough_slice key, struct cell cell)
{
    struct salvage *salvage = scan->salvage;
    const uint8_t *row = key.data;
    if (key.size < row_of(TABLE_COMMITS, 0).size)
        return BOUGH_INVALID;
    const uint64_t number = load64_big(row + 1);
    switch (row[0]) {
    case TABLE_BRANCHES:
        return read_branch_name(salvage, number, cell);
    case TABLE_COMMITS:
        return read_commit(salvage, number, cell);
    case TABLE_HEIRS:
        return key.size == row_of_pair(TABLE_HEIRS, 0, 0).size
                   ? read_heir(salvage, number, load64_big(row + 9))
                   : BOUGH_OK;
    case TABLE_MESSAGES:
        return read_message(scan, number, cell);
    case TABLE_SNAPSHOTS:
        return read_snapshot(salvage, number, cell);
    default:
        return table_is_of_chains(row[0]) ? undo_rows_save(salvage, key, cell, &scan->value)
                                          : BOUGH_OK;
    }
}

static bough_slice key_at(const uint8_t *leaf, size_t index, uint8_t *storage)
{
    return (bough_slice){storage, node_key(leaf, index, storage)};
}

/* Reads the rows of a leaf. An orphan whose keys overlap those of a leaf that was read before is a
 * stale copy, and is left out. */
static int read_leaf(struct catalog_scan *scan, struct ref ref, const uint8_t *leaf, bool is_orphan)
{
    struct salvage *salvage = scan->salvage;
    bool claimed;
    int rc = notes_cover(&salvage->notes, scan->tree, key_at(leaf, 0, scan->keys[0]),
                         key_at(leaf, page_count(leaf) - 1, scan->keys[1]), &claimed);
    if (rc)
        return rc;
    claimed |= !is_orphan;
    /* Only a file that has had a free list has stale pages. If none was found it is lost, and may
     * have been that of a later checkpoint. */
    salvage->damaged.maybe_stale |=
        !claimed && salvage->damaged.inferred && ref_is_null(salvage->damaged.superblock.free_list);
    for (size_t i = 0; claimed && i < page_count(leaf) && rc == BOUGH_OK; i++) {
        const bough_slice key = key_at(leaf, i, scan->keys[0]);
        const struct cell cell = node_entry(leaf, i).cell;
        rc = scan->tree == TREE_NAMES ? read_name(scan, key, cell)
                                      : read_history_row(scan, key, cell);
        if (rc != BOUGH_INVALID)
            continue;
        salvage->all_buckets_damaged = salvage->snapshots_damaged = scan->names_damaged = true;
        rc = report_loss_at(salvage, ref_page(ref), (struct affected){0}, (struct key_range){0},
                            "a row of the catalog makes no sense, and is left out");
    }
    if (rc || !claimed || scan->tree != TREE_HISTORY)
        return rc;
    scan->last_row = key_at(leaf, page_count(leaf) - 1, scan->last_row_bytes);
    /* A leaf that has rows before and after a table has all of that table. */
    if (key_at(leaf, 0, scan->keys[0]).size > 0 && scan->keys[0][0] < TABLE_INDEXES &&
        scan->last_row_bytes[0] > TABLE_INDEXES)
        salvage->indexes_damaged = false;
    /* Nothing says which leaf came after an orphan. */
    return is_orphan ? undo_rows_add_gap(salvage, scan->last_row) : BOUGH_OK;
}

static int read_reached_leaf(void *context, const struct subtree *subtree, const uint8_t *leaf)
{
    return read_leaf(context, subtree->ref, leaf, false);
}

static bool touches_table(struct key_range range, enum table table)
{
    const uint8_t letters[] = {(uint8_t)table, (uint8_t)(table + 1)};
    const bough_slice ends[] = {{&letters[0], 1}, {&letters[1], 1}};
    return !key_range_is_empty(key_range_common(range, (struct key_range){&ends[0], &ends[1]}));
}

/* For a range of the history tree that begins after the last row that was read. */
static int note_lost_rows(struct catalog_scan *scan, struct key_range range)
{
    struct salvage *salvage = scan->salvage;
    salvage->snapshots_damaged |= touches_table(range, TABLE_SNAPSHOTS);
    salvage->undos_damaged |= touches_table(range, TABLE_UNDO);
    salvage->indexes_damaged |= touches_table(range, TABLE_INDEXES);
    const bool cuts_list = range.from &&
                           min_size(range.from->size, scan->last_row.size) >= PAIR_ROW_BYTES &&
                           memcmp(range.from->data, scan->last_row.data, PAIR_ROW_BYTES) == 0;
    return cuts_list ? undo_rows_add_gap(salvage, scan->last_row) : BOUGH_OK;
}

static int read_damaged(void *context, const struct subtree *subtree)
{
    struct catalog_scan *scan = context;
    struct salvage *salvage = scan->salvage;
    const bool is_names = scan->tree == TREE_NAMES;
    const bool had_trees = is_names || touches_table(subtree->range, TABLE_SNAPSHOTS);
    const uint64_t page = ref_page(subtree->ref);
    /* After a lost write, the page holds a sound leaf of an older catalog. Marking it as reached
     * keeps it from being read as an orphan. */
    int rc = bitset_add(&salvage->damaged.reached, page);
    if (rc == BOUGH_OK && !is_names)
        rc = note_lost_rows(scan, subtree->range);
    scan->has_orphans |= !subtree_is_leaf(subtree);
    scan->names_damaged |= is_names;
    if (is_names && !subtree_is_leaf(subtree))
        raise_to(&scan->names_birth, ref_birth(subtree->ref));
    salvage->all_buckets_damaged |= had_trees;
    if (rc || (!had_trees && !touches_table(subtree->range, TABLE_COMMITS) &&
               !touches_table(subtree->range, TABLE_MESSAGES)))
        return rc;
    return report_loss_at(salvage, page, (struct affected){0}, (struct key_range){0},
                          "%s, and was part of the catalog: %s may be lost",
                          damaged_store_page_fault(&salvage->damaged, page),
                          is_names ? "branches and tags" : "commits and their messages");
}

static int read_tree(struct catalog_scan *scan, uint32_t tree, struct ref root)
{
    const struct tolerant_walk walk = {.damaged = &scan->salvage->damaged,
                                       .on_leaf = read_reached_leaf,
                                       .on_damage = read_damaged,
                                       .context = scan};
    scan->tree = tree;
    return tolerant_walk(&walk, root);
}

static int note_orphan(void *context, struct ref ref, const uint8_t *node)
{
    struct catalog_scan *scan = context;
    struct salvage *salvage = scan->salvage;
    const uint64_t epoch = salvage->damaged.superblock.epoch;
    const uint32_t tree = node_tree(node);
    if (tree < TREE_NAMES || tree > TREE_DIRECTORY || ref_birth(ref) > epoch ||
        !damaged_store_is_orphan(&salvage->damaged, ref))
        return BOUGH_OK;
    if (!node_is_leaf(node)) {
        const bool is_higher =
            ref_birth(ref) == ref_birth(scan->top) && page_level(node) > scan->top_level;
        if (tree == TREE_HISTORY && (ref_birth(ref) > ref_birth(scan->top) || is_higher)) {
            scan->top = ref;
            scan->top_level = page_level(node);
        }
        return BOUGH_OK;
    }
    raise_to(&scan->newest[tree], ref_birth(ref));
    if (tree == TREE_DIRECTORY)
        return BOUGH_OK;
    const struct note_key key = {NOTE_CATALOG_LEAF, epoch - ref_birth(ref), ref_page(ref)};
    return notes_put(&salvage->notes, key, &ref, sizeof ref);
}

static int read_orphan(void *context, struct note_key key, void *value)
{
    struct catalog_scan *scan = context;
    const struct ref ref = *(const struct ref *)value;
    const uint8_t *leaf;
    (void)key;
    if (!damaged_store_is_orphan(&scan->salvage->damaged, ref))
        return BOUGH_OK;
    const int rc = view_fetch(&scan->salvage->damaged.view, ref, &leaf);
    if (rc)
        return rc == BOUGH_CORRUPT ? BOUGH_OK : rc;
    /* An interior node has the birth of its newest leaf. If no orphan is as new as the damaged
     * node, the orphans are old leaves that lost writes have left behind. */
    if (node_tree(leaf) == TREE_NAMES && scan->newest[TREE_NAMES] < scan->names_birth)
        return BOUGH_OK;
    memcpy(scan->leaf, leaf, PAGE_BYTES);
    scan->tree = node_tree(leaf);
    return read_leaf(scan, ref, scan->leaf, true);
}

/* An interior node that is as new as any leaf is current, and is the root unless that is lost. A
 * walk from it shows which leaves follow each other, so their undos need no gaps. */
static int read_under_top(struct catalog_scan *scan)
{
    if (ref_is_null(scan->top) || ref_birth(scan->top) < scan->newest[TREE_HISTORY])
        return BOUGH_OK;
    scan->last_row.size = 0;
    const int rc = read_tree(scan, TREE_HISTORY, scan->top);
    return rc ? rc : undo_rows_add_gap(scan->salvage, scan->last_row);
}

/* Reads the leaves of the catalog that no walk could reach. The catalog has no versions, so any
 * leaf of it that is not free is current. The newest go first, because with an inferred checkpoint
 * there may be stale leaves past the store's true end. */
static int read_orphans(struct catalog_scan *scan)
{
    struct salvage *salvage = scan->salvage;
    struct ref ref;
    int rc = damaged_store_scan_nodes(&salvage->damaged, note_orphan, scan);
    /* A change to a directory also changes the names tree. So if a directory is newer than every
     * leaf of the names, the current names are lost. */
    const uint64_t *newest = scan->newest;
    salvage->damaged.maybe_stale |= salvage->damaged.inferred && newest[TREE_NAMES] > 0 &&
                                    newest[TREE_NAMES] < newest[TREE_DIRECTORY];
    if (rc == BOUGH_OK)
        rc = read_under_top(scan);
    return rc ? rc
              : notes_visit(&salvage->notes, NOTE_CATALOG_LEAF, FORWARD, &ref, sizeof ref,
                            read_orphan, scan);
}

/* Makes up the row of a branch that the names tree has lost, from what the history tree has. */
static int note_branch_from_history(void *context, struct note_key key, void *name)
{
    struct salvage *salvage = context;
    struct noted_branch noted = {0};
    int rc = notes_get(&salvage->notes, note_of(NOTE_BRANCH, key.first), &noted, sizeof noted);
    if (rc != BOUGH_NOT_FOUND)
        return rc;
    noted.from_history = true;
    noted.branch.id = key.first;
    noted.branch.name = *(const struct name *)name;
    noted.branch.created = salvage->catalog.roots.created;
    rc = notes_get(&salvage->notes, note_of(NOTE_BRANCH_BASE, key.first), &noted.branch.base,
                   sizeof noted.branch.base);
    return rc == BOUGH_OK || rc == BOUGH_NOT_FOUND ? note_branch(salvage, &noted) : rc;
}

static int read_catalog(struct catalog_scan *scan)
{
    struct salvage *salvage = scan->salvage;
    const struct damaged_store *damaged = &salvage->damaged;
    struct name name;
    int rc = read_tree(scan, TREE_NAMES, damaged->superblock.roots.names);
    if (rc == BOUGH_OK)
        rc = read_tree(scan, TREE_HISTORY, damaged->superblock.roots.history);
    if (rc == BOUGH_OK && (damaged->inferred || (scan->has_orphans && damaged->free_known)))
        rc = read_orphans(scan);
    if (rc == BOUGH_OK && (damaged->inferred || scan->names_damaged))
        rc = notes_visit(&salvage->notes, NOTE_BRANCH_NAME, FORWARD, &name, sizeof name,
                         note_branch_from_history, salvage);
    return rc;
}

int catalog_scan(struct salvage *salvage)
{
    const bough_allocator *allocator = catalog_allocator(&salvage->catalog);
    struct roots *roots = &salvage->catalog.roots;
    if (salvage->damaged.inferred) {
        salvage->all_buckets_damaged = salvage->snapshots_damaged = true;
        salvage->undos_damaged = salvage->indexes_damaged = true;
    } else {
        *roots = salvage->damaged.superblock.roots;
        roots->names = roots->history = (struct ref){0};
        raise_to(&roots->last_branch, FIRST_BRANCH);
    }
    struct catalog_scan *scan = memory_zeroed(allocator, sizeof *scan);
    if (!scan)
        return error_no_memory();
    scan->salvage = salvage;
    scan->value.allocator = allocator;
    const int rc = read_catalog(scan);
    buffer_free(&scan->value);
    memory_release(allocator, scan);
    return rc;
}
