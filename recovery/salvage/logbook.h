/* A wreck's log. It is copied into the notes at once, before a live writer can reuse it, and is
 * redone last. */
#ifndef RECOVERY_SALVAGE_LOGBOOK_H
#define RECOVERY_SALVAGE_LOGBOOK_H

#include "recovery/salvage/scene.h"

/* All zeros is an empty one. */
struct logbook {
    uint64_t count;    /* of records */
    uint64_t unbroken; /* of those, the ones before any gap */
    bool has_gap;
    uint64_t gap_page;
};

int logbook_read(struct scene *scene, struct logbook *logbook);

/* Redoes the records before the gap. Those after it may build on what is lost, so only the values
 * that they put are kept, under lost+found/log/. */
int logbook_redo(struct scene *scene, const struct logbook *logbook);

#endif
