/* The commands merge, pick and revert. */
#include "commands.h"
#include "quantity.h"
#include "store.h"

#include <inttypes.h>
#include <string.h>

static const char *const policy_names[] = {
    [BOUGH_SOURCE_WINS] = "source",
    [BOUGH_TARGET_WINS] = "target",
    [BOUGH_FAIL_ON_CONFLICT] = "fail",
};

static int parse_policy(struct call *call, bough_merge_policy *policy)
{
    const char *name = call_option(call, OPTION_ON_CONFLICT);
    for (*policy = BOUGH_SOURCE_WINS; *policy <= BOUGH_FAIL_ON_CONFLICT; (*policy)++)
        if (name == NULL || strcmp(name, policy_names[*policy]) == 0)
            return BOUGH_OK;
    return call_fail(call, STATUS_USAGE, "--on-conflict takes source, target or fail, not '%.80s'",
                     name);
}

static void print_side(struct report *report, const char *name, const bough_slice *value)
{
    if (report->json) {
        report_value(report, name, value);
        return;
    }
    report_field(report, name);
    output_format(report->out, value != NULL ? "%s=" : "%s absent", name);
    if (value != NULL)
        escape_bytes(report->out, *value, report->hex_values ? ESCAPE_HEX : ESCAPE_TEXT);
}

static int print_conflict(void *context, const bough_conflict *conflict, const bough_slice **result)
{
    (void)result;
    struct call *call = context;
    struct report *report = &call->report;
    report_begin_object(report, NULL);
    if (!report->json) {
        report_colour(report, COLOUR_RED);
        report_text(report, NULL, "conflict");
        report_colour(report, COLOUR_NONE);
    }
    report_text(report, "bucket", conflict->bucket);
    report_key(report, "key", &conflict->key);
    if (!call_has(call, OPTION_KEYS_ONLY)) {
        print_side(report, "base", conflict->base);
        print_side(report, "source", conflict->source);
        print_side(report, "target", conflict->target);
    }
    report_end_object(report);
    return call_check_output(call);
}

static void print_summary(struct output *out, const bough_merge_options *options,
                          const bough_merge_result *result)
{
    bool dry_run = (options->flags & BOUGH_DRY_RUN) != 0;
    if (dry_run)
        output_text(out, "dry run: ");
    else if (result->commit != 0)
        output_format(out, "commit %" PRIu64 ": ", result->commit);
    else
        output_text(out, "no commit needed: ");
    struct spelling merged = quantity_spell_count(result->merged, "key");
    struct spelling conflicts = quantity_spell_count(result->conflicts, "conflict");
    output_format(out, "%s merged, %s", merged.text, conflicts.text);
    if (result->conflicts > 0)
        output_format(out, " settled for the %s", policy_names[options->policy]);
    output_end_line(out);
}

static void print_result(struct report *report, const bough_merge_options *options,
                         const bough_merge_result *result)
{
    report_text(report, "policy", policy_names[options->policy]);
    report_flag(report, "dry_run", (options->flags & BOUGH_DRY_RUN) != 0);
    report_number(report, "commit", result->commit);
    report_number(report, "merged", result->merged);
    report_number(report, "conflicted", result->conflicts);
    report_end_object(report);
}

typedef int (*merge_fn)(bough_txn *txn, const char *rev, const bough_merge_options *options,
                        bough_merge_result *result);

static int run_merging(struct call *call, merge_fn merge)
{
    bough_merge_options options = BOUGH_MERGE_OPTIONS_INIT;
    options.flags = call_flag(call, OPTION_DRY_RUN, BOUGH_DRY_RUN) |
                    call_flag(call, OPTION_DELETE_SOURCE, BOUGH_DELETE_SOURCE) |
                    call_flag(call, OPTION_KEYS_ONLY, BOUGH_NO_VALUES);
    options.message = call_option(call, OPTION_MESSAGE);
    options.base = call_option(call, OPTION_BASE);
    options.on_conflict = print_conflict;
    options.context = call;
    int code = parse_policy(call, &options.policy);
    if (code == BOUGH_OK)
        code = store_write(call);
    if (code != BOUGH_OK)
        return code;

    struct report *report = &call->report;
    bough_merge_result result = BOUGH_MERGE_RESULT_INIT;
    report_begin_object(report, NULL);
    report_begin_list(report, "conflicts");
    code = merge(call->store.txn, call_operand(call, 0), &options, &result);
    if (!call_has(call, OPTION_DRY_RUN))
        code = store_commit(call, code);
    if (code != BOUGH_OK && code != BOUGH_CONFLICT)
        return code;
    report_end_list(report);
    if (report->json)
        print_result(report, &options, &result);
    else if (code == BOUGH_OK)
        print_summary(report->out, &options, &result);
    if (code == BOUGH_OK && result.commit == 0 && options.message != NULL &&
        !call_has(call, OPTION_DRY_RUN))
        call_warn(call, "no commit was needed, so the message was not recorded");
    if (code == BOUGH_OK)
        return BOUGH_OK;
    struct spelling conflicts = quantity_spell_count(result.conflicts, "conflict");
    return call_fail(call, STATUS_NO, "%s, so nothing was changed", conflicts.text);
}

#define TAKES_MERGING                                                                              \
    (TAKES_WRITING | TAKES(MESSAGE) | TAKES(ON_CONFLICT) | TAKES(DRY_RUN) | TAKES_VALUES)

static int run_merge(struct call *call)
{
    return run_merging(call, bough_merge);
}

const struct command merge_command = {
    .name = "merge",
    .operands = "SOURCE",
    .summary = "merge a revision into a branch",
    .details = "Merges SOURCE into the target, the branch of -b, as a new commit. Both must be\n"
               "committed. A key that the two changed differently is a conflict, and is always\n"
               "printed with its three values. Under --on-conflict fail, a conflict changes\n"
               "nothing and the exit status is 1.",
    .example = "bough merge unit.bough trial --on-conflict fail --delete-source",
    .options = TAKES_MERGING | TAKES(BASE) | TAKES(DELETE_SOURCE),
    .run = run_merge,
};

static int run_pick(struct call *call)
{
    return run_merging(call, bough_pick);
}

const struct command pick_command = {
    .name = "pick",
    .operands = "REV",
    .summary = "repeat what one commit changed",
    .details = "Makes the changes of one commit again on this branch, as a new commit.\n"
               "Conflicts are handled as by merge, with that commit as the source.",
    .example = "bough pick unit.bough trial~2",
    .options = TAKES_MERGING,
    .run = run_pick,
};

static int run_revert(struct call *call)
{
    return run_merging(call, bough_revert);
}

const struct command revert_command = {
    .name = "revert",
    .operands = "REV",
    .summary = "undo one commit with a new one",
    .details = "Undoes the changes of one commit, as a new commit. Conflicts are handled as by\n"
               "merge, with the undoing as the source.",
    .example = "bough revert unit.bough 42 -m 'The old gateway was right'",
    .options = TAKES_MERGING,
    .run = run_revert,
};
