/* The command batch, and the savepoints that exist only inside one. */
#include "arguments.h"
#include "commands.h"
#include "lines.h"
#include "store.h"
#include "stream.h"
#include "words.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_LINE_BYTES = 16 << 20 };

struct savepoint {
    struct savepoint *earlier;
    uint64_t id;
    char branch[BOUGH_MAX_NAME + 1]; /* rolling back may undo a renaming */
    char name[];
};

struct batch {
    struct savepoint *latest;
    char *line;
    size_t capacity;
    struct lines lines;
};

static int reserve(struct call *call, size_t size)
{
    struct batch *batch = call->batch;
    if (size < batch->capacity)
        return BOUGH_OK;
    if (size > MAX_LINE_BYTES)
        return call_fail(call, STATUS_USAGE,
                         "the line is longer than 16 MiB; put and load take values of any size");
    size_t capacity = (size < MAX_LINE_BYTES / 2 ? 2 * size : MAX_LINE_BYTES) + 1;
    char *line = realloc(batch->line, capacity);
    if (line == NULL)
        return call_out_of_memory(call);
    batch->line = line;
    batch->capacity = capacity;
    return BOUGH_OK;
}

static int read_line(struct call *call)
{
    struct batch *batch = call->batch;
    bough_slice piece;
    size_t size = 0;
    do {
        int code = lines_piece(&batch->lines, &piece);
        if (code == BOUGH_OK)
            code = reserve(call, size + piece.size);
        if (code != BOUGH_OK)
            return code;
        memcpy(batch->line + size, piece.data, piece.size);
        size += piece.size;
    } while (piece.size > 0);
    batch->line[size] = '\0';
    return BOUGH_OK;
}

/* A key or value may begin with #. So such a word starts a comment only if the line is wrong with
 * it and right without, and it is a lone # or the command has no operand left for it. */
static void drop_comment(struct call *call, struct words *words)
{
    const struct word *arguments = words->items + 1;
    for (size_t kept = words->count - 1; kept-- > 0;) {
        struct word word = arguments[kept];
        if (word.quoted || word.text[0] != '#')
            continue;
        if (words->problem[0] == '\0' &&
            arguments_try(call, arguments, words->count - 1) != ARGUMENTS_WRONG)
            return;
        enum arguments_fit fit = arguments_try(call, arguments, kept);
        if (fit == ARGUMENTS_FULL || (fit == ARGUMENTS_ENOUGH && word.size == 1)) {
            words->count = 1 + kept;
            words->problem[0] = '\0';
            return;
        }
    }
}

static int parse_line(struct call *call, struct words *words)
{
    struct word name = words->items[0];
    if (strlen(name.text) != name.size)
        return call_fail(call, STATUS_USAGE, "a command's name cannot hold a NUL byte");
    if (words->count > 1 || words->problem[0] == '\0') {
        int code = commands_find(call, name.text, &call->command);
        if (code != BOUGH_OK)
            return code;
        drop_comment(call, words);
    }
    if (words->problem[0] != '\0')
        return call_fail(call, STATUS_USAGE, "%s", words->problem);
    return arguments_parse(call, words->items + 1, words->count - 1);
}

static int run_line(struct call *call)
{
    int code = read_line(call);
    if (code != BOUGH_OK)
        return code;
    struct words words;
    words_split(call->batch->line, &words);
    if (words.count == 0)
        return BOUGH_OK;
    code = parse_line(call, &words);
    if (code == BOUGH_OK)
        code = call->command->run(call);
    if (code != BOUGH_OK)
        return code;
    /* A program at the other end of the pipes may be waiting for the answer. */
    output_flush(&call->out);
    return call_check_output(call);
}

static int run_lines(struct call *call)
{
    const struct arguments arguments = call->arguments;
    const struct report report = call->report;
    for (;;) {
        bool found = false;
        int code = lines_next(&call->batch->lines, &found);
        if (code != BOUGH_OK || !found)
            return code;
        code = run_line(call);
        call_explain(call, code);
        call->arguments = arguments;
        call->report = report;
        if (code != BOUGH_OK)
            return code;
    }
}

static void forget_savepoints_after(struct batch *batch, const struct savepoint *kept)
{
    while (batch->latest != kept) {
        struct savepoint *savepoint = batch->latest;
        batch->latest = savepoint->earlier;
        free(savepoint);
    }
}

static int run_batch(struct call *call)
{
    struct branch_info branch;
    int code = stream_open_input(call);
    if (code == BOUGH_OK)
        code = store_create(call);
    if (code == BOUGH_OK)
        code = store_branch(call, &branch);
    if (code != BOUGH_OK)
        return code;
    memcpy(call->store.branch, branch.name, sizeof branch.name);

    struct batch *batch = calloc(1, sizeof *batch);
    if (batch == NULL)
        return call_out_of_memory(call);
    lines_init(&batch->lines, call);
    batch->lines.expects_utf8 = true;
    call->batch = batch;
    code = run_lines(call);
    call->batch = NULL;
    call->line = 0;
    forget_savepoints_after(batch, NULL);
    free(batch->line);
    free(batch);
    if (code != BOUGH_OK)
        call_note(call, "nothing was changed");
    return store_commit(call, code);
}

const struct command batch_command = {
    .name = "batch",
    .operands = "",
    .summary = "run many commands as one transaction",
    .details = "Runs the commands on standard input as one transaction on one branch: if any\n"
               "fails, nothing changes. Creates the file if need be.\n"
               "\n"
               "A line is a command without 'bough' and FILE. Quote words as in the shell;\n"
               "outside single quotes \\\\, \\t, \\n, \\r and \\xNN are escapes. A comment begins\n"
               "with # where no argument can stand. 'savepoint NAME' marks a place,\n"
               "'rollback-to NAME' undoes all since, and 'release NAME' forgets the mark.",
    .example = "bough batch unit.bough <<'END'\n"
               "put network address 10.0.0.7\n"
               "del network gateway\n"
               "commit -m 'Move to the plant network'\n"
               "END",
    .options = {TAKES_WRITING, TAKES(INPUT), TAKES(STORE_FORMAT), TAKES(HEX), TAKES(HEX_VALUES)},
    .place = PLACE_ALONE,
    .run = run_batch,
};

static int run_savepoint(struct call *call)
{
    struct word name = call->arguments.operands[0];
    struct savepoint *savepoint = malloc(sizeof *savepoint + name.size + 1);
    if (savepoint == NULL)
        return call_out_of_memory(call);
    memcpy(savepoint->name, name.text, name.size + 1);
    memcpy(savepoint->branch, call->store.branch, sizeof savepoint->branch);
    savepoint->earlier = call->batch->latest;
    call->batch->latest = savepoint;
    return bough_savepoint(call->store.txn, &savepoint->id);
}

const struct command savepoint_command = {
    .name = "savepoint",
    .operands = "NAME",
    .place = PLACE_BATCH,
    .run = run_savepoint,
};

static int end_savepoint(struct call *call, bool roll_back)
{
    const char *name = call_operand(call, 0);
    const struct savepoint *savepoint = call->batch->latest;
    while (savepoint != NULL && strcmp(savepoint->name, name) != 0)
        savepoint = savepoint->earlier;
    if (savepoint == NULL)
        return call_fail(call, STATUS_USAGE, "no savepoint '%.80s'", name);

    uint64_t id = savepoint->id;
    if (!roll_back) {
        forget_savepoints_after(call->batch, savepoint->earlier);
        return bough_savepoint_release(call->store.txn, id);
    }
    memcpy(call->store.branch, savepoint->branch, sizeof savepoint->branch);
    forget_savepoints_after(call->batch, savepoint);
    return bough_savepoint_rollback(call->store.txn, id);
}

static int run_rollback_to(struct call *call)
{
    return end_savepoint(call, true);
}

const struct command rollback_to_command = {
    .name = "rollback-to",
    .operands = "NAME",
    .place = PLACE_BATCH,
    .run = run_rollback_to,
};

static int run_release(struct call *call)
{
    return end_savepoint(call, false);
}

const struct command release_command = {
    .name = "release",
    .operands = "NAME",
    .place = PLACE_BATCH,
    .run = run_release,
};
