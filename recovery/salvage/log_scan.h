/* Saves the records of a damaged store's log in the notes, including those after a gap. This comes
 * first, before a live writer can reuse the log's pages. log_redo.h applies them later. */
#ifndef RECOVERY_SALVAGE_LOG_SCAN_H
#define RECOVERY_SALVAGE_LOG_SCAN_H

#include "recovery/salvage/context.h"

/* What a scan found. All zeros is an empty log. */
struct scanned_log {
    uint64_t count;    /* of records */
    uint64_t unbroken; /* of those, the ones before any gap */
    bool has_gap;
    uint64_t gap_page;
};

int log_scan(struct salvage *salvage, struct scanned_log *scanned);

#endif
