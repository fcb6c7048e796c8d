/* Queries of the new store. */
#ifndef RECOVERY_SALVAGE_NEW_CATALOG_H
#define RECOVERY_SALVAGE_NEW_CATALOG_H

#include "recovery/salvage/context.h"

/* Replaces a uid that a commit of the new store has already. */
int new_catalog_make_uid_unique(struct catalog *catalog, uint8_t uid[BOUGH_UID_SIZE]);

/* The rest ask about the new store. */
int new_catalog_has(struct catalog *catalog, enum table table, uint64_t number, bool *has);

/* Calls back for each row of a table, newest first. The callback may change the catalog. */
int new_catalog_visit(struct salvage *salvage, enum table table,
                      int (*callback)(struct salvage *salvage, uint64_t number));

/* The commit that names a snapshot or else the nearest of its bases; or 0. */
int new_catalog_commit_under(struct catalog *catalog, uint64_t epoch, uint64_t *id);

/* A random uid for a commit, which no other has. */
int new_catalog_generate_uid(struct catalog *catalog, uint64_t id, uint8_t uid[BOUGH_UID_SIZE]);

#endif
