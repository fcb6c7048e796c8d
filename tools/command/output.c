#include "output.h"

#include <errno.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

void output_init(struct output *out, int fd, struct progress *progress)
{
    out->fd = fd;
    out->error = 0;
    out->terminal = isatty(fd) == 1;
    out->progress = progress;
    out->column = 0;
    out->counting = false;
    out->used = 0;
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
    out->used = 0;
}

static void count_columns(struct output *out, const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        if (bytes[i] == '\n')
            out->column = 0;
        else if ((bytes[i] & 0xc0) != 0x80)
            out->column++;
    }
}

void output_bytes(struct output *out, const void *data, size_t size)
{
    const uint8_t *bytes = data;
    if (out->counting)
        count_columns(out, bytes, size);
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
