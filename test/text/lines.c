/* Differences and merges of lines. */
#include "properties.h"
#include "support.h"

#include "catalog/text/line_merge.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static void expect_no_fault(const char *fault, uint64_t seed)
{
    if (fault)
        fail_at(HERE, "seed %d: %s", (int)seed, fault);
}

/* NULL for a conflict. Valid until the next call. */
static const char *merged(const char *base, const char *one, const char *other)
{
    static struct buffer result = {.allocator = &system_allocator};
    bool clean;
    OK(line_merge(text(base), text(one), text(other), &result, &clean));
    OK(buffer_append(&result, "", 1));
    return clean ? (const char *)result.data : NULL;
}

TEST(changes_merge_unless_they_overlap_or_touch)
{
    static const char *const cases[][4] = {
        {"a\nb\nc\n", "A\nb\nc\n", "a\nb\nC\n", "A\nb\nC\n"},
        {"a\r\nb\r\nc", "A\r\nb\r\nc", "a\r\nb\r\nc\r\nd", "A\r\nb\r\nc\r\nd"},
        {"a\nb\nc\n", "b\nc\n", "a\nb\nc", "b\nc"},
        {"a\nb\nc\nd\n", "A\nb\nc\nD\n", "A\nb\nc\nd\n", "A\nb\nc\nD\n"},
        {"a\nb\n", "A\nb\n", "a\nB\n", NULL},
        {"a\n", "a\nb\n", "a\nc\n", NULL},
        {"a\nb\nc\n", "", "a\nB\nc\n", NULL},
        {"", "a\n", "b\n", NULL},
        {"a\n\1\nc\n", "A\n\1\nc\n", "a\n\1\nC\n", NULL},
    };
    for (int i = 0; i < COUNT_OF(cases); i++) {
        const char *result = merged(cases[i][0], cases[i][1], cases[i][2]);
        EXPECT_TEXT(result ? result : "conflict", cases[i][3] ? cases[i][3] : "conflict");
    }
}

typedef struct {
    char base[2048], sides[2][2048];
} triple;

/* Each line is one of `kinds`; with 0, every third is blank and the rest seldom repeat. */
static void add_line(char *to, uint64_t *seed, unsigned kinds)
{
    unsigned kind = (unsigned)(next_random(seed) % (kinds ? kinds : 300));
    sprintf(to + strlen(to), kind < 200 ? "%u\n" : "\n", kind);
}

static triple random_triple(uint64_t seed, unsigned kinds, unsigned one_edit_in)
{
    triple t = {0};
    for (uint64_t count = next_random(&seed) % 50; count > 0; count--) {
        char line[8] = "";
        add_line(line, &seed, kinds);
        sprintf(t.base + strlen(t.base), "%s", line);
        for (int i = 0; i < 2; i++) {
            uint64_t edit = next_random(&seed) % (UINT64_C(3) * one_edit_in);
            if (edit == 0 || edit == 1)
                add_line(t.sides[i], &seed, kinds);
            if (edit != 1 && edit != 2)
                sprintf(t.sides[i] + strlen(t.sides[i]), "%s", line);
        }
    }
    return t;
}

TEST(random_texts_have_true_and_smallest_differences_and_merge_in_either_order)
{
    for (unsigned seed = 1; seed <= 4000; seed++) {
        triple t = random_triple(seed, seed % 7, 1 + seed % 11);
        bough_slice one = text(t.sides[0]);
        one.size -= one.size > 0 && seed % 5 == 0;
        expect_no_fault(diff_fault(text(t.base), one), seed);
        expect_no_fault(merge_fault(text(t.base), one, text(t.sides[1])), seed);
    }
}

TEST(texts_that_would_take_too_long_still_get_a_true_difference_but_do_not_merge)
{
    static char texts[2][2 * BOUGH_MAX_LINES + 1];
    uint64_t seed = 1;
    for (size_t i = 0; i < (size_t)4 * BOUGH_MAX_LINES; i++)
        texts[i % 2][i / 2] = "ab\n"[i / 2 % 2 ? 2 : next_random(&seed) >> 20 & 1];
    expect_no_fault(diff_fault(text(texts[0]), text(texts[1])), 1);
    EXPECT(!merged(texts[0], texts[1], texts[0]));
}

static int stop(void *context, const bough_hunk *hunk)
{
    return BOUGH_CANCELLED;
}

TEST(what_is_binary_or_past_the_limits_is_refused_with_the_cause)
{
    static char large[BOUGH_MAX_TEXT + 1];
    const bough_slice none = {0};
    FAILS(BOUGH_INVALID, bough_diff_lines(none, (bough_slice){large, 1}, NULL, stop, NULL));
    EXPECT_MESSAGE("the new value cannot be compared by lines: it is binary");
    for (int i = 0; i < 2; i++) {
        bough_slice longest = {large, i ? BOUGH_MAX_LINES : BOUGH_MAX_TEXT};
        memset(large, i ? '\n' : 'x', sizeof large);
        FAILS(BOUGH_CANCELLED, bough_diff_lines(longest, none, NULL, stop, NULL));
        longest.size++;
        FAILS(BOUGH_INVALID, bough_diff_lines(longest, none, NULL, stop, NULL));
        EXPECT_MESSAGE(i ? "too many lines" : "too large");
    }
    OK(bough_diff_lines(none, none, NULL, stop, NULL));
    FAILS(BOUGH_INVALID, bough_diff_lines(none, none, NULL, NULL, NULL));
}

static void write_text(const char *path, const char *contents)
{
    FILE *file = fopen(path, "w");
    EXPECT(file && fputs(contents, file) >= 0 && fclose(file) == 0);
}

/* As merged(), by Git. */
static const char *merged_by_git(const triple *t)
{
    enum { NOT_RUN = 127 };
    static char result[8192];
    int status;
    write_text("base", t->base);
    write_text("one", t->sides[0]);
    write_text("other", t->sides[1]);
    pid_t child = fork();
    if (child == 0) {
        execlp("git", "git", "merge-file", "-q", "one", "base", "other", (char *)NULL);
        _exit(NOT_RUN);
    }
    EXPECT(child > 0 && waitpid(child, &status, 0) == child && WIFEXITED(status));
    if (WEXITSTATUS(status) == NOT_RUN)
        skip_test("Git is not installed");
    EXPECT(WEXITSTATUS(status) < NOT_RUN);
    FILE *file = fopen("one", "r");
    EXPECT(file);
    result[fread(result, 1, sizeof result - 1, file)] = '\0';
    fclose(file);
    return WEXITSTATUS(status) == 0 ? result : NULL;
}

TEST(merges_agree_with_git)
{
    enum { MERGES = 400 };
    int agreed = 0, clean = 0;
    for (unsigned seed = 1; seed <= MERGES; seed++) {
        triple t = random_triple(seed, seed % 2 ? 0 : 4, 12);
        const char *wanted = merged_by_git(&t), *got = merged(t.base, t.sides[0], t.sides[1]);
        if (wanted && got)
            EXPECT_TEXT(format("seed %u: %s", seed, got), format("seed %u: %s", seed, wanted));
        agreed += !wanted == !got;
        clean += got != NULL;
    }
    EXPECT_AT_LEAST(agreed, MERGES * 97 / 100);
    EXPECT_WITHIN(clean, MERGES / 10, MERGES * 9 / 10); /* both outcomes are tried */
}
