/* An open store: all the layers of one handle.
 *
 * The pager (but for its cache and states), the route and the editor belong to the thread that has
 * the turn. A read-only or shared handle must also catch up with other handles' commits at each
 * begin. While none of its threads has the turn, that happens under the mutex `following`, which
 * then guards those parts. */
#ifndef RECOVERY_STORE_STORE_H
#define RECOVERY_STORE_STORE_H

#include "wal/route.h"
#include "wal/turn.h"

struct store {
    struct pager pager;
    struct log_writer log_writer;
    struct route route;
    struct editor editor;
    struct turn turn;
    uint64_t busy_timeout_us;
    uint32_t new_format; /* if it has to be created */
    uint32_t compact_percent;
    uint64_t free_after_compaction;
    bool log_has_partial_record;
    bool began_creation; /* this handle found no store in the file, and started to write one */
    atomic_bool secured; /* what it found at open is known to be on the disk */

    struct monitor following;
    bool has_turn;           /* a shared handle has the turn among processes too */
    bough_stats space_stats; /* a copy, so that store_stat need not wait for the turn */
};

/* Opens the device, and reads nothing. `options` is complete. `store` starts as zeros, must not
 * move, and must be freed whatever this returns. */
int store_init(struct store *store, const char *path, const bough_options *options);
void store_free(struct store *store);

/* After a failed open, before store_free: removes the file if this open made it and no other handle
 * has begun to use it. The error message stays as it is. */
void store_undo_creation(struct store *store);

/* As store_init and store_free, for a store that they allocate. `*store` may be NULL after a
 * failure, which is allowed. */
int store_new(const char *path, const bough_options *options, struct store **store);
void store_delete(struct store *store);

/* An edit of the newest state; EDIT_WRITER needs the turn. If it was begun it must be ended, which
 * undoes it unless it was committed. */
int store_begin_edit(struct store *store, enum edit_kind kind, struct catalog *catalog);
void store_end_edit(struct store *store, struct catalog *catalog);

/* A checkpoint with no change of its own. */
int store_checkpoint(struct store *store, uint64_t log_pages, bool condense);

/* Whether the newest state is ahead of the last checkpoint, so that the log holds records. */
bool store_is_ahead(const struct store *store);

/* Never waits for a writer. */
void store_stat(struct store *store, bough_stats *stats);

#endif
