/* Any file can be checked, read and written; exercise.h has the promises.
 *
 * Random bytes would never get past a checksum, nor add up to a node. So the input is a choice of
 * format, a plan for exercise() and a list of edits to the sample store, after which every checksum
 * is recomputed up the tree of references. */
#include "exercise.h"

#include "btree/check.h"
#include "btree/walk.h"
#include "pager/base/crc32c.h"
#include "pager/freelist.h"

/* Of a superblock, as docs/format.md has them. */
enum { AT_CHECKSUM = 8, AT_VERSION = 12, AT_FREE_LIST = 56, AT_NAMES = 104, AT_HISTORY = 120 };

enum { EDIT_BYTES = 4, MAX_PLACES = 1 << 16 };

static sample store;
static uint8_t *const bytes = (uint8_t *)&store.page;

/* Offsets in the sample that are worth an edit. */
typedef struct {
    size_t count;
    uint32_t at[MAX_PLACES];
} places;
static struct {
    places refs, nodes, fields;
} surveys[2], *worth;

static void add_place(places *to, const uint8_t *at)
{
    INSIST(to->count < MAX_PLACES);
    to->at[to->count++] = (uint32_t)(at - bytes);
}

static uint8_t *place(const places *from, size_t choice)
{
    return bytes + from->at[choice % from->count];
}

/* Bytes near one that is not zero: the sample's values are zeros, and no edit is wasted on them. */
static void find_fields(const uint8_t *page)
{
    for (size_t at = PAGE_KIND, last = 0; at < PAGE_BYTES; at++) {
        if (page[at] != 0 || (at + 1 < PAGE_BYTES && page[at + 1] != 0))
            last = at;
        if (at - last < 8)
            add_place(&worth->fields, page + at);
    }
}

/* ---- Checksums ------------------------------------------------------------------------------- */

static bool sealed[SAMPLE_MAX_PAGES];
static bool surveying;

static void seal_below(uint8_t *at);

static void seal_page(uint8_t *page)
{
    if (page_kind(page) == PAGE_FREE_LIST) {
        seal_below(page + PAGE_HEADER);
    } else if (!tree_check_page(page)) {
        struct ref_scan scan = {0};
        for (size_t at; (at = page_next_ref(page, &scan)) != 0;)
            seal_below(page + at);
    }
    store32(page + PAGE_CHECKSUM, page_checksum(page));
    if (surveying)
        find_fields(page);
    if (surveying && page_kind(page) == PAGE_NODE)
        add_place(&worth->nodes, page);
}

/* Makes the reference at `at` agree with the page that it names. */
static void seal_below(uint8_t *at)
{
    const struct ref ref = ref_load(at);
    const uint64_t number = ref_page(ref);
    if (number < FIRST_PAGE || number >= store.pages)
        return;
    if (surveying)
        add_place(&worth->refs, at);
    if (!sealed[number]) {
        sealed[number] = true;
        seal_page(store.page[number]);
    }
    struct ref fresh = page_ref(store.page[number], number, false);
    fresh.high |= ref.high & REF_FLAGS;
    ref_store(at, fresh);
}

static void seal(void)
{
    uint8_t *primary = store.page[0];
    memset(sealed, 0, sizeof sealed);
    seal_below(primary + AT_FREE_LIST);
    seal_below(primary + AT_NAMES);
    seal_below(primary + AT_HISTORY);
    store32(primary + AT_CHECKSUM, crc32c(0, primary + AT_VERSION, PAGE_BYTES - AT_VERSION));
    memcpy(store.page[1], primary, PAGE_BYTES);
}

/* ---- Edits ----------------------------------------------------------------------------------- */

enum tampering {
    SET_BYTE,
    ADD_TO_BYTE,
    FILL_RUN,
    REDIRECT_REF,
    REMOVE_ENTRY,
    RESIZE_CELL,
    WIDEN_NUMBER,
    REPEAT_ENTRY,
    ROT,
    TRUNCATE,
    TAMPERINGS
};

/* These leave the node well formed, so that what reads its rows meets the damage. */
static void edit_entry(uint8_t *node, size_t choice, enum tampering kind, uint8_t value)
{
    uint8_t key[KEY_BUFFER_BYTES], data[PAGE_BYTES] = {0};
    if (page_kind(node) != PAGE_NODE || tree_check_page(node))
        return;
    size_t index = choice % page_count(node);
    const bough_slice name = {key, node_key(node, index, key)};
    struct cell cell = node_entry(node, index).cell;
    cell.data = memcpy(data, cell.data, cell.size);
    if (kind != REPEAT_ENTRY)
        node_remove(node, index, 1);
    if (kind == REMOVE_ENTRY || !node_is_leaf(node) || name.size == 0)
        return;
    if (kind == REPEAT_ENTRY) {
        key[name.size - 1] += value;
        index++;
    } else if (kind == RESIZE_CELL) {
        cell.size = value;
    } else if (cell.size > 0) {
        const size_t at = value / 8 % cell.size, extra = 2 + value % 8;
        memmove(data + at + extra, data + at, cell.size - at);
        memset(data + at, 0xff, extra);
        cell.size += extra;
    }
    node_insert(node, index, name, cell);
}

static void apply(const uint8_t *edit, bool after_sealing)
{
    const enum tampering kind = edit[0] % TAMPERINGS;
    const size_t choice = load16(edit + 1);
    const uint8_t value = edit[3];
    uint8_t *field = place(&worth->fields, choice);
    if (after_sealing != (kind >= ROT))
        return;
    if (kind == SET_BYTE)
        *field = value;
    else if (kind == ADD_TO_BYTE)
        *field += value % 8 - 4 + (value % 8 >= 4);
    else if (kind == FILL_RUN)
        memset(field, value & 16 ? 0xff : 0, 1 + value % 16);
    else if (kind == REDIRECT_REF)
        memmove(place(&worth->refs, choice), place(&worth->refs, value), REF_BYTES);
    else if (kind == ROT)
        *field ^= value;
    else if (kind == TRUNCATE)
        store.pages = min_size(store.pages, 1 + choice % SAMPLE_MAX_PAGES);
    else
        edit_entry(place(&worth->nodes, choice), choice / worth->nodes.count, kind, value);
}

static void survey(unsigned format)
{
    sample_copy(&store, format);
    surveying = true;
    seal();
    surveying = false;
    find_fields(store.page[0]);
    INSIST(memcmp(store.page, sample_get(format)->page, store.pages * PAGE_BYTES) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 2)
        return 0;
    const unsigned format = sample_format(data[0]);
    worth = &surveys[format - 1];
    if (worth->fields.count == 0)
        survey(format);
    sample_copy(&store, format);
    for (size_t at = 2; at + EDIT_BYTES <= size; at += EDIT_BYTES)
        apply(data + at, false);
    seal();
    for (size_t at = 2; at + EDIT_BYTES <= size; at += EDIT_BYTES)
        apply(data + at, true);
    exercise(&store, data[1]);
    return 0;
}
