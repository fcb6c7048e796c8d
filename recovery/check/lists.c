#include "recovery/check/lists.h"

#include "btree/value.h"
#include "catalog/packed/runs.h"

struct list_check {
    struct catalog *catalog;
    struct buffer chunk;
    struct row list; /* or payload */
    bool faulty;     /* that has been reported, and the rest of its rows are passed over */
    uint64_t count;  /* of its entries, or bytes, so far */
    size_t last_size;
    uint8_t last[MAX_LIST_KEY];
    uint8_t key[MAX_LIST_KEY];
    struct split_key split;
};

int list_check_open(struct catalog *catalog, struct list_check **lists)
{
    *lists = memory_zeroed(catalog_allocator(catalog), sizeof **lists);
    if (!*lists)
        return error_no_memory();
    (*lists)->catalog = catalog;
    (*lists)->chunk.allocator = catalog_allocator(catalog);
    return BOUGH_OK;
}

void list_check_close(struct list_check *lists)
{
    if (!lists)
        return;
    buffer_free(&lists->chunk);
    memory_release(lists->chunk.allocator, lists);
}

/* Starts afresh if the row is of another list than the last. */
static void enter_list(struct list_check *lists, const struct packed_row *row)
{
    const struct row list = row_of_pair(row->table, row->first, row->second);
    if (slice_equal(row_key(&list), row_key(&lists->list)))
        return;
    lists->list = list;
    lists->faulty = false;
    lists->count = lists->last_size = 0;
}

static int list_fault(struct list_check *lists, const char *what)
{
    const struct row *list = &lists->list;
    lists->faulty = true;
    return packed_fault("%s %" PRIu64 " in chain %" PRIu64 " %s",
                        list->bytes[0] == TABLE_RUNS   ? "run"
                        : list->bytes[0] == TABLE_UNDO ? "the undo of commit"
                                                       : "the payload of commit",
                        row_second(list), row_first(list), what);
}

static bough_slice last_key(const struct list_check *lists)
{
    return (bough_slice){lists->last, lists->last_size};
}

/* For the first key of a chunk. */
static bool separator_fits(const struct list_check *lists, bough_slice row, bough_slice key)
{
    bough_slice separator = {(const uint8_t *)row.data + PAIR_ROW_BYTES, row.size - PAIR_ROW_BYTES};
    const bool is_cut = row.size == BOUGH_MAX_KEY;
    if (is_cut)
        separator.size = MAX_SEPARATOR;
    if (separator.size > min_size(key.size, MAX_SEPARATOR) ||
        memcmp(key.data, separator.data, separator.size) != 0)
        return false;
    if (is_cut)
        return load32_big((const uint8_t *)separator.data + MAX_SEPARATOR) ==
               (uint32_t)lists->count;
    return lists->count == 0 || slice_compare(separator, last_key(lists)) > 0;
}

static bool entry_makes_sense(struct list_check *lists, bough_slice key, bough_slice data)
{
    uint64_t commit;
    if (lists->list.bytes[0] == TABLE_RUNS &&
        (data.size > 0 || run_key_split(key, &key, &commit) != BOUGH_OK))
        return false;
    return full_key_split(key, &lists->split) == BOUGH_OK;
}

static int check_entries(struct list_check *lists, bough_slice row, bough_slice chunk)
{
    struct input rest = {chunk.data, chunk.size, false};
    bough_slice key = {lists->key, 0};
    for (bool first = true; rest.left > 0; first = false) {
        bough_slice data;
        if (!list_decode_entry(&rest, lists->key, &key.size, &data) ||
            !entry_makes_sense(lists, key, data))
            return list_fault(lists, "has an entry that makes no sense");
        if (slice_compare(key, last_key(lists)) <= 0)
            return list_fault(lists, "has keys out of order");
        if (first && !separator_fits(lists, row, key))
            return list_fault(lists, "has a chunk under a wrong separator");
        memcpy(lists->last, key.data, key.size);
        lists->last_size = key.size;
        lists->count++;
    }
    return BOUGH_OK;
}

int check_chunk(void *context, const struct packed_row *row)
{
    struct list_check *lists = context;
    const bool is_first = row->key.size == PAIR_ROW_BYTES;
    bough_slice chunk;
    if (row->key.size < PAIR_ROW_BYTES || row->cell.kind == CELL_NESTED)
        return packed_row_fault(row);
    enter_list(lists, row);
    if (lists->faulty)
        return BOUGH_OK;
    if (!is_first && lists->count == 0)
        return list_fault(lists, "lacks its first entries");
    const uint64_t size = value_size(row->cell);
    if (size > MAX_CHUNK_BYTES || (size == 0 && !is_first))
        return list_fault(lists, "has a chunk of a wrong size");
    const int rc = value_get(&lists->catalog->pager->cache, row->cell, &lists->chunk, &chunk);
    return rc ? rc : check_entries(lists, row->key, chunk);
}

int check_payload(void *context, const struct packed_row *row)
{
    struct list_check *lists = context;
    struct cell cell;
    if (row->key.size != PAYLOAD_KEY_BYTES || row->cell.kind != CELL_INLINE ||
        row->cell.size == 0 || row->cell.size > PAYLOAD_ROW_BYTES)
        return packed_row_fault(row);
    enter_list(lists, row);
    if (lists->faulty)
        return BOUGH_OK;
    const uint64_t number = load32_big((const uint8_t *)row->key.data + PAIR_ROW_BYTES);
    if (number * PAYLOAD_ROW_BYTES != lists->count)
        return list_fault(lists, "has a gap");
    lists->count += row->cell.size;
    const struct row undo = undo_row((struct undo_id){row->first, row->second});
    const int rc = number > 0 ? BOUGH_OK : history_get(lists->catalog, undo, &cell);
    return rc == BOUGH_NOT_FOUND ? list_fault(lists, "belongs to no undo") : rc;
}
