/* The commands discard, restore and rollback. */
#include "commands.h"
#include "range.h"
#include "store.h"

static int run_discard(struct call *call)
{
    int code = store_write(call);
    return code != BOUGH_OK ? code : store_commit(call, bough_discard(call->store.txn));
}

const struct command discard_command = {
    .name = "discard",
    .operands = "",
    .summary = "drop uncommitted changes",
    .details = "Returns the branch to its head. What was not committed is gone for good.",
    .example = "bough discard unit.bough -b trial",
    .options = {TAKES_WRITING},
    .run = run_discard,
};

static int run_restore(struct call *call)
{
    struct key key = {0};
    bool one_key = call_operand(call, 2) != NULL;
    int code = one_key ? key_parse(call, call->arguments.operands[2], &key) : BOUGH_OK;
    if (code == BOUGH_OK)
        code = store_write(call);
    if (code != BOUGH_OK)
        return code;
    bough_slice slice = key_slice(&key);
    code = store_commit(call, bough_restore(call->store.txn, call_operand(call, 0),
                                            call_operand(call, 1), one_key ? &slice : NULL));
    /* No flag has any effect here without a key, so it may have been meant as a name. */
    const char *flag = call->arguments.trailing_flag;
    if (code == BOUGH_OK && flag != NULL)
        call_warn(call,
                  "'%.80s' was taken for an option, so %s was restored; if it is data, put -- "
                  "before it",
                  flag, call_operand(call, 1) != NULL ? "the whole bucket" : "everything");
    return code;
}

const struct command restore_command = {
    .name = "restore",
    .operands = "REV [BUCKET [KEY]]",
    .summary = "bring back data from a revision",
    .details = "Makes everything, one bucket or one key as it is in REV, as an uncommitted\n"
               "change. What REV lacks is deleted. History stays as it is.",
    .example = "bough restore unit.bough v1.0 network\n"
               "bough restore unit.bough main@2026-03-01T12:00:00Z network gateway",
    .options = {TAKES_WRITING, TAKES(HEX)},
    .run = run_restore,
};

static int run_rollback(struct call *call)
{
    int code = store_write(call);
    if (code == BOUGH_OK)
        code = bough_rollback(call->store.txn, call_operand(call, 0),
                              call_flag(call, OPTION_FORCE, BOUGH_FORCE));
    if (code == BOUGH_UNCOMMITTED)
        return call_fail(call, STATUS_NO, "%s; commit them, or add --force to drop them",
                         bough_errmsg());
    return store_commit(call, code);
}

const struct command rollback_command = {
    .name = "rollback",
    .operands = "REV",
    .summary = "move a branch back to an earlier commit",
    .details = "Moves the branch back to REV, an ancestor of its head, and deletes the later\n"
               "commits that no other branch or tag needs. Over uncommitted changes it exits\n"
               "with 1, unless forced.",
    .example = "bough rollback unit.bough main~1",
    .options = {TAKES_WRITING, TAKES(FORCE)},
    .run = run_rollback,
};
