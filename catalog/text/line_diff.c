/* Lines are first replaced by numbers, equal for equal lines. Myers's algorithm then marks the
 * changed ones. Last, each run of changed lines that could stand in several places is moved to a
 * standard one, so that one edit gives the same hunk whatever else was edited. */
#include "catalog/text/line_diff.h"

#include "catalog/text/myers.h"
#include "pager/base/assert.h"
#include "pager/base/bytes.h"
#include "pager/base/crc32c.h"
#include "pager/base/error.h"

/* Enough for some 10,000 edits of lines that both texts have. Other lines cost no steps. */
enum { MAX_STEPS = 1 << 26 };

enum { OLD, NEW, TEXTS };

struct comparison {
    const bough_allocator *allocator;
    const struct text *texts[TEXTS];
    bool *changed[TEXTS];
    /* Lines are counted through the old text and then the new. A line's number is the position of
     * the first that equals it. */
    uint32_t *numbers[TEXTS];
    uint8_t *found_in; /* by number, a bit for each text that has such a line */
    uint32_t total;
    int64_t budget;
};

static bough_slice line_at(const struct comparison *comparison, uint32_t position)
{
    const uint32_t old_count = comparison->texts[OLD]->line_count;
    const uint32_t line = position < old_count ? position : position - old_count;
    return text_lines(comparison->texts[position < old_count ? OLD : NEW], line, line + 1);
}

/* `slots` is a hash table of numbers plus one. Collisions are paid for from the budget; when that
 * is spent, a line that collides counts as one of its own. */
static uint32_t number_line(struct comparison *comparison, uint32_t *slots, uint32_t slot_count,
                            uint32_t position)
{
    const bough_slice line = line_at(comparison, position);
    uint32_t slot = crc32c(0, line.data, line.size) % slot_count;
    for (; slots[slot] != 0; slot = (slot + 1) % slot_count) {
        if (slice_equal(line, line_at(comparison, slots[slot] - 1)))
            return slots[slot] - 1;
        comparison->budget -= 1 + (int64_t)(line.size / 16);
        if (comparison->budget < 0)
            return position;
    }
    slots[slot] = position + 1;
    return position;
}

static int number_lines(struct comparison *comparison)
{
    const uint32_t slot_count = 2 * comparison->total + 1;
    uint32_t *slots = memory_zeroed(comparison->allocator, slot_count * sizeof *slots);
    if (!slots)
        return error_no_memory();
    for (uint32_t text = OLD, position = 0; text < TEXTS; text++) {
        for (uint32_t line = 0; line < comparison->texts[text]->line_count; line++) {
            const uint32_t number = number_line(comparison, slots, slot_count, position++);
            comparison->numbers[text][line] = number;
            comparison->found_in[number] |= (uint8_t)(1U << text);
        }
    }
    memory_release(comparison->allocator, slots);
    return BOUGH_OK;
}

static bool is_in_both(const struct comparison *comparison, uint32_t number)
{
    return comparison->found_in[number] == (1U << OLD | 1U << NEW);
}

/* The lines between the beginning and the end that the two texts share. */
static void find_middle(const struct comparison *comparison, uint32_t *first, uint32_t ends[TEXTS])
{
    const uint32_t *old = comparison->numbers[OLD];
    const uint32_t *new = comparison->numbers[NEW];
    ends[OLD] = comparison->texts[OLD]->line_count;
    ends[NEW] = comparison->texts[NEW]->line_count;
    for (*first = 0; *first < ends[OLD] && *first < ends[NEW] && old[*first] == new[*first];)
        ++*first;
    while (*first < ends[OLD] && *first < ends[NEW] && old[ends[OLD] - 1] == new[ends[NEW] - 1]) {
        ends[OLD]--;
        ends[NEW]--;
    }
}

/* A line that only one text has is changed for certain. Most changed lines are such, and leaving
 * them out spares the search most of its work. */
static int mark_changes(struct comparison *comparison)
{
    const size_t total = comparison->total;
    uint32_t *items = memory_zeroed(comparison->allocator, (total + 1) * (sizeof *items + 1));
    if (!items)
        return error_no_memory();
    bool *marks = (bool *)(items + total);
    struct sequence sequences[TEXTS];
    uint32_t first;
    uint32_t ends[TEXTS];
    find_middle(comparison, &first, ends);
    for (uint32_t text = OLD, used = 0; text < TEXTS; text++) {
        const uint32_t start = used;
        for (uint32_t line = first; line < ends[text]; line++)
            if (is_in_both(comparison, comparison->numbers[text][line]))
                items[used++] = comparison->numbers[text][line];
        sequences[text] = (struct sequence){items + start, marks + start, (int32_t)(used - start)};
    }
    const int rc =
        myers_compare(comparison->allocator, &sequences[OLD], &sequences[NEW], &comparison->budget);
    for (uint32_t text = OLD, used = 0; text < TEXTS; text++)
        for (uint32_t line = first; line < ends[text]; line++)
            comparison->changed[text][line] =
                !is_in_both(comparison, comparison->numbers[text][line]) || marks[used++];
    memory_release(comparison->allocator, items);
    return rc;
}

/* The changed lines, perhaps none, between two neighbouring unchanged ones. Both texts have the
 * same number of runs, and the nth run of one replaces the nth of the other. */
struct run {
    bool *changed;
    uint32_t first;
    uint32_t end;
};

static void run_extend(struct run *run)
{
    while (run->first > 0 && run->changed[run->first - 1])
        run->first--;
    while (run->changed[run->end])
        run->end++;
}

static void run_move_to(struct run *run, uint32_t line)
{
    run->first = run->end = line;
    run_extend(run);
}

/* A run of one text that is being moved, and its counterpart in the other. */
struct slider {
    const uint32_t *numbers;
    uint32_t line_count;
    struct run own;
    struct run other;
};

/* A run can move by a line if the line that it gives up equals the one that it takes. It joins any
 * run that it then touches. */
static bool slide_up(struct slider *slider)
{
    struct run *run = &slider->own;
    if (run->first == 0 || slider->numbers[run->first - 1] != slider->numbers[run->end - 1])
        return false;
    run->changed[--run->first] = true;
    run->changed[--run->end] = false;
    run_extend(run);
    run_move_to(&slider->other, slider->other.first - 1);
    return true;
}

static bool slide_down(struct slider *slider)
{
    struct run *run = &slider->own;
    if (run->end == slider->line_count || slider->numbers[run->first] != slider->numbers[run->end])
        return false;
    run->changed[run->first++] = false;
    run->changed[run->end++] = true;
    run_extend(run);
    run_move_to(&slider->other, slider->other.end + 1);
    return true;
}

/* The standard place is the lowest one opposite changed lines of the other text, which makes one
 * hunk of two. Without such a place it is the lowest of all. */
static void place_run(struct slider *slider, int64_t *budget)
{
    uint32_t size;
    bool can_pair;
    do {
        size = slider->own.end - slider->own.first;
        while (slide_up(slider))
            --*budget;
        can_pair = slider->other.end > slider->other.first;
        while (slide_down(slider))
            can_pair |= slider->other.end > slider->other.first;
    } while (size != slider->own.end - slider->own.first && *budget >= 0);
    while (can_pair && slider->other.end == slider->other.first && slide_up(slider))
        --*budget;
}

static void place_runs(struct comparison *comparison, unsigned text)
{
    struct slider slider = {comparison->numbers[text], comparison->texts[text]->line_count,
                            .own = {.changed = comparison->changed[text]},
                            .other = {.changed = comparison->changed[text == OLD ? NEW : OLD]}};
    run_extend(&slider.own);
    run_extend(&slider.other);
    while (comparison->budget >= 0) {
        if (slider.own.end > slider.own.first)
            place_run(&slider, &comparison->budget);
        if (slider.own.end == slider.line_count)
            break;
        run_move_to(&slider.own, slider.own.end + 1);
        run_move_to(&slider.other, slider.other.end + 1);
    }
}

int line_diff_open(struct line_diff *diff, const struct text *old_text, const struct text *new_text)
{
    const bough_allocator *allocator = old_text->allocator;
    const uint32_t total = old_text->line_count + new_text->line_count;
    *diff = (struct line_diff){old_text, new_text,
                               .old_changed = memory_zeroed(allocator, total + (size_t)2)};
    if (!diff->old_changed)
        return error_no_memory();
    diff->new_changed = diff->old_changed + old_text->line_count + 1;
    uint32_t *numbers = memory_zeroed(allocator, (total + (size_t)1) * (sizeof *numbers + 1));
    if (!numbers)
        return error_no_memory();
    struct comparison comparison = {allocator,
                                    {old_text, new_text},
                                    {diff->old_changed, diff->new_changed},
                                    {numbers, numbers + old_text->line_count},
                                    (uint8_t *)(numbers + total),
                                    total,
                                    MAX_STEPS};
    int rc = number_lines(&comparison);
    if (rc == BOUGH_OK)
        rc = mark_changes(&comparison);
    for (unsigned text = OLD; text < TEXTS && rc == BOUGH_OK; text++)
        place_runs(&comparison, text);
    diff->minimal = comparison.budget >= 0;
    memory_release(allocator, numbers);
    return rc;
}

void line_diff_close(struct line_diff *diff)
{
    if (diff->old_changed)
        memory_release(diff->old_text->allocator, diff->old_changed);
    diff->old_changed = diff->new_changed = NULL;
}

bool line_diff_next(const struct line_diff *diff, struct hunk *hunk)
{
    uint32_t old_line = hunk->old_end;
    uint32_t new_line = hunk->new_end;
    for (; !diff->old_changed[old_line] && !diff->new_changed[new_line]; old_line++, new_line++) {
        ASSERT((old_line == diff->old_text->line_count) ==
               (new_line == diff->new_text->line_count));
        if (old_line == diff->old_text->line_count)
            return false;
    }
    *hunk = (struct hunk){old_line, old_line, new_line, new_line};
    while (diff->old_changed[hunk->old_end])
        hunk->old_end++;
    while (diff->new_changed[hunk->new_end])
        hunk->new_end++;
    return true;
}
