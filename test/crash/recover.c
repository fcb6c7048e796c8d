#include "recover.h"

#include "model/compare.h"
#include "model/rig.h"
#include "model/verdict.h"

static const char path[] = "after the cut";

static const char *read_only(disk *d, const allowed_states *allowed, model *found)
{
    bough_options options = rig_options_aside(d);
    options.flags = BOUGH_READ_ONLY;
    bough_db *db = NULL;
    int code = bough_open(path, &options, &db);
    *found = allowed->models[allowed->first];
    if (!allowed->created && (code == BOUGH_NOT_A_STORE || code == BOUGH_NOT_FOUND))
        return NULL;
    if (code)
        return complain_of(code, "opening to read");
    const char *complaint = compare_any(db, allowed->models, allowed->first, allowed->last, found);
    code = bough_close(db);
    complaint = complaint ? complaint : complain_of(code, "closing a reader");
    if (!complaint && allowed->created)
        complaint = compare_sound(path, &options, true, NULL, NULL);
    disk_counts counts = disk_count(d);
    if (!complaint && counts.writes + counts.resizes + counts.syncs > 0)
        return "reading the store wrote to it";
    return complaint;
}

/* Forks the main branch, unless an earlier recovery has. */
static int probe_create(bough_db *db)
{
    bough_txn *txn = NULL;
    int code = bough_txn_begin(db, NULL, BOUGH_WRITE, &txn);
    code = code ? code : bough_branch_create(txn, PROBE_BRANCH, NULL);
    if (code == BOUGH_OK)
        return bough_txn_commit(txn);
    bough_txn_abort(txn);
    return code == BOUGH_EXISTS ? BOUGH_OK : code;
}

static int probe_put(bough_db *db, value v)
{
    bough_txn *txn = NULL;
    bough_bucket *bucket = NULL;
    int code = bough_txn_begin(db, PROBE_BRANCH, BOUGH_WRITE, &txn);
    code = code ? code : bough_bucket_open(txn, universe.buckets[0], BOUGH_CREATE, &bucket);
    code = code ? code : bough_put(bucket, universe.keys[0], value_bytes(v), 0);
    if (code == BOUGH_OK)
        return bough_txn_commit(txn);
    bough_txn_abort(txn);
    return code;
}

static const char *probe_read(bough_db *db, value v)
{
    bough_txn *txn = NULL;
    bough_bucket *bucket = NULL;
    bough_slice bytes;
    int code = bough_txn_begin(db, PROBE_BRANCH, 0, &txn);
    code = code ? code : bough_bucket_open(txn, universe.buckets[0], 0, &bucket);
    code = code ? code : bough_get(bucket, universe.keys[0], &bytes);
    bool right = code == BOUGH_OK && value_matches(v, &bytes);
    bough_txn_abort(txn);
    return code ? complain_of(code, "reading a new write") : right ? NULL : "a new write is lost";
}

static const char *write_anew(disk *d, bool may_fill, rng *r, model *found, bool *wrote)
{
    bough_options options = rig_options_aside(d);
    options.cache_bytes = rng_one_in(r, 2) ? 256 << 10 : 1 << 20;
    options.log_bytes = 16 << 10;
    options.durability = (bough_durability)rng_below(r, 3);
    bough_db *db = NULL;
    int code = bough_open(path, &options, &db);
    if (code)
        return complain_of(code, "opening to write");
    value v = ABSENT;
    code = probe_create(db);
    /* A handle's third commit is the first to go by a new log. */
    for (uint32_t left = 1 + rng_below(r, 2); code == BOUGH_OK && left > 0; left--) {
        v = value_choose(r, rng_below(r, 6000));
        code = probe_put(db, v);
    }
    *wrote = code == BOUGH_OK;
    const char *complaint = *wrote                           ? probe_read(db, v)
                            : may_fill && code == BOUGH_FULL ? NULL
                                                             : complain_of(code, "writing");
    complaint = complaint ? complaint : compare_store(db, found, DEPTH_BRANCHES);
    code = bough_close(db);
    return complaint ? complaint : complain_of(code, "closing a writer");
}

const char *recover(disk *d, const allowed_states *allowed, uint64_t seed, disk_watch_fn writing,
                    void *context, model *found)
{
    const char *complaint = read_only(d, allowed, found);
    if (complaint)
        return complaint;
    bool wrote = false;
    disk_watch(d, writing, context);
    complaint = write_anew(d, allowed->may_fill, &(rng){seed}, found, &wrote);
    disk_watch(d, NULL, NULL);
    bough_options options = rig_options_aside(d);
    complaint = complaint ? complaint : compare_sound(path, &options, !wrote, NULL, NULL);
    return complaint ? complain("after recovery: %s", complaint) : NULL;
}
