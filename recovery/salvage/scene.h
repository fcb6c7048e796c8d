/* What the stages of a salvage share: the two stores, the notes, and the report of losses. */
#ifndef RECOVERY_SALVAGE_SCENE_H
#define RECOVERY_SALVAGE_SCENE_H

#include "catalog/history/commit.h"
#include "recovery/salvage/descent.h"
#include "recovery/salvage/notes.h"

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
    bool pieced; /* from the history tree: only its id, name and base are known */
};

struct noted_tag {
    struct name name;
    uint64_t commit;
};

/* Whom a loss hits. */
struct victims {
    const struct name *branch; /* may be NULL */
    uint64_t branches;
    uint64_t commit;
    const char *bucket;
};

struct scene {
    struct wreck wreck;
    struct catalog catalog; /* of the new store */
    struct notes notes;

    bough_check_options check;
    struct meter meter;

    /* Commits that were deleted leave no trace but in the superblock. Without that, those in the
     * log may get lower ids than they had, and a higher id than this may name the wrong one. */
    uint64_t last_sure_commit;

    struct name main;
    struct name listed[MAX_LISTED];
    size_t listed_count;

    /* What goes to lost+found. */
    struct bitset strays;  /* leaves, with the entries that a hole may have had */
    struct bitset torn;    /* leaves, with values that are damaged */
    struct bitset wounded; /* ids of the buckets whose orphans do */
    bool all_wounded;
};

/* The caller's answer goes through meter_heed. */
int scene_report(struct scene *scene, uint64_t page, struct victims victims, struct key_range keys,
                 const char *format, ...) __attribute__((format(printf, 5, 6)));

/* For a loss that no one page or range of keys stands for. */
#define scene_lose(scene, victims, ...)                                                            \
    scene_report(scene, BOUGH_NO_PAGE, victims, (struct key_range){0}, __VA_ARGS__)

#endif
