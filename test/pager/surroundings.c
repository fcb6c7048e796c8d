/* Early boots, cgroups, leases and locked memory. */
#undef _FORTIFY_SOURCE

#include "surroundings.h"

#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/vfs.h>

#include "recovery/store/options.h"

bool lacks_unnamed_files, repeats_links;
uint32_t file_system_type;
void (*after_creating)(const char *path);

/* /dev, /proc and /sys are then looked for in the test's own directory. */
static bool has_own_root;
static bool lacks_entropy;

int open(const char *path, int flags, ...)
{
    const bool unnamed = (flags & O_TMPFILE) == O_TMPFILE;
    va_list arguments;
    va_start(arguments, flags);
    const mode_t mode = unnamed || (flags & O_CREAT) ? va_arg(arguments, mode_t) : 0;
    va_end(arguments);
    errno = EOPNOTSUPP;
    if (unnamed && lacks_unnamed_files)
        return -1;
    if (has_own_root &&
        (!strncmp(path, "/dev/u", 6) || !strncmp(path, "/proc/", 6) || !strncmp(path, "/sys/", 5)))
        path++;
    const int fd = openat(AT_FDCWD, path, flags, mode);
    if (fd >= 0 && (flags & O_EXCL) && after_creating)
        after_creating(path);
    return fd;
}

int linkat(int from_folder, const char *from, int to_folder, const char *to, int flags)
{
    if (repeats_links)
        (void)syscall(SYS_linkat, from_folder, from, to_folder, to, flags);
    return syscall(SYS_linkat, from_folder, from, to_folder, to, flags);
}

int fstatfs(int fd, struct statfs *status)
{
    *status = (struct statfs){.f_type = file_system_type};
    return 0;
}

ssize_t getrandom(void *buffer, size_t size, unsigned flags)
{
    enum { INSECURE = 4 };
    EXPECT(flags != 0); /* which could wait for ever */
    errno = EAGAIN;
    return lacks_entropy && flags != INSECURE ? -1 : syscall(SYS_getrandom, buffer, size, 0);
}

TEST(a_store_works_before_there_is_entropy_or_a_random_device)
{
    has_own_root = lacks_entropy = true;
    bough_db *db = open_store(NULL);
    commit(db, NULL, "k=1");
    EXPECT_STATE(db, NULL, "k=1");
    close_store(db);
}

static void write_text(const char *path, const char *text)
{
    for (const char *slash = path; (slash = strchr(slash + 1, '/'));)
        (void)mkdir(format("%.*s", (int)(slash - path), path), 0700);
    write_bytes(path, 0, text, strlen(text));
}

static uint64_t default_cache(void)
{
    bough_options options;
    OK(options_complete(NULL, &options));
    return options.cache_bytes;
}

static const struct {
    const char *groups, *file, *limit;
    uint64_t cache; /* 0 for the same as without cgroups */
} cgroups[] = {
    {"0::/a/b\n", "a/b/memory.max", "33554432\n", 2 * MIB},
    {"0::/a/b\n", "a/b/memory.high", "33554432\n", 2 * MIB},
    {"0::/a/b\n", "a/memory.max", "50331648\n", 3 * MIB},
    {"0::/\n", "memory.max", "33554432\n", 2 * MIB},
    {"0::/a:b c\n", "a:b c/memory.max", "4096\n", MIB},
    {"5:cpu:/\n4:memory:/a\n0::/\n", "memory/a/memory.limit_in_bytes", "33554432\n", 2 * MIB},
    {"4:memory:/outside/a\n", "memory/memory.limit_in_bytes", "33554432\n", 2 * MIB},
    {"4:memory:/a\n", "memory/a/memory.limit_in_bytes", "9223372036854771712\n", 0},
    {"4:cpu:/a\n", "memory/a/memory.limit_in_bytes", "33554432\n", 0},
    {"0::/a/b\n", "a/b/memory.max", "max\n", 0},
    {"0::/ab\n", "a/memory.max", "33554432\n", 0},
    {"nonsense\n0:\n", "memory.max", "33554432\n", 0},
};

TEST_EACH(the_default_cache_follows_the_lowest_limit_of_a_cgroup, COUNT_OF(cgroups))
{
    has_own_root = true;
    const uint64_t unlimited = default_cache();
    write_text("proc/self/cgroup", cgroups[_i].groups);
    write_text(format("sys/fs/cgroup/%s", cgroups[_i].file), cgroups[_i].limit);
    EXPECT_EQUAL(default_cache(), cgroups[_i].cache ? cgroups[_i].cache : unlimited);
}

static int leased;

static void give_up_lease(int number)
{
    (void)fcntl(leased, F_SETLEASE, F_UNLCK);
}

TEST(a_reader_waits_for_a_lease_to_be_given_up)
{
    close_store(open_store(NULL));
    (void)signal(SIGIO, give_up_lease);
    leased = open(STORE, O_RDWR);
    if (fcntl(leased, F_SETLEASE, F_WRLCK) != 0)
        skip_test("a lease cannot be taken here");
    OK(bough_close(open_store(OPTIONS(.flags = BOUGH_READ_ONLY))));
}

static pthread_t first_thread;
static atomic_size_t timer_stack_bytes;

static int measure_stack(void *context, disk_call call, uint64_t offset, size_t size)
{
    pthread_attr_t attributes;
    if (!pthread_equal(pthread_self(), first_thread)) {
        EXPECT(pthread_getattr_np(pthread_self(), &attributes) == 0);
        EXPECT(pthread_attr_getstacksize(&attributes, &size) == 0);
        pthread_attr_destroy(&attributes);
        timer_stack_bytes = size;
    }
    return 0;
}

TEST(the_thread_that_syncs_has_a_small_stack)
{
    disk *d = disk_create();
    first_thread = pthread_self();
    disk_watch(d, measure_stack, NULL);
    bough_db *db = open_on(d, OPTIONS(.durability = BOUGH_EVENTUAL, .sync_interval_ms = 1));
    start_log(db);
    for (int i = 1; timer_stack_bytes == 0; i++) {
        edit(db, NULL, format("k=%d", i));
        (void)poll(NULL, 0, 5);
    }
    EXPECT_WITHIN(timer_stack_bytes, 128 * KIB, 2 * MIB); /* sanitizers add to it */
    close_with_disk(db, d);
}
