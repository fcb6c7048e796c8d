/* bough-benchmark: runs the groups that were asked for and reports each as it ends. It exits with 1
 * if a result was wrong or a call failed. */
#include "chart.h"
#include "disk.h"
#include "failure.h"
#include "groups.h"
#include "machine.h"
#include "options.h"
#include "publish.h"
#include "table.h"

#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

/* Reports the group's table, or the machine's if `gathered` is NULL. */
static void report(const options *asked, const results *gathered)
{
    char *table = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&table, &size);
    must_succeed(out != NULL, "open_memstream");
    if (gathered)
        table_print(out, gathered);
    else
        machine_print(out, asked->plan.directory);
    must_succeed(fclose(out) == 0, "writing a table");

    const char *title = gathered ? gathered->group->title : "Hardware";
    printf("## %s\n\n%s\n", title, table);
    must_succeed(fflush(stdout) == 0, "writing the output");
    if (asked->page)
        publish_table(asked->page, title, table);
    free(table);
}

static bool run_group(const options *asked, const group *table, results *gathered)
{
    char directory[PATH_MAX];
    must_format(directory, sizeof directory, "%s/bough-benchmark-XXXXXX", asked->plan.directory);
    must_succeed(mkdtemp(directory) != NULL, asked->plan.directory);
    disk_settle(directory);
    plan inside = asked->plan;
    inside.directory = directory;
    bool sound = results_gather(gathered, table, &inside);
    must_succeed(rmdir(directory) == 0, directory);
    if (sound)
        report(asked, gathered);
    if (sound && asked->chart && table == &group_main)
        chart_write(asked->chart, gathered);
    return sound;
}

int main(int argc, char **argv)
{
    options asked = options_parse(argc, argv);
    disk_require_real(asked.plan.directory);
    report(&asked, NULL);
    results *gathered = must_allocate(1, sizeof *gathered);
    int status = EXIT_SUCCESS;
    for (size_t index = 0; index < asked.group_count; index++) {
        if (!run_group(&asked, asked.groups[index], gathered))
            status = EXIT_FAILURE;
    }
    free(gathered);
    return status;
}
