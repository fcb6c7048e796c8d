/* How a run ends when the store is wrong: with what was seen, and the command that shows it again.
 */
#ifndef TEST_VERDICT_H
#define TEST_VERDICT_H

#include <stdbool.h>
#include <stdint.h>

#define PRINTF_LIKE(n) __attribute__((format(printf, n, (n) + 1)))

/* Sets the command that replays what is running now. A fatal signal prints it too. */
void verdict_replay(const char *format, ...) PRINTF_LIKE(1);

_Noreturn void verdict_fail(const char *file, int line, const char *format, ...) PRINTF_LIKE(3);

#define FAIL(...) verdict_fail(__FILE__, __LINE__, __VA_ARGS__)
#define REQUIRE(condition) ((condition) ? (void)0 : FAIL("not true: %s", #condition))
#define REQUIRE_EQUAL(found, wanted) verdict_equal(found, wanted, #found, __FILE__, __LINE__)
void verdict_equal(uint64_t found, uint64_t wanted, const char *what, const char *file, int line);

/* A complaint is a sentence about what is wrong, or NULL. It lasts until the next but one. */
const char *complain(const char *format, ...) PRINTF_LIKE(1);
#define REQUIRE_NO(complaint) verdict_none(complaint, __FILE__, __LINE__)
void verdict_none(const char *complaint, const char *file, int line);

/* NULL for BOUGH_OK. */
const char *complain_of(int code, const char *doing);

typedef struct {
    const char *what;
    uint64_t count, least;
} verdict_count;

/* Prints counts, up to one with no `what`. If `required`, fails unless each has its least. */
void verdict_report(const verdict_count *counts, bool required);

/* Prints a line of what the run does, if `tracing` is set. */
extern bool tracing;
void trace(const char *format, ...) PRINTF_LIKE(1);

#endif
