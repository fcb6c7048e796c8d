#include "value.h"

#include "quantity.h"
#include "store.h"

#include <stdio.h>
#include <string.h>

enum { MAX_ROW_VALUE_BYTES = 256 };

_Static_assert((int)MAX_ROW_VALUE_BYTES <= VALUE_HEAD_BYTES, "a short value is in memory");

struct value value_of(bough_slice bytes)
{
    return (struct value){.size = bytes.size, .bytes = bytes.size > 0 ? bytes.data : ""};
}

int value_read_range(void *context, uint64_t offset, void *buffer, size_t capacity, size_t *done)
{
    const struct value *value = context;
    if (value->bucket != NULL)
        return bough_read(value->bucket, value->key, offset, buffer, capacity, done, NULL);
    *done = value->size - offset < capacity ? (size_t)(value->size - offset) : capacity;
    memcpy(buffer, (const uint8_t *)value->bytes + offset, *done);
    return BOUGH_OK;
}

static int ignore_hunk(void *context, const bough_hunk *hunk)
{
    (void)context, (void)hunk;
    return BOUGH_OK;
}

bool value_is_text(bough_slice bytes)
{
    return bough_diff_lines(bytes, (bough_slice){"", 0}, NULL, ignore_hunk, NULL) != BOUGH_INVALID;
}

bool value_is_summed_up(const struct report *report, const struct value *value)
{
    if (!report->out->terminal || report->json || report->hex_values || value->size == 0)
        return false;
    if (value->size > MAX_ROW_VALUE_BYTES)
        return true;
    bough_slice bytes = {value->bytes, (size_t)value->size};
    return memchr(bytes.data, '\n', bytes.size - 1) != NULL && value_is_text(bytes);
}

void value_write_size(struct output *out, const struct value *value)
{
    struct spelling size = quantity_spell_size(value->size);
    output_format(out, "(%s)", size.text);
}

int value_report(struct report *report, const char *name, struct value *value)
{
    if (!value_is_summed_up(report, value))
        return report_long_value(report, name, value_read_range, value);
    report_field(report, name);
    value_write_size(report->out, value);
    return BOUGH_OK;
}

static void release(struct value_reader *reader)
{
    bough_diff_close(reader->whole);
    bough_bucket_close(reader->bucket);
    bough_txn_abort(reader->txn);
    reader->whole = NULL;
    reader->bucket = NULL;
    reader->txn = NULL;
}

void value_reader_set_commit(struct value_reader *reader, uint64_t commit)
{
    release(reader);
    reader->route = reader->call->batch != NULL ? ROUTE_WHOLE : ROUTE_COMMIT;
    reader->branch = NULL;
    reader->commit = commit;
}

static int is_own_branch(struct call *call, const char *name, bool *own)
{
    struct branch_info branch;
    const char *own_name = call_option(call, OPTION_REV);
    int code = own_name == NULL ? store_branch(call, &branch) : BOUGH_OK;
    if (code == BOUGH_OK)
        *own = strcmp(name, own_name != NULL ? own_name : branch.name) == 0;
    return code;
}

int value_reader_set_revision(struct value_reader *reader, const char *rev)
{
    struct call *call = reader->call;
    bool uncommitted = true;
    int code = rev != NULL ? store_has_uncommitted(call, rev, &uncommitted) : BOUGH_OK;
    if (code == BOUGH_OK && !uncommitted) {
        uint64_t commit = 0;
        code = bough_resolve(call->store.txn, rev, &commit);
        if (code == BOUGH_OK)
            value_reader_set_commit(reader, commit);
        return code;
    }
    bool own = true;
    if (code == BOUGH_OK && rev != NULL)
        code = is_own_branch(call, rev, &own);
    if (code != BOUGH_OK)
        return code;
    release(reader);
    reader->route = own ? ROUTE_OWN_STATE : ROUTE_WHOLE;
    reader->branch = rev;
    return BOUGH_OK;
}

/* Against the empty state, which is commit 0, every key is added, and comes with its value. */
static int find_whole(struct value_reader *reader, const char *bucket, bough_slice key)
{
    bough_diff_options options = BOUGH_DIFF_OPTIONS_INIT;
    options.bucket = bucket;
    options.from = &key;
    struct spelling commit = quantity_spell_id(reader->commit);
    release(reader);
    int code = bough_diff_open(reader->call->store.txn, "0",
                               reader->branch != NULL ? reader->branch : commit.text, &options,
                               &reader->whole);
    const bough_change *change = NULL;
    while (code == BOUGH_OK && (change == NULL || change->kind != BOUGH_KEY_ADDED))
        code = bough_diff_next(reader->whole, &change);
    if (code == BOUGH_OK)
        reader->value = value_of(change->new_value);
    return code;
}

static int open_bucket(struct value_reader *reader, const char *name)
{
    if (reader->bucket != NULL && strcmp(reader->bucket_name, name) == 0)
        return BOUGH_OK;
    bough_bucket_close(reader->bucket);
    reader->bucket = NULL;
    (void)snprintf(reader->bucket_name, sizeof reader->bucket_name, "%s", name);
    bough_txn *txn = reader->route == ROUTE_COMMIT ? reader->txn : reader->call->store.txn;
    return bough_bucket_open(txn, name, 0, &reader->bucket);
}

int value_reader_find(struct value_reader *reader, const char *bucket, bough_slice key,
                      struct value **value)
{
    *value = &reader->value;
    if (reader->route == ROUTE_COMMIT && reader->txn == NULL &&
        bough_txn_begin(reader->call->store.db, quantity_spell_id(reader->commit).text, 0,
                        &reader->txn) != BOUGH_OK)
        reader->route = ROUTE_WHOLE;
    if (reader->route == ROUTE_WHOLE)
        return find_whole(reader, bucket, key);

    uint64_t size = 0;
    int code = open_bucket(reader, bucket);
    if (code == BOUGH_OK)
        code = bough_read(reader->bucket, key, 0, reader->head, sizeof reader->head, NULL, &size);
    reader->value =
        (struct value){size, reader->head, size > sizeof reader->head ? reader->bucket : NULL, key};
    return code;
}

int value_reader_close(struct value_reader *reader, int code)
{
    call_explain(reader->call, code);
    release(reader);
    return code;
}
