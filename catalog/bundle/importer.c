#include "catalog/bundle/importer.h"

#include "catalog/bundle/patch.h"
#include "catalog/history/checkout.h"
#include "catalog/history/lifetime.h"
#include "catalog/history/pack.h"
#include "catalog/history/snapshot.h"
#include "pager/base/error.h"
#include "pager/base/hex.h"

/* Ids keep up with depths, so a bundle must not be able to use them all up. */
#define DEEPEST_STUB ((uint64_t)1 << 40)

struct ghost {
    uint64_t stub;
    uint64_t epoch;
};

/* A commit of the bundle, in this store's ids. */
struct arrival {
    struct commit commit;
    struct commit twin; /* the one here with its uid, or an id of 0 */
    bool orphan;        /* a parent is not here */
};

void importer_open(struct importer *importer, struct catalog *catalog, struct bundle_reader *reader,
                   uint64_t owner)
{
    const bough_allocator *allocator = catalog_allocator(catalog);
    *importer = (struct importer){.catalog = catalog,
                                  .reader = reader,
                                  .owner = owner,
                                  .message = {.allocator = allocator},
                                  .added = {.allocator = allocator},
                                  .childless = {.allocator = allocator}};
    worktree_open(&importer->scratch, catalog);
}

void importer_close(struct importer *importer)
{
    worktree_close(&importer->scratch);
    buffer_free(&importer->message);
    bitset_free(&importer->added);
    bitset_free(&importer->childless);
    memory_release(catalog_allocator(importer->catalog), importer->ghosts);
}

int importer_find(struct importer *importer, const struct uid *uid, struct commit *commit)
{
    const int rc = importer->reader->rc ? importer->reader->rc
                                        : commit_find_uid(importer->catalog, uid->bytes, commit);
    if (rc)
        *commit = (struct commit){0};
    return rc == BOUGH_NOT_FOUND && !importer->reader->rc ? BOUGH_OK : rc;
}

static int read_uid(struct importer *importer, struct uid *uid, struct commit *commit)
{
    bundle_read_bytes(importer->reader, uid->bytes, sizeof uid->bytes);
    return importer_find(importer, uid, commit);
}

static void note_lack(struct importer *importer, const struct arrival *arrival,
                      const struct uid *uid, bool is_stub)
{
    if (importer->lack || arrival->twin.id > 0)
        return;
    importer->lack = is_stub ? BOUGH_PRUNED : BOUGH_NOT_FOUND;
    importer->lacked = *uid;
}

int importer_explain(const struct importer *importer, const struct uid *head, bool is_stub)
{
    const struct uid *uid = head;
    int rc = is_stub ? BOUGH_PRUNED : BOUGH_NOT_FOUND;
    if (!is_stub && importer->lack) {
        uid = &importer->lacked;
        rc = importer->lack;
    }
    char text[2 * BOUGH_UID_SIZE + 1];
    hex_encode(uid->bytes, BOUGH_UID_SIZE, text);
    return error_set(rc, "the bundle needs commit %s, which %s", text,
                     rc == BOUGH_PRUNED ? "was pruned here" : "this store does not have");
}

static int read_parents(struct importer *importer, struct arrival *arrival, size_t most)
{
    struct commit *commit = &arrival->commit;
    commit->parent_count = (size_t)bundle_read_number(importer->reader, most);
    for (size_t i = 0; i < commit->parent_count; i++) {
        struct uid uid;
        struct commit parent;
        const int rc = read_uid(importer, &uid, &parent);
        if (rc)
            return rc;
        commit->parents[i] = parent.id;
        commit->foreign |= parent.kind == COMMIT_STUB || i > 0;
        arrival->orphan |= parent.id == 0;
        if (parent.id == 0)
            note_lack(importer, arrival, &uid, false);
        for (size_t other = 0; other < i && parent.id > 0; other++)
            if (commit->parents[other] == parent.id)
                return bundle_refuse(importer->reader, "a commit has the same parent twice");
    }
    return importer->reader->rc;
}

static int note_added(struct importer *importer, const struct commit *commit)
{
    for (size_t i = 0; i < commit->parent_count; i++)
        bitset_remove(&importer->childless, commit->parents[i]);
    const int rc = bitset_add(&importer->childless, commit->id);
    return rc || commit->kind == COMMIT_STUB ? rc : bitset_add(&importer->added, commit->id);
}

static int take_stub(struct importer *importer, struct arrival *arrival)
{
    arrival->commit.depth = bundle_read_number(importer->reader, DEEPEST_STUB);
    arrival->commit.side_depth = bundle_read_number(importer->reader, DEEPEST_STUB);
    if (importer->reader->rc || arrival->twin.id > 0 || arrival->orphan)
        return importer->reader->rc;
    const int rc = commit_add_stub(importer->catalog, &arrival->commit);
    return rc ? rc : note_added(importer, &arrival->commit);
}

/* The epoch of a stub's ghost, or 0. */
static uint64_t ghost_of(const struct importer *importer, const struct commit *stub)
{
    for (size_t i = importer->ghost_count; i-- > 0;)
        if (importer->ghosts[i].stub == stub->id)
            return importer->ghosts[i].epoch;
    return 0;
}

static bool has_data(const struct importer *importer, const struct commit *commit)
{
    return commit->id > 0 && (commit->kind != COMMIT_STUB || ghost_of(importer, commit) > 0);
}

/* The scratch worktree is based on the new commit, so its parents can be packed at once. */
static int pack_parents(struct catalog *catalog, struct commit *commit)
{
    int rc = pack_follow(catalog, commit);
    for (size_t i = 0; i < commit->parent_count && rc == BOUGH_OK; i++)
        rc = pack_consider(catalog, commit->parents[i]);
    return rc ? rc : pack_loose(catalog);
}

static int add_ghost(struct importer *importer, uint64_t stub)
{
    if (importer->ghost_count == importer->ghost_capacity) {
        struct ghost *grown =
            memory_grow(catalog_allocator(importer->catalog), importer->ghosts,
                        &importer->ghost_capacity, importer->ghost_count + 1, sizeof *grown);
        if (!grown)
            return error_no_memory();
        importer->ghosts = grown;
    }
    const int rc = snapshot_take(&importer->scratch, stub);
    importer->ghosts[importer->ghost_count++] = (struct ghost){stub, importer->scratch.branch.base};
    return rc;
}

/* `*usable` is false if the commit that the changes start from has no state here. */
static int read_basis(struct importer *importer, const struct arrival *arrival,
                      struct commit *basis, bool *usable)
{
    struct uid uid;
    *basis = (struct commit){0};
    *usable = true;
    if (bundle_read_number(importer->reader, 1) == 0)
        return importer->reader->rc;
    const int rc = read_uid(importer, &uid, basis);
    *usable = has_data(importer, basis);
    if (rc == BOUGH_OK && !*usable)
        note_lack(importer, arrival, &uid, basis->kind == COMMIT_STUB);
    return rc;
}

static int read_message(struct importer *importer)
{
    struct buffer *message = &importer->message;
    const uint64_t size = bundle_read_number(importer->reader, BOUGH_MAX_MESSAGE);
    const int rc = importer->reader->rc ? importer->reader->rc : buffer_renew(message, size);
    if (rc || size == 0)
        return rc;
    bundle_read_bytes(importer->reader, message->data, message->size);
    if (memchr(message->data, 0, message->size))
        bundle_refuse(importer->reader, "a message holds a NUL");
    return importer->reader->rc;
}

static int take_commit(struct importer *importer, struct arrival *arrival)
{
    struct commit *commit = &arrival->commit;
    struct commit basis;
    bool usable;
    importer->commit_count++;
    int rc = read_basis(importer, arrival, &basis, &usable);
    if (rc == BOUGH_OK)
        rc = read_message(importer);
    if (rc)
        return rc;
    const bool is_new = arrival->twin.id == 0;
    if (!usable || (is_new ? arrival->orphan : has_data(importer, &arrival->twin)))
        return patch_skip(importer->reader);
    rc = basis.kind == COMMIT_STUB
             ? snapshot_check_out(&importer->scratch, ghost_of(importer, &basis))
             : revision_check_out(&importer->scratch, basis.id);
    if (rc == BOUGH_OK)
        rc = patch_apply(importer->reader, &importer->scratch);
    if (rc || !is_new)
        return rc ? rc : add_ghost(importer, arrival->twin.id);
    const bough_slice message = {importer->message.data, importer->message.size};
    const bool grew = basis.id > 0 && basis.id == commit->parents[0] && basis.kind != COMMIT_STUB;
    rc = commit_add(&importer->scratch, commit, message, grew);
    if (rc == BOUGH_OK)
        rc = pack_parents(importer->catalog, commit);
    return rc ? rc : note_added(importer, commit);
}

int importer_read(struct importer *importer, enum bundle_item kind)
{
    struct arrival arrival = {.commit = {.owner = importer->owner, .foreign = kind == BUNDLE_STUB}};
    struct uid uid;
    int rc = read_uid(importer, &uid, &arrival.twin);
    if (rc)
        return rc;
    memcpy(arrival.commit.uid, uid.bytes, sizeof uid.bytes);
    arrival.commit.time = (int64_t)bundle_read_number(importer->reader, UINT64_MAX);
    arrival.commit.clock = (int64_t)bundle_read_number(importer->reader, UINT64_MAX);
    rc = read_parents(importer, &arrival, kind == BUNDLE_STUB ? MAX_PARENTS : 2);
    if (rc == BOUGH_OK)
        rc = kind == BUNDLE_STUB ? take_stub(importer, &arrival) : take_commit(importer, &arrival);
    return rc ? rc : catalog_flush_if_needed(importer->catalog);
}

static int count_added(struct importer *importer, uint64_t *count)
{
    *count = 0;
    for (uint64_t id = 0; bitset_next(&importer->added, id + 1, &id);) {
        struct cell cell;
        const int rc = history_get(importer->catalog, row_of(TABLE_COMMITS, id), &cell);
        if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
            return rc;
        *count += rc == BOUGH_OK;
    }
    return BOUGH_OK;
}

int importer_finish(struct importer *importer, uint64_t *added)
{
    struct catalog *catalog = importer->catalog;
    int rc = snapshot_check_out(&importer->scratch, 0);
    while (rc == BOUGH_OK && importer->ghost_count > 0) {
        rc = snapshot_unname(catalog, importer->ghosts[--importer->ghost_count].epoch);
        if (rc == BOUGH_OK)
            rc = catalog_flush_if_needed(catalog);
    }
    for (uint64_t id = 0; rc == BOUGH_OK && bitset_next(&importer->childless, id + 1, &id);)
        rc = commit_delete_if_unneeded(catalog, id);
    if (rc == BOUGH_OK)
        rc = pack_loose(catalog);
    return rc ? rc : count_added(importer, added);
}
