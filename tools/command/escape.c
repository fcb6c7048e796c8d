#include "escape.h"

#include "hex.h"

#include <inttypes.h>
#include <string.h>

struct character {
    uint32_t code;
    size_t size; /* 0 if the bytes are not UTF-8 */
};

static size_t announced_size(uint8_t lead)
{
    if (lead < 0x80)
        return 1;
    if (lead < 0xc2 || lead > 0xf4)
        return 0;
    if (lead < 0xe0)
        return 2;
    return lead < 0xf0 ? 3 : 4;
}

static struct character decode(const uint8_t *bytes, size_t available)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const struct character invalid = {bytes[0], 0};
    size_t size = announced_size(bytes[0]);
    if (size == 1)
        return (struct character){bytes[0], 1};
    if (size == 0 || size > available)
        return invalid;
    uint32_t code = bytes[0] & (0x7fU >> size);
    for (size_t i = 1; i < size; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return invalid;
        code = code << 6 | (bytes[i] & 0x3fU);
    }
    if (code < least[size] || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff))
        return invalid;
    return (struct character){code, size};
}

/* Control characters, those that reorder or break a line, and those that XML forbids. */
static bool is_harmful(uint32_t code)
{
    if (code < 0xa0)
        return code < 0x20 || code >= 0x7f;
    return code == 0x061c || code == 0x200e || code == 0x200f ||
           (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069) ||
           code == 0xfeff || code == 0xfffe || code == 0xffff;
}

bool escape_in_dump_name(uint8_t byte)
{
    return byte == '\\' || is_harmful(byte);
}

static bool is_plain(struct character character, enum escape_style style)
{
    uint32_t code = character.code;
    if (character.size == 0)
        return style == ESCAPE_DUMP_NAME && !escape_in_dump_name((uint8_t)code);
    if (is_harmful(code))
        return style == ESCAPE_LINE && code == '\t';
    switch (style) {
    case ESCAPE_PROSE:
    case ESCAPE_LINE:
        return true;
    case ESCAPE_XML:
        return code != '\\' && code != '<' && code != '>' && code != '&' && code != '"';
    case ESCAPE_JSON:
    case ESCAPE_PATH:
        return code != '\\' && code != '"';
    case ESCAPE_DUMP:
        return code != '\\' && code < 0x80;
    default:
        return code != '\\';
    }
}

static const char *short_escape(uint32_t code)
{
    switch (code) {
    case '\\':
        return "\\\\";
    case '"':
        return "\\\"";
    case '\t':
        return "\\t";
    case '\n':
        return "\\n";
    case '\r':
        return "\\r";
    default:
        return NULL;
    }
}

static void write_numbered(struct output *out, const char *prefix, uint8_t byte)
{
    output_text(out, prefix);
    hex_write(out, (bough_slice){&byte, 1});
}

/* Returns how many bytes it dealt with. */
static size_t write_escaped(struct output *out, const uint8_t *bytes, struct character character,
                            enum escape_style style)
{
    uint32_t code = character.code;
    if (style == ESCAPE_DUMP_NAME && !escape_in_dump_name(bytes[0])) {
        output_bytes(out, bytes, 1);
    } else if (style == ESCAPE_DUMP || style == ESCAPE_DUMP_NAME) {
        /* A backslash too: the mdb_load of LMDB 0.9.24 misreads a doubled one. */
        write_numbered(out, "\\", bytes[0]);
    } else if (style == ESCAPE_XML && code != '\\' && code >= 0x20 && code < 0x7f) {
        output_format(out, "&#%" PRIu32 ";", code);
    } else if (short_escape(code) != NULL) {
        output_text(out, short_escape(code));
    } else if (style == ESCAPE_PATH) {
        output_format(out, "\\%03o", (unsigned)bytes[0]);
    } else if (style == ESCAPE_JSON && character.size > 0) {
        output_format(out, "\\u%04" PRIx32, code);
        return character.size;
    } else {
        write_numbered(out, style == ESCAPE_JSON ? "\\\\x" : "\\x", bytes[0]);
    }
    return 1;
}

void escape_bytes(struct output *out, bough_slice bytes, enum escape_style style)
{
    const uint8_t *data = bytes.data;
    if (style == ESCAPE_HEX || bytes.size == 0) {
        hex_write(out, bytes);
        return;
    }
    size_t written = 0;
    for (size_t at = 0; at < bytes.size;) {
        struct character character = decode(data + at, bytes.size - at);
        if (is_plain(character, style)) {
            at += character.size > 0 ? character.size : 1;
            continue;
        }
        output_bytes(out, data + written, at - written);
        at += write_escaped(out, data + at, character, style);
        written = at;
    }
    output_bytes(out, data + written, bytes.size - written);
}

void escape_text(struct output *out, const char *text, enum escape_style style)
{
    escape_bytes(out, (bough_slice){text, strlen(text)}, style);
}

bool escape_is_plain(bough_slice bytes, enum escape_style style)
{
    const uint8_t *data = bytes.data;
    for (size_t at = 0; at < bytes.size;) {
        struct character character = decode(data + at, bytes.size - at);
        if (!is_plain(character, style))
            return false;
        at += character.size > 0 ? character.size : 1;
    }
    return true;
}

bool escape_is_utf8(bough_slice bytes)
{
    const uint8_t *data = bytes.data;
    for (size_t at = 0; at < bytes.size;) {
        size_t size = decode(data + at, bytes.size - at).size;
        if (size == 0)
            return false;
        at += size;
    }
    return true;
}

size_t escape_whole_characters(bough_slice piece)
{
    const uint8_t *data = piece.data;
    for (size_t back = 1; back <= 3 && back < piece.size; back++)
        if (announced_size(data[piece.size - back]) > back)
            return piece.size - back;
    return piece.size;
}
