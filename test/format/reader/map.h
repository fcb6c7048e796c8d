/* Sorted arrays, which stand for every kind of tree. */
#ifndef TEST_READER_MAP_H
#define TEST_READER_MAP_H

#include "span.h"

struct map {
    struct row *rows;
    size_t count, room;
};

struct row {
    span key, data; /* of an overflow cell, the data is the value */
    bool nested;
    struct map inner;      /* the buckets of a branch or snapshot, or the keys of a bucket */
    uint64_t head;         /* the commit of a branch or tag */
    int64_t time;          /* of a branch's creation */
    uint64_t id;           /* of a bucket */
    struct commit *commit; /* of a row C */
};

/* How many rows come before `key`. */
size_t map_position(const struct map *map, span key);
/* NULL if there is none; map_get needs one. */
struct row *map_find(const struct map *map, span key);
struct row *map_get(const struct map *map, span key);
/* Its key must be new. */
void map_add(struct map *map, struct row row);
/* Adds the key, or replaces its data. */
void map_set(struct map *map, span key, span data);
void map_cut(struct map *map, size_t from, size_t to);
struct row map_extract(struct map *map, span key);
/* With its inner maps. */
struct map map_copy(struct map map);

#endif
