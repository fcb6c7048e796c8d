/* What several stages of a salvage ask of the new store's catalog, while it is half built. */
#ifndef RECOVERY_SALVAGE_NEW_CATALOG_H
#define RECOVERY_SALVAGE_NEW_CATALOG_H

#include "recovery/salvage/context.h"

/* Replaces `uid` with a random one if a commit of the new store has it already. */
int new_catalog_make_uid_unique(struct catalog *catalog, uint8_t uid[BOUGH_UID_SIZE]);

/* Whether a table of the history tree has a row for `number`. */
int new_catalog_has(struct catalog *catalog, enum table table, uint64_t number, bool *has);

/* Calls back for each row of a table, newest first. The callback may change the catalog. */
int new_catalog_visit(struct salvage *salvage, enum table table,
                      int (*callback)(struct salvage *salvage, uint64_t number));

/* The commit of a snapshot, or else of the nearest of its bases that has one, or else 0. */
int new_catalog_commit_under(struct catalog *catalog, uint64_t epoch, uint64_t *id);

/* A random uid for a commit, which no other has. */
int new_catalog_generate_uid(struct catalog *catalog, uint64_t id, uint8_t uid[BOUGH_UID_SIZE]);

#endif
