/* Works out where each commit's data is to come from: a snapshot, or an undo from a child. The
 * second is a link. Links follow from the rows of commits and of undos, so they need no marks, and
 * no chain's own row unless an undo is lost as well. */
#ifndef RECOVERY_SALVAGE_LINKS_H
#define RECOVERY_SALVAGE_LINKS_H

#include "catalog/packed/undo.h"
#include "recovery/salvage/context.h"

/* An undo, and the commit that it leads to. At most one leads to any commit. */
struct link {
    struct undo_id undo;
    uint64_t parent;
    bool extends; /* the child is in the parent's chain, and is not just its carrier */
    bool listed;  /* its gaps hide only the keys that lost_keys.h has noted */
    bool kept;    /* rewind.h has noted the entries of the new undo */
};

/* After catalog_scan. Makes up the notes of commits that have data but no row, and of the snapshots
 * that packed commits need. */
int links_find(struct salvage *salvage);

/* Both give BOUGH_NOT_FOUND, undescribed. The second moves on to the next link from the same
 * child; it starts from a link that has only `undo.commit`. */
int link_get(struct salvage *salvage, struct undo_id undo, struct link *link);
int link_next(struct salvage *salvage, struct link *link);

int link_save(struct salvage *salvage, const struct link *link);

#endif
