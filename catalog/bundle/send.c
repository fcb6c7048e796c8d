#include "catalog/bundle/send.h"

#include "btree/value.h"
#include "catalog/bundle/hints.h"
#include "catalog/bundle/patch_writer.h"
#include "catalog/history/graph.h"

enum { FEW_CHANGES = 64 };

struct sender {
    struct catalog *catalog;
    struct bundle_writer writer;
    struct bitset chosen;
    uint64_t since;
    uint64_t last_with_data; /* that was sent; at first `since` */
    struct hints hints;
    struct patch_writer patch;
    struct buffer message;
};

static int write_uid(struct sender *sender, uint64_t id)
{
    struct commit commit;
    const int rc = commit_load(sender->catalog, id, &commit);
    if (rc == BOUGH_OK)
        bundle_write_bytes(&sender->writer, commit.uid, sizeof commit.uid);
    return rc ? rc : sender->writer.rc;
}

static int write_uids(struct sender *sender, const uint64_t *ids, size_t count)
{
    bundle_write_number(&sender->writer, count);
    int rc = sender->writer.rc;
    for (size_t i = 0; i < count && rc == BOUGH_OK; i++)
        rc = write_uid(sender, ids[i]);
    return rc;
}

/* A merge that brought in far more than its own side had changed takes its second parent as the
 * basis. Otherwise all that it brought in would travel twice. */
static int prefer_second_parent(struct sender *sender, const struct commit *merge, uint64_t *basis)
{
    const uint64_t second = merge->parents[1];
    uint64_t from_first = 0;
    uint64_t from_second = 0;
    if (second != sender->since && !bitset_has(&sender->chosen, second))
        return BOUGH_OK; /* the receiver may have kept only a stub of it */
    int rc = changes_between(sender->patch.changes, *basis, merge->id);
    if (rc == BOUGH_OK)
        rc = changes_count(sender->patch.changes, UINT64_MAX, &from_first);
    if (rc || from_first <= FEW_CHANGES)
        return rc;
    rc = changes_between(sender->patch.changes, second, merge->id);
    if (rc == BOUGH_OK)
        rc = changes_count(sender->patch.changes, from_first / 2, &from_second);
    if (rc == BOUGH_OK && from_second < from_first / 2)
        *basis = second;
    return rc == BOUGH_PRUNED ? BOUGH_OK : rc;
}

static int choose_basis(struct sender *sender, const struct commit *commit, uint64_t *basis)
{
    struct commit parent;
    *basis = 0;
    if (commit->parent_count == 0)
        return BOUGH_OK;
    const int rc = commit_load(sender->catalog, commit->parents[0], &parent);
    if (rc)
        return rc;
    *basis = parent.kind == COMMIT_STUB ? sender->last_with_data : parent.id;
    return commit->parent_count > 1 ? prefer_second_parent(sender, commit, basis) : BOUGH_OK;
}

/* A merge's values are often those of its other parent. Naming that as a second source makes the
 * receiver need its data, so it is named only if it is in the bundle and a value could use it. */
static int choose_second_source(struct sender *sender, const struct commit *commit, uint64_t basis,
                                uint64_t *second)
{
    struct changes *changes = sender->patch.changes;
    struct commit other;
    *second = 0;
    if (sender->writer.version == BUNDLE_PLAIN || commit->parent_count < 2 || basis == 0)
        return BOUGH_OK;
    int rc =
        commit_load(sender->catalog, commit->parents[basis == commit->parents[1] ? 0 : 1], &other);
    if (rc || other.kind == COMMIT_STUB || !bitset_has(&sender->chosen, other.id))
        return rc;
    rc = changes_between(changes, basis, commit->id);
    while (rc == BOUGH_OK && *second == 0 && (rc = changes_next(changes)) == BOUGH_OK) {
        if (changes->kind == BOUGH_BUCKET_REMOVED)
            changes_skip_bucket(changes);
        else if (changes_on_key(changes) && changes->new_cell &&
                 value_size(*changes->new_cell) >= MIN_SENT_DELTA_VALUE)
            *second = other.id;
    }
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

static int write_contents(struct sender *sender, const struct commit *commit)
{
    bough_commit described;
    uint64_t sources[2]; /* the basis, and the second source */
    uint8_t hints = 0;
    int rc = choose_basis(sender, commit, &sources[0]);
    if (rc == BOUGH_OK)
        rc = choose_second_source(sender, commit, sources[0], &sources[1]);
    if (rc == BOUGH_OK)
        rc = write_uids(sender, sources, sources[1] > 0 ? 2 : sources[0] > 0);
    if (rc == BOUGH_OK)
        rc = commit_describe(sender->catalog, commit, &sender->message, &described);
    if (rc == BOUGH_OK && sender->writer.version != BUNDLE_PLAIN)
        rc = hints_of(&sender->hints, commit, &hints);
    if (rc)
        return rc;
    bundle_write_string(&sender->writer, slice_of(described.message));
    bundle_write_fields(&sender->writer, hints);
    sender->last_with_data = commit->id;
    return patch_write(&sender->patch, sources[0], sources[1], commit->id);
}

static int write_commit(struct sender *sender, uint64_t id)
{
    struct bundle_writer *writer = &sender->writer;
    struct commit commit;
    int rc = commit_load(sender->catalog, id, &commit);
    if (rc)
        return rc;
    bundle_write_number(writer, commit.kind == COMMIT_STUB ? BUNDLE_STUB : BUNDLE_COMMIT);
    bundle_write_bytes(writer, commit.uid, sizeof commit.uid);
    bundle_write_number(writer, (uint64_t)commit.time);
    bundle_write_number(writer, (uint64_t)commit.clock);
    rc = write_uids(sender, commit.parents, commit.parent_count);
    if (rc || commit.kind != COMMIT_STUB)
        return rc ? rc : write_contents(sender, &commit);
    bundle_write_number(writer, commit.depth);
    bundle_write_number(writer, commit.side_depth);
    bundle_write_fields(writer, 0);
    return writer->rc;
}

static int write_tag(void *context, const struct name *name, const struct branch *branch,
                     uint64_t tagged)
{
    struct sender *sender = context;
    /* The commit that the bundle starts from may have been tagged since it was sent. */
    if (branch || (tagged != sender->since && !bitset_has(&sender->chosen, tagged)))
        return BOUGH_OK;
    bundle_write_number(&sender->writer, BUNDLE_TAG);
    bundle_write_string(&sender->writer, name_slice(name));
    return write_uid(sender, tagged);
}

static int write_all(struct sender *sender, const struct branch *branch)
{
    struct bundle_writer *writer = &sender->writer;
    bundle_write_start(writer);
    bundle_write_string(writer, name_slice(&branch->name));
    bundle_write_fields(writer, 0);
    int rc = writer->rc;
    for (uint64_t id = 0; rc == BOUGH_OK && bitset_next(&sender->chosen, id + 1, &id);)
        rc = write_commit(sender, id);
    if (rc == BOUGH_OK)
        rc = names_visit(sender->catalog, write_tag, sender);
    if (rc)
        return rc;
    bundle_write_number(writer, BUNDLE_HEAD);
    rc = write_uids(sender, &branch->head, branch->head > 0);
    if (rc == BOUGH_OK)
        bundle_write_end(writer);
    return rc ? rc : writer->rc;
}

int send_branch(struct catalog *catalog, const struct branch *branch, uint64_t since,
                enum bundle_version version, bough_write_fn sink, void *context)
{
    const struct buffer empty = {.allocator = catalog_allocator(catalog)};
    struct sender sender = {
        .catalog = catalog,
        .writer = {.sink = sink, .context = context, .version = version, .chunk = empty},
        .chosen = {.allocator = empty.allocator},
        .since = since,
        .last_with_data = since,
        .message = empty};
    int rc = patch_writer_open(&sender.patch, catalog, &sender.writer);
    if (rc == BOUGH_OK)
        rc = graph_difference(catalog, (struct tips){&branch->head, 1}, (struct tips){&since, 1},
                              &sender.chosen);
    if (rc == BOUGH_OK && version != BUNDLE_PLAIN)
        rc = hints_open(&sender.hints, catalog, &sender.chosen, branch->head);
    if (rc == BOUGH_OK)
        rc = write_all(&sender, branch);
    patch_writer_close(&sender.patch);
    hints_close(&sender.hints);
    buffer_free(&sender.message);
    buffer_free(&sender.writer.chunk);
    bitset_free(&sender.chosen);
    return rc;
}
