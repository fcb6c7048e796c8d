/* Random histories under random damage. SALVAGE_SEEDS=N in the environment runs more of them. */
#include <ctype.h>

#include "salvage_compare.h"

enum { STEPS = 40, BRANCHES = 4, ROUNDS = 12 };

static uint64_t random_state;

static int below(int limit)
{
    return next_random(&random_state) % limit;
}

static const char *some_branch(void)
{
    const int number = below(BRANCHES);
    return number == 0 ? "main" : format("branch%d", number);
}

/* Many of these are refused, as for a branch that is not there. Long names and messages give the
 * catalog several leaves. */
static int change_something(bough_txn *txn, int step)
{
    const char *name = format("b%d", below(3));
    const rows some = ROWS(1 + below(40), .first = below(100), .step = 1 + below(3), .seed = step,
                           .size = below(8) ? 400 : 2500);
    switch (below(19)) {
    case 16:
        return bough_bucket_rename(txn, name, format("%s~%d", name, step));
    case 17:
    case 18: {
        /* A small change to a long value, which format 2 keeps as a delta. */
        char value[5000];
        pattern_fill(value, sizeof value, 1, 0);
        pattern_fill(value + below(4000), 1 + below(600), step, 0);
        OK(bough_put(create_bucket(txn, name), text("text"), (bough_slice){value, sizeof value},
                     0));
        return bough_commit_create(txn, NULL, 0, NULL);
    }
    case 0:
    case 1:
        return bough_branch_create(txn, some_branch(), below(2) ? NULL : "main~1");
    case 2:
        return bough_branch_delete(txn, some_branch());
    case 3:
        return bough_merge(txn, some_branch(), NULL, NULL);
    case 4:
        for (int i = 0; i < 8; i++)
            bough_tag_create(txn, format("%c%0250d", 'a' + 3 * i, step), NULL);
        return BOUGH_OK;
    case 5:
        return bough_bucket_drop(txn, name);
    case 6:
        return below(2) ? bough_prune(txn, 2, 0, NULL) : bough_rollback(txn, "main~1", BOUGH_FORCE);
    case 7: {
        const bough_slice from = key_of(some.first), to = key_of(some.first + some.count);
        return bough_delete_range(create_bucket(txn, name), &from, &to, NULL);
    }
    default:
        OK(put_rows(create_bucket(txn, name), some));
        return below(3) ? bough_commit_create(txn, format("%0700d", step), 0, NULL) : BOUGH_OK;
    }
}

static int seeded_bytes(void *context, void *buffer, size_t size)
{
    pattern_fill(buffer, size, next_random(&random_state), 0);
    return 0;
}

/* Leaves "old" and "original", both as a killed writer would. */
static void make_history(bool with_log, unsigned store_format)
{
    const bough_clock clock = {.random = seeded_bytes};
    bough_db *db = open_store(OPTIONS(.log_bytes = 256 * KIB, .cache_bytes = 2 * MIB,
                                      .clock = &clock, .format = store_format));
    for (int step = 0; step < STEPS; step++) {
        bough_txn *txn;
        if (bough_txn_begin(db, some_branch(), BOUGH_WRITE, &txn))
            txn = begin_write(db, NULL);
        if (change_something(txn, step) == BOUGH_OK)
            OK(bough_txn_commit(txn));
        else
            bough_txn_abort(txn);
        if (below(3) == 0)
            OK(below(4) ? bough_checkpoint(db) : bough_compact(db, 0, NULL, NULL, NULL));
        if (step == STEPS - 5)
            copy_file(STORE, "old");
    }
    if (!with_log)
        OK(bough_checkpoint(db));
    copy_file(STORE, "original");
    close_store(db);
}

static uint64_t some_page(uint64_t count)
{
    const bool structural = below(3) > 0;
    for (int attempt = 0;; attempt++) {
        const bough_page *page = &pages[2 + below(count - 2)];
        if (page->kind != BOUGH_PAGE_LOG && page->kind < BOUGH_PAGE_FREE &&
            (!structural || page->kind < BOUGH_PAGE_LEAF || attempt > 1000))
            return page->number;
    }
}

/* Rot; or, as after a lost write, what a page of the same tree and level held some time ago. */
static void damage_page(uint64_t page)
{
    uint8_t now[PAGE], old[PAGE];
    read_bytes("original", page * PAGE, now, PAGE);
    corrupt_page(page);
    for (int attempts = below(3) ? 100 : 0; attempts > 0; attempts--) {
        read_bytes("old", below(file_size("old") / PAGE) * PAGE, old, PAGE);
        if (memcmp(now + 4, old + 4, 2) == 0 && memcmp(now + 16, old + 16, 4) == 0)
            write_bytes(DAMAGED, page * PAGE, old, PAGE);
    }
}

static int fail_reads_at_random(void *context, disk_call call, uint64_t offset, size_t size)
{
    const uint64_t page = offset / PAGE;
    return page >= 2 && pages[page].kind != BOUGH_PAGE_LOG && (size > PAGE || below(5) == 0) ? EIO
                                                                                             : 0;
}

static void try_seed(int seed)
{
    random_state = seed;
    const bool with_log = seed % 2;
    make_history(with_log, 1 + seed / 2 % 2);
    const uint64_t count = list_pages("original");
    for (int round = 0; round < ROUNDS; round++) {
        unlink(DAMAGED);
        copy_file("original", DAMAGED);
        /* Without superblocks, the log's commits could not be sure of their ids, nor could a lost
         * write of the catalog always be told. */
        const bool no_superblocks = round % 4 == 3 && !with_log;
        for (int page = 0; no_superblocks && page < 2; page++)
            corrupt_page(page);
        for (int i = 0; i <= round / 4; i++)
            (no_superblocks ? corrupt_page : damage_page)(some_page(count));
        disk *d = disk_with_damaged_store();
        disk_watch(d, round % 4 == 2 ? fail_reads_at_random : NULL, NULL);
        const int code = try_salvage(OPTIONS(.io = disk_io(d), .cache_bytes = 256 * KIB));
        disk_destroy(d);
        const comparison found = code ? (comparison){0} : compare_salvaged("original");
        /* With the free list gone too, an older checkpoint's log may be found. */
        const bool renumbered = isdigit(found.wrong[0]) && find_loss("may now have lower ids");
        if (code || (found.wrong[0] && !renumbered))
            fail_at(HERE, "seed %d, round %d: %s", seed, round,
                    code ? bough_errmsg() : found.wrong);
    }
    unlink(STORE);
    unlink("old");
    unlink("original");
}

TEST(no_damage_to_any_history_gives_wrong_data_or_a_silent_loss)
{
    const char *seeds = getenv("SALVAGE_SEEDS");
    for (int seed = 1; seed <= (seeds ? strtol(seeds, NULL, 10) : 4); seed++)
        try_seed(seed);
}
