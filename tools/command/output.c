#include "output.h"

#include <errno.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum {
    DEFAULT_WIDTH = 80, /* a serial console does not tell its own */
    MAX_WIDTH = 1000,   /* so that a line which may still be cut fits the buffer */
    TAB_WIDTH = 8,
};

static const char dots[] = "...";

static size_t terminal_width(int fd)
{
#ifdef TIOCGWINSZ
    struct winsize size;
    if (ioctl(fd, TIOCGWINSZ, &size) == 0 && size.ws_col > 0)
        return size.ws_col < MAX_WIDTH ? size.ws_col : MAX_WIDTH;
#else
    (void)fd;
#endif
    return DEFAULT_WIDTH;
}

void output_init(struct output *out, int fd, struct progress *progress)
{
    out->fd = fd;
    out->error = 0;
    out->terminal = isatty(fd) == 1;
    out->progress = progress;
    out->column = 0;
    out->counting = false;
    out->used = 0;
    out->width = out->terminal ? terminal_width(fd) : 0;
    out->any_cut = false;
    output_limit(out, 0);
}

void output_flush(struct output *out)
{
    if (out->terminal && out->used > 0)
        progress_wipe(out->progress);
    for (size_t done = 0; done < out->used && out->error == 0;) {
        ssize_t written = write(out->fd, out->buffer + done, out->used - done);
        if (written > 0)
            done += (size_t)written;
        else if (written == 0)
            out->error = ENOSPC;
        else if (errno == EAGAIN) /* whoever shares the descriptor made it non-blocking */
            (void)poll(&(struct pollfd){.fd = out->fd, .events = POLLOUT}, 1, -1);
        else if (errno != EINTR)
            out->error = errno;
    }
    out->used = out->cut.used = 0;
}

static bool continues_character(uint8_t byte)
{
    return (byte & 0xc0) == 0x80;
}

/* Most characters from U+3000 on, whose UTF-8 begins with 0xe3 or more, take two columns of a
 * terminal. Counting the rest so too only ends a line early. */
static size_t column_after(const struct output *out, uint8_t byte)
{
    if (byte == '\n')
        return 0;
    if (byte == '\t')
        return (out->column / TAB_WIDTH + 1) * TAB_WIDTH;
    if (continues_character(byte))
        return out->column;
    return out->column + (out->terminal && byte >= 0xe3 ? 2 : 1);
}

static void append(struct output *out, const void *data, size_t size)
{
    const uint8_t *bytes = data;
    while (size > 0) {
        if (out->used == sizeof out->buffer)
            output_flush(out);
        size_t space = sizeof out->buffer - out->used;
        size_t part = size < space ? size : space;
        memcpy(out->buffer + out->used, bytes, part);
        out->used += part;
        bytes += part;
        size -= part;
    }
}

void output_limit(struct output *out, size_t column)
{
    out->cut.limit = column;
    out->cut.used = out->used;
    out->cut.column = out->column;
    out->cut.reached = false;
}

static void append_counted(struct output *out, uint8_t byte)
{
    if (!continues_character(byte) && out->column + strlen(dots) <= out->cut.limit)
        output_limit(out, out->cut.limit);
    out->column = column_after(out, byte);
    if (out->cut.limit == 0 || out->column <= out->cut.limit) {
        append(out, &byte, 1);
        return;
    }
    out->used = out->cut.used;
    out->column = out->cut.column + strlen(dots);
    out->cut.reached = out->any_cut = true;
    append(out, dots, strlen(dots));
}

void output_bytes(struct output *out, const void *data, size_t size)
{
    const uint8_t *bytes = data;
    if (!out->counting)
        append(out, data, size);
    for (size_t i = 0; out->counting && !out->cut.reached && i < size; i++)
        append_counted(out, bytes[i]);
}

void output_text(struct output *out, const char *text)
{
    output_bytes(out, text, strlen(text));
}

void output_format(struct output *out, const char *format, ...)
{
    char text[512];
    va_list values;
    va_start(values, format);
    int size = vsnprintf(text, sizeof text, format, values);
    va_end(values);
    if (size >= 0 && (size_t)size < sizeof text)
        output_bytes(out, text, (size_t)size);
    else if (out->error == 0)
        out->error = EOVERFLOW;
}

void output_end_line(struct output *out)
{
    output_text(out, "\n");
    if (out->terminal)
        output_flush(out);
}
