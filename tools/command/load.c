/* The command load. */
#include "commands.h"
#include "csv_layout.h"
#include "csv_load.h"
#include "dump_field.h"
#include "dump_header.h"
#include "quantity.h"
#include "store.h"
#include "stream.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { HEAD_BYTES = 32768 };

struct load {
    struct call *call;
    struct dump_header header;
    bough_bucket *bucket; /* NULL until the section needs it */
    uint64_t loaded;
    uint64_t skipped;
    bool warned; /* of blank lines among pairs */
    struct dump_field field;
    struct lines lines;
    size_t key_size;
    uint8_t key[BOUGH_MAX_KEY + 1];
    bough_slice unsent;       /* of `head` */
    uint8_t head[HEAD_BYTES]; /* a whole value, or the start of one that is streamed */
};

static int open_bucket(struct load *load)
{
    const char *name = call_option(load->call, OPTION_INTO_BUCKET);
    if (name == NULL)
        name = load->header.name[0] != '\0' ? load->header.name : "default";
    return load->bucket != NULL
               ? BOUGH_OK
               : bough_bucket_open(load->call->store.txn, name, BOUGH_CREATE, &load->bucket);
}

static int read_key(struct load *load, bough_slice start)
{
    dump_field_begin(&load->field, start);
    int code = dump_field_read(&load->field, load->key, sizeof load->key, &load->key_size);
    if (code == BOUGH_OK && load->key_size > BOUGH_MAX_KEY)
        return call_fail(load->call, STATUS_USAGE, "the key is longer than %d bytes",
                         BOUGH_MAX_KEY);
    return code;
}

static int fail_without_value(const struct load *load)
{
    return call_fail(load->call, STATUS_USAGE, "the last key has no value: '%.*s'",
                     load->key_size < 60 ? (int)load->key_size : 60, (const char *)load->key);
}

static int stream_value(void *context, void *buffer, size_t capacity, size_t *done)
{
    struct load *load = context;
    bough_slice *unsent = &load->unsent;
    if (unsent->size == 0)
        return dump_field_read(&load->field, buffer, capacity, done);
    *done = unsent->size < capacity ? unsent->size : capacity;
    memcpy(buffer, unsent->data, *done);
    *unsent = (bough_slice){(const uint8_t *)unsent->data + *done, unsent->size - *done};
    return BOUGH_OK;
}

/* Puts what load->unsent holds and, if that fills the head, the rest of the line. */
static int put_entry(struct load *load)
{
    int code = open_bucket(load);
    if (code != BOUGH_OK)
        return code;
    bough_slice key = {load->key, load->key_size};
    unsigned flags = call_flag(load->call, OPTION_NO_OVERWRITE, BOUGH_NO_OVERWRITE);
    size_t size = load->unsent.size;
    code = size < HEAD_BYTES ? bough_put(load->bucket, key, load->unsent, flags)
                             : bough_put_stream(load->bucket, key, stream_value, load, flags);
    if (code != BOUGH_EXISTS) {
        load->loaded++;
        return code;
    }
    load->skipped++;
    for (code = BOUGH_OK; code == BOUGH_OK && size == HEAD_BYTES;)
        code = dump_field_read(&load->field, load->head, HEAD_BYTES, &size);
    return code;
}

static int read_value(struct load *load, bough_slice start)
{
    dump_field_begin(&load->field, start);
    load->unsent.data = load->head;
    int code = dump_field_read(&load->field, load->head, HEAD_BYTES, &load->unsent.size);
    return code != BOUGH_OK ? code : put_entry(load);
}

static int start_line(struct load *load, bough_slice *start, bool *found)
{
    int code = lines_next(&load->lines, found);
    return code != BOUGH_OK ? code : lines_piece(&load->lines, start);
}

static int check_end_marker(struct load *load, bough_slice start)
{
    struct call *call = load->call;
    if (start.size == 0)
        return call_fail(call, STATUS_USAGE,
                         "a blank line among the data; an empty key or value is one space");
    char line[64];
    size_t size = start.size < sizeof line ? start.size : sizeof line - 1;
    memcpy(line, start.data, size);
    bool whole = true;
    int code = lines_copy(&load->lines, line + size, sizeof line - size, &whole);
    if (code != BOUGH_OK)
        return code;
    size = strlen("DATA=END");
    if (whole && start.size < sizeof line && strncmp(line, "DATA=END", size) == 0 &&
        line[size + strspn(line + size, " \t")] == '\0')
        return BOUGH_OK;
    return call_fail(call, STATUS_USAGE,
                     "expected DATA=END or a line that begins with a space, found '%s'", line);
}

/* Gives the start of the next key or value, unless the section has ended. */
static int start_data_line(struct load *load, bough_slice *start, bool *ended)
{
    bool found = false;
    int code = start_line(load, start, &found);
    if (code != BOUGH_OK)
        return code;
    if (!found)
        return call_fail(load->call, STATUS_USAGE,
                         "the dump is cut short: it ends before DATA=END");
    const char *text = start->data;
    *ended = start->size == 0 || text[0] != ' ';
    if (*ended)
        return check_end_marker(load, *start);
    *start = (bough_slice){text + 1, start->size - 1};
    return BOUGH_OK;
}

static int load_entries(struct load *load)
{
    for (bool at_key = true;; at_key = !at_key) {
        bough_slice start = {0};
        bool ended = false;
        int code = start_data_line(load, &start, &ended);
        if (code == BOUGH_OK && ended && !at_key)
            return fail_without_value(load);
        if (code == BOUGH_OK && !ended)
            code = at_key ? read_key(load, start) : read_value(load, start);
        if (code != BOUGH_OK || ended)
            return code;
    }
}

static int load_section(struct load *load)
{
    load->field.printable = load->lines.expects_utf8 = load->header.printable;
    load->field.from_lmdb = load->header.from_lmdb;
    int code = load_entries(load);
    load->lines.expects_utf8 = false;
    /* An unnamed section without keys is the dump of a store without buckets. */
    if (code == BOUGH_OK &&
        (load->header.name[0] != '\0' || call_has(load->call, OPTION_INTO_BUCKET)))
        code = open_bucket(load);
    if (code != BOUGH_OK)
        return code;
    bough_bucket_close(load->bucket);
    load->bucket = NULL;
    return BOUGH_OK;
}

static int load_dump(struct load *load)
{
    struct call *call = load->call;
    for (bool first = true;; first = false) {
        struct dump_header header;
        bool found = false;
        int code = dump_header_read(&load->lines, &header, &found);
        if (code != BOUGH_OK)
            return code;
        if (!found && load->header.continued)
            return call_fail(call, STATUS_USAGE,
                             "the dump is cut short: another section should follow that of '%s'",
                             load->header.name);
        if (!found)
            return first ? call_fail(call, STATUS_USAGE, "the input is empty") : BOUGH_OK;
        if (!first && call_has(call, OPTION_INTO_BUCKET) &&
            strcmp(header.name, load->header.name) != 0)
            return call_fail(call, STATUS_USAGE,
                             "the dump has several databases, which -s would mix in one bucket");
        load->header = header;
        code = load_section(load);
        if (code != BOUGH_OK)
            return code;
    }
}

static bool is_blanks(bough_slice text)
{
    const char *characters = text.data;
    for (size_t i = 0; i < text.size; i++)
        if (characters[i] != ' ' && characters[i] != '\t')
            return false;
    return true;
}

/* Blank lines before a line with text were not trailing after all, but empty keys and values. */
static int put_blank_lines(struct load *load, uint64_t blank_lines)
{
    if (blank_lines > 0 && !load->warned)
        call_warn(load->call, "a blank line before this one is taken as the empty key; if it only "
                              "sets pairs apart, keys and values are now mixed up");
    load->warned |= blank_lines > 0;
    load->unsent.size = 0;
    size_t key_size = load->key_size;
    load->key_size = 0;
    int code = BOUGH_OK;
    for (; code == BOUGH_OK && blank_lines >= 2; blank_lines -= 2)
        code = put_entry(load);
    load->key_size = key_size;
    return code;
}

/* Reads a key and moves on to the line of its value. A last line of spaces is no key. */
static int read_pair_key(struct load *load, bough_slice *start, bool *found)
{
    size_t blanks = is_blanks(*start) ? start->size : 0;
    int code = read_key(load, *start);
    if (code == BOUGH_OK)
        code = start_line(load, start, found);
    if (code != BOUGH_OK)
        return code;
    if (load->key_size != blanks)
        return *found ? BOUGH_OK : fail_without_value(load);
    if (*found && start->size == 0)
        call_warn(load->call, "the line before this one has only blanks, and is taken as a key");
    return BOUGH_OK;
}

static int load_pair(struct load *load, bough_slice start, uint64_t blank_lines)
{
    bool found = true;
    load->key_size = 0;
    int code = blank_lines % 2 == 0 ? read_pair_key(load, &start, &found) : BOUGH_OK;
    if (code != BOUGH_OK || !found)
        return code;
    code = put_blank_lines(load, blank_lines);
    return code != BOUGH_OK ? code : read_value(load, start);
}

static int load_pairs(struct load *load)
{
    load->field.printable = load->lines.expects_utf8 = true;
    uint64_t blank_lines = 0;
    int code = open_bucket(load);
    while (code == BOUGH_OK) {
        bough_slice start = {0};
        bool found = false;
        code = start_line(load, &start, &found);
        if (code != BOUGH_OK || !found)
            break;
        if (start.size > 0)
            code = load_pair(load, start, blank_lines);
        blank_lines = start.size > 0 ? 0 : blank_lines + 1;
    }
    return code;
}

static int load_input(struct load *load)
{
    if (!call_has(load->call, OPTION_CSV))
        return call_has(load->call, OPTION_PAIRS) ? load_pairs(load) : load_dump(load);
    int code = open_bucket(load);
    return code != BOUGH_OK ? code
                            : csv_load(&load->lines, load->bucket, &load->loaded, &load->skipped);
}

static void print_result(struct call *call, const struct load *load)
{
    struct spelling loaded = quantity_spell_count(load->loaded, "key");
    if (call->report.json) {
        report_begin_object(&call->report, NULL);
        report_number(&call->report, "loaded", load->loaded);
        report_number(&call->report, "skipped", load->skipped);
        report_end_object(&call->report);
    } else if (load->skipped > 0) {
        call_warn(call, "loaded %s, and skipped %" PRIu64 " already there", loaded.text,
                  load->skipped);
    } else if (load->loaded == 0 && (call_has(call, OPTION_PAIRS) || call_has(call, OPTION_CSV))) {
        call_warn(call, "the input has no keys");
    } else {
        call_note(call, "loaded %s", loaded.text);
    }
}

static int run_load(struct call *call)
{
    int code = csv_check_options(call);
    if (code == BOUGH_OK)
        code = stream_open_input(call);
    if (code == BOUGH_OK)
        code = store_create(call);
    if (code != BOUGH_OK)
        return code;
    struct load *load = calloc(1, sizeof *load);
    if (load == NULL)
        return call_out_of_memory(call);
    load->call = call;
    load->field.lines = &load->lines;
    lines_init(&load->lines, call);

    code = load_input(load);
    if (code == BOUGH_OK)
        call->line = 0;
    code = store_commit(call, code);
    if (code == BOUGH_OK)
        print_result(call, load);
    free(load);
    return code;
}

const struct command load_command = {
    .name = "load",
    .operands = "",
    .summary = "read a dump or a table into the store",
    .details = "Adds the keys of a dump from bough, mdb_dump or db_dump, as one transaction: if\n"
               "any line is wrong, nothing changes. Creates the file if need be. A section\n"
               "without a name, like the lines of -T, goes to the bucket 'default'.\n"
               "\n"
               "With --csv it reads a key and a value column as a spreadsheet saves them, and\n"
               "finds the separator and any header 'key,value'. If the table can be read in two\n"
               "ways, the message names the line and the option that settles it.",
    .example = "mdb_dump -a -n old.mdb | bough load unit.bough\n"
               "printf 'hostname\\npump-7\\n' | bough load unit.bough -T -s network\n"
               "printf 'key;value\\nserial;00123\\n' | bough load unit.bough --csv -s factory",
    .options = {TAKES_WRITING, TAKES(PAIRS), TAKES(STORE_FORMAT), TAKES(INTO_BUCKET),
                TAKES(NO_OVERWRITE), TAKES(INPUT), TAKES_TABLE},
    .place = PLACE_ALONE,
    .run = run_load,
};
