/* Stores on the simulated disk. */
#ifndef SUPPORT_SIMULATED_H
#define SUPPORT_SIMULATED_H

#include "disk.h"
#include "runner.h"

/* Opens with a new handle of the disk in place of options->io. `options` may be NULL. */
int try_open_on(disk *d, const bough_options *options, bough_db **db);
bough_db *open_on(disk *d, const bough_options *options);

/* Closes the store, has bough_check find no fault, and destroys the disk. */
void close_with_disk(bough_db *db, disk *d);

/* The main branch of a disk from disk_cut or disk_kill, which must be sound, and is destroyed. */
const char *state_on(disk *d);

/* For disk_watch: keeps the offset of the last write in the uint64_t at `offset`. */
int remember_write(void *offset, disk_call call, uint64_t at, size_t size);

/* Commits until the handle has a log, so that the next small transaction goes there. Leaves "k=0".
 */
void start_log(bough_db *db);

#endif
