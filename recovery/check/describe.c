#include "recovery/check/describe.h"

#include "btree/check.h"
#include "catalog/history/commit.h"
#include "catalog/history/snapshot.h"
#include "pager/base/error.h"
#include "recovery/check/describe_packed.h"
#include "wal/log.h"

static void put_text(struct description *out, const char *name, const char *text)
{
    say(out, "%s", text);
    end_line(out, name);
}

static void put_number(struct description *out, const char *name, uint64_t number)
{
    say(out, "%" PRIu64, number);
    end_line(out, name);
}

static void put_ref(struct description *out, const char *name, struct ref ref)
{
    say_ref(out, ref);
    end_line(out, name);
}

static void say_extent(struct description *out, struct extent extent)
{
    if (extent.count == 0)
        say(out, "none");
    else if (extent.count == 1)
        say(out, "page %" PRIu64, extent.first);
    else
        say(out, "pages %" PRIu64 " to %" PRIu64, extent.first, extent_end(extent) - 1);
}

/* For what cannot be decoded. Lines of zeros are left out. */
static void put_bytes(struct description *out, const uint8_t *page)
{
    for (size_t at = 0; at < PAGE_BYTES; at += HEX_LINE_BYTES) {
        if (bytes_are_zero(page + at, HEX_LINE_BYTES))
            continue;
        say_hex(out, page + at, HEX_LINE_BYTES);
        say(out, "  ");
        for (size_t i = at; i < at + HEX_LINE_BYTES; i++)
            say(out, "%c", page[i] >= ' ' && page[i] <= '~' ? page[i] : '.');
        end_numbered_line(out, "bytes at", at);
    }
}

static void put_fault(struct description *out, const char *fault, const uint8_t *page)
{
    put_text(out, "fault", fault);
    put_bytes(out, page);
}

/* ---- Superblocks, the log and the free list -------------------------------------------------- */

static void describe_superblock(struct description *out, const uint8_t *page)
{
    struct superblock superblock;
    if (superblock_decode(page, &superblock)) {
        put_fault(out, error_message(), page);
        return;
    }
    say_hex(out, superblock.store_id, STORE_ID_BYTES);
    end_line(out, "store id");
    put_number(out, "format", superblock.roots.format);
    put_number(out, "epoch", superblock.epoch);
    put_number(out, "pages", superblock.page_count);
    put_number(out, "free pages", superblock.free_count);
    put_ref(out, "free list", superblock.free_list);
    say_extent(out, superblock.log);
    end_line(out, "log");
    say(out, "%016" PRIx64, superblock.salt);
    end_line(out, "salt");
    put_ref(out, "names", superblock.roots.names);
    put_ref(out, "history", superblock.roots.history);
    put_number(out, "last commit", superblock.roots.last_commit);
    put_number(out, "last branch", superblock.roots.last_branch);
    put_number(out, "last bucket", superblock.roots.last_bucket);
    put_number(out, "last pruned", superblock.roots.last_pruned);
    say(out, "%" PRId64 " microseconds after 1970", superblock.roots.created);
    end_line(out, "created");
}

static void describe_block(struct description *out, const uint8_t *block)
{
    static const char *const PARTS[] = {"the middle", "the start", "the end", "the whole"};
    put_text(out, "kind", "log block");
    put_number(out, "index", load32(block + BLOCK_INDEX));
    put_number(out, "epoch", load64(block + BLOCK_EPOCH));
    say(out, "%016" PRIx64, load64(block + BLOCK_SALT));
    end_line(out, "salt");
    size_t offset = BLOCK_HEADER;
    for (size_t size; (size = log_fragment_size(block, offset)) != 0; offset += size) {
        const uint8_t *fragment = block + offset;
        const bough_slice bytes = {fragment + FRAGMENT_HEADER, size - FRAGMENT_HEADER};
        say(out, "%s of a record, %zu bytes, after %" PRIu32 " synced: %s",
            PARTS[load16(fragment + FRAGMENT_FLAGS) & (FRAGMENT_FIRST | FRAGMENT_LAST)], bytes.size,
            load32(fragment + FRAGMENT_SYNCED), error_quote(bytes).text);
        end_numbered_line(out, "fragment at", offset);
    }
    if (!bytes_are_zero(block + offset, PAGE_BYTES - offset))
        put_fault(out, "a fragment is torn or damaged", block);
}

static int describe_extent(void *context, const struct freelist_entry *entry)
{
    struct description *out = context;
    say_extent(out, entry->extent);
    if (entry->change == FREELIST_PINNED)
        say(out, ", for readers from epoch %" PRIu64 " and before %" PRIu64, entry->span.birth,
            entry->span.retire);
    end_line(out, entry->change == FREELIST_PINNED  ? "pinned"
                  : entry->change == FREELIST_FREED ? "freed"
                                                    : "taken");
    return BOUGH_OK;
}

static void describe_free_list(struct description *out, const uint8_t *page)
{
    put_ref(out, "next", freelist_next(page));
    if (freelist_decode(page, (struct ref){0}, describe_extent, out))
        put_fault(out, "its extents make no sense", page);
}

/* ---- Entries --------------------------------------------------------------------------------- */

static void say_state(struct description *out, uint64_t base, struct ref directory)
{
    say(out, ", base %" PRIu64 ", directory ", base);
    say_ref(out, directory);
}

static void say_commit(struct description *out, const struct commit *commit)
{
    say(out, "uid ");
    say_hex(out, commit->uid, BOUGH_UID_SIZE);
    if (commit->snapshot > 0)
        say(out, ", %s %" PRIu64, commit->kind == COMMIT_STUB ? "pruned of snapshot" : "snapshot",
            commit->snapshot);
    else
        say(out, commit->kind == COMMIT_STUB ? ", pruned" : ", packed");
    if (commit->chain > 0)
        say(out, ", chain %" PRIu64, commit->chain);
    if (commit->too_different)
        say(out, ", too different to pack");
    say(out,
        ", time %" PRId64 ", holds %" PRIu64 ", line %" PRIu64 ", depth %" PRIu64
        ", branch %" PRIu64,
        commit->time, commit->holds, commit->line, commit->depth, commit->owner);
    for (size_t i = 0; i < commit->parent_count; i++)
        say(out, "%s %" PRIu64, i == 0 ? ", parents" : "", commit->parents[i]);
}

/* This and the next four describe a whole entry. They add nothing and return false if it is no
 * valid row of its tree. */
static bool say_single_row(struct description *out, uint8_t table, uint64_t number,
                           struct cell cell)
{
    struct commit commit;
    struct snapshot snapshot;
    if (table == TABLE_COMMITS && commit_decode(number, cell, &commit)) {
        say(out, "commit %" PRIu64 ": ", number);
        say_commit(out, &commit);
    } else if (table == TABLE_SNAPSHOTS && snapshot_decode(number, cell, &snapshot)) {
        say(out, "snapshot %" PRIu64 ": commit %" PRIu64, number, snapshot.commit);
        say_state(out, snapshot.base, snapshot.directory);
    } else if (table == TABLE_MESSAGES || table == TABLE_BRANCHES) {
        say(out, "%s %" PRIu64 ": ", table == TABLE_MESSAGES ? "message of commit" : "branch",
            number);
        say_cell(out, cell);
    }
    return out->size > 0;
}

static bool say_pair_row(struct description *out, const uint8_t *key, struct cell cell)
{
    const uint64_t first = load64_big(key + 1);
    const uint64_t second = load64_big(key + 9);
    uint64_t id;
    if (key[0] == TABLE_HEIRS)
        say(out, "heir of snapshot %" PRIu64 ": %s %" PRIu64, first,
            second >= HEIR_BRANCH ? "branch" : "snapshot", second % HEIR_BRANCH);
    else if (key[0] == TABLE_CHILDREN)
        say(out, "child of commit %" PRIu64 ": commit %" PRIu64, first, second);
    else if (key[0] == TABLE_LINES && fields_decode(cell, NULL, &id, 1))
        say(out, "line %" PRIu64 ", depth %" PRIu64 ": commit %" PRIu64, first, second, id);
    else if (key[0] == TABLE_UIDS && fields_decode(cell, NULL, &id, 1))
        say(out, "uid %016" PRIx64 "%016" PRIx64 ": commit %" PRIu64, first, second, id);
    else if (key[0] == TABLE_SERIES && fields_decode(cell, NULL, &id, 1))
        say(out, "uid series %016" PRIx64 ", number %016" PRIx64 ": commit %" PRIu64, first, second,
            id);
    return out->size > 0;
}

static bool say_row(struct description *out, bough_slice key, struct cell cell)
{
    const uint8_t *bytes = key.data;
    if (key.size > 0 && table_is_of_chains((enum table)bytes[0]))
        return say_packed_row(out, key, cell);
    if (key.size == row_of(TABLE_COMMITS, 0).size)
        return say_single_row(out, bytes[0], load64_big(bytes + 1), cell);
    return key.size == row_of_pair(TABLE_HEIRS, 0, 0).size && say_pair_row(out, bytes, cell);
}

static bool say_name(struct description *out, bough_slice key, struct cell cell)
{
    struct branch branch;
    uint64_t tagged;
    if (key.size == 0) {
        say(out, "the main branch: ");
        say_cell(out, cell);
    } else if (branch_decode(key, cell, &branch)) {
        say(out, "branch %s: id %" PRIu64 ", head %" PRIu64, error_quote(key).text, branch.id,
            branch.head);
        say_state(out, branch.base, branch.directory);
    } else if (tag_decode(cell, &tagged)) {
        say(out, "tag %s: commit %" PRIu64, error_quote(key).text, tagged);
    }
    return out->size > 0;
}

static bool say_bucket(struct description *out, bough_slice key, struct cell cell)
{
    struct bucket_info info;
    if (!bucket_info_decode(cell, &info))
        return false;
    say(out, "bucket %s: tree %" PRIu32 ", %" PRIu64 " entries, root ", error_quote(key).text,
        info.tree.id, info.tree.count);
    say_ref(out, info.tree.root);
    return true;
}

static void say_entry(struct description *out, const uint8_t *node, size_t index)
{
    const bough_slice key = {out->key, node_key(node, index, out->key)};
    const struct cell cell = node_entry(node, index).cell;
    const uint32_t tree = node_tree(node);
    if (!node_is_leaf(node))
        say(out, "from %s: ", index > 0 ? error_quote(key).text : "the start");
    else if ((tree == TREE_NAMES && say_name(out, key, cell)) ||
             (tree == TREE_HISTORY && say_row(out, key, cell)) ||
             (tree == TREE_DIRECTORY && say_bucket(out, key, cell)))
        return;
    else
        say(out, "%s = ", error_quote(key).text);
    say_cell(out, cell);
}

/* ---- Pages of trees -------------------------------------------------------------------------- */

static void describe_node(struct description *out, const uint8_t *node)
{
    const uint32_t tree = node_tree(node);
    say(out, "%" PRIu32 ", %s", tree,
        tree == TREE_NAMES       ? "of branches and tags"
        : tree == TREE_HISTORY   ? "of history"
        : tree == TREE_DIRECTORY ? "a directory of buckets"
                                 : "a bucket");
    end_line(out, "tree");
    put_number(out, "entries", page_count(node));
    put_number(out, "bytes used", node_bytes_used(node));
    put_text(out, "prefix", error_quote(node_prefix(node)).text);
    for (size_t i = 0; i < page_count(node); i++) {
        say_entry(out, node, i);
        end_numbered_line(out, "entry", i);
        if (tree == TREE_HISTORY && node_is_leaf(node))
            put_packed_parts(out, (bough_slice){out->key, node_key(node, i, out->key)},
                             node_entry(node, i).cell);
    }
}

static void describe_overflow(struct description *out, const uint8_t *page)
{
    if (page_level(page) == 0) {
        say_cell(out, (struct cell){CELL_INLINE, page_count(page), page + PAGE_HEADER});
        end_line(out, "data");
        return;
    }
    for (size_t i = 0; i < page_count(page); i++) {
        say_ref(out, ref_load(page + PAGE_HEADER + i * REF_BYTES));
        end_numbered_line(out, "part", i);
    }
}

/* A page with a wrong checksum is decoded too: tree_check_page is what makes that safe. */
static void describe_sealed(struct description *out, const uint8_t *page)
{
    const enum page_kind kind = page_kind(page);
    put_text(out, "kind",
             kind == PAGE_FREE_LIST  ? "free list"
             : kind == PAGE_OVERFLOW ? "overflow"
             : node_is_leaf(page)    ? "leaf"
                                     : "interior node");
    const uint32_t checksum = load32(page + PAGE_CHECKSUM);
    say(out, "%08" PRIx32 ", which %s", checksum,
        checksum == page_checksum(page) ? "matches" : "does not match: the page is damaged");
    end_line(out, "checksum");
    put_number(out, "birth", page_birth(page));
    if (kind == PAGE_FREE_LIST) {
        describe_free_list(out, page);
        return;
    }
    put_number(out, "level", page_level(page));
    const char *fault = tree_check_page(page);
    if (fault)
        put_fault(out, fault, page);
    else
        (kind == PAGE_NODE ? describe_node : describe_overflow)(out, page);
}

static void describe(struct description *out, uint64_t number, const uint8_t *page)
{
    const bool sealed = page_kind(page) >= PAGE_NODE && page_kind(page) <= PAGE_FREE_LIST;
    if (number < FIRST_PAGE) {
        put_text(out, "kind", number == 0 ? "primary superblock" : "backup superblock");
        describe_superblock(out, page);
    } else if (log_is_block(page) && load32(page + PAGE_CHECKSUM) != page_checksum(page)) {
        describe_block(out, page);
    } else if (sealed) {
        describe_sealed(out, page);
    } else {
        put_text(out, "kind", bytes_are_zero(page, PAGE_BYTES) ? "all zeros" : "unknown");
        put_bytes(out, page);
    }
}

int describe_page(struct pager *pager, uint64_t number, bough_field_fn callback, void *context)
{
    uint8_t *page = pager->scratch->bytes;
    uint64_t file_bytes;
    size_t bytes;
    int rc = device_size(&pager->device, &file_bytes);
    if (rc)
        return rc;
    const uint64_t file_pages = file_bytes / PAGE_BYTES + (file_bytes % PAGE_BYTES > 0);
    if (number >= file_pages)
        return error_set(BOUGH_NOT_FOUND, "there is no page %" PRIu64 ": the file has %" PRIu64,
                         number, file_pages);
    rc = device_read_some(&pager->device, number, 1, page, &bytes);
    if (rc)
        return rc;
    struct description out = {.callback = callback, .context = context};
    put_number(&out, "page", number);
    if (bytes < PAGE_BYTES) {
        say(&out, "the file ends after %zu of its bytes", bytes);
        end_line(&out, "fault");
    }
    describe(&out, number, page);
    return out.rc ? error_static(out.rc, "a callback stopped the call") : BOUGH_OK;
}
