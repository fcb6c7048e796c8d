/* Counts, sizes, durations and times, as people type and read them. */
#ifndef COMMAND_QUANTITY_H
#define COMMAND_QUANTITY_H

#include <stdbool.h>
#include <stdint.h>

/* Each is false for text that is malformed, or whose value does not fit. */
bool quantity_parse_count(const char *text, uint64_t *count);           /* 42 */
bool quantity_parse_size(const char *text, uint64_t *bytes);            /* 512, 1.5M, 2GiB */
bool quantity_parse_duration(const char *text, uint64_t *microseconds); /* 90s, 1h30m, 2w */

struct spelling {
    char text[64];
};

struct spelling quantity_spell_size(uint64_t bytes);
struct spelling quantity_spell_duration(uint64_t microseconds);

/* To the microsecond, so that REV@TIME names the very commit that was shown with that time. */
struct spelling quantity_spell_time(int64_t microseconds);

/* A commit's id, as the revision that names it. */
struct spelling quantity_spell_id(uint64_t id);

/* "1 key", "2 keys". */
struct spelling quantity_spell_count(uint64_t count, const char *noun);

#endif
