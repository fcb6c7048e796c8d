#include "trial.h"

#include "cutter.h"
#include "guard.h"
#include "model/driver.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

enum { STEPS_UNTIL_MENDED = 3, STEPS_CUT_AFTER_FAULT = 5 };

typedef struct {
    const trial *trial;
    driver *driver;
    cutter cutter;
    guard guard;
    uint32_t steps_since_fault;
    uint64_t failures_seen;
    sync_kind next_sync;
    char refusal[200];
} watcher;

static bool cutting(const watcher *w)
{
    bool struck = rig.failures > 0 && w->steps_since_fault < STEPS_CUT_AFTER_FAULT;
    return w->trial->cuts && (w->trial->fault.nth == 0 || struck);
}

static void classify_write(watcher *w, uint64_t offset)
{
    sync_kind kind = offset < BOUGH_PAGE_SIZE          ? SYNC_OF_SUPERBLOCK
                     : offset < 2 * BOUGH_PAGE_SIZE    ? SYNC_OF_BACKUP
                     : guard_in_log(&w->guard, offset) ? SYNC_OF_LOG
                                                       : SYNC_OF_PAGES;
    if (kind != SYNC_OF_BACKUP || w->next_sync == SYNC_NONE)
        w->next_sync = kind;
}

static int on_call(void *context, disk_call call, uint64_t offset, size_t size)
{
    static const char *const names[] = {"read", "write", "sync", "resize"};
    watcher *w = context;
    if (call == DISK_READ)
        return 0;
    if (cutting(w))
        cutter_note(&w->cutter, rig.disk, call);
    trace("      disk %zu: %s at page %" PRIu64 ", %zu bytes", w->cutter.count, names[call],
          offset / BOUGH_PAGE_SIZE, size);
    if (w->trial->guarded || w->trial->ignored) {
        const char *complaint = guard_see(&w->guard, rig.disk, call, offset, size);
        if (complaint && w->trial->guarded && !w->refusal[0])
            snprintf(w->refusal, sizeof w->refusal, "%s", complaint);
        /* The library rightly gives up after this, so a planted bug's run would end there. */
        if (complaint && w->trial->guarded && !w->trial->ignored)
            FAIL("%s", complaint);
    }
    if (call == DISK_WRITE)
        classify_write(w, offset);
    if (call != DISK_SYNC)
        return 0;
    sync_kind kind = w->driver->created ? w->next_sync : SYNC_OF_CREATION;
    w->next_sync = SYNC_NONE;
    return kind != SYNC_NONE && kind == w->trial->ignored ? DISK_IGNORE : 0;
}

/* What was promised during a step binds only the cut after it. */
static const char *judge_step(watcher *w, allowed_states allowed)
{
    const driver *d = w->driver;
    allowed.models = d->timeline;
    allowed.last = d->length - 1;
    const char *complaint = cutter_judge(&w->cutter, &allowed);
    if (complaint || !cutting(w))
        return complaint;
    allowed.first = d->durable;
    allowed.created = d->created;
    cutter_note(&w->cutter, rig.disk, DISK_SYNC);
    return cutter_judge(&w->cutter, &allowed);
}

static const char *run_step(watcher *w)
{
    driver *d = w->driver;
    allowed_states allowed = {
        .first = d->durable, .created = d->created, .may_fill = d->raw_device};
    if (w->trial->stutters)
        disk_stutter(rig.disk, rng_next(&w->cutter.dice) | 1);
    driver_step(d);
    if (!d->db)
        guard_forget(&w->guard);
    if (rig.failures > 0 && ++w->steps_since_fault == STEPS_UNTIL_MENDED)
        rig.fault.nth = rig.fault.lasting ? 0 : rig.fault.nth;
    const char *complaint = w->refusal[0] ? w->refusal : judge_step(w, allowed);
    return complaint ? complain("step %u: %s", d->step, complaint) : NULL;
}

const char *trial_run(const trial *t)
{
    driver *d = driver_create(t->seed, SCALE_TINY);
    watcher w = {.trial = t, .driver = d, .cutter.dice = rng_stream(t->seed, 'c')};
    rig.fault = t->fault;
    rig.observer = on_call;
    rig.observer_context = &w;
    const char *complaint = NULL;
    for (uint32_t left = t->steps ? t->steps : d->steps; left > 0 && !complaint; left--)
        complaint = run_step(&w);
    cutter_judge(&w.cutter, NULL);
    guard_destroy(&w.guard);
    rig.observer = NULL;
    rig.fault.nth = 0;
    struct rig counted = rig;
    if (complaint || t->ignored)
        driver_close(d);
    else
        driver_finish(d);
    for (int kind = 0; kind < CALL_KINDS; kind++)
        rig.calls[kind] = counted.calls[kind];
    return complaint;
}
