/* Buffered writing to a descriptor. The first error is kept and later writes are dropped, so a
 * caller may write a whole row and check once. */
#ifndef COMMAND_OUTPUT_H
#define COMMAND_OUTPUT_H

#include "progress.h"

#include <stddef.h>

#ifdef __GNUC__
#define PRINTF_LIKE(index) __attribute__((format(printf, index, (index) + 1)))
#else
#define PRINTF_LIKE(index)
#endif

enum { OUTPUT_BUFFER_BYTES = 32768 };

struct output {
    int fd;
    int error; /* an errno value */
    bool terminal;
    struct progress *progress;
    size_t column; /* characters since the last newline; kept only while `counting` */
    bool counting;
    size_t used;
    char buffer[OUTPUT_BUFFER_BYTES];
};

void output_init(struct output *out, int fd, struct progress *progress);
void output_bytes(struct output *out, const void *data, size_t size);
void output_text(struct output *out, const char *text);

/* For the command's own words and numbers: at most 511 bytes, and nothing that needs escaping. */
void output_format(struct output *out, const char *format, ...) PRINTF_LIKE(2);

/* A terminal gets each line at once. */
void output_end_line(struct output *out);

void output_flush(struct output *out);

#endif
