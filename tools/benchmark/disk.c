#include "disk.h"

#include "failure.h"

#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/vfs.h>
#include <unistd.h>

enum { BLOCK_BYTES = 4096, BARE_BLOCKS = 2048 };

/* The kernel counts in sectors of this size, whatever the device's own. */
enum { SECTOR_BYTES = 512, SECTORS_WRITTEN_FIELD = 7 };

typedef void (*file_fn)(const char *path);

/* Calls back for each file unless `visit` is NULL, and returns their total length. */
static uint64_t each_file(const char *directory, file_fn visit)
{
    DIR *listing = opendir(directory);
    if (!listing)
        fail("cannot list %s", directory);
    uint64_t bytes = 0;
    for (const struct dirent *entry = readdir(listing); entry; entry = readdir(listing)) {
        char path[PATH_MAX];
        struct stat status;
        must_format(path, sizeof path, "%s/%s", directory, entry->d_name);
        must_succeed(lstat(path, &status) == 0, path);
        if (!S_ISREG(status.st_mode))
            continue;
        bytes += (uint64_t)status.st_size;
        if (visit)
            visit(path);
    }
    closedir(listing);
    return bytes;
}

uint64_t disk_file_bytes(const char *directory)
{
    return each_file(directory, NULL);
}

static void evict_file(const char *path)
{
    int file = open(path, O_RDONLY | O_CLOEXEC);
    must_succeed(file >= 0 && fdatasync(file) == 0, path);
    if (posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED) != 0)
        fail("cannot drop %s from the kernel's cache", path);
    close(file);
}

void disk_evict(const char *directory)
{
    each_file(directory, evict_file);
}

static void remove_file(const char *path)
{
    must_succeed(unlink(path) == 0, path);
}

void disk_empty(const char *directory)
{
    each_file(directory, remove_file);
    disk_settle(directory);
}

void disk_settle(const char *directory)
{
    int file = open(directory, O_RDONLY | O_CLOEXEC);
    must_succeed(file >= 0 && syncfs(file) == 0, directory);
    close(file);
}

double disk_device_bytes(const char *directory)
{
    disk_settle(directory);
    struct stat status;
    must_succeed(stat(directory, &status) == 0, directory);
    char path[64];
    must_format(path, sizeof path, "/sys/dev/block/%u:%u/stat", major(status.st_dev),
                minor(status.st_dev));
    FILE *counters = fopen(path, "r");
    if (!counters)
        return NAN;
    char line[512];
    must_succeed(fgets(line, sizeof line, counters) != NULL, path);
    fclose(counters);

    char *rest = line;
    uint64_t sectors = 0;
    for (unsigned field = 0; field < SECTORS_WRITTEN_FIELD; field++)
        sectors = strtoull(rest, &rest, 10);
    return (double)sectors * SECTOR_BYTES;
}

static void write_block(int file, uint64_t number)
{
    uint64_t block[BLOCK_BYTES / sizeof(uint64_t)] = {number + 1};
    off_t offset = (off_t)(number % BARE_BLOCKS) * BLOCK_BYTES;
    must_succeed(pwrite(file, block, sizeof block, offset) == BLOCK_BYTES, "pwrite");
}

int disk_open_blocks(const char *directory)
{
    char path[PATH_MAX];
    must_format(path, sizeof path, "%s/blocks", directory);
    int file = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0644);
    must_succeed(file >= 0, path);
    for (uint64_t number = 0; number < BARE_BLOCKS; number++)
        write_block(file, number);
    must_succeed(fsync(file) == 0, path);
    return file;
}

void disk_commit_block(int file, uint64_t number)
{
    write_block(file, BARE_BLOCKS + number);
    must_succeed(fdatasync(file) == 0, "fdatasync");
}

void disk_require_real(const char *directory)
{
    struct statfs status;
    must_succeed(statfs(directory, &status) == 0, directory);
    if (status.f_type == TMPFS_MAGIC)
        fail("%s is in memory, where a sync costs nothing: give --dir a place on a disk",
             directory);
}
