#include "recovery/check/count_map.h"

void count_map_init(struct count_map *map, const bough_allocator *allocator)
{
    map->digit_count = 0;
    for (unsigned digit = 0; digit < COUNT_MAP_DIGITS; digit++)
        map->digits[digit] = (struct bitset){.allocator = allocator};
}

void count_map_free(struct count_map *map)
{
    while (map->digit_count > 0)
        bitset_free(&map->digits[--map->digit_count]);
}

uint64_t count_map_get(const struct count_map *map, uint64_t key)
{
    uint64_t number = 0;
    for (unsigned digit = 0; digit < map->digit_count; digit++)
        number |= (uint64_t)bitset_has(&map->digits[digit], key) << digit;
    return number;
}

int count_map_set(struct count_map *map, uint64_t key, uint64_t number)
{
    while (map->digit_count < COUNT_MAP_DIGITS && number >> map->digit_count != 0)
        map->digit_count++;
    int rc = BOUGH_OK;
    for (unsigned digit = 0; digit < map->digit_count && rc == BOUGH_OK; digit++) {
        if (number >> digit & 1)
            rc = bitset_add(&map->digits[digit], key);
        else
            bitset_remove(&map->digits[digit], key);
    }
    return rc;
}
