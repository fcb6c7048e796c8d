#include "catalog/bundle/importer.h"

#include "catalog/bundle/patch_reader.h"
#include "catalog/history/checkout.h"
#include "catalog/history/lifetime.h"
#include "catalog/history/snapshot.h"
#include "pager/base/error.h"
#include "pager/base/hex.h"

/* A stub takes an id no less than its depth. Without a limit, a bundle could use up all ids. */
#define MAX_STUB_DEPTH ((uint64_t)1 << 40)

enum { MAX_SOURCES = 2 };

/* A commit that is a stub here, and the snapshot of its data that was made from the bundle. */
struct rebuilt_stub {
    uint64_t stub;
    uint64_t epoch;
};

/* A commit of the bundle, in this store's ids. */
struct arrival {
    struct commit commit;
    struct commit known; /* the one here with its uid, or an id of 0 */
    bool lacks_parent;   /* a parent is not here */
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
    packer_open(&importer->packer, catalog, &importer->added);
}

void importer_close(struct importer *importer)
{
    worktree_close(&importer->scratch);
    packer_close(&importer->packer);
    buffer_free(&importer->message);
    bitset_free(&importer->added);
    bitset_free(&importer->childless);
    memory_release(catalog_allocator(importer->catalog), importer->rebuilt);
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
    if (importer->lack || arrival->known.id > 0)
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
        arrival->lacks_parent |= parent.id == 0;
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
    arrival->commit.depth = bundle_read_number(importer->reader, MAX_STUB_DEPTH);
    arrival->commit.side_depth = bundle_read_number(importer->reader, MAX_STUB_DEPTH);
    bundle_read_fields(importer->reader);
    if (importer->reader->rc || arrival->known.id > 0 || arrival->lacks_parent)
        return importer->reader->rc;
    const int rc = commit_add_stub(importer->catalog, &arrival->commit);
    return rc ? rc : note_added(importer, &arrival->commit);
}

/* The epoch of the snapshot that was rebuilt for a stub, or 0. */
static uint64_t rebuilt_epoch(const struct importer *importer, const struct commit *stub)
{
    for (size_t i = importer->rebuilt_count; i-- > 0;)
        if (importer->rebuilt[i].stub == stub->id)
            return importer->rebuilt[i].epoch;
    return 0;
}

static bool has_data(const struct importer *importer, const struct commit *commit)
{
    return commit->id > 0 && (commit->kind != COMMIT_STUB || rebuilt_epoch(importer, commit) > 0);
}

static int keep_rebuilt(struct importer *importer, uint64_t stub)
{
    if (importer->rebuilt_count == importer->rebuilt_capacity) {
        struct rebuilt_stub *grown =
            memory_grow(catalog_allocator(importer->catalog), importer->rebuilt,
                        &importer->rebuilt_capacity, importer->rebuilt_count + 1, sizeof *grown);
        if (!grown)
            return error_no_memory();
        importer->rebuilt = grown;
    }
    const int rc = snapshot_take(&importer->scratch, stub);
    importer->rebuilt[importer->rebuilt_count++] =
        (struct rebuilt_stub){stub, importer->scratch.branch.base};
    return rc;
}

/* Reads the commits whose data the changes build on: the basis, and in version 2 a second source.
 * `*usable` is false if one of them has no data here. */
static int read_sources(struct importer *importer, const struct arrival *arrival,
                        struct patch_source sources[MAX_SOURCES], bool *usable)
{
    struct bundle_reader *reader = importer->reader;
    const uint64_t count =
        bundle_read_number(reader, reader->version == BUNDLE_PLAIN ? 1 : MAX_SOURCES);
    *usable = true;
    for (uint64_t i = 0; i < count; i++) {
        struct uid uid;
        struct commit source;
        const int rc = read_uid(importer, &uid, &source);
        if (rc)
            return rc;
        if (!has_data(importer, &source)) {
            *usable = false;
            note_lack(importer, arrival, &uid, source.kind == COMMIT_STUB);
        } else if (source.kind == COMMIT_STUB) {
            sources[i].snapshot = rebuilt_epoch(importer, &source);
        } else {
            sources[i].commit = source.id;
        }
    }
    return reader->rc;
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

/* Makes a commit of the scratch worktree. */
static int add_commit(struct importer *importer, struct commit *commit, uint64_t basis,
                      uint8_t hints)
{
    const bough_slice message = {importer->message.data, importer->message.size};
    const bool grew = basis > 0 && basis == commit->parents[0];
    int rc = commit_add(&importer->scratch, commit, message, grew);
    if (rc == BOUGH_OK)
        rc = note_added(importer, commit);
    if (rc)
        return rc;
    return importer->reader->version == BUNDLE_PLAIN
               ? packer_add_without_hints(&importer->packer, commit)
               : packer_add(&importer->packer, commit, hints);
}

static int take_commit(struct importer *importer, struct arrival *arrival)
{
    struct patch_source sources[MAX_SOURCES] = {{0}};
    const struct patch_source *basis = &sources[0];
    bool usable;
    importer->commit_count++;
    int rc = read_sources(importer, arrival, sources, &usable);
    if (rc == BOUGH_OK)
        rc = read_message(importer);
    if (rc)
        return rc;
    const uint8_t hints = bundle_read_fields(importer->reader);
    const bool is_new = arrival->known.id == 0;
    if (!usable || (is_new ? arrival->lacks_parent : has_data(importer, &arrival->known)))
        return patch_skip(importer->reader);
    rc = basis->snapshot > 0 ? snapshot_check_out(&importer->scratch, basis->snapshot)
                             : revision_check_out(&importer->scratch, basis->commit);
    if (rc == BOUGH_OK)
        rc = patch_apply(importer->reader, &importer->scratch, &sources[1]);
    if (rc)
        return rc;
    return is_new ? add_commit(importer, &arrival->commit, basis->commit, hints)
                  : keep_rebuilt(importer, arrival->known.id);
}

int importer_read(struct importer *importer, enum bundle_item kind)
{
    struct arrival arrival = {.commit = {.owner = importer->owner, .foreign = kind == BUNDLE_STUB}};
    struct uid uid;
    int rc = read_uid(importer, &uid, &arrival.known);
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
    while (rc == BOUGH_OK && importer->rebuilt_count > 0) {
        rc = snapshot_unname(catalog, importer->rebuilt[--importer->rebuilt_count].epoch);
        if (rc == BOUGH_OK)
            rc = catalog_flush_if_needed(catalog);
    }
    for (uint64_t id = 0; rc == BOUGH_OK && bitset_next(&importer->childless, id + 1, &id);)
        rc = commit_delete_if_unneeded(catalog, id);
    if (rc == BOUGH_OK)
        rc = packer_finish(&importer->packer);
    return rc ? rc : count_added(importer, added);
}
