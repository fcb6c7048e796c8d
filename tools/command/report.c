#include "report.h"

#include "quantity.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { PIECE_BYTES = 16384 };

static bool wants_colour(void)
{
    const char *no_colour = getenv("NO_COLOR");
    const char *terminal = getenv("TERM");
    return (no_colour == NULL || *no_colour == '\0') && terminal != NULL &&
           strcmp(terminal, "dumb") != 0;
}

void report_init(struct report *report, struct output *out)
{
    *report = (struct report){.out = out, .coloured = out->terminal && wants_colour()};
}

/* Words of a heading are two or more spaces apart. */
static size_t heading_column(const char *heading, size_t field_index)
{
    const char *word = heading;
    for (size_t i = 0; i < field_index; i++) {
        const char *gap = strstr(word, "  ");
        if (gap == NULL)
            return 0;
        word = gap + strspn(gap, " ");
    }
    return (size_t)(word - heading);
}

static void separate_text(struct report *report)
{
    if (report->heading == NULL) {
        output_text(report->out, "\t");
        return;
    }
    size_t column = heading_column(report->heading, report->field_index);
    output_text(report->out, "  ");
    while (report->out->column < column && !report->out->cut.reached)
        output_text(report->out, " ");
}

void report_field(struct report *report, const char *name)
{
    if (report->separate && report->json)
        output_text(report->out, name != NULL ? ", " : ",");
    else if (report->separate)
        separate_text(report);
    if (report->json && name != NULL) {
        output_text(report->out, "\"");
        output_text(report->out, name);
        output_text(report->out, "\": ");
    }
    report->separate = true;
    report->field_index++;
}

static void begin_json(struct report *report, const char *name, const char *bracket)
{
    report_field(report, name);
    if (name == NULL && report->depth > 0)
        output_format(report->out, "\n%*s", (int)report->depth, "");
    output_text(report->out, bracket);
    report->depth++;
    report->separate = false;
}

static void end_json(struct report *report, const char *bracket)
{
    output_text(report->out, bracket);
    report->depth--;
    report->separate = report->depth > 0;
    if (report->depth == 0)
        output_end_line(report->out);
}

void report_begin_list(struct report *report, const char *name)
{
    if (report->json)
        begin_json(report, name, "[");
}

void report_end_list(struct report *report)
{
    if (report->json)
        end_json(report, "]");
    report->heading = NULL;
    report->out->counting = false;
}

void report_begin_object(struct report *report, const char *name)
{
    if (report->json)
        begin_json(report, name, "{");
    report->field_index = 0;
    if (report->out->counting && !report->whole_rows)
        output_limit(report->out, report->out->width);
}

/* A cut may have taken the end of a colour with it. */
static void lift_limit(struct report *report)
{
    if (report->out->cut.reached)
        report_colour(report, COLOUR_NONE);
    output_limit(report->out, 0);
}

void report_end_object(struct report *report)
{
    lift_limit(report);
    if (report->json) {
        end_json(report, "}");
    } else if (report->separate) {
        report->separate = false;
        output_end_line(report->out);
    }
}

void report_table(struct report *report, const char *heading)
{
    if (report->json)
        return;
    report->heading = heading + strspn(heading, "\n");
    report->out->counting = true;
    report->out->column = 0;
    output_text(report->out, heading);
    if (*heading != '\0')
        output_end_line(report->out);
}

void report_fit_rows(struct report *report)
{
    report->out->counting = report->out->terminal && !report->json;
    report->out->column = 0;
}

void report_heading(struct report *report, const char *heading)
{
    if (report->out->terminal)
        report_table(report, heading);
}

/* How one run of bytes is written. */
struct form {
    enum escape_style style;
    const char *before;
    const char *after;
};

static struct form choose_form(const struct report *report, bool hex, bool utf8)
{
    if (!report->json)
        return (struct form){hex ? ESCAPE_HEX : ESCAPE_TEXT, "", ""};
    if (hex || utf8)
        return (struct form){hex ? ESCAPE_HEX : ESCAPE_JSON, "\"", "\""};
    return (struct form){ESCAPE_HEX, "{\"hex\": \"", "\"}"};
}

static void write_bytes(struct report *report, const char *name, const bough_slice *bytes, bool hex)
{
    report_field(report, name);
    if (bytes == NULL) {
        output_text(report->out, report->json ? "null" : "");
        return;
    }
    struct form form = choose_form(report, hex, report->json && escape_is_utf8(*bytes));
    output_text(report->out, form.before);
    escape_bytes(report->out, *bytes, form.style);
    output_text(report->out, form.after);
}

void report_text(struct report *report, const char *name, const char *text)
{
    write_bytes(report, name, text == NULL ? NULL : &(bough_slice){text, strlen(text)}, false);
}

void report_key(struct report *report, const char *name, const bough_slice *key)
{
    write_bytes(report, name, key, report->hex_keys);
}

void report_value(struct report *report, const char *name, const bough_slice *value)
{
    write_bytes(report, name, value, report->hex_values);
}

size_t report_begin_half(struct report *report)
{
    enum { MIN_SHARED_COLUMNS = 24 };
    struct output *out = report->out;
    size_t limit = out->cut.limit;
    if (out->column + MIN_SHARED_COLUMNS > limit)
        return 0;
    output_limit(out, out->column + (limit - out->column) / 2);
    return limit;
}

void report_end_half(struct report *report, size_t limit)
{
    if (limit != 0)
        output_limit(report->out, limit);
}

void report_prose(struct report *report, const char *name, const char *prose)
{
    const char *quote = report->json ? "\"" : "";
    report_field(report, name);
    output_text(report->out, quote);
    escape_text(report->out, prose, report->json ? ESCAPE_JSON : ESCAPE_PROSE);
    output_text(report->out, quote);
}

void report_number(struct report *report, const char *name, uint64_t number)
{
    report_field(report, name);
    output_format(report->out, "%" PRIu64, number);
}

void report_flag(struct report *report, const char *name, bool flag)
{
    report_field(report, name);
    output_text(report->out, flag ? "true" : "false");
}

void report_time(struct report *report, const char *name, int64_t microseconds)
{
    struct spelling time = quantity_spell_time(microseconds);
    report_text(report, name, time.text);
}

void report_only_number(struct report *report, const char *name, uint64_t number)
{
    report_begin_object(report, NULL);
    report_number(report, name, number);
    report_end_object(report);
}

void report_counts(struct report *report, const char *verb, const struct count *counts,
                   size_t count)
{
    report_begin_object(report, NULL);
    if (!report->json)
        report_text(report, NULL, verb);
    for (size_t i = 0; i < count; i++) {
        struct spelling phrase = quantity_spell_count(counts[i].number, counts[i].noun);
        if (report->json)
            report_number(report, counts[i].name, counts[i].number);
        else
            output_format(report->out, "%s %s", i > 0 ? "," : "", phrase.text);
    }
    report_end_object(report);
}

/* A long value, taken in pieces that end between characters. */
struct pieces {
    report_read_fn read;
    void *context;
    uint64_t offset;
    bool last;
    bough_slice piece;
    uint8_t buffer[PIECE_BYTES];
};

static int read_piece(struct pieces *pieces, uint64_t offset)
{
    size_t size = 0;
    int code = pieces->read(pieces->context, offset, pieces->buffer, PIECE_BYTES, &size);
    if (code != BOUGH_OK)
        return code;
    pieces->piece = (bough_slice){pieces->buffer, size};
    pieces->last = size < PIECE_BYTES;
    if (!pieces->last)
        pieces->piece.size = escape_whole_characters(pieces->piece);
    pieces->offset = offset + pieces->piece.size;
    return BOUGH_OK;
}

/* Starts and ends on the first piece. */
static int is_all_utf8(struct pieces *pieces, bool *utf8)
{
    *utf8 = escape_is_utf8(pieces->piece);
    while (*utf8 && !pieces->last) {
        int code = read_piece(pieces, pieces->offset);
        if (code != BOUGH_OK)
            return code;
        *utf8 = escape_is_utf8(pieces->piece);
    }
    return read_piece(pieces, 0);
}

int report_long_value(struct report *report, const char *name, report_read_fn read, void *context)
{
    struct pieces pieces;
    pieces.read = read;
    pieces.context = context;
    int code = read_piece(&pieces, 0);
    if (code != BOUGH_OK)
        return code;
    if (pieces.last) {
        report_value(report, name, &pieces.piece);
        return BOUGH_OK;
    }

    bool utf8 = false;
    if (report->json && !report->hex_values)
        code = is_all_utf8(&pieces, &utf8);
    struct form form = choose_form(report, report->hex_values, utf8);
    report_field(report, name);
    output_text(report->out, form.before);
    for (; code == BOUGH_OK; code = read_piece(&pieces, pieces.offset)) {
        escape_bytes(report->out, pieces.piece, form.style);
        if (pieces.last || report->out->error != 0 || report->out->cut.reached) {
            output_text(report->out, form.after);
            break;
        }
    }
    return code;
}

void report_colour(struct report *report, enum colour colour)
{
    if (!report->coloured || report->json)
        return;
    bool counting = report->out->counting;
    report->out->counting = false; /* it takes no columns */
    output_format(report->out, "\033[%dm", (int)colour);
    report->out->counting = counting;
}

void report_abandon(struct report *report)
{
    lift_limit(report);
    if (report->depth > 0) {
        report->out->used = 0;
    } else if (report->separate && report->out->terminal) {
        report_colour(report, COLOUR_NONE);
        output_end_line(report->out);
    }
    report->separate = false;
}
