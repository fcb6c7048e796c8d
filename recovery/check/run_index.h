/* The stages of packed.h that hold each chain's runs against the undos that they cover.
 *
 * The two list the same entries in different orders, and neither need fit in memory. So each side
 * is read once, in its own order, and they are compared by a sum of 64-bit hashes. */
#ifndef RECOVERY_CHECK_RUN_INDEX_H
#define RECOVERY_CHECK_RUN_INDEX_H

#include "recovery/check/packed_row.h"

struct index_check;

/* It must be closed whatever this returns. */
int index_check_open(struct catalog *catalog, struct index_check **index);
void index_check_close(struct index_check *index); /* NULL is allowed */

/* For a chain's row. The context is an index_check. */
int check_chain_index(void *context, const struct packed_row *row);

/* These find stray rows. The context is the catalog. */
int check_index_is_used(void *context, const struct packed_row *row);
int check_run_is_used(void *context, const struct packed_row *row);

#endif
