/* A packed commit's data is its anchor's directory under an overlay: for each key, the oldest
 * before-image in the undos between the two. Nothing is rebuilt to read it, so a get costs a search
 * in each run that lies between, whatever the distance. */
#ifndef CATALOG_PACKED_OVERLAY_H
#define CATALOG_PACKED_OVERLAY_H

#include "btree/value.h"
#include "catalog/packed/search.h"

struct overlay {
    struct catalog *catalog;
    struct undo_ranges ranges; /* oldest first, with ids that ascend throughout */
    struct ref directory;      /* the anchor's */
    struct list_reader reader;
    struct view view;
};

/* It must be closed whatever this returns. The caller then adds the ranges and the directory. */
int overlay_open(struct overlay *overlay, struct catalog *catalog);
void overlay_close(struct overlay *overlay);

/* A key's value in an overlay, for which `cell` stands. It must not move. */
struct packed_value {
    struct cell cell;
    struct computed_value computed;
    struct overlay *overlay;
    struct full_key key;
    struct image image;
};

/* All that follow give BOUGH_NOT_FOUND, undescribed. */

/* The oldest undo after commit `after` that has the key. */
int overlay_find(struct overlay *overlay, const struct full_key *key, uint64_t after,
                 struct undo_id *undo);

/* The newest undo that has it. */
int overlay_find_last(struct overlay *overlay, const struct full_key *key, struct undo_id *undo);

/* The key's value in the tree that the overlay lies on. */
int overlay_get_from_anchor(struct overlay *overlay, const struct full_key *key, struct cell *cell);

/* Loads the image that an undo has for `value->key`. `*cell` is NULL if the key was absent. */
int overlay_load(struct overlay *overlay, struct undo_id undo, struct packed_value *value,
                 const struct cell **cell);

/* Whether the bucket that `key` names was there, by its image in an undo. */
int overlay_load_bucket(struct overlay *overlay, struct undo_id undo, const struct full_key *key,
                        struct bucket_info *info);

#endif
