/* The commands send and receive. */
#include "commands.h"
#include "quantity.h"
#include "revision_range.h"
#include "store.h"
#include "stream.h"

#include <inttypes.h>
#include <string.h>

struct sender {
    struct call *call;
    uint64_t sent_bytes;
};

/* The output is opened at the first byte, so that a mistyped revision is told at once, even if the
 * output is a fifo that nobody reads yet. */
static int write_bundle(void *context, const void *data, size_t size)
{
    struct sender *sender = context;
    struct call *call = sender->call;
    if (size == 0)
        return BOUGH_OK;
    int code = sender->sent_bytes == 0 ? stream_open_output(call) : BOUGH_OK;
    if (code != BOUGH_OK)
        return code;
    if (call->out.terminal)
        return call_fail(call, STATUS_USAGE, "a bundle is not text; redirect it, or give -f OUT");
    sender->sent_bytes += size;
    progress_update(&call->progress, sender->sent_bytes, 0);
    return stream_write(call, data, size);
}

static int run_send(struct call *call)
{
    int code = store_read(call);
    if (code != BOUGH_OK)
        return code;
    struct revision_range revs;
    revision_range_parse(call, call_operand(call, 0), &revs);
    if (revs.from != NULL && call_has(call, OPTION_SINCE))
        return call_fail(call, STATUS_USAGE, "give either --since or a range, not both");
    const char *since = revs.from != NULL ? revs.from : call_option(call, OPTION_SINCE);
    const char *branch = revs.to;

    const uint64_t format = call_number(call, OPTION_STORE_FORMAT, 0);
    struct sender sender = {.call = call};
    code = bough_send_as(call->store.txn, branch, since, format, write_bundle, &sender);
    /* The library takes only a branch's name here. Unless one has that name, HEAD is our own. */
    if (code == BOUGH_NOT_FOUND && branch != NULL && strcmp(branch, "HEAD") == 0) {
        branch = NULL;
        code = bough_send_as(call->store.txn, branch, since, format, write_bundle, &sender);
    }
    if (code == BOUGH_OK)
        code = stream_finish_output(call);
    if (code == BOUGH_OK)
        store_warn_of_uncommitted(call, branch, "the bundle does not include");
    return code;
}

const struct command send_command = {
    .name = "send",
    .operands = "[BRANCH]",
    .summary = "write a branch's commits as a bundle",
    .details = "Writes the commits of BRANCH, or of the branch of -b, with their merges,\n"
               "messages, times and tags. With --since, the receiver must have that commit.\n"
               "REV..BRANCH is short for BRANCH --since REV. Uncommitted changes are not sent.\n"
               "The bundle has the store's format; release 1.0 needs --format 1.",
    .example = "bough send factory.bough main --since v1.0 > update.bundle",
    .options = {TAKES(BRANCH), TAKES(SINCE), TAKES(STORE_FORMAT), TAKES(OUTPUT)},
    .place = PLACE_ALONE,
    .run = run_send,
};

static void print_json(struct report *report, const bough_receive_result *result, bool dry_run)
{
    report_begin_object(report, NULL);
    report_text(report, "branch", result->branch);
    report_flag(report, "dry_run", dry_run);
    report_number(report, "head", result->head);
    report_flag(report, "created", result->created);
    report_flag(report, "advanced", result->advanced);
    report_number(report, "commits_added", result->commits_added);
    report_number(report, "commits_known", result->commits_known);
    report_number(report, "tags_added", result->tags_added);
    report_number(report, "tags_skipped", result->tags_skipped);
    report_end_object(report);
}

static void print_text(struct output *out, const bough_receive_result *result, bool dry_run)
{
    output_text(out, dry_run ? "dry run: " : "");
    escape_text(out, result->branch, ESCAPE_TEXT);
    if (result->created || result->advanced)
        output_text(out, result->created ? " created" : " advanced");
    else
        output_text(out, " unchanged");
    if (!dry_run)
        output_format(out, ", at commit %" PRIu64, result->head);
    struct spelling commits = quantity_spell_count(result->commits_added, "new commit");
    struct spelling tags = quantity_spell_count(result->tags_added, "new tag");
    output_format(out, ": %s, %" PRIu64 " known, %s", commits.text, result->commits_known,
                  tags.text);
    output_end_line(out);
}

static int run_receive(struct call *call)
{
    int code = stream_open_input(call);
    if (code == BOUGH_OK)
        code = store_create(call);
    if (code != BOUGH_OK)
        return code;

    bool dry_run = call_has(call, OPTION_DRY_RUN);
    bough_receive_result result = BOUGH_RECEIVE_RESULT_INIT;
    code = bough_receive(call->store.txn, call_option(call, OPTION_INTO_BRANCH),
                         dry_run ? BOUGH_DRY_RUN : 0, stream_read, call, &result);
    if (code == BOUGH_CONFLICT || code == BOUGH_UNCOMMITTED)
        return call_fail(call, STATUS_NO, "%s; -b NAME receives it under another name",
                         bough_errmsg());
    if (code == BOUGH_INCOMPATIBLE)
        return call_fail(call, STATUS_USAGE, "%s", bough_errmsg());
    if (!dry_run)
        code = store_commit(call, code);
    if (code != BOUGH_OK)
        return code;

    if (call->report.json)
        print_json(&call->report, &result, dry_run);
    else
        print_text(&call->out, &result, dry_run);
    struct spelling skipped = quantity_spell_count(result.tags_skipped, "tag");
    if (result.tags_skipped > 0)
        call_warn(call, "%s left out: the name is taken here, or the commit pruned", skipped.text);
    return BOUGH_OK;
}

const struct command receive_command = {
    .name = "receive",
    .operands = "",
    .summary = "apply a bundle",
    .details = "Applies the bundle on standard input, whole or not at all, and creates the file\n"
               "if need be. The bundle's branch is created or advanced. If it has diverged\n"
               "here, or has uncommitted changes, the exit status is 1: receive under another\n"
               "name with -b, and merge.",
    .example = "bough receive unit.bough -b factory < update.bundle",
    .options = {TAKES(INTO_BRANCH), TAKES(DRY_RUN), TAKES(STORE_FORMAT), TAKES(INPUT), TAKES(JSON),
                TAKES_LIMITS},
    .place = PLACE_ALONE,
    .run = run_receive,
};
