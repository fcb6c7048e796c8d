/* The data of one revision, however history keeps it. Merging, bundles and the public calls reach
 * the contents of commits only through this file and changes.h. */
#ifndef CATALOG_HISTORY_REVISION_H
#define CATALOG_HISTORY_REVISION_H

#include "catalog/history/commit_row.h"
#include "catalog/packed/overlay.h"
#include "catalog/worktree.h"

/* A commit, a working state, or with all zeros the empty state. It goes stale when a reference
 * would: at a flush, unless a savepoint keeps its pages. */
struct revision {
    uint64_t commit;      /* 0 for any other state */
    struct ref directory; /* null if it is packed */
    uint64_t chain;       /* of a commit that is in one */
    bool packed;
};

/* Id 0 is the empty state. BOUGH_PRUNED for a stub. */
int revision_of_commit(struct catalog *catalog, uint64_t id, struct revision *revision);
int revision_of_loaded(struct catalog *catalog, const struct commit *commit,
                       struct revision *revision);

static inline struct revision revision_of_directory(struct ref directory)
{
    return (struct revision){.directory = directory};
}

/* For what resolve_revision gave: a branch's working state, or else the commit in its `head`. */
int revision_of(struct catalog *catalog, const struct branch *resolved, struct revision *revision);

/* Moves a packed one on to the commit that it is read from, which may be packed in its turn. Adds
 * the undos between the two to `ranges`, unless that is NULL. */
int revision_to_anchor(struct catalog *catalog, struct revision *revision,
                       struct undo_ranges *ranges);

/* Looks things up in one revision. */
struct revision_reader {
    struct view view;
    struct ref directory; /* of a packed one, its anchor's */
    struct cell cell;
    struct packed_reader *packed; /* NULL for a whole one */
};

struct packed_reader {
    struct overlay overlay;
    struct packed_value value;
};

/* The reader must be closed whatever this returns. */
int revision_open(struct revision_reader *reader, struct catalog *catalog,
                  struct revision revision);
void revision_close(struct revision_reader *reader);

/* Only the id and the count are a packed revision's own. The root is that of the tree which its
 * overlay lies on. BOUGH_NOT_FOUND, undescribed. */
int revision_get_bucket(struct revision_reader *reader, bough_slice name, struct bucket_info *info);

/* `*cell` is NULL if the key or its bucket is absent, and is valid until the reader's next call. */
int revision_get(struct revision_reader *reader, bough_slice bucket, bough_slice key,
                 const struct cell **cell);

/* The same for a packed revision, but BOUGH_NOT_FOUND, undescribed, if the key is as in the tree.
 */
int revision_get_changed(struct revision_reader *reader, bough_slice bucket, bough_slice key,
                         const struct cell **cell);

/* Calls back for each bucket, in order of names. */
typedef int (*revision_bucket_fn)(void *context, const struct name *name,
                                  const struct bucket_info *info);
int revision_visit_buckets(struct revision_reader *reader, revision_bucket_fn callback,
                           void *context);

#endif
