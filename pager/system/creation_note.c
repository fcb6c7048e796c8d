#include "pager/system/creation_note.h"

#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "pager/base/bytes.h"
#include "pager/base/error.h"

/* Writes the note's path to a buffer of PATH_MAX bytes. False if the device can have no note. */
static bool find_note_path(const struct device *device, char *path)
{
    static const char prefix[] = ".bough-creating-";
    const size_t prefix_size = sizeof prefix - 1;
    if (device->file.system != FILE_SYSTEM_FAT || !device->name.given ||
        !realpath(device->name.given, path) || strlen(path) + prefix_size >= PATH_MAX)
        return false;
    char *name = strrchr(path, '/') + 1;
    memmove(name + prefix_size, name, strlen(name) + 1);
    memcpy(name, prefix, prefix_size);
    return true;
}

static bool is_note(const char *path)
{
    struct stat status;
    return lstat(path, &status) == 0 && S_ISREG(status.st_mode) && status.st_size == 0;
}

bool creation_note_exists(const struct device *device)
{
    char path[PATH_MAX];
    return find_note_path(device, path) && is_note(path);
}

int creation_note_add(const struct device *device)
{
    char path[PATH_MAX];
    int fd;
    if (!find_note_path(device, path))
        return BOUGH_OK;
    if (file_open_descriptor(path, O_WRONLY | O_CREAT | O_EXCL, &fd) == 0)
        (void)close(fd);
    return file_sync_parent(device->name.given, device->name.allocator);
}

int creation_note_remove(const struct device *device)
{
    char path[PATH_MAX];
    if (!find_note_path(device, path) || !is_note(path))
        return BOUGH_OK;
    if (unlink(path))
        return error_system(errno, "cannot remove the note of the store's creation");
    return file_sync_parent(device->name.given, device->name.allocator);
}
