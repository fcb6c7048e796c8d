#include "progress.h"

#include "quantity.h"

#include <stdio.h>
#include <time.h>
#include <unistd.h>

enum { FIRST_DELAY_MS = 500, INTERVAL_MS = 100, LINE_WIDTH = 48 };

static int64_t now_ms(void)
{
    struct timespec now;
    if (clock_gettime(CLOCK_MONOTONIC, &now) != 0)
        return 0;
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

/* Pads with spaces, which needs no control sequence and so works on any serial console. */
static void draw(struct progress *progress, const char *line)
{
    if (dprintf(progress->fd, "\r%-*s\r", LINE_WIDTH, line) < 0)
        progress->enabled = false;
    progress->visible = line[0] != '\0';
}

void progress_init(struct progress *progress, int fd, const char *label)
{
    *progress = (struct progress){
        .fd = fd,
        .enabled = isatty(fd) == 1,
        .label = label,
        .due_ms = now_ms() + FIRST_DELAY_MS,
    };
}

static bool take_turn(struct progress *progress)
{
    if (!progress->enabled || now_ms() < progress->due_ms)
        return false;
    progress->due_ms = now_ms() + INTERVAL_MS;
    return true;
}

static double percent(uint64_t done, uint64_t total)
{
    return done < total ? 100.0 * (double)done / (double)total : 100.0;
}

void progress_update(struct progress *progress, uint64_t done_bytes, uint64_t total_bytes)
{
    if (!take_turn(progress))
        return;
    char line[2 * LINE_WIDTH];
    struct spelling done = quantity_spell_size(done_bytes);
    if (total_bytes != 0 && done_bytes <= total_bytes)
        (void)snprintf(line, sizeof line, "%s: %s, %.0f%%", progress->label, done.text,
                       percent(done_bytes, total_bytes));
    else
        (void)snprintf(line, sizeof line, "%s: %s", progress->label, done.text);
    draw(progress, line);
}

void progress_update_share(struct progress *progress, uint64_t done, uint64_t total)
{
    if (!take_turn(progress))
        return;
    char line[2 * LINE_WIDTH];
    (void)snprintf(line, sizeof line, "%s: %.0f%%", progress->label, percent(done, total));
    draw(progress, line);
}

void progress_wipe(struct progress *progress)
{
    if (progress->visible)
        draw(progress, "");
}
