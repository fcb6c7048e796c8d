/* The command map. */
#include "commands.h"
#include "long_task.h"
#include "page_map.h"
#include "stream.h"

#include <stdlib.h>
#include <string.h>

struct mapping {
    struct long_task task;
    struct page_map map;
};

static int add_page(void *context, const bough_page *page)
{
    struct mapping *mapping = context;
    page_map_add(&mapping->map, page);
    return BOUGH_OK;
}

static void print_json(struct report *report, const struct page_map *map)
{
    report_begin_object(report, NULL);
    report_number(report, "pages", map->page_count);
    report_number(report, "pages_per_cell", UINT64_C(1) << map->shift);
    report_begin_list(report, "cells");
    for (size_t i = 0; i < page_map_cell_count(map); i++) {
        const struct cell *cell = &map->cells[i];
        report_begin_object(report, NULL);
        report_number(report, "first_page", (uint64_t)i << map->shift);
        for (enum page_use use = 0; use < USE_COUNT; use++)
            if (cell->pages[use] > 0)
                report_number(report, page_use_names[use].field, cell->pages[use]);
        if (cell->damaged > 0)
            report_number(report, "damaged", cell->damaged);
        report_end_object(report);
    }
    report_end_list(report);
    report_end_object(report);
}

static int run_map(struct call *call)
{
    struct mapping *mapping = calloc(1, sizeof *mapping);
    if (mapping == NULL)
        return call_out_of_memory(call);
    mapping->task.call = call;
    int code = long_task_check(&mapping->task, NULL, add_page);
    if ((code == BOUGH_OK || code == BOUGH_CORRUPT) && stream_open_output(call) == BOUGH_OK) {
        const char *slash = strrchr(call->path, '/');
        if (call->report.json)
            print_json(&call->report, &mapping->map);
        else
            page_map_draw(&mapping->map, &call->out, slash != NULL ? slash + 1 : call->path);
        /* A damaged store decides the exit status, and its map is kept all the same. */
        call_explain(call, code);
        (void)stream_finish_output(call);
    }
    free(mapping);
    return code;
}

const struct command map_command = {
    .name = "map",
    .operands = "",
    .summary = "draw the file as SVG",
    .details = "Checks the file and draws its pages, coloured by use, with damage crossed out\n"
               "in red. A damaged store is still drawn; the exit status is then 3.",
    .example = "bough map unit.bough > unit.svg",
    .options = {TAKES(OUTPUT), TAKES(JSON)},
    .place = PLACE_ALONE,
    .run = run_map,
};
