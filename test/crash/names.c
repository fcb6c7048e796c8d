/* bough-crash-names: cuts the power right after an acknowledgement, on a store whose name is not
 * durable yet. It tries each way to get such a name with each way to be acknowledged, and then
 * requires that the planted bugs of directory.h are noticed. */
#include "directory.h"
#include "model/driver.h"

#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define OK(call) REQUIRE_NO(complain_of(call, #call))
#define TEXT(string) ((bough_slice){(string), strlen(string)})

/* Before each trial these two are durable. The first holds "old", the second "new". */
static const char OLD[] = "etc/app/store", NEW[] = "factory/store";

static void put(bough_db *db, unsigned flags, const char *text)
{
    bough_txn *txn;
    bough_bucket *bucket;
    OK(bough_txn_begin(db, NULL, BOUGH_WRITE | flags, &txn));
    if (text) {
        OK(bough_bucket_open(txn, "b", BOUGH_CREATE, &bucket));
        OK(bough_put(bucket, TEXT("k"), TEXT(text), 0));
    }
    OK(bough_txn_commit(txn));
}

static bough_db *open_with(const char *path, unsigned flags, bough_durability durability)
{
    bough_options options = BOUGH_OPTIONS_INIT;
    options.flags = flags;
    options.durability = durability;
    options.sync_interval_ms = UINT32_MAX;
    bough_db *db;
    OK(bough_open(path, &options, &db));
    return db;
}

static void make_store(const char *path, const char *text)
{
    bough_db *db = open_with(path, 0, BOUGH_BALANCED);
    put(db, 0, text);
    OK(bough_close(db));
}

/* ---- Ways to get a name. Each returns the path of a store that holds "new" ------------------- */

static const char *copy_new(const char *path)
{
    uint8_t page[BOUGH_PAGE_SIZE];
    int from = open(NEW, O_RDONLY), to = open(path, O_WRONLY | O_CREAT | O_EXCL, 0666);
    REQUIRE(from >= 0 && to >= 0);
    for (ssize_t size; (size = read(from, page, sizeof page)) > 0;)
        REQUIRE(write(to, page, (size_t)size) == size);
    REQUIRE(close(from) == 0 && close(to) == 0);
    return path;
}

static const char *copied(void)
{
    return copy_new("etc/app/copy");
}

static const char *moved_over(void)
{
    REQUIRE(rename(NEW, OLD) == 0);
    return OLD;
}

/* As overlayfs does when a file of the lower layer is opened for writing. */
static const char *copied_up(void)
{
    REQUIRE(mkdir("upper", 0777) == 0 && mkdir("upper/app", 0777) == 0);
    REQUIRE(rename(copy_new("work"), "upper/app/store") == 0);
    return "upper/app/store";
}

static const char *directory_swapped(void)
{
    REQUIRE(rename("etc/app", "etc/app.old") == 0 && rename("factory", "etc/app") == 0);
    return OLD;
}

static const char *hard_linked(void)
{
    REQUIRE(link(NEW, "etc/app/link") == 0);
    return "etc/app/link";
}

static const char *symbolic_link_made(void)
{
    REQUIRE(mkdir("etc/app/2", 0777) == 0 && rename(NEW, "etc/app/2/store") == 0);
    REQUIRE(symlink("app/2", "etc/current") == 0);
    return "etc/current/store";
}

static const char *renamed(void)
{
    REQUIRE(rename(NEW, "factory/renamed") == 0);
    return "factory/renamed";
}

static const char *linked_and_unlinked(void)
{
    const char *path = hard_linked();
    REQUIRE(unlink(NEW) == 0);
    return path;
}

typedef enum { BEFORE_OPEN, BEFORE_FIRST_COMMIT, BETWEEN_COMMITS, MOMENTS } moment;

static const struct naming {
    const char *name;
    const char *(*run)(void);
    bool while_open; /* a handle on NEW follows it */
} namings[] = {
    {"cp", copied, false},
    {"mv over the old store", moved_over, true},
    {"a copy-up", copied_up, false},
    {"mv of the directory", directory_swapped, true},
    {"ln", hard_linked, false},
    {"ln -s", symbolic_link_made, false},
    {"mv within the directory", renamed, true},
    {"ln and rm", linked_and_unlinked, true},
};

/* ---- Ways to be acknowledged ----------------------------------------------------------------- */

static const struct route {
    const char *name;
    unsigned open_flags;
    bough_durability durability;
    unsigned txn_flags;
    const char *text;          /* or NULL for a transaction that finds its work done */
    int (*then)(bough_db *db); /* the acknowledgement, unless the commit is */
} routes[] = {
    {"a commit", 0, BOUGH_BALANCED, 0, "put", NULL},
    {"a strict commit", 0, BOUGH_STRICT, 0, "put", NULL},
    {"a shared writer's commit", BOUGH_SHARED, BOUGH_BALANCED, 0, "put", NULL},
    {"a concurrent commit", 0, BOUGH_BALANCED, BOUGH_CONCURRENT, "put", NULL},
    {"an empty commit", 0, BOUGH_BALANCED, 0, NULL, NULL},
    {"an empty concurrent commit", 0, BOUGH_BALANCED, BOUGH_CONCURRENT, NULL, NULL},
    {"a sync", 0, BOUGH_EVENTUAL, 0, "put", bough_sync},
    {"a checkpoint", 0, BOUGH_EVENTUAL, 0, "put", bough_checkpoint},
    {"a close", 0, BOUGH_EVENTUAL, 0, "put", bough_close},
};

/* ---- Trials ---------------------------------------------------------------------------------- */

static bool holds(disk *d, const char *text)
{
    bough_options options = BOUGH_OPTIONS_INIT;
    options.flags = BOUGH_READ_ONLY;
    options.io = disk_io(d);
    bough_db *db = NULL;
    bough_txn *txn = NULL;
    bough_bucket *bucket;
    bough_slice found;
    bool right = bough_open("after the cut", &options, &db) == BOUGH_OK &&
                 bough_txn_begin(db, NULL, 0, &txn) == BOUGH_OK &&
                 bough_bucket_open(txn, "b", 0, &bucket) == BOUGH_OK &&
                 bough_get(bucket, TEXT("k"), &found) == BOUGH_OK && found.size == strlen(text) &&
                 memcmp(found.data, text, found.size) == 0;
    bough_txn_abort(txn);
    OK(bough_close(db));
    return right;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status, (void)kind;
    return walk->level > 0 ? remove(path) : 0;
}

static bool survives(const struct naming *naming, moment when, const struct route *route)
{
    REQUIRE(mkdir("etc", 0777) == 0 && mkdir("etc/app", 0777) == 0 && mkdir("factory", 0777) == 0);
    make_store(OLD, "old");
    make_store(NEW, "new");
    directory_start();
    const char *path = when == BEFORE_OPEN ? naming->run() : NEW;
    bough_db *db = open_with(path, route->open_flags, route->durability);
    /* The third commit, and so the one under test, goes by the log. */
    for (int i = 0; i < 2 && when == BETWEEN_COMMITS; i++) {
        put(db, 0, "other");
        put(db, 0, "new");
    }
    /* A rename may also come between a commit and what makes it durable. */
    bool commits_first = route->then && when == BETWEEN_COMMITS;
    if (commits_first)
        put(db, route->txn_flags, route->text);
    if (when != BEFORE_OPEN)
        path = naming->run();
    if (!commits_first)
        put(db, route->txn_flags, route->text);
    if (route->then)
        OK(route->then(db));

    disk *left = directory_cut(path);
    bool right = left && holds(left, route->text ? route->text : "new");
    disk_destroy(left);
    directory_stop();
    if (route->then != bough_close)
        OK(bough_close(db));
    REQUIRE(nftw(".", remove_entry, 8, FTW_DEPTH | FTW_PHYS) == 0);
    return right;
}

/* Returns how many trials lost what was acknowledged. */
static unsigned run_all(bool names_losses)
{
    static const char *const moments[MOMENTS] = {"before the open", "before the first commit",
                                                 "between commits"};
    unsigned trials = 0, lost = 0;
    for (const struct naming *n = namings; n < namings + COUNT(namings); n++) {
        for (moment when = 0; when < (n->while_open ? MOMENTS : BEFORE_FIRST_COMMIT); when++) {
            for (const struct route *r = routes; r < routes + COUNT(routes); r++, trials++) {
                bool right = survives(n, when, r);
                lost += !right;
                if (!right && names_losses)
                    printf("lost: %s, after %s %s\n", r->name, n->name, moments[when]);
            }
        }
    }
    printf("%u of %u cuts lost what was acknowledged\n", lost, trials);
    return lost;
}

int main(int argc, char **argv)
{
    static const char *const planted[IGNORE_KINDS] = {
        [IGNORE_PARENT] = "no sync of the store's directory",
        [IGNORE_OTHERS] = "no sync of the directories above it",
        [IGNORE_CONTENTS] = "no sync of a fresh copy",
    };
    char folder[4000];
    (void)argc;
    verdict_replay("%s", argv[0]);
    scratch_folder_create(folder, sizeof folder);
    REQUIRE(chdir(folder) == 0);
    REQUIRE_EQUAL(run_all(true), 0);
    for (ignored_syncs kind = IGNORE_NONE + 1; kind < IGNORE_KINDS; kind++) {
        printf("planted, %s: ", planted[kind]);
        directory_ignore(kind);
        REQUIRE(run_all(false) > 0);
    }
    REQUIRE(chdir("/") == 0 && rmdir(folder) == 0);
    return 0;
}
