#include "quantity.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <time.h>

#define SECOND UINT64_C(1000000)

static const struct {
    const char *name;
    uint64_t microseconds;
} time_units[] = {
    {"d", 86400 * SECOND}, {"h", 3600 * SECOND}, {"m", 60 * SECOND},
    {"s", SECOND},         {"ms", 1000},         {"us", 1},
};

enum { TIME_UNIT_COUNT = sizeof time_units / sizeof time_units[0] };

static const char size_units[] = "KMGTPE";

/* Returns what follows the digits, or NULL. */
static const char *parse_digits(const char *text, uint64_t *number)
{
    const char *at = text;
    for (*number = 0; *at >= '0' && *at <= '9'; at++) {
        uint64_t digit = (uint64_t)(*at - '0');
        if (*number > (UINT64_MAX - digit) / 10)
            return NULL;
        *number = *number * 10 + digit;
    }
    return at == text ? NULL : at;
}

static bool scale(uint64_t *number, uint64_t factor)
{
    if (*number > UINT64_MAX / factor)
        return false;
    *number *= factor;
    return true;
}

bool quantity_parse_count(const char *text, uint64_t *count)
{
    const char *rest = parse_digits(text, count);
    return rest != NULL && *rest == '\0';
}

bool quantity_parse_size(const char *text, uint64_t *bytes)
{
    const char *unit = parse_digits(text, bytes);
    if (unit == NULL)
        return false;
    if (*unit == '\0' || strcasecmp(unit, "B") == 0)
        return true;
    const char *rest = unit + 1;
    if (*rest != '\0' && strcasecmp(rest, "B") != 0 && strcasecmp(rest, "iB") != 0)
        return false;
    for (unsigned i = 0; size_units[i] != '\0'; i++)
        if (strncasecmp(unit, &size_units[i], 1) == 0)
            return scale(bytes, UINT64_C(1024) << (10 * i));
    return false;
}

bool quantity_parse_duration(const char *text, uint64_t *microseconds)
{
    const char *unit = parse_digits(text, microseconds);
    if (unit == NULL)
        return false;
    for (size_t i = 0; i < TIME_UNIT_COUNT; i++)
        if (strcmp(unit, time_units[i].name) == 0)
            return scale(microseconds, time_units[i].microseconds);
    return *unit == '\0' && *microseconds == 0;
}

struct spelling quantity_spell_size(uint64_t bytes)
{
    struct spelling size;
    if (bytes < 1024) {
        (void)snprintf(size.text, sizeof size.text, "%" PRIu64 " B", bytes);
        return size;
    }
    double amount = (double)bytes / 1024;
    const char *unit = size_units;
    for (; amount >= 1024; unit++)
        amount /= 1024;
    (void)snprintf(size.text, sizeof size.text, "%.1f %ciB", amount, *unit);
    return size;
}

struct spelling quantity_spell_duration(uint64_t microseconds)
{
    size_t i = 0;
    while (microseconds % time_units[i].microseconds != 0)
        i++;
    struct spelling duration;
    (void)snprintf(duration.text, sizeof duration.text, "%" PRIu64 "%s",
                   microseconds / time_units[i].microseconds, time_units[i].name);
    return duration;
}

struct spelling quantity_spell_time(int64_t microseconds)
{
    int64_t seconds = microseconds / (int64_t)SECOND;
    int64_t fraction = microseconds % (int64_t)SECOND;
    if (fraction < 0) {
        seconds--;
        fraction += (int64_t)SECOND;
    }
    struct spelling spelled;
    time_t moment = (time_t)seconds;
    struct tm parts;
    if (moment != seconds || gmtime_r(&moment, &parts) == NULL) {
        (void)snprintf(spelled.text, sizeof spelled.text, "%" PRId64 "s", seconds);
        return spelled;
    }
    size_t size = strftime(spelled.text, sizeof spelled.text, "%Y-%m-%dT%H:%M:%S", &parts);
    (void)snprintf(spelled.text + size, sizeof spelled.text - size, ".%06" PRId64 "Z", fraction);
    return spelled;
}

struct spelling quantity_spell_id(uint64_t id)
{
    struct spelling digits;
    (void)snprintf(digits.text, sizeof digits.text, "%" PRIu64, id);
    return digits;
}

struct spelling quantity_spell_count(uint64_t count, const char *noun)
{
    struct spelling phrase;
    (void)snprintf(phrase.text, sizeof phrase.text, "%" PRIu64 " %s%s", count, noun,
                   count == 1 ? "" : "s");
    return phrase;
}
