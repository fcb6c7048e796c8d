#include "recovery/backup/copy.h"

#include "catalog/walk.h"
#include "pager/base/error.h"
#include "recovery/store/access.h"
#include "recovery/store/maintenance.h"
#include "recovery/store/options.h"

enum { VERIFYING_CACHE_BYTES = 256 << 10 };

int copy_open(const struct new_file *file, bough_options options, struct store **store)
{
    bough_options complete;
    options.size = sizeof options;
    options.allocator = file->allocator;
    *store = NULL;
    int rc = options_complete(&options, &complete);
    if (rc == BOUGH_OK)
        rc = store_new(file->draft, &complete, store);
    return rc ? rc : store_recover(*store, file->draft);
}

int copy_close(struct store *store, int rc)
{
    uint64_t moved;
    if (rc == BOUGH_OK)
        rc = maintenance_compact(store, UINT64_MAX, NULL, NULL, &moved);
    if (rc == BOUGH_OK)
        rc = maintenance_before_close(store);
    if (rc == BOUGH_OK)
        rc = device_sync(&store->pager.device);
    store_delete(store);
    return rc;
}

struct verification {
    struct view view;
    struct bitset seen;
    struct copy_progress *progress;
};

static int verify_page(void *context, struct ref ref, bool *wanted)
{
    struct verification *verification = context;
    const uint8_t *page;
    *wanted = !bitset_has(&verification->seen, ref_page(ref));
    if (!*wanted)
        return BOUGH_OK;
    int rc = bitset_add(&verification->seen, ref_page(ref));
    if (rc == BOUGH_OK)
        rc = view_fetch(&verification->view, ref, &page);
    return rc ? rc : copy_count_page(verification->progress);
}

static int verify(struct pager *pager, struct copy_progress *progress)
{
    struct verification verification = {.seen = {.allocator = &pager->allocator},
                                        .progress = progress};
    const struct walk walk = {&verification.view, 0, verify_page, NULL, &verification};
    if (pager->doubt != SUPERBLOCKS_AGREE)
        return error_static(BOUGH_CORRUPT, "its superblocks differ");
    progress->total = progress->done + pager_used_pages(pager);
    int rc = view_open(&verification.view, &pager->cache);
    if (rc == BOUGH_OK)
        rc = catalog_walk(&walk, &pager->durable.roots);
    view_close(&verification.view);
    bitset_free(&verification.seen);
    return rc;
}

static int finish(struct new_file *file, struct copy_progress *progress)
{
    const bough_options options = {.flags = BOUGH_READ_ONLY, .cache_bytes = VERIFYING_CACHE_BYTES};
    struct store *store;
    new_file_uncache(file);
    int rc = copy_open(file, options, &store);
    if (rc == BOUGH_OK)
        rc = verify(&store->pager, progress);
    store_delete(store);
    /* The caller would take BOUGH_CORRUPT to mean that the original is damaged. */
    if (rc == BOUGH_CORRUPT || rc == BOUGH_NOT_A_STORE)
        return error_set(BOUGH_IO, "the copy does not read back as it was written: %s",
                         error_message());
    progress->total = progress->done;
    if (rc == BOUGH_OK)
        rc = copy_report_progress(progress);
    return rc ? rc : new_file_publish(file);
}

int copy_end(struct new_file *file, struct copy_progress *progress, int rc)
{
    if (rc == BOUGH_OK)
        rc = finish(file, progress);
    new_file_end(file);
    return progress->answer ? error_static(progress->answer, "a callback stopped the copy") : rc;
}
