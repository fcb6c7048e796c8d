#include "map.h"

#include <string.h>

size_t map_position(const struct map *map, span key)
{
    size_t low = 0, high = map->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (span_compare(map->rows[middle].key, key) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct row *map_find(const struct map *map, span key)
{
    size_t i = map_position(map, key);
    return i < map->count && !span_compare(map->rows[i].key, key) ? &map->rows[i] : NULL;
}

struct row *map_get(const struct map *map, span key)
{
    struct row *row = map_find(map, key);
    NEED(row);
    return row;
}

void map_add(struct map *map, struct row row)
{
    NEED(!map_find(map, row.key));
    if (map->count == map->room) {
        map->room = 2 * map->room + 4;
        struct row *rows = scratch(map->room * sizeof(struct row));
        if (map->count)
            memcpy(rows, map->rows, map->count * sizeof(struct row));
        map->rows = rows;
    }
    size_t i = map_position(map, row.key);
    memmove(map->rows + i + 1, map->rows + i, (map->count++ - i) * sizeof(struct row));
    map->rows[i] = row;
}

void map_set(struct map *map, span key, span data)
{
    if (!map_find(map, key))
        map_add(map, (struct row){.key = key});
    map_get(map, key)->data = data;
}

void map_cut(struct map *map, size_t from, size_t to)
{
    if (from >= to)
        return;
    memmove(map->rows + from, map->rows + to, (map->count - to) * sizeof(struct row));
    map->count -= to - from;
}

struct row map_extract(struct map *map, span key)
{
    struct row row = *map_get(map, key);
    size_t i = map_position(map, key);
    map_cut(map, i, i + 1);
    return row;
}

struct map map_copy(struct map map)
{
    struct map twin = {scratch(map.count * sizeof(struct row)), map.count, map.count};
    for (size_t i = 0; i < map.count; i++) {
        twin.rows[i] = map.rows[i];
        if (map.rows[i].nested)
            twin.rows[i].inner = map_copy(map.rows[i].inner);
    }
    return twin;
}
