/* The commands status, diff and changes. */
#include "commands.h"
#include "log.h"
#include "quantity.h"
#include "range.h"
#include "revision_range.h"
#include "store.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

static const struct {
    const char *name;
    const char *sign;
    enum colour colour;
} kinds[] = {
    [BOUGH_KEY_ADDED] = {"added", "+", COLOUR_GREEN},
    [BOUGH_KEY_REMOVED] = {"removed", "-", COLOUR_RED},
    [BOUGH_KEY_CHANGED] = {"changed", "~", COLOUR_YELLOW},
    [BOUGH_BUCKET_ADDED] = {"bucket added", "+", COLOUR_GREEN},
    [BOUGH_BUCKET_REMOVED] = {"bucket removed", "-", COLOUR_RED},
};

/* In text there is one line for each key. A bucket that is added or removed gets a line only if it
 * has no keys, so its change is pending until the next one shows that. */
struct printer {
    struct call *call;
    struct range range;
    bough_diff_options options;
    uint64_t commit; /* that begins each line of text; 0 for none */
    uint64_t printed;
    bool has_pending;
    bough_change_kind pending_kind;
    char pending_bucket[BOUGH_MAX_NAME + 1];
};

static int printer_init(struct printer *printer, struct call *call)
{
    *printer = (struct printer){.call = call, .options = BOUGH_DIFF_OPTIONS_INIT};
    int code = range_parse(call, &printer->range);
    printer->options.flags = call_flag(call, OPTION_KEYS_ONLY, BOUGH_NO_VALUES);
    printer->options.bucket = call_option(call, OPTION_BUCKET);
    printer->options.from = printer->range.from;
    printer->options.to = printer->range.to;
    return code != BOUGH_OK ? code : store_read(call);
}

static bool is_about_bucket(const bough_change *change)
{
    return change->kind == BOUGH_BUCKET_ADDED || change->kind == BOUGH_BUCKET_REMOVED;
}

static void print_row(struct printer *printer, const bough_change *change)
{
    struct report *report = &printer->call->report;
    bool values = !is_about_bucket(change) && (printer->options.flags & BOUGH_NO_VALUES) == 0;
    report_begin_object(report, NULL);
    if (printer->commit != 0 && !report->json)
        report_number(report, "commit", printer->commit);
    report_colour(report, kinds[change->kind].colour);
    report_text(report, "change",
                report->json ? kinds[change->kind].name : kinds[change->kind].sign);
    report_text(report, "bucket", change->bucket);
    if (!is_about_bucket(change))
        report_key(report, "key", &change->key);
    if (values && change->kind == BOUGH_KEY_CHANGED)
        report_value_in_half(report, "old", &change->old_value);
    if (values && change->kind == BOUGH_KEY_REMOVED)
        report_value(report, "old", &change->old_value);
    if (values && change->kind != BOUGH_KEY_REMOVED)
        report_value(report, "new", &change->new_value);
    report_colour(report, COLOUR_NONE);
    report_end_object(report);
    printer->printed++;
}

/* `change` is NULL after the last. */
static int print_change(struct printer *printer, const bough_change *change)
{
    if (printer->has_pending &&
        (change == NULL || strcmp(change->bucket, printer->pending_bucket) != 0))
        print_row(printer, &(bough_change){.kind = printer->pending_kind,
                                           .bucket = printer->pending_bucket});
    printer->has_pending = change != NULL && is_about_bucket(change) && !printer->call->report.json;
    if (printer->has_pending) {
        printer->pending_kind = change->kind;
        (void)snprintf(printer->pending_bucket, sizeof printer->pending_bucket, "%s",
                       change->bucket);
    } else if (change != NULL) {
        print_row(printer, change);
    }
    return call_check_output(printer->call);
}

static int print_diff(struct printer *printer, const char *old_rev, const char *new_rev,
                      const char *list_name)
{
    struct call *call = printer->call;
    bough_diff *diff = NULL;
    int code = bough_diff_open(call->store.txn, old_rev, new_rev, &printer->options, &diff);
    if (code != BOUGH_OK)
        return code;
    report_begin_list(&call->report, list_name);
    report_fit_rows(&call->report);
    while (code == BOUGH_OK) {
        const bough_change *change = NULL;
        code = bough_diff_next(diff, &change);
        if (code == BOUGH_OK)
            code = print_change(printer, change);
    }
    if (code != BOUGH_NOT_FOUND)
        return code;
    bough_diff_close(diff);
    return call_end_list(call, print_change(printer, NULL));
}

static int run_diff(struct call *call)
{
    struct printer printer;
    int code = printer_init(&printer, call);
    if (code != BOUGH_OK)
        return code;
    struct revision_range revs = {.from = NULL};
    if (call_operand(call, 1) == NULL)
        revision_range_parse(call, call_operand(call, 0), &revs);
    return revs.from != NULL
               ? print_diff(&printer, revs.from, revs.to, NULL)
               : print_diff(&printer, call_operand(call, 0), call_operand(call, 1), NULL);
}

const struct command diff_command = {
    .name = "diff",
    .operands = "[OLD_REV [NEW_REV]]",
    .summary = "list what differs between two revisions",
    .details = "Prints a line for each key that differs: + (added), - (removed) or ~ (changed),\n"
               "the bucket, the key, and the old value, the new one or both. NEW_REV defaults\n"
               "to the branch's working state, and OLD_REV to its head. The two may also be\n"
               "written OLD_REV..NEW_REV.",
    .example = "bough diff unit.bough main~1 main\n"
               "bough diff unit.bough v1.0 trial -s network --keys-only",
    .options = {TAKES_READING, TAKES(BUCKET), TAKES_RANGE, TAKES_VALUES},
    .run = run_diff,
};

static int run_status(struct call *call)
{
    struct printer printer;
    struct branch_info branch;
    int code = printer_init(&printer, call);
    if (code == BOUGH_OK)
        code = store_branch(call, &branch);
    if (code != BOUGH_OK)
        return code;

    struct report *report = &call->report;
    report_begin_object(report, NULL);
    if (report->json) {
        report_text(report, "branch", branch.name);
        report_number(report, "head", branch.head);
    }
    printer.options.flags = BOUGH_NO_VALUES;
    code = print_diff(&printer, NULL, NULL, "changes");
    if (code != BOUGH_OK)
        return code;
    report_end_object(report);
    struct spelling changes = quantity_spell_count(printer.printed, "uncommitted change");
    call_note(call, "%s is at commit %" PRIu64 ", with %s", branch.name, branch.head, changes.text);
    return BOUGH_OK;
}

const struct command status_command = {
    .name = "status",
    .operands = "",
    .summary = "list uncommitted changes",
    .details = "Prints a line for each key that differs from the branch's head, as diff does\n"
               "but without values. It prints nothing if all is committed.",
    .example = "bough status unit.bough -b trial",
    .options = {TAKES(BRANCH), TAKES(JSON), TAKES(HEX)},
    .run = run_status,
};

struct feed {
    struct printer printer;
    uint64_t commits_left;
};

static int print_fed_change(void *context, const bough_commit *commit, const bough_change *change)
{
    struct feed *feed = context;
    struct report *report = &feed->printer.call->report;
    if (feed->printer.commit != commit->id) {
        if (feed->commits_left == 0)
            return CALL_ENOUGH;
        feed->commits_left--;
        feed->printer.commit = commit->id;
        report_begin_object(report, NULL);
        if (report->json)
            log_report_commit(report, commit);
        report_begin_list(report, "changes");
        report_fit_rows(report);
    }
    int code = print_change(&feed->printer, change);
    if (change == NULL) {
        report_end_list(report);
        report_end_object(report);
    }
    return code;
}

static int run_changes(struct call *call)
{
    struct feed feed = {.commits_left = call_number(call, OPTION_LIMIT, UINT64_MAX)};
    uint64_t since = 0;
    int code = printer_init(&feed.printer, call);
    if (code == BOUGH_OK && call_has(call, OPTION_SINCE))
        code = bough_resolve(call->store.txn, call_option(call, OPTION_SINCE), &since);
    if (code != BOUGH_OK)
        return code;
    report_begin_list(&call->report, NULL);
    code = bough_feed(call->store.txn, since, &feed.printer.options, print_fed_change, &feed);
    return call_end_list(call, code);
}

const struct command changes_command = {
    .name = "changes",
    .operands = "",
    .summary = "list changes commit by commit",
    .details = "The change feed. For each commit of the branch after --since, oldest first, it\n"
               "prints the lines of diff with the commit's id in front. --limit counts commits.",
    .example = "bough changes unit.bough --since 42 -s network",
    .options = {TAKES_READING, TAKES(SINCE), TAKES(LIMIT), TAKES(BUCKET), TAKES_RANGE,
                TAKES_VALUES},
    .run = run_changes,
};
