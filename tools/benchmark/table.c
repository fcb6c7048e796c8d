#include "table.h"

#include "failure.h"
#include "timing.h"

#include <math.h>
#include <string.h>

enum { MAX_COLUMNS = ENGINE_COUNT * MAX_SIZES };

/* A column of medians. */
typedef struct {
    engine_id engine;
    size_t size_index;
} column;

typedef struct {
    FILE *out;
    const results *gathered;
    const group *group;
    column columns[MAX_COLUMNS];
    size_t column_count;
    bool has_ratio;
} sheet;

typedef struct {
    double divisor;
    const char *suffix;
} scale;

/* The scale that suits a row whose smallest figure is `least`. */
static scale choose_scale(unit kind, double least)
{
    if (kind == UNIT_TIME && least >= SECOND)
        return (scale){SECOND, " s"};
    if (kind == UNIT_TIME && least >= MILLISECOND)
        return (scale){MILLISECOND, " ms"};
    if (kind == UNIT_TIME)
        return least >= 2 * MICROSECOND ? (scale){MICROSECOND, " µs"} : (scale){1, " ns"};
    if (kind == UNIT_BYTES)
        return least >= 2 * MIB ? (scale){MIB, " MiB"} : (scale){1, " B"};
    return (scale){1, ""};
}

static void print_grouped(FILE *out, double number)
{
    char digits[64];
    must_format(digits, sizeof digits, "%.0f", fabs(number));
    if (number < 0)
        fputc('-', out);
    for (size_t left = strlen(digits), index = 0; left > 0; left--, index++)
        fprintf(out, "%s%c", index > 0 && left % 3 == 0 ? "," : "", digits[index]);
}

static void print_figure(FILE *out, double figure, unit kind, scale by)
{
    double number = figure / by.divisor;
    if (kind == UNIT_RATIO)
        fprintf(out, "%.2f", number);
    else if (kind == UNIT_COUNT || fabs(number) >= 100)
        print_grouped(out, number);
    else
        fprintf(out, "%.3g", number);
    fputs(by.suffix, out);
}

static void print_cell(FILE *out, double figure, unit kind, scale by)
{
    fputc(' ', out);
    if (isfinite(figure))
        print_figure(out, figure, kind, by);
    else
        fputs("n/a", out);
    fputs(" |", out);
}

static void print_ratio(FILE *out, double ratio)
{
    print_cell(out, ratio, UNIT_RATIO, choose_scale(UNIT_RATIO, ratio));
}

static double growth(const sheet *page, size_t row_index, engine_id id)
{
    return results_median(page->gathered, row_index, id, 1) /
           results_median(page->gathered, row_index, id, 0);
}

static void print_comparison(const sheet *page, size_t row_index)
{
    const group *table = page->group;
    if (table->layout == LAYOUT_PEERS) {
        print_ratio(page->out, results_median(page->gathered, row_index, ENGINE_BOUGH, 0) /
                                   results_median(page->gathered, row_index, table->baseline, 0));
        return;
    }
    print_ratio(page->out, growth(page, row_index, ENGINE_BOUGH));
    if (table->layout == LAYOUT_GROWTH)
        print_ratio(page->out, growth(page, row_index, table->baseline));
}

static void print_row(const sheet *page, size_t row_index)
{
    const row *line = &page->group->rows[row_index];
    double medians[MAX_COLUMNS];
    double least = NAN;
    for (size_t index = 0; index < page->column_count; index++) {
        column at = page->columns[index];
        medians[index] = results_median(page->gathered, row_index, at.engine, at.size_index);
        least = fmin(least, medians[index]);
    }
    fprintf(page->out, "| %s |", line->label);
    for (size_t index = 0; index < page->column_count; index++)
        print_cell(page->out, medians[index], line->unit, choose_scale(line->unit, least));
    if (page->has_ratio)
        print_comparison(page, row_index);
    fputc('\n', page->out);
}

static void print_column_title(const sheet *page, column at)
{
    double keys = plan_keys(page->gathered->plan, page->group, at.size_index);
    const char *counted = page->group->counted ? page->group->counted : "keys";
    fputc(' ', page->out);
    if (page->group->layout != LAYOUT_SIZES)
        fputs(engines[at.engine]->title, page->out);
    if (page->group->layout == LAYOUT_GROWTH)
        fputs(", ", page->out);
    if (page->group->sizes[1] > 0 && keys >= 1e6)
        fprintf(page->out, "%gM %s", keys / 1e6, counted);
    else if (page->group->sizes[1] > 0)
        fprintf(page->out, "%gk %s", keys / 1e3, counted);
    fputs(" |", page->out);
}

static void print_heading(const sheet *page)
{
    const char *baseline = engines[page->group->baseline]->title;
    size_t count = page->column_count + page->has_ratio;
    fputs("| measure |", page->out);
    for (size_t index = 0; index < page->column_count; index++)
        print_column_title(page, page->columns[index]);
    if (page->has_ratio && page->group->layout == LAYOUT_PEERS) {
        fprintf(page->out, " Bough / %s |", baseline);
    } else if (page->has_ratio && page->group->layout == LAYOUT_GROWTH) {
        fprintf(page->out, " Bough's growth | %s's growth |", baseline);
        count++;
    } else if (page->has_ratio) {
        fputs(" growth |", page->out);
    }
    fputs("\n|---|", page->out);
    for (size_t index = 0; index < count; index++)
        fputs("--:|", page->out);
    fputc('\n', page->out);
}

void table_print(FILE *out, const results *gathered)
{
    const group *table = gathered->group;
    sheet page = {.out = out, .gathered = gathered, .group = table};
    engine_set ran = table->engines & gathered->plan->engines;
    for (engine_id id = 0; id < ENGINE_COUNT; id++) {
        for (size_t size_index = 0; size_index < MAX_SIZES; size_index++) {
            if (engine_in(ran, id) && table->sizes[size_index] > 0)
                page.columns[page.column_count++] = (column){id, size_index};
        }
    }
    page.has_ratio = table->layout != LAYOUT_ALONE && engine_in(ran, ENGINE_BOUGH) &&
                     engine_in(ran, table->baseline);

    print_heading(&page);
    for (size_t index = 0; index < table->row_count; index++) {
        if (plan_wants(gathered->plan, &table->rows[index]))
            print_row(&page, index);
    }
}
