#include "guard.h"

#include "model/compare.h"
#include "model/rig.h"
#include "model/verdict.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

typedef enum { SPARE, NEEDED, LOG_BLANK, LOG_WRITTEN, LOG_SEALED } role;

static int on_page(void *context, const bough_page *page)
{
    guard *g = context;
    bool spare = page->kind == BOUGH_PAGE_SUPERBLOCK || page->kind >= BOUGH_PAGE_FREE;
    if (page->number < g->page_count)
        g->roles[page->number] = spare ? SPARE : page->kind == BOUGH_PAGE_LOG ? LOG_BLANK : NEEDED;
    return BOUGH_OK;
}

/* Only a new primary superblock, or a backup beside a torn one, changes what is needed. */
static void survey(guard *g, disk *d)
{
    uint8_t now[sizeof g->superblocks];
    disk *durable = disk_cut(d, DISK_LOSE_ALL, 0);
    disk_peek(durable, 0, now, sizeof now);
    bool same_primary = memcmp(now, g->superblocks, BOUGH_PAGE_SIZE) == 0;
    bool twins = memcmp(now, now + BOUGH_PAGE_SIZE, BOUGH_PAGE_SIZE) == 0;
    if (!g->roles || !same_primary || (!twins && memcmp(now, g->superblocks, sizeof now) != 0)) {
        free(g->roles);
        g->page_count = disk_size(durable) / BOUGH_PAGE_SIZE;
        g->roles = calloc((size_t)g->page_count + 1, 1);
        REQUIRE(g->roles);
        /* Whether the image is sound is for the power cuts to say. */
        bough_options options = rig_options_aside(durable);
        compare_sound("durable", &options, true, on_page, g);
    }
    memcpy(g->superblocks, now, sizeof now);
    disk_destroy(durable);
    g->stale = false;
}

const char *guard_see(guard *g, disk *d, disk_call call, uint64_t offset, size_t size)
{
    if (call == DISK_READ)
        return NULL;
    if (g->stale || !g->roles)
        survey(g, d);
    g->stale = call == DISK_SYNC;
    uint64_t end = call == DISK_WRITE ? offset + size : UINT64_MAX;
    for (uint64_t n = offset / BOUGH_PAGE_SIZE; n < g->page_count && n * BOUGH_PAGE_SIZE < end;
         n++) {
        uint8_t *r = &g->roles[n];
        if (call == DISK_SYNC)
            *r = *r == LOG_WRITTEN ? LOG_SEALED : *r;
        else if (*r == NEEDED || *r == LOG_SEALED)
            return complain("a %s hits page %" PRIu64 ", which the durable %s needs",
                            call == DISK_WRITE ? "write" : "truncation", n,
                            *r == NEEDED ? "checkpoint" : "log");
        else if (*r == LOG_BLANK)
            *r = LOG_WRITTEN;
    }
    return NULL;
}

void guard_forget(guard *g)
{
    for (uint64_t n = 0; n < g->page_count; n++)
        g->roles[n] = g->roles[n] == LOG_WRITTEN ? LOG_BLANK : g->roles[n];
    g->stale = true;
}

bool guard_in_log(const guard *g, uint64_t offset)
{
    uint64_t n = offset / BOUGH_PAGE_SIZE;
    return n < g->page_count && g->roles[n] >= LOG_BLANK;
}

void guard_destroy(guard *g)
{
    free(g->roles);
    *g = (guard){0};
}
