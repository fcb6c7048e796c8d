/* The order of commits, and their way to the disk and to readers.
 *
 * 1. `head` is the newest state, from which the next writer starts, durable or not.
 * 2. States are published in order, each once it is as durable as the mode asks.
 * 3. A writer gives up its turn before it waits for its sync. One of those who wait syncs for all
 *    who have written by then, so threads share syncs. It first waits briefly for as many as the
 *    last sync served, so a lone thread never waits for company. */
#ifndef WAL_LOG_WRITER_H
#define WAL_LOG_WRITER_H

#include "pager/pager.h"
#include "pager/system/lock.h"
#include "wal/log.h"

struct log_writer {
    struct pager *pager;
    bough_durability durability;
    uint64_t sync_interval_us;

    /* Changed under the lock, by whoever has the turn unless a sync does it. */
    struct monitor lock;
    struct state *head;
    struct log log;
    uint64_t written; /* tickets: one for each record that this handle has logged */
    uint64_t synced;
    bool syncing;
    uint64_t group_ticket; /* the ticket that the next sync waits for, until it is due */
    uint64_t group_due_us; /* put off by each that arrives in time */
    uint64_t group_wait_us;
    bool group_timed; /* a waiting thread will wake when it is */
    uint64_t vouched_epoch;
    enum vouch vouch;

    /* Syncs for BOUGH_EVENTUAL, from its first record on. */
    struct monitor timer_lock;
    pthread_t timer;
    bool timer_started;
    bool closing;
    uint64_t sync_due_us; /* 0 while nothing is unsynced */
};

/* `journal` starts as zeros, and must be freed whatever this returns. */
int log_writer_init(struct log_writer *writer, struct pager *pager, const bough_options *options);
void log_writer_free(struct log_writer *writer);

/* Each takes over the caller's use of the new state. */

/* The state is the durable checkpoint's, and the log is empty again. */
void log_writer_restart(struct log_writer *writer, struct state *state);

/* The state is what replaying the log up to the reader's end has made. */
void log_writer_follow(struct log_writer *writer, struct state *state,
                       const struct log_reader *reader);

/* Starts whatever journal_append will need. */
int log_writer_prepare(struct log_writer *writer);

/* Logs the record that leads to the state. Unless durability is eventual, it may reach the file
 * only in journal_await. */
int log_writer_append(struct log_writer *writer, struct state *state, bough_slice record);

/* A ticket for all that has been written so far. */
uint64_t log_writer_ticket(struct log_writer *writer);

/* Returns once that is synced. */
int log_writer_await(struct log_writer *writer, uint64_t ticket);
/* Returns once all is, what other handles that share the file have written included. */
int log_writer_sync(struct log_writer *writer);

/* For handles that share the file. Between turns the last block stays sealed, and others learn
 * whether the head can be built on; VOUCH_NONE if not. */
int log_writer_begin_turn(struct log_writer *writer, enum vouch *vouch);
void log_writer_end_turn(struct log_writer *writer, bool trusted);

#endif
