/* Input text, line by line, however it was saved: with LF or CRLF, with or without a last newline
 * or a byte-order mark, as bytes or as UTF-16, which becomes UTF-8. A line of any length can be
 * read in pieces. call->line follows along, so that every failure names its line. */
#ifndef COMMAND_LINES_H
#define COMMAND_LINES_H

#include "call.h"

enum { LINES_RAW_BYTES = 32768 };

enum encoding { ENCODING_UNKNOWN, ENCODING_BYTES, ENCODING_UTF16_LE, ENCODING_UTF16_BE };

struct lines {
    struct call *call;
    enum encoding encoding;
    bool expects_utf8; /* the caller sets it, to have one warning if the bytes are something else */
    bool warned;
    bool input_ended;
    bool line_ended;
    size_t raw_size;
    size_t start; /* text[start, end) is decoded and not yet handed out */
    size_t end;
    uint8_t raw[LINES_RAW_BYTES];
    uint8_t text[2 * LINES_RAW_BYTES];
};

void lines_init(struct lines *lines, struct call *call);

/* Moves to the next line, if there is one. The last must have been read to its end. */
int lines_next(struct lines *lines, bool *found);

/* More of the line, valid until the next call. It is empty only at the line's end. */
int lines_piece(struct lines *lines, bough_slice *piece);

/* The rest of the line as a string. If that does not fit, it is cut and `*whole` is false. */
int lines_copy(struct lines *lines, char *text, size_t capacity, bool *whole);

/* Decoded text with its line ends, unchecked, for a reader that counts lines itself. Malformed
 * UTF-16 becomes a byte that is not UTF-8. Gives less than `capacity` only at the end. */
int lines_read(struct lines *lines, uint8_t *buffer, size_t capacity, size_t *done);

/* The text that has been read ahead and not handed out yet. It may be empty. */
bough_slice lines_peek(const struct lines *lines);

#endif
