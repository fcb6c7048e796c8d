#include "recovery/copy.h"

#include "btree/walk.h"
#include "pager/error.h"
#include "recovery/options.h"

enum { PAGES_PER_REPORT = 256, VERIFYING_CACHE_BYTES = 256 << 10 };

static int report(const struct meter *meter)
{
    const uint64_t total = max64(meter->done, meter->total);
    const int rc = meter->progress ? meter->progress(meter->context, meter->done, total) : BOUGH_OK;
    return rc ? error_static(rc, "the progress callback stopped the copy") : BOUGH_OK;
}

int meter_tick(struct meter *meter)
{
    return meter->done++ % PAGES_PER_REPORT == 0 ? report(meter) : BOUGH_OK;
}

int copy_open(const struct new_file *file, bough_options options, struct store **store)
{
    bough_options complete;
    options.size = sizeof options;
    options.allocator = file->allocator;
    *store = memory_zeroed(file->allocator, sizeof **store);
    const int rc = *store ? options_complete(&options, &complete) : error_no_memory();
    return rc ? rc : store_open(*store, file->draft, &complete);
}

void copy_close(const struct new_file *file, struct store *store)
{
    if (store)
        store_free(store);
    memory_release(file->allocator, store);
}

struct verification {
    struct view view;
    struct bitset seen;
    struct meter *meter;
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
    return rc ? rc : meter_tick(verification->meter);
}

static int verify(struct pager *pager, struct meter *meter)
{
    struct verification verification = {.seen = {.allocator = &pager->allocator}, .meter = meter};
    const struct walk walk = {&verification.view, 0, verify_page, NULL, &verification};
    if (pager->doubt != SUPERBLOCKS_AGREE)
        return error_static(BOUGH_CORRUPT, "its superblocks differ");
    meter->total = meter->done + pager_used_pages(pager);
    int rc = view_open(&verification.view, &pager->cache);
    if (rc == BOUGH_OK)
        rc = walk_tree(&walk, pager->durable.roots.history);
    if (rc == BOUGH_OK)
        rc = walk_tree(&walk, pager->durable.roots.names);
    view_close(&verification.view);
    bitset_free(&verification.seen);
    return rc;
}

int copy_finish(struct new_file *file, struct meter *meter)
{
    const bough_options options = {.flags = BOUGH_READ_ONLY, .cache_bytes = VERIFYING_CACHE_BYTES};
    struct store *store;
    new_file_uncache(file);
    int rc = copy_open(file, options, &store);
    if (rc == BOUGH_OK)
        rc = verify(&store->pager, meter);
    copy_close(file, store);
    /* BOUGH_CORRUPT would blame the original. */
    if (rc == BOUGH_CORRUPT || rc == BOUGH_NOT_A_STORE)
        return error_set(BOUGH_IO, "the copy does not read back as it was written: %s",
                         error_message());
    meter->total = meter->done;
    if (rc == BOUGH_OK)
        rc = report(meter);
    return rc ? rc : new_file_publish(file);
}
