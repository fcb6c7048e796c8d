/* Bough: a versioned key-value store in one file.
 *
 * Read these first:
 *
 * - Every call that can fail returns BOUGH_OK or a bough_code, and bough_errmsg() has the cause in
 *   full. Beside the codes named with each call, any may return BOUGH_INVALID for a bad argument,
 *   and any that touches the store BOUGH_CORRUPT, BOUGH_IO or BOUGH_NO_MEMORY. Any that writes may
 *   return BOUGH_FULL, or BOUGH_MISUSE in a read transaction.
 * - A failed call changes nothing, with one limit: after BOUGH_CORRUPT, BOUGH_IO, BOUGH_NO_MEMORY
 *   or BOUGH_FULL from a write, the transaction may be spoiled. Its calls then repeat that code
 *   until it is aborted or rolled back to a savepoint. After BOUGH_IO from bough_txn_commit, only
 *   reopening tells whether the transaction held.
 * - A store handle may be shared between threads. A transaction, with all that was opened in it, is
 *   used by one thread at a time, any thread. No handle survives fork: in the child, calls return
 *   BOUGH_MISUSE, and closing or aborting harms nothing in the parent.
 * - No call is safe in a signal handler, and a thread must not be cancelled inside one. A process
 *   with a limit on file size must ignore SIGXFSZ to get BOUGH_FULL.
 * - The library keeps no pointer that it is given past the call, except the `context` members of
 *   the three tables in bough_options. A call that gives out a handle sets it to NULL on failure.
 * - A callback returns BOUGH_OK to go on. Any other value ends the call, which returns it without a
 *   message; BOUGH_CANCELLED is there for that. What a callback is handed is valid until it
 *   returns. It may read through the transaction, but not write to it or end it.
 * - Later versions may add codes, add values to enums, and grow structs at the end. Start a struct
 *   that begins with `size` from its _INIT value, in which 0 means the default. The other structs
 *   that a caller makes, bough_slice and the three tables, never change.
 * - Times are microseconds since 1970-01-01T00:00:00Z.
 *
 * A revision names a state:
 *
 *   main                        a branch's working state; its head where a commit is needed
 *   v1.2                        a tag
 *   42                          a commit id; 0 is the empty state before any commit
 *   5f0c...e1                   a commit uid: 32 hex digits, or 4 or more that begin only that one
 *   HEAD                        the head of the transaction's revision; in bough_txn_begin, of the
 *                               main branch
 *   REV~3                       three first parents back; main~0 is the head, and REV~ is REV~1
 *   REV^2                       the second parent; REV^ is the first
 *   REV@2026-03-01T12:00:00Z    the newest first-parent commit made no later than that. The zone
 *                               (UTC), the seconds or the time of day (midnight) may be left out
 *
 * A branch, tag or id that exists wins over any other reading. A shortened uid needs 7 digits if
 * all are decimal, and gives BOUGH_INVALID if several commits share it.
 *
 * Where a revision is taken, a malformed one gives BOUGH_INVALID, an unknown one BOUGH_NOT_FOUND,
 * and one that retention removed BOUGH_PRUNED. NULL means the transaction's own revision. */
#ifndef BOUGH_H
#define BOUGH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#ifdef __GNUC__
#pragma GCC visibility push(default)
#endif

#define BOUGH_VERSION "1.0.0"

#define BOUGH_PAGE_SIZE 4096
#define BOUGH_MAX_KEY 1024      /* bytes; a key may be empty */
#define BOUGH_MAX_NAME 255      /* bytes in the name of a bucket, branch or tag */
#define BOUGH_MAX_MESSAGE 65536 /* bytes in a commit message */
#define BOUGH_MAX_TEXT 4194304  /* bytes in a value that is compared or merged by lines */
#define BOUGH_MAX_LINES 131072  /* lines in such a value */
#define BOUGH_UID_SIZE 16

typedef struct bough_db bough_db;
typedef struct bough_txn bough_txn;
typedef struct bough_bucket bough_bucket;
typedef struct bough_cursor bough_cursor;
typedef struct bough_diff bough_diff;

/* `data` may be NULL when `size` is 0. */
typedef struct {
    const void *data;
    size_t size;
} bough_slice;

/* ---- Errors ---------------------------------------------------------------------------------- */

typedef enum {
    BOUGH_OK = 0,
    BOUGH_NOT_FOUND = 1,     /* no such key, bucket, revision or file; a cursor past its end */
    BOUGH_EXISTS = 2,        /* the key, name or file is already there */
    BOUGH_CONFLICT = 3,      /* two changes disagree, or histories have diverged */
    BOUGH_BUSY = 4,          /* another writer has the store, or transactions are still open */
    BOUGH_FULL = 5,          /* the quota or the disk is full */
    BOUGH_CORRUPT = 6,       /* the store is damaged */
    BOUGH_IO = 7,            /* the system or the device failed */
    BOUGH_NO_MEMORY = 8,     /* an allocation failed */
    BOUGH_INVALID = 9,       /* a bad argument: too long, malformed, out of range; a bad bundle */
    BOUGH_MISUSE = 10,       /* a call that this handle or transaction does not allow */
    BOUGH_TOO_BIG = 11,      /* a concurrent transaction outgrew one log record */
    BOUGH_NOT_A_STORE = 12,  /* the file is something else */
    BOUGH_INCOMPATIBLE = 13, /* the store or bundle needs a newer version of Bough */
    BOUGH_PRUNED = 14,       /* the history that this needs was pruned */
    BOUGH_UNCOMMITTED = 15,  /* a branch has uncommitted changes that are in the way */
    BOUGH_CANCELLED = 16     /* a callback asked to stop */
} bough_code;

/* A few words for a code. The string is static. */
const char *bough_strerror(int code);

/* This thread's last failure in full. Valid until the thread's next call into the library. Names in
 * it are escaped, so it is safe to print. */
const char *bough_errmsg(void);

/* The version of the library that is running, as BOUGH_VERSION. */
const char *bough_version(void);

/* ---- Flags ----------------------------------------------------------------------------------- */

/* Each call names the flags that it takes, and refuses the others. */
enum {
    BOUGH_READ_ONLY = 1 << 0,
    BOUGH_MUST_EXIST = 1 << 1,
    BOUGH_SHARED = 1 << 2,
    BOUGH_WRITE = 1 << 3,
    BOUGH_CONCURRENT = 1 << 4,
    BOUGH_CREATE = 1 << 5,
    BOUGH_NO_OVERWRITE = 1 << 6,
    BOUGH_ALLOW_EMPTY = 1 << 7,
    BOUGH_FORCE = 1 << 8,
    BOUGH_DRY_RUN = 1 << 9,
    BOUGH_DELETE_SOURCE = 1 << 10,
    BOUGH_NO_VALUES = 1 << 11,
    BOUGH_FIRST_PARENT = 1 << 12,
    BOUGH_WITH_PRUNED = 1 << 13,
    BOUGH_AUTO_COMMIT = 1 << 14,
    BOUGH_REPAIR = 1 << 15,
    BOUGH_MERGE_LINES = 1 << 16,
    BOUGH_CHECK_LINES = 1 << 17
};

/* ---- What the library stands on -------------------------------------------------------------- */

typedef enum { BOUGH_UNLOCK = 0, BOUGH_LOCK_SHARED = 1, BOUGH_LOCK_EXCLUSIVE = 2 } bough_lock_mode;

/* A device, in place of a file. Each function returns 0 or an errno value; EINTR is retried.
 * Offsets and sizes of reads and writes are multiples of BOUGH_PAGE_SIZE, except to finish a short
 * transfer. Functions are called from any thread that uses the store, several at once. */
typedef struct {
    void *context;
    /* Both may transfer less than asked. A read of 0 bytes means the end of the device. */
    int (*read)(void *context, void *buffer, size_t size, uint64_t offset, size_t *done);
    int (*write)(void *context, const void *buffer, size_t size, uint64_t offset, size_t *done);
    /* Returns once every earlier write and change of size would survive a power cut. Where handles
     * share a device, that covers each other's writes, and one that was lost fails them all. */
    int (*sync)(void *context);
    int (*size)(void *context, uint64_t *bytes);
    /* Sets the size. New space reads as zeros and is really allocated, or the result is ENOSPC.
     * NULL for a device of fixed size, which becomes a store if its first MiB is blank:
     * all zeros, or all 0xFF. */
    int (*resize)(void *context, uint64_t bytes);
    /* Locks one numbered slot for this handle without waiting: EAGAIN if another handle's lock is
     * in the way. `find_lock` sets `*slot` to any slot in [first, first + count) that another
     * handle has locked, or returns ENOENT. Both NULL if the caller sees to it that no handle is
     * used while another writes. */
    int (*lock)(void *context, uint64_t slot, bough_lock_mode mode);
    int (*find_lock)(void *context, uint64_t first, uint64_t count, uint64_t *slot);
} bough_io;

/* `allocate` returns memory aligned as by malloc, or NULL. Both are called from any thread. */
typedef struct {
    void *context;
    void *(*allocate)(void *context, size_t size);
    void (*release)(void *context, void *memory);
} bough_allocator;

/* The time of day, and unpredictable bytes (returning 0 or an errno value). Either may be NULL for
 * the system's. */
typedef struct {
    void *context;
    int64_t (*now)(void *context);
    int (*random)(void *context, void *buffer, size_t size);
} bough_clock;

/* ---- Stores ---------------------------------------------------------------------------------- */

typedef enum {
    BOUGH_BALANCED = 0, /* a commit returns once its log record is synced */
    BOUGH_STRICT = 1,   /* ... after a checkpoint: nothing is left to replay */
    BOUGH_EVENTUAL = 2  /* ... once its record is written; a power cut loses one sync interval */
} bough_durability;

typedef struct {
    size_t size;
    /* BOUGH_READ_ONLY: never write; works beside a writer in any process.
     * BOUGH_MUST_EXIST: do not create the file.
     * BOUGH_SHARED: take turns at writing with other handles that have this flag. */
    unsigned flags;
    bough_durability durability;
    uint64_t cache_bytes;      /* memory for pages; at least 256 KiB. RAM/16, from 1 to 256 MiB */
    uint64_t max_file_bytes;   /* at least 256 KiB. No limit */
    uint32_t busy_timeout_ms;  /* how long a writer waits its turn. 10,000 */
    uint32_t sync_interval_ms; /* for BOUGH_EVENTUAL. 1,000 */
    /* A commit takes a checkpoint once any of these four is reached. */
    uint64_t log_bytes;               /* the most that the log grows to; at least 16 KiB. 8 MiB */
    uint64_t checkpoint_bytes;        /* of unwritten pages. 32 MiB, or cache/8 if that is more */
    uint32_t checkpoint_transactions; /* 100,000 */
    uint32_t checkpoint_age_ms;       /* of the oldest record in the log. One hour */
    uint32_t compact_percent;         /* compact once this share of the file is free. Never */
    const bough_io *io;
    const bough_allocator *allocator;
    const bough_clock *clock;
    /* Of a store that is created: 1, which release 1.0 can open too, or by default 2, which packs
     * history. A store that exists keeps its own, until bough_upgrade. */
    uint64_t format;
    /* For factory images: unless this is 0, uids follow from it and from the data, not from random
     * bytes. With a clock that stands still, the same calls then give the same file. Durability is
     * BOUGH_STRICT, and the cache 64 MiB by default. bough_salvage ignores it. */
    uint64_t seed;
} bough_options;

#define BOUGH_OPTIONS_INIT                                                                         \
    {                                                                                              \
        sizeof(bough_options), 0, BOUGH_BALANCED, 0, 0, 0, 0, 0, 0, 0, 0, 0, NULL, NULL, NULL, 0,  \
            0                                                                                      \
    }

/* Opens a store, creating it unless a flag says otherwise. `options` may be NULL. With options->io,
 * `path` only names the store in messages. A file that is refused is left untouched, and one that
 * a failed call made is removed again.
 * BOUGH_NOT_FOUND: no such file. BOUGH_BUSY: another handle has it open for writing.
 * BOUGH_NOT_A_STORE, BOUGH_INCOMPATIBLE. */
int bough_open(const char *path, const bough_options *options, bough_db **db);

/* Checkpoints and releases the log, if the handle has written, and frees it; NULL is allowed.
 * BOUGH_BUSY, and still open, while transactions are. After any other result the handle is gone. */
int bough_close(bough_db *db);

/* Makes every committed transaction durable. Only BOUGH_EVENTUAL, or an earlier writer that died,
 * leaves any that is not. Those of the latter take a checkpoint, and so BOUGH_BUSY as a writer. */
int bough_sync(bough_db *db);

/* Writes every committed transaction into the tree and empties the log. BOUGH_BUSY as a writer. */
int bough_checkpoint(bough_db *db);

/* Whether the path that was opened still leads to the handle's file; always true with options->io.
 *
 * A handle follows its file through renames. If the file is removed or replaced, reads go on from
 * the old one, while commits, bough_sync and all else that would report data as stored give
 * BOUGH_IO. So a handle that only reads asks this to learn when to reopen. */
int bough_is_at_path(bough_db *db, bool *result);

typedef struct {
    size_t size;
    uint64_t epoch;        /* of the newest state that readers see */
    uint64_t file_pages;   /* the length of the file */
    uint64_t free_pages;   /* ready for reuse, room set aside at the end included */
    uint64_t pinned_pages; /* on disk or in memory, kept only for readers here or elsewhere */
    uint64_t oldest_pin;   /* the oldest epoch that a reader holds; 0 if there is none */
    uint64_t readers;      /* open on this handle */
    uint64_t log_pages;
    uint64_t log_pages_used;
    uint64_t memory_pages; /* changed pages that exist only in memory */
    uint64_t cache_bytes;  /* memory now taken for pages of both kinds */
    /* Since the handle was opened. They wrap at SIZE_MAX. */
    uint64_t pages_read;
    uint64_t pages_written;
    uint64_t syncs;
    uint64_t checkpoints;
    uint64_t format; /* 1 or 2, as of the same state as `epoch` */
} bough_stats;

#define BOUGH_STATS_INIT                                                                           \
    {                                                                                              \
        sizeof(bough_stats), 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0                           \
    }

/* Never waits for a writer: figures about space are as of the last write transaction's end. */
int bough_stat(bough_db *db, bough_stats *stats);

/* ---- Transactions ---------------------------------------------------------------------------- */

/* Begins a transaction on a revision, or on the main branch if `rev` is NULL.
 *
 * With no flags it reads one fixed snapshot, and never waits for a writer.
 *
 * With BOUGH_WRITE, `rev` must name a branch. Writers are serializable: each waits its turn, and
 * gets BOUGH_BUSY after busy_timeout_ms. BOUGH_MISUSE on a read-only handle; BOUGH_IO once a write
 * or sync of the log or a superblock has failed, until the store is reopened.
 *
 * With BOUGH_WRITE | BOUGH_CONCURRENT it runs beside other writers under snapshot isolation, and
 * takes its turn only to commit. It may put, delete single keys, create buckets and use savepoints;
 * other writes give BOUGH_MISUSE. A write that does not fit one log record gives BOUGH_TOO_BIG. */
int bough_txn_begin(bough_db *db, const char *rev, unsigned flags, bough_txn **txn);

/* Makes the changes durable, and ends the transaction whatever it returns; also ends a reader.
 * For a concurrent transaction, BOUGH_CONFLICT if a key that it wrote has changed since it began,
 * or its bucket or branch is gone: begin again and retry. */
int bough_txn_commit(bough_txn *txn);

/* Ends the transaction and leaves nothing of it. NULL is allowed. */
void bough_txn_abort(bough_txn *txn);

/* Savepoints nest, and need a write transaction. Rolling back undoes all that followed, later
 * savepoints included, and keeps this one. Releasing forgets this one and the later ones, and keeps
 * the changes. Handles stay usable. BOUGH_NOT_FOUND: no such savepoint any more. */
int bough_savepoint(bough_txn *txn, uint64_t *savepoint);
int bough_savepoint_rollback(bough_txn *txn, uint64_t savepoint);
int bough_savepoint_release(bough_txn *txn, uint64_t savepoint);

/* ---- Buckets --------------------------------------------------------------------------------- */

/* A name is 1 to 255 bytes. Takes BOUGH_CREATE; BOUGH_NOT_FOUND without it if there is no such
 * bucket. The handle ends with the transaction. It stands for the name: opening that again gives
 * the same handle, and while no bucket has the name, calls on it give BOUGH_NOT_FOUND. */
int bough_bucket_open(bough_txn *txn, const char *name, unsigned flags, bough_bucket **bucket);

/* Undoes one bough_bucket_open, to save memory in a transaction that visits many buckets. The last
 * close ends the handle and its slices; open cursors stay usable. NULL is allowed. */
void bough_bucket_close(bough_bucket *bucket);

/* BOUGH_NOT_FOUND. Renaming also BOUGH_EXISTS. */
int bough_bucket_drop(bough_txn *txn, const char *name);
int bough_bucket_rename(bough_txn *txn, const char *name, const char *new_name);

/* The number of entries, in constant time. */
int bough_bucket_count(bough_bucket *bucket, uint64_t *count);

/* Calls back for each bucket, in memcmp order of names. */
typedef int (*bough_bucket_fn)(void *context, const char *name, uint64_t count);
int bough_bucket_list(bough_txn *txn, bough_bucket_fn callback, void *context);

/* ---- Keys and values ------------------------------------------------------------------------- */

/* A returned slice belongs to the library. It is valid until the next call on the same bucket or
 * cursor, or the next write in the transaction, and may be passed to that very call. */

/* Copies the key and the value. Takes BOUGH_NO_OVERWRITE: BOUGH_EXISTS if the key is there.
 * A put of the value that the key already has writes nothing. */
int bough_put(bough_bucket *bucket, bough_slice key, bough_slice value, unsigned flags);

/* BOUGH_NOT_FOUND. If `value` is NULL it is not read. A value that spans pages is gathered in a
 * buffer of its own size, outside cache_bytes: bough_read needs none. */
int bough_get(bough_bucket *bucket, bough_slice key, bough_slice *value);

/* BOUGH_NOT_FOUND. */
int bough_delete(bough_bucket *bucket, bough_slice key);

/* Deletes the keys in [*from, *to); NULL is no bound. `deleted` may be NULL. */
int bough_delete_range(bough_bucket *bucket, const bough_slice *from, const bough_slice *to,
                       uint64_t *deleted);

/* Copies up to `capacity` bytes of a value from `offset` on. `*done` is less than `capacity` only
 * at the end of the value, and `*total` is its whole size; either may be NULL. BOUGH_NOT_FOUND. */
int bough_read(bough_bucket *bucket, bough_slice key, uint64_t offset, void *buffer,
               size_t capacity, size_t *done, uint64_t *total);

/* A source of bytes: fills up to `capacity` and sets `*done`, to 0 at the end. A sink takes all. */
typedef int (*bough_read_fn)(void *context, void *buffer, size_t capacity, size_t *done);
typedef int (*bough_write_fn)(void *context, const void *data, size_t size);

/* As bough_put, for any size in constant memory. If the source fails, nothing changes. */
int bough_put_stream(bough_bucket *bucket, bough_slice key, bough_read_fn source, void *context,
                     unsigned flags);

/* ---- Cursors --------------------------------------------------------------------------------- */

/* A cursor visits keys in memcmp order, and ends with its transaction unless closed before.
 * It survives any write: next and prev go to the neighbours of the key that it last returned, even
 * if that is gone. On a new cursor, next is first and prev is last. Past either end a move gives
 * BOUGH_NOT_FOUND, and a move the other way comes back in. `key` and `value` may be NULL. */
int bough_cursor_open(bough_bucket *bucket, bough_cursor **cursor);
int bough_cursor_first(bough_cursor *cursor, bough_slice *key, bough_slice *value);
int bough_cursor_last(bough_cursor *cursor, bough_slice *key, bough_slice *value);
int bough_cursor_seek(bough_cursor *cursor, bough_slice at_least, bough_slice *key,
                      bough_slice *value);
int bough_cursor_next(bough_cursor *cursor, bough_slice *key, bough_slice *value);
int bough_cursor_prev(bough_cursor *cursor, bough_slice *key, bough_slice *value);

/* As bough_read, for the key that the cursor is on. The key last returned stays valid.
 * BOUGH_NOT_FOUND: the cursor is on no key, or that key has been deleted. */
int bough_cursor_read(bough_cursor *cursor, uint64_t offset, void *buffer, size_t capacity,
                      size_t *done, uint64_t *total);

/* NULL is allowed. */
void bough_cursor_close(bough_cursor *cursor);

/* ---- Commits --------------------------------------------------------------------------------- */

typedef struct {
    uint64_t id; /* local to this store, never reused, greater than its parents' */
    uint8_t uid[BOUGH_UID_SIZE];
    int64_t time;
    const char *message;
    const uint64_t *parents; /* the first parent first; they may be pruned */
    size_t parent_count;
    bool pruned; /* only with BOUGH_WITH_PRUNED: this marks where commits were */
} bough_commit;

typedef int (*bough_commit_fn)(void *context, const bough_commit *commit);

/* Names the working state of the transaction's branch in history. If that is as at the head, makes
 * no commit and gives the head's id (0 if there is none), unless `flags` has BOUGH_ALLOW_EMPTY.
 * `message` and `id` may be NULL. */
int bough_commit_create(bough_txn *txn, const char *message, unsigned flags, uint64_t *id);

/* The commit that a revision names; 0 for a branch that has none. */
int bough_resolve(bough_txn *txn, const char *rev, uint64_t *id);

/* Calls back for a commit and its ancestors, highest id first. Takes BOUGH_FIRST_PARENT and
 * BOUGH_WITH_PRUNED. */
int bough_log(bough_txn *txn, const char *rev, unsigned flags, bough_commit_fn callback,
              void *context);

/* The best common ancestor; of several, the newest. BOUGH_NOT_FOUND if the two are unrelated. */
int bough_fork_point(bough_txn *txn, const char *rev, const char *other, uint64_t *id);

/* A commit counts as its own ancestor, and 0 as everyone's. This call and its two neighbours give
 * BOUGH_PRUNED where commits came in bundles, and pruning may hide the answer. */
int bough_is_ancestor(bough_txn *txn, const char *ancestor, const char *rev, bool *result);

/* How many first parents lead from `rev` to `ancestor`. BOUGH_NOT_FOUND if they do not. */
int bough_distance(bough_txn *txn, const char *ancestor, const char *rev, uint64_t *distance);

/* ---- Branches and tags ----------------------------------------------------------------------- */

/* The two share one namespace. A name is 1 to 255 bytes without spaces, control characters, '~' or
 * '@'. It does not begin with '-', and is neither all digits nor 32 hex digits. Creating and
 * renaming give BOUGH_EXISTS if it is taken; the rest give BOUGH_NOT_FOUND if it is not. */

/* Retention keeps a commit that is among the last `keep_commits` or within the last `keep_time` of
 * the branch's first-parent history; with both 0 it keeps all. */
typedef struct {
    size_t size;
    /* BOUGH_AUTO_COMMIT: every transaction that changes the branch is a commit. BOUGH_MERGE_LINES:
     * every merge, pick and revert into the branch has that flag. */
    unsigned flags;
    uint64_t keep_commits;
    uint64_t keep_time; /* microseconds */
} bough_branch_settings;

#define BOUGH_BRANCH_SETTINGS_INIT                                                                 \
    {                                                                                              \
        sizeof(bough_branch_settings), 0, 0, 0                                                     \
    }

typedef struct {
    const char *name;
    uint64_t head;   /* 0 before its first commit */
    uint64_t origin; /* the commit that it was created from, or 0 */
    int64_t created;
    bool is_main;
    bool uncommitted; /* its working state differs from its head */
    bool merged;      /* its head is an ancestor of the transaction's revision */
    const bough_branch_settings *settings;
} bough_branch;

typedef int (*bough_branch_fn)(void *context, const bough_branch *branch);
typedef int (*bough_tag_fn)(void *context, const char *name, uint64_t commit);

/* A branch made from a branch inherits its uncommitted work, but not its settings. */
int bough_branch_create(bough_txn *txn, const char *name, const char *rev);

/* Frees its uncommitted work and the commits that nothing else needs. BOUGH_INVALID for the main
 * branch and the transaction's own. */
int bough_branch_delete(bough_txn *txn, const char *name);

int bough_branch_rename(bough_txn *txn, const char *name, const char *new_name);
int bough_branch_set_main(bough_txn *txn, const char *name);

/* Stores the settings of the transaction's branch. Retention applies now and at each commit. */
int bough_branch_configure(bough_txn *txn, const bough_branch_settings *settings);

/* Both call back in memcmp order of names. */
int bough_branch_list(bough_txn *txn, bough_branch_fn callback, void *context);
int bough_tag_list(bough_txn *txn, bough_tag_fn callback, void *context);

/* A tag is a fixed name that keeps a commit. BOUGH_NOT_FOUND if `rev` has no commit. */
int bough_tag_create(bough_txn *txn, const char *name, const char *rev);
int bough_tag_delete(bough_txn *txn, const char *name);

/* Applies retention once to the transaction's branch: these limits, or the stored ones if both are
 * 0. Heads, tags, merge bases of live branches and commits that other branches keep stay.
 * `pruned` may be NULL.
 *
 * In a full store, a transaction that only prunes, configures, rolls back or deletes branches and
 * tags commits in steps. If that is interrupted, some commits that it would have removed are
 * pruned, or in format 2 a rollback has gone part of the way. If such a call itself finds no room
 * it succeeds, and further calls give BOUGH_FULL until the commit has done its work. */
int bough_prune(bough_txn *txn, uint64_t keep_commits, uint64_t keep_time, uint64_t *pruned);

/* ---- Differences ----------------------------------------------------------------------------- */

typedef enum {
    BOUGH_KEY_ADDED = 1,
    BOUGH_KEY_REMOVED = 2,
    BOUGH_KEY_CHANGED = 3,
    BOUGH_BUCKET_ADDED = 4,  /* comes before its keys, which are all added */
    BOUGH_BUCKET_REMOVED = 5 /* comes before its keys, which are all removed */
} bough_change_kind;

/* Slices that do not apply are empty, as are both values under BOUGH_NO_VALUES. Without that flag,
 * changes, versions and conflicts hold each large value whole, outside cache_bytes. */
typedef struct {
    bough_change_kind kind;
    const char *bucket;
    bough_slice key;
    bough_slice old_value;
    bough_slice new_value;
} bough_change;

typedef struct {
    size_t size;
    unsigned flags;          /* BOUGH_NO_VALUES */
    const char *bucket;      /* only this bucket */
    const bough_slice *from; /* only keys in [*from, *to) */
    const bough_slice *to;
} bough_diff_options;

#define BOUGH_DIFF_OPTIONS_INIT                                                                    \
    {                                                                                              \
        sizeof(bough_diff_options), 0, NULL, NULL, NULL                                            \
    }

/* Iterates over what differs, by bucket and key, skipping the pages that the two states share.
 * A NULL `old_rev` is the head of the transaction's revision, so two NULLs give the uncommitted
 * changes. `options` may be NULL. The iterator ends with its transaction unless closed before, and
 * survives writes as a cursor does. A change is valid until the next call on it or the next write.
 * bough_diff_next gives BOUGH_NOT_FOUND at the end. Closing NULL is allowed. */
int bough_diff_open(bough_txn *txn, const char *old_rev, const char *new_rev,
                    const bough_diff_options *options, bough_diff **diff);
int bough_diff_next(bough_diff *diff, const bough_change **change);
void bough_diff_close(bough_diff *diff);

/* Lines of an old text, and those that replace them in a new one. Lines count from 0 and include
 * their newline, which the last may lack. One of the counts may be 0. */
typedef struct {
    size_t old_line;
    size_t old_count;
    size_t new_line;
    size_t new_count;
    bough_slice old_text; /* these lines, within the text that was given */
    bough_slice new_text;
} bough_hunk;

/* Calls back for each hunk in which two texts differ, in order. The hunks hold as few lines as can
 * be, unless finding those would pass a fixed limit on work. Takes up to 26 bytes for each line
 * from `allocator`, or from malloc if that is NULL. BOUGH_INVALID for a text past BOUGH_MAX_TEXT or
 * BOUGH_MAX_LINES, and for a binary one: it has a byte below 32 other than 7 to 13, 26 and 27. */
typedef int (*bough_hunk_fn)(void *context, const bough_hunk *hunk);
int bough_diff_lines(bough_slice old_text, bough_slice new_text, const bough_allocator *allocator,
                     bough_hunk_fn callback, void *context);

/* Calls back for each version of a key along the first parents of the transaction's revision,
 * newest first, with the commit that made it; `value` is NULL for a deletion. Where commits were
 * pruned, a version goes under the oldest surviving commit that has it. To read a page at a time,
 * stop from the callback and pass the last commit seen as `before`; 0 starts at the head. Takes
 * BOUGH_NO_VALUES. */
typedef int (*bough_version_fn)(void *context, const bough_commit *commit,
                                const bough_slice *value);
int bough_history(bough_txn *txn, const char *bucket, bough_slice key, uint64_t before,
                  unsigned flags, bough_version_fn callback, void *context);

/* The change feed: for each first-parent commit of the transaction's revision after `since` (0 for
 * all), oldest first, calls back with each of its changes and then with NULL. `options` may be
 * NULL. BOUGH_PRUNED if commits are missing; BOUGH_NOT_FOUND if `since` is not on that line any
 * more. */
typedef int (*bough_feed_fn)(void *context, const bough_commit *commit, const bough_change *change);
int bough_feed(bough_txn *txn, uint64_t since, const bough_diff_options *options,
               bough_feed_fn callback, void *context);

/* ---- Merging --------------------------------------------------------------------------------- */

typedef enum {
    BOUGH_SOURCE_WINS = 0,
    BOUGH_TARGET_WINS = 1,
    BOUGH_FAIL_ON_CONFLICT = 2
} bough_merge_policy;

typedef enum {
    BOUGH_VALUES_DIFFER = 0, /* the two sides changed a key differently */
    BOUGH_NAMES_DIFFER = 1,  /* they gave a bucket different names */
    BOUGH_NAME_TAKEN = 2,    /* a rename is not followed, since two buckets would get one name */
    BOUGH_MAYBE_RENAMED = 3  /* one side seems to have moved a bucket, without the other's edits */
} bough_conflict_kind;

/* A value is NULL where the key is absent; `base` also where several merge bases disagree. All
 * kinds but the first are about a bucket: `bucket` is its name in the base, `key` is empty, and the
 * three values are its names, also under BOUGH_NO_VALUES. */
typedef struct {
    const char *bucket;
    bough_slice key;
    const bough_slice *base;
    const bough_slice *source;
    const bough_slice *target;
    bough_conflict_kind kind;
    bool lines_merge; /* under BOUGH_CHECK_LINES: BOUGH_MERGE_LINES would keep both changes */
} bough_conflict;

/* Called for every conflict, in order, under any policy. `*result` is what the policy chose. The
 * callback may set it to another of the three, to NULL to delete the key, or to a value of its own
 * that stays valid until its next call or the merge's end. BOUGH_FAIL_ON_CONFLICT ignores it.
 *
 * Conflicts about buckets come first. For BOUGH_NAMES_DIFFER the result may be set to `source` or
 * `target`. For the other two it is ignored, and the buckets concerned are matched by name. */
typedef int (*bough_conflict_fn)(void *context, const bough_conflict *conflict,
                                 const bough_slice **result);

typedef struct {
    size_t size;
    /* BOUGH_DRY_RUN: report and change nothing. BOUGH_DELETE_SOURCE: delete the source branch
     * afterwards. BOUGH_NO_VALUES: hand the callback empty values, to spare reading large ones.
     * BOUGH_MERGE_LINES: where both sides changed a text, as bough_diff_lines defines it, in lines
     * that neither overlap nor touch, keep both changes; the key is then merged, and no conflict.
     * BOUGH_CHECK_LINES: only find out whether that would work, for `lines_merge`. Either holds
     * the three texts and the result in memory, outside cache_bytes. */
    unsigned flags;
    bough_merge_policy policy;
    const char *message;
    bough_conflict_fn on_conflict;
    void *context;
    const char *base; /* a revision to take for the merge base, on trust, instead of finding one */
} bough_merge_options;

#define BOUGH_MERGE_OPTIONS_INIT                                                                   \
    {                                                                                              \
        sizeof(bough_merge_options), 0, BOUGH_SOURCE_WINS, NULL, NULL, NULL, NULL                  \
    }

typedef struct {
    size_t size;
    uint64_t commit;    /* the new commit; 0 if none was made */
    uint64_t merged;    /* keys that only the source had changed, or whose lines merged */
    uint64_t conflicts; /* of any kind */
} bough_merge_result;

#define BOUGH_MERGE_RESULT_INIT                                                                    \
    {                                                                                              \
        sizeof(bough_merge_result), 0, 0, 0                                                        \
    }

/* Merges a revision into the transaction's branch, as a commit with parents [target, source], or
 * [source] if the target has no commit. A source that is already merged changes nothing.
 *
 * A bucket that one side renamed gets the new name, and the other side's edits. A rename that came
 * in a bundle of version 1 is a drop and a creation; if it seems to leave edits behind, that is a
 * conflict. A bucket that one side dropped goes, unless keys remain in it after the merge.
 *
 * `options` and `result` may be NULL; the counts are set for BOUGH_CONFLICT too, which only
 * BOUGH_FAIL_ON_CONFLICT gives. BOUGH_UNCOMMITTED if either branch has uncommitted changes.
 * BOUGH_PRUNED if a merge base is gone, or may be, here or in a store that bundles came from. */
int bough_merge(bough_txn *txn, const char *source, const bough_merge_options *options,
                bough_merge_result *result);

/* Repeat or undo what one commit changed from its first parent, as a new commit; none if that
 * changes nothing. The change is the source side. Otherwise as bough_merge, without
 * BOUGH_DELETE_SOURCE or a base. */
int bough_pick(bough_txn *txn, const char *rev, const bough_merge_options *options,
               bough_merge_result *result);
int bough_revert(bough_txn *txn, const char *rev, const bough_merge_options *options,
                 bough_merge_result *result);

/* ---- Going back ------------------------------------------------------------------------------ */

/* Returns the transaction's branch to its head. */
int bough_discard(bough_txn *txn);

/* Moves the transaction's branch back to an ancestor of its head (else BOUGH_INVALID), and deletes
 * the commits that nothing else needs. BOUGH_UNCOMMITTED unless `flags` has BOUGH_FORCE. */
int bough_rollback(bough_txn *txn, const char *rev, unsigned flags);

/* Makes everything, one bucket, or one key of a bucket as it is in `rev`, as an uncommitted change;
 * what `rev` lacks is deleted. Restoring a key may create its bucket, and never drops it.
 * BOUGH_NOT_FOUND if neither state has the bucket. */
int bough_restore(bough_txn *txn, const char *rev, const char *bucket, const bough_slice *key);

/* ---- Bundles --------------------------------------------------------------------------------- */

/* Writes the commits of a branch (NULL: the transaction's), with their tags, as a bundle. With
 * `since`, leaves out that commit, but not its tags, and its ancestors, which the receiver must
 * have. BOUGH_NOT_FOUND: no such branch. */
int bough_send(bough_txn *txn, const char *branch, const char *since, bough_write_fn sink,
               void *context);

/* The same as a bundle of version 1 or 2, or with 0 of the store's format, as bough_send writes.
 * Version 2 carries deltas and renames. Release 1.0 reads only version 1. */
int bough_send_as(bough_txn *txn, const char *branch, const char *since, uint64_t format,
                  bough_write_fn sink, void *context);

typedef struct {
    size_t size;
    uint64_t head;          /* of the branch afterwards; 0 in a dry run */
    uint64_t commits_added; /* new to this store */
    uint64_t commits_known; /* already here */
    uint64_t tags_added;
    uint64_t tags_skipped; /* whose name is taken, or whose commit is pruned here */
    bool created;          /* the branch is new */
    bool advanced;         /* the branch moved */
    char branch[BOUGH_MAX_NAME + 1];
} bough_receive_result;

#define BOUGH_RECEIVE_RESULT_INIT                                                                  \
    {                                                                                              \
        sizeof(bough_receive_result), 0, 0, 0, 0, 0, false, false, ""                              \
    }

/* Applies a bundle, whole or not at all, to the branch that it names, or to `branch` if that is not
 * NULL; the branch is created or advanced. Takes BOUGH_DRY_RUN. `result` may be NULL.
 * BOUGH_INVALID: truncated, damaged, not a bundle, or made for other data. BOUGH_INCOMPATIBLE.
 * BOUGH_NOT_FOUND or BOUGH_PRUNED: a commit that it builds on is missing, or pruning hides whether
 * it builds on the branch. BOUGH_CONFLICT: the branch has diverged. BOUGH_UNCOMMITTED.
 * BOUGH_EXISTS: a tag has the branch's name. */
int bough_receive(bough_txn *txn, const char *branch, unsigned flags, bough_read_fn source,
                  void *context, bough_receive_result *result);

/* ---- Whole files ----------------------------------------------------------------------------- */

/* Reports on a long operation, in pages, each counted once for every pass over it; `total` is an
 * estimate. It must not use the store. Wherever one is taken it may be NULL. */
typedef int (*bough_progress_fn)(void *context, uint64_t done, uint64_t total);

/* Moves pages from the end of the file into its holes and truncates it, in place, in steps that are
 * each safe against a power cut. Stops after about `max_pages` moves unless that is 0; `*moved`
 * (may be NULL) is 0 when there was nothing more to do. BOUGH_BUSY as a writer. */
int bough_compact(bough_db *db, uint64_t max_pages, bough_progress_fn progress, void *context,
                  uint64_t *moved);

/* Writes a verified, compact copy of the newest state with all history, while writers go on. The
 * copy has the store's format, and appears under `path` whole or not at all. BOUGH_EXISTS. */
int bough_backup(bough_db *db, const char *path, bough_progress_fn progress, void *context);

/* The same in format 1 or 2, or with 0 in the store's. Format 1 is the way back to release 1.0, and
 * can take a hundred times the room. Changing the format takes a quarter of the cache's size again.
 * BOUGH_INCOMPATIBLE: the format cannot hold all that the store has. */
int bough_backup_as(bough_db *db, const char *path, uint64_t format, bough_progress_fn progress,
                    void *context);

/* Brings a store to format 2 and packs its history, in place, in steps that are each safe against a
 * power cut. From the first step on, release 1.0 refuses the store. Readers and writers go on
 * meanwhile, and a full store makes its own room. If it is stopped, the store is sound and calling
 * it again finishes the work; on a finished store it writes nothing. The pages that it frees stay
 * in the file until bough_compact. `*commits` (may be NULL) is how many this call converted.
 * BOUGH_BUSY as a writer. BOUGH_FULL: readers hold the room that it needs. */
int bough_upgrade(bough_db *db, bough_progress_fn progress, void *context, uint64_t *commits);

/* Recounts everything from the roots, and frees what nothing needs. A sound store has nothing of
 * the kind. `pages` and `commits` may be NULL. BOUGH_BUSY as a writer. */
int bough_gc(bough_db *db, bough_progress_fn progress, void *context, uint64_t *pages,
             uint64_t *commits);

#define BOUGH_NO_PAGE UINT64_MAX

/* Something wrong in a store, or lost from it. Members that do not apply are NULL. */
typedef struct {
    uint64_t page; /* or BOUGH_NO_PAGE */
    const char *what;
    const char *const *branches; /* whose working state or history is hit */
    size_t branch_count;
    uint64_t commit; /* the oldest commit that is hit, or 0 */
    const char *bucket;
    const bough_slice *from; /* the keys hit lie in [*from, *to); NULL is no bound */
    const bough_slice *to;
    bool repairable; /* BOUGH_REPAIR can mend it, losing nothing */
} bough_fault;

typedef enum {
    BOUGH_PAGE_SUPERBLOCK = 0,
    BOUGH_PAGE_FREE_LIST = 1,
    BOUGH_PAGE_LOG = 2,
    BOUGH_PAGE_CATALOG = 3, /* branches, tags, commits, bucket directories */
    BOUGH_PAGE_INTERIOR = 4,
    BOUGH_PAGE_LEAF = 5,
    BOUGH_PAGE_OVERFLOW = 6,
    BOUGH_PAGE_FREE = 7,
    BOUGH_PAGE_PINNED = 8, /* free but for a reader */
    BOUGH_PAGE_UNKNOWN = 9 /* neither reachable nor free */
} bough_page_kind;

/* One page of the last checkpoint. */
typedef struct {
    uint64_t number;
    bough_page_kind kind;
    bool damaged;
    bool working;       /* part of a branch's working state, not only of history */
    unsigned level;     /* in its tree; 0 for a leaf */
    unsigned used;      /* bytes */
    const char *branch; /* that it is counted under, or NULL */
    const char *bucket; /* or NULL */
    bool packed;        /* a catalog page of packed history: what old commits changed */
} bough_page;

typedef int (*bough_fault_fn)(void *context, const bough_fault *fault);
typedef int (*bough_page_fn)(void *context, const bough_page *page);

typedef struct {
    size_t size;
    unsigned flags; /* bough_check takes BOUGH_REPAIR */
    bough_fault_fn on_fault;
    bough_page_fn on_page; /* bough_check calls it once for each page, in no set order */
    bough_progress_fn progress;
    void *context;
} bough_check_options;

#define BOUGH_CHECK_OPTIONS_INIT                                                                   \
    {                                                                                              \
        sizeof(bough_check_options), 0, NULL, NULL, NULL, NULL                                     \
    }

/* The next three work on files too damaged to open, and beside a live writer. They take the cache,
 * the tables and BOUGH_SHARED from `options`. Both kinds of options may be NULL. */

/* Checks everything, and goes on past each fault. BOUGH_OK means that no read will fail;
 * BOUGH_CORRUPT that faults remain. Only BOUGH_REPAIR writes, and only if every fault is
 * repairable. */
int bough_check(const char *path, const bough_options *options, const bough_check_options *check);

/* Writes all that can be read to a new store, and reports each loss as a fault. Entries that may
 * be out of date go to buckets whose names begin with "lost+found/". BOUGH_OK means that
 * the new store was written, whatever was lost. BOUGH_EXISTS. */
int bough_salvage(const char *path, const char *new_path, const bough_options *options,
                  const bough_check_options *check);

/* Decodes one page for a person, as named lines of printable ASCII whose wording may change.
 * BOUGH_NOT_FOUND past the end of the file. */
typedef int (*bough_field_fn)(void *context, const char *name, const char *value);
int bough_describe_page(const char *path, const bough_options *options, uint64_t number,
                        bough_field_fn callback, void *context);

#ifdef __GNUC__
#pragma GCC visibility pop
#endif

#ifdef __cplusplus
}
#endif

#endif
