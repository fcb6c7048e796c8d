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
    size_t width;  /* of the terminal, in columns; 0 if it is none */
    size_t column; /* since the last newline; kept only while `counting` */
    bool counting;
    struct {
        size_t limit;  /* the last column that text may fill; 0 for no limit */
        size_t used;   /* where the dots go if the limit is passed, in the buffer */
        size_t column; /* and on the line */
        bool reached;  /* the dots are written, and further text is dropped */
    } cut;
    bool any_cut; /* some text has been dropped */
    size_t used;
    char buffer[OUTPUT_BUFFER_BYTES];
};

void output_init(struct output *out, int fd, struct progress *progress);
void output_bytes(struct output *out, const void *data, size_t size);
void output_text(struct output *out, const char *text);

/* For the command's own words and numbers: at most 511 bytes, and nothing that needs escaping. */
void output_format(struct output *out, const char *format, ...) PRINTF_LIKE(2);

/* While `counting`: from now on, text that would pass this column ends in "..." instead. 0 lifts
 * the limit, which must happen before the line ends. */
void output_limit(struct output *out, size_t column);

/* A terminal gets each line at once. */
void output_end_line(struct output *out);

void output_flush(struct output *out);

#endif
