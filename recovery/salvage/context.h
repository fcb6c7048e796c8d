/* What the stages of a salvage share: the two stores, the notes, and the report of losses. */
#ifndef RECOVERY_SALVAGE_CONTEXT_H
#define RECOVERY_SALVAGE_CONTEXT_H

#include "catalog/history/commit.h"
#include "recovery/salvage/notes.h"
#include "recovery/salvage/tolerant_walk.h"

#define LOST_AND_FOUND "lost+found/"

enum { MAX_LISTED = 64 };

/* `branches` has a bit for each of the listed branches whose history it is in. */
struct noted_commit {
    struct commit commit;
    uint64_t branches;
};

struct noted_snapshot {
    struct snapshot snapshot;
    uint64_t branches;
};

struct noted_branch {
    struct branch branch;
    bool from_history; /* from the history tree: only its id, name and base are known */
};

struct noted_tag {
    struct name name;
    uint64_t commit;
};

/* Whom a loss hits. */
struct affected {
    const struct name *branch; /* may be NULL */
    uint64_t branches;
    uint64_t commit;
    const char *bucket;
};

struct salvage {
    struct damaged_store damaged;
    struct catalog catalog; /* of the new store */
    struct notes notes;

    bough_check_options check;
    struct copy_progress progress;

    /* Commits that were deleted leave no trace but in the superblock. Without that, those in the
     * log may get lower ids than they had, and a higher id than this may name the wrong one. */
    uint64_t last_sure_commit;

    struct name main;
    struct name listed[MAX_LISTED];
    size_t listed_count;

    /* What goes to lost+found. */
    struct bitset unconfirmed_leaves; /* leaves, with the entries that a hole may have had */
    struct bitset partial_leaves;     /* leaves, with values that are damaged */
    struct bitset damaged_buckets;    /* ids of the buckets whose orphans do */
    bool all_buckets_damaged;
};

/* The caller's answer goes through meter_heed. */
int report_loss_at(struct salvage *salvage, uint64_t page, struct affected affected,
                   struct key_range keys, const char *format, ...)
    __attribute__((format(printf, 5, 6)));

/* For a loss that no one page or range of keys stands for. */
#define report_loss(salvage, affected, ...)                                                        \
    report_loss_at(salvage, BOUGH_NO_PAGE, affected, (struct key_range){0}, __VA_ARGS__)

#endif
