#include "ancestors.h"

#include "array.h"
#include "quantity.h"

#include <stdlib.h>

struct reading {
    struct ancestors *ancestors;
    uint64_t down_to;
    size_t min_count;
};

static int add_ancestor(void *context, const bough_commit *commit)
{
    const struct reading *reading = context;
    struct ancestors *ancestors = reading->ancestors;
    uint64_t *ids = array_grow(ancestors->ids, ancestors->count, &ancestors->capacity, sizeof *ids);
    if (ids == NULL)
        return call_out_of_memory(ancestors->call);
    ancestors->ids = ids;
    ids[ancestors->count++] = commit->id;
    bool enough = commit->id <= reading->down_to && ancestors->count >= reading->min_count;
    return enough ? CALL_ENOUGH : BOUGH_OK;
}

/* A log cannot be resumed. Each is made at least twice as long as the last, so that all of them
 * together cost no more than twice the longest. */
static int read_down_to(struct ancestors *ancestors, uint64_t id)
{
    struct reading reading = {ancestors, id, 2 * ancestors->count};
    ancestors->count = 0;
    int code = bough_log(ancestors->call->store.txn, quantity_spell_id(ancestors->head).text,
                         BOUGH_WITH_PRUNED, add_ancestor, &reading);
    ancestors->complete = code == BOUGH_OK;
    return code == CALL_ENOUGH ? BOUGH_OK : code;
}

static int compare_descending(const void *left, const void *right)
{
    uint64_t a = *(const uint64_t *)left;
    uint64_t b = *(const uint64_t *)right;
    return (a < b) - (a > b);
}

int ancestors_contain(struct ancestors *ancestors, uint64_t id, bool *contained)
{
    *contained = false;
    if (id > ancestors->head)
        return BOUGH_OK;
    bool covered =
        ancestors->complete || (ancestors->count > 0 && ancestors->ids[ancestors->count - 1] <= id);
    int code = covered ? BOUGH_OK : read_down_to(ancestors, id);
    if (code == BOUGH_OK && ancestors->count > 0)
        *contained = bsearch(&id, ancestors->ids, ancestors->count, sizeof id, compare_descending);
    return code;
}

void ancestors_free(struct ancestors *ancestors)
{
    free(ancestors->ids);
}
