#include "properties.h"

#include "catalog/text/line_merge.h"
#include "catalog/text/text.h"
#include "pager/base/bytes.h"

enum { SHORT_TEXT = 200 }; /* lines */

typedef struct {
    struct text old, new;
    size_t old_done, new_done, edits, hunks;
} walk;

static bough_slice lines(const struct text *text, size_t first, size_t end)
{
    return text_lines(text, (uint32_t)first, (uint32_t)end);
}

static bool same_up_to(const walk *w, size_t old_line, size_t new_line)
{
    return slice_equal(lines(&w->old, w->old_done, old_line),
                       lines(&w->new, w->new_done, new_line));
}

static int follow_hunk(void *context, const bough_hunk *hunk)
{
    walk *w = context;
    size_t old_end = hunk->old_line + hunk->old_count, new_end = hunk->new_line + hunk->new_count;
    if (hunk->old_count + hunk->new_count == 0 || hunk->old_line < w->old_done + (w->hunks > 0) ||
        !same_up_to(w, hunk->old_line, hunk->new_line) ||
        !slice_equal(hunk->old_text, lines(&w->old, hunk->old_line, old_end)) ||
        !slice_equal(hunk->new_text, lines(&w->new, hunk->new_line, new_end)))
        return BOUGH_CANCELLED;
    w->old_done = old_end;
    w->new_done = new_end;
    w->edits += hunk->old_count + hunk->new_count;
    w->hunks++;
    return BOUGH_OK;
}

/* By the textbook's table of longest common subsequences. */
static size_t fewest_edits(const struct text *a, const struct text *b)
{
    static uint8_t common[SHORT_TEXT + 1][SHORT_TEXT + 1];
    for (size_t i = 0; i < a->line_count; i++)
        for (size_t j = 0; j < b->line_count; j++)
            common[i + 1][j + 1] = (uint8_t)(slice_equal(lines(a, i, i + 1), lines(b, j, j + 1))
                                                 ? common[i][j] + 1U
                                                 : max64(common[i][j + 1], common[i + 1][j]));
    return a->line_count + b->line_count - 2U * common[a->line_count][b->line_count];
}

const char *diff_fault(bough_slice old_text, bough_slice new_text)
{
    walk w = {0};
    if (text_refusal(old_text) || text_refusal(new_text))
        return bough_diff_lines(old_text, new_text, NULL, follow_hunk, &w) == BOUGH_INVALID
                   ? NULL
                   : "what is no text was compared";
    const char *fault = NULL;
    if (text_open(&w.old, &system_allocator, old_text) ||
        text_open(&w.new, &system_allocator, new_text) ||
        bough_diff_lines(old_text, new_text, NULL, follow_hunk, &w) ||
        !same_up_to(&w, w.old.line_count, w.new.line_count))
        fault = "the hunks do not lead from the old text to the new";
    else if (w.old.line_count <= SHORT_TEXT &&
             w.new.line_count <= SHORT_TEXT &&w.edits != fewest_edits(&w.old, &w.new))
        fault = "the hunks are not the smallest";
    text_close(&w.old);
    text_close(&w.new);
    return fault;
}

/* `wanted` is NULL for a conflict. */
static bool merges_to(bough_slice base, bough_slice one, bough_slice other,
                      const bough_slice *wanted)
{
    struct buffer merged = {.allocator = &system_allocator};
    bool clean;
    bool right = line_merge(base, one, other, &merged, &clean) == BOUGH_OK &&
                 clean == (wanted != NULL) &&
                 (!clean || slice_equal(*wanted, (bough_slice){merged.data, merged.size}));
    buffer_free(&merged);
    return right;
}

const char *merge_fault(bough_slice base, bough_slice one, bough_slice other)
{
    if (text_refusal(base) || text_refusal(one) || text_refusal(other))
        return merges_to(base, one, other, NULL) ? NULL : "what is no text was merged";
    if (!merges_to(base, one, base, &one) || !merges_to(base, other, other, &other))
        return "a change that met no other was not taken";
    struct buffer merged = {.allocator = &system_allocator};
    bool clean;
    bool symmetric =
        line_merge(base, one, other, &merged, &clean) == BOUGH_OK &&
        merges_to(base, other, one, clean ? &(bough_slice){merged.data, merged.size} : NULL);
    buffer_free(&merged);
    return symmetric ? NULL : "the order of the sides matters";
}
