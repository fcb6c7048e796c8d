/* The commands fsck and salvage, which report faults alike. */
#include "commands.h"
#include "long_task.h"
#include "quantity.h"
#include "store.h"

#include <inttypes.h>

struct findings {
    struct long_task task;
    uint64_t pages;
    uint64_t faults;
    uint64_t repairable;
};

static void print_json(struct report *report, const bough_fault *fault)
{
    report_begin_object(report, NULL);
    if (fault->page != BOUGH_NO_PAGE)
        report_number(report, "page", fault->page);
    else
        report_text(report, "page", NULL);
    report_prose(report, "what", fault->what);
    report_begin_list(report, "branches");
    for (size_t i = 0; i < fault->branch_count; i++)
        report_text(report, NULL, fault->branches[i]);
    report_end_list(report);
    report_number(report, "commit", fault->commit);
    report_text(report, "bucket", fault->bucket);
    report_key(report, "from", fault->from);
    report_key(report, "to", fault->to);
    report_flag(report, "repairable", fault->repairable);
    report_end_object(report);
}

static void print_bound(struct report *report, const char *label, const bough_slice *key)
{
    if (key == NULL)
        return;
    output_text(report->out, label);
    escape_bytes(report->out, *key, report->hex_keys ? ESCAPE_HEX : ESCAPE_TEXT);
}

static void print_text(struct report *report, const bough_fault *fault)
{
    struct output *out = report->out;
    report_colour(report, fault->repairable ? COLOUR_YELLOW : COLOUR_RED);
    if (fault->page != BOUGH_NO_PAGE)
        output_format(out, "page %" PRIu64 ": ", fault->page);
    escape_text(out, fault->what, ESCAPE_PROSE);
    report_colour(report, COLOUR_NONE);
    output_text(out, fault->repairable ? " (repairable)" : "");
    for (size_t i = 0; i < fault->branch_count; i++) {
        output_text(out, i == 0 ? "\n  branches:      " : ", ");
        escape_text(out, fault->branches[i], ESCAPE_TEXT);
    }
    if (fault->commit != 0)
        output_format(out, "\n  oldest commit: %" PRIu64, fault->commit);
    if (fault->bucket != NULL) {
        output_text(out, "\n  bucket:        ");
        escape_text(out, fault->bucket, ESCAPE_TEXT);
    }
    print_bound(report, "\n  keys from:     ", fault->from);
    print_bound(report, "\n  keys before:   ", fault->to);
    output_end_line(out);
}

static int print_fault(void *context, const bough_fault *fault)
{
    struct findings *findings = context;
    struct call *call = findings->task.call;
    findings->faults++;
    findings->repairable += fault->repairable ? 1 : 0;
    (call->report.json ? print_json : print_text)(&call->report, fault);
    return call_check_output(call);
}

static int count_page(void *context, const bough_page *page)
{
    (void)page;
    struct findings *findings = context;
    findings->pages++;
    return BOUGH_OK;
}

static int fail_damaged(struct call *call, const struct findings *findings)
{
    if (findings->faults == 0)
        return BOUGH_CORRUPT;
    struct spelling faults = quantity_spell_count(findings->faults, "fault");
    bool mendable = findings->repairable == findings->faults && !call_has(call, OPTION_REPAIR);
    return call_fail(call, STATUS_DAMAGED, "%s has %s; %s", call->path, faults.text,
                     mendable ? "'bough fsck --repair' mends that and loses nothing"
                              : "'bough salvage' saves what can be read");
}

static int run_fsck(struct call *call)
{
    struct report *report = &call->report;
    struct findings findings = {.task = {call}};
    report_begin_object(report, NULL);
    report_begin_list(report, "faults");
    int code = long_task_check(&findings.task, print_fault, count_page);
    if (code != BOUGH_OK && code != BOUGH_CORRUPT)
        return code;
    report_end_list(report);

    struct spelling pages = quantity_spell_count(findings.pages, "page");
    struct spelling faults = quantity_spell_count(findings.faults, "fault");
    if (report->json) {
        report_number(report, "pages", findings.pages);
        report_number(report, "repaired", code == BOUGH_OK ? findings.faults : 0);
        report_flag(report, "ok", code == BOUGH_OK);
        report_end_object(report);
    } else if (code == BOUGH_OK && findings.faults > 0) {
        output_format(report->out, "ok: %s, %s repaired\n", pages.text, faults.text);
    } else if (code == BOUGH_OK) {
        output_format(report->out, "ok: %s, all sound\n", pages.text);
    }
    return code == BOUGH_OK ? BOUGH_OK : fail_damaged(call, &findings);
}

const struct command fsck_command = {
    .name = "fsck",
    .operands = "",
    .summary = "check the whole file",
    .details = "Checks every page, and for each fault prints the page, what is wrong, and which\n"
               "branches, bucket and keys it hits. Exit status 0 means that no read will fail,\n"
               "and 3 that faults remain. It writes only with --repair, and then only if every\n"
               "fault can be mended without loss.",
    .example = "bough fsck unit.bough",
    .options = {TAKES(REPAIR), TAKES(HEX), TAKES(JSON), TAKES(WAIT)},
    .place = PLACE_ALONE,
    .run = run_fsck,
};

static int run_salvage(struct call *call)
{
    struct report *report = &call->report;
    struct findings findings = {.task = {call}};
    bough_options options = store_options(call, BOUGH_READ_ONLY);
    bough_check_options check = BOUGH_CHECK_OPTIONS_INIT;
    check.on_fault = print_fault;
    check.progress = long_task_progress;
    check.context = &findings;

    report_begin_object(report, NULL);
    report_begin_list(report, "losses");
    long_task_defer_signals();
    int code = bough_salvage(call->path, call_operand(call, 0), &options, &check);
    long_task_deliver_signals(call);
    if (code != BOUGH_OK)
        return code;
    report_end_list(report);
    report_end_object(report);
    if (!report->json) {
        output_text(report->out, "wrote ");
        escape_text(report->out, call_operand(call, 0), ESCAPE_TEXT);
        output_text(report->out,
                    findings.faults > 0 ? ", with the losses above\n" : "; nothing was lost\n");
    }
    return BOUGH_OK;
}

const struct command salvage_command = {
    .name = "salvage",
    .operands = "NEW_FILE",
    .summary = "save what can be read of a damaged store",
    .details = "Writes all that can be read to a new store, lists what was lost, and leaves\n"
               "FILE as it is. Keys that may be out of date go to buckets under 'lost+found/'.\n"
               "Exit status 0 means that NEW_FILE was written, whatever was lost.",
    .example = "bough salvage unit.bough saved.bough",
    .options = {TAKES(HEX), TAKES(JSON)},
    .place = PLACE_ALONE,
    .run = run_salvage,
};
