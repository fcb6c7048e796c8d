#include "csv_reader.h"

enum { END = -1 };

struct csv_reader csv_reader_of(bough_slice text, char separator)
{
    return (struct csv_reader){.unread = text, .separator = separator, .line = 1};
}

static int peek(struct csv_reader *reader)
{
    if (reader->unread.size == 0 && reader->source != NULL) {
        reader->code = reader->source(reader->context, &reader->unread);
        if (reader->code != BOUGH_OK)
            reader->unread.size = 0;
        if (reader->unread.size == 0)
            reader->source = NULL;
    }
    return reader->unread.size > 0 ? *(const uint8_t *)reader->unread.data : END;
}

/* Takes the next byte if it is `wanted`, and counts lines. */
static bool take(struct csv_reader *reader, int wanted)
{
    if (wanted == END || peek(reader) != wanted)
        return false;
    reader->unread.data = (const uint8_t *)reader->unread.data + 1;
    reader->unread.size--;
    reader->line += wanted == '\r' || (wanted == '\n' && !reader->after_cr);
    reader->after_cr = wanted == '\r';
    return true;
}

static uint64_t take_spaces(struct csv_reader *reader)
{
    uint64_t count = 0;
    while (take(reader, ' '))
        count++;
    return count;
}

static bool at_cell_end(struct csv_reader *reader)
{
    int next = peek(reader);
    return next == reader->separator || next == '\n' || next == '\r' || next == END;
}

static int end_cell(struct csv_reader *reader)
{
    reader->position = take(reader, reader->separator) ? CSV_BETWEEN_CELLS : CSV_BETWEEN_ROWS;
    if (reader->position == CSV_BETWEEN_ROWS) {
        (void)take(reader, '\r');
        (void)take(reader, '\n');
    }
    return END;
}

static int next_unquoted(struct csv_reader *reader)
{
    if (reader->held_spaces == 0 && peek(reader) == ' ') {
        uint64_t spaces = take_spaces(reader);
        bool trailing = at_cell_end(reader);
        reader->cell.padded |= trailing;
        reader->held_spaces = trailing && reader->trim ? 0 : spaces;
    }
    if (reader->held_spaces > 0) {
        reader->held_spaces--;
        return ' ';
    }
    if (at_cell_end(reader))
        return end_cell(reader);
    int byte = peek(reader);
    (void)take(reader, byte);
    reader->cell.stray_quote |= byte == '"';
    return byte;
}

static int next_quoted(struct csv_reader *reader)
{
    int byte = peek(reader);
    if (!take(reader, byte)) {
        reader->cell.quoting = CSV_UNCLOSED_QUOTE;
        return end_cell(reader);
    }
    if (byte != '"' || take(reader, '"'))
        return byte;
    (void)take_spaces(reader);
    if (!at_cell_end(reader))
        reader->cell.quoting = CSV_TEXT_AFTER_QUOTE;
    reader->position = CSV_IN_CELL;
    return next_unquoted(reader);
}

/* The next byte of the cell, or END. */
static int next_byte(struct csv_reader *reader)
{
    int byte = END;
    if (reader->position == CSV_IN_CELL)
        byte = next_unquoted(reader);
    else if (reader->position == CSV_IN_QUOTES)
        byte = next_quoted(reader);
    if (byte != END && byte != ' ' && byte != '\t')
        reader->cell.blank = false;
    return byte;
}

size_t csv_read(struct csv_reader *reader, uint8_t *buffer, size_t capacity)
{
    size_t size = 0;
    while (size < capacity) {
        int byte = next_byte(reader);
        if (byte == END)
            break;
        buffer[size++] = (uint8_t)byte;
    }
    return size;
}

void csv_skip(struct csv_reader *reader)
{
    while (next_byte(reader) != END)
        continue;
}

bool csv_next_cell(struct csv_reader *reader)
{
    csv_skip(reader);
    if (reader->position == CSV_BETWEEN_ROWS)
        return false;
    struct csv_cell *cell = &reader->cell;
    *cell = (struct csv_cell){.line = reader->line, .column = reader->next_column++, .blank = true};
    uint64_t spaces = take_spaces(reader);
    if (take(reader, '"')) {
        cell->quoting = CSV_QUOTED;
        reader->position = CSV_IN_QUOTES;
    } else {
        cell->padded = spaces > 0;
        reader->held_spaces = reader->trim ? 0 : spaces;
        reader->position = CSV_IN_CELL;
    }
    return true;
}

bool csv_next_row(struct csv_reader *reader)
{
    while (csv_next_cell(reader))
        continue;
    if (peek(reader) == END)
        return false;
    reader->position = CSV_BETWEEN_CELLS;
    reader->next_column = 0;
    return true;
}
