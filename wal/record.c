#include "wal/record.h"

#include "pager/base/assert.h"
#include "pager/base/error.h"

enum { EPOCH_BYTES = 8, OP_OVERHEAD = 1 + 4 * VARINT_MAX, ANY_SIZE = 1 << 30 };

/* An operation is its kind, its slices as a varint size and the bytes, and its numbers as varints.
 */
static const struct shape {
    uint8_t slices;
    uint8_t numbers;
    uint32_t max_size[2];
} SHAPES[] = {
    [OP_BUCKET] = {1, 0, {BOUGH_MAX_NAME}},
    [OP_BUCKET_CREATE] = {0, 0, {0}},
    [OP_PUT] = {2, 0, {BOUGH_MAX_KEY, ANY_SIZE}},
    [OP_DELETE] = {1, 0, {BOUGH_MAX_KEY}},
    [OP_DELETE_RANGE] = {2, 0, {BOUGH_MAX_KEY, BOUGH_MAX_KEY}},
    [OP_DELETE_FROM] = {1, 0, {BOUGH_MAX_KEY}},
    [OP_BUCKET_DROP] = {1, 0, {BOUGH_MAX_NAME}},
    [OP_BUCKET_RENAME] = {2, 0, {BOUGH_MAX_NAME, BOUGH_MAX_NAME}},
    [OP_COMMIT] = {2, 1, {BOUGH_UID_SIZE, BOUGH_MAX_MESSAGE}},
    [OP_BRANCH_CREATE] = {2, 2, {BOUGH_MAX_NAME, BOUGH_MAX_NAME}},
    [OP_BRANCH_DELETE] = {1, 0, {BOUGH_MAX_NAME}},
    [OP_TAG_CREATE] = {1, 1, {BOUGH_MAX_NAME}},
    [OP_TAG_DELETE] = {1, 0, {BOUGH_MAX_NAME}},
};

static void put_number(struct record *record, uint64_t number)
{
    record->end.size += store_varint(record->buffer.data + record->end.size, number);
}

static void put_slice(struct record *record, bough_slice slice)
{
    put_number(record, slice.size);
    bytes_copy(record->buffer.data + record->end.size, slice.data, slice.size);
    record->end.size += slice.size;
}

int record_begin(struct record *record, bough_slice branch)
{
    const int rc = buffer_reserve(&record->buffer, EPOCH_BYTES + VARINT_MAX + branch.size);
    if (rc)
        return rc;
    record->end = (struct record_mark){.size = EPOCH_BYTES};
    record->abandoned = false;
    put_slice(record, branch);
    return BOUGH_OK;
}

int record_add(struct record *record, bough_slice bucket, const struct op *op)
{
    ASSERT(op->kind > OP_BUCKET && op->kind < sizeof SHAPES / sizeof *SHAPES);
    const bough_slice chosen = {record->buffer.data + record->end.bucket_at,
                                record->end.bucket_size};
    const bool choose = op_is_in_bucket(op->kind) && !slice_equal(chosen, bucket);
    const size_t others = record->end.size + 2 * (size_t)OP_OVERHEAD + bucket.size + op->first.size;
    if (op->second.size > record->limit || others + op->second.size > record->limit)
        return BOUGH_TOO_BIG;
    const int rc = buffer_reserve(&record->buffer, others + op->second.size);
    if (rc)
        return rc;
    if (choose) {
        put_number(record, OP_BUCKET);
        put_slice(record, bucket);
        record->end.bucket_at = record->end.size - bucket.size;
        record->end.bucket_size = bucket.size;
    }
    const struct shape *shape = &SHAPES[op->kind];
    put_number(record, op->kind);
    for (size_t i = 0; i < shape->slices; i++)
        put_slice(record, i == 0 ? op->first : op->second);
    for (size_t i = 0; i < shape->numbers; i++)
        put_number(record, op->numbers[i]);
    return BOUGH_OK;
}

void record_cut(struct record *record, struct record_mark mark)
{
    record->end = mark;
}

bough_slice record_end(struct record *record, uint64_t epoch)
{
    ASSERT(!record->abandoned && record->end.size > EPOCH_BYTES);
    store64(record->buffer.data, epoch);
    return (bough_slice){record->buffer.data, record->end.size};
}

static bough_slice take_slice(struct input *input, uint64_t max_size)
{
    const uint64_t size = input_varint(input);
    input->failed |= size > max_size;
    return input_bytes(input, size);
}

static int check(const struct input *input)
{
    return input->failed ? error_static(BOUGH_CORRUPT, "a record in the log makes no sense")
                         : BOUGH_OK;
}

int record_read(struct record_reader *reader, bough_slice bytes)
{
    reader->input = (struct input){bytes.data, bytes.size, false};
    const bough_slice epoch = input_bytes(&reader->input, EPOCH_BYTES);
    reader->epoch = reader->input.failed ? 0 : load64(epoch.data);
    reader->branch = take_slice(&reader->input, BOUGH_MAX_NAME);
    return check(&reader->input);
}

int record_next(struct record_reader *reader, struct op *op)
{
    struct input *input = &reader->input;
    if (input->left == 0)
        return BOUGH_NOT_FOUND;
    const uint64_t kind = input_varint(input);
    input->failed |= kind < OP_BUCKET || kind >= sizeof SHAPES / sizeof *SHAPES;
    *op = (struct op){.kind = input->failed ? OP_BUCKET : (enum op_kind)kind};
    const struct shape *shape = &SHAPES[op->kind];
    for (size_t i = 0; i < shape->slices; i++)
        *(i == 0 ? &op->first : &op->second) = take_slice(input, shape->max_size[i]);
    for (size_t i = 0; i < shape->numbers; i++)
        op->numbers[i] = input_varint(input);
    input->failed |= op->kind == OP_COMMIT && op->first.size != BOUGH_UID_SIZE;
    return check(input);
}
