/* Sorts the words after a command's name into its file, operands and options. Options may stand
 * anywhere; "--" ends them, and a negative number is never one. In a batch, neither is a
 * quoted word that the command has no option for. */
#ifndef COMMAND_ARGUMENTS_H
#define COMMAND_ARGUMENTS_H

#include "call.h"

/* Fills call->arguments for call->command, and outside a batch call->path. */
int arguments_parse(struct call *call, const struct word *words, size_t count);

enum arguments_fit {
    ARGUMENTS_WRONG,
    ARGUMENTS_ENOUGH, /* the command could take another operand */
    ARGUMENTS_FULL
};

/* How arguments_parse() would fare, without a message. It too overwrites call->arguments. */
enum arguments_fit arguments_try(struct call *call, const struct word *words, size_t count);

/* Fails if both options were given. */
int arguments_exclude(struct call *call, enum option one, enum option other);

#endif
