#include "command.h"

#include "arguments.h"
#include "commands.h"
#include "help.h"
#include "reproducible.h"
#include "store.h"
#include "stream.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int run_named(struct call *call, const char *name, const struct word *words, size_t count)
{
    int code = commands_find(call, name, &call->command);
    if (code != BOUGH_OK)
        return code;
    call->progress.label = call->command->name;
    code = arguments_parse(call, words, count);
    if (code != BOUGH_OK)
        return code;
    if (call_has(call, OPTION_HELP)) {
        help_command(&call->out, call->command);
        return BOUGH_OK;
    }
    code = reproducible_read(call);
    return code != BOUGH_OK ? code : call->command->run(call);
}

static int run_help(struct call *call, const char *topic)
{
    if (topic == NULL) {
        help_overview(&call->out);
        return BOUGH_OK;
    }
    int code = commands_find(call, topic, &call->command);
    if (code == BOUGH_OK)
        help_command(&call->out, call->command);
    return code;
}

/* The command that the program's own name stands for, or NULL. */
static const char *linked_command(const char *program)
{
    const char *slash = strrchr(program, '/');
    const char *name = slash != NULL ? slash + 1 : program;
    if (strcmp(name, "bough-dump") == 0)
        return "dump";
    return strcmp(name, "bough-fsck") == 0 ? "fsck" : NULL;
}

static int dispatch(struct call *call, const struct word *words, size_t count)
{
    const char *first = count > 1 ? words[1].text : NULL;
    if (first != NULL && strcmp(first, "--version") == 0) {
        output_format(&call->out, "bough %s\n", bough_version());
        return BOUGH_OK;
    }
    if (count > 0 && linked_command(words[0].text) != NULL)
        return run_named(call, linked_command(words[0].text), words + 1, count - 1);
    if (first == NULL) {
        help_overview(&call->err);
        call->status = STATUS_USAGE;
        return BOUGH_CANCELLED;
    }
    if (strcmp(first, "help") == 0 || strcmp(first, "--help") == 0 || strcmp(first, "-h") == 0)
        return run_help(call, count > 2 ? words[2].text : NULL);
    return run_named(call, first, words + 2, count - 2);
}

static enum status run(struct call *call, struct console console, const struct word *words,
                       size_t count)
{
    call->console = console;
    call->in.fd = console.in;
    progress_init(&call->progress, console.err, "");
    output_init(&call->out, console.out, &call->progress);
    output_init(&call->err, console.err, &call->progress);
    report_init(&call->report, &call->out);

    call_explain(call, dispatch(call, words, count));
    call->line = 0;
    if (call->out.any_cut)
        call_note(call, "long lines were cut; add %s'| cat' to see them whole",
                  call->command->options[OPTION_UNIFIED] ? "-u or " : "");
    call_explain(call, store_close(call));
    stream_close(call);
    progress_wipe(&call->progress);
    output_flush(&call->err);
    return call->status;
}

enum status command_run(struct console console, size_t argc, const char *const *argv)
{
    struct call *call = calloc(1, sizeof *call);
    struct word *words = calloc(argc + 1, sizeof *words);
    enum status status = STATUS_FAILED;
    if (call != NULL && words != NULL) {
        for (size_t i = 0; i < argc; i++)
            words[i] = (struct word){.text = argv[i], .size = strlen(argv[i])};
        status = run(call, console, words, argc);
    } else {
        (void)dprintf(console.err, "bough: out of memory\n");
    }
    free(words);
    free(call);
    return status;
}
