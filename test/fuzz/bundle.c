/* Any bundle leaves a sound store, or is refused with a message and changes nothing. What was taken
 * in is known the second time, and can be sent on.
 *
 * The first byte says what the rest is: a whole bundle; items, which get right checksums here; or
 * two offsets and the bytes that replace what lies between them in the items of a real bundle.
 * It also chooses the version, and the format of the store that receives. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../bundle/parcel.h"
#include "../crash/disk.h"

#define INSIST(condition) ((condition) ? (void)0 : give_up(#condition))
#define MUST(call) INSIST((call) == BOUGH_OK)

static disk *unit_disks[2];  /* by format, less one */
static parcel real_items[2]; /* by version, less one */

static void give_up(const char *what)
{
    fprintf(stderr, "not true: %s (%s)\n", what, bough_errmsg());
    abort();
}

static int64_t stopped_clock(void *context)
{
    (void)context;
    return 1;
}

/* Uids of one repeated byte are easy to guess. */
static int count_up(void *count, void *buffer, size_t size)
{
    memset(buffer, size == BOUGH_UID_SIZE ? ++*(int *)count : 0, size);
    return 0;
}

static bough_db *open_disk(disk *d, int format, bough_txn **txn)
{
    static int count;
    static const bough_clock clock = {&count, stopped_clock, count_up};
    bough_options options = {sizeof options, .cache_bytes = 256 << 10, .io = disk_io(d),
                             .clock = &clock, .format = format};
    bough_db *db;
    MUST(bough_open("fuzzed", &options, &db));
    MUST(bough_txn_begin(db, NULL, BOUGH_WRITE, txn));
    return db;
}

static void close_disk(disk *d, bough_db *db, bough_txn *txn)
{
    MUST(bough_txn_commit(txn));
    MUST(bough_close(db));
    MUST(bough_check(
        "fuzzed",
        &(bough_options){sizeof(bough_options), .cache_bytes = 256 << 10, .io = disk_io(d)}, NULL));
}

static int receive(bough_txn *txn, parcel *bundle, bough_receive_result *result)
{
    bundle->position = 0;
    return bough_receive(txn, NULL, 0, parcel_read, bundle, result);
}

static void commit_some(bough_txn *txn, int count, size_t value_size)
{
    static const char value[2100];
    bough_bucket *bucket;
    while (count-- > 0) {
        MUST(bough_bucket_open(txn, count % 2 ? "a" : "b", BOUGH_CREATE, &bucket));
        MUST(bough_put(bucket, (bough_slice){&"0123"[count], 1}, (bough_slice){value, value_size},
                       0));
        MUST(bough_commit_create(txn, "m", 0, NULL));
    }
}

/* The unit has the first four commits and has pruned three. The real bundle repeats them, and goes
 * on with a stub, a merge, tags, a delta and a rename. */
static void prepare(int format)
{
    disk *factory_disk = disk_create();
    bough_txn *factory, *unit;
    bough_db *factory_db = open_disk(factory_disk, format, &factory);
    disk *unit_disk = unit_disks[format - 1] = disk_create();
    bough_db *unit_db = open_disk(unit_disk, format, &unit);
    parcel bundle = {0};
    commit_some(factory, 4, 1);
    MUST(bough_send(factory, NULL, NULL, parcel_write, &bundle));
    MUST(receive(unit, &bundle, NULL));
    MUST(bough_prune(unit, 1, 0, NULL));
    close_disk(unit_disk, unit_db, unit);

    for (char name[] = "t1"; name[1] <= '4'; name[1]++)
        MUST(bough_tag_create(factory, name, name + 1));
    commit_some(factory, 2, 2);
    MUST(bough_prune(factory, 1, 0, NULL));
    MUST(bough_branch_create(factory, "side", "main"));
    MUST(bough_bucket_drop(factory, "a"));
    commit_some(factory, 1, 100);
    commit_some(factory, 1, 90);
    MUST(bough_bucket_rename(factory, "b", "c"));
    commit_some(factory, 1, 2100);
    MUST(bough_txn_commit(factory));
    MUST(bough_txn_begin(factory_db, "side", BOUGH_WRITE, &factory));
    commit_some(factory, 1, 3);
    MUST(bough_merge(factory, "main", NULL, NULL));
    bundle.size = 0;
    MUST(bough_send(factory, NULL, NULL, parcel_write, &bundle));
    parcel_unseal(&bundle, &real_items[format - 1]);
    close_disk(factory_disk, factory_db, factory);
    disk_destroy(factory_disk);
    free(bundle.bytes);
}

static void make_bundle(parcel *bundle, int version, const uint8_t *data, size_t size)
{
    const parcel real = real_items[version - 1];
    parcel items = {0};
    if (size < 4 || data[0] % 4 == 0) {
        parcel_write(bundle, data + (size > 0), size - (size > 0));
        return;
    }
    if (data[0] % 4 == 1) {
        parcel_write(&items, data + 1, size - 1);
    } else {
        size_t from = (data[1] | data[2] << 8) % real.size;
        size_t to = from + data[3] < real.size ? from + data[3] : real.size;
        parcel_write(&items, real.bytes, from);
        parcel_write(&items, data + 4, size - 4);
        parcel_write(&items, real.bytes + to, real.size - to);
    }
    parcel_seal(bundle, version, (bough_slice){items.bytes, items.size}, 1 + data[0] / 8 * 40);
    free(items.bytes);
}

static void send_on(bough_txn *txn, const bough_receive_result *taken)
{
    bough_receive_result result = BOUGH_RECEIVE_RESULT_INIT;
    parcel bundle = {0};
    disk *d = disk_create();
    bough_txn *far;
    bough_db *db = open_disk(d, 2, &far);
    MUST(bough_send(txn, taken->branch, NULL, parcel_write, &bundle));
    MUST(receive(far, &bundle, &result));
    INSIST((result.head == 0) == (taken->head == 0));
    close_disk(d, db, far);
    disk_destroy(d);
    free(bundle.bytes);
}

static uint64_t epoch_on(disk *d)
{
    uint64_t epoch;
    disk_peek(d, 40, &epoch, sizeof epoch);
    return epoch;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    for (int format = 1; format <= 2; format++)
        if (!unit_disks[format - 1])
            prepare(format);
    const int format = size > 0 ? 1 + data[0] / 4 % 2 : 1;
    disk *unit_disk = unit_disks[format - 1];
    parcel bundle = {0};
    make_bundle(&bundle, format, data, size);
    disk *d = disk_cut(unit_disk, DISK_KEEP_ALL, 0);
    bough_receive_result result = BOUGH_RECEIVE_RESULT_INIT;
    bough_txn *txn;
    bough_db *db = open_disk(d, format, &txn);
    int code = receive(txn, &bundle, &result);
    if (code == BOUGH_OK) {
        send_on(txn, &result);
        /* Changes that were passed over may now be tried, and found wrong. */
        const int again = receive(txn, &bundle, &result);
        INSIST(again == BOUGH_INVALID ||
               (again == BOUGH_OK && !result.created && !result.advanced));
    } else {
        INSIST(code == BOUGH_INVALID || code == BOUGH_INCOMPATIBLE || code == BOUGH_NOT_FOUND ||
               code == BOUGH_PRUNED || code == BOUGH_CONFLICT);
        INSIST(strstr(bough_errmsg(), "bundle"));
    }
    close_disk(d, db, txn);
    INSIST(code == BOUGH_OK || epoch_on(d) == epoch_on(unit_disk));
    disk_destroy(d);
    free(bundle.bytes);
    return 0;
}
