/* How much memory this process may use. */
#ifndef PAGER_SYSTEM_RAM_H
#define PAGER_SYSTEM_RAM_H

#include <stdint.h>

/* The machine's RAM, or the lowest limit of the process's cgroup and those above it if that is
 * less. 0 if the system does not say. Cgroups are looked for under /sys/fs/cgroup. */
uint64_t ram_usable_bytes(void);

#endif
