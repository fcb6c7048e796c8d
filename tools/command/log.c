/* The command log. */
#include "log.h"

#include "ancestors.h"
#include "array.h"
#include "commands.h"
#include "graph.h"
#include "revision_range.h"
#include "store.h"

#include <stdlib.h>
#include <string.h>

enum { SHORT_UID_BYTES = 4 };

static void report_uid(struct report *report, const bough_commit *commit)
{
    const char *quote = report->json ? "\"" : "";
    size_t size = report->out->terminal && !report->json ? SHORT_UID_BYTES : sizeof commit->uid;
    report_field(report, "uid");
    output_text(report->out, quote);
    escape_bytes(report->out, (bough_slice){commit->uid, size}, ESCAPE_HEX);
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

void log_print_commit(struct report *report, const bough_commit *commit)
{
    report_begin_object(report, NULL);
    log_report_commit(report, commit);
    report_uid(report, commit);
    report_time(report, "time", commit->time);
    report_text(report, "message", commit->message);
    report_end_object(report);
}

/* The name of a branch or tag, shown beside its commit. */
struct label {
    uint64_t commit;
    char *name;
};

struct log {
    struct call *call;
    uint64_t left;
    struct ancestors excluded; /* those of A, in A..B */
    uint64_t lowest_wanted; /* the lowest id that the commits so far lead to, of those included */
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

static bool is_drawing(const struct call *call)
{
    return call_has(call, OPTION_GRAPH) && !call->report.json;
}

static int print_row(struct log *log, const bough_commit *commit)
{
    struct call *call = log->call;
    if (commit->pruned && !call_has(call, OPTION_GRAPH))
        return BOUGH_OK;
    log->left -= commit->pruned ? 0 : 1;
    if (is_drawing(call) && !graph_draw_commit(&log->graph, &call->out, commit->id))
        return call_out_of_memory(call);
    report_begin_object(&call->report, NULL);
    log_report_commit(&call->report, commit);
    (call->report.json ? print_json : print_text)(log, commit);
    report_end_object(&call->report);
    return call_check_output(call);
}

/* Notes the parents that the log goes on to, and draws the edges to them. */
static int follow_parents(struct log *log, const bough_commit *commit)
{
    struct call *call = log->call;
    size_t followed = 0;
    for (size_t i = 0; i < commit->parent_count; i++) {
        uint64_t parent = commit->parents[i];
        bool excluded = i > 0 && call_has(call, OPTION_FIRST_PARENT);
        int code = excluded ? BOUGH_OK : ancestors_contain(&log->excluded, parent, &excluded);
        if (code != BOUGH_OK)
            return code;
        if (excluded)
            continue;
        if (parent < log->lowest_wanted)
            log->lowest_wanted = parent;
        if (is_drawing(call) &&
            !graph_draw_parent(&log->graph, &call->out, parent, followed++ == 0))
            return call_out_of_memory(call);
    }
    return BOUGH_OK;
}

static int print_commit(void *context, const bough_commit *commit)
{
    struct log *log = context;
    if (log->left == 0 || commit->id < log->lowest_wanted)
        return CALL_ENOUGH;
    bool excluded = false;
    int code = ancestors_contain(&log->excluded, commit->id, &excluded);
    if (code != BOUGH_OK || excluded)
        return code;
    code = print_row(log, commit);
    return code != BOUGH_OK ? code : follow_parents(log, commit);
}

static int print_log(struct log *log)
{
    struct call *call = log->call;
    struct revision_range revs;
    revision_range_parse(call, call_operand(call, 0), &revs);
    int code = revs.from != NULL ? bough_resolve(call->store.txn, revs.from, &log->excluded.head)
                                 : BOUGH_OK;
    if (code == BOUGH_OK)
        code = bough_resolve(call->store.txn, revs.to, &log->lowest_wanted);
    if (code != BOUGH_OK)
        return code;

    report_begin_list(&call->report, NULL);
    if (call_has(call, OPTION_GRAPH) || call->out.terminal)
        report_table(&call->report, "");
    /* Pruned commits lead to others, even where they are not shown. */
    unsigned flags = BOUGH_WITH_PRUNED | call_flag(call, OPTION_FIRST_PARENT, BOUGH_FIRST_PARENT);
    return call_end_list(call, bough_log(call->store.txn, revs.to, flags, print_commit, log));
}

static int run_log(struct call *call)
{
    struct log log = {
        .call = call,
        .left = call_number(call, OPTION_LIMIT, UINT64_MAX),
        .excluded = {.call = call},
    };
    int code = store_read(call);
    if (code == BOUGH_OK)
        code = collect_labels(&log);
    if (code == BOUGH_OK)
        code = print_log(&log);
    for (size_t i = 0; i < log.label_count; i++)
        free(log.labels[i].name);
    free(log.labels);
    ancestors_free(&log.excluded);
    graph_free(&log.graph);
    return code;
}

const struct command log_command = {
    .name = "log",
    .operands = "[REV]",
    .summary = "list commits",
    .details = "Prints a line for a commit and each of its ancestors, newest first: id, uid,\n"
               "time, the branches and tags that are at it, and message. Given A..B, it lists\n"
               "what B has and A does not.",
    .example = "bough log unit.bough --graph --limit 20",
    .options = {TAKES_READING, TAKES(GRAPH), TAKES(FIRST_PARENT), TAKES(LIMIT)},
    .run = run_log,
};
