/* The commands status, diff, show and changes. */
#include "commands.h"
#include "log.h"
#include "quantity.h"
#include "range.h"
#include "revision_range.h"
#include "store.h"
#include "unified.h"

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
    bool values;
    struct value_reader readers[2];
    struct value_reader *old; /* each is one of the readers */
    struct value_reader *new;
    struct unified_omissions omissions;
    uint64_t commit; /* that begins each line of text; 0 for none */
    uint64_t printed;
    bool has_pending;
    bough_change_kind pending_kind;
    char pending_bucket[BOUGH_MAX_NAME + 1];
};

/* printer_close() must follow once a value has been printed. */
static int printer_init(struct printer *printer, struct call *call)
{
    *printer = (struct printer){.call = call, .options = BOUGH_DIFF_OPTIONS_INIT};
    printer->values = !call_has(call, OPTION_KEYS_ONLY);
    printer->old = &printer->readers[0];
    printer->new = &printer->readers[1];
    printer->old->call = printer->new->call = call;
    int code = unified_check_options(call);
    if (code == BOUGH_OK)
        code = range_parse(call, &printer->range);
    printer->options.flags = BOUGH_NO_VALUES;
    printer->options.bucket = call_option(call, OPTION_BUCKET);
    printer->options.from = printer->range.from;
    printer->options.to = printer->range.to;
    return code != BOUGH_OK ? code : store_read(call);
}

static int printer_close(struct printer *printer, int code)
{
    if (code == BOUGH_OK)
        unified_warn(printer->call, &printer->omissions);
    return value_reader_close(printer->new, value_reader_close(printer->old, code));
}

static bool is_about_bucket(const bough_change *change)
{
    return change->kind == BOUGH_BUCKET_ADDED || change->kind == BOUGH_BUCKET_REMOVED;
}

static int report_values(struct report *report, struct value *old, struct value *new)
{
    size_t limit = old != NULL && new != NULL ? report_begin_half(report) : 0;
    int code = old != NULL ? value_report(report, "old", old) : BOUGH_OK;
    report_end_half(report, limit);
    return code == BOUGH_OK && new != NULL ? value_report(report, "new", new) : code;
}

static int print_row(struct printer *printer, const bough_change *change, struct value *old,
                     struct value *new)
{
    struct report *report = &printer->call->report;
    report_begin_object(report, NULL);
    if (printer->commit != 0 && !report->json)
        report_number(report, "commit", printer->commit);
    report_colour(report, kinds[change->kind].colour);
    report_text(report, "change",
                report->json ? kinds[change->kind].name : kinds[change->kind].sign);
    report_text(report, "bucket", change->bucket);
    if (!is_about_bucket(change))
        report_key(report, "key", &change->key);
    int code = report_values(report, old, new);
    if (code != BOUGH_OK)
        return code;
    report_colour(report, COLOUR_NONE);
    report_end_object(report);
    printer->printed++;
    return BOUGH_OK;
}

static int print_one(struct printer *printer, const bough_change *change)
{
    struct call *call = printer->call;
    bool unified = call_has(call, OPTION_UNIFIED);
    if (is_about_bucket(change) || !printer->values)
        return unified ? BOUGH_OK : print_row(printer, change, NULL, NULL);

    struct unified_change sides = {change->bucket, change->key, {"a", NULL}, {"b", NULL}};
    int code = BOUGH_OK;
    if (change->kind != BOUGH_KEY_ADDED)
        code = value_reader_find(printer->old, change->bucket, change->key, &sides.old.value);
    if (code == BOUGH_OK && change->kind != BOUGH_KEY_REMOVED)
        code = value_reader_find(printer->new, change->bucket, change->key, &sides.new.value);
    if (code != BOUGH_OK)
        return code;
    if (unified)
        return unified_print(call, &sides, &printer->omissions);
    code = print_row(printer, change, sides.old.value, sides.new.value);
    return code != BOUGH_OK ? code : unified_preview(call, &sides);
}

/* `change` is NULL after the last. */
static int print_change(struct printer *printer, const bough_change *change)
{
    int code = BOUGH_OK;
    if (printer->has_pending &&
        (change == NULL || strcmp(change->bucket, printer->pending_bucket) != 0))
        code = print_one(printer, &(bough_change){.kind = printer->pending_kind,
                                                  .bucket = printer->pending_bucket});
    printer->has_pending = change != NULL && is_about_bucket(change) && !printer->call->report.json;
    if (printer->has_pending) {
        printer->pending_kind = change->kind;
        (void)snprintf(printer->pending_bucket, sizeof printer->pending_bucket, "%s",
                       change->bucket);
    } else if (code == BOUGH_OK && change != NULL) {
        code = print_one(printer, change);
    }
    return code != BOUGH_OK ? code : call_check_output(printer->call);
}

static int print_diff(struct printer *printer, const char *old_rev, const char *new_rev,
                      const char *list_name)
{
    struct call *call = printer->call;
    bough_diff *diff = NULL;
    int code = bough_diff_open(call->store.txn, old_rev, new_rev, &printer->options, &diff);
    if (code == BOUGH_OK && printer->values && old_rev != NULL) {
        code = value_reader_set_revision(printer->old, old_rev);
    } else if (code == BOUGH_OK && printer->values) {
        uint64_t head = 0;
        code = bough_resolve(call->store.txn, NULL, &head);
        if (code == BOUGH_OK)
            value_reader_set_commit(printer->old, head);
    }
    if (code == BOUGH_OK && printer->values)
        code = value_reader_set_revision(printer->new, new_rev);
    if (code != BOUGH_OK)
        return code;
    report_begin_list(&call->report, list_name);
    if (!call_has(call, OPTION_UNIFIED))
        report_fit_rows(&call->report);
    const bough_change *change = NULL;
    while ((code = bough_diff_next(diff, &change)) == BOUGH_OK) {
        code = print_change(printer, change);
        if (code != BOUGH_OK)
            return code;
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
    code = revs.from != NULL
               ? print_diff(&printer, revs.from, revs.to, NULL)
               : print_diff(&printer, call_operand(call, 0), call_operand(call, 1), NULL);
    return printer_close(&printer, code);
}

const struct command diff_command = {
    .name = "diff",
    .operands = "[OLD_REV [NEW_REV]]",
    .summary = "list what differs between two revisions",
    .details = "Prints a line for each key that differs: + (added), - (removed) or ~ (changed),\n"
               "the bucket, the key, and the old value, the new one or both. NEW_REV defaults\n"
               "to the branch's working state, and OLD_REV to its head. The two may also be\n"
               "written OLD_REV..NEW_REV.\n"
               "\n"
               "With -u it prints a unified diff, which 'patch -p2' applies to a folder that\n"
               "export wrote.",
    .example = "bough diff unit.bough main~1 main\n"
               "bough diff unit.bough v1.0 trial -s network --keys-only\n"
               "bough diff unit.bough v1.0..main -u",
    .options = {TAKES_READING, TAKES(BUCKET), TAKES_RANGE, TAKES_VALUES, TAKES_UNIFIED},
    .run = run_diff,
};

struct shown_commit {
    struct report *report;
    uint64_t id;
    uint64_t parent; /* the first; 0 for none */
};

static int print_shown_commit(void *context, const bough_commit *commit)
{
    struct shown_commit *shown = context;
    shown->id = commit->id;
    shown->parent = commit->parent_count > 0 ? commit->parents[0] : 0;
    if (shown->report->json) {
        report_begin_object(shown->report, NULL);
        log_report_commit(shown->report, commit);
    } else {
        log_print_commit(shown->report, commit);
    }
    return CALL_ENOUGH;
}

static int run_show(struct call *call)
{
    struct printer printer;
    struct shown_commit shown = {.report = &call->report};
    int code = printer_init(&printer, call);
    if (code == BOUGH_OK)
        code = bough_log(call->store.txn, call_operand(call, 0), 0, print_shown_commit, &shown);
    if (code == BOUGH_OK)
        return call_fail(call, STATUS_NO, "there is no commit to show");
    if (code != CALL_ENOUGH)
        return code;
    struct spelling parent = quantity_spell_id(shown.parent);
    struct spelling commit = quantity_spell_id(shown.id);
    code = print_diff(&printer, parent.text, commit.text, "changes");
    if (code == BOUGH_OK)
        report_end_object(&call->report);
    return printer_close(&printer, code);
}

const struct command show_command = {
    .name = "show",
    .operands = "[REV]",
    .summary = "print a commit and its changes",
    .details = "Prints the id, uid, time and message of a commit, by default the branch's head,\n"
               "and then what it changed from its first parent, as diff does.",
    .example = "bough show unit.bough main~1 -u",
    .options = {TAKES_READING, TAKES(BUCKET), TAKES_RANGE, TAKES_VALUES, TAKES_UNIFIED},
    .run = run_show,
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
    printer.values = false;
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

/* The commit that was new becomes the old one. */
static void step_to_commit(struct printer *printer, uint64_t commit)
{
    struct value_reader *spare = printer->old;
    printer->old = printer->new;
    printer->new = spare;
    value_reader_set_commit(printer->new, commit);
    printer->commit = commit;
}

static int print_fed_change(void *context, const bough_commit *commit, const bough_change *change)
{
    struct feed *feed = context;
    struct report *report = &feed->printer.call->report;
    if (feed->printer.commit != commit->id) {
        if (feed->commits_left == 0)
            return CALL_ENOUGH;
        feed->commits_left--;
        step_to_commit(&feed->printer, commit->id);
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
    value_reader_set_commit(feed.printer.new, since);
    report_begin_list(&call->report, NULL);
    code = bough_feed(call->store.txn, since, &feed.printer.options, print_fed_change, &feed);
    return printer_close(&feed.printer, call_end_list(call, code));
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
