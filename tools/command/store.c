#include "store.h"

#include "quantity.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bough_options store_options(const struct call *call, unsigned flags)
{
    bough_options options = BOUGH_OPTIONS_INIT;
    options.flags = flags;
    options.cache_bytes = call_number(call, OPTION_CACHE, 0);
    options.max_file_bytes = call_number(call, OPTION_QUOTA, 0);
    options.compact_percent = (uint32_t)call_number(call, OPTION_AUTO_COMPACT, 0);
    options.format = call_number(call, OPTION_STORE_FORMAT, 0);
    options.seed = call->seed;
    options.clock = &call->clock;
    if (call_has(call, OPTION_WAIT)) {
        /* To the library 0 means the default. */
        uint64_t wait_ms = call_number(call, OPTION_WAIT, 0) / 1000 + 1;
        options.busy_timeout_ms = wait_ms < UINT32_MAX ? (uint32_t)wait_ms : UINT32_MAX;
    }
    return options;
}

static bool is_absent(const char *path)
{
    struct stat status;
    return lstat(path, &status) != 0 && errno == ENOENT;
}

/* A writer's open finishes a creation that was cut short, and so would make a store of an empty
 * file. A reader's open refuses such a file. It is never longer than its two superblocks. */
static int refuse_unfinished(struct call *call)
{
    struct stat file;
    if (stat(call->path, &file) != 0 || file.st_size > (off_t)2 * BOUGH_PAGE_SIZE)
        return BOUGH_OK;
    bough_options options = store_options(call, BOUGH_READ_ONLY);
    bough_db *db = NULL;
    int code = bough_open(call->path, &options, &db);
    return code != BOUGH_OK ? code : bough_close(db);
}

static enum store_origin find_origin(const char *path)
{
    struct stat file;
    if (is_absent(path))
        return STORE_WAS_ABSENT;
    bool empty = stat(path, &file) == 0 && S_ISREG(file.st_mode) && file.st_size == 0;
    return empty ? STORE_WAS_EMPTY : STORE_ESTABLISHED;
}

/* The library uses a format only to create a store. Whoever asks for one counts on having it. */
static int refuse_other_format(struct call *call, uint64_t wanted)
{
    bough_stats stats = BOUGH_STATS_INIT;
    int code = bough_stat(call->store.db, &stats);
    if (code != BOUGH_OK || wanted == 0 || stats.format == wanted)
        return code;
    return call_fail(
        call, STATUS_USAGE, "%s has format %" PRIu64 ", not %" PRIu64 "; see 'bough %s --help'",
        call->path, stats.format, wanted, stats.format < wanted ? "upgrade" : "backup");
}

int store_open(struct call *call, unsigned flags)
{
    int code = flags == BOUGH_MUST_EXIST ? refuse_unfinished(call) : BOUGH_OK;
    if (code != BOUGH_OK)
        return code;
    enum store_origin origin = flags == BOUGH_CREATE ? find_origin(call->path) : STORE_ESTABLISHED;
    bool writing = flags != BOUGH_READ_ONLY;
    if (writing)
        flags = BOUGH_SHARED | (flags & BOUGH_MUST_EXIST);
    bough_options options = store_options(call, flags);
    code = bough_open(call->path, &options, &call->store.db);
    if (code != BOUGH_OK)
        return code;
    /* See undo_creation(): it may have run between the library's open and its lock. */
    if (writing && is_absent(call->path))
        return call_fail(call, STATUS_FAILED, "%s was removed while it was being opened",
                         call->path);
    call->store.origin = origin;
    return writing ? refuse_other_format(call, options.format) : BOUGH_OK;
}

static int begin(struct call *call, unsigned open_flags, unsigned txn_flags)
{
    struct store *store = &call->store;
    if (store->txn != NULL)
        return BOUGH_OK;
    int code = store->db == NULL ? store_open(call, open_flags) : BOUGH_OK;
    if (code != BOUGH_OK)
        return code;
    const char *rev = call_option(call, call_has(call, OPTION_REV) ? OPTION_REV : OPTION_BRANCH);
    return bough_txn_begin(store->db, rev, txn_flags, &store->txn);
}

int store_read(struct call *call)
{
    return begin(call, BOUGH_READ_ONLY, 0);
}

int store_write(struct call *call)
{
    return begin(call, BOUGH_MUST_EXIST, BOUGH_WRITE);
}

int store_create(struct call *call)
{
    return begin(call, BOUGH_CREATE, BOUGH_WRITE);
}

int store_commit(struct call *call, int code)
{
    if (code != BOUGH_OK || call->batch != NULL)
        return code;
    /* A report that could not be written, such as a list of conflicts, must stop the change. */
    output_flush(&call->out);
    code = call_check_output(call);
    if (code != BOUGH_OK)
        return code;

    code = bough_txn_commit(call->store.txn);
    call->store.txn = NULL;
    if (code != BOUGH_OK)
        return code;
    call->stored = true;
    call->store.origin = STORE_ESTABLISHED;
    if (store_close(call) != BOUGH_OK)
        call_warn(call, "the change is stored, but closing failed: %s", bough_errmsg());
    return BOUGH_OK;
}

static int refuse_bucket(void *context, const char *name, uint64_t count)
{
    (void)context, (void)name, (void)count;
    return BOUGH_CANCELLED;
}

static int refuse_used_branch(void *context, const bough_branch *branch)
{
    (void)context;
    return branch->is_main && branch->head == 0 ? BOUGH_OK : BOUGH_CANCELLED;
}

/* Another process may have found the new file meanwhile. Owning it shows that none has it now, and
 * finding it empty that none has used it. */
static void undo_creation(struct call *call, enum store_origin origin)
{
    bough_options options = store_options(call, BOUGH_MUST_EXIST);
    bough_db *db = NULL;
    bough_txn *txn = NULL;
    if (bough_open(call->path, &options, &db) != BOUGH_OK)
        return;
    if (bough_txn_begin(db, NULL, 0, &txn) == BOUGH_OK &&
        bough_bucket_list(txn, refuse_bucket, NULL) == BOUGH_OK &&
        bough_branch_list(txn, refuse_used_branch, NULL) == BOUGH_OK &&
        (origin == STORE_WAS_ABSENT ? unlink(call->path) : truncate(call->path, 0)) != 0)
        call_warn(call, "cannot remove the empty store %s: %s", call->path, strerror(errno));
    bough_txn_abort(txn);
    (void)bough_close(db);
}

int store_close(struct call *call)
{
    struct store store = call->store;
    call->store = (struct store){0};
    bough_txn_abort(store.txn);
    int code = bough_close(store.db);
    if (code == BOUGH_OK && store.origin != STORE_ESTABLISHED)
        undo_creation(call, store.origin);
    return code;
}

int store_bucket(struct call *call, const char *name, bough_bucket **bucket)
{
    return call_answer(call, bough_bucket_open(call->store.txn, name, 0, bucket));
}

int store_has_uncommitted(struct call *call, const char *rev, bool *uncommitted)
{
    uint64_t head = 0;
    int code = bough_resolve(call->store.txn, rev, &head);
    bough_diff_options options = BOUGH_DIFF_OPTIONS_INIT;
    options.flags = BOUGH_NO_VALUES;
    bough_diff *diff = NULL;
    if (code == BOUGH_OK)
        code = bough_diff_open(call->store.txn, quantity_spell_id(head).text, rev, &options, &diff);
    if (code != BOUGH_OK)
        return code;
    const bough_change *change = NULL;
    code = bough_diff_next(diff, &change);
    if (code != BOUGH_OK && code != BOUGH_NOT_FOUND)
        return code;
    *uncommitted = code == BOUGH_OK;
    bough_diff_close(diff);
    return BOUGH_OK;
}

void store_warn_of_uncommitted(struct call *call, const char *rev, const char *consequence)
{
    /* Damage in the working state must not fail a command that needs only commits. */
    bool uncommitted = false;
    if (store_has_uncommitted(call, rev, &uncommitted) == BOUGH_OK && uncommitted)
        call_warn(call, "%s has uncommitted changes, which %s", rev != NULL ? rev : "the branch",
                  consequence);
}

struct branch_search {
    const char *name; /* NULL for the main branch */
    struct branch_info *info;
};

static int match_branch(void *context, const bough_branch *branch)
{
    const struct branch_search *search = context;
    if (search->name != NULL ? strcmp(search->name, branch->name) != 0 : !branch->is_main)
        return BOUGH_OK;
    struct branch_info *info = search->info;
    (void)snprintf(info->name, sizeof info->name, "%s", branch->name);
    info->head = branch->head;
    info->settings = (bough_branch_settings)BOUGH_BRANCH_SETTINGS_INIT;
    info->settings.flags = branch->settings->flags;
    info->settings.keep_commits = branch->settings->keep_commits;
    info->settings.keep_time = branch->settings->keep_time;
    return BOUGH_CANCELLED;
}

int store_branch(struct call *call, struct branch_info *info)
{
    const char *name = call->batch != NULL ? call->store.branch : call_option(call, OPTION_BRANCH);
    struct branch_search search = {name, info};
    int code = bough_branch_list(call->store.txn, match_branch, &search);
    if (code == BOUGH_OK)
        return call_fail(call, STATUS_USAGE, "'%s' is not a branch", name != NULL ? name : "");
    return code == BOUGH_CANCELLED ? BOUGH_OK : code;
}
