#include "dump_field.h"

#include "hex.h"

void dump_field_begin(struct dump_field *field, bough_slice start)
{
    field->state = FIELD_BETWEEN_BYTES;
    field->unread = start;
}

static int fail_escape(const struct dump_field *field)
{
    return call_fail(field->lines->call, STATUS_USAGE,
                     "bad escape: a backslash takes two hex digits or another backslash");
}

static int fail_digit(const struct dump_field *field, uint8_t character)
{
    struct call *call = field->lines->call;
    if (field->printable)
        return fail_escape(field);
    if (field->state == FIELD_IN_TRAILING_BLANKS)
        return call_fail(call, STATUS_USAGE, "a blank among the hex digits");
    return call_fail(call, STATUS_USAGE, "'%c' is not a hex digit", character);
}

/* LMDB 0.9.24 writes the value C:\data just as it does C:, the byte 0xda and "ta". */
static void warn_of_ambiguity(struct dump_field *field)
{
    if (field->from_lmdb && !field->warned)
        call_warn(field->lines->call,
                  "some versions of mdb_dump -p do not escape a backslash, so if the data has any, "
                  "it is misread; dump without -p to be sure");
    field->warned |= field->from_lmdb;
}

/* Adds one byte to `buffer`, or none. */
static int decode_character(struct dump_field *field, uint8_t character, uint8_t *buffer,
                            size_t *done)
{
    enum field_state state = field->state;
    int digit = hex_digit_value(character);
    if (field->printable && state == FIELD_BETWEEN_BYTES) {
        if (character == '\\') {
            field->state = FIELD_AFTER_BACKSLASH;
            warn_of_ambiguity(field);
        } else {
            buffer[(*done)++] = character;
        }
    } else if (digit >= 0 && state == FIELD_AFTER_DIGIT) {
        buffer[(*done)++] = (uint8_t)(field->high_bits | digit);
        field->state = FIELD_BETWEEN_BYTES;
    } else if (digit >= 0 && state != FIELD_IN_TRAILING_BLANKS) {
        field->high_bits = (uint8_t)(digit << 4);
        field->state = FIELD_AFTER_DIGIT;
    } else if (state == FIELD_AFTER_BACKSLASH && character == '\\') {
        buffer[(*done)++] = character;
        field->state = FIELD_BETWEEN_BYTES;
    } else if (!field->printable && state != FIELD_AFTER_DIGIT &&
               (character == ' ' || character == '\t')) {
        field->state = FIELD_IN_TRAILING_BLANKS;
    } else {
        return fail_digit(field, character);
    }
    return BOUGH_OK;
}

static int decode_unread(struct dump_field *field, uint8_t *buffer, size_t capacity, size_t *done)
{
    const uint8_t *text = field->unread.data;
    size_t size = field->unread.size;
    size_t at = 0;
    /* Nearly all of a hex dump goes this way. Anything odd is left to the loop below. */
    if (!field->printable && field->state == FIELD_BETWEEN_BYTES) {
        size_t pairs = size / 2 < capacity - *done ? size / 2 : capacity - *done;
        if (hex_parse((bough_slice){text, 2 * pairs}, buffer + *done)) {
            at = 2 * pairs;
            *done += pairs;
        }
    }
    int code = BOUGH_OK;
    while (code == BOUGH_OK && at < size && *done < capacity)
        code = decode_character(field, text[at++], buffer, done);
    field->unread = (bough_slice){text + at, size - at};
    return code;
}

static int end_line(struct dump_field *field)
{
    bool unfinished = field->state == FIELD_AFTER_BACKSLASH || field->state == FIELD_AFTER_DIGIT;
    field->state = FIELD_ENDED;
    if (!unfinished)
        return BOUGH_OK;
    return field->printable
               ? fail_escape(field)
               : call_fail(field->lines->call, STATUS_USAGE, "an odd number of hex digits");
}

int dump_field_read(struct dump_field *field, uint8_t *buffer, size_t capacity, size_t *done)
{
    int code = BOUGH_OK;
    *done = 0;
    while (code == BOUGH_OK && *done < capacity && field->state != FIELD_ENDED) {
        if (field->unread.size == 0)
            code = lines_piece(field->lines, &field->unread);
        if (code == BOUGH_OK)
            code = field->unread.size > 0 ? decode_unread(field, buffer, capacity, done)
                                          : end_line(field);
    }
    return code;
}
