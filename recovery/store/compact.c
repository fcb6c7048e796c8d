#include "recovery/store/compact.h"

#include "catalog/walk.h"
#include "pager/base/assert.h"
#include "pager/base/error.h"

enum {
    MAX_BATCH = 4096,
    FIRST_TABLE_SLOTS = 256,
    MAX_TABLE_SLOTS = 32768 /* unless the ancestors of one page need more */
};

/* A slot of the hash table that maps each moved page to its new reference. */
struct forward {
    uint64_t page; /* 0 in an empty slot */
    struct ref ref;
};

struct relocation {
    struct editor *editor;
    uint64_t boundary; /* pages from here on move, and none may land there */
    bool may_grow;
    const struct page_patch *patch; /* or NULL */
    struct bitset seen;
    struct forward *table;
    size_t slots;
    size_t count;
};

static struct forward *find_slot(struct forward *table, size_t slots, uint64_t page)
{
    size_t index = (size_t)(page * 0x9e3779b97f4a7c15 >> 32) & (slots - 1);
    while (table[index].page != 0 && table[index].page != page)
        index = (index + 1) & (slots - 1);
    return &table[index];
}

static int grow_table(struct relocation *relocation)
{
    const bough_allocator *allocator = relocation->seen.allocator;
    const size_t slots = relocation->slots > 0 ? 2 * relocation->slots : FIRST_TABLE_SLOTS;
    if (slots > MAX_TABLE_SLOTS && !relocation->may_grow)
        return BOUGH_TOO_BIG;
    struct forward *table = slots < SIZE_MAX / 2 / sizeof *table
                                ? memory_zeroed(allocator, slots * sizeof *table)
                                : NULL;
    if (!table)
        return error_no_memory();
    for (size_t i = 0; i < relocation->slots; i++)
        if (relocation->table[i].page != 0)
            *find_slot(table, slots, relocation->table[i].page) = relocation->table[i];
    memory_release(allocator, relocation->table);
    relocation->table = table;
    relocation->slots = slots;
    return BOUGH_OK;
}

static struct ref forwarded(const struct relocation *relocation, struct ref ref)
{
    const struct forward *slot = find_slot(relocation->table, relocation->slots, ref_page(ref));
    return slot->page != 0 ? slot->ref : ref;
}

static int enter(void *context, struct ref ref, bool *wanted)
{
    struct relocation *relocation = context;
    *wanted = (!ref_is_childless(ref) || ref_page(ref) >= relocation->boundary) &&
              !bitset_has(&relocation->seen, ref_page(ref));
    return *wanted ? bitset_add(&relocation->seen, ref_page(ref)) : BOUGH_OK;
}

static bool has_moved_child(const struct relocation *relocation, const uint8_t *page)
{
    struct ref_scan scan = {0};
    for (size_t at; (at = page_next_ref(page, &scan)) != 0;)
        if (!ref_equal(forwarded(relocation, ref_load(page + at)), ref_load(page + at)))
            return true;
    return false;
}

static bool apply_patch(const struct relocation *relocation, const uint8_t *page, uint8_t *copy)
{
    const struct page_patch *patch = relocation->patch;
    return patch && patch->apply(patch->context, page, copy);
}

/* Moves a page that lies past the boundary, has a child that moved, or needs the patch.
 * BOUGH_TOO_BIG if the batch does not fit in the table or in the free pages below the boundary. */
static int leave(void *context, struct ref ref)
{
    struct relocation *relocation = context;
    struct edit *edit = &relocation->editor->edit;
    const uint8_t *page;
    int rc = view_fetch(&relocation->editor->view, ref, &page);
    if (rc || (ref_page(ref) < relocation->boundary && !has_moved_child(relocation, page) &&
               !apply_patch(relocation, page, NULL)))
        return rc;
    uint8_t *staged;
    uint64_t number;
    rc = edit_stage(edit, &staged, &number);
    if (rc || number >= relocation->boundary)
        return rc == BOUGH_OK || rc == BOUGH_FULL ? BOUGH_TOO_BIG : rc;
    page_copy_clean(staged, page);
    (void)apply_patch(relocation, page, staged);
    struct ref_scan scan = {0};
    for (size_t at; (at = page_next_ref(staged, &scan)) != 0;)
        ref_store(staged + at, forwarded(relocation, ref_load(staged + at)));
    ASSERT(relocation->count <= relocation->slots / 2);
    *find_slot(relocation->table, relocation->slots, ref_page(ref)) =
        (struct forward){ref_page(ref), page_seal(staged, number, page_is_childless(staged))};
    if (++relocation->count > relocation->slots / 2)
        rc = grow_table(relocation);
    return rc ? rc : edit_retire(edit, ref);
}

static int relocate(struct relocation *relocation, struct roots *roots)
{
    const struct walk walk = {&relocation->editor->view, 0, enter, leave, relocation};
    int rc = grow_table(relocation);
    if (rc == BOUGH_OK)
        rc = catalog_walk(&walk, roots);
    if (rc)
        return rc;
    roots->history = forwarded(relocation, roots->history);
    roots->names = forwarded(relocation, roots->names);
    return edit_drain(&relocation->editor->edit);
}

static void relocation_free(struct relocation *relocation)
{
    bitset_free(&relocation->seen);
    memory_release(relocation->seen.allocator, relocation->table);
}

int compact_patch_pages(struct catalog *catalog, const struct page_patch *patch)
{
    struct relocation relocation = {catalog->editor, PAGE_LIMIT, true, patch,
                                    .seen = {.allocator = catalog_allocator(catalog)}};
    const int rc = relocate(&relocation, &catalog->roots);
    relocation_free(&relocation);
    return rc == BOUGH_TOO_BIG ? BOUGH_FULL : rc;
}

/* Chooses as many of the highest pages as the free pages below them can take, with an allowance for
 * their ancestors and for the new free list. Returns how many, and the lowest in `*boundary`. */
static uint64_t choose_batch(const struct pager *pager, uint64_t most, uint64_t *boundary)
{
    const uint64_t list_pages = freelist_estimate(bitset_count_extents(&pager->listed));
    uint64_t free_below = pager->space.free.count;
    uint64_t count = 0;
    for (uint64_t page = pager->space.end; count < most && page-- > FIRST_PAGE;) {
        if (bitset_has(&pager->space.free, page)) {
            ASSERT(free_below > 0);
            free_below--;
        } else if (!bitset_has(&pager->listed, page) && !bitset_has(&pager->chain.pages, page)) {
            if (count + 1 + count / 16 + list_pages > free_below)
                break;
            count++;
            *boundary = page;
        }
    }
    return count;
}

static int try_batch(struct store *store, uint64_t most, uint64_t *count)
{
    struct catalog catalog;
    struct relocation relocation = {&store->editor, .seen = {.allocator = &store->pager.allocator}};
    int rc = store_begin_edit(store, EDIT_WRITER, &catalog);
    if (rc)
        return rc;
    rc = pager_prepare(&store->pager);
    *count = rc ? 0 : choose_batch(&store->pager, most, &relocation.boundary);
    if (*count > 0) {
        relocation.may_grow = *count == 1;
        store->editor.view.passing = true;
        rc = relocate(&relocation, &catalog.roots);
        store->editor.view.passing = false;
    }
    /* If nothing moved, the chosen pages belong to no tree. Leaked pages are left to a repair. */
    if (rc == BOUGH_OK && relocation.count == 0)
        *count = 0;
    relocation_free(&relocation);
    if (rc == BOUGH_OK && *count > 0)
        rc = route_checkpoint(&store->route, &catalog,
                              (struct checkpoint_plan){.tier = TIER_RECLAIM, .condense = true});
    store_end_edit(store, &catalog);
    return rc;
}

int compact_batch(struct store *store, uint64_t most, uint64_t *moved)
{
    *moved = 0;
    int rc = store_is_ahead(store) || store->pager.durable.log.count > 0
                 ? store_checkpoint(store, 0, false)
                 : BOUGH_OK;
    if (rc)
        return rc;
    uint64_t count = 0;
    most = min64(most, MAX_BATCH);
    /* A batch's ancestors are known only once it is tried, so one that is too large is halved. */
    while ((rc = try_batch(store, most, &count)) == BOUGH_TOO_BIG)
        most = count / 2;
    if (rc == BOUGH_OK)
        *moved = count;
    return rc;
}
