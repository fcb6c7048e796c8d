/* Made the files in 1.0/ and format-2/, which must never be made again: they stand for what is in
 * the field. A later format gets a folder of its own, and a test here whose name is the argument.
 *
 * In the empty folder that BOUGH_LASTING_FOLDER names, each writes `store`, `bundle`, and what the
 * independent reader finds: `store.txt` in that store, and `sender.txt` in the one that went on to
 * send the bundle. */
#include "listing.h"
#include "versions.h"

static void tick(bough_db *db, const char *branch, const char *edits)
{
    test_clock.now += HOUR;
    commit(db, branch, edits);
}

/* Byte i is i modulo 251. */
static void put_counting(bough_db *db, const char *key, size_t size)
{
    static uint8_t value[20000];
    for (size_t i = 0; i < size; i++)
        value[i] = i % 251;
    TRANSACT(db, NULL,
             bough_put(create_bucket(txn, "large"), text(key), (bough_slice){value, size}, 0));
}

static void make_history(bough_db *db)
{
    tick(db, NULL, "k=1 =nameless blank= empty/");
    TRANSACT(db, NULL, bough_tag_create(txn, "v1", NULL));
    for (int i = 2; i <= 5; i++)
        tick(db, NULL, format("k=%d", i));
    prune(db, "main", 1, 0);
    fill(db, NULL, ROWS(40, .size = 120));
    put_counting(db, "direct", 5000);
    put_counting(db, "indirect", 12500);
    tick(db, NULL, "k=6");
    create_branch(db, "side", "main");
    tick(db, "side", "side/k=7 -blank");
    tick(db, NULL, "k=8");
    merge(db, "main", "side");
    edit(db, "side", "side/k=uncommitted");
    create_branch(db, "auto", "side");
    configure(db, "auto", BOUGH_AUTO_COMMIT, 2, 0);
}

/* Every kind of operation, a record of two fragments, and a replay that prunes. */
static void make_log(bough_db *db)
{
    bough_slice from = key_of(10), to = key_of(20);
    OK(bough_checkpoint(db));
    uint64_t checkpoints = stats_of(db).checkpoints;
    edit(db, NULL, "-k old/a=1 old/b=2 old/c=3 gone/");
    TRANSACT(db, NULL, bough_delete_range(open_bucket(txn, "b"), &from, &to, NULL));
    OK(bough_sync(db));
    TRANSACT(db, NULL,
             bough_delete_range(open_bucket(txn, "old"), &(bough_slice){"c", 1}, NULL, NULL));
    TRANSACT(db, NULL, bough_bucket_rename(txn, "old", "new"));
    put_counting(db, "logged", 4500);
    tick(db, NULL, "-gone/ k=10");
    TRANSACT(db, NULL, bough_tag_create(txn, "v2", NULL));
    TRANSACT(db, NULL, bough_tag_create(txn, "brief", NULL));
    TRANSACT(db, NULL, bough_tag_delete(txn, "brief"));
    create_branch(db, "brief", "main");
    TRANSACT(db, NULL, bough_branch_delete(txn, "brief"));
    create_branch(db, "fix", "v1");
    for (int i = 11; i <= 13; i++)
        edit(db, "auto", format("k=%d", i));
    edit(db, NULL, "k=uncommitted");
    OK(bough_sync(db));
    EXPECT_EQUAL(stats_of(db).checkpoints, checkpoints);
}

static int append_to(void *path, const void *data, size_t size)
{
    write_bytes(path, file_exists(path) ? file_size(path) : 0, data, size);
    return BOUGH_OK;
}

/* Every kind of record and of change. */
static void make_bundle(bough_db *db)
{
    create_branch(db, "update", "v2");
    tick(db, "update", "k=14");
    tick(db, "update", "k=15");
    prune(db, "update", 1, 0);
    create_branch(db, "topic", "update");
    fill(db, "topic", ROWS(1, .first = 99, .size = 2500));
    tick(db, "topic", "-side/ -new/a added/");
    tick(db, "update", "k=17");
    merge(db, "update", "topic");
    TRANSACT(db, "update", bough_tag_create(txn, "v3", NULL));
    TRANSACT(db, NULL, bough_send(txn, "update", "v2", append_to, "bundle"));
}

static void write_listing(char *path)
{
    char *listing = listing_by_reader(STORE);
    append_to(path, listing, strlen(listing));
    free(listing);
}

static bough_db *create_in_folder(void)
{
    const char *folder = getenv("BOUGH_LASTING_FOLDER");
    EXPECT(folder && chdir(folder) == 0 && !file_exists("store"));
    manual_clock_init(&test_clock);
    return open_store(OPTIONS(.format = 1, .durability = BOUGH_EVENTUAL, .log_bytes = 32 * KIB,
                              .checkpoint_age_ms = UINT32_MAX, .clock = &test_clock.table));
}

static void keep_store(void)
{
    copy_file(STORE, "store");
    write_listing("store.txt");
}

static void end_sender(bough_db *db)
{
    close_store(db);
    write_listing("sender.txt");
    EXPECT(unlink(STORE) == 0);
}

TEST(make_format_1)
{
    bough_db *db = create_in_folder();
    make_history(db);
    make_log(db);
    keep_store();
    make_bundle(db);
    TRANSACT(db, NULL, bough_branch_delete(txn, "topic"));
    end_sender(db);
}

/* ---- Format 2 -------------------------------------------------------------------------------- */

static int stop_at_once(void *context, uint64_t done, uint64_t total)
{
    (void)context, (void)done, (void)total;
    return BOUGH_CANCELLED;
}

/* A fixed text, but for `changed` bytes in its middle that depend on the seed. */
static void put_text(bough_db *db, const char *branch, size_t changed, uint64_t seed)
{
    uint8_t value[1500];
    pattern_fill(value, sizeof value, 0, 0);
    pattern_fill(value + 500, changed, seed, 0);
    TRANSACT(
        db, branch,
        bough_put(create_bucket(txn, "texts"), text("t"), (bough_slice){value, sizeof value}, 0));
}

/* Two rows of format 1, stubs, a merged run, each form of before-image, a mark and a carrier. */
static void make_packed_history(bough_db *db)
{
    for (int id = 1; id <= 68; id++) {
        if (id == 3)
            FAILS(BOUGH_CANCELLED, bough_upgrade(db, stop_at_once, NULL, NULL));
        if (id > 2)
            fill(db, NULL, ROWS(14, .size = 2, .seed = id));
        if (id % 4 == 0)
            put_text(db, NULL, id == 20 ? 1000 : id == 40 ? 400 : 3, id);
        tick(db, NULL, format("k=%d%s", id, id == 50 ? " -texts/t" : ""));
        if (id <= 2 || id == 30)
            TRANSACT(db, NULL, bough_tag_create(txn, format("v%d", id), NULL));
    }
    prune(db, "main", 62, 0);
    create_branch(db, "side", "main");
    tick(db, "side", "side/k=69");
    tick(db, "side", "side/k=70");
    tick(db, NULL, "k=71");
    merge(db, "main", "side");
    TRANSACT(db, NULL, bough_branch_delete(txn, "side"));
}

TEST(make_format_2)
{
    bough_db *db = create_in_folder();
    make_packed_history(db);
    OK(bough_close(db));
    db = open_store(OPTIONS(.durability = BOUGH_EVENTUAL, .log_bytes = 16 * KIB,
                            .checkpoint_age_ms = UINT32_MAX, .clock = &test_clock.table));
    for (int id = 73; id <= 75; id++)
        tick(db, NULL, format("k=%d", id));
    OK(bough_sync(db));
    keep_store();
    create_branch(db, "update", "main");
    put_text(db, "update", 5, 76);
    tick(db, "update", "k=76");
    TRANSACT(db, "update", bough_bucket_rename(txn, "side", "moved"));
    tick(db, "update", "-k");
    TRANSACT(db, "update", bough_tag_create(txn, "v77", NULL));
    TRANSACT(db, NULL, bough_send(txn, "update", "main", append_to, "bundle"));
    end_sender(db);
}
