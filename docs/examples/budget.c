/* Logs 100,000 readings with the smallest cache, and gives the library a fixed budget of memory.
 *
 * usage: budget [STORE [KIB]] */
#include <bough.h>
#include <stdio.h>
#include <stdlib.h>

enum { KIB = 1024, DEFAULT_BUDGET_KIB = 512, BATCHES = 100, READINGS_PER_BATCH = 1000 };

/* Goes before each allocation, and keeps it aligned as malloc would. */
typedef union {
    size_t size;
    long double aligned;
} header;

/* `context` counts the bytes that are left. With several threads, it would need a lock. */
static void *allocate(void *context, size_t size)
{
    size_t *left = (size_t *)context;
    header *block = size <= *left ? (header *)malloc(sizeof(header) + size) : NULL;
    if (block == NULL)
        return NULL;
    block->size = size;
    *left -= size;
    return block + 1;
}

static void release(void *context, void *memory)
{
    header *block = (header *)memory - 1;
    *(size_t *)context += block->size;
    free(block);
}

static void check(int code)
{
    if (code != BOUGH_OK) {
        fprintf(stderr, "%s\n", bough_errmsg());
        exit(EXIT_FAILURE);
    }
}

static void log_batch(bough_db *db, int batch)
{
    const bough_slice reading = {"21.5 C, 1013 hPa", 16};
    bough_txn *txn;
    bough_bucket *readings;
    check(bough_txn_begin(db, NULL, BOUGH_WRITE, &txn));
    check(bough_bucket_open(txn, "readings", BOUGH_CREATE, &readings));
    for (int i = 0; i < READINGS_PER_BATCH; i++) {
        char name[16];
        const int length = snprintf(name, sizeof name, "%08d", batch * READINGS_PER_BATCH + i);
        const bough_slice key = {name, (size_t)length};
        check(bough_put(readings, key, reading, 0));
    }
    check(bough_txn_commit(txn));
}

int main(int argc, char **argv)
{
    size_t left = KIB * (argc > 2 ? strtoul(argv[2], NULL, 10) : (size_t)DEFAULT_BUDGET_KIB);
    const bough_allocator allocator = {&left, allocate, release};
    bough_options options = BOUGH_OPTIONS_INIT;
    options.cache_bytes = (uint64_t)256 * KIB;
    options.allocator = &allocator;

    bough_db *db;
    check(bough_open(argc > 1 ? argv[1] : "budget.bough", &options, &db));
    for (int batch = 0; batch < BATCHES; batch++)
        log_batch(db, batch);
    check(bough_close(db));
    printf("logged %d readings\n", BATCHES * READINGS_PER_BATCH);
    return EXIT_SUCCESS;
}
