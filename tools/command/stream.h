/* The bytes that a command takes in or gives out: standard input and output, or the file of -f. */
#ifndef COMMAND_STREAM_H
#define COMMAND_STREAM_H

#include "call.h"

/* Both refuse the store itself. */
int stream_open_input(struct call *call);
int stream_open_output(struct call *call);

/* A bough_read_fn and a bough_write_fn whose context is the call. */
int stream_read(void *context, void *buffer, size_t capacity, size_t *done);
int stream_write(void *context, const void *data, size_t size);

/* Puts the file of -f in place now, for a command whose output is whole even if it then fails. */
int stream_finish_output(struct call *call);

/* Puts the file of -f in place if the command has succeeded, and otherwise drops it. Fails the
 * command if any output was lost. */
void stream_close(struct call *call);

#endif
