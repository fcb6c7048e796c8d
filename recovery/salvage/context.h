/* What the stages of a salvage share: the two stores, the notes, and the reporting of losses. */
#ifndef RECOVERY_SALVAGE_CONTEXT_H
#define RECOVERY_SALVAGE_CONTEXT_H

#include "catalog/history/commit.h"
#include "recovery/salvage/notes.h"
#include "recovery/salvage/tolerant_walk.h"

#define LOST_AND_FOUND "lost+found/"

/* A report can name only this many branches, the oldest, since each needs a bit of a word. */
enum { MAX_LISTED = 64 };

/* The rows of the damaged catalog, as the notes keep them. Bit i of `branches` is set if the commit
 * or snapshot is in the history of the branch `listed[i]`. */
struct noted_commit {
    struct commit commit;
    uint64_t branches;
    bool made_up; /* its row is lost */
    bool whole;   /* a noted snapshot has its data */
    bool linked;  /* an undo leads to it; once it is reached, one that the new store keeps */
    bool reached; /* by rewind.h, from an anchor */
};

struct noted_snapshot {
    struct snapshot snapshot;
    uint64_t branches;
    bool made_up;    /* its row is lost, and with it the way to its directory */
    bool lacks_keys; /* a loss was reported for it, or for one that it grew from */
};

struct noted_branch {
    struct branch branch;
    bool from_history; /* its row is lost: only its id, name and base are known */
};

struct noted_tag {
    struct name name;
    uint64_t commit;
};

/* The branches, commit and bucket that the report of a loss names. Any of them may be zero. */
struct affected {
    const struct name *branch; /* a branch by name */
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
    uint64_t losses; /* how many were reported */

    /* Whether rows of these tables may be lost. */
    bool snapshots_damaged;
    bool undos_damaged;
    bool indexes_damaged;

    /* Only a superblock remembers the ids of deleted commits. Without one, the log's commits may
     * get lower ids than they had, so an id above this in the log may name the wrong commit. */
    uint64_t last_sure_commit;

    struct name main;
    struct name listed[MAX_LISTED];
    size_t listed_count;

    /* What lost_found.c is to collect. */
    struct bitset unconfirmed_leaves; /* pages whose entries may be out of date */
    struct bitset partial_leaves;     /* pages with a value that is partly readable */
    struct bitset damaged_buckets;    /* ids of the buckets whose orphans are wanted */
    bool all_buckets_damaged;
};

/* BOUGH_NOT_FOUND, undescribed. */
static inline int noted_commit_get(struct salvage *salvage, uint64_t id, struct noted_commit *noted)
{
    return notes_get(&salvage->notes, note_of(NOTE_COMMIT, id), noted, sizeof *noted);
}

static inline int noted_commit_save(struct salvage *salvage, const struct noted_commit *noted)
{
    return notes_put(&salvage->notes, note_of(NOTE_COMMIT, noted->commit.id), noted, sizeof *noted);
}

/* Does nothing for ids that cannot be those of a chain and a commit in it. An absurd one would use
 * up all ids. */
static inline int note_in_chain(struct salvage *salvage, uint64_t chain, uint64_t commit)
{
    if (chain == 0 || commit < chain || commit >= EPOCH_LIMIT / 2)
        return BOUGH_OK;
    return notes_put(&salvage->notes, (struct note_key){NOTE_IN_CHAIN, chain, commit}, "", 0);
}

/* Reports a loss to the caller's `on_fault`. BOUGH_CANCELLED if that stops the salvage. */
int report_loss_at(struct salvage *salvage, uint64_t page, struct affected affected,
                   struct key_range keys, const char *format, ...)
    __attribute__((format(printf, 5, 6)));

/* The same, for a loss that has no page or range of keys. */
#define report_loss(salvage, affected, ...)                                                        \
    report_loss_at(salvage, BOUGH_NO_PAGE, affected, (struct key_range){0}, __VA_ARGS__)

#endif
