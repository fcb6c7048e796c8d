/* Tries a new limit on a branch, merges it, and reads the old limit from history. Its argument
 * names a new store. */
#include <bough.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const bough_slice key = {"limit", 5};

static void check(int code)
{
    if (code != BOUGH_OK) {
        fprintf(stderr, "%s\n", bough_errmsg());
        exit(EXIT_FAILURE);
    }
}

static void commit_limit(bough_db *db, const char *branch, const char *limit, const char *message)
{
    const bough_slice value = {limit, strlen(limit)};
    bough_txn *txn;
    bough_bucket *pump;
    check(bough_txn_begin(db, branch, BOUGH_WRITE, &txn));
    check(bough_bucket_open(txn, "pump", BOUGH_CREATE, &pump));
    check(bough_put(pump, key, value, 0));
    check(bough_commit_create(txn, message, 0, NULL));
    check(bough_txn_commit(txn));
}

static void print_limit(bough_db *db, const char *revision)
{
    bough_slice value;
    bough_txn *txn;
    bough_bucket *pump;
    check(bough_txn_begin(db, revision, 0, &txn));
    check(bough_bucket_open(txn, "pump", 0, &pump));
    check(bough_get(pump, key, &value));
    printf("%s: %.*s\n", revision, (int)value.size, (const char *)value.data);
    bough_txn_abort(txn);
}

int main(int argc, char **argv)
{
    bough_db *db;
    bough_txn *txn;

    check(bough_open(argc > 1 ? argv[1] : "trial.bough", NULL, &db));
    commit_limit(db, "main", "6.0", "Factory settings");

    check(bough_txn_begin(db, "main", BOUGH_WRITE, &txn));
    check(bough_tag_create(txn, "factory", NULL));
    check(bough_branch_create(txn, "trial", NULL));
    check(bough_txn_commit(txn));

    commit_limit(db, "trial", "7.5", "Raise the limit");
    print_limit(db, "main");

    check(bough_txn_begin(db, "main", BOUGH_WRITE, &txn));
    check(bough_merge(txn, "trial", NULL, NULL));
    check(bough_txn_commit(txn));
    print_limit(db, "main");
    print_limit(db, "factory");

    check(bough_close(db));
    return EXIT_SUCCESS;
}
