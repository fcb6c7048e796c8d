/* Where the keys and values of a table are: its separator, its header and its two columns. They
 * come from the options, and else from the start of the text. What can be read in two ways is
 * refused, with the option that settles it. */
#ifndef COMMAND_CSV_LAYOUT_H
#define COMMAND_CSV_LAYOUT_H

#include "call.h"
#include "csv_reader.h"

struct csv_layout {
    char separator;
    uint64_t header_line; /* rows that begin on or above it are not data; may be 0 */
    uint64_t key_column;  /* from 0 */
    uint64_t value_column;
    uint64_t width;                  /* text in this column or a later one is a mistake */
    enum csv_quoting header_quoting; /* of its cell `key` */
    bool padded;                     /* the header has a space after a separator */
};

/* Fails if an option for tables is given without --csv, or --csv with one that does not suit it. */
int csv_check_options(struct call *call);

/* The separator that --separator names. Without that option, `*separator` stays as it is. */
int csv_parse_separator(struct call *call, char *separator);

/* `whole` says that no text follows `start`. */
int csv_find_layout(struct call *call, bough_slice start, bool whole, struct csv_layout *layout);

/* Whether a cell is this lower-case word, but for letter case and spaces around it. */
bool csv_is_word(bough_slice cell, const char *word);

#endif
