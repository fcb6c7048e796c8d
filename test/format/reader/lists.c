#include "lists.h"

#include "../reader.h"
#include "history.h"

enum { LIST_KEY = 17, MAX_SEPARATOR = 1003, MAX_DATA = 320 };

static void read_chunk(span chunk, struct map *list)
{
    span before = {0};
    while (chunk.size) {
        span shared = span_take(&before, span_varint(&chunk));
        uint64_t further = span_varint(&chunk);
        struct row entry = {.key = span_join(shared, span_take(&chunk, further / 2))};
        if (further & 1)
            entry.data = span_string(&chunk);
        NEED(entry.data.size <= MAX_DATA && map_position(list, entry.key) == list->count);
        map_add(list, entry);
        before = entry.key;
    }
}

/* `first` is the index of the chunk's first entry. */
static void check_separator(span separator, const struct map *list, size_t first)
{
    NEED(first > 0 && first < list->count);
    if (separator.size > MAX_SEPARATOR) {
        span start = span_take(&separator, MAX_SEPARATOR);
        NEED(separator.size == 4 && span_number(separator) == first);
        NEED(span_starts(list->rows[first].key, start));
        reader_tally.cut_separators++;
    } else {
        NEED(span_starts(list->rows[first].key, separator));
        NEED(span_compare(list->rows[first - 1].key, separator) < 0);
        reader_tally.separators++;
    }
}

struct map read_list(span key)
{
    struct map chunks = history_rows(key), list = {0};
    NEED(chunks.count && chunks.rows[0].key.size == LIST_KEY);
    for (size_t i = 0; i < chunks.count; i++) {
        const size_t first = list.count;
        span separator = chunks.rows[i].key;
        span_take(&separator, LIST_KEY);
        read_chunk(chunks.rows[i].data, &list);
        if (i)
            check_separator(separator, &list, first);
    }
    return list;
}
