/* Stores a setting, reads it back and deletes it, in the store that its argument names. */
#include <bough.h>
#include <stdio.h>
#include <stdlib.h>

static void check(int code)
{
    if (code != BOUGH_OK) {
        fprintf(stderr, "%s\n", bough_errmsg());
        exit(EXIT_FAILURE);
    }
}

int main(int argc, char **argv)
{
    const bough_slice key = {"hostname", 8};
    bough_slice value = {"gateway", 7};
    bough_db *db;
    bough_txn *txn;
    bough_bucket *net;

    check(bough_open(argc > 1 ? argv[1] : "settings.bough", NULL, &db));

    check(bough_txn_begin(db, NULL, BOUGH_WRITE, &txn));
    check(bough_bucket_open(txn, "net", BOUGH_CREATE, &net));
    check(bough_put(net, key, value, 0));
    check(bough_txn_commit(txn));

    check(bough_txn_begin(db, NULL, BOUGH_WRITE, &txn));
    check(bough_bucket_open(txn, "net", 0, &net));
    check(bough_get(net, key, &value));
    printf("hostname was %.*s\n", (int)value.size, (const char *)value.data);
    check(bough_delete(net, key));
    check(bough_txn_commit(txn));

    check(bough_close(db));
    return EXIT_SUCCESS;
}
