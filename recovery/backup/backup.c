#include "recovery/backup/backup.h"

#include "btree/clean.h"
#include "catalog/walk.h"
#include "pager/base/assert.h"
#include "pager/base/error.h"
#include "recovery/backup/reformat.h"
#include "recovery/store/access.h"

enum { RUN_PAGES = 64, MAX_REMEMBERED = 8192 };

/* For 64 consecutive pages of the file: a bit for each that is in use, and how many pages before
 * them are. */
struct rank_block {
    uint64_t reached;
    uint64_t before;
};

/* A backup walks the trees twice: to mark the pages in use, and to write them. A page's number in
 * the copy is its rank among the marked pages, so no table has to map one to the other. Memory
 * pages come after the file's. */
struct backup {
    const bough_allocator *allocator;
    struct copy_progress *progress;
    struct view view;
    struct cleaner cleaner;

    struct rank_block *ranks;
    uint64_t file_pages;
    uint64_t reached_count;
    struct numbers memory_pages; /* by address */

    struct device device;
    struct bitset written;
    struct ref *remembered; /* a cache of new references, by new page number */
    size_t remembered_count;
    struct extent staged;
    uint8_t run[RUN_PAGES * PAGE_BYTES];
};

static int mark(void *context, struct ref ref, bool *wanted)
{
    struct backup *backup = context;
    if (ref_in_memory(ref)) {
        *wanted = !numbers_has(&backup->memory_pages, ref.low);
        return *wanted ? numbers_add(&backup->memory_pages, ref.low) : BOUGH_OK;
    }
    if (ref_page(ref) >= backup->file_pages)
        return page_damaged(ref, "it lies past the end of the file");
    uint64_t *reached = &backup->ranks[ref_page(ref) / 64].reached;
    const uint64_t bit = (uint64_t)1 << ref_page(ref) % 64;
    *wanted = !(*reached & bit);
    *reached |= bit;
    return BOUGH_OK;
}

static int number_pages(struct backup *backup, struct device *source, const struct roots *roots)
{
    uint64_t bytes;
    int rc = device_size(source, &bytes);
    if (rc)
        return rc;
    backup->file_pages = bytes / PAGE_BYTES;
    const uint64_t count = backup->file_pages / 64 + 1;
    if (count < SIZE_MAX / sizeof(struct rank_block))
        backup->ranks = memory_zeroed(backup->allocator, (size_t)count * sizeof(struct rank_block));
    if (!backup->ranks)
        return error_no_memory();
    rc = catalog_walk(&(struct walk){&backup->view, 0, mark, NULL, backup}, roots);
    for (size_t i = 0; i < count; i++) {
        backup->ranks[i].before = backup->reached_count;
        backup->reached_count += (unsigned)__builtin_popcountll(backup->ranks[i].reached);
    }
    return rc;
}

/* The number in the copy of a page that was marked. */
static uint64_t new_number(const struct backup *backup, struct ref ref)
{
    if (ref_in_memory(ref))
        return FIRST_PAGE + backup->reached_count + numbers_rank(&backup->memory_pages, ref.low);
    const struct rank_block *ranks = &backup->ranks[ref_page(ref) / 64];
    const uint64_t lower = ranks->reached & (((uint64_t)1 << ref_page(ref) % 64) - 1);
    return FIRST_PAGE + ranks->before + (unsigned)__builtin_popcountll(lower);
}

static int drain(struct backup *backup)
{
    const struct extent staged = backup->staged;
    backup->staged.count = 0;
    return device_write(&backup->device, staged.first, (size_t)staged.count, backup->run);
}

/* Adds a page to the run that is to be written with one call. */
static int stage(struct backup *backup, uint64_t number, const uint8_t *page)
{
    const bool follows = number == extent_end(backup->staged) && backup->staged.count < RUN_PAGES;
    const int rc = follows ? BOUGH_OK : drain(backup);
    if (backup->staged.count == 0)
        backup->staged.first = number;
    ASSERT(backup->staged.count < RUN_PAGES);
    memcpy(backup->run + (size_t)backup->staged.count++ * PAGE_BYTES, page, PAGE_BYTES);
    return rc;
}

/* Turns a reference into one to the page's copy, which must have been staged. It needs the copy's
 * checksum, and reads the page back if that is no longer cached. */
static int translate(struct backup *backup, struct ref *ref)
{
    if (ref_is_null(*ref))
        return BOUGH_OK;
    const uint64_t number = new_number(backup, *ref);
    struct ref *known = &backup->remembered[number % backup->remembered_count];
    if (ref_page(*known) != number) {
        int rc = drain(backup);
        if (rc == BOUGH_OK)
            rc = device_read(&backup->device, number, 1, backup->run);
        if (rc)
            return rc;
        *known = page_ref(backup->run, number, page_is_childless(backup->run));
    }
    if (ref_birth(*known) != ref_birth(*ref))
        return page_damaged(*ref, "two references to it disagree");
    *ref = *known;
    return BOUGH_OK;
}

struct copying {
    struct backup *backup;
    uint8_t page[PAGE_BYTES];
};

static int enter(void *context, struct ref ref, bool *wanted)
{
    const struct copying *copying = context;
    *wanted = !bitset_has(&copying->backup->written, new_number(copying->backup, ref));
    return BOUGH_OK;
}

/* Children are written first, since a reference holds its page's checksum. */
static int leave(void *context, struct ref ref)
{
    struct copying *copying = context;
    struct backup *backup = copying->backup;
    const uint8_t *page;
    int rc = view_fetch(&backup->view, ref, &page);
    if (rc)
        return rc;
    if (ref_is_childless(ref) && !page_is_childless(page))
        return page_damaged(ref, "its parent says that it has no children");
    rc = clean_page(&backup->cleaner, ref, page, copying->page);
    if (rc)
        return rc;
    struct ref_scan scan = {0};
    for (size_t at; (at = page_next_ref(copying->page, &scan)) != 0;) {
        struct ref child = ref_load(copying->page + at);
        rc = translate(backup, &child);
        if (rc)
            return rc;
        ref_store(copying->page + at, child);
    }
    const uint64_t number = new_number(backup, ref);
    backup->remembered[number % backup->remembered_count] =
        page_seal(copying->page, number, page_is_childless(copying->page));
    rc = stage(backup, number, copying->page);
    if (rc == BOUGH_OK)
        rc = bitset_add(&backup->written, number);
    return rc ? rc : copy_count_page(backup->progress);
}

static int write_pages(struct backup *backup, struct superblock *superblock)
{
    struct copying copying = {.backup = backup};
    struct roots *roots = &superblock->roots;
    backup->remembered_count = min_size(MAX_REMEMBERED, superblock->page_count);
    backup->remembered =
        memory_zeroed(backup->allocator, backup->remembered_count * sizeof(struct ref));
    if (!backup->remembered)
        return error_no_memory();
    int rc = device_resize(&backup->device, superblock->page_count * PAGE_BYTES);
    if (rc == BOUGH_OK)
        rc = catalog_walk(&(struct walk){&backup->view, 0, enter, leave, &copying}, roots);
    if (rc == BOUGH_OK)
        rc = translate(backup, &roots->history);
    if (rc == BOUGH_OK)
        rc = translate(backup, &roots->names);
    superblock_encode(superblock, copying.page);
    for (uint64_t number = 0; number < FIRST_PAGE && rc == BOUGH_OK; number++)
        rc = stage(backup, number, copying.page);
    if (rc == BOUGH_OK)
        rc = drain(backup);
    return rc ? rc : device_sync(&backup->device);
}

static int copy_state(struct backup *backup, struct pager *pager, const struct state *state)
{
    struct superblock superblock;
    const uint64_t seed = superblock_mix_seed(pager->seed, state->epoch, &state->roots);
    int rc = superblock_init(&superblock, &pager->clock, seed, state->roots.format);
    if (rc == BOUGH_OK)
        rc = view_open(&backup->view, &pager->cache);
    backup->view.passing = true;
    if (rc == BOUGH_OK)
        rc = number_pages(backup, &pager->device, &state->roots);
    if (rc)
        return rc;
    superblock.epoch = state->epoch;
    superblock.roots = state->roots;
    superblock.page_count += backup->reached_count + backup->memory_pages.count;
    backup->progress->total = 2 * superblock.page_count; /* each is written, and read back */
    rc = cleaner_open(&backup->cleaner, &pager->cache, backup->allocator, superblock.page_count);
    return rc ? rc : write_pages(backup, &superblock);
}

static int copy_pages(struct pager *pager, const struct state *state, const char *path,
                      struct copy_progress *progress)
{
    const bough_allocator *allocator = &pager->allocator;
    struct backup *backup = memory_zeroed(allocator, sizeof *backup);
    if (!backup)
        return error_no_memory();
    backup->allocator = backup->memory_pages.allocator = backup->written.allocator = allocator;
    backup->progress = progress;
    int rc = device_open(&backup->device, path, NULL, FILE_WRITE);
    if (rc == BOUGH_OK) {
        rc = copy_state(backup, pager, state);
        cleaner_close(&backup->cleaner);
        view_close(&backup->view);
    }
    device_close(&backup->device);
    bitset_free(&backup->written);
    numbers_free(&backup->memory_pages);
    memory_release(allocator, backup->remembered);
    memory_release(allocator, backup->ranks);
    memory_release(allocator, backup);
    return rc;
}

static int write_copy(struct store *store, const struct new_file *file, uint32_t format,
                      struct copy_progress *progress)
{
    struct state *state;
    int rc = store_begin_read(store, &state);
    if (rc)
        return rc;
    const uint32_t own_format = state->roots.format;
    rc = format > 0 && format < own_format
             ? reformat_down(&store->pager, &state->roots, file, progress)
             : copy_pages(&store->pager, state, file->draft, progress);
    store_end_read(store, state);
    return rc || format <= own_format ? rc : reformat_up(&store->pager, file, progress);
}

int backup_store(struct store *store, const char *path, uint32_t format,
                 struct copy_progress *progress)
{
    struct new_file file;
    int rc = new_file_begin(&file, path, &store->pager.allocator);
    if (rc == BOUGH_OK)
        rc = new_file_create(&file, &store->pager.device.file);
    if (rc == BOUGH_OK)
        rc = write_copy(store, &file, format, progress);
    return copy_end(&file, progress, rc);
}
