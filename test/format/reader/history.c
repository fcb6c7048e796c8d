#include "history.h"

#include "image.h"

span history_key(char letter, uint64_t number)
{
    return span_join(span_of_number(letter, 1), span_of_number(number, 8));
}

span history_pair(char letter, uint64_t first, uint64_t second)
{
    return span_join(history_key(letter, first), span_of_number(second, 8));
}

uint64_t history_number(const struct row *row, int which)
{
    span key = row->key;
    span_take(&key, 1 + 8 * which);
    return span_number(span_take(&key, 8));
}

struct map history_rows(span start)
{
    size_t first = map_position(&image.history, start), end = first;
    while (end < image.history.count && span_starts(image.history.rows[end].key, start))
        end++;
    return (struct map){end > first ? image.history.rows + first : NULL, end - first, 0};
}

struct map history_table(char letter)
{
    return history_rows(span_of_number(letter, 1));
}
