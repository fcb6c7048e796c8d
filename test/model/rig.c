#include "rig.h"

#include <errno.h>
#include <stdlib.h>

struct rig rig;

/* A sync from the library's own thread would come at a moment that no seed can replay. */
enum { NEVER_MS = 24 * 3600 * 1000 };

static bool fault_due(call_kind kind)
{
    if (rig.calm)
        return false;
    uint64_t n = ++rig.calls[kind];
    const fault_plan *f = &rig.fault;
    bool due = f->nth != 0 && f->kind == kind && (f->lasting ? n >= f->nth : n == f->nth);
    rig.failures += due;
    return due;
}

int rig_fault_code(void)
{
    return rig.fault.kind == CALL_ALLOCATE ? BOUGH_NO_MEMORY
           : rig.fault.error == ENOSPC     ? BOUGH_FULL
                                           : BOUGH_IO;
}

static int on_disk_call(void *context, disk_call call, uint64_t offset, size_t size)
{
    (void)context;
    int verdict = rig.observer ? rig.observer(rig.observer_context, call, offset, size) : 0;
    if (verdict ||
        (call == DISK_RESIZE && offset <= disk_size(rig.disk) && rig.fault.error == ENOSPC))
        return verdict;
    return fault_due((call_kind)call) ? rig.fault.error : 0;
}

static void *allocate(void *context, size_t size)
{
    (void)context;
    void *memory = fault_due(CALL_ALLOCATE) ? NULL : malloc(size);
    rig.allocations += memory != NULL;
    return memory;
}

static void release(void *context, void *memory)
{
    (void)context;
    rig.allocations -= memory != NULL;
    free(memory);
}

static int64_t now(void *context)
{
    (void)context;
    return rig.now;
}

static int random_bytes(void *context, void *buffer, size_t size)
{
    /* Uids have a stream of their own, so that they do not depend on when checkpoints fall. */
    rng_fill((rng *)context + (size == BOUGH_UID_SIZE), buffer, size);
    return 0;
}

static rng entropy[2], entropy_aside[2];

void rig_create(uint64_t seed)
{
    rig_use(NULL, NULL);
    rig = (struct rig){.now = INT64_C(1772366400000000)};
    for (unsigned i = 0; i < 2; i++) {
        entropy[i] = rng_stream(seed, 'E' + i);
        entropy_aside[i] = rng_stream(seed, 'A' + i);
    }
}

void rig_use(disk *d, const char *path)
{
    disk_destroy(rig.disk);
    rig.disk = d;
    rig.path = d ? "simulated" : path;
    if (!d)
        return;
    disk_watch(d, on_disk_call, NULL);
    disk_limit(d, rig.room);
}

bough_options rig_options(void)
{
    static const bough_allocator allocator = {NULL, allocate, release};
    static const bough_clock clock = {entropy, now, random_bytes};
    bough_options options = BOUGH_OPTIONS_INIT;
    options.io = rig.disk ? disk_io(rig.disk) : NULL;
    options.allocator = &allocator;
    options.format = rig.format;
    options.clock = &clock;
    options.sync_interval_ms = NEVER_MS;
    return options;
}

bough_options rig_options_aside(disk *d)
{
    static const bough_clock clock = {entropy_aside, now, random_bytes};
    bough_options options = BOUGH_OPTIONS_INIT;
    options.io = disk_io(d);
    options.clock = &clock;
    options.cache_bytes = 1 << 20;
    options.sync_interval_ms = NEVER_MS;
    return options;
}
