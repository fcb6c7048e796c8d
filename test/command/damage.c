/* Every reading command on every small damage to one store: the right data, or a named error. */
#include "run.h"
#include "support.h"

#define PAGE BOUGH_PAGE_SIZE
#define VICTIM "victim"

/* What these print depends on the data alone. */
static const char *const readings[] = {
    "dump " VICTIM " --no-mapsize",
    "dump " VICTIM " -r v1 -p --no-mapsize",
    "scan " VICTIM " b",
    "scan " VICTIM " b -b side --reverse",
    "get " VICTIM " large value",
    "get " VICTIM " b logged",
    "buckets " VICTIM,
    "status " VICTIM,
    "log " VICTIM " --graph",
    "branch " VICTIM,
    "tag " VICTIM,
    "diff " VICTIM " v1 side",
    "history " VICTIM " b k",
    "changes " VICTIM " -k",
    "resolve " VICTIM " main~2",
    "fork-point " VICTIM " side",
    "distance " VICTIM " v1",
    "is-ancestor " VICTIM " v1 side",
    "retain " VICTIM,
    "send " VICTIM " main",
};
enum { READINGS = COUNT_OF(readings), WHOLE_DUMP = 0, MAX_IMAGES = 16 };

typedef struct {
    uint8_t *bytes;
    size_t size;
} image;

/* The file after each transaction. The last is the store under test, with its log still live. */
static image images[MAX_IMAGES];
static int image_count;

/* The answers now, and before the last transaction: rot in the last log block drops that. */
static outcome right[READINGS], right_before[READINGS];
static size_t last_log_page;

static void remember_file(void)
{
    EXPECT(image_count < MAX_IMAGES);
    image *copy = &images[image_count++];
    copy->size = file_size(STORE);
    copy->bytes = malloc(copy->size);
    read_bytes(STORE, 0, copy->bytes, copy->size);
}

static void checkpoint_and_remember(bough_db *db)
{
    OK(bough_checkpoint(db));
    remember_file();
}

static void make_history(bough_db *db)
{
    fill(db, NULL, ROWS(150));
    TRANSACT(db, NULL,
             bough_put_stream(create_bucket(txn, "large"), text("value"), pattern_read,
                              &(pattern_source){.size = 5 * PAGE}, 0));
    commit(db, NULL, "k=1");
    TRANSACT(db, NULL, bough_tag_create(txn, "v1", NULL));
    create_branch(db, "side", "main");
    checkpoint_and_remember(db);
    fill(db, "side", ROWS(2, .step = 80, .size = 6000, .seed = 1));
    commit(db, "side", "theirs=1");
    checkpoint_and_remember(db);
    commit(db, NULL, "k=2");
    checkpoint_and_remember(db);
    TRANSACT(db, NULL, bough_merge(txn, "side", NULL, NULL));
    edit(db, "side", "uncommitted=1");
    checkpoint_and_remember(db);
    commit(db, NULL, "k=3");
    remember_file();
    edit(db, NULL, "logged=1");
    remember_file();
    edit(db, NULL, "logged=2");
    remember_file();
}

static void write_victim(image from, size_t size)
{
    unlink(VICTIM);
    write_bytes(VICTIM, 0, from.bytes, size);
}

static void learn_answers(image from, outcome *answers)
{
    write_victim(from, from.size);
    for (int i = 0; i < READINGS; i++) {
        answers[i] = run(readings[i]);
        EXPECT_EQUAL(answers[i].status, 0);
        EXPECT(*answers[i].err == '\0' || strstr(answers[i].err, "the bundle does not include"));
    }
}

static image prepare(void)
{
    bough_db *db = open_store(OPTIONS(.log_bytes = 32 * KIB));
    make_history(db);
    EXPECT_AT_LEAST(stats_of(db).log_pages_used, 3);
    close_store(db);

    image now = images[image_count - 1], before = images[image_count - 2];
    learn_answers(now, right);
    learn_answers(before, right_before);
    int changed = 0;
    for (size_t at = 0; at < before.size; at += PAGE) {
        if (memcmp(now.bytes + at, before.bytes + at, PAGE) != 0) {
            last_log_page = at / PAGE;
            changed++;
        }
    }
    EXPECT_EQUAL(changed, 1);
    return now;
}

static bool begins(const outcome *whole, const outcome *part)
{
    return part->out_size <= whole->out_size && memcmp(whole->out, part->out, part->out_size) == 0;
}

static bool equals(const outcome *wanted, const outcome *got)
{
    return got->status == 0 && got->out_size == wanted->out_size && begins(wanted, got);
}

typedef struct {
    char what[80];
    bool may_drop_last;
} damage;

static void insist(bool holds, const damage *done, const char *line, const outcome *got)
{
    if (!holds)
        fail_at(HERE, "%s: %s: exit %d, %zu bytes: %.300s\n%s", done->what, line, got->status,
                got->out_size, got->out, got->err);
}

static bool is_named_error(const outcome *got)
{
    return got->status == 3 && strlen(got->err) > strlen("bough: \n");
}

static bool is_right(const damage *done, int reading, const outcome *got)
{
    return equals(&right[reading], got) ||
           (done->may_drop_last && equals(&right_before[reading], got));
}

/* Whether it succeeded. */
static bool try_command(const damage *done, const char *line)
{
    outcome got = run(line);
    insist(got.status == 0 || is_named_error(&got), done, line, &got);
    outcome_free(&got);
    return got.status == 0;
}

static void expect_faithful_copy(const damage *done, const char *name)
{
    outcome got = run("dump copy --no-mapsize");
    insist(is_right(done, WHOLE_DUMP, &got), done, name, &got);
    outcome_free(&got);
}

/* Losing the log may leave older values, which salvage must then have said. */
static void check_salvage(const damage *done)
{
    outcome got = run("salvage " VICTIM " copy");
    insist(got.status == 0 || is_named_error(&got), done, "salvage", &got);
    if (got.status == 0) {
        insist(try_command(done, "fsck copy"), done, "fsck after salvage", &got);
        if (strstr(got.out, "nothing was lost"))
            expect_faithful_copy(done, "dump after salvage");
    }
    outcome_free(&got);
    unlink("copy");
}

/* Returns whether any reading failed. */
static bool check_victim(const damage *done, size_t page)
{
    uint64_t digest = file_digest(VICTIM);
    bool sound = try_command(done, "fsck " VICTIM), failed = false;
    for (int i = 0; i < READINGS; i++) {
        outcome got = run(readings[i]);
        bool stopped = !sound && is_named_error(&got) && begins(&right[i], &got);
        insist(stopped || is_right(done, i, &got), done, readings[i], &got);
        failed |= stopped;
        outcome_free(&got);
    }
    EXPECT(try_command(done, "stat " VICTIM) || !sound);
    EXPECT(try_command(done, "map " VICTIM) || !sound);
    if ((page + 1) * PAGE <= file_size(VICTIM))
        try_command(done, format("page " VICTIM " %zu", page));
    if (try_command(done, "backup " VICTIM " copy"))
        expect_faithful_copy(done, "dump after backup");
    else
        EXPECT(!file_exists("copy"));
    unlink("copy");
    check_salvage(done);
    EXPECT(file_digest(VICTIM) == digest);
    return failed;
}

TEST(a_flipped_bit_in_any_page_gives_the_right_data_or_an_error)
{
    image store = prepare();
    uint64_t random = 1;
    int noticed = 0;
    for (size_t page = 0; page < store.size / PAGE; page++) {
        /* One near the start, where the headers are, and one anywhere. */
        for (size_t span = 64; span <= PAGE; span *= 64) {
            size_t offset = next_random(&random) % span;
            damage done = {.may_drop_last = page == last_log_page};
            sprintf(done.what, "page %zu, bit flipped in byte %zu", page, offset);
            write_victim(store, store.size);
            flip_bit(VICTIM, page * PAGE + offset);
            noticed += check_victim(&done, page);
        }
    }
    EXPECT_AT_LEAST(noticed, 30);
}

static const uint8_t *page_in(int index, size_t page)
{
    static const uint8_t unwritten[PAGE];
    return index >= 0 && page < images[index].size / PAGE ? images[index].bytes + page * PAGE
                                                          : unwritten;
}

TEST(an_older_copy_of_any_page_gives_the_right_data_or_an_error)
{
    image store = prepare();
    int noticed = 0;
    for (size_t page = 0; page < store.size / PAGE; page++) {
        for (int older = -1; older < image_count - 1; older++) {
            if (memcmp(page_in(older, page), page_in(older + 1, page), PAGE) == 0)
                continue;
            damage done = {.may_drop_last = page == last_log_page};
            sprintf(done.what, "page %zu as in image %d", page, older);
            write_victim(store, store.size);
            write_bytes(VICTIM, page * PAGE, page_in(older, page), PAGE);
            noticed += check_victim(&done, page);
        }
    }
    EXPECT_AT_LEAST(noticed, 20);
}

TEST(any_truncation_gives_the_right_data_or_an_error)
{
    image store = prepare();
    uint64_t random = 1;
    int noticed = 0;
    for (size_t page = 0; page < store.size / PAGE; page++) {
        const size_t tails[] = {0, 1 + next_random(&random) % (PAGE - 1)};
        for (int i = 0; i < COUNT_OF(tails); i++) {
            damage done = {0};
            sprintf(done.what, "cut to %zu pages and %zu bytes", page, tails[i]);
            write_victim(store, page * PAGE + tails[i]);
            noticed += check_victim(&done, 0);
        }
    }
    EXPECT_AT_LEAST(noticed, 30);
}
