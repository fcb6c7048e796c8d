/* Decodes a key or value of a dump, which is one line of hex digits or of escaped text. It works
 * piece by piece, so that a value of any size takes constant memory. */
#ifndef COMMAND_DUMP_FIELD_H
#define COMMAND_DUMP_FIELD_H

#include "lines.h"

enum field_state {
    FIELD_BETWEEN_BYTES,
    FIELD_AFTER_BACKSLASH,
    FIELD_AFTER_DIGIT,
    FIELD_IN_TRAILING_BLANKS,
    FIELD_ENDED
};

struct dump_field {
    struct lines *lines;
    bool printable; /* text with \NN and \\, as against hex */
    bool from_lmdb;
    bool warned;
    enum field_state state;
    uint8_t high_bits;
    bough_slice unread;
};

/* `start` is what the caller has already taken from the line. */
void dump_field_begin(struct dump_field *field, bough_slice start);

/* Gives less than `capacity` only at the end of the line. */
int dump_field_read(struct dump_field *field, uint8_t *buffer, size_t capacity, size_t *done);

#endif
