/* The command commit. */
#include "commands.h"
#include "store.h"

static int run_commit(struct call *call)
{
    uint64_t head = 0;
    uint64_t id = 0;
    int code = store_write(call);
    if (code == BOUGH_OK)
        code = bough_resolve(call->store.txn, NULL, &head);
    if (code == BOUGH_OK)
        code = bough_commit_create(call->store.txn, call_option(call, OPTION_MESSAGE),
                                   call_flag(call, OPTION_ALLOW_EMPTY, BOUGH_ALLOW_EMPTY), &id);
    code = store_commit(call, code);
    if (code != BOUGH_OK)
        return code;
    if (id == head && call_has(call, OPTION_MESSAGE))
        call_warn(call, "nothing to commit, so the message was not recorded; --allow-empty makes "
                        "a commit for it");
    else if (id == head)
        call_note(call, "nothing to commit");
    report_begin_object(&call->report, NULL);
    report_number(&call->report, "commit", id);
    if (call->report.json)
        report_flag(&call->report, "created", id != head);
    report_end_object(&call->report);
    return BOUGH_OK;
}

const struct command commit_command = {
    .name = "commit",
    .operands = "",
    .summary = "name the present state in history",
    .details = "Records the branch's working state as a commit, and prints its id. If nothing\n"
               "has changed it makes none, and prints the id of the head.",
    .example = "bough commit unit.bough -m 'Factory settings'",
    .options = {TAKES_WRITING, TAKES(MESSAGE), TAKES(ALLOW_EMPTY)},
    .run = run_commit,
};
