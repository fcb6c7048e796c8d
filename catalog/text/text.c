#include "catalog/text/text.h"

#include "pager/base/assert.h"
#include "pager/base/error.h"

/* Text files hold the control characters from bell to carriage return, escape, and the
 * end-of-file mark of DOS. Any other one means binary data. */
static bool is_binary(uint8_t byte)
{
    enum { END_OF_FILE = 0x1a, ESCAPE = 0x1b };
    return byte < ' ' && (byte < '\a' || byte > '\r') && byte != END_OF_FILE && byte != ESCAPE;
}

static bool ends_line(bough_slice bytes, size_t offset)
{
    return ((const uint8_t *)bytes.data)[offset] == '\n' || offset + 1 == bytes.size;
}

static uint32_t count_lines(bough_slice bytes)
{
    uint32_t count = 0;
    for (size_t i = 0; i < bytes.size; i++)
        count += ends_line(bytes, i);
    return count;
}

const char *text_refusal(bough_slice bytes)
{
    if (bytes.size > BOUGH_MAX_TEXT)
        return "it is too large";
    for (size_t i = 0; i < bytes.size; i++)
        if (is_binary(((const uint8_t *)bytes.data)[i]))
            return "it is binary";
    return count_lines(bytes) > BOUGH_MAX_LINES ? "it has too many lines" : NULL;
}

int text_open(struct text *text, const bough_allocator *allocator, bough_slice bytes)
{
    ASSERT(bytes.size <= BOUGH_MAX_TEXT);
    *text = (struct text){allocator, bytes.size > 0 ? bytes.data : "", NULL, count_lines(bytes)};
    text->starts = memory_zeroed(allocator, (text->line_count + (size_t)1) * sizeof *text->starts);
    if (!text->starts)
        return error_no_memory();
    for (uint32_t i = 0, line = 0; i < bytes.size; i++)
        if (ends_line(bytes, i))
            text->starts[++line] = i + 1;
    return BOUGH_OK;
}

void text_close(struct text *text)
{
    if (text->starts)
        memory_release(text->allocator, text->starts);
    text->starts = NULL;
}

bough_slice text_lines(const struct text *text, uint32_t first, uint32_t end)
{
    ASSERT(first <= end && end <= text->line_count);
    return (bough_slice){text->bytes + text->starts[first],
                         text->starts[end] - text->starts[first]};
}
