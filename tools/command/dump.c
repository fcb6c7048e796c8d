/* The command dump. */
#include "commands.h"
#include "store.h"
#include "stream.h"

#include <inttypes.h>

#define MIB (UINT64_C(1) << 20)

enum {
    PIECE_BYTES = 32768,
    /* What LMDB may need, generously. Its pages can be a third full. */
    LMDB_ENTRY_BYTES = 16,
    LMDB_BUCKET_BYTES = 2 * 4096,
    LMDB_SLACK_BYTES = 256 * 1024,
    LMDB_FILL_FACTOR = 4,
};

struct dump;
typedef int (*entry_fn)(struct dump *dump, bough_cursor *cursor, bough_slice key);

struct dump {
    struct call *call;
    enum escape_style style;
    uint64_t measured_bytes; /* of keys and values, plus LMDB's overhead */
    uint64_t done_bytes;
    uint64_t sections_left; /* to be begun */
    bool section_open;
};

static int visit_bucket(struct dump *dump, const char *name, entry_fn visit)
{
    bough_bucket *bucket = NULL;
    bough_cursor *cursor = NULL;
    int code = store_bucket(dump->call, name, &bucket);
    if (code == BOUGH_OK)
        code = bough_cursor_open(bucket, &cursor);
    while (code == BOUGH_OK) {
        bough_slice key;
        code = bough_cursor_next(cursor, &key, NULL);
        if (code == BOUGH_NOT_FOUND) {
            bough_cursor_close(cursor);
            bough_bucket_close(bucket);
            return BOUGH_OK;
        }
        if (code == BOUGH_OK)
            code = visit(dump, cursor, key);
    }
    return code;
}

static int visit_chosen(struct dump *dump, bough_bucket_fn visit)
{
    const char *only = call_option(dump->call, OPTION_BUCKET);
    return only != NULL ? visit(dump, only, 0)
                        : bough_bucket_list(dump->call->store.txn, visit, dump);
}

static int count_bucket(void *context, const char *name, uint64_t count)
{
    (void)name, (void)count;
    struct dump *dump = context;
    dump->sections_left++;
    return BOUGH_OK;
}

static int measure_entry(struct dump *dump, bough_cursor *cursor, bough_slice key)
{
    uint64_t value_size = 0;
    uint8_t nothing;
    int code = bough_cursor_read(cursor, 0, &nothing, 0, NULL, &value_size);
    dump->measured_bytes += key.size + value_size + LMDB_ENTRY_BYTES;
    progress_update(&dump->call->progress, 0, dump->measured_bytes);
    return code;
}

static int measure_bucket(void *context, const char *name, uint64_t count)
{
    (void)count;
    struct dump *dump = context;
    dump->measured_bytes += LMDB_BUCKET_BYTES;
    return visit_bucket(dump, name, measure_entry);
}

/* Without this line mdb_load stops at one MiB, and with it db_load does not start. It comes from
 * the data and not from the size of the file, so that equal data gives equal dumps. */
static void write_mapsize(struct dump *dump)
{
    uint64_t bytes = LMDB_FILL_FACTOR * dump->measured_bytes + LMDB_SLACK_BYTES;
    if (bytes > MIB)
        output_format(&dump->call->out, "mapsize=%" PRIu64 "\n", (bytes / MIB + 4) * MIB);
}

/* A section's end marker waits until the next section begins or all has gone well. That way a dump
 * that fails, wherever it does, does not end like a whole one. */
static void begin_section(struct dump *dump, const char *name)
{
    struct output *out = &dump->call->out;
    if (dump->section_open)
        output_text(out, "DATA=END\n");
    dump->section_open = true;
    output_format(out, "VERSION=3\nformat=%s\n", dump->style == ESCAPE_HEX ? "bytevalue" : "print");
    if (name != NULL) {
        output_text(out, "database=");
        escape_text(out, name, ESCAPE_DUMP_NAME);
        output_text(out, "\n");
    }
    output_text(out, "type=btree\n");
    /* A second type line tells load that another section follows, so that it notices a dump that
     * ends between two. Other loaders take it in silence, as they would not a new keyword. */
    if (name != NULL && --dump->sections_left > 0)
        output_text(out, "type=btree\n");
    write_mapsize(dump);
    output_text(out, "HEADER=END\n");
}

static int write_entry(struct dump *dump, bough_cursor *cursor, bough_slice key)
{
    struct call *call = dump->call;
    output_text(&call->out, " ");
    escape_bytes(&call->out, key, dump->style);
    output_text(&call->out, "\n ");
    dump->done_bytes += key.size + LMDB_ENTRY_BYTES;

    uint8_t buffer[PIECE_BYTES];
    size_t size = sizeof buffer;
    for (uint64_t offset = 0; size == sizeof buffer && call->out.error == 0; offset += size) {
        int code = bough_cursor_read(cursor, offset, buffer, sizeof buffer, &size, NULL);
        if (code != BOUGH_OK)
            return code;
        escape_bytes(&call->out, (bough_slice){buffer, size}, dump->style);
        dump->done_bytes += size;
        progress_update(&call->progress, dump->done_bytes, dump->measured_bytes);
    }
    output_text(&call->out, "\n");
    return call_check_output(call);
}

static int write_bucket(void *context, const char *name, uint64_t count)
{
    (void)count;
    begin_section(context, name);
    return visit_bucket(context, name, write_entry);
}

static int run_dump(struct call *call)
{
    struct dump dump = {
        .call = call,
        .style = call_has(call, OPTION_PRINTABLE) ? ESCAPE_DUMP : ESCAPE_HEX,
    };
    bough_bucket *only = NULL;
    int code = store_read(call);
    if (code == BOUGH_OK && call_has(call, OPTION_BUCKET))
        code = store_bucket(call, call_option(call, OPTION_BUCKET), &only);
    if (code == BOUGH_OK)
        code = stream_open_output(call);
    if (code == BOUGH_OK)
        code = visit_chosen(&dump, count_bucket);
    if (code == BOUGH_OK && !call_has(call, OPTION_NO_MAPSIZE))
        code = visit_chosen(&dump, measure_bucket);
    if (code == BOUGH_OK)
        code = visit_chosen(&dump, write_bucket);
    if (code != BOUGH_OK)
        return code;
    /* No output at all would look like a dump that failed. */
    if (!dump.section_open)
        begin_section(&dump, NULL);
    output_text(&call->out, "DATA=END\n");
    return BOUGH_OK;
}

const struct command dump_command = {
    .name = "dump",
    .operands = "",
    .summary = "write the data as text",
    .details = "Writes every bucket of one revision, without history, in the text format of\n"
               "mdb_dump and db_dump. A dump that fails does not end with DATA=END.",
    .example = "bough dump unit.bough -p -s network\n"
               "bough dump unit.bough -r v1.0 | mdb_load -n copy.mdb",
    .options = {TAKES(BRANCH), TAKES(REV), TAKES(PRINTABLE), TAKES(BUCKET), TAKES(NO_MAPSIZE),
                TAKES(OUTPUT)},
    .place = PLACE_ALONE,
    .run = run_dump,
};
