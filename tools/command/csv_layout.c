#include "csv_layout.h"

#include "arguments.h"
#include "quantity.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { SEPARATOR_COUNT = 3, WORD_BYTES = 64 };

static const struct {
    const char *name;
    const char *text;
} separators[SEPARATOR_COUNT] = {{"comma", ","}, {"semicolon", ";"}, {"tab", "\t"}};

int csv_check_options(struct call *call)
{
    static const option_set unsuitable = {TAKES(PAIRS), TAKES(KEYS_ONLY), TAKES(HEX),
                                          TAKES(HEX_VALUES)};
    static const option_set for_tables = {TAKES_TABLE};
    int code = arguments_exclude(call, OPTION_TRIM, OPTION_VERBATIM);
    if (code == BOUGH_OK)
        code = arguments_exclude(call, OPTION_LAST_WINS, OPTION_NO_OVERWRITE);
    for (enum option option = 0; code == BOUGH_OK && option < OPTION_COUNT; option++) {
        if (unsuitable[option])
            code = arguments_exclude(call, OPTION_CSV, option);
        else if (for_tables[option] && call_has(call, option) && !call_has(call, OPTION_CSV))
            code = call_fail(call, STATUS_USAGE, "--%s needs --csv", option_specs[option].name);
    }
    return code;
}

int csv_parse_separator(struct call *call, char *separator)
{
    const char *text = call_option(call, OPTION_SEPARATOR);
    if (text == NULL)
        return BOUGH_OK;
    for (size_t i = 0; i < SEPARATOR_COUNT; i++) {
        const char *wanted = strcmp(text, "\\t") == 0 ? "tab" : text;
        if (strcasecmp(wanted, separators[i].name) == 0 || strcmp(text, separators[i].text) == 0) {
            *separator = separators[i].text[0];
            return BOUGH_OK;
        }
    }
    return call_fail(call, STATUS_USAGE, "--separator takes comma, semicolon or tab, not '%.80s'",
                     text);
}

/* Leaves the layout as it is without --columns. */
static int parse_columns(struct call *call, struct csv_layout *layout)
{
    const char *text = call_option(call, OPTION_COLUMNS);
    if (text == NULL)
        return BOUGH_OK;
    char first[WORD_BYTES];
    size_t size = strcspn(text, ",");
    (void)snprintf(first, size < sizeof first ? size + 1 : 1, "%s", text);
    uint64_t key = 0;
    uint64_t value = 0;
    if (text[size] != ',' || !quantity_parse_count(first, &key) ||
        !quantity_parse_count(text + size + 1, &value) || key == 0 || value == 0 || key == value)
        return call_fail(call, STATUS_USAGE,
                         "--columns takes the numbers of the key's column and of the value's, such "
                         "as 1,2, not '%.80s'",
                         text);
    layout->key_column = key - 1;
    layout->value_column = value - 1;
    layout->width = UINT64_MAX;
    return BOUGH_OK;
}

static bool begins_with(bough_slice text, const char *start)
{
    return text.size >= strlen(start) && strncasecmp(text.data, start, strlen(start)) == 0;
}

bool csv_is_word(bough_slice cell, const char *word)
{
    const char *text = cell.data;
    /* Where files were joined, the second header keeps its byte-order mark. */
    size_t start = begins_with(cell, "\xef\xbb\xbf") ? 3 : 0;
    size_t end = cell.size;
    while (start < end && text[start] == ' ')
        start++;
    while (start < end && text[end - 1] == ' ')
        end--;
    return end - start == strlen(word) && strncasecmp(text + start, word, end - start) == 0;
}

/* What other headers call the column of values. Nobody is likely to store these words. */
static bool is_other_heading(bough_slice cell)
{
    static const char *const words[] = {"value", "values", "val",   "setting", "wert",
                                        "werte", "valeur", "valor", "valore",  "waarde"};
    for (size_t i = 0; i < sizeof words / sizeof words[0]; i++)
        if (csv_is_word(cell, words[i]))
            return true;
    return false;
}

/* What one row shows of the layout. */
struct row {
    struct csv_layout as_header;
    uint64_t cells;
    uint64_t filled; /* cells that are not blank */
    uint64_t keys;   /* cells that say "key" */
    uint64_t values;
    bool other_heading;
    const char *separator_in_key; /* the name of one that the first cell has outside quotes */
    bool broken_quote;
    bool stray_quote;
};

static const char *find_separator(bough_slice text)
{
    for (size_t i = 0; i < SEPARATOR_COUNT; i++)
        if (memchr(text.data, separators[i].text[0], text.size) != NULL)
            return separators[i].name;
    return NULL;
}

static struct row read_row(struct csv_reader *reader)
{
    struct row row = {.as_header = {.separator = reader->separator, .header_line = reader->line}};
    struct csv_layout *layout = &row.as_header;
    const struct csv_cell *cell = &reader->cell;
    for (; csv_next_cell(reader); row.cells++) {
        uint8_t text[WORD_BYTES];
        bough_slice word = {text, csv_read(reader, text, sizeof text)};
        csv_skip(reader);
        row.broken_quote |= cell->quoting == CSV_TEXT_AFTER_QUOTE;
        row.stray_quote |= cell->stray_quote;
        if (cell->blank)
            continue;
        row.filled++;
        if (cell->column == 0 && cell->quoting == CSV_UNQUOTED)
            row.separator_in_key = find_separator(word);
        row.other_heading |= cell->column > 0 && is_other_heading(word);
        layout->width = cell->column + 1;
        layout->padded |= cell->column > 0 && cell->padded && text[0] == ' ';
        if (csv_is_word(word, "key")) {
            row.keys++;
            layout->key_column = cell->column;
            layout->header_quoting = cell->quoting;
        } else if (csv_is_word(word, "value")) {
            row.values++;
            layout->value_column = cell->column;
        }
    }
    return row;
}

static bool is_header(const struct row *row)
{
    return row->keys > 0 && row->values > 0;
}

/* How well a separator suits the text, from worst to best. */
enum fit { FIT_NONE, FIT_BUT_FOR_QUOTES, FIT_ALL_ROWS, FIT_HEADER };

/* What the start of the text is like, if it is read with one separator. Rows are counted up to the
 * header, or else from below the line of --header. */
struct survey {
    enum fit fit;
    uint64_t misfit_line; /* of the first row that has one cell or a broken quote, or 0 */
    uint64_t pair_line;   /* of the first row that has two cells filled, or 0 */
    bool has_tight_pair;  /* one such row has no space after its separators, as a sentence would */
    bool after_gap;       /* the last row was empty */
    struct row first;     /* that is not empty */
    struct row mixed;     /* the first that has a `separator_in_key` */
    struct row header;    /* the row with `key` and `value`, or on the line of --header */
};

static void count_row(struct survey *survey, const struct row *row)
{
    uint64_t line = row->as_header.header_line;
    survey->after_gap = row->filled == 0;
    if (row->filled == 0)
        return;
    if (survey->first.filled == 0)
        survey->first = *row;
    if (survey->mixed.separator_in_key == NULL)
        survey->mixed = *row;
    survey->has_tight_pair |= row->filled > 1 && !row->as_header.padded;
    if (survey->pair_line == 0 && row->filled > 1)
        survey->pair_line = line;
    if (survey->misfit_line == 0 && (row->cells < 2 || row->broken_quote)) {
        survey->misfit_line = line;
        survey->fit = FIT_NONE;
    }
    if (row->stray_quote && survey->fit == FIT_ALL_ROWS)
        survey->fit = FIT_BUT_FOR_QUOTES;
}

/* The start of a table, and what is known of it beforehand. */
struct sample {
    bough_slice text;
    bool whole;
    bool header_given;
    uint64_t skipped_lines; /* by --header, or for a line that names the separator */
};

static struct survey take_survey(const struct sample *sample, char separator)
{
    struct survey survey = {.fit = FIT_ALL_ROWS};
    struct csv_reader reader = csv_reader_of(sample->text, separator);
    while (csv_next_row(&reader)) {
        struct row row = read_row(&reader);
        uint64_t line = row.as_header.header_line;
        if (!sample->whole && reader.unread.size == 0 && survey.first.filled > 0)
            break; /* the row may be cut short */
        if (sample->header_given ? line == sample->skipped_lines : is_header(&row))
            survey.header = row;
        if (is_header(&survey.header)) {
            survey.fit = FIT_HEADER;
            break;
        }
        if (line > sample->skipped_lines)
            count_row(&survey, &row);
    }
    return survey;
}

/* Of two that do not fit, the one that gets further will give the more helpful message. */
static int compare_surveys(const struct survey *a, const struct survey *b)
{
    if (a->fit != b->fit)
        return a->fit > b->fit ? 1 : -1;
    uint64_t line_a = a->header.as_header.header_line;
    uint64_t line_b = b->header.as_header.header_line;
    if (a->fit == FIT_HEADER)
        return line_a < line_b ? 1 : -1;
    if (a->fit == FIT_NONE)
        return a->misfit_line > b->misfit_line ? 1 : -1;
    return 0;
}

static int fail_separators(struct call *call, const struct row *row, const char *one,
                           const char *other)
{
    call->line = row->as_header.header_line;
    return call_fail(call, STATUS_USAGE,
                     "either the %s or the %s could separate the cells; say which with --separator",
                     one, other);
}

static int choose_separator(struct call *call, const struct sample *sample, char *separator)
{
    struct survey best = take_survey(sample, separators[0].text[0]);
    size_t chosen = 0;
    size_t rival = 0;
    for (size_t i = 1; i < SEPARATOR_COUNT; i++) {
        struct survey survey = take_survey(sample, separators[i].text[0]);
        int order = compare_surveys(&survey, &best);
        if (order > 0) {
            best = survey;
            chosen = i;
        }
        if (order >= 0)
            rival = i;
    }
    *separator = separators[chosen].text[0];
    const char *name = separators[chosen].name;
    if (best.fit == FIT_HEADER || best.fit == FIT_NONE || best.first.filled == 0)
        return BOUGH_OK;
    if (rival != chosen)
        return fail_separators(call, &best.first, name, separators[rival].name);
    /* One odd row must not make "limit;6,5" the key "limit;6". */
    if (best.mixed.separator_in_key != NULL)
        return fail_separators(call, &best.mixed, name, best.mixed.separator_in_key);
    return BOUGH_OK;
}

/* Excel takes the separator from a first line such as "sep=;". Returns 0 if there is none. */
static char declared_separator(bough_slice text)
{
    const char *bytes = text.data;
    if (!begins_with(text, "sep=") || text.size < 6 || (bytes[5] != '\r' && bytes[5] != '\n'))
        return 0;
    for (size_t i = 0; i < SEPARATOR_COUNT; i++)
        if (bytes[4] == separators[i].text[0])
            return bytes[4];
    return 0;
}

/* Rows of two cells above the header may be data, unless an empty row sets them apart or they
 * are spaced like a sentence, and unlike the header. */
static int check_title(struct call *call, const struct survey *survey)
{
    uint64_t header_line = survey->header.as_header.header_line;
    call->line = survey->pair_line;
    if (survey->pair_line == 0)
        return BOUGH_OK;
    if (!survey->after_gap && (survey->has_tight_pair || survey->header.as_header.padded))
        return call_fail(call, STATUS_USAGE,
                         "this row could be data, but line %" PRIu64 " looks like the header; give "
                         "--header %" PRIu64 " if it is, or --header 0 if every row is data",
                         header_line, header_line);
    call_warn(call,
              "this row is skipped as part of the title above the header in line %" PRIu64
              "; give --header 0 if every row is data",
              header_line);
    return BOUGH_OK;
}

static int check_first_row(struct call *call, const struct survey *survey)
{
    const struct row *first = &survey->first;
    call->line = first->as_header.header_line;
    /* A spreadsheet saves a title just as it does a key with an empty value. */
    bool like_title = first->filled == 1 && first->cells > 1 && survey->pair_line != 0;
    if (!first->other_heading && !like_title)
        return BOUGH_OK;
    return call_fail(call, STATUS_USAGE,
                     "this row could be %s, or data; give --header %" PRIu64
                     " to skip it, or --header 0 to load it",
                     first->other_heading ? "a header" : "a title", call->line);
}

static int apply_survey(struct call *call, const struct sample *sample, struct csv_layout *layout)
{
    struct survey survey = take_survey(sample, layout->separator);
    const struct row *header = &survey.header;
    if (survey.fit != FIT_HEADER)
        return sample->header_given ? BOUGH_OK : check_first_row(call, &survey);
    *layout = header->as_header;
    call->line = layout->header_line;
    if (header->keys + header->values > 2 && !call_has(call, OPTION_COLUMNS))
        return call_fail(call, STATUS_USAGE,
                         "the header has several columns called '%s'; choose with --columns",
                         header->keys > 1 ? "key" : "value");
    return check_title(call, &survey);
}

static int check_is_text(struct call *call, bough_slice start)
{
    if (start.size == 0)
        return call_fail(call, STATUS_USAGE, "the input is empty");
    if (begins_with(start, "PK\3\4") || begins_with(start, "\xd0\xcf\x11\xe0"))
        return call_fail(call, STATUS_USAGE,
                         "the input is a workbook or a ZIP file; save the sheet as 'CSV UTF-8'");
    return BOUGH_OK;
}

int csv_find_layout(struct call *call, bough_slice start, bool whole, struct csv_layout *layout)
{
    char separator = declared_separator(start);
    struct sample sample = {
        .text = start,
        .whole = whole,
        .header_given = call_has(call, OPTION_HEADER),
        .skipped_lines = call_number(call, OPTION_HEADER, 0),
    };
    if (separator != 0 && sample.skipped_lines == 0)
        sample.skipped_lines = 1;
    int code = check_is_text(call, start);
    if (code == BOUGH_OK)
        code = csv_parse_separator(call, &separator);
    if (code == BOUGH_OK && separator == 0)
        code = choose_separator(call, &sample, &separator);
    *layout = (struct csv_layout){
        .separator = separator, .header_line = sample.skipped_lines, .value_column = 1, .width = 2};
    if (code == BOUGH_OK)
        code = apply_survey(call, &sample, layout);
    call->line = 0;
    return code != BOUGH_OK ? code : parse_columns(call, layout);
}
