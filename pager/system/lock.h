/* What handles on one file tell each other, all of it by locks on numbered slots, so that a killed
 * process leaves nothing behind. A device without locks has one user at a time, and there every
 * call succeeds and finds no one. */
#ifndef PAGER_SYSTEM_LOCK_H
#define PAGER_SYSTEM_LOCK_H

#include "pager/base/memory.h"
#include "pager/system/device.h"

/* The right to write, alone or among others that share it. BOUGH_BUSY at once. */
int lock_ownership(struct device *device, bool shared);
void unlock_ownership(struct device *device);

/* Whether another handle has that right. */
int lock_find_owner(struct device *device, bool *found);

/* A sharing writer's turn. BOUGH_BUSY at the deadline, by the steady clock. */
int lock_turn(struct device *device, uint64_t deadline_us);
void unlock_turn(struct device *device);

/* "I am reading the checkpoint of this epoch." */
int lock_pin(struct device *device, uint64_t epoch);
void unlock_pin(struct device *device, uint64_t epoch);

/* Adds the epochs that other handles have pinned to an empty set. */
int lock_find_pins(struct device *device, struct numbers *epochs);

/* "I wrote or inherited the state of this epoch, and no write or sync of it has failed." */
enum vouch { VOUCH_NONE, VOUCH_WRITTEN, VOUCH_SYNCED };

int lock_vouch(struct device *device, uint64_t epoch, enum vouch vouch);
void unlock_vouch(struct device *device, uint64_t epoch, enum vouch vouch);
int lock_find_vouch(struct device *device, uint64_t epoch, enum vouch *vouch);

#endif
