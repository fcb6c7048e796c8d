#include "dump_header.h"

#include "hex.h"

#include <string.h>

enum { LINE_BYTES = 1024 }; /* enough for the longest name with every byte escaped */

struct parser {
    struct call *call;
    struct dump_header *header;
    bool has_type;
    bool numbered; /* records have numbers, not keys */
    bool has_keys;
    bool padded; /* something has added blanks to the ends of lines */
    uint64_t name_line;
    char name[LINE_BYTES]; /* as it was written */
};

/* These tune another engine's storage, and say nothing about the data. */
static const char ignored_keywords[] =
    " mapsize mapaddr geometry sequence canary txnid db_pagesize db_lorder bt_minkey bt_maxkey"
    " chksum compressed recnum renumber re_len re_pad h_ffactor h_nelem extentsize heap_gbytes"
    " heap_bytes heap_regionsize blob_threshold nparts ";
static const char duplicate_keywords[] = " duplicates dupsort dupfixed integerdup reversedup ";
static const char order_keywords[] = " integerkey reversekey ";

static bool is_among(const char *word, const char *list)
{
    size_t size = strlen(word);
    for (const char *space = list; space[1] != '\0'; space = strchr(space + 1, ' '))
        if (strcspn(space + 1, " ") == size && memcmp(space + 1, word, size) == 0)
            return true;
    return false;
}

static int refuse(const struct parser *parser, const char *keyword, const char *value,
                  const char *why)
{
    return call_fail(parser->call, STATUS_USAGE, "%.60s=%.60s: %s", keyword, value, why);
}

static int take_setting(struct parser *parser, const char *keyword, const char *value)
{
    bool on = strcmp(value, "0") != 0;
    if (strcmp(keyword, "VERSION") == 0) {
        if (!is_among(value, " 2 3 "))
            return refuse(parser, keyword, value, "only versions 2 and 3 of the format are known");
    } else if (strcmp(keyword, "format") == 0) {
        parser->header->printable = strcmp(value, "print") == 0;
        if (!is_among(value, " bytevalue print "))
            return refuse(parser, keyword, value, "the format must be bytevalue or print");
    } else if (strcmp(keyword, "type") == 0) {
        parser->header->continued = parser->has_type;
        parser->has_type = true;
        parser->numbered = is_among(value, " recno queue heap ");
        if (!parser->numbered && !is_among(value, " btree hash "))
            return refuse(parser, keyword, value, "unknown type of database");
    } else if (strcmp(keyword, "keys") == 0) {
        parser->has_keys = on;
    } else if (strcmp(keyword, "maxreaders") == 0) {
        parser->header->from_lmdb = true;
    } else if (is_among(keyword, duplicate_keywords)) {
        if (on)
            return refuse(parser, keyword, value, "a bucket cannot hold duplicate keys");
    } else if (is_among(keyword, order_keywords)) {
        if (on)
            return refuse(parser, keyword, value, "a bucket cannot keep a custom key order");
    } else if (!is_among(keyword, ignored_keywords)) {
        return refuse(parser, keyword, value, "unknown keyword in the header");
    }
    return BOUGH_OK;
}

/* Returns whether there were blanks to remove. */
static bool trim_end(char *text)
{
    size_t whole = strlen(text);
    size_t size = whole;
    while (size > 0 && (text[size - 1] == ' ' || text[size - 1] == '\t'))
        text[--size] = '\0';
    return size < whole;
}

static int take_line(struct parser *parser, char *line, bool *ended)
{
    char *value = strchr(line, '=');
    if (value == NULL)
        return call_fail(parser->call, STATUS_USAGE,
                         "expected KEYWORD=VALUE or HEADER=END, found '%.60s'", line);
    *value++ = '\0';
    if (is_among(line, " database subdatabase ")) {
        memcpy(parser->name, value, strlen(value) + 1);
        parser->name_line = parser->call->line;
        return BOUGH_OK;
    }
    parser->padded |= trim_end(value);
    *ended = strcmp(line, "HEADER") == 0 && strcmp(value, "END") == 0;
    return *ended ? BOUGH_OK : take_setting(parser, line, value);
}

/* LMDB writes names as they are, backslashes and all. It also hands back, unchanged, the names that
 * it was given by dump: those are the ones in which every backslash is an escape that dump makes.
 */
static bool is_escaped(const struct parser *parser)
{
    if (!parser->header->from_lmdb)
        return true;
    for (const char *at = strchr(parser->name, '\\'); at != NULL; at = strchr(at + 1, '\\')) {
        int byte = hex_byte_value(at + 1);
        if (byte <= 0 || !escape_in_dump_name((uint8_t)byte))
            return false;
    }
    return true;
}

/* Returns what is wrong with the name, or NULL. */
static const char *decode_name(const struct parser *parser, char *name)
{
    bool escaped = is_escaped(parser);
    size_t size = 0;
    for (const char *at = parser->name; *at != '\0'; at++) {
        int byte = (unsigned char)*at;
        if (escaped && at[0] == '\\' && at[1] == '\\') {
            at++;
        } else if (escaped && at[0] == '\\') {
            byte = hex_byte_value(at + 1);
            if (byte <= 0)
                return byte == 0 ? "holds a NUL byte" : "has a bad escape";
            at += 2;
        }
        if (size == BOUGH_MAX_NAME)
            return "is longer than 255 bytes";
        name[size++] = (char)byte;
    }
    name[size] = '\0';
    return NULL;
}

static int finish(struct parser *parser)
{
    struct call *call = parser->call;
    if (parser->numbered && !parser->has_keys)
        return call_fail(call, STATUS_USAGE, "these records have no keys; dump with db_dump -k");
    if (parser->padded && parser->header->printable)
        return call_fail(call, STATUS_USAGE,
                         "the header's lines end in blanks; if the data's do too, they would "
                         "become part of it");
    if (parser->padded)
        (void)trim_end(parser->name);
    const char *problem = decode_name(parser, parser->header->name);
    if (problem == NULL)
        return BOUGH_OK;
    call->line = parser->name_line;
    return call_fail(call, STATUS_USAGE, "the name of the database %s", problem);
}

/* Skips blank lines. A line that is too long is cut, which `whole` tells. */
static int read_line(struct lines *lines, char *line, bool *found, bool *whole)
{
    int code = BOUGH_OK;
    do {
        line[0] = '\0';
        code = lines_next(lines, found);
        if (code == BOUGH_OK && *found)
            code = lines_copy(lines, line, LINE_BYTES, whole);
    } while (code == BOUGH_OK && *found && *whole && line[strspn(line, " \t")] == '\0');
    return code;
}

/* -T would store the rows of a table as keys and values in turn. The first line alone does not
 * show a table, since it may be a title. */
static const char *advice_for(const struct lines *lines, const char *first_line)
{
    bough_slice rest = lines_peek(lines);
    for (const char *separator = ",;\t"; *separator != '\0'; separator++)
        if (strchr(first_line, *separator) != NULL ||
            memchr(rest.data, *separator, rest.size) != NULL)
            return "; this looks like a table, not a dump: use --csv";
    return "; for a key on one line and its value on the next, use -T";
}

int dump_header_read(struct lines *lines, struct dump_header *header, bool *found)
{
    struct call *call = lines->call;
    char buffer[LINE_BYTES];
    bool whole = true;
    int code = read_line(lines, buffer, found, &whole);
    if (code != BOUGH_OK || !*found)
        return code;
    /* Dumps that were joined with cat may each have a byte-order mark. */
    char *line = strncmp(buffer, "\xef\xbb\xbf", 3) == 0 ? buffer + 3 : buffer;
    if (strncmp(line, "VERSION=", strlen("VERSION=")) != 0)
        return call_fail(call, STATUS_USAGE, "expected VERSION=3, found '%.60s'%s", line,
                         call->line == 1 ? advice_for(lines, line) : "");

    *header = (struct dump_header){0};
    struct parser parser = {.call = call, .header = header};
    for (bool more = true; more; line = buffer) {
        if (!whole)
            return call_fail(call, STATUS_USAGE, "the line is too long for a header");
        bool ended = false;
        code = take_line(&parser, line, &ended);
        if (code == BOUGH_OK && ended)
            return finish(&parser);
        if (code == BOUGH_OK)
            code = read_line(lines, buffer, &more, &whole);
        if (code != BOUGH_OK)
            return code;
    }
    return call_fail(call, STATUS_USAGE, "the dump is cut short: it ends before HEADER=END");
}
