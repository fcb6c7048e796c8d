#include "recovery/check/undo_target.h"

#include "catalog/history/commit.h"
#include "catalog/packed/chain.h"

int undo_find_target(struct catalog *catalog, struct undo_id undo, uint64_t *target)
{
    struct commit commit;
    struct chain_info chain;
    int rc = commit_load(catalog, undo.commit, &commit);
    if (rc == BOUGH_OK && undo.chain > 0 && commit.chain == undo.chain && commit.parent_count > 0) {
        *target = commit.parents[0];
        return BOUGH_OK;
    }
    if (rc == BOUGH_OK)
        rc = chain_load(catalog, undo.chain, &chain);
    if (rc)
        return rc;
    *target = chain.last;
    return chain.carrier == undo.commit
               ? BOUGH_OK
               : error_set(BOUGH_CORRUPT,
                           "the undo of commit %" PRIu64 " has no place in chain %" PRIu64,
                           undo.commit, undo.chain);
}

/* It goes by the commits' rows, since the undos may be what is damaged. */
int undo_find_oldest_reader(struct catalog *catalog, struct undo_id undo, uint64_t *oldest)
{
    struct chain_mark mark;
    struct chain_info chain;
    struct cursor cursor;
    int rc = cursor_open(&cursor, &catalog->pager->cache);
    if (rc == BOUGH_OK)
        rc = chain_load(catalog, undo.chain, &chain);
    if (rc == BOUGH_OK)
        rc = chain_find_mark(catalog, undo.chain, max64(undo.commit, 1) - 1, BACKWARD, &mark);
    if (rc == BOUGH_OK) {
        const struct row first = row_of(TABLE_COMMITS, max64(mark.commit, chain.id));
        rc = cursor_seek(&cursor, catalog->roots.history, row_key(&first), FORWARD, true);
    }
    for (; rc == BOUGH_OK && cursor.key[0] == TABLE_COMMITS && cursor.key_size == SINGLE_ROW_BYTES;
         rc = cursor_step(&cursor, FORWARD)) {
        const uint64_t id = load64_big(cursor.key + 1);
        struct commit commit;
        if (id > chain.last)
            break;
        if (commit_decode(id, cursor.cell, &commit) && commit.chain == chain.id &&
            commit.kind == COMMIT_PACKED) {
            *oldest = id;
            break;
        }
    }
    cursor_close(&cursor);
    return rc == BOUGH_NO_MEMORY ? rc : BOUGH_OK;
}
