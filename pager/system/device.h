/* Whole pages in and out of a bough_io table, or the file that stands in for one.
 *
 * Once a sync has failed the device is failed for good, and refuses writes and syncs: the kernel
 * has dropped what it could not write, and a second sync would report success. Syncs go one at a
 * time, so that none can report success while another is taking the error. */
#ifndef PAGER_SYSTEM_DEVICE_H
#define PAGER_SYSTEM_DEVICE_H

#include <stdatomic.h>

#include "pager/base/bitset.h"
#include "pager/system/clock.h"
#include "pager/system/file.h"

struct device {
    bough_io io;
    struct file file;
    struct monitor syncing;
    atomic_bool failed;
    atomic_size_t pages_read;
    atomic_size_t pages_written;
    atomic_size_t syncs;
    struct extent streak; /* written in order by the writer, and not yet started on its way */
};

/* `device` starts as zeros, and must be closed whatever this returns. `io` may be NULL. */
int device_open(struct device *device, const char *path, const bough_io *io, enum file_mode mode);
void device_close(struct device *device);

/* BOUGH_CORRUPT if the device ends first. */
int device_read(struct device *device, uint64_t page, size_t count, uint8_t *buffer);

/* Reads `*count` pages, of which only the first is needed now. A failure may be a later page's, so
 * the first is then read alone, and `*count` becomes 1. */
int device_read_ahead(struct device *device, uint64_t page, size_t *count, uint8_t *buffer);

/* Fills with zeros past the end of the device; `*bytes` is how much was there. */
int device_read_some(struct device *device, uint64_t page, size_t count, uint8_t *buffer,
                     size_t *bytes);

int device_write(struct device *device, uint64_t page, size_t count, const uint8_t *buffer);

/* The same for the pages of a flush, of which a long run goes on to the disk while more are made.
 */
int device_write_run(struct device *device, struct extent run, const uint8_t *buffer);

/* For the log and the superblocks, whose contents are unknown after a failure: fails the device,
 * and gives BOUGH_IO whatever the cause. */
int device_write_vital(struct device *device, uint64_t page, size_t count, const uint8_t *buffer);

int device_sync(struct device *device);
int device_size(struct device *device, uint64_t *bytes);
int device_resize(struct device *device, uint64_t bytes);

/* BOUGH_IO if the device is failed. */
int device_check(const struct device *device);

static inline bool device_is_fixed(const struct device *device)
{
    return device->io.resize == NULL;
}

#endif
