/* A store that fills a file system on which zeros take no room. */
#include <sys/statvfs.h>

#include "surroundings.h"

enum { UBIFS = 0x24051905, SECTOR = 512, DISK_SECTORS = 4 * MIB / SECTOR, VALUE_BYTES = 20000 };

static int64_t other_sectors;

static int64_t free_sectors(void)
{
    static const uint8_t zeros[SECTOR];
    uint8_t sector[SECTOR];
    int64_t count = DISK_SECTORS - other_sectors;
    FILE *file = fopen(STORE, "rb");
    EXPECT(file != NULL);
    while (fread(sector, SECTOR, 1, file) == 1)
        count -= memcmp(sector, zeros, SECTOR) != 0;
    (void)fclose(file);
    return count;
}

int fstatvfs(int fd, struct statvfs *status)
{
    const int64_t count = free_sectors();
    *status = (struct statvfs){
        .f_frsize = SECTOR, .f_blocks = DISK_SECTORS, .f_bavail = count > 0 ? count : 0};
    return 0;
}

/* Returns how many values it took. At no time is the disk nearly full. */
static int fill_up(bough_db *db, int per_transaction)
{
    for (int count = 0;; count += per_transaction) {
        bough_txn *txn = begin_write(db, NULL);
        int code = put_rows(create_bucket(txn, "b"),
                            ROWS(per_transaction, .first = count, .size = VALUE_BYTES));
        if (code == BOUGH_OK)
            code = bough_txn_commit(txn);
        else
            bough_txn_abort(txn);
        EXPECT_AT_LEAST(free_sectors(), DISK_SECTORS / 20);
        if (code != BOUGH_OK) {
            FAILS(BOUGH_FULL, code);
            EXPECT_MESSAGE("file system");
            return count;
        }
    }
}

TEST_EACH(a_store_is_full_while_the_disk_has_room_left_to_empty_it, 2)
{
    file_system_type = UBIFS;
    bough_db *db = open_store(OPTIONS(.cache_bytes = 256 * KIB));
    EXPECT_AT_LEAST((int64_t)fill_up(db, _i ? 20 : 1) * VALUE_BYTES, 3 * MIB);
    db = reopen_store(db, NULL);
    edit(db, NULL, "-b/");
    OK(bough_compact(db, 0, NULL, NULL, NULL));
    EXPECT_AT_LEAST(free_sectors(), DISK_SECTORS * 9 / 10);
    close_store(db);
}

TEST(a_store_grows_again_once_another_file_has_given_room_back)
{
    file_system_type = UBIFS;
    other_sectors = DISK_SECTORS * 3 / 4;
    bough_db *db = open_store(NULL);
    const int before = fill_up(db, 1);
    other_sectors = 0;
    EXPECT_AT_LEAST(fill_up(db, 1), 3 * (int64_t)before);
    close_store(db);
}
