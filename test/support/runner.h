/* Declares and runs tests. Each runs in a process and an empty working directory of its own. A test
 * program runs the tests whose name or file contains any of its arguments, or all if it has none.
 * The directories are in TMPDIR if that is set, and else in memory where there is room.
 *
 * Check's own assertions write to a file even when they hold. These do not, so they suit long
 * loops, threads and child processes. */
#ifndef SUPPORT_RUNNER_H
#define SUPPORT_RUNNER_H

#include <check.h>
#include <stdint.h>
#include <sys/types.h>

#include "bough.h"

#define KIB UINT64_C(1024)
#define MIB (1024 * KIB)
#define GIB (1024 * MIB)
#define COUNT_OF(array) ((int)(sizeof(array) / sizeof((array)[0])))

void runner_add(const TTest *test, int runs);

/* Runs `runs` times, with _i counting from 0. */
#define TEST_EACH(name, runs)                                                                      \
    static const TTest *name;                                                                      \
    __attribute__((constructor)) static void add_##name(void)                                      \
    {                                                                                              \
        runner_add(name, runs);                                                                    \
    }                                                                                              \
    START_TEST(name)
#define TEST(name) TEST_EACH(name, 1)

/* Ends a test that this machine cannot run, and says so. */
_Noreturn void skip_test(const char *why);

_Noreturn void fail_at(const char *file, int line, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
void expect_code(const char *file, int line, const char *call, int got, int wanted);
void expect_range(const char *file, int line, const char *what, int64_t got, int64_t low,
                  int64_t high);
void expect_text(const char *file, int line, const char *got, const char *wanted);
void expect_part(const char *file, int line, const char *got, const char *part);

#define HERE __FILE__, __LINE__
#define EXPECT(condition) ((condition) ? (void)0 : fail_at(HERE, "not true: %s", #condition))
#define OK(call) expect_code(HERE, #call, call, BOUGH_OK)
#define FAILS(code, call) expect_code(HERE, #call, call, code)
#define EXPECT_WITHIN(got, low, high) expect_range(HERE, #got, got, low, high)
#define EXPECT_AT_MOST(got, most) EXPECT_WITHIN(got, INT64_MIN, most)
#define EXPECT_AT_LEAST(got, least) EXPECT_WITHIN(got, least, INT64_MAX)
#define EXPECT_EQUAL(got, wanted)                                                                  \
    do {                                                                                           \
        int64_t wanted_once = (wanted);                                                            \
        EXPECT_WITHIN(got, wanted_once, wanted_once);                                              \
    } while (0)
#define EXPECT_TEXT(got, wanted) expect_text(HERE, got, wanted)
#define EXPECT_PART(got, part) expect_part(HERE, got, part)
#define EXPECT_MESSAGE(part) EXPECT_PART(bough_errmsg(), part)

/* Waits for a child process, which must have exited with 0. */
void expect_child(pid_t child);

/* Formats into one of this thread's 16 rotating buffers of 2 KiB. */
const char *format(const char *pattern, ...) __attribute__((format(printf, 1, 2)));

/* Text that callbacks add words to, a space between each two. Starts as {0}. */
typedef struct {
    char text[4096];
} notes;
void note(notes *to, const char *pattern, ...) __attribute__((format(printf, 2, 3)));

/* The next number of a seeded sequence. */
uint64_t next_random(uint64_t *state);

#endif
