/* The commands resolve, fork-point, is-ancestor and distance. */
#include "commands.h"
#include "store.h"

static int run_resolve(struct call *call)
{
    uint64_t id = 0;
    int code = store_read(call);
    if (code != BOUGH_OK)
        return code;
    code = bough_resolve(call->store.txn, call_operand(call, 0), &id);
    if (code == BOUGH_OK)
        report_only_number(&call->report, "commit", id);
    return call_answer(call, code);
}

const struct command resolve_command = {
    .name = "resolve",
    .operands = "[REV]",
    .summary = "print the commit that a revision names",
    .details = "Prints the id of the commit that REV names, or of the branch's head: 0 before\n"
               "the first commit. Exits with 1 if there is no such revision.",
    .example = "bough resolve unit.bough main@2026-03-01T12:00:00Z",
    .options = {TAKES_READING},
    .run = run_resolve,
};

/* An unknown revision is bad input. Ruling that out first leaves BOUGH_NOT_FOUND to mean "no". */
static int check_revisions(struct call *call)
{
    int code = store_read(call);
    for (size_t i = 0; i < 2 && code == BOUGH_OK; i++) {
        uint64_t id = 0;
        code = bough_resolve(call->store.txn, call_operand(call, i), &id);
    }
    return code;
}

typedef int (*relation_fn)(bough_txn *txn, const char *rev, const char *other, uint64_t *number);

static int print_relation(struct call *call, relation_fn relation, const char *name)
{
    uint64_t number = 0;
    int code = check_revisions(call);
    if (code != BOUGH_OK)
        return code;
    code = relation(call->store.txn, call_operand(call, 0), call_operand(call, 1), &number);
    if (code == BOUGH_OK)
        report_only_number(&call->report, name, number);
    return call_answer(call, code);
}

static int run_fork_point(struct call *call)
{
    return print_relation(call, bough_fork_point, "commit");
}

const struct command fork_point_command = {
    .name = "fork-point",
    .operands = "REV [OTHER_REV]",
    .summary = "print where two histories part",
    .details = "Prints the best common ancestor of REV and OTHER_REV, or the branch. Exits with\n"
               "1 if they have none.",
    .example = "bough fork-point unit.bough trial main",
    .options = {TAKES_READING},
    .run = run_fork_point,
};

static int run_distance(struct call *call)
{
    return print_relation(call, bough_distance, "distance");
}

const struct command distance_command = {
    .name = "distance",
    .operands = "ANCESTOR [REV]",
    .summary = "count the commits between two revisions",
    .details = "Prints how many first parents lead from REV, or the branch, back to ANCESTOR.\n"
               "Exits with 1 if they do not lead there.",
    .example = "bough distance unit.bough v1.0 main",
    .options = {TAKES_READING},
    .run = run_distance,
};

static int run_is_ancestor(struct call *call)
{
    const char *rev = call_operand(call, 1);
    bool answer = false;
    int code = store_read(call);
    if (code == BOUGH_OK)
        code = bough_is_ancestor(call->store.txn, call_operand(call, 0), rev, &answer);
    if (code != BOUGH_OK)
        return code;
    if (call->report.json) {
        report_begin_object(&call->report, NULL);
        report_flag(&call->report, "ancestor", answer);
        report_end_object(&call->report);
    }
    return answer ? BOUGH_OK
                  : call_fail(call, STATUS_NO, "%s is not an ancestor of %s", call_operand(call, 0),
                              rev != NULL ? rev : "the branch");
}

const struct command is_ancestor_command = {
    .name = "is-ancestor",
    .operands = "ANCESTOR [REV]",
    .summary = "tell whether one commit led to another",
    .details = "Exits with 0 if ANCESTOR is REV (or the branch's head) or one of its ancestors,\n"
               "and with 1 if it is not.",
    .example = "bough is-ancestor unit.bough trial main && echo merged",
    .options = {TAKES_READING},
    .run = run_is_ancestor,
};
