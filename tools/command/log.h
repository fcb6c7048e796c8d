/* How a commit is shown, wherever it is. */
#ifndef COMMAND_LOG_H
#define COMMAND_LOG_H

#include "report.h"

/* Adds a commit's fields to the open object: all of them in JSON, and in text only its id. */
void log_report_commit(struct report *report, const bough_commit *commit);

/* Prints a commit as a whole line of text: its id, uid, time and message. */
void log_print_commit(struct report *report, const bough_commit *commit);

#endif
