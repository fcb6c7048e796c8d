/* A record is one transaction as the log keeps it: the epoch at which it ended, its branch, and the
 * operations that succeeded in it. They carry ids, uids and the clock's reading, so redoing them
 * always has the same outcome. */
#ifndef WAL_RECORD_H
#define WAL_RECORD_H

#include "pager/base/bytes.h"
#include "pager/base/memory.h"

enum op_kind {
    OP_BUCKET = 1, /* name: selects the bucket for kinds 2 to 6 */
    OP_BUCKET_CREATE = 2,
    OP_PUT = 3,            /* key, value */
    OP_DELETE = 4,         /* key */
    OP_DELETE_RANGE = 5,   /* from, to */
    OP_DELETE_FROM = 6,    /* from */
    OP_BUCKET_DROP = 7,    /* name */
    OP_BUCKET_RENAME = 8,  /* name, new name */
    OP_COMMIT = 9,         /* uid, message; clock */
    OP_BRANCH_CREATE = 10, /* name, source branch or nothing; source commit, time */
    OP_BRANCH_DELETE = 11, /* name */
    OP_TAG_CREATE = 12,    /* name; commit */
    OP_TAG_DELETE = 13     /* name */
};

struct op {
    enum op_kind kind;
    bough_slice first;
    bough_slice second;
    uint64_t numbers[2];
};

static inline bool op_is_in_bucket(enum op_kind kind)
{
    return kind > OP_BUCKET && kind <= OP_DELETE_FROM;
}

/* A point in a record, to which record_cut can go back. */
struct record_mark {
    size_t size;
    size_t bucket_at; /* where the name of its last OP_BUCKET is */
    size_t bucket_size;
};

struct record {
    struct buffer buffer;
    struct record_mark end;
    size_t limit;
    bool abandoned; /* it is not the whole transaction, which must commit by a checkpoint */
};

int record_begin(struct record *record, bough_slice branch);

/* `bucket` is for the kinds that have one. BOUGH_TOO_BIG, undescribed, past the limit. */
int record_add(struct record *record, bough_slice bucket, const struct op *op);

void record_cut(struct record *record, struct record_mark mark);
bough_slice record_end(struct record *record, uint64_t epoch);

struct record_reader {
    struct input input;
    uint64_t epoch;
    bough_slice branch;
};

/* Both give BOUGH_CORRUPT for what no writer would have written. After the last operation,
 * BOUGH_NOT_FOUND, undescribed. */
int record_read(struct record_reader *reader, bough_slice bytes);
int record_next(struct record_reader *reader, struct op *op);

#endif
