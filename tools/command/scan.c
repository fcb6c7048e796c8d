/* The command scan. */
#include "commands.h"
#include "csv_layout.h"
#include "csv_scan.h"
#include "range.h"
#include "store.h"

static int move_to_start(bough_cursor *cursor, const struct range *range, bool reverse,
                         bough_slice *key)
{
    if (!reverse)
        return range->from != NULL ? bough_cursor_seek(cursor, *range->from, key, NULL)
                                   : bough_cursor_first(cursor, key, NULL);
    int code =
        range->to != NULL ? bough_cursor_seek(cursor, *range->to, NULL, NULL) : BOUGH_NOT_FOUND;
    if (code == BOUGH_OK)
        return bough_cursor_prev(cursor, key, NULL);
    return code == BOUGH_NOT_FOUND ? bough_cursor_last(cursor, key, NULL) : code;
}

static int read_at_cursor(void *context, uint64_t offset, void *buffer, size_t capacity,
                          size_t *done)
{
    return bough_cursor_read(context, offset, buffer, capacity, done, NULL);
}

static int print_entry(struct call *call, bough_cursor *cursor, bough_slice key)
{
    struct report *report = &call->report;
    report_begin_object(report, NULL);
    report_key(report, "key", &key);
    if (!call_has(call, OPTION_KEYS_ONLY)) {
        int code = report_long_value(report, "value", read_at_cursor, cursor);
        if (code != BOUGH_OK)
            return code;
    }
    report_end_object(report);
    return BOUGH_OK;
}

static int print_range(struct call *call, bough_cursor *cursor, const struct range *range,
                       char separator)
{
    bool table = call_has(call, OPTION_CSV);
    if (table)
        csv_scan_header(&call->out, separator);
    bool reverse = call_has(call, OPTION_REVERSE);
    uint64_t left = call_number(call, OPTION_LIMIT, UINT64_MAX);
    bough_slice key = {0};
    int code = move_to_start(cursor, range, reverse, &key);
    while (code == BOUGH_OK && left > 0 && range_contains(range, key)) {
        code = table ? csv_scan_row(&call->out, separator, cursor, key)
                     : print_entry(call, cursor, key);
        if (code == BOUGH_OK)
            code = call_check_output(call);
        if (code == BOUGH_OK && --left > 0)
            code = (reverse ? bough_cursor_prev : bough_cursor_next)(cursor, &key, NULL);
    }
    return code == BOUGH_NOT_FOUND ? BOUGH_OK : code;
}

static int parse_table_options(struct call *call, char *separator)
{
    /* A batch may have asked for JSON on behalf of all its lines. */
    if (call_has(call, OPTION_CSV) && call->report.json)
        return call_fail(call, STATUS_USAGE, "--csv and --json cannot be used together");
    int code = csv_check_options(call);
    return code != BOUGH_OK ? code : csv_parse_separator(call, separator);
}

static int run_scan(struct call *call)
{
    struct range range;
    bough_bucket *bucket = NULL;
    bough_cursor *cursor = NULL;
    char separator = ',';
    int code = parse_table_options(call, &separator);
    if (code == BOUGH_OK)
        code = range_parse(call, &range);
    if (code == BOUGH_OK)
        code = store_read(call);
    if (code == BOUGH_OK)
        code = store_bucket(call, call_operand(call, 0), &bucket);
    if (code == BOUGH_OK)
        code = bough_cursor_open(bucket, &cursor);
    if (code != BOUGH_OK)
        return code;

    report_begin_list(&call->report, NULL);
    if (!call_has(call, OPTION_CSV))
        report_fit_rows(&call->report);
    code = print_range(call, cursor, &range, separator);
    if (code != BOUGH_OK)
        return code;
    report_end_list(&call->report);
    bough_cursor_close(cursor);
    return BOUGH_OK;
}

const struct command scan_command = {
    .name = "scan",
    .operands = "BUCKET",
    .summary = "list keys and values",
    .details = "Prints a line for each key, in byte order: the key, a tab and the value, both\n"
               "escaped. With --csv it writes a table that 'load --csv' reads back the same. A\n"
               "cell that a spreadsheet would run as a formula gets an apostrophe in front.",
    .example = "bough scan unit.bough network\n"
               "bough scan unit.bough events --prefix 2026-03 --reverse --limit 10\n"
               "bough scan unit.bough network --csv > network.csv",
    .options = {TAKES_READING, TAKES_RANGE, TAKES_VALUES, TAKES(REVERSE), TAKES(LIMIT), TAKES(CSV),
                TAKES(SEPARATOR)},
    .run = run_scan,
};
