/* The calls that look a store over, and mend it. */
#include "api/db.h"
#include "recovery/describe.h"
#include "recovery/options.h"
#include "recovery/repair.h"
#include "recovery/verify.h"

static int complete_for_file(const char *path, const bough_options *given, bough_options *options)
{
    const int rc = options_complete(given, options);
    return rc || path || options->io ? rc : missing_argument();
}

/* Whatever the result, `*store` is for close_store. */
static int init_store(const char *path, bough_options options, unsigned flags, struct store **store)
{
    options.flags = flags;
    *store = memory_zeroed(options.allocator, sizeof **store);
    return *store ? store_init(*store, path, &options) : error_no_memory();
}

static void close_store(struct store *store, const bough_options *options)
{
    if (store)
        store_free(store);
    memory_release(options->allocator, store);
}

/* A store that needs no repair, or is beyond it, is never opened for writing. */
static int check_file(const char *path, const bough_options *options,
                      const bough_check_options *callbacks, bool *needs_repair)
{
    const enum remedy allowed = callbacks->flags & BOUGH_REPAIR ? REMEDY_FREE_LIST : REMEDY_NONE;
    struct store *store;
    struct check *check = NULL;
    int rc = init_store(path, *options, BOUGH_READ_ONLY, &store);
    if (rc == BOUGH_OK)
        rc = verify_file(store, callbacks, allowed, &check);
    *needs_repair = rc == BOUGH_OK && check->remedy != REMEDY_NONE;
    check_close(check);
    close_store(store, options);
    return rc;
}

static int repair_file(const char *path, const bough_options *options)
{
    struct store *store;
    int rc = init_store(path, *options, BOUGH_MUST_EXIST | BOUGH_SHARED, &store);
    if (rc == BOUGH_OK)
        rc = repair_store(store, options->flags & BOUGH_SHARED);
    close_store(store, options);
    return rc;
}

int bough_check(const char *path, const bough_options *options, const bough_check_options *check)
{
    bough_options complete;
    bough_check_options callbacks;
    bool needs_repair = false;
    int rc = complete_for_file(path, options, &complete);
    if (rc == BOUGH_OK)
        rc = options_copy(&callbacks, sizeof callbacks, check);
    if (rc == BOUGH_OK)
        rc = options_check_flags(callbacks.flags, BOUGH_REPAIR);
    if (rc == BOUGH_OK)
        rc = check_file(path, &complete, &callbacks, &needs_repair);
    return needs_repair ? repair_file(path, &complete) : rc;
}

int bough_gc(bough_db *db, bough_progress_fn progress, void *context, uint64_t *pages,
             uint64_t *commits)
{
    const bough_check_options callbacks = {.progress = progress, .context = context};
    struct freed freed = {0};
    int rc = db_check(db);
    if (rc == BOUGH_OK)
        rc = repair_collect(&db->store, &callbacks, &freed);
    if (pages)
        *pages = freed.pages;
    if (commits)
        *commits = freed.commits;
    return rc;
}

int bough_describe_page(const char *path, const bough_options *options, uint64_t number,
                        bough_field_fn callback, void *context)
{
    bough_options complete;
    struct store *store;
    int rc = callback ? complete_for_file(path, options, &complete) : missing_argument();
    if (rc)
        return rc;
    rc = init_store(path, complete, BOUGH_READ_ONLY, &store);
    if (rc == BOUGH_OK)
        rc = describe_page(&store->pager, number, callback, context);
    close_store(store, &complete);
    return rc;
}
