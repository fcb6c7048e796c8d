#include "call.h"

#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { MESSAGE_BYTES = 4096 };

const char *call_operand(const struct call *call, size_t index)
{
    return call->arguments.operands[index].text;
}

const char *call_option(const struct call *call, enum option option)
{
    return call->arguments.options[option].text;
}

bool call_has(const struct call *call, enum option option)
{
    return call_option(call, option) != NULL;
}

uint64_t call_number(const struct call *call, enum option option, uint64_t otherwise)
{
    return call_has(call, option) ? call->arguments.numbers[option] : otherwise;
}

unsigned call_flag(const struct call *call, enum option option, unsigned flag)
{
    return call_has(call, option) ? flag : 0;
}

#ifdef __GNUC__
__attribute__((format(printf, 2, 0)))
#endif
static void
say(struct call *call, const char *format, va_list values)
{
    char message[MESSAGE_BYTES];
    if (vsnprintf(message, sizeof message, format, values) < 0)
        message[0] = '\0';
    output_flush(&call->out);
    output_text(&call->err, "bough: ");
    if (call->line != 0)
        output_format(&call->err, "line %" PRIu64 ": ", call->line);
    escape_text(&call->err, message, ESCAPE_PROSE);
    output_text(&call->err, "\n");
    output_flush(&call->err);
}

int call_fail(struct call *call, enum status status, const char *format, ...)
{
    if (call->status != STATUS_DONE || call->muted)
        return BOUGH_CANCELLED;
    call->status = status;
    report_abandon(&call->report);
    va_list values;
    va_start(values, format);
    say(call, format, values);
    va_end(values);
    return BOUGH_CANCELLED;
}

int call_out_of_memory(struct call *call)
{
    return call_fail(call, STATUS_FAILED, "out of memory");
}

void call_warn(struct call *call, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    say(call, format, values);
    va_end(values);
}

void call_note(struct call *call, const char *format, ...)
{
    if (!call->err.terminal || call->report.json)
        return;
    va_list values;
    va_start(values, format);
    say(call, format, values);
    va_end(values);
}

int call_answer(struct call *call, int code)
{
    return code == BOUGH_NOT_FOUND ? call_fail(call, STATUS_NO, "%s", bough_errmsg()) : code;
}

static enum status status_of(int code)
{
    switch (code) {
    case BOUGH_CONFLICT:
    case BOUGH_UNCOMMITTED:
        return STATUS_NO;
    case BOUGH_NOT_FOUND:
    case BOUGH_EXISTS:
    case BOUGH_INVALID:
    case BOUGH_PRUNED:
        return STATUS_USAGE;
    case BOUGH_CORRUPT:
    case BOUGH_NOT_A_STORE:
        return STATUS_DAMAGED;
    default:
        return STATUS_FAILED;
    }
}

static bool quotes(const char *message, const char *name)
{
    size_t size = strlen(name);
    for (const char *at = strchr(message, '\''); at != NULL; at = strchr(at + 1, '\''))
        if (strncmp(at + 1, name, size) == 0 && at[1 + size] == '\'')
            return true;
    return false;
}

void call_explain(struct call *call, int code)
{
    if (code == BOUGH_OK || call->status != STATUS_DONE)
        return;
    enum status status = status_of(code);
    const char *cause = bough_errmsg();
    bool about_the_store =
        status == STATUS_DAMAGED || code == BOUGH_INCOMPATIBLE || code == BOUGH_BUSY;
    bool naming = about_the_store && !quotes(cause, call->path);
    (void)call_fail(call, status, "%s%s%s%s", naming ? call->path : "", naming ? ": " : "", cause,
                    code == BOUGH_BUSY ? "; stop the other process, or try again later" : "");
    if (code == BOUGH_CORRUPT)
        call_note(call, "'bough fsck' lists the damage, and 'bough salvage' saves the rest");
}

int call_check_output(struct call *call)
{
    int error = call->out.error;
    if (error == 0)
        return BOUGH_OK;
    if (error == EPIPE && call->status == STATUS_DONE)
        call->status = STATUS_FAILED; /* the reader has left, and needs no telling */
    const char *name = call_option(call, OPTION_OUTPUT);
    return call_fail(call, STATUS_FAILED, "%scannot write %s: %s",
                     call->stored ? "the change is stored, but " : "",
                     name != NULL ? name : "standard output", strerror(error));
}

int call_end_list(struct call *call, int code)
{
    if (code != BOUGH_OK && code != CALL_ENOUGH)
        return code;
    report_end_list(&call->report);
    return BOUGH_OK;
}
