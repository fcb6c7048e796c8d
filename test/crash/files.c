#include "files.h"

#include "model/driver.h"

#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { KILLS_PER_STORE = 8, MAX_STEPS_PER_CHILD = 60, STEPS_PER_LEG = 80 };

static driver *create_for_file(uint64_t seed, scale size)
{
    driver *d = driver_create(seed, size);
    d->crashes = d->copies = d->limits.may_fill = false;
    d->quota = rig.room = 0;
    rig_use(disk_create(), NULL);
    return d;
}

/* ---- SIGKILL --------------------------------------------------------------------------------- */

static disk *disk_from_file(const char *path)
{
    disk *d = disk_create();
    FILE *file = fopen(path, "rb");
    uint8_t page[BOUGH_PAGE_SIZE];
    for (size_t size; file && (size = fread(page, 1, sizeof page, file)) > 0;)
        disk_poke(d, disk_size(d), page, size);
    REQUIRE(!file || fclose(file) == 0);
    return d;
}

/* Writes a byte to the pipe after each step, and never closes the store for good. */
static _Noreturn void work_until_killed(driver *d, const char *path, int pipe)
{
    rig_use(NULL, path);
    for (int i = 0; i < MAX_STEPS_PER_CHILD; i++) {
        driver_step(d);
        REQUIRE(write(pipe, "", 1) == 1);
    }
    raise(SIGKILL);
    _exit(1);
}

/* Lets the child take some steps and a part of the next, and returns how many it finished. */
static uint32_t run_and_kill(driver *d, const char *path, rng *r)
{
    int ends[2], status = 0;
    REQUIRE(pipe(ends) == 0 && fflush(stdout) == 0);
    pid_t child = fork();
    REQUIRE(child >= 0);
    if (child == 0)
        work_until_killed(d, path, ends[1]);
    close(ends[1]);
    uint32_t steps = 0, least = rng_one_in(r, 8) ? 0 : rng_below(r, 20);
    char byte;
    while (steps < least && read(ends[0], &byte, 1) == 1)
        steps++;
    nanosleep(&(struct timespec){0, (long)rng_below(r, 3000) * 1000}, NULL);
    REQUIRE(kill(child, SIGKILL) == 0 && waitpid(child, &status, 0) == child);
    REQUIRE(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
    while (read(ends[0], &byte, 1) == 1)
        steps++;
    close(ends[0]);
    return steps;
}

/* Opens the file, which must be in a state of the timeline from `acknowledged` on, and leaves it as
 * it is for the next child to recover. */
static void verify_file(driver *d, const char *path, size_t acknowledged)
{
    driver_close(d);
    d->visible = acknowledged;
    rig_use(disk_from_file(path), NULL);
    driver_step(d);
    REQUIRE(d->db);
    driver_check(d);
    driver_close(d);
}

uint64_t kill_writers(uint64_t seed, uint64_t most)
{
    char folder[4000], path[4096];
    scratch_folder_create(folder, sizeof folder);
    snprintf(path, sizeof path, "%s/store", folder);
    driver *d = create_for_file(seed, SCALE_TINY);
    rng r = rng_stream(seed, 'k');
    uint64_t kills = 0;
    for (; kills < most && kills < KILLS_PER_STORE; kills++) {
        rig_use(disk_from_file(path), NULL);
        uint32_t steps = run_and_kill(d, path, &r);
        trace("killed after %u steps; repeating them on the simulated disk", steps);
        while (steps-- > 0)
            driver_step(d);
        size_t acknowledged = d->visible;
        driver_step(d);
        verify_file(d, path, acknowledged);
    }
    rig_use(NULL, path);
    driver_finish(d);
    REQUIRE(unlink(path) == 0 && rmdir(folder) == 0);
    return kills;
}

/* ---- Between processors ---------------------------------------------------------------------- */

static void run_leg(driver *d, uint64_t seed, uint64_t leg)
{
    dice = rng_stream(seed + leg, 'l');
    for (int i = 0; i < STEPS_PER_LEG; i++)
        driver_step(d);
    driver_fill_log(d);
}

void relay(const char *path, uint64_t seed, uint64_t leg)
{
    driver *d = create_for_file(seed, SCALE_TINY);
    /* What fits in one log record may depend on the size of a pointer. */
    d->concurrent = false;
    d->shared = false;
    for (uint64_t earlier = 0; earlier < leg; earlier++) {
        run_leg(d, seed, earlier);
        driver_abandon(d, NULL);
    }
    if ((access(path, F_OK) == 0) != (leg > 0))
        FAIL("%s: leg 0 needs a new file, and the others an existing one", path);
    rig_use(NULL, path);
    run_leg(d, seed, leg);
    driver_check(d);
    bough_stats stats = BOUGH_STATS_INIT;
    MUST(bough_stat(d->db, &stats));
    REQUIRE(stats.log_pages_used > 0);
    printf("leg %" PRIu64 ": %" PRIu64 " pages, %" PRIu64 " in the live log\n", leg,
           stats.file_pages, stats.log_pages_used);
    _exit(fflush(stdout) != 0);
}
