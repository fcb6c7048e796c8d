/* The locks are those of docs/format.md, so that programs of any version can share a file. */
#include "primitives.h"
#include "support.h"

#define PINS (UINT64_C(1) << 49)
#define VOUCHES (UINT64_C(1) << 50)

static disk *d;
static const bough_io *onlooker;

static bough_db *open_with(const bough_options *options)
{
    d = disk_create();
    onlooker = disk_io(d);
    bough_db *db = open_on(d, options);
    start_log(db);
    return db;
}

/* The strongest lock that another handle has there. */
static bough_lock_mode lock_on(uint64_t slot)
{
    uint64_t found;
    if (onlooker->find_lock(onlooker->context, slot, 1, &found) == ENOENT)
        return BOUGH_UNLOCK;
    if (onlooker->lock(onlooker->context, slot, BOUGH_LOCK_SHARED) == EAGAIN)
        return BOUGH_LOCK_EXCLUSIVE;
    disk_unlock(onlooker);
    return BOUGH_LOCK_SHARED;
}

TEST(an_owner_locks_slot_0_and_a_reader_pins_its_checkpoint)
{
    uint8_t epoch[8];
    bough_db *db = open_with(NULL), *other = open_on(d, OPTIONS(.flags = BOUGH_READ_ONLY));
    disk_peek(d, 40, epoch, sizeof epoch);
    EXPECT_EQUAL(lock_on(0), BOUGH_LOCK_EXCLUSIVE);
    bough_txn *reader = begin_read(other, NULL);
    EXPECT_EQUAL(lock_on(PINS + 2 * little(epoch, 8)), BOUGH_LOCK_SHARED);
    bough_txn_abort(reader);
    EXPECT_EQUAL(lock_on(PINS + 2 * little(epoch, 8)), BOUGH_UNLOCK);
    OK(bough_close(other));
    close_with_disk(db, d);
}

TEST_EACH(a_sharer_locks_slot_4_for_its_turn_and_then_vouches, 2)
{
    const bool synced = _i;
    bough_db *db = open_with(OPTIONS(.flags = BOUGH_SHARED, .sync_interval_ms = UINT32_MAX,
                                     .durability = synced ? BOUGH_BALANCED : BOUGH_EVENTUAL));
    EXPECT_EQUAL(lock_on(0), BOUGH_LOCK_SHARED);
    bough_txn *txn = begin_write(db, NULL);
    EXPECT(lock_on(2) == BOUGH_UNLOCK && lock_on(4) == BOUGH_LOCK_EXCLUSIVE);
    apply(txn, "k=1");
    OK(bough_txn_commit(txn));
    EXPECT_EQUAL(lock_on(4), BOUGH_UNLOCK);
    EXPECT_EQUAL(lock_on(VOUCHES + 2 * stats_of(db).epoch + synced), BOUGH_LOCK_SHARED);
    EXPECT_EQUAL(lock_on(VOUCHES + 2 * stats_of(db).epoch + !synced), BOUGH_UNLOCK);
    close_with_disk(db, d);
}

static int lock_from_the_gate(void *context, uint64_t slot, bough_lock_mode mode)
{
    if (slot == 4 && mode != BOUGH_UNLOCK)
        EXPECT(onlooker->lock(onlooker->context, 2, BOUGH_LOCK_EXCLUSIVE) == EAGAIN);
    return onlooker->lock(context, slot, mode);
}

TEST(a_sharer_waits_its_turn_in_slot_2_but_is_not_stopped_by_one_that_stays_there)
{
    bough_db *db = open_with(OPTIONS(.flags = BOUGH_SHARED));
    bough_io io = *disk_io(d);
    io.lock = lock_from_the_gate;
    bough_db *watched = open_store(OPTIONS(.flags = BOUGH_SHARED, .io = &io));
    edit(watched, NULL, "k=1");
    OK(bough_close(watched));
    EXPECT(onlooker->lock(onlooker->context, 2, BOUGH_LOCK_EXCLUSIVE) == 0);
    edit(db, NULL, "k=2");
    disk_unlock(onlooker);
    close_with_disk(db, d);
}
