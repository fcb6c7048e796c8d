#include "csv_guard.h"

#include <string.h>

/* A cell with this many ignored bytes in front is guarded whatever follows them. */
enum { MAX_IGNORED = 64 };

/* An earlier guard, and what a spreadsheet may drop before it looks for a formula. */
static bool is_ignored(uint8_t byte)
{
    return byte == '\'' || byte == ' ' || byte == '\n' || byte == '\0';
}

static bool begins_formula(const uint8_t *text, size_t size)
{
    /* The last four are the full-width forms, which East Asian spreadsheets accept. */
    static const char *const signs[] = {"=", "+", "-", "@", "\t", "\r", "＝", "＋", "－", "＠"};
    for (size_t i = 0; i < sizeof signs / sizeof signs[0]; i++)
        if (size >= strlen(signs[i]) && memcmp(text, signs[i], strlen(signs[i])) == 0)
            return true;
    return false;
}

bool csv_needs_guard(bough_slice cell, enum csv_role role)
{
    const uint8_t *text = cell.data;
    for (size_t at = 0; at < MAX_IGNORED; at++) {
        if (at == cell.size)
            return role == CSV_KEY;
        if (!is_ignored(text[at]))
            return begins_formula(text + at, cell.size - at);
    }
    return true;
}

bool csv_has_guard(bough_slice cell, enum csv_role role)
{
    const uint8_t *text = cell.data;
    return cell.size > 0 && text[0] == '\'' &&
           csv_needs_guard((bough_slice){text + 1, cell.size - 1}, role);
}
