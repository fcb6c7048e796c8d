/* The commands merge, pick and revert. */
#include "commands.h"
#include "decisions.h"
#include "quantity.h"
#include "store.h"
#include "unified.h"

#include <inttypes.h>
#include <string.h>

static const char *const policy_names[] = {
    [BOUGH_SOURCE_WINS] = "source",
    [BOUGH_TARGET_WINS] = "target",
    [BOUGH_FAIL_ON_CONFLICT] = "fail",
};

static const char *const kind_names[] = {
    [BOUGH_VALUES_DIFFER] = "values-differ",
    [BOUGH_NAMES_DIFFER] = "names-differ",
    [BOUGH_NAME_TAKEN] = "name-taken",
    [BOUGH_MAYBE_RENAMED] = "maybe-renamed",
};

struct merging {
    struct call *call;
    bough_merge_options options;
    bough_merge_result result;
    struct decisions decisions;
    uint64_t by_hand;           /* conflicts that a decision settled */
    uint64_t without_choice;    /* of the others, those about a bucket that no policy changes */
    uint64_t lines_would_merge; /* and those that --lines would have spared */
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
    if (value == NULL)
        return;
    struct value whole = value_of(*value);
    if (value_is_summed_up(report, &whole))
        value_write_size(report->out, &whole);
    else
        escape_bytes(report->out, *value, report->hex_values ? ESCAPE_HEX : ESCAPE_TEXT);
}

static struct unified_side side_of(const char *label, const bough_slice *bytes, struct value *value)
{
    if (bytes == NULL)
        return (struct unified_side){label, NULL};
    *value = value_of(*bytes);
    return (struct unified_side){label, value};
}

/* Shows what each side did to the base, or without one how the two differ. */
static int preview_conflict(struct call *call, const bough_conflict *conflict)
{
    struct value values[3];
    struct unified_side base = side_of("base", conflict->base, &values[0]);
    struct unified_side source = side_of("source", conflict->source, &values[1]);
    struct unified_side target = side_of("target", conflict->target, &values[2]);
    struct unified_change change = {conflict->bucket, conflict->key,
                                    base.value != NULL ? base : target, source};
    int code = unified_preview(call, &change);
    change.new = target;
    return code == BOUGH_OK && base.value != NULL ? unified_preview(call, &change) : code;
}

static int print_conflict(struct call *call, const bough_conflict *conflict)
{
    struct report *report = &call->report;
    report->whole_rows = true; /* a cut would hide a side */
    report_begin_object(report, NULL);
    report->whole_rows = false;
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
    if (conflict->kind != BOUGH_VALUES_DIFFER)
        report_text(report, "kind", kind_names[conflict->kind]);
    report_end_object(report);
    int code = preview_conflict(call, conflict);
    return code != BOUGH_OK ? code : call_check_output(call);
}

static void explain_bucket_conflict(struct call *call, const bough_conflict *conflict)
{
    if (conflict->kind == BOUGH_NAMES_DIFFER)
        call_warn(call, "the bucket '%s' was renamed differently on the two sides",
                  conflict->bucket);
    else if (conflict->kind == BOUGH_NAME_TAKEN)
        call_warn(call,
                  "the rename of the bucket '%s' is not followed, since two buckets would get one "
                  "name; they are matched by name",
                  conflict->bucket);
    else
        call_warn(call,
                  "the bucket '%s' may have been renamed on one side; the other side's edits to it "
                  "do not follow",
                  conflict->bucket);
}

static int on_conflict(void *context, const bough_conflict *conflict, const bough_slice **result)
{
    struct merging *merging = context;
    if (decisions_settle(&merging->decisions, conflict, result)) {
        merging->by_hand++;
    } else if (conflict->kind == BOUGH_VALUES_DIFFER) {
        merging->lines_would_merge += conflict->lines_merge;
    } else {
        merging->without_choice += conflict->kind != BOUGH_NAMES_DIFFER;
        explain_bucket_conflict(merging->call, conflict);
    }
    return print_conflict(merging->call, conflict);
}

/* Ends the summary with how the conflicts were settled. */
static void print_settlements(struct output *out, const struct merging *merging)
{
    uint64_t all = merging->result.conflicts;
    uint64_t by_policy = all - merging->by_hand - merging->without_choice;
    const char *const ways[] = {"by hand", "by matching names",
                                merging->options.policy == BOUGH_SOURCE_WINS ? "for the source"
                                                                             : "for the target"};
    const uint64_t counts[] = {merging->by_hand, merging->without_choice, by_policy};
    bool first = true;
    for (size_t i = 0; i < sizeof counts / sizeof counts[0]; i++) {
        if (counts[i] == 0)
            continue;
        if (counts[i] == all)
            output_format(out, " settled %s", ways[i]);
        else if (first)
            output_format(out, ", %" PRIu64 " settled %s", counts[i], ways[i]);
        else
            output_format(out, " and %" PRIu64 " %s", counts[i], ways[i]);
        first = false;
    }
}

static void print_summary(struct output *out, const struct merging *merging)
{
    const bough_merge_result *result = &merging->result;
    if (call_has(merging->call, OPTION_DRY_RUN))
        output_text(out, "dry run: ");
    else if (result->commit != 0)
        output_format(out, "commit %" PRIu64 ": ", result->commit);
    else
        output_text(out, "no commit needed: ");
    struct spelling merged = quantity_spell_count(result->merged, "key");
    struct spelling conflicts = quantity_spell_count(result->conflicts, "conflict");
    output_format(out, "%s merged, %s", merged.text, conflicts.text);
    print_settlements(out, merging);
    output_end_line(out);
}

static void print_result(struct report *report, const struct merging *merging)
{
    report_text(report, "policy", policy_names[merging->options.policy]);
    report_flag(report, "dry_run", call_has(merging->call, OPTION_DRY_RUN));
    report_number(report, "commit", merging->result.commit);
    report_number(report, "merged", merging->result.merged);
    report_number(report, "conflicted", merging->result.conflicts);
    if (call_has(merging->call, OPTION_SETTLE))
        report_number(report, "settled_by_hand", merging->by_hand);
    report_end_object(report);
}

static void warn_of_losses(const struct merging *merging, bool changed)
{
    struct call *call = merging->call;
    struct spelling keys = quantity_spell_count(merging->lines_would_merge, "key");
    if (merging->lines_would_merge > 0 && changed)
        call_warn(call,
                  "the %s's changes were dropped from %s in which --lines would have kept both",
                  merging->options.policy == BOUGH_SOURCE_WINS ? "target" : "source", keys.text);
    else if (merging->lines_would_merge > 0)
        call_warn(call, "--lines would keep both changes in %s", keys.text);
    if (changed && merging->result.commit == 0 && merging->options.message != NULL)
        call_warn(call, "no commit was needed, so the message was not recorded");
}

typedef int (*merge_fn)(bough_txn *txn, const char *rev, const bough_merge_options *options,
                        bough_merge_result *result);

/* The library ignores decisions under the policy "fail". So this merges under another, and judges
 * afterwards. Any failure takes the whole transaction with it, in a batch too. */
static int merge_with_decisions(struct merging *merging, merge_fn merge)
{
    struct call *call = merging->call;
    bough_merge_options options = merging->options;
    bool must_settle_all = options.policy == BOUGH_FAIL_ON_CONFLICT;
    if (must_settle_all && merging->decisions.count > 0)
        options.policy = BOUGH_TARGET_WINS;
    int code = merge(call->store.txn, call_operand(call, 0), &options, &merging->result);
    if (code == BOUGH_OK)
        code = decisions_check_used(call, &merging->decisions);
    if (code != BOUGH_OK || !must_settle_all || merging->by_hand == merging->result.conflicts)
        return code;
    merging->result.commit = 0;
    return BOUGH_CONFLICT;
}

static int merge_and_report(struct merging *merging, merge_fn merge)
{
    struct call *call = merging->call;
    struct report *report = &call->report;
    bool dry_run = call_has(call, OPTION_DRY_RUN);
    report_begin_object(report, NULL);
    report_begin_list(report, "conflicts");
    report_heading(report, "");
    int code = merge_with_decisions(merging, merge);
    if (!dry_run)
        code = store_commit(call, code);
    if (code != BOUGH_OK && code != BOUGH_CONFLICT)
        return code;
    report_end_list(report);
    if (report->json)
        print_result(report, merging);
    else if (code == BOUGH_OK)
        print_summary(report->out, merging);
    warn_of_losses(merging, code == BOUGH_OK && !dry_run);
    if (code == BOUGH_OK)
        return BOUGH_OK;
    uint64_t left = merging->result.conflicts - merging->by_hand;
    const char *verb = left == 1 ? " is left" : " are left";
    struct spelling conflicts = quantity_spell_count(left, "conflict");
    return call_fail(call, STATUS_NO, "%s%s, so nothing was changed", conflicts.text,
                     merging->by_hand > 0 ? verb : "");
}

static int run_merging(struct call *call, merge_fn merge)
{
    struct merging merging = {
        .call = call, .options = BOUGH_MERGE_OPTIONS_INIT, .result = BOUGH_MERGE_RESULT_INIT};
    bough_merge_options *options = &merging.options;
    options->flags = call_flag(call, OPTION_DRY_RUN, BOUGH_DRY_RUN) |
                     call_flag(call, OPTION_DELETE_SOURCE, BOUGH_DELETE_SOURCE) |
                     call_flag(call, OPTION_LINES, BOUGH_MERGE_LINES) |
                     call_flag(call, OPTION_KEYS_ONLY, BOUGH_NO_VALUES);
    if (!call_has(call, OPTION_KEYS_ONLY))
        options->flags |= BOUGH_CHECK_LINES;
    options->message = call_option(call, OPTION_MESSAGE);
    options->base = call_option(call, OPTION_BASE);
    options->on_conflict = on_conflict;
    options->context = &merging;
    int code = parse_policy(call, &options->policy);
    if (code == BOUGH_OK)
        code = decisions_parse(call, &merging.decisions);
    if (code == BOUGH_OK)
        code = store_write(call);
    if (code == BOUGH_OK)
        code = merge_and_report(&merging, merge);
    decisions_free(&merging.decisions);
    return code;
}

#define TAKES_MERGING                                                                              \
    TAKES_WRITING, TAKES(MESSAGE), TAKES(ON_CONFLICT), TAKES(LINES), TAKES(SETTLE),                \
        TAKES(DRY_RUN), TAKES_VALUES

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
               "nothing and the exit status is 1.\n"
               "\n"
               "A DECISION is one of these, in the words of a batch:\n"
               "  put BUCKET KEY VALUE              take this value\n"
               "  file BUCKET KEY PATH              take the contents of this file\n"
               "  del BUCKET KEY                    delete the key\n"
               "  source|target|base BUCKET KEY     take that side's value\n"
               "  source|target BUCKET              take that side's name for the bucket\n"
               "  accept BUCKET                     let a rename go unfollowed",
    .example = "bough merge unit.bough trial --on-conflict fail --delete-source",
    .options = {TAKES_MERGING, TAKES(BASE), TAKES(DELETE_SOURCE)},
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
    .options = {TAKES_MERGING},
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
    .options = {TAKES_MERGING},
    .run = run_revert,
};
