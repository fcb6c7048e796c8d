#include "options.h"

#include "failure.h"
#include "groups.h"

#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MIN_KEYS = 10000, DEFAULT_KEYS = 1000000, MAX_KEYS = 100000000, MAX_WORK_PERCENT = 100000 };

static const group *const all_groups[GROUP_COUNT] = {
    &group_main,    &group_version_cost, &group_old_versions, &group_small_cache,
    &group_cold,    &group_large_values, &group_paths,        &group_scale,
    &group_latency, &group_recovery,     &group_versions,     &group_history,
    &group_threads, &group_fsck,         &group_bundle,       &group_memory,
};

static const char usage[] =
    "usage: bough-benchmark [OPTION...] [GROUP...]\n"
    "\n"
    "Measures Bough beside LMDB, SQLite and RocksDB, and prints a Markdown table for each group.\n"
    "The default group is `main`; `all` is every group, and `rest` all but `main`.\n"
    "\n"
    "  --list           name the groups and their rows\n"
    "  --rows A,B       only these rows\n"
    "  --engines A,B    only these of bough, lmdb, sqlite, rocksdb and bare\n"
    "  --rounds N       rounds to take the median of (each group has its own default)\n"
    "  --keys N         entries in the main store, such as 50k; other stores follow (1M)\n"
    "  --work PERCENT   scale the number of timed operations (100)\n"
    "  --dir DIR        where to make the stores: on a disk, with 10 GB free (.)\n"
    "  --chart FILE     draw the main table as SVG\n"
    "  --publish FILE   also put each table under its heading in this Markdown page\n"
    "\n"
    "example: bough-benchmark --engines bough --rows get --rounds 1 --work 2000\n";

static _Noreturn void finish(void)
{
    must_succeed(fflush(stdout) == 0, "writing the output");
    _Exit(EXIT_SUCCESS);
}

static _Noreturn void list_groups(void)
{
    for (size_t index = 0; index < GROUP_COUNT; index++) {
        const group *table = all_groups[index];
        printf("%s: %s\n", table->name, table->title);
        for (const row *line = table->rows; line < table->rows + table->row_count; line++)
            printf("    %-14s%s%s\n", line->name, line->label,
                   line->on_request ? " (only when named)" : "");
    }
    finish();
}

static uint32_t parse_number(const char *option, const char *text, uint32_t least, uint32_t most)
{
    char *rest = NULL;
    double number = (double)strtoull(text, &rest, 10);
    if (*rest == 'k' || *rest == 'M')
        number *= *rest++ == 'k' ? 1e3 : 1e6;
    if (*rest || number < least || number > most)
        fail("%s takes a number from %" PRIu32 " to %" PRIu32 ", not \"%s\"", option, least, most,
             text);
    return (uint32_t)number;
}

static engine_set parse_engines(char *list)
{
    unsigned set = 0;
    for (const char *name = strsep(&list, ","); name; name = strsep(&list, ",")) {
        engine_id id = 0;
        while (id < ENGINE_COUNT && strcmp(engines[id]->name, name) != 0)
            id++;
        if (id == ENGINE_COUNT)
            fail("no engine is called \"%s\"; see --help", name);
        set |= 1U << id;
    }
    return (engine_set)set;
}

static bool has_wanted_row(const group *table, const plan *asked)
{
    for (size_t index = 0; index < table->row_count; index++) {
        if (plan_wants(asked, &table->rows[index]))
            return true;
    }
    return false;
}

static void choose_groups(const char *name, bool chosen[GROUP_COUNT])
{
    bool known = false;
    for (size_t index = 0; index < GROUP_COUNT; index++) {
        if (strcmp(name, all_groups[index]->name) == 0 || strcmp(name, "all") == 0 ||
            (strcmp(name, "rest") == 0 && all_groups[index] != &group_main))
            known = chosen[index] = true;
    }
    if (!known)
        fail("no group is called \"%s\"; see --list", name);
}

static void check_row_names(const options *parsed)
{
    char list[1024];
    must_format(list, sizeof list, "%s", parsed->plan.rows);
    char *rest = list;
    for (const char *name = strsep(&rest, ","); name; name = strsep(&rest, ",")) {
        plan only = {.rows = name};
        bool known = false;
        for (size_t index = 0; index < parsed->group_count; index++)
            known = known || has_wanted_row(parsed->groups[index], &only);
        if (!known)
            fail("no row of these groups and engines is called \"%s\"; see --list", name);
    }
}

static void apply_option(options *parsed, int letter, char *value)
{
    switch (letter) {
    case 'r':
        parsed->plan.rows = value;
        break;
    case 'e':
        parsed->plan.engines = parse_engines(value);
        break;
    case 'n':
        parsed->plan.rounds = parse_number("--rounds", value, 1, MAX_ROUNDS);
        break;
    case 'k':
        parsed->plan.keys = parse_number("--keys", value, MIN_KEYS, MAX_KEYS);
        break;
    case 'w':
        parsed->plan.work_percent = parse_number("--work", value, 1, MAX_WORK_PERCENT);
        break;
    case 'd':
        parsed->plan.directory = value;
        break;
    case 'c':
        parsed->chart = value;
        break;
    case 'p':
        parsed->page = value;
        break;
    case 'l':
        list_groups();
    case 'h':
        fputs(usage, stdout);
        finish();
    default:
        fail("see --help");
    }
}

options options_parse(int argc, char **argv)
{
    static const struct option known[] = {
        {"rows", required_argument, NULL, 'r'},
        {"engines", required_argument, NULL, 'e'},
        {"rounds", required_argument, NULL, 'n'},
        {"keys", required_argument, NULL, 'k'},
        {"work", required_argument, NULL, 'w'},
        {"dir", required_argument, NULL, 'd'},
        {"chart", required_argument, NULL, 'c'},
        {"publish", required_argument, NULL, 'p'},
        {"list", no_argument, NULL, 'l'},
        {"help", no_argument, NULL, 'h'},
        {NULL, 0, NULL, 0},
    };
    options parsed = {.plan = {.directory = ".",
                               .engines = WITH_ALL_FOUR | WITH_BARE,
                               .keys = DEFAULT_KEYS,
                               .work_percent = 100}};
    for (int letter = 0; (letter = getopt_long(argc, argv, "h", known, NULL)) != -1;)
        apply_option(&parsed, letter, optarg);

    bool chosen[GROUP_COUNT] = {false};
    if (optind == argc)
        choose_groups(group_main.name, chosen);
    for (int index = optind; index < argc; index++)
        choose_groups(argv[index], chosen);
    for (size_t index = 0; index < GROUP_COUNT; index++) {
        const group *table = all_groups[index];
        if (chosen[index] && (table->engines & parsed.plan.engines) &&
            has_wanted_row(table, &parsed.plan))
            parsed.groups[parsed.group_count++] = table;
    }
    if (parsed.plan.rows)
        check_row_names(&parsed);
    if (parsed.group_count == 0)
        fail("none of these groups runs these engines");
    if (parsed.chart && parsed.groups[0] != &group_main)
        fail("--chart draws the main group, which is not being run");
    return parsed;
}
