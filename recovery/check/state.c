#include "recovery/check/state.h"

#include "recovery/check/bucket_by_id.h"

int check_state_open(struct check *check, struct state_check **state)
{
    const bough_allocator *allocator = &check->pager->allocator;
    struct state_check *opened = *state = memory_zeroed(allocator, sizeof *opened);
    if (!opened)
        return error_no_memory();
    opened->check = check;
    opened->windows.leaves.pages.allocator = opened->windows.values.pages.allocator = allocator;
    opened->claimed.allocator = allocator;
    const int rc = view_open(&opened->of_directory.view, &check->pager->cache);
    return rc ? rc : view_open(&opened->of_bucket.view, &check->pager->cache);
}

void check_state_close(struct state_check *state)
{
    if (!state)
        return;
    view_close(&state->of_directory.view);
    view_close(&state->of_bucket.view);
    buffer_free(&state->windows.leaves.pages);
    buffer_free(&state->windows.values.pages);
    bitset_free(&state->claimed);
    memory_release(&state->check->pager->allocator, state);
}

/* No two buckets may inherit the same tree, since both would free its pages. The old name is looked
 * up too, because a bucket that is unchanged may lie in a shared leaf of the directory, which this
 * state's check does not visit. */
static int claim_base_of_bucket(struct state_check *state)
{
    const struct ref root = state->of_bucket.root;
    const bough_slice old_name = name_slice(&state->base_bucket);
    struct bucket_info info = {0};
    const int rc = slice_equal(old_name, name_slice(&state->bucket))
                       ? BOUGH_NOT_FOUND
                       : directory_get(&state->of_bucket.view, state->directory, old_name, &info);
    if (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND)
        return check_tolerate(state->check, rc);
    if (ref_equal(info.tree.root, root) || bitset_has(&state->claimed, ref_page(root)))
        return check_fault(state->check, AT_PAGE(state->info.page), REMEDY_SALVAGE,
                           "two buckets have the same tree");
    return bitset_add(&state->claimed, ref_page(root));
}

/* The bucket may have been renamed, and several may have its id. The first attempt prefers its own
 * name, and later ones try each bucket of the base that has the id. */
static int find_base_of_bucket(struct tree_check *tree, unsigned attempt)
{
    enum { MAX_ATTEMPTS = 32 }; /* or a forged directory could cost quadratic time */
    struct state_check *state = tree->context;
    struct check *check = state->check;
    struct name *name = &state->base_bucket;
    struct bucket_info info;
    if (attempt == MAX_ATTEMPTS)
        return BOUGH_NOT_FOUND;
    if (attempt == 0)
        *name = state->bucket;
    else if (attempt == 1)
        name->size = 0;
    const int rc = (attempt == 0 ? bucket_by_id : bucket_by_id_next)(
        &state->of_bucket.view, state->base.directory, tree->id, name, &info);
    if (rc == BOUGH_NOT_FOUND && attempt > 0)
        return rc;
    if (rc)
        info = (struct bucket_info){0};
    tree->base_unusable = !state->base_known || (rc != BOUGH_OK && rc != BOUGH_NOT_FOUND);
    inheritance_begin(tree->inheritance, info.tree.root, check->page_count);
    const uint64_t corrected = count_map_get(&check->corrections.entries, ref_page(info.tree.root));
    state->base_count = corrected ? corrected : info.tree.count;
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : check_tolerate(check, rc);
}

static int check_count(struct state_check *state, const struct tree_check *tree,
                       const struct tree *recorded)
{
    struct check *check = state->check;
    uint64_t count = tree->own_entries;
    if (tree->base_sought && tree->inheritance->begun) {
        const int rc = inheritance_end(tree->inheritance);
        if (rc)
            return check_tolerate(check, rc);
        count += state->base_count - tree->inheritance->dropped;
    }
    if (count == recorded->count)
        return BOUGH_OK;
    check->corrections.miscounted = true;
    const int rc = count_map_set(&check->corrections.entries, ref_page(recorded->root), count);
    return rc ? rc
              : check_fault(check, AT_PAGE(state->info.page), REMEDY_RECOUNT,
                            "the bucket's count is %" PRIu64 ", but it has %" PRIu64 " entries",
                            recorded->count, count);
}

static int check_bucket(void *context, const struct location *location, struct cell cell)
{
    struct state_check *state = context;
    struct check *check = state->check;
    struct bucket_info info;
    if (!name_set(&state->bucket, bound_key(location->range.from, check->keys[0])) ||
        !bucket_info_decode(cell, &info)) {
        check->incomplete = true;
        return check_fault(check, location, REMEDY_SALVAGE, "a bucket's row makes no sense");
    }
    struct tree_check tree = {check,
                              &state->windows,
                              info.tree.id,
                              state->base.epoch,
                              state,
                              .find_base = find_base_of_bucket,
                              .inheritance = &state->of_bucket};
    state->info = *location;
    check->target.bucket = &state->bucket;
    check->target.tree = tree.id;
    int rc = check_bucket_id(check, location->page, tree.id);
    if (rc == BOUGH_OK)
        rc = check_tree(&tree, info.tree.root);
    if (rc == BOUGH_OK && !tree.damaged && !tree.base_unusable && tree.base_sought)
        rc = claim_base_of_bucket(state);
    if (rc == BOUGH_OK && !tree.damaged && !tree.base_unusable)
        rc = check_count(state, &tree, &info.tree);
    check->target.bucket = NULL;
    return rc;
}

static int find_base_of_directory(struct tree_check *tree, unsigned attempt)
{
    const struct state_check *state = tree->context;
    if (attempt > 0)
        return BOUGH_NOT_FOUND;
    tree->base_unusable = !state->base_known;
    inheritance_begin(tree->inheritance, state->base.directory, state->check->page_count);
    return BOUGH_OK;
}

int check_state(struct state_check *state, struct ref directory, uint64_t base)
{
    struct check *check = state->check;
    struct tree_check tree = {check,
                              &state->windows,
                              TREE_DIRECTORY,
                              base,
                              state,
                              check_bucket,
                              .find_base = find_base_of_directory,
                              .inheritance = &state->of_directory};
    int rc = snapshot_load(&check->catalog, base, &state->base);
    state->base_known = rc == BOUGH_OK;
    if (rc)
        state->base = (struct snapshot){.epoch = base};
    check->incomplete |= !state->base_known;
    state->directory = directory;
    bitset_free(&state->claimed);
    rc = check_tolerate(check, rc);
    return rc ? rc : check_tree(&tree, directory);
}
