/* The command log. */
#include "log.h"

#include "array.h"
#include "commands.h"
#include "graph.h"
#include "store.h"

#include <stdlib.h>
#include <string.h>

static void report_uid(struct report *report, const bough_commit *commit)
{
    const char *quote = report->json ? "\"" : "";
    report_field(report, "uid");
    output_text(report->out, quote);
    escape_bytes(report->out, (bough_slice){commit->uid, sizeof commit->uid}, ESCAPE_HEX);
    output_text(report->out, quote);
}

void log_report_commit(struct report *report, const bough_commit *commit)
{
    report_colour(report, COLOUR_YELLOW);
    report_number(report, "id", commit->id);
    report_colour(report, COLOUR_NONE);
    if (!report->json)
        return;
    report_uid(report, commit);
    report_time(report, "time", commit->time);
    report_text(report, "message", commit->message);
    report_begin_list(report, "parents");
    for (size_t i = 0; i < commit->parent_count; i++)
        report_number(report, NULL, commit->parents[i]);
    report_end_list(report);
}

/* The name of a branch or tag, shown beside its commit. */
struct label {
    uint64_t commit;
    char *name;
};

struct log {
    struct call *call;
    uint64_t left;
    struct graph graph;
    struct label *labels; /* highest commit first, like the log */
    size_t label_count;
    size_t label_capacity;
    size_t next_label;
};

static int add_label(void *context, const char *name, uint64_t commit)
{
    struct log *log = context;
    struct label *labels =
        array_grow(log->labels, log->label_count, &log->label_capacity, sizeof *labels);
    if (labels == NULL)
        return call_out_of_memory(log->call);
    log->labels = labels;
    char *copy = strdup(name);
    if (copy == NULL)
        return call_out_of_memory(log->call);
    log->labels[log->label_count++] = (struct label){commit, copy};
    return BOUGH_OK;
}

static int add_branch_label(void *context, const bough_branch *branch)
{
    return add_label(context, branch->name, branch->head);
}

static int compare_labels(const void *left, const void *right)
{
    const struct label *a = left;
    const struct label *b = right;
    if (a->commit != b->commit)
        return a->commit > b->commit ? -1 : 1;
    return strcmp(a->name, b->name);
}

static int collect_labels(struct log *log)
{
    int code = bough_branch_list(log->call->store.txn, add_branch_label, log);
    if (code == BOUGH_OK)
        code = bough_tag_list(log->call->store.txn, add_label, log);
    if (log->label_count > 1)
        qsort(log->labels, log->label_count, sizeof *log->labels, compare_labels);
    return code;
}

/* The next name of this commit, or NULL. */
static const char *take_label(struct log *log, uint64_t commit)
{
    while (log->next_label < log->label_count && log->labels[log->next_label].commit >= commit) {
        const struct label *label = &log->labels[log->next_label++];
        if (label->commit == commit)
            return label->name;
    }
    return NULL;
}

static void print_json(struct log *log, const bough_commit *commit)
{
    struct report *report = &log->call->report;
    report_begin_list(report, "names");
    for (const char *name; (name = take_label(log, commit->id)) != NULL;)
        report_text(report, NULL, name);
    report_end_list(report);
    report_flag(report, "pruned", commit->pruned);
}

static void print_text(struct log *log, const bough_commit *commit)
{
    struct report *report = &log->call->report;
    if (commit->pruned) {
        report_text(report, "message", "(pruned)");
        return;
    }
    report_uid(report, commit);
    report_time(report, "time", commit->time);
    report_field(report, "message");
    const char *name = take_label(log, commit->id);
    if (name != NULL) {
        report_colour(report, COLOUR_GREEN);
        for (const char *before = "("; name != NULL; name = take_label(log, commit->id)) {
            output_text(report->out, before);
            escape_text(report->out, name, ESCAPE_TEXT);
            before = ", ";
        }
        output_text(report->out, ") ");
        report_colour(report, COLOUR_NONE);
    }
    escape_text(report->out, commit->message, ESCAPE_TEXT);
}

static int print_commit(void *context, const bough_commit *commit)
{
    struct log *log = context;
    struct call *call = log->call;
    if (log->left == 0)
        return CALL_ENOUGH;
    log->left -= commit->pruned ? 0 : 1;

    bool drawing = call_has(call, OPTION_GRAPH) && !call->report.json;
    if (drawing && !graph_draw_commit(&log->graph, &call->out, commit->id))
        return call_out_of_memory(call);
    report_begin_object(&call->report, NULL);
    log_report_commit(&call->report, commit);
    (call->report.json ? print_json : print_text)(log, commit);
    report_end_object(&call->report);

    size_t followed = commit->parent_count;
    if (followed > 1 && call_has(call, OPTION_FIRST_PARENT))
        followed = 1;
    if (drawing && !graph_draw_parents(&log->graph, &call->out, commit->parents, followed))
        return call_out_of_memory(call);
    return call_check_output(call);
}

static int print_log(struct log *log)
{
    struct call *call = log->call;
    unsigned flags = call_flag(call, OPTION_FIRST_PARENT, BOUGH_FIRST_PARENT) |
                     call_flag(call, OPTION_GRAPH, BOUGH_WITH_PRUNED);
    report_begin_list(&call->report, NULL);
    if (call_has(call, OPTION_GRAPH) || call->out.terminal)
        report_table(&call->report, "");
    int code = bough_log(call->store.txn, call_operand(call, 0), flags, print_commit, log);
    return call_end_list(call, code);
}

static int run_log(struct call *call)
{
    struct log log = {.call = call, .left = call_number(call, OPTION_LIMIT, UINT64_MAX)};
    int code = store_read(call);
    if (code == BOUGH_OK)
        code = collect_labels(&log);
    if (code == BOUGH_OK)
        code = print_log(&log);
    for (size_t i = 0; i < log.label_count; i++)
        free(log.labels[i].name);
    free(log.labels);
    graph_free(&log.graph);
    return code;
}

const struct command log_command = {
    .name = "log",
    .operands = "[REV]",
    .summary = "list commits",
    .details = "Prints a line for a commit and each of its ancestors, newest first: id, uid,\n"
               "time, the branches and tags that are at it, and message.",
    .example = "bough log unit.bough --graph --limit 20",
    .options = TAKES_READING | TAKES(GRAPH) | TAKES(FIRST_PARENT) | TAKES(LIMIT),
    .run = run_log,
};
