#include "recovery/salvage/ancestry.h"

/* Adds `branches` to those of a commit or a snapshot, unless that is lost. */
static int mark(struct salvage *salvage, enum note_kind kind, uint64_t number, uint64_t branches)
{
    union {
        struct noted_commit commit;
        struct noted_snapshot snapshot;
    } noted;
    const bool is_commit = kind == NOTE_COMMIT;
    const size_t size = is_commit ? sizeof noted.commit : sizeof noted.snapshot;
    const int rc = notes_get(&salvage->notes, note_of(kind, number), &noted, size);
    if (rc)
        return rc == BOUGH_NOT_FOUND ? BOUGH_OK : rc;
    *(is_commit ? &noted.commit.branches : &noted.snapshot.branches) |= branches;
    return notes_put(&salvage->notes, note_of(kind, number), &noted, size);
}

static int link_heir(struct salvage *salvage, uint64_t base, uint64_t heir, struct ref directory,
                     uint64_t branches)
{
    const int rc = notes_put(&salvage->notes, (struct note_key){NOTE_HEIR, base, heir}, &directory,
                             sizeof directory);
    return rc ? rc : mark(salvage, NOTE_SNAPSHOT, base, branches);
}

static int link_branch(void *context, struct note_key key, void *value)
{
    struct salvage *salvage = context;
    const struct branch *branch = &((const struct noted_branch *)value)->branch;
    uint64_t bit = 0;
    if (salvage->listed_count < MAX_LISTED) {
        bit = (uint64_t)1 << salvage->listed_count;
        salvage->listed[salvage->listed_count++] = branch->name;
    }
    const int rc = mark(salvage, NOTE_COMMIT, branch->head, bit);
    return rc ? rc
              : link_heir(salvage, branch->base, HEIR_BRANCH + key.first, branch->directory, bit);
}

static int link_commit(void *context, struct note_key key, void *value)
{
    const struct noted_commit *noted = value;
    const struct commit *commit = &noted->commit;
    (void)key;
    int rc = commit->kind != COMMIT_WHOLE
                 ? BOUGH_OK
                 : mark(context, NOTE_SNAPSHOT, commit->snapshot, noted->branches);
    for (size_t i = 0; i < commit->parent_count && rc == BOUGH_OK; i++)
        rc = mark(context, NOTE_COMMIT, commit->parents[i], noted->branches);
    return rc;
}

static int link_snapshot(void *context, struct note_key key, void *value)
{
    const struct noted_snapshot *noted = value;
    return link_heir(context, noted->snapshot.base, key.first, noted->snapshot.directory,
                     noted->branches);
}

/* Newest first, so that each has all its marks before it passes them on to its parents or base. */
int ancestry_mark(struct salvage *salvage)
{
    struct noted_branch branch;
    struct noted_commit commit;
    struct noted_snapshot snapshot;
    int rc = notes_visit(&salvage->notes, NOTE_BRANCH, FORWARD, &branch, sizeof branch, link_branch,
                         salvage);
    if (rc == BOUGH_OK)
        rc = notes_visit(&salvage->notes, NOTE_COMMIT, BACKWARD, &commit, sizeof commit,
                         link_commit, salvage);
    return rc ? rc
              : notes_visit(&salvage->notes, NOTE_SNAPSHOT, BACKWARD, &snapshot, sizeof snapshot,
                            link_snapshot, salvage);
}
