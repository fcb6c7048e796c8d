/* The command history. */
#include "commands.h"
#include "log.h"
#include "range.h"
#include "store.h"

#include <inttypes.h>

struct history {
    struct call *call;
    uint64_t left;
    uint64_t last_commit; /* 0 until a version is printed */
};

static int print_version(void *context, const bough_commit *commit, const bough_slice *value)
{
    struct history *history = context;
    struct report *report = &history->call->report;
    if (history->left == 0)
        return CALL_ENOUGH;
    history->left--;
    history->last_commit = commit->id;

    report_begin_object(report, NULL);
    log_report_commit(report, commit);
    if (report->json) {
        report_flag(report, "deleted", value == NULL);
    } else {
        report_time(report, "time", commit->time);
        report_text(report, "change", value != NULL ? "put" : "del");
    }
    if (value != NULL && !call_has(history->call, OPTION_KEYS_ONLY))
        report_value(report, "value", value);
    report_end_object(report);
    return call_check_output(history->call);
}

static int run_history(struct call *call)
{
    struct key key;
    uint64_t before = 0;
    bool paging = call_has(call, OPTION_BEFORE);
    int code = key_parse(call, call->arguments.operands[1], &key);
    if (code == BOUGH_OK)
        code = store_read(call);
    if (code == BOUGH_OK && paging)
        code = bough_resolve(call->store.txn, call_option(call, OPTION_BEFORE), &before);
    if (code != BOUGH_OK)
        return code;

    struct history history = {call, call_number(call, OPTION_LIMIT, UINT64_MAX), 0};
    report_begin_list(&call->report, NULL);
    report_heading(&call->report, "COMMIT  TIME                         CHANGE  VALUE");
    /* Nothing comes before the empty state, but to the library 0 means the head. */
    if (!paging || before != 0)
        code = bough_history(call->store.txn, call_operand(call, 0), key_slice(&key), before,
                             call_flag(call, OPTION_KEYS_ONLY, BOUGH_NO_VALUES), print_version,
                             &history);
    bool more = code == CALL_ENOUGH;
    code = call_end_list(call, code);
    if (more && history.last_commit != 0)
        call_note(call, "for older versions, add --before %" PRIu64, history.last_commit);
    if (code == BOUGH_OK && history.last_commit == 0 && !more && !paging)
        return call_fail(call, STATUS_NO, "no commit has the key '%.80s' in the bucket '%s'",
                         call_operand(call, 1), call_operand(call, 0));
    return code;
}

const struct command history_command = {
    .name = "history",
    .operands = "BUCKET KEY",
    .summary = "list the versions of a key",
    .details = "Prints a line for each committed version of a key, newest first: the commit,\n"
               "its time, 'put' or 'del', and the value. Exits with 1 if the key has none.",
    .example = "bough history unit.bough network address --limit 10\n"
               "bough history unit.bough network address --limit 10 --before 42",
    .options = {TAKES_READING, TAKES_VALUES, TAKES(LIMIT), TAKES(BEFORE)},
    .run = run_history,
};
