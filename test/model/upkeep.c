/* The steps that work on a whole store and must leave its contents as they are. */
#include "compare.h"
#include "driver.h"
#include "survey.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static void make_durable(driver *d, int (*call)(bough_db *))
{
    bough_db *db = driver_choose_handle(d, true);
    MUST(call(db));
    /* That includes what a sole writer has taken over from one that was killed. */
    if (db == d->last_writer || !d->shared)
        d->durable = d->visible;
}

void step_checkpoint(driver *d)
{
    make_durable(d, bough_checkpoint);
}

void step_sync(driver *d)
{
    make_durable(d, bough_sync);
}

void step_compact(driver *d)
{
    uint64_t max_pages = one_in(2) ? 1 + roll(40) : 0, moved = 0;
    MUST(bough_compact(driver_choose_handle(d, true), max_pages, NULL, NULL, &moved));
    trace("  moved %" PRIu64 " pages", moved);
}

void step_collect(driver *d)
{
    uint64_t pages = 0, commits = 0;
    MUST(bough_gc(driver_choose_handle(d, true), NULL, NULL, &pages, &commits));
    REQUIRE_EQUAL(pages, 0);
    REQUIRE_EQUAL(commits, 0);
}

/* ---- Inspecting ------------------------------------------------------------------------------ */

static int on_page(void *context, const bough_page *page)
{
    REQUIRE(!page->damaged || page->kind == BOUGH_PAGE_SUPERBLOCK);
    REQUIRE(page->kind != BOUGH_PAGE_UNKNOWN);
    if (page->kind == BOUGH_PAGE_INTERIOR && page->level >= reached.tree_levels)
        reached.tree_levels = page->level + 1;
    ++*(uint32_t *)context;
    return BOUGH_OK;
}

static int on_field(void *context, const char *name, const char *text)
{
    for (const char *c = text; *c; c++)
        REQUIRE(*c >= ' ' && *c <= '~');
    *(uint32_t *)context += *name != '\0';
    return BOUGH_OK;
}

void driver_check(driver *d)
{
    uint32_t pages = 0, fields = 0;
    bough_options options = rig_options();
    options.cache_bytes = d->options.cache_bytes;
    rng r = {d->step};
    rig.calm = true;
    REQUIRE_NO(compare_sound(rig.path, &options, true, on_page, &pages));
    MUST(bough_describe_page(rig.path, &options, rng_below(&r, pages), on_field, &fields));
    REQUIRE(fields > 0);
    rig.calm = false;
    if (d->quota && rig.disk)
        REQUIRE(disk_count(rig.disk).largest_size <= d->quota);
}

void step_inspect(driver *d)
{
    bough_db *db = driver_choose_handle(d, false);
    uint64_t readers = 0;
    for (const session *s = d->bystanders; s < d->bystanders + BYSTANDERS; s++)
        readers += s->txn && s->db == db && s->kind == READER;
    bough_stats stats = BOUGH_STATS_INIT;
    MUST(bough_stat(db, &stats));
    REQUIRE(stats.readers >= readers && stats.readers <= readers + BYSTANDERS / 2);
    REQUIRE(stats.free_pages <= stats.file_pages && stats.log_pages_used <= stats.log_pages);
    bool at_path = false;
    MUST(bough_is_at_path(db, &at_path));
    REQUIRE(at_path);

    compare_depth depth = one_in(4) ? DEPTH_COMMITS : DEPTH_BRANCHES;
    rig.calm = true;
    REQUIRE_NO(compare_store(db, driver_model(d), depth));
    driver_check(d);
}

/* ---- Copying --------------------------------------------------------------------------------- */

static int on_loss(void *context, const bough_fault *fault)
{
    (void)context;
    if (fault->page >= 2)
        FAIL("salvage of a sound store lost page %" PRId64 ": %s", fault->page, fault->what);
    return BOUGH_OK;
}

static uint64_t format_of(bough_db *db)
{
    bough_stats stats = BOUGH_STATS_INIT;
    MUST(bough_stat(db, &stats));
    return stats.format;
}

/* A backup in either format, or the salvage of a sound store, holds all that the store does. */
static void verify_copy(driver *d, bough_db *db, bool salvages, uint64_t format)
{
    char folder[4000], path[4096];
    bough_db *copy = NULL;
    scratch_folder_create(folder, sizeof folder);
    snprintf(path, sizeof path, "%s/copy", folder);
    bough_options options = rig_options();
    bough_check_options check = BOUGH_CHECK_OPTIONS_INIT;
    check.on_fault = on_loss;
    trace("  %s, format %" PRIu64, salvages ? "salvage" : "backup", format);
    REQUIRE_NO(complain_of(salvages ? bough_salvage(rig.path, path, &options, &check)
                                    : bough_backup_as(db, path, format, NULL, NULL),
                           "copying"));
    options.io = NULL;
    options.flags = BOUGH_READ_ONLY;
    MUST(bough_open(path, &options, &copy));
    REQUIRE_NO(compare_store(copy, driver_model(d), DEPTH_COMMITS));
    if (!salvages)
        REQUIRE_EQUAL(format_of(copy), format ? format : format_of(db));
    packing_reached.copies_back += !salvages && format_of(copy) < format_of(db);
    MUST(bough_close(copy));
    REQUIRE_NO(compare_sound(path, NULL, false, NULL, NULL));
    REQUIRE(unlink(path) == 0 && rmdir(folder) == 0);
}

void step_copy(driver *d)
{
    if (!d->copies)
        return;
    bough_db *db = driver_choose_handle(d, false);
    bool salvages = one_in(3);
    verify_copy(d, db, salvages, roll(3));
}

/* ---- Upgrading ------------------------------------------------------------------------------- */

static int count_down(void *steps_left, uint64_t done, uint64_t total)
{
    REQUIRE(done <= total);
    return --*(uint32_t *)steps_left > 0 ? BOUGH_OK : BOUGH_CANCELLED;
}

/* Most are stopped after a few steps, so that other work meets a store with both kinds of row. */
void step_upgrade(driver *d)
{
    bough_db *db = driver_choose_handle(d, true);
    uint32_t steps = one_in(4) ? UINT32_MAX : 1 + roll(4);
    uint64_t commits = 0;
    bool resumes = d->upgrade_begun;
    d->upgrade_begun = true;
    int code = bough_upgrade(db, count_down, &steps, &commits);
    trace("  converted %" PRIu64 " commits", commits);
    packing_reached.commits_upgraded += commits;
    packing_reached.upgrades_resumed += resumes && commits > 0;
    EXPECT(code, steps == 0 ? BOUGH_CANCELLED : BOUGH_OK);
    REQUIRE_EQUAL(format_of(db), 2);
}

void formats_finish(driver *d)
{
    uint64_t commits = 0;
    if (rig.failures > 0)
        return;
    if (d->upgrade_at > 0) {
        MUST(bough_upgrade(d->db, NULL, NULL, &commits));
        packing_reached.commits_upgraded += commits;
        REQUIRE_NO(compare_store(d->db, driver_model(d), DEPTH_COMMITS));
        driver_check(d);
        uint64_t written = pages_written(d->db);
        MUST(bough_upgrade(d->db, NULL, NULL, &commits));
        REQUIRE(commits == 0 && (d->limits.may_fill || pages_written(d->db) == written));
    }
    if (format_of(d->db) == 2)
        verify_copy(d, d->db, false, 1);
}

void scratch_folder_create(char *path, size_t capacity)
{
    const char *parent = getenv("TMPDIR");
    snprintf(path, capacity, "%s/bough-test-XXXXXX", parent ? parent : "/tmp");
    REQUIRE(mkdtemp(path));
}
