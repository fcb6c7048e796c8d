/* The commands auto-commit, merge-lines, retain and prune: a branch's settings, and the limits on
 * its history. */
#include "arguments.h"
#include "commands.h"
#include "quantity.h"
#include "store.h"

#include <string.h>

static int find_branch(struct call *call, bool writing, struct branch_info *branch)
{
    int code = writing ? store_write(call) : store_read(call);
    return code != BOUGH_OK ? code : store_branch(call, branch);
}

/* Shows or sets one flag of the branch. */
static int run_switch(struct call *call, unsigned flag, const char *json_name)
{
    const char *state = call_operand(call, 0);
    if (state != NULL && strcmp(state, "on") != 0 && strcmp(state, "off") != 0)
        return call_fail(call, STATUS_USAGE, "%s takes on or off, not '%.80s'", call->command->name,
                         state);
    struct branch_info branch;
    int code = find_branch(call, state != NULL, &branch);
    if (code != BOUGH_OK)
        return code;

    if (state != NULL) {
        branch.settings.flags &= ~flag;
        if (strcmp(state, "on") == 0)
            branch.settings.flags |= flag;
        return store_commit(call, bough_branch_configure(call->store.txn, &branch.settings));
    }
    bool on = (branch.settings.flags & flag) != 0;
    report_begin_object(&call->report, NULL);
    if (call->report.json)
        report_flag(&call->report, json_name, on);
    else
        report_text(&call->report, NULL, on ? "on" : "off");
    report_end_object(&call->report);
    return BOUGH_OK;
}

static int run_auto_commit(struct call *call)
{
    return run_switch(call, BOUGH_AUTO_COMMIT, "auto_commit");
}

const struct command auto_commit_command = {
    .name = "auto-commit",
    .operands = "[on|off]",
    .summary = "make every change to a branch a commit",
    .details = "While it is on, every transaction that changes the branch is a commit,\n"
               "whichever program makes it. Without an argument it prints the setting.",
    .example = "bough auto-commit unit.bough on",
    .options = {TAKES_WRITING},
    .run = run_auto_commit,
};

static int run_merge_lines(struct call *call)
{
    return run_switch(call, BOUGH_MERGE_LINES, "merge_lines");
}

const struct command merge_lines_command = {
    .name = "merge-lines",
    .operands = "[on|off]",
    .summary = "always merge texts by lines on a branch",
    .details = "While it is on, every merge, pick and revert into the branch works as with\n"
               "--lines, whichever program makes it. Without an argument it prints the setting.",
    .example = "bough merge-lines unit.bough on",
    .options = {TAKES_WRITING},
    .run = run_merge_lines,
};

static void print_retention(struct report *report, const bough_branch_settings *settings)
{
    if (report->json) {
        report_begin_object(report, NULL);
        report_number(report, "keep_commits", settings->keep_commits);
        report_number(report, "keep_microseconds", settings->keep_time);
        report_end_object(report);
        return;
    }
    struct spelling commits = quantity_spell_count(settings->keep_commits, "commit");
    struct spelling time = quantity_spell_duration(settings->keep_time);
    if (settings->keep_commits != 0 && settings->keep_time != 0)
        output_format(report->out, "keep the last %s, and all of the last %s", commits.text,
                      time.text);
    else if (settings->keep_commits != 0 || settings->keep_time != 0)
        output_format(report->out, "keep the last %s",
                      settings->keep_commits != 0 ? commits.text : time.text);
    else
        output_text(report->out, "keep all");
    output_end_line(report->out);
}

static bool has_limits(const struct call *call)
{
    return call_has(call, OPTION_KEEP) || call_has(call, OPTION_KEEP_TIME);
}

static int run_retain(struct call *call)
{
    bool setting = has_limits(call) || call_has(call, OPTION_KEEP_ALL);
    struct branch_info branch;
    int code = arguments_exclude(call, OPTION_KEEP, OPTION_KEEP_ALL);
    if (code == BOUGH_OK)
        code = arguments_exclude(call, OPTION_KEEP_TIME, OPTION_KEEP_ALL);
    if (code == BOUGH_OK)
        code = find_branch(call, setting, &branch);
    if (code != BOUGH_OK)
        return code;
    if (!setting) {
        print_retention(&call->report, &branch.settings);
        return BOUGH_OK;
    }
    branch.settings.keep_commits = call_number(call, OPTION_KEEP, 0);
    branch.settings.keep_time = call_number(call, OPTION_KEEP_TIME, 0);
    return store_commit(call, bough_branch_configure(call->store.txn, &branch.settings));
}

const struct command retain_command = {
    .name = "retain",
    .operands = "",
    .summary = "set how much history a branch keeps",
    .details = "Stores a limit in the file, in place of any earlier one. It applies at once and\n"
               "at every commit. With both limits, a commit stays if either keeps it. Without\n"
               "options it prints the setting.",
    .example = "bough retain unit.bough --keep 100 --keep-time 30d",
    .options = {TAKES_WRITING, TAKES(KEEP), TAKES(KEEP_TIME), TAKES(KEEP_ALL)},
    .run = run_retain,
};

static int run_prune(struct call *call)
{
    struct branch_info branch;
    int code = find_branch(call, true, &branch);
    if (code != BOUGH_OK)
        return code;
    if (!has_limits(call) && branch.settings.keep_commits == 0 && branch.settings.keep_time == 0)
        return call_fail(call, STATUS_USAGE, "%s has no retention set; give --keep or --keep-time",
                         branch.name);
    uint64_t pruned = 0;
    code = store_commit(call, bough_prune(call->store.txn, call_number(call, OPTION_KEEP, 0),
                                          call_number(call, OPTION_KEEP_TIME, 0), &pruned));
    if (code == BOUGH_OK)
        report_counts(&call->report, "pruned", &(struct count){"pruned", "commit", pruned}, 1);
    return code;
}

const struct command prune_command = {
    .name = "prune",
    .operands = "",
    .summary = "remove old commits now",
    .details = "Removes the branch's commits beyond these limits, or beyond those of retain.\n"
               "Heads, tagged commits and the merge bases of other branches stay.",
    .example = "bough prune unit.bough --keep 10",
    .options = {TAKES_WRITING, TAKES(KEEP), TAKES(KEEP_TIME)},
    .run = run_prune,
};
