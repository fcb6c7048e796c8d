/* Applies the records that log_scan.h saved to the new store, once its branches are rebuilt. */
#ifndef RECOVERY_SALVAGE_LOG_REDO_H
#define RECOVERY_SALVAGE_LOG_REDO_H

#include "recovery/salvage/log_scan.h"

/* Redoes the records before the gap. Those after it may depend on a lost one, so only the values
 * that they put are kept, under lost+found/log/. */
int log_redo(struct salvage *salvage, const struct scanned_log *scanned);

#endif
