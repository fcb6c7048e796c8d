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
    {"w", 604800 * SECOND},
    {"d", 86400 * SECOND},
    {"h", 3600 * SECOND},
    {"m", 60 * SECOND},
    {"s", SECOND},
    {"ms", 1000},
    {"us", 1},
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

/* A number with an optional fraction, such as 1.5, and the letters that follow it. */
struct amount {
    uint64_t whole;
    const char *fraction;
    size_t fraction_size;
    char unit[4];
};

/* Moves `*text` past it, and past a space on either side of the unit. */
static bool parse_amount(const char **text, struct amount *amount)
{
    *amount = (struct amount){0};
    const char *at = **text == '.' ? *text : parse_digits(*text, &amount->whole);
    if (at == NULL)
        return false;
    if (*at == '.') {
        amount->fraction = at + 1;
        amount->fraction_size = strspn(amount->fraction, "0123456789");
        if (amount->fraction_size == 0)
            return false;
        at = amount->fraction + amount->fraction_size;
    }
    at += *at == ' ';
    size_t size = strcspn(at, "0123456789. ");
    if (size >= sizeof amount->unit)
        return false;
    memcpy(amount->unit, at, size);
    *text = at + size + (at[size] == ' ');
    return true;
}

/* Adds amount * unit, rounded down, without floating point. `unit` is at most 2^60. */
static bool add_amount(uint64_t *total, const struct amount *amount, uint64_t unit)
{
    uint64_t part = 0;
    for (size_t i = amount->fraction_size; i-- > 0;)
        part = (part + (uint64_t)(amount->fraction[i] - '0') * unit) / 10;
    if (part > UINT64_MAX - *total || amount->whole > (UINT64_MAX - *total - part) / unit)
        return false;
    *total += amount->whole * unit + part;
    return true;
}

bool quantity_parse_count(const char *text, uint64_t *count)
{
    const char *rest = parse_digits(text, count);
    return rest != NULL && *rest == '\0';
}

bool quantity_parse_size(const char *text, uint64_t *bytes)
{
    struct amount amount;
    *bytes = 0;
    if (!parse_amount(&text, &amount) || *text != '\0')
        return false;
    if (amount.unit[0] == '\0' || strcasecmp(amount.unit, "B") == 0)
        return amount.fraction == NULL && add_amount(bytes, &amount, 1);
    const char *rest = amount.unit + 1;
    if (*rest != '\0' && strcasecmp(rest, "B") != 0 && strcasecmp(rest, "iB") != 0)
        return false;
    for (unsigned i = 0; size_units[i] != '\0'; i++)
        if (strncasecmp(amount.unit, &size_units[i], 1) == 0)
            return add_amount(bytes, &amount, UINT64_C(1024) << (10 * i));
    return false;
}

bool quantity_parse_duration(const char *text, uint64_t *microseconds)
{
    if (quantity_parse_count(text, microseconds))
        return *microseconds == 0;
    *microseconds = 0;
    /* Each unit must be smaller than the last, so that a slip such as 1m30m is refused. */
    size_t unit = 0;
    do {
        struct amount amount;
        if (!parse_amount(&text, &amount))
            return false;
        while (unit < TIME_UNIT_COUNT && strcmp(amount.unit, time_units[unit].name) != 0)
            unit++;
        if (unit == TIME_UNIT_COUNT ||
            !add_amount(microseconds, &amount, time_units[unit++].microseconds))
            return false;
    } while (*text != '\0');
    return true;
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
    size_t i = 1; /* weeks are written as days, which scripts may be reading */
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
