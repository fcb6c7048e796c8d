#include "csv_scan.h"

#include "csv_guard.h"
#include "csv_layout.h"

#include <string.h>

enum { PIECE_BYTES = 16384 };

void csv_scan_header(struct output *out, char separator)
{
    output_format(out, "key%cvalue", separator);
    output_end_line(out);
}

/* All three separators count, since a spreadsheet may be set to split at several. */
static bool needs_quotes(bough_slice cell)
{
    const uint8_t *text = cell.data;
    for (size_t i = 0; i < cell.size; i++)
        if (text[i] < ' ' || text[i] == '"' || text[i] == ',' || text[i] == ';')
            return true;
    return cell.size > 0 && (text[0] == ' ' || text[cell.size - 1] == ' ' || !escape_is_utf8(cell));
}

static void write_text(struct output *out, bough_slice text)
{
    const uint8_t *rest = text.data;
    for (size_t left = text.size; left > 0;) {
        const uint8_t *quote = memchr(rest, '"', left);
        size_t size = quote != NULL ? (size_t)(quote - rest) + 1 : left;
        if (out->terminal)
            escape_bytes(out, (bough_slice){rest, size}, ESCAPE_PROSE);
        else
            output_bytes(out, rest, size);
        if (quote != NULL)
            output_text(out, "\"");
        rest += size;
        left -= size;
    }
}

/* Writes the start of a cell, and returns what must end it. */
static const char *begin_cell(struct output *out, bough_slice start, enum csv_role role,
                              bool quoted)
{
    bool guarded = csv_needs_guard(start, role);
    const char *quote = quoted || guarded || needs_quotes(start) ? "\"" : "";
    output_text(out, quote);
    output_text(out, guarded ? "'" : "");
    write_text(out, start);
    return quote;
}

static int write_value(struct output *out, bough_cursor *cursor)
{
    uint8_t buffer[PIECE_BYTES];
    const char *ending = "";
    uint64_t offset = 0;
    uint64_t total = 0;
    do {
        bough_slice piece = {buffer, 0};
        int code = bough_cursor_read(cursor, offset, buffer, sizeof buffer, &piece.size, &total);
        if (code != BOUGH_OK) {
            /* The table ends inside quotes, so that it cannot be loaded as a whole one. */
            output_text(out, offset == 0 ? "\"" : "");
            return code;
        }
        bool more = offset + piece.size < total;
        if (more)
            piece.size = escape_whole_characters(piece);
        if (offset == 0)
            ending = begin_cell(out, piece, CSV_VALUE, more);
        else
            write_text(out, piece);
        offset += piece.size;
    } while (offset < total && out->error == 0);
    output_text(out, ending);
    return BOUGH_OK;
}

int csv_scan_row(struct output *out, char separator, bough_cursor *cursor, bough_slice key)
{
    /* Quotes tell the row "key",value from a second header. */
    output_text(out, begin_cell(out, key, CSV_KEY, csv_is_word(key, "key")));
    output_bytes(out, &separator, 1);
    int code = write_value(out, cursor);
    if (code == BOUGH_OK)
        output_end_line(out);
    return code;
}
