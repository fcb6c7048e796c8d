#include "pager/system/draft.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "pager/system/clock.h"

#define DRAFT_PREFIX ".bough-"
#define DRAFT_SUFFIX ".tmp"

/* Release 1.0 does not lock its drafts. Their names have fewer digits, and so are left alone. */
enum { DRAFT_DIGITS = 16, DRAFT_ATTEMPTS = 100 };

/* lock.c does not use this slot, so the draft can be opened as a store meanwhile. */
enum { SLOT_DRAFT = 6 };

/* Whether the new file is still there, and safe from removal: another process may have taken it for
 * abandoned before it was locked. */
static bool claim_draft(const char *path, int fd)
{
    return file_lock_descriptor(fd, SLOT_DRAFT, 1) != EAGAIN && file_is_at(fd, path);
}

int draft_create(char *path, size_t directory_size, mode_t mode, int *fd)
{
    for (unsigned attempt = 0; attempt < DRAFT_ATTEMPTS; attempt++) {
        (void)snprintf(path + directory_size, DRAFT_NAME_BYTES,
                       DRAFT_PREFIX "%0*" PRIx64 DRAFT_SUFFIX, DRAFT_DIGITS,
                       clock_steady_us() + attempt);
        const int number = file_create_descriptor(path, O_RDWR | O_CREAT | O_EXCL, mode, fd);
        if (number == EEXIST)
            continue;
        if (number || claim_draft(path, *fd))
            return number;
        (void)close(*fd);
        *fd = -1;
    }
    return EAGAIN;
}

static bool is_draft_name(const char *name)
{
    const size_t prefix_size = strlen(DRAFT_PREFIX);
    return strncmp(name, DRAFT_PREFIX, prefix_size) == 0 &&
           strspn(name + prefix_size, "0123456789abcdef") == DRAFT_DIGITS &&
           strcmp(name + prefix_size + DRAFT_DIGITS, DRAFT_SUFFIX) == 0;
}

/* Locking every slot also spares a draft that someone has opened as a store. */
static void remove_if_unlocked(const char *path)
{
    struct stat status;
    int fd;
    if (lstat(path, &status) || !S_ISREG(status.st_mode) ||
        file_open_descriptor(path, O_RDWR | O_NOFOLLOW | O_NONBLOCK, &fd))
        return;
    if (file_lock_descriptor(fd, 0, 0) == 0 && file_is_at(fd, path))
        (void)unlink(path);
    (void)close(fd);
}

void draft_remove_abandoned(char *path, size_t directory_size, const struct file *kept)
{
    memcpy(path + directory_size, ".", sizeof ".");
    DIR *directory = opendir(path);
    if (!directory)
        return;
    for (const struct dirent *entry; (entry = readdir(directory));) {
        if (!is_draft_name(entry->d_name))
            continue;
        memcpy(path + directory_size, entry->d_name, strlen(entry->d_name) + 1);
        if (!kept->is_open || !file_is_at(kept->fd, path))
            remove_if_unlocked(path);
    }
    (void)closedir(directory);
}
