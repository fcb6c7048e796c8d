/* Prints a command's results as text or as JSON, from one description: lists of objects, which have
 * named fields.
 *
 * In text an object is one line, with tabs between its fields; names and lists are not shown. In
 * JSON the outermost list or object is the whole document, and bytes that are not UTF-8 become
 * {"hex": "..."}. The items of a list have NULL for a name. */
#ifndef COMMAND_REPORT_H
#define COMMAND_REPORT_H

#include "escape.h"

enum colour {
    COLOUR_NONE = 0,
    COLOUR_BOLD = 1,
    COLOUR_RED = 31,
    COLOUR_GREEN = 32,
    COLOUR_YELLOW = 33,
    COLOUR_CYAN = 36
};

struct report {
    struct output *out;
    bool json;
    bool hex_keys;
    bool hex_values;
    bool coloured;
    bool whole_rows;     /* a table is not cut to fit the terminal */
    unsigned depth;      /* of open lists and objects */
    bool separate;       /* the next field is not the first */
    const char *heading; /* of the table that is being written, or NULL */
    size_t field_index;
};

void report_init(struct report *report, struct output *out);

void report_begin_list(struct report *report, const char *name);
void report_end_list(struct report *report);
void report_begin_object(struct report *report, const char *name);
void report_end_object(struct report *report);

/* In text, writes a heading and lines the fields up under its words until the list ends. With an
 * empty one, fields are two spaces apart. */
void report_table(struct report *report, const char *heading);

/* On a terminal, cuts rows that are too wide for it until the list ends. A table does that too. */
void report_fit_rows(struct report *report);

/* As report_table() on a terminal; elsewhere nothing, so that scripts get tabs and no heading. */
void report_heading(struct report *report, const char *heading);

/* Starts a field whose content the caller writes to report->out. */
void report_field(struct report *report, const char *name);

/* NULL is null in JSON and an empty field in text. */
void report_text(struct report *report, const char *name, const char *text);
void report_key(struct report *report, const char *name, const bough_slice *key);
void report_value(struct report *report, const char *name, const bough_slice *value);

/* Where rows are cut, the fields between these two leave half of what remains of the row to those
 * after them. The second takes what the first returned. */
size_t report_begin_half(struct report *report);
void report_end_half(struct report *report, size_t limit);

/* A message from the library, which has escaped the names in it already. */
void report_prose(struct report *report, const char *name, const char *prose);

void report_number(struct report *report, const char *name, uint64_t number);
void report_flag(struct report *report, const char *name, bool flag);
void report_time(struct report *report, const char *name, int64_t microseconds);

/* The whole result is one number: the bare number in text, {"name": number} in JSON. */
void report_only_number(struct report *report, const char *name, uint64_t number);

/* The whole result is a few counts: "freed 2 pages, 1 commit", or {"pages": 2, "commits": 1}. */
struct count {
    const char *name;
    const char *noun;
    uint64_t number;
};
void report_counts(struct report *report, const char *verb, const struct count *counts,
                   size_t count);

/* A value of any size, read by range. Returns what `read` does. */
typedef int (*report_read_fn)(void *context, uint64_t offset, void *buffer, size_t capacity,
                              size_t *done);
int report_long_value(struct report *report, const char *name, report_read_fn read, void *context);

void report_colour(struct report *report, enum colour colour);

/* After a failure: drops the part of an unfinished JSON document that is still in the buffer. */
void report_abandon(struct report *report);

#endif
