/* Sorts the words after a command's name into its file, operands and options. Options may stand
 * anywhere; "--" ends them, and a negative number is never one. */
#ifndef COMMAND_ARGUMENTS_H
#define COMMAND_ARGUMENTS_H

#include "call.h"

/* Fills call->arguments for call->command, and outside a batch call->path. */
int arguments_parse(struct call *call, const struct word *words, size_t count);

/* Fails if both options were given. */
int arguments_exclude(struct call *call, enum option one, enum option other);

#endif
