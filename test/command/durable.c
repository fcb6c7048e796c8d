/* What the command writes to a named file outlasts a power cut. */
#include <fcntl.h>
#include <glob.h>
#include <signal.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include "atomic_file.h"
#include "run.h"
#include "support.h"

static notes synced;
static bool watching;
static int directory_error, file_error, rename_error;
static bool without_proc;

/* Takes the place of the system's, for the other tests of this program too. */
int fsync(int fd)
{
    struct stat status;
    EXPECT(fstat(fd, &status) == 0);
    if (watching)
        note(&synced, "%ld", (long)status.st_ino);
    errno = S_ISDIR(status.st_mode) ? directory_error : file_error;
    if (file_error == EINTR)
        file_error = 0;
    return errno ? -1 : 0;
}

/* Without /proc, a temporary file has a name from the start. */
int access(const char *name, int type)
{
    errno = ENOENT;
    return without_proc ? -1 : faccessat(AT_FDCWD, name, type, 0);
}

int renameat(int oldfd, const char *old, int newfd, const char *new)
{
    errno = rename_error;
    return errno ? -1 : (int)syscall(SYS_renameat2, oldfd, old, newfd, new, 0);
}

static size_t count_temporaries(void)
{
    glob_t found = {0};
    size_t count = glob(".bough-*", 0, NULL, &found) == 0 ? found.gl_pathc : 0;
    globfree(&found);
    return count;
}

static long size_of(const char *path)
{
    struct stat status;
    EXPECT(stat(path, &status) == 0);
    return status.st_size;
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
    directory_error = 0;
}

TEST_EACH(a_failed_sync_or_rename_keeps_the_old_file, 4)
{
    without_proc = _i & 1;
    EXPECT_EQUAL(status_of("put " STORE " b k v"), 0);
    EXPECT_EQUAL(status_of("dump " STORE " -f out"), 0);
    long size = size_of("out");
    *(_i & 2 ? &file_error : &rename_error) = EIO;
    EXPECT_EQUAL(status_of("dump " STORE " -p -f out"), 4);
    file_error = rename_error = 0;
    without_proc = false;
    EXPECT_EQUAL(size_of("out"), size);
    EXPECT_EQUAL(count_temporaries(), 0);
}

TEST(an_interrupted_sync_is_repeated_and_only_a_special_file_may_be_read_only)
{
    int ends[2];
    int fd = creat("out", 0600);
    EXPECT(fd >= 0 && pipe(ends) == 0);
    file_error = EINTR;
    EXPECT_EQUAL(atomic_file_sync(fd), 0);
    file_error = EROFS;
    EXPECT_EQUAL(atomic_file_sync(ends[1]), 0);
    EXPECT_EQUAL(atomic_file_sync(fd), EROFS);
    file_error = 0;
}

static int leased;

static void give_up_lease(int number)
{
    (void)number;
    (void)fcntl(leased, F_SETLEASE, F_UNLCK);
}

TEST(an_import_waits_for_a_lease_to_be_given_up)
{
    EXPECT(mkdir("folder", 0700) == 0);
    (void)signal(SIGIO, give_up_lease);
    leased = creat("folder/file", 0600);
    if (fcntl(leased, F_SETLEASE, F_WRLCK) != 0)
        skip_test("a lease cannot be taken here");
    EXPECT_EQUAL(status_of("import " STORE " b folder"), 0);
}

TEST(a_mount_point_is_overwritten_once_the_output_is_whole)
{
    EXPECT_EQUAL(status_of("put " STORE " b k v"), 0);
    EXPECT_EQUAL(status_of("dump " STORE " -f out"), 0);
    EXPECT_EQUAL(status_of("dump " STORE " -p -f wanted"), 0);
    long inode = inode_of("out");
    rename_error = EBUSY;
    EXPECT_EQUAL(status_of("dump " STORE " -p -f out"), 0);
    rename_error = 0;
    EXPECT_EQUAL(inode_of("out"), inode);
    EXPECT_EQUAL(size_of("out"), size_of("wanted"));
    EXPECT_EQUAL(count_temporaries(), 0);
}

TEST_EACH(a_signal_leaves_no_temporary_file, 2)
{
    pid_t child = fork();
    if (child == 0) {
        struct atomic_file file;
        without_proc = _i;
        (void)signal(SIGTERM, SIG_DFL);
        if (atomic_file_open(&file, AT_FDCWD, "out", NULL) == 0 && (file.named || !without_proc))
            (void)raise(SIGTERM);
        _exit(1);
    }
    int status;
    EXPECT(waitpid(child, &status, 0) == child);
    EXPECT(WIFSIGNALED(status) && WTERMSIG(status) == SIGTERM);
    EXPECT(access("out", F_OK) != 0);
    EXPECT_EQUAL(count_temporaries(), 0);
}
