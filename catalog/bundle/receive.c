#include "catalog/bundle/receive.h"

#include "catalog/bundle/importer.h"
#include "catalog/history/branch.h"
#include "catalog/history/folded.h"
#include "catalog/history/graph.h"
#include "catalog/history/retention.h"
#include "pager/base/error.h"

struct receiver {
    struct catalog *catalog;
    struct bundle_reader reader;
    struct importer importer;
    struct worktree *target;
    bough_receive_result *result;
};

static int read_name(struct bundle_reader *reader, struct name *name)
{
    uint8_t storage[BOUGH_MAX_NAME];
    const bough_slice text = bundle_read_string(reader, storage, sizeof storage);
    if (reader->rc || name_check(text) || !name_set(name, text))
        return bundle_refuse(reader, "the name of a branch or tag is not valid");
    return BOUGH_OK;
}

static int receive_tag(struct receiver *receiver)
{
    struct name name = {0};
    struct uid uid;
    struct commit commit;
    struct branch branch;
    uint64_t tagged;
    int rc = read_name(&receiver->reader, &name);
    bundle_read_bytes(&receiver->reader, uid.bytes, sizeof uid.bytes);
    if (rc == BOUGH_OK)
        rc = importer_find(&receiver->importer, &uid, &commit);
    if (rc)
        return rc;
    rc = name_look_up(receiver->catalog, name_slice(&name), &branch, &tagged);
    if (rc == BOUGH_NOT_FOUND && commit.id > 0 && commit.kind != COMMIT_STUB) {
        receiver->result->tags_added++;
        return tag_create(receiver->catalog, name_slice(&name), commit.id);
    }
    receiver->result->tags_skipped += tagged == 0 || tagged != commit.id;
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

static int refuse_to_advance(struct catalog *catalog, const struct branch *branch, uint64_t head)
{
    const int rc = folded_check(catalog, &branch->head, 1, head);
    if (rc != BOUGH_OK && rc != BOUGH_PRUNED)
        return rc;
    return error_set(rc ? rc : BOUGH_CONFLICT,
                     rc ? "the commits that may join branch %s to the bundle were pruned: receive "
                          "it under another name"
                        : "branch %s has diverged from the bundle",
                     error_quote(name_slice(&branch->name)).text);
}

static int advance(struct receiver *receiver, uint64_t head)
{
    const struct branch *branch = &receiver->target->branch;
    bool follows;
    int rc = graph_is_ancestor(receiver->catalog, branch->head, head, &follows);
    if (rc == BOUGH_OK && !follows)
        rc = refuse_to_advance(receiver->catalog, branch, head);
    if (rc == BOUGH_OK)
        rc = branch_check_committed(receiver->catalog, branch);
    receiver->result->advanced = !receiver->result->created;
    return rc ? rc : branch_reset(receiver->target, head);
}

static int receive_head(struct receiver *receiver)
{
    struct bundle_reader *reader = &receiver->reader;
    struct uid uid;
    struct commit head;
    bool has_it = false;
    const bool has_head = bundle_read_number(reader, 1) > 0;
    if (has_head)
        bundle_read_bytes(reader, uid.bytes, sizeof uid.bytes);
    bundle_read_end(reader);
    if (reader->rc || !has_head)
        return reader->rc;
    int rc = importer_find(&receiver->importer, &uid, &head);
    if (rc == BOUGH_OK && head.id > 0)
        rc = graph_is_ancestor(receiver->catalog, head.id, receiver->target->branch.head, &has_it);
    if (rc || has_it)
        return rc;
    if (head.id == 0 || head.kind == COMMIT_STUB)
        return importer_explain(&receiver->importer, &uid, head.kind == COMMIT_STUB);
    return advance(receiver, head.id);
}

static int receive_items(struct receiver *receiver)
{
    for (;;) {
        const uint64_t kind = bundle_read_number(&receiver->reader, UINT64_MAX);
        int rc;
        if (kind == BUNDLE_COMMIT || kind == BUNDLE_STUB)
            rc = importer_read(&receiver->importer, (enum bundle_item)kind);
        else if (kind == BUNDLE_TAG || kind == BUNDLE_HEAD)
            rc = packer_catch_up(&receiver->importer.packer);
        else
            rc = bundle_refuse(&receiver->reader, "an item is of no known kind");
        if (rc == BOUGH_OK && kind == BUNDLE_TAG)
            rc = receive_tag(receiver);
        if (rc || kind == BUNDLE_HEAD)
            return rc ? rc : receive_head(receiver);
    }
}

static int receive_into(struct receiver *receiver, const struct branch *branch)
{
    struct catalog *catalog = receiver->catalog;
    bough_receive_result *result = receiver->result;
    struct worktree opened = {.branch = *branch};
    receiver->target = catalog_worktree(catalog, branch->id);
    if (!receiver->target) {
        receiver->target = &opened;
        worktree_open(&opened, catalog);
    }
    importer_open(&receiver->importer, catalog, &receiver->reader, branch->id);
    int rc = receive_items(receiver);
    if (rc == BOUGH_OK)
        rc = importer_finish(&receiver->importer, &result->commits_added);
    result->commits_known = receiver->importer.commit_count - result->commits_added;
    importer_close(&receiver->importer);
    if (rc == BOUGH_OK && result->advanced)
        rc = retention_follow_head(receiver->target);
    result->head = receiver->target->branch.head;
    if (receiver->target == &opened)
        worktree_close(&opened);
    receiver->target = NULL;
    return rc;
}

/* A new branch comes first, empty, so that its commits can name it as their owner. */
static int find_or_create(struct receiver *receiver, bough_slice name, struct branch *branch)
{
    struct catalog *catalog = receiver->catalog;
    int rc = branch_load(catalog, name, branch);
    if (rc != BOUGH_NOT_FOUND)
        return rc;
    receiver->result->created = true;
    rc = branch_create(catalog, name, &(struct branch){0}, clock_now(&catalog->pager->clock));
    return rc ? rc : branch_load(catalog, name, branch);
}

static int receive_all(struct receiver *receiver, const char *other_name)
{
    struct name name = {0};
    struct branch branch;
    bundle_read_start(&receiver->reader);
    read_name(&receiver->reader, &name);
    bundle_read_fields(&receiver->reader);
    int rc = receiver->reader.rc;
    if (rc)
        return rc;
    if (other_name)
        name_set(&name, slice_of(other_name));
    memcpy(receiver->result->branch, name.text, sizeof name.text);
    rc = find_or_create(receiver, name_slice(&name), &branch);
    return rc ? rc : receive_into(receiver, &branch);
}

int receive_bundle(struct worktree *own, const struct receive_request *request,
                   bough_receive_result *result)
{
    struct receiver receiver = {.catalog = own->catalog,
                                .reader = {.source = request->source,
                                           .context = request->context,
                                           .chunk = {.allocator = catalog_allocator(own->catalog)}},
                                .result = result};
    struct savepoint savepoint;
    int rc = savepoint_set(&savepoint, own);
    if (rc)
        return rc;
    rc = receive_all(&receiver, request->branch);
    buffer_free(&receiver.reader.chunk);
    if (request->dry_run)
        result->head = 0;
    if (!request->dry_run && receive_had_effect(result))
        return savepoint_end(&savepoint, rc);
    savepoint_undo(&savepoint);
    return rc;
}
