/* Any text is a revision with one meaning in every call, or is refused with a message that is safe
 * to print. Any text that is taken as a name then means what was named. */
#include <inttypes.h>

#include "sample.h"

static bough_db *db;

static uint64_t resolve(bough_txn *txn, const char *rev)
{
    uint64_t id;
    MUST(bough_resolve(txn, rev, &id));
    return id;
}

static void insist_on_refusal(int rc)
{
    INSIST(rc == BOUGH_INVALID || rc == BOUGH_NOT_FOUND || rc == BOUGH_PRUNED);
    INSIST(*bough_errmsg());
    for (const char *at = bough_errmsg(); *at; at++)
        INSIST((uint8_t)*at >= ' ' && *at != 0x7f);
}

static void try_as_revision(bough_txn *txn, const char *rev)
{
    uint64_t id;
    bough_txn *reader = NULL;
    int rc = bough_resolve(txn, rev, &id);
    INSIST(bough_txn_begin(db, rev, 0, &reader) == rc);
    if (rc) {
        insist_on_refusal(rc);
        return;
    }
    INSIST(resolve(reader, NULL) == id);
    bough_txn_abort(reader);

    char number[24], *head;
    snprintf(number, sizeof number, "%" PRIu64, id);
    INSIST(asprintf(&head, "%s~0", rev) > 0);
    INSIST(resolve(txn, number) == id && resolve(txn, head) == id);
    free(head);
}

static void try_as_name(bough_txn *txn, const char *name)
{
    int rc = bough_tag_create(txn, name, "side");
    if (rc == BOUGH_OK)
        INSIST(resolve(txn, name) == resolve(txn, "side"));
    else if (rc != BOUGH_EXISTS)
        insist_on_refusal(rc);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static bough_db *stores[2];
    char *string = strndup((const char *)data, size);
    INSIST(string);
    for (unsigned i = 0; i < 2; i++) {
        bough_txn *txn;
        if (!stores[i]) {
            bough_options options = sample_options(sample_disk(sample_get(i + 1)), 0);
            MUST(bough_open("sample", &options, &stores[i]));
        }
        db = stores[i];
        MUST(bough_txn_begin(db, NULL, BOUGH_WRITE, &txn));
        try_as_revision(txn, string);
        try_as_name(txn, string);
        bough_txn_abort(txn);
    }
    free(string);
    return 0;
}
