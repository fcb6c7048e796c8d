/* The commands put, get and del. */
#include "commands.h"
#include "hex.h"
#include "range.h"
#include "store.h"
#include "stream.h"

#include <stdlib.h>

enum { PIECE_BYTES = 32768 };

/* The library's message would not say which key. */
static int name_key(struct call *call, int code)
{
    if (code != BOUGH_NOT_FOUND && code != BOUGH_EXISTS)
        return code;
    return call_fail(call, STATUS_NO, "the bucket '%s' %s key '%.80s'", call_operand(call, 0),
                     code == BOUGH_EXISTS ? "already has the" : "has no", call_operand(call, 1));
}

/* `value` is NULL for standard input. */
static int put_value(struct call *call, const struct key *key, const bough_slice *value)
{
    bough_bucket *bucket = NULL;
    int code = store_create(call);
    if (code == BOUGH_OK)
        code = bough_bucket_open(call->store.txn, call_operand(call, 0), BOUGH_CREATE, &bucket);
    if (code != BOUGH_OK)
        return code;
    unsigned flags = call_flag(call, OPTION_NO_OVERWRITE, BOUGH_NO_OVERWRITE);
    code = value != NULL ? bough_put(bucket, key_slice(key), *value, flags)
                         : bough_put_stream(bucket, key_slice(key), stream_read, call, flags);
    return store_commit(call, name_key(call, code));
}

static int put_hex(struct call *call, const struct key *key, bough_slice hex)
{
    uint8_t *bytes = malloc(hex.size / 2 + 1);
    if (bytes == NULL)
        return call_out_of_memory(call);
    int code = hex_parse(hex, bytes)
                   ? put_value(call, key, &(bough_slice){bytes, hex.size / 2})
                   : call_fail(call, STATUS_USAGE, "the value is not pairs of hex digits");
    free(bytes);
    return code;
}

static int put_input(struct call *call, const struct key *key)
{
    const char *doubtful = call->arguments.doubtful;
    if (call->batch != NULL || call->report.hex_values)
        return call_fail(call, STATUS_USAGE, "VALUE is missing; %s it cannot be standard input%s",
                         call->batch != NULL ? "in a batch" : "with --hex-values",
                         doubtful != NULL ? "; put -- before data that begins with a dash" : "");
    int code = stream_open_input(call);
    if (code == BOUGH_OK)
        code = put_value(call, key, NULL);
    /* Without any input, the caller more likely meant to pass the value as an argument. */
    if (code == BOUGH_OK && doubtful != NULL && call->in.done_bytes == 0)
        call_warn(call,
                  "'%.80s' was taken for an option, so an empty value was stored; if it is data, "
                  "put -- before it",
                  doubtful);
    return code;
}

static int run_put(struct call *call)
{
    struct key key;
    int code = key_parse(call, call->arguments.operands[1], &key);
    if (code != BOUGH_OK)
        return code;
    struct word word = call->arguments.operands[2];
    bough_slice value = {word.text, word.size};
    if (word.text == NULL)
        return put_input(call, &key);
    return call->report.hex_values ? put_hex(call, &key, value) : put_value(call, &key, &value);
}

const struct command put_command = {
    .name = "put",
    .operands = "BUCKET KEY [VALUE]",
    .summary = "store a value",
    .details = "Stores VALUE, or all of standard input, under KEY. Creates the file and the\n"
               "bucket if need be. With -N, a key that exists gives exit status 1.",
    .example = "bough put unit.bough network hostname pump-7\n"
               "bough put unit.bough firmware image < image.bin",
    .options = {TAKES_WRITING, TAKES(NO_OVERWRITE), TAKES(STORE_FORMAT), TAKES(HEX),
                TAKES(HEX_VALUES)},
    .run = run_put,
};

/* The part of a value that --offset and --length select. */
struct excerpt {
    bough_bucket *bucket;
    bough_slice key;
    uint64_t start;
    uint64_t size;
};

static int find_excerpt(struct call *call, const struct key *key, struct excerpt *excerpt)
{
    *excerpt = (struct excerpt){.key = key_slice(key)};
    int code = store_read(call);
    if (code == BOUGH_OK)
        code = store_bucket(call, call_operand(call, 0), &excerpt->bucket);
    if (code != BOUGH_OK)
        return code;
    uint64_t total = 0;
    uint8_t nothing;
    code = bough_read(excerpt->bucket, excerpt->key, 0, &nothing, 0, NULL, &total);
    uint64_t offset = call_number(call, OPTION_OFFSET, 0);
    uint64_t length = call_number(call, OPTION_LENGTH, UINT64_MAX);
    excerpt->start = offset < total ? offset : total;
    excerpt->size = length < total - excerpt->start ? length : total - excerpt->start;
    return name_key(call, code);
}

static int read_excerpt(void *context, uint64_t offset, void *buffer, size_t capacity, size_t *done)
{
    const struct excerpt *excerpt = context;
    if (capacity > excerpt->size - offset)
        capacity = (size_t)(excerpt->size - offset);
    return bough_read(excerpt->bucket, excerpt->key, excerpt->start + offset, buffer, capacity,
                      done, NULL);
}

static int write_exactly(struct call *call, struct excerpt *excerpt)
{
    uint8_t buffer[PIECE_BYTES];
    size_t size = 0;
    bool line_ended = false;
    int code = stream_open_output(call);
    for (uint64_t done = 0; code == BOUGH_OK && done < excerpt->size; done += size) {
        progress_update(&call->progress, done, excerpt->size);
        code = read_excerpt(excerpt, done, buffer, sizeof buffer, &size);
        if (code != BOUGH_OK)
            return code;
        line_ended = size > 0 && buffer[size - 1] == '\n';
        code = stream_write(call, buffer, size);
    }
    if (code == BOUGH_OK && call->out.terminal && !line_ended)
        output_end_line(&call->out);
    return code;
}

static int run_get(struct call *call)
{
    struct key key;
    struct excerpt excerpt;
    int code = key_parse(call, call->arguments.operands[1], &key);
    if (code == BOUGH_OK)
        code = find_excerpt(call, &key, &excerpt);
    if (code != BOUGH_OK)
        return code;
    struct report *report = &call->report;
    if (!report->json && !report->hex_values && call->batch == NULL)
        return write_exactly(call, &excerpt);

    report_begin_object(report, NULL);
    if (report->json)
        report_key(report, "key", &excerpt.key);
    code = report_long_value(report, "value", read_excerpt, &excerpt);
    if (code == BOUGH_OK)
        report_end_object(report);
    return code;
}

const struct command get_command = {
    .name = "get",
    .operands = "BUCKET KEY",
    .summary = "print a value",
    .details = "Prints the exact bytes of a value; a newline is added only on a terminal. Exits\n"
               "with 1 if there is no such key or bucket.",
    .example = "bough get unit.bough network hostname\n"
               "bough get unit.bough network hostname -r main~1",
    .options = {TAKES_READING, TAKES(OFFSET), TAKES(LENGTH), TAKES(HEX), TAKES(HEX_VALUES)},
    .run = run_get,
};

static int open_for_delete(struct call *call, bough_bucket **bucket)
{
    int code = store_write(call);
    return code != BOUGH_OK ? code : store_bucket(call, call_operand(call, 0), bucket);
}

static int delete_key(struct call *call)
{
    struct key key;
    bough_bucket *bucket = NULL;
    int code = key_parse(call, call->arguments.operands[1], &key);
    if (code == BOUGH_OK)
        code = open_for_delete(call, &bucket);
    if (code == BOUGH_OK)
        code = name_key(call, bough_delete(bucket, key_slice(&key)));
    return store_commit(call, code);
}

static int delete_range(struct call *call)
{
    struct range range;
    bough_bucket *bucket = NULL;
    uint64_t deleted = 0;
    int code = range_parse(call, &range);
    if (code == BOUGH_OK)
        code = open_for_delete(call, &bucket);
    if (code == BOUGH_OK)
        code = bough_delete_range(bucket, range.from, range.to, &deleted);
    code = store_commit(call, code);
    if (code == BOUGH_OK)
        report_only_number(&call->report, "deleted", deleted);
    return code;
}

static int run_del(struct call *call)
{
    bool has_key = call_operand(call, 1) != NULL;
    bool has_range =
        call_has(call, OPTION_PREFIX) || call_has(call, OPTION_FROM) || call_has(call, OPTION_TO);
    if (has_key == has_range)
        return call_fail(call, STATUS_USAGE,
                         "del takes either a KEY, or a range by --prefix, --from and --to");
    return has_key ? delete_key(call) : delete_range(call);
}

const struct command del_command = {
    .name = "del",
    .operands = "BUCKET [KEY]",
    .summary = "delete a key or a range of keys",
    .details = "Deletes KEY, and exits with 1 if it is not there. With --prefix, --from or --to\n"
               "it deletes that range instead, and prints how many keys went.",
    .example = "bough del unit.bough network gateway\n"
               "bough del unit.bough events --to 2026-03",
    .options = {TAKES_WRITING, TAKES_RANGE, TAKES(HEX)},
    .run = run_del,
};
