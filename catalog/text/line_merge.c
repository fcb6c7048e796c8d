#include "catalog/text/line_merge.h"

#include "catalog/text/line_diff.h"
#include "pager/base/bytes.h"

enum { SIDES = 2 };

struct side {
    struct text text;
    struct line_diff diff;
    struct hunk taken; /* the last hunk that is part of a region, or all zeros */
    struct hunk next;
    bool has_next;
};

/* The side's line for a line of the base that lies between `taken` and `next`. */
static uint32_t side_line(const struct side *side, uint32_t base_line)
{
    return side->taken.new_end + (base_line - side->taken.old_end);
}

/* Lines of the base that a chain of overlapping or touching hunks covers. */
struct region {
    uint32_t first;
    uint32_t end;
    bough_slice lines[SIDES]; /* what each side has in their place */
    uint32_t hunks[SIDES];
};

static bool take_hunk(struct side *side, struct region *region, uint32_t *hunks)
{
    if (!side->has_next || side->next.old_first > region->end)
        return false;
    side->taken = side->next;
    side->has_next = line_diff_next(&side->diff, &side->next);
    if (side->taken.old_end > region->end)
        region->end = side->taken.old_end;
    ++*hunks;
    return true;
}

static bool next_region(struct side sides[SIDES], struct region *region)
{
    uint32_t first = UINT32_MAX;
    for (size_t i = 0; i < SIDES; i++)
        if (sides[i].has_next && sides[i].next.old_first < first)
            first = sides[i].next.old_first;
    if (first == UINT32_MAX)
        return false;
    *region = (struct region){.first = first, .end = first};
    const uint32_t firsts[SIDES] = {side_line(&sides[0], first), side_line(&sides[1], first)};
    while (take_hunk(&sides[0], region, &region->hunks[0]) ||
           take_hunk(&sides[1], region, &region->hunks[1]))
        continue;
    for (size_t i = 0; i < SIDES; i++)
        region->lines[i] = text_lines(&sides[i].text, firsts[i], side_line(&sides[i], region->end));
    return true;
}

static int append(struct buffer *merged, bough_slice lines)
{
    return lines.size > 0 ? buffer_append(merged, lines.data, lines.size) : BOUGH_OK;
}

static int combine(const struct text *base, struct side sides[SIDES], struct buffer *merged,
                   bool *clean)
{
    uint32_t done = 0;
    for (struct region region; next_region(sides, &region); done = region.end) {
        if (region.hunks[0] > 0 && region.hunks[1] > 0 &&
            !slice_equal(region.lines[0], region.lines[1]))
            return BOUGH_OK;
        int rc = append(merged, text_lines(base, done, region.first));
        if (rc == BOUGH_OK)
            rc = append(merged, region.lines[region.hunks[0] > 0 ? 0 : 1]);
        if (rc)
            return rc;
    }
    *clean = true;
    return append(merged, text_lines(base, done, base->line_count));
}

static int side_open(struct side *side, const struct text *base, bough_slice bytes)
{
    int rc = text_open(&side->text, base->allocator, bytes);
    if (rc == BOUGH_OK)
        rc = line_diff_open(&side->diff, base, &side->text);
    side->has_next = rc == BOUGH_OK && line_diff_next(&side->diff, &side->next);
    return rc;
}

int line_merge(bough_slice base, bough_slice one, bough_slice other, struct buffer *merged,
               bool *clean)
{
    *clean = false;
    merged->size = 0;
    if (text_refusal(base) || text_refusal(one) || text_refusal(other))
        return BOUGH_OK;
    struct text base_text;
    struct side sides[SIDES] = {0};
    int rc = text_open(&base_text, merged->allocator, base);
    for (size_t i = 0; i < SIDES && rc == BOUGH_OK; i++)
        rc = side_open(&sides[i], &base_text, i == 0 ? one : other);
    if (rc == BOUGH_OK && sides[0].diff.minimal && sides[1].diff.minimal)
        rc = combine(&base_text, sides, merged, clean);
    for (size_t i = 0; i < SIDES; i++) {
        line_diff_close(&sides[i].diff);
        text_close(&sides[i].text);
    }
    text_close(&base_text);
    return rc;
}
