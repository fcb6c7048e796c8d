/* The commands backup, compact, upgrade and gc. */
#include "commands.h"
#include "long_task.h"
#include "quantity.h"
#include "store.h"

#include <inttypes.h>

static int run_backup(struct call *call)
{
    int code = store_open(call, BOUGH_READ_ONLY);
    if (code != BOUGH_OK)
        return code;
    long_task_defer_signals();
    code = bough_backup_as(call->store.db, call_operand(call, 0),
                           call_number(call, OPTION_STORE_FORMAT, 0), long_task_progress,
                           &(struct long_task){call});
    long_task_deliver_signals(call);
    return code;
}

const struct command backup_command = {
    .name = "backup",
    .operands = "NEW_FILE",
    .summary = "copy the store with all its history",
    .details = "Writes a verified, compact copy while other programs go on writing. NEW_FILE\n"
               "must not exist, and appears whole or not at all. It has the format of FILE,\n"
               "unless --format gives another. Format 1 is the way back to release 1.0.",
    .example = "bough backup unit.bough copy.bough",
    .options = {TAKES(STORE_FORMAT), TAKES(JSON), TAKES(SEED)},
    .place = PLACE_ALONE,
    .run = run_backup,
};

/* Ends the object or the line that the caller has begun. */
static void print_sizes(struct report *report, const bough_stats *before, const bough_stats *after)
{
    uint64_t old_bytes = before->file_pages * BOUGH_PAGE_SIZE;
    uint64_t new_bytes = after->file_pages * BOUGH_PAGE_SIZE;
    if (report->json) {
        report_number(report, "old_bytes", old_bytes);
        report_number(report, "new_bytes", new_bytes);
        report_end_object(report);
        return;
    }
    struct spelling old_size = quantity_spell_size(old_bytes);
    struct spelling new_size = quantity_spell_size(new_bytes);
    output_format(report->out, "; the file went from %s to %s\n", old_size.text, new_size.text);
}

static void print_compaction(struct report *report, uint64_t moved, const bough_stats *before,
                             const bough_stats *after)
{
    if (report->json) {
        report_begin_object(report, NULL);
        report_number(report, "moved", moved);
    } else {
        output_format(report->out, "moved %s", quantity_spell_count(moved, "page").text);
    }
    print_sizes(report, before, after);
}

static int run_compact(struct call *call)
{
    bough_stats before = BOUGH_STATS_INIT;
    bough_stats after = BOUGH_STATS_INIT;
    uint64_t moved = 0;
    int code = store_open(call, BOUGH_MUST_EXIST);
    if (code == BOUGH_OK)
        code = bough_stat(call->store.db, &before);
    if (code == BOUGH_OK)
        code = bough_compact(call->store.db, call_number(call, OPTION_MAX_PAGES, 0),
                             long_task_progress, &(struct long_task){call}, &moved);
    if (code == BOUGH_OK)
        code = bough_stat(call->store.db, &after);
    if (code == BOUGH_OK)
        code = store_close(call);
    if (code == BOUGH_OK)
        print_compaction(&call->report, moved, &before, &after);
    return code;
}

const struct command compact_command = {
    .name = "compact",
    .operands = "",
    .summary = "shrink the file in place",
    .details = "Moves pages from the end of the file into its holes, and truncates it. It needs\n"
               "no free disk space, keeps all history, and can be stopped at any moment.",
    .example = "bough compact unit.bough --max-pages 10000",
    .options = {TAKES(MAX_PAGES), TAKES(JSON), TAKES(QUOTA), TAKES(WAIT), TAKES(SEED)},
    .place = PLACE_ALONE,
    .run = run_compact,
};

static void print_upgrade(struct report *report, uint64_t commits, const bough_stats *before,
                          const bough_stats *after)
{
    if (report->json) {
        report_begin_object(report, NULL);
        report_number(report, "format", after->format);
        report_number(report, "commits", commits);
    } else if (commits == 0 && before->format == after->format) {
        output_format(report->out, "the store has format %" PRIu64 " already\n", after->format);
        return;
    } else {
        output_format(report->out, "upgraded %s to format %" PRIu64,
                      quantity_spell_count(commits, "commit").text, after->format);
    }
    print_sizes(report, before, after);
}

static int run_upgrade(struct call *call)
{
    struct long_task task = {call};
    bough_stats before = BOUGH_STATS_INIT;
    bough_stats after = BOUGH_STATS_INIT;
    uint64_t commits = 0;
    int code = store_open(call, BOUGH_MUST_EXIST);
    if (code == BOUGH_OK)
        code = bough_stat(call->store.db, &before);
    if (code == BOUGH_OK)
        code = bough_upgrade(call->store.db, long_task_progress, &task, &commits);
    if (code == BOUGH_OK && commits > 0)
        code = bough_compact(call->store.db, 0, long_task_progress, &task, NULL);
    if (code == BOUGH_OK)
        code = bough_stat(call->store.db, &after);
    if (code == BOUGH_OK)
        code = store_close(call);
    if (code == BOUGH_OK)
        print_upgrade(&call->report, commits, &before, &after);
    return code;
}

const struct command upgrade_command = {
    .name = "upgrade",
    .operands = "",
    .summary = "bring the store to format 2, which packs history",
    .details = "Packs the history in place and shrinks the file, while other programs go on. It\n"
               "works on a full store. If it is stopped, run it again. Release 1.0 cannot open\n"
               "the store afterwards; 'bough backup --format 1' is the way back.",
    .example = "bough upgrade unit.bough",
    .options = {TAKES(JSON), TAKES(QUOTA), TAKES(WAIT), TAKES(SEED)},
    .place = PLACE_ALONE,
    .run = run_upgrade,
};

static int run_gc(struct call *call)
{
    struct count freed[] = {{"pages", "page", 0}, {"commits", "commit", 0}};
    int code = store_open(call, BOUGH_MUST_EXIST);
    if (code == BOUGH_OK)
        code = bough_gc(call->store.db, long_task_progress, &(struct long_task){call},
                        &freed[0].number, &freed[1].number);
    if (code == BOUGH_OK)
        code = store_close(call);
    if (code == BOUGH_OK)
        report_counts(&call->report, "freed", freed, 2);
    return code;
}

const struct command gc_command = {
    .name = "gc",
    .operands = "",
    .summary = "recount everything and free what nothing needs",
    .details = "Recounts pages and commits from the roots, and frees those that nothing needs.\n"
               "Space comes back without it, so normally it finds nothing.",
    .example = "bough gc unit.bough",
    .options = {TAKES(JSON), TAKES(QUOTA), TAKES(WAIT), TAKES(SEED)},
    .place = PLACE_ALONE,
    .run = run_gc,
};
