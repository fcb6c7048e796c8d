#include "pager/system/ram.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "pager/base/bytes.h"
#include "pager/system/file.h"

enum { CGROUP_LIST_BYTES = 4096, CGROUP_PATH_BYTES = 1024 };

/* Reads as much as fits. A file that cannot be read gives an empty string. */
static void read_kernel_text(const char *path, char *text, size_t capacity)
{
    int fd;
    ssize_t size = 0;
    if (file_open_descriptor(path, O_RDONLY, &fd) == 0) {
        do
            size = read(fd, text, capacity - 1);
        while (size < 0 && errno == EINTR);
        (void)close(fd);
    }
    text[size > 0 ? size : 0] = '\0';
}

/* The lowest number in the files of this name, from the group up to the root. A container may see
 * its own group as the root, and none of the folders that `group` names. */
static uint64_t lowest_cgroup_limit(const char *root, const char *group, const char *name)
{
    uint64_t lowest = UINT64_MAX;
    for (int end = (int)strlen(group); end >= 0; end--) {
        char path[CGROUP_PATH_BYTES];
        char text[sizeof "18446744073709551615\n"];
        if ((group[end] != '/' && group[end] != '\0') ||
            snprintf(path, sizeof path, "%s%.*s/%s", root, end, group, name) >= (int)sizeof path)
            continue;
        read_kernel_text(path, text, sizeof text);
        if (text[0] >= '0' && text[0] <= '9') /* and not "max" */
            lowest = min64(lowest, strtoull(text, NULL, 10));
    }
    return lowest;
}

/* A line is "number:controllers:group". Version 2 of cgroups lists no controllers. */
static uint64_t limit_of_hierarchy(char *line)
{
    char *controllers = strchr(line, ':');
    char *group = controllers ? strchr(++controllers, ':') : NULL;
    if (!group)
        return UINT64_MAX;
    *group++ = '\0';
    if (controllers[0] == '\0')
        return min64(lowest_cgroup_limit("/sys/fs/cgroup", group, "memory.max"),
                     lowest_cgroup_limit("/sys/fs/cgroup", group, "memory.high"));
    return strstr(controllers, "memory")
               ? lowest_cgroup_limit("/sys/fs/cgroup/memory", group, "memory.limit_in_bytes")
               : UINT64_MAX;
}

uint64_t ram_usable_bytes(void)
{
    const long pages = sysconf(_SC_PHYS_PAGES);
    const long page_size = sysconf(_SC_PAGESIZE);
    uint64_t bytes = pages > 0 && page_size > 0 ? (uint64_t)pages * (uint64_t)page_size : 0;
    char list[CGROUP_LIST_BYTES];
    char *rest;
    read_kernel_text("/proc/self/cgroup", list, sizeof list);
    for (char *line = strtok_r(list, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest))
        bytes = min64(bytes, limit_of_hierarchy(line));
    return bytes;
}
