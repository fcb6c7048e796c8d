#include "recovery/salvage/inventory.h"

#include "btree/value.h"
#include "pager/base/error.h"

struct inventory {
    struct scene *scene;
    uint32_t tree;
    bool has_orphans; /* a hole may have had leaves below it */
    bool names_damaged;
    uint64_t newest[TREE_DIRECTORY + 1]; /* the births of orphans, by tree */
    uint64_t names_birth;                /* of the newest hole in them that may have had leaves */
    uint64_t tag_count;
    struct buffer message;
    uint8_t keys[2][KEY_BUFFER_BYTES];
    uint8_t leaf[PAGE_BYTES];
};

static void raise_to(uint64_t *counter, uint64_t seen)
{
    *counter = max64(*counter, seen);
}

/* The log's commits must not take the id of one whose record is lost. */
static void note_held(struct scene *scene, uint64_t commit)
{
    if (commit < EPOCH_LIMIT / 2)
        raise_to(&scene->catalog.roots.last_commit, commit);
}

static bool is_branch_id(uint64_t id)
{
    return id > 0 && id < EPOCH_LIMIT;
}

static int note_branch(struct scene *scene, const struct noted_branch *noted)
{
    raise_to(&scene->catalog.roots.last_branch, noted->branch.id);
    note_held(scene, noted->branch.head);
    return notes_put(&scene->notes, note_of(NOTE_BRANCH, noted->branch.id), noted, sizeof *noted);
}

/* This and the takers that follow give BOUGH_INVALID, undescribed, for a row without sense. */
static int take_name(struct inventory *inventory, bough_slice key, struct cell cell)
{
    struct scene *scene = inventory->scene;
    struct noted_branch noted = {0};
    struct noted_tag tag = {0};
    if (key.size == 0)
        return name_set(&scene->main, (bough_slice){cell.data, cell.size}) ? BOUGH_OK
                                                                           : BOUGH_INVALID;
    if (name_check(key) || !name_set(&tag.name, key))
        return BOUGH_INVALID;
    if (tag_decode(cell, &tag.commit)) {
        note_held(scene, tag.commit);
        return notes_put(&scene->notes, note_of(NOTE_TAG, ++inventory->tag_count), &tag,
                         sizeof tag);
    }
    if (!branch_decode(key, cell, &noted.branch) || !is_branch_id(noted.branch.id))
        return BOUGH_INVALID;
    struct noted_branch rival;
    const int rc =
        notes_get(&scene->notes, note_of(NOTE_BRANCH, noted.branch.id), &rival, sizeof rival);
    if (rc == BOUGH_NOT_FOUND)
        return note_branch(scene, &noted);
    return rc ? rc : BOUGH_INVALID;
}

static int take_commit(struct scene *scene, uint64_t id, struct cell cell)
{
    struct noted_commit noted = {0};
    if (!commit_decode(id, cell, &noted.commit) || !is_branch_id(noted.commit.owner))
        return BOUGH_INVALID;
    raise_to(&scene->catalog.roots.last_commit, id);
    raise_to(&scene->catalog.roots.last_branch, noted.commit.owner);
    return notes_put(&scene->notes, note_of(NOTE_COMMIT, id), &noted, sizeof noted);
}

static int take_snapshot(struct scene *scene, uint64_t epoch, struct cell cell)
{
    struct noted_snapshot noted = {0};
    if (!snapshot_decode(epoch, cell, &noted.snapshot) || epoch <= FIRST_EPOCH ||
        epoch > scene->wreck.superblock.epoch || noted.snapshot.commit >= EPOCH_LIMIT)
        return BOUGH_INVALID;
    raise_to(&scene->catalog.roots.last_commit, noted.snapshot.commit);
    return notes_put(&scene->notes, note_of(NOTE_SNAPSHOT, epoch), &noted, sizeof noted);
}

static int take_message(struct inventory *inventory, uint64_t id, struct cell cell)
{
    struct scene *scene = inventory->scene;
    bough_slice message;
    if (value_size(cell) > BOUGH_MAX_MESSAGE)
        return BOUGH_INVALID;
    const int rc = value_get(&scene->wreck.pager.cache, cell, &inventory->message, &message);
    if (rc == BOUGH_CORRUPT)
        return scene_lose(scene, (struct victims){.commit = id}, "a commit's message is lost: %s",
                          error_message());
    return rc ? rc
              : notes_put(&scene->notes, note_of(NOTE_MESSAGE, id), message.data, message.size);
}

static int take_branch_name(struct scene *scene, uint64_t id, struct cell cell)
{
    const bough_slice text = {cell.data, cell.size};
    struct name name = {0};
    if (!is_branch_id(id) || name_check(text) || !name_set(&name, text))
        return BOUGH_OK;
    return notes_put(&scene->notes, note_of(NOTE_BRANCH_NAME, id), &name, sizeof name);
}

static int take_heir(struct scene *scene, uint64_t base, uint64_t heir)
{
    if (heir <= HEIR_BRANCH)
        return BOUGH_OK;
    return notes_put(&scene->notes, note_of(NOTE_BRANCH_BASE, heir - HEIR_BRANCH), &base,
                     sizeof base);
}

static int take_row(struct inventory *inventory, bough_slice key, struct cell cell)
{
    struct scene *scene = inventory->scene;
    const uint8_t *row = key.data;
    if (key.size < row_of(TABLE_COMMITS, 0).size)
        return BOUGH_INVALID;
    const uint64_t number = load64_big(row + 1);
    switch (row[0]) {
    case TABLE_BRANCHES:
        return take_branch_name(scene, number, cell);
    case TABLE_COMMITS:
        return take_commit(scene, number, cell);
    case TABLE_HEIRS:
        return key.size == row_of_pair(TABLE_HEIRS, 0, 0).size
                   ? take_heir(scene, number, load64_big(row + 9))
                   : BOUGH_OK;
    case TABLE_MESSAGES:
        return take_message(inventory, number, cell);
    case TABLE_SNAPSHOTS:
        return take_snapshot(scene, number, cell);
    default:
        return BOUGH_OK;
    }
}

static bough_slice key_at(const uint8_t *leaf, size_t index, uint8_t *storage)
{
    return (bough_slice){storage, node_key(leaf, index, storage)};
}

/* Of leaves whose keys overlap, only the first counts. */
static int take_leaf(void *context, const struct place *place, const uint8_t *leaf)
{
    struct inventory *inventory = context;
    struct scene *scene = inventory->scene;
    bool claimed;
    int rc = notes_cover(&scene->notes, inventory->tree, key_at(leaf, 0, inventory->keys[0]),
                         key_at(leaf, page_count(leaf) - 1, inventory->keys[1]), &claimed);
    if (rc)
        return rc;
    /* A file without a free list has no stale pages, so the list must have been lost. */
    scene->wreck.doubtful |=
        !claimed && scene->wreck.inferred && ref_is_null(scene->wreck.superblock.free_list);
    for (size_t i = 0; claimed && i < page_count(leaf) && rc == BOUGH_OK; i++) {
        const bough_slice key = key_at(leaf, i, inventory->keys[0]);
        const struct cell cell = node_entry(leaf, i).cell;
        rc = inventory->tree == TREE_NAMES ? take_name(inventory, key, cell)
                                           : take_row(inventory, key, cell);
        if (rc != BOUGH_INVALID)
            continue;
        scene->all_wounded = inventory->names_damaged = true;
        rc = scene_report(scene, ref_page(place->ref), (struct victims){0}, (struct key_range){0},
                          "a record of the catalog makes no sense, and is left out");
    }
    return rc;
}

static bool touches_table(struct key_range range, enum table table)
{
    const uint8_t letters[] = {(uint8_t)table, (uint8_t)(table + 1)};
    const bough_slice ends[] = {{&letters[0], 1}, {&letters[1], 1}};
    return !key_range_is_empty(key_range_common(range, (struct key_range){&ends[0], &ends[1]}));
}

static int take_hole(void *context, const struct place *place)
{
    struct inventory *inventory = context;
    struct scene *scene = inventory->scene;
    const bool is_names = inventory->tree == TREE_NAMES;
    const bool had_trees = is_names || touches_table(place->range, TABLE_SNAPSHOTS);
    const uint64_t page = ref_page(place->ref);
    /* After a lost write it holds a sound leaf of an older catalog, which is no orphan. */
    const int rc = bitset_add(&scene->wreck.reached, page);
    inventory->has_orphans |= !place_is_leaf(place);
    inventory->names_damaged |= is_names;
    if (is_names && !place_is_leaf(place))
        raise_to(&inventory->names_birth, ref_birth(place->ref));
    scene->all_wounded |= had_trees;
    if (rc || (!had_trees && !touches_table(place->range, TABLE_COMMITS) &&
               !touches_table(place->range, TABLE_MESSAGES)))
        return rc;
    return scene_report(scene, page, (struct victims){0}, (struct key_range){0},
                        "%s, and was part of the catalog: %s may be lost",
                        wreck_ailment(&scene->wreck, page),
                        is_names ? "branches and tags" : "commits and their messages");
}

static int take_tree(struct inventory *inventory, uint32_t tree, struct ref root)
{
    const struct descent descent = {.wreck = &inventory->scene->wreck,
                                    .leaf = take_leaf,
                                    .hole = take_hole,
                                    .context = inventory};
    inventory->tree = tree;
    return descend(&descent, root);
}

static int note_orphan(void *context, struct ref ref, const uint8_t *leaf)
{
    struct inventory *inventory = context;
    struct scene *scene = inventory->scene;
    const uint64_t epoch = scene->wreck.superblock.epoch;
    const uint32_t tree = node_tree(leaf);
    if (tree < TREE_NAMES || tree > TREE_DIRECTORY || ref_birth(ref) > epoch ||
        !wreck_is_orphan(&scene->wreck, ref))
        return BOUGH_OK;
    raise_to(&inventory->newest[tree], ref_birth(ref));
    if (tree == TREE_DIRECTORY)
        return BOUGH_OK;
    const struct note_key key = {NOTE_CATALOG_LEAF, epoch - ref_birth(ref), ref_page(ref)};
    return notes_put(&scene->notes, key, &ref, sizeof ref);
}

static int take_orphan(void *context, struct note_key key, void *value)
{
    struct inventory *inventory = context;
    const struct place place = {.ref = *(const struct ref *)value};
    const uint8_t *leaf;
    (void)key;
    const int rc = view_fetch(&inventory->scene->wreck.view, place.ref, &leaf);
    if (rc)
        return rc == BOUGH_CORRUPT ? BOUGH_OK : rc;
    /* A page is as new as its newest leaf. With none such, these are what lost writes have left. */
    if (node_tree(leaf) == TREE_NAMES && inventory->newest[TREE_NAMES] < inventory->names_birth)
        return BOUGH_OK;
    memcpy(inventory->leaf, leaf, PAGE_BYTES);
    inventory->tree = node_tree(leaf);
    return take_leaf(inventory, &place, inventory->leaf);
}

/* The catalog has no versions, so any leaf of it that is not free is current. The newest go first,
 * for the sake of an inferred checkpoint, past whose end stale pages may lie. */
static int take_orphans(struct inventory *inventory)
{
    struct scene *scene = inventory->scene;
    struct ref ref;
    const int rc = wreck_scan_leaves(&scene->wreck, note_orphan, inventory);
    /* No directory changes unless the names do, so if one is newer the current names are lost. */
    const uint64_t *newest = inventory->newest;
    scene->wreck.doubtful |= scene->wreck.inferred && newest[TREE_NAMES] > 0 &&
                             newest[TREE_NAMES] < newest[TREE_DIRECTORY];
    return rc ? rc
              : notes_visit(&scene->notes, NOTE_CATALOG_LEAF, FORWARD, &ref, sizeof ref,
                            take_orphan, inventory);
}

static int piece_branch(void *context, struct note_key key, void *name)
{
    struct scene *scene = context;
    struct noted_branch noted = {0};
    int rc = notes_get(&scene->notes, note_of(NOTE_BRANCH, key.first), &noted, sizeof noted);
    if (rc != BOUGH_NOT_FOUND)
        return rc;
    noted.pieced = true;
    noted.branch.id = key.first;
    noted.branch.name = *(const struct name *)name;
    noted.branch.created = scene->catalog.roots.created;
    rc = notes_get(&scene->notes, note_of(NOTE_BRANCH_BASE, key.first), &noted.branch.base,
                   sizeof noted.branch.base);
    return rc == BOUGH_OK || rc == BOUGH_NOT_FOUND ? note_branch(scene, &noted) : rc;
}

static int take_all(struct inventory *inventory)
{
    struct scene *scene = inventory->scene;
    const struct wreck *wreck = &scene->wreck;
    struct name name;
    int rc = take_tree(inventory, TREE_NAMES, wreck->superblock.roots.names);
    if (rc == BOUGH_OK)
        rc = take_tree(inventory, TREE_HISTORY, wreck->superblock.roots.history);
    if (rc == BOUGH_OK && (wreck->inferred || (inventory->has_orphans && wreck->free_known)))
        rc = take_orphans(inventory);
    if (rc == BOUGH_OK && (wreck->inferred || inventory->names_damaged))
        rc = notes_visit(&scene->notes, NOTE_BRANCH_NAME, FORWARD, &name, sizeof name, piece_branch,
                         scene);
    return rc;
}

int inventory_take(struct scene *scene)
{
    const bough_allocator *allocator = catalog_allocator(&scene->catalog);
    struct roots *roots = &scene->catalog.roots;
    if (scene->wreck.inferred) {
        scene->all_wounded = true;
    } else {
        *roots = scene->wreck.superblock.roots;
        roots->names = roots->history = (struct ref){0};
        raise_to(&roots->last_branch, FIRST_BRANCH);
    }
    struct inventory *inventory = memory_zeroed(allocator, sizeof *inventory);
    if (!inventory)
        return error_no_memory();
    inventory->scene = scene;
    inventory->message.allocator = allocator;
    const int rc = take_all(inventory);
    buffer_free(&inventory->message);
    memory_release(allocator, inventory);
    return rc;
}
