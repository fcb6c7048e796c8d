/* A state is the whole store at one epoch. One is published, for new readers to take. Older ones
 * live on while they are read, and newer ones while they await a sync. Each live state pins its
 * epoch.
 *
 * Taking the published state needs no lock: a reader adds itself to `users`, and then checks that
 * the state is still the published one. States are recycled, and freed only at close, so adding to
 * one that has just been replaced does no harm. */
#ifndef PAGER_STATE_H
#define PAGER_STATE_H

#include "pager/base/memory.h"
#include "pager/superblock.h"

struct state {
    atomic_size_t users; /* STATE_READER for each reader, and 1 for each other use */
    uint64_t epoch;
    uint64_t checkpoint; /* the epoch of the checkpoint that it grew from */
    struct roots roots;
    struct ref main_directory; /* spares most readers a look-up */
    bool main_known;
    struct state *next;
};

enum { STATE_READER = 16 };

struct states {
    const bough_allocator *allocator;
    _Atomic(struct state *) published;
    struct monitor lock; /* for the lists */
    struct state *oldest;
    struct state *newest;
    struct state *spare;
};

/* `states` starts as zeros, and must be freed whatever this returns. */
int states_init(struct states *states, const bough_allocator *allocator);
void states_free(struct states *states);

/* Makes sure that the next states_add has a state to give. */
int states_reserve(struct states *states);

/* A new state, for the caller to fill in further. The caller has one reference to it. */
struct state *states_add(struct states *states, uint64_t epoch, uint64_t checkpoint);

/* Add and remove a reference that is not a reader's. Dropping NULL is allowed. */
void state_keep(struct state *state);
void state_drop(struct state *state);

/* Makes it the state that new readers get. The caller serializes these calls. */
void states_publish(struct states *states, struct state *state);

struct state *states_begin_read(struct states *states);
void state_end_read(struct state *state);

enum pin_kind {
    PIN_EPOCHS = 1,
    PIN_CHECKPOINTS = 2,
    PIN_READERS_ONLY = 4,
};

/* Recycles the states that no one uses, and adds the pins of the rest to a set. */
int states_collect_pins(struct states *states, unsigned kinds, struct numbers *pins);

void states_count_readers(struct states *states, uint64_t *readers, uint64_t *oldest_epoch);

#endif
