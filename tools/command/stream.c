#include "stream.h"

#include "output_file.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *input_name(const struct call *call)
{
    return call_has(call, OPTION_INPUT) ? call_option(call, OPTION_INPUT) : "standard input";
}

static bool names_a_file(const char *name)
{
    return name != NULL && strcmp(name, "-") != 0;
}

static bool is_same_file(const struct stat *one, const struct stat *other)
{
    return one->st_dev == other->st_dev && one->st_ino == other->st_ino;
}

static bool is_the_store(const struct call *call, const struct stat *file)
{
    struct stat store;
    return stat(call->path, &store) == 0 && is_same_file(&store, file);
}

static int fail_input(struct call *call, enum status status, int error)
{
    return call_fail(call, status, "cannot read %s: %s", input_name(call), strerror(error));
}

int stream_open_input(struct call *call)
{
    const char *name = call_option(call, OPTION_INPUT);
    if (names_a_file(name)) {
        int fd = open(name, O_RDONLY | O_CLOEXEC);
        if (fd < 0)
            return fail_input(call, errno == ENOENT ? STATUS_USAGE : STATUS_FAILED, errno);
        call->in.fd = fd;
    }
    struct stat file;
    if (fstat(call->in.fd, &file) != 0)
        return fail_input(call, STATUS_FAILED, errno);
    if (S_ISDIR(file.st_mode))
        return fail_input(call, STATUS_USAGE, EISDIR);
    if (is_the_store(call, &file))
        return call_fail(call, STATUS_USAGE, "%s is the store itself", input_name(call));
    if (S_ISREG(file.st_mode))
        call->in.total_bytes = (uint64_t)file.st_size;
    if (isatty(call->in.fd) == 1) {
        call->progress.enabled = false;
        call_note(call, "reading from the terminal; end with Ctrl-D");
    }
    return BOUGH_OK;
}

static int fail_output(struct call *call, int error)
{
    call->out.error = error;
    return call_check_output(call);
}

static int open_output_file(struct call *call, const char *name)
{
    struct stat store;
    if (stat(call->path, &store) != 0)
        return call_fail(call, STATUS_FAILED, "cannot read %s: %s", call->path, strerror(errno));
    call->output_file = malloc(sizeof *call->output_file);
    if (call->output_file == NULL)
        return call_out_of_memory(call);
    int error = output_file_open(call->output_file, name, &store);
    if (error != 0)
        return fail_output(call, error);
    output_init(&call->out, call->output_file->fd, &call->progress);
    return BOUGH_OK;
}

int stream_open_output(struct call *call)
{
    const char *name = call_option(call, OPTION_OUTPUT);
    bool named = names_a_file(name);
    struct stat file;
    bool exists = named ? stat(name, &file) == 0 : fstat(call->out.fd, &file) == 0;
    if (exists && is_the_store(call, &file))
        return call_fail(call, STATUS_USAGE, "the output would overwrite the store itself");
    /* Opening standard output again, by a name such as /dev/stdout, would lose its position. */
    struct stat standard;
    if (exists && fstat(call->out.fd, &standard) == 0 && is_same_file(&file, &standard))
        named = false;
    int code = named ? open_output_file(call, name) : BOUGH_OK;
    if (call->out.terminal)
        call->progress.enabled = false;
    return code;
}

int stream_read(void *context, void *buffer, size_t capacity, size_t *done)
{
    struct call *call = context;
    struct input *in = &call->in;
    for (;;) {
        ssize_t size = read(in->fd, buffer, capacity);
        if (size >= 0) {
            *done = (size_t)size;
            in->done_bytes += *done;
            progress_update(&call->progress, in->done_bytes, in->total_bytes);
            return BOUGH_OK;
        }
        if (errno == EAGAIN) /* whoever shares the descriptor made it non-blocking */
            (void)poll(&(struct pollfd){.fd = in->fd, .events = POLLIN}, 1, -1);
        else if (errno != EINTR)
            return fail_input(call, STATUS_FAILED, errno);
    }
}

int stream_write(void *context, const void *data, size_t size)
{
    struct call *call = context;
    output_bytes(&call->out, data, size);
    return call_check_output(call);
}

static void close_output_file(struct call *call, bool whole)
{
    struct output_file *file = call->output_file;
    if (file == NULL)
        return;
    if (whole && call->out.error == 0)
        call->out.error = output_file_commit(file);
    if (file->overwritten)
        call_warn(call, "%s cannot be replaced in one step, so it was overwritten in place",
                  call_option(call, OPTION_OUTPUT));
    output_file_close(file);
    free(file);
    call->output_file = NULL;
}

int stream_finish_output(struct call *call)
{
    output_flush(&call->out);
    close_output_file(call, true);
    return call_check_output(call);
}

void stream_close(struct call *call)
{
    output_flush(&call->out);
    close_output_file(call, call->status == STATUS_DONE);
    (void)call_check_output(call);
    if (call->in.fd != call->console.in)
        (void)close(call->in.fd);
}
