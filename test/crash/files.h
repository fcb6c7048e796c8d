/* The modes that use a real file. Both rely on a seed doing the same on a file as on the simulated
 * disk, which lets one process work out what another must have written. */
#ifndef TEST_FILES_H
#define TEST_FILES_H

#include <stdint.h>

/* Has one child after another work on a new store and kills each at a random moment, verifying the
 * file every time. Returns how many it killed, `most` or fewer. */
uint64_t kill_writers(uint64_t seed, uint64_t most);

/* Leg 0 creates a store. Each later leg verifies what the legs before it left, which may have run
 * on other processors, and adds to it. It ends the process with the store open, so that the log
 * makes the journey too. */
_Noreturn void relay(const char *path, uint64_t seed, uint64_t leg);

#endif
