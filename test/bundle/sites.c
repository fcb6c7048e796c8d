#include "sites.h"

static struct {
    bough_db *db;
    disk *disk;
} sites[8];
static int site_count;

char refusal[512];

bough_db *open_site(const bough_options *options)
{
    bough_options chosen = options ? *options : (bough_options)BOUGH_OPTIONS_INIT;
    const char *default_format = getenv("BOUGH_SITE_FORMAT");
    if (chosen.format == 0 && default_format)
        chosen.format = strtoul(default_format, NULL, 10);
    EXPECT(site_count < COUNT_OF(sites));
    sites[site_count].disk = disk_create();
    sites[site_count].db = open_on(sites[site_count].disk, &chosen);
    return sites[site_count++].db;
}

disk *disk_of(bough_db *site)
{
    int i = 0;
    while (sites[i].db != site)
        i++;
    return sites[i].disk;
}

void close_sites(void)
{
    for (; site_count > 0; site_count--)
        close_with_disk(sites[site_count - 1].db, sites[site_count - 1].disk);
}

const char *uid_text(const uint8_t uid[BOUGH_UID_SIZE])
{
    char digits[2 * BOUGH_UID_SIZE + 1];
    for (int i = 0; i < BOUGH_UID_SIZE; i++)
        snprintf(digits + 2 * i, 3, "%02x", uid[i]);
    return format("%s", digits);
}

const char *uid_of(bough_db *db, const char *rev)
{
    return uid_text(describe(db, rev)->commit.uid);
}

parcel *bundle_of(bough_db *from, const char *branch, const char *since)
{
    return bundle_as(from, branch, since, 0);
}

parcel *bundle_as(bough_db *from, const char *branch, const char *since, int version)
{
    static parcel bundle;
    bough_txn *txn = begin_read(from, NULL);
    bundle.size = bundle.position = bundle.most_at_once = 0;
    OK(bough_send_as(txn, branch, since, version, parcel_write, &bundle));
    bough_txn_abort(txn);
    return &bundle;
}

int try_take_in(bough_db *to, parcel *bundle, const char *branch, bough_receive_result *result)
{
    bough_txn *txn = begin_write(to, NULL);
    bundle->position = 0;
    int code = bough_receive(txn, branch, 0, parcel_read, bundle, result);
    snprintf(refusal, sizeof refusal, "%s", bough_errmsg());
    OK(bough_txn_commit(txn));
    return code;
}

bough_receive_result take_in(bough_db *to, parcel *bundle, const char *branch)
{
    bough_receive_result result = BOUGH_RECEIVE_RESULT_INIT;
    OK(try_take_in(to, bundle, branch, &result));
    return result;
}

void expect_refused(bough_db *to, parcel *bundle, const char *branch, int code)
{
    uint64_t epoch = stats_of(to).epoch;
    FAILS(code, try_take_in(to, bundle, branch, NULL));
    EXPECT_EQUAL(stats_of(to).epoch, epoch);
}

static void stir(uint64_t *digest, bough_slice bytes)
{
    *digest = (*digest ^ (bytes.size + 256)) * 0x100000001b3;
    for (size_t i = 0; i < bytes.size; i++)
        *digest = (*digest ^ ((const uint8_t *)bytes.data)[i]) * 0x100000001b3;
}

uint64_t digest_of(bough_db *db, const char *rev)
{
    bough_txn *txn = begin_read(db, rev);
    bough_diff *diff;
    const bough_change *change;
    uint64_t digest = 1;
    int code;
    OK(bough_diff_open(txn, "0", NULL, NULL, &diff));
    while ((code = bough_diff_next(diff, &change)) == BOUGH_OK) {
        stir(&digest, text(change->bucket));
        stir(&digest, change->key);
        stir(&digest, change->new_value);
    }
    FAILS(BOUGH_NOT_FOUND, code);
    bough_txn_abort(txn);
    return digest;
}

typedef struct {
    bough_db *original, *copy;
} pair;

static void expect_same_parent(const pair *both, uint64_t original, uint64_t copy)
{
    int code = try_revision(both->original, format("%d", (int)original));
    FAILS(code, try_revision(both->copy, format("%d", (int)copy)));
    if (code == BOUGH_OK)
        EXPECT_TEXT(uid_of(both->copy, format("%d", (int)copy)),
                    uid_of(both->original, format("%d", (int)original)));
}

static int compare_commit(void *context, const bough_commit *original)
{
    const pair *both = context;
    const char *uid = uid_text(original->uid);
    EXPECT(digest_of(both->copy, uid) == digest_of(both->original, uid));
    const commit_copy *copy = describe(both->copy, uid);
    EXPECT_TEXT(copy->message, original->message);
    EXPECT_EQUAL(copy->commit.time, original->time);
    uint64_t parents[2];
    size_t count = 0;
    for (char *at = (char *)copy->parents.text; *at && count < 2;)
        parents[count++] = strtoull(at, &at, 10);
    EXPECT_EQUAL(count, original->parent_count);
    for (size_t i = 0; i < count; i++)
        expect_same_parent(both, original->parents[i], parents[i]);
    return BOUGH_OK;
}

void expect_copied(bough_db *original, const char *rev, bough_db *copy)
{
    bough_txn *txn = begin_read(original, NULL);
    OK(bough_log(txn, rev, 0, compare_commit, &(pair){original, copy}));
    bough_txn_abort(txn);
}
