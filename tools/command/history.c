/* The command history. */
#include "commands.h"
#include "log.h"
#include "range.h"
#include "store.h"
#include "unified.h"

#include <inttypes.h>

/* Versions come newest first, so the lines that one changed are printed when the next arrives. */
struct history {
    struct call *call;
    uint64_t left;
    uint64_t last_commit; /* 0 until a version is printed */
    struct value_reader readers[2];
    size_t turn; /* the reader for the next version; the other has the last one's value */
    struct unified_change change;
    struct unified_omissions omissions;
};

/* Prints what the last version changed in `older`, which is NULL if the key was absent. */
static int print_last_change(struct history *history, struct value *older)
{
    struct call *call = history->call;
    struct unified_change *change = &history->change;
    change->old.value = older;
    int code = BOUGH_OK;
    if (history->last_commit != 0 && call_has(call, OPTION_UNIFIED))
        code = unified_print(call, change, &history->omissions);
    else if (history->last_commit != 0)
        code = unified_preview(call, change);
    change->new.value = older;
    return code;
}

static int print_row(struct report *report, const bough_commit *commit, bool deleted,
                     struct value *value)
{
    report_begin_object(report, NULL);
    log_report_commit(report, commit);
    if (report->json) {
        report_flag(report, "deleted", deleted);
    } else {
        report_time(report, "time", commit->time);
        report_text(report, "change", deleted ? "del" : "put");
    }
    int code = value != NULL ? value_report(report, "value", value) : BOUGH_OK;
    if (code == BOUGH_OK)
        report_end_object(report);
    return code;
}

static int print_version(void *context, const bough_commit *commit, const bough_slice *present)
{
    struct history *history = context;
    struct call *call = history->call;
    struct value *value = NULL;
    int code = BOUGH_OK;
    if (present != NULL && !call_has(call, OPTION_KEYS_ONLY)) {
        struct value_reader *reader = &history->readers[history->turn];
        history->turn = 1 - history->turn;
        value_reader_set_commit(reader, commit->id);
        code = value_reader_find(reader, history->change.bucket, history->change.key, &value);
    }
    if (code == BOUGH_OK)
        code = print_last_change(history, value);
    if (code != BOUGH_OK)
        return code;
    if (history->left == 0)
        return CALL_ENOUGH;
    history->left--;
    history->last_commit = commit->id;
    if (call_has(call, OPTION_UNIFIED))
        log_print_commit(&call->report, commit);
    else
        code = print_row(&call->report, commit, present == NULL, value);
    return code != BOUGH_OK ? code : call_check_output(call);
}

static int run_history(struct call *call)
{
    struct key key;
    uint64_t before = 0;
    bool paging = call_has(call, OPTION_BEFORE);
    int code = unified_check_options(call);
    if (code == BOUGH_OK)
        code = key_parse(call, call->arguments.operands[1], &key);
    if (code == BOUGH_OK)
        code = store_read(call);
    if (code == BOUGH_OK && paging)
        code = bough_resolve(call->store.txn, call_option(call, OPTION_BEFORE), &before);
    if (code != BOUGH_OK)
        return code;

    struct history history = {
        .call = call,
        .left = call_number(call, OPTION_LIMIT, UINT64_MAX),
        .readers = {{.call = call}, {.call = call}},
        .change = {call_operand(call, 0), key_slice(&key), {"a", NULL}, {"b", NULL}},
    };
    report_begin_list(&call->report, NULL);
    if (!call_has(call, OPTION_UNIFIED))
        report_heading(&call->report, "COMMIT  TIME                         CHANGE  VALUE");
    /* Nothing comes before the empty state, but to the library 0 means the head. */
    if (!paging || before != 0)
        code = bough_history(call->store.txn, history.change.bucket, history.change.key, before,
                             BOUGH_NO_VALUES, print_version, &history);
    if (code == BOUGH_OK)
        code = print_last_change(&history, NULL);
    bool more = code == CALL_ENOUGH;
    code = call_end_list(call, code);
    code = value_reader_close(&history.readers[1], value_reader_close(&history.readers[0], code));
    unified_warn(call, &history.omissions);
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
               "its time, 'put' or 'del', and the value. Exits with 1 if the key has none.\n"
               "With -u it prints each commit as show does, and the lines that it changed.",
    .example = "bough history unit.bough network address --limit 10\n"
               "bough history unit.bough network address --limit 10 --before 42",
    .options = {TAKES_READING, TAKES_VALUES, TAKES(LIMIT), TAKES(BEFORE), TAKES_UNIFIED},
    .run = run_history,
};
