#include "runner.h"

#include <ftw.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/statvfs.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MAX_TESTS = 1024, TIMEOUT_SECONDS = 300 };

static struct {
    const TTest *test;
    int runs;
} tests[MAX_TESTS];
static int test_count;
static char scratch[4096];

void runner_add(const TTest *test, int runs)
{
    if (test_count == MAX_TESTS)
        abort();
    tests[test_count].test = test;
    tests[test_count++].runs = runs;
}

void skip_test(const char *why)
{
    printf("SKIPPED %s: %s\n", tcase_name(), why);
    exit(0);
}

void fail_at(const char *file, int line, const char *format, ...)
{
    char message[3000];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    _ck_assert_failed(file, line, "failed", "%s", message);
    abort();
}

void expect_code(const char *file, int line, const char *call, int got, int wanted)
{
    if (got != wanted)
        fail_at(file, line, "%s gave %d (%s), not %d (%s); last message: %s", call, got,
                bough_strerror(got), wanted, bough_strerror(wanted), bough_errmsg());
}

void expect_range(const char *file, int line, const char *what, int64_t got, int64_t low,
                  int64_t high)
{
    if (got < low || got > high)
        fail_at(file, line, "%s is %" PRId64 ", %s %" PRId64, what, got,
                low == high ? "not"
                : got < low ? "below"
                            : "above",
                got < low ? low : high);
}

void expect_text(const char *file, int line, const char *got, const char *wanted)
{
    if (!got || strcmp(got, wanted) != 0)
        fail_at(file, line, "got \"%s\", not \"%s\"", got ? got : "(null)", wanted);
}

void expect_part(const char *file, int line, const char *got, const char *part)
{
    if (!got || !strstr(got, part))
        fail_at(file, line, "\"%s\" lacks \"%s\"", got ? got : "(null)", part);
}

void expect_child(pid_t child)
{
    int status = -1;
    EXPECT(child > 0 && waitpid(child, &status, 0) == child);
    EXPECT_EQUAL(status, 0);
}

const char *format(const char *pattern, ...)
{
    static _Thread_local char buffers[16][2048];
    static _Thread_local unsigned turn;
    char *buffer = buffers[turn++ % 16];
    va_list arguments;
    va_start(arguments, pattern);
    int size = vsnprintf(buffer, sizeof buffers[0], pattern, arguments);
    va_end(arguments);
    EXPECT_WITHIN(size, 0, sizeof buffers[0] - 1);
    return buffer;
}

void note(notes *to, const char *pattern, ...)
{
    size_t used = strlen(to->text);
    if (used)
        to->text[used++] = ' ';
    va_list arguments;
    va_start(arguments, pattern);
    int size = vsnprintf(to->text + used, sizeof to->text - used, pattern, arguments);
    va_end(arguments);
    EXPECT_AT_MOST(used + size, sizeof to->text - 2);
}

/* SplitMix64. */
uint64_t next_random(uint64_t *state)
{
    uint64_t mixed = *state += UINT64_C(0x9e3779b97f4a7c15);
    mixed = (mixed ^ mixed >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    mixed = (mixed ^ mixed >> 27) * UINT64_C(0x94d049bb133111eb);
    return mixed ^ mixed >> 31;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

static void remove_scratch(void)
{
    nftw(scratch, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}

/* On a disk, most of the tests' time would go to syncs. */
static const char *scratch_root(void)
{
    struct statvfs memory;
    if (getenv("TMPDIR"))
        return getenv("TMPDIR");
    if (access("/dev/shm", W_OK) == 0 && statvfs("/dev/shm", &memory) == 0 &&
        (uint64_t)memory.f_bavail * memory.f_frsize >= GIB)
        return "/dev/shm";
    return "/tmp";
}

/* Made and removed by the parent, so that the files go however the test ends. */
static void make_scratch(void)
{
    snprintf(scratch, sizeof scratch, "%s/bough-test-XXXXXX", scratch_root());
    EXPECT(mkdtemp(scratch));
}

static void enter_new_directory(void)
{
    char path[sizeof scratch + 8];
    snprintf(path, sizeof path, "%s/XXXXXX", scratch);
    EXPECT(mkdtemp(path) && chdir(path) == 0);
}

static bool is_chosen(const TTest *test, int argc, char **argv)
{
    for (int i = 1; i < argc; i++)
        if (strstr(test->name, argv[i]) || strstr(test->file, argv[i]))
            return true;
    return argc == 1;
}

int main(int argc, char **argv)
{
    Suite *suite = suite_create(argv[0]);
    for (int i = 0; i < test_count; i++) {
        if (!is_chosen(tests[i].test, argc, argv))
            continue;
        TCase *one = tcase_create(tests[i].test->name);
        tcase_set_timeout(one, TIMEOUT_SECONDS);
        tcase_add_unchecked_fixture(one, make_scratch, remove_scratch);
        tcase_add_checked_fixture(one, enter_new_directory, NULL);
        tcase_add_loop_test(one, tests[i].test, 0, tests[i].runs);
        suite_add_tcase(suite, one);
    }
    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_ENV);
    bool passed = srunner_ntests_run(runner) > 0 && srunner_ntests_failed(runner) == 0;
    srunner_free(runner);
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
