/* map. */
#include "commands.h"
#include "long_task.h"
#include "page_map.h"
#include "stream.h"

#include <stdlib.h>
#include <string.h>

struct survey {
    struct job job;
    struct atlas atlas;
};

static int add_page(void *context, const bough_page *page)
{
    struct survey *survey = context;
    atlas_add(&survey->atlas, page);
    return BOUGH_OK;
}

static void print_json(struct report *report, const struct atlas *atlas)
{
    report_begin_object(report, NULL);
    report_number(report, "pages", atlas->page_count);
    report_number(report, "pages_per_cell", UINT64_C(1) << atlas->shift);
    report_begin_list(report, "cells");
    for (size_t i = 0; i < atlas_cell_count(atlas); i++) {
        const struct cell *cell = &atlas->cells[i];
        report_begin_object(report, NULL);
        report_number(report, "first_page", (uint64_t)i << atlas->shift);
        for (enum use use = 0; use < USE_COUNT; use++)
            if (cell->pages[use] > 0)
                report_number(report, use_names[use].field, cell->pages[use]);
        if (cell->damaged > 0)
            report_number(report, "damaged", cell->damaged);
        report_end_object(report);
    }
    report_end_list(report);
    report_end_object(report);
}

static int run_map(struct call *call)
{
    struct survey *survey = calloc(1, sizeof *survey);
    if (survey == NULL)
        return call_out_of_memory(call);
    survey->job.call = call;
    int code = job_check(&survey->job, NULL, add_page);
    if ((code == BOUGH_OK || code == BOUGH_CORRUPT) && stream_open_output(call) == BOUGH_OK) {
        const char *slash = strrchr(call->path, '/');
        if (call->report.json)
            print_json(&call->report, &survey->atlas);
        else
            atlas_draw(&survey->atlas, &call->out, slash != NULL ? slash + 1 : call->path);
        /* A damaged store decides the exit status, and its map is kept all the same. */
        call_explain(call, code);
        (void)stream_finish_output(call);
    }
    free(survey);
    return code;
}

const struct command map_command = {
    .name = "map",
    .operands = "",
    .summary = "draw the file as SVG",
    .details = "Checks the file and draws its pages, coloured by use, with damage crossed out\n"
               "in red. A damaged store is still drawn; the exit status is then 3.",
    .example = "bough map unit.bough > unit.svg",
    .options = TAKES(OUTPUT) | TAKES(JSON),
    .place = PLACE_ALONE,
    .run = run_map,
};
