#include "setting.h"

#include "failure.h"

static uint64_t mix(uint64_t number)
{
    for (unsigned round = 0; round < 2; round++)
        number = (number ^ number >> 31) * 0x9e3779b97f4a7c15 + 1;
    return number ^ number >> 29;
}

/* Times include this, so it is quicker than printing. */
static void write_digits(char *text, size_t count, uint64_t number)
{
    for (size_t at = 0; at < count; at++, number >>= 4)
        text[at] = "0123456789abcdef"[number & 15];
}

bough_slice setting_key(setting *storage, uint32_t index)
{
    write_digits(storage->key, 16, mix(index));
    write_digits(storage->key + 16, 5, index);
    return (bough_slice){storage->key, sizeof storage->key - 1};
}

bough_slice setting_value(setting *storage, uint32_t index, uint32_t change)
{
    uint64_t bits = mix((uint64_t)change << 32 | index);
    write_digits(storage->value, 16, bits);
    write_digits(storage->value + 16, 16, mix(bits));
    return (bough_slice){storage->value, sizeof storage->value - 1};
}

uint32_t setting_changed_by(uint32_t change, uint32_t keys)
{
    return (uint32_t)(mix(~(uint64_t)change) % keys);
}

static void put(bough_txn *txn, uint32_t index, uint32_t change)
{
    bough_bucket *bucket = NULL;
    setting storage;
    must(bough_bucket_open(txn, SETTINGS_BUCKET, BOUGH_CREATE, &bucket));
    must(
        bough_put(bucket, setting_key(&storage, index), setting_value(&storage, index, change), 0));
}

void settings_create(const char *path, uint32_t keys, bool auto_commit)
{
    bough_branch_settings settings = BOUGH_BRANCH_SETTINGS_INIT;
    bough_db *db = NULL;
    bough_txn *txn = NULL;
    settings.flags = auto_commit ? BOUGH_AUTO_COMMIT : 0;
    must(bough_open(path, NULL, &db));
    must(bough_txn_begin(db, NULL, BOUGH_WRITE, &txn));
    must(bough_branch_configure(txn, &settings));
    for (uint32_t index = 0; index < keys; index++)
        put(txn, index, 0);
    must(bough_txn_commit(txn));
    must(bough_close(db));
}

void settings_change(bough_db *db, const char *branch, uint32_t change, uint32_t keys)
{
    bough_txn *txn = NULL;
    must(bough_txn_begin(db, branch, BOUGH_WRITE, &txn));
    put(txn, setting_changed_by(change, keys), change);
    must(bough_txn_commit(txn));
}
