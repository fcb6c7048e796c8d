#include "csv_load.h"

#include "csv_guard.h"
#include "csv_layout.h"
#include "key_set.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* A piece has room for the longest cell that Excel allows. */
enum { TEXT_BYTES = 65536, PIECE_BYTES = 131072 };

/* The key or the value of a row, or one piece of a long value. */
struct entry_cell {
    enum csv_role role;
    bool present;
    bool more; /* of it may follow this piece */
    struct csv_cell facts;
    bough_slice text; /* of `buffer`; it ends between characters */
    size_t filled;
    uint8_t buffer[PIECE_BYTES];
};

struct table {
    struct call *call;
    struct lines *input;
    bough_bucket *bucket;
    struct csv_layout layout;
    struct csv_reader reader;
    bool verbatim;
    bool warned_of_encoding;
    bool warned_of_guard;
    bool warned_of_repeats;
    uint64_t loaded;
    uint64_t skipped;
    struct entry_cell key;
    struct entry_cell value;
    uint8_t text[TEXT_BYTES];
    struct key_set keys;
};

static int read_text(void *context, bough_slice *text)
{
    struct table *table = context;
    text->data = table->text;
    return lines_read(table->input, table->text, sizeof table->text, &text->size);
}

static const char *role_name(const struct entry_cell *cell)
{
    return cell->role == CSV_KEY ? "key" : "value";
}

/* Also passes on a failure to read, which would otherwise look like the end of the cell. */
static int check_quotes(struct table *table)
{
    const struct csv_cell *cell = &table->reader.cell;
    if (table->reader.code != BOUGH_OK)
        return table->reader.code;
    if (cell->quoting == CSV_UNQUOTED || cell->quoting == CSV_QUOTED)
        return BOUGH_OK;
    table->call->line = cell->line;
    return call_fail(table->call, STATUS_USAGE,
                     "the quote that opens column %" PRIu64 " %s; a quote that is part of a cell "
                     "is written twice, as in \"5\"\" pipe\"",
                     cell->column + 1,
                     cell->quoting == CSV_UNCLOSED_QUOTE ? "is never closed"
                                                         : "is closed before the cell ends");
}

/* Quotes show that odd bytes are meant, which is how scan --csv writes them. */
static int check_bytes(struct table *table, const struct entry_cell *cell)
{
    struct call *call = table->call;
    bool utf8 = escape_is_utf8(cell->text);
    bool meant = table->verbatim || cell->facts.quoting == CSV_QUOTED;
    if (!utf8 && table->input->encoding != ENCODING_BYTES)
        return call_fail(call, STATUS_USAGE, "malformed UTF-16");
    if (!meant && memchr(cell->text.data, '\0', cell->text.size) != NULL)
        return call_fail(call, STATUS_USAGE,
                         "the %s has a NUL byte; remove it, or give --verbatim to store it",
                         role_name(cell));
    if (!meant && !utf8)
        return call_fail(call, STATUS_USAGE,
                         "the %s is not UTF-8; save the table as 'CSV UTF-8', convert it with "
                         "iconv, or give --verbatim to store these bytes",
                         role_name(cell));
    if (!utf8 && !table->verbatim && !table->warned_of_encoding) {
        table->warned_of_encoding = true;
        call_warn(call,
                  "the %s is not UTF-8, and is taken byte for byte; if it is text in another "
                  "encoding, convert the table with iconv",
                  role_name(cell));
    }
    return BOUGH_OK;
}

static int check_text(struct table *table, const struct entry_cell *cell)
{
    if (cell->facts.padded && !table->verbatim && !table->reader.trim)
        return call_fail(table->call, STATUS_USAGE,
                         "the %s begins or ends with a space; give --trim to drop such spaces, or "
                         "--verbatim to keep them",
                         role_name(cell));
    return check_bytes(table, cell);
}

/* Reads the next piece, which begins with any character that the last one cut short. */
static int read_piece(struct table *table, struct entry_cell *cell)
{
    const uint8_t *rest = (const uint8_t *)cell->text.data + cell->text.size;
    size_t kept = (size_t)(cell->buffer + cell->filled - rest);
    memmove(cell->buffer, rest, kept);
    cell->filled = kept + csv_read(&table->reader, cell->buffer + kept, PIECE_BYTES - kept);
    cell->more = cell->filled == PIECE_BYTES;
    cell->text = (bough_slice){cell->buffer, cell->filled};
    if (cell->more)
        cell->text.size = escape_whole_characters(cell->text);
    cell->facts = table->reader.cell;
    return check_quotes(table);
}

static void clear_cell(struct entry_cell *cell)
{
    cell->present = cell->more = false;
    cell->facts = (struct csv_cell){.blank = true};
    cell->text = (bough_slice){cell->buffer, 0};
    cell->filled = 0;
}

static void drop_front(bough_slice *text, size_t size)
{
    *text = (bough_slice){(const uint8_t *)text->data + size, text->size - size};
}

static void remove_guard(struct table *table, struct entry_cell *cell)
{
    if (table->verbatim || !csv_has_guard(cell->text, cell->role))
        return;
    drop_front(&cell->text, 1);
    /* Without quotes it did not come straight from scan --csv, so somebody may have typed it. */
    if (cell->facts.quoting == CSV_UNQUOTED && !table->warned_of_guard) {
        table->warned_of_guard = true;
        call_warn(table->call,
                  "the apostrophe before the %s is taken for a spreadsheet's mark of text, and "
                  "dropped; give --verbatim to keep such apostrophes",
                  role_name(cell));
    }
}

static int stream_value(void *context, void *buffer, size_t capacity, size_t *done)
{
    struct table *table = context;
    struct entry_cell *value = &table->value;
    int code = BOUGH_OK;
    if (value->text.size == 0 && value->more) {
        code = read_piece(table, value);
        if (code == BOUGH_OK)
            code = check_text(table, value);
    }
    *done = value->text.size < capacity ? value->text.size : capacity;
    memcpy(buffer, value->text.data, *done);
    drop_front(&value->text, *done);
    return code;
}

/* Whether the bucket has the row's value already. A long value is taken to differ. */
static int is_stored(struct table *table, bool *same)
{
    bough_slice wanted = table->value.text;
    uint64_t size = 0;
    uint8_t nothing;
    int code = bough_read(table->bucket, table->key.text, 0, &nothing, 0, NULL, &size);
    *same = code == BOUGH_OK && !table->value.more && size == wanted.size;
    if (!*same || size == 0)
        return code;
    bough_slice stored;
    code = bough_get(table->bucket, table->key.text, &stored);
    *same = code == BOUGH_OK && memcmp(stored.data, wanted.data, wanted.size) == 0;
    return code;
}

/* For a row that is about to replace a different value. */
static int check_repeat(struct table *table, enum key_set_answer answer)
{
    bough_slice key = table->key.text;
    if (call_has(table->call, OPTION_LAST_WINS))
        return BOUGH_OK;
    if (answer == KEY_SET_SEEN)
        return call_fail(table->call, STATUS_USAGE,
                         "an earlier row gives the key '%.*s' another value; give --last-wins to "
                         "take the last, or -N to keep the first",
                         key.size < 60 ? (int)key.size : 60, (const char *)key.data);
    if (answer == KEY_SET_UNKNOWN && !table->warned_of_repeats) {
        table->warned_of_repeats = true;
        call_warn(table->call,
                  "this row replaces a value that an earlier row may have given; only the first %d "
                  "keys are checked for repeats, and of the others the last row wins",
                  KEY_SET_LIMIT);
    }
    return BOUGH_OK;
}

static int put_entry(struct table *table)
{
    bough_slice key = table->key.text;
    enum key_set_answer answer = key_set_add(&table->keys, key);
    bool same = false;
    int code = is_stored(table, &same);
    if (code == BOUGH_OK && call_has(table->call, OPTION_NO_OVERWRITE)) {
        table->skipped++;
        csv_skip(&table->reader);
        return check_quotes(table);
    }
    if (code == BOUGH_OK && !same)
        code = check_repeat(table, answer);
    if (code != BOUGH_OK && code != BOUGH_NOT_FOUND)
        return code;
    table->loaded += answer != KEY_SET_SEEN;
    if (same)
        return BOUGH_OK;
    return table->value.more ? bough_put_stream(table->bucket, key, stream_value, table, 0)
                             : bough_put(table->bucket, key, table->value.text, 0);
}

static bool repeats_header(const struct table *table)
{
    return !table->verbatim && call_number(table->call, OPTION_HEADER, 1) != 0 &&
           table->key.facts.quoting == table->layout.header_quoting &&
           csv_is_word(table->key.text, "key") && csv_is_word(table->value.text, "value");
}

static int check_entry(struct table *table)
{
    struct call *call = table->call;
    if (!table->key.present || !table->value.present)
        return call_fail(call, STATUS_USAGE,
                         "the row ends before its %s; if the cells are not split as they should "
                         "be, give --separator, and if this is a title, --header %" PRIu64,
                         table->key.present ? "value" : "key", call->line);
    if (table->key.facts.blank && !table->verbatim)
        return call_fail(call, STATUS_USAGE,
                         "the row has no key in column %" PRIu64 "; give --columns if the keys are "
                         "elsewhere, or --verbatim if this one is meant to be blank",
                         table->layout.key_column + 1);
    if (repeats_header(table))
        return call_fail(call, STATUS_USAGE,
                         "this row looks like a header among the data; remove it, or give "
                         "--verbatim to load it");
    int code = check_text(table, &table->key);
    return code != BOUGH_OK ? code : check_text(table, &table->value);
}

static int load_entry(struct table *table)
{
    int code = check_entry(table);
    if (code != BOUGH_OK)
        return code;
    remove_guard(table, &table->key);
    remove_guard(table, &table->value);
    if (table->key.text.size > BOUGH_MAX_KEY)
        return call_fail(table->call, STATUS_USAGE, "the key is longer than %d bytes",
                         BOUGH_MAX_KEY);
    return put_entry(table);
}

static int skip_cell(struct table *table)
{
    const struct csv_cell *cell = &table->reader.cell;
    const struct csv_layout *layout = &table->layout;
    csv_skip(&table->reader);
    int code = check_quotes(table);
    if (code != BOUGH_OK || cell->blank || cell->column < layout->width)
        return code;
    return call_fail(table->call, STATUS_USAGE,
                     "there is text in column %" PRIu64 "; if it is part of the value, put that in "
                     "quotes, and if not, choose the key and the value as in --columns %" PRIu64
                     ",%" PRIu64,
                     cell->column + 1, layout->key_column + 1, layout->value_column + 1);
}

/* A value that is too long to wait for the end of its row is stored as it is read. */
static int read_entry_cell(struct table *table, struct entry_cell *cell, bool *stored)
{
    cell->present = true;
    int code = read_piece(table, cell);
    if (code != BOUGH_OK || !cell->more || cell->role == CSV_KEY)
        return code;
    if (!table->key.present)
        return call_fail(table->call, STATUS_USAGE,
                         "a value of %d KiB or more must come after its key; swap the columns",
                         PIECE_BYTES / 1024);
    *stored = true;
    return load_entry(table);
}

static int load_row(struct table *table)
{
    struct csv_reader *reader = &table->reader;
    bool stored = false;
    int code = BOUGH_OK;
    clear_cell(&table->key);
    clear_cell(&table->value);
    while (code == BOUGH_OK && csv_next_cell(reader)) {
        if (reader->cell.column == table->layout.key_column)
            code = read_entry_cell(table, &table->key, &stored);
        else if (reader->cell.column == table->layout.value_column)
            code = read_entry_cell(table, &table->value, &stored);
        else
            code = skip_cell(table);
    }
    if (code != BOUGH_OK || stored)
        return code;
    bool empty = table->key.facts.blank && table->value.facts.blank && !table->key.more;
    return empty ? BOUGH_OK : load_entry(table);
}

static int load_table(struct table *table)
{
    struct call *call = table->call;
    struct csv_reader *reader = &table->reader;
    bough_slice start;
    int code = read_text(table, &start);
    if (code == BOUGH_OK)
        code = csv_find_layout(call, start, start.size < TEXT_BYTES, &table->layout);
    if (code != BOUGH_OK)
        return code;
    *reader = csv_reader_of(start, table->layout.separator);
    reader->source = read_text;
    reader->context = table;
    reader->trim = !table->verbatim && (table->layout.padded || call_has(call, OPTION_TRIM));
    while (code == BOUGH_OK && csv_next_row(reader)) {
        call->line = reader->line;
        if (reader->line > table->layout.header_line)
            code = load_row(table);
    }
    if (code == BOUGH_OK)
        code = reader->code;
    /* An open quote in a row that was skipped has taken in all the others. */
    if (code == BOUGH_OK && reader->cell.quoting == CSV_UNCLOSED_QUOTE)
        return check_quotes(table);
    if (code == BOUGH_OK && call->line < table->layout.header_line)
        return call_fail(call, STATUS_USAGE, "the table ends here, above the line of --header");
    return code;
}

int csv_load(struct lines *input, bough_bucket *bucket, uint64_t *loaded, uint64_t *skipped)
{
    struct table *table = calloc(1, sizeof *table);
    if (table == NULL)
        return call_out_of_memory(input->call);
    table->call = input->call;
    table->input = input;
    table->bucket = bucket;
    table->verbatim = call_has(input->call, OPTION_VERBATIM);
    table->key.role = CSV_KEY;
    table->value.role = CSV_VALUE;
    int code = load_table(table);
    *loaded = table->loaded;
    *skipped = table->skipped;
    free(table);
    return code;
}
