#include "catalog/bundle/send.h"

#include "catalog/bundle/patch.h"
#include "catalog/history/graph.h"

enum { FEW_CHANGES = 64 };

struct sender {
    struct catalog *catalog;
    struct bundle_writer writer;
    struct bitset chosen;
    uint64_t since;
    uint64_t last_with_data; /* that was sent; at first `since` */
    struct changes *changes;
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

/* A merge that brought in far more than its own side had changed goes from the other side, or all
 * of that would travel twice. */
static int prefer_second_parent(struct sender *sender, const struct commit *merge, uint64_t *basis)
{
    const uint64_t second = merge->parents[1];
    uint64_t from_first = 0;
    uint64_t from_second = 0;
    if (second != sender->since && !bitset_has(&sender->chosen, second))
        return BOUGH_OK; /* the receiver may have kept only a stub of it */
    int rc = changes_between(sender->changes, *basis, merge->id);
    if (rc == BOUGH_OK)
        rc = changes_count(sender->changes, UINT64_MAX, &from_first);
    if (rc || from_first <= FEW_CHANGES)
        return rc;
    rc = changes_between(sender->changes, second, merge->id);
    if (rc == BOUGH_OK)
        rc = changes_count(sender->changes, from_first / 2, &from_second);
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

static int write_contents(struct sender *sender, const struct commit *commit)
{
    bough_commit described;
    uint64_t basis;
    int rc = choose_basis(sender, commit, &basis);
    if (rc == BOUGH_OK)
        rc = write_uids(sender, &basis, basis > 0);
    if (rc == BOUGH_OK)
        rc = commit_describe(sender->catalog, commit, &sender->message, &described);
    if (rc)
        return rc;
    bundle_write_string(&sender->writer, slice_of(described.message));
    sender->last_with_data = commit->id;
    rc = changes_between(sender->changes, basis, commit->id);
    return rc ? rc : patch_write(&sender->writer, sender->changes, &sender->catalog->pager->cache);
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
                bough_write_fn sink, void *context)
{
    const struct buffer empty = {.allocator = catalog_allocator(catalog)};
    struct sender sender = {.catalog = catalog,
                            .writer = {.sink = sink, .context = context, .chunk = empty},
                            .chosen = {.allocator = empty.allocator},
                            .since = since,
                            .last_with_data = since,
                            .message = empty};
    int rc = graph_difference(catalog, (struct tips){&branch->head, 1}, (struct tips){&since, 1},
                              &sender.chosen);
    if (rc == BOUGH_OK)
        rc = changes_open(catalog, NULL, &sender.changes);
    if (rc == BOUGH_OK)
        rc = write_all(&sender, branch);
    changes_close(sender.changes);
    buffer_free(&sender.message);
    buffer_free(&sender.writer.chunk);
    bitset_free(&sender.chosen);
    return rc;
}
