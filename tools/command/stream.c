#include "stream.h"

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

static bool is_the_store(const struct call *call, const struct stat *file)
{
    struct stat store;
    return stat(call->path, &store) == 0 && store.st_dev == file->st_dev &&
           store.st_ino == file->st_ino;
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

static int fail_output(struct call *call)
{
    call->out.error = errno;
    return call_check_output(call);
}

int stream_open_output(struct call *call)
{
    const char *name = call_option(call, OPTION_OUTPUT);
    if (names_a_file(name)) {
        /* Emptied only below, once it is known not to be the store. */
        int fd = open(name, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
        if (fd < 0)
            return fail_output(call);
        output_init(&call->out, fd, &call->progress);
    }
    struct stat file;
    if (fstat(call->out.fd, &file) != 0)
        return fail_output(call);
    if (is_the_store(call, &file))
        return call_fail(call, STATUS_USAGE, "the output would overwrite the store itself");
    if (names_a_file(name) && S_ISREG(file.st_mode) && ftruncate(call->out.fd, 0) != 0)
        return fail_output(call);
    if (call->out.terminal)
        call->progress.enabled = false;
    return BOUGH_OK;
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

/* EINVAL is a pipe, or a directory that its file system cannot sync. */
static int sync_descriptor(int fd)
{
    return fsync(fd) == 0 || errno == EINVAL ? 0 : errno;
}

/* A file that was just made needs this to keep its name. Not every output has a directory, or one
 * that may be opened. */
static int sync_directory_of(const char *name)
{
    char *path = realpath(name, NULL);
    if (path == NULL)
        return errno == ENOMEM ? errno : 0;
    strrchr(path, '/')[1] = '\0';
    int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    free(path);
    if (fd < 0)
        return errno == EACCES ? 0 : errno;
    int error = sync_descriptor(fd);
    (void)close(fd);
    return error;
}

void stream_close(struct call *call)
{
    struct output *out = &call->out;
    output_flush(out);
    if (out->fd != call->console.out) {
        /* A dump or bundle is often somebody's backup. */
        if (out->error == 0)
            out->error = sync_descriptor(out->fd);
        if (out->error == 0)
            out->error = sync_directory_of(call_option(call, OPTION_OUTPUT));
        if (close(out->fd) != 0 && out->error == 0)
            out->error = errno;
    }
    (void)call_check_output(call);
    if (call->in.fd != call->console.in)
        (void)close(call->in.fd);
}
