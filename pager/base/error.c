#include "pager/base/error.h"

#include "pager/base/hex.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static _Thread_local char formatted[ERROR_MESSAGE_BYTES];
static _Thread_local const char *message = "";

/* Formats into a buffer of its own first, since an argument may be the present message. */
static void __attribute__((format(printf, 2, 0)))
describe(const char *cause, const char *format, va_list arguments)
{
    char text[sizeof formatted];
    const int size = vsnprintf(text, sizeof text, format, arguments);
    if (cause && size >= 0 && (size_t)size < sizeof text)
        (void)snprintf(text + size, sizeof text - (size_t)size, ": %s", cause);
    memcpy(formatted, text, strlen(text) + 1);
    message = formatted;
}

void error_describe(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    describe(NULL, format, arguments);
    va_end(arguments);
}

/* strerror_r has two signatures. */
static const char *cause_from_gnu(const char *result, const char *buffer)
{
    return result ? result : buffer;
}

static const char *cause_from_posix(int result, const char *buffer)
{
    return result == 0 ? buffer : "unknown error";
}

void error_describe_system(int number, const char *format, ...)
{
    char buffer[128] = "";
    const char *cause =
        _Generic(strerror_r(number, buffer, sizeof buffer), int
                 : cause_from_posix, default
                 : cause_from_gnu)(strerror_r(number, buffer, sizeof buffer), buffer);
    va_list arguments;
    va_start(arguments, format);
    describe(cause, format, arguments);
    va_end(arguments);
}

void error_describe_static(const char *text)
{
    message = text;
}

const char *error_message(void)
{
    return message;
}

struct saved_error error_save(int code)
{
    struct saved_error saved = {.code = code};
    if (code != BOUGH_OK)
        (void)snprintf(saved.message, sizeof saved.message, "%s", message);
    return saved;
}

int error_restore(const struct saved_error *saved)
{
    return saved->code == BOUGH_OK ? BOUGH_OK : error_set(saved->code, "%s", saved->message);
}

struct quoted error_quote(bough_slice bytes)
{
    const uint8_t *data = bytes.data;
    struct quoted quoted = {"'"};
    size_t size = 1;
    size_t index = 0;
    for (; index < bytes.size && size + sizeof "\\xff...'" < sizeof quoted.text; index++) {
        const uint8_t byte = data[index];
        if (byte >= ' ' && byte <= '~' && byte != '\\') {
            quoted.text[size++] = (char)byte;
        } else {
            quoted.text[size++] = '\\';
            quoted.text[size++] = 'x';
            hex_encode(&byte, 1, quoted.text + size);
            size += 2;
        }
    }
    const char *end = index < bytes.size ? "...'" : "'";
    memcpy(quoted.text + size, end, strlen(end) + 1);
    return quoted;
}
