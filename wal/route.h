/* The two routes by which an edit commits, by the log or by a checkpoint, and the choice between
 * them. All of it needs the writer's turn. */
#ifndef WAL_ROUTE_H
#define WAL_ROUTE_H

#include "catalog/catalog.h"
#include "pager/checkpoint.h"
#include "wal/log_writer.h"
#include "wal/record.h"

struct route {
    struct log_writer *log_writer;
    uint64_t max_log_pages;
    uint64_t max_unwritten;
    uint64_t max_transactions;
    uint64_t max_age_us;
    size_t max_record;   /* that may go to the log */
    size_t max_recorded; /* that is kept, to do a transaction again once a full store has room */

    /* Records may be appended: the log's tail is this handle's own, or vouched for. Otherwise its
     * bytes may be only in the kernel's cache, or be followed by those of a record that was never
     * acknowledged, and the next commit goes by checkpoint. */
    bool trusted;
    bool has_committed;
    uint64_t transactions;     /* in the log */
    int64_t first_time;        /* when the first of those was logged */
    uint64_t max_logged_pages; /* the most memory pages that a checkpoint found */
    atomic_size_t checkpoints;
};

void route_init(struct route *route, struct log_writer *log_writer, const bough_options *options);

/* Commits the catalog's edit. It is durable once log_writer_await has returned. */
int route_commit(struct route *route, struct catalog *catalog, struct record *record,
                 enum reserve_tier tier);

/* Commits it by a checkpoint, durably. */
int route_checkpoint(struct route *route, struct catalog *catalog, struct checkpoint_plan plan);

/* Commits it in memory only, for an edit whose record is or will be in the log. The caller gets one
 * reference to the new state. */
int route_commit_in_memory(struct catalog *catalog, struct state **state);

/* Tells a state that is not published yet where its main branch's directory is. */
void route_note_main(struct catalog *catalog, struct state *state);

/* The size of log that a checkpoint should leave, if nothing asks for more. */
uint64_t route_log_pages(const struct route *route);

#endif
