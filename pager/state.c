#include "pager/state.h"

#include "pager/base/assert.h"
#include "pager/base/error.h"

int states_init(struct states *states, const bough_allocator *allocator)
{
    states->allocator = allocator;
    return monitor_init(&states->lock);
}

static void free_list(const bough_allocator *allocator, struct state *state)
{
    while (state) {
        struct state *next = state->next;
        memory_release(allocator, state);
        state = next;
    }
}

void states_free(struct states *states)
{
    free_list(states->allocator, states->oldest);
    free_list(states->allocator, states->spare);
    monitor_free(&states->lock);
}

int states_reserve(struct states *states)
{
    if (!states->spare)
        states->spare = memory_zeroed(states->allocator, sizeof *states->spare);
    return states->spare ? BOUGH_OK : error_no_memory();
}

struct state *states_add(struct states *states, uint64_t epoch, uint64_t checkpoint)
{
    ASSERT(checkpoint <= epoch && epoch <= LAST_EPOCH);
    pthread_mutex_lock(&states->lock.mutex);
    struct state *state = states->spare;
    ASSERT(state);
    states->spare = state->next;
    state_keep(state);
    state->epoch = epoch;
    state->checkpoint = checkpoint;
    state->main_known = false;
    state->next = NULL;
    *(states->newest ? &states->newest->next : &states->oldest) = state;
    states->newest = state;
    pthread_mutex_unlock(&states->lock.mutex);
    return state;
}

void state_keep(struct state *state)
{
    const size_t before = atomic_fetch_add(&state->users, 1);
    ASSERT(before % STATE_READER < STATE_READER - 1);
}

void state_drop(struct state *state)
{
    if (!state)
        return;
    const size_t before = atomic_fetch_sub(&state->users, 1);
    ASSERT(before % STATE_READER > 0);
}

void states_publish(struct states *states, struct state *state)
{
    ASSERT(atomic_load(&state->users) % STATE_READER > 0);
    state_keep(state);
    state_drop(atomic_exchange(&states->published, state));
}

struct state *states_begin_read(struct states *states)
{
    for (;;) {
        struct state *state = atomic_load(&states->published);
        atomic_fetch_add(&state->users, STATE_READER);
        if (atomic_load(&states->published) == state)
            return state;
        state_end_read(state);
    }
}

void state_end_read(struct state *state)
{
    const size_t before = atomic_fetch_sub(&state->users, STATE_READER);
    ASSERT(before >= STATE_READER);
}

static int add_pins(const struct state *state, size_t users, unsigned kinds, struct numbers *pins)
{
    if (kinds & PIN_READERS_ONLY && users < STATE_READER)
        return BOUGH_OK;
    const int rc = kinds & PIN_CHECKPOINTS ? numbers_add(pins, state->checkpoint) : BOUGH_OK;
    return rc == BOUGH_OK && kinds & PIN_EPOCHS ? numbers_add(pins, state->epoch) : rc;
}

int states_collect_pins(struct states *states, unsigned kinds, struct numbers *pins)
{
    int rc = BOUGH_OK;
    pthread_mutex_lock(&states->lock.mutex);
    states->newest = NULL;
    for (struct state **link = &states->oldest; *link;) {
        struct state *state = *link;
        const size_t users = atomic_load(&state->users);
        if (users == 0) {
            *link = state->next;
            state->next = states->spare;
            states->spare = state;
            continue;
        }
        if (rc == BOUGH_OK)
            rc = add_pins(state, users, kinds, pins);
        states->newest = state;
        link = &state->next;
    }
    pthread_mutex_unlock(&states->lock.mutex);
    return rc;
}

void states_count_readers(struct states *states, uint64_t *readers, uint64_t *oldest_epoch)
{
    *readers = *oldest_epoch = 0;
    pthread_mutex_lock(&states->lock.mutex);
    for (const struct state *state = states->oldest; state; state = state->next) {
        if (*readers == 0)
            *oldest_epoch = state->epoch;
        *readers += atomic_load(&state->users) / STATE_READER;
    }
    pthread_mutex_unlock(&states->lock.mutex);
    if (*readers == 0)
        *oldest_epoch = 0;
}
