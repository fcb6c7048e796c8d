#include "pager/system/lock.h"

#include "pager/base/error.h"
#include "pager/base/page.h"

/* Pins take every other slot, because the system reports adjacent locks as one. */
enum { SLOT_OWNER = 0, SLOT_GATE = 2, SLOT_TURN = 4 };
#define SLOT_PINS (2 * EPOCH_LIMIT)
#define SLOT_VOUCHES (4 * EPOCH_LIMIT)

enum { FIRST_POLL_US = 20, MAX_POLL_US = 500, GATE_TIMEOUT_US = 100000 };

static int set_lock(struct device *device, uint64_t slot, bough_lock_mode mode)
{
    if (!device->io.lock)
        return BOUGH_OK;
    int number;
    do
        number = device->io.lock(device->io.context, slot, mode);
    while (number == EINTR);
    if (number == EAGAIN)
        return error_static(BOUGH_BUSY, "another program has locked the file");
    return number ? error_system(number, "cannot lock the file") : BOUGH_OK;
}

/* If this fails, the lock is released when the handle closes. */
static void unlock(struct device *device, uint64_t slot)
{
    while (device->io.lock && device->io.lock(device->io.context, slot, BOUGH_UNLOCK) == EINTR)
        continue;
}

static int find_lock(struct device *device, uint64_t first, uint64_t count, uint64_t *slot)
{
    if (!device->io.find_lock || count == 0)
        return BOUGH_NOT_FOUND;
    int number;
    do
        number = device->io.find_lock(device->io.context, first, count, slot);
    while (number == EINTR);
    if (number == ENOENT)
        return BOUGH_NOT_FOUND;
    if (number == 0 && *slot - first >= count)
        number = EINVAL;
    return number ? error_system(number, "cannot examine the file's locks") : BOUGH_OK;
}

int lock_ownership(struct device *device, bool shared)
{
    const int rc = set_lock(device, SLOT_OWNER, shared ? BOUGH_LOCK_SHARED : BOUGH_LOCK_EXCLUSIVE);
    if (rc != BOUGH_BUSY)
        return rc;
    return error_static(rc, shared ? "another handle has the store open for writing, without "
                                     "BOUGH_SHARED"
                                   : "another handle has the store open for writing; writers can "
                                     "take turns if all use BOUGH_SHARED");
}

void unlock_ownership(struct device *device)
{
    unlock(device, SLOT_OWNER);
}

int lock_find_owner(struct device *device, bool *found)
{
    uint64_t slot;
    const int rc = find_lock(device, SLOT_OWNER, 1, &slot);
    *found = rc == BOUGH_OK;
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}

static int poll_lock(struct device *device, uint64_t slot, uint64_t deadline_us)
{
    for (uint64_t pause_us = FIRST_POLL_US;; pause_us = min64(2 * pause_us, MAX_POLL_US)) {
        const int rc = set_lock(device, slot, BOUGH_LOCK_EXCLUSIVE);
        if (rc != BOUGH_BUSY || clock_steady_us() >= deadline_us)
            return rc;
        clock_sleep_us(pause_us);
    }
}

/* A writer holds the gate while it waits for the turn, so that a busy one cannot take the turn
 * straight back. The gate serves only fairness, so waiting for it times out: a stopped process that
 * holds it must not block the rest. */
int lock_turn(struct device *device, uint64_t deadline_us)
{
    const int gate =
        poll_lock(device, SLOT_GATE, min64(deadline_us, clock_steady_us() + GATE_TIMEOUT_US));
    if (gate != BOUGH_OK && gate != BOUGH_BUSY)
        return gate;
    const int rc = poll_lock(device, SLOT_TURN, deadline_us);
    if (gate == BOUGH_OK)
        unlock(device, SLOT_GATE);
    if (rc == BOUGH_BUSY)
        return error_static(rc, "timed out waiting for another handle's write transaction");
    return rc;
}

void unlock_turn(struct device *device)
{
    unlock(device, SLOT_TURN);
}

int lock_pin(struct device *device, uint64_t epoch)
{
    return set_lock(device, SLOT_PINS + 2 * epoch, BOUGH_LOCK_SHARED);
}

void unlock_pin(struct device *device, uint64_t epoch)
{
    unlock(device, SLOT_PINS + 2 * epoch);
}

/* The system names any one lock in a range, so search each gap between those already known. */
int lock_find_pins(struct device *device, struct numbers *epochs)
{
    enum { MAX_PINS = 1 << 16 };
    for (size_t gap = 0; gap <= epochs->count;) {
        const uint64_t first = gap > 0 ? epochs->items[gap - 1] + 1 : 0;
        const uint64_t end = gap < epochs->count ? epochs->items[gap] : EPOCH_LIMIT;
        uint64_t slot;
        int rc = find_lock(device, SLOT_PINS + 2 * first, 2 * (end - first), &slot);
        if (rc == BOUGH_NOT_FOUND) {
            gap++;
            continue;
        }
        if (rc == BOUGH_OK && epochs->count == MAX_PINS)
            rc = error_static(BOUGH_BUSY, "another program has locked the file");
        if (rc == BOUGH_OK)
            rc = numbers_add(epochs, (slot - SLOT_PINS) / 2);
        if (rc)
            return rc;
    }
    return BOUGH_OK;
}

static uint64_t vouch_slot(uint64_t epoch, enum vouch vouch)
{
    return SLOT_VOUCHES + 2 * epoch + (vouch == VOUCH_SYNCED);
}

int lock_vouch(struct device *device, uint64_t epoch, enum vouch vouch)
{
    return set_lock(device, vouch_slot(epoch, vouch), BOUGH_LOCK_SHARED);
}

void unlock_vouch(struct device *device, uint64_t epoch, enum vouch vouch)
{
    unlock(device, vouch_slot(epoch, vouch));
}

int lock_find_vouch(struct device *device, uint64_t epoch, enum vouch *vouch)
{
    uint64_t slot;
    const int rc = find_lock(device, vouch_slot(epoch, VOUCH_WRITTEN), 2, &slot);
    *vouch = VOUCH_NONE;
    if (rc == BOUGH_OK)
        *vouch = slot == vouch_slot(epoch, VOUCH_SYNCED) ? VOUCH_SYNCED : VOUCH_WRITTEN;
    return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
}
