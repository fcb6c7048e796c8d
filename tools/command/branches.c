/* The commands branch and tag. */
#include "commands.h"
#include "quantity.h"
#include "store.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

static void print_state(struct report *report, const bough_branch *branch)
{
    const struct {
        const char *name;
        bool holds;
    } states[] = {
        {"main", branch->is_main},
        {"uncommitted", branch->uncommitted},
        {"merged", branch->merged},
    };
    const char *before = NULL;
    for (size_t i = 0; i < sizeof states / sizeof states[0]; i++) {
        if (report->json) {
            report_flag(report, states[i].name, states[i].holds);
        } else if (states[i].holds) {
            if (before == NULL)
                report_field(report, "state");
            output_format(report->out, "%s%s", before != NULL ? before : "", states[i].name);
            before = ",";
        }
    }
}

static int print_branch(void *context, const bough_branch *branch)
{
    struct call *call = context;
    struct report *report = &call->report;
    report_begin_object(report, NULL);
    report_text(report, "name", branch->name);
    report_number(report, "head", branch->head);
    report_number(report, "origin", branch->origin);
    struct spelling created = quantity_spell_time(branch->created);
    char *seconds = strrchr(created.text, ':');
    if (report->heading != NULL && seconds != NULL)
        memcpy(seconds, "Z", sizeof "Z"); /* to the minute, so that the state fits a terminal */
    report_text(report, "created", created.text);
    print_state(report, branch);
    report_end_object(report);
    return call_check_output(call);
}

/* Checks the operands against what the options ask for, and begins the right transaction. */
static int begin(struct call *call, bool changing)
{
    const char *command = call->command->name;
    if (changing && call_operand(call, 0) == NULL)
        return call_fail(call, STATUS_USAGE, "NAME is missing; see 'bough %s --help'", command);
    if (changing && call_operand(call, 1) != NULL)
        return call_fail(call, STATUS_USAGE,
                         "'%.80s' is one argument too many; see 'bough %s --help'",
                         call_operand(call, 1), command);
    if (call_operand(call, 0) == NULL)
        return store_read(call);
    if (call_has(call, OPTION_REV))
        return call_fail(call, STATUS_USAGE, "--rev is for listing; usage: bough %s FILE NAME REV",
                         command);
    return store_write(call);
}

static int rename_branch(struct call *call, const char *name, const char *new_name)
{
    struct store *store = &call->store;
    int code = bough_branch_rename(store->txn, name, new_name);
    if (code == BOUGH_OK && strcmp(store->branch, name) == 0)
        (void)snprintf(store->branch, sizeof store->branch, "%s", new_name);
    return code;
}

/* What a branch has that the transaction's branch does not. */
struct unmerged_work {
    uint64_t head;
    bool merged;
    bool uncommitted;
};

static int find_unmerged_work(struct call *call, const char *name, struct unmerged_work *work)
{
    int code = bough_resolve(call->store.txn, name, &work->head);
    if (code == BOUGH_OK)
        code = store_has_uncommitted(call, name, &work->uncommitted);
    if (code == BOUGH_OK)
        code = bough_is_ancestor(call->store.txn, name, NULL, &work->merged);
    /* If pruning hides the answer, the commits count as unmerged. */
    return code == BOUGH_PRUNED ? BOUGH_OK : code;
}

static bool commit_exists(struct call *call, uint64_t id)
{
    return bough_resolve(call->store.txn, quantity_spell_id(id).text, &id) == BOUGH_OK;
}

static int delete_branch(struct call *call, const char *name)
{
    /* Unless it was asked for, the answer is only for a warning, which damage must not stop. */
    bool careful = call_has(call, OPTION_IF_MERGED);
    struct unmerged_work work = {0};
    int code = find_unmerged_work(call, name, &work);
    if (code != BOUGH_OK && careful)
        return code;
    /* Deleting first refuses a name that is no branch. A failure below undoes it. */
    code = bough_branch_delete(call->store.txn, name);
    if (code != BOUGH_OK)
        return code;
    if (careful && (!work.merged || work.uncommitted))
        return call_fail(call, STATUS_NO, "%s has %s, so it was not deleted", name,
                         work.merged ? "uncommitted changes" : "commits that are not merged");

    bool lost_commits = !work.merged && !commit_exists(call, work.head);
    code = store_commit(call, BOUGH_OK);
    if (code == BOUGH_OK && lost_commits)
        call_warn(call, "%s had unmerged commits, up to commit %" PRIu64 ", which are now gone",
                  name, work.head);
    if (code == BOUGH_OK && work.uncommitted)
        call_warn(call, "%s had uncommitted changes, which are now gone", name);
    return code;
}

static int change_branch(struct call *call, const char *name)
{
    bough_txn *txn = call->store.txn;
    if (call_has(call, OPTION_RENAME))
        return rename_branch(call, name, call_option(call, OPTION_RENAME));
    if (call_has(call, OPTION_SET_MAIN))
        return bough_branch_set_main(txn, name);
    return bough_branch_create(txn, name, call_operand(call, 1));
}

static int run_branch(struct call *call)
{
    int actions = call_has(call, OPTION_DELETE) + call_has(call, OPTION_RENAME) +
                  call_has(call, OPTION_SET_MAIN);
    if (actions > 1)
        return call_fail(call, STATUS_USAGE, "give only one of --delete, --rename and --set-main");
    if (call_has(call, OPTION_IF_MERGED) && !call_has(call, OPTION_DELETE))
        return call_fail(call, STATUS_USAGE, "--if-merged goes with --delete");
    int code = begin(call, actions > 0);
    if (code != BOUGH_OK)
        return code;
    if (call_has(call, OPTION_DELETE))
        return delete_branch(call, call_operand(call, 0));
    if (call_operand(call, 0) != NULL)
        return store_commit(call, change_branch(call, call_operand(call, 0)));
    report_begin_list(&call->report, NULL);
    report_heading(&call->report, "BRANCH              HEAD    ORIGIN  CREATED            STATE");
    return call_end_list(call, bough_branch_list(call->store.txn, print_branch, call));
}

const struct command branch_command = {
    .name = "branch",
    .operands = "[NAME [REV]]",
    .summary = "list, create, rename or delete branches",
    .details = "Creates the branch NAME from REV, or from the branch of -b. Made from a branch,\n"
               "it inherits that one's uncommitted changes.\n"
               "\n"
               "Without NAME it lists each branch's name, head, origin, time of creation and\n"
               "state: main, uncommitted, merged (into the branch of -b).",
    .example = "bough branch unit.bough trial\n"
               "bough branch unit.bough trial --rename winter\n"
               "bough branch unit.bough -d winter",
    .options = {TAKES_WRITING, TAKES(REV), TAKES(DELETE), TAKES(IF_MERGED), TAKES(RENAME),
                TAKES(SET_MAIN)},
    .run = run_branch,
};

static int print_tag(void *context, const char *name, uint64_t commit)
{
    struct call *call = context;
    report_begin_object(&call->report, NULL);
    report_text(&call->report, "name", name);
    report_number(&call->report, "commit", commit);
    report_end_object(&call->report);
    return call_check_output(call);
}

static int create_tag(struct call *call, const char *name, const char *rev)
{
    int code = bough_tag_create(call->store.txn, name, rev);
    if (code == BOUGH_OK)
        store_warn_of_uncommitted(call, rev, "the tag does not include");
    return store_commit(call, code);
}

static int run_tag(struct call *call)
{
    const char *name = call_operand(call, 0);
    int code = begin(call, call_has(call, OPTION_DELETE));
    if (code != BOUGH_OK)
        return code;
    bough_txn *txn = call->store.txn;
    if (call_has(call, OPTION_DELETE))
        return store_commit(call, bough_tag_delete(txn, name));
    if (name != NULL)
        return create_tag(call, name, call_operand(call, 1));
    report_begin_list(&call->report, NULL);
    report_heading(&call->report, "TAG                 COMMIT");
    return call_end_list(call, bough_tag_list(txn, print_tag, call));
}

const struct command tag_command = {
    .name = "tag",
    .operands = "[NAME [REV]]",
    .summary = "list, create or delete tags",
    .details = "Gives the commit REV, or the branch's head, a fixed name that keeps it from\n"
               "being pruned. Without NAME it lists each tag and its commit.",
    .example = "bough tag unit.bough v1.0\n"
               "bough tag unit.bough -d v1.0",
    .options = {TAKES_WRITING, TAKES(REV), TAKES(DELETE)},
    .run = run_tag,
};
