/* The call that compares two texts. It needs no store. */
#include "api/db.h"
#include "catalog/text/line_diff.h"
#include "pager/base/error.h"

static int check_text(bough_slice bytes, const char *which)
{
    if (!bytes.data && bytes.size > 0)
        return missing_argument();
    const char *refusal = text_refusal(bytes);
    if (refusal)
        return error_set(BOUGH_INVALID, "the %s value cannot be compared by lines: %s", which,
                         refusal);
    return BOUGH_OK;
}

static int report_hunks(const struct line_diff *diff, bough_hunk_fn callback, void *context)
{
    int rc = BOUGH_OK;
    for (struct hunk hunk = {0}; rc == BOUGH_OK && line_diff_next(diff, &hunk);) {
        const bough_hunk shown = {hunk.old_first,
                                  hunk.old_end - hunk.old_first,
                                  hunk.new_first,
                                  hunk.new_end - hunk.new_first,
                                  text_lines(diff->old_text, hunk.old_first, hunk.old_end),
                                  text_lines(diff->new_text, hunk.new_first, hunk.new_end)};
        rc = callback(context, &shown);
    }
    return rc;
}

int bough_diff_lines(bough_slice old_text, bough_slice new_text, const bough_allocator *allocator,
                     bough_hunk_fn callback, void *context)
{
    struct text before = {0};
    struct text after = {0};
    struct line_diff diff = {0};
    if (!allocator)
        allocator = &system_allocator;
    if (!callback || !allocator->allocate || !allocator->release)
        return missing_argument();
    int rc = check_text(old_text, "old");
    if (rc == BOUGH_OK)
        rc = check_text(new_text, "new");
    if (rc == BOUGH_OK)
        rc = text_open(&before, allocator, old_text);
    if (rc == BOUGH_OK)
        rc = text_open(&after, allocator, new_text);
    if (rc == BOUGH_OK)
        rc = line_diff_open(&diff, &before, &after);
    if (rc == BOUGH_OK)
        rc = report_hunks(&diff, callback, context);
    line_diff_close(&diff);
    text_close(&after);
    text_close(&before);
    return rc;
}
