/* The rows of a damaged store's packed history, copied into the notes under their own keys, and
 * read back from there.
 *
 * A list has no count and no end mark, so its rows cannot show that one of them is lost. Wherever a
 * chunk of an undo may be lost, the notes get a chunk that makes no sense in its place: a gap. */
#ifndef RECOVERY_SALVAGE_UNDO_ROWS_H
#define RECOVERY_SALVAGE_UNDO_ROWS_H

#include "catalog/packed/undo.h"
#include "recovery/salvage/context.h"

/* For a row of any table of chains. `scratch` is for its value. */
int undo_rows_save(struct salvage *salvage, bough_slice key, struct cell cell,
                   struct buffer *scratch);

/* Notes that rows may be lost just after this row of the history tree, if it is an undo's. */
int undo_rows_add_gap(struct salvage *salvage, bough_slice key);

/* Goes through what is left of an undo or a run. The notes may change meanwhile. */
struct saved_list {
    struct notes *notes;
    struct row list;
    struct buffer chunk;
    struct input rest; /* of the chunk */
    size_t row_size;
    uint8_t row[BOUGH_MAX_KEY]; /* the chunk's key */
    bool started;

    /* The entry that it is on, and whether some may be lost before that, or before the end. */
    bool after_gap;
    bough_slice data;
    size_t key_size;
    uint8_t key[MAX_LIST_KEY];
};

/* It can serve one list after another. */
int saved_list_open(struct salvage *salvage, struct saved_list **list);
void saved_list_close(struct saved_list *list); /* NULL is allowed */

void saved_list_start(struct saved_list *list, struct row row);
int saved_list_next(struct saved_list *list); /* BOUGH_NOT_FOUND, undescribed */

static inline bough_slice saved_list_key(const struct saved_list *list)
{
    return (bough_slice){list->key, list->key_size};
}

#endif
