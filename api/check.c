#include "api/db.h"
#include "recovery/options.h"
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

int bough_check(const char *path, const bough_options *options, const bough_check_options *check)
{
    bough_options complete;
    bough_check_options wishes;
    int rc = complete_for_file(path, options, &complete);
    if (rc == BOUGH_OK)
        rc = options_copy(&wishes, sizeof wishes, check);
    if (rc == BOUGH_OK)
        rc = options_check_flags(wishes.flags, BOUGH_REPAIR);
    if (rc)
        return rc;
    struct store *store;
    struct check *books = NULL;
    rc = init_store(path, complete, BOUGH_READ_ONLY, &store);
    if (rc == BOUGH_OK)
        rc = verify_file(store, &wishes, REMEDY_NONE, &books);
    check_close(books);
    close_store(store, &complete);
    return rc;
}
