#include "chart.h"

#include "failure.h"

#include <math.h>
#include <stdio.h>

enum { WIDTH = 920, PLOT_LEFT = 370, PLOT_RIGHT = 830, PLOT_TOP = 96, ROW_HEIGHT = 28 };
enum { MARGIN = 20, LEGEND_Y = 62, AXIS_HEIGHT = 56, BAR_HEIGHT = 14 };

#define INK "#24292f"
#define FAINT_INK "#57606a"

typedef struct {
    FILE *out;
    const results *gathered;
    /* The ends of the axis, as powers of two. */
    int lowest;
    int highest;
    int bottom;
} canvas;

static double ratio_of(const results *gathered, size_t row_index, engine_id id)
{
    return results_median(gathered, row_index, id, 0) /
           results_median(gathered, row_index, gathered->group->baseline, 0);
}

static bool drawable(double ratio)
{
    return isfinite(ratio) && ratio > 0;
}

static void include_ratio(canvas *picture, double ratio)
{
    if (!drawable(ratio))
        return;
    picture->lowest = (int)fmin(picture->lowest, floor(log2(ratio)));
    picture->highest = (int)fmax(picture->highest, ceil(log2(ratio)));
}

static double x_of(const canvas *picture, double ratio)
{
    double share = (log2(ratio) - picture->lowest) / (picture->highest - picture->lowest);
    return PLOT_LEFT + share * (PLOT_RIGHT - PLOT_LEFT);
}

/* `y` is the middle of the line. */
static void draw_text(FILE *out, double x, double y, const char *attributes, const char *text)
{
    fprintf(out, "<text x='%.1f' y='%.1f' %s>%s</text>\n", x, y + 4.5, attributes, text);
}

static void draw_bar(FILE *out, double from, double to, double y)
{
    fprintf(out, "<rect x='%.1f' y='%.1f' width='%.1f' height='%d' fill='#2f9e6e'/>\n",
            fmin(from, to), y - BAR_HEIGHT / 2.0, fmax(1, fabs(to - from)), BAR_HEIGHT);
}

/* Peers differ in shape as well as in colour. */
static void draw_peer(FILE *out, engine_id id, double x, double y)
{
    if (id == ENGINE_SQLITE)
        fprintf(out, "<circle cx='%.1f' cy='%.1f' r='5' fill='#1f5fbf' stroke='white'/>\n", x, y);
    else
        fprintf(out, "<path d='M%.1f %.1fl6 6-6 6-6-6z' fill='#e8870e' stroke='white'/>\n", x,
                y - 6);
}

static void draw_heading(const canvas *picture)
{
    FILE *out = picture->out;
    char title[128];
    must_format(title, sizeof title, "Time or bytes as a multiple of %s's: further left is better",
                engines[picture->gathered->group->baseline]->title);
    draw_text(out, MARGIN, 28, "font-size='17' font-weight='bold'", title);
    draw_bar(out, PLOT_LEFT, PLOT_LEFT + 22, LEGEND_Y);
    draw_text(out, PLOT_LEFT + 30, LEGEND_Y, "", engine_bough.title);
    for (engine_id id = ENGINE_SQLITE; id <= ENGINE_ROCKSDB; id++) {
        double x = PLOT_LEFT + 250 + 100.0 * (id - ENGINE_SQLITE);
        draw_peer(out, id, x, LEGEND_Y);
        draw_text(out, x + 12, LEGEND_Y, "", engines[id]->title);
    }
    draw_text(out, WIDTH - MARGIN, PLOT_TOP - 12, "text-anchor='end' font-weight='bold'",
              engine_bough.title);
}

static void draw_axis(const canvas *picture)
{
    for (int power = picture->lowest; power <= picture->highest; power++) {
        double x = x_of(picture, exp2(power));
        fprintf(picture->out, "<path d='M%.1f %dV%d' stroke='%s'/>\n", x, PLOT_TOP,
                picture->bottom + 4, power == 0 ? FAINT_INK : "#d8dee4");
        char label[32];
        must_format(label, sizeof label, power < 0 ? "1/%.0f" : "%.0f", exp2(fabs((double)power)));
        draw_text(picture->out, x, picture->bottom + 16, "text-anchor='middle'", label);
    }
    draw_text(picture->out, x_of(picture, 1), picture->bottom + 34,
              "text-anchor='middle' fill='" FAINT_INK "'",
              engines[picture->gathered->group->baseline]->title);
}

static void draw_row(const canvas *picture, size_t row_index)
{
    const row *line = &picture->gathered->group->rows[row_index];
    double y = PLOT_TOP + ((double)row_index + 0.5) * ROW_HEIGHT;
    if (row_index % 2 == 0)
        fprintf(picture->out, "<rect x='%d' y='%.1f' width='%d' height='%d' opacity='0.04'/>\n",
                MARGIN / 2, y - ROW_HEIGHT / 2.0, WIDTH - MARGIN, ROW_HEIGHT);
    draw_text(picture->out, MARGIN, y, "", line->label);

    double ours = ratio_of(picture->gathered, row_index, ENGINE_BOUGH);
    if (drawable(ours)) {
        char label[32];
        must_format(label, sizeof label, "%.2f", ours);
        draw_bar(picture->out, x_of(picture, 1), x_of(picture, ours), y);
        draw_text(picture->out, WIDTH - MARGIN, y, "text-anchor='end'", label);
    }
    for (engine_id id = ENGINE_SQLITE; id <= ENGINE_ROCKSDB; id++) {
        double theirs = ratio_of(picture->gathered, row_index, id);
        if (drawable(theirs))
            draw_peer(picture->out, id, x_of(picture, theirs), y);
    }
}

void chart_write(const char *path, const results *gathered)
{
    const group *table = gathered->group;
    canvas picture = {.gathered = gathered, .lowest = -1, .highest = 1};
    picture.bottom = PLOT_TOP + (int)table->row_count * ROW_HEIGHT;
    for (size_t index = 0; index < table->row_count; index++) {
        for (engine_id id = 0; id < ENGINE_COUNT; id++)
            include_ratio(&picture, ratio_of(gathered, index, id));
    }

    picture.out = fopen(path, "w");
    must_succeed(picture.out != NULL, path);
    int height = picture.bottom + AXIS_HEIGHT;
    fprintf(picture.out,
            "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' viewBox='0 0 %d %d' "
            "font-family='sans-serif' font-size='13' fill='" INK "'>\n<title>%s</title>\n"
            "<rect width='100%%' height='100%%' fill='white'/>\n",
            WIDTH, height, WIDTH, height, table->title);
    draw_heading(&picture);
    draw_axis(&picture);
    for (size_t index = 0; index < table->row_count; index++)
        draw_row(&picture, index);
    fputs("</svg>\n", picture.out);
    must_succeed(!ferror(picture.out) && fclose(picture.out) == 0, path);
}
