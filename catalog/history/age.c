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

static uint64_t resume_from(struct stopwatch *watch, const struct lap *from, int64_t reading)
{
    watch->measured_from = from->id;
    return measure_from(watch, from, reading);
}

static uint64_t step_back(struct stopwatch *watch, int64_t reading)
{
    const struct lap *leap = &watch->longest_from;
    const size_t below = count_departures_up_to(watch, reading);
    uint64_t elapsed = watch->last.elapsed;
    /* A correction goes back by no more than the leap that it undoes. */
    if (leap->reading <= reading && time_between(reading, watch->last.reading) <= watch->longest) {
        elapsed = min64(elapsed, resume_from(watch, leap, reading));
    } else if (below > 0) {
        elapsed = min64(elapsed, resume_from(watch, &watch->departures[below - 1], reading));
        forget_departures(watch, below - 1, below);
    }
    note_departure(watch);
    return elapsed;
}

static uint64_t jump_ahead(struct stopwatch *watch, int64_t reading)
{
    static const uint64_t YEAR_US = UINT64_C(366) * 24 * 3600 * 1000000;
    const size_t below = count_departures_up_to(watch, reading);
    uint64_t elapsed = measure_from(watch, &watch->last, reading);
    if (below > count_departures_up_to(watch, watch->last.reading)) {
        const struct lap *from = &watch->departures[below - 1];
        /* So far beyond it, this may be a second leap, which must not add to the first. */
        if (time_between(from->reading, reading) > max64(YEAR_US, watch->max_jump))
            elapsed = max64(elapsed, resume_from(watch, from, from->reading));
        else
            elapsed = resume_from(watch, from, reading);
        forget_departures(watch, below - 1, below);
    }
    note_departure(watch);
    return elapsed;
}

static uint64_t step_ahead(struct stopwatch *watch, int64_t reading, uint64_t step)
{
    struct lap *last = &watch->last;
    const size_t passed_before = count_departures_up_to(watch, last->reading);
    const size_t passed = count_departures_up_to(watch, reading);
    uint64_t elapsed = add_capped(last->elapsed, step);
    /* A step like those before it only runs past a departure. A far longer one returns there. */
    if (passed > passed_before && step / 2 > watch->longest)
        elapsed = min64(elapsed, resume_from(watch, &watch->departures[passed - 1], reading));
    else
        last->steady = add_capped(last->steady, step);
    forget_departures(watch, passed_before, passed);
    if (step > watch->longest) {
        watch->longest = step;
        watch->longest_from = *last;
    }
    return elapsed;
}

uint64_t stopwatch_read(struct stopwatch *watch, int64_t reading, uint64_t id)
{
    struct lap *last = &watch->last;
    const uint64_t step = time_between(last->reading, reading);
    watch->measured_from = last->id;
    if (reading < last->reading)
        last->elapsed = step_back(watch, reading);
    else if (step > watch->max_step)
        last->elapsed = jump_ahead(watch, reading);
    else
        last->elapsed = step_ahead(watch, reading, step);
    last->reading = reading;
    last->id = id;
    return last->elapsed;
}
