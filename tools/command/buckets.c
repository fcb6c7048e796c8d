/* The commands buckets, drop and rename. */
#include "commands.h"
#include "store.h"

static int print_bucket(void *context, const char *name, uint64_t count)
{
    struct call *call = context;
    report_begin_object(&call->report, NULL);
    report_text(&call->report, "name", name);
    report_number(&call->report, "keys", count);
    report_end_object(&call->report);
    return call_check_output(call);
}

static int run_buckets(struct call *call)
{
    int code = store_read(call);
    if (code != BOUGH_OK)
        return code;
    report_begin_list(&call->report, NULL);
    report_heading(&call->report, "BUCKET                  KEYS");
    return call_end_list(call, bough_bucket_list(call->store.txn, print_bucket, call));
}

const struct command buckets_command = {
    .name = "buckets",
    .operands = "",
    .summary = "list the buckets",
    .details = "Prints each bucket's name and how many keys it holds.",
    .example = "bough buckets unit.bough",
    .options = {TAKES_READING},
    .run = run_buckets,
};

static int run_drop(struct call *call)
{
    int code = store_write(call);
    if (code != BOUGH_OK)
        return code;
    code = bough_bucket_drop(call->store.txn, call_operand(call, 0));
    return store_commit(call, call_answer(call, code));
}

const struct command drop_command = {
    .name = "drop",
    .operands = "BUCKET",
    .summary = "delete a bucket",
    .details = "Deletes a bucket with all its keys. Commits that hold it still do.",
    .example = "bough drop unit.bough events",
    .options = {TAKES_WRITING},
    .run = run_drop,
};

static int run_rename(struct call *call)
{
    int code = store_write(call);
    if (code != BOUGH_OK)
        return code;
    code = bough_bucket_rename(call->store.txn, call_operand(call, 0), call_operand(call, 1));
    return store_commit(call, call_answer(call, code));
}

const struct command rename_command = {
    .name = "rename",
    .operands = "BUCKET NEW_NAME",
    .summary = "rename a bucket",
    .details = "Gives a bucket a name that no other has. To diff and merge, that is one bucket\n"
               "dropped and another created.",
    .example = "bough rename unit.bough events old-events",
    .options = {TAKES_WRITING},
    .run = run_rename,
};
