/* Pages and the log work past 4 GiB and past 1 TiB, in a real file.
 *
 * Writing that much would take too long. Instead the superblocks are made to count pages that are
 * neither used nor free, so that the next ones lie beyond a hole. */
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "pager/superblock.h"

enum { KEYS = 300, TRANSACTIONS = 6, MAX_VALUE = 20000 };

static char path[4096];

static void insist(bool holds, const char *what)
{
    if (!holds) {
        fprintf(stderr, "not so: %s\nlast message: %s\n", what, bough_errmsg());
        exit(EXIT_FAILURE);
    }
}
#define INSIST(holds) insist(holds, #holds)
#define MUST(call) insist((call) == BOUGH_OK, #call)

static void remove_store(void)
{
    unlink(path);
}

static bough_slice value_of(uint32_t key)
{
    static uint8_t value[MAX_VALUE];
    const size_t size = key % 25 == 0 ? MAX_VALUE : 200;
    for (size_t i = 0; i < size; i++)
        value[i] = (uint8_t)(key + i * 7);
    return (bough_slice){value, size};
}

static void make_hole(int fd, uint64_t bytes)
{
    uint8_t page[PAGE_BYTES];
    struct superblock superblock;
    bough_db *db;
    INSIST(ftruncate(fd, 0) == 0);
    MUST(bough_open(path, NULL, &db));
    MUST(bough_close(db));
    INSIST(pread(fd, page, PAGE_BYTES, 0) == PAGE_BYTES);
    MUST(superblock_decode(page, &superblock));
    superblock.epoch++;
    superblock.page_count = bytes / PAGE_BYTES;
    superblock_encode(&superblock, page);
    INSIST(ftruncate(fd, (off_t)bytes) == 0);
    INSIST(pwrite(fd, page, PAGE_BYTES, 0) == PAGE_BYTES);
    INSIST(pwrite(fd, page, PAGE_BYTES, PAGE_BYTES) == PAGE_BYTES);
}

static void write_keys(bough_db *db)
{
    for (uint32_t first = 0; first < KEYS; first += KEYS / TRANSACTIONS) {
        bough_txn *txn;
        bough_bucket *bucket;
        MUST(bough_txn_begin(db, NULL, BOUGH_WRITE, &txn));
        MUST(bough_bucket_open(txn, "far", BOUGH_CREATE, &bucket));
        for (uint32_t key = first; key < first + KEYS / TRANSACTIONS; key++)
            MUST(bough_put(bucket, (bough_slice){&key, sizeof key}, value_of(key), 0));
        MUST(bough_txn_commit(txn));
    }
}

static void read_keys(void)
{
    bough_options options = BOUGH_OPTIONS_INIT;
    bough_db *db;
    bough_txn *txn;
    bough_bucket *bucket;
    bough_slice value;
    options.flags = BOUGH_READ_ONLY;
    MUST(bough_open(path, &options, &db));
    MUST(bough_txn_begin(db, NULL, 0, &txn));
    MUST(bough_bucket_open(txn, "far", 0, &bucket));
    for (uint32_t key = 0; key < KEYS; key++) {
        MUST(bough_get(bucket, (bough_slice){&key, sizeof key}, &value));
        INSIST(slice_compare(value, value_of(key)) == 0);
    }
    bough_txn_abort(txn);
    MUST(bough_close(db));
}

static void write_past(int fd, uint64_t bytes)
{
    static uint8_t start[64 * PAGE_BYTES];
    bough_stats stats = BOUGH_STATS_INIT;
    bough_db *db;
    struct stat status;
    make_hole(fd, bytes - (uint64_t)8 * PAGE_BYTES);
    MUST(bough_open(path, NULL, &db));
    write_keys(db);
    MUST(bough_stat(db, &stats));
    INSIST(stats.log_pages_used > 0);
    read_keys();
    MUST(bough_close(db));
    read_keys();

    INSIST(fstat(fd, &status) == 0 && (uint64_t)status.st_size > bytes + sizeof start);
    /* An offset that was cut to 32 bits would have landed here. */
    INSIST(pread(fd, start, sizeof start, (off_t)FIRST_PAGE * PAGE_BYTES) == sizeof start);
    INSIST(bytes_are_zero(start, sizeof start));
    printf("ok past %" PRIu64 " GiB\n", bytes >> 30);
}

int main(void)
{
    const char *folder = getenv("TMPDIR");
    snprintf(path, sizeof path, "%s/bough-far-XXXXXX", folder ? folder : "/tmp");
    const int fd = mkstemp(path);
    INSIST(fd >= 0 && atexit(remove_store) == 0);
    write_past(fd, (uint64_t)1 << 31);
    write_past(fd, (uint64_t)1 << 32);
    write_past(fd, (uint64_t)1 << 40);
    return 0;
}
