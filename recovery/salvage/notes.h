/* The working memory of a salvage. What the stages must remember or sort grows with the store, so
 * it is kept in a scratch B-tree in the new store. The tree goes to the file only if the cache is
 * too small for it, and is freed before that store commits.
 *
 * A note's key is its kind and one or two numbers. Its value is often a struct as it lies in
 * memory, which is safe because no other process reads it. The rows of packed history lie in the
 * same tree under their own keys, whose letters come after all kinds. */
#ifndef RECOVERY_SALVAGE_NOTES_H
#define RECOVERY_SALVAGE_NOTES_H

#include "btree/cursor.h"
#include "catalog/history/snapshot.h"

enum note_kind {
    NOTE_COMMIT,       /* id -> struct noted_commit */
    NOTE_MESSAGE,      /* commit id -> bytes */
    NOTE_SNAPSHOT,     /* epoch -> struct noted_snapshot */
    NOTE_HEIR,         /* base, heir -> the heir's directory */
    NOTE_BRANCH,       /* id -> struct noted_branch */
    NOTE_BRANCH_NAME,  /* id -> struct name, as the history tree has it */
    NOTE_BRANCH_BASE,  /* id -> the epoch of its base, from the history tree too */
    NOTE_TAG,          /* a serial number -> struct noted_tag */
    NOTE_CATALOG_LEAF, /* age, page -> reference */
    NOTE_COVERED,      /* tree, last key of a leaf -> its first key */
    NOTE_RECORD,       /* place in the log -> bytes */
    NOTE_NAMING,       /* bucket id, epoch -> struct name, as the new store has it */
    NOTE_BUCKET_NAME,  /* id -> struct noted_bucket */
    NOTE_LOST_LEAF,    /* birth, page -> reference */

    /* Only in format 2. */
    NOTE_STUB_UID,  /* uid, as two numbers -> the id of a stub */
    NOTE_IN_CHAIN,  /* chain, commit id -> nothing; the chain's carrier counts too */
    NOTE_GAP,       /* chain, commit id -> nothing; some of that undo may be lost */
    NOTE_LINK,      /* child, chain -> struct link */
    NOTE_UNDO_KEY,  /* parent, a serial number -> a full key that the old undo had */
    NOTE_UNDO_ENTRY /* parent, a serial number -> an entry of the new undo; see undo_apply.h */
};

struct note_key {
    enum note_kind kind;
    uint64_t first;
    uint64_t second;
};

static inline struct note_key note_of(enum note_kind kind, uint64_t number)
{
    return (struct note_key){kind, number, 0};
}

struct notes {
    struct worktree worktree; /* the tree poses as its directory, so it is flushed */
    struct cursor cursor;
    struct buffer bytes;
    struct catalog rows;
};

/* `notes` starts as zeros, and must be closed whatever this returns. */
int notes_open(struct notes *notes, struct catalog *catalog);
void notes_close(struct notes *notes);

/* Frees the tree's pages. */
int notes_release(struct notes *notes);

/* May flush the new store's pages to its file. Only notes that are read as bytes may be too large
 * to lie in a leaf. */
int notes_put(struct notes *notes, struct note_key key, const void *value, size_t size);

/* This and the next two give BOUGH_NOT_FOUND, with no message, if there is no such note. `size` is
 * the size of `value`. */
int notes_get(struct notes *notes, struct note_key key, void *value, size_t size);

/* The bytes are valid until this is called again. */
int notes_get_bytes(struct notes *notes, struct note_key key, bough_slice *bytes);

/* Moves `*key` to the next or previous note of its kind, and gets that note. */
int notes_step(struct notes *notes, struct note_key *key, enum direction direction, void *value,
               size_t size);

/* The same for notes of any size, but only forward, and among those with the same first number. The
 * bytes are as notes_get_bytes gives them. */
int notes_step_bytes(struct notes *notes, struct note_key *key, bough_slice *bytes);

/* Saves a row of the damaged history tree. May flush. */
int notes_put_row(struct notes *notes, bough_slice key, bough_slice value);

/* A catalog from which to read those rows, until the next put or flush. */
struct catalog *notes_rows(struct notes *notes);

/* Calls back for each note of a kind, with a copy in `value`. The callback may put notes. */
typedef int (*note_fn)(void *context, struct note_key key, void *value);
int notes_visit(struct notes *notes, enum note_kind kind, enum direction direction, void *value,
                size_t size, note_fn callback, void *context);

/* Claims the keys [first, last] of a tree of the catalog. `*claimed` is false, and nothing changes,
 * if the range overlaps an earlier claim. */
int notes_cover(struct notes *notes, uint32_t tree, bough_slice first, bough_slice last,
                bool *claimed);

#endif
