#include "pager/system/clock.h"

#include <fcntl.h>
#include <time.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/random.h>
#endif

#include "pager/base/error.h"
#include "pager/system/file.h"

enum { MILLION = 1000000 };

static int64_t system_time_us(clockid_t id)
{
    struct timespec time = {0};
    (void)clock_gettime(id, &time); /* both clocks always exist */
    return (int64_t)time.tv_sec * MILLION + time.tv_nsec / 1000;
}

static struct timespec timespec_of(uint64_t time_us)
{
    return (struct timespec){.tv_sec = (time_t)(time_us / MILLION),
                             .tv_nsec = (long)(time_us % MILLION) * 1000};
}

int64_t clock_now(const bough_clock *clock)
{
    return clock->now ? clock->now(clock->context) : system_time_us(CLOCK_REALTIME);
}

static int system_random(uint8_t *buffer, size_t size)
{
#ifdef __linux__
    /* Early in a boot the first call fails, and there may be no /dev yet. The second gives what the
     * device would. It needs Linux 5.6, and older headers lack its flag, GRND_INSECURE. */
    enum { WITHOUT_ENTROPY = 4 };
    if (getrandom(buffer, size, GRND_NONBLOCK) == (ssize_t)size ||
        getrandom(buffer, size, WITHOUT_ENTROPY) == (ssize_t)size)
        return 0;
#endif
    int fd;
    int number = file_open_descriptor("/dev/urandom", O_RDONLY, &fd);
    if (number)
        return number;
    for (size_t done = 0; done < size && number == 0;) {
        const ssize_t got = read(fd, buffer + done, size - done);
        if (got > 0)
            done += (size_t)got;
        else if (got == 0 || errno != EINTR)
            number = got == 0 ? EIO : errno;
    }
    (void)close(fd);
    return number;
}

int clock_random(const bough_clock *clock, void *buffer, size_t size)
{
    const int number =
        clock->random ? clock->random(clock->context, buffer, size) : system_random(buffer, size);
    return number ? error_system(number, "cannot get random bytes") : BOUGH_OK;
}

uint64_t clock_steady_us(void)
{
    return (uint64_t)system_time_us(CLOCK_MONOTONIC);
}

void clock_sleep_us(uint64_t duration_us)
{
    const struct timespec duration = timespec_of(duration_us);
    (void)nanosleep(&duration, NULL); /* callers poll, so waking early is harmless */
}

static int condition_init(pthread_cond_t *condition)
{
#ifdef __APPLE__
    return pthread_cond_init(condition, NULL);
#else
    pthread_condattr_t attributes;
    int number = pthread_condattr_init(&attributes);
    if (number)
        return number;
    number = pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    if (number == 0)
        number = pthread_cond_init(condition, &attributes);
    pthread_condattr_destroy(&attributes);
    return number;
#endif
}

int monitor_init(struct monitor *monitor)
{
    int number = pthread_mutex_init(&monitor->mutex, NULL);
    if (number == 0) {
        number = condition_init(&monitor->changed);
        if (number)
            pthread_mutex_destroy(&monitor->mutex);
    }
    monitor->ready = number == 0;
    return number ? error_system(number, "cannot make a mutex") : BOUGH_OK;
}

void monitor_free(struct monitor *monitor)
{
    if (!monitor->ready)
        return;
    pthread_cond_destroy(&monitor->changed);
    pthread_mutex_destroy(&monitor->mutex);
    monitor->ready = false;
}

void monitor_wait_until(struct monitor *monitor, uint64_t deadline_us)
{
#ifdef __APPLE__
    const uint64_t now = clock_steady_us();
    const struct timespec left = timespec_of(deadline_us > now ? deadline_us - now : 0);
    pthread_cond_timedwait_relative_np(&monitor->changed, &monitor->mutex, &left);
#else
    const struct timespec deadline = timespec_of(deadline_us);
    pthread_cond_timedwait(&monitor->changed, &monitor->mutex, &deadline);
#endif
}
