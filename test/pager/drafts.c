/* Backups and salvages where a new file has a temporary name. */
#include <glob.h>
#include <sys/stat.h>

#include "surroundings.h"

#define DRAFT ".bough-0123456789abcdef.tmp"

static bough_db *open_with_named_drafts(void)
{
    bough_db *db = open_store(NULL);
    commit(db, NULL, "k=1");
    lacks_unnamed_files = true;
    return db;
}

static int copy(bough_db *db, bool by_salvage, const char *to)
{
    return by_salvage ? bough_salvage(STORE, to, NULL, NULL) : bough_backup(db, to, NULL, NULL);
}

static int die(void *context, uint64_t done, uint64_t total)
{
    _exit(0);
}

TEST_EACH(the_drafts_of_killed_backups_do_not_pile_up, 2)
{
    bough_db *db = open_with_named_drafts();
    EXPECT(mkdir("copies", 0700) == 0);
    for (int i = 0; i < 3; i++) {
        glob_t found;
        const pid_t child = fork();
        if (child == 0) {
            bough_backup(open_store(OPTIONS(.flags = BOUGH_READ_ONLY)), format("copies/%d", i), die,
                         NULL);
            _exit(1);
        }
        expect_child(child);
        EXPECT(glob("copies/.bough-*", 0, NULL, &found) == 0 && found.gl_pathc == 1);
        globfree(&found);
    }
    OK(copy(db, _i, "copies/whole"));
    EXPECT(unlink("copies/whole") == 0 && rmdir("copies") == 0);
    close_store(db);
}

static int back_up_again(void *db, uint64_t done, uint64_t total)
{
    (void)unlink("inner");
    return bough_backup(db, "inner", NULL, NULL);
}

TEST(a_draft_that_is_being_written_is_left_alone)
{
    bough_db *db = open_with_named_drafts();
    OK(bough_backup(db, "outer", back_up_again, db));
    expect_sound("outer", NULL);
    expect_sound("inner", NULL);
    close_store(db);
}

static void remove_once(const char *path)
{
    after_creating = NULL;
    EXPECT(unlink(path) == 0);
}

TEST(a_draft_that_is_removed_before_it_is_locked_is_made_again)
{
    bough_db *db = open_with_named_drafts();
    after_creating = remove_once;
    OK(bough_backup(db, "copy", NULL, NULL));
    EXPECT(!after_creating && files_here() == 2);
    close_store(db);
}

TEST(what_only_resembles_a_draft_is_left_alone)
{
    static const char *const names[] = {".bough-123abc.tmp", ".bough-0123456789abcdef.tmp~",
                                        ".bough-12-0.tmp", ".bough-0123456789abcdeg.tmp"};
    bough_db *db = open_with_named_drafts();
    for (int i = 0; i < COUNT_OF(names); i++)
        write_bytes(names[i], 0, "mine", 4);
    EXPECT(symlink(names[0], DRAFT) == 0);
    OK(bough_backup(db, "copy", NULL, NULL));
    EXPECT_EQUAL(files_here(), COUNT_OF(names) + 3);
    close_store(db);
}

TEST(a_draft_that_is_salvaged_or_open_as_a_store_is_left_alone)
{
    bough_db *other;
    bough_db *db = open_with_named_drafts();
    copy_file(STORE, DRAFT);
    OK(bough_salvage(DRAFT, "salvaged", NULL, NULL));
    OK(bough_open(DRAFT, OPTIONS(.flags = BOUGH_MUST_EXIST), &other));
    OK(bough_backup(db, "copy", NULL, NULL));
    EXPECT(file_exists(DRAFT));
    OK(bough_close(other));
    close_store(db);
}

static mode_t first_mode;

static void note_mode(const char *path)
{
    struct stat status;
    EXPECT(stat(path, &status) == 0);
    first_mode = status.st_mode & 0777;
    after_creating = NULL;
}

TEST_EACH(a_draft_is_as_private_as_its_original_from_the_start, 2)
{
    bough_db *db = open_with_named_drafts();
    umask(0);
    EXPECT(chmod(STORE, 0600) == 0);
    after_creating = note_mode;
    OK(copy(db, _i, "copy"));
    EXPECT_EQUAL(first_mode, 0600);
    close_store(db);
}

TEST_EACH(a_link_that_was_made_is_a_success_whatever_is_reported, 2)
{
    bough_db *db = open_with_named_drafts();
    repeats_links = true;
    OK(copy(db, _i, "copy"));
    expect_sound("copy", NULL);
    EXPECT_EQUAL(files_here(), 2);
    close_store(db);
}
