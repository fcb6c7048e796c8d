/* Commit uids. Any 16 bytes are one, and they look random. But each also stands for a series and a
 * number in it, by a fixed scrambling that can be undone. A handle draws one series at random and
 * counts within it, so that one row of an index can serve all its commits. */
#ifndef CATALOG_HISTORY_UID_H
#define CATALOG_HISTORY_UID_H

#include "catalog/catalog.h"

struct uid_place {
    uint64_t series;
    uint64_t number;
};

struct uid_place uid_place(const uint8_t uid[BOUGH_UID_SIZE]);

/* Whether `later` comes right after `earlier` in a series. */
bool uid_follows(const uint8_t earlier[BOUGH_UID_SIZE], const uint8_t later[BOUGH_UID_SIZE]);

/* A uid for the catalog's next commit, which has this clock and parent. It may be in use. */
int uid_draw(struct catalog *catalog, int64_t clock, const uint8_t parent[BOUGH_UID_SIZE],
             uint8_t uid[BOUGH_UID_SIZE]);

#endif
