/* The stage of packed.h that holds each undo against the data of its own commit.
 *
 * Each entry costs one look-up of its key in that commit. This shows that a delta has its base, and
 * that a bucket's count changes as its keys do. An undo that leads to a whole commit is also
 * compared with that commit, byte by byte, since it will stand for it once that is packed. */
#ifndef RECOVERY_CHECK_UNDOS_H
#define RECOVERY_CHECK_UNDOS_H

#include "recovery/check/check.h"
#include "recovery/check/packed_row.h"

struct undo_check;

/* It must be closed whatever this returns. */
int undo_check_open(struct check *check, struct undo_check **undos);
void undo_check_close(struct undo_check *undos); /* NULL is allowed */

/* The context is an undo_check. */
int check_undo(void *context, const struct packed_row *row);

#endif
