#include "catalog/bundle/importer.h"

#include "catalog/bundle/patch.h"
#include "catalog/history/snapshot.h"
#include "pager/base/error.h"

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

void intake_open(struct intake *intake, struct catalog *catalog, struct bundle_reader *reader,
                 uint64_t owner)
{
    const bough_allocator *allocator = catalog_allocator(catalog);
    *intake = (struct intake){.catalog = catalog,
                              .reader = reader,
                              .owner = owner,
                              .message = {.allocator = allocator},
                              .added = {.allocator = allocator},
                              .childless = {.allocator = allocator}};
    worktree_open(&intake->scratch, catalog);
}

void intake_close(struct intake *intake)
{
    worktree_close(&intake->scratch);
    buffer_free(&intake->message);
    bitset_free(&intake->added);
    bitset_free(&intake->childless);
    memory_release(catalog_allocator(intake->catalog), intake->ghosts);
}

int intake_find(struct intake *intake, const struct uid *uid, struct commit *commit)
{
    uint64_t id;
    *commit = (struct commit){0};
    if (intake->reader->rc)
        return intake->reader->rc;
    const int rc = history_get_number(intake->catalog, commit_uid_row(uid->bytes), &id);
    if (rc)
        return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
    return commit_load(intake->catalog, id, commit);
}

static int read_uid(struct intake *intake, struct uid *uid, struct commit *commit)
{
    bundle_read_bytes(intake->reader, uid->bytes, sizeof uid->bytes);
    return intake_find(intake, uid, commit);
}

static void note_lack(struct intake *intake, const struct arrival *arrival, const struct uid *uid,
                      bool is_stub)
{
    if (intake->lack || arrival->twin.id > 0)
        return;
    intake->lack = is_stub ? BOUGH_PRUNED : BOUGH_NOT_FOUND;
    intake->lacked = *uid;
}

int intake_explain(const struct intake *intake, const struct uid *head, bool is_stub)
{
    static const char digits[] = "0123456789abcdef";
    const struct uid *uid = head;
    int rc = is_stub ? BOUGH_PRUNED : BOUGH_NOT_FOUND;
    if (!is_stub && intake->lack) {
        uid = &intake->lacked;
        rc = intake->lack;
    }
    char text[2 * BOUGH_UID_SIZE + 1] = "";
    for (size_t i = 0; i < BOUGH_UID_SIZE; i++) {
        text[2 * i] = digits[uid->bytes[i] >> 4];
        text[2 * i + 1] = digits[uid->bytes[i] & 15];
    }
    return error_set(rc, "the bundle needs commit %s, which %s", text,
                     rc == BOUGH_PRUNED ? "was pruned here" : "this store does not have");
}

static int read_parents(struct intake *intake, struct arrival *arrival, size_t most)
{
    struct commit *commit = &arrival->commit;
    commit->parent_count = (size_t)bundle_read_number(intake->reader, most);
    for (size_t i = 0; i < commit->parent_count; i++) {
        struct uid uid;
        struct commit parent;
        const int rc = read_uid(intake, &uid, &parent);
        if (rc)
            return rc;
        commit->parents[i] = parent.id;
        commit->foreign |= parent.pruned || i > 0;
        arrival->orphan |= parent.id == 0;
        if (parent.id == 0)
            note_lack(intake, arrival, &uid, false);
        for (size_t other = 0; other < i && parent.id > 0; other++)
            if (commit->parents[other] == parent.id)
                return bundle_refuse(intake->reader, "a commit has the same parent twice");
    }
    return intake->reader->rc;
}

static int note_added(struct intake *intake, const struct commit *commit)
{
    for (size_t i = 0; i < commit->parent_count; i++)
        bitset_remove(&intake->childless, commit->parents[i]);
    const int rc = bitset_add(&intake->childless, commit->id);
    return rc || commit->pruned ? rc : bitset_add(&intake->added, commit->id);
}

static int take_stub(struct intake *intake, struct arrival *arrival)
{
    arrival->commit.depth = bundle_read_number(intake->reader, DEEPEST_STUB);
    arrival->commit.side_depth = bundle_read_number(intake->reader, DEEPEST_STUB);
    if (intake->reader->rc || arrival->twin.id > 0 || arrival->orphan)
        return intake->reader->rc;
    const int rc = commit_add_stub(intake->catalog, &arrival->commit);
    return rc ? rc : note_added(intake, &arrival->commit);
}

/* The epoch of a commit's snapshot, or of its ghost; 0 if it has neither. */
static uint64_t state_of(const struct intake *intake, const struct commit *commit)
{
    if (!commit->pruned)
        return commit->snapshot;
    for (size_t i = intake->ghost_count; i-- > 0;)
        if (intake->ghosts[i].stub == commit->id)
            return intake->ghosts[i].epoch;
    return 0;
}

static int add_ghost(struct intake *intake, uint64_t stub)
{
    if (intake->ghost_count == intake->ghost_capacity) {
        struct ghost *grown =
            memory_grow(catalog_allocator(intake->catalog), intake->ghosts, &intake->ghost_capacity,
                        intake->ghost_count + 1, sizeof *grown);
        if (!grown)
            return error_no_memory();
        intake->ghosts = grown;
    }
    const int rc = snapshot_take(&intake->scratch, stub);
    intake->ghosts[intake->ghost_count++] = (struct ghost){stub, intake->scratch.branch.base};
    return rc;
}

/* `*usable` is false if the commit that the changes start from has no state here. */
static int read_basis(struct intake *intake, const struct arrival *arrival, struct commit *basis,
                      bool *usable)
{
    struct uid uid;
    *basis = (struct commit){0};
    *usable = true;
    if (bundle_read_number(intake->reader, 1) == 0)
        return intake->reader->rc;
    const int rc = read_uid(intake, &uid, basis);
    *usable = state_of(intake, basis) > 0;
    if (rc == BOUGH_OK && !*usable)
        note_lack(intake, arrival, &uid, basis->pruned);
    return rc;
}

static int read_message(struct intake *intake)
{
    struct buffer *message = &intake->message;
    const uint64_t size = bundle_read_number(intake->reader, BOUGH_MAX_MESSAGE);
    const int rc = intake->reader->rc ? intake->reader->rc : buffer_renew(message, size);
    if (rc || size == 0)
        return rc;
    bundle_read_bytes(intake->reader, message->data, message->size);
    if (memchr(message->data, 0, message->size))
        bundle_refuse(intake->reader, "a message holds a NUL");
    return intake->reader->rc;
}

static int take_whole(struct intake *intake, struct arrival *arrival)
{
    struct commit *commit = &arrival->commit;
    struct commit basis;
    bool usable;
    intake->whole_count++;
    int rc = read_basis(intake, arrival, &basis, &usable);
    if (rc == BOUGH_OK)
        rc = read_message(intake);
    if (rc)
        return rc;
    const bool is_new = arrival->twin.id == 0;
    if (!usable || (is_new ? arrival->orphan : state_of(intake, &arrival->twin) > 0))
        return patch_skip(intake->reader);
    rc = snapshot_check_out(&intake->scratch, state_of(intake, &basis));
    if (rc == BOUGH_OK)
        rc = patch_apply(intake->reader, &intake->scratch);
    if (rc || !is_new)
        return rc ? rc : add_ghost(intake, arrival->twin.id);
    const bough_slice message = {intake->message.data, intake->message.size};
    const bool grew = basis.id > 0 && basis.id == commit->parents[0] && !basis.pruned;
    rc = commit_add(&intake->scratch, commit, message, grew);
    return rc ? rc : note_added(intake, commit);
}

int intake_read(struct intake *intake, enum bundle_record kind)
{
    struct arrival arrival = {.commit = {.owner = intake->owner, .foreign = kind == BUNDLE_STUB}};
    struct uid uid;
    int rc = read_uid(intake, &uid, &arrival.twin);
    if (rc)
        return rc;
    memcpy(arrival.commit.uid, uid.bytes, sizeof uid.bytes);
    arrival.commit.time = (int64_t)bundle_read_number(intake->reader, UINT64_MAX);
    arrival.commit.clock = (int64_t)bundle_read_number(intake->reader, UINT64_MAX);
    rc = read_parents(intake, &arrival, kind == BUNDLE_STUB ? MOST_PARENTS : 2);
    if (rc == BOUGH_OK)
        rc = kind == BUNDLE_STUB ? take_stub(intake, &arrival) : take_whole(intake, &arrival);
    return rc ? rc : catalog_flush_if_needed(intake->catalog);
}

static int count_added(struct intake *intake, uint64_t *count)
{
    *count = 0;
    for (uint64_t id = 0; bitset_next(&intake->added, id + 1, &id);) {
        struct cell cell;
        const int rc = history_get(intake->catalog, row_of(TABLE_COMMITS, id), &cell);
        if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
            return rc;
        *count += rc == BOUGH_OK;
    }
    return BOUGH_OK;
}

int intake_finish(struct intake *intake, uint64_t *added)
{
    struct catalog *catalog = intake->catalog;
    int rc = snapshot_check_out(&intake->scratch, 0);
    while (rc == BOUGH_OK && intake->ghost_count > 0) {
        rc = snapshot_unname(catalog, intake->ghosts[--intake->ghost_count].epoch);
        if (rc == BOUGH_OK)
            rc = catalog_flush_if_needed(catalog);
    }
    for (uint64_t id = 0; rc == BOUGH_OK && bitset_next(&intake->childless, id + 1, &id);) {
        rc = commit_hold(catalog, id);
        if (rc == BOUGH_OK)
            rc = commit_release(catalog, id);
    }
    return rc ? rc : count_added(intake, added);
}
