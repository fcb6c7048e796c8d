/* bough-git-replay: what a real history costs in a store and in a bundle, beside Git's pack.
 * docs/benchmarks.md has the method. */
#include "failure.h"
#include "git_source.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

enum { CACHE_BYTES = 16 << 20, PATH_BYTES = 4096, NAME_BYTES = 32 };

static const char BUCKET[] = "files";

/* What became of one of Git's commits. */
typedef struct {
    uint64_t id;   /* of the commit that has its files */
    size_t branch; /* from 1, which is the main branch */
    bool opens;    /* it is the first commit of its branch */
    bool closes;   /* it is the last, and the branch has yet to be deleted */
} replayed_commit;

typedef struct {
    git_history history;
    replayed_commit *commits;
    size_t corrections; /* commits that follow a merge, because Git's merge came out differently */
} replay;

typedef struct {
    char text[NAME_BYTES];
} revision_name;

static revision_name name_commit(uint64_t id)
{
    revision_name name;
    must_format(name.text, sizeof name.text, "%" PRIu64, id);
    return name;
}

static revision_name name_branch(size_t branch)
{
    revision_name name = {"main"};
    if (branch > 1)
        must_format(name.text, sizeof name.text, "side-%zu", branch);
    return name;
}

static bough_db *create_store(const char *path)
{
    bough_options options = BOUGH_OPTIONS_INIT;
    bough_db *db;
    options.format = 2;
    options.durability = BOUGH_EVENTUAL;
    options.cache_bytes = CACHE_BYTES;
    if (access(path, F_OK) == 0)
        fail("%s is in the way", path);
    must(bough_open(path, &options, &db));
    return db;
}

/* Compacts, closes and removes a store, and returns the size that it had. */
static double finish_store(bough_db *db, const char *path)
{
    struct stat status;
    for (uint64_t moved = 1; moved > 0;)
        must(bough_compact(db, 0, NULL, NULL, &moved));
    must(bough_close(db));
    must_succeed(stat(path, &status) == 0 && unlink(path) == 0, path);
    return (double)status.st_size;
}

/* ---- Replaying ------------------------------------------------------------------------------- */

/* A branch is a run of first parents: the head's, and then those of each commit that is left. */
static void assign_branches(replay *run)
{
    size_t branches = 0;
    for (size_t last = run->history.count; last-- > 0;) {
        if (run->commits[last].branch > 0)
            continue;
        run->commits[last].closes = ++branches > 1;
        for (size_t i = last; run->commits[i].branch == 0;) {
            const git_commit *commit = &run->history.commits[i];
            run->commits[i].branch = branches;
            run->commits[i].opens =
                commit->parent_count == 0 || run->commits[commit->parents[0]].branch > 0;
            i = commit->parent_count > 0 ? commit->parents[0] : i;
        }
    }
}

static void put_files(bough_txn *txn, const git_files *files)
{
    bough_bucket *bucket;
    bough_cursor *cursor;
    bough_slice key;
    int code;
    must(bough_bucket_open(txn, BUCKET, BOUGH_CREATE, &bucket));
    must(bough_cursor_open(bucket, &cursor));
    while ((code = bough_cursor_next(cursor, &key, NULL)) == BOUGH_OK)
        if (!git_find_file(files, key))
            must(bough_delete(bucket, key));
    must(code == BOUGH_NOT_FOUND ? BOUGH_OK : code);
    for (const git_file *file = files->files; file < files->files + files->count; file++)
        must(bough_put(bucket, (bough_slice){file->path, strlen(file->path)}, file->contents, 0));
}

static int settle_as_git_did(void *files, const bough_conflict *conflict,
                             const bough_slice **result)
{
    if (conflict->kind == BOUGH_VALUES_DIFFER) {
        const git_file *file = git_find_file(files, conflict->key);
        *result = file ? &file->contents : NULL;
    }
    return BOUGH_OK;
}

/* Merges all parents but the first. Returns the last commit that this made, or 0. */
static uint64_t merge_parents(replay *run, bough_txn *txn, const git_commit *commit,
                              git_files *files)
{
    bough_merge_options options = BOUGH_MERGE_OPTIONS_INIT;
    uint64_t made = 0;
    options.flags = BOUGH_NO_VALUES;
    options.message = git_message(commit);
    options.on_conflict = settle_as_git_did;
    options.context = files;
    for (size_t i = 1; i < commit->parent_count; i++) {
        replayed_commit *parent = &run->commits[commit->parents[i]];
        bough_merge_result result = BOUGH_MERGE_RESULT_INIT;
        must(bough_merge(txn, name_commit(parent->id).text, &options, &result));
        made = result.commit > 0 ? result.commit : made;
        if (parent->closes)
            must(bough_branch_delete(txn, name_branch(parent->branch).text));
        parent->closes = false;
    }
    return made;
}

static void replay_commit(replay *run, bough_db *db, size_t index)
{
    const git_commit *commit = &run->history.commits[index];
    replayed_commit *replayed = &run->commits[index];
    const revision_name branch = name_branch(replayed->branch);
    git_files files = git_read_files(commit);
    bough_txn *txn;
    if (replayed->opens && replayed->branch > 1) {
        const uint64_t origin = commit->parent_count > 0 ? run->commits[commit->parents[0]].id : 0;
        must(bough_txn_begin(db, NULL, BOUGH_WRITE, &txn));
        must(bough_branch_create(txn, branch.text, name_commit(origin).text));
        must(bough_txn_commit(txn));
    }
    must(bough_txn_begin(db, branch.text, BOUGH_WRITE, &txn));
    const uint64_t merge = merge_parents(run, txn, commit, &files);
    put_files(txn, &files);
    must(bough_commit_create(txn, merge > 0 ? NULL : git_message(commit),
                             merge > 0 ? 0 : BOUGH_ALLOW_EMPTY, &replayed->id));
    must(bough_txn_commit(txn));
    run->corrections += merge > 0 && replayed->id != merge;
    git_free_files(&files);
}

/* Also for a store that received the history, since ids count up from 1 in both. */
static void verify(const replay *run, bough_db *db)
{
    for (size_t i = 0; i < run->history.count; i++) {
        const git_commit *commit = &run->history.commits[i];
        git_files files = git_read_files(commit);
        bough_txn *txn;
        bough_bucket *bucket;
        uint64_t count;
        must(bough_txn_begin(db, name_commit(run->commits[i].id).text, 0, &txn));
        must(bough_bucket_open(txn, BUCKET, 0, &bucket));
        must(bough_bucket_count(bucket, &count));
        if (count != files.count)
            fail("commit %s has the wrong number of files", commit->id);
        for (const git_file *file = files.files; file < files.files + files.count; file++) {
            bough_slice value;
            must(bough_get(bucket, (bough_slice){file->path, strlen(file->path)}, &value));
            if (value.size != file->contents.size ||
                (value.size > 0 && memcmp(value.data, file->contents.data, value.size) != 0))
                fail("%s is wrong in commit %s", file->path, commit->id);
        }
        bough_txn_abort(txn);
        git_free_files(&files);
    }
}

/* ---- Bundles --------------------------------------------------------------------------------- */

typedef struct {
    double bundle_bytes;
    double store_bytes; /* of the receiver, compacted */
    double send_time;
    double receive_time;
} transfer;

static double processor_seconds(void)
{
    return (double)clock() / CLOCKS_PER_SEC;
}

static int write_bundle(void *file, const void *data, size_t size)
{
    return fwrite(data, 1, size, file) == size ? BOUGH_OK : BOUGH_IO;
}

static int read_bundle(void *file, void *buffer, size_t capacity, size_t *done)
{
    *done = fread(buffer, 1, capacity, file);
    return ferror(file) ? BOUGH_IO : BOUGH_OK;
}

static transfer send_and_receive(const replay *run, bough_db *db, uint64_t format, const char *path)
{
    FILE *bundle = tmpfile();
    bough_db *receiver = create_store(path);
    bough_txn *txn;
    transfer result;
    must_succeed(bundle != NULL, "a file for the bundle");
    const double start = processor_seconds();
    must(bough_txn_begin(db, NULL, 0, &txn));
    must(bough_send_as(txn, NULL, NULL, format, write_bundle, bundle));
    bough_txn_abort(txn);
    result.send_time = processor_seconds() - start;
    result.bundle_bytes = (double)ftello(bundle);
    must_succeed(fseeko(bundle, 0, SEEK_SET) == 0, "writing the bundle");
    must(bough_txn_begin(receiver, NULL, BOUGH_WRITE, &txn));
    must(bough_receive(txn, NULL, 0, read_bundle, bundle, NULL));
    must(bough_txn_commit(txn));
    result.receive_time = processor_seconds() - start - result.send_time;
    must_succeed(fclose(bundle) == 0, "closing the bundle");
    verify(run, receiver);
    result.store_bytes = finish_store(receiver, path);
    return result;
}

static void measure(const char *directory, const char *revision, bool first_parents)
{
    char original[PATH_BYTES];
    char copy[PATH_BYTES];
    must_format(original, sizeof original, "%s/replayed.bough", directory);
    must_format(copy, sizeof copy, "%s/received.bough", directory);
    replay run = {git_read_history(revision, first_parents), NULL, 0};
    run.commits = must_allocate(run.history.count, sizeof *run.commits);
    assign_branches(&run);
    bough_db *db = create_store(original);
    for (size_t i = 0; i < run.history.count; i++)
        replay_commit(&run, db, i);
    verify(&run, db);
    const transfer deltas = send_and_receive(&run, db, 2, copy);
    const transfer plain = send_and_receive(&run, db, 1, copy);
    const double store = finish_store(db, original);
    const double pack = (double)git_pack_bytes(revision, first_parents);
    printf("%.7s, %s: %zu commits and %zu corrections; Git's pack %.0f bytes; store %.2f\n",
           run.history.commits[run.history.count - 1].id,
           first_parents ? "first parents" : "whole graph", run.history.count, run.corrections,
           pack, store / pack);
    for (int format = 2; format > 0; format--) {
        const transfer *sent = format == 2 ? &deltas : &plain;
        printf("  version %d: bundle %.2f, received store %.2f; send %.2f s, receive %.2f s\n",
               format, sent->bundle_bytes / pack, sent->store_bytes / pack, sent->send_time,
               sent->receive_time);
    }
    must_succeed(fflush(stdout) == 0, "printing");
    free(run.commits);
    free(run.history.commits);
}

int main(int argc, char **argv)
{
    if (argc < 3 || argc > 4)
        fail("usage: bough-git-replay REPOSITORY SCRATCH-DIRECTORY [REVISION]");
    const char *revision = argc > 3 ? argv[3] : "HEAD";
    git_open(argv[1]);
    measure(argv[2], revision, true);
    measure(argv[2], revision, false);
    return EXIT_SUCCESS;
}
