/* What the targets do with a store once they have forged it. Beside never crashing, hanging or
 * leaking, the library must keep these promises:
 *
 * 1. Checking and reading write nothing.
 * 2. If bough_check finds no fault, no call meets damage, and writes leave no fault.
 * 3. A cursor's keys ascend in such a store, and number what the bucket says.
 * 4. What salvage writes is sound. */
#ifndef FUZZ_EXERCISE_H
#define FUZZ_EXERCISE_H

#include "sample.h"

/* `plan` chooses what follows the reads: each of its values is a different set of writes. */
void exercise(const sample *store, uint8_t plan);

#endif
