#include "disk.h"

#include "image.h"
#include "model/rng.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

enum { SECTOR_SIZE = 512, CALLS = DISK_RESIZE + 1 };

/* A page write or a change of size that awaits a sync. */
typedef struct {
    bool is_resize;
    uint64_t where; /* the page's number, or the new size */
    image_node *page;
    uint64_t serial;
} change;

typedef struct handle {
    bough_io io;
    disk *disk;
    struct handle *next;
} handle;

typedef struct lock {
    const handle *owner;
    uint64_t slot;
    bough_lock_mode mode;
    struct lock *next;
} lock;

typedef struct {
    uint64_t countdown;
    bool lasting;
    int error;
} fault;

struct disk {
    image visible;
    image durable;
    change *changes;
    size_t change_count, change_capacity;
    bool fixed;
    bool exposes_old_bytes;
    uint64_t limit;
    bool stutters;
    rng stutter;
    fault faults[CALLS];
    disk_watch_fn watch;
    void *watch_context;
    disk_counts counts;
    handle *handles;
    lock *locks;
};

/* One for all disks, because a disk shares pages with those that were cut from it. */
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

static uint64_t changes_made;

static void *must(void *memory)
{
    if (!memory)
        abort();
    return memory;
}

/* ---- Changes --------------------------------------------------------------------------------- */

static void change_add(disk *d, change c)
{
    if (d->change_count == d->change_capacity) {
        d->change_capacity = d->change_capacity * 2 + 16;
        d->changes = must(realloc(d->changes, d->change_capacity * sizeof c));
    }
    d->changes[d->change_count++] = c;
}

static void history_add(image *im, uint64_t event)
{
    im->history = rng_stream(im->history, event).state;
}

static void change_apply(image *im, const change *c)
{
    history_add(im, c->serial);
    if (c->is_resize)
        image_resize(im, c->where);
    else if (c->where * BOUGH_PAGE_SIZE < im->bytes)
        image_page_set(im, c->where, c->page);
}

static void changes_settle(disk *d)
{
    for (size_t i = 0; i < d->change_count; i++) {
        change_apply(&d->durable, &d->changes[i]);
        image_page_drop(d->changes[i].page);
    }
    d->change_count = 0;
}

/* As Linux does after a failed sync: the pages count as clean, and are never written. */
static void changes_forget_writes(disk *d)
{
    size_t kept = 0;
    for (size_t i = 0; i < d->change_count; i++) {
        if (d->changes[i].is_resize)
            d->changes[kept++] = d->changes[i];
        else
            image_page_drop(d->changes[i].page);
    }
    d->change_count = kept;
}

static int change_size(disk *d, uint64_t bytes)
{
    bool over_limit = d->limit != 0 && bytes > d->limit;
    if (bytes > d->visible.bytes && (d->fixed || over_limit || bytes >= IMAGE_MAX_BYTES))
        return ENOSPC;
    image_resize(&d->visible, bytes);
    change_add(d, (change){true, bytes, NULL, ++changes_made});
    if (bytes > d->counts.largest_size)
        d->counts.largest_size = bytes;
    return 0;
}

static int change_bytes(disk *d, const void *buffer, size_t size, uint64_t offset)
{
    int error = offset + size > d->visible.bytes ? change_size(d, offset + size) : 0;
    if (error)
        return error;
    image_write(&d->visible, offset, buffer, size);
    for (uint64_t n = offset / BOUGH_PAGE_SIZE; n * BOUGH_PAGE_SIZE < offset + size; n++)
        change_add(d, (change){false, n, image_page_keep(&d->visible, n), ++changes_made});
    return 0;
}

/* ---- The device ------------------------------------------------------------------------------ */

static int fault_due(disk *d, fault *f)
{
    if (f->countdown == 0 || --f->countdown > 0)
        return 0;
    f->countdown = f->lasting;
    d->counts.failures++;
    return f->error;
}

/* Takes the mutex, and decides whether the call happens and how much of it. */
static int call_begin(disk *d, disk_call call, uint64_t offset, size_t *size)
{
    int verdict = d->watch ? d->watch(d->watch_context, call, offset, *size) : 0;
    pthread_mutex_lock(&mutex);
    uint64_t *counts[CALLS] = {&d->counts.reads, &d->counts.writes, &d->counts.syncs,
                               &d->counts.resizes};
    ++*counts[call];
    if (verdict)
        return verdict;
    if (d->stutters && rng_one_in(&d->stutter, 5))
        return EINTR;
    if (d->stutters && *size > 1 && rng_one_in(&d->stutter, 3))
        *size = rng_between(&d->stutter, 1, (uint32_t)*size - 1);
    return fault_due(d, &d->faults[call]);
}

static int call_end(int verdict)
{
    pthread_mutex_unlock(&mutex);
    return verdict == DISK_IGNORE ? 0 : verdict;
}

static disk *disk_of(void *context)
{
    return ((handle *)context)->disk;
}

static int io_read(void *context, void *buffer, size_t size, uint64_t offset, size_t *done)
{
    disk *d = disk_of(context);
    int verdict = call_begin(d, DISK_READ, offset, &size);
    uint64_t left = verdict == 0 && offset < d->visible.bytes ? d->visible.bytes - offset : 0;
    *done = size < left ? size : (size_t)left;
    image_read(&d->visible, offset, buffer, *done);
    d->counts.bytes_read += *done;
    return call_end(verdict);
}

static int io_write(void *context, const void *buffer, size_t size, uint64_t offset, size_t *done)
{
    disk *d = disk_of(context);
    int verdict = call_begin(d, DISK_WRITE, offset, &size);
    if (verdict == 0)
        verdict = change_bytes(d, buffer, size, offset);
    *done = verdict > 0 ? 0 : size;
    d->counts.bytes_written += *done;
    return call_end(verdict);
}

static int io_sync(void *context)
{
    disk *d = disk_of(context);
    int verdict = call_begin(d, DISK_SYNC, 0, &(size_t){0});
    if (verdict == 0)
        changes_settle(d);
    else if (verdict != DISK_IGNORE && verdict != EINTR)
        changes_forget_writes(d);
    return call_end(verdict);
}

static int io_size(void *context, uint64_t *bytes)
{
    *bytes = disk_size(disk_of(context));
    return 0;
}

static int io_resize(void *context, uint64_t bytes)
{
    disk *d = disk_of(context);
    int verdict = call_begin(d, DISK_RESIZE, bytes, &(size_t){0});
    return call_end(verdict ? verdict : change_size(d, bytes));
}

/* ---- Locks ----------------------------------------------------------------------------------- */

static void locks_remove(const handle *h, uint64_t first, uint64_t last)
{
    for (lock **link = &h->disk->locks; *link;) {
        lock *l = *link;
        if (l->owner == h && l->slot >= first && l->slot <= last) {
            *link = l->next;
            free(l);
        } else {
            link = &l->next;
        }
    }
}

static int io_lock(void *context, uint64_t slot, bough_lock_mode mode)
{
    const handle *h = context;
    pthread_mutex_lock(&mutex);
    for (const lock *l = h->disk->locks; l && mode != BOUGH_UNLOCK; l = l->next) {
        bool exclusive = mode == BOUGH_LOCK_EXCLUSIVE || l->mode == BOUGH_LOCK_EXCLUSIVE;
        if (l->owner != h && l->slot == slot && exclusive)
            return call_end(EAGAIN);
    }
    locks_remove(h, slot, slot);
    if (mode != BOUGH_UNLOCK) {
        lock *l = must(malloc(sizeof *l));
        *l = (lock){h, slot, mode, h->disk->locks};
        h->disk->locks = l;
    }
    return call_end(0);
}

static int io_find_lock(void *context, uint64_t first, uint64_t count, uint64_t *slot)
{
    const handle *h = context;
    pthread_mutex_lock(&mutex);
    for (const lock *l = h->disk->locks; l; l = l->next) {
        if (l->owner != h && l->slot >= first && l->slot - first < count) {
            *slot = l->slot;
            return call_end(0);
        }
    }
    return call_end(ENOENT);
}

void disk_unlock(const bough_io *io)
{
    pthread_mutex_lock(&mutex);
    locks_remove(io->context, 0, UINT64_MAX);
    pthread_mutex_unlock(&mutex);
}

/* ---- The test's side ------------------------------------------------------------------------- */

disk *disk_create(void)
{
    return must(calloc(1, sizeof(disk)));
}

disk *disk_create_fixed(uint64_t bytes)
{
    disk *d = disk_create();
    disk_set_size(d, bytes);
    d->fixed = true;
    return d;
}

void disk_destroy(disk *d)
{
    if (!d)
        return;
    pthread_mutex_lock(&mutex);
    for (handle *h = d->handles, *next; h; h = next) {
        next = h->next;
        locks_remove(h, 0, UINT64_MAX);
        free(h);
    }
    changes_forget_writes(d);
    image_clear(&d->visible);
    image_clear(&d->durable);
    pthread_mutex_unlock(&mutex);
    free(d->changes);
    free(d);
}

const bough_io *disk_io(disk *d)
{
    handle *h = must(malloc(sizeof *h));
    h->io = (bough_io){h, io_read, io_write, io_sync, io_size, io_resize, io_lock, io_find_lock};
    if (d->fixed)
        h->io.resize = NULL;
    h->disk = d;
    pthread_mutex_lock(&mutex);
    h->next = d->handles;
    d->handles = h;
    pthread_mutex_unlock(&mutex);
    return &h->io;
}

uint64_t disk_size(disk *d)
{
    pthread_mutex_lock(&mutex);
    uint64_t bytes = d->visible.bytes;
    pthread_mutex_unlock(&mutex);
    return bytes;
}

void disk_peek(disk *d, uint64_t offset, void *buffer, size_t size)
{
    pthread_mutex_lock(&mutex);
    image_read(&d->visible, offset, buffer, size);
    pthread_mutex_unlock(&mutex);
}

void disk_poke(disk *d, uint64_t offset, const void *buffer, size_t size)
{
    if (offset + size > disk_size(d))
        disk_set_size(d, offset + size);
    pthread_mutex_lock(&mutex);
    changes_settle(d);
    image_write(&d->visible, offset, buffer, size);
    image_write(&d->durable, offset, buffer, size);
    pthread_mutex_unlock(&mutex);
}

void disk_set_size(disk *d, uint64_t bytes)
{
    pthread_mutex_lock(&mutex);
    changes_settle(d);
    image_resize(&d->visible, bytes);
    image_resize(&d->durable, bytes);
    pthread_mutex_unlock(&mutex);
}

disk_counts disk_count(disk *d)
{
    pthread_mutex_lock(&mutex);
    disk_counts counts = d->counts;
    pthread_mutex_unlock(&mutex);
    return counts;
}

void disk_reset_counts(disk *d)
{
    pthread_mutex_lock(&mutex);
    d->counts = (disk_counts){.largest_size = d->visible.bytes};
    pthread_mutex_unlock(&mutex);
}

void disk_fail(disk *d, disk_call call, uint64_t nth, bool lasting, int error)
{
    pthread_mutex_lock(&mutex);
    d->faults[call] = (fault){nth, lasting, error};
    pthread_mutex_unlock(&mutex);
}

void disk_limit(disk *d, uint64_t bytes)
{
    pthread_mutex_lock(&mutex);
    d->limit = bytes;
    pthread_mutex_unlock(&mutex);
}

void disk_stutter(disk *d, uint64_t seed)
{
    pthread_mutex_lock(&mutex);
    d->stutters = seed != 0;
    d->stutter = (rng){seed};
    pthread_mutex_unlock(&mutex);
}

void disk_watch(disk *d, disk_watch_fn watch, void *context)
{
    d->watch = watch;
    d->watch_context = context;
}

uint64_t disk_fingerprint(disk *d)
{
    pthread_mutex_lock(&mutex);
    uint64_t history = d->durable.history;
    pthread_mutex_unlock(&mutex);
    return history;
}

size_t disk_unsynced(disk *d)
{
    pthread_mutex_lock(&mutex);
    size_t count = d->change_count;
    pthread_mutex_unlock(&mutex);
    return count;
}

/* ---- Power cuts ------------------------------------------------------------------------------ */

typedef enum { KEPT, LOST, TORN, GARBAGE } outcome;

static outcome outcome_choose(const disk *d, disk_fate fate, size_t index, size_t victim, rng *r)
{
    switch (fate) {
    case DISK_KEEP_ALL:
        return KEPT;
    case DISK_KEEP_NEWEST:
        return index + 1 == d->change_count ? KEPT : LOST;
    case DISK_HARM_ONE:
        return index == victim ? (outcome)rng_between(r, LOST, GARBAGE) : KEPT;
    case DISK_KEEP_SOME:
        return (outcome)rng_between(r, KEPT, LOST);
    case DISK_HARM_SOME:
        return (outcome)rng_between(r, KEPT, GARBAGE);
    case DISK_HARM_ALL:
        return d->changes[index].is_resize ? KEPT : (outcome)rng_between(r, TORN, GARBAGE);
    default:
        return LOST;
    }
}

static void change_harm(image *im, const change *c, outcome how, rng *r)
{
    uint64_t offset = c->where * BOUGH_PAGE_SIZE;
    if (offset < im->bytes)
        history_add(im, r->state);
    for (size_t at = 0; at < BOUGH_PAGE_SIZE && offset + at < im->bytes; at += SECTOR_SIZE) {
        uint8_t garbage[SECTOR_SIZE];
        if (how == GARBAGE) {
            rng_fill(r, garbage, SECTOR_SIZE);
            image_write(im, offset + at, garbage, SECTOR_SIZE);
        } else if (rng_one_in(r, 2)) {
            image_write(im, offset + at, image_page_bytes(c->page) + at, SECTOR_SIZE);
        }
    }
}

void disk_expose_old_bytes(disk *d)
{
    pthread_mutex_lock(&mutex);
    d->exposes_old_bytes = true;
    pthread_mutex_unlock(&mutex);
}

static void old_bytes_show(image *im, uint64_t from, disk_fate fate, rng *r)
{
    if (from >= im->bytes || fate == DISK_KEEP_ALL || (fate != DISK_HARM_ALL && rng_one_in(r, 2)))
        return;
    history_add(im, r->state);
    for (; from < im->bytes; from += SECTOR_SIZE) {
        uint8_t old[SECTOR_SIZE];
        rng_fill(r, old, SECTOR_SIZE);
        image_write(im, from, old, im->bytes - from < SECTOR_SIZE ? im->bytes - from : SECTOR_SIZE);
    }
}

/* Two writes to one page in the wrong order leave what losing the second does, so choosing an
 * outcome for each write covers every reordering. */
disk *disk_cut(disk *d, disk_fate fate, uint64_t seed)
{
    disk *cut = disk_create();
    rng r = {seed};
    pthread_mutex_lock(&mutex);
    size_t victim = rng_below(&r, (uint32_t)d->change_count);
    cut->fixed = d->fixed;
    cut->durable = image_copy(&d->durable);
    for (size_t i = 0; i < d->change_count; i++) {
        outcome how = outcome_choose(d, fate, i, victim, &r);
        uint64_t old_size = cut->durable.bytes;
        if (how == KEPT)
            change_apply(&cut->durable, &d->changes[i]);
        else if (how != LOST && !d->changes[i].is_resize)
            change_harm(&cut->durable, &d->changes[i], how, &r);
        if (d->exposes_old_bytes)
            old_bytes_show(&cut->durable, old_size, fate, &r);
    }
    cut->visible = image_copy(&cut->durable);
    pthread_mutex_unlock(&mutex);
    return cut;
}

disk *disk_kill(disk *d)
{
    disk *left = disk_create();
    pthread_mutex_lock(&mutex);
    left->fixed = d->fixed;
    left->visible = image_copy(&d->visible);
    left->durable = image_copy(&d->durable);
    for (size_t i = 0; i < d->change_count; i++) {
        change c = d->changes[i];
        image_page_share(c.page);
        change_add(left, c);
    }
    pthread_mutex_unlock(&mutex);
    return left;
}
