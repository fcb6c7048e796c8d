#include "lines.h"

#include "stream.h"

#include <string.h>

/* Stands in the text where UTF-16 was malformed, so that the failure names the right line. UTF-8
 * never has this byte. */
enum { MALFORMED = 0xff };

void lines_init(struct lines *lines, struct call *call)
{
    lines->call = call;
    lines->encoding = ENCODING_UNKNOWN;
    lines->expects_utf8 = lines->warned = lines->input_ended = false;
    lines->line_ended = true;
    lines->raw_size = lines->start = lines->end = 0;
}

static void consume_raw(struct lines *lines, size_t size)
{
    lines->raw_size -= size;
    memmove(lines->raw, lines->raw + size, lines->raw_size);
}

static bool raw_begins(const struct lines *lines, const char *mark, size_t size)
{
    return lines->raw_size >= size && memcmp(lines->raw, mark, size) == 0;
}

static int detect_encoding(struct lines *lines)
{
    if (raw_begins(lines, "\xff\xfe\0\0", 4) || raw_begins(lines, "\0\0\xfe\xff", 4))
        return call_fail(lines->call, STATUS_USAGE, "the input is UTF-32; save it as UTF-8");
    if (raw_begins(lines, "\x1f\x8b", 2))
        return call_fail(lines->call, STATUS_USAGE, "the input is compressed; pipe it from zcat");
    /* Without a mark, UTF-16 shows by the NUL in its first character. */
    const uint8_t *raw = lines->raw;
    bool long_enough = lines->raw_size >= 2;
    lines->encoding = ENCODING_BYTES;
    if (raw_begins(lines, "\xff\xfe", 2) || (long_enough && raw[0] != 0 && raw[1] == 0))
        lines->encoding = ENCODING_UTF16_LE;
    else if (raw_begins(lines, "\xfe\xff", 2) || (long_enough && raw[0] == 0 && raw[1] != 0))
        lines->encoding = ENCODING_UTF16_BE;

    if (raw_begins(lines, "\xff\xfe", 2) || raw_begins(lines, "\xfe\xff", 2))
        consume_raw(lines, 2);
    else if (raw_begins(lines, "\xef\xbb\xbf", 3))
        consume_raw(lines, 3);
    return BOUGH_OK;
}

static void append_character(struct lines *lines, uint32_t code)
{
    static const uint8_t leads[] = {0x00, 0xc0, 0xe0, 0xf0};
    unsigned following = (unsigned)((code >= 0x80) + (code >= 0x800) + (code >= 0x10000));
    lines->text[lines->end++] = (uint8_t)(leads[following] | code >> (6 * following));
    while (following-- > 0)
        lines->text[lines->end++] = (uint8_t)(0x80 | (code >> (6 * following) & 0x3f));
}

static uint32_t unit_at(const struct lines *lines, size_t at)
{
    uint32_t first = lines->raw[at];
    uint32_t second = lines->raw[at + 1];
    return lines->encoding == ENCODING_UTF16_LE ? first | second << 8 : first << 8 | second;
}

static void decode_utf16(struct lines *lines)
{
    size_t at = 0;
    for (; at + 2 <= lines->raw_size; at += 2) {
        uint32_t unit = unit_at(lines, at);
        if (unit < 0xd800 || unit > 0xdfff) {
            append_character(lines, unit);
        } else if (at + 4 > lines->raw_size) {
            break;
        } else if (unit < 0xdc00 && (unit_at(lines, at + 2) & 0xfc00) == 0xdc00) {
            at += 2;
            append_character(lines,
                             0x10000 + ((unit & 0x3ff) << 10) + (unit_at(lines, at) & 0x3ff));
        } else {
            lines->text[lines->end++] = MALFORMED;
        }
    }
    consume_raw(lines, at);
    if (lines->input_ended && lines->raw_size > 0)
        lines->text[lines->end++] = MALFORMED;
}

/* Reads once more. At most a carriage return is left in the text, so what is read always fits. */
static int refill(struct lines *lines)
{
    memmove(lines->text, lines->text + lines->start, lines->end - lines->start);
    lines->end -= lines->start;
    lines->start = 0;

    size_t size = 0;
    int code = stream_read(lines->call, lines->raw + lines->raw_size,
                           sizeof lines->raw - lines->raw_size, &size);
    if (code != BOUGH_OK)
        return code;
    lines->raw_size += size;
    lines->input_ended = size == 0;
    if (lines->encoding == ENCODING_UNKNOWN && (lines->raw_size >= 4 || lines->input_ended))
        code = detect_encoding(lines);

    if (lines->encoding == ENCODING_BYTES) {
        memcpy(lines->text + lines->end, lines->raw, lines->raw_size);
        lines->end += lines->raw_size;
        lines->raw_size = 0;
    } else if (lines->encoding != ENCODING_UNKNOWN) {
        decode_utf16(lines);
    }
    return code;
}

int lines_next(struct lines *lines, bool *found)
{
    int code = BOUGH_OK;
    while (code == BOUGH_OK && lines->start == lines->end && !lines->input_ended)
        code = refill(lines);
    *found = code == BOUGH_OK && lines->start < lines->end;
    lines->line_ended = !*found;
    if (*found)
        lines->call->line++;
    return code;
}

/* Any bytes may be stored, but raw ones in a text are more often an editor's code page. */
static void warn_unless_utf8(struct lines *lines, const uint8_t *data, size_t size)
{
    /* The edges of the buffer may cut a character. */
    bough_slice piece = {data, size};
    if (!lines->line_ended)
        piece.size = escape_whole_characters(piece);
    size_t cut = 0;
    while (data == lines->text && cut < 3 && cut < piece.size && (data[cut] & 0xc0) == 0x80)
        cut++;
    if (lines->line_ended || piece.size > 3)
        lines->warned = !escape_is_utf8((bough_slice){data + cut, piece.size - cut});
    if (lines->warned)
        call_warn(lines->call, "this is not UTF-8, and is taken byte for byte; if it is text in "
                               "another encoding, convert it with iconv");
}

static int check_piece(struct lines *lines, const uint8_t *data, size_t size)
{
    const char *problem = NULL;
    if (memchr(data, '\0', size) != NULL)
        problem = "a NUL byte; the input must be text";
    else if (memchr(data, '\r', size) != NULL)
        problem = "a carriage return inside the line; lines must end in LF or CRLF";
    else if (lines->encoding != ENCODING_BYTES && memchr(data, MALFORMED, size) != NULL)
        problem = "malformed UTF-16";
    else if (lines->expects_utf8 && !lines->warned)
        warn_unless_utf8(lines, data, size);
    return problem == NULL ? BOUGH_OK : call_fail(lines->call, STATUS_USAGE, "%s", problem);
}

int lines_piece(struct lines *lines, bough_slice *piece)
{
    *piece = (bough_slice){lines->text, 0};
    while (!lines->line_ended) {
        const uint8_t *data = lines->text + lines->start;
        size_t available = lines->end - lines->start;
        const uint8_t *newline = memchr(data, '\n', available);
        size_t length = newline != NULL ? (size_t)(newline - data) : available;
        /* A last carriage return waits for the next read to show whether it ends the line. */
        size_t size = length > 0 && data[length - 1] == '\r' ? length - 1 : length;
        lines->line_ended = newline != NULL || lines->input_ended;
        lines->start += lines->line_ended ? length + (newline != NULL) : size;
        if (size > 0) {
            *piece = (bough_slice){data, size};
            return check_piece(lines, data, size);
        }
        int code = lines->line_ended ? BOUGH_OK : refill(lines);
        if (code != BOUGH_OK)
            return code;
    }
    return BOUGH_OK;
}

int lines_copy(struct lines *lines, char *text, size_t capacity, bool *whole)
{
    int code = BOUGH_OK;
    size_t size = 0;
    *whole = true;
    while (code == BOUGH_OK && *whole && !lines->line_ended) {
        bough_slice piece;
        code = lines_piece(lines, &piece);
        *whole = piece.size < capacity - size;
        size_t part = *whole ? piece.size : capacity - size - 1;
        memcpy(text + size, piece.data, part);
        size += part;
    }
    text[size] = '\0';
    return code;
}

int lines_read(struct lines *lines, uint8_t *buffer, size_t capacity, size_t *done)
{
    int code = BOUGH_OK;
    for (*done = 0; code == BOUGH_OK; code = refill(lines)) {
        size_t available = lines->end - lines->start;
        size_t size = available < capacity - *done ? available : capacity - *done;
        memcpy(buffer + *done, lines->text + lines->start, size);
        lines->start += size;
        *done += size;
        if (*done == capacity || lines->input_ended)
            break;
    }
    return code;
}

bough_slice lines_peek(const struct lines *lines)
{
    return (bough_slice){lines->text + lines->start, lines->end - lines->start};
}
