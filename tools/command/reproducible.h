/* What makes a run repeatable: the time of SOURCE_DATE_EPOCH, and the seed of --seed or BOUGH_SEED.
 * Only a command that takes --seed looks at them. An empty variable counts as unset. */
#ifndef COMMAND_REPRODUCIBLE_H
#define COMMAND_REPRODUCIBLE_H

#include "call.h"

/* Sets call->seed and call->clock, or fails for a value that is malformed. */
int reproducible_read(struct call *call);

#endif
