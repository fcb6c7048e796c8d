/* Writing a patch: the changes of one commit in a bundle, which turn its basis's data into its own.
 * In version 2 renames come first, and a value goes as a delta wherever that is shorter. */
#ifndef CATALOG_BUNDLE_PATCH_WRITER_H
#define CATALOG_BUNDLE_PATCH_WRITER_H

#include "catalog/bundle/delta_coder.h"
#include "catalog/bundle/moves.h"

/* A value that will be read several times. If history has to compute it and it is small enough,
 * that is done once, into `bytes`. */
struct loaded_value {
    struct cell cell;
    struct buffer bytes;
};

enum { NEW_VALUE, BASIS_VALUE, SECOND_VALUE, LOADED_VALUES };

struct patch_writer {
    struct bundle_writer *writer;
    struct changes *changes;
    struct moves moves;
    struct loaded_value values[LOADED_VALUES];
    struct delta_coder from_basis;
    struct delta_coder from_second;
    struct revision_reader *second; /* during a patch that has a second source */
};

/* It must be closed whatever this returns. */
int patch_writer_open(struct patch_writer *patch, struct catalog *catalog,
                      struct bundle_writer *writer);
void patch_writer_close(struct patch_writer *patch);

/* Deltas may copy from commit `second` too. That and `basis` may be 0. */
int patch_write(struct patch_writer *patch, uint64_t basis, uint64_t second, uint64_t commit);

#endif
