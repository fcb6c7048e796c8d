/* Three stores commit, tag, prune, and merge each other's work. Whatever route a commit has taken,
 * it reads as it did where it was made. */
#include "sites.h"

enum { SITES = 3, STEPS = 250, MAX_COMMITS = 1000 };

static bough_db *sites[SITES];
static uint64_t seed;
static bool pruning;
static int received, merged;

static struct {
    char uid[2 * BOUGH_UID_SIZE + 1];
    uint64_t digest;
    int64_t time;
    char message[40];
} made[MAX_COMMITS];
static int made_count;

static int roll(int sides)
{
    return (int)(next_random(&seed) % sides);
}

static const char *name_of(int site)
{
    return format("site-%d", site);
}

static void remember_head(bough_db *db)
{
    const commit_copy *head = describe(db, "main");
    EXPECT(made_count < MAX_COMMITS);
    strcpy(made[made_count].uid, uid_text(head->commit.uid));
    snprintf(made[made_count].message, sizeof made->message, "%.39s", head->message);
    made[made_count].time = head->commit.time;
    made[made_count++].digest = digest_of(db, "main");
}

static void change_something(bough_txn *txn)
{
    const char *name = format("b%d", roll(3));
    bough_bucket *bucket = create_bucket(txn, name);
    bough_slice from = key_of(roll(300)), to = key_of(roll(300));
    int choice = roll(20);
    if (choice == 0)
        OK(bough_bucket_drop(txn, name));
    else if (choice < 4)
        OK(bough_delete_range(bucket, &from, &to, NULL));
    else if (choice < 6)
        OK(put_rows(bucket, ROWS(1, .first = roll(300), .size = 1 + roll(40000), .seed = seed)));
    else
        OK(put_rows(bucket, ROWS(choice < 9 ? 150 : 2, .first = roll(300), .seed = seed)));
}

static void make_commit(bough_db *db)
{
    bough_txn *txn = begin_write(db, NULL);
    for (int changes = roll(4); changes > 0; changes--)
        change_something(txn);
    OK(bough_commit_create(txn, format("commit %d", made_count), BOUGH_ALLOW_EMPTY, NULL));
    if (roll(8) == 0)
        OK(bough_tag_create(txn, format("tag-%d", made_count), NULL));
    OK(bough_txn_commit(txn));
    remember_head(db);
}

static void merge_in(bough_db *db, const char *branch)
{
    bough_merge_result result = BOUGH_MERGE_RESULT_INIT;
    bough_txn *txn = begin_write(db, NULL);
    int code = bough_merge(txn, branch, NULL, &result);
    if (!pruning || code != BOUGH_PRUNED)
        OK(code);
    OK(bough_txn_commit(txn));
    if (result.commit) {
        merged++;
        remember_head(db);
    }
}

static void exchange(int from, int to)
{
    char branch[16];
    strcpy(branch, name_of(from));
    const char *since = try_revision(sites[to], branch) ? NULL : uid_of(sites[to], branch);
    if (since && (roll(3) == 0 || try_revision(sites[from], since)))
        since = NULL;
    int code = try_take_in(sites[to], bundle_of(sites[from], "main", since), branch, NULL);
    /* One side has pruned what joined the two, so start the branch afresh from a full bundle. */
    if (pruning && (code == BOUGH_CONFLICT || code == BOUGH_PRUNED || code == BOUGH_NOT_FOUND)) {
        TRANSACT(sites[to], NULL, bough_branch_delete(txn, branch));
        code = try_take_in(sites[to], bundle_of(sites[from], "main", NULL), branch, NULL);
        if (code == BOUGH_PRUNED)
            return;
    }
    OK(code);
    received++;
    EXPECT_TEXT(uid_of(sites[to], branch), uid_of(sites[from], "main"));
    EXPECT(digest_of(sites[to], branch) == digest_of(sites[from], "main"));
    if (roll(4) > 0)
        merge_in(sites[to], branch);
}

static void expect_as_made(bough_db *db, int index)
{
    int code = try_revision(db, made[index].uid);
    if (pruning && (code == BOUGH_PRUNED || code == BOUGH_NOT_FOUND))
        return;
    const commit_copy *found = describe(db, made[index].uid);
    EXPECT_TEXT(found->message, made[index].message);
    EXPECT_EQUAL(found->commit.time, made[index].time);
    EXPECT(digest_of(db, made[index].uid) == made[index].digest);
}

static int expect_tag(void *db, const char *name, uint64_t commit)
{
    EXPECT_TEXT(uid_of(db, name), made[strtol(name + strlen("tag-"), NULL, 10)].uid);
    return BOUGH_OK;
}

/* AddressSanitizer makes each seed several times slower. */
#ifdef __SANITIZE_ADDRESS__
enum { SEEDS = 2 };
#else
enum { SEEDS = 6 };
#endif

TEST_EACH(every_commit_reads_the_same_in_three_stores, SEEDS)
{
    seed = _i + 1;
    pruning = _i >= 2;
    for (int i = 0; i < SITES; i++) {
        sites[i] = open_site(OPTIONS(.cache_bytes = i == 0 ? 256 * KIB : 0));
        make_commit(sites[i]);
    }
    for (int step = 0; step < STEPS; step++) {
        int site = roll(SITES), choice = roll(20);
        if (choice < 11)
            make_commit(sites[site]);
        else if (choice < 18)
            exchange((site + 1 + roll(SITES - 1)) % SITES, site);
        else if (pruning)
            prune(sites[site],
                  roll(2) || try_revision(sites[site], name_of((site + 1) % SITES))
                      ? "main"
                      : name_of((site + 1) % SITES),
                  1 + roll(8), 0);
    }
    EXPECT_AT_LEAST(received, STEPS / 5);
    EXPECT_AT_LEAST(merged, STEPS / 20);
    for (int to = 0; to < SITES; to++)
        for (int from = 0; from < SITES && !pruning; from++)
            take_in(sites[to], bundle_of(sites[from], "main", NULL), format("last-%d", from));
    for (int i = 0; i < SITES; i++) {
        for (int index = 0; index < made_count; index++)
            expect_as_made(sites[i], index);
        bough_txn *txn = begin_read(sites[i], NULL);
        OK(bough_tag_list(txn, expect_tag, sites[i]));
        bough_txn_abort(txn);
    }
    close_sites();
}
