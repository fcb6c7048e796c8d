/* An undo is what takes a commit's data back to that of the commit before it in a chain: a list
 * with a before-image for each key and bucket in which the two differ.
 *
 * An image says that the key was absent, or has its value, or has a delta whose base is the value
 * in the later commit. A short value or delta lies in the entry. A long one lies apart, in the
 * undo's payload: one string of bytes, cut into rows. */
#ifndef CATALOG_PACKED_UNDO_H
#define CATALOG_PACKED_UNDO_H

#include "catalog/packed/delta.h"
#include "catalog/packed/list.h"
#include "catalog/worktree.h"

enum { MAX_IMAGE_BYTES = 256, PAYLOAD_ROW_BYTES = 500, PAYLOAD_KEY_BYTES = PAIR_ROW_BYTES + 4 };

struct undo_id {
    uint64_t chain;
    uint64_t commit; /* the later one */
};

static inline struct row undo_row(struct undo_id undo)
{
    return row_of_pair(TABLE_UNDO, undo.chain, undo.commit);
}

/* The first undo of the chain after a commit. BOUGH_NOT_FOUND, undescribed. */
int undo_next(struct catalog *catalog, struct undo_id *undo);

/* Deletes the chain's undos of the commits from `first` to `last`. */
int undo_delete(struct catalog *catalog, uint64_t chain, uint64_t first, uint64_t last);

enum image_kind { IMAGE_ABSENT, IMAGE_VALUE, IMAGE_DELTA };

/* A key's before-image. Its bytes are the value, or a delta's instructions and then its literals.
 */
struct image {
    struct undo_id undo;
    enum image_kind kind;
    uint64_t value_size;

    uint64_t base_size;
    uint64_t instruction_bytes;
    uint64_t cost; /* of reading through this delta and the older ones that build on it */

    uint64_t size; /* of its bytes */
    bool apart;
    uint64_t offset;                /* in the payload, if they are apart */
    uint8_t bytes[MAX_IMAGE_BYTES]; /* if not */
};

/* An entry's data has MAX_LIST_DATA bytes. Encoding returns its size. */
size_t image_encode(const struct image *image, uint8_t *data);
int image_decode(struct undo_id undo, bough_slice data, struct image *image);

/* Copies some of its bytes. */
int image_read_bytes(struct catalog *catalog, const struct image *image, uint64_t offset,
                     uint8_t *bytes, size_t size);

/* The instructions of one that is a delta. `scratch` is for their bytes. */
int image_load_delta(struct catalog *catalog, const struct image *image, struct buffer *scratch,
                     struct delta *delta);

/* A bucket's before-image is its id and count; NULL and BOUGH_NOT_FOUND, undescribed, if absent. */
size_t bucket_image_encode(const struct bucket_info *info, uint8_t *data);
int bucket_image_decode(struct undo_id undo, bough_slice data, struct bucket_info *info);

/* The key of the payload's row that has the byte at `offset`. */
void payload_key(struct undo_id undo, uint64_t offset, uint8_t key[PAYLOAD_KEY_BYTES]);

int undo_damaged(struct undo_id undo);

#endif
