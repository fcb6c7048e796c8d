/* How handles on one file coordinate: only by locks on numbered slots, so that a killed process
 * leaves nothing behind. A device without locks has one user at a time; there every call succeeds
 * and finds no other handle. */
#ifndef PAGER_SYSTEM_LOCK_H
#define PAGER_SYSTEM_LOCK_H

#include "pager/base/memory.h"
#include "pager/system/device.h"

/* Takes the right to write, alone or with other handles that share it. BOUGH_BUSY, without
 * waiting. */
int lock_ownership(struct device *device, bool shared);
void unlock_ownership(struct device *device);

/* Whether another handle has that right. */
int lock_find_owner(struct device *device, bool *found);

/* A sharing writer's turn. BOUGH_BUSY at the deadline, by the steady clock. */
int lock_turn(struct device *device, uint64_t deadline_us);
void unlock_turn(struct device *device);

/* Tells writers that this handle is reading the checkpoint of this epoch. */
int lock_pin(struct device *device, uint64_t epoch);
void unlock_pin(struct device *device, uint64_t epoch);

/* Adds the epochs that other handles have pinned to an empty set. */
int lock_find_pins(struct device *device, struct numbers *epochs);

/* A shared writer that ends its turn vouches for the state that it leaves: no write or sync of it
 * has failed. The next writer can then append to the log. With no vouch, as after a kill, it must
 * checkpoint first. */
enum vouch { VOUCH_NONE, VOUCH_WRITTEN, VOUCH_SYNCED };

int lock_vouch(struct device *device, uint64_t epoch, enum vouch vouch);
void unlock_vouch(struct device *device, uint64_t epoch, enum vouch vouch);
int lock_find_vouch(struct device *device, uint64_t epoch, enum vouch *vouch);

#endif
