/* Reads and writes whole pages, through the caller's bough_io table or through one made for a file.
 *
 * Once a sync has failed the device is failed for good, and refuses writes and syncs: the kernel
 * has dropped what it could not write, and a second sync would report success. Syncs go one at a
 * time, because the kernel reports an error to only one of them. The device also fails when its
 * file turns out to have been removed or replaced. */
#ifndef PAGER_SYSTEM_DEVICE_H
#define PAGER_SYSTEM_DEVICE_H

#include <stdatomic.h>

#include "pager/base/bitset.h"
#include "pager/system/clock.h"
#include "pager/system/file_name.h"

struct device {
    bough_io io;
    struct file file;
    struct monitor syncing;
    atomic_bool failed;
    _Atomic(const char *) failure_cause; /* as given to device_fail, or NULL */
    struct monitor naming;               /* guards `name`; taken before `syncing` */
    struct file_name name;
    atomic_size_t pages_read;
    atomic_size_t pages_written;
    atomic_size_t syncs;
    struct extent sequential; /* the writer's latest adjacent pages, before writeback */
};

/* `device` starts as zeros, and must be closed whatever this returns. `io` may be NULL. */
int device_open(struct device *device, const char *path, const bough_io *io, enum file_mode mode);
void device_close(struct device *device);

/* For a store, before device_open: remembers the path, which the three calls below need. */
int device_keep_name(struct device *device, const char *path, const bough_allocator *allocator);

/* Whether that path still leads to the file. Always true of a caller's I/O table. */
int device_is_at_path(const struct device *device, bool *result);

/* BOUGH_IO if the file was removed or replaced. For a handle that only reads. */
int device_check_name(struct device *device);

/* The same for a writer, before each acknowledgement. It also makes the name durable, the first
 * time and after a rename. Any error fails the device. */
int device_confirm_name(struct device *device);

/* BOUGH_CORRUPT if the device ends first. */
int device_read(struct device *device, uint64_t page, size_t count, uint8_t *buffer);

/* Reads `*count` pages, of which only the first is needed now. A failure may be a later page's, so
 * the first is then read alone, and `*count` becomes 1. */
int device_read_ahead(struct device *device, uint64_t page, size_t *count, uint8_t *buffer);

/* Fills with zeros past the end of the device; `*bytes` is how much was there. */
int device_read_some(struct device *device, uint64_t page, size_t count, uint8_t *buffer,
                     size_t *bytes);

int device_write(struct device *device, uint64_t page, size_t count, const uint8_t *buffer);

/* The same for the pages of a flush. After a long sequential stretch it has the kernel start
 * writing, so that the disk works while more pages are prepared. */
int device_write_run(struct device *device, struct extent run, const uint8_t *buffer);

/* For the log and the superblocks, whose contents are unknown after a failure: fails the device,
 * and gives BOUGH_IO whatever the cause. */
int device_write_vital(struct device *device, uint64_t page, size_t count, const uint8_t *buffer);

int device_sync(struct device *device);
int device_size(struct device *device, uint64_t *bytes);
int device_resize(struct device *device, uint64_t bytes);

/* Fails the device because the store is no longer safely in its file, and returns BOUGH_IO. Later
 * calls repeat `cause`, which must be static. */
int device_fail(struct device *device, const char *cause);

/* BOUGH_IO if the device is failed. */
int device_check(const struct device *device);

static inline bool device_is_fixed(const struct device *device)
{
    return device->io.resize == NULL;
}

#endif
