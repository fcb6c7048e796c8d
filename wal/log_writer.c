#include "wal/log_writer.h"

#include <signal.h>

#include "pager/base/error.h"

enum { LONGEST_PATIENCE_US = 1000 };

int journal_init(struct journal *journal, struct pager *pager, const bough_options *options)
{
    journal->pager = pager;
    journal->durability = options->durability;
    journal->sync_interval_us = (uint64_t)options->sync_interval_ms * 1000;
    const int rc = monitor_init(&journal->lock);
    return rc ? rc : monitor_init(&journal->ticker_lock);
}

static void withdraw_vouch(struct journal *journal)
{
    if (journal->vouch != VOUCH_NONE)
        unlock_vouch(&journal->pager->device, journal->vouched_epoch, journal->vouch);
    journal->vouch = VOUCH_NONE;
}

void journal_free(struct journal *journal)
{
    if (journal->ticking) {
        pthread_mutex_lock(&journal->ticker_lock.mutex);
        journal->closing = true;
        pthread_cond_signal(&journal->ticker_lock.changed);
        pthread_mutex_unlock(&journal->ticker_lock.mutex);
        pthread_join(journal->ticker, NULL);
    }
    withdraw_vouch(journal);
    monitor_free(&journal->ticker_lock);
    monitor_free(&journal->lock);
}

static void move_head(struct journal *journal, struct state *state, bool publish)
{
    state_drop(journal->head);
    journal->head = state;
    if (publish)
        states_publish(&journal->pager->states, state);
}

void journal_restart(struct journal *journal, struct state *state)
{
    pthread_mutex_lock(&journal->lock.mutex);
    move_head(journal, state, true);
    log_reset(&journal->log, &journal->pager->device, &journal->pager->durable);
    withdraw_vouch(journal);
    /* Another handle's checkpoint has these records too, but may itself be unsynced. */
    if (journal->pager->settled)
        journal->synced = journal->written;
    journal->gathering = false;
    pthread_cond_broadcast(&journal->lock.changed);
    pthread_mutex_unlock(&journal->lock.mutex);
}

void journal_follow(struct journal *journal, struct state *state, const struct log_reader *reader)
{
    struct log *log = &journal->log;
    pthread_mutex_lock(&journal->lock.mutex);
    move_head(journal, state, true);
    log->end = reader->end;
    log->sealed = true;
    log->synced = (uint32_t)max64(log->synced, reader->synced);
    pthread_mutex_unlock(&journal->lock.mutex);
}

uint64_t journal_ticket(struct journal *journal)
{
    pthread_mutex_lock(&journal->lock.mutex);
    const uint64_t ticket = journal->written;
    pthread_mutex_unlock(&journal->lock.mutex);
    return ticket;
}

/* Those whom a sync has served are likely to commit again at once. Waiting for the next of them is
 * worth no more time than another sync would take. */
static void expect_company(struct journal *journal, uint64_t served, uint64_t start_us)
{
    const uint64_t now = clock_steady_us();
    journal->company = journal->written + served;
    journal->patience_us = min64(now - start_us, LONGEST_PATIENCE_US);
    journal->company_due_us = now + journal->patience_us;
}

/* Called with the lock, and returns without it. */
static int lead_sync(struct journal *journal, uint64_t wanted)
{
    struct log *log = &journal->log;
    struct state *state = journal->durability == BOUGH_EVENTUAL ? NULL : journal->head;
    const uint64_t ticket = journal->written;
    const uint64_t log_epoch = log->epoch;
    const uint32_t fragments = log->end.fragments;
    const uint64_t start_us = clock_steady_us();
    if (state)
        state_keep(state);
    /* Under the lock, or a checkpoint could give the region away first. */
    int rc = log_write(log);
    log->sealed = true;
    journal->syncing = true;
    journal->gathering = false;
    pthread_mutex_unlock(&journal->lock.mutex);
    if (rc == BOUGH_OK)
        rc = device_sync(&journal->pager->device);
    pthread_mutex_lock(&journal->lock.mutex);
    journal->syncing = false;
    if (rc)
        withdraw_vouch(journal);
    /* A checkpoint may have overtaken it. */
    if (rc == BOUGH_OK && journal->synced < ticket) {
        if (state) {
            states_publish(&journal->pager->states, state);
            expect_company(journal, ticket - journal->synced, start_us);
        }
        journal->synced = ticket;
        if (log->epoch == log_epoch)
            log->synced = (uint32_t)max64(log->synced, fragments);
    }
    if (journal->synced >= wanted)
        rc = BOUGH_OK;
    state_drop(state);
    /* In this order, so that those who wake do not go straight back to sleep on the mutex. */
    pthread_mutex_unlock(&journal->lock.mutex);
    pthread_cond_broadcast(&journal->lock.changed);
    return rc;
}

static bool awaits_company(const struct journal *journal)
{
    return journal->written < journal->company && clock_steady_us() < journal->company_due_us;
}

int journal_await(struct journal *journal, uint64_t ticket)
{
    bool keeps_time = false;
    pthread_mutex_lock(&journal->lock.mutex);
    while (journal->synced < ticket) {
        if (!journal->syncing && !awaits_company(journal))
            return lead_sync(journal, ticket);
        if (journal->syncing || (journal->gathering && !keeps_time)) {
            pthread_cond_wait(&journal->lock.changed, &journal->lock.mutex);
        } else {
            journal->gathering = keeps_time = true;
            monitor_wait_until(&journal->lock, journal->company_due_us);
        }
    }
    pthread_mutex_unlock(&journal->lock.mutex);
    return BOUGH_OK;
}

int journal_sync(struct journal *journal)
{
    if (journal->pager->role != PAGER_SHARER)
        return journal_await(journal, journal_ticket(journal));
    pthread_mutex_lock(&journal->lock.mutex);
    while (journal->syncing)
        pthread_cond_wait(&journal->lock.changed, &journal->lock.mutex);
    return lead_sync(journal, UINT64_MAX);
}

/* A failure here fails the device, and so is reported by the next write, sync or close. */
static void *tick(void *context)
{
    struct journal *journal = context;
    struct monitor *lock = &journal->ticker_lock;
    pthread_mutex_lock(&lock->mutex);
    while (!journal->closing) {
        if (journal->sync_due_us == 0) {
            pthread_cond_wait(&lock->changed, &lock->mutex);
        } else if (clock_steady_us() < journal->sync_due_us) {
            monitor_wait_until(lock, journal->sync_due_us);
        } else {
            journal->sync_due_us = 0;
            pthread_mutex_unlock(&lock->mutex);
            (void)journal_await(journal, journal_ticket(journal));
            pthread_mutex_lock(&lock->mutex);
        }
    }
    pthread_mutex_unlock(&lock->mutex);
    return NULL;
}

int journal_prepare(struct journal *journal)
{
    if (journal->durability != BOUGH_EVENTUAL || journal->ticking)
        return BOUGH_OK;
    /* The program's signals are not for this thread. */
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    const int number = pthread_create(&journal->ticker, NULL, tick, journal);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    journal->ticking = number == 0;
    if (number)
        error_describe_system(number, "cannot start the thread that syncs");
    return number ? BOUGH_NO_MEMORY : BOUGH_OK;
}

static void start_interval(struct journal *journal)
{
    pthread_mutex_lock(&journal->ticker_lock.mutex);
    if (journal->sync_due_us == 0) {
        journal->sync_due_us = clock_steady_us() + journal->sync_interval_us;
        pthread_cond_signal(&journal->ticker_lock.changed);
    }
    pthread_mutex_unlock(&journal->ticker_lock.mutex);
}

int journal_append(struct journal *journal, struct state *state, bough_slice record)
{
    const bool eventual = journal->durability == BOUGH_EVENTUAL;
    pthread_mutex_lock(&journal->lock.mutex);
    int rc = log_append(&journal->log, record);
    /* Otherwise the sync that it awaits will write the block, once for all who share it. */
    if (rc == BOUGH_OK && eventual)
        rc = log_write(&journal->log);
    if (rc == BOUGH_OK) {
        journal->written++;
        if (awaits_company(journal))
            journal->company_due_us = clock_steady_us() + journal->patience_us;
        move_head(journal, state, eventual);
    } else {
        state_drop(state);
    }
    pthread_mutex_unlock(&journal->lock.mutex);
    if (rc == BOUGH_OK && eventual)
        start_interval(journal);
    return rc;
}

int journal_begin_turn(struct journal *journal, enum vouch *vouch)
{
    int rc = BOUGH_OK;
    pthread_mutex_lock(&journal->lock.mutex);
    *vouch = journal->vouched_epoch == journal->head->epoch ? journal->vouch : VOUCH_NONE;
    if (*vouch == VOUCH_NONE)
        rc = lock_find_vouch(&journal->pager->device, journal->head->epoch, vouch);
    if (*vouch == VOUCH_SYNCED)
        journal->log.synced = journal->log.end.fragments;
    pthread_mutex_unlock(&journal->lock.mutex);
    return rc;
}

void journal_end_turn(struct journal *journal, bool trusted)
{
    struct device *device = &journal->pager->device;
    pthread_mutex_lock(&journal->lock.mutex);
    journal->log.sealed = true;
    enum vouch vouch =
        journal->log.synced == journal->log.end.fragments ? VOUCH_SYNCED : VOUCH_WRITTEN;
    if (!trusted || atomic_load(&device->failed))
        vouch = VOUCH_NONE;
    if (vouch != journal->vouch || journal->vouched_epoch != journal->head->epoch) {
        withdraw_vouch(journal);
        journal->vouched_epoch = journal->head->epoch;
        /* Without the lock the next writer only takes more care. */
        if (vouch != VOUCH_NONE && lock_vouch(device, journal->vouched_epoch, vouch) == BOUGH_OK)
            journal->vouch = vouch;
    }
    pthread_mutex_unlock(&journal->lock.mutex);
}
