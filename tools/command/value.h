/* Values as some revision has them, read piece by piece, so that a listing which spans revisions
 * needs no memory for a large one.
 *
 * A transaction reads one revision, so a commit is read in a second transaction. That one may see a
 * later state of the store, which does no harm, since a commit never changes. Where it cannot serve
 * (in a batch, for another branch's uncommitted changes, or for a commit that has been pruned
 * meanwhile), the call's own transaction gives the value whole. */
#ifndef COMMAND_VALUE_H
#define COMMAND_VALUE_H

#include "call.h"

enum { VALUE_HEAD_BYTES = 2048 };

struct value {
    uint64_t size;
    const void *bytes;    /* all of it, if `bucket` is NULL */
    bough_bucket *bucket; /* otherwise, where it is read */
    bough_slice key;
};

struct value value_of(bough_slice bytes);

/* As bough_read. It is a report_read_fn, whose context is the value. */
int value_read_range(void *context, uint64_t offset, void *buffer, size_t capacity, size_t *done);

/* Whether bough_diff_lines() takes these bytes. */
bool value_is_text(bough_slice bytes);

/* Whether a row shows the value by its size: on a terminal, if it is long or has several lines. */
bool value_is_summed_up(const struct report *report, const struct value *value);
void value_write_size(struct output *out, const struct value *value);

/* Adds the value, or its size, to the open row. */
int value_report(struct report *report, const char *name, struct value *value);

enum value_route { ROUTE_OWN_STATE, ROUTE_COMMIT, ROUTE_WHOLE };

/* Begins as {.call = call}, which reads the state of the call's transaction. */
struct value_reader {
    struct call *call;
    enum value_route route;
    const char *branch; /* whose uncommitted state is read; NULL for `commit` */
    uint64_t commit;
    bough_txn *txn; /* on `commit`, from the first value on */
    bough_bucket *bucket;
    char bucket_name[BOUGH_MAX_NAME + 1];
    bough_diff *whole; /* owns the last value of ROUTE_WHOLE */
    struct value value;
    uint8_t head[VALUE_HEAD_BYTES];
};

void value_reader_set_commit(struct value_reader *reader, uint64_t commit);

/* `rev` must outlive the reader. NULL is the state of the call's transaction. */
int value_reader_set_revision(struct value_reader *reader, const char *rev);

/* The key must exist. The value is valid while `key` is, until the next call on the reader. */
int value_reader_find(struct value_reader *reader, const char *bucket, bough_slice key,
                      struct value **value);

/* Passes `code` on, after printing its message, which closing could overwrite. */
int value_reader_close(struct value_reader *reader, int code);

#endif
