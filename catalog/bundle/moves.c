#include "catalog/bundle/moves.h"

#include "catalog/merge/alias.h"

static int add_name(struct moves *moves, const struct changes *changes)
{
    if (moves->count == moves->capacity) {
        struct moved_name *grown = memory_grow(moves->allocator, moves->names, &moves->capacity,
                                               moves->count + 1, sizeof *grown);
        if (!grown)
            return error_no_memory();
        moves->names = grown;
    }
    moves->names[moves->count++] = (struct moved_name){.name = changes->bucket,
                                                       .old_id = changes->old_bucket.tree.id,
                                                       .new_id = changes->new_bucket.tree.id};
    return BOUGH_OK;
}

static int add_names(struct moves *moves, struct changes *changes, const struct id_changes *ids)
{
    int rc = BOUGH_OK;
    while (rc == BOUGH_OK && moves->count < MAX_MOVED_NAMES &&
           (rc = next_id_change(changes)) == BOUGH_OK)
        if (bitset_has(&ids->arrived, changes->old_bucket.tree.id) ||
            bitset_has(&ids->left, changes->new_bucket.tree.id))
            rc = add_name(moves, changes);
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

int moves_find(struct moves *moves, struct changes *changes, struct revision before,
               struct revision after)
{
    struct id_changes ids;
    moves->count = 0;
    int rc = id_changes_find(&ids, changes, before, after);
    if (rc == BOUGH_OK && ids.left.count > 0 && ids.arrived.count > 0) {
        rc = changes_start(changes, before, after);
        if (rc == BOUGH_OK)
            rc = add_names(moves, changes, &ids);
    }
    id_changes_free(&ids);
    return rc;
}

void moves_free(struct moves *moves)
{
    memory_release(moves->allocator, moves->names);
}

/* A name can be given away once its old bucket has moved on, or if that is not going to. */
static bool is_available(const struct moves *moves, const struct moved_name *name)
{
    for (size_t i = 0; i < moves->count && name->old_id > 0 && !name->vacated; i++)
        if (moves->names[i].new_id == name->old_id)
            return false;
    return true;
}

static struct moved_name *find_origin(const struct moves *moves, const struct moved_name *name)
{
    for (size_t i = 0; i < moves->count && name->new_id > 0; i++)
        if (moves->names[i].old_id == name->new_id && !moved_name_is_used(&moves->names[i]))
            return &moves->names[i];
    return NULL;
}

const struct moved_name *moves_next(struct moves *moves)
{
    for (size_t i = 0; i < moves->count; i++) {
        struct moved_name *name = &moves->names[i];
        struct moved_name *origin = name->origin ? NULL : find_origin(moves, name);
        if (origin && is_available(moves, name)) {
            origin->vacated = true;
            name->origin = origin;
            return name;
        }
    }
    return NULL;
}

bool moves_use(const struct moves *moves, const struct name *name)
{
    for (size_t i = 0; i < moves->count; i++)
        if (slice_equal(name_slice(&moves->names[i].name), name_slice(name)))
            return moved_name_is_used(&moves->names[i]);
    return false;
}
