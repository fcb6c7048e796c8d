#include "recovery/check/description.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "btree/value.h"
#include "pager/base/assert.h"
#include "pager/base/error.h"
#include "pager/base/hex.h"

enum { NAME_BYTES = 32 };

void say(struct description *out, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const int size = vsnprintf(out->line + out->size, LINE_BYTES - out->size, format, arguments);
    va_end(arguments);
    out->size = min_size(LINE_BYTES - 1, out->size + (size > 0 ? (size_t)size : 0));
}

void end_line(struct description *out, const char *name)
{
    if (out->rc == BOUGH_OK)
        out->rc = out->callback(out->context, name, out->line);
    out->size = 0;
    out->line[0] = '\0';
}

void end_numbered_line(struct description *out, const char *noun, size_t number)
{
    char name[NAME_BYTES];
    (void)snprintf(name, sizeof name, "%s %zu", noun, number);
    end_line(out, name);
}

void say_hex(struct description *out, const uint8_t *bytes, size_t size)
{
    char text[2 * HEX_LINE_BYTES + 1];
    ASSERT(size <= HEX_LINE_BYTES);
    hex_encode(bytes, size, text);
    say(out, "%s", text);
}

void say_ref(struct description *out, struct ref ref)
{
    if (ref_is_null(ref))
        say(out, "none");
    else
        say(out, "page %" PRIu64 " (birth %" PRIu64 ", checksum %08" PRIx32 ")", ref_page(ref),
            ref_birth(ref), ref_checksum(ref));
}

void say_cell(struct description *out, struct cell cell)
{
    if (cell.kind == CELL_INLINE) {
        say(out, "%s (%zu bytes)", error_quote((bough_slice){cell.data, cell.size}).text,
            cell.size);
        return;
    }
    if (cell.kind == CELL_OVERFLOW)
        say(out, "%" PRIu64 " bytes in ", value_size(cell));
    for (size_t i = 0; i < cell_ref_count(cell); i++) {
        say(out, "%s", i > 0 ? ", " : "");
        say_ref(out, ref_load(cell.data + i * REF_BYTES));
    }
}
