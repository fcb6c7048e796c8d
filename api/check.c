/* The calls that take a file which may be too damaged to open. */
#include "api/db.h"
#include "recovery/check/describe.h"
#include "recovery/check/verify.h"
#include "recovery/repair/repair.h"
#include "recovery/salvage/salvage.h"
#include "recovery/store/access.h"
#include "recovery/store/options.h"

struct request {
    const char *path;
    bough_options options;
    bough_check_options check;
};

static int accept_request(struct request *request, const char *path, const bough_options *options,
                          const bough_check_options *check, unsigned allowed_flags)
{
    request->path = path;
    int rc = options_complete(options, &request->options);
    if (rc == BOUGH_OK)
        rc = options_copy(&request->check, sizeof request->check, check);
    if (rc == BOUGH_OK)
        rc = options_check_flags(request->check.flags, allowed_flags);
    return rc || path || request->options.io ? rc : missing_argument();
}

/* The caller must pass `*store` to store_delete, whatever this returns. */
static int open_file(const struct request *request, unsigned flags, struct store **store)
{
    bough_options options = request->options;
    options.flags = flags;
    return store_new(request->path, &options, store);
}

/* A store that needs no repair, or is beyond it, is never opened for writing. */
static int check_file(const struct request *request, bool *needs_repair)
{
    const bool may_repair = (request->check.flags & BOUGH_REPAIR) != 0;
    struct store *store;
    struct check *check = NULL;
    int rc = open_file(request, BOUGH_READ_ONLY, &store);
    if (rc == BOUGH_OK)
        rc = verify_file(store, &request->check, may_repair ? REMEDY_FREE_LIST : REMEDY_NONE,
                         &check);
    *needs_repair = rc == BOUGH_OK && check->remedy != REMEDY_NONE;
    check_close(check);
    store_delete(store);
    return rc;
}

static int repair_file(const struct request *request)
{
    struct store *store;
    int rc = open_file(request, BOUGH_MUST_EXIST | BOUGH_SHARED, &store);
    if (rc == BOUGH_OK)
        rc = repair_store(store, request->options.flags & BOUGH_SHARED);
    if (rc == BOUGH_OK)
        rc = store_acknowledge(store);
    store_delete(store);
    return rc;
}

int bough_check(const char *path, const bough_options *options, const bough_check_options *check)
{
    struct request request;
    bool needs_repair = false;
    int rc = accept_request(&request, path, options, check, BOUGH_REPAIR);
    if (rc == BOUGH_OK)
        rc = check_file(&request, &needs_repair);
    return needs_repair ? repair_file(&request) : rc;
}

int bough_salvage(const char *path, const char *new_path, const bough_options *options,
                  const bough_check_options *check)
{
    struct request request;
    const int rc =
        new_path ? accept_request(&request, path, options, check, 0) : missing_argument();
    return rc ? rc : salvage_store(path, new_path, &request.options, &request.check);
}

int bough_describe_page(const char *path, const bough_options *options, uint64_t number,
                        bough_field_fn callback, void *context)
{
    struct request request;
    struct store *store;
    int rc = callback ? accept_request(&request, path, options, NULL, 0) : missing_argument();
    if (rc)
        return rc;
    rc = open_file(&request, BOUGH_READ_ONLY, &store);
    if (rc == BOUGH_OK)
        rc = describe_page(&store->pager, number, callback, context);
    store_delete(store);
    return rc;
}
