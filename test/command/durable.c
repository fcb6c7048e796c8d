/* What the command writes to a named file outlasts a power cut. */
#include <sys/stat.h>

#include "run.h"
#include "support.h"

static notes synced;
static bool watching;
static int directory_error;

/* Takes the place of the system's, for the other tests of this program too. */
int fsync(int fd)
{
    struct stat status;
    EXPECT(fstat(fd, &status) == 0);
    if (watching)
        note(&synced, "%ld", (long)status.st_ino);
    errno = S_ISDIR(status.st_mode) ? directory_error : 0;
    return errno ? -1 : 0;
}

static long inode_of(const char *path)
{
    struct stat status;
    EXPECT(stat(path, &status) == 0);
    return status.st_ino;
}

static int status_of(const char *line)
{
    synced = (notes){0};
    watching = true;
    outcome result = run(line);
    outcome_free(&result);
    return result.status;
}

TEST_EACH(a_dump_or_a_bundle_is_synced_and_then_its_directory, 2)
{
    const char *line = _i ? "dump " STORE " -f link" : "send " STORE " main -f link";
    bough_db *db = open_store(NULL);
    commit(db, NULL, "k=1");
    close_store(db);
    EXPECT(mkdir("elsewhere", 0700) == 0 && symlink("elsewhere/out", "link") == 0);
    EXPECT_EQUAL(status_of(line), 0);
    EXPECT_TEXT(synced.text, format("%ld %ld", inode_of("link"), inode_of("elsewhere")));
    directory_error = EINVAL;
    EXPECT_EQUAL(status_of(line), 0);
    directory_error = EIO;
    EXPECT_EQUAL(status_of(line), 4);
    EXPECT(unlink("elsewhere/out") == 0 && rmdir("elsewhere") == 0);
}
