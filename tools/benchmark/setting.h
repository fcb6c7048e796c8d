/* The small entries of the groups that measure versions: a key of 21 bytes that shares little with
 * its neighbours, and a value of 32 that says which change wrote it. */
#ifndef BENCHMARK_SETTING_H
#define BENCHMARK_SETTING_H

#include <bough.h>

#define SETTINGS_BUCKET "settings"

typedef struct {
    char key[22];
    char value[33];
} setting;

/* Change 0 is the load. Both point into `storage`. */
bough_slice setting_key(setting *storage, uint32_t index);
bough_slice setting_value(setting *storage, uint32_t index, uint32_t change);

/* The entry that a change writes, in a store of this many. */
uint32_t setting_changed_by(uint32_t change, uint32_t keys);

/* Makes a store with the entries loaded, in commit 1 if it is to commit automatically. */
void settings_create(const char *path, uint32_t keys, bool auto_commit);

/* One change as a transaction of its own. */
void settings_change(bough_db *db, const char *branch, uint32_t change, uint32_t keys);

#endif
