/* The command stat. */
#include "array.h"
#include "commands.h"
#include "long_task.h"
#include "page_use.h"
#include "quantity.h"
#include "store.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* The pages of one bucket or branch. */
struct owner {
    char *name;
    uint64_t keys;
    uint64_t working_pages;
    uint64_t working_bytes; /* in use on those pages */
    uint64_t history_pages;
    unsigned depth;
};

struct owners {
    struct owner *items; /* in order of name */
    size_t count;
    size_t capacity;
};

struct usage {
    struct long_task task;
    bough_stats stats;
    bool opened;  /* and so `stats` is known */
    bool counted; /* and so are the buckets' keys */
    uint64_t total_pages;
    uint64_t pages[USE_COUNT];
    struct owners buckets;
    struct owners branches;
};

/* Adds one if there is none. NULL if memory runs out. */
static struct owner *find_owner(struct owners *owners, const char *name)
{
    size_t low = 0;
    for (size_t high = owners->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        int order = strcmp(owners->items[middle].name, name);
        if (order == 0)
            return &owners->items[middle];
        if (order < 0)
            low = middle + 1;
        else
            high = middle;
    }
    struct owner *items =
        array_grow(owners->items, owners->count, &owners->capacity, sizeof *items);
    if (items == NULL)
        return NULL;
    owners->items = items;
    char *copy = strdup(name);
    if (copy == NULL)
        return NULL;
    memmove(&items[low + 1], &items[low], (owners->count++ - low) * sizeof *items);
    items[low] = (struct owner){.name = copy};
    return &items[low];
}

static void free_owners(struct owners *owners)
{
    for (size_t i = 0; i < owners->count; i++)
        free(owners->items[i].name);
    free(owners->items);
}

static bool add_page(struct owners *owners, const char *name, const bough_page *page)
{
    struct owner *owner = name != NULL ? find_owner(owners, name) : NULL;
    if (owner == NULL)
        return name == NULL;
    if (!page->working) {
        owner->history_pages++;
        return true;
    }
    owner->working_pages++;
    owner->working_bytes += page->used;
    if (page->kind != BOUGH_PAGE_OVERFLOW && page->level >= owner->depth)
        owner->depth = page->level + 1;
    return true;
}

static int count_page(void *context, const bough_page *page)
{
    struct usage *usage = context;
    usage->total_pages++;
    usage->pages[page_use_of(page)]++;
    if (add_page(&usage->buckets, page->bucket, page) &&
        add_page(&usage->branches, page->branch, page))
        return BOUGH_OK;
    return call_out_of_memory(usage->task.call);
}

static int count_keys(void *context, const char *name, uint64_t count)
{
    struct usage *usage = context;
    struct owner *owner = find_owner(&usage->buckets, name);
    if (owner == NULL)
        return call_out_of_memory(usage->task.call);
    owner->keys = count;
    return BOUGH_OK;
}

static int note_branch(void *context, const bough_branch *branch)
{
    struct usage *usage = context;
    return find_owner(&usage->branches, branch->name) != NULL
               ? BOUGH_OK
               : call_out_of_memory(usage->task.call);
}

/* It closes the store again, or the check would count this very process as a reader. */
static int read_catalog(struct call *call, struct usage *usage)
{
    int code = store_open(call, BOUGH_READ_ONLY);
    if (code == BOUGH_OK)
        code = bough_stat(call->store.db, &usage->stats);
    usage->opened = code == BOUGH_OK;
    if (code == BOUGH_OK)
        code = store_read(call);
    if (code == BOUGH_OK)
        code = bough_bucket_list(call->store.txn, count_keys, usage);
    usage->counted = code == BOUGH_OK;
    if (code == BOUGH_OK)
        code = bough_branch_list(call->store.txn, note_branch, usage);
    /* The check meets the same damage, and goes on past it. */
    return code == BOUGH_OK || code == BOUGH_CORRUPT ? store_close(call) : code;
}

/* A number that damage may hide. */
static void print_if(struct report *report, bool known, const char *name, uint64_t number)
{
    if (known)
        report_number(report, name, number);
    else
        report_text(report, name, report->json ? NULL : "?");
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

static void print_file(struct report *report, const struct usage *usage)
{
    const bough_stats *stats = &usage->stats;
    uint64_t file_pages = usage->opened ? stats->file_pages : usage->total_pages;
    if (report->json) {
        report_number(report, "page_bytes", BOUGH_PAGE_SIZE);
        report_number(report, "file_pages", file_pages);
        print_if(report, usage->opened, "epoch", stats->epoch);
        print_if(report, usage->opened, "log_pages_used", stats->log_pages_used);
        print_if(report, usage->opened, "oldest_pin", stats->oldest_pin);
        print_if(report, usage->opened, "format", stats->format);
        return;
    }
    struct spelling size = quantity_spell_size(file_pages * BOUGH_PAGE_SIZE);
    output_format(report->out, "%s in %" PRIu64 " pages", size.text, file_pages);
    if (usage->opened)
        output_format(report->out, ", at epoch %" PRIu64, stats->epoch);
    output_end_line(report->out);
    if (usage->opened)
        output_format(report->out, "format %" PRIu64 "\n", stats->format);
    struct spelling log = quantity_spell_count(stats->log_pages_used, "page");
    if (stats->log_pages_used > 0)
        output_format(report->out, "%s of log since the last checkpoint\n", log.text);
    if (stats->oldest_pin != 0)
        output_format(report->out, "the oldest reader holds epoch %" PRIu64 "\n",
                      stats->oldest_pin);
}

static void print_space(struct report *report, const struct usage *usage)
{
    if (report->json) {
        report_begin_object(report, "pages");
        for (enum page_use use = 0; use < USE_COUNT; use++)
            report_number(report, page_use_names[use].field, usage->pages[use]);
        report_end_object(report);
        return;
    }
    report_table(report, "\nSPACE                   PAGES       SIZE        SHARE");
    for (enum page_use use = 0; use < USE_COUNT; use++) {
        if ((use == USE_UNKNOWN || use == USE_PACKED) && usage->pages[use] == 0)
            continue;
        report_begin_object(report, NULL);
        report_text(report, NULL, page_use_names[use].label);
        report_number(report, NULL, usage->pages[use]);
        print_pages(report, NULL, usage->pages[use]);
        print_percent(report, NULL, usage->pages[use], usage->total_pages);
        report_end_object(report);
    }
    report_end_list(report);
}

static void print_owners(struct report *report, const struct usage *usage, bool of_buckets)
{
    const struct owners *owners = of_buckets ? &usage->buckets : &usage->branches;
    report_begin_list(report, of_buckets ? "buckets" : "branches");
    report_table(report,
                 of_buckets
                     ? "\nBUCKET                  WORKING     HISTORY     KEYS        DEPTH  FILL"
                     : "\nBRANCH                  WORKING     HISTORY");
    for (size_t i = 0; i < owners->count; i++) {
        const struct owner *owner = &owners->items[i];
        report_begin_object(report, NULL);
        report_text(report, "name", owner->name);
        print_pages(report, "working_pages", owner->working_pages);
        print_pages(report, "history_pages", owner->history_pages);
        if (of_buckets) {
            print_if(report, usage->counted, "keys", owner->keys);
            report_number(report, "depth", owner->depth);
            print_percent(report, "fill_percent", owner->working_bytes,
                          owner->working_pages * BOUGH_PAGE_SIZE);
        }
        report_end_object(report);
    }
    report_end_list(report);
}

static int run_stat(struct call *call)
{
    struct usage usage = {.task = {call}, .stats = BOUGH_STATS_INIT};
    int code = read_catalog(call, &usage);
    if (code == BOUGH_OK) {
        code = long_task_check(&usage.task, NULL, count_page);
        if (code == BOUGH_OK || code == BOUGH_CORRUPT) {
            report_begin_object(&call->report, NULL);
            print_file(&call->report, &usage);
            print_space(&call->report, &usage);
            print_owners(&call->report, &usage, true);
            print_owners(&call->report, &usage, false);
            report_end_object(&call->report);
        }
    }
    free_owners(&usage.buckets);
    free_owners(&usage.branches);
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
    .options = {TAKES_READING},
    .place = PLACE_ALONE,
    .run = run_stat,
};
