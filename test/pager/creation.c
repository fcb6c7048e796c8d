/* Creating a store where new space is not zeros: on FAT after a power cut, and on erased flash. */
#include <sys/stat.h>

#include "surroundings.h"

#define NOTE ".bough-creating-" STORE

enum { PAGE = BOUGH_PAGE_SIZE, CREATION_LENGTH = 8704, FAT = 0x4d44 };

static int syncs_until_cut, sync_error;

static bool note_is_durable;

int fsync(int fd)
{
    struct stat status;
    EXPECT(fstat(fd, &status) == 0);
    if (S_ISDIR(status.st_mode))
        note_is_durable = file_exists(NOTE);
    return 0;
}

/* What a cut leaves of a first sync: the length, and the bytes of the file "old". */
int fdatasync(int fd)
{
    if (syncs_until_cut > 0 && --syncs_until_cut == 0) {
        if (!note_is_durable)
            (void)unlink(NOTE);
        if (file_exists("old"))
            copy_file("old", STORE);
        _exit(0);
    }
    errno = sync_error;
    return errno ? -1 : 0;
}

static void cut_a_creation(int at_sync)
{
    const pid_t child = fork();
    if (child == 0) {
        syncs_until_cut = at_sync;
        open_store(NULL);
        _exit(1);
    }
    expect_child(child);
}

static void write_noise(const char *path, size_t size)
{
    uint64_t words[2048];
    uint64_t seed = 1;
    for (int i = 0; i < COUNT_OF(words); i++)
        words[i] = next_random(&seed);
    write_bytes(path, 0, words, size);
}

static void expect_a_new_store(void)
{
    bough_db *db;
    FAILS(BOUGH_NOT_A_STORE, bough_open(STORE, OPTIONS(.flags = BOUGH_READ_ONLY), &db));
    db = open_store(NULL);
    EXPECT(!file_exists(NOTE) && !note_is_durable);
    commit(db, NULL, "k=1");
    EXPECT_STATE(db, NULL, "k=1");
    close_store(db);
}

/* The old bytes are noise, or a store that was deleted. A check of the file system may have cut the
 * file back to whole clusters. */
TEST_EACH(a_creation_on_fat_is_finished_whatever_the_clusters_held, 4)
{
    if (_i & 1) {
        bough_db *db = open_store(NULL);
        commit(db, NULL, "deleted=1");
        close_store(db);
        EXPECT(rename(STORE, "old") == 0);
    } else {
        write_noise("old", CREATION_LENGTH);
    }
    EXPECT(truncate("old", _i & 2 ? PAGE : CREATION_LENGTH) == 0);
    file_system_type = FAT;
    cut_a_creation(1);
    cut_a_creation(1);
    expect_a_new_store();
}

TEST_EACH(a_creation_on_fat_is_finished_after_a_cut_at_any_sync, 3)
{
    file_system_type = FAT;
    cut_a_creation(_i + 1);
    expect_a_new_store();
}

/* Even one that has taken the place of an unfinished store, unless it also has its length. */
TEST_EACH(a_file_of_someone_else_on_fat_is_not_overwritten, 3)
{
    static const size_t sizes[] = {CREATION_LENGTH, 100, CREATION_LENGTH + 512};
    bough_db *db;
    file_system_type = FAT;
    if (_i > 0) {
        cut_a_creation(1);
        EXPECT(unlink(STORE) == 0);
    }
    write_noise(STORE, sizes[_i]);
    const uint64_t digest = file_digest(STORE);
    FAILS(BOUGH_NOT_A_STORE, bough_open(STORE, NULL, &db));
    EXPECT(file_digest(STORE) == digest && file_exists(NOTE) == (_i > 0));
}

TEST(a_failed_creation_on_fat_leaves_nothing)
{
    bough_db *db;
    file_system_type = FAT;
    sync_error = EIO;
    FAILS(BOUGH_IO, bough_open(STORE, NULL, &db));
    EXPECT_EQUAL(files_here(), 0);
}

struct cuts {
    disk *disk;
    int acknowledged, count;
};

/* Each cut must open, and have all that was acknowledged. */
static int cut_every_way(void *context, disk_call call, uint64_t offset, size_t size)
{
    struct cuts *cuts = context;
    for (disk_fate fate = 0; call == DISK_SYNC && fate < DISK_FATES; fate++) {
        disk *cut = disk_cut(cuts->disk, fate, ++cuts->count);
        bough_db *db = open_on(cut, NULL);
        if (cuts->acknowledged > 0)
            expect_filled(db, format("fork%d", cuts->acknowledged), ROWS(60 * cuts->acknowledged));
        edit(db, NULL, "after=1");
        close_with_disk(db, cut);
    }
    return 0;
}

TEST(old_bytes_in_the_space_that_a_store_grows_by_do_no_harm)
{
    struct cuts cuts = {disk_create()};
    bough_db *db = open_on(cuts.disk, NULL);
    disk_expose_old_bytes(cuts.disk);
    disk_watch(cuts.disk, cut_every_way, &cuts);
    for (int i = 1; i <= 8; i++) {
        fill(db, NULL, ROWS(60 * i));
        commit(db, NULL, "");
        create_branch(db, format("fork%d", i), NULL);
        cuts.acknowledged = i;
    }
    disk_watch(cuts.disk, NULL, NULL);
    EXPECT(cuts.count > 100 && disk_count(cuts.disk).resizes > 4);
    close_with_disk(db, cuts.disk);
}

TEST(the_simulated_disk_can_show_old_bytes_in_space_that_was_not_synced)
{
    uint64_t word;
    disk *d = disk_create();
    const bough_io *io = disk_io(d);
    disk_expose_old_bytes(d);
    EXPECT(io->resize(io->context, PAGE) == 0 && io->sync(io->context) == 0);
    EXPECT(io->resize(io->context, CREATION_LENGTH) == 0);
    disk *cut = disk_cut(d, DISK_HARM_ALL, 1);
    disk_peek(cut, PAGE - sizeof word, &word, sizeof word);
    EXPECT(word == 0);
    disk_peek(cut, CREATION_LENGTH - sizeof word, &word, sizeof word);
    EXPECT(word != 0);
    disk_destroy(cut);
    disk_destroy(d);
}

static disk *erased_flash(void)
{
    static uint8_t ones[2 * MIB];
    disk *d = disk_create_fixed(sizeof ones);
    disk_poke(d, 0, memset(ones, 0xff, sizeof ones), sizeof ones);
    return d;
}

/* The creation that follows each cut is cut too. */
static int cut_twice(void *context, disk_call call, uint64_t offset, size_t size)
{
    struct cuts *cuts = context;
    for (disk_fate fate = 0; call == DISK_SYNC && fate < DISK_FATES; fate++) {
        struct cuts again = {disk_cut(cuts->disk, fate, ++cuts->count)};
        disk_watch(again.disk, cut_every_way, &again);
        OK(bough_close(open_on(again.disk, NULL)));
        disk_destroy(again.disk);
    }
    return 0;
}

TEST(erased_flash_becomes_a_store_through_any_cut)
{
    struct cuts cuts = {erased_flash()};
    disk_watch(cuts.disk, cut_twice, &cuts);
    bough_db *db = open_on(cuts.disk, NULL);
    disk_watch(cuts.disk, NULL, NULL);
    EXPECT_EQUAL(cuts.count, 3 * DISK_FATES);
    start_log(db);
    commit(db, NULL, "k=1");
    EXPECT_TEXT(state_on(disk_cut(cuts.disk, DISK_LOSE_ALL, 0)), "k=1");
    close_with_disk(db, cuts.disk);
}

TEST_EACH(flash_that_is_not_all_erased_is_refused, 4)
{
    static const uint64_t offsets[] = {0, PAGE, 2 * (uint64_t)PAGE, MIB - 1};
    bough_db *db;
    disk *d = erased_flash();
    disk_poke(d, offsets[_i], "", 1);
    FAILS(BOUGH_NOT_A_STORE, try_open_on(d, NULL, &db));
    EXPECT_EQUAL(disk_count(d).writes, 0);
    disk_destroy(d);
}
