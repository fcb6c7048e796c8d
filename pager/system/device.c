#include "pager/system/device.h"

#include "pager/base/error.h"
#include "pager/base/page.h"

int device_open(struct device *device, const char *path, const bough_io *io, enum file_mode mode)
{
    const int rc = monitor_init(&device->syncing);
    if (rc)
        return rc;
    if (!io)
        return file_open(&device->file, path, mode, &device->io);
    if (!io->read || !io->size || (mode != FILE_READ && (!io->write || !io->sync)) ||
        !io->lock != !io->find_lock)
        return error_static(BOUGH_INVALID, "the I/O table lacks a function");
    device->io = *io;
    return file_watch_forks();
}

void device_close(struct device *device)
{
    file_close(&device->file);
    file_name_free(&device->name);
    monitor_free(&device->naming);
    monitor_free(&device->syncing);
}

int device_keep_name(struct device *device, const char *path, const bough_allocator *allocator)
{
    const int rc = monitor_init(&device->naming);
    return rc ? rc : file_name_init(&device->name, path, allocator);
}

int device_is_at_path(const struct device *device, bool *result)
{
    *result = true;
    return device->file.is_open ? file_name_is_as_given(&device->name, &device->file, result)
                                : BOUGH_OK;
}

/* NULL if the file still has a name. Needs `naming`. */
static const char *find_name_failure(struct device *device)
{
    static const char *const messages[] = {
        [NAME_KEPT] = NULL,
        [NAME_REMOVED] = "the store's file was removed while it was open",
        [NAME_REPLACED] = "the store's file was replaced while it was open: reopen the store",
        [NAME_UNKNOWN] = "the store's file can no longer be examined: reopen the store"};
    const char *earlier = atomic_load(&device->failure_cause);
    return earlier ? earlier : messages[file_name_follow(&device->name, &device->file)];
}

int device_check_name(struct device *device)
{
    if (!device->file.has_name)
        return BOUGH_OK;
    pthread_mutex_lock(&device->naming.mutex);
    const char *failure = find_name_failure(device);
    pthread_mutex_unlock(&device->naming.mutex);
    return failure ? error_static(BOUGH_IO, failure) : BOUGH_OK;
}

int device_fail(struct device *device, const char *cause)
{
    atomic_store(&device->failure_cause, cause);
    atomic_store(&device->failed, true);
    return error_static(BOUGH_IO, cause);
}

static int sync_name(struct device *device)
{
    pthread_mutex_lock(&device->syncing.mutex);
    const int number = file_name_sync(&device->name, &device->file);
    if (number) {
        (void)device_fail(device, "an earlier sync of the file's name failed: reopen the store");
        error_describe_system(number, "cannot sync the file's name");
    }
    pthread_mutex_unlock(&device->syncing.mutex);
    return number ? BOUGH_IO : BOUGH_OK;
}

int device_confirm_name(struct device *device)
{
    if (!device->file.has_name)
        return BOUGH_OK;
    pthread_mutex_lock(&device->naming.mutex);
    const char *failure = find_name_failure(device);
    int rc = failure ? device_fail(device, failure) : BOUGH_OK;
    if (rc == BOUGH_OK && !device->name.durable)
        rc = sync_name(device);
    pthread_mutex_unlock(&device->naming.mutex);
    return rc;
}

int device_read_some(struct device *device, uint64_t page, size_t count, uint8_t *buffer,
                     size_t *bytes)
{
    const size_t size = count * PAGE_BYTES;
    atomic_fetch_add_explicit(&device->pages_read, count, memory_order_relaxed);
    for (*bytes = 0; *bytes < size;) {
        size_t done = 0;
        const int number = device->io.read(device->io.context, buffer + *bytes, size - *bytes,
                                           page * PAGE_BYTES + *bytes, &done);
        if (number == EINTR)
            continue;
        if (number || done > size - *bytes) {
            error_describe_system(number ? number : EIO, "cannot read page %" PRIu64,
                                  page + *bytes / PAGE_BYTES);
            return BOUGH_IO;
        }
        if (done == 0)
            break;
        *bytes += done;
    }
    memset(buffer + *bytes, 0, size - *bytes);
    return BOUGH_OK;
}

int device_read(struct device *device, uint64_t page, size_t count, uint8_t *buffer)
{
    size_t bytes;
    const int rc = device_read_some(device, page, count, buffer, &bytes);
    if (rc == BOUGH_OK && bytes < count * PAGE_BYTES)
        return error_set(BOUGH_CORRUPT, "page %" PRIu64 " is missing: the file is truncated",
                         page + bytes / PAGE_BYTES);
    return rc;
}

int device_read_ahead(struct device *device, uint64_t page, size_t *count, uint8_t *buffer)
{
    const int rc = device_read(device, page, *count, buffer);
    if (rc == BOUGH_OK || *count == 1)
        return rc;
    *count = 1;
    return device_read(device, page, 1, buffer);
}

int device_check(const struct device *device)
{
    if (!atomic_load(&device->failed))
        return BOUGH_OK;
    const char *cause = atomic_load(&device->failure_cause);
    return error_static(BOUGH_IO,
                        cause ? cause : "an earlier write or sync failed: reopen the store");
}

int device_write(struct device *device, uint64_t page, size_t count, const uint8_t *buffer)
{
    const int rc = device_check(device);
    if (rc)
        return rc;
    const size_t size = count * PAGE_BYTES;
    atomic_fetch_add_explicit(&device->pages_written, count, memory_order_relaxed);
    for (size_t bytes = 0; bytes < size;) {
        size_t done = 0;
        int number = device->io.write(device->io.context, buffer + bytes, size - bytes,
                                      page * PAGE_BYTES + bytes, &done);
        if (number == EINTR)
            continue;
        if (number == 0 && (done == 0 || done > size - bytes))
            number = EIO;
        if (number)
            return error_system(number, "cannot write page %" PRIu64, page + bytes / PAGE_BYTES);
        bytes += done;
    }
    return BOUGH_OK;
}

int device_write_run(struct device *device, struct extent run, const uint8_t *buffer)
{
    enum { WRITEBACK_PAGES = 512 };
    struct extent *sequential = &device->sequential;
    const int rc = device_write(device, run.first, (size_t)run.count, buffer);
    if (rc || !device->file.is_open)
        return rc;
    if (extent_end(*sequential) != run.first)
        *sequential = (struct extent){run.first, 0};
    sequential->count += run.count;
    if (sequential->count >= WRITEBACK_PAGES) {
        file_start_writing(&device->file, sequential->first * PAGE_BYTES,
                           sequential->count * PAGE_BYTES);
        *sequential = (struct extent){0};
    }
    return BOUGH_OK;
}

int device_write_vital(struct device *device, uint64_t page, size_t count, const uint8_t *buffer)
{
    if (device_write(device, page, count, buffer) == BOUGH_OK)
        return BOUGH_OK;
    atomic_store(&device->failed, true);
    return BOUGH_IO;
}

int device_sync(struct device *device)
{
    pthread_mutex_lock(&device->syncing.mutex);
    int rc = device_check(device);
    if (rc == BOUGH_OK) {
        int number;
        do
            number = device->io.sync(device->io.context);
        while (number == EINTR);
        atomic_fetch_add_explicit(&device->syncs, 1, memory_order_relaxed);
        if (number) {
            atomic_store(&device->failed, true);
            error_describe_system(number, "cannot sync the file");
            rc = BOUGH_IO;
        }
    }
    pthread_mutex_unlock(&device->syncing.mutex);
    return rc;
}

int device_size(struct device *device, uint64_t *bytes)
{
    int number;
    do
        number = device->io.size(device->io.context, bytes);
    while (number == EINTR);
    return number ? error_system(number, "cannot get the size of the file") : BOUGH_OK;
}

int device_resize(struct device *device, uint64_t bytes)
{
    const int rc = device_check(device);
    if (rc)
        return rc;
    int number;
    do
        number = device->io.resize(device->io.context, bytes);
    while (number == EINTR);
    if (number)
        return error_system(number, "cannot resize the file to %" PRIu64 " bytes", bytes);
    return BOUGH_OK;
}
