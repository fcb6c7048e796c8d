/* Writes stored bytes so that they cannot send commands to a terminal or break the syntax around
 * them. Nothing here depends on the locale: a script sees the same output everywhere. */
#ifndef COMMAND_ESCAPE_H
#define COMMAND_ESCAPE_H

#include "output.h"

#include <bough.h>

enum escape_style {
    ESCAPE_TEXT,      /* harmless UTF-8 as it is; otherwise \\, \t, \n, \r and \xNN */
    ESCAPE_PROSE,     /* the same, leaving backslashes: for messages, which may hold escapes */
    ESCAPE_LINE,      /* the same as prose, leaving tabs too: for a line of a text */
    ESCAPE_PATH,      /* the inside of a string of C, with \NNN in octal, as patch reads it */
    ESCAPE_XML,       /* the same as text, with entities */
    ESCAPE_JSON,      /* the inside of a string; the bytes must be UTF-8 */
    ESCAPE_HEX,       /* two digits for every byte */
    ESCAPE_DUMP,      /* a dump's printable form: \NN for all but plain ASCII */
    ESCAPE_DUMP_NAME, /* the same, but \NN only where escape_in_dump_name() says so */
};

void escape_bytes(struct output *out, bough_slice bytes, enum escape_style style);
void escape_text(struct output *out, const char *text, enum escape_style style);

/* Whether a dump header may hold this byte of a bucket's name as \NN. LMDB takes names literally,
 * so as few as possible are. */
bool escape_in_dump_name(uint8_t byte);

/* Whether the style leaves all of these bytes as they are. */
bool escape_is_plain(bough_slice bytes, enum escape_style style);

bool escape_is_utf8(bough_slice bytes);

/* How much of a piece of a longer text can be escaped without cutting a character in two. */
size_t escape_whole_characters(bough_slice piece);

#endif
