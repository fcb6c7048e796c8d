#include "catalog/history/timestamp.h"

enum { SECOND_US = 1000000, MINUTE_US = 60 * SECOND_US };

struct scanner {
    const char *at;
    const char *end;
    bool failed;
};

static bool accept(struct scanner *scanner, char wanted)
{
    const bool found = scanner->at < scanner->end && *scanner->at == wanted;
    scanner->at += found;
    return found;
}

static bool at_digit(const struct scanner *scanner)
{
    return scanner->at < scanner->end && *scanner->at >= '0' && *scanner->at <= '9';
}

/* A mark, unless that is 0, and then a number of exactly so many digits. */
static int64_t field(struct scanner *scanner, char mark, unsigned digits, int64_t min, int64_t max)
{
    int64_t value = 0;
    if (mark && !accept(scanner, mark))
        scanner->failed = true;
    for (; digits > 0 && at_digit(scanner); digits--)
        value = value * 10 + (*scanner->at++ - '0');
    if (digits > 0 || value < min || value > max) {
        scanner->failed = true;
        return min;
    }
    return value;
}

static int64_t days_in_month(int64_t year, int64_t month)
{
    static const int8_t days[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    return days[month - 1] + (month == 2 && year % 4 == 0 && (year % 100 != 0 || year % 400 == 0));
}

static int64_t days_before_year(int64_t year)
{
    const int64_t past = year - 1;
    return 365 * past + past / 4 - past / 100 + past / 400;
}

static int64_t scan_days(struct scanner *scanner)
{
    const int64_t year = field(scanner, 0, 4, 1, 9999);
    const int64_t month = field(scanner, '-', 2, 1, 12);
    int64_t days = field(scanner, '-', 2, 1, days_in_month(year, month)) - 1;
    for (int64_t before = 1; before < month; before++)
        days += days_in_month(year, before);
    return days + days_before_year(year) - days_before_year(1970);
}

static int64_t scan_fraction_us(struct scanner *scanner)
{
    int64_t fraction_us = 0;
    if (!accept(scanner, '.') && !accept(scanner, ','))
        return 0;
    if (!at_digit(scanner))
        scanner->failed = true;
    for (int64_t unit_us = 100000; at_digit(scanner); unit_us /= 10)
        fraction_us += unit_us * (*scanner->at++ - '0');
    return fraction_us;
}

static int64_t scan_time_of_day_us(struct scanner *scanner)
{
    if (!accept(scanner, 'T') && !accept(scanner, 't') && !accept(scanner, ' '))
        return 0;
    const int64_t hours = field(scanner, 0, 2, 0, 23);
    const int64_t minutes = 60 * hours + field(scanner, ':', 2, 0, 59);
    if (!accept(scanner, ':'))
        return minutes * MINUTE_US;
    const int64_t seconds = field(scanner, 0, 2, 0, 60);
    return minutes * MINUTE_US + seconds * SECOND_US + scan_fraction_us(scanner);
}

static int64_t scan_offset_minutes(struct scanner *scanner)
{
    if (scanner->at == scanner->end)
        return 0;
    (void)accept(scanner, ' ');
    if (accept(scanner, 'Z') || accept(scanner, 'z'))
        return 0;
    const bool behind = accept(scanner, '-');
    const int64_t hours = field(scanner, behind ? 0 : '+', 2, 0, 23);
    (void)accept(scanner, ':');
    const int64_t minutes = 60 * hours + field(scanner, 0, 2, 0, 59);
    return behind ? -minutes : minutes;
}

bool timestamp_parse(const char *text, size_t size, int64_t *time_us)
{
    struct scanner scanner = {text, text + size, false};
    *time_us = scan_days(&scanner) * 24 * 60 * MINUTE_US;
    const char *after_date = scanner.at;
    *time_us += scan_time_of_day_us(&scanner);
    /* A zone needs a time before it: 2026-03-01-12:00 is more likely noon than an offset. */
    if (scanner.at != after_date)
        *time_us -= scan_offset_minutes(&scanner) * MINUTE_US;
    return !scanner.failed && scanner.at == scanner.end;
}
