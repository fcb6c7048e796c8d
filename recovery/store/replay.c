#include "recovery/store/replay.h"

#include "pager/base/error.h"
#include "recovery/store/redo.h"

enum { TORN_READ_ATTEMPTS = 4 };

/* All the new records are redone as one edit. */
struct replay {
    struct store *store;
    struct log_reader reader;
    struct catalog catalog;
    struct redo redo;
    bool editing;
    uint64_t epoch;
    uint64_t records;
};

int replay_read_superblock(struct pager *pager, struct superblock *superblock)
{
    for (unsigned attempt = 1;; attempt++) {
        const int rc = superblock_read(&pager->device, pager->scratch, superblock, &pager->doubt);
        if ((rc != BOUGH_CORRUPT && rc != BOUGH_NOT_A_STORE) || pager->role == PAGER_OWNER ||
            attempt == TORN_READ_ATTEMPTS)
            return rc;
    }
}

static int start_from(struct store *store, const struct superblock *superblock)
{
    struct pager *pager = &store->pager;
    const struct state *head = store->log_writer.head;
    int rc = states_reserve(&pager->states);
    if (rc == BOUGH_OK)
        rc = pager_adopt(pager, superblock, head ? head->epoch : 0);
    if (rc)
        return rc;
    struct state *state = states_add(&pager->states, superblock->epoch, superblock->epoch);
    struct catalog catalog;
    state->roots = superblock->roots;
    if (catalog_open(&catalog, pager, &state->roots, NULL) == BOUGH_OK)
        route_note_main(&catalog, state);
    catalog_close(&catalog);
    log_writer_restart(&store->log_writer, state);
    store->route.transactions = 0;
    return BOUGH_OK;
}

/* Continues from the handle's head if the checkpoint is the same, and else starts from the new one.
 * It also starts over if the last record that it replayed is gone: after a failed sync the kernel
 * can drop records, and another writer can put others in their place. */
static int adopt(struct replay *replay, const struct superblock *superblock)
{
    struct store *store = replay->store;
    struct pager *pager = &store->pager;
    int rc = pager_lock_pin(pager, superblock->epoch);
    if (rc)
        return rc;
    if (store->log_writer.head && superblock_equal(superblock, &pager->durable)) {
        rc = log_find_end(&replay->reader);
        if (rc != BOUGH_NOT_FOUND)
            return rc;
    }
    rc = start_from(store, superblock);
    log_reader_free(&replay->reader);
    log_reader_init(&replay->reader, &store->log_writer.log, &pager->allocator);
    return rc;
}

static int redo(void *context, bough_slice bytes)
{
    struct replay *replay = context;
    struct store *store = replay->store;
    struct record_reader record;
    int rc = record_read(&record, bytes);
    if (rc == BOUGH_OK && (record.epoch <= replay->epoch || record.epoch > LAST_EPOCH))
        rc = error_static(BOUGH_CORRUPT, "a record in the log is out of order");
    if (rc == BOUGH_OK && !replay->editing) {
        rc =
            store_begin_edit(store, store->pager.role == PAGER_OWNER ? EDIT_WRITER : EDIT_IN_MEMORY,
                             &replay->catalog);
        replay->editing = rc == BOUGH_OK;
    }
    replay->epoch = record.epoch;
    replay->records++;
    return rc ? rc : redo_next(&replay->redo, &record);
}

static int read_log(struct replay *replay, bool thoroughly)
{
    struct log_reader *reader = &replay->reader;
    /* A sole writer that runs short of memory writes pages during the replay. It therefore checks
     * the whole log first, so that a damaged one is refused before anything is written. */
    if (replay->store->pager.role == PAGER_OWNER) {
        const int rc = log_read_all(reader, thoroughly, NULL, NULL);
        if (rc || reader->end.fragments == 0)
            return rc;
        log_reader_rewind(reader);
        thoroughly = false;
    }
    replay->epoch = replay->store->log_writer.head->epoch;
    replay->redo.catalog = &replay->catalog;
    return redo_end(&replay->redo, log_read_all(reader, thoroughly, redo, replay));
}

static int commit(struct replay *replay)
{
    struct store *store = replay->store;
    struct edit *edit = &store->editor.edit;
    store->log_has_partial_record = replay->reader.partial_record;
    if (!replay->editing)
        return BOUGH_OK;
    edit->epoch = max64(edit->epoch, replay->epoch);
    if (edit->wrote)
        return route_checkpoint(&store->route, &replay->catalog,
                                (struct checkpoint_plan){.tier = TIER_RECLAIM});
    struct state *state;
    const int rc = route_commit_in_memory(&replay->catalog, &state);
    if (rc)
        return rc;
    log_writer_follow(&store->log_writer, state, &replay->reader);
    if (store->route.transactions == 0)
        store->route.first_time = clock_now(&store->pager.clock);
    store->route.transactions += replay->records;
    return BOUGH_OK;
}

/* Sets `*superblock` to the one that it finds afterwards, and `*moved` if that is another. */
static int try_checkpoint(struct store *store, struct superblock *superblock, bool with_log,
                          bool thoroughly, bool *moved)
{
    struct pager *pager = &store->pager;
    struct replay replay = {.store = store};
    log_reader_init(&replay.reader, &store->log_writer.log, &pager->allocator);
    int rc = adopt(&replay, superblock);
    if (rc == BOUGH_OK && with_log)
        rc = read_log(&replay, thoroughly);
    *moved = false;
    if (pager->role != PAGER_OWNER) {
        const struct saved_error saved = error_save(rc);
        struct superblock now;
        const int reread_rc = replay_read_superblock(pager, &now);
        *moved = reread_rc == BOUGH_OK && !superblock_equal(&now, superblock);
        if (*moved)
            *superblock = now;
        rc = reread_rc ? reread_rc : error_restore(&saved);
    }
    if (rc == BOUGH_OK && !*moved)
        rc = commit(&replay);
    if (replay.editing)
        store_end_edit(store, &replay.catalog);
    log_reader_free(&replay.reader);
    return rc;
}

int replay_catch_up(struct store *store, bool thoroughly)
{
    struct superblock superblock;
    int rc = replay_read_superblock(&store->pager, &superblock);
    if (rc)
        return rc;
    for (unsigned attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
        bool moved;
        rc = try_checkpoint(store, &superblock, attempt < ATTEMPTS_WITH_LOG, thoroughly, &moved);
        if (!moved)
            return rc;
    }
    return error_static(BOUGH_BUSY, "the store changes faster than it can be read");
}
