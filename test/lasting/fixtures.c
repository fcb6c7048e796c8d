#include "fixtures.h"

#include "primitives.h"

const char *fixture(const char *name)
{
    EXPECT(getenv("BOUGH_LASTING_FOLDER"));
    return format("%s/%s", getenv("BOUGH_LASTING_FOLDER"), name);
}

char *load(const char *name)
{
    size_t size = file_size(fixture(name));
    char *bytes = calloc(1, size + 1);
    read_bytes(fixture(name), 0, bytes, size);
    return bytes;
}

bough_db *open_copy(unsigned flags)
{
    copy_file(fixture("store"), STORE);
    return open_store(OPTIONS(.flags = flags));
}

void expect_value(bough_db *db, const char *rev, const char *bucket, const char *key,
                  const char *wanted)
{
    bough_txn *txn = begin_read(db, rev);
    bough_slice value;
    OK(bough_get(open_bucket(txn, bucket), text(key), &value));
    EXPECT_TEXT(string_of(&value), wanted);
    bough_txn_abort(txn);
}

uint32_t fixtures_checksum(void)
{
    const char *names[] = {"store", "bundle", "store.txt", "sender.txt"};
    uint32_t checksum = 0;
    for (int i = 0; i < COUNT_OF(names); i++) {
        char *bytes = load(names[i]);
        checksum = castagnoli(checksum, (uint8_t *)bytes, file_size(fixture(names[i])));
        free(bytes);
    }
    return checksum;
}

static int read_stream(void *stream, void *buffer, size_t capacity, size_t *done)
{
    *done = fread(buffer, 1, capacity, stream);
    return ferror(stream) ? BOUGH_IO : BOUGH_OK;
}

bough_receive_result receive_bundle(bough_db *db)
{
    bough_receive_result result = BOUGH_RECEIVE_RESULT_INIT;
    FILE *bundle = fopen(fixture("bundle"), "rb");
    EXPECT(bundle);
    TRANSACT(db, NULL, bough_receive(txn, NULL, 0, read_stream, bundle, &result));
    fclose(bundle);
    return result;
}
