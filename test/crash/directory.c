#include "directory.h"

#include "model/verdict.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MAX_NODES = 64, MAX_ENTRIES = 8, NAME_BYTES = 64 };

/* What is durable of one file, directory or symbolic link. */
typedef struct node {
    int fd; /* kept open, so that no other file gets the inode's number */
    ino_t inode;
    mode_t mode;
    disk *contents;
    char target[NAME_BYTES];
    struct {
        char name[NAME_BYTES];
        struct node *node;
    } entries[MAX_ENTRIES];
    size_t entry_count;
} node;

static node nodes[MAX_NODES]; /* the first is the working directory */
static size_t node_count;
static ignored_syncs ignored;

static node *node_find(int fd)
{
    struct stat status;
    REQUIRE(fstat(fd, &status) == 0);
    for (size_t i = 0; i < node_count; i++) {
        if (nodes[i].inode == status.st_ino)
            return &nodes[i];
    }
    REQUIRE(node_count < MAX_NODES);
    node *n = &nodes[node_count++];
    *n = (node){.inode = status.st_ino, .mode = status.st_mode, .contents = disk_create()};
    if (S_ISLNK(n->mode)) {
        n->fd = dup(fd);
        REQUIRE(readlinkat(fd, "", n->target, NAME_BYTES - 1) > 0);
    } else {
        /* Not a duplicate, which would keep the library's locks alive. */
        char path[NAME_BYTES];
        snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
        n->fd = open(path, O_RDONLY);
    }
    REQUIRE(n->fd >= 0);
    return n;
}

static node *node_at(int directory, const char *name)
{
    int fd = openat(directory, name, O_PATH | O_NOFOLLOW);
    REQUIRE(fd >= 0);
    node *n = node_find(fd);
    close(fd);
    return n;
}

static void keep_contents(node *n)
{
    uint8_t page[BOUGH_PAGE_SIZE];
    disk_set_size(n->contents, 0);
    for (off_t at = 0, size; (size = pread(n->fd, page, sizeof page, at)) > 0; at += size)
        disk_poke(n->contents, (uint64_t)at, page, (size_t)size);
}

static void keep_entries(node *n)
{
    DIR *listing = fdopendir(openat(n->fd, ".", O_RDONLY));
    REQUIRE(listing);
    n->entry_count = 0;
    for (const struct dirent *entry; (entry = readdir(listing));) {
        size_t size = strlen(entry->d_name) + 1;
        if (entry->d_name[0] == '.')
            continue;
        REQUIRE(n->entry_count < MAX_ENTRIES && size <= NAME_BYTES);
        memcpy(n->entries[n->entry_count].name, entry->d_name, size);
        n->entries[n->entry_count++].node = node_at(n->fd, entry->d_name);
    }
    closedir(listing);
}

static void keep_all(node *n)
{
    if (S_ISREG(n->mode))
        keep_contents(n);
    if (S_ISDIR(n->mode))
        keep_entries(n);
    for (size_t i = 0; i < n->entry_count; i++)
        keep_all(n->entries[i].node);
}

static bool is_inside(int fd)
{
    char link[NAME_BYTES], path[4096] = "", root[4096];
    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    REQUIRE(readlink(link, path, sizeof path - 1) > 0 && getcwd(root, sizeof root));
    return strncmp(path, root, strlen(root)) == 0;
}

static void sync_directory(node *n)
{
    node after = *n;
    keep_entries(&after);
    bool holds_file = false;
    for (size_t i = 0; i < after.entry_count; i++)
        holds_file |= S_ISREG(after.entries[i].node->mode);
    if (ignored != (holds_file ? IGNORE_PARENT : IGNORE_OTHERS))
        *n = after;
}

int fsync(int fd)
{
    node *n = node_count > 0 && is_inside(fd) ? node_find(fd) : NULL;
    if (n && S_ISDIR(n->mode))
        sync_directory(n);
    else if (n && ignored != IGNORE_CONTENTS)
        keep_contents(n);
    return 0;
}

int fdatasync(int fd)
{
    if (node_count > 0)
        keep_contents(node_find(fd));
    return 0;
}

int syncfs(int fd)
{
    (void)fd;
    if (node_count > 0)
        keep_all(&nodes[0]);
    return 0;
}

void directory_stop(void)
{
    for (; node_count > 0; node_count--) {
        close(nodes[node_count - 1].fd);
        disk_destroy(nodes[node_count - 1].contents);
    }
}

void directory_start(void)
{
    directory_stop();
    keep_all(node_at(AT_FDCWD, "."));
}

void directory_ignore(ignored_syncs kind)
{
    ignored = kind;
}

static const node *resolve(const node *n, const char *path)
{
    size_t size = strcspn(path, "/");
    for (size_t i = 0; n && i < n->entry_count; i++) {
        const node *child = n->entries[i].node;
        if (strlen(n->entries[i].name) != size || memcmp(n->entries[i].name, path, size) != 0)
            continue;
        if (S_ISLNK(child->mode))
            child = resolve(n, child->target);
        return path[size] ? resolve(child, path + size + 1) : child;
    }
    return NULL;
}

disk *directory_cut(const char *path)
{
    const node *n = resolve(&nodes[0], path);
    return n ? disk_cut(n->contents, DISK_LOSE_ALL, 0) : NULL;
}
