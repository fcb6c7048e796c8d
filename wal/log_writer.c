#include "wal/log_writer.h"

#include "pager/base/assert.h"
#include "pager/base/error.h"
#include "pager/system/thread.h"

enum { MAX_GROUP_WAIT_US = 1000 };

int log_writer_init(struct log_writer *writer, struct pager *pager, const bough_options *options)
{
    writer->pager = pager;
    writer->durability = options->durability;
    writer->sync_interval_us = (uint64_t)options->sync_interval_ms * 1000;
    const int rc = monitor_init(&writer->lock);
    return rc ? rc : monitor_init(&writer->timer_lock);
}

static void withdraw_vouch(struct log_writer *writer)
{
    if (writer->vouch != VOUCH_NONE)
        unlock_vouch(&writer->pager->device, writer->vouched_epoch, writer->vouch);
    writer->vouch = VOUCH_NONE;
}

void log_writer_free(struct log_writer *writer)
{
    if (writer->timer_started) {
        pthread_mutex_lock(&writer->timer_lock.mutex);
        writer->closing = true;
        pthread_cond_signal(&writer->timer_lock.changed);
        pthread_mutex_unlock(&writer->timer_lock.mutex);
        pthread_join(writer->timer, NULL);
    }
    withdraw_vouch(writer);
    monitor_free(&writer->timer_lock);
    monitor_free(&writer->lock);
}

static void move_head(struct log_writer *writer, struct state *state, bool publish)
{
    state_drop(writer->head);
    writer->head = state;
    if (publish)
        states_publish(&writer->pager->states, state);
}

void log_writer_restart(struct log_writer *writer, struct state *state)
{
    ASSERT(state->epoch == writer->pager->durable.epoch);
    pthread_mutex_lock(&writer->lock.mutex);
    move_head(writer, state, true);
    log_reset(&writer->log, &writer->pager->device, &writer->pager->durable);
    withdraw_vouch(writer);
    /* Another handle's checkpoint has these records too, but may itself be unsynced. */
    if (writer->pager->settled)
        writer->synced = writer->written;
    writer->group_timed = false;
    pthread_cond_broadcast(&writer->lock.changed);
    pthread_mutex_unlock(&writer->lock.mutex);
}

void log_writer_follow(struct log_writer *writer, struct state *state,
                       const struct log_reader *reader)
{
    struct log *log = &writer->log;
    pthread_mutex_lock(&writer->lock.mutex);
    ASSERT(state->epoch > writer->head->epoch && reader->end.fragments > log->end.fragments);
    move_head(writer, state, true);
    log->end = reader->end;
    log->sealed = true;
    log->synced = (uint32_t)max64(log->synced, reader->synced);
    pthread_mutex_unlock(&writer->lock.mutex);
}

uint64_t log_writer_ticket(struct log_writer *writer)
{
    pthread_mutex_lock(&writer->lock.mutex);
    const uint64_t ticket = writer->written;
    pthread_mutex_unlock(&writer->lock.mutex);
    return ticket;
}

/* The threads that a sync has served are likely to commit again at once, so the next sync waits for
 * as many. Waiting for each is worth no more time than another sync would take. */
static void plan_next_group(struct log_writer *writer, uint64_t served, uint64_t start_us)
{
    const uint64_t now = clock_steady_us();
    writer->group_ticket = writer->written + served;
    writer->group_wait_us = min64(now - start_us, MAX_GROUP_WAIT_US);
    writer->group_due_us = now + writer->group_wait_us;
}

/* Writes and syncs all records so far, for every waiting thread. It is called with the lock and
 * returns without it. A failure is not reported if the ticket `wanted` is durable all the same. */
static int lead_sync(struct log_writer *writer, uint64_t wanted)
{
    ASSERT(!writer->syncing && writer->synced <= writer->written);
    struct log *log = &writer->log;
    struct state *state = writer->durability == BOUGH_EVENTUAL ? NULL : writer->head;
    const uint64_t ticket = writer->written;
    const uint64_t log_epoch = log->epoch;
    const uint32_t fragments = log->end.fragments;
    const uint64_t start_us = clock_steady_us();
    if (state)
        state_keep(state);
    /* Under the lock, or a checkpoint could give the region away first. */
    int rc = log_write(log);
    log->sealed = true;
    writer->syncing = true;
    writer->group_timed = false;
    pthread_mutex_unlock(&writer->lock.mutex);
    if (rc == BOUGH_OK)
        rc = device_sync(&writer->pager->device);
    pthread_mutex_lock(&writer->lock.mutex);
    writer->syncing = false;
    if (rc)
        withdraw_vouch(writer);
    /* A checkpoint during the sync may have published a newer state already. */
    if (rc == BOUGH_OK && writer->synced < ticket) {
        if (state) {
            ASSERT(state->epoch >= atomic_load(&writer->pager->states.published)->epoch);
            states_publish(&writer->pager->states, state);
            plan_next_group(writer, ticket - writer->synced, start_us);
        }
        writer->synced = ticket;
        if (log->epoch == log_epoch)
            log->synced = (uint32_t)max64(log->synced, fragments);
    }
    if (writer->synced >= wanted)
        rc = BOUGH_OK;
    state_drop(state);
    /* In this order, so that those who wake do not go straight back to sleep on the mutex. */
    pthread_mutex_unlock(&writer->lock.mutex);
    pthread_cond_broadcast(&writer->lock.changed);
    return rc;
}

static bool group_is_forming(const struct log_writer *writer)
{
    return writer->written < writer->group_ticket && clock_steady_us() < writer->group_due_us;
}

int log_writer_await(struct log_writer *writer, uint64_t ticket)
{
    bool times_group = false;
    pthread_mutex_lock(&writer->lock.mutex);
    ASSERT(ticket <= writer->written);
    while (writer->synced < ticket) {
        if (!writer->syncing && !group_is_forming(writer))
            return lead_sync(writer, ticket);
        if (writer->syncing || (writer->group_timed && !times_group)) {
            pthread_cond_wait(&writer->lock.changed, &writer->lock.mutex);
        } else {
            writer->group_timed = times_group = true;
            monitor_wait_until(&writer->lock, writer->group_due_us);
        }
    }
    pthread_mutex_unlock(&writer->lock.mutex);
    return BOUGH_OK;
}

int log_writer_sync(struct log_writer *writer)
{
    if (writer->pager->role != PAGER_SHARER)
        return log_writer_await(writer, log_writer_ticket(writer));
    pthread_mutex_lock(&writer->lock.mutex);
    while (writer->syncing)
        pthread_cond_wait(&writer->lock.changed, &writer->lock.mutex);
    return lead_sync(writer, UINT64_MAX);
}

/* A failure here fails the device, and so is reported by the next write, sync or close. */
static void *run_timer(void *context)
{
    struct log_writer *writer = context;
    struct monitor *lock = &writer->timer_lock;
    pthread_mutex_lock(&lock->mutex);
    while (!writer->closing) {
        if (writer->sync_due_us == 0) {
            pthread_cond_wait(&lock->changed, &lock->mutex);
        } else if (clock_steady_us() < writer->sync_due_us) {
            monitor_wait_until(lock, writer->sync_due_us);
        } else {
            writer->sync_due_us = 0;
            pthread_mutex_unlock(&lock->mutex);
            (void)log_writer_await(writer, log_writer_ticket(writer));
            pthread_mutex_lock(&lock->mutex);
        }
    }
    pthread_mutex_unlock(&lock->mutex);
    return NULL;
}

int log_writer_prepare(struct log_writer *writer)
{
    if (writer->durability != BOUGH_EVENTUAL || writer->timer_started)
        return BOUGH_OK;
    const int number = thread_start(&writer->timer, run_timer, writer);
    writer->timer_started = number == 0;
    if (number)
        error_describe_system(number, "cannot start the thread that syncs");
    return number ? BOUGH_NO_MEMORY : BOUGH_OK;
}

static void start_interval(struct log_writer *writer)
{
    pthread_mutex_lock(&writer->timer_lock.mutex);
    if (writer->sync_due_us == 0) {
        writer->sync_due_us = clock_steady_us() + writer->sync_interval_us;
        pthread_cond_signal(&writer->timer_lock.changed);
    }
    pthread_mutex_unlock(&writer->timer_lock.mutex);
}

int log_writer_append(struct log_writer *writer, struct state *state, bough_slice record)
{
    const bool eventual = writer->durability == BOUGH_EVENTUAL;
    pthread_mutex_lock(&writer->lock.mutex);
    ASSERT(writer->pager->settled);
    ASSERT(state->epoch > writer->head->epoch && state->checkpoint == writer->log.epoch);
    int rc = log_append(&writer->log, record);
    /* In the other modes the sync writes the block, once for all the records in it. */
    if (rc == BOUGH_OK && eventual)
        rc = log_write(&writer->log);
    if (rc == BOUGH_OK) {
        writer->written++;
        if (group_is_forming(writer))
            writer->group_due_us = clock_steady_us() + writer->group_wait_us;
        move_head(writer, state, eventual);
    } else {
        state_drop(state);
    }
    pthread_mutex_unlock(&writer->lock.mutex);
    if (rc == BOUGH_OK && eventual)
        start_interval(writer);
    return rc;
}

int log_writer_begin_turn(struct log_writer *writer, enum vouch *vouch)
{
    int rc = BOUGH_OK;
    pthread_mutex_lock(&writer->lock.mutex);
    *vouch = writer->vouched_epoch == writer->head->epoch ? writer->vouch : VOUCH_NONE;
    if (*vouch == VOUCH_NONE)
        rc = lock_find_vouch(&writer->pager->device, writer->head->epoch, vouch);
    if (*vouch == VOUCH_SYNCED)
        writer->log.synced = writer->log.end.fragments;
    pthread_mutex_unlock(&writer->lock.mutex);
    return rc;
}

void log_writer_end_turn(struct log_writer *writer, bool trusted)
{
    struct device *device = &writer->pager->device;
    pthread_mutex_lock(&writer->lock.mutex);
    writer->log.sealed = true;
    enum vouch vouch =
        writer->log.synced == writer->log.end.fragments ? VOUCH_SYNCED : VOUCH_WRITTEN;
    if (!trusted || atomic_load(&device->failed))
        vouch = VOUCH_NONE;
    if (vouch != writer->vouch || writer->vouched_epoch != writer->head->epoch) {
        withdraw_vouch(writer);
        writer->vouched_epoch = writer->head->epoch;
        /* If the lock cannot be set, the next writer checkpoints first, which is slower but
         * safe. */
        if (vouch != VOUCH_NONE && lock_vouch(device, writer->vouched_epoch, vouch) == BOUGH_OK)
            writer->vouch = vouch;
    }
    pthread_mutex_unlock(&writer->lock.mutex);
}
