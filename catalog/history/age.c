#include "catalog/history/age.h"

#include "pager/base/assert.h"
#include "pager/base/bytes.h"

static uint64_t add_capped(uint64_t a, uint64_t b)
{
    return a + min64(b, UINT64_MAX - a);
}

void stopwatch_start(struct stopwatch *watch, int64_t reading, uint64_t max_step, uint64_t max_jump)
{
    *watch =
        (struct stopwatch){.max_step = max_step, .max_jump = max_jump, .last.reading = reading};
}

static size_t count_departures_up_to(const struct stopwatch *watch, int64_t reading)
{
    size_t count = 0;
    while (count < watch->departure_count && watch->departures[count].reading <= reading)
        count++;
    return count;
}

static void forget_departures(struct stopwatch *watch, size_t from, size_t to)
{
    ASSERT(from <= to && to <= watch->departure_count);
    memmove(watch->departures + from, watch->departures + to,
            (watch->departure_count - to) * sizeof *watch->departures);
    watch->departure_count -= to - from;
}

/* With too many, the one goes that another stands in for best. */
static void note_departure(struct stopwatch *watch)
{
    struct lap *laps = watch->departures;
    const size_t at = count_departures_up_to(watch, watch->last.reading);
    memmove(laps + at + 1, laps + at, (watch->departure_count++ - at) * sizeof *laps);
    laps[at] = watch->last;
    watch->longest = 0;
    if (watch->departure_count <= MAX_DEPARTURES)
        return;
    size_t closest = 0;
    for (size_t i = 1; i + 1 < watch->departure_count; i++)
        if (time_between(laps[i].reading, laps[i + 1].reading) <
            time_between(laps[closest].reading, laps[closest + 1].reading))
            closest = i;
    forget_departures(watch, closest, closest + 1);
}

/* The short steps since `from` have passed in any case, and are part of the way to `reading`. */
static uint64_t measure_from(const struct stopwatch *watch, const struct lap *from, int64_t reading)
{
    const uint64_t steady = watch->last.steady - from->steady;
    const bool being_set = from->reading < MIN_SET_CLOCK && reading >= MIN_SET_CLOCK;
    const uint64_t way = being_set ? 0 : time_between(from->reading, reading);
    return add_capped(add_capped(from->elapsed, steady),
                      min64(way - min64(way, steady), watch->max_jump));
}

static struct lap step_back(struct stopwatch *watch, int64_t reading)
{
    struct lap next = {reading, watch->last.elapsed, watch->last.steady};
    /* A correction goes back by no more than the leap that it undoes. */
    const struct lap *leap = &watch->longest_from;
    const size_t below = count_departures_up_to(watch, reading);
    if (leap->reading <= reading && time_between(reading, watch->last.reading) <= watch->longest) {
        next.elapsed = min64(next.elapsed, measure_from(watch, leap, reading));
    } else if (below > 0) {
        next.elapsed =
            min64(next.elapsed, measure_from(watch, &watch->departures[below - 1], reading));
        forget_departures(watch, below - 1, below);
    }
    note_departure(watch);
    return next;
}

static struct lap jump_ahead(struct stopwatch *watch, int64_t reading)
{
    const size_t below = count_departures_up_to(watch, reading);
    const bool returns = below > count_departures_up_to(watch, watch->last.reading);
    const struct lap *from = returns ? &watch->departures[below - 1] : &watch->last;
    const struct lap next = {reading, measure_from(watch, from, reading), watch->last.steady};
    if (returns)
        forget_departures(watch, below - 1, below);
    note_departure(watch);
    return next;
}

static struct lap step_ahead(struct stopwatch *watch, int64_t reading, uint64_t step)
{
    const struct lap *last = &watch->last;
    struct lap next = {reading, add_capped(last->elapsed, step), last->steady};
    const size_t passed_before = count_departures_up_to(watch, last->reading);
    const size_t passed = count_departures_up_to(watch, reading);
    /* A step like those before it only runs past a departure. A far longer one returns there. */
    if (passed > passed_before && step / 2 > watch->longest)
        next.elapsed =
            min64(next.elapsed, measure_from(watch, &watch->departures[passed - 1], reading));
    else
        next.steady = add_capped(next.steady, step);
    forget_departures(watch, passed_before, passed);
    if (step > watch->longest) {
        watch->longest = step;
        watch->longest_from = (struct lap){last->reading, last->elapsed, next.steady};
    }
    return next;
}

uint64_t stopwatch_read(struct stopwatch *watch, int64_t reading)
{
    const uint64_t step = time_between(watch->last.reading, reading);
    if (reading < watch->last.reading)
        watch->last = step_back(watch, reading);
    else if (step > watch->max_step)
        watch->last = jump_ahead(watch, reading);
    else
        watch->last = step_ahead(watch, reading, step);
    return watch->last.elapsed;
}
