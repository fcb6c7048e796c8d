#include "verdict.h"

#include <bough.h>
#include <inttypes.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

bool tracing;

static char replay[1024];
static struct sigaction previous[NSIG];

static void print_replay(void)
{
    static const char lead[] = "replay with: ";
    if (write(STDERR_FILENO, lead, sizeof lead - 1) < 0 ||
        write(STDERR_FILENO, replay, strlen(replay)) < 0 || write(STDERR_FILENO, "\n", 1) < 0)
        _exit(1);
}

/* A fault strikes again on return, and then meets the handler that was there: a sanitizer's. */
static void on_signal(int number)
{
    print_replay();
    sigaction(number, &previous[number], NULL);
    if (number == SIGTERM)
        raise(number);
}

void verdict_replay(const char *format, ...)
{
    static const int fatal[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTERM};
    for (size_t i = 0; !replay[0] && i < sizeof fatal / sizeof *fatal; i++)
        sigaction(fatal[i], &(struct sigaction){.sa_handler = on_signal}, &previous[fatal[i]]);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(replay, sizeof replay, format, arguments);
    va_end(arguments);
}

void verdict_fail(const char *file, int line, const char *format, ...)
{
    fflush(stdout);
    fprintf(stderr, "%s:%d: ", file, line);
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    print_replay();
    _exit(1);
}

void verdict_equal(uint64_t found, uint64_t wanted, const char *what, const char *file, int line)
{
    if (found != wanted)
        verdict_fail(file, line, "%s is %" PRIu64 ", not %" PRIu64, what, found, wanted);
}

const char *complain(const char *format, ...)
{
    static char texts[2][2048];
    static int turn;
    char text[sizeof texts[0]];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    turn = !turn;
    return strcpy(texts[turn], text);
}

const char *complain_of(int code, const char *doing)
{
    return code ? complain("%s: %s (%s)", doing, bough_strerror(code), bough_errmsg()) : NULL;
}

void verdict_none(const char *complaint, const char *file, int line)
{
    if (complaint)
        verdict_fail(file, line, "%s", complaint);
}

void trace(const char *format, ...)
{
    if (!tracing)
        return;
    va_list arguments;
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
    putchar('\n');
    fflush(stdout);
}

void verdict_report(const verdict_count *counts, bool required)
{
    for (const verdict_count *c = counts; c->what; c++)
        printf("%10" PRIu64 " %s\n", c->count, c->what);
    for (const verdict_count *c = counts; c->what && required; c++) {
        if (c->count < c->least)
            FAIL("too few %s", c->what);
    }
}
