/* Help, made from the lists of commands and options. The shell completion reads it, so a command
 * stands two spaces in, and an option's line begins with spaces and a dash. */
#ifndef COMMAND_HELP_H
#define COMMAND_HELP_H

#include "call.h"

void help_overview(struct output *out);
void help_command(struct output *out, const struct command *command);

#endif
