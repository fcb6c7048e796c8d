#include "catalog/packed/chain.h"

#include "catalog/packed/index.h"

enum { CHAIN_FIELDS = 4 };

bool chain_decode(uint64_t id, struct cell cell, struct chain_info *chain)
{
    struct input input = {cell.data, cell.size, cell.kind != CELL_INLINE};
    chain->id = id;
    chain->last = input_varint(&input);
    chain->carrier = input_varint(&input);
    chain->height = input_varint(&input);
    chain->unindexed = input_varint(&input);
    return !input.failed && input.left == 0 && id > 0 && chain->last >= id &&
           (chain->carrier == 0 || chain->carrier > chain->last) &&
           max64(max64(chain->last, chain->carrier), chain->unindexed) < EPOCH_LIMIT &&
           chain->height <= MAX_CHAIN_HEIGHT;
}

static int chain_damaged(uint64_t id)
{
    return catalog_damaged("chain %" PRIu64 " is missing or makes no sense", id);
}

int chain_get(struct catalog *catalog, uint64_t id, struct chain_info *chain)
{
    struct cell cell;
    const int rc = history_get(catalog, row_of(TABLE_CHAINS, id), &cell);
    return rc || chain_decode(id, cell, chain) ? rc : chain_damaged(id);
}

int chain_load(struct catalog *catalog, uint64_t id, struct chain_info *chain)
{
    const int rc = chain_get(catalog, id, chain);
    return rc == BOUGH_NOT_FOUND ? chain_damaged(id) : rc;
}

int chain_save(struct catalog *catalog, const struct chain_info *chain)
{
    const uint64_t fields[CHAIN_FIELDS] = {chain->last, chain->carrier, chain->height,
                                           chain->unindexed};
    uint8_t bytes[CHAIN_FIELDS * VARINT_MAX];
    return history_put(
        catalog, row_of(TABLE_CHAINS, chain->id),
        (struct cell){CELL_INLINE, store_varints(bytes, fields, CHAIN_FIELDS), bytes});
}

int chain_put_mark(struct catalog *catalog, uint64_t chain, struct chain_mark mark)
{
    return history_put_number(catalog, row_of_pair(TABLE_MARKS, chain, mark.commit), mark.linked);
}

int chain_delete_mark(struct catalog *catalog, uint64_t chain, uint64_t commit)
{
    return history_delete(catalog, row_of_pair(TABLE_MARKS, chain, commit));
}

int chain_find_mark(struct catalog *catalog, uint64_t chain, uint64_t commit,
                    enum direction direction, struct chain_mark *mark)
{
    uint64_t linked = 0;
    const int rc = history_seek_number(catalog, TABLE_MARKS, chain, &commit, direction, &linked);
    *mark = (struct chain_mark){rc ? 0 : commit, linked != 0};
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

int chain_find_anchor(struct catalog *catalog, uint64_t chain, uint64_t commit, uint64_t *anchor)
{
    struct chain_mark mark;
    struct chain_info info;
    int rc = chain_find_mark(catalog, chain, commit, FORWARD, &mark);
    *anchor = mark.commit;
    if (rc == BOUGH_OK && mark.commit == 0) {
        rc = chain_load(catalog, chain, &info);
        if (rc == BOUGH_OK)
            *anchor = max64(info.last, info.carrier);
    }
    return rc || *anchor > commit ? rc : chain_damaged(chain);
}

int chain_is_linked(struct catalog *catalog, uint64_t chain, uint64_t older, uint64_t newer,
                    bool *linked)
{
    for (struct chain_mark mark = {older - 1, true};;) {
        const int rc = chain_find_mark(catalog, chain, mark.commit + 1, FORWARD, &mark);
        *linked = mark.commit == 0 || mark.commit >= newer;
        if (rc || *linked || !mark.linked)
            return rc;
    }
}

int chain_delete_undo(struct catalog *catalog, uint64_t chain, uint64_t commit)
{
    const int rc = undo_delete(catalog, chain, commit, commit);
    return rc ? rc : index_remove(catalog, (struct undo_id){chain, commit});
}

int chain_truncate(struct catalog *catalog, struct chain_info *chain, uint64_t last)
{
    chain->last = last;
    chain->carrier = 0;
    int rc = undo_delete(catalog, chain->id, last + 1, EPOCH_LIMIT);
    if (rc == BOUGH_OK)
        rc = index_truncate(catalog, chain->id, last);
    if (rc == BOUGH_OK)
        rc = chain_delete_mark(catalog, chain->id, last);
    if (rc)
        return rc;
    return last > 0 ? chain_save(catalog, chain)
                    : history_delete(catalog, row_of(TABLE_CHAINS, chain->id));
}
