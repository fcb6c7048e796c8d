/* The command page. */
#include "commands.h"
#include "quantity.h"
#include "store.h"

static int print_field(void *context, const char *name, const char *value)
{
    struct call *call = context;
    report_begin_object(&call->report, NULL);
    report_prose(&call->report, "name", name);
    report_prose(&call->report, "value", value);
    report_end_object(&call->report);
    return call_check_output(call);
}

static int run_page(struct call *call)
{
    uint64_t number = 0;
    if (!quantity_parse_count(call_operand(call, 0), &number))
        return call_fail(call, STATUS_USAGE, "'%.80s' is not a page number", call_operand(call, 0));
    bough_options options = store_options(call, BOUGH_READ_ONLY);
    call->report.whole_rows = true;
    report_begin_list(&call->report, NULL);
    report_heading(&call->report, "FIELD               VALUE");
    return call_end_list(call,
                         bough_describe_page(call->path, &options, number, print_field, call));
}

const struct command page_command = {
    .name = "page",
    .operands = "NUMBER",
    .summary = "decode one page",
    .details = "Prints the fields of one page of the file, even if the store is too damaged to\n"
               "open. Pages 0 and 1 are the superblocks.",
    .example = "bough page unit.bough 0",
    .options = {TAKES(JSON)},
    .place = PLACE_ALONE,
    .run = run_page,
};
