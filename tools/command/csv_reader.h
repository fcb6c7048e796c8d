/* Splits CSV text into rows and cells, and hands out a cell of any size piece by piece.
 *
 * A row ends at LF, CRLF or CR. A cell that begins with a quote runs to the closing quote; inside,
 * two quotes stand for one and every other byte for itself. Spaces around the quotes are dropped.
 *
 * The reader accepts any bytes. It notes what is odd about a cell, and the caller decides whether
 * that matters: a broken quote is harmless in a title, but not in a value. */
#ifndef COMMAND_CSV_READER_H
#define COMMAND_CSV_READER_H

#include <bough.h>

/* Gives more text, valid until its next call. It gives none only at the end. */
typedef int (*csv_source_fn)(void *context, bough_slice *text);

enum csv_quoting {
    CSV_UNQUOTED,
    CSV_QUOTED,
    CSV_TEXT_AFTER_QUOTE, /* as in "a"b */
    CSV_UNCLOSED_QUOTE
};

/* All but `line` and `column` are final only once the cell has been read to its end. */
struct csv_cell {
    uint64_t line;   /* on which it begins, from 1 */
    uint64_t column; /* from 0 */
    enum csv_quoting quoting;
    bool blank;       /* it has nothing but spaces and tabs */
    bool padded;      /* it is unquoted, and begins or ends with a space */
    bool stray_quote; /* it is unquoted, and has a quote */
};

enum csv_position { CSV_BETWEEN_ROWS, CSV_BETWEEN_CELLS, CSV_IN_CELL, CSV_IN_QUOTES };

struct csv_reader {
    bough_slice unread;
    csv_source_fn source; /* of what follows `unread`; NULL if nothing does */
    void *context;
    int code; /* of a source that failed. The text then seems to end there, so check it */
    char separator;
    bool trim; /* drop the spaces around unquoted cells */
    struct csv_cell cell;

    enum csv_position position;
    uint64_t line;
    uint64_t next_column;
    uint64_t held_spaces; /* read, and yet to be handed out */
    bool after_cr;
};

/* A reader of `text`. Set `source`, `context` and `trim` before the first row. */
struct csv_reader csv_reader_of(bough_slice text, char separator);

/* Each skips what is left of the row or cell, and is false if no other follows. A row has at least
 * one cell. */
bool csv_next_row(struct csv_reader *reader);
bool csv_next_cell(struct csv_reader *reader);

/* More of the cell. It gives less than `capacity` only at the cell's end. */
size_t csv_read(struct csv_reader *reader, uint8_t *buffer, size_t capacity);

/* Reads to the cell's end, and keeps nothing. */
void csv_skip(struct csv_reader *reader);

#endif
