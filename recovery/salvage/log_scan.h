/* A wreck's log. It is copied into the notes at once, before a live writer can reuse it, and is
 * redone last. */
#ifndef RECOVERY_SALVAGE_LOG_SCAN_H
#define RECOVERY_SALVAGE_LOG_SCAN_H

#include "recovery/salvage/context.h"

/* All zeros is an empty one. */
struct scanned_log {
    uint64_t count;    /* of records */
    uint64_t unbroken; /* of those, the ones before any gap */
    bool has_gap;
    uint64_t gap_page;
};

int log_scan(struct salvage *salvage, struct scanned_log *scanned);

#endif
