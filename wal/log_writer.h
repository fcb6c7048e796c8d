/* Puts commits in order, writes and syncs their records, and publishes their states to readers.
 *
 * 1. `head` is the newest state, from which the next writer starts, durable or not.
 * 2. States are published in order, each once it is as durable as the mode asks.
 * 3. A writer gives up its turn before it waits for its sync. One of the waiting threads syncs for
 *    all records written by then (group commit). It first waits briefly for as many records as the
 *    last sync covered, so a lone thread never waits. */
#ifndef WAL_LOG_WRITER_H
#define WAL_LOG_WRITER_H

#include "pager/pager.h"
#include "pager/system/lock.h"
#include "wal/log.h"

struct log_writer {
    struct pager *pager;
    bough_durability durability;
    uint64_t sync_interval_us;

    /* These change under the lock: by the thread that has the turn, or by the one that syncs. */
    struct monitor lock;
    struct state *head;
    struct log log;
    uint64_t written; /* records that this handle has logged; a ticket is such a count */
    uint64_t synced;  /* how many of those are durable */
    bool syncing;
    uint64_t group_ticket;  /* the next sync waits until `written` reaches this */
    uint64_t group_due_us;  /* ... or until this time, which each new record puts off */
    uint64_t group_wait_us; /* ... by this much */
    bool group_timed;       /* one waiting thread will wake at `group_due_us` */
    uint64_t vouched_epoch;
    enum vouch vouch;

    /* The thread that syncs for BOUGH_EVENTUAL. The first record starts it. */
    struct monitor timer_lock;
    pthread_t timer;
    bool timer_started;
    bool closing;
    uint64_t sync_due_us; /* 0 while nothing is unsynced */
};

/* `writer` starts as zeros, and must be freed whatever this returns. */
int log_writer_init(struct log_writer *writer, struct pager *pager, const bough_options *options);
void log_writer_free(struct log_writer *writer);

/* Each call below that is given a state makes it the head, and takes over the caller's
 * reference. */

/* The state is the durable checkpoint's, and the log is empty again. */
void log_writer_restart(struct log_writer *writer, struct state *state);

/* The state is what replaying the log up to the reader's end has made. */
void log_writer_follow(struct log_writer *writer, struct state *state,
                       const struct log_reader *reader);

/* Starts the timer thread if the mode needs one, so that log_writer_append cannot fail for that. */
int log_writer_prepare(struct log_writer *writer);

/* Logs the record that leads to the state. Unless durability is eventual, the record may not reach
 * the file until log_writer_await. */
int log_writer_append(struct log_writer *writer, struct state *state, bough_slice record);

/* A ticket for all that has been written so far. */
uint64_t log_writer_ticket(struct log_writer *writer);

/* Returns once the records up to the ticket are synced. */
int log_writer_await(struct log_writer *writer, uint64_t ticket);
/* Returns once every record is synced, including those that other shared handles wrote. */
int log_writer_sync(struct log_writer *writer);

/* For handles that share the file. Beginning a turn finds whether any handle vouches for the head.
 * Ending one seals the last block, since no handle adds to another's, and vouches if `trusted`. */
int log_writer_begin_turn(struct log_writer *writer, enum vouch *vouch);
void log_writer_end_turn(struct log_writer *writer, bool trusted);

#endif
