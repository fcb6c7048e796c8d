/* A program of someone else's, which happens to use names that the library has inside. */
#include <bough.h>
#include <stdio.h>
#include <stdlib.h>

void crc32c(void);
void cache_init(void);

void crc32c(void)
{
    abort();
}

void cache_init(void)
{
    abort();
}

static void check(int rc)
{
    if (rc != BOUGH_OK) {
        fprintf(stderr, "%s\n", bough_errmsg());
        exit(EXIT_FAILURE);
    }
}

int main(int argc, char **argv)
{
    const bough_slice key = {"address", 7};
    bough_slice value = {"10.0.0.7", 8};
    bough_db *db;
    bough_txn *txn;
    bough_bucket *bucket;
    check(bough_open(argv[argc - 1], NULL, &db));
    check(bough_txn_begin(db, NULL, BOUGH_WRITE, &txn));
    check(bough_bucket_open(txn, "network", BOUGH_CREATE, &bucket));
    check(bough_put(bucket, key, value, 0));
    check(bough_commit_create(txn, "Set the address", 0, NULL));
    check(bough_delete(bucket, key));
    check(bough_txn_commit(txn));

    check(bough_txn_begin(db, "main~0", 0, &txn));
    check(bough_bucket_open(txn, "network", 0, &bucket));
    check(bough_get(bucket, key, &value));
    printf("%s %.*s\n", bough_version(), (int)value.size, (const char *)value.data);
    bough_txn_abort(txn);
    check(bough_close(db));
    return 0;
}
