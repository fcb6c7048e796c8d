/* One line on a terminal that says how far a long command has come. It appears only once the
 * command has taken a while, and is wiped before anything else is written. */
#ifndef COMMAND_PROGRESS_H
#define COMMAND_PROGRESS_H

#include <stdbool.h>
#include <stdint.h>

struct progress {
    int fd;
    bool enabled;
    bool visible;
    const char *label;
    int64_t due_ms;
};

void progress_init(struct progress *progress, int fd, const char *label);

/* `total_bytes` is 0 when it is not known. */
void progress_update(struct progress *progress, uint64_t done_bytes, uint64_t total_bytes);

/* For work that passes over its bytes more than once, so that their number would mislead. */
void progress_update_share(struct progress *progress, uint64_t done, uint64_t total);

void progress_wipe(struct progress *progress);

#endif
