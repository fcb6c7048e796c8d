/* stat. */
#include "array.h"
#include "commands.h"
#include "job.h"
#include "quantity.h"
#include "store.h"
#include "usage.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* The pages of one bucket or branch. */
struct tally {
    char *name;
    uint64_t keys;
    uint64_t working_pages;
    uint64_t working_bytes; /* in use on those pages */
    uint64_t history_pages;
    unsigned depth;
};

struct tallies {
    struct tally *items; /* in order of name */
    size_t count;
    size_t capacity;
};

struct census {
    struct job job;
    bough_stats stats;
    uint64_t total_pages;
    uint64_t pages[USAGE_COUNT];
    struct tallies buckets;
    struct tallies branches;
};

/* Adds one if there is none. NULL if memory runs out. */
static struct tally *find_tally(struct tallies *tallies, const char *name)
{
    size_t low = 0;
    for (size_t high = tallies->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        int order = strcmp(tallies->items[middle].name, name);
        if (order == 0)
            return &tallies->items[middle];
        if (order < 0)
            low = middle + 1;
        else
            high = middle;
    }
    struct tally *items =
        array_make_room(tallies->items, tallies->count, &tallies->capacity, sizeof *items);
    if (items == NULL)
        return NULL;
    tallies->items = items;
    char *copy = strdup(name);
    if (copy == NULL)
        return NULL;
    memmove(&items[low + 1], &items[low], (tallies->count++ - low) * sizeof *items);
    items[low] = (struct tally){.name = copy};
    return &items[low];
}

static void free_tallies(struct tallies *tallies)
{
    for (size_t i = 0; i < tallies->count; i++)
        free(tallies->items[i].name);
    free(tallies->items);
}

static bool add_page(struct tallies *tallies, const char *name, const bough_page *page)
{
    struct tally *tally = name != NULL ? find_tally(tallies, name) : NULL;
    if (tally == NULL)
        return name == NULL;
    if (!page->working) {
        tally->history_pages++;
        return true;
    }
    tally->working_pages++;
    tally->working_bytes += page->used;
    if (page->kind != BOUGH_PAGE_OVERFLOW && page->level >= tally->depth)
        tally->depth = page->level + 1;
    return true;
}

static int count_page(void *context, const bough_page *page)
{
    struct census *census = context;
    census->total_pages++;
    census->pages[usage_of(page)]++;
    if (add_page(&census->buckets, page->bucket, page) &&
        add_page(&census->branches, page->branch, page))
        return BOUGH_OK;
    return call_out_of_memory(census->job.call);
}

static int count_keys(void *context, const char *name, uint64_t count)
{
    struct census *census = context;
    struct tally *tally = find_tally(&census->buckets, name);
    if (tally == NULL)
        return call_out_of_memory(census->job.call);
    tally->keys = count;
    return BOUGH_OK;
}

static int note_branch(void *context, const bough_branch *branch)
{
    struct census *census = context;
    return find_tally(&census->branches, branch->name) != NULL
               ? BOUGH_OK
               : call_out_of_memory(census->job.call);
}

/* It closes the store again, or the check would count this very process as a reader. */
static int read_catalog(struct call *call, struct census *census)
{
    int code = store_open(call, BOUGH_READ_ONLY);
    if (code == BOUGH_OK)
        code = bough_stat(call->store.db, &census->stats);
    if (code == BOUGH_OK)
        code = store_read(call);
    if (code == BOUGH_OK)
        code = bough_bucket_list(call->store.txn, count_keys, census);
    if (code == BOUGH_OK)
        code = bough_branch_list(call->store.txn, note_branch, census);
    return code != BOUGH_OK ? code : store_close(call);
}

/* A number of pages: as it is in JSON, and as a size in text. */
static void print_pages(struct report *report, const char *name, uint64_t pages)
{
    struct spelling size = quantity_spell_size(pages * BOUGH_PAGE_SIZE);
    if (report->json)
        report_number(report, name, pages);
    else
        report_text(report, name, size.text);
}

static void print_percent(struct report *report, const char *name, uint64_t part, uint64_t whole)
{
    report_number(report, name, whole != 0 ? (100 * part + whole / 2) / whole : 0);
    output_text(report->out, report->json ? "" : "%");
}

static void print_file(struct report *report, const struct census *census)
{
    const bough_stats *stats = &census->stats;
    if (report->json) {
        report_number(report, "page_bytes", BOUGH_PAGE_SIZE);
        report_number(report, "file_pages", stats->file_pages);
        report_number(report, "epoch", stats->epoch);
        report_number(report, "log_pages_used", stats->log_pages_used);
        report_number(report, "oldest_pin", stats->oldest_pin);
        return;
    }
    struct spelling size = quantity_spell_size(stats->file_pages * BOUGH_PAGE_SIZE);
    output_format(report->out, "%s in %" PRIu64 " pages, at epoch %" PRIu64 "\n", size.text,
                  stats->file_pages, stats->epoch);
    struct spelling log = quantity_spell_count(stats->log_pages_used, "page");
    if (stats->log_pages_used > 0)
        output_format(report->out, "%s of log since the last checkpoint\n", log.text);
    if (stats->oldest_pin != 0)
        output_format(report->out, "the oldest reader holds epoch %" PRIu64 "\n",
                      stats->oldest_pin);
}

static void print_space(struct report *report, const struct census *census)
{
    if (report->json) {
        report_begin_object(report, "pages");
        for (enum usage usage = 0; usage < USAGE_COUNT; usage++)
            report_number(report, usage_names[usage].field, census->pages[usage]);
        report_end_object(report);
        return;
    }
    report_table(report, "\nSPACE                   PAGES       SIZE        SHARE");
    for (enum usage usage = 0; usage < USAGE_COUNT; usage++) {
        if (usage == USAGE_UNKNOWN && census->pages[usage] == 0)
            continue;
        report_begin_object(report, NULL);
        report_text(report, NULL, usage_names[usage].label);
        report_number(report, NULL, census->pages[usage]);
        print_pages(report, NULL, census->pages[usage]);
        print_percent(report, NULL, census->pages[usage], census->total_pages);
        report_end_object(report);
    }
    report_end_list(report);
}

static void print_tallies(struct report *report, const struct tallies *tallies, bool of_buckets)
{
    report_begin_list(report, of_buckets ? "buckets" : "branches");
    report_table(report,
                 of_buckets
                     ? "\nBUCKET                  WORKING     HISTORY     KEYS        DEPTH  FILL"
                     : "\nBRANCH                  WORKING     HISTORY");
    for (size_t i = 0; i < tallies->count; i++) {
        const struct tally *tally = &tallies->items[i];
        report_begin_object(report, NULL);
        report_text(report, "name", tally->name);
        print_pages(report, "working_pages", tally->working_pages);
        print_pages(report, "history_pages", tally->history_pages);
        if (of_buckets) {
            report_number(report, "keys", tally->keys);
            report_number(report, "depth", tally->depth);
            print_percent(report, "fill_percent", tally->working_bytes,
                          tally->working_pages * BOUGH_PAGE_SIZE);
        }
        report_end_object(report);
    }
    report_end_list(report);
}

static int run_stat(struct call *call)
{
    struct census census = {.job = {call}, .stats = BOUGH_STATS_INIT};
    int code = read_catalog(call, &census);
    if (code == BOUGH_OK) {
        code = job_check(&census.job, NULL, count_page);
        if (code == BOUGH_OK || code == BOUGH_CORRUPT) {
            report_begin_object(&call->report, NULL);
            print_file(&call->report, &census);
            print_space(&call->report, &census);
            print_tallies(&call->report, &census.buckets, true);
            print_tallies(&call->report, &census.branches, false);
            report_end_object(&call->report);
        }
    }
    free_tallies(&census.buckets);
    free_tallies(&census.branches);
    return code;
}

const struct command stat_command = {
    .name = "stat",
    .operands = "",
    .summary = "show what holds the space",
    .details = "Reads the whole file, and prints its space by use, by bucket and by branch. A\n"
               "page that versions share counts once. Keys are counted in the branch of -b;\n"
               "pages in all branches, as of the last checkpoint.",
    .example = "bough stat unit.bough",
    .options = TAKES_READING,
    .place = PLACE_ALONE,
    .run = run_stat,
};
